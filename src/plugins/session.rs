//! The plugin `session`: values kept in an encrypted cookie.
//!
//! The cookie is sealed by the cookie crate's private jar (AES-256-GCM), under a key derived from
//! the secret. Inside is the JSON array `[version, expiry, {key: value}, flash]`.

use std::collections::BTreeMap;

use cookie::time::{Duration, OffsetDateTime};
use cookie::{Cookie, CookieJar, Key, SameSite};
use serde_json::{Value as Json, json};

use super::secret;
use super::stored::{decode, encode};
use crate::lisp::{Args, Builtin, Error, Interp, Kind, Result, Value};
use crate::web::library::plugin::Plugin;
use crate::web::response::cookies::MAX_BYTES;
use crate::web::response::cors;
use crate::web::response::head::Head;
use crate::web::response::output::Output;

const NAME: &str = "dragonfly_session";
const VERSION: u8 = 1;

pub(super) const PLUGIN: Plugin = Plugin::named("session").provides(&["Session:"]).native(install);

fn install(lisp: &mut Interp) {
    static BUILTINS: &[Builtin] = &[
        Builtin::new("clear", clear).outside(),
        Builtin::new("flash", flash).outside(),
        Builtin::new("get", get).outside(),
        Builtin::new("set", set).outside(),
    ];
    lisp.install_in("Session", BUILTINS);
}

#[derive(Clone, Default)]
struct Contents {
    values: BTreeMap<String, Json>,
    flash: Json,
}

/// This request's session, once it has been opened.
#[derive(Default)]
struct Opened(Option<Contents>);

fn get(args: &mut Args) -> Result<Value> {
    let key = args.string()?;
    match contents(args.lisp)?.values.get(&*key.lossy()).cloned() {
        Some(stored) => Ok(decode(args.lisp, &stored)),
        None => args.value(),
    }
}

fn set(args: &mut Args) -> Result<Value> {
    let (key, value) = (args.string()?.lossy().into_owned(), args.required()?);
    let mut changed = contents(args.lisp)?.clone();
    match encode(args.lisp, &value)? {
        Json::Null => changed.values.remove(&key),
        encoded => changed.values.insert(key, encoded),
    };
    store(args.lisp, changed).map(|()| value)
}

fn clear(args: &mut Args) -> Result<Value> {
    store(args.lisp, Contents::default()).map(|()| Value::TRUE)
}

/// With a value, keeps it; without, gives what was kept and forgets it.
fn flash(args: &mut Args) -> Result<Value> {
    let given = args.optional()?;
    if !args.is_empty() {
        return Err(Error::from(Kind::ArgumentCount)
            .hint("Session:flash takes one value, or none to read it"));
    }
    let mut changed = contents(args.lisp)?.clone();
    let kept = std::mem::replace(
        &mut changed.flash,
        encode(args.lisp, given.as_ref().unwrap_or(&Value::NIL))?,
    );
    if kept != changed.flash {
        store(args.lisp, changed)?;
    }
    Ok(given.unwrap_or_else(|| decode(args.lisp, &kept)))
}

fn contents(lisp: &mut Interp) -> Result<&mut Contents> {
    lisp.resource::<Output>().is_private = true;
    if cors::is_anonymous(lisp) {
        // It may have been opened before `Response:cors` took the cookies away.
        return Ok(lisp.resource::<Opened>().0.insert(Contents::default()));
    }
    if lisp.resource::<Opened>().0.is_none() {
        let slot = lisp.symbols.find(lisp.names().cookies, format!("_{NAME}").as_bytes());
        let sealed =
            slot.and_then(|slot| Some(lisp.symbols.value(slot).as_str()?.lossy().into_owned()));
        let open = |sealed: String| {
            secret::open_with_any(lisp, |it| unseal(&Key::derive_from(it), sealed.clone()))
        };
        let opened = sealed.map(open).transpose()?;
        lisp.resource::<Opened>().0 = opened.flatten();
    }
    Ok(lisp.resource::<Opened>().0.get_or_insert_default())
}

fn unseal(key: &Key, sealed: String) -> Option<Contents> {
    let plain = CookieJar::new().private(key).decrypt(Cookie::new(NAME, sealed))?;
    let (version, expiry, values, flash): (u8, i64, _, _) =
        serde_json::from_str(plain.value()).ok()?;
    (version == VERSION && expiry > OffsetDateTime::now_utc().unix_timestamp())
        .then_some(Contents { values, flash })
}

fn store(lisp: &mut Interp, contents: Contents) -> Result<()> {
    let lifetime = lisp
        .named(|it| it.session_lifetime)
        .as_int()
        .filter(|seconds| (1..1 << 32).contains(seconds));
    let lifetime = lifetime
        .ok_or_else(|| Error::user("SESSION_LIFETIME must be a positive number of seconds"))?;
    let mut cookie = Cookie::build(NAME).max_age(Duration::ZERO).build();
    if !contents.values.is_empty() || !contents.flash.is_null() {
        let plain = json!([
            VERSION,
            OffsetDateTime::now_utc().unix_timestamp() + lifetime,
            contents.values,
            contents.flash
        ]);
        let mut jar = CookieJar::new();
        jar.private_mut(&Key::derive_from(&secret::current(lisp)?))
            .add(Cookie::build((NAME, plain.to_string())).max_age(Duration::seconds(lifetime)));
        cookie = jar.get(NAME).cloned().unwrap_or(cookie);
    }
    let size = NAME.len() + 1 + cookie.value().len();
    if size > MAX_BYTES {
        return Err(Error::user(format!(
            "the session would take {size} bytes, and a browser keeps {MAX_BYTES}; store an id, and the rest in a database"
        )));
    }
    let root = lisp.call_framework(|it| it.web_root, &[])?;
    cookie.set_path(
        percent_encoding::percent_encode(&lisp.plain(&root), crate::web::request::target::PATH)
            .to_string(),
    );
    cookie.set_http_only(true);
    cookie.set_same_site(SameSite::Lax);
    cookie.set_secure(lisp.env(b"HTTPS").is_some_and(|https| https.eq_ignore_ascii_case(b"on")));
    Head::open(lisp)?.set_cookie(cookie);
    lisp.resource::<Opened>().0 = Some(contents);
    Ok(())
}

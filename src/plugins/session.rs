//! The plugin `session`: values kept in an encrypted cookie.
//!
//! The cookie is sealed by the cookie crate's private jar (AES-256-GCM), under a key derived from
//! the secret. Inside is the JSON array `[version, expiry, {key: value}, flash]`.

use std::collections::BTreeMap;
use std::fs::{self, OpenOptions};
use std::io::{self, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;

use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;
use cookie::time::{Duration, OffsetDateTime};
use cookie::{Cookie, CookieJar, Key, SameSite};
use serde_json::{Value as Json, json};

use crate::lisp::{Args, Builtin, Error, Interp, Kind, Result, Sym, Value};
use crate::web::library::load::plugin_folder;
use crate::web::library::plugin::Plugin;
use crate::web::response::cookies::MAX_BYTES;
use crate::web::response::head::Head;

const NAME: &str = "dragonfly_session";
const VERSION: u8 = 1;
const MAX_DEPTH: usize = 32;
const MIN_SECRET_BYTES: usize = 32;

pub(super) const PLUGIN: Plugin = Plugin::named("session").native(install);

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
    match encode(args.lisp, &value, 0)? {
        Json::Null => changed.values.remove(&key),
        encoded => changed.values.insert(key, encoded),
    };
    store(args.lisp, changed).map(|()| value)
}

fn clear(args: &mut Args) -> Result<Value> {
    store(args.lisp, Contents::default()).map(|()| Value::True)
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
        encode(args.lisp, given.as_ref().unwrap_or(&Value::Nil), 0)?,
    );
    if kept != changed.flash {
        store(args.lisp, changed)?;
    }
    Ok(given.unwrap_or_else(|| decode(args.lisp, &kept)))
}

fn contents(lisp: &mut Interp) -> Result<&mut Contents> {
    if lisp.resource::<Opened>().0.is_none() {
        let slot = lisp.symbols.find(lisp.names().cookies, format!("_{NAME}").as_bytes());
        let sealed =
            slot.and_then(|slot| Some(lisp.symbols.value(slot).as_str()?.lossy().into_owned()));
        let opened = sealed.map(|sealed| key(lisp).map(|key| unseal(&key, sealed))).transpose()?;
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
        jar.private_mut(&key(lisp)?)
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

fn key(lisp: &mut Interp) -> Result<Key> {
    let (origin, secret) = match lisp.env(b"DRAGONFLY_SECRET").filter(|secret| !secret.is_empty()) {
        Some(secret) => ("DRAGONFLY_SECRET".to_owned(), secret.to_vec()),
        None => {
            let file = plugin_folder(lisp, "data/secret.key");
            let secret = stored_secret(&file);
            let secret = secret.map_err(|error| {
                Error::user(format!(
                    "cannot keep the session's key in {}: {error}; or set DRAGONFLY_SECRET",
                    file.display()
                ))
            })?;
            (file.display().to_string(), secret.trim_ascii().to_vec())
        }
    };
    if secret.len() < MIN_SECRET_BYTES {
        return Err(Error::user(format!(
            "{origin} must hold at least {MIN_SECRET_BYTES} bytes; `openssl rand -hex 32` makes a good secret"
        )));
    }
    Ok(Key::derive_from(&secret))
}

/// Reads the secret, or makes it. Of several processes that make one at once, one wins for all.
fn stored_secret(file: &Path) -> io::Result<Vec<u8>> {
    if !file.exists() {
        let mut random = [0; 48];
        getrandom::fill(&mut random).map_err(io::Error::other)?;
        fs::create_dir_all(file.parent().unwrap_or(file))?;
        let draft = file.with_extension(getrandom::u64().map_err(io::Error::other)?.to_string());
        let mut written =
            OpenOptions::new().write(true).create_new(true).mode(0o600).open(&draft)?;
        let linked = writeln!(written, "{}", BASE64.encode(random))
            .and_then(|()| written.sync_all())
            .and_then(|()| fs::hard_link(&draft, file));
        fs::remove_file(draft)?;
        linked.or_else(|error| if file.exists() { Ok(()) } else { Err(error) })?;
    }
    fs::read(file)
}

/// What JSON cannot say exactly is an object with one field, named for the type.
fn encode(lisp: &Interp, value: &Value, depth: usize) -> Result<Json> {
    let name = |symbol| String::from_utf8_lossy(lisp.symbols.name(symbol));
    Ok(match value {
        Value::Nil => Json::Null,
        Value::True => true.into(),
        Value::Int(int) => (*int).into(),
        Value::Float(float) => json!({ "float": float.get().to_string() }),
        Value::Big(big) => json!({ "big": big.to_string() }),
        Value::Str(text) => std::str::from_utf8(text)
            .map_or_else(|_| json!({ "bytes": BASE64.encode(&**text) }), Json::from),
        Value::Symbol(symbol) => {
            json!({ "symbol": [name(lisp.symbols.context_of(*symbol)), name(*symbol)] })
        }
        Value::List(_) if depth == MAX_DEPTH || crate::lisp::limits::is_halting() => {
            return Err(Kind::NestingTooDeep.into());
        }
        Value::List(items) => {
            items.iter().map(|item| encode(lisp, item, depth + 1)).collect::<Result<_>>()?
        }
        other => {
            return Err(Error::with(Kind::IllegalType, other.clone())
                .hint("a session holds numbers, strings, symbols and lists"));
        }
    })
}

fn decode(lisp: &mut Interp, stored: &Json) -> Value {
    let field = |name| stored.get(name)?.as_str();
    match stored {
        Json::Bool(truth) => (*truth).into(),
        Json::Number(int) => int.as_i64().into(),
        Json::String(text) => text.as_str().into(),
        Json::Array(items) => Value::list(items.iter().map(|item| decode(lisp, item))),
        _ if let Some(float) = field("float") => float.parse::<f64>().ok().into(),
        _ if let Some(big) = field("big") => big.parse::<num_bigint::BigInt>().ok().into(),
        _ if let Some(bytes) = field("bytes") => {
            BASE64.decode(bytes).ok().map(Value::string).into()
        }
        _ if let [Some(context), Some(name)] = [0, 1].map(|at| stored["symbol"][at].as_str()) => {
            let context = lisp.symbols.intern(Sym::MAIN, context.as_bytes());
            lisp.promote(context)
                .ok()
                .map(|context| Value::Symbol(lisp.symbols.intern(context, name.as_bytes())))
                .into()
        }
        _ => Value::Nil,
    }
}

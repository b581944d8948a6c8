//! The plugin `token`: values that travel outside the site and come back unaltered.
//!
//! A token is a JWT, signed with HS256 under the site's secret.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use jsonwebtoken::{Algorithm, DecodingKey, EncodingKey, Header, Validation};
use serde::{Deserialize, Serialize};

use super::{secret, stored};
use crate::lisp::{Args, Builtin, Result, Usage, Value};
use crate::web::library::plugin::Plugin;

pub(super) const PLUGIN: Plugin = Plugin::named("token")
    .provides(&["Token:"])
    .native(|lisp| _ = lisp.install_in("Token", BUILTINS));

static BUILTINS: &[Builtin] = &[
    Builtin::new("random", random).outside(),
    Builtin::new("sign", sign).outside(),
    Builtin::new("verify", verify).outside(),
];

const VERSION: u8 = 1;

#[derive(Serialize, Deserialize)]
struct Claims {
    v: u8,
    purpose: String,
    value: serde_json::Value,
    exp: i64,
}

fn purpose(call: &mut Usage) -> Result<String> {
    call.get("purpose", "a string", |_, it| String::from_utf8(it.as_str()?.to_vec()).ok())
}

fn sign(args: &mut Args) -> Result<Value> {
    let mut call = args.usage("(Token:sign purpose value seconds)");
    let purpose = purpose(&mut call)?;
    let value =
        call.get("value", "a number, a string, a symbol or a list of those", |lisp, value| {
            stored::encode(lisp, value).ok().filter(|it| !it.is_null())
        })?;
    let seconds =
        call.get("seconds", "a number", |_, it| it.as_float().filter(|it| it.abs() < 1e11))?;
    call.end()?;
    let now = jiff::Timestamp::now().as_duration().as_secs_f64();
    // Never sooner than was asked for.
    let exp = if seconds > 0.0 { (now + seconds).ceil() } else { (now + seconds).floor() } as i64;
    let key = EncodingKey::from_secret(&secret::current(call.lisp())?);
    let claims = Claims { v: VERSION, purpose, value, exp };
    let token = key.and_then(|key| jsonwebtoken::encode(&Header::default(), &claims, &key));
    token.map(Value::from).map_err(|error| call.failure(error))
}

fn verify(args: &mut Args) -> Result<Value> {
    let mut call = args.usage("(Token:verify purpose text)");
    let (purpose, text) = (purpose(&mut call)?, call.any("text")?);
    call.end()?;
    // It comes from a visitor, who may have sent anything or nothing.
    let Value::Str(text) = text else { return Ok(Value::NIL) };
    let mut validation = Validation::new(Algorithm::HS256);
    // The crate would accept a token for one more second.
    validation.validate_exp = false;
    let open = |secret: &[u8]| {
        jsonwebtoken::decode::<Claims>(&*text, &DecodingKey::from_secret(secret).ok()?, &validation)
            .ok()
    };
    let now = jiff::Timestamp::now().as_second();
    let claims = secret::open_with_any(args.lisp, open)?.map(|token| token.claims);
    let valid = claims.filter(|it| it.v == VERSION && it.purpose == purpose && now < it.exp);
    Ok(valid.map(|claims| stored::decode(args.lisp, &claims.value)).into())
}

fn random(args: &mut Args) -> Result<Value> {
    let (call, mut bits) = (args.usage("(Token:random)"), [0; 16]);
    call.end()?;
    getrandom::fill(&mut bits).map_err(|error| call.failure(error))?;
    Ok(URL_SAFE_NO_PAD.encode(bits).into())
}

//! `Response:cookie`, and the form in which a cookie's value travels.
//!
//! A value is sent as it is, with `%3B` for `;`, so that a browser's scripts and other programs can
//! read it. One that would not come back from that form is percent-encoded, after [`MARK`].

use std::borrow::Cow;

use cookie::time::{Duration, OffsetDateTime};
use cookie::{Cookie, SameSite};
use percent_encoding::{CONTROLS, percent_decode, percent_encode};

use super::head::{Head, optional_text, single_line};
use crate::lisp::{Args, Error, Result, Value};
use crate::web::request::target::COMPONENT;

/// Names the version of the encoded form. Browsers keep it, so it must be read for good.
const MARK: &str = "~df1~";
const SEMICOLON: &str = "%3B";
/// What every browser keeps of a cookie's name and value.
pub(crate) const MAX_BYTES: usize = 4096;

fn encode(value: &[u8]) -> String {
    let comes_back = |text: &&str| {
        text.is_ascii()
            && text.trim() == *text
            && !text.contains(SEMICOLON)
            && !text.starts_with(MARK)
    };
    match std::str::from_utf8(value).ok().filter(comes_back) {
        Some(text) => text.replace(';', SEMICOLON),
        None => format!("{MARK}{}", percent_encode(value, COMPONENT)),
    }
}

pub(crate) fn decode(sent: &[u8]) -> Cow<'_, [u8]> {
    if let Some(encoded) = sent.strip_prefix(MARK.as_bytes()) {
        return percent_decode(encoded).into();
    }
    let (mut value, mut done) = (Vec::new(), 0);
    for at in memchr::memmem::find_iter(sent, SEMICOLON) {
        value.extend(sent[done..at].iter().chain(b";"));
        done = at + SEMICOLON.len();
    }
    if done == 0 { sent.into() } else { [&value, &sent[done..]].concat().into() }
}

/// A cookie's name, path or domain, which unlike its value cannot be escaped.
fn attribute(args: &mut Args, what: &str, forbidden: &[u8]) -> Result<Option<String>> {
    let Some(text) = optional_text(args)? else { return Ok(None) };
    single_line(&text, what)?;
    if let Some(byte) = text.iter().find(|byte| forbidden.contains(byte)) {
        return Err(Error::user(format!("{what} may not hold {:?}", char::from(*byte))));
    }
    let text = String::from_utf8(text.to_vec());
    text.map(Some).map_err(|_| Error::user(format!("{what} must be UTF-8")))
}

/// Browsers compare a domain in its ASCII form.
fn ascii_domain(domain: String) -> Result<String> {
    if domain.is_ascii() {
        return Ok(domain);
    }
    let host = url::Host::parse(&domain).map(|host| host.to_string());
    host.map_err(|error| Error::user(format!("a cookie's domain is not valid: {error}")))
}

/// `(Response:cookie name [value [expires [path [domain [http-only [secure [same-site]]]]]]])`
pub(super) fn cookie(args: &mut Args) -> Result<Value> {
    let name = attribute(args, "a cookie's name", b";= \t")?.filter(|name| !name.is_empty());
    let name = name.ok_or_else(|| Error::user("a cookie needs a name"))?;
    if args.is_empty() {
        return Ok(args.lisp.setting_mut::<Head>().cookie(&name).map(describe).into());
    }
    let value = optional_text(args)?;
    let text = value.clone().unwrap_or_default();
    single_line(&text, "a cookie")?;
    let mut cookie = Cookie::new(name, encode(&text));
    let expires = args.value()?;
    if !expires.is_number() && expires.as_str().is_none() && !expires.is_nil() {
        let (name, given) = (cookie.name(), args.lisp.brief(&expires));
        tracing::warn!(
            "the cookie {name} ends with the browser, since {given} is no time; use date-value"
        );
    } else if !expires.is_nil() {
        let time = OffsetDateTime::from_unix_timestamp(expires.to_int()?);
        cookie.set_expires(time.map_err(|_| Error::user("a cookie's expiry is out of range"))?);
    }
    if let Some(path) = attribute(args, "a cookie's path", b";")? {
        cookie.set_path(percent_encode(path.as_bytes(), CONTROLS).to_string());
    }
    if let Some(domain) = attribute(args, "a cookie's domain", b";")? {
        cookie.set_domain(ascii_domain(domain)?);
    }
    cookie.set_http_only(args.flag()?);
    cookie.set_secure(args.flag()?.then_some(true));
    cookie.set_same_site(optional_text(args)?.map(|policy| same_site(&policy)).transpose()?);
    if value.is_none() {
        cookie.set_expires(OffsetDateTime::UNIX_EPOCH);
        cookie.set_max_age(Duration::ZERO);
    }
    let (name, size) = (cookie.name(), cookie.name().len() + cookie.value().len());
    if size > MAX_BYTES {
        tracing::warn!(
            "the cookie {name} takes {size} bytes, and browsers drop one over {MAX_BYTES}"
        );
    }
    Head::open(args.lisp)?.set_cookie(cookie);
    Ok(value.into())
}

fn same_site(policy: &[u8]) -> Result<SameSite> {
    match &policy.to_ascii_lowercase()[..] {
        b"strict" => Ok(SameSite::Strict),
        b"lax" => Ok(SameSite::Lax),
        b"none" => Ok(SameSite::None),
        _ => Err(Error::user(r#"SameSite must be "Strict", "Lax" or "None""#)),
    }
}

fn describe(cookie: &Cookie) -> Value {
    Value::list([
        cookie.name().into(),
        Value::string(decode(cookie.value().as_bytes()).into_owned()),
        cookie.expires_datetime().map(OffsetDateTime::unix_timestamp).into(),
        cookie.path().into(),
        cookie.domain().into(),
        cookie.http_only().into(),
    ])
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(1024))]

        #[test]
        fn any_value_comes_back(value in "(~df1~|%|3|B|;| |\t|é|a|%3B|%25){0,8}", odd: Option<u8>) {
            let value: Vec<u8> = value.bytes().chain(odd.map(|byte| byte | 0x80)).collect();
            let sent = encode(&value);
            prop_assert!(sent.is_ascii() && !sent.contains(';'));
            prop_assert_eq!(decode(sent.trim().as_bytes()), value);
        }
    }
}

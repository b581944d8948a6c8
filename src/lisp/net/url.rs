//! The parts of an HTTP URL.

use percent_encoding::{AsciiSet, CONTROLS, percent_decode_str, percent_encode};

/// What could end a request line early, and so is sent escaped.
const UNSAFE: &AsciiSet = &CONTROLS.add(b' ');

#[derive(Clone)]
pub(in crate::lisp) struct Url {
    pub(super) is_secure: bool,
    /// `user:password`, decoded.
    pub(super) credentials: Option<Vec<u8>>,
    /// The host and port, as the `Host` header gives them.
    pub(super) authority: String,
    pub(super) host: String,
    pub(super) port: u16,
    /// The path and query.
    pub(super) target: String,
}

/// Whether a file's name is really the address of a web page.
pub(crate) fn is_web_address(name: &[u8]) -> bool {
    let starts =
        |scheme: &[u8]| name.get(..scheme.len()).is_some_and(|it| it.eq_ignore_ascii_case(scheme));
    starts(b"http://") || starts(b"https://")
}

impl Url {
    pub(in crate::lisp) fn parse(text: &[u8]) -> Option<Self> {
        let text = percent_encode(Some(text.trim_ascii()).filter(|it| is_web_address(it))?, UNSAFE)
            .to_string();
        let (scheme, rest) = text.split('#').next()?.split_once("://")?;
        let is_secure = scheme.eq_ignore_ascii_case("https");
        let (authority, target) = rest.split_at(rest.find(['/', '?']).unwrap_or(rest.len()));
        let (credentials, authority) = match authority.rsplit_once('@') {
            Some((user, authority)) => (Some(percent_decode_str(user).collect()), authority),
            None => (None, authority),
        };
        let (host, port) = match authority.rsplit_once(':').filter(|_| !authority.ends_with(']')) {
            Some((host, port)) => (host, port.parse().ok()?),
            None => (authority, if is_secure { 443 } else { 80 }),
        };
        let host = host.trim_start_matches('[').trim_end_matches(']').to_owned();
        let target = format!("/{}", target.strip_prefix('/').unwrap_or(target));
        let authority = authority.to_owned();
        (!host.is_empty()).then_some(Self { is_secure, credentials, authority, host, port, target })
    }

    pub(super) fn origin(&self) -> String {
        format!("{}://{}", if self.is_secure { "https" } else { "http" }, self.authority)
    }

    /// Where a `Location` header leads from here.
    pub(super) fn follow(&self, location: &[u8]) -> Option<Self> {
        let (origin, path) = (self.origin(), self.target.split('?').next()?);
        let base = match location {
            _ if is_web_address(location) => String::new(),
            [b'/', b'/', ..] => origin[..=origin.find(':')?].to_owned(),
            [b'/', ..] => origin.clone(),
            [b'?', ..] => origin.clone() + path,
            _ => origin.clone() + &path[..=path.rfind('/')?],
        };
        let mut next = Self::parse(&[base.as_bytes(), location].concat())?;
        if next.origin() == origin {
            next.credentials = next.credentials.or_else(|| self.credentials.clone());
        }
        Some(next)
    }
}

//! The parts of an HTTP URL. What goes into a request is kept as the script wrote it.

use std::net::Ipv6Addr;

use percent_encoding::{AsciiSet, CONTROLS, percent_decode_str, percent_encode};
use url::{Host, Position};

/// What could end a request line early, and so is sent escaped.
const UNSAFE: &AsciiSet = &CONTROLS.add(b' ');

/// Under a scheme that it does not know, `url` leaves out what only browsers do, such as reading
/// `\` as `/`, and refusing the host `web.1` as a malformed IP address.
const GENERIC: &str = "generic://";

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

fn escape(text: &[u8]) -> String {
    percent_encode(text.trim_ascii(), UNSAFE).to_string()
}

fn host_and_port(authority: &str) -> Option<(String, Option<u16>)> {
    if let Ok(parsed) = url::Url::parse(&format!("{GENERIC}{authority}")) {
        let host = match parsed.host()? {
            Host::Ipv6(address) => address.to_string(),
            name => name.to_string(),
        };
        return Some((host, parsed.port()));
    }
    // `url` takes no IPv6 address that has a zone, as in `[fe80::1%eth0]`, or lacks its brackets.
    let (host, port) = match authority.rsplit_once(':').filter(|_| !authority.ends_with(']')) {
        Some((host, port)) => (host, Some(port.parse().ok()?)),
        None => (authority, None),
    };
    let host = host.trim_matches(['[', ']']);
    host.split('%').next()?.parse::<Ipv6Addr>().is_ok().then(|| (host.to_owned(), port))
}

impl Url {
    pub(in crate::lisp) fn parse(text: &[u8]) -> Option<Self> {
        let text = Some(escape(text)).filter(|it| is_web_address(it.as_bytes()))?;
        let (scheme, rest) = text.split('#').next()?.split_once("://")?;
        let is_secure = scheme.eq_ignore_ascii_case("https");
        let (authority, target) = rest.split_at(rest.find(['/', '?']).unwrap_or(rest.len()));
        let (credentials, authority) = match authority.rsplit_once('@') {
            Some((user, authority)) => (Some(percent_decode_str(user).collect()), authority),
            None => (None, authority),
        };
        let (host, port) = host_and_port(authority)?;
        let port = port.unwrap_or(if is_secure { 443 } else { 80 });
        let target = format!("/{}", target.strip_prefix('/').unwrap_or(target));
        Some(Self { is_secure, credentials, authority: authority.to_owned(), host, port, target })
    }

    fn scheme(&self) -> &'static str {
        if self.is_secure { "https" } else { "http" }
    }

    pub(super) fn origin(&self) -> String {
        format!("{}://{}", self.scheme(), self.authority)
    }

    /// The host and the port, even the usual one.
    pub(super) fn endpoint(&self) -> String {
        let Self { host, port, .. } = self;
        if host.contains(':') { format!("[{host}]:{port}") } else { format!("{host}:{port}") }
    }

    /// Where a `Location` header leads from here.
    pub(super) fn follow(&self, location: &[u8]) -> Option<Self> {
        let location = escape(location);
        let mut next = if is_web_address(location.as_bytes()) {
            Self::parse(location.as_bytes())?
        } else if location.starts_with("//") {
            Self::parse(format!("{}:{location}", self.scheme()).as_bytes())?
        } else {
            let base = url::Url::parse(&format!("{GENERIC}here{}", self.target)).ok()?;
            let joined = base.join(&location).ok().filter(|it| it.scheme() == base.scheme())?;
            let target = &joined[Position::BeforePath..Position::AfterQuery];
            let is_here = joined.host() == base.host() && target.starts_with('/');
            is_here.then(|| Self { target: target.to_owned(), ..self.clone() })?
        };
        if next.origin() == self.origin() {
            next.credentials = next.credentials.or_else(|| self.credentials.clone());
        }
        Some(next)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::Url;
    use crate::testing::seeded;

    #[test]
    fn hosts_that_a_browser_refuses_are_taken() {
        for (text, endpoint) in [
            ("http://web.1/", "web.1:80"),
            ("HTTPS://My_Host", "My_Host:443"),
            (r"http://DOMAIN\me:p@ss@proxy:3128", "proxy:3128"),
            ("http://[::1]:81?a", "[::1]:81"),
            ("http://[fe80::1%eth0]/", "[fe80::1%eth0]:80"),
            ("http://::1:81/", "[::1]:81"),
        ] {
            assert_eq!(Url::parse(text.as_bytes()).unwrap().endpoint(), endpoint);
        }
        for text in ["http://", "http:///a", "http://:80", "http://a:65536", "http://a:b", "a"] {
            assert!(Url::parse(text.as_bytes()).is_none(), "{text}");
        }
    }

    proptest! {
        #![proptest_config(seeded(500))]

        #[test]
        fn no_text_breaks_a_request_line(
            first in r"http://a(:1)?/(\.\.|[/?#@:\\% \r\n\x00é]|a){0,8}",
            location in r"(http:|generic:)?(\.\.|//|[/?#@:\\%\[\] \r\n\x00é]|b){0,8}",
        ) {
            let first = Url::parse(first.as_bytes()).unwrap();
            for url in first.follow(location.as_bytes()).into_iter().chain([first]) {
                prop_assert!(url.target.starts_with('/') && !url.host.is_empty());
                let sent = url.origin() + &url.target;
                prop_assert!(sent.bytes().all(|byte| byte.is_ascii_graphic() && byte != b'#'));
            }
        }
    }
}

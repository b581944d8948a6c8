//! Which proxy, if any, a request goes through.

use std::io;

use hyper_util::client::proxy::matcher::Matcher;

use super::url::Url;
use super::{Fault, Net, Trouble};

/// A variable's name and value.
type Variable = Option<(&'static str, Vec<u8>)>;

/// The environment variables that decide.
#[derive(Debug, PartialEq)]
pub(in crate::lisp) struct Proxies {
    pub(in crate::lisp) http: Variable,
    pub(in crate::lisp) https: Variable,
    pub(in crate::lisp) exempt: Variable,
}

impl Proxies {
    pub(super) fn choose(&self, url: &Url) -> Net<Option<Url>> {
        let variable = if url.is_secure { &self.https } else { &self.http };
        let Some((name, value)) = variable.as_ref().filter(|_| !self.exempts(url)) else {
            return Ok(None);
        };
        let scheme: &[u8] = if value.windows(3).any(|it| it == b"://") { b"" } else { b"http://" };
        match Url::parse(&[scheme, value.trim_ascii()].concat()) {
            Some(proxy) => Ok(Some(proxy)),
            // Scripts compare this error's text, which has no cause in it.
            None if *name == "HTTP_PROXY" => Err(Fault::BadUrl.into()),
            None => {
                // Not the value, which may hold a password.
                let why = format!("{name} is not the address of an HTTP proxy");
                Err(Trouble::Fault(Fault::BadUrl, Some(io::Error::other(why))))
            }
        }
    }

    /// The matcher is given no real proxy, since it would go direct past one that is malformed.
    fn exempts(&self, url: &Url) -> bool {
        let Some((_, list)) = &self.exempt else { return false };
        let list = String::from_utf8_lossy(list);
        let matcher = Matcher::builder().all("proxy").no(&*list).build();
        // To the matcher, `*` covers names but not addresses.
        list.split(',').any(|entry| entry.trim() == "*")
            || format!("http://{}", url.endpoint())
                .parse()
                .is_ok_and(|uri| matcher.intercept(&uri).is_none())
    }
}

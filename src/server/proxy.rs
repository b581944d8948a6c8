//! Believing `X-Forwarded-*`, from the proxies in `TRUSTED_PROXIES` only.

use std::net::{IpAddr, SocketAddr};

use http::header::HOST;
use http::{HeaderMap, HeaderValue};
use ipnet::IpNet;

use crate::web::Connection;

/// The items of a header that may be repeated and may hold a list, nearest proxy first.
fn nearest_first<'a>(headers: &'a HeaderMap, name: &str) -> impl Iterator<Item = &'a str> {
    let values = headers.get_all(name).into_iter().rev();
    values.flat_map(|value| value.to_str().unwrap_or_default().rsplit(',')).map(str::trim)
}

/// Makes the connection the one that a trusted proxy describes, and says whether there is one.
pub(super) fn apply(
    trusted: &[IpNet],
    headers: &mut HeaderMap,
    connection: &mut Connection,
) -> bool {
    let is_trusted =
        |address: IpAddr| trusted.iter().any(|net| net.contains(&address.to_canonical()));
    if !is_trusted(connection.client.ip()) {
        return false;
    }
    // Each proxy appends its client. All that comes before the first untrusted one is hearsay.
    for hop in nearest_first(headers, "x-forwarded-for") {
        let Ok(address) = hop.parse().or_else(|_| hop.parse().map(|it: SocketAddr| it.ip())) else {
            break;
        };
        connection.client = SocketAddr::new(address, 0);
        if !is_trusted(address) {
            break;
        }
    }
    if let Some(scheme) = nearest_first(headers, "x-forwarded-proto").next() {
        connection.https = scheme.eq_ignore_ascii_case("https");
    }
    let host = nearest_first(headers, "x-forwarded-host")
        .next()
        .and_then(|host| HeaderValue::from_str(host).ok());
    if let Some(host) = host {
        headers.insert(HOST, host);
    }
    true
}

//! Believing `X-Forwarded-*`, from the proxies in `TRUSTED_PROXIES` only.

use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;

use axum::extract::State;
use http::{HeaderMap, HeaderValue};
use ipnet::IpNet;

use crate::server::router::{Caller, Request, Serving};

/// The items of a header that may be repeated and may hold a list, nearest proxy first.
fn nearest_first<'a>(headers: &'a HeaderMap, name: &str) -> impl Iterator<Item = &'a str> {
    let values = headers.get_all(name).into_iter().rev();
    values.flat_map(|value| value.to_str().unwrap_or_default().rsplit(',')).map(str::trim)
}

/// Makes the caller the one that a trusted proxy describes.
pub(in crate::server) async fn believe(
    State(serving): State<Arc<Serving>>,
    mut request: Request,
) -> Request {
    let mut caller = Caller::of(&request).clone();
    apply(&serving.app.site.settings.trusted_proxies, request.headers(), &mut caller);
    *Caller::of_mut(&mut request) = caller;
    request
}

fn apply(trusted: &[IpNet], headers: &HeaderMap, caller: &mut Caller) {
    let connection = &mut caller.connection;
    let is_trusted =
        |address: IpAddr| trusted.iter().any(|net| net.contains(&address.to_canonical()));
    if !is_trusted(connection.client.ip()) {
        return;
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
    caller.host = host.or(caller.host.take());
    caller.is_proxied = true;
}

//! Accepting connections, and closing them in good order.

use std::convert::Infallible;
use std::net::ToSocketAddrs;
use std::pin::pin;
use std::sync::Arc;
use std::time::{Duration, Instant};

use axum::Router;
use axum::body::Body;
use futures_util::TryFutureExt;
use http::HeaderValue;
use http::header::CONTENT_LENGTH;
use hyper::body::Incoming;
use hyper::server::conn::{http1, http2};
use hyper::service::service_fn;
use hyper_util::rt::{TokioExecutor, TokioIo, TokioTimer};
use tokio::net::{TcpListener, TcpSocket, TcpStream};
use tokio::sync::watch;
use tower::Service;

use super::idle::Activity;
use super::layers::limits;
use super::observed::{Observer, observe};
use super::router::{Caller, Response};
use super::wire::{Queued, Transport, Wire};
use super::{Server, StartError};
use crate::web::Connection;
use crate::web::response::{forbid_sniffing, is_head_only};

const BACKLOG: u32 = 4096;
/// Past this hyper refuses by itself. The limit that we state is lower.
const MAX_HEAD_BYTES: usize = 4 * limits::MAX_HEADER_BYTES;
/// A client that takes none of its response for this long is dropped.
pub(super) const SEND_TIMEOUT: Duration = Duration::from_secs(60);
/// Requests at once on one HTTP/2 connection.
const MAX_STREAMS: u32 = 100;
/// How long an idle HTTP/2 client has to take its leave.
const FAREWELL: Duration = Duration::from_secs(1);

pub(super) fn bind(address: &str) -> Result<TcpListener, StartError> {
    let listen = || {
        let resolved =
            address.to_socket_addrs()?.next().ok_or(std::io::ErrorKind::AddrNotAvailable)?;
        let socket = if resolved.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
        socket.set_reuseaddr(true)?;
        #[cfg(target_os = "linux")]
        {
            use nix::sys::socket::{setsockopt, sockopt::TcpUserTimeout};
            setsockopt(&socket, TcpUserTimeout, &(SEND_TIMEOUT.as_millis() as u32))?;
        }
        socket.bind(resolved)?;
        socket.listen(BACKLOG)
    };
    listen().map_err(|error| StartError::Listen(address.to_owned(), error))
}

/// The open connections, each of which holds a receiver.
#[derive(Clone, Default)]
pub(super) struct Open(watch::Sender<bool>);

impl Open {
    /// Lets each connection finish its request, and waits until all are closed.
    pub(super) async fn close_all(&self) {
        self.0.send_replace(true);
        self.0.closed().await;
    }
}

/// What a listener serves.
#[derive(Clone)]
pub(super) struct Endpoint {
    pub(super) server: Arc<Server>,
    /// In place of the site, and without TLS.
    pub(super) admin: Option<Router>,
}

pub(super) async fn accept(listener: TcpListener, endpoint: Endpoint, open: Open) {
    let mut complained: Option<Instant> = None;
    loop {
        match listener.accept().await {
            Ok((stream, _)) => {
                drop(tokio::spawn(greet(stream, endpoint.clone(), open.0.subscribe())))
            }
            // Out of descriptors, most likely. Clients wait in the backlog until some are free.
            Err(error) => {
                if complained.is_none_or(|last| last.elapsed() > Duration::from_secs(10)) {
                    tracing::warn!("cannot accept a connection: {error}");
                    complained = Some(Instant::now());
                }
                tokio::time::sleep(Duration::from_millis(20)).await;
            }
        }
    }
}

/// Errors from here on are the client's doing, and are not logged.
async fn greet(stream: TcpStream, endpoint: Endpoint, closing: watch::Receiver<bool>) {
    let (Ok(client), Ok(local), Ok(())) =
        (stream.peer_addr(), stream.local_addr(), stream.set_nodelay(true))
    else {
        return;
    };
    let tls =
        endpoint.server.tls.as_ref().filter(|_| endpoint.admin.is_none()).map(|it| it.acceptor());
    let conversation = Conversation {
        connection: Connection {
            client,
            server: local,
            https: tls.is_some(),
            ..Connection::default()
        },
        patience: endpoint.server.serving().app.site.settings.header_timeout,
        endpoint,
    };
    let Some(tls) = tls else { return conversation.in_http1(stream, closing).await };
    // Boxed, since a TLS session is large and every plain connection's task would have room for one.
    Box::pin(async {
        let Ok(Ok(stream)) = tokio::time::timeout(conversation.patience, tls.accept(stream)).await
        else {
            return;
        };
        match stream.get_ref().1.alpn_protocol() {
            Some(b"h2") => conversation.in_http2(stream, closing).await,
            _ => conversation.in_http1(stream, closing).await,
        }
    })
    .await;
}

struct Conversation {
    endpoint: Endpoint,
    connection: Connection,
    patience: Duration,
}

impl Conversation {
    /// Hands a request to the router of the moment.
    fn route(
        &self,
        request: http::Request<Incoming>,
        queued: Option<Queued>,
    ) -> impl Future<Output = Result<Response, Infallible>> + use<> {
        let mut request = request.map(Body::new);
        let caller = Caller {
            connection: Connection { version: request.version(), ..self.connection.clone() },
            began: Instant::now(),
            is_proxied: false,
            // HTTP/2 names the host in the URL.
            host: request
                .uri()
                .authority()
                .and_then(|host| HeaderValue::from_str(host.as_str()).ok()),
            id: None,
            queued,
        };
        request.extensions_mut().insert(caller);
        let mut router =
            self.endpoint.admin.clone().unwrap_or_else(|| self.endpoint.server.router());
        router.call(request).map_ok(|mut response| {
            forbid_sniffing(response.headers_mut());
            // axum gives every response a length, which these may not have.
            if is_head_only(response.status()) {
                response.headers_mut().remove(CONTENT_LENGTH);
            }
            response
        })
    }

    async fn in_http1(self, transport: impl Transport, mut closing: watch::Receiver<bool>) {
        let (queued, mut builder) = (Queued::default(), http1::Builder::new());
        builder
            .timer(TokioTimer::new())
            .header_read_timeout(self.patience)
            .half_close(true)
            .max_buf_size(MAX_HEAD_BYTES);
        let wire = TokioIo::new(Wire::new(transport, queued.clone()));
        let service = service_fn(move |request| self.route(request, Some(queued.clone())));
        let mut talk = pin!(builder.serve_connection(wire, service).with_upgrades());
        tokio::select! {
            biased;
            _ = talk.as_mut() => return,
            _ = closing.changed() => talk.as_mut().graceful_shutdown(),
        }
        drop(talk.await);
    }

    async fn in_http2(self, transport: impl Transport, mut closing: watch::Receiver<bool>) {
        let (activity, patience) = (Activity::new(), self.patience);
        let mut builder = http2::Builder::new(TokioExecutor::new());
        builder
            .timer(TokioTimer::new())
            .keep_alive_interval(patience)
            .max_concurrent_streams(MAX_STREAMS)
            .max_send_buf_size(MAX_HEAD_BYTES)
            .max_header_list_size(MAX_HEAD_BYTES as u32);
        let streams = activity.clone();
        let service = service_fn(move |request| {
            let mut stream = streams.open();
            self.route(request, None).map_ok(|response| {
                stream.asked(Some(0));
                response.map(|body| observe(body, stream))
            })
        });
        let mut talk = pin!(builder.serve_connection(TokioIo::new(transport), service));
        let patience = tokio::select! {
            biased;
            _ = talk.as_mut() => return,
            _ = closing.changed() => patience,
            () = activity.ended(patience) => FAREWELL,
        };
        talk.as_mut().graceful_shutdown();
        // A request that was already on its way is still answered.
        let given_up = async {
            tokio::time::sleep(FAREWELL).await;
            activity.ended(patience).await;
        };
        tokio::select! {
            _ = talk => {}
            () = given_up => {}
        }
    }
}

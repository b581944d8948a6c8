//! Accepting connections, and closing them in good order.

use std::net::ToSocketAddrs;
use std::pin::pin;
use std::sync::Arc;
use std::time::{Duration, Instant};

use hyper::server::conn::{http1, http2};
use hyper_util::rt::{TokioExecutor, TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::{TcpListener, TcpSocket, TcpStream};
use tokio::sync::watch;

use super::{Server, StartError, site};
use crate::web::Connection;

const BACKLOG: u32 = 4096;
/// Past these hyper refuses by itself. The limits that we state are lower, so that we can name them.
const MAX_HEAD_BYTES: usize = 4 * site::MAX_HEADER_BYTES;
const MAX_HEAD_LINES: usize = 2 * site::MAX_HEADERS;
/// A client that takes none of its response for this long is dropped.
#[cfg(target_os = "linux")]
const SEND_TIMEOUT: Duration = Duration::from_secs(60);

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

pub(super) async fn accept(listener: TcpListener, server: Arc<Server>, open: Open) {
    let mut complained: Option<Instant> = None;
    loop {
        match listener.accept().await {
            Ok((stream, _)) => {
                drop(tokio::spawn(greet(stream, Arc::clone(&server), open.0.subscribe())))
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

async fn greet(stream: TcpStream, server: Arc<Server>, closing: watch::Receiver<bool>) {
    let (Ok(client), Ok(local), Ok(())) =
        (stream.peer_addr(), stream.local_addr(), stream.set_nodelay(true))
    else {
        return;
    };
    let connection =
        Connection { client, server: local, https: server.tls.is_some(), ..Connection::default() };
    let Some(certificates) = &server.tls else {
        return converse(stream, false, server, connection, closing).await;
    };
    let handshake = tokio::time::timeout(
        server.app().site.settings.header_timeout,
        certificates.acceptor().accept(stream),
    );
    // Boxed, since a TLS session is large and every plain connection's task would have room for one.
    Box::pin(async {
        if let Ok(Ok(stream)) = handshake.await {
            let http2 = stream.get_ref().1.alpn_protocol() == Some(b"h2");
            converse(stream, http2, Arc::clone(&server), connection, closing).await;
        }
    })
    .await;
}

/// Errors are the client's doing, and are not logged.
async fn converse(
    stream: impl AsyncRead + AsyncWrite + Unpin + Send + 'static,
    is_http2: bool,
    server: Arc<Server>,
    connection: Connection,
    mut closing: watch::Receiver<bool>,
) {
    let patience = server.app().site.settings.header_timeout;
    let (io, service) =
        (TokioIo::new(stream), TowerToHyperService::new(site::service(server, connection)));
    macro_rules! drive {
        ($conversation:expr) => {{
            let mut conversation = pin!($conversation);
            tokio::select! {
                biased;
                _ = conversation.as_mut() => return,
                _ = closing.changed() => conversation.as_mut().graceful_shutdown(),
            }
            let _ = conversation.await;
        }};
    }
    if is_http2 {
        let mut builder = http2::Builder::new(TokioExecutor::new());
        builder
            .timer(TokioTimer::new())
            .keep_alive_interval(patience)
            .max_header_list_size(MAX_HEAD_BYTES as u32);
        drive!(builder.serve_connection(io, service));
    } else {
        let mut builder = http1::Builder::new();
        builder
            .timer(TokioTimer::new())
            .header_read_timeout(patience)
            .max_buf_size(MAX_HEAD_BYTES)
            .max_headers(MAX_HEAD_LINES);
        drive!(builder.serve_connection(io, service).with_upgrades());
    }
}

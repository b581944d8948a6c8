//! A server with HTTPS, and a client that speaks HTTP/2 to it and is strict about the protocol.

use std::sync::Arc;

use bytes::Bytes;
use rustls::pki_types::CertificateDer;
use tokio::net::TcpStream;
use tokio::task::JoinHandle;

use super::http::{Answer, Call};
use super::site::{Server, Site};

pub(crate) struct Secure {
    pub(crate) server: Server,
    certificate: CertificateDer<'static>,
}

pub(crate) fn block_on<T>(work: impl Future<Output = T>) -> T {
    tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap().block_on(work)
}

impl Secure {
    pub(crate) fn serve(site: &Site, flags: &[&str]) -> Self {
        let made = rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap();
        site.write("cert.pem", made.cert.pem());
        site.write("key.pem", made.signing_key.serialize_pem());
        let server =
            site.serve_with(&[flags, &["--tls-cert", "cert.pem", "--tls-key", "key.pem"]].concat());
        Self { server, certificate: made.cert.der().clone() }
    }

    /// The task ends when the connection does.
    pub(crate) async fn connect(&self) -> (h2::client::SendRequest<Bytes>, JoinHandle<()>) {
        let mut roots = rustls::RootCertStore::empty();
        roots.add(self.certificate.clone()).unwrap();
        #[allow(deprecated)]
        let provider = Arc::new(rustls::crypto::ring::default_provider());
        let builder = rustls::ClientConfig::builder_with_provider(provider)
            .with_safe_default_protocol_versions();
        let mut config = builder.unwrap().with_root_certificates(roots).with_no_client_auth();
        config.alpn_protocols = vec![b"h2".to_vec()];
        let socket = TcpStream::connect(("127.0.0.1", self.server.port)).await.unwrap();
        let connector = tokio_rustls::TlsConnector::from(Arc::new(config));
        let stream = connector.connect("127.0.0.1".try_into().unwrap(), socket).await.unwrap();
        let (client, connection) = h2::client::handshake(stream).await.unwrap();
        (client, tokio::spawn(async { drop(connection.await) }))
    }

    pub(crate) fn send(&self, call: &Call) -> Answer {
        block_on(async {
            let host =
                call.headers.iter().find(|(name, _)| name == "Host").map(|(_, host)| host.clone());
            let url = format!(
                "https://{}{}",
                host.unwrap_or(format!("127.0.0.1:{}", call.port)),
                call.target
            );
            let mut request = http::Request::builder().method(&*call.method).uri(url);
            for (name, value) in call.headers.iter().filter(|(name, _)| name != "Host") {
                request = request.header(name, value.as_bytes());
            }
            let (mut client, _connection) = self.connect().await;
            let (response, mut upload) =
                client.send_request(request.body(()).unwrap(), call.body.is_none()).unwrap();
            call.body.iter().for_each(|body| upload.send_data(body.clone().into(), true).unwrap());
            let (head, mut data) = response.await.unwrap().into_parts();
            let mut body = Vec::new();
            while let Some(chunk) = data.data().await {
                let chunk = chunk.unwrap();
                data.flow_control().release_capacity(chunk.len()).unwrap();
                body.extend(chunk);
            }
            let line = |(name, value): (_, &http::HeaderValue)| {
                format!("{name}: {}\r\n", super::text(value.as_bytes()))
            };
            Answer {
                status: head.status.as_u16(),
                head: head.headers.iter().map(line).collect(),
                body,
            }
        })
    }
}

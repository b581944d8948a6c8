//! `get-url` and its kin, against servers that the tests start.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::Arc;
use std::thread;

use rustls::pki_types::PrivateKeyDer;
use rustls::{ServerConfig, ServerConnection, StreamOwned};

use crate::support::examples;

/// Answers by the path; any other request comes back as the body.
fn answer(stream: impl Read + Write) -> std::io::Result<()> {
    let (mut stream, mut request) = (BufReader::new(stream), String::new());
    while !request.ends_with("\r\n\r\n") && stream.read_line(&mut request)? > 0 {}
    let length = request.lines().find_map(|line| line.strip_prefix("Content-length: "));
    let length = length.map_or(0, |length| length.parse().unwrap());
    stream.by_ref().take(length).read_to_string(&mut request)?;
    let with = |status: &str, body: &str| {
        format!("HTTP/1.1 {status}\r\nContent-Length: {}\r\n\r\n{body}", body.len())
    };
    let response = match request.split(' ').nth(1).unwrap_or_default() {
        "/missing" => with("404 Not Found", "gone"),
        "/code" => with("200 OK", "(+ 1 2)"),
        "/size" => with("200 OK", &length.to_string()),
        "/large" => with("200 OK", &"x".repeat(1_000_000)),
        "/loop" => with("302 Found\r\nLocation: loop", ""),
        "/chunks" => "HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 200 OK\r\ntransfer-encoding: chunked\r\n\r\n2;x\r\nab\r\n1\r\nc\r\n0\r\n\r\n".into(),
        "/unsized" => "HTTP/1.0 200 OK\r\n\r\nto the end".into(),
        "/short" => "HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\nab".into(),
        "/junk" => "junk\r\n".into(),
        "/silent" => return stream.read_line(&mut request).map(drop),
        path => match path.strip_prefix("/to?") {
            Some(place) => with(&format!("302 Found\r\nLocation: {place}"), "moved"),
            None => with("200 OK", &request),
        },
    };
    stream.get_mut().write_all(response.as_bytes())?;
    stream.get_mut().flush()
}

fn serve(handle: impl Fn(TcpStream) -> std::io::Result<()> + Send + 'static) -> u16 {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = listener.local_addr().unwrap().port();
    thread::spawn(move || listener.incoming().flatten().for_each(|stream| drop(handle(stream))));
    port
}

/// A port that speaks TLS, and the certificate that it shows.
fn serve_securely() -> (u16, String) {
    let issued = rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap();
    let key = PrivateKeyDer::Pkcs8(issued.signing_key.serialize_der().into());
    #[allow(deprecated)]
    let builder =
        ServerConfig::builder_with_provider(rustls::crypto::ring::default_provider().into());
    let builder = builder.with_safe_default_protocol_versions().unwrap().with_no_client_auth();
    let config = Arc::new(builder.with_single_cert(vec![issued.cert.der().clone()], key).unwrap());
    let session = move || ServerConnection::new(Arc::clone(&config)).unwrap();
    (serve(move |stream| answer(StreamOwned::new(session(), stream))), issued.cert.pem())
}

#[test]
fn requests_give_their_results() {
    let (plain, other, (secure, certificate)) = (serve(answer), serve(answer), serve_securely());
    let cases = format!(
        "(setq plain {plain} other {other} secure {secure} certificate {certificate:?}) {}",
        include_str!("http_client.lsp")
    );
    let failures = examples::failures("http_client.lsp", &cases);
    assert!(failures.is_empty(), "\n{}", failures.join("\n"));
}

//! `get-url` and its kin, against servers that the tests start.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::os::unix::process::CommandExt;
use std::process::Command;
use std::sync::{Arc, Mutex};
use std::thread;

use rustls::pki_types::PrivateKeyDer;
use rustls::{ServerConfig, ServerConnection, StreamOwned};

use crate::support::site::{Server, Site};
use crate::support::{dragonfly, examples, text};

const PROXY_VARIABLES: [&str; 6] =
    ["HTTP_PROXY", "http_proxy", "HTTPS_PROXY", "https_proxy", "NO_PROXY", "no_proxy"];

fn read_head(stream: &mut impl BufRead) -> io::Result<String> {
    let mut head = String::new();
    while !head.ends_with("\r\n\r\n") && stream.read_line(&mut head)? > 0 {}
    Ok(head)
}

/// Answers before it has read the body.
fn answer_early(
    mut stream: BufReader<impl Read + Write>,
    how: &str,
    length: u64,
) -> io::Result<()> {
    const REFUSAL: &str = "HTTP/1.1 413 Too Large\r\nContent-Length: 2\r\n\r\nno";
    let first = match how {
        "close" | "stall" => REFUSAL,
        "unsized" | "drain" => "HTTP/1.1 413 Too Large\r\n\r\nno",
        "redirect" => "HTTP/1.1 307 Elsewhere\r\nLocation: /size\r\n\r\n",
        "continue" => "HTTP/1.1 100 Continue\r\n\r\n",
        "echo" => &format!("HTTP/1.1 200 OK\r\nContent-Length: {length}\r\n\r\n"),
        _ => "",
    };
    stream.get_mut().write_all(first.as_bytes())?;
    stream.get_mut().flush()?;
    match how {
        // Keeps the connection open, and reads no more.
        "stall" | "redirect" | "deaf" => loop {
            thread::park();
        },
        "drain" => drop(io::copy(&mut stream.by_ref().take(length), &mut io::sink())?),
        "continue" => {
            let count = io::copy(&mut stream.by_ref().take(length), &mut io::sink())?;
            write!(stream.get_mut(), "HTTP/1.1 200 OK\r\n\r\n{count}")?;
        }
        "echo" => {
            let mut block = vec![0; 1 << 16];
            while let count @ 1.. = stream.read(&mut block)? {
                stream.get_mut().write_all(&block[..count])?;
                stream.get_mut().flush()?;
            }
        }
        _ => {}
    }
    stream.get_mut().flush()
}

/// Answers by the path; any other request comes back as the body.
fn answer(stream: impl Read + Write) -> io::Result<()> {
    let mut stream = BufReader::new(stream);
    let mut request = read_head(&mut stream)?;
    let (path, head) = (request.split(' ').nth(1).unwrap_or_default().to_owned(), request.len());
    let length = request.lines().find_map(|line| line.strip_prefix("Content-length: "));
    let length = length.map_or(0, |length| length.parse().unwrap());
    if let Some(how) = path.strip_prefix("/early/") {
        return answer_early(stream, how, length);
    }
    stream.by_ref().take(length).read_to_string(&mut request)?;
    let with = |status: &str, body: &str| {
        format!("HTTP/1.1 {status}\r\nContent-Length: {}\r\n\r\n{body}", body.len())
    };
    let response = match &*path {
        "/say" => request[head..].to_owned(),
        "/303" => with("303 See Other\r\nLocation: /", ""),
        "/307" => with("307 Again\r\nLocation: /", ""),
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
        path => match path.split_once("/to?") {
            Some((_, place)) if place != "q" => {
                with(&format!("302 Found\r\nLocation: {place}"), "moved")
            }
            _ => with("200 OK", &request),
        },
    };
    stream.get_mut().write_all(response.as_bytes())?;
    stream.get_mut().flush()
}

fn serve(handle: impl Fn(TcpStream) -> io::Result<()> + Send + Sync + 'static) -> u16 {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = listener.local_addr().unwrap().port();
    let handle = Arc::new(handle);
    thread::spawn(move || {
        for stream in listener.incoming().flatten() {
            let handle = Arc::clone(&handle);
            // Closing with input unread discards whatever output is still held back.
            stream.set_nodelay(true).unwrap();
            thread::spawn(move || handle(stream));
        }
    });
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
        "(setq plain {plain} other {other} secure {secure} certificate {certificate:?}) \
         (dolist (name '({})) (env name {{}})) {}",
        PROXY_VARIABLES.map(|name| format!("{name:?}")).join(" "),
        include_str!("http_client.lsp")
    );
    let failures = examples::failures("http_client.lsp", &cases);
    assert!(failures.is_empty(), "\n{}", failures.join("\n"));
}

fn without_proxies(mut command: Command) -> Command {
    for name in PROXY_VARIABLES.iter().chain(&["REQUEST_METHOD"]) {
        command.env_remove(name);
    }
    command
}

#[test]
fn debug_echoes_the_request_and_the_status() {
    let (site, port) = (Site::with(&[]), serve(answer));
    let code = format!(r#"(put-url "http://127.0.0.1:{port}/size" "abc" "debug" 60000 "A: b")"#);
    let output = without_proxies(dragonfly(site.root())).args(["-e", &code]).output().unwrap();
    let expected = format!(
        "PUT /size HTTP/1.1\r\nHost: 127.0.0.1:{port}\r\nA: b\r\nConnection: close\r\n\
         Content-length: 3\r\n\r\nabc\nHTTP/1.1 200 OK\r\n\n\"3\"\n"
    );
    assert_eq!(text(&output.stdout), expected);
}

/// Two servers, and the proxies `a` and `b`, which lead to those two and nowhere else.
struct Network {
    site: Site,
    plain: u16,
    secure: u16,
    proxies: [u16; 2],
    /// The name of each proxy that was asked, and the head that it was sent.
    asked: Arc<Mutex<Vec<(char, String)>>>,
}

impl Network {
    fn start() -> Self {
        let (plain, (secure, certificate)) = (serve(answer), serve_securely());
        let asked = Arc::new(Mutex::new(Vec::new()));
        let proxies = ['a', 'b'].map(|name| {
            let asked = Arc::clone(&asked);
            serve(move |mut client| {
                let head = read_head(&mut BufReader::new(&client))?;
                asked.lock().unwrap().push((name, head.clone()));
                let is_tunnel = head.starts_with("CONNECT ");
                let mut server =
                    TcpStream::connect(("127.0.0.1", if is_tunnel { secure } else { plain }))?;
                if is_tunnel {
                    client.write_all(b"HTTP/1.1 200 OK\r\n\r\n")?;
                } else {
                    server.write_all(head.as_bytes())?;
                }
                let (mut from, mut to) = (client.try_clone()?, server.try_clone()?);
                thread::spawn(move || io::copy(&mut from, &mut to));
                io::copy(&mut server, &mut client)?;
                client.shutdown(Shutdown::Write)
            })
        });
        let both = format!(
            r#"(dolist (url '("http://127.0.0.1:{plain}/" "https://127.0.0.1:{secure}/"))
                 (print (0 3 (get-url url 60000))))"#
        );
        let site = Site::with(&[("trusted.pem", &certificate), ("both.lsp", &both)]);
        site.write("views/both.html", format!("<% {both} %>"));
        Self { site, plain, secure, proxies, asked }
    }

    /// Puts the proxies' addresses for `@a` and `@b`.
    fn fill(&self, text: &str) -> String {
        let [a, b] = self.proxies.map(|port| format!("127.0.0.1:{port}"));
        text.replace("@a", &a).replace("@b", &b)
    }

    /// The binary, with `variables` written as for a shell.
    fn dragonfly(&self, variables: &str) -> Command {
        let mut command = without_proxies(dragonfly(self.site.root()));
        command.env("SSL_CERT_FILE", self.site.path("trusted.pem"));
        command.envs(self.fill(variables).split(' ').filter_map(|it| it.split_once('=')));
        command
    }

    fn run(&self, variables: &str, code: &str) -> String {
        let code = format!("(begin {} (exit))", self.fill(code));
        text(&self.dragonfly(variables).args(["-e", &code]).output().unwrap().stdout)
    }

    /// The proxy that the plain request took and the one that the secure one took, or `-`.
    fn ways(&self) -> String {
        let asked = std::mem::take(&mut *self.asked.lock().unwrap());
        let way = |method| asked.iter().find(|it| it.1.starts_with(method)).map_or('-', |it| it.0);
        ["GET", "CONNECT"].map(way).iter().collect()
    }
}

#[test]
fn variables_choose_the_proxy() {
    let network = Network::start();
    for (variables, code, expected) in [
        ("", "", "--"),
        ("HTTP_PROXY=http://@a", "", "aa"),
        ("http_proxy=http://@a", "", "a-"),
        ("https_proxy=@a", "", "-a"),
        ("HTTP_PROXY=http://@a HTTPS_PROXY=http://@b/", "", "ab"),
        ("HTTP_PROXY=http://@a http_proxy=@b https_proxy=", "", "aa"),
        ("HTTP_PROXY= http_proxy=@a HTTPS_PROXY=@b https_proxy=@a", "", "ab"),
        ("HTTP_PROXY=@a NO_PROXY=127.0.0.1", "", "--"),
        ("HTTP_PROXY=@a no_proxy=localhost,127.0.0.0/8", "", "--"),
        ("HTTP_PROXY=@a no_proxy=*", "", "--"),
        ("HTTP_PROXY=@a no_proxy=127.0.0.2,localhost,.1", "", "aa"),
        ("http_proxy=@a https_proxy=@a", r#"(env "HTTP_PROXY" "http://@b")"#, "bb"),
        ("HTTP_PROXY=@a", r#"(env "https_proxy" "@b")"#, "ab"),
        ("HTTP_PROXY=@a https_proxy=@b", r#"(env "https_proxy" "")"#, "aa"),
        ("http_proxy=@a https_proxy=@a", r#"(env "HTTP_PROXY" "")"#, "--"),
        ("HTTP_PROXY=@a", r#"(env "no_proxy" "127.0.0.1")"#, "--"),
        ("HTTP_PROXY=@a NO_PROXY=*", r#"(env "NO_PROXY" "")"#, "aa"),
        // Under CGI, HTTP_PROXY is the visitor's.
        ("REQUEST_METHOD=GET HTTP_PROXY=http://@a", "", "--"),
        ("REQUEST_METHOD=GET HTTP_PROXY=http://@a", r#"(env "REQUEST_METHOD" "")"#, "--"),
        ("REQUEST_METHOD=GET HTTP_PROXY=http://@a http_proxy=@b HTTPS_PROXY=@b", "", "bb"),
        ("REQUEST_METHOD=GET HTTP_PROXY=http://@a", r#"(env "HTTP_PROXY" "http://@b")"#, "bb"),
    ] {
        let printed = network.run(variables, &format!(r#"{code} (load "both.lsp")"#));
        assert_eq!((&*printed, &*network.ways()), ("GETGET", expected), "{variables} {code}");
    }
}

#[test]
fn a_proxy_gets_its_password_and_each_redirect_chooses_anew() {
    let network = Network::start();
    let Network { plain, secure, .. } = network;
    let code = format!(r#"(print (get-url "https://127.0.0.1:{secure}/"))"#);
    let request = network.run("https_proxy=http://me:p%77@@a", &code);
    assert!(request.starts_with("GET / ") && !request.contains("Authorization"), "{request}");
    let (_, head) = network.asked.lock().unwrap().remove(0);
    assert!(head.contains("\r\nProxy-Authorization: Basic bWU6cHc=\r\n"), "{head}");

    let code = format!(
        r#"(print (get-url "http://127.0.0.1:{plain}/to?http://localhost:{plain}/" 60000
                           "Proxy-Authorization: mine"))"#
    );
    let request = network.run("http_proxy=@a no_proxy=.LocalHost", &code);
    assert!(request.starts_with("GET / ") && !request.contains("mine"), "{request}");
    assert_eq!(network.ways(), "a-");
}

#[test]
fn a_malformed_proxy_is_an_error() {
    let network = Network::start();
    let code = format!(r#"(print (get-url "http://127.0.0.1:{}/"))"#, network.plain);
    assert_eq!(network.run("HTTP_PROXY=socks5://@a", &code), "ERR: HTTP bad formed URL");
    assert_eq!(
        network.run("http_proxy=socks5://@a", &code),
        "ERR: HTTP bad formed URL: http_proxy is not the address of an HTTP proxy"
    );
}

#[test]
fn a_visitor_cannot_choose_the_proxy_of_a_page() {
    let network = Network::start();
    let mut serving = network.dragonfly("https_proxy=@b");
    let server = Server::start(serving.args(["serve", "--listen", "127.0.0.1:0"]));
    let visit = server.call("GET", "/both").header("Proxy", &network.fill("http://@a"));
    assert_eq!((&*visit.send().text(), &*network.ways()), ("GETGET", "-b"));

    let mut cgi = network.dragonfly(
        "GATEWAY_INTERFACE=CGI/1.1 REQUEST_METHOD=GET SCRIPT_NAME=/index.cgi QUERY_STRING=both \
         HTTP_PROXY=http://@a https_proxy=@b",
    );
    let program = network.site.path("index.cgi");
    let output = cgi.arg0(&program).env("SCRIPT_FILENAME", &program).output().unwrap();
    assert!(output.stdout.ends_with(b"\r\n\r\nGETGET"), "{}", text(&output.stdout));
    assert_eq!(network.ways(), "-b");
}

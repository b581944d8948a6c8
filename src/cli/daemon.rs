//! `-p` and `-d`: the prompt on a socket. It evaluates whatever it is sent, so it listens on
//! loopback unless a host is named.

use std::ffi::OsStr;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;
use std::os::unix::fs::FileTypeExt;
use std::os::unix::net::UnixListener;
use std::path::Path;

use socket2::Socket;

use super::repl::{Console, Input, Settings};
use super::{Failure, plain_http};
use crate::lisp::{Interp, Sym};

/// A port alone means loopback.
pub(super) fn with_host(address: &str, lisp: &Interp) -> String {
    match address.parse::<u16>() {
        Ok(port) if lisp.uses_ipv6() => format!("[::1]:{port}"),
        Ok(port) => format!("127.0.0.1:{port}"),
        Err(_) => address.to_owned(),
    }
}

fn bind(address: &OsStr, lisp: &Interp) -> std::io::Result<Socket> {
    let named = with_host(&address.to_string_lossy(), lisp);
    if named.contains(':') && !named.contains('/') {
        return TcpListener::bind(named).map(Socket::from);
    }
    // A socket that an earlier run has left.
    if Path::new(address).metadata().is_ok_and(|file| file.file_type().is_socket()) {
        std::fs::remove_file(address)?;
    }
    UnixListener::bind(address).map(Socket::from)
}

struct Client<'a> {
    socket: BufReader<Socket>,
    settings: &'a Settings,
}

impl Input for Client<'_> {
    fn line(&mut self, _: &mut Interp, prompt: &[u8]) -> Option<Vec<u8>> {
        self.socket.get_mut().write_all(prompt).ok()?;
        let mut line = Vec::new();
        self.socket.read_until(b'\n', &mut line).ok().filter(|length| *length > 0)?;
        // Any web page can make a browser send a request here, so none of one is ever evaluated.
        if plain_http::is_request_line(&line) {
            self.settings.log(&line);
            let out = self.socket.get_ref().try_clone().ok()?;
            // If the client has gone, there is nobody to tell.
            let _ =
                plain_http::answer(&mut line.chain(&mut self.socket), out, self.settings.is_quiet);
            return None;
        }
        line.pop_if(|last| *last == b'\n');
        line.pop_if(|last| *last == b'\r');
        Some(line)
    }

    fn deliver(&mut self, lisp: &mut Interp) -> Vec<u8> {
        let output = lisp.host.output.replace(Vec::new()).unwrap_or_default();
        // If the client has gone, the next read says so.
        let _ = self.socket.get_mut().write_all(&output);
        output
    }
}

pub(super) fn listen(
    lisp: &mut Interp,
    settings: &Settings,
    address: &OsStr,
    stays: bool,
) -> Result<i32, Failure> {
    let listener = bind(address, lisp)
        .map_err(|error| format!("cannot listen on {}: {error}", address.display()))?;
    loop {
        let Ok((socket, peer)) = listener.accept() else {
            std::thread::sleep(std::time::Duration::from_millis(20));
            continue;
        };
        let peer = peer
            .as_socket()
            .map_or_else(|| "a local socket".to_owned(), |peer| peer.ip().to_string());
        settings.log(format!("Connected to {peer} on {:.0}", jiff::Timestamp::now()).as_bytes());
        socket.set_read_timeout(settings.timeout)?;
        let mut client = Client { socket: BufReader::new(socket), settings };
        (lisp.context, lisp.host.output) = (Sym::MAIN, Some(Vec::new()));
        let code =
            Console { lisp, settings, input: &mut client, prompts: !settings.is_quiet }.run();
        if !stays {
            return Ok(code.unwrap_or(0));
        }
    }
}

/// `-http` without a port: one request on standard input, as under inetd.
pub(super) fn answer_standard_input() -> Result<(), Failure> {
    Ok(plain_http::answer(&mut std::io::stdin().lock(), std::io::stdout(), false)?)
}

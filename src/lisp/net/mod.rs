//! What the network built-ins share: errors, settings, names and connecting.

pub(super) mod client;
pub(super) mod http;
pub(super) mod proxy;
mod response;
mod transport;
pub(super) mod url;

use std::io;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, ToSocketAddrs};
use std::os::fd::AsRawFd;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Instant;

use socket2::{Domain, SockAddr, Socket, Type};

use super::os::wait::watch;
use super::{Error, Interp, Result, Value};

macro_rules! faults {
    ($($name:ident = $text:literal,)*) => {
        /// What `net-error` reports. The order gives the numbers, some of which we never raise.
        #[derive(Clone, Copy, PartialEq)]
        #[allow(dead_code)]
        pub(super) enum Fault { $($name,)* }

        const TEXTS: &[&str] = &[$($text,)*];
    };
}

faults! {
    None = "No error",
    Open = "Cannot open socket",
    Resolve = "DNS resolution failed",
    Service = "Not a valid service",
    Connect = "Connection failed",
    Accept = "Accept failed",
    Closed = "Connection closed",
    Broken = "Connection broken",
    Receive = "Socket recv failed",
    Send = "Socket send failed",
    Bind = "Cannot bind socket",
    TooMany = "Too many sockets",
    Listen = "Listen failed",
    BadAddress = "Badly formed IP",
    Select = "Select failed",
    Peek = "Peek failed",
    NotSocket = "Not a valid socket",
    Unblock = "Cannot block or unblock socket",
    Timeout = "Operation timed out",
    BadUrl = "HTTP bad formed URL",
    File = "HTTP file operation failed",
    Transfer = "HTTP transfer failed",
    BadResponse = "HTTP invalid response from server",
    NoResponse = "HTTP no response from server",
    NoContent = "HTTP not content",
    BadHeader = "HTTP error in header",
    BadChunk = "HTTP error in chunked format",
}

impl Fault {
    pub(super) fn text(self) -> &'static str {
        TEXTS[self as usize]
    }
}

/// An error's number and text, as a list.
pub(super) fn describe(number: i64) -> Value {
    let text = usize::try_from(number).ok().and_then(|number| TEXTS.get(number));
    Value::list([number.into(), text.copied().unwrap_or("Unknown error").into()])
}

/// Why a network operation did not finish.
pub(super) enum Trouble {
    /// For `net-error`, perhaps with a cause for `sys-error`.
    Fault(Fault, Option<io::Error>),
    /// Evaluation itself is unwinding.
    Lisp(Error),
}

pub(super) type Net<T> = std::result::Result<T, Trouble>;

impl From<Error> for Trouble {
    fn from(error: Error) -> Self {
        Self::Lisp(error)
    }
}

impl From<Fault> for Trouble {
    fn from(fault: Fault) -> Self {
        Self::Fault(fault, None)
    }
}

pub(super) trait OrFault<T> {
    fn or_fault(self, fault: Fault) -> Net<T>;
}

impl<T> OrFault<T> for io::Result<T> {
    fn or_fault(self, fault: Fault) -> Net<T> {
        self.map_err(|error| {
            let fault =
                if error.kind() == io::ErrorKind::TimedOut { Fault::Timeout } else { fault };
            Trouble::Fault(fault, Some(error))
        })
    }
}

#[derive(Default)]
pub(super) struct LastFault(pub(super) Option<Fault>);

#[derive(Clone, Default)]
pub(super) struct Settings {
    pub(super) ipv6: bool,
    /// The local address that `net-interface` has chosen.
    pub(super) interface: Option<IpAddr>,
}

pub(super) fn open(domain: Domain, kind: Type) -> Net<Socket> {
    Socket::new(domain, kind, None).or_fault(Fault::Open)
}

impl Interp {
    pub(crate) fn uses_ipv6(&self) -> bool {
        self.setting::<Settings>().is_some_and(|settings| settings.ipv6)
    }

    /// Makes IPv6 the protocol of new sockets, as `(net-ipv 6)` does.
    pub(crate) fn use_ipv6(&mut self, ipv6: bool) {
        self.setting_mut::<Settings>().ipv6 = ipv6;
    }

    pub(super) fn net_settings(&self) -> Settings {
        self.setting().cloned().unwrap_or_default()
    }

    /// Records how an operation went, for `net-error`.
    pub(super) fn net_result<T>(&mut self, outcome: Net<T>) -> Result<Result<T, Fault>> {
        let outcome = match outcome {
            Ok(value) => Ok(value),
            Err(Trouble::Lisp(error)) => return Err(error),
            Err(Trouble::Fault(fault, cause)) => {
                self.os_result(cause.map_or(Ok(()), Err));
                Err(fault)
            }
        };
        self.resource::<LastFault>().0 = outcome.as_ref().err().copied();
        Ok(outcome)
    }

    /// Asks the resolver, which cannot be interrupted, in a way that keeps to the time allowed.
    pub(super) fn ask_resolver<T: Send + 'static>(
        &mut self,
        until: Option<Instant>,
        question: impl FnOnce() -> io::Result<T> + Send + 'static,
    ) -> Net<T> {
        if until.is_none() && self.deadline.is_none() {
            return self.blocking(|_| question()).or_fault(Fault::Resolve);
        }
        let (sender, answer) = mpsc::channel();
        std::thread::Builder::new()
            .spawn(move || sender.send(question()))
            .or_fault(Fault::Resolve)?;
        self.blocking(|lisp| {
            while let Some(wait) = lisp.next_wait(until)? {
                match answer.recv_timeout(wait) {
                    Ok(answer) => return answer.or_fault(Fault::Resolve),
                    Err(RecvTimeoutError::Timeout) => {}
                    Err(RecvTimeoutError::Disconnected) => return Err(Fault::Resolve.into()),
                }
            }
            Err(Fault::Timeout.into())
        })
    }

    /// The addresses of a host, at least one, and those of the current protocol first.
    /// An empty name means the default interface.
    pub(super) fn resolve(
        &mut self,
        host: &[u8],
        port: u16,
        until: Option<Instant>,
    ) -> Net<Vec<SocketAddr>> {
        let Settings { ipv6, interface } = self.net_settings();
        let host = String::from_utf8_lossy(host).into_owned();
        let any = if ipv6 { Ipv6Addr::UNSPECIFIED.into() } else { Ipv4Addr::UNSPECIFIED.into() };
        let literal = if host.is_empty() { interface.or(Some(any)) } else { host.parse().ok() };
        if let Some(ip) = literal {
            return Ok(vec![SocketAddr::new(ip, port)]);
        }
        let mut found: Vec<_> =
            self.ask_resolver(until, move || (host, port).to_socket_addrs())?.collect();
        found.sort_by_key(|address| address.is_ipv6() != ipv6);
        if found.is_empty() { Err(Fault::Resolve.into()) } else { Ok(found) }
    }

    /// A TCP connection to the first of a host's addresses that answers. It does not block.
    pub(super) fn connect(
        &mut self,
        host: &[u8],
        port: u16,
        until: Option<Instant>,
    ) -> Net<Socket> {
        let mut outcome = Err(Fault::Connect.into());
        for address in self.resolve(host, port, until)? {
            outcome = self.connect_to(&address.into(), until);
            if !matches!(outcome, Err(Trouble::Fault(Fault::Open | Fault::Connect, _))) {
                break;
            }
        }
        outcome
    }

    pub(super) fn connect_locally(&mut self, path: &[u8], until: Option<Instant>) -> Net<Socket> {
        self.connect_to(&SockAddr::unix(self.path(path)).or_fault(Fault::Connect)?, until)
    }

    fn connect_to(&mut self, address: &SockAddr, until: Option<Instant>) -> Net<Socket> {
        let socket = open(address.domain(), Type::STREAM)?;
        socket.set_nonblocking(true).or_fault(Fault::Unblock)?;
        let local = self.net_settings().interface.map(|ip| SockAddr::from(SocketAddr::new(ip, 0)));
        if let Some(local) = local.filter(|local| local.domain() == address.domain()) {
            socket.bind(&local).or_fault(Fault::Bind)?;
        }
        match socket.connect(address) {
            Err(error) if error.raw_os_error() == Some(libc::EINPROGRESS) => {
                let finished = || socket.take_error()?.map_or(Ok(()), Err);
                self.when_ready(watch(socket.as_raw_fd(), libc::POLLOUT), until, finished)?
            }
            at_once => at_once,
        }
        .or_fault(Fault::Connect)?;
        Ok(socket)
    }
}

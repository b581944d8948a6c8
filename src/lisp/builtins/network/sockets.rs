//! TCP, UDP and local sockets.
#![allow(unsafe_code)]

use std::io;
use std::mem::ManuallyDrop;
use std::net::{IpAddr, Ipv4Addr, Shutdown, SocketAddr};
use std::os::fd::{AsRawFd, FromRawFd};
use std::os::unix::fs::FileTypeExt;
use std::time::{Duration, Instant};

use socket2::{Domain, SockAddr, Socket, Type};

use crate::lisp::net::{Fault, Net, OrFault, open};
use crate::lisp::os::wait::{after, watch};
use crate::lisp::{Args, Builtin, Error, Interp, Kind, Result, Value};

/// A built-in that gives nil, and sets `net-error`, when it fails.
macro_rules! network {
    ($name:literal, $function:expr) => {
        Builtin::new($name, |args| {
            let outcome = $function(args);
            Ok(args.lisp.net_result(outcome)?.unwrap_or_default())
        })
        .outside()
    };
}
pub(in crate::lisp) use network;

pub(super) static BUILTINS: &[Builtin] = &[
    network!("net-accept", accept),
    network!("net-close", close),
    network!("net-connect", connect),
    network!("net-listen", listen),
    network!("net-local", |args| endpoint(args, Socket::local_addr)),
    network!("net-peek", peek),
    network!("net-peer", |args| endpoint(args, Socket::peer_addr)),
    network!("net-receive", receive).changes(1),
    network!("net-receive-from", receive_from),
    network!("net-receive-udp", receive_udp),
    network!("net-select", select),
    network!("net-send", send),
    network!("net-send-to", send_to),
    network!("net-send-udp", send_udp),
    Builtin::new("net-sessions", sessions).outside(),
];

const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);
const LARGEST_DATAGRAM: usize = 1 << 16;

impl Interp {
    /// The socket behind a handle, for use within one built-in.
    fn socket(&mut self, handle: i64, fault: Fault) -> Net<ManuallyDrop<Socket>> {
        let fd = self.descriptor(handle).or_fault(fault)?;
        // SAFETY: the socket is never dropped, and calls on what is no socket merely fail.
        Ok(ManuallyDrop::new(unsafe { Socket::from_raw_fd(fd) }))
    }

    /// Gives a socket to the script. It blocks, as C code and children expect.
    fn add_socket(&mut self, socket: Socket) -> Net<Value> {
        socket.set_nonblocking(false).or_fault(Fault::Unblock)?;
        Ok(self.add_handle(socket).or_fault(Fault::Open)?.into())
    }

    fn address_of(&mut self, host: &[u8], port: u16) -> Net<SocketAddr> {
        Ok(self.resolve(host, port, None)?[0])
    }
}

impl Args<'_> {
    pub(super) fn port(&mut self) -> Result<u16> {
        Ok(self.int()? as u16)
    }

    /// When a timeout in microseconds ends. A negative one never does.
    fn microseconds(&mut self) -> Result<Option<Instant>> {
        Ok(u64::try_from(self.int()?).ok().and_then(|it| after(Duration::from_micros(it))))
    }
}

fn datagram_socket(address: SocketAddr) -> Net<Socket> {
    open(Domain::for_address(address), Type::DGRAM)
}

fn connect(args: &mut Args) -> Net<Value> {
    let host = args.string()?;
    let Some(port) = args.maybe(Args::port)? else {
        let socket = args.lisp.connect_locally(&host, after(CONNECT_TIMEOUT))?;
        return args.lisp.add_socket(socket);
    };
    let mode = match args.optional()? {
        Some(Value::Str(mode)) => mode.first().map(u8::to_ascii_lowercase),
        timeout => {
            let timeout = timeout.map(|it| it.to_int()).transpose()?.filter(|it| *it > 0);
            let timeout = timeout.map_or(CONNECT_TIMEOUT, |it| Duration::from_millis(it as u64));
            let socket = args.lisp.connect(&host, port, after(timeout))?;
            return args.lisp.add_socket(socket);
        }
    };
    let address = args.lisp.address_of(&host, port)?;
    let socket = datagram_socket(address)?;
    match (mode, args.maybe(Args::int)?.unwrap_or(3) as u32) {
        (Some(b'u'), _) => Ok(()),
        (Some(b'b'), _) => socket.set_broadcast(true),
        (Some(b'm'), hops) if address.is_ipv6() => socket.set_multicast_hops_v6(hops),
        (Some(b'm'), hops) => socket.set_multicast_ttl_v4(hops),
        _ => return Err(Error::from(Kind::InvalidOption).into()),
    }
    .or_fault(Fault::Open)?;
    if !host.is_empty() {
        socket.connect(&address.into()).or_fault(Fault::Connect)?;
    }
    args.lisp.add_socket(socket)
}

fn bound(address: &SockAddr, kind: Type) -> Net<Socket> {
    let socket = open(address.domain(), kind)?;
    socket.set_reuse_address(true).or_fault(Fault::Open)?;
    socket.bind(address).or_fault(Fault::Bind)?;
    if kind == Type::STREAM {
        socket.listen(libc::SOMAXCONN).or_fault(Fault::Listen)?;
    }
    Ok(socket)
}

fn listen(args: &mut Args) -> Net<Value> {
    let port = match args.required()? {
        Value::Str(name) => {
            let path = args.lisp.path(&name);
            if path.symlink_metadata().is_ok_and(|old| old.file_type().is_socket()) {
                std::fs::remove_file(&path).or_fault(Fault::Bind)?;
            }
            let socket = bound(&SockAddr::unix(path).or_fault(Fault::Bind)?, Type::STREAM)?;
            return args.lisp.add_socket(socket);
        }
        port => port.to_int()? as u16,
    };
    let host = args.maybe(Args::string)?.unwrap_or_default();
    let mode = args.maybe(Args::string)?.and_then(|mode| mode.first().map(u8::to_ascii_lowercase));
    let address = args.lisp.address_of(&host, port)?;
    let socket = match mode {
        None => bound(&address.into(), Type::STREAM)?,
        Some(b'u') => bound(&address.into(), Type::DGRAM)?,
        Some(b'm') => {
            let socket = bound(&address.into(), Type::DGRAM)?;
            match (address.ip(), args.lisp.net_settings().interface) {
                (IpAddr::V4(group), Some(IpAddr::V4(local))) => {
                    socket.join_multicast_v4(&group, &local)
                }
                (IpAddr::V4(group), _) => socket.join_multicast_v4(&group, &Ipv4Addr::UNSPECIFIED),
                (IpAddr::V6(group), _) => socket.join_multicast_v6(&group, 0),
            }
            .or_fault(Fault::Bind)?;
            socket
        }
        // Divert sockets, which only BSD has.
        Some(b'd') => return Err(Fault::Open.into()),
        Some(_) => return Err(args.reject(Kind::InvalidOption).into()),
    };
    args.lisp.add_socket(socket)
}

fn accept(args: &mut Args) -> Net<Value> {
    let handle = args.int()?;
    let listener = args.lisp.socket(handle, Fault::Accept)?;
    listener.local_addr().or_fault(Fault::Accept)?;
    let accepted = args
        .lisp
        .when_ready(watch(listener.as_raw_fd(), libc::POLLIN), None, || listener.accept())?;
    args.lisp.add_socket(accepted.or_fault(Fault::Accept)?.0)
}

fn close(args: &mut Args) -> Net<Value> {
    let (handle, lingers) = (args.int()?, args.flag()?);
    let socket = args.lisp.socket(handle, Fault::NotSocket)?;
    // Shutting a listener down would take it from forked processes too.
    if !lingers && handle > 2 && socket.peer_addr().is_ok() {
        let _ = socket.shutdown(Shutdown::Both);
    }
    args.lisp.close_handle(handle).or_fault(Fault::NotSocket)?;
    Ok(Value::TRUE)
}

fn host_and_port(address: &SockAddr) -> [Value; 2] {
    match address.as_socket() {
        Some(address) => [address.ip().to_string().into(), Value::Int(address.port().into())],
        None => ["local".into(), Value::Int(0)],
    }
}

fn endpoint(args: &mut Args, end: fn(&Socket) -> io::Result<SockAddr>) -> Net<Value> {
    let handle = args.int()?;
    let address = end(&*args.lisp.socket(handle, Fault::NotSocket)?).or_fault(Fault::NotSocket)?;
    Ok(Value::list(host_and_port(&address)))
}

fn sessions(args: &mut Args) -> Result<Value> {
    let mut handles = args.lisp.sockets();
    handles.sort_unstable();
    Ok(Value::list(handles.into_iter().rev().map(Value::Int)))
}

fn peek(args: &mut Args) -> Net<Value> {
    let handle = args.int()?;
    Ok(args.lisp.available(handle).or_fault(Fault::Peek)?.into())
}

fn select(args: &mut Args) -> Net<Value> {
    let given = args.required()?;
    let handles = given.as_list().map_or(std::slice::from_ref(&given), |handles| handles);
    let events = match args.string()?.first() {
        Some(b'r') => libc::POLLIN,
        Some(b'w') => libc::POLLOUT,
        Some(b'e') => libc::POLLPRI,
        _ => return Err(args.reject(Kind::InvalidParameter).into()),
    };
    let (mut until, lisp) = (args.microseconds()?, &mut *args.lisp);
    let (mut watched, mut buffered) = (Vec::new(), Vec::new());
    for handle in handles {
        let handle = lisp.handle(handle.to_int()?).or_fault(Fault::Select)?;
        watched.push(watch(handle.file().as_raw_fd(), events));
        buffered.push(events == libc::POLLIN && !handle.unread().is_empty());
    }
    if buffered.contains(&true) || handles.is_empty() {
        until = Some(Instant::now());
    }
    lisp.wait_for(&mut watched, until)?;
    // A connection that has ended can be read without waiting, but that is no exception.
    let counted = if events == libc::POLLPRI { events | libc::POLLERR } else { !0 };
    let mut ready =
        (0..handles.len()).filter(|at| buffered[*at] || watched[*at].revents & counted != 0);
    Ok(match given {
        Value::List(_) => Value::list(ready.map(|at| handles[at].clone())),
        _ => ready.next().is_some().into(),
    })
}

fn receive(args: &mut Args) -> Net<Value> {
    let (handle, mut buffer, limit) = (args.int()?, args.buffer()?, args.size()?);
    let received = match args.maybe(Args::string)? {
        Some(marker) => args.lisp.read_through(handle, limit, &marker)?,
        None => args.lisp.read_bytes(handle, limit)?.map(|bytes| (bytes, true)),
    };
    let fault = match received {
        Ok((bytes, is_complete)) if (is_complete && !bytes.is_empty()) || bytes.len() == limit => {
            let count = bytes.len();
            buffer.set(args.lisp, Value::string(bytes))?;
            return Ok(count.into());
        }
        Ok(_) => Err(Fault::Closed.into()),
        Err(error) => Err(error).or_fault(Fault::Receive),
    };
    let _ = args.lisp.close_handle(handle);
    fault
}

/// The next datagram, cut to `limit`, with its sender's address and port.
pub(super) fn next_datagram(
    lisp: &mut Interp,
    socket: &Socket,
    limit: usize,
    until: Option<Instant>,
) -> Net<(Vec<u8>, SockAddr)> {
    let limit = limit.min(LARGEST_DATAGRAM);
    let mut bytes = Vec::with_capacity(limit);
    let receive = || {
        socket.recv_from_with_flags(&mut bytes.spare_capacity_mut()[..limit], libc::MSG_DONTWAIT)
    };
    let received = lisp.when_ready(watch(socket.as_raw_fd(), libc::POLLIN), until, receive)?;
    let (count, sender) = received.or_fault(Fault::Receive)?;
    // SAFETY: the call has filled as many bytes as it says.
    unsafe { bytes.set_len(count.min(limit)) };
    bytes.shrink_to_fit();
    Ok((bytes, sender))
}

fn with_sender(bytes: Vec<u8>, sender: &SockAddr) -> Value {
    Value::list([Value::string(bytes)].into_iter().chain(host_and_port(sender)))
}

fn receive_from(args: &mut Args) -> Net<Value> {
    let (handle, limit) = (args.int()?, args.size()?);
    let socket = args.lisp.socket(handle, Fault::Receive)?;
    if socket.r#type().or_fault(Fault::Receive)? != Type::STREAM {
        let (bytes, sender) = next_datagram(args.lisp, &socket, limit, None)?;
        return Ok(with_sender(bytes, &sender));
    }
    let sender = socket.peer_addr().or_fault(Fault::Receive)?;
    let bytes = args.lisp.read_bytes(handle, limit)?.or_fault(Fault::Receive)?;
    if bytes.is_empty() { Err(Fault::Closed.into()) } else { Ok(with_sender(bytes, &sender)) }
}

fn receive_udp(args: &mut Args) -> Net<Value> {
    let (port, limit) = (args.port()?, args.size()?);
    let timeout = args.maybe(Args::int)?.filter(|timeout| *timeout > 0);
    let host = args.maybe(Args::string)?.unwrap_or_default();
    let socket = bound(&args.lisp.address_of(&host, port)?.into(), Type::DGRAM)?;
    let until = timeout.and_then(|timeout| after(Duration::from_micros(timeout as u64)));
    let (bytes, sender) = next_datagram(args.lisp, &socket, limit, until)?;
    Ok(with_sender(bytes, &sender))
}

fn send(args: &mut Args) -> Net<Value> {
    let (handle, text) = (args.int()?, args.string()?);
    let bytes = &text[..text.len().min(args.maybe(Args::size)?.unwrap_or(usize::MAX))];
    if let Err(error) = args.lisp.write_handle(handle, bytes)? {
        let _ = args.lisp.close_handle(handle);
        return Err(error).or_fault(Fault::Send);
    }
    Ok(bytes.len().into())
}

pub(super) fn send_datagram(
    lisp: &mut Interp,
    socket: &Socket,
    bytes: &[u8],
    to: SocketAddr,
) -> Net<Value> {
    let send = || socket.send_to_with_flags(bytes, &to.into(), libc::MSG_DONTWAIT);
    let sent = lisp.when_ready(watch(socket.as_raw_fd(), libc::POLLOUT), None, send)?;
    Ok(sent.or_fault(Fault::Send)?.into())
}

fn send_to(args: &mut Args) -> Net<Value> {
    let (host, port, bytes, handle) = (args.string()?, args.port()?, args.string()?, args.int()?);
    let socket = args.lisp.socket(handle, Fault::Send)?;
    if socket.r#type().or_fault(Fault::Send)? == Type::STREAM
        || (host.is_empty() && socket.peer_addr().is_ok())
    {
        args.lisp.write_handle(handle, &bytes)?.or_fault(Fault::Send)?;
        return Ok(bytes.len().into());
    }
    let is_ipv6 = socket.local_addr().is_ok_and(|local| local.is_ipv6());
    let found = args.lisp.resolve(&host, port, None)?;
    let address = found.iter().find(|address| address.is_ipv6() == is_ipv6).unwrap_or(&found[0]);
    send_datagram(args.lisp, &socket, &bytes, *address)
}

fn send_udp(args: &mut Args) -> Net<Value> {
    let (host, port, bytes) = (args.string()?, args.port()?, args.string()?);
    let address = args.lisp.address_of(&host, port)?;
    let socket = datagram_socket(address)?;
    socket.set_broadcast(args.flag()?).or_fault(Fault::Open)?;
    send_datagram(args.lisp, &socket, &bytes, address)
}

//! `net-ping` and `net-packet`, which need raw sockets.

use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::time::{Duration, Instant};

use socket2::{Domain, Protocol, Socket, Type};

use super::sockets::{network, next_datagram, send_datagram};
use crate::lisp::net::{Fault, LastFault, Net, OrFault, Trouble};
use crate::lisp::os::wait::after;
use crate::lisp::{Args, Builtin, Error, Kind, Result, Value};

pub(super) static BUILTINS: &[Builtin] =
    &[network!("net-packet", packet), Builtin::new("net-ping", ping).outside()];

/// The Internet checksum of RFC 1071.
fn checksum(bytes: &[u8]) -> [u8; 2] {
    let word = |pair: &[u8]| u64::from(pair[0]) << 8 | u64::from(*pair.get(1).unwrap_or(&0));
    let mut sum: u64 = bytes.chunks(2).map(word).sum();
    while sum > 0xFFFF {
        sum = (sum & 0xFFFF) + (sum >> 16);
    }
    (!sum as u16).to_be_bytes()
}

/// Fills in the checksums of an IPv4 packet that are zero, and gives its destination.
fn complete(packet: &mut [u8]) -> Option<Ipv4Addr> {
    let header_length = usize::from(packet.first()? & 0x0F) * 4;
    let (header, payload) =
        packet.split_at_mut_checked(header_length).filter(|_| header_length >= 20)?;
    let length = u16::try_from(payload.len()).ok()?.to_be_bytes();
    let pseudo_header = [&header[12..20], &[0, header[9]], &length].concat();
    let field = match i32::from(header[9]) {
        libc::IPPROTO_ICMP => Some((2, &[][..])),
        libc::IPPROTO_TCP => Some((16, &pseudo_header[..])),
        libc::IPPROTO_UDP => Some((6, &pseudo_header[..])),
        _ => None,
    };
    for (bytes, field) in [(payload, field), (&mut *header, Some((10, &[][..])))] {
        if let Some((at, before)) = field
            && bytes.get(at..at + 2)? == [0, 0]
        {
            let sum = checksum(&[before, bytes].concat());
            bytes[at..at + 2].copy_from_slice(&sum);
        }
    }
    Some(Ipv4Addr::new(header[16], header[17], header[18], header[19]))
}

fn packet(args: &mut Args) -> Net<Value> {
    let mut packet = args.string()?.to_vec();
    let destination = complete(&mut packet).ok_or(Fault::BadAddress)?;
    let socket = Socket::new(Domain::IPV4, Type::RAW, Some(libc::IPPROTO_RAW.into()))
        .or_fault(Fault::Open)?;
    socket.set_header_included_v4(true).or_fault(Fault::Open)?;
    send_datagram(args.lisp, &socket, &packet, (destination, 0).into())
}

/// The addresses of `a.b.c.*` or `a.b.c.from-to`.
fn range(hosts: &str) -> Option<Vec<IpAddr>> {
    let (network, last) = hosts.rsplit_once('.')?;
    let (from, to) = if last == "*" { ("1", "254") } else { last.split_once('-')? };
    (from.parse::<u8>().ok()?..=to.parse().ok()?)
        .map(|host| format!("{network}.{host}").parse().ok())
        .collect()
}

fn ping(args: &mut Args) -> Result<Value> {
    let outcome = echoes(args);
    let Ok((replies, is_complete)) = args.lisp.net_result(outcome)? else { return Ok(Value::NIL) };
    args.lisp.resource::<LastFault>().0 = (!is_complete).then_some(Fault::Timeout);
    Ok(replies.into())
}

/// The replies, and whether as many came as were wanted.
fn echoes(args: &mut Args) -> Net<(Vec<Value>, bool)> {
    let given = args.required()?;
    let timeout = Duration::from_millis(args.maybe(Args::int)?.unwrap_or(1000).max(0) as u64);
    let wanted = args.maybe(Args::size)?.filter(|wanted| *wanted > 0);
    let (lists_silent, lisp) = (args.flag()?, &mut *args.lisp);
    let mut hosts = Vec::new();
    for host in given.as_list().map_or(std::slice::from_ref(&given), |hosts| hosts) {
        let host =
            host.as_str().ok_or_else(|| Error::with(Kind::ListOrStringExpected, host.clone()))?;
        match range(&host.lossy()) {
            Some(range) => hosts.extend(range),
            None => hosts.push(lisp.resolve(host, 0, None)?[0].ip()),
        }
    }
    let (domain, protocol, [request, reply]) = match hosts.first() {
        Some(IpAddr::V6(_)) => (Domain::IPV6, Protocol::ICMPV6, [128, 129]),
        _ => (Domain::IPV4, Protocol::ICMPV4, [8, 0]),
    };
    // Many systems let anyone ping through a datagram socket.
    let open = |kind| Socket::new(domain, kind, Some(protocol));
    let socket = open(Type::RAW).or_else(|_| open(Type::DGRAM)).or_fault(Fault::Open)?;
    socket.set_broadcast(true).or_fault(Fault::Open)?;
    // A raw socket sees every reply to this machine, so ours carry a mark.
    let (mark, start) = (getrandom::u64().unwrap_or_default().to_ne_bytes(), Instant::now());
    let elapsed = || start.elapsed().as_micros() as i64;
    for host in &hosts {
        let mut echo =
            [&[request, 0, 0, 0, 0, 0, 0, 0][..], &mark, &elapsed().to_ne_bytes(), &[0; 40]]
                .concat();
        let sum = checksum(&echo);
        echo[2..4].copy_from_slice(&sum);
        if let Err(Trouble::Lisp(error)) =
            send_datagram(lisp, &socket, &echo, SocketAddr::new(*host, 0))
        {
            return Err(error.into());
        }
    }
    let (wanted, until, mut replies) = (wanted.unwrap_or(hosts.len()), after(timeout), Vec::new());
    while replies.len() < wanted && until.is_none_or(|until| Instant::now() <= until) {
        let (bytes, sender) = match next_datagram(lisp, &socket, 256, until) {
            Err(Trouble::Fault(Fault::Timeout, _)) => break,
            received => received?,
        };
        let echo = bytes.last_chunk::<64>().filter(|echo| echo[0] == reply && echo[8..16] == mark);
        let sent =
            echo.and_then(|echo| echo[16..].first_chunk()).map(|sent| i64::from_ne_bytes(*sent));
        if let (Some(sent), Some(sender)) = (sent, sender.as_socket()) {
            hosts.retain(|host| *host != sender.ip());
            replies.push(Value::list([
                sender.ip().to_string().into(),
                elapsed().wrapping_sub(sent).into(),
            ]));
        }
    }
    let is_complete = replies.len() >= wanted;
    let silent = hosts
        .iter()
        .map(|host| Value::list([host.to_string().into(), Fault::Timeout.text().into()]));
    replies.extend(silent.filter(|_| lists_silent));
    Ok((replies, is_complete))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn completing_a_packet_makes_its_checksums_hold() {
        let header = [0x45, 0, 0, 31, 0, 1, 0, 0, 64, 17, 0, 0, 127, 0, 0, 1, 127, 0, 0, 2];
        let mut packet = [&header[..], &[0, 7, 0, 9, 0, 11, 0, 0], b"abc"].concat();
        assert_eq!(complete(&mut packet), Some(Ipv4Addr::new(127, 0, 0, 2)));
        assert_eq!(packet[10..12], [0x7C, 0xCA]);
        assert_eq!(checksum(&[&header[12..], &[0, 17, 0, 11], &packet[20..]].concat()), [0, 0]);
        assert_eq!(complete(&mut packet[..24]), None);
    }

    #[test]
    fn ranges_list_their_addresses() {
        assert_eq!(range("127.0.0.*").map(|all| all.len()), Some(254));
        assert_eq!(range("127.0.0.3-4"), Some(vec![[127, 0, 0, 3].into(), [127, 0, 0, 4].into()]));
        assert_eq!(range("my.host-1"), None);
    }
}

//! Names on the network, its settings, and its last error.

use std::net::{IpAddr, Ipv4Addr, SocketAddr};

use dns_lookup::{AddrInfoHints, getaddrinfo, getnameinfo, lookup_addr};

use super::sockets::network;
use crate::lisp::net::{Fault, LastFault, Net, Settings, describe};
use crate::lisp::{Args, Builtin, Kind, Result, Value};

pub(super) static BUILTINS: &[Builtin] = &[
    Builtin::new("net-error", error).outside(),
    network!("net-interface", interface),
    Builtin::new("net-ipv", version),
    network!("net-lookup", lookup),
    network!("net-service", service),
];

fn error(args: &mut Args) -> Result<Value> {
    let last = args.lisp.resource::<LastFault>().0.map(|fault| fault as i64);
    Ok(args.maybe(Args::int)?.or(last).map(describe).into())
}

fn version(args: &mut Args) -> Result<Value> {
    match args.maybe(Args::int)? {
        Some(version @ (4 | 6)) => args.lisp.use_ipv6(version == 6),
        Some(_) => return Err(Kind::InvalidParameter.into()),
        None => {}
    }
    Ok(Value::Int(if args.lisp.net_settings().ipv6 { 6 } else { 4 }))
}

fn interface(args: &mut Args) -> Net<Value> {
    let host = args.maybe(Args::string)?;
    let address = args.lisp.resolve(host.as_deref().unwrap_or_default(), 0, None)?[0].ip();
    if host.is_some() {
        args.lisp.setting_mut::<Settings>().interface =
            Some(address).filter(|it| !it.is_unspecified());
    }
    Ok(address.to_string().into())
}

fn lookup(args: &mut Args) -> Net<Value> {
    let (host, is_name) = (args.string()?, args.flag()?);
    Ok(match host.lossy().parse::<IpAddr>() {
        _ if host.is_empty() => return Err(Fault::Resolve.into()),
        Ok(address) if !is_name => {
            args.lisp.ask_resolver(None, move || Ok(lookup_addr(&address)?))?
        }
        _ => args.lisp.resolve(&host, 0, None)?[0].ip().to_string(),
    }
    .into())
}

fn service(args: &mut Args) -> Net<Value> {
    let wanted = args.required()?;
    let (socktype, flags) = match &*args.string()? {
        b"tcp" => (libc::SOCK_STREAM, libc::NI_NUMERICHOST),
        b"udp" => (libc::SOCK_DGRAM, libc::NI_NUMERICHOST | libc::NI_DGRAM),
        _ => return Err(Fault::Service.into()),
    };
    // The system answers with the number itself where it knows no name.
    let is_name = |name: &str| name.parse::<i64>().is_err();
    let found = match wanted {
        Value::Str(name) => {
            let hints = AddrInfoHints { socktype, ..AddrInfoHints::default() };
            let name = Some(name.lossy()).filter(|name| !name.is_empty() && is_name(name));
            let first = name
                .and_then(|name| getaddrinfo(None, Some(&name), Some(hints)).ok()?.next()?.ok());
            first.map(|found| Value::Int(found.sockaddr.port().into()))
        }
        port => {
            let address = SocketAddr::from((Ipv4Addr::LOCALHOST, port.to_int()? as u16));
            getnameinfo(&address, flags)
                .ok()
                .map(|it| it.1)
                .filter(|name| is_name(name))
                .map(Value::from)
        }
    };
    Ok(found.ok_or(Fault::Service)?)
}

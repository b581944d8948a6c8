//! `get-url` and its kin. A failure is a string that starts with `ERR:`.

use std::time::Duration;

use crate::lisp::net::http::{Request, Response};
use crate::lisp::net::url::Url;
use crate::lisp::net::{Fault, Net, Trouble};
use crate::lisp::os::wait::after;
use crate::lisp::{Args, Builtin, Error, Event, Interp, Kind, Result, Str, Value};

pub(super) static BUILTINS: &[Builtin] = &[
    Builtin::new("delete-url", |args| transfer(&args.string()?, Verb::Delete, args)).outside(),
    Builtin::new("get-url", |args| transfer(&args.string()?, Verb::Get, args)).outside(),
    Builtin::new("post-url", post_url).outside(),
    Builtin::new("put-url", |args| transfer(&args.string()?, Verb::Put(args.string()?), args))
        .outside(),
    Builtin::new("xfer-event", |args| args.install_handler(Event::Transfer)),
];

pub(in crate::lisp) enum Verb {
    Get,
    Delete,
    Put(Str),
    Append(Str),
    Post { body: Str, content_type: Str },
}

fn post_url(args: &mut Args) -> Result<Value> {
    let (url, body) = (args.string()?, args.string()?);
    let content_type =
        args.maybe(Args::string)?.unwrap_or_else(|| "application/x-www-form-urlencoded".into());
    transfer(&url, Verb::Post { body, content_type }, args)
}

/// Does what `verb` says. The operands that remain are `[options] [timeout [headers]]`.
fn transfer(url: &[u8], verb: Verb, args: &mut Args) -> Result<Value> {
    let outcome = exchange(url, &verb, args);
    // Why TLS failed is something that no error number tells.
    let reason = match &outcome {
        Err(Trouble::Fault(_, Some(cause))) if cause.get_ref().is_some() => format!(": {cause}"),
        _ => String::new(),
    };
    Ok(args
        .lisp
        .net_result(outcome)?
        .unwrap_or_else(|fault| format!("ERR: {}{reason}", fault.text()).into()))
}

/// The same for `read-file` and its kin, which leave the cause of a failure to `net-error`.
pub(in crate::lisp) fn transfer_or_nil(url: &[u8], verb: Verb, args: &mut Args) -> Result<Value> {
    let outcome = exchange(url, &verb, args);
    Ok(args.lisp.net_result(outcome)?.unwrap_or(Value::NIL))
}

fn exchange(url: &[u8], verb: &Verb, args: &mut Args) -> Net<Value> {
    let (options, timeout) = match args.optional()? {
        Some(Value::Str(options)) => (options.to_ascii_lowercase(), args.maybe(Args::int)?),
        timeout => (Vec::new(), timeout.map(|timeout| timeout.to_int()).transpose()?),
    };
    let has = |option: &[u8]| memchr::memmem::find(&options, option).is_some();
    let headers = args.maybe(Args::string)?;
    if let Some(name) = url.strip_prefix(b"file://") {
        return Ok(on_disk(name, verb, args.lisp)?.ok_or(Fault::File)?);
    }
    let page = headers.is_none().then_some(&b"text/html"[..]);
    let (method, body, content_type) = match verb {
        Verb::Get => ("GET", None, None),
        Verb::Delete => ("DELETE", None, None),
        Verb::Put(body) | Verb::Append(body) => ("PUT", Some(&**body), page),
        Verb::Post { body, content_type } => ("POST", Some(&**body), Some(&**content_type)),
    };
    let request = Request {
        method,
        body,
        content_type,
        headers: headers.as_deref(),
        appends: matches!(verb, Verb::Append(_)),
        head_only: has(b"header"),
        stays_put: has(b"raw"),
        is_echoed: has(b"debug"),
        until: timeout.filter(|it| *it > 0).and_then(|it| after(Duration::from_millis(it as u64))),
    };
    let Response { status_line, code, headers, body } =
        args.lisp.fetch(Url::parse(url).ok_or(Fault::BadUrl)?, request)?;
    Ok(match code {
        _ if has(b"header") => Value::string(headers),
        _ if has(b"list") => Value::list(
            [headers, body, status_line]
                .map(Value::string)
                .into_iter()
                .chain([Value::Int(code.into())]),
        ),
        204 => return Err(Fault::NoContent.into()),
        400.. => Value::string([b"ERR: ", &status_line[..], &body].concat()),
        _ => Value::string(body),
    })
}

fn on_disk(name: &[u8], verb: &Verb, lisp: &mut Interp) -> Result<Option<Value>> {
    Ok(match verb {
        Verb::Get => lisp.read_file(name)?.map(Value::string),
        Verb::Delete => {
            lisp.os_result(std::fs::remove_file(lisp.path(name))).map(|()| "file deleted".into())
        }
        Verb::Put(body) | Verb::Append(body) => {
            let written = lisp.write_file(name, body, matches!(verb, Verb::Append(_)))?;
            written.then(|| format!("{} bytes written", body.len()).into())
        }
        Verb::Post { .. } => None,
    })
}

impl Interp {
    /// Gets or puts a file for `load` or `save`, to which a failure is an error.
    pub(crate) fn transfer_file(&mut self, url: &[u8], contents: Option<Str>) -> Result<Str> {
        let kind = if contents.is_some() { Kind::SavingFile } else { Kind::AccessingFile };
        let a_minute = [Value::Int(60_000)];
        match transfer(
            url,
            contents.map_or(Verb::Get, Verb::Put),
            &mut Args::of_values(self, &a_minute),
        )? {
            Value::Str(text) if !text.starts_with(b"ERR:") => Ok(text),
            _ if kind == Kind::SavingFile => Err(Error::with(kind, Value::string(url))),
            failure => Err(Error::with(kind, failure)),
        }
    }
}

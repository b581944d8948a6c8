//! The request as scripts see it: `$GET`, `$POST`, `$FILES`, `$COOKIES`, `$BINARY` and `Request`.

use std::io::Cursor;

use http::header::{CONTENT_TYPE, COOKIE};
use http::{HeaderValue, StatusCode};
use percent_encoding::percent_encode;

use super::fields::{self, Fields};
use super::forms::{Part, Refusal, Upload};
use super::{forms, target};
use crate::lisp::builtins::Fidelity;
use crate::lisp::{Args, Builtin, Interp, Result, Sym, Value, flag};
use crate::web::app::Site;
use crate::web::app::layout::Kind;
use crate::web::library::global;
use crate::web::response::failure::refuse;
use crate::web::response::{cookies, json};
use crate::web::{Request, Response};

/// The keys of an upload, all symbols of `Request`.
const UPLOAD_KEYS: [&str; 5] = ["name", "data", "length", "filename", "type"];

static BUILTINS: &[Builtin] = &[
    Builtin::new("body", |args| Ok(Value::string(&raw_body(args.lisp)[..]))).outside(),
    Builtin::new("json", |args| read_json(args.lisp, Fidelity::BigIntegers)).outside(),
    Builtin::new("utf8-urldecode", |args| Ok(Value::string(target::decode_form(&args.string()?)))),
    Builtin::new("utf8-urlencode", url_encode),
];

pub(crate) fn install(lisp: &mut Interp) {
    for name in ["$GET", "$POST", "$FILES", "$COOKIES"] {
        let context = lisp.symbols.context_named(name.as_bytes());
        lisp.symbols.functor(context);
    }
    global(lisp, "$BINARY", Value::NIL);
    lisp.install_in("Request", fields::BUILTINS);
    let context = lisp.install_in("Request", BUILTINS);
    for key in UPLOAD_KEYS {
        let key = lisp.symbols.intern(context, key.as_bytes());
        lisp.symbols.add_flags(key, flag::KEYWORD);
    }
}

pub(super) fn raw_body(lisp: &Interp) -> bytes::Bytes {
    lisp.host.input.as_ref().map(|input| input.get_ref().clone()).unwrap_or_default()
}

/// The body's compression, if it has one.
#[derive(Default)]
struct Coding(Option<HeaderValue>);

/// The body as JSON. One that is not ends the request.
pub(super) fn read_json(lisp: &mut Interp, fidelity: Fidelity) -> Result<Value> {
    if let Some(refusal) = lisp.resource::<Coding>().0.as_ref().map(forms::unsupported) {
        return Err(refuse(lisp, *refusal));
    }
    let body = raw_body(lisp);
    let parsed = json::parse_strictly(lisp, &body, fidelity);
    // A limit that cut the reading short is no fault of the body's form.
    lisp.poll()?;
    parsed.map_err(|why| {
        let why = format!("the JSON body is malformed: {why}");
        refuse(lisp, Response::refusal(StatusCode::BAD_REQUEST, &why))
    })
}

/// With a true second operand, even letters are encoded.
fn url_encode(args: &mut Args) -> Result<Value> {
    let text = args.string()?;
    crate::lisp::memory::afford::<u8>(
        percent_encode(&text, target::COMPONENT).map(str::len).sum(),
    )?;
    if args.flag()? {
        crate::lisp::memory::afford::<[u8; 3]>(text.len())?;
        return Ok(text
            .iter()
            .map(|byte| percent_encoding::percent_encode_byte(*byte))
            .collect::<String>()
            .into());
    }
    Ok(percent_encode(&text, target::COMPONENT).to_string().into())
}

/// Stores a value under its name. A name that ends in `[]` collects a list.
fn store(lisp: &mut Interp, table: Sym, name: &[u8], value: Value) {
    let slot = lisp.hash_slot(table, name);
    match (lisp.symbols.force_mut(slot), name.ends_with(b"[]")) {
        (Some(Value::List(values)), true) => values.push(value),
        (Some(stored), true) => *stored = Value::list([value]),
        (Some(stored @ Value::Nil(_)), false) => *stored = value,
        (Some(stored), false) => {
            let replaced = (table, name.into(), std::mem::replace(stored, value));
            lisp.resource::<Fields>().replaced.push(replaced);
        }
        (None, _) => {}
    }
}

fn store_form(lisp: &mut Interp, parts: impl IntoIterator<Item = Part>) {
    let (fields, files) = (lisp.names().post, lisp.names().files);
    let mut by_field = Vec::new();
    for Part { name, data, upload } in parts {
        let Some(Upload { filename, content_type }) = upload else {
            store(lisp, fields, &name, Value::string(data));
            continue;
        };
        let (context, length) = (lisp.symbols.context_named(b"Request"), data.len());
        let values = [
            Value::string(&name[..]),
            Value::string(data),
            length.into(),
            Value::string(&filename[..]),
            content_type.into(),
        ];
        let pair = |(key, value): (&str, Value)| {
            Value::list([Value::Symbol(lisp.symbols.intern(context, key.as_bytes())), value])
        };
        let file = Value::list(UPLOAD_KEYS.into_iter().zip(values).map(pair));
        let slot = lisp.hash_slot(files, &filename);
        lisp.symbols.force(slot, file.clone());
        lisp.resource::<Fields>().uploads.push((name[..].into(), file.clone()));
        by_field.push((name, file));
    }
    // Fields come last and start afresh, so that no file's name can pose as a field.
    for (name, _) in &by_field {
        let slot = lisp.hash_slot(files, name);
        lisp.symbols.force(slot, Value::NIL);
    }
    by_field.into_iter().for_each(|(name, file)| store(lisp, files, &name, file));
}

/// Fills the tables from a request.
pub(crate) fn read(
    lisp: &mut Interp,
    site: &Site,
    request: &Request,
    query_string: &[u8],
) -> Result<(), Refusal> {
    let is_classic = site.layout.kind == Kind::Classic;
    let (page, parameters) = target::page_and_parameters(query_string);
    let table = lisp.names().get;
    if is_classic && !page.is_empty() {
        store(lisp, table, &target::decode(page), "".into());
    }
    for Part { name, data, .. } in forms::url_encoded(parameters)? {
        store(lisp, table, &name, Value::string(data));
    }
    read_cookies(lisp, request);
    lisp.host.input = Some(Cursor::new(request.body.clone()));
    if request
        .header("content-transfer-encoding")
        .is_some_and(|it| it.eq_ignore_ascii_case(b"binary"))
    {
        lisp.set_named(|it| it.binary, Value::string(&request.body[..]));
    } else if !request.body.is_empty() {
        let content_type = request.header(CONTENT_TYPE).unwrap_or_default();
        let media_type = forms::media_type(content_type);
        let is_multipart = media_type == b"multipart/form-data";
        let is_form = is_multipart
            || matches!(&media_type[..], b"application/x-www-form-urlencoded" | b"")
            || is_classic && media_type == b"text/plain";
        match forms::content_coding(request) {
            Some(coding) if is_form && !media_type.is_empty() => {
                return Err(forms::unsupported(coding));
            }
            Some(coding) => lisp.resource::<Coding>().0 = Some(coding.clone()),
            None if is_multipart => {
                store_form(lisp, forms::multipart(content_type, request.body.clone())?)
            }
            None if is_form => store_form(lisp, forms::url_encoded(&request.body)?),
            None => {}
        }
    }
    Ok(())
}

/// Makes the request one that has come without cookies.
pub(crate) fn forget_cookies(lisp: &mut Interp) {
    let members: Vec<Sym> = lisp.symbols.unordered_members(lisp.names().cookies).collect();
    for symbol in members.into_iter().chain(lisp.symbols.find(Sym::MAIN, b"HTTP_COOKIE")) {
        lisp.symbols.force(symbol, Value::NIL);
    }
    lisp.host.variables.retain(|(name, _)| **name != *b"HTTP_COOKIE");
    lisp.set_env(b"HTTP_COOKIE", None);
}

/// Of two cookies with one name, the browser sends the more specific first, and that one counts.
fn read_cookies(lisp: &mut Interp, request: &Request) {
    let headers = request.headers.get_all(COOKIE).iter();
    // Split here, since the cookie crate reads only UTF-8.
    for pair in headers.flat_map(|header| header.as_bytes().split(|byte| *byte == b';')) {
        let Some(equals) = memchr::memchr(b'=', pair) else { continue };
        let (name, value) = (pair[..equals].trim_ascii(), pair[equals + 1..].trim_ascii());
        if name.is_empty() {
            continue;
        }
        let slot = lisp.hash_slot(lisp.names().cookies, name);
        if lisp.symbols.value(slot).is_nil() {
            lisp.symbols.force(slot, Value::string(&cookies::decode(value)[..]));
        }
    }
}

//! What the fuzzer in `fuzz/` checks. Each check takes any bytes, and panics on a fault.

use std::cell::RefCell;
use std::path::Path;
use std::sync::Arc;

use http::{HeaderName, HeaderValue, Method};

use crate::db;
use crate::lisp::modules::ar;
use crate::lisp::properties::any_bytes;
use crate::web::{Request, Worker};

const FOLDER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/fuzz");

/// The check for the inputs in `fuzz/seeds/NAME`.
#[cfg_attr(test, allow(unreachable_pub))]
pub fn check_named(name: &str) -> Option<fn(&[u8])> {
    Some(match name {
        "ar" => ar::check_any,
        "document" => any_bytes::document,
        "format" => |input| any_bytes::with_values("format", input),
        "pack" => |input| any_bytes::with_values("pack", input),
        "program" => any_bytes::program,
        "reader" => any_bytes::reader,
        "request" => request,
        "sql" => db::check_any_sql,
        "template" => any_bytes::template,
        "unpack" => any_bytes::unpack,
        _ => return None,
    })
}

/// A line with the URL, lines with headers, an empty line, and the body.
fn parse_request(input: &[u8]) -> Request {
    let end = memchr::memmem::find(input, b"\n\n").unwrap_or(input.len());
    let mut lines = input[..end].split(|byte| *byte == b'\n');
    let target = [b"/", lines.next().unwrap_or_default()].concat();
    let header = |line: &[u8]| {
        let (name, value) = line.split_at(memchr::memchr(b':', line)?);
        HeaderName::from_bytes(name).ok().zip(HeaderValue::from_bytes(&value[1..]).ok())
    };
    let body = input.get(end + 2..).unwrap_or_default().to_vec();
    Request {
        method: if body.is_empty() { Method::GET } else { Method::POST },
        target,
        headers: lines.filter_map(header).collect(),
        body: body.into(),
        ..Request::default()
    }
}

/// No request makes a page fail, gets at a private file, or gets markup into a page, in either edition.
fn request(input: &[u8]) {
    thread_local!(static WORKERS: RefCell<[Worker; 2]> = ["site", "site2"].map(|name| {
        let loader = crate::cli::loader(&Path::new(FOLDER).join(name));
        Worker::new(Arc::new(loader.boot().unwrap()))
    }).into());
    let request = parse_request(input);
    WORKERS.with_borrow_mut(|workers| workers.iter_mut().for_each(|it| answer(it, &request)));
}

fn answer(worker: &mut Worker, request: &Request) {
    let response = worker.handle_or_send_asset(request);
    let mut body = Vec::new();
    response.body.write_to(&mut body).unwrap();
    assert!(!response.status.is_server_error(), "{}", response.error.unwrap());
    let holds = |bytes: &[u8], text: &str| memchr::memmem::find(bytes, text.as_bytes()).is_some();
    assert!(!holds(&body, "<private>") || !response.status.is_success());
    let is_echo = body.starts_with(b"echo:");
    assert!(!(is_echo && holds(&body, "<")));
}

#[test]
fn every_seed_and_every_past_find_passes() {
    let entries = |folder: &Path| folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
    let mut count = 0;
    for folder in entries(&Path::new(FOLDER).join("seeds")) {
        let check = check_named(folder.file_name().unwrap().to_str().unwrap()).unwrap();
        for file in entries(&folder) {
            println!("{}", file.display());
            check(&std::fs::read(file).unwrap());
            count += 1;
        }
    }
    assert!(count > 0);
}

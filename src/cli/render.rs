//! `dragonfly render`.

use std::ffi::OsString;
use std::io::Write;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::PathBuf;
use std::sync::Arc;

use http::{HeaderName, HeaderValue, Method};

use super::Failure;
use crate::web::request::forms;
use crate::web::{Request, Worker, log};

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The site: its document root, or the folder that holds site/ and config.lsp
    dir: PathBuf,
    /// A path with its query, such as /page?x=1
    url: String,
    /// Print the status and the headers first
    #[arg(short, long)]
    include: bool,
    /// The method [default: GET, or POST with a body]
    #[arg(short = 'X', long, value_parser = |name: &str| Method::try_from(&*name.to_uppercase()))]
    method: Option<Method>,
    /// A header, as 'Name: value'; may be repeated
    #[arg(short = 'H', long, value_parser = header)]
    header: Vec<(HeaderName, HeaderValue)>,
    /// The body, or @FILE, or @- for standard input; JSON if it starts with { or [, else a form
    #[arg(short = 'd', long, visible_alias = "data")]
    body: Option<OsString>,
}

fn header(line: &str) -> Result<(HeaderName, HeaderValue), &'static str> {
    let parse = |(name, value): (&str, &str)| {
        name.parse().ok().zip(HeaderValue::from_bytes(value.trim().as_bytes()).ok())
    };
    line.split_once(':').and_then(parse).ok_or("a header is written as 'Name: value'")
}

fn read_body(given: OsString) -> Result<Vec<u8>, Failure> {
    let Some(name) = given.as_bytes().strip_prefix(b"@") else { return Ok(given.into_vec()) };
    let file =
        PathBuf::from(std::ffi::OsStr::from_bytes(if name == b"-" { b"/dev/stdin" } else { name }));
    Ok(std::fs::read(&file).map_err(|error| format!("cannot read {}: {error}", file.display()))?)
}

pub(super) fn run(
    Arguments { dir, url, include, method, header, body }: Arguments,
) -> Result<(), Failure> {
    log::init();
    let method = method.unwrap_or(if body.is_some() { Method::POST } else { Method::GET });
    let body = body.map(read_body).transpose()?.unwrap_or_default();
    let request = Request::local(method, url.as_bytes(), header.into_iter().collect());
    let request = request.with_body(forms::likely_type(&body), body);
    let response =
        Worker::new(Arc::new(super::loader(&dir).boot()?)).handle_or_send_asset(&request);
    let status = response.status;
    let head = if include { response.head("HTTP/1.1 ") } else { Vec::new() };
    std::io::stdout().write_all(&head)?;
    if request.method != Method::HEAD {
        response.body.write_to(&mut std::io::stdout())?;
    }
    if status.as_u16() >= 400 {
        return Err(format!("{url} answered {status}").into());
    }
    Ok(())
}

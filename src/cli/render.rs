//! `dragonfly render`.

use std::io::Write;
use std::path::PathBuf;
use std::sync::Arc;

use http::HeaderValue;
use http::header::HOST;

use super::Failure;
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
}

pub(super) fn run(Arguments { dir, url, include }: Arguments) -> Result<(), Failure> {
    log::init();
    let app = super::loader(&dir).boot()?;
    let target = match url.split_once("://").filter(|(scheme, _)| scheme.starts_with("http")) {
        Some((_, rest)) => rest.find(['/', '?']).map_or("", |at| &rest[at..]),
        None => &url,
    };
    let mut request = Request {
        target: format!("/{}", target.trim_start_matches('/')).into(),
        ..Request::default()
    };
    request.headers.insert(HOST, HeaderValue::from_static("localhost"));
    let response = app
        .site
        .asset_response(&request)
        .unwrap_or_else(|| Worker::new(Arc::new(app)).handle(&request));
    let status = response.status;
    let head = if include { response.head("HTTP/1.1 ") } else { Vec::new() };
    std::io::stdout().write_all(&head)?;
    response.body.write_to(&mut std::io::stdout())?;
    if status.as_u16() >= 400 {
        return Err(format!("{url} answered {status}").into());
    }
    Ok(())
}

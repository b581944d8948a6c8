//! The page that dev mode shows in place of a failed one.

use std::path::Path;

use http::header::CONTENT_TYPE;
use http::{HeaderValue, StatusCode};

use super::highlight;
use crate::lisp::{Kind, Report, Span};
use crate::web::request::target;
use crate::web::{BootError, Request, Response, Site, escape};

/// Lines shown on each side of the failing one.
const CONTEXT_LINES: usize = 6;

/// The stand-in for every page while the application does not start.
pub(super) fn for_start(error: &BootError) -> Response {
    let report = match error {
        BootError::Script(report) => report.clone(),
        other => Box::new(Report::plain(Kind::User, other.to_string())),
    };
    Response {
        error: Some(report),
        ..Response::refusal(StatusCode::INTERNAL_SERVER_ERROR, "the application does not start")
    }
}

fn text(text: impl AsRef<[u8]>) -> String {
    String::from_utf8_lossy(&escape(text.as_ref())).into_owned()
}

fn place(site: &Site, span: &Span) -> String {
    let place = span.to_string();
    place.strip_prefix(&format!("{}/", site.layout.root.display())).unwrap_or(&place).to_owned()
}

fn source(site: &Site, span: &Span) -> String {
    let tags = site.tags_for(Path::new(span.source.name.as_deref().unwrap_or(".lsp")));
    let lines =
        (1_usize..).zip(highlight::lines(&span.source.text, tags.as_ref(), Some(span.offset)));
    let failing = span.line();
    let row = |(number, html): (usize, String)| {
        format!(
            r#"<li value="{number}" class="{}">{html}</li>"#,
            if number == failing { "failing" } else { "" }
        )
    };
    lines.filter(|(number, _)| number.abs_diff(failing) <= CONTEXT_LINES).map(row).collect()
}

fn rows<K: AsRef<[u8]>, V: AsRef<[u8]>>(pairs: impl Iterator<Item = (K, V)>) -> String {
    pairs.map(|(name, value)| format!("<dt>{}</dt><dd>{}</dd>", text(name), text(value))).collect()
}

/// HTML for a browser that is loading a page, and plain text for any other client.
pub(super) fn render(site: &Site, report: &Report, request: &Request, as_html: bool) -> Response {
    let suggestion = report.suggestion.as_ref().map(|name| format!("Did you mean {name}?"));
    let mut response = Response::refusal(StatusCode::INTERNAL_SERVER_ERROR, &report.to_string());
    if !as_html {
        let calls =
            report.stack.iter().map(|(call, span)| format!("  in {call} at {}", place(site, span)));
        let lines = report.span.iter().map(Span::excerpt).chain(suggestion).chain(calls);
        let details: String = lines.map(|line| line + "\n").collect();
        response.body = [response.body.bytes(), details.as_bytes()].concat().into();
        return response;
    }
    let body = (!request.body.is_empty()).then(|| (b"body".to_vec(), request.body.to_vec()));
    let field = |name: &str| match name {
        "message" => text(report.summary()),
        "suggestion" => suggestion.as_ref().map(text).unwrap_or_default(),
        "place" => report.span.as_ref().map(|span| text(place(site, span))).unwrap_or_default(),
        "source" => report.span.as_ref().map(|span| source(site, span)).unwrap_or_default(),
        "stack" => rows(report.stack.iter().map(|(call, span)| (place(site, span), call))),
        "request" => text([request.method.as_str().as_bytes(), b" ", &request.target].concat()),
        "parameters" => rows(target::pairs(target::split(&request.target).1).chain(body.clone())),
        "headers" => rows(request.headers.iter()),
        _ => include_str!("browser/style.css").to_owned(),
    };
    let pieces = include_str!("browser/error.html").split("@@").enumerate();
    response.body = pieces
        .map(|(index, piece)| if index % 2 == 0 { piece.to_owned() } else { field(piece) })
        .collect::<String>()
        .into();
    response.headers.insert(CONTENT_TYPE, HeaderValue::from_static("text/html; charset=utf-8"));
    response
}

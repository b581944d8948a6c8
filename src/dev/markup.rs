//! What the error page and the 404 page are made with.

use http::HeaderValue;
use http::header::CONTENT_TYPE;

use crate::web::{Response, Site, escape};

pub(super) fn text(text: impl AsRef<[u8]>) -> String {
    String::from_utf8_lossy(&escape(text.as_ref())).into_owned()
}

/// Each line in an element of its own.
pub(super) fn each(element: &str, lines: &[String]) -> String {
    lines.iter().map(|line| format!("<{element}>{}</{element}>", text(line))).collect()
}

pub(super) fn rows(pairs: &[(String, String)]) -> String {
    pairs
        .iter()
        .map(|(name, value)| format!("<dt>{}</dt><dd>{}</dd>", text(name), text(value)))
        .collect()
}

/// With the site's files named as within its folder.
pub(super) fn within(site: &Site, text: &str) -> String {
    text.replace(&format!("{}/", site.layout.root.display()), "")
}

/// Makes a page around `main`, with the HTML that `field` gives for each `@@name@@`.
pub(super) fn fill(response: &mut Response, main: &str, field: impl Fn(&str) -> String) {
    let piece = |(index, piece): (usize, &str)| match piece {
        _ if index % 2 == 0 => piece.to_owned(),
        "style" => [include_str!("browser/style.css"), include_str!("browser/report.css")].concat(),
        name => field(name),
    };
    let template = include_str!("browser/report.html").replace("@@main@@", main);
    response.body = template.split("@@").enumerate().map(piece).collect::<String>().into();
    response.headers.insert(CONTENT_TYPE, HeaderValue::from_static("text/html; charset=utf-8"));
}

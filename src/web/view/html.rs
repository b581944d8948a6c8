//! Helpers that print HTML, and `web-root`.

use std::time::Instant;

use super::{afford_escaping, escape, escape_into, print_value};
use crate::lisp::{Args, Builtin, Interp, Result, Value};
use crate::web::lifecycle::Current;

/// The helpers whose names a page may want for its variables.
pub(crate) const COMMON_WORDS: [&str; 6] = ["title", "image", "script", "css", "meta", "rss"];

pub(crate) static BUILTINS: &[Builtin] = &[
    Builtin::new("benchmark-result", benchmark_result).outside(),
    Builtin::new("benchmark-start", benchmark_start).outside(),
    Builtin::new("css", |args| {
        tag(
            args,
            r#"<link rel="stylesheet" type="text/css" media="{0}" href="{1}" />"#,
            [Text, Text],
        )
    }),
    Builtin::new("image", |args| {
        tag(args, r#"<img src="{1}" alt="{0}" title="{0}" />"#, [Label, Text])
    }),
    Builtin::new("link_mailto", |args| tag(args, r#"<a href="mailto:{1}">{0}</a>"#, [Label, Text])),
    Builtin::new("link_to", |args| tag(args, r#"<a href="{1}">{0}</a>"#, [Label, View])),
    Builtin::new("link_to_external", |args| {
        tag(args, r#"<a href="{1}" target="_blank" rel="noopener">{0}</a>"#, [Label, Text])
    }),
    Builtin::new("meta", |args| tag(args, r#"<meta name="{0}" content="{1}" />"#, [Text, Label])),
    Builtin::new("rss", |args| {
        tag(
            args,
            r#"<link rel="alternate" type="application/rss+xml" title="RSS" href="{0}" />"#,
            [Text],
        )
    }),
    Builtin::new("script", |args| {
        tag(args, r#"<script type="text/javascript" src="{0}"></script>"#, [Text])
    }),
    Builtin::new("title", title).outside(),
    Builtin::new("web-root", web_root),
];

/// How an operand goes into the markup.
#[derive(Clone, Copy)]
enum Operand {
    Text,
    /// Text in which well-formed entities stay.
    Label,
    /// A path below the web root.
    View,
}

use Operand::{Label, Text, View};

/// Prints `markup`, with each `{n}` replaced by an operand.
fn tag<const N: usize>(args: &mut Args, markup: &str, kinds: [Operand; N]) -> Result<Value> {
    let mut operands = Vec::new();
    for kind in kinds {
        let mut value = args.value()?;
        if let View = kind {
            value = args.lisp.call_framework(|it| it.web_root, &[value])?;
        }
        let text = if value.is_nil() { Vec::new() } else { args.lisp.plain(&value) };
        afford_escaping(&text)?;
        operands.push(if let Label = kind { escape_label(&text) } else { escape(&text) });
    }
    let mut html = Vec::new();
    for (index, piece) in markup.split(['{', '}']).enumerate() {
        args.lisp.poll()?;
        html.extend(if index % 2 == 0 {
            piece.as_bytes()
        } else {
            &operands[usize::from(piece == "1")]
        });
    }
    print_value(args.lisp, Value::string(html))
}

fn escape_label(mut text: &[u8]) -> Vec<u8> {
    let mut html = Vec::new();
    while let Some(at) = memchr::memchr(b'&', text) {
        escape_into(&mut html, &text[..at]);
        text = &text[at + 1..];
        let name = text.strip_prefix(b"#").unwrap_or(text);
        let length = name.iter().take_while(|byte| byte.is_ascii_alphanumeric()).count();
        html.extend(if length > 0 && name.get(length) == Some(&b';') {
            &b"&"[..]
        } else {
            b"&amp;"
        });
    }
    escape_into(&mut html, text);
    html
}

/// The page's name in words, then the operands.
fn title(args: &mut Args) -> Result<Value> {
    let suffix = args.concatenated()?;
    afford_escaping(&suffix)?;
    let file = args
        .lisp
        .named(|it| it.this_file)
        .as_str()
        .map(|file| file.lossy().into_owned())
        .unwrap_or_default();
    let name = std::path::Path::new(&file)
        .file_stem()
        .unwrap_or_default()
        .to_string_lossy()
        .replace('_', " ");
    let mut letters = name.chars();
    let name: String =
        letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect();
    let gap: &[u8] = if suffix.is_empty() { b"" } else { b" " };
    print_value(
        args.lisp,
        Value::string([&escape(name.as_bytes()), gap, &escape_label(&suffix)].concat()),
    )
}

/// What `DOCUMENT_ROOT` adds to `ORIGINAL_ROOT`, if anything.
pub(crate) fn subfolder(lisp: &Interp) -> Option<Vec<u8>> {
    let trimmed = |root: &[u8]| root.strip_suffix(b"/").unwrap_or(root).to_vec();
    let document = trimmed(&lisp.named_text(|it| it.document_root).ok()?);
    let added =
        document.strip_prefix(&trimmed(&lisp.named_text(|it| it.original_root).ok()?)[..])?;
    added
        .starts_with(b"/")
        .then(|| crate::web::request::target::below(b"", added))
        .map(|rest| [b"/", rest].concat())
}

fn web_root(args: &mut Args) -> Result<Value> {
    let path = Some(args.value()?)
        .filter(|path| !path.is_nil())
        .map(|path| args.lisp.plain(&path))
        .unwrap_or_default();
    let separator: &[u8] = if args.flag()? { b"/?" } else { b"/" };
    let mounted = args.lisp.resource::<Current>().cgi_base.clone();
    let base = mounted.or_else(|| subfolder(args.lisp)).unwrap_or_default();
    // Two slashes would make it a link to another host.
    let start = path.iter().take_while(|byte| matches!(byte, b'/' | b'\\' | ..=b' ')).count();
    Ok(Value::string([&base, separator, &path[start..]].concat()))
}

#[derive(Default)]
struct Stopwatch(Option<Instant>);

fn benchmark_start(args: &mut Args) -> Result<Value> {
    args.lisp.resource::<Stopwatch>().0 = Some(Instant::now());
    Ok(Value::TRUE)
}

/// The time since `benchmark-start`, or else since the request began.
fn benchmark_result(args: &mut Args) -> Result<Value> {
    let began = args.lisp.resource::<Current>().began;
    let milliseconds =
        args.lisp.resource::<Stopwatch>().0.unwrap_or(began).elapsed().as_secs_f64() * 1e3;
    print_value(
        args.lisp,
        format!(r#"<div id="dragonfly_info">Rendered in {milliseconds:.2} ms.</div>"#).into(),
    )
}

//! The page that dev mode shows in place of a failed one.

use std::path::Path;

use http::StatusCode;

use super::editor::Editor;
use super::markup::{self, each, rows, text};
use super::reference::{self, Entry};
use super::secrets::{self, Secrets};
use super::{PREFIX, highlight};
use crate::lisp::reader::Tags;
use crate::lisp::{Frame, Kind, Report, Source, Span};
use crate::web::log::Captured;
use crate::web::request::target;
use crate::web::{BootError, Request, Response, Site};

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

fn tags_of(site: &Site, source: &Source) -> Option<Tags> {
    site.tags_for(Path::new(source.name.as_deref()?))
}

fn usage(Entry { names, signature, summary, .. }: Entry) -> String {
    let piece = |(at, piece)| {
        if at % 2 == 0 { text(piece) } else { format!("<code>{}</code>", text(piece)) }
    };
    let summary: String = summary.split('`').enumerate().map(piece).collect();
    let name = percent_encoding::utf8_percent_encode(names[0], percent_encoding::NON_ALPHANUMERIC);
    format!(
        r#"<pre>{}</pre><p>{summary} <a href="{PREFIX}/reference#{name}" target="_top">An example</a></p>"#,
        text(signature)
    )
}

pub(super) struct ErrorPage<'a> {
    site: &'a Site,
    report: &'a Report,
    request: &'a Request,
    events: &'a Captured,
    secrets: Secrets,
}

impl<'a> ErrorPage<'a> {
    pub(super) fn new(
        site: &'a Site,
        report: &'a Report,
        request: &'a Request,
        events: &'a Captured,
    ) -> Self {
        let arguments = report
            .scene
            .stack
            .iter()
            .flat_map(|frame| &frame.arguments)
            .map(|(name, value)| (&**name, &**value));
        let mut known = report.scene.secrets.clone();
        if let Some(Span { source, .. }) = &report.span {
            let written = secrets::in_source(&source.text, tags_of(site, source).as_ref());
            known.extend(written.into_iter().map(|it| {
                String::from_utf8_lossy(&source.text[it.start + 1..it.end - 1]).into_owned()
            }));
        }
        let operand = report.scene.operand.iter().map(|it| (&*it.written, &*it.value));
        Self {
            site,
            report,
            request,
            events,
            secrets: Secrets::of(request, arguments.chain(operand), known),
        }
    }

    fn shown(&self, text: &str) -> String {
        markup::within(self.site, &self.secrets.mask(text))
    }

    fn all_shown(&self, lines: &[String]) -> Vec<String> {
        lines.iter().map(|line| self.shown(line)).collect()
    }

    fn pairs(&self, pairs: impl IntoIterator<Item = (String, String)>) -> Vec<(String, String)> {
        pairs
            .into_iter()
            .map(|(name, value)| (self.shown(&name), self.secrets.mask_as(&name, &value)))
            .collect()
    }

    /// The operand that is blamed, where the message does not show its value.
    fn operand(&self) -> Vec<(String, String)> {
        let scene = &self.report.scene;
        let called = scene.callee.iter().filter(|it| {
            it.symbol.is_some() && !["nil", "a function", "a context"].contains(&it.sort)
        });
        self.pairs(
            called
                .chain(&scene.operand)
                .filter(|it| it.written != it.value)
                .map(|it| (it.written.clone(), it.value.clone())),
        )
    }

    /// The failure's own line is left out, since the whole page is about it.
    fn log(&self) -> Vec<String> {
        let own = self.report.with_help();
        self.all_shown(&Vec::from_iter(
            self.events.of_kind("log").into_iter().filter(|line| !line.ends_with(&own)),
        ))
    }

    /// A recursion's calls are shown only as long as they differ.
    fn stack(&self) -> impl Iterator<Item = &Frame> {
        let is_same = |one: &Frame, other: &Frame| {
            (one.span.offset, &one.call, &one.arguments)
                == (other.span.offset, &other.call, &other.arguments)
        };
        self.report.scene.stack.chunk_by(is_same).map(|same| &same[0])
    }

    /// One line, for a problem's `detail`.
    pub(super) fn summary(&self) -> String {
        self.shown(&self.report.with_help())
    }

    /// For a client that is not loading a page.
    pub(super) fn as_text(&self) -> Response {
        let mut lines = vec![self.shown(&self.report.to_string())];
        lines.extend(self.report.span.iter().map(|span| self.shown(&span.excerpt())));
        lines
            .extend(self.all_shown(&self.report.help).into_iter().chain(super::usage(self.report)));
        lines.extend(self.operand().iter().map(|(name, value)| format!("  {name} = {value}")));
        for Frame { call, span, arguments } in self.stack() {
            lines.push(self.shown(&format!("  in {} at {span}", self.shown(call))));
            lines.extend(
                self.pairs(arguments.clone())
                    .iter()
                    .map(|(name, value)| format!("       {name} = {value}")),
            );
        }
        lines.extend(
            self.all_shown(&self.events.of_kind("sql")).iter().map(|it| format!("  SQL: {it}")),
        );
        lines.extend(self.log().iter().map(|it| format!("  log: {it}")));
        Response::refusal(StatusCode::INTERNAL_SERVER_ERROR, &lines.join("\n"))
    }

    fn link(&self, span: &Span, editor: &Editor) -> String {
        let place = text(markup::within(self.site, &span.to_string()));
        editor.url(span).map_or(place.clone(), |url| {
            format!(r#"<a href="{}" title="Open in the editor">{place}</a>"#, text(url))
        })
    }

    fn source(&self, span: &Span) -> String {
        let tags = tags_of(self.site, &span.source);
        let lines = highlight::lines(
            &span.source.text,
            tags.as_ref(),
            Some(span.offset),
            Some(&|it| self.secrets.mask(it)),
        );
        let failing = span.line();
        let row = |(number, html): (usize, String)| {
            let class = if number == failing { "failing" } else { "" };
            format!(
                r#"<li class="{class}"><span class="line">{number}</span><code>{html}</code></li>"#
            )
        };
        (1_usize..)
            .zip(lines)
            .filter(|(number, _)| number.abs_diff(failing) <= CONTEXT_LINES)
            .map(row)
            .collect()
    }

    fn frame(&self, Frame { call, span, arguments }: &Frame, editor: &Editor) -> String {
        let arguments = rows(&self.pairs(arguments.clone()));
        format!(
            "<dt>{}</dt><dd><code>{}</code><dl>{arguments}</dl></dd>",
            self.link(span, editor),
            text(self.shown(call))
        )
    }

    fn parameters(&self) -> Vec<(String, String)> {
        let Request { body, .. } = self.request;
        let other = (!body.is_empty() && !secrets::is_form(self.request))
            .then(|| ("body".to_owned(), String::from_utf8_lossy(body).into_owned()));
        self.pairs(secrets::fields(self.request).into_iter().chain(other))
    }

    pub(super) fn as_html(&self, editor: &Editor) -> Response {
        let Self { report, request, .. } = *self;
        let lossy = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        let mut response = Response::refusal(StatusCode::INTERNAL_SERVER_ERROR, "");
        markup::fill(&mut response, include_str!("browser/error.html"), |name| match name {
            "message" => text(self.shown(&report.summary())),
            "help" => each("p", &self.all_shown(&report.help)),
            "place" => report.span.iter().map(|span| self.link(span, editor)).collect(),
            "source" => report.span.iter().map(|span| self.source(span)).collect(),
            "usage" => report
                .scene
                .function
                .iter()
                .filter_map(|name| reference::find(name))
                .map(usage)
                .collect(),
            "operand" => rows(&self.operand()),
            "stack" => self.stack().map(|frame| self.frame(frame, editor)).collect(),
            "warnings" => each("li", &self.all_shown(&self.events.of_kind("warning"))),
            "sql" => each("li", &self.all_shown(&self.events.of_kind("sql"))),
            "log" => each("li", &self.log()),
            "request" => text(format!(
                "{} {}",
                request.method,
                self.shown(&lossy(target::split(&request.target).0))
            )),
            "parameters" => rows(&self.parameters()),
            "headers" => rows(
                &self.pairs(
                    request
                        .headers
                        .iter()
                        .map(|(name, value)| (name.to_string(), lossy(value.as_bytes()))),
                ),
            ),
            _ => String::new(),
        });
        response
    }
}

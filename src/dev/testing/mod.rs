//! `dragonfly test`: running a site's own tests in this process.
//!
//! A file is loaded anew for each of its tests, so what it does outside them is their set-up.

mod background;
mod client;

use std::io::Write;
use std::path::Path;
use std::sync::Arc;

use crate::db::Scratch;
use crate::lisp::{Args, Builtin, Error, Freshness, Interp, Kind, Report, Result, Sym, Value};
use crate::web::app::background::{Background, Mailbox};
use crate::web::app::layout::files_below;
use crate::web::response::json::{self, Style};
use crate::web::{Loader, Worker, library};
use client::{Client, Server};

/// How much of a value a failure shows.
const MAX_SHOWN: usize = 2000;

pub(super) static GLOBALS: &[Builtin] = &[
    Builtin::new("is", is).outside(),
    Builtin::new("mailbox", background::mailbox).outside(),
    Builtin::new("queued-jobs", background::queued_jobs).outside(),
    Builtin::new("request", client::request).outside(),
    Builtin::new("run-jobs", background::run_jobs).outside(),
    Builtin::new("test", test).outside(),
];

#[derive(Default)]
pub(crate) struct Tally {
    pub(crate) passed: usize,
    pub(crate) failed: usize,
}

/// One loading of a file, in which one test runs.
#[derive(Default)]
struct Pass {
    filter: String,
    /// How many of the tests that the filter takes have been run in earlier passes.
    skipped: usize,
    name: Option<String>,
    is_running: bool,
    has_more: bool,
    has_asserted: bool,
}

fn test(args: &mut Args) -> Result<Value> {
    let mut call = args.usage("(test name body...)");
    let name = call.string("name")?.lossy().into_owned();
    let pass = call.lisp().resource::<Pass>();
    if pass.is_running {
        return Err(call.failure("a test cannot be inside another"));
    }
    match pass {
        _ if !name.contains(&pass.filter) => {}
        Pass { skipped: skipped @ 1.., .. } => *skipped -= 1,
        Pass { name: Some(_), has_more, .. } => *has_more = true,
        _ => {
            (pass.name, pass.is_running) = (Some(name), true);
            call.rest()?;
            call.lisp().resource::<Pass>().is_running = false;
        }
    }
    Ok(Value::TRUE)
}

fn shown(lisp: &Interp, value: &Value) -> String {
    let mut text = Vec::new();
    lisp.write_source(&mut text, value);
    let more = if text.len() > MAX_SHOWN { "..." } else { "" };
    format!("{}{more}", String::from_utf8_lossy(&text[..text.len().min(MAX_SHOWN)]))
}

/// JSON's `false` and `null` may be symbols in the one, and nil in the other.
fn is_equal(lisp: &Interp, value: &Value, expected: &Value) -> bool {
    let text = |it: &Value| it.as_data_list().and(json::encode(lisp, it, Style::Exact).ok());
    let plain = |it| json::without_literals(lisp, it);
    lisp.equal(value, expected)
        || text(value).is_some_and(|it| Some(it) == text(expected))
            && lisp.equal(&plain(value), &plain(expected))
}

fn is(args: &mut Args) -> Result<Value> {
    let mut call = args.usage("(is value [expected])");
    let written = call.args.written().first().cloned().unwrap_or_default();
    let (value, expected) = (call.any("value")?, call.args.optional()?);
    call.end()?;
    let lisp = call.lisp();
    let pass = lisp.resource::<Pass>();
    pass.has_asserted |= pass.is_running;
    if expected.as_ref().map_or(value.is_true(), |expected| is_equal(lisp, &value, expected)) {
        return Ok(value);
    }
    let expected = expected.map_or("anything but nil or ()".to_owned(), |it| shown(lisp, &it));
    let (written, value) = (lisp.brief(&written), shown(lisp, &value));
    Err(Error::user(format!("{written}\n      is {value}\n  wanted {expected}")).fatal())
}

/// What has come of a pass.
#[derive(Default)]
struct Outcome {
    pass: Pass,
    failure: Option<Box<Report>>,
    /// What the test has printed, and its last request.
    notes: String,
}

fn run_pass(worker: &mut Worker, server: &Server, file: &Path, pass: Pass) -> Outcome {
    let mut outcome = Outcome::default();
    outcome.failure = worker
        .run_apart(|lisp| {
            library::globals(lisp, GLOBALS);
            (*lisp.resource::<Pass>(), *lisp.resource::<Client>()) = (pass, Client::of(server));
            let result = lisp.load_file(file, Sym::MAIN, Freshness::Now);
            outcome.pass = std::mem::take(lisp.resource());
            let printed = lisp.named_text(|it| it.stdout).unwrap_or_default();
            outcome.notes =
                format!("{}\n{}", printed.lossy().trim_end(), lisp.resource::<Client>().last);
            match result {
                Err(error) if error.is_exit() => Err(Error::user(
                    "the test has ended early, by exit, a redirect or Response:fail",
                )),
                other => other?.ok_or_else(|| Error::with(Kind::AccessingFile, Value::path(file))),
            }
        })
        .err();
    outcome
}

fn explanation(report: &Report, notes: &str, file: &Path) -> String {
    let is_in_file = |span: &&crate::lisp::Span| span.source.name.as_deref() == file.to_str();
    let callers = report.scene.stack.iter().map(|frame| &frame.span).find(is_in_file);
    let caller = callers.filter(|_| !report.span.as_ref().is_some_and(|it| is_in_file(&it)));
    let lines = [
        Some(report.to_string().replace(": user error : ", ": ")),
        Some(report.help.join("\n")),
        caller.map(|span| format!("called from {span}")),
        Some(notes.trim().to_owned()),
    ];
    let lines = lines.iter().flatten().flat_map(|text| text.lines());
    lines.map(|line| format!("      {line}\n")).collect()
}

pub(super) fn is_test(file: &Path) -> bool {
    file.as_os_str().as_encoded_bytes().ends_with(b"_test.lsp")
}

fn has_tests(file: &Path) -> bool {
    let is_start = |line: &[u8]| line.trim_ascii_start().starts_with(b"(test ");
    let has_start = |text: Vec<u8>| text.split(|byte| *byte == b'\n').any(is_start);
    file.extension().is_some_and(|it| it == "lsp") && std::fs::read(file).is_ok_and(has_start)
}

/// Runs the tests whose name or file has `filter` in it, and tells `out` of each.
pub(crate) fn run(
    mut loader: Loader,
    filter: &str,
    server_url: Option<&str>,
    out: &mut impl Write,
) -> Result<Tally, Box<dyn std::error::Error>> {
    let root = loader.layout()?.framework_root();
    let (scratch, migrations) = (Scratch::create(server_url)?, root.join("migrations"));
    loader.scratch_database = Some(scratch.url.clone());
    loader.background = Background::with_mailbox();
    scratch.renew(&migrations)?;
    let app = Arc::new(loader.boot()?);
    let (server, mut worker) = (Server::start(Arc::clone(&app))?, Worker::new(app));
    let (mut tally, prefix) = (Tally::default(), format!("{}/", root.display()));
    for file in files_below(&root.join("tests")) {
        let place = file.strip_prefix(&root).unwrap_or(&file).display().to_string();
        let complaint = match (is_test(&file), has_tests(&file)) {
            (true, false) => Some("it has no (test name body...) at the start of a line"),
            (false, true) => {
                Some("its tests are not run, since its name does not end in _test.lsp")
            }
            _ => None,
        };
        complaint.into_iter().try_for_each(|why| writeln!(out, "note  {place}: {why}"))?;
        if !is_test(&file) {
            continue;
        }
        let filter = if place.contains(filter) { "" } else { filter };
        for skipped in 0.. {
            scratch.renew(&migrations)?;
            loader.background.mailbox.iter().for_each(Mailbox::clear);
            crate::plugins::cache::clear();
            let pass = Pass { filter: filter.to_owned(), skipped, ..Pass::default() };
            let Outcome { pass, failure, notes } = run_pass(&mut worker, &server, &file, pass);
            // A failure after the test has ended is the file's, and the next pass meets it again.
            let own = failure.as_ref().filter(|_| pass.is_running || pass.name.is_none());
            let title = pass.name.as_ref().map_or(place.clone(), |name| format!("{place}: {name}"));
            if let Some(report) = own {
                tally.failed += 1;
                write!(
                    out,
                    "FAIL  {title}\n{}",
                    explanation(report, &notes, &file).replace(&prefix, "")
                )?;
            } else if pass.name.is_some() {
                tally.passed += 1;
                let note = if pass.has_asserted { "" } else { " (it asserts nothing)" };
                writeln!(out, "ok    {title}{note}")?;
            }
            if pass.name.is_none() || !pass.has_more && failure.is_none() {
                break;
            }
        }
    }
    Ok(tally)
}

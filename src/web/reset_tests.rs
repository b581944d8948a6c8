//! Every request starts clean.

use std::sync::Arc;

use proptest::prelude::*;

use super::{App, Request, Worker};
use crate::lisp::{Interp, Sym, flag, memory};
use crate::testing::seeded;

/// Each line changes some state. `@` stands for a name, and `#` for a value.
const CHANGES: &str = include_str!("../../tests/reset/changes.lsp");
const NAMES: [&str; 9] =
    ["a", "Kept", "items", "first", "MAIN:b", "Kept:items", "HTTP_X_TEAM", "$GET", "Fresh"];
const VALUES: [&str; 6] = ["1", "nil", "\"text\"", "'(1 (2 3))", "(fn (x) (inc 0 x))", "Kept"];

/// What edition 2 adds to those, and to what is observed.
const CHANGES_2: &str = include_str!("../../tests/reset/changes2.lsp");
const FILES_2: [(&str, &str); 3] = [
    ("config.lsp", "(set 'DF:EDITION 2)"),
    ("views/_layout.html", include_str!("../../tests/reset/layout.html")),
    ("views/_before.lsp", "(Request:value \"visits\" (++ visits))"),
];

fn application() -> (tempfile::TempDir, Arc<App>) {
    application_with(&[])
}

fn application_with(more: &[(&str, &str)]) -> (tempfile::TempDir, Arc<App>) {
    let folder = tempfile::tempdir().unwrap();
    let files = [
        (
            "plugins-active/kept.lsp",
            "(set 'Kept:items '(1 2) 'Kept:text \"t\") (define (Kept:sum x) (inc 0 x)) (define (Kept:show) Kept:text) (new Tree 'Table)",
        ),
        (
            "views/change.html",
            "<% (dolist (line (parse (Request:body) \"\\n\")) (catch (eval-string line (if (odd? $idx) MAIN DF)) 'failed)) %>",
        ),
        ("views/observe.html", include_str!("../../tests/reset/observe.html")),
        (
            "views/names.html",
            "<% (set (sym ($GET \"s\")) 1) (new Tree (sym (string \"T\" ($GET \"s\")) MAIN)) %>ok",
        ),
    ];
    for (name, contents) in files.iter().chain(more) {
        let file = folder.path().join(name);
        std::fs::create_dir_all(file.parent().unwrap()).unwrap();
        std::fs::write(file, contents).unwrap();
    }
    let app = crate::cli::loader(folder.path()).boot().unwrap();
    (folder, Arc::new(app))
}

fn request(target: &str, body: &str) -> Request {
    let mut request =
        Request { target: target.into(), body: body.to_owned().into(), ..Request::default() };
    request.headers.insert("content-type", "text/plain".parse().unwrap());
    request
}

/// Every symbol with its flags and its value.
fn symbols(lisp: &Interp) -> Vec<String> {
    let visible = flag::PROTECTED | flag::GLOBAL | flag::MACRO | flag::CONTEXT;
    let contexts = lisp
        .symbols
        .members(Sym::MAIN)
        .into_iter()
        .filter(|it| lisp.symbols.has(*it, flag::CONTEXT));
    let describe = |symbol: Sym| {
        let mut text = lisp.plain(&crate::lisp::Value::Symbol(symbol));
        lisp.write_source(&mut text, &lisp.symbols.get(symbol));
        format!("{} {}", lisp.symbols.flags(symbol) & visible, String::from_utf8_lossy(&text))
    };
    contexts.flat_map(|context| lisp.symbols.members(context)).map(describe).collect()
}

fn observation(worker: &mut Worker) -> String {
    let response = worker.handle(&request("/observe", ""));
    assert_eq!(response.status, 200, "{:?}", response.error);
    format!("{:?} {}", response.headers, String::from_utf8_lossy(response.body.bytes()))
}

fn scripts(changes: &[&'static str]) -> impl Strategy<Value = String> + use<> {
    let lines = changes.iter().flat_map(|file| file.lines());
    let changes: Vec<&str> = lines.filter(|line| line.starts_with('(')).collect();
    let line = (
        prop::sample::select(changes),
        prop::sample::select(&NAMES[..]),
        prop::sample::select(&VALUES[..]),
    );
    let line = line.prop_map(|(change, name, value)| change.replace('@', name).replace('#', value));
    prop::collection::vec(line, 1..25).prop_map(|lines| lines.join("\n"))
}

#[test]
fn after_any_script_a_worker_is_like_a_new_one() {
    check_reset(&[], &[CHANGES]);
}

#[test]
fn so_it_is_in_edition_2() {
    check_reset(&FILES_2, &[CHANGES, CHANGES_2, CHANGES_2]);
}

fn check_reset(files: &[(&str, &str)], changes: &[&'static str]) {
    let (_folder, app) = application_with(files);
    let mut fresh = Worker::new(Arc::clone(&app));
    let (expected_symbols, expected) = (symbols(&fresh.lisp), observation(&mut fresh));
    let used = std::cell::RefCell::new(Worker::new(app));
    proptest!(seeded(300), |(script in scripts(changes), has_header: bool)| {
        let (mut used, mut change) = (used.borrow_mut(), request("/change?a=1", &script));
        change.headers.extend(has_header.then(|| (http::HeaderName::from_static("x-team"), "red".parse().unwrap())));
        used.handle(&change);
        prop_assert_eq!(&symbols(&used.lisp), &expected_symbols);
        prop_assert_eq!(&observation(&mut used), &expected);
    });
}

#[test]
fn memory_stays_flat_under_ever_new_names() {
    let (_folder, app) = application();
    let mut worker = Worker::new(app);
    let mut after = |requests: std::ops::Range<usize>| {
        for number in requests {
            let mut request = request(&format!("/names?s=s{number}&p{number}=1"), "");
            request.headers.insert(
                http::HeaderName::try_from(format!("x-{number}")).unwrap(),
                "1".parse().unwrap(),
            );
            assert_eq!(worker.handle(&request).body.bytes(), b"ok");
        }
        (worker.lisp.symbols.slots_in_use(), memory::held())
    };
    let ((early_slots, early_bytes), (late_slots, late_bytes)) =
        (after(0..2000), after(2000..200_000));
    assert_eq!(late_slots, early_slots);
    assert!(late_bytes - early_bytes < 64 << 10, "grew from {early_bytes} to {late_bytes} bytes");
}

#[test]
fn a_copy_of_a_context_owes_nothing_to_an_earlier_one() {
    let (_folder, app) = application();
    let copy = "(new Kept 'Twin) (print Twin:show)";
    // The second line is evaluated in MAIN.
    let pages = [format!("\n{copy}"), format!("\n(delete 'Kept:text) {copy}")];
    let shown = |worker: &mut Worker, page: &str| {
        worker.handle(&request("/change", page)).body.bytes().to_vec()
    };
    let expected = pages.each_ref().map(|page| shown(&mut Worker::new(Arc::clone(&app)), page));
    assert_ne!(expected[0], expected[1]);
    for first in [0, 1] {
        let mut worker = Worker::new(Arc::clone(&app));
        for page in [first, 1 - first, first] {
            assert_eq!(shown(&mut worker, &pages[page]), expected[page]);
        }
    }
}

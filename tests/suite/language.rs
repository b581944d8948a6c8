//! The language. A new test is a new file in `tests/lang`; see `support::examples` for the format.

use std::collections::HashSet;

use crate::support::{examples, project, run_script, text};

/// The name and text of each file of one kind in a folder.
fn sources(folder: &str, extension: &str) -> Vec<(String, String)> {
    let paths = std::fs::read_dir(project(folder)).unwrap().map(|entry| entry.unwrap().path());
    let read = |path: std::path::PathBuf| {
        let name = path.file_name().unwrap().to_string_lossy().into_owned();
        (name, std::fs::read_to_string(path).unwrap())
    };
    paths.filter(|path| path.extension().is_some_and(|it| it == extension)).map(read).collect()
}

/// Set `EXAMPLES=name` to run only the files whose names contain it.
fn check(folder: &str, failures_in: impl Fn(&str, &str) -> Vec<String>) {
    let wanted = std::env::var("EXAMPLES").unwrap_or_default();
    let chosen = sources(folder, "lsp").into_iter().filter(|(name, _)| name.contains(&wanted));
    let failures: Vec<_> = chosen.flat_map(|(name, text)| failures_in(&name, &text)).collect();
    assert!(failures.is_empty(), "\n{}", failures.join("\n"));
}

#[test]
fn examples_give_their_results() {
    check("tests/lang", examples::failures);
}

/// These cases redefine, protect and delete things, so each line has an interpreter to itself.
#[test]
fn core_examples_give_their_results() {
    check("tests/lang/core", |name, text| {
        let cases = text.lines().enumerate().filter(|(_, line)| line.contains(";=> "));
        cases.flat_map(|(at, line)| examples::failures(name, &("\n".repeat(at) + line))).collect()
    });
}

#[test]
fn every_primitive_is_named_in_a_test() {
    let texts =
        ["tests/lang", "tests/lang/core", "tests/suite"].map(|it| sources(it, "lsp")).concat();
    // In Rust, only what follows a parenthesis can be a Lisp call.
    let rust = sources("tests/suite", "rs");
    let calls = rust.iter().flat_map(|(_, text)| text.split('(').skip(1));
    let lines = texts.iter().flat_map(|(_, text)| text.lines());
    let words: HashSet<_> = lines
        .filter(|line| !line.starts_with(';'))
        .flat_map(|line| line.split([' ', '(', ')', '\'']))
        .chain(calls.filter_map(|call| call.split([' ', ')']).next()))
        .collect();
    let listing = run_script("(dolist (s (symbols)) (if (primitive? (eval s)) (println s)))");
    let primitives = text(&listing.stdout);
    assert_eq!(primitives.lines().count(), 378);
    let untested: Vec<_> = primitives.lines().filter(|name| !words.contains(name)).collect();
    assert!(untested.is_empty(), "{untested:?}");
}

#[test]
fn an_uncaught_error_names_its_place() {
    let output = run_script("(define (half x)\n  (/ x 0))\n(half 4)\n");
    assert_eq!(
        text(&output.stdout),
        "\nERR: division by zero in function /\ncalled from user function (half 4)\n"
    );
    assert_eq!(
        text(&output.stderr),
        "script.lsp:2:3: division by zero in function /\n      (/ x 0))\n      ^\n"
    );
    assert_eq!(output.status.code(), Some(255));
}

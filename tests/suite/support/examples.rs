//! Lisp examples that state their results.
//!
//! A case is some code, then `;=> ` and, to the end of that line, the result as it would be
//! written in a program. An error is the first line of its message. What the code prints comes
//! before the result. Cases run in order, in one interpreter, in an empty folder.
//!
//! Set `EXAMPLES_BINARY=newlisp` to check the cases against another implementation.

use std::path::Path;
use std::process::Output;

use super::{BINARY, command, text};

const MARK: &str = ";=> ";
const SEPARATOR: &str = "\n~~~\n";

const RUNNER: &str = r#"
(context 'Examples)
(define (run code home)
  (if (catch (eval-string code home) 'got)
      (begin (context home) (print (1 -1 (string (list got)))))
      (print (first (parse got "\n"))))
  (print "\n~~~\n"))
(context MAIN)
"#;

struct Case<'a> {
    line: usize,
    code: String,
    expected: &'a str,
}

fn cases(source: &str) -> Vec<Case<'_>> {
    let (mut cases, mut code) = (Vec::new(), String::new());
    for (line, text) in (1..).zip(source.lines()) {
        let (more, expected) =
            text.split_once(MARK).map_or((text, None), |(code, result)| (code, Some(result)));
        code += more;
        code += "\n";
        if let Some(expected) = expected {
            cases.push(Case {
                line,
                code: std::mem::take(&mut code),
                expected: expected.trim_end(),
            });
        }
    }
    cases
}

/// Runs the cases in `source`, and describes each one that gives another result.
pub(crate) fn failures(name: &str, source: &str) -> Vec<String> {
    let binary = std::env::var("EXAMPLES_BINARY").unwrap_or_else(|_| BINARY.to_owned());
    let folder = tempfile::tempdir().unwrap();
    failures_in(name, source, |script| {
        command(&binary, folder.path()).arg(script).output().unwrap()
    })
}

/// As [`failures`], where `run` has the script that holds the cases evaluated.
pub(crate) fn failures_in(
    name: &str,
    source: &str,
    run: impl FnOnce(&Path) -> Output,
) -> Vec<String> {
    let cases = cases(source);
    assert!(!cases.is_empty(), "{name} states no results");
    let mut script = RUNNER.to_owned();
    for case in &cases {
        script +=
            &format!("(Examples:run (base64-dec [text]{}[/text]) MAIN)\n", base64(&case.code));
    }
    let script_folder = tempfile::tempdir().unwrap();
    let script_path = script_folder.path().join("examples.lsp");
    std::fs::write(&script_path, script + "(exit)").unwrap();
    let output = run(&script_path);
    let stdout = text(&output.stdout);
    let mut results = stdout.split(SEPARATOR);
    let describe = |case: &Case| {
        let got =
            results.next().map_or_else(|| text(&output.stderr), |got| got.replace('\n', "\\n"));
        let code = case.code.trim().lines().last().unwrap_or_default();
        (got.trim_end() != case.expected).then(|| {
            format!("{name}:{}: {code}\n  expected {}\n  got      {got}", case.line, case.expected)
        })
    };
    cases.iter().filter_map(describe).collect()
}

fn base64(code: &str) -> String {
    base64::Engine::encode(&base64::engine::general_purpose::STANDARD, code)
}

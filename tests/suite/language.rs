//! The language. A new test is a new file in `tests/lang`; see `support::examples` for the format.

use crate::support::{examples, project, run_script, text};

/// Set `EXAMPLES=name` to run only the files whose names contain it.
#[test]
fn examples_give_their_results() {
    let wanted = std::env::var("EXAMPLES").unwrap_or_default();
    let mut failures = Vec::new();
    for entry in std::fs::read_dir(project("tests/lang")).unwrap() {
        let path = entry.unwrap().path();
        let name = path.file_name().unwrap().to_string_lossy();
        if name.contains(&wanted) {
            failures.extend(examples::failures(&name, &std::fs::read_to_string(&path).unwrap()));
        }
    }
    assert!(failures.is_empty(), "\n{}", failures.join("\n"));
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

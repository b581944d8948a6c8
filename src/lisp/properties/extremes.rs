//! Data that is very deep, and work that is very large.

use super::{BRIEF, confined, outcome};
use crate::lisp::reader::{Position, Reader};
use crate::lisp::{Interp, Kind, Source, Value};

const DEPTH: usize = 1_000_000;

fn read(lisp: &mut Interp, text: &str) -> Value {
    let source = Source::string(text.as_bytes());
    Reader::new(&source, None, Position::default()).read(lisp).ok().flatten().unwrap()
}

#[test]
fn deep_data_is_read_printed_compared_and_dropped() {
    let lisp = &mut Interp::new();
    let text = format!("{}1{}", "('".repeat(DEPTH / 2), ")".repeat(DEPTH / 2));
    let (one, other) = (read(lisp, &text), read(lisp, &text));
    assert!(lisp.equal(&one, &other));
    assert!(lisp.plain(&one) == text.as_bytes());
}

#[test]
fn deep_code_is_evaluated_and_dropped() {
    let lisp = &mut Interp::new();
    let code = read(lisp, &format!("{}0{}", "(+ 1 ".repeat(DEPTH), ")".repeat(DEPTH)));
    assert_eq!(lisp.eval(&code).ok().and_then(|sum| sum.as_int()), Some(DEPTH as i64));
}

#[test]
fn runaways_stop_at_the_limits() {
    for code in include_str!("runaways.lsp").lines().skip(1) {
        let ending = confined(BRIEF, |lisp| {
            let result = lisp.eval_bundled(&[include_str!("shared.lsp"), code].concat());
            let result = lisp.poll().and(result);
            outcome(lisp, result)
        });
        let is_stopped = matches!(ending, Some(Err(Some(Kind::TimeLimit | Kind::NotEnoughMemory))));
        assert!(is_stopped, "{code}");
    }
}

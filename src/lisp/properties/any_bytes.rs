//! Checks of the small languages that take any bytes, for the property tests and the fuzzer alike.

use super::{AMPLE, call, confined, outcome};
use crate::lisp::reader::{Position, Reader, Tags, Template};
use crate::lisp::{Interp, Kind, Script, Source, Sym, Value};

pub(super) fn syntax() -> Template {
    Template::default()
}

/// Reads to the end or to the first error, which must have a place in the text.
fn read_all(text: &[u8], template: Option<&Template>) {
    confined(AMPLE, |lisp| {
        let source = Source::file("any.lsp", text);
        let mut reader = Reader::new(&source, template, Position::default());
        for _ in 0..=text.len() {
            match reader.read(lisp) {
                Ok(Some(form)) => assert!(outcome(lisp, Ok(form)).is_ok()),
                Ok(None) => return,
                Err(error) => {
                    let report = lisp.report(error).unwrap();
                    assert!(report.to_string().starts_with("any.lsp:"));
                    return drop(report.span.unwrap().excerpt());
                }
            }
        }
        panic!("the reader makes no progress");
    });
}

pub(crate) fn reader(text: &[u8]) {
    read_all(text, None);
}

pub(crate) fn template(text: &[u8]) {
    read_all(text, Some(&syntax()));
    read_all(text, Some(&Template { tags: Tags { is_tidy: true, ..Tags::default() }, ..syntax() }));
}

/// Whatever a program does, it ends, and its result or its error can be shown.
pub(crate) fn program(text: &[u8]) {
    confined(super::BRIEF, |lisp| {
        let result = Script::new(Source::string(text), None).run_once(lisp, Sym::MAIN, 0);
        drop(outcome(lisp, result));
    });
}

/// Calls a built-in on a text and some data. It may refuse them, but it must answer.
pub(super) fn answers(name: &str, text: &[u8], data: impl FnOnce(&mut Interp) -> Vec<Value>) {
    let answered = confined(AMPLE, |lisp| {
        let operands = [vec![Value::string(text)], data(lisp)].concat();
        let result = call(lisp, name, &operands);
        outcome(lisp, result)
    });
    assert!(!matches!(answered, Some(Err(None | Some(Kind::TimeLimit)))));
}

/// The first line is a format.
fn split_format(input: &[u8]) -> (&[u8], &[u8]) {
    memchr::memchr(b'\n', input).map_or((input, b""), |end| (&input[..end], &input[end + 1..]))
}

/// Calls a built-in on a format, and on the values that are written after it.
pub(crate) fn with_values(name: &str, input: &[u8]) {
    let (format, written) = split_format(input);
    let source = Source::string(written);
    let mut reader = Reader::new(&source, None, Position::default());
    answers(name, format, |lisp| std::iter::from_fn(|| reader.read(lisp).ok()?).collect());
}

pub(crate) fn unpack(input: &[u8]) {
    let (format, bytes) = split_format(input);
    answers("unpack", format, |_| vec![Value::string(bytes)]);
}

pub(crate) fn document(text: &[u8]) {
    answers("json-parse", text, |_| Vec::new());
    answers("xml-parse", text, |_| vec![Value::from(text.len() % 32)]);
}

//! Running scripts, with newLISP's own command line: `dragonfly FILE ARGS...` and `-e EXPR`.

use std::ffi::OsString;
use std::os::unix::ffi::OsStrExt;
use std::process::ExitCode;

use crate::lisp::reader::{Position, Reader};
use crate::lisp::{Error, Event, Freshness, Interp, Result, Source, Sym, Value};

pub(super) fn run(arguments: &[OsString]) -> ExitCode {
    let mut lisp = crate::web::interpreter();
    let all = arguments.iter().map(|argument| Value::string(argument.as_bytes()));
    lisp.symbols.force(Sym::MAIN_ARGS, Value::list(all));
    let code = run_arguments(&mut lisp, &arguments[1..])
        .map_or_else(|error| fail(&mut lisp, error), |()| 0);
    ExitCode::from(code as u8)
}

fn run_arguments(lisp: &mut Interp, arguments: &[OsString]) -> Result<()> {
    let mut arguments = arguments.iter();
    while let Some(argument) = arguments.next() {
        if argument == "-e" {
            return print_results(lisp, arguments.next().map_or(b"", |text| text.as_bytes()));
        }
        lisp.load_file(argument.as_ref(), Sym::MAIN, Freshness::Now)?;
    }
    Ok(())
}

fn print_results(lisp: &mut Interp, text: &[u8]) -> Result<()> {
    let source = Source::string(text);
    let mut reader = Reader::new(&source, None, Position::default());
    while let Some(form) = reader.read(lisp)? {
        let (result, mut line) = (lisp.eval(&form)?, Vec::new());
        lisp.write_result(&mut line, &result);
        line.push(b'\n');
        lisp.write_stdout(&line)?;
    }
    Ok(())
}

/// Reports an error that nothing caught, and gives the exit code.
fn fail(lisp: &mut Interp, error: Error) -> i32 {
    let report = match lisp.report(error) {
        Ok(report) => report,
        Err(code) => return code,
    };
    if let Some(handler) = lisp.handler(Event::Error) {
        lisp.set_handler(Event::Error, None);
        return lisp.call_named(handler, &[]).map_or_else(|error| fail(lisp, error), |_| 1);
    }
    let _ = lisp.write_stdout(&[b"\n", &report.message[..], b"\n"].concat());
    if let Some(span) = &report.span {
        eprintln!("{report}\n{}", span.excerpt());
    }
    255
}

//! `dragonfly console`: the REPL inside an application.

use std::path::Path;
use std::sync::Arc;

use super::Failure;
use super::repl::{Application, Console, Settings};
use crate::lisp::{Args, Builtin, Interp, Result, Value};
use crate::web::library::autoload;
use crate::web::response::head::Head;
use crate::web::response::output::{self, Output};
use crate::web::{Worker, log};

/// These print to the terminal while `DF:STDOUT` is nil. Code that captures a page's output, as
/// `View:string` does, makes it a string.
static PRINTING: &[Builtin] = &[
    Builtin::new("print", print),
    Builtin::new("println", |args| {
        let last = print(args)?;
        write(args.lisp, b"\n").map(|()| last)
    }),
];

fn write(lisp: &mut Interp, text: &[u8]) -> Result<()> {
    let stdout = lisp.names().stdout;
    match lisp.symbols.force_mut(stdout) {
        Some(Value::Str(page)) => page.as_mut_vec().extend_from_slice(text),
        _ => lisp.write_stdout(text)?,
    }
    lisp.poll()
}

fn print(args: &mut Args) -> Result<Value> {
    let mut last = Value::NIL;
    while let Some(value) = args.optional()? {
        let text = args.lisp.plain(&value);
        write(args.lisp, &text)?;
        last = value;
    }
    Ok(last)
}

/// Shows what has gone into the page all the same. What would end a request ends only the expression.
fn finish(lisp: &mut Interp, result: Result<Value>) -> Result<Value> {
    if let Value::Str(page) = lisp.symbols.force(lisp.names().stdout, Value::NIL) {
        lisp.write_stdout(&page)?;
    }
    let ending = lisp.resource::<Output>();
    let ends_request = ending.sends_page || ending.is_replaced();
    if !ends_request || !result.as_ref().is_err_and(|error| error.is_exit()) {
        return result;
    }
    let status = ending.take_due_failure().unwrap_or_else(|| output::take_response(lisp).status);
    *lisp.resource() = Output::default();
    *lisp.setting_mut() = Head::default();
    lisp.host.output = None;
    lisp.write_stdout(format!("; a request would end here, with {status}\n").as_bytes())?;
    Ok(Value::NIL)
}

pub(super) fn run(dir: &Path) -> Result<i32, Failure> {
    log::init();
    let app = Arc::new(super::loader(dir).boot()?);
    let greeting = format!("The application in {} is loaded.", app.site.layout.root.display());
    let settings =
        Settings { application: Some(Application { greeting, finish }), ..Settings::default() };
    let mut code = 0;
    let converse = |lisp: &mut Interp| {
        lisp.limit(None, None);
        for plugin in ["db/database", "sql"] {
            autoload::offer(lisp, plugin)?;
        }
        // No other request is here, so the debugger and `fork` may have the process.
        lisp.host.shared = false;
        (lisp.host.input, lisp.host.output) = (None, None);
        if lisp.is_original(|it| it.print) {
            lisp.install_globals(PRINTING);
        }
        lisp.set_named(|it| it.stdout, Value::NIL);
        code = Console::on_standard_input(lisp, &settings).unwrap_or(0);
        Ok(Value::NIL)
    };
    Worker::new(app).run_apart(converse).map_err(|report| report.with_help())?;
    Ok(code)
}

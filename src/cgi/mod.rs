//! The binary as a CGI program (RFC 3875): environment and standard input in, standard output out.

mod glibc;
mod install;
mod request;
mod target;

use std::cell::Cell;
use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use http::StatusCode;

use crate::web::response::Outlet;
use crate::web::{Loader, Response, log};
pub(crate) use install::install;

fn variable(name: &str) -> Option<Vec<u8>> {
    std::env::var_os(name).map(OsString::into_vec)
}

/// Whether a web server has started this process, or an ancestor of it.
pub(crate) fn is_request() -> bool {
    std::env::var_os("GATEWAY_INTERFACE").is_some()
        || variable("REQUEST_METHOD").and(variable("SCRIPT_NAME")).is_some()
}

/// Whether the request is for this binary itself, and not for a script that it is to run.
pub(crate) fn is_program(program: &Path) -> bool {
    let is_named = |name| {
        variable(name).is_some_and(|path| {
            Path::new(OsStr::from_bytes(&path)).file_name() == program.file_name()
        })
    };
    program.extension().is_some_and(|it| it == "cgi")
        || is_named("SCRIPT_FILENAME")
        || is_named("SCRIPT_NAME")
}

/// A web server passes the words of a query without `=` as arguments. They are the visitor's,
/// so nothing after the script that was asked for is kept.
pub(crate) fn drop_query_words(arguments: &mut Vec<OsString>) {
    let names =
        ["SCRIPT_FILENAME", "SCRIPT_NAME"].map(|name| std::env::var_os(name).map(PathBuf::from));
    let is_script = |argument: &OsString| {
        let name = Path::new(argument).file_name();
        name.is_some() && names.iter().flatten().any(|script| script.file_name() == name)
    };
    if let Some(script) = arguments.iter().position(is_script) {
        arguments.truncate(script + 1);
    }
}

/// The folder that holds the program, which is the site's document root.
pub(crate) fn folder(program: &Path) -> PathBuf {
    let script =
        std::env::var_os("SCRIPT_FILENAME").map_or_else(|| program.to_owned(), PathBuf::from);
    let folder = script.parent().filter(|folder| !folder.as_os_str().is_empty());
    folder.unwrap_or(Path::new(".")).to_owned()
}

/// Answers the request. Whatever fails, the server gets a well-formed response.
pub(crate) fn answer(mut loader: Loader) {
    log::init();
    // Apache's mod_unique_id gives this.
    let id = std::env::var("UNIQUE_ID").ok().filter(|id| log::is_request_id(id));
    let _within = id.map(|id| log::request_span(&id).entered());
    // The web server knows who the visitor is, but has judged only the URL's own path.
    (loader.honours_htaccess, loader.is_behind_apache) = (target::names_page_indirectly(), true);
    let sender = Rc::new(Cell::new(None));
    let started = Rc::clone(&sender);
    let mut outlet: Option<Outlet> = Some(Box::new(move |response| {
        started.set(Some(std::thread::spawn(move || send(response))));
    }));
    let run = AssertUnwindSafe(|| loader.answer_once(request::read, &mut outlet));
    let failed = || {
        let why = "the application failed; the web server's error log says why";
        Response::refusal(StatusCode::INTERNAL_SERVER_ERROR, why)
    };
    let response = match catch_unwind(run) {
        Ok(answered) => {
            answered.inspect_err(|error| tracing::error!("{error}")).unwrap_or_else(|_| failed())
        }
        Err(_) => failed(),
    };
    match sender.take() {
        // A panic there has been printed already.
        Some(sender) => drop(sender.join()),
        None => send(response),
    }
    request::discard_unread_body();
}

fn send(mut response: Response) {
    // One that is left sets no status, as the log has said, and the web server would choke on it.
    response.headers.remove("status");
    let with_body = variable("REQUEST_METHOD").is_none_or(|method| method != b"HEAD");
    match response.write_to(std::io::stdout(), "Status: ", with_body) {
        Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe => {
            tracing::error!("the response is incomplete: {error}");
        }
        _ => {}
    }
}

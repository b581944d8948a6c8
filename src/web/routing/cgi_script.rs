//! Plain CGI scripts, which use no framework and print their own headers.

use std::io::{Cursor, Read};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::time::Instant;

use http::StatusCode;

use super::probes::Probes;
use crate::lisp::{Event, Freshness, Interp, Sym, Value};
use crate::web::app::Site;
use crate::web::app::layout::Kind;
use crate::web::request::variables::Variables;
use crate::web::request::{origin, target};
use crate::web::response::cgi_output;
use crate::web::{Request, Response, lifecycle};

#[derive(Clone)]
pub(crate) struct CgiScript {
    file: PathBuf,
    /// Its URL path, and what follows that in the request's.
    url: Vec<u8>,
    path_info: Option<Vec<u8>>,
    /// It is the index of a folder that was asked for without the final slash.
    needs_slash: bool,
}

pub(crate) fn interpreter(site: &Site) -> Interp {
    let mut lisp = (site.loader.interpreter)();
    lisp.host.shared = true;
    lisp.checkpoint();
    lisp
}

pub(crate) fn names_us(file: &Path) -> bool {
    let mut head = Vec::new();
    let read = std::fs::File::open(file).and_then(|file| file.take(256).read_to_end(&mut head));
    let head = head.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(&head);
    let line =
        String::from_utf8_lossy(head.split(|byte| *byte == b'\n').next().unwrap_or_default());
    read.is_ok()
        && line.starts_with("#!")
        && (line.contains("newlisp") || line.contains("dragonfly"))
}

/// The script that a request is for, if it is for one.
pub(crate) fn locate(lisp: &mut Interp, site: &Site, request: &Request) -> Option<CgiScript> {
    let path = target::split(&request.target).0;
    let now = lisp.resource::<lifecycle::Current>().began;
    let found = lisp.cache::<Probes<Option<CgiScript>>>().get(path, now, || {
        let full = target::decode(path);
        let path = target::below(&site.settings.base, &full);
        let named = memchr::memmem::find(path, b".cgi/")
            .map(|at| at + 4)
            .or(path.ends_with(b".cgi").then_some(path.len()));
        let is_folder = path.is_empty() || path.ends_with(b"/");
        let script = match named {
            Some(end) => path[..end].to_vec(),
            None => [path, if is_folder { b"index.cgi" } else { b"/index.cgi" }].concat(),
        };
        // A classic site's index.cgi starts the old framework.
        let gives_way = site.layout.kind == Kind::Classic && script == b"index.cgi";
        Some(CgiScript {
            file: site
                .privacy
                .script(&script, ".cgi")
                .filter(|file| !gives_way && names_us(file))?,
            url: [&site.settings.base, b"/".as_slice(), &script].concat(),
            path_info: named.map(|end| path[end..].to_vec()).filter(|info| !info.is_empty()),
            needs_slash: named.is_none() && !is_folder,
        })
    });
    if found.is_some() {
        lisp.reset();
    }
    found
}

impl CgiScript {
    pub(crate) fn run(&self, lisp: &mut Interp, site: &Site, request: &Request) -> Response {
        let (path, query) = target::split(&request.target);
        let mut response = if self.needs_slash {
            let mut moved =
                Response::refusal(StatusCode::MOVED_PERMANENTLY, "a folder's URL ends in a slash");
            let ending: &[u8] = if query.is_empty() { b"/" } else { b"/?" };
            let location = [b"/", target::below(b"", path), ending, query].concat();
            moved.headers.extend(
                location.try_into().ok().map(|location| (http::header::LOCATION, location)),
            );
            moved
        } else if let Err(refusal) = origin::check(request, &site.settings.trusted_origins) {
            *refusal
        } else {
            self.prepare(lisp, site, request, query);
            self.evaluate(lisp)
        };
        response.finish();
        response
    }

    fn prepare(&self, lisp: &mut Interp, site: &Site, request: &Request, query: &[u8]) {
        let (settings, file) = (&site.settings, self.file.as_os_str().as_bytes());
        Variables::for_script(&self.url, file, self.path_info.as_deref()).apply(
            lisp,
            request,
            query.into(),
        );
        lisp.host
            .variables
            .push(("DOCUMENT_ROOT".into(), settings.document_root.as_os_str().as_bytes().into()));
        lisp.host.input = Some(Cursor::new(request.body.clone()));
        lisp.host.output = Some(Vec::new());
        lisp.symbols.force(Sym::MAIN_ARGS, Value::list(["newlisp".into(), Value::string(file)]));
        // If the folder has just gone, so has the script, and loading it says so.
        let _ =
            lisp.change_directory(self.file.parent().unwrap_or(&self.file).as_os_str().as_bytes());
        lisp.limit(settings.timeout.map(|timeout| Instant::now() + timeout), settings.memory);
    }

    fn evaluate(&self, lisp: &mut Interp) -> Response {
        let mut result = lisp.load_file(&self.file, Sym::MAIN, Freshness::Recent).map(drop);
        if let Some(handler) = lisp.handler(Event::Error) {
            result = result.or_else(|error| {
                if !error.is_catchable() {
                    return Err(error);
                }
                let _ = lisp.report(error);
                lisp.call_named(handler, &[]).map(drop)
            });
        }
        let result = result
            .or_else(|error| if error.is_exit() { Ok(()) } else { Err(error) })
            .and_then(|()| lisp.poll());
        lisp.limit(None, Some(16 << 20));
        let error = result.err().and_then(|error| lisp.report(error).ok());
        lisp.limit(None, None);
        let mut printed = lisp.host.output.take().unwrap_or_default();
        match (&error, cgi_output::take_head(&mut printed)) {
            (None, Some(head)) => return Response { body: printed.into(), ..head },
            (None, None) => {
                tracing::error!("{}: the script printed no valid CGI headers", self.file.display())
            }
            (Some(report), _) => tracing::error!("{report}"),
        }
        let refusal = Response::refusal(
            StatusCode::INTERNAL_SERVER_ERROR,
            "the script failed; the log says why",
        );
        Response { error: error.map(Box::new), ..refusal }
    }
}

//! A warm interpreter that answers one request after another, each as if in a new process.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::request::variables::Variables;
use super::response::Outlet;
use super::routing::cgi_script;
use super::{App, Request, Response, lifecycle};
use crate::db;
use crate::lisp::limits::Activity;
use crate::lisp::{Interp, Kind, Report, Result, Value};

/// Cached code pins the symbols that it names. Where ever-new files have pinned this many,
/// the interpreter is made anew.
const MAX_PINNED_GROWTH: usize = 100_000;

/// How long the framework's own work with the database may take.
const CHORE_TIME: Duration = Duration::from_secs(60);

pub(crate) struct Worker {
    app: Arc<App>,
    pub(crate) lisp: Interp,
    variables: Variables,
    initial_slots: usize,
    /// For plain CGI scripts, which run without the framework. Made on first use.
    plain: Option<Interp>,
    has_overflowed: bool,
}

impl Worker {
    pub(crate) fn new(app: Arc<App>) -> Self {
        let mut lisp = Interp::from_image(&app.image);
        let variables = Variables::new(&mut lisp, &app.site);
        lisp.checkpoint();
        lisp.symbols.marks_unset = app.site.loader.diagnoses;
        Self {
            initial_slots: lisp.symbols.slots_in_use(),
            app,
            lisp,
            variables,
            plain: None,
            has_overflowed: false,
        }
    }

    /// Tells `observer` whenever a script starts or stops waiting.
    pub(crate) fn on_activity(mut self, observer: impl Fn(Activity) + 'static) -> Self {
        self.lisp.on_activity = Some(std::rc::Rc::new(observer));
        self
    }

    pub(crate) fn app(&self) -> &Arc<App> {
        &self.app
    }

    /// Whether a page has recursed to the limit. The thread keeps those megabytes of stack until it ends.
    pub(crate) fn has_overflowed(&self) -> bool {
        self.has_overflowed
    }

    /// The whole response, however often the page flushes.
    pub(crate) fn handle(&mut self, request: &Request) -> Response {
        self.route(request, &mut None)
    }

    /// As [`Self::handle`], where no server has looked for an asset first.
    pub(crate) fn handle_or_send_asset(&mut self, request: &Request) -> Response {
        self.app.site.asset_response(request).unwrap_or_else(|| self.handle(request))
    }

    /// Runs `work` as clean as a request and with the site's plugins, but for no visitor.
    pub(crate) fn run_apart(
        &mut self,
        work: impl FnOnce(&mut Interp) -> Result<Value>,
    ) -> Result<(), Box<Report>> {
        let result = lifecycle::run_apart(&mut self.lisp, &self.app.site, &self.variables, work);
        self.lisp.reset();
        result
    }

    /// Works with the application's database for no script, on a connection from the pool.
    pub(crate) fn with_database<T>(
        &mut self,
        work: impl FnOnce(&mut db::Application) -> Result<T>,
    ) -> Result<T, String> {
        let (lisp, settings) = (&mut self.lisp, &self.app.site.settings);
        lisp.limit(Some(Instant::now() + CHORE_TIME), None);
        let folder = lisp.named_text(|it| it.framework_root).unwrap_or_default();
        let result =
            db::Application::apart(lisp, folder, settings.edition.checks_foreign_keys, work);
        lisp.reset();
        result
    }

    /// Gives the response to `outlet` as soon as there is one to send.
    pub(crate) fn respond(&mut self, request: &Request, outlet: Outlet) {
        let mut outlet = Some(outlet);
        let response = self.route(request, &mut outlet);
        if let Some(outlet) = outlet {
            outlet(response);
        }
    }

    fn route(&mut self, request: &Request, outlet: &mut Option<Outlet>) -> Response {
        let script = cgi_script::locate(&mut self.lisp, &self.app.site, request);
        self.answer(request, script, outlet, lifecycle::route)
    }

    /// Answers a request with what `page` prints, after the plugins and in place of the routes.
    pub(crate) fn run(
        &mut self,
        request: &Request,
        page: impl FnOnce(&mut Interp) -> Result<Value>,
    ) -> Response {
        self.answer(request, None, &mut None, page)
    }

    fn answer(
        &mut self,
        request: &Request,
        script: Option<cgi_script::CgiScript>,
        outlet: &mut Option<Outlet>,
        page: impl FnOnce(&mut Interp) -> Result<Value>,
    ) -> Response {
        let site = &self.app.site;
        let (lisp, response) = match script {
            Some(script) => {
                let plain = self.plain.get_or_insert_with(|| cgi_script::interpreter(site));
                plain.on_activity.clone_from(&self.lisp.on_activity);
                let response = script.run(plain, site, request);
                (plain, response)
            }
            None => {
                let response =
                    lifecycle::answer(&mut self.lisp, site, &self.variables, request, outlet, page);
                (&mut self.lisp, response)
            }
        };
        lisp.reset();
        self.has_overflowed |=
            response.error.as_ref().is_some_and(|error| error.kind == Kind::CallStackOverflow);
        if lisp.symbols.slots_in_use() > self.initial_slots + MAX_PINNED_GROWTH {
            let observer = self.lisp.on_activity.take();
            *self = Self::new(Arc::clone(&self.app));
            self.lisp.on_activity = observer;
        }
        response
    }
}

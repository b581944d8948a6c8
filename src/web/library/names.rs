//! The symbols that the framework's Rust code reads, sets and calls.
//!
//! Going through symbols is what lets a script replace any function or setting.

use crate::lisp::{Error, Interp, Kind, Result, Str, Sym, Value};

macro_rules! names {
    ($($field:ident = $context:literal $name:literal,)*) => {
        #[derive(Clone, Default)]
        pub(crate) struct Names { $(pub(crate) $field: Sym,)* }

        impl Names {
            pub(crate) fn install(lisp: &mut Interp) {
                $(let context = lisp.symbols.context_named($context.as_bytes());
                lisp.setting_mut::<Self>().$field = lisp.symbols.intern(context, $name.as_bytes());)*
                let names = lisp.names();
                lisp.shortlist = [names.stdout, names.print, names.auto_escape];
            }
        }
    };
}

names! {
    dragonfly = "MAIN" "Dragonfly",
    print = "MAIN" "print",
    colon = "MAIN" ":",
    document_root = "MAIN" "DOCUMENT_ROOT",
    original_root = "MAIN" "ORIGINAL_ROOT",
    framework_root = "MAIN" "DRAGONFLY_ROOT",
    query_string = "MAIN" "QUERY_STRING",
    request_method = "MAIN" "REQUEST_METHOD",
    page = "MAIN" "DF_PAGE",
    this_file = "MAIN" "DF_SELF",
    this_folder = "MAIN" "DF_SELF_DIR",
    get = "MAIN" "$GET",
    post = "MAIN" "$POST",
    files = "MAIN" "$FILES",
    cookies = "MAIN" "$COOKIES",
    binary = "MAIN" "$BINARY",
    stdout = "Dragonfly" "STDOUT",
    auto_escape = "Dragonfly" "AUTO_ESCAPE",
    open_tag = "Dragonfly" "OPEN_TAG",
    close_tag = "Dragonfly" "CLOSE_TAG",
    default_view = "Dragonfly" "DEFAULT_VIEW",
    view_extension = "Dragonfly" "VIEW_EXTENSION",
    views_path = "Dragonfly" "VIEWS_PATH",
    partials_path = "Dragonfly" "PARTIALS_PATH",
    resources_path = "Dragonfly" "RESOURCES_PATH",
    trigger_extensions = "Dragonfly" "STATIC_TRIGGER_EXTENSIONS",
    transformations = "Dragonfly" "STATIC_TRANSFORMATIONS",
    transformed = "Dragonfly" "_",
    view_name = "Dragonfly" "viewname",
    log_level = "Dragonfly" "LOG_LEVEL",
    log_file = "Dragonfly" "LOG_FILE_PATH",
    log_func = "Dragonfly" "log-func",
    log_err = "Dragonfly" "log-err",
    session_lifetime = "Dragonfly" "SESSION_LIFETIME",
    routes = "Dragonfly" "dragonfly-routes",
    listener = "Dragonfly" "listener",
    send_and_exit = "Dragonfly" "send-and-exit",
    display_error = "Dragonfly" "display-error",
    display_view = "Dragonfly" "display-view",
    display_file = "Dragonfly" "display-file",
    eval_template = "Dragonfly" "eval-template",
    view_path = "Dragonfly" "view-path",
    partial_path = "Dragonfly" "partial-path",
    resource_path = "Dragonfly" "resource-path",
    web_root = "Dragonfly" "web-root",
    send_headers = "Response" "send-headers",
    content_type = "Response" "content-type",
    extension_type = "Response" "extension->type",
    matches = "Route" "matches?",
    run = "Route" "run",
    static_file = "Route.Static" "file",
    script_file = "Route.CGI" "file",
    resource_file = "Route.Resource" "path",
    resource_name = "Route.Resource" "resource_name",
    resource_action = "Route.Resource" "resource_action",
    resource_id = "Route.Resource" "resource_id",
    resource_format = "Route.Resource" "response_format",
}

impl Interp {
    #[inline]
    pub(crate) fn names(&self) -> &Names {
        self.setting().expect("the framework installs its names before its functions")
    }

    /// The value of one of the framework's symbols.
    #[inline]
    pub(crate) fn named(&self, pick: impl FnOnce(&Names) -> Sym) -> Value {
        self.symbols.get(pick(self.names()))
    }

    /// The value of a setting that must be a string.
    pub(crate) fn named_text(&self, pick: impl FnOnce(&Names) -> Sym) -> Result<Str> {
        let symbol = pick(self.names());
        match self.symbols.get(symbol) {
            Value::Str(text) => Ok(text),
            _ => Err(Error::with(Kind::StringExpected, Value::Symbol(symbol))),
        }
    }

    pub(crate) fn set_named(&mut self, pick: impl FnOnce(&Names) -> Sym, value: impl Into<Value>) {
        self.symbols.force(pick(self.names()), value.into()).discard();
    }

    /// Calls a framework function, or what a script has put in its place.
    pub(crate) fn call_framework(
        &mut self,
        pick: impl FnOnce(&Names) -> Sym,
        operands: &[Value],
    ) -> Result<Value> {
        self.call_named(pick(self.names()), operands)
    }

    /// Whether a framework function is still the built-in of its name.
    pub(crate) fn is_original(&self, pick: impl FnOnce(&Names) -> Sym) -> bool {
        let symbol = pick(self.names());
        matches!(self.symbols.value(symbol), Value::Builtin(it) if it.name.as_bytes() == self.symbols.name(symbol))
    }
}

//! The built-in routes: `Route.File`, `Route.Static`, `Route.Resource` and `Route.CGI`.

pub(crate) mod cgi_script;
pub(crate) mod files;
pub(crate) mod listing;
pub(crate) mod pattern;
pub(crate) mod probes;
pub(crate) mod table;
mod trie;

use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use http::StatusCode;

use super::app::Site;
use super::app::privacy::ends_with_any_case;
use super::library::load;
use super::library::utilities::set_self;
use super::lifecycle::Current;
use super::request::target;
use super::response::failure;
use super::response::output::answer_with;
use super::routing::probes::Probes;
use super::{Edition, Response, lifecycle};
use crate::lisp::{Args, Builtin, Error, Freshness, Interp, Result, Str, Sym, Value};

/// The functions that answer a method when the URL names no action.
pub(crate) const METHODS: [&str; 5] = ["GET", "POST", "PUT", "PATCH", "DELETE"];

static STATIC: &[Builtin] = &[
    Builtin::new("matches?", static_matches).outside(),
    Builtin::new("run", static_run).outside(),
];
static RESOURCE: &[Builtin] = &[
    Builtin::new("matches?", resource_matches).outside(),
    Builtin::new("run", resource_run).outside(),
];
static SCRIPT: &[Builtin] = &[
    Builtin::new("matches?", script_matches).outside(),
    Builtin::new("run", script_run).outside(),
];

pub(crate) fn install(lisp: &mut Interp) {
    lisp.install_in("Route.Static", STATIC);
    lisp.install_in("Route.Resource", RESOURCE);
    lisp.install_in("Route.CGI", SCRIPT);
}

/// The name of a route's class.
fn class_of<'a>(lisp: &'a Interp, route: &Value) -> &'a [u8] {
    match route.as_list().and_then(|route| route.first()) {
        Some(Value::Context(class)) => lisp.symbols.name(*class),
        _ => b"",
    }
}

/// Whether a route lets `_before.lsp` run before it refuses a request from another origin.
pub(super) fn admits_by_itself(lisp: &Interp, route: &Value) -> bool {
    let is_ours =
        || matches!(class_of(lisp, route), b"Route.File" | b"Route.Static" | b"Route.Resource");
    is_ours() && Edition::of(lisp).routes_by_files
}

/// Puts `Route.File` before the other built-in routes.
pub(super) fn add_file_route(lisp: &mut Interp) -> Result<()> {
    lisp.eval_bundled("(new Class 'Route.File)")?;
    let route = Value::list([Value::Context(lisp.install_in(files::CLASS, files::BUILTINS))]);
    let mut routes = lisp.named(|it| it.routes).as_list().cloned().unwrap_or_default();
    let is_older = |it: &Value| matches!(class_of(lisp, it), b"Route.Static" | b"Route.Resource");
    if let Some(at) = routes.iter().position(is_older) {
        routes.insert(at, route);
        lisp.set_named(|it| it.routes, routes);
    }
    Ok(())
}

/// Takes out the routes that the configuration has switched off.
pub(super) fn apply_switches(lisp: &mut Interp) {
    for (switch, route) in
        [("ENABLE_STATIC_TEMPLATES", "Route.Static"), ("ENABLE_RESTFUL_HANDLER", "Route.Resource")]
    {
        let switch = lisp.symbols.intern(lisp.names().dragonfly, switch.as_bytes());
        let route = Value::list([Value::Context(lisp.symbols.context_named(route.as_bytes()))]);
        if let (false, Value::List(routes)) =
            (lisp.symbols.get(switch).is_true(), lisp.named(|it| it.routes))
        {
            let kept =
                Value::list(routes.iter().filter(|known| !lisp.equal(known, &route)).cloned());
            lisp.set_named(|it| it.routes, kept);
        }
    }
}

/// The decoded page that `QUERY_STRING` names now, unless it could lead out of a folder.
fn page(lisp: &Interp) -> Result<Option<Str>> {
    let query = lisp.named_text(|it| it.query_string)?;
    let page = target::decode(target::page_and_parameters(&query).0);
    Ok(target::is_confined(&page)
        .then(|| if page.len() == query.len() { query.clone() } else { page[..].into() }))
}

/// Asks about a file, or remembers the answer of a moment ago. `Question` keeps the answers apart.
fn probe<Question: 'static>(
    lisp: &mut Interp,
    file: &[u8],
    ask: impl FnOnce(&Site, &Path) -> bool,
) -> bool {
    struct Answers<Question>(Probes<bool>, std::marker::PhantomData<Question>);
    impl<Question> Default for Answers<Question> {
        fn default() -> Self {
            Self(Probes::default(), std::marker::PhantomData)
        }
    }
    let current = lisp.resource::<Current>();
    let (now, Some(site)) = (current.began, current.site.clone()) else { return false };
    let relative = (!file.starts_with(b"/")).then(|| lisp.path(file));
    let path = relative.as_deref().unwrap_or(Path::new(std::ffi::OsStr::from_bytes(file)));
    lisp.cache::<Answers<Question>>().0.get(path.as_os_str().as_bytes(), now, || ask(&site, path))
}

fn accept_template(lisp: &mut Interp, file: Str) -> bool {
    struct MayRender;
    let may_render =
        |site: &Site, file: &Path| site.has_code(file) && site.privacy.may_render(file);
    let found = probe::<MayRender>(lisp, &file, may_render);
    if found {
        lisp.set_named(|it| it.static_file, file);
    } else {
        tracing::debug!(target: "tried", "{}", lisp.path(&file).display());
    }
    found
}

fn in_document_root(lisp: &Interp, page: &[u8]) -> Result<Str> {
    Ok([&lisp.named_text(|it| it.document_root)?, b"/".as_slice(), page].concat().into())
}

/// The URL has passed `.htaccess`, but `/?a/b` and `/index.cgi/a/b` must not get round it.
fn is_denied(lisp: &mut Interp, page: &[u8]) -> bool {
    let Current { began, site: Some(site), is_page_in_url: false, .. } = lisp.resource() else {
        return false;
    };
    let (now, site) = (*began, site.clone());
    lisp.cache::<Probes<bool>>().get(page, now, || site.privacy.is_denied(page))
}

fn static_matches(args: &mut Args) -> Result<Value> {
    let lisp = &mut *args.lisp;
    let Some(page) = page(lisp)? else { return Ok(Value::NIL) };
    // `Privacy` looks through such folders, which Kubernetes makes.
    let names_volume = page.starts_with(b"..") || page.windows(3).any(|it| it == b"/..");
    let is_reserved = pattern::has_reserved_name(&page) && Edition::of(lisp).routes_by_files;
    if names_volume || is_reserved || is_denied(lisp, &page) {
        return Ok(Value::NIL);
    }
    let is_root = page.is_empty();
    let page = if is_root { lisp.named_text(|it| it.default_view)? } else { page };
    lisp.set_named(|it| it.transformed, page.clone());
    let triggers = lisp.named(|it| it.trigger_extensions);
    let triggers =
        triggers.as_list().into_iter().flat_map(|list| list.iter().filter_map(Value::as_str));
    if { triggers }.any(|ending| ends_with_any_case(&page, &**ending))
        && accept_template(lisp, in_document_root(lisp, &page)?)
    {
        return Ok(Value::TRUE);
    }
    let transformations =
        lisp.named(|it| it.transformations).as_list().cloned().unwrap_or_default();
    for transformation in transformations.iter() {
        // An expression that is held twice keeps its compiled code.
        let transformation = transformation.clone();
        let file = lisp.in_context(lisp.names().dragonfly, |lisp| lisp.eval(&transformation))?;
        if matches!(file, Value::Str(file) if accept_template(lisp, file.clone())) {
            return Ok(Value::TRUE);
        }
    }
    Ok((is_root && accept_template(lisp, in_document_root(lisp, b"index.html")?)).into())
}

fn static_run(args: &mut Args) -> Result<Value> {
    let lisp = &mut *args.lisp;
    let file = lisp.named_text(|it| it.static_file)?;
    if lisp.named(|it| it.view_name).is_nil() {
        lisp.set_named(|it| it.view_name, lisp.named(|it| it.transformed));
    }
    if file.ends_with(b"/index.html") && Edition::of(lisp).redirects_to_folders {
        redirect_to_folder(lisp, &file)?;
    }
    files::show_static(lisp, &file)
}

/// Sends `/docs` on to `/docs/`, where the relative links of its index work.
fn redirect_to_folder(lisp: &mut Interp, file: &[u8]) -> Result<()> {
    let (page, query) = (page(lisp)?.unwrap_or_default(), lisp.named_text(|it| it.query_string)?);
    let is_index = *in_document_root(lisp, &[&page, b"/index.html".as_slice()].concat())? == *file;
    if !is_index || page.is_empty() || page.ends_with(b"/") {
        return Ok(());
    }
    let folder = format!("{}/", percent_encoding::percent_encode(&page, target::PATH));
    let root = lisp.call_framework(|it| it.web_root, &[folder.into()])?;
    let parameters = target::page_and_parameters(&query).1;
    let location =
        [&lisp.plain(&root)[..], if parameters.is_empty() { b"" } else { b"?" }, parameters]
            .concat();
    // A 301 would turn a POST into a GET.
    let is_safe = matches!(&*lisp.named_text(|it| it.request_method)?, b"GET" | b"HEAD");
    let status =
        if is_safe { StatusCode::MOVED_PERMANENTLY } else { StatusCode::PERMANENT_REDIRECT };
    let mut moved = Response::refusal(status, "a folder's URL ends in a slash");
    moved.headers.insert(
        http::header::LOCATION,
        super::response::head::single_line(&location, "a redirect's URL")?,
    );
    Err(answer_with(lisp, moved))
}

/// The parts of `name[/action][/id][.format]`.
#[derive(Debug, PartialEq)]
struct ResourceUrl<'a> {
    name: &'a [u8],
    action: Option<&'a [u8]>,
    id: Option<&'a [u8]>,
    format: Option<&'a [u8]>,
}

pub(crate) fn is_word(part: &[u8]) -> bool {
    part.first().is_some_and(u8::is_ascii_alphabetic)
        && part.iter().all(|byte| byte.is_ascii_alphanumeric() || *byte == b'_')
}

fn decimal(digits: &[u8]) -> Option<i64> {
    std::str::from_utf8(digits).ok().filter(|_| digits.iter().all(u8::is_ascii_digit))?.parse().ok()
}

impl<'a> ResourceUrl<'a> {
    fn parse(page: &'a [u8]) -> Option<Self> {
        let mut halves = page.strip_suffix(b"/").unwrap_or(page).splitn(2, |byte| *byte == b'.');
        let mut parts = halves.next()?.split(|byte| *byte == b'/').peekable();
        let name = parts.next().filter(|name| is_word(name))?;
        let (action, id) =
            (parts.next_if(|part| is_word(part)), parts.next_if(|part| decimal(part).is_some()));
        let format = halves.next();
        let is_whole = parts.next().is_none()
            && format.is_none_or(|it| !it.is_empty() && it.iter().all(u8::is_ascii_alphabetic));
        is_whole.then_some(Self { name, action, id, format })
    }
}

/// The file of the resource that the URL names by the older rules, if there is one that follows them.
fn older_resource(lisp: &mut Interp) -> Result<Option<Str>> {
    let page = page(lisp)?.unwrap_or_default();
    ResourceUrl::parse(&page).map_or(Ok(None), |url| resource_file(lisp, url.name))
}

fn resource_file(lisp: &mut Interp, name: &[u8]) -> Result<Option<Str>> {
    struct Exists;
    let Value::Str(file) = lisp.call_framework(|it| it.resource_path, &[Value::string(name)])?
    else {
        return Ok(None);
    };
    let is_older = |lisp: &mut Interp| {
        let script = lisp.script_at(&lisp.path(&file), None, Freshness::Recent);
        script.is_ok_and(|script| table::defines_its_context(name, &script.source.text))
    };
    let is_found = probe::<Exists>(lisp, &file, Site::has_code)
        && (!Edition::of(lisp).routes_by_files || is_older(lisp));
    Ok(is_found.then_some(file))
}

fn resource_matches(args: &mut Args) -> Result<Value> {
    let lisp = &mut *args.lisp;
    let page = page(lisp)?.unwrap_or_default();
    let Some(url) = ResourceUrl::parse(&page) else { return Ok(Value::NIL) };
    let Some(file) = resource_file(lisp, url.name)? else {
        if lisp.is_diagnosing() {
            let folder = lisp.named_text(|it| it.resources_path)?;
            tracing::debug!(target: "tried", "{}/{}.lsp", lisp.path(&folder).display(), url.name.escape_ascii());
        }
        return Ok(Value::NIL);
    };
    lisp.set_named(|it| it.resource_file, file);
    lisp.set_named(|it| it.resource_name, Value::string(url.name));
    lisp.set_named(|it| it.resource_action, url.action.map(Value::string));
    lisp.set_named(|it| it.resource_id, url.id.map(Value::string));
    lisp.set_named(|it| it.resource_format, url.format.map(Value::string));
    Ok(Value::TRUE)
}

/// `bird_list` is `Resource.BirdList`.
pub(crate) fn resource_context(name: &[u8]) -> Vec<u8> {
    let mut context = Vec::with_capacity(name.len() + 9);
    context.extend(b"Resource.");
    for word in name.split(|byte| *byte == b'_') {
        context.extend(word.first().map(u8::to_ascii_uppercase).iter().chain(word.iter().skip(1)));
    }
    context
}

fn resource_run(args: &mut Args) -> Result<Value> {
    let lisp = &mut *args.lisp;
    let file = lisp.named_text(|it| it.resource_file)?;
    let name = resource_context(&lisp.named_text(|it| it.resource_name)?);
    let given = |value: Value| value.as_str().filter(|text| !text.is_empty()).cloned();
    let action = given(lisp.named(|it| it.resource_action));
    let id = given(lisp.named(|it| it.resource_id)).and_then(|id| decimal(&id));
    let operands =
        [action.clone().into(), id.into(), given(lisp.named(|it| it.resource_format)).into()];
    set_self(lisp, &file);
    files::before_older_resource(lisp)?;
    load::load_once(lisp, &lisp.path(&file), Sym::MAIN, Freshness::Recent)?;
    let Some(Value::Context(resource)) =
        lisp.symbols.find(Sym::MAIN, &name).map(|symbol| lisp.symbols.get(symbol))
    else {
        let (file, name) = (file.lossy(), name.escape_ascii());
        return Err(Error::user(format!(
            "{file} does not define the context {name}; begin it with (context '{name})"
        )));
    };
    let unanswered = || tracing::debug!(target: "unanswered", "{}", file.lossy());
    let function = |name: &[u8]| {
        lisp.symbols
            .find(resource, name)
            .filter(|it| matches!(lisp.symbols.value(*it), Value::Lambda(_)))
    };
    let handler = match &action {
        Some(action) if METHODS.iter().any(|method| method.as_bytes() == &**action) => None,
        Some(action) => function(action),
        None => {
            let method = lisp.named_text(|it| it.request_method)?;
            let method = if *method == *b"HEAD" { b"GET" } else { &*method };
            let handler = METHODS
                .iter()
                .find(|known| known.as_bytes() == method)
                .and_then(|_| function(method))
                .or_else(|| function(&name));
            let allowed =
                || METHODS.into_iter().filter(|method| function(method.as_bytes()).is_some());
            if handler.is_none() && allowed().next().is_some() {
                let allowed = allowed().collect::<Vec<_>>().join(", ").replace("GET", "GET, HEAD");
                unanswered();
                return Err(failure::refuse(lisp, method_not_allowed(&allowed)));
            }
            handler
        }
    };
    let catch_all = function(b"catch-all");
    if handler.is_none()
        && lisp.is_diagnosing()
        && catch_all.is_none_or(|it| is_default_catch_all(lisp, it))
    {
        unanswered();
    }
    match (handler, catch_all) {
        (Some(handler), _) => lisp.call_named(handler, &operands[1..]),
        (None, Some(catch_all)) => lisp.call_named(catch_all, &operands),
        (None, None) => lifecycle::show_status(lisp, StatusCode::NOT_FOUND),
    }
}

/// The one that `Resource` hands down, which answers 404.
fn is_default_catch_all(lisp: &Interp, function: Sym) -> bool {
    lisp.plain(lisp.symbols.value(function)).ends_with(b"display-error 404))")
}

fn method_not_allowed(allowed: &str) -> Response {
    let mut response = Response::refusal(
        StatusCode::METHOD_NOT_ALLOWED,
        &format!("this resource answers {allowed}"),
    );
    response.headers.extend(allowed.parse().ok().map(|allowed| (http::header::ALLOW, allowed)));
    response
}

fn script_matches(args: &mut Args) -> Result<Value> {
    let lisp = &mut *args.lisp;
    let site = lisp.resource::<Current>().site.clone();
    let file = page(lisp)?.zip(site).and_then(|(page, site)| site.privacy.script(&page, ".nl"));
    lisp.set_named(|it| it.script_file, file.as_deref().map(Value::path));
    Ok(file.is_some().into())
}

fn script_run(args: &mut Args) -> Result<Value> {
    let lisp = &mut *args.lisp;
    let file = lisp.named_text(|it| it.script_file)?;
    set_self(lisp, &file);
    load::load_once(lisp, &lisp.path(&file), Sym::MAIN, Freshness::Recent)
}

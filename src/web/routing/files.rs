//! `Route.File`: finding the view or resource whose place is the URL, and running it.

use std::borrow::Cow;
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use http::header::ALLOW;
use http::{HeaderValue, StatusCode};
use smallvec::SmallVec;

use super::listing::MAX_DEPTH;
use super::pattern::Segment;
use super::table::{Code, Kind, Route, Table};
use super::{METHODS, decimal, is_denied, older_resource, probe};
use crate::lisp::{Args, Builtin, Error, Freshness, Interp, Result, Str, Sym, Value};
use crate::web::library::utilities::set_self;
use crate::web::lifecycle::{self, Current};
use crate::web::request::{fields, target, variables};
use crate::web::response::failure::{self, Failure};
use crate::web::response::head::Head;
use crate::web::response::output::Output;
use crate::web::response::{cors, live};
use crate::web::view::layout;
use crate::web::{Site, log};

pub(super) const CLASS: &str = "Route.File";

pub(super) static BUILTINS: &[Builtin] =
    &[Builtin::new("matches?", matches).outside(), Builtin::new("run", run).outside()];

/// A URL's path, in decoded segments.
type Segments<'a> = SmallVec<[Cow<'a, [u8]>; 6]>;

struct Match {
    table: Arc<Table>,
    number: usize,
    parameters: Vec<(Str, Value)>,
}

#[derive(Default)]
struct Matched(Option<Match>);

/// The page that `QUERY_STRING` names now, still encoded. Only the URL itself tells `%2F` from `/`.
fn encoded_page(lisp: &mut Interp) -> Result<Str> {
    let query = lisp.named_text(|it| it.query_string)?;
    let page = target::page_and_parameters(&query).0;
    let as_sent = lisp.resource::<Current>().path_with_encoded_slash.as_deref();
    Ok(match as_sent.filter(|path| target::decode(path) == target::decode(page)) {
        Some(path) => path.into(),
        None if page.len() == query.len() => query.clone(),
        None => page.into(),
    })
}

/// `None` for a path that no route may have: a parameter is text, and cannot lead out of a folder.
fn segments(page: &[u8]) -> Option<Segments<'_>> {
    let is_fit = |segment: &Cow<[u8]>| {
        let climbs = segment.split(|byte| b"/\\".contains(byte)).any(|part| part == b"..");
        !matches!(**segment, [] | [b'.'])
            && !climbs
            && !segment.contains(&0)
            && std::str::from_utf8(segment).is_ok()
    };
    let parts = page.strip_suffix(b"/").unwrap_or(page).split(|byte| *byte == b'/');
    parts.map(|part| Some(target::decode(part)).filter(is_fit)).collect()
}

fn parameters(route: &Route, path: &Segments) -> Vec<(Str, Value)> {
    let parameter = |(at, segment): (usize, &Segment)| {
        let value = match segment {
            Segment::Integer(_) => decimal(&path[at]).into(),
            Segment::Rest(_) => Value::string(path[at..].join(&b'/')),
            _ => Value::string(&*path[at]),
        };
        (segment.parameter().unwrap_or_default().into(), value)
    };
    let named = route.pattern.0.iter().enumerate().filter(|(_, it)| it.parameter().is_some());
    named.map(parameter).collect()
}

fn find(lisp: &mut Interp, site: &Site) -> Result<Option<Match>> {
    let page = encoded_page(lisp)?;
    let is_root = page.is_empty();
    let page = if is_root { lisp.named_text(|it| it.default_view)? } else { page };
    let Some(path) = segments(&page) else { return Ok(None) };
    let table = match &site.routes {
        Some(table) => Arc::clone(table),
        None => {
            let path: Vec<&[u8]> = path.iter().map(|segment| &**segment).collect();
            Table::for_path(&path, &site.settings, &site.privacy).map_err(Error::user)?.into()
        }
    };
    let Some(number) = table.find(&path) else { return Ok(None) };
    let route = &table.routes[number];
    let is_anothers = match &route.pattern.0[0] {
        _ if route.pattern.is_literal() => {
            route.top_level_name().is_some() && older_resource(lisp)?.is_some()
        }
        _ if is_root || is_in_document_root(lisp, &path) => true,
        Segment::Literal(_) => false,
        _ => older_resource(lisp)?.is_some(),
    };
    if is_anothers || is_denied(lisp, &target::decode(&page)) {
        return Ok(None);
    }
    Ok(Some(Match { parameters: parameters(route, &path), table, number }))
}

/// Whether the document root has a template or a script by this very name, which beats a parameter.
fn is_in_document_root(lisp: &mut Interp, path: &Segments) -> bool {
    struct HasEntry;
    struct HasPage;
    let within = |path: &Path| path.as_os_str().as_bytes().to_vec();
    let has_entry = |site: &Site, name: &Path| {
        site.settings.document_root.join(OsStr::from_bytes(&within(name)[1..])).exists()
    };
    let has_page = |site: &Site, url: &Path| {
        site.privacy
            .page(&within(url))
            .or_else(|| site.privacy.script(&within(url), ".nl"))
            .is_some()
    };
    // Asked by the first segment, ever-new URLs do not each go to the disk.
    probe::<HasEntry>(lisp, &[b"/", &*path[0]].concat(), has_entry)
        && probe::<HasPage>(lisp, &[b"/".as_slice(), &path.join(&b'/')].concat(), has_page)
}

fn matches(args: &mut Args) -> Result<Value> {
    let Some(site) = args.lisp.resource::<Current>().site.clone() else { return Ok(Value::NIL) };
    let found = find(args.lisp, &site)?;
    let is_found = found.is_some();
    args.lisp.resource::<Matched>().0 = found;
    Ok(is_found.into())
}

/// Runs a file in its context, and gives that unless the file is gone.
fn load(lisp: &mut Interp, code: &Code) -> Result<Option<Sym>> {
    let context = lisp.symbols.context_named(&code.context);
    Ok(lisp.load_file(&code.file, context, Freshness::Recent)?.map(|_| context))
}

fn run_befores(lisp: &mut Interp, befores: &[Code]) -> Result<()> {
    befores.iter().try_for_each(|code| {
        let gone = || Error::with(crate::lisp::Kind::AccessingFile, Value::path(&code.file));
        load(lisp, code)?.ok_or_else(gone)?;
        // A guard that has answered must not let the route run as well.
        let has_printed = lisp.named(|it| it.stdout).as_str().is_some_and(|it| !it.is_empty());
        if Head::refuses(lisp) || has_printed && !Head::is_html(lisp) {
            lisp.call_framework(|it| it.send_and_exit, &[])?;
        }
        Ok(())
    })
}

fn run(args: &mut Args) -> Result<Value> {
    let lisp = &mut *args.lisp;
    let Some(Match { table, number, parameters }) = lisp.resource::<Matched>().0.take() else {
        return Err(Error::user("Route.File:run follows a matches? that was true"));
    };
    let route = &table.routes[number];
    let values: Vec<Value> = parameters.iter().map(|(_, value)| value.clone()).collect();
    let file = Str::from(route.code.file.as_os_str().as_bytes());
    fields::set_parameters(lisp, parameters);
    set_self(lisp, &file);
    lisp.resource::<Output>().is_for_programs = route.kind == Kind::Resource;
    if route.kind == Kind::View && lisp.named(|it| it.view_name).is_nil() {
        lisp.set_named(|it| it.view_name, Value::string(&route.code.context[b"views/".len()..]));
    }
    run_befores(lisp, &route.befores)?;
    match route.kind {
        Kind::View => show_view(lisp, &file),
        Kind::Resource => run_resource(lisp, route, &values),
    }
}

/// Whether a view's name, without its extension, is the status of a failure.
pub(crate) fn names_failure(name: &[u8]) -> bool {
    matches!(name, [b'4' | b'5', b'0'..=b'9', b'0'..=b'9'])
}

/// Whether this is a failure's view, such as `404.html`, or a copy, such as `a.html.bak`.
fn is_no_page(lisp: &Interp, file: &[u8]) -> Result<bool> {
    let extension = lisp.named_text(|it| it.view_extension)?;
    let name = file.rsplit(|byte| *byte == b'/').next().unwrap_or(file);
    let is_status = name.strip_suffix(&*extension).is_some_and(names_failure)
        && layout::within_views(lisp, file).is_some_and(|within| within.iter().count() == 1);
    let ending = memchr::memmem::find(name, &extension).map(|at| &name[at + extension.len()..]);
    Ok(is_status || !extension.is_empty() && matches!(ending, Some([b'.', ..])))
}

fn show_view(lisp: &mut Interp, file: &Str) -> Result<Value> {
    cors::admit(lisp)?;
    if is_no_page(lisp, file)? {
        return Err(failure::fail(lisp, StatusCode::NOT_FOUND.into()));
    }
    match layout::around(lisp, file, |lisp| lifecycle::show_template(lisp, file))? {
        Value::Nil(_) => Err(failure::fail(lisp, StatusCode::NOT_FOUND.into())),
        shown => Ok(shown),
    }
}

/// Calls a resource's function with `values`, which end with the path's parameters. It is an error
/// if it names one of those in another's place.
fn call_handler(lisp: &mut Interp, route: &Route, handler: Sym, values: &[Value]) -> Result<Value> {
    let names = || route.pattern.0.iter().filter_map(Segment::parameter);
    if let Value::Lambda(function) = lisp.symbols.value(handler)
        && let Some(declared) = function.first().and_then(Value::as_list)
    {
        let declared = declared.iter().skip(values.len() - names().count());
        for (variable, given) in declared.zip(names()) {
            let Value::Symbol(variable) = variable else { continue };
            let name = lisp.symbols.name(*variable);
            if name != given.as_bytes() && names().any(|other| other.as_bytes() == name) {
                let (method, name) =
                    (lisp.symbols.name(handler).escape_ascii(), name.escape_ascii());
                let (file, all) =
                    (route.code.file.display(), names().collect::<Vec<_>>().join(" "));
                return Err(Error::user(format!(
                    "{file}: {method} would get the path's {given} as {name}; it gets all of them, in order: {all}"
                )));
            }
        }
    }
    lisp.call_named(handler, values)
}

fn run_resource(lisp: &mut Interp, route: &Route, parameters: &[Value]) -> Result<Value> {
    let code = &route.code;
    let Some(context) = load(lisp, code)? else {
        return Err(failure::fail(lisp, StatusCode::NOT_FOUND.into()));
    };
    cors::admit(lisp)?;
    if let Some(text) = live::take_message(lisp) {
        let handler = live::handler_in(lisp, context)?;
        return call_handler(lisp, route, handler, &[&[text.into()], parameters].concat());
    }
    let function = |name: &str| lisp.symbols.find_function(context, name.as_bytes());
    let method = lisp.named_text(|it| it.request_method)?;
    let known = METHODS.iter().chain(&["HEAD", "OPTIONS"]).find(|it| it.as_bytes() == &*method);
    let for_head = || function("GET").filter(|_| *method == *b"HEAD");
    if let Some(handler) = known.and_then(|method| function(method)).or_else(for_head) {
        lisp.resource::<Output>().may_be_empty = true;
        let result = call_handler(lisp, route, handler, parameters)?;
        let is_silent = || lisp.named(|it| it.stdout).as_str().is_none_or(|it| it.is_empty());
        if *method == *b"GET"
            && result.as_data_list().is_some()
            && is_silent()
            && !Head::has_status(lisp)
            && lisp.resource::<Output>().may_be_empty
        {
            let why =
                "GET gave a list but printed nothing, which is a 204; send it with Response:json";
            log::write(lisp, b"[WARNING]: ", format!("{}: {why}", code.file.display()).as_bytes());
        }
        return Ok(result);
    }
    let defined: Vec<_> = METHODS.into_iter().filter(|method| function(method).is_some()).collect();
    tracing::debug!(target: "unanswered", "{}", code.file.display());
    if defined.is_empty() {
        let (file, methods) = (code.file.display(), METHODS.join(", "));
        let why = format!(
            "{file} defines none of {methods} outside a context of its own making; if it is to have no URL, start its name with _"
        );
        log::write(lisp, b"[WARNING]: ", why.as_bytes());
        return Err(failure::fail(lisp, StatusCode::NOT_FOUND.into()));
    }
    let allowed = defined.join(", ").replace("GET", "GET, HEAD") + ", OPTIONS";
    Head::open(lisp)?.set(ALLOW.as_str().into(), HeaderValue::from_str(&allowed).ok());
    if *method == *b"OPTIONS" {
        lisp.resource::<Output>().may_be_empty = true;
        return Ok(Value::NIL);
    }
    let why = format!("this resource answers {allowed}");
    Err(failure::fail(lisp, Failure::new(StatusCode::METHOD_NOT_ALLOWED, why)))
}

fn befores_in(site: &Site, kind: Kind, folder: &Path) -> Vec<Code> {
    let unknown = Table::default();
    site.routes.as_deref().unwrap_or(&unknown).befores_in(kind, folder, &site.settings, true)
}

/// The site, if its files are routes.
fn routing_site(lisp: &mut Interp) -> Option<Arc<Site>> {
    let site = lisp.resource::<Current>().site.as_ref();
    site.filter(|site| site.settings.edition.routes_by_files).cloned()
}

/// Shows a template that `Route.Static` has found. By whatever URL it was reached, a view has its
/// `_before.lsp` and its layout.
pub(crate) fn show_static(lisp: &mut Interp, file: &Str) -> Result<Value> {
    let view = routing_site(lisp).and_then(|site| Some((layout::within_views(lisp, file)?, site)));
    let Some((view, site)) = view else {
        cors::admit(lisp)?;
        return lifecycle::show_template(lisp, file);
    };
    run_befores(lisp, &befores_in(&site, Kind::View, view.parent().unwrap_or(&view)))?;
    show_view(lisp, file)
}

/// What comes before a resource that defines its own context.
pub(super) fn before_older_resource(lisp: &mut Interp) -> Result<()> {
    if let Some(site) = routing_site(lisp) {
        lisp.resource::<Output>().is_for_programs = true;
        run_befores(lisp, &befores_in(&site, Kind::Resource, Path::new("")))?;
    }
    cors::admit(lisp)
}

/// The folder that a URL without a route lies in, as far as its literal names go.
fn nearest_folder(lisp: &mut Interp, site: &Site) -> Result<(Kind, PathBuf)> {
    let page = encoded_page(lisp)?;
    let names = page.split(|byte| *byte == b'/').take(MAX_DEPTH).map(target::decode);
    let is_name = |name: &Cow<[u8]>| {
        !matches!(**name, [] | [b'.' | b'_' | b'[', ..]) && !name.contains(&b'/')
    };
    let path: PathBuf =
        names.take_while(is_name).map(|it| OsStr::from_bytes(&it).to_owned()).collect();
    let is_from_program =
        failure::prefers_json(lisp) || variables::header(lisp, "HTTP_ORIGIN").is_some();
    let order =
        if is_from_program { [Kind::Resource, Kind::View] } else { [Kind::View, Kind::Resource] };
    let holder = |folder: &Path| {
        let has_it = |kind: &Kind| kind.folder(&site.settings).join(folder).is_dir();
        Some((order.into_iter().find(has_it)?, folder.to_owned()))
    };
    let below_top = path.ancestors().filter(|folder| !folder.as_os_str().is_empty());
    Ok({ below_top }.find_map(holder).unwrap_or((order[0], PathBuf::new())))
}

/// Runs the `_before.lsp` files that a URL without a route lies below.
pub(crate) fn before_not_found(lisp: &mut Interp) -> Result<()> {
    if let Some(site) = routing_site(lisp) {
        let (kind, folder) = nearest_folder(lisp, &site)?;
        lisp.resource::<Output>().is_for_programs =
            kind == Kind::Resource && folder.iter().count() > 0;
        run_befores(lisp, &befores_in(&site, kind, &folder))?;
    }
    cors::admit(lisp)
}

/// Whether any file that would run before this request's own function has `text` in it.
pub(crate) fn mentions(lisp: &mut Interp, text: &[u8]) -> Result<bool> {
    let Some(site) = routing_site(lisp) else { return Ok(false) };
    let on_the_way = match find(lisp, &site)? {
        Some(Match { table, number, .. }) => {
            let Route { befores, code, kind, .. } = &table.routes[number];
            befores.iter().chain((*kind == Kind::Resource).then_some(code)).cloned().collect()
        }
        None => {
            nearest_folder(lisp, &site).map(|(kind, folder)| befores_in(&site, kind, &folder))?
        }
    };
    Ok(on_the_way.iter().any(|code| {
        let script = lisp.script_at(&code.file, None, Freshness::Recent);
        script.is_ok_and(|script| memchr::memmem::find(&script.source.text, text).is_some())
    }))
}

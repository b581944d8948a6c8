//! The plugin `view`: templates with variables and layouts, from any context.

use crate::lisp::{Args, Builtin, Interp, Result, Str, Sym, Usage, Value, flag};
use crate::web::library::plugin::Plugin;
use crate::web::lifecycle::{self, Current};
use crate::web::request::target;
use crate::web::response::fingerprint;
use crate::web::response::head::Head;
use crate::web::response::output::Output;
use crate::web::view::layout;
use crate::web::view::lookup::Role;

pub(super) const PLUGIN: Plugin =
    Plugin::named("view").provides(&["View:"]).native(|lisp| _ = lisp.install_in("View", BUILTINS));

static BUILTINS: &[Builtin] = &[
    Builtin::new("asset", asset).outside(),
    Builtin::new("content", content).outside(),
    Builtin::new("layout", choose_layout).outside(),
    Builtin::new("partial", partial).outside(),
    Builtin::new("render", render).outside(),
    Builtin::new("string", string).outside(),
];

fn locate(call: &mut Usage, role: Role, name: &[u8]) -> Result<Str> {
    role.locate(call.lisp(), name)?.map_err(|why| call.failure(why))
}

fn named(call: &mut Usage, role: Role) -> Result<Str> {
    let name = call.string("name")?;
    locate(call, role, &name)
}

/// The symbol that a template means by this name.
fn variable(lisp: &mut Interp, name: &[u8]) -> Sym {
    let templates = lisp.names().dragonfly;
    let global =
        lisp.symbols.find(Sym::MAIN, name).filter(|it| lisp.symbols.has(*it, flag::GLOBAL));
    let known = lisp.symbols.find(templates, name).or(global);
    known.unwrap_or_else(|| lisp.symbols.intern(templates, name))
}

/// Runs `work` with the remaining operands as templates' variables.
fn with_variables<T>(call: &mut Usage, work: impl FnOnce(&mut Interp) -> Result<T>) -> Result<T> {
    let mut bindings = Vec::new();
    while !call.args.is_empty() {
        let name = call.get("a variable", "a quoted name such as 'article", Interp::name_in)?;
        let (symbol, value) = (variable(call.lisp(), &name), call.args.optional()?);
        if call.lisp().symbols.has(symbol, flag::PROTECTED) {
            let name = name.lossy();
            return Err(call.misuse(format_args!(
                "{name} is a built-in, a constant or a context, so it cannot be a variable"
            )));
        }
        let lacking = || call.misuse(format_args!("the variable {} has no value", name.lossy()));
        bindings.push((symbol, value.ok_or_else(lacking)?));
    }
    call.lisp().scope(|lisp| {
        bindings.into_iter().try_for_each(|(symbol, value)| lisp.symbols.bind(symbol, value))?;
        work(lisp)
    })
}

fn display(lisp: &mut Interp, file: &Str) -> Result<Value> {
    lisp.call_framework(|it| it.display_file, &[file.clone().into()])
}

/// What the printing functions give, so that `<%= %>` around one adds nothing.
fn nothing<T>(_: T) -> Value {
    "".into()
}

fn render(args: &mut Args) -> Result<Value> {
    let mut call = args.usage("(View:render name 'variable value ...)");
    let file = named(&mut call, Role::View)?;
    let shown = with_variables(&mut call, |lisp| {
        let is_page =
            lisp.resource::<Current>().site.is_some() && !lisp.resource::<Output>().is_sent;
        if is_page && Head::is_html(lisp) && !layout::is_within_view(lisp) {
            lifecycle::set_type_by_extension(lisp, &file)?;
        }
        layout::around(lisp, &file, |lisp| display(lisp, &file))
    });
    shown.map(nothing)
}

fn partial(args: &mut Args) -> Result<Value> {
    let mut call = args.usage("(View:partial name 'variable value ...)");
    let file = named(&mut call, Role::Partial)?;
    with_variables(&mut call, |lisp| display(lisp, &file)).map(nothing)
}

fn string(args: &mut Args) -> Result<Value> {
    let mut call = args.usage("(View:string name 'variable value ...)");
    let file = named(&mut call, Role::View)?;
    with_variables(&mut call, |lisp| layout::capture(lisp, |lisp| display(lisp, &file)))
        .map(Value::string)
}

fn content(args: &mut Args) -> Result<Value> {
    let mut call = args.usage("(View:content)");
    call.end()?;
    match layout::print_content(call.lisp())? {
        true => Ok(nothing(())),
        false => Err(call.failure("only a layout has a view to print")),
    }
}

fn choose_layout(args: &mut Args) -> Result<Value> {
    let mut call = args.usage("(View:layout name)");
    let name = call.get("name", "a string or nil", |_, name| match name {
        Value::Nil(_) => Some(None),
        other => other.as_str().cloned().map(Some),
    })?;
    call.end()?;
    let file = name.map(|name| locate(&mut call, Role::Layout, &name)).transpose()?;
    layout::choose(args.lisp, file);
    Ok(nothing(()))
}

fn asset(args: &mut Args) -> Result<Value> {
    let mut call = args.usage("(View:asset path)");
    let path = call.string("path")?;
    call.end()?;
    let (lisp, within) = (call.lisp(), target::below(b"", &path));
    let root = lisp.named_text(|it| it.document_root)?;
    let Current { site, began: now, .. } = lisp.resource();
    let (site, now) = (site.clone(), *now);
    let whole = lisp.path(&[&root, b"/".as_slice(), within].concat());
    let look = || {
        let file = match &site {
            Some(site) => site.privacy.asset(within),
            None => Some(whole).filter(|file| file.is_file() && target::is_confined(within)),
        };
        let file = file.ok_or_else(|| {
            format!("there is no public file {:?} in {}", path.lossy(), root.lossy())
        })?;
        fingerprint::of_file(&file)
            .map_err(|error| format!("cannot read {}: {error}", file.display()))
    };
    // Outside a request there is no moment for which the answer could be kept.
    let known = lisp.cache::<crate::web::Probes<Result<String, String>>>();
    let found = if site.is_some() { known.get(within, now, look) } else { look() };
    let fingerprint = found.map_err(|why| call.failure(why))?;
    let url = format!(
        "{}?{}{fingerprint}",
        percent_encoding::percent_encode(within, target::PATH),
        fingerprint::QUERY
    );
    args.lisp.call_framework(|it| it.web_root, &[url.into()])
}

//! Help for a failure: what has happened, and what to write instead. `check` gives the same help.

mod habits;
pub(super) mod names;
pub(super) mod reading;
pub(super) mod resources;
pub(super) mod shapes;
pub(super) mod variables;

use std::path::Path;
use std::sync::Arc;

use super::syntax::outline::{Binding, Call, Outline, Role};
use super::syntax::{self, Node, islands};
use crate::db::QuietFailure;
use crate::lisp::reader::Tags;
use crate::lisp::{Interp, Kind, Report, Sighting, Source, Span, Sym, Value};
use crate::web::library::HasPages;
use crate::web::library::{autoload, plugin};
use crate::web::view;
use names::Vocabulary;

/// A file that a failure has passed through.
struct File {
    source: Arc<Source>,
    tags: Option<Tags>,
    forms: Vec<Node>,
}

impl File {
    fn new(lisp: &Interp, source: &Arc<Source>) -> Self {
        let is_template = lisp.setting::<HasPages>().is_some()
            && source.name.as_ref().is_some_and(|name| view::is_template(Path::new(name)));
        // With tags that are unfit, no template has been read.
        let tags = is_template.then(|| view::syntax(lisp, true).ok()).flatten().map(|it| it.tags);
        Self { forms: syntax::parse(&source.text, tags.as_ref()), source: Arc::clone(source), tags }
    }

    fn outline(&self) -> Outline<'_> {
        Outline::of(&self.forms, if self.tags.is_some() { "Dragonfly" } else { "MAIN" })
    }

    fn span(&self, offset: usize) -> Span {
        Span { source: Arc::clone(&self.source), offset }
    }
}

/// The binding that is nearest to `anchor`, or else the first in a file that the request has run.
fn find_binding(
    lisp: &Interp,
    report: &Report,
    anchor: Option<&Span>,
    is_wanted: impl Fn(&Binding) -> bool,
) -> Option<(Span, Role)> {
    let page =
        lisp.setting::<HasPages>().and_then(|_| lisp.named(|it| it.this_file).as_str().cloned());
    // A page that is gone by now gives no help.
    let page = page
        .and_then(|name| Some(Source::file(&name.lossy(), &std::fs::read(lisp.path(&name)).ok()?)));
    let callers = report.scene.stack.iter().map(|frame| &frame.span);
    let mut sources: Vec<_> =
        anchor.into_iter().chain(callers).map(|span| &span.source).chain(&page).collect();
    sources.dedup_by_key(|source| source.name.clone());
    sources.into_iter().find_map(|source| {
        let (file, near) =
            (File::new(lisp, source), anchor.filter(|it| Arc::ptr_eq(&it.source, source)));
        let distance =
            |binding: &Binding| binding.start.abs_diff(near.map_or(0, |span| span.offset));
        let found = file.outline().bindings.into_iter().filter(&is_wanted).min_by_key(distance)?;
        Some((file.span(found.start), found.role))
    })
}

/// Adds help to a report, and moves it to the place of the mistake where that is another.
pub(crate) fn explain(lisp: &mut Interp, report: &mut Report) {
    if lisp.is_diagnosing() {
        report.scene.secrets = super::secrets::in_variables(lisp);
    }
    let file = report.span.as_ref().map(|span| File::new(lisp, &span.source));
    if reading::is_syntax_error(report) {
        return reading::explain(report, file.as_ref().and_then(|file| file.tags.as_ref()));
    }
    let outline = file.as_ref().map(File::outline).unwrap_or_default();
    let offset = report.span.as_ref().map(|span| span.offset);
    let call = outline.calls.iter().find(|call| Some(call.start) == offset);
    let open_island = file.as_ref().and_then(|file| {
        let (start, why) = islands::left_open(&file.source.text, file.tags.as_ref()?)?;
        (Some(start) <= offset).then(|| format!("At {}, {why}.", file.span(start)))
    });
    let slip = call
        .into_iter()
        .flat_map(|call| std::iter::once(call).chain(outline.around(call)))
        .find_map(shapes::misread);
    let help = match (report.kind, report.scene.callee.clone(), call) {
        _ if open_island.is_some() || slip.is_some() => {
            report.scene.operand = None;
            Vec::from_iter(open_island.or(slip))
        }
        (Kind::SymbolProtected, ..) => protected(lisp, report),
        (Kind::InvalidFunction, _, Some(call))
            if let Some(name) = shapes::function_passed(call) =>
        {
            let advice = Vocabulary::of(lisp).advice(
                name,
                name.prefix.as_deref().unwrap_or(&name_of(lisp, report.scene.context)),
            );
            [format!("{name} is no function.")].into_iter().chain(advice).collect()
        }
        (.., Some(call))
            if let Some(why) = report
                .scene
                .operand
                .as_ref()
                .filter(|it| it.sort == "nil")
                .and_then(|it| shapes::needs_letn(&outline, call, &it.written)) =>
        {
            vec![why]
        }
        (Kind::InvalidFunction, Some(callee), Some(call)) if is_unknown(&callee, call) => {
            Vec::from_iter(unknown_function(lisp, report, call, &outline, file.as_ref()))
        }
        (_, Some(callee), Some(call)) if !matches!(callee.sort, "a function" | "a context") => {
            not_a_function(lisp, report, &callee, call)
        }
        _ => {
            let is_own = report.scene.callee.as_ref().is_some_and(|it| it.origin.is_some());
            let is_meant = call.is_some_and(|it| it.is(&["throw-error", "die", "throw"]));
            let is_limit = matches!(
                report.kind,
                Kind::TimeLimit | Kind::NotEnoughMemory | Kind::CallStackOverflow
            );
            report.scene.function = call
                .and_then(Call::head)
                .filter(|_| !is_own && !is_meant && !is_limit)
                .map(ToString::to_string);
            wrong_operand(lisp, report, call)
        }
    };
    report.help = help;
}

/// How the function that has failed is to be called, unless the message says so itself.
pub(crate) fn usage(report: &Report) -> Option<String> {
    let is_wrong_call = report.kind.expected().is_some()
        || matches!(
            report.kind,
            Kind::MissingArgument
                | Kind::ArgumentCount
                | Kind::InvalidParameter
                | Kind::IllegalType
                | Kind::InvalidLet
        );
    let entry = super::reference::find(report.scene.function.as_ref().filter(|_| is_wrong_call)?)?;
    Some(format!("The reference has: {}", entry.signature.lines().collect::<Vec<_>>().join(" or ")))
}

/// A method that its object lacks is no symbol at all.
fn is_unknown(callee: &Sighting, call: &Call) -> bool {
    call.head().is_some() && (callee.sort == "nil" || callee.symbol.is_none())
}

fn name_of(lisp: &Interp, symbol: Sym) -> String {
    String::from_utf8_lossy(lisp.symbols.name(symbol)).into_owned()
}

fn unknown_function(
    lisp: &Interp,
    report: &Report,
    call: &Call,
    outline: &Outline,
    file: Option<&File>,
) -> Option<String> {
    let (name, symbol) = (call.head()?, report.scene.callee.as_ref()?.symbol);
    let provider =
        autoload::provider(lisp, name.prefix.as_deref().map(str::as_bytes), name.base.as_bytes());
    if let Some(number) =
        provider.filter(|it| !plugin::is_active(lisp, *it) && lisp.setting::<HasPages>().is_some())
    {
        return Some(names::activation(name, plugin::all(lisp)[number].name));
    }
    let defined =
        outline.bindings.iter().filter(|it| it.name == name && it.context == call.context);
    if let Some((binding, file)) = { defined }.min_by_key(|it| it.role != Role::Function).zip(file)
    {
        let line = file.span(binding.start).line();
        return Some(match binding.role {
            Role::Function | Role::Macro if binding.start > call.start => {
                format!(
                    "{name} is defined only further down, on line {line}. A file runs from the top, so move the definition up."
                )
            }
            Role::Parameter | Role::Local => {
                format!(
                    "{name} is bound on line {line}, but is nil now. A function does not keep the variables around it; letex writes their values in."
                )
            }
            _ => format!("{name} is set on line {line}, but is nil now."),
        });
    }
    let home = name_of(lisp, lisp.symbols.context_of(symbol?));
    Vocabulary::of(lisp).advice(name, &home)
}

/// A call of a string, a list or a number is an index, which is seldom what was meant if it fails.
fn not_a_function(
    lisp: &mut Interp,
    report: &mut Report,
    callee: &Sighting,
    call: &Call,
) -> Vec<String> {
    if let Some(why) = shapes::infix(call) {
        return vec![why];
    }
    let (sort, Some(name)) = (callee.sort, call.head()) else {
        let is_mistaken = report.kind == Kind::InvalidFunction || call.items[0].string().is_some();
        return Vec::from_iter(is_mistaken.then(|| variables::head_is_data(&call.items[0])));
    };
    if callee
        .symbol
        .is_some_and(|it| lisp.symbols.value_at_checkpoint(it).is_some_and(Value::is_function))
    {
        let is_it = |it: &Binding| it.name.base == name.base && it.role != Role::Function;
        let place = find_binding(lisp, report, report.span.as_ref(), is_it)
            .map(|(span, _)| format!(" at {span}"));
        return vec![format!(
            "{name} was a function, but has been replaced by {sort}{}. Give that variable another name.",
            place.unwrap_or_default()
        )];
    }
    vec![match report.kind {
        Kind::InvalidFunction => {
            format!("{name} is {sort}, not a function. For its value, leave the parentheses out.")
        }
        _ if sort.ends_with("list")
            && call
                .items
                .get(1)
                .is_some_and(|it| it.string().is_some() || it.unquoted().start != it.start) =>
        {
            format!(
                "{name} is {sort}, so a call of it takes an index. For a key, write (lookup key {name})."
            )
        }
        _ => format!("{name} is {sort}, so a call of it takes an index, which counts from 0."),
    }]
}

fn protected(lisp: &Interp, report: &mut Report) -> Vec<String> {
    let Some(symbol) = report.scene.operand.take().and_then(|it| it.symbol) else {
        return Vec::new();
    };
    let name = name_of(lisp, symbol);
    let anchor =
        report.scene.callee.as_ref().and_then(|it| it.origin.as_ref()).or(report.span.as_ref());
    let found = find_binding(lisp, report, anchor, |it| it.name.base == name);
    let (span, role) = found.unzip();
    report.span = span.or(report.span.take());
    vec![match lisp.symbols.value(symbol) {
        Value::Builtin(_) => variables::builtin_name(
            &name,
            role.unwrap_or(Role::Assigned),
            &name_of(lisp, report.scene.context),
        ),
        Value::Context(_) => format!(
            "{name} is the name of a context, so it cannot be a variable. Choose another name."
        ),
        _ => format!(
            "{name} is a constant. Choose another name, or change it with (constant '{name} value)."
        ),
    }]
}

fn wrong_operand(lisp: &mut Interp, report: &mut Report, call: Option<&Call>) -> Vec<String> {
    let Some(wanted) = report.kind.expected() else {
        return Vec::from_iter(variables::of_kind(report.kind).map(str::to_owned));
    };
    let (mut help, mut is_misspelt) = (Vec::new(), false);
    let is_nil = report
        .scene
        .operand
        .as_ref()
        .map_or(report.message.ends_with(b" : nil"), |it| it.sort == "nil");
    if let Some(Sighting { written, symbol, sort, value, .. }) = &report.scene.operand {
        // Any other expression may hold a value, and help is written to the log.
        let is_named = symbol.is_some();
        if written != value && (is_named || written.starts_with('(')) {
            help.push(format!(
                "{} is {sort}.",
                if is_named {
                    written.clone()
                } else {
                    format!(
                        "What {} gives",
                        written
                            .split([' ', ')'])
                            .next()
                            .unwrap_or_default()
                            .trim_start_matches('(')
                    )
                }
            ));
        }
        let is_bound = report
            .scene
            .stack
            .first()
            .is_some_and(|frame| frame.arguments.iter().any(|(name, _)| name == written));
        let meant = symbol.filter(|_| is_nil && !is_bound).and_then(|it| lisp.meant_variable(it));
        is_misspelt = meant.is_some();
        let head = call.and_then(Call::head).map_or("", |head| &head.base);
        help.extend(meant.or_else(|| {
            variables::conversion(wanted, sort, head, if is_named { written } else { "..." })
        }));
    }
    if let Some(failure) =
        lisp.resource::<QuietFailure>().0.as_ref().filter(|_| is_nil && !is_misspelt)
    {
        help.truncate(1);
        help.push(format!("A statement that fails gives nil, and one has: {failure}"));
    }
    help
}

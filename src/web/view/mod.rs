//! Templates, and the page that they print into.

pub(crate) mod html;
pub(crate) mod layout;
pub(crate) mod lookup;

use std::path::Path;

use super::app::layout::names_in;
use super::library::names::Names;
use super::{Edition, log};
use crate::lisp::reader::{Tags, Template};
use crate::lisp::{
    Args, Builtin, Error, Freshness, Interp, Kind, List, Result, Script, Source, Str, Sym, Value,
    memory, read_file,
};

/// These take the place of the language's own.
pub(super) static PRINTING: &[Builtin] = &[
    Builtin::new("print", print),
    Builtin::new("println", |args| {
        let last = print(args)?;
        with_page(args.lisp, |page| page.push(b'\n'));
        Ok(last)
    }),
];

/// The original's were functions of the context `Dragonfly`, so they got their operands evaluated.
pub(super) static CLASSIC_PRINTING: &[Builtin] = &[
    Builtin::new("print", classic_print),
    Builtin::new("println", |args| {
        classic_print(args)?;
        append(args.lisp, b"\n");
        Ok("\n".into())
    }),
];

pub(crate) static BUILTINS: &[Builtin] = &[
    Builtin::new("display-file", display_file).outside(),
    Builtin::new("display-partial", |args| {
        display(args, "partial", |it| it.partial_path, |it| it.partials_path)
    }),
    Builtin::new("display-view", |args| {
        display(args, "view", |it| it.view_path, |it| it.views_path)
    }),
    Builtin::new("eval-template", eval_template),
    Builtin::new("html-escape", html_escape),
    Builtin::new("include", include).outside(),
    Builtin::new("partial-path", |args| template_path(args, |it| it.partials_path)),
    Builtin::new("resource-path", |args| path_in(args, |it| it.resources_path, b".lsp")),
    Builtin::new("view-path", |args| template_path(args, |it| it.views_path)),
];

/// What `<%= ... %>` calls in markup.
static ECHO: Builtin = Builtin::new("print", echo);
/// What it calls elsewhere, and `<%== ... %>` too, where nil is to print as nothing.
static RAW_ECHO: Builtin = Builtin::new("print", |args| {
    let mut last = Value::NIL;
    while let Some(value) = next_printed(args)? {
        refuse_function(args, &value)?;
        last = if value.is_nil() { value } else { print_value(args.lisp, value)? };
    }
    Ok(last)
});

/// Looks at the operand last taken, and at those of a `string` that it is.
#[cold]
fn warn_of_operand(args: &mut Args, value: &Value) {
    let [written] = args.last_written() else { return };
    let is_joining = |call: &&List| matches!(call.first(), Some(Value::Symbol(head)) if args.lisp.symbols.name(*head) == b"string");
    let parts = written
        .as_data_list()
        .filter(is_joining)
        .map_or(std::slice::from_ref(written), |call| &call[1..]);
    for part in parts {
        let Some(variable) = args.lisp.variable_in(part) else { continue };
        let name = args.lisp.brief(part);
        // Markup that is read as code gets a warning of its own.
        let is_unset = args.lisp.symbols.value(variable).is_nil()
            && !name.contains('<')
            && args.lisp.symbols.take_unset(variable);
        if is_unset {
            let help = args.lisp.meant_variable(variable);
            let help =
                help.unwrap_or_else(|| format!("If that may be so, print (or {name} \"\")."));
            log::warn_developer(
                args,
                format_args!("{name} is printed, but nothing has set it. {help}"),
            );
        } else if matches!(value, Value::Builtin(_)) && !Edition::of(args.lisp).prints_strictly {
            log::warn_developer(
                args,
                format_args!(
                    "{name} is printed, but is a built-in function. Call it, or choose another name."
                ),
            );
        }
    }
}

/// The next operand to print.
#[inline(always)]
fn next_printed(args: &mut Args) -> Result<Option<Value>> {
    let value = args.optional()?;
    if let (true, Some(value)) = (args.lisp.is_diagnosing(), &value) {
        warn_of_operand(args, value);
    }
    Ok(value)
}

/// Where the edition says so, fails if the operand last taken is a function.
#[inline]
fn refuse_function(args: &Args, value: &Value) -> Result<()> {
    if !value.is_function() || !Edition::of(args.lisp).prints_strictly {
        return Ok(());
    }
    Err(Error::user(match args.last_written() {
        [name @ Value::Symbol(_)] => {
            let name = args.lisp.brief(name);
            format!(
                "{name} is a function, which cannot be printed; call it as ({name} ...), or choose another name"
            )
        }
        _ => "a function cannot be printed; call it, or print its source with (string ...)"
            .to_owned(),
    }))
}

/// Changes `DF:STDOUT` in place.
#[inline(always)]
fn with_page(lisp: &mut Interp, write: impl FnOnce(&mut Vec<u8>)) {
    let [stdout, ..] = lisp.shortlist;
    if let Some(Value::Str(page)) = lisp.symbols.open(stdout)
        && let Some(page) = page.as_own_vec().filter(|page| !page.is_empty())
    {
        write(page);
    } else if let Some(page) = prepare_page(lisp) {
        write(page);
    }
}

#[cold]
fn prepare_page(lisp: &mut Interp) -> Option<&mut Vec<u8>> {
    const FIRST_ROOM: usize = 1024;
    let held = lisp.symbols.force_mut(lisp.shortlist[0])?;
    if held.as_str().is_none_or(|page| page.is_empty()) {
        *held = Value::string(Vec::with_capacity(FIRST_ROOM));
    }
    if let Value::Str(page) = held { Some(page.as_mut_vec()) } else { None }
}

#[inline(always)]
fn append(lisp: &mut Interp, text: &[u8]) {
    with_page(
        lisp,
        #[inline(always)]
        |page| page.extend_from_slice(text),
    );
}

/// Runs `use_text` on a value as `string` gives it. The language's `print` would break a list into lines.
#[inline(always)]
fn with_printed<T>(
    lisp: &mut Interp,
    value: &Value,
    use_text: impl FnOnce(&mut Interp, &[u8]) -> T,
) -> T {
    match value {
        Value::Str(text) => use_text(lisp, text),
        Value::Int(int) => use_text(lisp, itoa::Buffer::new().format(*int).as_bytes()),
        other => {
            let text = lisp.plain(other);
            use_text(lisp, &text)
        }
    }
}

fn print(args: &mut Args) -> Result<Value> {
    // Most of a template is text, which needs no evaluating.
    if let [Value::Str(text)] = args.written() {
        append(args.lisp, text);
        return Ok(Value::Str(text.clone()));
    }
    print_each(args)
}

#[inline(never)]
fn print_each(args: &mut Args) -> Result<Value> {
    let mut last = Value::NIL;
    while let Some(value) = next_printed(args)? {
        refuse_function(args, &value)?;
        with_printed(args.lisp, &value, append);
        args.lisp.poll()?;
        std::mem::replace(&mut last, value).discard();
    }
    Ok(last)
}

fn classic_print(args: &mut Args) -> Result<Value> {
    if let [Value::Str(_)] = args.written() {
        return print(args);
    }
    let mut values = Vec::new();
    while let Some(value) = next_printed(args)? {
        refuse_function(args, &value)?;
        values.push(value);
    }
    let home = args.lisp.names().dragonfly;
    args.lisp.in_context(home, |lisp| {
        values.iter().try_for_each(|value| {
            with_printed(lisp, value, append);
            lisp.poll()
        })
    })?;
    Ok(values.pop().into())
}

/// Calls whatever `print` is.
pub(crate) fn print_value(lisp: &mut Interp, value: Value) -> Result<Value> {
    lisp.call_framework(|it| it.print, &[value])
}

fn echo(args: &mut Args) -> Result<Value> {
    let mut last = Value::NIL;
    while let Some(value) = next_printed(args)? {
        let lisp = &mut *args.lisp;
        let [_, print, auto_escape] = lisp.shortlist;
        let prints_to_page = matches!(lisp.symbols.value(print), Value::Builtin(it) if std::ptr::eq(*it, &PRINTING[0]) || std::ptr::eq(*it, &CLASSIC_PRINTING[0]));
        match &value {
            Value::Int(_) if prints_to_page => with_printed(lisp, &value, append),
            Value::Str(text) if prints_to_page && lisp.symbols.value(auto_escape).is_true() => {
                afford_escaping(text)?;
                with_page(
                    lisp,
                    #[inline(always)]
                    |page| escape_into(page, text),
                );
            }
            other => echo_any(args, other)?,
        }
        args.lisp.poll()?;
        std::mem::replace(&mut last, value).discard();
    }
    Ok(last)
}

#[inline(never)]
fn echo_any(args: &mut Args, value: &Value) -> Result<()> {
    refuse_function(args, value)?;
    let lisp = &mut *args.lisp;
    if value.is_nil() && Edition::of(lisp).prints_strictly {
        return Ok(());
    }
    let [.., auto_escape] = lisp.shortlist;
    let shown = match lisp.symbols.value(auto_escape).is_true() {
        true => Value::string(with_printed(lisp, value, |_, text| try_escape(text))?),
        false => value.clone(),
    };
    print_value(lisp, shown).map(drop)
}

pub(crate) fn escape_into(out: &mut Vec<u8>, mut text: &[u8]) {
    static IS_SPECIAL: [bool; 256] = {
        let (mut table, mut byte) = ([false; 256], 0);
        while byte < table.len() {
            table[byte] = matches!(byte as u8, b'&' | b'<' | b'>' | b'"' | b'\'');
            byte += 1;
        }
        table
    };
    while let Some(at) = text.iter().position(|byte| IS_SPECIAL[usize::from(*byte)]) {
        // Copying a byte or none is not worth a call.
        match text[..at] {
            [] => {}
            [only] => out.push(only),
            _ => out.extend_from_slice(&text[..at]),
        }
        match text[at] {
            b'&' => out.extend(*b"&amp;"),
            b'<' => out.extend(*b"&lt;"),
            b'>' => out.extend(*b"&gt;"),
            b'"' => out.extend(*b"&quot;"),
            _ => out.extend(*b"&#39;"),
        }
        text = &text[at + 1..];
    }
    out.extend_from_slice(text);
}

pub(crate) fn escape(text: &[u8]) -> Vec<u8> {
    let mut escaped = Vec::with_capacity(text.len() + 8);
    escape_into(&mut escaped, text);
    escaped
}

/// Escaping can make a text six times as long, all in one step.
#[inline(always)]
fn afford_escaping(text: &[u8]) -> Result<()> {
    if text.len() < 16 << 10 {
        return Ok(());
    }
    let special = text.iter().filter(|byte| b"&<>\"'".contains(byte)).count();
    memory::afford::<u8>(text.len() + 4 * special)
}

fn try_escape(text: &[u8]) -> Result<Vec<u8>> {
    afford_escaping(text).map(|()| escape(text))
}

fn html_escape(args: &mut Args) -> Result<Value> {
    try_escape(&args.concatenated()?).map(Value::string)
}

impl Args<'_> {
    /// The remaining operands, joined as `string` joins them.
    pub(super) fn concatenated(&mut self) -> Result<Str> {
        let mut text = match self.optional()? {
            Some(Value::Str(text)) => text,
            first => first.map(|value| self.lisp.plain(&value)).unwrap_or_default().into(),
        };
        while let Some(part) = self.optional()? {
            self.lisp.write_plain(text.as_mut_vec(), &part);
            self.lisp.poll()?;
        }
        Ok(text)
    }
}

fn path_in(args: &mut Args, folder: fn(&Names) -> Sym, extension: &[u8]) -> Result<Value> {
    let (name, folder) = (args.concatenated()?, args.lisp.named_text(folder)?);
    let extension = if name.ends_with(extension) { b"" } else { extension };
    Ok(Value::string([&folder, b"/".as_slice(), &name, extension].concat()))
}

fn template_path(args: &mut Args, folder: fn(&Names) -> Sym) -> Result<Value> {
    let extension = args.lisp.named_text(|it| it.view_extension)?;
    path_in(args, folder, &extension)
}

fn display(
    args: &mut Args,
    kind: &str,
    path_of: fn(&Names) -> Sym,
    folder: fn(&Names) -> Sym,
) -> Result<Value> {
    let name = args.required()?;
    let path = args.lisp.call_framework(path_of, std::slice::from_ref(&name))?;
    let shown = args.lisp.call_framework(|it| it.display_file, &[path])?;
    let is_required = || Edition::of(args.lisp).requires_templates;
    if shown.is_nil() && (is_required() || args.lisp.is_diagnosing()) {
        let why = missing(args.lisp, kind, &args.lisp.plain(&name), folder)?;
        if is_required() {
            return Err(Error::user(why));
        }
        log::warn_developer(args, why);
    }
    Ok(shown)
}

/// Says that the folder in a setting has no such template, and what is near.
fn missing(lisp: &Interp, kind: &str, name: &[u8], folder: fn(&Names) -> Sym) -> Result<String> {
    let (folder, extension) =
        (lisp.path(&lisp.named_text(folder)?), lisp.named_text(|it| it.view_extension)?);
    let name = String::from_utf8_lossy(name);
    let near = crate::lisp::suggest::nearest(&name, names_in(&folder, &extension.lossy()));
    let hint = near.map(|near| format!("; did you mean {near:?}?")).unwrap_or_default();
    Ok(format!("there is no {kind} {name:?} in {}{hint}", folder.display()))
}

/// Whether `display-file` would find a template.
pub(crate) fn exists(lisp: &mut Interp, file: &[u8]) -> bool {
    let path = lisp.path(file);
    syntax(lisp, is_markup(&path))
        .is_ok_and(|it| lisp.script_at(&path, Some(&it), Freshness::Recent).is_ok())
}

/// Whether a file of code is read as a template, and not as plain Lisp.
pub(crate) fn is_template(file: &Path) -> bool {
    file.extension().is_none_or(|it| it != "lsp" && it != "nl" && it != "cgi")
}

/// Whether `<%= %>` escapes in this file. Endings such as `.tpl` and `.inc` usually hold HTML,
/// so only formats that are certainly no markup are left alone.
pub(crate) fn is_markup(path: &Path) -> bool {
    const PLAIN: &[&str] = &[
        "txt", "text", "json", "js", "mjs", "css", "csv", "tsv", "md", "ics", "vcf", "yaml", "yml",
        "toml",
    ];
    let extension = path.extension().unwrap_or_default();
    !PLAIN.iter().any(|plain| extension.eq_ignore_ascii_case(plain))
}

/// How the settings say that a template is read.
pub(crate) fn syntax(lisp: &Interp, escapes: bool) -> Result<Template> {
    let tag = |pick: fn(&Names) -> Sym| match lisp.named_text(pick)? {
        tag if tag.is_empty() => {
            Err(Error::with(Kind::InvalidParameter, Value::Symbol(pick(lisp.names()))))
        }
        tag => Ok(tag),
    };
    let (open, close, edition) =
        (tag(|it| it.open_tag)?, tag(|it| it.close_tag)?, Edition::of(lisp));
    let tags = Tags { open, close, is_tidy: edition.has_tidy_templates };
    let raw = edition.prints_strictly.then_some(&RAW_ECHO);
    Ok(Template { tags, echoes: [escapes.then_some(&ECHO).or(raw), raw] })
}

/// True, or nil if there is no such file.
fn display_file(args: &mut Args) -> Result<Value> {
    let name = args.concatenated()?;
    let lisp = &mut *args.lisp;
    let path = lisp.path(&name);
    let syntax = syntax(lisp, is_markup(&path))?;
    let Ok(script) = lisp.script_at(&path, Some(&syntax), Freshness::Recent) else {
        lisp.poll()?;
        log::warn_developer(args, format_args!("there is no template {}", path.display()));
        return Ok(Value::NIL);
    };
    tracing::debug!(target: "template", "{}", path.display());
    if lisp.is_original(|it| it.eval_template) {
        lisp.hide_running_builtin();
        script.run(lisp, lisp.names().dragonfly)?;
    } else {
        lisp.call_framework(|it| it.eval_template, &[Value::string(&script.source.text[..])])?;
    }
    Ok(Value::TRUE)
}

fn eval_template(args: &mut Args) -> Result<Value> {
    let text = args.string()?;
    let context = args.maybe(Args::context_or_new)?.unwrap_or(args.lisp.names().dragonfly);
    let text = text.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(&text);
    Script::new(Source::string(text), Some(syntax(args.lisp, true)?))
        .run_once(args.lisp, context, 0)?;
    Ok(Value::TRUE)
}

fn include(args: &mut Args) -> Result<Value> {
    let name = args.concatenated()?;
    let path = args.lisp.path(&name);
    let text = match read_file(&path) {
        Ok(text) => text,
        Err(why) => {
            log::warn_developer(args, format_args!("{} cannot be included: {why}", path.display()));
            return args.lisp.poll().map(|()| Value::NIL);
        }
    };
    tracing::debug!(target: "included", "{}", path.display());
    print_value(args.lisp, Value::string(text)).map(|_| Value::TRUE)
}

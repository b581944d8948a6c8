//! The arguments of a `gs:` function.
//!
//! newLISP-GS sent them to Java as text, so a symbol may be a string and a number may be too.

use std::cell::Cell;
use std::fmt::Display;
use std::path::PathBuf;
use std::sync::Arc;

use serde_json::{Value as Json, json};

use super::link::Link;
use super::model::{Class, Desktop, Kind, Widget};
use crate::lisp::{Error, Interp, Result, Str, Value};

/// Red, green, blue and opacity, each from 0 to 1.
pub(super) type Color = [f64; 4];

/// The program's side of its windows, once `gs:init` has run.
#[derive(Default)]
pub(super) struct Session {
    pub(super) link: Option<Arc<Link>>,
    pub(super) traces: bool,
    /// Whether files hold Latin-1 rather than UTF-8.
    pub(super) latin1_files: bool,
    /// Whether the program sees to its own end: a handler is running, or `gs:listen` has returned.
    pub(super) outlives_windows: bool,
}

impl Drop for Session {
    fn drop(&mut self) {
        self.link.iter().for_each(|link| link.finish());
    }
}

/// A cursor over evaluated arguments, whose errors name the function and the id.
pub(super) struct Call<'a> {
    pub(super) lisp: &'a mut Interp,
    function: &'static str,
    values: std::vec::IntoIter<Value>,
    subject: Option<String>,
    /// Whether an error is this call's own, and not that of Lisp code that it has run.
    is_refused: Cell<bool>,
    /// What it has put up with.
    warnings: Vec<Error>,
}

impl<'a> Call<'a> {
    pub(super) fn new(lisp: &'a mut Interp, function: &'static str, values: Vec<Value>) -> Self {
        let (subject, is_refused, warnings) = Default::default();
        Self { lisp, function, values: values.into_iter(), subject, is_refused, warnings }
    }

    /// Ends the call. As in newLISP-GS, one that is refused gives a message, and the program goes on.
    pub(super) fn conclude(mut self, result: Result<Value>) -> Result<Value> {
        for warning in std::mem::take(&mut self.warnings).iter().filter_map(Error::user_text) {
            self.complain(&warning)?;
        }
        let refusal = result.as_ref().err().filter(|_| self.is_refused.get());
        let Some((text, link)) =
            refusal.and_then(Error::user_text).zip(self.session().link.clone())
        else {
            return result;
        };
        link.change(|desktop| desktop.notify(&text));
        self.complain(&text).map(|()| Value::NIL)
    }

    fn complain(&mut self, text: &str) -> Result<()> {
        self.remember("error", text);
        let written = self.lisp.write_handle(2, format!("{text}\n").as_bytes())?;
        self.lisp.os_result(written);
        Ok(())
    }

    pub(super) fn session(&mut self) -> &mut Session {
        self.lisp.resource()
    }

    pub(super) fn link(&mut self) -> Result<Arc<Link>> {
        self.session().link.clone().ok_or_else(|| self.fail("gs:init has not been called"))
    }

    /// Refuses the call.
    pub(super) fn fail(&self, problem: impl Display) -> Error {
        self.is_refused.set(true);
        self.error(problem)
    }

    /// An error that the program gets as such.
    pub(super) fn error(&self, problem: impl Display) -> Error {
        Error::user(match &self.subject {
            Some(subject) => format!("gs:{} {subject}: {problem}", self.function),
            None => format!("gs:{}: {problem}", self.function),
        })
    }

    pub(super) fn expected(&self, what: &str, found: &Value) -> Error {
        let mut source = Vec::new();
        self.lisp.write_source(&mut source, found);
        let found: String = String::from_utf8_lossy(&source).chars().take(80).collect();
        self.fail(format!("expected {what}, not {found}"))
    }

    /// Gives a result, and keeps it in a variable of `gs` too.
    pub(super) fn remember(&mut self, variable: &str, value: impl Into<Value>) -> Value {
        let value = value.into();
        let context = self.lisp.symbols.context_named(b"gs");
        let symbol = self.lisp.symbols.intern(context, variable.as_bytes());
        self.lisp.symbols.force(symbol, value.clone());
        value
    }

    pub(super) fn peek(&self) -> Option<&Value> {
        self.values.as_slice().first()
    }

    fn take(&mut self, what: &str) -> Result<Value> {
        self.values.next().ok_or_else(|| self.fail(format!("{what} is missing")))
    }

    /// An argument that may be left out or be nil.
    pub(super) fn maybe<T>(
        &mut self,
        get: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<Option<T>> {
        if self.peek().is_some_and(|value| !value.is_nil()) {
            return get(self).map(Some);
        }
        self.values.next();
        Ok(None)
    }

    /// All remaining arguments.
    pub(super) fn all<T>(&mut self, mut get: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        std::iter::from_fn(|| self.peek().is_some().then(|| get(self))).collect()
    }

    /// Reads the items of a list argument as if they were the arguments.
    pub(super) fn inside<T>(&mut self, get: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let value = self.take("a list")?;
        let items = value.as_sequence().ok_or_else(|| self.expected("a list", &value))?;
        let outer = std::mem::replace(&mut self.values, Vec::from(&items[..]).into_iter());
        let result = get(self);
        self.values = outer;
        result
    }

    fn is_at_list(&self) -> bool {
        self.peek().is_some_and(|value| value.as_sequence().is_some())
    }

    /// Replaces the remaining arguments with their values.
    pub(super) fn evaluate_rest(&mut self) -> Result<()> {
        for value in self.values.as_mut_slice() {
            *value = self.lisp.eval(value)?;
        }
        Ok(())
    }

    pub(super) fn flag_or(&mut self, default: bool) -> bool {
        self.values.next().map_or(default, |value| match value {
            Value::Str(text) => !matches!(&*text, b"nil" | b"false"),
            other => !other.is_nil(),
        })
    }

    pub(super) fn flag(&mut self) -> bool {
        self.flag_or(false)
    }

    pub(super) fn is_at_number(&self) -> bool {
        self.peek().and_then(number_in).is_some()
    }

    pub(super) fn float(&mut self) -> Result<f64> {
        let value = self.take("a number")?;
        number_in(&value).ok_or_else(|| self.expected("a number", &value))
    }

    pub(super) fn int(&mut self) -> Result<i32> {
        Ok(self.float()? as i32)
    }

    pub(super) fn int_or(&mut self, default: i32) -> Result<i32> {
        Ok(self.maybe(Self::int)?.unwrap_or(default))
    }

    pub(super) fn int_in(&mut self, what: &str, low: i32, high: i32) -> Result<i32> {
        let int = self.int()?;
        if !(low..=high).contains(&int) {
            return Err(
                self.expected(&format!("{what} from {low} to {high}"), &i64::from(int).into())
            );
        }
        Ok(int)
    }

    /// A size, count or position.
    pub(super) fn natural(&mut self) -> Result<usize> {
        let int = self.int()?;
        usize::try_from(int).map_err(|_| self.expected("0 or more", &i64::from(int).into()))
    }

    /// An index into `count` things.
    pub(super) fn index(&mut self, what: &str, count: usize) -> Result<usize> {
        match self.int()? {
            index if (0..count as i64).contains(&index.into()) => Ok(index as usize),
            index => Err(self.fail(format!("there is no {what} {index}"))),
        }
    }

    pub(super) fn floats<const N: usize>(&mut self) -> Result<[f64; N]> {
        let mut all = [0.0; N];
        for float in &mut all {
            *float = self.float()?;
        }
        Ok(all)
    }

    /// An optional width and height, or pair of gaps. Anything else in their place is surplus.
    pub(super) fn pair(&mut self) -> Option<[i32; 2]> {
        let [first, second] = [(); 2].map(|()| self.values.next().as_ref().and_then(number_in));
        Some([first? as i32, second? as i32])
    }

    pub(super) fn bytes(&mut self) -> Result<Str> {
        match self.take("a string")? {
            Value::Str(text) => Ok(text),
            value if value.is_number() || matches!(value, Value::Symbol(_)) => {
                Ok(self.lisp.plain(&value).into())
            }
            value => Err(self.expected("a string", &value)),
        }
    }

    pub(super) fn text(&mut self) -> Result<String> {
        Ok(self.bytes()?.lossy().into_owned())
    }

    pub(super) fn text_or_empty(&mut self) -> Result<String> {
        Ok(self.maybe(Self::text)?.unwrap_or_default())
    }

    /// Strings, given one by one or as a list.
    pub(super) fn texts(&mut self) -> Result<Vec<String>> {
        if self.is_at_list() {
            self.inside(|call| call.all(Self::text))
        } else {
            self.all(Self::text)
        }
    }

    /// The one of `words` that the next argument is, if any. It is not taken.
    pub(super) fn word_ahead(&self, words: &[&'static str]) -> Option<&'static str> {
        let text = self.peek()?.as_str()?;
        words.iter().copied().find(|word| word.as_bytes().eq_ignore_ascii_case(text))
    }

    pub(super) fn word(&mut self, words: &[&'static str]) -> Result<&'static str> {
        let text = self.text()?;
        let found = words.iter().copied().find(|word| word.eq_ignore_ascii_case(&text));
        found.ok_or_else(|| self.expected(&format!("one of {}", words.join(", ")), &text.into()))
    }

    /// An optional word. The first of `words` stands in for one that is missing or unknown.
    pub(super) fn option(&mut self, words: &[&'static str]) -> &'static str {
        let word = self.maybe(|call| call.word(words));
        self.put_up_with(word).flatten().unwrap_or(words[0])
    }

    fn put_up_with<T>(&mut self, result: Result<T>) -> Option<T> {
        result.map_err(|warning| self.warnings.push(warning)).ok()
    }

    /// Three numbers or a list of them, then an optional opacity.
    pub(super) fn color(&mut self) -> Result<Color> {
        let mut color = if self.is_at_list() { self.color_list()? } else { self.components()? };
        color[3] = self.maybe(Self::float)?.map_or(color[3], |opacity| opacity.clamp(0.0, 1.0));
        Ok(color)
    }

    pub(super) fn color_list(&mut self) -> Result<Color> {
        self.inside(Self::components)
    }

    fn components(&mut self) -> Result<Color> {
        let [red, green, blue] = self.floats()?;
        let opacity = self.maybe(Self::float)?.unwrap_or(1.0);
        Ok([red, green, blue, opacity].map(|part| part.clamp(0.0, 1.0)))
    }

    /// An id or a tag. A symbol comes with its context.
    pub(super) fn name(&mut self) -> Result<String> {
        let value = self.take("an id")?;
        let symbol = match value {
            Value::Context(context) => Some(context),
            _ => self.lisp.symbol_in(&value)?,
        };
        let symbols = &self.lisp.symbols;
        let name = match symbol {
            Some(symbol) => {
                [symbols.name(symbols.context_of(symbol)), b":", symbols.name(symbol)].concat()
            }
            None if value.is_number() || value.as_str().is_some() => self.lisp.plain(&value),
            None => return Err(self.expected("an id", &value)),
        };
        let name = String::from_utf8_lossy(&name).into_owned();
        self.subject.get_or_insert_with(|| name.clone());
        Ok(name)
    }

    /// The name of an event handler; `None` for no action.
    pub(super) fn action(&mut self) -> Result<Option<String>> {
        if let Some(value) = self.peek()
            && !matches!(value, Value::Symbol(_) | Value::Member(_) | Value::Str(_) | Value::Nil(_))
        {
            return Err(self.expected("the symbol of a handler", value));
        }
        Ok(self.maybe(Self::name)?.filter(|name| name != "gs:no-action"))
    }

    /// The widget that the next argument names, which must be of `class`.
    pub(super) fn widget<'d>(
        &mut self,
        desktop: &'d mut Desktop,
        class: Class,
    ) -> Result<&'d mut Widget> {
        let name = self.name()?;
        let which = if self.subject.as_ref() == Some(&name) { "it" } else { &name };
        match desktop.named(&name) {
            Some(widget) if class.includes(widget.kind) => Ok(widget),
            Some(_) => Err(self.fail(format!("{which} is not {}", class.description))),
            None => Err(self.fail(format!("{which} names no widget"))),
        }
    }

    /// Makes a widget from an id, and for kinds that have one, a handler.
    pub(super) fn create<'d>(
        &mut self,
        desktop: &'d mut Desktop,
        kind: Kind,
    ) -> Result<&'d mut Widget> {
        let name = self.name()?;
        let action = if kind.has_action() { self.action()? } else { None };
        let widget = desktop.create(kind, Some(name));
        widget.action = action;
        Ok(widget)
    }

    /// A file that the page is to fetch. It must exist.
    pub(super) fn existing_file(&mut self, name: &[u8]) -> Result<PathBuf> {
        let found = self.lisp.path(name).canonicalize().ok().filter(|path| path.is_file());
        found
            .ok_or_else(|| self.fail(format!("there is no file {}", String::from_utf8_lossy(name))))
    }

    pub(super) fn write_file(&mut self, name: &Str, contents: &[u8]) -> Result<()> {
        let is_written = self.lisp.write_file(name, contents, false)?;
        is_written.then_some(()).ok_or_else(|| self.fail(format!("cannot write {}", name.lossy())))
    }

    /// An image file or a built-in icon, as the page's `Picture`. One that is missing shows nothing.
    pub(super) fn image(&mut self, desktop: &mut Desktop) -> Result<Json> {
        let name = self.bytes()?;
        match built_in_icon(&name.lossy()) {
            Some(icon) => Ok(icon),
            None => {
                let file = self.existing_file(&name);
                Ok(self.put_up_with(file).map(|file| json!({"url": desktop.publish(file)})).into())
            }
        }
    }
}

fn number_in(value: &Value) -> Option<f64> {
    let number = match value {
        Value::Str(text) => text.lossy().trim().parse().ok(),
        other => other.as_float(),
    };
    number.filter(|number: &f64| number.is_finite())
}

/// The icon for `/local/NAME[-down]SIZE.png`.
fn built_in_icon(path: &str) -> Option<Json> {
    let stem = path.strip_prefix("/local/")?.strip_suffix(".png")?;
    let name = stem.trim_end_matches(|character: char| character.is_ascii_digit());
    let size: u16 = stem[name.len()..].parse().unwrap_or(32);
    let (name, is_down) = name.strip_suffix("-down").map_or((name, false), |name| (name, true));
    let is_drawn = super::server::ICONS.contains(&format!("<g id=\"{name}\""));
    is_drawn.then(|| json!({"url": format!("icons.svg#{name}"), "size": size, "down": is_down}))
}

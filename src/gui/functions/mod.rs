//! The `gs:` functions, one file for each family.

/// A family's table. Functions under `edits` are given the desktop, and must not wait or run Lisp
/// code; those under `others` reach it through the link.
macro_rules! family {
    (
        edits { $($edit_name:literal => $edit:expr,)* }
        others { $($name:literal => $function:expr,)* }
    ) => {
        pub(super) static BUILTINS: &[crate::lisp::Builtin] = &[
            $(crate::lisp::Builtin::new($edit_name, |args| super::edit(args, $edit_name, $edit)).outside(),)*
            $(crate::lisp::Builtin::new($name, |args| super::run(args, $name, $function)).outside(),)*
        ];
    };
}

mod canvas;
mod containers;
mod controls;
mod lists;
mod menus;
mod prompts;
mod session;
mod sound;
mod style;
mod tables;
mod text;
mod windows;

use serde_json::Value as Json;

use super::call::{Call, Session};
use super::model::Desktop;
use crate::lisp::{Args, Interp, Result, Value};

pub(super) fn install(lisp: &mut Interp) {
    for family in [
        canvas::BUILTINS,
        containers::BUILTINS,
        controls::BUILTINS,
        lists::BUILTINS,
        menus::BUILTINS,
        prompts::BUILTINS,
        session::BUILTINS,
        sound::BUILTINS,
        style::BUILTINS,
        tables::BUILTINS,
        text::BUILTINS,
        windows::BUILTINS,
    ] {
        lisp.install_in("gs", family);
    }
}

/// What a function gives. One that has no result gives `true`.
trait Outcome {
    fn into_value(self) -> Value;
}

impl Outcome for () {
    fn into_value(self) -> Value {
        Value::TRUE
    }
}

impl Outcome for Value {
    fn into_value(self) -> Value {
        self
    }
}

fn run<T: Outcome>(
    args: &mut Args,
    name: &'static str,
    function: impl FnOnce(&mut Call) -> Result<T>,
) -> Result<Value> {
    let values = args.all(Args::value)?;
    if args.lisp.resource::<Session>().traces {
        let line = [b"-> ", name.as_bytes(), &sources(args.lisp, &values), b"\n"].concat();
        args.lisp.write_stdout(&line)?;
    }
    let mut call = Call::new(args.lisp, name, values);
    let result = function(&mut call).map(T::into_value);
    call.conclude(result)
}

fn edit<T: Outcome>(
    args: &mut Args,
    name: &'static str,
    function: fn(&mut Call, &mut Desktop) -> Result<T>,
) -> Result<Value> {
    run(args, name, |call| {
        let link = call.link()?;
        session::end_if_closed(call, &link)?;
        link.change(|desktop| function(call, desktop))
    })
}

/// Each value as source, after a space.
fn sources(lisp: &Interp, values: &[Value]) -> Vec<u8> {
    let mut text = Vec::new();
    for value in values {
        text.push(b' ');
        lisp.write_source(&mut text, value);
    }
    text
}

/// The parser of the page's messages bounds the depth.
fn to_lisp(data: &Json) -> Value {
    match data {
        Json::Null | Json::Object(_) => Value::NIL,
        Json::Bool(flag) => (*flag).into(),
        Json::Number(number) => number.as_i64().map_or_else(|| number.as_f64().into(), Value::Int),
        Json::String(text) => text.as_str().into(),
        Json::Array(items) => Value::list(items.iter().map(to_lisp)),
    }
}

/// Asks the page, and keeps the answer in a variable of `gs` too.
fn ask(call: &mut Call, variable: &str, question: Json) -> Result<Value> {
    let answer = call.link()?.ask(call.lisp, question)?;
    Ok(call.remember(variable, to_lisp(&answer)))
}

//! Help for names that cannot be variables, and for values of the wrong sort.

use crate::dev::syntax::outline::Role;
use crate::dev::syntax::{Node, Shape};
use crate::lisp::Kind;

pub(in crate::dev) fn builtin_name(name: &str, role: Role, context: &str) -> String {
    let taken = format!("{name} is the name of a built-in function");
    match role {
        Role::Function | Role::Macro if context != "MAIN" && !context.contains('/') => {
            format!("{taken}. Choose another, or define it as {context}:{name}.")
        }
        Role::Function | Role::Macro => format!("{taken}. Choose another."),
        Role::Parameter => {
            format!("{taken}, so it cannot be a parameter. Choose another, such as the-{name}.")
        }
        Role::Local | Role::Assigned => {
            format!("{taken}, so it cannot be a variable. Choose another, such as the-{name}.")
        }
    }
}

/// For a call whose head is no name.
pub(super) fn head_is_data(head: &Node) -> String {
    match head.shape {
        Shape::List(_) => "What the inner call gives is called in turn. Take the outer parentheses away, or write (begin ...) for several steps.",
        _ => "A list is a call unless it is quoted. For data, write '(...) or (list ...).",
    }
    .to_owned()
}

/// How to make what `function` wants of what it has got.
pub(super) fn conversion(
    wanted: &str,
    sort: &str,
    function: &str,
    written: &str,
) -> Option<String> {
    Some(match (wanted, sort) {
        ("value", "a string") if function == "+" => format!(
            "For a number, write (int {written} nil 10) or (float {written}); to join text, use string."
        ),
        ("value", "a string") => format!("Write (int {written} nil 10) or (float {written})."),
        ("value", "nil") => format!("If it may be missing, write (or {written} 0)."),
        ("string", "nil") => format!("If it may be missing, write (or {written} \"\")."),
        ("string", "an integer" | "a float" | "a symbol") => format!("Write (string {written})."),
        ("list", "nil") => format!("If it may be missing, write (or {written} '())."),
        ("symbol", _) if function == "set" && written != "..." => {
            format!("set takes a quoted name: (set '{written} ...), or (setq {written} ...).")
        }
        ("context", _) if written != "..." => format!(
            "A name before a colon must be a context, or hold one. To make one, write (context '{written})."
        ),
        _ => return None,
    })
}

pub(super) fn of_kind(kind: Kind) -> Option<&'static str> {
    Some(match kind {
        Kind::CallStackOverflow => {
            "A function calls itself without end, or too deeply. Look at the case that should stop it, or use a loop."
        }
        Kind::ListIndex | Kind::ArrayIndex | Kind::StringIndex => {
            "An index counts from 0, and -1 is the last. Past the end it is an error, so look at the length first."
        }
        Kind::ListEmpty => "An empty list is false, so (if items (first items)) is safe.",
        Kind::ThrowWithoutCatch => {
            "throw leaves the nearest catch. For an error, write throw-error."
        }
        Kind::FormatDataType => {
            "%d takes an integer, %f a number and %s a string; (string ...) takes anything."
        }
        Kind::InvalidLet => "Write (let ((name value) ...) body), or (let (name value ...) body).",
        _ => return None,
    })
}

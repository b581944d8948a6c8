//! Mistakes that show in the shape of one call.

use crate::dev::syntax::outline::{Call, Outline, Role};
use crate::dev::syntax::{Name, Node, Shape};

/// Help for a call that the reader takes for something else than it seems.
pub(in crate::dev) fn misread(call: &Call) -> Option<String> {
    match call.items {
        [object, colon, method, ..]
            if object.list().is_some()
                && colon.word() == ":"
                && method.start == colon.start + 1 =>
        {
            let (maker, method) = (object.list()?.first()?.name()?, method.name()?);
            Some(format!(
                "Only a variable can stand before a colon, so the object needs one: (let (it ({maker} ...)) (it:{method} ...))."
            ))
        }
        [head, variable, _, ..]
            if ["dolist", "dotimes", "dostring", "dotree", "for"].contains(&head.word()) =>
        {
            Some(format!(
                "A loop's variable and what it runs over share one list: ({} ({} ...) body).",
                head.word(),
                variable.name()?
            ))
        }
        [head, name, parameters, _, ..]
            if head.word() == "define" && parameters.list().is_some() =>
        {
            Some(format!(
                "A function's name goes into the list of its parameters: (define ({} ...) body).",
                name.name()?
            ))
        }
        [number, ..] if matches!(number.shape, Shape::Number) => infix(call),
        [head, declared, ..] if ["let", "letn", "letex", "local"].contains(&head.word()) => {
            let names =
                declared.list()?.iter().enumerate().filter_map(|(at, it)| match it.list() {
                    Some(pair) if declared.list()?[0].list().is_some() => pair.first()?.name(),
                    _ => it.name().filter(|_| at % 2 == 0 || head.word() == "local"),
                });
            let Name { base, .. } = { names }.find(|name| name.prefix.as_deref() == Some("DF"))?;
            Some(format!(
                "DF is a variable that holds the context, and {} needs the context's own name: Dragonfly:{base}.",
                head.word()
            ))
        }
        _ => None,
    }
}

/// `(x + 2)`
pub(super) fn infix(call: &Call) -> Option<String> {
    let [_, operator, _] = call.items else { return None };
    let operator = ["+", "-", "*", "/", "%", "=", "<", ">", "<=", ">=", "!=", "and", "or"]
        .into_iter()
        .find(|it| *it == operator.word())?;
    Some(format!("The operator comes first: ({operator} a b)."))
}

/// The name that a call such as `map` takes for a function.
pub(in crate::dev) fn function_passed<'a>(call: &Call<'a>) -> Option<&'a Name> {
    let [head, function, ..] = call.items else { return None };
    function.name().filter(|_| {
        ["map", "filter", "clean", "apply", "exists", "for-all", "index"].contains(&head.word())
    })
}

/// For a variable that is nil in a call, because the `let` that it is part of has not bound it yet.
pub(super) fn needs_letn(outline: &Outline, call: &Call, variable: &str) -> Option<String> {
    let is_in_list = |it: &&Call| {
        it.items[0].word() == "let" && it.items.get(2).is_none_or(|body| call.start < body.start)
    };
    let binder = outline.around(call).find(is_in_list)?;
    let mut earlier = outline.bindings.iter().filter(|it| {
        it.role == Role::Local
            && it.start < call.start
            && outline.calls[it.call].start == binder.start
    });
    earlier.any(|it| it.name.base == variable).then(|| {
        format!(
            "{variable} is nil, since let finds all its values before it binds any. Write letn."
        )
    })
}

/// For an `if` that runs, but hardly as it is meant to.
pub(in crate::dev) fn doubtful_if(call: &Call, outline: &Outline) -> Option<String> {
    let [head, _, branches @ ..] = call.items else { return None };
    let is_else = |node: &Node| {
        ["else", "elseif", "elif", "then"].contains(&node.word())
            && outline.bindings.iter().all(|it| it.name.base != node.word())
    };
    let is_echo = |node: &Node| matches!(node.shape, Shape::Echo(_));
    let has_markup = branches.iter().any(|it| is_echo(it) || matches!(it.shape, Shape::Text));
    match head.word() {
        "if" if let Some(word) = branches.iter().find(|it| is_else(it)) => {
            Some(format!("if has no {}. Write (if test this otherwise-that), or cond for more cases.", word.word()))
        }
        "if" if has_markup && (branches.len() > 2 || branches.len() > 1 && branches.iter().any(is_echo)) => Some(
            "if takes each run of text and each <%= %> for a branch of its own. Write when, or put (begin ...) around each branch.".to_owned(),
        ),
        _ => None,
    }
}

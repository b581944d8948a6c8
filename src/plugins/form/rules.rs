//! Reading a form's rules. They are known by their names, so they mean the same in every context.

use crate::lisp::regex::{Options, Pattern};
use crate::lisp::{Error, Result, Str, Usage, Value, suggest};

/// What a value must be, and is converted to.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Type {
    Text,
    Integer,
    Number,
    Boolean,
    Email,
    Url,
    Date,
    File,
}

const TYPES: [(&str, Type); 8] = [
    ("text", Type::Text),
    ("integer", Type::Integer),
    ("number", Type::Number),
    ("boolean", Type::Boolean),
    ("email", Type::Email),
    ("url", Type::Url),
    ("date", Type::Date),
    ("file", Type::File),
];
const OTHERS: [&str; 8] =
    ["required", "filled", "list", "min", "max", "one-of", "matches", "unique"];

fn known() -> impl Iterator<Item = &'static str> {
    TYPES.iter().map(|(name, _)| *name).chain(OTHERS)
}

pub(super) enum Test {
    Required,
    /// It may be left out, but not sent blank.
    Filled,
    /// The other rules are for each of its items.
    List,
    Is(Type),
    Min(Value),
    Max(Value),
    OneOf(Vec<Value>),
    Matches(Pattern),
    /// In this table, but for the row with this primary key.
    Unique(Str, Value),
    Function(Value),
}

pub(super) struct Rule {
    pub(super) test: Test,
    /// In place of ours.
    pub(super) message: Option<String>,
}

pub(super) struct Field {
    pub(super) name: Str,
    pub(super) rules: Vec<Rule>,
}

impl Field {
    pub(super) fn parse(call: &mut Usage, written: &Value) -> Result<Self> {
        let Some([Value::Str(name), items @ ..]) = written.as_data_list().map(|it| &it[..]) else {
            return Err(call.wrong(
                "each of the rules",
                r#"a list such as ("title" required (max 200))"#,
                written,
            ));
        };
        let mut rules: Vec<Rule> = Vec::new();
        for item in items {
            match (item, rules.last_mut()) {
                (Value::Str(text), Some(Rule { message: free @ None, .. }))
                    if !known().any(|rule| rule.as_bytes() == &**text) =>
                {
                    *free = Some(text.lossy().into_owned())
                }
                (Value::Str(_), _) => {
                    return Err(mistake(
                        call,
                        name,
                        item,
                        "a message follows its rule, and a rule has no quotes",
                    ));
                }
                _ => rules.push(Rule { test: test(call, name, item)?, message: None }),
            }
        }
        if rules
            .iter()
            .filter(|rule| matches!(rule.test, Test::Is(kind) if kind != Type::Text))
            .count()
            > 1
        {
            return Err(mistake(call, name, written, "a field has one type"));
        }
        Ok(Self { name: name.clone(), rules })
    }
}

fn mistake(call: &Usage, field: &Str, rule: &Value, why: &str) -> Error {
    call.misuse(format_args!(
        "{} is no rule for {:?}: {why}",
        call.args.lisp.brief(rule),
        field.lossy()
    ))
}

fn test(call: &mut Usage, field: &Str, rule: &Value) -> Result<Test> {
    let (head, operands) = match rule {
        Value::List(items) if !items.is_empty() => (&items[0], &items[1..]),
        other => (other, &[][..]),
    };
    let lisp = call.lisp();
    let name = match head {
        Value::Builtin(builtin) => builtin.name.to_owned(),
        other => lisp.name_in(other).unwrap_or_default().lossy().into_owned(),
    };
    if !known().any(|known| known == name) {
        let function =
            lisp.symbol_in(head)?.map_or_else(|| head.clone(), |it| lisp.symbols.get(it));
        // `int`, `string` and `uuid` look like types, and would let anything pass.
        let is_no_test = matches!(&function, Value::Builtin(it) if !it.name.ends_with('?'));
        if function.is_function() && !is_no_test && operands.is_empty() {
            return Ok(Test::Function(function));
        }
        let all = format!(
            "the rules are {}, and a function that tests the value",
            known().collect::<Vec<_>>().join(", ")
        );
        let why =
            suggest::nearest(&name, known()).map_or(all, |near| format!("did you mean {near}?"));
        return Err(mistake(call, field, rule, &why));
    }
    // Rules are quoted, and a limit may still be in a variable.
    let operands = operands.iter().map(|it| lisp.eval(it)).collect::<Result<Vec<_>>>()?;
    let is_choice = |it: &Value| it.as_str().is_some() || it.is_number();
    let kind = TYPES.iter().find(|(known, _)| *known == name);
    Ok(match (&*name, &operands[..]) {
        (_, []) if let Some((_, kind)) = kind => Test::Is(*kind),
        ("required", []) => Test::Required,
        ("filled", []) => Test::Filled,
        ("list", []) => Test::List,
        ("min", [limit]) if limit.is_number() => Test::Min(limit.clone()),
        ("max", [limit]) if limit.is_number() => Test::Max(limit.clone()),
        ("min" | "max", _) => return Err(mistake(call, field, rule, "it takes one number")),
        ("one-of", [Value::List(choices)]) if choices.iter().all(is_choice) => {
            Test::OneOf(choices.to_vec())
        }
        ("one-of", [_, ..]) if operands.iter().all(is_choice) => Test::OneOf(operands),
        ("one-of", _) => return Err(mistake(call, field, rule, "it takes strings or numbers")),
        // In UTF-8, and `$` lets no line break through.
        ("matches", [Value::Str(pattern)]) => {
            Test::Matches(lisp.pattern(pattern, Options::of(&"uD".into())?)?)
        }
        ("matches", _) => return Err(mistake(call, field, rule, "it takes one pattern")),
        ("unique", [Value::Str(table)]) => Test::Unique(table.clone(), Value::NIL),
        ("unique", [Value::Str(table), except]) => Test::Unique(table.clone(), except.clone()),
        ("unique", _) => {
            return Err(mistake(
                call,
                field,
                rule,
                "it takes a table's name as a string, and perhaps the key of a row to leave out",
            ));
        }
        _ => return Err(mistake(call, field, rule, "it takes nothing")),
    })
}

//! The plugin `form`: checking and converting what a visitor has sent.

mod check;
mod rules;

use http::StatusCode;

use crate::lisp::{Args, Builtin, Interp, Result, Str, Usage, Value};
use crate::web::library::plugin::Plugin;
use crate::web::request::fields::{self, Sent};
use crate::web::response::failure::{self, Failure};
use crate::web::response::json;
use rules::Field;

pub(super) const PLUGIN: Plugin =
    Plugin::named("form").provides(&["Form:"]).native(|lisp| _ = lisp.install_in("Form", BUILTINS));

static BUILTINS: &[Builtin] = &[
    Builtin::new("check", |args| Ok(run(args.usage("(Form:check rules [data])"))?.into()))
        .outside(),
    Builtin::new("error", error).outside(),
    Builtin::new("require", require).outside(),
    Builtin::new("value", value).outside(),
];

/// The request's last check.
#[derive(Default)]
struct Last {
    /// Unless it was of the request.
    data: Option<Value>,
    errors: Vec<(String, Vec<String>)>,
}

fn sent(lisp: &mut Interp, data: Option<&Value>, name: &Str) -> Result<Option<Sent>> {
    match data {
        Some(data) => Ok(json::field(lisp, data, &name.clone().into()).map(Sent::One)),
        // The body comes before the path here, or what the path names could not be renamed.
        None => match fields::in_body(lisp, &name.clone().into())? {
            None => fields::sent(lisp, &name.clone().into()),
            sent => Ok(sent),
        },
    }
}

/// Whether fields can be looked up in this. It may be any part of a visitor's JSON.
fn is_record(lisp: &Interp, data: &Value) -> bool {
    let is_pair = |item: &Value| matches!(item, Value::List(pair) if pair.len() == 2 && lisp.name_in(&pair[0]).is_some());
    data.is_nil() || matches!(data, Value::List(items) if items.iter().all(is_pair))
}

/// The converted pairs, unless a field fails.
fn run(mut call: Usage) -> Result<Option<Value>> {
    let (rules, data) = (call.list("rules")?, call.args.optional()?);
    call.end()?;
    let fields =
        rules.iter().map(|field| Field::parse(&mut call, field)).collect::<Result<Vec<_>>>()?;
    let data =
        data.map(
            |data| {
                if let Value::Context(hash) = data { call.lisp().hash_pairs(hash) } else { data }
            },
        );
    let is_readable = match &data {
        Some(data) => is_record(call.lisp(), data),
        None => {
            fields::require_readable_body(call.lisp())?;
            fields::json_body(call.lisp())?.is_none_or(|body| body.as_object().is_some())
        }
    };
    let (mut pairs, mut errors) = (Vec::new(), Vec::new());
    for field in &fields {
        let checked = match is_readable {
            true => sent(call.lisp(), data.as_ref(), &field.name)
                .and_then(|sent| field.check(&mut call, sent))?,
            false => Err(vec!["must be a field of an object".to_owned()]),
        };
        match checked {
            Ok(pair) => pairs.extend(pair),
            Err(messages) => errors.push((field.name.lossy().into_owned(), messages)),
        }
    }
    let has_passed = errors.is_empty();
    *call.lisp().resource() = Last { data, errors };
    Ok(has_passed.then(|| Value::object(pairs)))
}

fn require(args: &mut Args) -> Result<Value> {
    if let Some(pairs) = run(args.usage("(Form:require rules [data])"))? {
        return Ok(pairs);
    }
    let errors = args.lisp.resource::<Last>().errors.clone();
    let each = errors.iter().map(|(field, messages)| format!("{field}: {}", messages.join(", ")));
    let message = Some(each.collect::<Vec<_>>().join("; "));
    Err(failure::fail(
        args.lisp,
        Failure { status: StatusCode::UNPROCESSABLE_ENTITY, message, errors },
    ))
}

/// A field's first message, or without a name the pairs of all fields that have failed.
fn error(args: &mut Args) -> Result<Value> {
    let mut call = args.usage("(Form:error [name])");
    let name = call.optional("name", "a string", Interp::name_in)?;
    call.end()?;
    let errors = &args.lisp.resource::<Last>().errors;
    let Some(name) = name else {
        let pair = |(field, all): &(String, Vec<String>)| {
            Value::pair(&**field, Value::list(all.iter().map(|it| Value::from(&**it))))
        };
        return Ok(Value::object(errors.iter().map(pair).collect()));
    };
    let messages = errors.iter().find(|(field, _)| field.as_bytes() == &*name);
    Ok(messages.and_then(|(_, all)| all.first()).map(|it| &**it).into())
}

fn value(args: &mut Args) -> Result<Value> {
    let mut call = args.usage("(Form:value name [otherwise])");
    let (name, otherwise) = (call.name("name")?, call.args.value()?);
    call.end()?;
    let data = args.lisp.resource::<Last>().data.clone();
    let found = sent(args.lisp, data.as_ref(), &name)?;
    Ok(found.map_or(otherwise, |found| json::without_literals(args.lisp, &found.into_value())))
}

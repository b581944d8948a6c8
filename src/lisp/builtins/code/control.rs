//! Leaving a computation early: `throw`, errors and `exit`.

use crate::lisp::forms::fast_paths;
use crate::lisp::{Args, Builtin, Error, Event, Kind, LastError, Result, Unwind, Value};

pub(super) static BUILTINS: &[Builtin] = &[
    Builtin::new("catch", catch),
    Builtin::new("error-event", |args| args.install_handler(Event::Error)),
    Builtin::new("exit", exit).outside(),
    Builtin::new("history", history),
    Builtin::new("last-error", last_error),
    Builtin::new("not", |args| Ok((!args.value()?.is_true()).into())).fast_path(fast_paths::not),
    Builtin::new("throw", |args| Err(Error::throw(args.value()?))),
    Builtin::new("throw-error", throw_error),
];

fn catch(args: &mut Args) -> Result<Value> {
    let Some(body) = args.defer() else { return Ok(Value::NIL) };
    let target = args.maybe(Args::symbol)?;
    let context = args.lisp.context;
    let outcome = body.eval(args.lisp).inspect_err(|_| args.lisp.context = context);
    let (value, succeeded) = match outcome {
        Ok(value) => (value, true),
        Err(error) if target.is_some() && error.is_catchable() => {
            let message = args.lisp.report(error.without_evidence()).map_err(Error::exit)?.message;
            (Value::string(message), false)
        }
        Err(Error(unwind)) => match *unwind {
            Unwind::Throw(value, _) => (value, true),
            _ => return Err(Error(unwind)),
        },
    };
    let Some(target) = target else { return Ok(value) };
    args.lisp.symbols.set(target, value)?;
    Ok(succeeded.into())
}

fn throw_error(args: &mut Args) -> Result<Value> {
    let reason = args.value()?;
    let mut text = Vec::new();
    args.lisp.write_printed(&mut text, &reason);
    Err(Error::user(text))
}

fn exit(args: &mut Args) -> Result<Value> {
    Err(Error::exit(args.maybe(Args::int)?.unwrap_or(0) as i32))
}

fn last_error(args: &mut Args) -> Result<Value> {
    if let Some(number) = args.maybe(Args::int)? {
        if number == 0 {
            return Ok(Value::NIL);
        }
        let text = Kind::from_number(number).map_or("Unknown error", Kind::text);
        return Ok(Value::list([number.into(), text.into()]));
    }
    let last = args.lisp.setting::<LastError>().and_then(|last| last.0.as_ref());
    Ok(last
        .map(|last| Value::list([last.kind.number().into(), Value::string(&last.message[..])]))
        .into())
}

fn history(args: &mut Args) -> Result<Value> {
    let whole = args.flag()?;
    Ok(Value::list(
        args.lisp
            .named_calls()
            .map(|call| if whole { call.clone().into() } else { call[0].clone() }),
    ))
}

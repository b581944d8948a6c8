//! Writing definitions out as source, and the settings for that.

use crate::lisp::net::url::is_web_address;
use crate::lisp::printer::Style;
use crate::lisp::{Args, Builtin, Error, Kind, Result, Sym, Value};

pub(super) static BUILTINS: &[Builtin] = &[
    Builtin::new("pretty-print", pretty_print),
    Builtin::new("save", save).outside(),
    Builtin::new("source", |args| definitions(args, args.lisp.context).map(Value::string)),
];

fn pretty_print(args: &mut Args) -> Result<Value> {
    if let Some(width) = args.maybe(Args::int)? {
        args.lisp.setting_mut::<Style>().width = width;
    }
    if let Some(tab) = args.maybe(Args::string)? {
        args.lisp.setting_mut::<Style>().tab = tab.to_vec();
    }
    if let Some(format) = args.maybe(Args::string)? {
        args.lisp.setting_mut::<Style>().float_format = format.to_vec();
    }
    let Style { width, tab, float_format } = args.lisp.setting().cloned().unwrap_or_default();
    Ok(Value::list([width.into(), Value::string(tab), Value::string(float_format)]))
}

/// The source of the symbols that are the remaining operands, to be read in `context`.
fn definitions(args: &mut Args, context: Sym) -> Result<Vec<u8>> {
    let symbols = if args.is_empty() { vec![Sym::MAIN] } else { args.all(Args::symbol)? };
    let mut out = Vec::new();
    for symbol in symbols {
        match args.lisp.symbols.get(symbol) {
            Value::Context(held) => args.lisp.write_context(&mut out, held)?,
            _ => {
                args.lisp.in_context(context, |lisp| lisp.write_definition(&mut out, symbol, None))
            }
        }
    }
    args.lisp.poll()?;
    Ok(out)
}

fn save(args: &mut Args) -> Result<Value> {
    let (name, source) = (args.string()?, definitions(args, Sym::MAIN)?);
    if is_web_address(&name) {
        args.lisp.transfer_file(&name, Some(source.into()))?;
    } else if !args.lisp.write_file(&name, &source, false)? {
        return Err(Error::with(Kind::SavingFile, name));
    }
    Ok(Value::TRUE)
}

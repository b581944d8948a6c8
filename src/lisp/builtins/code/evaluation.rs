//! Code as data: applying, expanding, reading and loading.

use std::path::Path;

use smallvec::SmallVec;

use crate::lisp::net::url::is_web_address;
use crate::lisp::reader::{Position, Reader};
use crate::lisp::{
    Args, Builtin, Error, Event, Freshness, Interp, Kind, List, Place, Result, Script, Source, Str,
    Sym, Unwind, Value,
};

pub(super) static BUILTINS: &[Builtin] = &[
    Builtin::accessor("apply", apply, apply_for_place),
    Builtin::new("curry", curry),
    Builtin::new("eval-string", eval_string),
    Builtin::new("expand", expand),
    Builtin::new("load", load).outside(),
    Builtin::new("map", map),
    Builtin::new("read-expr", read_expr),
    Builtin::new("reader-event", |args| args.install_handler(Event::Reader)),
];

/// The items of a list or an array. `apply` and `map` blame a value, not how it is written.
fn items(value: Value) -> Result<List> {
    value.as_sequence().cloned().ok_or_else(|| Error::with(Kind::ListExpected, value))
}

fn apply(args: &mut Args) -> Result<Value> {
    let function = args.function()?;
    let given = args.value()?;
    let values = match args.lisp.data_of(given) {
        Value::Nil(_) => List::default(),
        other => items(other)?,
    };
    let arity = args
        .maybe(Args::int)?
        .filter(|arity| *arity >= 2)
        .map_or(usize::MAX, |arity| arity as usize);
    let (first, rest) = values.split_at(arity.min(values.len()));
    let mut result = args.lisp.call(&function, first)?;
    for more in rest.chunks(arity - 1) {
        let operands: SmallVec<[Value; 4]> =
            std::iter::once(result).chain(more.iter().cloned()).collect();
        result = args.lisp.call(&function, &operands)?;
    }
    Ok(result)
}

/// What `set` gives through `apply` is its variable still.
fn apply_for_place(args: &mut Args) -> Result<Place> {
    let operands = args.all(Args::value)?;
    if let [function, Value::List(values)] = &operands[..]
        && let &Value::Builtin(builtin) =
            args.lisp.variable_in(function).map_or(function, |it| args.lisp.symbols.value(it))
    {
        return builtin.place(&mut Args::of_values(args.lisp, values));
    }
    apply(&mut Args::of_values(args.lisp, &operands)).map(Place::temporary)
}

fn map(args: &mut Args) -> Result<Value> {
    let function = args.function()?;
    if args.is_empty() {
        return Err(Error::with(Kind::ListExpected, Value::NIL));
    }
    let first = items(args.data()?)?;
    let others = args.all(|args| items(args.data()?))?;
    args.lisp.with_system(Sym::IDX, Value::Int(0), |lisp| {
        let mut results = Vec::with_capacity(first.len());
        for (index, item) in first.iter().enumerate() {
            lisp.symbols.force(Sym::IDX, index.into()).discard();
            results.push(if others.is_empty() {
                lisp.call(&function, std::slice::from_ref(item))?
            } else {
                let row =
                    std::iter::once(item).chain(others.iter().map_while(|list| list.get(index)));
                lisp.call(&function, &row.cloned().collect::<SmallVec<[Value; 4]>>())?
            });
        }
        Ok(results.into())
    })
}

fn curry(args: &mut Args) -> Result<Value> {
    let [function, operand] =
        [args.unevaluated(), args.unevaluated()].map(Option::unwrap_or_default);
    let parameter = Value::Symbol(args.lisp.symbols.intern(Sym::MAIN, b"$x"));
    let call = Value::list([function, operand, parameter.clone()]);
    Ok(Value::Lambda(vec![Value::list([parameter]), call].into()))
}

fn substituted(expression: Value, mut value_of: impl FnMut(Sym) -> Option<Value>) -> Value {
    let mut substitute =
        |part: &Value| if let Value::Symbol(symbol) = part { value_of(*symbol) } else { None };
    expression.rewrite(&mut substitute).unwrap_or(expression)
}

fn expand(args: &mut Args) -> Result<Value> {
    let mut expression = args.data()?;
    if args.is_empty() {
        let symbols = &args.lisp.symbols;
        let capitalised = |name| String::from_utf8_lossy(name).starts_with(char::is_uppercase);
        let bound = |symbol| {
            Some(symbols.get(symbol)).filter(|it| !it.is_nil() && capitalised(symbols.name(symbol)))
        };
        return Ok(substituted(expression, bound));
    }
    while let Some(operand) = args.optional()? {
        let pairs =
            match (args.lisp.symbol_in(&operand)?.or(operand.as_constant_symbol()), &operand) {
                (Some(symbol), _) => vec![(symbol, args.lisp.symbols.get(symbol))],
                (None, Value::List(pairs)) => super::variables::associations(pairs, args)?,
                _ => return Err(Error::with(Kind::ListOrSymbolExpected, operand)),
            };
        for (name, value) in pairs {
            expression = substituted(expression, |symbol| (symbol == name).then(|| value.clone()));
        }
    }
    Ok(expression)
}

/// What `eval-string` and `read-expr` share: `(name text [context [on-error [offset]]])`.
fn with_text(
    args: &mut Args,
    work: impl FnOnce(&mut Interp, &Str, Sym, usize) -> Result<Value>,
) -> Result<Value> {
    let text = args.string()?;
    let context = args.maybe(Args::context_or_new)?.unwrap_or(args.lisp.context);
    let on_error = args.defer();
    let offset = (args.maybe(Args::int)?.unwrap_or(0).max(0) as usize).min(text.len());
    match (work(args.lisp, &text, context, offset), on_error) {
        (Err(error), Some(on_error))
            if error.is_catchable() || matches!(*error.0, Unwind::Throw(..)) =>
        {
            args.lisp.report(error).map_err(Error::exit)?;
            on_error.eval(args.lisp)
        }
        (result, _) => result,
    }
}

fn eval_string(args: &mut Args) -> Result<Value> {
    with_text(args, |lisp, text, context, offset| {
        Script::new(Source::string(text), None).run_once(lisp, context, offset)
    })
}

/// The last text that `read-expr` saw, so that reading it form by form does not copy it each time.
#[derive(Default)]
struct LastRead(Option<(Str, std::sync::Arc<Source>)>);

fn read_expr(args: &mut Args) -> Result<Value> {
    with_text(args, |lisp, text, context, offset| {
        let last = &mut lisp.resource::<LastRead>().0;
        last.take_if(|(seen, _)| !std::ptr::eq::<[u8]>(&**seen, &**text));
        let source = last.get_or_insert_with(|| (text.clone(), Source::string(text))).1.clone();
        let mut reader = Reader::new(&source, None, Position::at(offset));
        let form = lisp.in_context(context, |lisp| reader.read(lisp))?;
        lisp.symbols.force(Sym::COUNT, reader.position().offset.into());
        Ok(form.into())
    })
}

/// The operands of `load`: the files, and the context to read them in.
pub(crate) fn load_operands(args: &mut Args) -> Result<(Vec<Str>, Sym)> {
    let mut names = vec![args.string()?];
    while let Some(operand) = args.optional()? {
        match operand {
            Value::Str(name) => names.push(name),
            other => return Ok((names, Args::of_values(args.lisp, &[other]).context_or_new()?)),
        }
    }
    Ok((names, Sym::MAIN))
}

fn load(args: &mut Args) -> Result<Value> {
    let (names, context) = load_operands(args)?;
    names.iter().try_fold(Value::NIL, |_, name| args.lisp.load(name, context))
}

impl Interp {
    /// Loads what a script calls `name`.
    pub(crate) fn load(&mut self, name: &[u8], context: Sym) -> Result<Value> {
        if is_web_address(name) {
            let text = self.transfer_file(name, None)?;
            let source = Source::file(&String::from_utf8_lossy(name), &text);
            return Script::new(source, None).run_once(self, context, 0);
        }
        if let Some(file) = self.embedded_file(name) {
            return self.load_embedded(name, &file, context);
        }
        let path = self.path(name.strip_prefix(b"file://").unwrap_or(name));
        self.load_file(&path, context, Freshness::Now)?
            .ok_or_else(|| Error::with(Kind::AccessingFile, Value::string(name)))
    }

    /// Evaluates a Lisp file; `None` if it cannot be read.
    pub(crate) fn load_file(
        &mut self,
        path: &Path,
        context: Sym,
        freshness: Freshness,
    ) -> Result<Option<Value>> {
        match self.script_at(path, None, freshness) {
            Ok(script) => script.run(self, context).map(Some),
            // A limit may be why.
            Err(_) => self.poll().map(|()| None),
        }
    }
}

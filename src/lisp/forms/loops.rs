//! Loops.
//!
//! None keeps the body's last result while the body runs again: if that is the list being built,
//! the second reference would make each `push` copy it.

use crate::lisp::eval::{Choice, Compiler, Flow, Form, Node, OrRaise, Outcome, Sequence};
use crate::lisp::value::decode_char;
use crate::lisp::{Builtin, Error, Interp, Kind, List, Place, Result, Sym, Value};

pub(super) static FORMS: &[Builtin] = &[
    Builtin::syntax("do-until", conditional::<false, true>),
    Builtin::syntax("do-while", conditional::<true, true>),
    Builtin::syntax("doargs", doargs),
    Builtin::syntax("dolist", dolist),
    Builtin::syntax("dostring", dostring),
    Builtin::syntax("dotimes", dotimes),
    Builtin::syntax("dotree", dotree),
    Builtin::syntax("for", for_),
    Builtin::syntax("until", conditional::<false, false>),
    Builtin::syntax("while", conditional::<true, false>),
];

/// `while`, `until`, and with `BODY_FIRST` their `do-` variants.
fn conditional<const GO_ON: bool, const BODY_FIRST: bool>(
    compiler: &mut Compiler,
    form: &Form,
) -> Result<Node> {
    let test = compiler.compile_at(form.operands(), 0);
    let unused = form.result_unused;
    let (body, facts) = compiler.watch(|compiler| compiler.body(form.operands_from(1), unused));
    let gives_test = !GO_ON && form.operands_from(1).is_empty();
    // The test may change the list that the body returned, so hold its place and not the list.
    Ok(if facts.returns_container && !unused {
        form.closure(move |lisp| {
            repeat::<Place, GO_ON, BODY_FIRST>(lisp, &test, &body, unused, gives_test)
        })
    } else {
        form.closure(move |lisp| {
            repeat::<Value, GO_ON, BODY_FIRST>(lisp, &test, &body, unused, gives_test)
        })
    })
}

#[inline(always)]
fn repeat<T: Outcome, const GO_ON: bool, const BODY_FIRST: bool>(
    lisp: &mut Interp,
    test: &Node,
    body: &Sequence,
    result_unused: bool,
    gives_test: bool,
) -> Flow {
    lisp.with_system(Sym::IDX, Value::Int(0), |lisp| {
        let mut last: Option<T> = None;
        for round in 0.. {
            if round > 0 || !BODY_FIRST {
                if gives_test {
                    let verdict = test.eval(lisp)?;
                    if verdict.is_true() != GO_ON {
                        return Ok(verdict);
                    }
                } else if test.test(lisp)? != GO_ON {
                    return Ok(last.map(|last| last.into_value(lisp)).into());
                }
            }
            if let Some(last) = last.take() {
                last.discard();
            }
            lisp.poll().or_raise(lisp)?;
            let outcome = body.run::<T>(lisp)?;
            if result_unused {
                outcome.discard()
            } else {
                last = Some(outcome)
            }
            lisp.symbols.force(Sym::IDX, Value::Int(round + 1)).discard();
        }
        Ok(Value::NIL)
    })
}

/// A loop written `(name (variable operands... [break]) body...)`.
struct Iteration {
    variable: Sym,
    header: List,
    operands: Box<[Node]>,
    stop: Option<Node>,
    body: Sequence,
}

impl Iteration {
    /// The header has `required` operands after the variable, then `optional` more, then the break.
    fn compile(
        compiler: &mut Compiler,
        form: &Form,
        required: usize,
        optional: usize,
    ) -> Result<Self> {
        let header = match form.operands().first() {
            Some(Value::List(header)) => header.clone(),
            other => return Err(Error::with(Kind::ListExpected, other.cloned())),
        };
        let Some(Value::Symbol(variable)) = header.first() else {
            return Err(Error::with(Kind::SymbolExpected, header.first().cloned()));
        };
        if header.len() <= required {
            return Err(Kind::MissingArgument.into());
        }
        let operands =
            header[1..].iter().take(required + optional).map(|it| compiler.compile(it)).collect();
        let stop = header.get(1 + required + optional).map(|stop| compiler.compile(stop));
        let body = compiler.body(form.operands_from(1), form.result_unused);
        Ok(Self { variable: *variable, header, operands, stop, body })
    }

    fn reject(
        &self,
        lisp: &mut Interp,
        operand: usize,
        kind: Kind,
        given: Value,
    ) -> crate::lisp::eval::Raised {
        lisp.raise(Error::with(kind, self.header[operand + 1].clone()).given(given))
    }

    fn int(&self, lisp: &mut Interp, operand: usize) -> Flow<i64> {
        match self.operands[operand].eval(lisp)? {
            number if number.is_number() => number.to_int().or_raise(lisp),
            other => Err(self.reject(lisp, operand, Kind::ValueExpected, other)),
        }
    }

    fn float(&self, lisp: &mut Interp, operand: usize) -> Flow<f64> {
        let value = self.operands[operand].eval(lisp)?;
        match value.as_float() {
            Some(float) if float.is_nan() => Err(lisp.raise(Kind::InvalidParameterNan)),
            Some(float) => Ok(float),
            None => Err(self.reject(lisp, operand, Kind::ValueExpected, value)),
        }
    }

    fn data(&self, lisp: &mut Interp) -> Flow {
        let value = self.operands[0].eval(lisp)?;
        Ok(lisp.data_of(value))
    }

    fn run_over(&self, lisp: &mut Interp, items: &[Value]) -> Flow {
        self.run::<true>(lisp, items.len(), |round| items[round].clone())
    }

    /// Runs the body for the value of each round in turn; `COUNTED` loops keep `$idx`.
    #[inline(always)]
    fn run<const COUNTED: bool>(
        &self,
        lisp: &mut Interp,
        rounds: usize,
        mut value_of: impl FnMut(usize) -> Value,
    ) -> Flow {
        lisp.scope(
            #[inline(always)]
            |lisp| {
                lisp.symbols.bind(self.variable, Value::NIL).or_raise(lisp)?;
                if COUNTED {
                    lisp.symbols.bind_system(Sym::IDX, Value::Int(0));
                }
                let mut last = Value::NIL;
                for round in 0..rounds {
                    last.discard();
                    lisp.poll().or_raise(lisp)?;
                    lisp.symbols.set(self.variable, value_of(round)).or_raise(lisp)?;
                    if COUNTED {
                        lisp.symbols.force(Sym::IDX, round.into()).discard();
                    }
                    if let Some(stop) = &self.stop {
                        let verdict = stop.eval(lisp)?;
                        if verdict.is_true() {
                            return Ok(verdict);
                        }
                    }
                    last = self.body.run(lisp)?;
                }
                Ok(last)
            },
        )
    }
}

fn dolist(compiler: &mut Compiler, form: &Form) -> Result<Node> {
    let each = Iteration::compile(compiler, form, 1, 0)?;
    Ok(form.closure(move |lisp| {
        let data = each.data(lisp)?;
        match data.as_sequence() {
            Some(items) => each.run_over(lisp, items),
            None => Err(each.reject(lisp, 0, Kind::ListExpected, data)),
        }
    }))
}

fn doargs(compiler: &mut Compiler, form: &Form) -> Result<Node> {
    let each = Iteration::compile(compiler, form, 0, 0)?;
    Ok(form.closure(move |lisp| {
        let extra = lisp.symbols.get(Sym::ARGS);
        each.run_over(lisp, extra.as_list().map_or(&[], |items| items))
    }))
}

fn dostring(compiler: &mut Compiler, form: &Form) -> Result<Node> {
    let each = Iteration::compile(compiler, form, 1, 0)?;
    Ok(form.closure(move |lisp| match each.data(lisp)? {
        Value::Str(text) => {
            let mut codes = text.chars().map(|it| i64::from(decode_char(it)));
            each.run::<true>(lisp, text.char_count(), |_| codes.next().into())
        }
        other => Err(each.reject(lisp, 0, Kind::StringExpected, other)),
    }))
}

fn dotree(compiler: &mut Compiler, form: &Form) -> Result<Node> {
    let each = Iteration::compile(compiler, form, 1, 1)?;
    Ok(form.closure(move |lisp| {
        let context = match each.operands[0].eval(lisp)? {
            Value::Symbol(symbol) => lisp.symbols.get(symbol),
            other => other,
        };
        let Value::Context(context) = context else {
            return Err(lisp.raise(Error::with(Kind::ContextExpected, each.header[1].clone())));
        };
        let keys_only = each.operands.get(1).map_or(Ok(false), |flag| flag.test(lisp))?;
        let mut members = lisp.symbols.members(context);
        members.retain(|symbol| !keys_only || lisp.symbols.name(*symbol).starts_with(b"_"));
        each.run::<true>(lisp, members.len(), |round| Value::Symbol(members[round]))
    }))
}

fn dotimes(compiler: &mut Compiler, form: &Form) -> Result<Node> {
    let each = Iteration::compile(compiler, form, 1, 0)?;
    Ok(form.closure(move |lisp| {
        let count = each.int(lisp, 0)?;
        each.run::<false>(lisp, count.max(0) as usize, Value::from)
    }))
}

/// Counts in integers without a step, and in floats with one. The bounds give the direction.
fn for_(compiler: &mut Compiler, form: &Form) -> Result<Node> {
    let each = Iteration::compile(compiler, form, 2, 1)?;
    if each.operands.len() == 2 {
        return Ok(form.closure(move |lisp| {
            let (from, to) = (each.int(lisp, 0)?, each.int(lisp, 1)?);
            let direction = if from <= to { 1 } else { -1 };
            let rounds = from.abs_diff(to).saturating_add(1) as usize;
            each.run::<false>(lisp, rounds, |round| {
                from.wrapping_add(direction * round as i64).into()
            })
        }));
    }
    Ok(form.closure(move |lisp| {
        let (from, to, step) =
            (each.float(lisp, 0)?, each.float(lisp, 1)?, each.float(lisp, 2)?.abs());
        // The allowance keeps a last value that rounding has put just past the bound.
        let steps = ((to - from).abs() / step + 1e-10).floor();
        let rounds = if steps.is_finite() { (steps as usize).saturating_add(1) } else { 0 };
        let step = if from <= to { step } else { -step };
        each.run::<false>(lisp, rounds, |round| (from + round as f64 * step).into())
    }))
}

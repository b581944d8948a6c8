//! Sequencing, choosing, quoting and evaluating.

use crate::lisp::eval::{Choice, Compiler, Flow, Form, Node, Outcome};
use crate::lisp::{Builtin, Interp, Kind, Result, Sym, Value};

pub(super) static FORMS: &[Builtin] = &[
    Builtin::syntax("and", connective::<true>),
    Builtin::syntax("begin", begin),
    Builtin::syntax("case", case),
    Builtin::syntax("cond", cond),
    Builtin::syntax("eval", eval),
    Builtin::syntax("if", if_),
    Builtin::syntax("if-not", if_not),
    Builtin::syntax("or", connective::<false>),
    Builtin::syntax("quote", quote),
    Builtin::syntax("unless", guard::<false>),
    Builtin::syntax("when", guard::<true>),
];

struct Just(Node);

impl Choice for Just {
    #[inline(always)]
    fn run<T: Outcome>(&self, lisp: &mut Interp) -> Flow<T> {
        T::of(&self.0, lisp)
    }
}

fn begin(compiler: &mut Compiler, form: &Form) -> Result<Node> {
    Ok(form.choice(Just(compiler.sequence(form.operands(), form.result_unused))))
}

fn quote(_: &mut Compiler, form: &Form) -> Result<Node> {
    Ok(form.choice(Just(Node::Constant(form.operands().first().cloned().unwrap_or_default()))))
}

struct Eval(Node);

impl Choice for Eval {
    fn run<T: Outcome>(&self, lisp: &mut Interp) -> Flow<T> {
        let operand = T::of(&self.0, lisp)?;
        if operand.evaluates_to_itself(lisp) {
            return Ok(operand);
        }
        lisp.evaluate(&operand.into_value(lisp))
    }
}

fn eval(compiler: &mut Compiler, form: &Form) -> Result<Node> {
    compiler.note_unknown_code();
    Ok(form.choice(Eval(compiler.compile_at(form.operands(), 0))))
}

/// A test and up to two branches. Where the branch is missing, the test's value is the result.
struct Branch {
    test: Node,
    on_true: Option<Node>,
    on_false: Option<Node>,
}

impl Branch {
    #[inline(always)]
    fn take<T: Outcome>(&self, lisp: &mut Interp, test: Value) -> Flow<T> {
        match if test.is_true() { &self.on_true } else { &self.on_false } {
            Some(branch) => {
                test.discard();
                T::of(branch, lisp)
            }
            None => Ok(T::from_value(test)),
        }
    }
}

impl Choice for Branch {
    #[inline(always)]
    fn run<T: Outcome>(&self, lisp: &mut Interp) -> Flow<T> {
        let test = self.test.eval(lisp)?;
        self.take(lisp, test)
    }
}

/// A branch that sees its test's value as `$it`.
struct Anaphoric(Branch);

impl Choice for Anaphoric {
    fn run<T: Outcome>(&self, lisp: &mut Interp) -> Flow<T> {
        let test = self.0.test.eval(lisp)?;
        lisp.with_system(Sym::IT, test.clone(), |lisp| {
            let outcome: T = self.0.take(lisp, test)?;
            Ok(outcome.pinned_if(Sym::IT, lisp))
        })
    }
}

/// Tests with their bodies. With no body, or no true test, the last test's value is the result.
struct Clauses {
    clauses: Box<[(Node, Option<Node>)]>,
}

impl Choice for Clauses {
    #[inline(always)]
    fn run<T: Outcome>(&self, lisp: &mut Interp) -> Flow<T> {
        let mut last = Value::NIL;
        for (test, body) in &self.clauses {
            last.discard();
            last = test.eval(lisp)?;
            if last.is_true() {
                let Some(body) = body else { break };
                last.discard();
                return T::of(body, lisp);
            }
        }
        Ok(T::from_value(last))
    }
}

fn if_(compiler: &mut Compiler, form: &Form) -> Result<Node> {
    let test = compiler.compile_at(form.operands(), 0);
    let unused = form.result_unused;
    let (branch, facts) = compiler.watch(|compiler| {
        let on_true = form.operands().get(1).map(|then| compiler.compile_for(then, unused));
        let on_false = match form.operands_from(2) {
            [] => None,
            [otherwise] => Some(compiler.compile_for(otherwise, unused)),
            more => {
                let clause = |pair: &[Value]| match pair {
                    [test, then] => {
                        (compiler.compile(test), Some(compiler.compile_for(then, unused)))
                    }
                    _ => {
                        (Node::Constant(Value::TRUE), Some(compiler.compile_for(&pair[0], unused)))
                    }
                };
                Some(Node::choice(Clauses { clauses: more.chunks(2).map(clause).collect() }))
            }
        };
        Branch { test, on_true, on_false }
    });
    Ok(if facts.reads_it { form.choice(Anaphoric(branch)) } else { form.choice(branch) })
}

fn if_not(compiler: &mut Compiler, form: &Form) -> Result<Node> {
    let [test, on_false, on_true] = [0, 1, 2].map(|at| compiler.compile_at(form.operands(), at));
    Ok(form.choice(Branch { test, on_true: Some(on_true), on_false: Some(on_false) }))
}

fn optional_body(compiler: &mut Compiler, form: &Form, body: &[Value]) -> Option<Node> {
    (!body.is_empty()).then(|| compiler.sequence(body, form.result_unused))
}

/// `when` and `unless`.
fn guard<const WANTED: bool>(compiler: &mut Compiler, form: &Form) -> Result<Node> {
    let test = compiler.compile_at(form.operands(), 0);
    let body = optional_body(compiler, form, form.operands_from(1));
    let (on_true, on_false) = if WANTED { (body, None) } else { (None, body) };
    Ok(form.choice(Branch { test, on_true, on_false }))
}

fn cond(compiler: &mut Compiler, form: &Form) -> Result<Node> {
    let clause = |clause: &Value| match clause {
        Value::List(clause) => {
            let test = compiler.compile_at(clause, 0);
            (test, optional_body(compiler, form, clause.get(1..).unwrap_or_default()))
        }
        _ => (Node::code(|lisp: &mut Interp| Err(lisp.raise(Kind::ListExpected))), None),
    };
    Ok(form.choice(Clauses { clauses: form.operands().iter().map(clause).collect() }))
}

struct Case {
    subject: Node,
    clauses: Box<[(Value, Node)]>,
}

impl Choice for Case {
    fn run<T: Outcome>(&self, lisp: &mut Interp) -> Flow<T> {
        let subject = self.subject.eval(lisp)?;
        let matches =
            |(key, _): &&(Value, Node)| matches!(key, Value::True(_)) || lisp.equal(key, &subject);
        let found = self.clauses.iter().find(matches);
        subject.discard();
        found.map_or(Ok(T::from_value(Value::NIL)), |(_, body)| T::of(body, lisp))
    }
}

fn case(compiler: &mut Compiler, form: &Form) -> Result<Node> {
    let subject = compiler.compile_at(form.operands(), 0);
    let clause = |clause: &Value| {
        let (key, body) = clause.as_list()?.split_first()?;
        Some((key.clone(), compiler.sequence(body, form.result_unused)))
    };
    Ok(form.choice(Case {
        subject,
        clauses: form.operands_from(1).iter().filter_map(clause).collect(),
    }))
}

/// `and` goes on while its operands are true, `or` while they are false.
struct Connective<const GO_ON: bool> {
    tests: Box<[Node]>,
    last: Node,
}

impl<const GO_ON: bool> Choice for Connective<GO_ON> {
    #[inline(always)]
    fn run<T: Outcome>(&self, lisp: &mut Interp) -> Flow<T> {
        for test in &self.tests {
            let outcome = T::of(test, lisp)?;
            if outcome.is_true(lisp) != GO_ON {
                return Ok(outcome);
            }
            outcome.discard();
        }
        T::of(&self.last, lisp)
    }
}

fn connective<const GO_ON: bool>(compiler: &mut Compiler, form: &Form) -> Result<Node> {
    let mut tests: Vec<Node> = form.operands().iter().map(|test| compiler.compile(test)).collect();
    let last = tests.pop().unwrap_or(Node::Constant(GO_ON.into()));
    Ok(form.choice(Connective::<GO_ON> { tests: tests.into(), last }))
}

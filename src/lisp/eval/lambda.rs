//! Calling lambdas and fexprs.

use std::rc::Rc;

use super::foop::Target;
use super::literal::{self, Literal};
use super::{Args, Choice, Compiler, Flow, Node, OrRaise, Raised, Sequence, self_editing};
use crate::lisp::{Error, Interp, Kind, List, Result, Sym, Value};

/// A compiled lambda or fexpr.
pub(super) struct Function {
    parameters: Box<[Sym]>,
    /// One for each parameter; nil where none is written.
    defaults: Box<[Node]>,
    body: Sequence,
    literals: Vec<Rc<Literal>>,
    /// Whether there is nothing to do after the body: no literal to keep, and no argument to note.
    has_fast_path: bool,
}

/// How a function came to be called.
#[derive(Clone, Copy)]
pub(super) struct Callee<'a> {
    pub(super) lambda: &'a List,
    /// The symbol that holds the function, whose context becomes the current one.
    pub(super) name: Option<Sym>,
    pub(super) site: Option<&'a List>,
}

impl Function {
    #[cold]
    fn compile(lambda: &List, name: Option<Sym>, mut compiler: Compiler) -> Box<Self> {
        let Some(Value::List(written)) = lambda.first() else {
            let culprit = lambda.first().cloned().unwrap_or_default();
            let fail = move |lisp: &mut Interp| {
                Err(lisp.raise(Error::with(Kind::InvalidLambda, culprit.clone())))
            };
            let (parameters, defaults) = Default::default();
            return Box::new(Self {
                parameters,
                defaults,
                body: Sequence { steps: Box::default(), last: Node::code(fail) },
                literals: Vec::new(),
                has_fast_path: true,
            });
        };
        let (parameters, defaults): (Vec<Sym>, Vec<Node>) = written
            .iter()
            .map_while(|parameter| match parameter {
                Value::Symbol(symbol) => Some((*symbol, Node::Constant(Value::NIL))),
                Value::List(pair) => match pair.first()? {
                    Value::Symbol(symbol) => Some((*symbol, compiler.compile_at(pair, 1))),
                    _ => None,
                },
                _ => None,
            })
            .unzip();
        let mut body = compiler.body(&lambda[1..], false);
        let is_edited = |name: &Sym| {
            !parameters.contains(name)
                && compiler.targets.iter().any(|it| self_editing::lies_in(it, *name))
        };
        if let Some(name) = name.filter(is_edited) {
            body = Sequence::new(
                Box::default(),
                Node::code(self_editing::Body { name, function: lambda.detached() }),
            );
        }
        let has_fast_path = compiler.literals.is_empty() && !compiler.is_diagnosing();
        let literals = compiler.literals;
        Box::new(Self {
            parameters: parameters.into(),
            defaults: defaults.into(),
            body,
            literals,
            has_fast_path,
        })
    }
}

/// Evaluates operands onto the binding stack.
#[inline(always)]
fn stage(lisp: &mut Interp, operands: &[Node]) -> Flow<()> {
    for operand in operands {
        let value = operand.eval(lisp)?;
        lisp.symbols.stage(value);
    }
    Ok(())
}

#[inline(always)]
fn bind_staged(lisp: &mut Interp, parameters: &[Sym], depth: usize) -> Flow<()> {
    for (at, parameter) in parameters.iter().enumerate() {
        lisp.symbols.bind_staged(depth + at, *parameter).or_raise(lisp)?;
    }
    Ok(())
}

/// Evaluates one operand for each parameter, and then binds them.
#[inline(always)]
fn bind(lisp: &mut Interp, parameters: &[Sym], operands: &[Node]) -> Flow<()> {
    let ([leading @ .., last], [parameters @ .., last_parameter]) = (operands, parameters) else {
        return Ok(());
    };
    let depth = lisp.symbols.binding_depth();
    stage(lisp, leading)?;
    // The last can be bound at once, since no operand follows that could see it.
    let value = last.eval(lisp)?;
    bind_staged(lisp, parameters, depth)?;
    lisp.symbols.bind(*last_parameter, value).or_raise(lisp)
}

impl Args<'_> {
    /// A function to call on values. It is a copy, as in newLISP: what it does to its own literals
    /// ends with this call.
    #[inline]
    pub(in crate::lisp) fn function(&mut self) -> Result<Value> {
        let function = self.required()?;
        let Value::Lambda(lambda) = &function else { return Ok(function) };
        let compiled = Callee { lambda, name: None, site: None }.function(self.lisp);
        Ok(if compiled.literals.is_empty() { function } else { Value::Lambda(lambda.detached()) })
    }
}

impl<'a> Callee<'a> {
    #[inline(always)]
    fn function(self, lisp: &mut Interp) -> &'a Function {
        self.lambda.compiled().function.get_or_init(|| {
            Function::compile(self.lambda, self.name, Compiler::for_function(lisp, false))
        })
    }

    /// Calls a lambda from compiled code: the hottest path there is.
    #[inline(always)]
    pub(super) fn call(self, lisp: &mut Interp, operands: &[Node]) -> Flow {
        let function = self.function(lisp);
        lisp.scope(
            #[inline(always)]
            |lisp| {
                if operands.len() != function.parameters.len() {
                    return self.call_unevenly(lisp, function, operands);
                }
                bind(lisp, &function.parameters, operands)
                    .map_err(|_| Self::note_unfinished_call(self.site, lisp))?;
                self.run(lisp, function)
            },
        )
    }

    #[inline(always)]
    fn call_unevenly(self, lisp: &mut Interp, function: &Function, operands: &[Node]) -> Flow {
        let depth = lisp.symbols.binding_depth();
        stage(lisp, operands).map_err(|_| Self::note_unfinished_call(self.site, lisp))?;
        self.enter(lisp, function, depth)
    }

    /// Calls a lambda as a FOOP method. The operands still see the caller's `self`.
    #[inline(always)]
    pub(super) fn call_on(
        self,
        lisp: &mut Interp,
        object: Target,
        operands: &[Node],
        site: &List,
    ) -> Flow {
        let function = self.function(lisp);
        lisp.scope(
            #[inline(always)]
            |lisp| {
                let depth = lisp.symbols.binding_depth();
                stage(lisp, operands)?;
                lisp.with_object(
                    object,
                    depth,
                    #[inline(always)]
                    |lisp| {
                        if operands.len() != function.parameters.len() {
                            return self.enter(lisp, function, depth);
                        }
                        bind_staged(lisp, &function.parameters, depth)?;
                        self.run(lisp, function)
                    },
                )
                .map_err(|_| Self::note_method_call(self.name, site, operands.len(), lisp))
            },
        )
    }

    /// newLISP counts a function as called while its operands are evaluated.
    #[cold]
    fn note_unfinished_call(site: Option<&List>, lisp: &mut Interp) -> Raised {
        if let Some(site) =
            site.filter(|it| matches!(it.first(), Some(Value::Symbol(_) | Value::Member(_))))
        {
            let error = lisp.take_raised();
            lisp.raised = Some(lisp.called_from(error, site.clone()));
        }
        Raised
    }

    /// Adds the method to the raised error's `called from` lines.
    #[cold]
    fn note_method_call(
        name: Option<Sym>,
        site: &List,
        operands: usize,
        lisp: &mut Interp,
    ) -> Raised {
        let written = &site[site.len() - operands..];
        let call = name.map(Value::Symbol).into_iter().chain(written.iter().cloned());
        let error = lisp.take_raised();
        lisp.raised = Some(lisp.called_from(error, call.collect()));
        Raised
    }

    /// Calls a lambda or a fexpr on values that need no evaluation.
    #[inline(never)]
    pub(super) fn apply(self, lisp: &mut Interp, values: &[Value]) -> Flow {
        let function = self.function(lisp);
        lisp.scope(
            #[inline(always)]
            |lisp| {
                if values.len() == function.parameters.len() {
                    for (parameter, value) in function.parameters.iter().zip(values) {
                        lisp.symbols.bind(*parameter, value.clone()).or_raise(lisp)?;
                    }
                    return self.run(lisp, function);
                }
                let depth = lisp.symbols.binding_depth();
                values.iter().for_each(|value| lisp.symbols.stage(value.clone()));
                self.enter(lisp, function, depth)
            },
        )
    }

    /// Binds the values staged from `depth` on, however many they are, and runs the body.
    #[inline(never)]
    fn enter(self, lisp: &mut Interp, function: &Function, depth: usize) -> Flow {
        let given = lisp.symbols.binding_depth() - depth;
        let wanted = function.parameters.len();
        let extra = (given > wanted).then(|| lisp.symbols.unstage(depth + wanted).into());
        for (at, parameter) in function.parameters.iter().enumerate() {
            if at < given {
                lisp.symbols.bind_staged(depth + at, *parameter).or_raise(lisp)?;
            } else {
                // A default may call its own function.
                let default = match &function.defaults[at] {
                    Node::Code(code) => lisp.descend_slow(self.site, |lisp, _| code.eval(lisp)),
                    plain => plain.eval(lisp),
                }?;
                lisp.symbols.bind(*parameter, default).or_raise(lisp)?;
            }
        }
        Self::run_with(self.lambda, self.name, self.site, lisp, extra)
    }

    /// Runs the body, once the parameters are bound and no operand is left over.
    #[inline(always)]
    fn run(self, lisp: &mut Interp, function: &Function) -> Flow {
        if lisp.has_extra_args || !function.has_fast_path || !lisp.may_descend() {
            std::hint::cold_path();
            return Self::run_with(self.lambda, self.name, self.site, lisp, None);
        }
        let context = lisp.context;
        if let Some(name) = self.name {
            lisp.context = lisp.symbols.context_of(name);
        }
        let result = lisp.descend_fast(
            self.site,
            #[inline(always)]
            |lisp| function.body.run(lisp),
        );
        lisp.context = context;
        result
    }

    /// [`Self::run`] for every case. The callee comes in parts, so that it can stay in registers.
    #[inline(never)]
    fn run_with(
        lambda: &'a List,
        name: Option<Sym>,
        site: Option<&'a List>,
        lisp: &mut Interp,
        extra: Option<List>,
    ) -> Flow {
        let callee = Self { lambda, name, site };
        let function = callee.function(lisp);
        let (context, had_extra) = (lisp.context, lisp.has_extra_args);
        if had_extra || extra.is_some() {
            lisp.has_extra_args = extra.is_some();
            let extra = extra.unwrap_or_else(|| lisp.no_args.clone());
            lisp.symbols.bind_system(Sym::ARGS, Value::List(extra));
        }
        if let Some(name) = name {
            lisp.context = lisp.symbols.context_of(name);
        }
        let result = match lisp.may_descend() {
            true => lisp.descend_fast(site, |lisp| function.body.run(lisp)),
            false => lisp.descend_slow(site, |lisp, is_traced| {
                if is_traced { callee.run_traced(lisp) } else { function.body.run(lisp) }
            }),
        };
        if result.is_err() {
            lisp.note_arguments(lambda, name, site.is_some());
        }
        (lisp.context, lisp.has_extra_args) = (context, had_extra);
        if !function.literals.is_empty() {
            callee.keep_changed_literals(lisp, function);
        }
        result
    }

    #[cold]
    fn run_traced(self, lisp: &mut Interp) -> Flow {
        let compile = || Function::compile(self.lambda, None, Compiler::for_function(lisp, true));
        let traced = self.lambda.compiled().traced.get_or_init(compile);
        lisp.step_through(self.name, self.lambda, &traced.body)
            .inspect(|_| self.keep_changed_literals(lisp, traced))
    }

    #[cold]
    fn keep_changed_literals(self, lisp: &mut Interp, function: &Function) {
        let head = |site: &List| matches!(site.first(), Some(Value::Symbol(head)) if Some(*head) == self.name);
        // An outer call of the same function still runs the old code, and needs the changes there.
        if let Some(name) = self.name.filter(|_| !lisp.named_calls().any(head)) {
            literal::write_back(lisp, name, self.lambda, &function.literals);
        }
    }
}

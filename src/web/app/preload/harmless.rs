//! Whether a top-level form does the same before any request as it would in each.
//!
//! Only what is listed here passes, so a new built-in, or a way to the request that nobody has
//! thought of, makes a plugin slower and never wrong.

use foldhash::HashSet;

use crate::lisp::{Interp, Sym, Value, deep};
use crate::web::library::is_bundled_function;
use crate::web::request::variables::is_request_symbol;

/// These only compute from their operands, which they evaluate as usual.
const PURE: &str = "!= % & * + - / < << <= = > >= >> ^ | add and append args array assoc begin \
    char cons context? div dup empty? ends-with explode first flat float format if if-not int \
    join lambda? last length list list? lookup lower-case max member min mul nil? not nth number? \
    or parse rest sequence slice starts-with string string? sub throw-error trim unless \
    upper-case when";

/// So do these of the framework. What they load is looked at in its turn.
const FRAMEWORK: [(&str, &str); 6] = [
    ("Dragonfly", "activate-plugin"),
    ("MAIN", "add-to-load-path"),
    ("MAIN", "load"),
    ("MAIN", "load-once"),
    ("Response", "content-type"),
    ("Response", "header"),
];

pub(super) fn is_harmless(lisp: &Interp, form: &Value) -> bool {
    let mut walk = Walk { lisp, relied_on: HashSet::default(), assigned: HashSet::default() };
    walk.expression(form) && walk.relied_on.is_disjoint(&walk.assigned)
}

struct Walk<'a> {
    lisp: &'a Interp,
    /// The symbols by whose present values the form was judged. It must not change them.
    relied_on: HashSet<Sym>,
    assigned: HashSet<Sym>,
}

impl Walk<'_> {
    /// The symbol in `x` or `DF:x`. `nil` stands for a member that is yet to be made.
    fn symbol(&mut self, operand: &Value) -> Option<Sym> {
        let symbols = &self.lisp.symbols;
        match operand {
            Value::Symbol(symbol) => Some(*symbol),
            Value::Member(member) if let Value::Context(context) = symbols.value(member.holder) => {
                let found = symbols.find(*context, &member.name).unwrap_or(Sym::NIL);
                self.reads_context(Some(member.holder)).then_some(found)
            }
            _ => None,
        }
    }

    fn quoted(&mut self, operand: &Value) -> Option<Sym> {
        if let Value::Quote(quoted) = operand { self.symbol(quoted.first()?) } else { None }
    }

    fn assigns_plain(&mut self, operand: &Value) -> bool {
        let target = self.symbol(operand);
        self.assigns(target)
    }

    fn assigns_quoted(&mut self, operand: &Value) -> bool {
        let target = self.quoted(operand);
        self.assigns(target)
    }

    /// `x` or `'x`. An unquoted one that holds a name would make that the target.
    fn assigns_either(&mut self, operand: &Value) -> bool {
        let lisp = self.lisp;
        let holds_name =
            |it: Sym| matches!(lisp.symbols.value(it), Value::Symbol(_) | Value::Str(_));
        self.assigns_quoted(operand)
            || self.symbol(operand).is_some_and(|it| !holds_name(it) && self.assigns(Some(it)))
    }

    fn copies(&mut self, operand: &Value) -> bool {
        let context = self.symbol(operand).or_else(|| self.quoted(operand));
        context.is_some_and(|it| matches!(self.lisp.symbols.value(it), Value::Context(_)))
            && self.reads_context(context)
    }

    fn expression(&mut self, expression: &Value) -> bool {
        match expression {
            Value::Nil(_) | Value::True(_) | Value::Int(_) | Value::Float(_) | Value::Big(_) => {
                true
            }
            Value::Str(_) | Value::Quote(_) | Value::Lambda(_) | Value::Fexpr(_) => true,
            Value::Symbol(_) | Value::Member(_) => {
                self.symbol(expression).is_some_and(|it| self.is_constant(it))
            }
            Value::List(call) => match &call[..] {
                [] => true,
                [head, operands @ ..] => {
                    self.symbol(head).is_some_and(|head| deep(|| self.call(head, operands)))
                }
            },
            _ => false,
        }
    }

    fn all(&mut self, expressions: &[Value]) -> bool {
        expressions.iter().all(|expression| self.expression(expression))
    }

    /// Whether no request sets this symbol, nor fills the context that it holds.
    fn is_constant(&self, symbol: Sym) -> bool {
        !is_request_symbol(self.lisp, symbol)
            && !matches!(self.lisp.symbols.value(symbol), Value::Context(it) if is_request_symbol(self.lisp, *it))
    }

    fn assigns(&mut self, target: Option<Sym>) -> bool {
        self.assigned.extend(target);
        target.is_some_and(|target| self.is_constant(target))
    }

    /// `x`, or `(x value...)`.
    fn binds(&mut self, binding: &Value) -> bool {
        match binding {
            Value::Symbol(variable) => self.assigns(Some(*variable)),
            Value::List(list) if let [variable @ Value::Symbol(_), values @ ..] = &list[..] => {
                self.binds(variable) && self.all(values)
            }
            _ => false,
        }
    }

    /// A context whose members are read. `MAIN` has the request's among them.
    fn reads_context(&mut self, context: Option<Sym>) -> bool {
        self.relied_on.extend(context);
        context.is_some_and(|it| {
            self.is_constant(it)
                && !matches!(self.lisp.symbols.value(it), Value::Context(Sym::MAIN))
        })
    }

    fn call(&mut self, head: Sym, operands: &[Value]) -> bool {
        let symbols = &self.lisp.symbols;
        let is_new = self.relied_on.insert(head);
        self.is_constant(head)
            && match symbols.value(head) {
                Value::Builtin(it) => {
                    it.name.as_bytes() == symbols.name(head)
                        && self.builtin(head, it.name, operands)
                }
                function if is_bundled_function(function, self.lisp, "new-class") => {
                    let [class, rest @ ..] = operands else { return false };
                    self.assigns_quoted(class)
                        && rest.len() <= 1
                        && rest.iter().all(|parent| self.copies(parent))
                }
                Value::Lambda(lambda) => self.all(operands) && (!is_new || self.function(lambda)),
                Value::Context(context) => {
                    let functor = symbols.find(*context, symbols.name(*context));
                    self.reads_context(Some(head))
                        && functor.is_some_and(|it| self.call(it, operands))
                }
                // A hash's functor, an index, or an error that is the same in every request.
                Value::Nil(_) | Value::List(_) | Value::Str(_) => self.all(operands),
                _ => false,
            }
    }

    fn function(&mut self, lambda: &[Value]) -> bool {
        let [Value::List(parameters), body @ ..] = lambda else { return false };
        parameters.iter().all(|parameter| self.binds(parameter)) && self.all(body)
    }

    fn pairs(
        &mut self,
        operands: &[Value],
        mut target: impl FnMut(&mut Self, &Value) -> bool,
    ) -> bool {
        operands.chunks(2).all(|pair| target(self, &pair[0]) && self.all(&pair[1..]))
    }

    fn builtin(&mut self, head: Sym, name: &str, operands: &[Value]) -> bool {
        let (symbols, home) = (&self.lisp.symbols, self.lisp.symbols.context_of(head));
        if FRAMEWORK.iter().any(|it| (it.0.as_bytes(), it.1) == (symbols.name(home), name)) {
            return self.all(operands);
        }
        let variable = Self::assigns_plain;
        match (name, operands) {
            _ if home != Sym::MAIN => false,
            ("quote", _) | ("context", []) => true,
            ("define" | "define-macro" | "define-smacro", [Value::List(signature), ..]) => {
                signature.first().is_some_and(|function| variable(self, function))
            }
            ("define" | "setq" | "setf", _) => self.pairs(operands, variable),
            ("set" | "constant", _) => self.pairs(operands, |walk, target| match target {
                // (constant (global 'x) value)
                Value::List(call) if let [Value::Symbol(head), _] = call[..] => {
                    let is_global =
                        matches!(symbols.value(head), Value::Builtin(it) if it.name == "global");
                    is_global && walk.expression(target)
                }
                _ => walk.assigns_quoted(target),
            }),
            ("global", _) => operands.iter().all(|it| self.assigns_quoted(it)),
            ("context", [context]) => self.assigns_either(context),
            ("new", [from, to, rest @ ..]) => {
                self.copies(from) && self.assigns_either(to) && self.all(rest)
            }
            ("wrap-func", [function, Value::Lambda(_) | Value::Fexpr(_)]) => {
                self.assigns_either(function)
            }
            ("push", [value, place, rest @ ..]) => {
                self.expression(value) && variable(self, place) && self.all(rest)
            }
            ("extend" | "inc" | "++", [place, rest @ ..]) => {
                variable(self, place) && self.all(rest)
            }
            ("dolist" | "dotimes" | "for", [binding, body @ ..]) => {
                self.binds(binding) && self.all(body)
            }
            ("let" | "letn", [Value::List(bindings), body @ ..]) => {
                self.all(body)
                    && match bindings.first() {
                        Some(Value::Symbol(_)) => self.pairs(bindings, variable),
                        _ => bindings.iter().all(|binding| self.binds(binding)),
                    }
            }
            ("cond", clauses) => {
                clauses.iter().all(|it| matches!(it, Value::List(clause) if self.all(clause)))
            }
            _ => PURE.split_whitespace().any(|pure| pure == name) && self.all(operands),
        }
    }
}

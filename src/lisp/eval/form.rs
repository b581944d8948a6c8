//! Inlined calls of built-ins, and the guard that notices when one has been redefined.

use std::cell::OnceCell;

use super::{Choice, Chosen, Code, Compiler, Flow, Node, Outcome, Place, out_of_line};
use crate::lisp::{Builtin, Interp, List, Sym, Value};

/// A call of a built-in, being compiled.
pub(in crate::lisp) struct Form<'a> {
    pub(in crate::lisp) site: &'a List,
    pub(in crate::lisp) result_unused: bool,
    pub(super) builtin: &'static Builtin,
    /// The symbol that is assumed to hold the built-in; `None` if the caller has checked.
    pub(super) symbol: Option<Sym>,
}

impl<'a> Form<'a> {
    pub(in crate::lisp) fn operands(&self) -> &'a [Value] {
        &self.site[1..]
    }

    /// The operands from number `start` on.
    pub(in crate::lisp) fn operands_from(&self, start: usize) -> &'a [Value] {
        self.operands().get(start..).unwrap_or_default()
    }

    /// Finishes the form: `code` runs only while the built-in has not been redefined.
    pub(in crate::lisp) fn node(&self, code: impl Code + 'static) -> Node {
        Node::code(self.guarded(code))
    }

    /// Like [`Self::node`], but tries `fast` first. That evaluates no code and raises no error,
    /// so it needs no stack frame. It gives `None`, having changed nothing, to leave it to `code`.
    pub(in crate::lisp) fn with_fast_path(
        &self,
        fast: impl Fn(&mut Interp) -> Option<Value> + 'static,
        code: impl Code + 'static,
    ) -> Node {
        Node::code(FastValue(fast, self.guarded(code)))
    }

    fn guarded<T>(&self, code: T) -> Guarded<T> {
        let Self { builtin, symbol, .. } = *self;
        Guarded { code, builtin, symbol, site: self.site.clone(), fallback: OnceCell::new() }
    }

    /// [`Self::node`] for a closure, whose signature is inferred from this.
    pub(in crate::lisp) fn closure(&self, code: impl Fn(&mut Interp) -> Flow + 'static) -> Node {
        self.node(code)
    }

    pub(in crate::lisp) fn choice(&self, choice: impl Choice + 'static) -> Node {
        self.node(Chosen(choice))
    }
}

struct Guarded<T> {
    code: T,
    builtin: &'static Builtin,
    symbol: Option<Sym>,
    site: List,
    fallback: OnceCell<Box<Node>>,
}

impl<T: Code> Guarded<T> {
    /// An ordinary call, if the symbol holds something else by now.
    #[cold]
    fn replacement(&self, lisp: &mut Interp) -> Option<&Node> {
        match lisp.symbols.value(self.symbol?) {
            Value::Builtin(builtin) if std::ptr::eq(*builtin, self.builtin) => None,
            _ => Some(self.fallback.get_or_init(|| Box::new(Compiler::new(lisp).call(&self.site)))),
        }
    }

    #[inline(always)]
    fn run<R: Outcome>(
        &self,
        lisp: &mut Interp,
        run: impl FnOnce(&mut Interp) -> Flow<R>,
    ) -> Flow<R> {
        if lisp.symbols.inlines_doubtful
            && let Some(call) = self.replacement(lisp)
        {
            return R::of(call, lisp);
        }
        lisp.running = Some(self.builtin);
        let result = run(lisp);
        lisp.running = None;
        if result.is_err() {
            lisp.locate(&self.site);
        }
        result
    }
}

impl<T: Code> Code for Guarded<T> {
    fn eval(&self, lisp: &mut Interp) -> Flow {
        self.run(
            lisp,
            #[inline(always)]
            |lisp| self.code.eval(lisp),
        )
    }

    fn place(&self, lisp: &mut Interp) -> Flow<Place> {
        self.run(lisp, |lisp| self.code.place(lisp))
    }
}

/// See [`Form::with_fast_path`].
struct FastValue<F, T>(F, Guarded<T>);

impl<F: Fn(&mut Interp) -> Option<Value>, T: Code> Code for FastValue<F, T> {
    fn eval(&self, lisp: &mut Interp) -> Flow {
        if !lisp.symbols.inlines_doubtful
            && let Some(result) = self.0(lisp)
        {
            lisp.running = None;
            return Ok(result);
        }
        out_of_line(&self.1, lisp)
    }

    fn place(&self, lisp: &mut Interp) -> Flow<Place> {
        self.1.place(lisp)
    }
}

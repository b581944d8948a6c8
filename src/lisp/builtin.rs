//! How a built-in function is declared.

use super::eval::{Compiler, Form, Node};
use super::{Args, Place, Result, Value};

pub(crate) type Function = fn(&mut Args) -> Result<Value>;
pub(crate) type Locator = fn(&mut Args) -> Result<Place>;
pub(in crate::lisp) type Syntax = fn(&mut Compiler, &Form) -> Result<Node>;
pub(in crate::lisp) type FastPath = fn(&mut Compiler, &Form) -> Option<Node>;

/// A function written in Rust. Each family of them is a `static` table of these.
pub(crate) struct Builtin {
    pub(crate) name: &'static str,
    pub(in crate::lisp) body: Body,
    /// Compiles common calls to something faster than `body`, with the same results.
    pub(in crate::lisp) fast_path: Option<FastPath>,
    /// One bit for each operand that the function changes in place.
    pub(in crate::lisp) changes: u8,
    /// The same for the operand that its result is a part of.
    pub(in crate::lisp) container: u8,
    pub(in crate::lisp) outside: bool,
}

#[derive(Clone, Copy)]
pub(in crate::lisp) enum Body {
    Function(Function),
    /// The result is a place, which an enclosing call may change: `(pop (sort list))`.
    Reference(Locator),
    /// Both of the above, the first for when only the value is wanted.
    Accessor(Function, Locator),
    /// A special form, compiled from its operands.
    Syntax(Syntax),
}

impl Builtin {
    const fn with_body(name: &'static str, body: Body) -> Self {
        Self { name, body, fast_path: None, changes: 0, container: 0, outside: false }
    }

    pub(crate) const fn new(name: &'static str, function: Function) -> Self {
        Self::with_body(name, Body::Function(function))
    }

    /// A function whose result is a place.
    pub(crate) const fn reference(name: &'static str, locator: Locator) -> Self {
        Self::with_body(name, Body::Reference(locator))
    }

    /// A function such as `first`, which `setf` and its kin can write through.
    pub(crate) const fn accessor(name: &'static str, function: Function, locator: Locator) -> Self {
        Self::with_body(name, Body::Accessor(function, locator))
    }

    pub(in crate::lisp) const fn syntax(name: &'static str, syntax: Syntax) -> Self {
        Self::with_body(name, Body::Syntax(syntax))
    }

    /// Declares that operand number `operand`, from 0, is changed in place.
    pub(crate) const fn changes(mut self, operand: u8) -> Self {
        self.changes |= 1 << operand;
        self
    }

    /// Declares that to change the result is to change this operand.
    pub(crate) const fn within(mut self, operand: u8) -> Self {
        self.container = 1 << operand;
        self
    }

    /// Declares that the function depends on or affects more than the interpreter: files, the
    /// network, the clock, chance or the request. Code that calls it is never run ahead of time.
    pub(crate) const fn outside(mut self) -> Self {
        self.outside = true;
        self
    }

    pub(in crate::lisp) const fn fast_path(mut self, fast_path: FastPath) -> Self {
        self.fast_path = Some(fast_path);
        self
    }
}

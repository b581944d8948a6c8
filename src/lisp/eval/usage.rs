//! Operands of the framework's functions, whose errors name the function and say what it takes.

use super::Args;
use crate::lisp::{Error, Interp, List, Result, Str, Value};

/// The operands of one call, checked against a signature such as `(Sql:row sql value...)`.
pub(crate) struct Usage<'a, 'b> {
    pub(crate) args: &'a mut Args<'b>,
    signature: &'static str,
}

impl<'b> Args<'b> {
    pub(crate) fn usage<'a>(&'a mut self, signature: &'static str) -> Usage<'a, 'b> {
        Usage { args: self, signature }
    }
}

impl Interp {
    /// A value as it is written, shortened for a message.
    pub(crate) fn brief(&self, value: &Value) -> String {
        const SHOWN: usize = 80;
        let mut text = Vec::new();
        match value {
            Value::Str(long) if long.len() > 4 * SHOWN => {
                self.write_source(&mut text, &Value::string(&long[..4 * SHOWN]))
            }
            Value::Builtin(builtin) => return format!("the function {}", builtin.name),
            other => self.write_source(&mut text, other),
        }
        let text = String::from_utf8_lossy(&text);
        match text.char_indices().nth(SHOWN) {
            Some((end, _)) => format!("{}...", &text[..end]),
            None => text.into_owned(),
        }
    }

    /// A string, or the name of a symbol.
    pub(crate) fn name_in(&self, value: &Value) -> Option<Str> {
        match value {
            Value::Str(text) => Some(text.clone()),
            Value::Symbol(symbol) => Some(self.symbols.name(*symbol).into()),
            _ => None,
        }
    }
}

impl Usage<'_, '_> {
    pub(crate) fn lisp(&mut self) -> &mut Interp {
        self.args.lisp
    }

    pub(crate) fn function(&self) -> &'static str {
        self.signature[1..].split([' ', ')']).next().unwrap_or_default()
    }

    /// An error for a call that is right in form, and has failed.
    pub(crate) fn failure(&self, why: impl std::fmt::Display) -> Error {
        Error::user(format!("{}: {why}", self.function()))
    }

    /// An error for a call that is wrong.
    pub(crate) fn misuse(&self, why: impl std::fmt::Display) -> Error {
        self.failure(format_args!("{why}; it takes {}", self.signature))
    }

    pub(crate) fn wrong(&self, operand: &str, wanted: &str, got: &Value) -> Error {
        self.misuse(format_args!("{operand} must be {wanted}, not {}", self.args.lisp.brief(got)))
    }

    pub(crate) fn any(&mut self, operand: &str) -> Result<Value> {
        self.args.optional()?.ok_or_else(|| self.misuse(format_args!("{operand} is missing")))
    }

    pub(crate) fn get<T>(
        &mut self,
        operand: &str,
        wanted: &str,
        convert: impl FnOnce(&Interp, &Value) -> Option<T>,
    ) -> Result<T> {
        let value = self.any(operand)?;
        convert(self.args.lisp, &value).ok_or_else(|| self.wrong(operand, wanted, &value))
    }

    /// As [`Self::get`], for an operand that may be nil or left out.
    pub(crate) fn optional<T>(
        &mut self,
        operand: &str,
        wanted: &str,
        convert: impl FnOnce(&Interp, &Value) -> Option<T>,
    ) -> Result<Option<T>> {
        let value = self.args.value()?;
        let wrong = || self.wrong(operand, wanted, &value);
        (!value.is_nil()).then(|| convert(self.args.lisp, &value).ok_or_else(wrong)).transpose()
    }

    pub(crate) fn string(&mut self, operand: &str) -> Result<Str> {
        self.get(operand, "a string", |_, value| value.as_str().cloned())
    }

    /// A string or a symbol.
    pub(crate) fn name(&mut self, operand: &str) -> Result<Str> {
        self.get(operand, "a string", Interp::name_in)
    }

    pub(crate) fn list(&mut self, operand: &str) -> Result<List> {
        self.get(operand, "a list", |_, value| value.as_data_list().cloned())
    }

    /// `(name value)` pairs, each with its name.
    pub(crate) fn pairs_in(&self, operand: &str, value: &Value) -> Result<Vec<(Str, List)>> {
        let pair = |item: &Value| match item {
            Value::List(pair) if pair.len() == 2 => {
                Some((self.args.lisp.name_in(&pair[0])?, pair.clone()))
            }
            _ => None,
        };
        let pairs = value.as_data_list().and_then(|all| all.iter().map(pair).collect());
        pairs.ok_or_else(|| self.wrong(operand, r#"a list of pairs such as (("name" 1))"#, value))
    }

    pub(crate) fn pairs(&mut self, operand: &str) -> Result<Vec<(Str, List)>> {
        let value = self.any(operand)?;
        self.pairs_in(operand, &value)
    }

    /// A last, optional operand of pairs: the value of each of the `known` names, or nil.
    pub(crate) fn options<const N: usize>(&mut self, known: [&str; N]) -> Result<[Value; N]> {
        let (given, mut values) = (self.args.value()?, known.map(|_| Value::NIL));
        self.end()?;
        let given = if given.is_nil() { Vec::new() } else { self.pairs_in("options", &given)? };
        for (name, pair) in given {
            let at = known.iter().position(|known| known.as_bytes() == &*name);
            let unknown = || format!("there is no option {:?}, only {known:?}", name.lossy());
            let value = &mut values[at.ok_or_else(|| self.misuse(unknown()))?];
            if !std::mem::replace(value, pair[1].clone()).is_nil() {
                return Err(
                    self.misuse(format_args!("the option {:?} is given twice", name.lossy()))
                );
            }
        }
        Ok(values)
    }

    pub(crate) fn rest(&mut self) -> Result<Vec<Value>> {
        self.args.all(Args::value)
    }

    /// Fails if operands are left over.
    pub(crate) fn end(&self) -> Result<()> {
        if self.args.is_empty() { Ok(()) } else { Err(self.misuse("there are too many arguments")) }
    }
}

impl Value {
    /// The items of a list or an array, but not of a function.
    pub(crate) fn as_data_list(&self) -> Option<&List> {
        if let Self::List(items) | Self::Array(items) = self { Some(items) } else { None }
    }

    pub(crate) fn is_function(&self) -> bool {
        matches!(self, Self::Builtin(_) | Self::Lambda(_) | Self::Fexpr(_) | Self::Foreign(_))
    }
}

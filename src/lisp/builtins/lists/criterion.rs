//! How `find`, `replace`, `ref` and their kin tell whether an item is the one wanted.

use super::matching;
use crate::lisp::regex::{Options, Pattern};
use crate::lisp::{Args, Interp, Result, Value};

pub(super) enum Criterion {
    Equal(Value),
    /// A pattern of `match`.
    Shape(Value),
    Regex(Pattern),
    Function {
        function: Value,
        key: Value,
    },
}

impl Criterion {
    /// From a key and the function that compares it with an item, if there is one.
    pub(in crate::lisp) fn of(key: Value, function: Option<Value>) -> Self {
        match function {
            None => Self::Equal(key),
            Some(Value::Builtin(builtin)) if builtin.name == "match" => Self::Shape(key),
            Some(function) => Self::Function { function, key },
        }
    }

    /// From a key and the next operand, if there is one: a function or a `regex-option`.
    pub(in crate::lisp) fn read(key: Value, args: &mut Args) -> Result<Self> {
        Ok(match (args.optional()?, &key) {
            (Some(options @ (Value::Int(_) | Value::Str(_))), Value::Str(source)) => {
                Self::Regex(args.lisp.pattern(source, Options::of(&options)?)?)
            }
            (function, _) => Self::of(key, function),
        })
    }

    #[inline]
    pub(in crate::lisp) fn accepts(&self, lisp: &mut Interp, item: &Value) -> Result<bool> {
        Ok(match (self, item) {
            (Self::Equal(key), _) => lisp.equal(key, item),
            (Self::Shape(pattern), _) => matching::fit(lisp, pattern, item, false)?.is_some(),
            (Self::Regex(pattern), Value::Str(text)) => {
                pattern.find(lisp, text, 0)?.inspect(|found| found.publish(lisp)).is_some()
            }
            (Self::Regex(_), _) => false,
            // The empty list counts, being how `match` and `unify` succeed with nothing to bind.
            (Self::Function { function, key }, _) => {
                !lisp.call(function, &[key.clone(), item.clone()])?.is_nil()
            }
        })
    }
}

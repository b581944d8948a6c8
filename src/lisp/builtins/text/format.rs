//! `format`.

use crate::lisp::printer::printf::{Conversion, Operand, copy_literal};
use crate::lisp::value::until_nul;
use crate::lisp::{Args, Builtin, Error, Kind, Result, Str, Value, memory};

pub(super) static BUILTINS: &[Builtin] = &[Builtin::new("format", format)];

/// A format string that is being filled in.
struct Filler<'a> {
    template: &'a Str,
    /// What follows the `%` of the next conversion, if there is one.
    next: Option<&'a [u8]>,
    point: u8,
    out: &'a mut Vec<u8>,
}

impl Filler<'_> {
    /// Fills in the next conversion. An error blames `written`.
    fn put(&mut self, value: &Value, written: &Value) -> Result<()> {
        let mut rest =
            self.next.ok_or_else(|| Error::with(Kind::ArgumentCount, written.clone()))?;
        let conversion = Conversion::take(&mut rest)
            .ok_or_else(|| Error::with(Kind::FormatString, self.template.clone()))?;
        let out = &mut *self.out;
        memory::afford::<u8>(out.len() + conversion.room())?;
        match (conversion.operand(), value, value.as_float()) {
            (Operand::Text, Value::Str(text), _) => conversion.write_text(out, until_nul(text)),
            (Operand::Int, _, Some(_)) => conversion.write_int(out, value.to_int()?),
            (Operand::Float, _, Some(float)) => conversion.write_float(out, float, self.point),
            _ => return Err(Error::with(Kind::FormatDataType, written.clone())),
        }
        self.next = copy_literal(out, rest);
        Ok(())
    }
}

fn format(args: &mut Args) -> Result<Value> {
    let template = args.string()?;
    let mut text = Str::with_capacity(template.len() + 8 * args.remaining());
    let out = text.as_mut_vec();
    let next = copy_literal(out, until_nul(&template));
    let mut filler = Filler { template: &template, next, point: args.lisp.decimal_point(), out };
    let count = args.remaining();
    while let Some(operand) = args.defer() {
        match operand.eval(args.lisp)? {
            Value::List(values) if args.remaining() + 1 == count => {
                let values = if values.is_empty() { &[Value::NIL] } else { &values[..] };
                for value in values {
                    args.lisp.poll()?;
                    filler.put(value, value)?;
                }
                break;
            }
            value => filler.put(&value, operand.expression())?,
        }
    }
    match filler.next {
        None => Ok(Value::Str(text)),
        Some(_) => Err(Error::with(Kind::ArgumentCount, template.clone())),
    }
}

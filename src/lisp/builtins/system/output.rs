//! Printing.

use crate::lisp::{Args, Builtin, Interp, Kind, Result, Value};

pub(super) static BUILTINS: &[Builtin] = &[
    Builtin::new("print", |args| print(args, b"")).outside(),
    Builtin::new("println", |args| print(args, b"\n")).outside(),
];

/// The handle that `print` and `read-line` use; 0 means standard output and input.
#[derive(Clone, Default)]
pub(super) struct Device(pub(in crate::lisp) i64);

impl Interp {
    #[inline]
    pub(crate) fn device(&self) -> i64 {
        self.setting::<Device>().map_or(0, |device| device.0)
    }

    /// Writes where `print` does.
    #[inline]
    pub(crate) fn write_device(&mut self, bytes: &[u8]) -> Result<()> {
        match self.device() {
            0 | 1 => self.write_stdout(bytes),
            handle => {
                let written = self.write_handle(handle, bytes)?;
                self.os_result(written).ok_or_else(|| Kind::Io.into())
            }
        }
    }
}

fn print(args: &mut Args, ending: &[u8]) -> Result<Value> {
    let mut last = Value::NIL;
    let mut text = Vec::new();
    while let Some(operand) = args.defer() {
        // A call may print too, or fail, and what came before it must be out by then.
        if matches!(operand.expression(), Value::List(_)) && !text.is_empty() {
            args.lisp.write_device(&std::mem::take(&mut text))?;
        }
        last = operand.eval(args.lisp)?;
        args.lisp.write_printed(&mut text, &last);
        if crate::lisp::limits::is_halting() {
            args.lisp.poll()?;
        }
    }
    text.extend(ending);
    args.lisp.write_device(&text)?;
    Ok(last)
}

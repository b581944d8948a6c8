//! Steering the interactive prompt.

use std::os::unix::process::CommandExt;

use crate::lisp::{Args, Builtin, Error, Event, Interp, Kind, Result, Value};

pub(super) static BUILTINS: &[Builtin] = &[
    Builtin::new("command-event", |args| args.install_handler(Event::Command)),
    Builtin::new("prompt-event", |args| args.install_handler(Event::Prompt)),
    Builtin::new("reset", reset).outside(),
    Builtin::new("silent", silent),
];

/// The size of one of newLISP's cells, in which `reset` counts memory.
const CELL_BYTES: usize = 32;
const MIN_CELLS: i64 = 4095;

#[derive(Default)]
struct Silence(bool);

impl Interp {
    /// Whether `silent` has been called since this was last asked.
    pub(crate) fn take_silence(&mut self) -> bool {
        std::mem::take(&mut self.resource::<Silence>().0)
    }

    pub(crate) fn is_silent(&mut self) -> bool {
        self.resource::<Silence>().0
    }
}

fn silent(args: &mut Args) -> Result<Value> {
    args.lisp.resource::<Silence>().0 = true;
    Ok(args.all(Args::value)?.pop().into())
}

fn reset(args: &mut Args) -> Result<Value> {
    let Some(operand) = args.optional()? else {
        args.lisp.stop_tracing();
        return Err(Error::from(Kind::UserReset).fatal());
    };
    if operand.is_nil() {
        // newLISP frees its empty blocks of cells, and counts them before and after. None is empty here.
        let blocks = args.lisp.count_cells().div_ceil(MIN_CELLS as usize);
        return Ok(Value::list([blocks.into(), blocks.into()]));
    }
    if !operand.is_number() && !matches!(operand, Value::True(_)) {
        return Ok(Value::TRUE);
    }
    args.lisp.require_own_process()?;
    if operand.is_number() {
        let cells = operand.to_int()?.max(MIN_CELLS);
        args.lisp.limit(args.lisp.deadline, Some((cells as usize).saturating_mul(CELL_BYTES)));
        return Ok(cells.into());
    }
    let mut arguments = std::env::args_os();
    let name = arguments.next().unwrap_or_default();
    let error = std::env::current_exe()
        .map_or_else(|error| error, |exe| args.lisp.command(exe).arg0(name).args(arguments).exec());
    Err(Error::text(Kind::Io, error.to_string()))
}

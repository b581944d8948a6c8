//! The script's environment, and what it can learn about the runtime.

use std::os::unix::ffi::OsStrExt;

use crate::lisp::eval::index::position;
use crate::lisp::os::{LastOsError, describe};
use crate::lisp::value::until_nul;
use crate::lisp::{Args, Builtin, Kind, Result, Sym, Value};

pub(super) static BUILTINS: &[Builtin] = &[
    Builtin::new("env", env).outside(),
    Builtin::new("main-args", main_args),
    Builtin::new("sys-error", sys_error).outside(),
    Builtin::new("sys-info", sys_info).outside(),
];

/// The list of `numbers`, or the one that the next operand indexes.
pub(super) fn whole_or_item(args: &mut Args, numbers: &[i64]) -> Result<Value> {
    Ok(match args.maybe(Args::int)? {
        Some(index) => numbers[position(index, numbers.len()).ok_or(Kind::ListIndex)?].into(),
        None => Value::list(numbers.iter().copied().map(Value::Int)),
    })
}

fn env(args: &mut Args) -> Result<Value> {
    let Some(name) = args.maybe(Args::string)? else {
        let pairs = args.lisp.environment().into_iter().map(|(name, value)| {
            Value::list([name, value].map(|text| Value::string(text.as_bytes())))
        });
        return Ok(Value::list(pairs));
    };
    let Some(value) = args.maybe(Args::string)? else { return Ok(args.lisp.env(&name).into()) };
    let value = Some(until_nul(&value)).filter(|value| !value.is_empty());
    Ok(args.lisp.set_env(&name, value).into())
}

fn main_args(args: &mut Args) -> Result<Value> {
    let all = args.lisp.symbols.get(Sym::MAIN_ARGS);
    let (Some(index), Some(items)) = (args.maybe(Args::int)?, all.as_list()) else {
        return Ok(all);
    };
    match position(index, items.len()) {
        None if index < 0 => Err(Kind::ListIndex.into()),
        at => Ok(at.map(|at| items[at].clone()).into()),
    }
}

fn sys_error(args: &mut Args) -> Result<Value> {
    let given = args.maybe(Args::int)?;
    let last = &mut args.lisp.resource::<LastOsError>().0;
    if given == Some(0) {
        *last = 0;
    }
    let number = given.or((*last != 0).then_some((*last).into()));
    Ok(number.map(|number| vec![number.into(), describe(number as i32).into()]).into())
}

fn sys_info(args: &mut Args) -> Result<Value> {
    const VERSION: i64 = 10705;
    const MAX_CELLS: i64 = 1 << 59;
    const SYSTEM: i64 = if cfg!(target_os = "macos") { 3 } else { 1 };
    const UTF8: i64 = 128;
    const BITS_64: i64 = 256;
    const FFI: i64 = 1024;
    let index = args.maybe(Args::int)?;
    let lisp = &mut *args.lisp;
    let cells = match index {
        None | Some(0 | -10) => lisp.count_cells(),
        Some(_) => 0,
    };
    let numbers = [
        cells as i64,
        MAX_CELLS,
        lisp.symbols.count() as i64,
        lisp.calls.len() as i64,
        lisp.symbols.binding_depth() as i64,
        lisp.max_depth as i64,
        lisp.host.forked_from.into(),
        std::process::id().into(),
        VERSION,
        SYSTEM | UTF8 | BITS_64 | FFI,
    ];
    whole_or_item(&mut Args::of_values(lisp, index.map(Value::Int).as_slice()), &numbers)
}

impl crate::lisp::Interp {
    /// There are no cells. The nearest thing is the values that symbols hold, which takes a walk.
    pub(in crate::lisp) fn count_cells(&self) -> usize {
        let items = |value: &Value| 1 + value.children().map_or(0, |items| items.len());
        self.symbols.all_values().map(|(_, value)| items(value)).sum()
    }
}

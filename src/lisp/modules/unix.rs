//! The built-ins of `unix.lsp`.
#![allow(unsafe_code)]

use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;

use nix::errno::Errno;
use nix::sys::stat::Mode;
use nix::unistd::{self, Gid, Uid, getegid, geteuid, getgid, getuid};

use crate::lisp::os::c_string;
use crate::lisp::{Args, Builtin, Result, Sym, Value, flag};

pub(super) static BUILTINS: &[Builtin] = &[
    Builtin::new("chmod", chmod).outside(),
    Builtin::new("getegid", |_| Ok(Value::Int(getegid().as_raw().into()))).outside(),
    Builtin::new("geteuid", |_| Ok(Value::Int(geteuid().as_raw().into()))).outside(),
    Builtin::new("getgid", |_| Ok(Value::Int(getgid().as_raw().into()))).outside(),
    Builtin::new("getuid", |_| Ok(Value::Int(getuid().as_raw().into()))).outside(),
    Builtin::new("ioctl", ioctl).outside(),
    Builtin::new("kill", kill).outside(),
    Builtin::new("mkfifo", mkfifo).outside(),
    Builtin::new("mktemp", mktemp).outside(),
    Builtin::new("setegid", |args| set_id(args, getegid(), Gid::from_raw, unistd::setegid))
        .outside(),
    Builtin::new("seteuid", |args| set_id(args, geteuid(), Uid::from_raw, unistd::seteuid))
        .outside(),
    Builtin::new("setgid", |args| set_id(args, getgid(), Gid::from_raw, unistd::setgid)).outside(),
    Builtin::new("setuid", |args| set_id(args, getuid(), Uid::from_raw, unistd::setuid)).outside(),
    Builtin::new("syslog", syslog).outside(),
];

/// An operand as `int` reads it, so that a number may come as a string.
fn number(args: &mut Args) -> Result<Option<i64>> {
    let given = args.value()?;
    Ok(call(args, "int", &[given])?.as_int())
}

fn call(args: &mut Args, builtin: &str, operands: &[Value]) -> Result<Value> {
    let name = args.lisp.symbols.intern(Sym::MAIN, builtin.as_bytes());
    debug_assert!(args.lisp.symbols.has(name, flag::BUILTIN));
    args.lisp.call_named(name, operands)
}

fn set_id<Id>(
    args: &mut Args,
    current: Id,
    from_raw: fn(u32) -> Id,
    set: fn(Id) -> nix::Result<()>,
) -> Result<Value> {
    args.lisp.require_own_process()?;
    let id = number(args)?.map_or(Ok(current), |id| u32::try_from(id).map(from_raw));
    Ok(args.lisp.os_success(id.map_err(|_| Errno::EINVAL).and_then(set)))
}

fn kill(args: &mut Args) -> Result<Value> {
    let (Some(pid), signal) = (number(args)?, number(args)?) else { return Ok(Value::NIL) };
    args.lisp.send_signal(pid, signal.unwrap_or(0))
}

fn chmod(args: &mut Args) -> Result<Value> {
    let (path, mode) = (args.path()?, number(args)?.unwrap_or(0o644));
    Ok(args.lisp.os_success(fs::set_permissions(path, Permissions::from_mode(mode as u32))))
}

fn mkfifo(args: &mut Args) -> Result<Value> {
    let (path, mode) = (args.path()?, number(args)?.unwrap_or(0o644));
    Ok(args.lisp.os_success(unistd::mkfifo(&path, Mode::from_bits_truncate(mode as _))))
}

/// A name that no file has, made by replacing the template's final `X`s.
fn mktemp(args: &mut Args) -> Result<Value> {
    const LETTERS: &[u8] = b"abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789";
    let mut name = args.string()?.to_vec();
    let fixed = name.iter().rposition(|byte| *byte != b'X').map_or(0, |last| last + 1);
    for _ in 0..if fixed < name.len() { 100 } else { 0 } {
        if getrandom::fill(&mut name[fixed..]).is_err() {
            break;
        }
        name[fixed..].iter_mut().for_each(|it| *it = LETTERS[usize::from(*it) % LETTERS.len()]);
        let found = fs::symlink_metadata(args.lisp.path(&name));
        if found.is_err_and(|error| error.kind() == std::io::ErrorKind::NotFound) {
            return Ok(Value::string(name));
        }
    }
    Ok(Value::NIL)
}

fn ioctl(args: &mut Args) -> Result<Value> {
    let (handle, request) = (args.int()?, args.int()?);
    let mut operand = args.maybe(Args::foreign_operand)?;
    let fd = args.lisp.descriptor(handle);
    let Some(fd) = args.lisp.os_result(fd) else { return Ok(Value::NIL) };
    let word = operand.as_mut().map_or(Ok(0), |operand| operand.word(args.lisp))?;
    // SAFETY: as with an imported function, the script answers for what the request does.
    let status = args
        .lisp
        .with_raw_memory(|_| Errno::result(unsafe { libc::ioctl(fd, request as _, word) }))?;
    Ok(args.lisp.os_success(status))
}

fn syslog(args: &mut Args) -> Result<Value> {
    let (priority, operands) = (number(args)?.unwrap_or(0), args.all(Args::value)?);
    let message = match &operands[..] {
        [only] => only.clone(),
        template => call(args, "format", template)?,
    };
    let message = c_string(&args.lisp.plain(&message));
    // SAFETY: the format takes the one C string that it is given.
    unsafe { libc::syslog(priority as i32, c"%s".as_ptr(), message.as_ptr()) };
    Ok(Value::TRUE)
}

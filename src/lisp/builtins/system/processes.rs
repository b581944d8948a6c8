//! Running other programs.

use std::io;
use std::os::fd::{AsFd, OwnedFd};
use std::process::{Command, Stdio};

use crate::lisp::os::children::Output;
use crate::lisp::os::handles::borrowed;
use crate::lisp::os::os_str;
use crate::lisp::{Args, Builtin, Interp, Result, Value};

pub(super) static BUILTINS: &[Builtin] = &[
    Builtin::new("!", shell).outside(),
    Builtin::new("destroy", destroy).outside(),
    Builtin::new("exec", exec).outside(),
    Builtin::new("pipe", pipe).outside(),
    Builtin::new("process", process).outside(),
    Builtin::new("wait-pid", wait_pid).outside(),
];

fn shell(args: &mut Args) -> Result<Value> {
    let line = args.string()?;
    let status = args.lisp.run_shell(&line, None, None)?;
    Ok(Value::Int(args.lisp.os_result(status).unwrap_or(-1).into()))
}

fn exec(args: &mut Args) -> Result<Value> {
    let line = args.string()?;
    if let Some(input) = args.maybe(Args::string)? {
        let status = args.lisp.run_shell(&line, Some(&input), None)?;
        return Ok(args.lisp.os_success(status));
    }
    let mut printed = Vec::new();
    let status = args.lisp.run_shell(&line, None, Some(&mut printed))?;
    let lines = printed.split_inclusive(|byte| *byte == b'\n').map(|line| {
        let line = line.strip_suffix(b"\n").unwrap_or(line);
        Value::string(line.strip_suffix(b"\r").unwrap_or(line))
    });
    Ok(args.lisp.os_result(status).map(|_| Value::list(lines)).into())
}

fn pipe(args: &mut Args) -> Result<Value> {
    let ends = io::pipe().and_then(|(reader, writer)| {
        Ok(vec![args.lisp.add_handle(reader)?.into(), args.lisp.add_handle(writer)?.into()])
    });
    Ok(args.lisp.os_result::<Vec<Value>>(ends).into())
}

/// Splits a command at spaces, except within a word that starts with a quote.
fn words(mut line: &[u8]) -> Vec<&[u8]> {
    let mut words = Vec::new();
    loop {
        let (rest, end) = match line.trim_ascii_start() {
            [] => return words,
            [quote @ (b'\'' | b'"'), rest @ ..] => (rest, *quote),
            rest => (rest, b' '),
        };
        let length = memchr::memchr(end, rest).unwrap_or(rest.len());
        words.push(&rest[..length]);
        line = rest.get(length + 1..).unwrap_or_default();
    }
}

/// A copy of a handle for a child; none for 0, which leaves the channel as it is.
fn channel(lisp: &mut Interp, handle: i64) -> io::Result<Option<OwnedFd>> {
    if handle == 0 || (handle == 1 && lisp.host.output.is_some()) {
        return Ok(None);
    }
    borrowed(lisp.descriptor(handle)?).as_fd().try_clone_to_owned().map(Some)
}

fn start(lisp: &mut Interp, mut command: Command, handles: [i64; 3]) -> io::Result<i64> {
    match channel(lisp, handles[0])? {
        Some(input) => command.stdin(input),
        None if lisp.host.shared => command.stdin(Stdio::null()),
        None => command.stdin(Stdio::inherit()),
    };
    if let Some(errors) = channel(lisp, handles[2])? {
        command.stderr(errors);
    }
    let output = channel(lisp, handles[1])?.map_or(Output::Shared, Output::Given);
    // The reader of a pipe sees its end only if no child holds a stray copy of the writer's side.
    let withhold = |lisp: &mut Interp, both| {
        handles.iter().filter(|it| **it > 2).try_for_each(|end| lisp.withhold_pipe(*end, both))
    };
    withhold(lisp, false)?;
    let (pid, _) = lisp.start_child(command, output)?;
    withhold(lisp, true).map(|()| pid.into())
}

fn process(args: &mut Args) -> Result<Value> {
    let line = args.string()?;
    let input = args.maybe(Args::int)?.unwrap_or(0);
    let output = args.maybe(Args::int)?.unwrap_or(0);
    let errors = args.maybe(Args::int)?.unwrap_or(output);
    let words = words(&line);
    let Some((program, arguments)) = words.split_first() else { return Ok(Value::NIL) };
    let mut command = match program.contains(&b'/') {
        true => args.lisp.command(args.lisp.path(program)),
        false => args.lisp.command(os_str(program)),
    };
    command.args(arguments.iter().copied().map(os_str));
    let started = start(args.lisp, command, [input, output, errors]);
    Ok(args.lisp.os_result(started).into())
}

fn wait_pid(args: &mut Args) -> Result<Value> {
    let pid = i32::try_from(args.int()?).unwrap_or(i32::MAX);
    let options = match args.optional()? {
        None => 0,
        Some(Value::Nil(_)) => libc::WNOHANG,
        Some(options) => options.to_int()? as i32,
    };
    let ended = args.lisp.wait_for_child(pid, options)?;
    let (pid, status) = args.lisp.os_result(ended).unwrap_or((-1, 0));
    Ok(Value::list([pid, status].map(|number| Value::Int(number.into()))))
}

fn destroy(args: &mut Args) -> Result<Value> {
    let (pid, signal) = (args.int()?, args.maybe(Args::int)?);
    args.lisp.send_signal(pid, signal.unwrap_or(libc::SIGKILL.into()))
}

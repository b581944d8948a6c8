//! Copies of this process: `fork`, and `spawn` with its results and messages.

use std::time::Duration;

use crate::lisp::os::children::{kill_and_reap, reap};
use crate::lisp::os::handles::{write_fully, write_some};
use crate::lisp::os::message::Channel;
use crate::lisp::os::wait::{after, poll_for, should_retry, watch};
use crate::lisp::{Args, Builtin, Error, Event, Interp, Kind, Result, Sym, Value};

pub(super) static BUILTINS: &[Builtin] = &[
    Builtin::new("abort", abort).outside(),
    Builtin::new("fork", fork).outside(),
    Builtin::new("receive", receive).changes(1).outside(),
    Builtin::new("send", send).outside(),
    Builtin::new("spawn", spawn).outside(),
    Builtin::new("sync", sync).outside(),
];

/// How long `send` and `receive` wait before they give up, as in newLISP. Programs call them in a
/// loop, which would otherwise keep the core from the process that it waits for.
const PATIENCE: Duration = Duration::from_millis(1);

struct Task {
    pid: i32,
    /// Receives the result.
    variable: Sym,
    result: Channel,
    messages: Option<Channel>,
}

#[derive(Default)]
struct Tasks {
    /// The newest first.
    pending: Vec<Task>,
    to_parent: Option<Channel>,
}

fn pids<'a>(tasks: impl Iterator<Item = &'a Task>) -> Value {
    Value::list(tasks.map(|task| Value::Int(task.pid.into())))
}

fn fork(args: &mut Args) -> Result<Value> {
    args.lisp.require_own_process()?;
    let expression = args.defer().ok_or(Kind::MissingArgument)?;
    let forked = args.lisp.fork(|lisp| {
        *lisp.resource() = Tasks::default();
        expression.eval(lisp).map_or_else(|error| complain(lisp, error), |_| 0)
    });
    Ok(args.lisp.os_result(forked).map(i64::from).into())
}

/// Reports the error that ends a forked process, and gives its exit code.
fn complain(lisp: &mut Interp, error: Error) -> i32 {
    let report = match lisp.report(error) {
        Ok(report) => report,
        Err(code) => return code,
    };
    let told = match lisp.handler(Event::Error) {
        Some(handler) => lisp.call_named(handler, &[]).map(drop),
        None => lisp.write_stdout(&[b"\n", &report.message[..], b"\n"].concat()),
    };
    told.err().and_then(|error| lisp.report(error).err()).unwrap_or(255)
}

fn spawn(args: &mut Args) -> Result<Value> {
    args.lisp.require_own_process()?;
    let variable = args.symbol()?;
    args.lisp.symbols.writable(variable)?;
    let expression = args.defer().ok_or(Kind::MissingArgument)?;
    let pair = || Channel::pair().map_err(|_| Kind::SocketPair);
    let (mut messages, to_parent) = args.flag()?.then(pair).transpose()?.unzip();
    let (mut result, to_report) = Some(pair()?).unzip();
    let forked = args.lisp.fork(|lisp| {
        // Only the parent may hold its ends, or the child would never learn that it has gone.
        drop((result.take(), messages.take()));
        *lisp.resource() = Tasks { pending: Vec::new(), to_parent };
        let value = match expression.eval(lisp).map_err(|error| lisp.report(error)) {
            Ok(value) => value,
            Err(Ok(report)) => Value::string(report.message),
            Err(Err(code)) => return code,
        };
        let message = Channel::framed(&lisp.encode(&value));
        to_report.map_or(1, |channel| write_fully(channel.fd(), &message).is_err().into())
    });
    let (pid, result) = args.lisp.os_result(forked).zip(result).ok_or(Kind::Fork)?;
    args.lisp.resource::<Tasks>().pending.insert(0, Task { pid, variable, result, messages });
    Ok(i64::from(pid).into())
}

fn sync(args: &mut Args) -> Result<Value> {
    let timeout = args.maybe(Args::int)?;
    let (inlet, lisp) = (args.optional()?, &mut *args.lisp);
    let pending = &lisp.resource::<Tasks>().pending;
    let Some(timeout) = timeout.filter(|_| !pending.is_empty()) else {
        return Ok(pids(pending.iter()));
    };
    let until = after(Duration::from_millis(timeout as u64));
    loop {
        let pending = &mut lisp.resource::<Tasks>().pending;
        if pending.is_empty() {
            return Ok(Value::TRUE);
        }
        let has_ended = |task: &mut Task| task.result.has_message() || task.result.is_closed;
        let Some(ended) = pending.iter_mut().rposition(has_ended) else {
            let mut watched: Vec<_> =
                pending.iter().map(|it| watch(it.result.fd(), libc::POLLIN)).collect();
            if lisp.wait_for(&mut watched, until)? {
                continue;
            }
            return Ok(Value::NIL);
        };
        let mut task = pending.remove(ended);
        reap(task.pid);
        let value = lisp.decode(&task.result.next_message().unwrap_or_default())?;
        lisp.symbols.set(task.variable, value)?;
        if let Some(inlet) = &inlet {
            lisp.call(inlet, &[Value::Int(task.pid.into())])?;
        }
    }
}

fn abort(args: &mut Args) -> Result<Value> {
    let wanted = args.maybe(Args::int)?;
    let is_wanted = |task: &mut Task| wanted.is_none_or(|pid| pid == i64::from(task.pid));
    let aborted = args.lisp.resource::<Tasks>().pending.extract_if(.., is_wanted);
    aborted.for_each(|task| kill_and_reap(task.pid));
    Ok(Value::TRUE)
}

/// The line to a spawned child, or to the parent.
fn channel(lisp: &mut Interp, pid: i64) -> Result<&mut Channel> {
    let is_parent = pid != 0 && pid == i64::from(lisp.host.forked_from);
    let tasks = lisp.resource::<Tasks>();
    let channel = match tasks.pending.iter_mut().find(|task| pid == i64::from(task.pid)) {
        Some(task) => &mut task.messages,
        None if is_parent => &mut tasks.to_parent,
        None => return Err(Error::with(Kind::InvalidPid, pid)),
    };
    channel.as_mut().ok_or_else(|| Kind::NoChannel.into())
}

fn has_room(channel: &Channel, wait: Duration) -> bool {
    poll_for(&mut [watch(channel.fd(), libc::POLLOUT)], wait)
}

/// Waits a little for a message on any of the channels, unless one has arrived.
fn await_message<'a>(channels: impl IntoIterator<Item = &'a mut Channel>) {
    let mut watched = Vec::new();
    for channel in channels {
        if channel.has_message() {
            return;
        }
        // One that is closed is always ready, so only the time is waited for.
        watched.push(watch(if channel.is_closed { -1 } else { channel.fd() }, libc::POLLIN));
    }
    poll_for(&mut watched, PATIENCE);
}

fn send(args: &mut Args) -> Result<Value> {
    let Some(pid) = args.maybe(Args::int)? else {
        let pending = &args.lisp.resource::<Tasks>().pending;
        let channels = pending.iter().filter_map(|task| task.messages.as_ref());
        let mut watched: Vec<_> = channels.map(|it| watch(it.fd(), libc::POLLOUT)).collect();
        poll_for(&mut watched, PATIENCE);
        let is_ready =
            |task: &&Task| task.messages.as_ref().is_some_and(|it| has_room(it, Duration::ZERO));
        return Ok(pids(pending.iter().filter(is_ready)));
    };
    let (value, lisp) = (args.value()?, &mut *args.lisp);
    if !has_room(channel(lisp, pid)?, PATIENCE) {
        return Ok(Value::NIL);
    }
    let message = Channel::framed(&lisp.encode(&value));
    let mut rest = &message[..];
    while !rest.is_empty() {
        let channel = channel(lisp, pid)?;
        match write_some(channel.fd(), rest) {
            Ok(written) => rest = &rest[written..],
            Err(error) if should_retry(&error) => {
                // The other side may itself be stuck in the middle of a long message.
                channel.take_in();
                let either = watch(channel.fd(), libc::POLLIN | libc::POLLOUT);
                lisp.wait_for(&mut [either], None)?;
            }
            failed => return Ok(lisp.os_success(failed)),
        }
    }
    Ok(Value::TRUE)
}

fn receive(args: &mut Args) -> Result<Value> {
    let Some(pid) = args.maybe(Args::int)? else {
        let pending = &mut args.lisp.resource::<Tasks>().pending;
        await_message(pending.iter_mut().filter_map(|task| task.messages.as_mut()));
        return Ok(pids(
            pending
                .iter_mut()
                .filter_map(|task| task.messages.as_mut()?.has_message().then_some(&*task)),
        ));
    };
    let (mut variable, lisp) = (args.buffer()?, &mut *args.lisp);
    await_message([channel(lisp, pid)?]);
    while channel(lisp, pid)?.is_receiving() {
        let rest = watch(channel(lisp, pid)?.fd(), libc::POLLIN);
        lisp.wait_for(&mut [rest], None)?;
    }
    let Some(message) = channel(lisp, pid)?.next_message() else { return Ok(Value::NIL) };
    let value = lisp.decode(&message)?;
    variable.set(lisp, value).map(|()| Value::TRUE)
}

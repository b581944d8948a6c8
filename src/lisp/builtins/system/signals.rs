//! `signal` and `timer`.

use crate::lisp::os::signals::{Action, HIGHEST, Signals, start_timer, time_left};
use crate::lisp::{Args, Builtin, Event, Kind, Result, Value};

pub(super) static BUILTINS: &[Builtin] =
    &[Builtin::new("signal", signal).outside(), Builtin::new("timer", timer).outside()];

fn signal(args: &mut Args) -> Result<Value> {
    args.lisp.require_own_process()?;
    let Ok(number @ 1..=HIGHEST) = i32::try_from(args.int()?) else { return Ok(Value::NIL) };
    let Some(given) = args.optional()? else {
        return Ok(args
            .lisp
            .resource::<Signals>()
            .handlers
            .get(&number)
            .copied()
            .map(Value::Symbol)
            .into());
    };
    let at_start = match number {
        libc::SIGINT if args.lisp.resource::<Signals>().ctrl_c_interrupts => Action::Interrupt,
        libc::SIGPIPE => Action::Ignore,
        _ => Action::Default,
    };
    let (action, handler) = match &given {
        Value::Str(word) => match word.first().map(u8::to_ascii_lowercase) {
            Some(b'i') => (Action::Ignore, None),
            Some(b'd') => (Action::Default, None),
            Some(b'r') => (at_start, None),
            _ => return Ok(Value::NIL),
        },
        _ => {
            let holder = format!("$signal-{number}");
            (
                Action::Handle,
                Args::of_values(args.lisp, std::slice::from_ref(&given)).handler(&holder)?,
            )
        }
    };
    let installed = args.lisp.on_signal(number, action);
    if args.lisp.os_result(installed).is_none() {
        return Ok(Value::NIL);
    }
    let handlers = &mut args.lisp.resource::<Signals>().handlers;
    handlers.remove(&number);
    handlers.extend(handler.map(|handler| (number, handler)));
    Ok(handler.map_or(given.is_true().into(), Value::Symbol))
}

/// The timer last started, and for how many seconds.
#[derive(Default)]
struct Started(i32, f64);

fn timer(args: &mut Args) -> Result<Value> {
    args.lisp.require_own_process()?;
    let is_query = args.is_empty();
    let handler = args.install_handler(Event::Timer)?;
    if is_query {
        return Ok(handler);
    }
    let Some(seconds) = args.maybe(Args::float)? else {
        let Started(which, seconds) = *args.lisp.resource();
        return Ok((seconds - time_left(which)).into());
    };
    let (which, signal) = match args.maybe(Args::int)?.unwrap_or(0) {
        0 => (libc::ITIMER_REAL, libc::SIGALRM),
        1 => (libc::ITIMER_VIRTUAL, libc::SIGVTALRM),
        2 => (libc::ITIMER_PROF, libc::SIGPROF),
        _ => return Err(args.reject(Kind::InvalidOption)),
    };
    args.lisp.resource::<Signals>().handlers.remove(&signal);
    *args.lisp.resource() = Started(which, seconds);
    let started =
        args.lisp.on_signal(signal, Action::Handle).and_then(|()| start_timer(which, seconds));
    Ok(args.lisp.os_result(started).map(|()| 0.0).into())
}

//! `net-eval`: evaluating on other newLISP processes.

use std::os::fd::AsRawFd;
use std::time::{Duration, Instant};

use memchr::memmem;
use socket2::Socket;

use crate::lisp::net::{Fault, LastFault, Net, OrFault, describe};
use crate::lisp::os::input::{BLOCK, read_some};
use crate::lisp::os::wait::{after, should_retry, watch};
use crate::lisp::{Args, Builtin, Interp, Result, Str, Value, memory};

pub(super) static BUILTINS: &[Builtin] = &[Builtin::new("net-eval", net_eval).outside()];

/// How often a handler is called while nothing happens.
const IDLE: Duration = Duration::from_millis(1);
const ERROR: &[u8] = b"\nERR: ";

struct Job {
    host: Str,
    /// 0 means that `host` is the path of a local socket.
    port: u16,
    source: Vec<u8>,
    /// Open while the answer is awaited.
    socket: Option<Socket>,
    answer: Vec<u8>,
    error_at: Option<usize>,
    result: Value,
}

impl Job {
    /// From the operands `host port expression`.
    fn new(args: &mut Args) -> Result<Self> {
        let (host, port, expression) = (args.string()?, args.port()?, args.required()?);
        let source = args.lisp.plain(&expression);
        Ok(Self {
            host,
            port,
            source,
            socket: None,
            answer: Vec::new(),
            error_at: None,
            result: Value::NIL,
        })
    }

    fn start(&mut self, lisp: &mut Interp, until: Option<Instant>) -> Net<()> {
        let socket = match self.port {
            0 => lisp.connect_locally(&self.host, until)?,
            port => lisp.connect(&self.host, port, until)?,
        };
        // `exit` makes the server close the connection, which marks the end of its answer.
        let command = [b"[cmd]\n", &self.source[..], b"\n(exit)\n[/cmd]\n"].concat();
        lisp.write_patiently(socket.as_raw_fd(), &command)?.or_fault(Fault::Send)?;
        self.socket = Some(socket);
        Ok(())
    }

    /// Takes in what has arrived, and says whether that completed the answer.
    fn advance(&mut self, lisp: &mut Interp) -> Result<bool> {
        let Some(socket) = &self.socket else { return Ok(false) };
        memory::afford::<u8>(self.answer.len())?;
        let seen = self.answer.len().saturating_sub(ERROR.len());
        let is_open = match read_some(socket.as_raw_fd(), &mut self.answer, BLOCK) {
            Err(error) => should_retry(&error),
            Ok(count) => count > 0,
        };
        let new_error = || Some(seen + memmem::find(&self.answer[seen..], ERROR)?);
        self.error_at = self.error_at.or_else(new_error);
        // After an error the server stays connected. One inside a long string is only text.
        let error_at =
            self.error_at.filter(|at| memmem::find(&self.answer[..*at], b"[text]").is_none());
        self.result = match error_at {
            Some(at) if self.answer.ends_with(b"\n") => Value::string(&self.answer[at..]),
            _ if is_open => return Ok(false),
            _ => lisp.last_expression(&self.answer)?,
        };
        self.socket = None;
        Ok(true)
    }
}

fn listed_job(lisp: &mut Interp, entry: &Value) -> Result<Job> {
    let parts = entry.to_list()?;
    let operands = parts.iter().map(|part| lisp.eval(part)).collect::<Result<Vec<_>>>()?;
    Job::new(&mut Args::of_values(lisp, &operands))
}

fn net_eval(args: &mut Args) -> Result<Value> {
    let first = args.required()?;
    let mut jobs = match &first {
        Value::List(entries) => {
            entries.iter().map(|it| listed_job(args.lisp, it)).collect::<Result<_>>()?
        }
        host => {
            let operands = [host.clone(), args.required()?, args.required()?];
            vec![Job::new(&mut Args::of_values(args.lisp, &operands))?]
        }
    };
    let until = after(Duration::from_millis(args.maybe(Args::int)?.unwrap_or(60_000) as u64));
    let (handler, lisp) = (args.optional()?, &mut *args.lisp);
    let tell = |lisp: &mut Interp, job: Option<&Job>| {
        let news = job.map(|job| {
            vec![job.host.clone().into(), Value::Int(job.port.into()), job.result.clone()]
        });
        handler.as_ref().map(|handler| lisp.call(handler, &[news.into()])).transpose()
    };
    let mut last_fault = None;
    for job in &mut jobs {
        let started = job.start(lisp, until);
        if let Err(fault) = lisp.net_result(started)? {
            (job.result, last_fault) = (describe(fault as i64), Some(fault));
            tell(lisp, Some(job))?;
        }
    }
    loop {
        let sockets = jobs.iter().filter_map(|job| job.socket.as_ref());
        let mut watched: Vec<_> =
            sockets.map(|socket| watch(socket.as_raw_fd(), libc::POLLIN)).collect();
        let is_late = !watched.is_empty() && lisp.next_wait(until)?.is_none();
        if watched.is_empty() || is_late {
            lisp.resource::<LastFault>().0 = is_late.then_some(Fault::Timeout).or(last_fault);
            let mut results = jobs.into_iter().map(|job| job.result);
            return Ok(match (&handler, first) {
                (Some(_), _) => (!is_late).into(),
                (None, Value::List(_)) => Value::list(results),
                (None, _) => results.next().into(),
            });
        }
        if !lisp.wait_for(&mut watched, if handler.is_some() { after(IDLE) } else { until })? {
            tell(lisp, None)?;
        }
        for job in &mut jobs {
            if job.advance(lisp)? {
                tell(lisp, Some(job))?;
            }
        }
    }
}

//! Running a job that has been claimed, and telling the queue how it went.

use std::time::{Duration, Instant};

use crate::db::{self, queue::Job};
use crate::lisp::{Error, Freshness, Interp, Kind, Result, Value};
use crate::plugins::{mail, stored};
use crate::web::app::jobs::JobLimits;
use crate::web::response::output::Output;
use crate::web::{Worker, log};

/// The wait after a first failure. Each further one is three times as long, up to a day.
const FIRST_DELAY: Duration = Duration::from_secs(2);
const LONGEST_DELAY: Duration = Duration::from_secs(86_400);
/// How often the queue is told of an outcome before the job is left to its lease.
const TELLINGS: u32 = 5;

/// Why a job has failed, as its line in the log says it.
pub(crate) struct Failed(pub(crate) String);

fn call(lisp: &mut Interp, job: &Job) -> Result<Value> {
    if job.name == mail::JOB {
        return mail::deliver_stored(lisp, &job.arguments);
    }
    let file = super::locate(lisp, &job.name).map_err(Error::user)?;
    let context = lisp.symbols.context_named(format!("jobs/{}", job.name).as_bytes());
    let gone = || Error::with(Kind::AccessingFile, Value::path(&file));
    lisp.load_file(&file, context, Freshness::Recent)?.ok_or_else(gone)?;
    let function = lisp.symbols.find_function(context, b"RUN");
    let function =
        function.ok_or_else(|| Error::user(format!("{} defines no RUN", file.display())))?;
    let values = lisp.in_context(context, |lisp| stored::from_text(lisp, &job.arguments))?;
    lisp.call_named(function, values.as_data_list().map_or(&[], |values| values))
}

fn run(lisp: &mut Interp, job: &Job, limits: JobLimits) -> Result<Value> {
    lisp.limit(Some(Instant::now() + limits.timeout), Some(limits.memory));
    let result = call(lisp, job);
    if let Some(printed) =
        lisp.named(|it| it.stdout).as_str().filter(|it| !it.trim_ascii().is_empty())
    {
        log::write(
            lisp,
            b"[INFO]: ",
            &[format!("the job {} printed: ", job.name).as_bytes(), printed.trim_ascii()].concat(),
        );
    }
    let refusal = lisp.resource::<Output>().failure.take();
    match (result.as_ref().err().map(Error::exit_code), refusal) {
        (Some(None), _) => result,
        (_, Some(refusal)) => {
            let message = refusal.message.map(|it| format!(": {it}")).unwrap_or_default();
            Err(Error::user(format!("it has ended with {}{message}", refusal.status)))
        }
        (Some(Some(code)), _) if code != 0 => {
            Err(Error::user(format!("it has ended with (exit {code})")))
        }
        _ if db::has_uncommitted_changes(lisp) => {
            Err(Error::user("it has left a transaction open, which is rolled back"))
        }
        _ => Ok(Value::TRUE),
    }
}

/// Runs a job as clean as a request. Then it is gone, or waits to be tried again, or is given up.
pub(crate) fn attempt(worker: &mut Worker, job: &Job) -> Result<(), Failed> {
    let (limits, number) = (JobLimits::read(&worker.lisp), job.attempt.number);
    let most = limits.as_ref().map_or(1, |limits| limits.attempts);
    let outcome = limits.and_then(|limits| match number > most {
        true => Err("its worker has died".to_owned()),
        false => {
            worker.run_apart(|lisp| run(lisp, job, limits)).map_err(|report| report.with_help())
        }
    });
    let again = (number < most)
        .then(|| (FIRST_DELAY * 3u32.pow((number - 1).clamp(0, 12) as u32)).min(LONGEST_DELAY));
    let tell = |worker: &mut Worker| {
        worker.with_database(|queue| match &outcome {
            Ok(()) => queue.finish_job(job.attempt),
            Err(why) => queue.fail_job(job.attempt, why, again),
        })
    };
    let (name, id) = (&job.name, job.attempt.id);
    for telling in 1..=TELLINGS {
        match tell(worker) {
            Ok(()) => break,
            Err(why) if telling == TELLINGS => {
                tracing::error!("job {id} ({name}) has ended, but will run again: {why}")
            }
            Err(_) => std::thread::sleep(Duration::from_secs(1)),
        }
    }
    outcome.map_err(|why| {
        let next = again.map_or("it is given up".to_owned(), |it| {
            format!("it is tried again in {} s", it.as_secs())
        });
        Failed(format!(
            "job {id} ({name}) failed in attempt {} of {most}, and {next}: {why}",
            number.min(most)
        ))
    })
}

//! What a test sees of the mailbox and the queue.

use std::time::Duration;

use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;
use serde_json::Value as Json;

use super::client;
use crate::lisp::{Args, Result, Value};
use crate::plugins::job::{self, Failed};
use crate::plugins::stored;
use crate::web::Worker;
use crate::web::app::background::Background;
use crate::web::app::database;

/// Jobs that keep adding jobs would never end.
const MAX_JOBS: usize = 10_000;

fn value_of(json: &Json) -> Value {
    let field = |(name, value): (&String, &Json)| match value.as_str().filter(|_| name == "base64")
    {
        Some(encoded) => Value::pair("data", BASE64.decode(encoded).ok().map(Value::string)),
        None => Value::pair(&**name, value_of(value)),
    };
    match json {
        Json::String(text) => text.as_str().into(),
        Json::Array(items) => Value::list(items.iter().map(value_of)),
        Json::Object(fields) => Value::list(fields.iter().map(field)),
        _ => Value::NIL,
    }
}

pub(super) fn mailbox(args: &mut Args) -> Result<Value> {
    args.usage("(mailbox)").end()?;
    let mails = Background::of(args.lisp).and_then(|it| Some(it.mailbox.as_ref()?.all()));
    Ok(Value::list(mails.iter().flatten().map(value_of)))
}

pub(super) fn queued_jobs(args: &mut Args) -> Result<Value> {
    let mut call = args.usage("(queued-jobs)");
    call.end()?;
    let (jobs, _) = database(&mut call)?.list_jobs(MAX_JOBS, crate::db::queue::MAX_BYTES)?;
    let mut listed = Vec::new();
    for job in jobs {
        // A mail's job has no values of a script's.
        let values = stored::from_text(args.lisp, &job.arguments)?;
        let values = values.as_data_list().map_or(&[][..], |it| it).iter().cloned();
        listed.push(Value::list([job.name.into()].into_iter().chain(values)));
    }
    Ok(listed.into())
}

fn run_due(worker: &mut Worker, early: Duration) -> Result<usize, String> {
    for count in 0..MAX_JOBS {
        let claim = |queue: &mut crate::db::Application| {
            if queue.has_queue()? { queue.claim_job(early) } else { Ok(None) }
        };
        let Some(job) = worker.with_database(claim)? else { return Ok(count) };
        job::attempt(worker, &job).map_err(|Failed(why)| why)?;
    }
    Err(format!("there are still jobs after {MAX_JOBS} have run"))
}

pub(super) fn run_jobs(args: &mut Args) -> Result<Value> {
    let mut call = args.usage("(run-jobs [seconds])");
    let early = call.optional("seconds", "a number of seconds from now", |_, it| {
        Duration::try_from_secs_f64(it.as_float()?.min(1e9)).ok()
    })?;
    call.end()?;
    let outcome =
        client::on_site(&mut call, move |worker| run_due(worker, early.unwrap_or_default()))?;
    outcome.map(Value::from).map_err(|why| call.failure(why))
}

//! The plugin `job`: work that is stored now and done later.

mod attempt;

use std::path::PathBuf;
use std::time::Duration;

use super::stored;
use crate::db::queue::MAX_BYTES;
use crate::lisp::{Args, Builtin, Interp, Result, Usage, Value, suggest};
use crate::web::app::background::{News, announce};
use crate::web::app::{jobs, shared_database};
use crate::web::library::load::plugin_folder;
use crate::web::library::plugin::Plugin;
use crate::web::lifecycle::Current;
pub(crate) use attempt::{Failed, attempt};

pub(super) const PLUGIN: Plugin =
    Plugin::named("job").provides(&["Job:"]).native(|lisp| _ = lisp.install_in("Job", BUILTINS));

static BUILTINS: &[Builtin] =
    &[Builtin::new("in", after).outside(), Builtin::new("later", later).outside()];

/// The file of a job, or why there is none.
pub(crate) fn locate(lisp: &mut Interp, name: &str) -> Result<PathBuf, String> {
    let (folder, site) = (plugin_folder(lisp, "jobs"), lisp.resource::<Current>().site.clone());
    let file = folder.join(format!("{name}.lsp"));
    if jobs::is_name(name) && site.map_or_else(|| file.is_file(), |site| site.has_code(&file)) {
        return Ok(file);
    }
    let known = jobs::names_in(&folder);
    let near = suggest::nearest(name, known.iter().map(String::as_str));
    let hint = near.map(|near| format!("; did you mean {near:?}?")).unwrap_or_default();
    Err(format!("there is no job {name:?} in {}{hint}", folder.display()))
}

/// Stores a job, and gives its id.
pub(super) fn enqueue(
    call: &mut Usage,
    name: &str,
    arguments: &str,
    delay: Duration,
) -> Result<Value> {
    if arguments.len() > MAX_BYTES {
        let size = arguments.len();
        return Err(
            call.failure(format_args!("the job would take {size} bytes, and may take {MAX_BYTES}"))
        );
    }
    let id = shared_database(call)?.enqueue(name, arguments, delay)?;
    announce(call.lisp(), News::Job);
    Ok(id.into())
}

fn store(mut call: Usage, delay: Duration) -> Result<Value> {
    let name = call.string("name")?.lossy().into_owned();
    locate(call.lisp(), &name).map_err(|why| call.failure(why))?;
    let values = call.rest()?;
    let texts = values.iter().map(|value| stored::to_text(&mut call, "a value", value));
    let arguments = format!("[{}]", texts.collect::<Result<Vec<_>>>()?.join(","));
    enqueue(&mut call, &name, &arguments, delay)
}

fn later(args: &mut Args) -> Result<Value> {
    store(args.usage("(Job:later name value...)"), Duration::ZERO)
}

fn after(args: &mut Args) -> Result<Value> {
    const THIRTY_YEARS: f64 = 1e9;
    let mut call = args.usage("(Job:in seconds name value...)");
    let delay = call.get("seconds", "a number of seconds from now", |_, seconds| {
        seconds
            .as_float()
            .filter(|it| *it < THIRTY_YEARS)
            .map(|it| Duration::from_secs_f64(it.max(0.0)))
    })?;
    store(call, delay)
}

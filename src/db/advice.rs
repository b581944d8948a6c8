//! What a script may not have noticed about its statements.

use foldhash::HashMap;

use crate::lisp::{Interp, Span};

/// A query that has run this often in one request is likely in a loop that a join would replace.
const MANY: usize = 10;
const MAX_COUNTED: usize = 1000;

#[derive(Default)]
struct Queries {
    counts: HashMap<String, usize>,
    /// One that has just run once too often, until its place is known.
    repeated: Option<String>,
}

/// The last statement that has given nil for a failure, with its place and the database's message.
#[derive(Default)]
pub(crate) struct QuietFailure(pub(crate) Option<String>);

/// The statement with `?` for each number and string, so that values written into it do not count.
fn shape(statement: &str) -> String {
    let unquoted = statement.split('\'').step_by(2).collect::<Vec<_>>().join("?");
    let words = unquoted.split_inclusive(|it: char| !it.is_alphanumeric() && it != '_');
    let general = |word: &str| match word.trim_start_matches(|it: char| it.is_ascii_digit()) {
        rest if rest.len() < word.len() => format!("?{rest}"),
        rest => rest.to_owned(),
    };
    words.map(general).collect()
}

#[cold]
pub(super) fn count_query(lisp: &mut Interp, statement: &str) {
    let (Queries { counts, repeated }, shape) = (lisp.resource(), shape(statement));
    if counts.len() < MAX_COUNTED || counts.contains_key(&shape) {
        let count = counts.entry(shape).or_default();
        *count += 1;
        if *count == MANY {
            *repeated = Some(statement.to_owned());
        }
    }
}

#[cold]
pub(super) fn tell_of_repeats(lisp: &mut Interp, place: Option<Span>) {
    if let Some((statement, place)) = lisp.resource::<Queries>().repeated.take().zip(place) {
        tracing::debug!(
            target: "warning",
            "{place}: this query has run {MANY} times or more in one request; a JOIN or IN would fetch all at once: {statement}"
        );
    }
}

pub(super) fn note_quiet_failure(lisp: &mut Interp, text: String) {
    tracing::debug!(target: "warning", "{text}");
    lisp.resource::<QuietFailure>().0 = Some(text);
}

//! `dragonfly doc`.

use std::io::{ErrorKind, Write};

use super::{Failure, colour};
use crate::dev::reference::{self, text};

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// Print JSON; without a name, of the whole reference
    #[arg(long)]
    json: bool,
    /// A name such as Sql:rows, a subject, or words to search for [default: list the subjects]
    #[arg(value_name = "NAME")]
    words: Vec<String>,
}

/// What the reference says to a query, or else that it has nothing.
pub(super) fn describe(query: &str, has_colour: bool) -> Result<String, String> {
    let answer = reference::look_up(query);
    if answer.is_empty() {
        return Err(format!("the reference has nothing for {query:?}"));
    }
    let paint = |code: &str| match has_colour {
        true => String::from_utf8_lossy(&colour::code(code.as_bytes())).into_owned(),
        false => code.to_owned(),
    };
    Ok(text::answer(&answer, &paint))
}

pub(super) fn run(Arguments { json, mut words }: Arguments) -> Result<(), Failure> {
    // clap takes the name of this function for the end of the flags.
    if words.is_empty() && std::env::args_os().any(|word| word == "--") {
        words.push("--".into());
    }
    let query = words.join(" ");
    let shown = match (json, query.is_empty()) {
        (true, true) => serde_json::to_string(&reference::subjects())? + "\n",
        (true, false) => serde_json::to_string(&reference::look_up(&query))? + "\n",
        (false, true) => format!(
            "{}\ndragonfly doc SUBJECT lists its names, and dragonfly doc NAME explains one.\n\
             Any other words are searched for.\n",
            text::contents(&reference::subjects())
        ),
        (false, false) => describe(&query, colour::is_wanted())?,
    };
    match std::io::stdout().write_all(shown.as_bytes()) {
        // A pager may leave before the end.
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
        written => Ok(written?),
    }
}

//! The words that the prompt takes bare: `help`, `exit` and `quit`. None of them is a symbol.

use super::doc;
use crate::dev::reference::{self, text};
use crate::lisp::{Error, Interp, Result, Sym, Value};

const HELP: &str = "\
Type an expression, such as (+ 1 2). It goes on over lines until its parentheses are closed.

  help NAME      explains a function, lists a subject, or searches: help append, help split
  help subjects  lists the subjects of the reference
  exit, quit     leave, as Ctrl-D does
  !COMMAND       runs a shell command
  (debug (f 1))  steps through a call
  Tab            completes a name; Up recalls a line, and Ctrl-C stops what is running
";

/// Whether the program has given the word a meaning, which then comes first.
fn is_taken(lisp: &Interp, word: &str) -> bool {
    let symbols = [lisp.context, Sym::MAIN].map(|it| lisp.symbols.find(it, word.as_bytes()));
    symbols.into_iter().flatten().any(|symbol| match lisp.symbols.value(symbol) {
        Value::Nil(_) => false,
        Value::Builtin(builtin) => builtin.name != word,
        _ => true,
    })
}

/// Does what a bare word asks for. `None` means that the command is Lisp.
pub(super) fn obey(lisp: &mut Interp, command: &[u8], has_colour: bool) -> Option<Result<()>> {
    let command = std::str::from_utf8(command).ok()?.trim();
    let (word, rest) = command.split_once(char::is_whitespace).unwrap_or((command, ""));
    let shown = match (word, rest.trim()) {
        _ if is_taken(lisp, word) => return None,
        ("exit" | "quit", "") => return Some(Err(Error::exit(0))),
        ("help", "") => HELP.to_owned(),
        ("help", "subjects") => text::contents(&reference::subjects()),
        ("help", query) => {
            doc::describe(query, has_colour).unwrap_or_else(|why| format!("help: {why}\n"))
        }
        _ => return None,
    };
    Some(lisp.write_stdout(shown.as_bytes()))
}

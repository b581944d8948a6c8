//! Line editing, history, completion and colour for the REPL.

use std::borrow::Cow;
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use rustyline::completion::Completer;
use rustyline::error::ReadlineError;
use rustyline::highlight::{CmdKind, Highlighter};
use rustyline::history::FileHistory;
use rustyline::validate::{ValidationContext, ValidationResult, Validator};
use rustyline::{ColorMode, CompletionType, Config, Context, Editor};

use super::colour;
use super::repl::{Input, is_incomplete};
use crate::lisp::{Interp, Sym, flag};

const HISTORY_FILE: &str = ".dragonfly_history";
/// Of a larger context, which is most likely a hash table, only this many symbols are completed.
const MAX_NAMES: usize = 5000;

pub(super) struct Terminal {
    editor: Editor<Names, FileHistory>,
    history: Option<PathBuf>,
}

/// The symbols that exist, as they are written in the current context.
struct Names(Vec<String>);

impl Names {
    fn of(lisp: &Interp) -> Self {
        let symbols = &lisp.symbols;
        let name = |symbol| String::from_utf8_lossy(symbols.name(symbol));
        let members = |context| symbols.unordered_members(context).take(MAX_NAMES);
        let globals = members(Sym::MAIN).filter(|symbol| symbols.has(*symbol, flag::GLOBAL));
        let mut names: Vec<String> =
            members(lisp.context).chain(globals).map(|symbol| name(symbol).into_owned()).collect();
        for context in members(Sym::MAIN).filter(|symbol| symbols.has(*symbol, flag::CONTEXT)) {
            names.extend(
                members(context).map(|symbol| format!("{}:{}", name(context), name(symbol))),
            );
        }
        names.sort_unstable();
        names.dedup();
        Self(names)
    }
}

impl Completer for Names {
    type Candidate = String;

    fn complete(
        &self,
        line: &str,
        at: usize,
        _: &Context,
    ) -> rustyline::Result<(usize, Vec<String>)> {
        let word = line[..at].rsplit([' ', '\t', '\n', '(', ')', '\'']).next().unwrap_or_default();
        let fits = |name: &&String| {
            !word.is_empty() && name.starts_with(word) && name.contains(':') == word.contains(':')
        };
        Ok((at - word.len(), self.0.iter().filter(fits).cloned().collect()))
    }
}

impl Validator for Names {
    fn validate(&self, typed: &mut ValidationContext) -> rustyline::Result<ValidationResult> {
        Ok(if is_incomplete(typed.input().as_bytes()) {
            ValidationResult::Incomplete
        } else {
            ValidationResult::Valid(None)
        })
    }
}

impl rustyline::hint::Hinter for Names {
    type Hint = String;
}

impl Highlighter for Names {
    fn highlight<'l>(&self, line: &'l str, _: usize) -> Cow<'l, str> {
        String::from_utf8_lossy(&colour::code(line.as_bytes())).into_owned().into()
    }

    fn highlight_prompt<'b, 's: 'b, 'p: 'b>(&'s self, prompt: &'p str, _: bool) -> Cow<'b, str> {
        String::from_utf8_lossy(&colour::paint(colour::BOLD, prompt.as_bytes())).into_owned().into()
    }

    /// One character can change the colour of all that follows it.
    fn highlight_char(&self, _: &str, _: usize, kind: CmdKind) -> bool {
        kind != CmdKind::MoveCursor
    }
}

impl rustyline::Helper for Names {}

impl Terminal {
    pub(super) fn open(lisp: &Interp, has_colour: bool) -> Option<Self> {
        let config = Config::builder()
            .completion_type(CompletionType::List)
            .color_mode(if has_colour { ColorMode::Enabled } else { ColorMode::Disabled })
            .auto_add_history(true)
            .max_history_size(1000)
            .ok()?;
        let mut editor = Editor::with_config(config.build()).ok()?;
        let history =
            lisp.env(b"HOME").map(|home| Path::new(OsStr::from_bytes(&home)).join(HISTORY_FILE));
        // There is none at first.
        let _ = history.as_ref().map(|file| editor.load_history(file));
        Some(Self { editor, history })
    }
}

impl Input for Terminal {
    fn is_terminal(&self) -> bool {
        true
    }

    fn line(&mut self, lisp: &mut Interp, prompt: &[u8]) -> Option<Vec<u8>> {
        self.editor.set_helper(Some(Names::of(lisp)));
        let typed = self.editor.readline(&*String::from_utf8_lossy(prompt));
        // A Ctrl-C that came too late for the last evaluation is not meant for the next.
        lisp.attention.lower(crate::lisp::limits::reason::INTERRUPT);
        let _ = self.history.as_ref().map(|file| self.editor.append_history(file));
        match typed {
            Ok(command) => Some(command.into_bytes()),
            Err(ReadlineError::Interrupted) => Some(Vec::new()),
            Err(_) => None,
        }
    }
}

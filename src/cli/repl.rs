//! The prompt: read a command, evaluate it, print its results.

use std::fs::OpenOptions;
use std::io::{IsTerminal, Write};
use std::path::PathBuf;
use std::time::Duration;

use super::editor::Terminal;
use super::{colour, help};
use crate::lisp::reader::{Lexer, Position, Reader, Token};
use crate::lisp::{Error, Event, Interp, Kind, Result, Source, Sym, Value};

/// What the flags say about the prompt.
#[derive(Default)]
pub(super) struct Settings {
    pub(super) is_quiet: bool,
    pub(super) forces_prompts: bool,
    pub(super) memory: Option<usize>,
    pub(super) timeout: Option<Duration>,
    /// The file, and whether output goes there too.
    pub(super) log: Option<(PathBuf, bool)>,
    pub(super) application: Option<Application>,
}

/// What `dragonfly console` adds to the prompt.
pub(super) struct Application {
    pub(super) greeting: String,
    /// Has the last word on the outcome of each expression.
    pub(super) finish: fn(&mut Interp, Result<Value>) -> Result<Value>,
}

/// Whether results and errors are coloured.
#[derive(Default)]
struct HasColour(bool);

impl Settings {
    pub(super) fn log(&self, text: &[u8]) {
        if let Some((path, _)) = &self.log {
            let file = OpenOptions::new().create(true).append(true).open(path);
            // A log that cannot be written stops nothing.
            let _ =
                file.and_then(|mut file| file.write_all(&[text.trim_ascii_end(), b"\n"].concat()));
        }
    }
}

pub(super) fn banner() -> String {
    format!(
        "Dragonfly {}, for newLISP v.10.7.5 64-bit with IPv4/6 UTF-8 libffi",
        env!("CARGO_PKG_VERSION")
    )
}

/// Where commands come from.
pub(super) trait Input {
    /// The next line, without its ending; `None` at the end. A terminal gives a whole command.
    fn line(&mut self, lisp: &mut Interp, prompt: &[u8]) -> Option<Vec<u8>>;

    /// Whether a person is typing.
    fn is_terminal(&self) -> bool {
        false
    }

    /// Where output is collected rather than written at once, sends it and gives it.
    fn deliver(&mut self, _: &mut Interp) -> Vec<u8> {
        Vec::new()
    }
}

struct Piped;

impl Input for Piped {
    fn line(&mut self, lisp: &mut Interp, prompt: &[u8]) -> Option<Vec<u8>> {
        lisp.write_stdout(prompt).ok()?;
        lisp.read_line(0).ok()?.ok()?
    }

    fn deliver(&mut self, lisp: &mut Interp) -> Vec<u8> {
        let Some(output) = lisp.host.output.take() else { return Vec::new() };
        let _ = lisp.write_stdout(&output);
        lisp.host.output = Some(Vec::new());
        output
    }
}

/// Whether more lines are needed to close a list, a string or a `[cmd]` block.
pub(super) fn is_incomplete(text: &[u8]) -> bool {
    if text.starts_with(b"[cmd]") {
        return !text.trim_ascii_end().ends_with(b"\n[/cmd]");
    }
    let (mut lexer, mut depth) = (Lexer::new(text, None, Position::default()), 0_usize);
    while !is_shell_command(text) {
        match lexer.next_token() {
            Ok(Some(Token::Open)) => depth += 1,
            Ok(Some(Token::Close)) => depth = depth.saturating_sub(1),
            Ok(Some(_)) => {}
            Ok(None) => return depth > 0,
            Err(_) => return true,
        }
    }
    false
}

fn is_shell_command(text: &[u8]) -> bool {
    matches!(text, [b'!', next, ..] if !b" =".contains(next))
}

/// Evaluates each expression in `text`, and prints its value.
pub(super) fn print_results(lisp: &mut Interp, settings: &Settings, text: &[u8]) -> Result<()> {
    let source = Source::string(text);
    let mut reader = Reader::new(&source, None, Position::default());
    while let Some(mut form) = reader.read(lisp)? {
        if let Some(handler) = lisp.handler(Event::Reader) {
            form = lisp.call_named(handler, &[form])?;
        }
        let mut outcome = lisp.eval(&form);
        if let Some(application) = &settings.application {
            outcome = (application.finish)(lisp, outcome);
        }
        let (result, mut line) = (outcome?, Vec::new());
        if !lisp.is_silent() {
            lisp.write_result(&mut line, &result);
            if lisp.resource::<HasColour>().0 {
                line = colour::code(&line);
            }
            line.push(b'\n');
            lisp.poll()?;
            lisp.write_stdout(&line)?;
        }
    }
    Ok(())
}

/// What became of an error that nothing caught.
enum Fate {
    Exit(i32),
    Shown,
    /// `error-event` took it, or it was a `reset`.
    Handled,
}

fn settle(lisp: &mut Interp, error: Error, may_handle: bool) -> Fate {
    lisp.limit(None, None);
    let mut report = match lisp.report(error) {
        Ok(report) => report,
        Err(code) => return Fate::Exit(code),
    };
    let handler = lisp.handler(Event::Error).filter(|_| may_handle);
    if handler.is_some() || report.kind == Kind::UserReset {
        lisp.context = Sym::MAIN;
        let handled = handler.map(|handler| lisp.call_named(handler, &[])).transpose();
        return handled.map_or_else(|error| settle(lisp, error, false), |_| Fate::Handled);
    }
    let message = match lisp.resource::<HasColour>().0 {
        true => colour::paint(colour::RED, &report.message),
        false => report.message.clone(),
    };
    // The message goes where newLISP puts it, and what newLISP does not say to standard error.
    let _ = lisp.write_stdout(&[b"\n", &message[..], b"\n"].concat());
    lisp.explain(&mut report);
    let mut more = String::new();
    if let Some(span) =
        report.span.as_ref().filter(|span| span.source.name.is_some() || report.hint.is_some())
    {
        more = format!("{report}\n{}\n", span.excerpt());
    }
    more.extend(
        report
            .help
            .iter()
            .chain(&crate::dev::usage(&report))
            .map(|sentence| format!("{sentence}\n")),
    );
    let _ = std::io::stderr().write_all(more.as_bytes());
    Fate::Shown
}

/// Deals with an error that has ended a script. Gives the exit code, unless the prompt comes next.
pub(super) fn uncaught(lisp: &mut Interp, error: Error) -> Option<i32> {
    match settle(lisp, error, true) {
        Fate::Exit(code) => Some(code),
        Fate::Shown => Some(255),
        Fate::Handled => None,
    }
}

pub(super) struct Console<'a> {
    pub(super) lisp: &'a mut Interp,
    pub(super) settings: &'a Settings,
    pub(super) input: &'a mut dyn Input,
    pub(super) prompts: bool,
}

impl Console<'_> {
    /// Gives the code of an `exit`, or `None` at the end of the input.
    pub(super) fn on_standard_input(lisp: &mut Interp, settings: &Settings) -> Option<i32> {
        let is_terminal = std::io::stdin().is_terminal() && !settings.is_quiet;
        let has_colour = is_terminal && colour::is_wanted();
        let mut terminal = is_terminal.then(|| Terminal::open(lisp, has_colour)).flatten();
        lisp.resource::<HasColour>().0 = has_colour;
        if terminal.is_some() {
            lisp.interrupt_on_ctrl_c();
        } else if let Some((_, true)) = settings.log {
            lisp.host.output = Some(Vec::new());
        }
        let input: &mut dyn Input =
            if let Some(terminal) = &mut terminal { terminal } else { &mut Piped };
        Console { lisp, settings, input, prompts: is_terminal || settings.forces_prompts }
            .run()
            .or(is_terminal.then_some(0))
    }

    pub(super) fn run(&mut self) -> Option<i32> {
        if self.prompts {
            let mut lines = vec![banner()];
            lines.extend(self.settings.application.iter().map(|it| it.greeting.clone()));
            lines.extend(self.input.is_terminal().then(|| "Type help for help.".to_owned()));
            let _ = self.lisp.write_stdout(format!("{}\n\n", lines.join("\n")).as_bytes());
        }
        loop {
            self.input.deliver(self.lisp);
            let prompt =
                if self.lisp.take_silence() || !self.prompts { Vec::new() } else { self.prompt() };
            let first = self.input.line(self.lisp, &prompt)?;
            self.lisp.limit(None, self.settings.memory);
            let fate = self.execute(first).err().map(|error| settle(self.lisp, error, true));
            let output = self.input.deliver(self.lisp);
            if matches!(self.settings.log, Some((_, true))) && !output.is_empty() {
                self.settings.log(&output);
            }
            if let Some(Fate::Exit(code)) = fate {
                return Some(code);
            }
        }
    }

    fn prompt(&mut self) -> Vec<u8> {
        let context = self.lisp.context;
        match self
            .lisp
            .handler(Event::Prompt)
            .map(|handler| self.lisp.call_named(handler, &[Value::Context(context)]))
        {
            Some(Ok(Value::Str(prompt))) => prompt.to_vec(),
            _ if context == Sym::MAIN => b"> ".to_vec(),
            _ => [self.lisp.symbols.name(context), b"> "].concat(),
        }
    }

    fn execute(&mut self, mut command: Vec<u8>) -> Result<()> {
        if let Some(handler) = self.lisp.handler(Event::Command)
            && let Value::Str(translated) =
                self.lisp.call_named(handler, &[Value::string(&command[..])])?
        {
            command = translated.to_vec();
        }
        while is_incomplete(&command)
            && let Some(more) = self.input.line(self.lisp, b"")
        {
            command.push(b'\n');
            command.extend(more);
        }
        self.settings.log(&command);
        // In a program that is piped to the language's own prompt, these words are variables.
        let takes_words = self.input.is_terminal() || self.settings.application.is_some();
        let has_colour = self.lisp.resource::<HasColour>().0;
        if takes_words && let Some(done) = help::obey(self.lisp, &command, has_colour) {
            return done;
        }
        if is_shell_command(&command) {
            let shell = Value::Symbol(self.lisp.symbols.intern(Sym::MAIN, b"!"));
            return self.lisp.call(&shell, &[Value::string(&command[1..])]).map(drop);
        }
        let block = command
            .strip_prefix(b"[cmd]")
            .and_then(|block| block.trim_ascii_end().strip_suffix(b"[/cmd]"));
        self.lisp.resume_stepping();
        print_results(self.lisp, self.settings, block.unwrap_or(&command))
    }
}

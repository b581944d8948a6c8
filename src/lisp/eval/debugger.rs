//! The debugger. While it is on, functions run from a second compilation in which every call is a
//! [`Step`]; while it is off, no code knows of it.

use super::{Choice, Code, Flow, Node, OrRaise, Outcome, Place, Sequence};
use crate::lisp::limits::reason;
use crate::lisp::printer::Highlight;
use crate::lisp::{Args, Builtin, Error, Interp, Kind, List, Result, Sym, Value};

pub(in crate::lisp) static BUILTINS: &[Builtin] = &[
    Builtin::new("debug", debug).outside(),
    Builtin::new("trace", trace).outside(),
    Builtin::new("trace-highlight", trace_highlight),
];

/// The levels that newLISP has counted by the time it enters a function.
const BASE_LEVEL: usize = 2;

const HELP: &str = "\
s   steps to the next stop
n   runs until this expression has its result
c   continues until the next (trace true)
q   abandons the evaluation
bt  shows the calls that led here, with their files and lines
Anything else is evaluated, so it can read and set variables.
";

#[derive(Clone, Copy, Default, PartialEq)]
enum Mode {
    #[default]
    Off,
    /// Writes each entry and exit to a file handle.
    Log(i64),
    Stepping,
    /// Runs until an expression at this level or above has its result.
    Finishing(usize),
    /// Runs until the next `(trace true)`.
    Continuing,
}

#[derive(Default)]
struct Debugger {
    mode: Mode,
    level: usize,
    /// The functions being stepped through, innermost last.
    functions: Vec<(Option<Sym>, Value)>,
}

#[derive(Clone)]
struct Marks {
    before: Vec<u8>,
    after: Vec<u8>,
    header: Vec<u8>,
    footer: Vec<u8>,
}

impl Default for Marks {
    fn default() -> Self {
        let (header, footer) = (b"\n-----\n\n".into(), b" s|tep n|ext c|ont q|uit > ".into());
        Self { before: b"#".into(), after: b"#".into(), header, footer }
    }
}

impl Interp {
    fn set_trace_mode(&mut self, mode: Mode) {
        self.resource::<Debugger>().mode = mode;
        match mode {
            Mode::Off | Mode::Continuing => self.attention.lower(reason::TRACE),
            _ => self.attention.raise(reason::TRACE),
        }
    }

    /// At the prompt, a debugger that was told to continue stops at the next function again.
    pub(crate) fn resume_stepping(&mut self) {
        if matches!(self.resource::<Debugger>().mode, Mode::Finishing(_) | Mode::Continuing) {
            self.set_trace_mode(Mode::Stepping);
        }
    }

    pub(in crate::lisp) fn stop_tracing(&mut self) {
        if let Mode::Log(handle @ 3..) = self.resource::<Debugger>().mode {
            let _ = self.close_handle(handle);
        }
        self.set_trace_mode(Mode::Off);
    }

    /// Runs the traced body of a function.
    #[cold]
    pub(super) fn step_through(
        &mut self,
        name: Option<Sym>,
        lambda: &List,
        body: &Sequence,
    ) -> Flow {
        let held = name.map(|name| self.symbols.get(name));
        let held = held
            .filter(|held| held.as_list().is_some_and(|held| held.identity() == lambda.identity()));
        let function = held.map_or((None, Value::Lambda(lambda.clone())), |held| (name, held));
        self.resource::<Debugger>().functions.push(function);
        let result = body.run(self);
        self.resource::<Debugger>().functions.pop();
        result
    }
}

fn trace(args: &mut Args) -> Result<Value> {
    match args.optional()? {
        None => {}
        Some(Value::Nil(_)) => args.lisp.stop_tracing(),
        Some(switch) => {
            args.lisp.require_own_process()?;
            args.lisp.set_trace_mode(switch.as_int().map_or(Mode::Stepping, Mode::Log));
        }
    }
    Ok(match args.lisp.resource::<Debugger>().mode {
        Mode::Log(handle) => handle.into(),
        mode => (mode != Mode::Off).into(),
    })
}

fn debug(args: &mut Args) -> Result<Value> {
    args.lisp.require_own_process()?;
    args.lisp.set_trace_mode(Mode::Stepping);
    let result = args.value();
    args.lisp.stop_tracing();
    result
}

fn trace_highlight(args: &mut Args) -> Result<Value> {
    let (before, after) = (args.string()?, args.string()?);
    let (header, footer) = (args.maybe(Args::string)?, args.maybe(Args::string)?);
    let marks = args.lisp.setting_mut::<Marks>();
    for (mark, given) in [
        (&mut marks.before, Some(before)),
        (&mut marks.after, Some(after)),
        (&mut marks.header, header),
        (&mut marks.footer, footer),
    ] {
        given.into_iter().for_each(|given| *mark = given.to_vec());
    }
    Ok(Value::TRUE)
}

/// A call at which the debugger may stop, before and after.
pub(super) struct Step {
    pub(super) node: Node,
    pub(super) site: List,
    /// Whether it is part of a function's text, which can be shown.
    pub(super) in_function: bool,
}

impl Code for Step {
    fn eval(&self, lisp: &mut Interp) -> Flow {
        self.run(lisp, |value, _| Value::clone(value))
    }

    fn place(&self, lisp: &mut Interp) -> Flow<Place> {
        self.run(lisp, Place::get)
    }
}

impl Step {
    fn run<T: Outcome>(&self, lisp: &mut Interp, value_of: fn(&T, &Interp) -> Value) -> Flow<T> {
        lisp.resource::<Debugger>().level += 1;
        let result = self.observe(lisp, None).or_raise(lisp).and_then(|()| {
            let flow = T::of(&self.node, lisp);
            let outcome = lisp
                .settle(flow)
                .or_else(|error| self.recover(lisp, error).map(T::from_value))
                .or_raise(lisp)?;
            self.observe(lisp, Some(value_of(&outcome, lisp))).or_raise(lisp).map(|()| outcome)
        });
        lisp.resource::<Debugger>().level -= 1;
        result
    }

    /// While stepping, an error is shown and its expression gives nil, so that one can look around.
    fn recover(&self, lisp: &mut Interp, error: Error) -> Result<Value> {
        if !(self.in_function
            && error.is_catchable()
            && lisp.resource::<Debugger>().mode == Mode::Stepping)
        {
            return Err(error);
        }
        show_error(lisp, error).map(|()| Value::NIL)
    }

    fn observe(&self, lisp: &mut Interp, result: Option<Value>) -> Result<()> {
        let Debugger { mode, level, .. } = *lisp.resource();
        match mode {
            Mode::Log(handle) => {
                let mut line =
                    format!("{level} {}: ", if result.is_some() { "exit" } else { "entry" })
                        .into_bytes();
                lisp.write_source(&mut line, &result.unwrap_or_else(|| self.site.clone().into()));
                line.push(b'\n');
                lisp.write_handle(handle, &line).map(drop)
            }
            Mode::Stepping if self.in_function => self.stop(lisp, level, result),
            Mode::Finishing(wanted) if self.in_function && level <= wanted && result.is_some() => {
                self.stop(lisp, level, result)
            }
            _ => Ok(()),
        }
    }

    fn stop(&self, lisp: &mut Interp, level: usize, result: Option<Value>) -> Result<()> {
        let Some((name, function)) = lisp.resource::<Debugger>().functions.last().cloned() else {
            return Ok(());
        };
        let marks = lisp.setting::<Marks>().cloned().unwrap_or_default();
        let highlight = Highlight {
            identity: self.site.identity(),
            before: &marks.before,
            after: &marks.after,
        };
        let mut screen = marks.header.clone();
        match name {
            Some(name) => lisp.write_definition(&mut screen, name, Some(highlight)),
            None => {
                lisp.write_highlighted(&mut screen, &function, highlight);
                screen.extend(b"\n\n");
            }
        }
        if let Some(result) = &result {
            screen.extend(b"\nRESULT: ");
            lisp.write_result(&mut screen, result);
            screen.push(b'\n');
        }
        lisp.write_stdout(&screen)?;
        let arrow = if result.is_some() { "<-" } else { "->" };
        let prompt =
            [format!("\n[{arrow} {} ]", level + BASE_LEVEL).as_bytes(), &marks.footer].concat();
        // What is typed at the prompt is not itself debugged.
        lisp.set_trace_mode(Mode::Continuing);
        let running = lisp.running.take();
        let mode = converse(lisp, &prompt, level, &self.site)?;
        lisp.running = running;
        lisp.set_trace_mode(mode);
        Ok(())
    }
}

/// The expression at which the debugger has stopped, and then each call around it.
fn backtrace(lisp: &Interp, here: &List) -> String {
    let line = |(number, call): (usize, &List)| {
        let place = call.span().filter(|span| span.source.name.is_some());
        let place = place.map_or(String::new(), |span| format!(" at {span}"));
        format!("#{number} {}{place}\n", lisp.brief(&call.clone().into()))
    };
    [here].into_iter().chain(lisp.named_calls()).enumerate().map(line).collect()
}

/// Evaluates what is typed, until that says how to go on.
fn converse(lisp: &mut Interp, prompt: &[u8], level: usize, here: &List) -> Result<Mode> {
    loop {
        lisp.write_stdout(prompt)?;
        let line = lisp.read_line(0)?.ok().flatten().ok_or_else(|| Error::exit(1))?;
        // A variable of the program's comes before the commands that only show something.
        let is_free = |word| {
            let symbol = lisp.symbols.find(lisp.context, word);
            symbol.is_none_or(|symbol| lisp.symbols.value(symbol).is_nil())
        };
        match line.trim_ascii() {
            b"?" => lisp.write_stdout(HELP.as_bytes())?,
            word @ b"help" if is_free(word) => lisp.write_stdout(HELP.as_bytes())?,
            word @ b"bt" if is_free(word) => lisp.write_stdout(backtrace(lisp, here).as_bytes())?,
            b"s" => return Ok(Mode::Stepping),
            b"n" => return Ok(Mode::Finishing(level)),
            b"c" => return Ok(Mode::Continuing),
            b"q" => {
                lisp.stop_tracing();
                return Err(Error::from(Kind::UserReset).fatal());
            }
            b"" => {}
            code => match lisp.eval_text(code, lisp.context) {
                Ok(value) => {
                    let mut shown = Vec::new();
                    lisp.write_result(&mut shown, &value);
                    lisp.write_stdout(&[&shown, &b"\n"[..]].concat())?;
                }
                Err(error) => show_error(lisp, error)?,
            },
        }
    }
}

fn show_error(lisp: &mut Interp, error: Error) -> Result<()> {
    let report = lisp.report(error).map_err(Error::exit)?;
    lisp.write_stdout(&[b"\n", &report.message[..], b"\n"].concat())
}

//! newLISP's own command line: files and flags, taken in order, and then the prompt.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::repl::{Console, Settings, uncaught};
use super::{Failure, daemon, pack, serve};
use crate::lisp::{Error, Interp, Sym, Value};

const FAILED: i32 = 255;

/// How the binary was called.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Mode {
    /// After the last file comes the prompt.
    Interactive,
    /// The same, under the name `newlisp`, with its exit codes and its silence about missing files.
    AsNewlisp,
    /// Standard input is a request's body, and must never be evaluated.
    Cgi,
}

pub(super) fn interpreter(arguments: &[OsString]) -> Interp {
    crate::web::log::init();
    let mut lisp = super::assembly::interpreter();
    lisp.symbols.force(
        Sym::MAIN_ARGS,
        Value::list(arguments.iter().map(|argument| Value::string(argument.as_bytes()))),
    );
    lisp
}

/// The exit code for what has stopped a program, unless its handler has dealt with that.
fn end_with(lisp: &mut Interp, error: Error) -> Option<i32> {
    let is_failure = !error.is_exit();
    let code = uncaught(lisp, error);
    if is_failure && code == Some(FAILED) {
        crate::gui::show_last_error(lisp);
    }
    code
}

/// Loads one file and ends: `dragonfly run`, and a packed program.
pub(super) fn run_file(mut lisp: Interp, name: &[u8]) -> i32 {
    let loaded = lisp.load(name, Sym::MAIN);
    let code = loaded.map_or_else(|error| end_with(&mut lisp, error).unwrap_or(FAILED), |_| 0);
    lisp.end();
    code
}

/// Why the arguments were not taken to their end.
enum Stop {
    Exit(i32),
    Lisp(Error),
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Self::Lisp(error)
    }
}

impl From<Failure> for Stop {
    fn from(failure: Failure) -> Self {
        eprintln!("dragonfly: {failure}");
        Self::Exit(1)
    }
}

fn usage(problem: String) -> Stop {
    eprintln!("dragonfly: {problem}\nTry dragonfly --help.");
    Stop::Exit(2)
}

struct Session {
    lisp: Interp,
    mode: Mode,
    settings: Settings,
    /// The address of `-p` or `-d`, and whether to go on after the first client.
    server: Option<(OsString, bool)>,
    only_http: bool,
    /// Once a script is loaded, arguments that mean nothing to us are its own.
    has_script: bool,
}

pub(super) fn run(arguments: &[OsString], mode: Mode) -> i32 {
    let lisp = interpreter(arguments);
    let mut session = Session {
        lisp,
        mode,
        settings: Settings::default(),
        server: None,
        only_http: false,
        has_script: false,
    };
    let code = match session.take_arguments(arguments.get(1..).unwrap_or_default()) {
        Ok(()) => None,
        Err(Stop::Exit(code)) => Some(code),
        Err(Stop::Lisp(error)) => end_with(&mut session.lisp, error),
    };
    let code = code.map_or_else(|| session.finish(), Ok).unwrap_or_else(|failure| {
        eprintln!("dragonfly: {failure}");
        1
    });
    session.lisp.end();
    code
}

fn number(flag: char, value: &OsStr) -> Result<usize, Stop> {
    // A shebang passes all its flags as one argument; as in newLISP, the first counts.
    let digits = value.to_str().and_then(|text| text.split_whitespace().next()?.parse().ok());
    digits.ok_or_else(|| usage(format!("-{flag} takes a number, not {}", value.display())))
}

impl Session {
    fn take_arguments(&mut self, arguments: &[OsString]) -> Result<(), Stop> {
        if !arguments
            .first()
            .is_some_and(|first| ["-n", "-h", "-x"].iter().any(|flag| first == flag))
        {
            self.load_init_file()?;
        }
        let mut rest = arguments.iter().map(OsString::as_os_str);
        while let Some(argument) = rest.next() {
            match argument.as_bytes() {
                b"-http" | b"-http-safe" => self.only_http = true,
                b"-n" => {}
                b"-c" => self.settings.is_quiet = true,
                b"-C" => self.settings.forces_prompts = true,
                b"-6" => self.lisp.use_ipv6(true),
                b"-h" => return self.say(include_str!("flags.txt")),
                b"-v" => return self.say(&format!("{}.\n", super::repl::banner())),
                b"-x" => {
                    let (source, target) = rest
                        .next()
                        .zip(rest.next())
                        .ok_or_else(|| usage("-x takes a source and a target".into()))?;
                    pack::write(&[source.into()], &[], Path::new(target))?;
                    return Err(Stop::Exit(0));
                }
                [
                    b'-',
                    flag @ (b'e' | b's' | b'm' | b'w' | b't' | b'p' | b'd' | b'l' | b'L'),
                    attached @ ..,
                ] => {
                    let value = Some(OsStr::from_bytes(attached.trim_ascii_start()))
                        .filter(|it| !it.is_empty())
                        .or_else(|| rest.next());
                    let flag = char::from(*flag);
                    self.take_flag(
                        flag,
                        value.ok_or_else(|| usage(format!("-{flag} needs a value")))?,
                    )?;
                }
                [b'-', ..] if self.has_script || self.mode == Mode::AsNewlisp => {}
                [b'-', ..] => {
                    return Err(usage(format!("there is no flag {}", argument.display())));
                }
                name => self.load(name)?,
            }
        }
        Ok(())
    }

    fn say(&mut self, text: &str) -> Result<(), Stop> {
        self.lisp.write_stdout(text.as_bytes())?;
        Err(Stop::Exit(0))
    }

    fn take_flag(&mut self, flag: char, value: &OsStr) -> Result<(), Stop> {
        match flag {
            'e' => {
                super::repl::print_results(&mut self.lisp, &self.settings, value.as_bytes())?;
                return Err(Stop::Exit(0));
            }
            's' => self.lisp.max_depth = number(flag, value)?.max(1024),
            'm' => {
                self.settings.memory = Some(number(flag, value)?.saturating_mul(1 << 20));
                self.lisp.limit(None, self.settings.memory);
            }
            't' => {
                self.settings.timeout = Some(Duration::from_micros(number(flag, value)? as u64))
                    .filter(|it| !it.is_zero())
            }
            'w' => {
                let changed = self.lisp.change_directory(value.as_bytes());
                changed.map_err(|error| {
                    Failure::from(format!("cannot work in {}: {error}", value.display()))
                })?;
            }
            'l' | 'L' => {
                self.settings.log =
                    Some((std::path::absolute(value).unwrap_or_else(|_| value.into()), flag == 'L'))
            }
            _ => self.server = Some((value.to_owned(), flag == 'd')),
        }
        Ok(())
    }

    fn load_init_file(&mut self) -> Result<(), Stop> {
        let within = |folder: &[u8], name| {
            Some(PathBuf::from(OsStr::from_bytes(&self.lisp.env(folder)?)).join(name))
        };
        let candidates = [within(b"HOME", ".init.lsp"), within(b"NEWLISPDIR", "init.lsp")];
        if let Some(file) = candidates.into_iter().flatten().find(|file| file.is_file()) {
            self.lisp.load(file.as_os_str().as_bytes(), Sym::MAIN)?;
        }
        Ok(())
    }

    fn load(&mut self, name: &[u8]) -> Result<(), Stop> {
        let path = Path::new(OsStr::from_bytes(name));
        let is_url = [&b"http://"[..], b"https://", b"file://"]
            .iter()
            .any(|scheme| name.starts_with(scheme));
        if is_url
            || self.lisp.embedded_file(name).is_some()
            || path.metadata().is_ok_and(|file| !file.is_dir())
        {
            self.has_script = true;
            self.lisp.load(name, Sym::MAIN)?;
        } else if !self.has_script && self.mode != Mode::AsNewlisp {
            return Err(usage(format!("{} is neither a file nor a command", path.display())));
        }
        Ok(())
    }

    fn finish(&mut self) -> Result<i32, Failure> {
        if self.only_http && self.lisp.handler(crate::lisp::Event::Command).is_some() {
            eprintln!("dragonfly: command-event does not filter HTTP requests here");
        }
        match self.server.take() {
            _ if self.mode == Mode::Cgi => Ok(0),
            Some((address, _)) if self.only_http => {
                serve::folder(daemon::with_host(&address.to_string_lossy(), &self.lisp)).map(|()| 0)
            }
            Some((address, stays)) => {
                daemon::listen(&mut self.lisp, &self.settings, &address, stays)
            }
            None if self.only_http => daemon::answer_standard_input().map(|()| 0),
            None => {
                let end_of_input = i32::from(self.mode == Mode::AsNewlisp);
                Ok(Console::on_standard_input(&mut self.lisp, &self.settings)
                    .unwrap_or(end_of_input))
            }
        }
    }
}

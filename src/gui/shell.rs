//! A process whose input and output are a text area.

use std::collections::VecDeque;
use std::io::{self, Read, Write};
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc;

use nix::sys::signal::{Signal, killpg};
use nix::unistd::Pid;

/// How many typed lines are kept.
const HISTORY: usize = 500;

/// The process and its children end with this value.
pub(super) struct Shell {
    child: Child,
    input: mpsc::Sender<String>,
    /// What the user has typed, the latest first.
    history: VecDeque<String>,
    /// How many lines back the user has gone.
    recalled: usize,
}

impl Shell {
    /// `show` is given the output and errors as they come, on another thread.
    pub(super) fn start(
        mut command: Command,
        show: impl FnMut(&str) + Send + 'static,
    ) -> io::Result<Self> {
        let (output, output_end) = io::pipe()?;
        let (input_end, mut stdin) = io::pipe()?;
        command.stdin(Stdio::from(input_end)).stdout(output_end.try_clone()?).stderr(output_end);
        let (input, lines) = mpsc::channel::<String>();
        let child = command.process_group(0).spawn()?;
        let shell = Self { child, input, history: VecDeque::new(), recalled: 0 };
        std::thread::Builder::new().spawn(move || relay(output, show))?;
        std::thread::Builder::new()
            .spawn(move || lines.iter().try_for_each(|line| stdin.write_all(line.as_bytes())))?;
        Ok(shell)
    }

    /// Sends a line that the user has typed.
    pub(super) fn enter(&mut self, line: String) {
        if !line.trim().is_empty() && self.history.front() != Some(&line) {
            self.history.truncate(HISTORY - 1);
            self.history.push_front(line.clone());
        }
        self.recalled = 0;
        self.send_line(line);
    }

    /// Steps through the history, unless at its end. After the latest line comes an empty one.
    pub(super) fn recall(&mut self, earlier: bool) -> Option<String> {
        let back = if earlier { self.recalled + 1 } else { self.recalled.checked_sub(1)? };
        let line = if back == 0 { String::new() } else { self.history.get(back - 1)?.clone() };
        self.recalled = back;
        Some(line)
    }

    /// Never waits, even for a process that does not read.
    pub(super) fn send_line(&self, mut line: String) {
        if !line.ends_with('\n') {
            line.push('\n');
        }
        _ = self.input.send(line);
    }
}

impl Drop for Shell {
    fn drop(&mut self) {
        _ = killpg(Pid::from_raw(self.child.id() as i32), Signal::SIGKILL);
        _ = self.child.wait();
    }
}

/// Passes text on without splitting a character between two reads.
fn relay(mut output: impl Read, mut show: impl FnMut(&str)) {
    let (mut buffer, mut pending) = ([0; 8192], Vec::new());
    loop {
        match output.read(&mut buffer) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
            Ok(0) | Err(_) => return,
            Ok(count) => pending.extend_from_slice(&buffer[..count]),
        }
        let unfinished = pending.utf8_chunks().last().map_or(0, |chunk| chunk.invalid().len());
        let rest = pending.split_off(pending.len() - unfinished);
        show(&String::from_utf8_lossy(&std::mem::replace(&mut pending, rest)));
    }
}

/// Splits a command line at spaces outside quotes. Nothing is expanded.
pub(super) fn words(line: &str) -> Vec<String> {
    let (mut words, mut word, mut quote) = (Vec::new(), None::<String>, None);
    for character in line.chars() {
        match (quote, character) {
            (Some(open), _) if open == character => quote = None,
            (None, '"' | '\'') => {
                quote = Some(character);
                word.get_or_insert_default();
            }
            (None, _) if character.is_whitespace() => words.extend(word.take()),
            _ => word.get_or_insert_default().push(character),
        }
    }
    words.extend(word);
    words
}

//! newLISP-GS: programs run by the binary, and worked in Chromium as a user would.

mod canvas;
mod events;
mod examples;
mod functions;
mod layout;
mod lifecycle;
mod sound;
mod text;

use std::io::{BufRead, BufReader};
use std::ops::{Deref, DerefMut};
use std::path::PathBuf;
use std::process::{Child, Stdio};
use std::sync::mpsc::{self, Receiver};

use base64::prelude::*;
use serde_json::Value;
use tempfile::TempDir;

use crate::support::browser::{Browser, PATIENCE, eventually};
use crate::support::{dragonfly, project};

const PRELUDE: &str = include_str!("prelude.lsp");

/// A running program, in a folder of its own.
struct Program {
    child: Child,
    lines: Receiver<String>,
    folder: TempDir,
    url: String,
}

impl Program {
    fn start(source: &str) -> Self {
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join("program.lsp"), source).unwrap();
        let mut command = dragonfly(folder.path());
        command.arg("program.lsp").env("BROWSER", "true").stdout(Stdio::piped());
        // Refusals would fill the screen, and an error goes to standard output too.
        let mut child = command.stderr(Stdio::null()).spawn().unwrap();
        let output = BufReader::new(child.stdout.take().unwrap());
        let (sender, lines) = mpsc::channel();
        std::thread::spawn(move || {
            output.lines().map_while(Result::ok).try_for_each(|it| sender.send(it))
        });
        let mut program = Self { child, lines, folder, url: String::new() };
        let greeting = program.line();
        program.url = greeting.strip_prefix("newLISP-GS is at ").expect(&greeting).to_owned();
        program
    }

    /// Runs `body` after the prelude.
    fn of(body: &str) -> Self {
        Self::start(&format!("{PRELUDE}\n{body}"))
    }

    /// The next line that it prints, but for empty ones.
    #[track_caller]
    fn line(&self) -> String {
        loop {
            let line = self.lines.recv_timeout(PATIENCE).expect("the program prints a line");
            if !line.is_empty() {
                return line;
            }
        }
    }

    #[track_caller]
    fn prints(&self, expected: &str) {
        assert_eq!(self.line(), expected);
    }

    /// Passes over other lines.
    #[track_caller]
    fn comes_to_print(&self, expected: &str) {
        let mut passed = Vec::new();
        while passed.last().is_none_or(|line| line != expected) {
            let line = self.lines.recv_timeout(PATIENCE);
            passed.push(line.unwrap_or_else(|_| panic!("no {expected} in {passed:#?}")));
        }
    }

    fn exit_code(&mut self) -> Option<i32> {
        eventually(|| self.child.try_wait().unwrap()).expect("the program ends").code()
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().canonicalize().unwrap().join(name)
    }

    /// A file, once `is_complete` says so.
    #[track_caller]
    fn written(&self, name: &str, is_complete: impl Fn(&[u8]) -> bool) -> Vec<u8> {
        let read = || std::fs::read(self.path(name)).ok();
        let contents = eventually(|| read().filter(|contents| is_complete(contents)));
        contents.unwrap_or_else(|| {
            panic!("{name} is {:?}", read().as_deref().map(String::from_utf8_lossy))
        })
    }
}

impl Drop for Program {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}

/// A program and the browser that shows it. The page must throw nothing.
struct App {
    program: Program,
    browser: Browser,
}

impl App {
    fn show(program: Program) -> Self {
        let mut browser = Browser::start();
        browser.open(&program.url);
        Self { program, browser }
    }

    /// Runs `body` after the prelude, and then listens.
    fn of(body: &str) -> Self {
        let mut app = Self::show(Program::of(&format!("{body}\n(listen)")));
        app.run_and_show("");
        app
    }

    fn example(name: &str) -> Self {
        let source = std::fs::read_to_string(project(&format!("examples/gui/{name}.lsp")));
        Self::show(Program::start(&source.unwrap()))
    }

    /// Has a program made by [`Self::of`] evaluate an expression, and gives the result.
    #[track_caller]
    fn run(&mut self, expression: &str) -> String {
        std::fs::write(self.program.path("next.tmp"), expression).unwrap();
        std::fs::rename(self.program.path("next.tmp"), self.program.path("next.lsp")).unwrap();
        loop {
            let line = self.program.line();
            assert!(!line.starts_with("ERR"), "{line}");
            if let Some(result) = line.strip_prefix("=> ") {
                return result.to_owned();
            }
        }
    }

    /// Like [`Self::run`], and waits until the page has painted what came of it.
    #[track_caller]
    fn run_and_show(&mut self, expression: &str) {
        self.run(&format!("{expression} (gs:get-screen)"));
        self.eval("new Promise(requestAnimationFrame)");
    }

    #[track_caller]
    fn prints(&self, expected: &str) {
        self.program.prints(expected);
    }

    /// Waits until a property of the first element that `selector` matches has a value.
    #[track_caller]
    fn shows(&mut self, selector: &str, property: &str, expected: impl Into<Value>) {
        self.wait_until_equal(&format!("{}.{property}", element(selector)), expected);
    }

    #[track_caller]
    fn shows_style(&mut self, selector: &str, property: &str, expected: &str) {
        self.wait_until_equal(
            &format!("getComputedStyle({}).{property}", element(selector)),
            expected,
        );
    }

    /// A point of a widget, on the page.
    #[track_caller]
    fn point(&mut self, name: &str, x: f64, y: f64) -> (f64, f64) {
        let [left, top, ..] = self.bounds(&id(name));
        (left + x, top + y)
    }

    /// Waits until a pixel of the first canvas has a colour, with its opacity.
    #[track_caller]
    fn shows_pixel(&mut self, (x, y): (u32, u32), color: [u8; 4]) {
        self.shows(
            "canvas",
            &format!("getContext('2d').getImageData({x}, {y}, 1, 1).data.join()"),
            color.map(|part| part.to_string()).join(","),
        );
    }

    /// Saves a picture, if `SCREENSHOTS` names a folder for it.
    fn pose(&mut self, name: &str) {
        if let Some(folder) = std::env::var_os("SCREENSHOTS") {
            self.eval("Promise.allSettled([...document.images].map(image => image.decode())).then(() => new Promise(requestAnimationFrame))");
            self.screenshot(&PathBuf::from(folder).join(format!("{name}.png")));
        }
    }
}

impl Deref for App {
    type Target = Browser;

    fn deref(&self) -> &Browser {
        &self.browser
    }
}

impl DerefMut for App {
    fn deref_mut(&mut self) -> &mut Browser {
        &mut self.browser
    }
}

impl Drop for App {
    fn drop(&mut self) {
        assert!(std::thread::panicking() || self.exceptions.is_empty(), "{:#?}", self.exceptions);
    }
}

/// The selector for a widget.
fn id(name: &str) -> String {
    format!("[data-id={name}]")
}

fn element(selector: &str) -> String {
    format!("document.querySelector({})", Value::from(selector))
}

fn encoded(text: impl AsRef<[u8]>) -> String {
    BASE64_STANDARD.encode(text)
}

//! The REPL and the debugger, through a pseudo-terminal.

use std::fs::File;
use std::io::{Read, Write};
use std::os::unix::process::CommandExt;
use std::sync::{Arc, Mutex};

use crate::support::site::{Process, Site, eventually};
use crate::support::{dragonfly, text};

struct Terminal {
    keyboard: File,
    /// What has been shown and not yet expected.
    screen: Arc<Mutex<String>>,
    process: Process,
}

impl Terminal {
    fn open(home: &Site) -> Self {
        Self::start(home, &[], "1")
    }

    #[allow(unsafe_code)]
    fn start(home: &Site, arguments: &[&str], no_color: &str) -> Self {
        let size = nix::pty::Winsize { ws_row: 50, ws_col: 200, ws_xpixel: 0, ws_ypixel: 0 };
        let pty = nix::pty::openpty(&size, None).unwrap();
        let mut command = dragonfly(home.root());
        command
            .args(arguments)
            .env("HOME", home.root())
            .env("TERM", "xterm")
            .env("NO_COLOR", no_color);
        command
            .stdin(pty.slave.try_clone().unwrap())
            .stdout(pty.slave.try_clone().unwrap())
            .stderr(pty.slave);
        // SAFETY: both calls are async-signal-safe. They make Ctrl-C reach the child.
        unsafe {
            command.pre_exec(|| {
                libc::setsid();
                libc::ioctl(0, libc::TIOCSCTTY as _, 0);
                Ok(())
            })
        };
        let (keyboard, screen) = (File::from(pty.master), Arc::<Mutex<String>>::default());
        let (mut display, shown) = (keyboard.try_clone().unwrap(), Arc::clone(&screen));
        std::thread::spawn(move || {
            let mut chunk = [0; 4096];
            while let Ok(length @ 1..) = display.read(&mut chunk) {
                *shown.lock().unwrap() += &text(&chunk[..length]).replace('\r', "");
            }
        });
        let mut terminal = Self { keyboard, screen, process: Process(command.spawn().unwrap()) };
        terminal.exchange("", &["Dragonfly", "> "]);
        terminal
    }

    /// Types `keys`, and waits until each of `expected` has been shown, in order.
    #[track_caller]
    fn exchange(&mut self, keys: &str, expected: &[&str]) {
        self.keyboard.write_all(keys.as_bytes()).unwrap();
        for wanted in expected {
            eventually(&format!("{wanted:?} is shown after {keys:?}"), || {
                let mut screen = self.screen.lock().unwrap();
                screen.find(wanted).map(|at| screen.drain(..at + wanted.len()).count()).is_some()
            });
        }
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        println!("left on the screen: {:?}", self.screen.lock());
    }
}

#[test]
fn the_repl_edits_completes_and_remembers() {
    let home = Site::with(&[]);
    let mut terminal = Terminal::open(&home);
    terminal.exchange("(* 6 7)\x1b[D\x7f8\r", &["\n48\n", "> "]);
    terminal.exchange("(define (My:long-name x)\r  (* x 111))\r", &["(lambda (x)", "> "]);
    terminal.exchange("(My:lo\t (leng\t \"abc\"))\r", &["\n333\n", "> "]);
    terminal.exchange("(oops)\r", &["ERR: invalid function : (oops)", "> "]);
    terminal.exchange("(+ 1000 234)\r", &["\n1234\n", "> "]);
    terminal.exchange("\x04", &[]);
    assert!(terminal.process.0.wait().unwrap().success());
    Terminal::open(&home).exchange("\x1b[A\r", &["\n1234\n"]);
}

#[test]
fn ctrl_c_interrupts_the_evaluation_only() {
    let home = Site::with(&[]);
    let mut terminal = Terminal::open(&home);
    for endless in ["(while true (catch (while true) 'e))", "(sleep 600000)"] {
        terminal.exchange(
            &format!("(begin (set 'kept 77) (println (+ 400 4)) {endless})\r"),
            &["404\n"],
        );
        terminal.exchange("\x03", &["ERR: received SIGINT", "> "]);
    }
    terminal.exchange("(unfinished", &["(unfinished"]);
    terminal.exchange("\x03", &["\n", "> "]);
    terminal.exchange("kept\r", &["\n77\n"]);
}

#[test]
fn the_debugger_steps_evaluates_and_sets() {
    let home = Site::with(&[(
        ".init.lsp",
        "(define (twice y) (* y 2))\n(define (f x) (set 'z (twice x)) (+ z x))",
    )]);
    let mut terminal = Terminal::open(&home);
    let prompt = "s|tep n|ext c|ont q|uit > ";
    terminal.exchange("(debug (f 3))\r", &["#(set 'z (twice x))#", "[-> 3 ]", prompt]);
    terminal.exchange("s\n", &["#(twice x)#", prompt]);
    terminal.exchange("s\n", &["(define (twice y)", "#(* y 2)#", prompt]);
    terminal.exchange("(set 'y (+ y 47))\n", &["\n50\n", prompt]);
    terminal.exchange("n\n", &["RESULT: 100", "[<- 5 ]", prompt]);
    terminal.exchange("c\n", &["103\n", "> "]);
    terminal.exchange("(trace-highlight \">>\" \"<<\") (trace true)\r", &["true\ntrue\n", "> "]);
    terminal.exchange("(f \"a\")\r", &[">>(set 'z (twice x))<<", prompt]);
    terminal.exchange("s\ns\ns\n", &["ERR: value expected", "RESULT: nil", prompt]);
    terminal.exchange("q\n", &["> "]);
    terminal.exchange("(list (trace) (f 1))\r", &["(nil 3)"]);
}

#[test]
fn the_debugger_starts_midway_through_a_loop() {
    let home = Site::with(&[(
        "loop.lsp",
        "(define (count-up) (++ total))\n(dotimes (i 100) (count-up) (if (= total 40) (trace true)))\ntotal",
    )]);
    let mut terminal = Terminal::open(&home);
    terminal.exchange("(load \"loop.lsp\")\r", &["#(++ total)#", "q|uit > "]);
    terminal.exchange("(list i total)\n", &["(40 40)", "q|uit > "]);
    terminal.exchange("c\n", &["100\n", "> "]);
    terminal.exchange(
        "(trace (open \"t.txt\" \"write\")) (count-up) (trace nil)\r",
        &["101\n", "nil\n", "> "],
    );
    assert!(
        home.read("t.txt")
            .contains("1 entry: (count-up)\n2 entry: (++ total)\n2 exit: 101\n1 exit: 101\n"),
        "{}",
        home.read("t.txt")
    );
}

#[test]
fn the_repl_has_colour_unless_it_is_declined() {
    let home = Site::with(&[]);
    let mut terminal = Terminal::start(&home, &[], "");
    let (typed, result) = ("(\x1b[35mlist\x1b[0m ", "\n(\x1b[36m3\x1b[0m \x1b[32m\"a\"\x1b[0m)\n");
    terminal.exchange("(list (+ 1 2) \"a\")\r", &[typed, result, "\x1b[1m> "]);
    terminal.exchange("(println 45 6)\r", &["\n456\n", "> "]);
    terminal.exchange("(oops)\r", &["\x1b[31mERR: invalid function : (oops)\x1b[0m\n"]);
    let mut terminal = Terminal::open(&home);
    terminal.exchange("(list (+ 1 2) \"a\")\r", &["(list (+ 1 2) \"a\")", "\n(3 \"a\")\n", "> "]);
    terminal.exchange("(oops)\r", &["\nERR: invalid function : (oops)\n"]);
}

#[test]
fn the_repl_helps_and_leaves_on_a_bare_word() {
    let home = Site::with(&[]);
    for word in ["exit\r", "quit\r"] {
        let mut terminal = Terminal::open(&home);
        terminal.exchange("help\r", &["help NAME", "is running\n", "> "]);
        terminal.exchange("help gcd\r", &["(gcd integer...)", ";=> 6\n", "> "]);
        terminal.exchange("help strlen\r", &["length", "> "]);
        terminal.exchange("help subjects\r", &["The language", "lists", "Modules", "> "]);
        terminal.exchange("help zzzzqq\r", &["nothing for \"zzzzqq\"", "> "]);
        terminal
            .exchange("(list (sym {help} MAIN nil) (sym {quit} MAIN nil))\r", &["(nil nil)", "> "]);
        terminal.exchange(word, &[]);
        assert!(terminal.process.0.wait().unwrap().success());
    }
}

#[test]
fn the_programs_own_words_come_first() {
    let home = Site::with(&[(".init.lsp", "(set 'help 41 'quit 42)")]);
    let mut terminal = Terminal::open(&home);
    terminal.exchange("help quit\r", &["\n41\n42\n", "> "]);
    terminal.exchange("quit\r", &["\n42\n", "> "]);
    terminal.exchange(
        "(command-event (fn (line) (if (= line {exit}) {(* 7 7)})))\r",
        &["$command-event", "> "],
    );
    terminal.exchange("exit\r", &["\n49\n", "> "]);
}

#[test]
fn the_debugger_explains_itself_and_shows_a_backtrace() {
    let home = Site::with(&[(
        "sums.lsp",
        "(define (twice y)\n  (* y 2))\n(define (f x bt)\n  (twice x))",
    )]);
    let (mut terminal, prompt) = (Terminal::start(&home, &["sums.lsp"], "1"), "q|uit > ");
    terminal.exchange("(debug (f 3))\r", &["#(twice x)#", prompt]);
    terminal.exchange("?\n", &["steps to the next stop", "bt  shows", prompt]);
    terminal.exchange("s\n", &["#(* y 2)#", prompt]);
    let frames = ["#0 (* y 2) at ", "sums.lsp:2:3\n#1 (twice x) at ", "sums.lsp:4:3\n#2 (f 3)\n"];
    terminal.exchange("bt\n", &frames);
    terminal.exchange("c\n", &["6\n", "> "]);
    terminal.exchange("(debug (f 3 777))\r", &["#(twice x)#", prompt]);
    terminal.exchange("bt\n", &["\n777\n", prompt]);
}

#[test]
fn the_console_prints_at_once_and_can_be_interrupted_and_debugged() {
    let home = Site::with(&[("plugins-active/a.lsp", "(define (twice y)\n  (* y 2))")]);
    let mut terminal = Terminal::start(&home, &["console"], "1");
    terminal.exchange("(begin (println (+ 400 4)) (sleep 600000))\r", &["404\n"]);
    terminal.exchange("\x03", &["ERR: received SIGINT", "> "]);
    terminal.exchange("(debug (twice 21))\r", &["#(* y 2)#", "q|uit > "]);
    terminal.exchange("bt\n", &["plugins-active/a.lsp:2:3", "q|uit > "]);
    terminal.exchange("c\n", &["42\n", "> "]);
    terminal.exchange("\x04", &[]);
    assert!(terminal.process.0.wait().unwrap().success());
}

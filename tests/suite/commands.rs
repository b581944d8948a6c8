//! The command line.

use std::io::{Read, Write};
use std::os::unix::fs::symlink;
use std::process::{Command, Output, Stdio};

use crate::support::http::{Call, connect};
use crate::support::services::free_port;
use crate::support::site::{Process, Server, Site, copy, eventually};
use crate::support::{BINARY, command, dragonfly, project, text};

fn stdout(output: Output) -> String {
    text(&output.stdout)
}

fn piped(command: &mut Command, input: &str) -> Output {
    let mut child = command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    // It may end without reading.
    let _ = child.stdin.take().unwrap().write_all(input.as_bytes());
    child.wait_with_output().unwrap()
}

#[test]
fn scripts_get_their_arguments_and_then_comes_the_prompt() {
    let site = Site::with(&[
        ("a.lsp", "#!/usr/bin/env dragonfly\n(println (rest (main-args)))"),
        ("b.lsp", "(exit 3)"),
        ("serve", "(print 1)"),
    ]);
    assert_eq!(
        stdout(piped(dragonfly(site.root()).args(["a.lsp", "x", "--y"]), "(+ 1\n2)\n")),
        "(\"a.lsp\" \"x\" \"--y\")\n3\n"
    );
    assert_eq!(
        stdout(piped(dragonfly(site.root()).args(["run", "a.lsp", "b.lsp", "-e"]), "(+ 1 2)\n")),
        "(\"a.lsp\" \"b.lsp\" \"-e\")\n"
    );
    assert_eq!(site.run(&["a.lsp", "b.lsp"]).status.code(), Some(3));
    assert!(text(&site.run(&["serv"]).stderr).contains("serv is neither a file nor a command"));
    symlink(BINARY, site.path("newlisp")).unwrap();
    assert_eq!(
        stdout(command("./newlisp", site.root()).args(["serve", "absent"]).output().unwrap()),
        "1"
    );
}

#[test]
fn newlisps_flags_work() {
    let site = Site::with(&[(".init.lsp", "(set 'from-init 1)"), ("sub/x.lsp", "(print 5)")]);
    let run = |flags: &[&str], input: &str| {
        stdout(piped(dragonfly(site.root()).env("HOME", site.root()).args(flags), input))
    };
    assert_eq!(
        [run(&["-e", "from-init \"a\""], ""), run(&["-n", "-e", "from-init"], "")],
        ["1\n\"a\"\n", "nil\n"]
    );
    assert_eq!(run(&["-wsub", "x.lsp", "-6", "-e", "(net-ipv)"], ""), "56\n");
    let deep = "(silent (define (f n) (if (> n 0) (+ 1 (f (- n 1))) 0)) (print (f 50000)))";
    assert!(
        run(&["-e", deep], "").contains("stack overflow")
            && run(&["-s", "60000", "-e", deep], "") == "50000"
    );
    assert!(
        run(&["-m", "5", "-e", "(length (sequence 1 1000000))"], "").contains("not enough memory")
    );
    assert!(run(&["-v"], "").contains("newLISP v.10.7.5") && run(&["-h"], "").contains("-w DIR"));
    assert!(run(&["-C"], "(context 'A)\n").ends_with("\n\n> A\nA> "));
    assert_eq!(
        run(&["-c", "-l", "in.log"], "(+ 1 2)\n") + &run(&["-L", "all.log"], "(+ 1 2)\n"),
        "3\n3\n"
    );
    assert_eq!([site.read("in.log"), site.read("all.log")], ["(+ 1 2)\n", "(+ 1 2)\n3\n"]);
}

#[test]
fn the_prompt_has_its_events_and_commands() {
    let session = |input: &str| {
        stdout(piped(dragonfly(&project("")).arg("-C"), input))
            .split_once("\n\n")
            .unwrap()
            .1
            .to_owned()
    };
    assert_eq!(session("(silent 1)\n2\n!echo hi\n[cmd]\n3\n4\n[/cmd]\n"), "> 2\n> hi\n> 3\n4\n> ");
    assert_eq!(
        session(
            "(prompt-event (fn (here) (string here \"$\")))\n(command-event (fn (line) (string \"(\" line \")\")))\n+ 1 2\n"
        ),
        "> $prompt-event\nMAIN$$command-event\nMAIN$3\nMAIN$"
    );
    assert_eq!(
        session("(context 'A)\n(begin (reset) 1)\n(oops)\n(reset 100000)\n"),
        "> A\nA> > \nERR: invalid function : (oops)\n> 100000\n> "
    );
    let site =
        Site::with(&[("again.lsp", r#"(if (env "ONCE") (exit 7)) (env "ONCE" "1") (reset true)"#)]);
    assert_eq!(site.run(&["again.lsp"]).status.code(), Some(7));
}

fn daemon(site: &Site, flags: &[&str]) -> (Process, u16) {
    let port = free_port();
    let process =
        Process(dragonfly(site.root()).args(flags).arg(port.to_string()).spawn().unwrap());
    eventually("it listens", || {
        std::fs::read_to_string("/proc/net/tcp")
            .unwrap()
            .contains(&format!("0100007F:{port:04X} 00000000:0000 0A"))
    });
    (process, port)
}

fn converse(port: u16, input: &str) -> String {
    let (mut stream, mut output) = (connect(port).unwrap(), String::new());
    stream.write_all(input.as_bytes()).unwrap();
    stream.read_to_string(&mut output).unwrap();
    output
}

#[test]
fn a_daemon_evaluates_on_loopback_and_keeps_its_state() {
    let site = Site::with(&[]);
    let (_process, port) = daemon(&site, &["-c", "-t", "500000", "-d"]);
    assert_eq!(
        [converse(port, "(set 'x 41)\n(exit)\n"), converse(port, "(print (++ x))\n")],
        ["41\n", "4242\n"]
    );
    let client = format!(
        r#"(net-eval "127.0.0.1" {port} "(list x)") (silent (write-file "http://127.0.0.1:{port}/f.lsp" "5") (print (load "http://127.0.0.1:{port}/f.lsp")))"#
    );
    assert_eq!(stdout(site.run(&["-e", &client])), "(42)\n5");
    let from_browser = |method| {
        Call::new(port, method, "/f.lsp")
            .header("Origin", "https://other.example")
            .body("(set 'x 0)\n")
            .send()
            .status
    };
    assert_eq!(["POST", "PUT", "DELETE", "GET"].map(from_browser), [404; 4]);
    assert_eq!([converse(port, "x\n(exit)\n"), site.read("f.lsp")], ["42\n", "5"]);

    let (mut once, port) = daemon(&site, &["-p"]);
    assert!(converse(port, "1\n(exit 4)\n").ends_with("> 1\n> "));
    assert_eq!(once.0.wait().unwrap().code(), Some(4));
}

#[test]
fn a_packed_program_needs_nothing_else() {
    let source = Site::with(&[(
        "main.lsp",
        r#"(load "lib/a.lsp" "b.lsp") (print a b (read-file "note.txt") (rest (main-args)))"#,
    )]);
    [("lib/a.lsp", "(set 'a 1)"), ("note.txt", "3")]
        .iter()
        .for_each(|(name, contents)| source.write(name, contents));
    source.write("lib.a", format!("!<arch>\n{:48}{:<10}`\n(set 'b 2)", "b.lsp/", 10));
    source.write("solo.lsp", "(print (main-args 1))");
    let elsewhere = Site::with(&[]);
    let [packed, linked] =
        ["packed", "linked"].map(|name| elsewhere.path(name).display().to_string());
    assert!(
        source
            .run(&["pack", "main.lsp", "lib/a.lsp", "note.txt", "-A", "lib.a", "-o", &packed])
            .status
            .success()
    );
    assert!(source.run(&["-x", "solo.lsp", &linked]).status.success());
    assert_eq!(
        stdout(command(&packed, elsewhere.root()).args(["serve", "-e"]).output().unwrap()),
        r#"123("serve" "-e")"#
    );
    assert_eq!(stdout(command(&linked, elsewhere.root()).arg("x").output().unwrap()), "x");
    assert!(
        text(&source.run(&["pack", "main.lsp", "-A", "note.txt", "-o", "out"]).stderr)
            .contains("note.txt is no ar archive")
    );
    assert!(
        text(&source.run(&["pack", "main.lsp", "-o", "main.lsp"]).stderr)
            .contains("would be overwritten")
    );
}

#[test]
fn new_writes_an_application_that_runs_and_refuses_a_folder_in_use() {
    let site = Site::with(&[]);
    assert!(
        site.run(&["new", "shop"]).status.success()
            && site.read("shop/.gitignore").contains("/data/")
    );
    assert!(site.run(&["check", "shop"]).status.success());
    assert!(
        stdout(site.run(&["render", "shop", "/?name=%3CAda%3E"])).contains("Hello, &lt;Ada&gt;!")
    );
    let included = stdout(site.run(&["render", "shop/site", "greeting", "-i"]));
    assert!(
        included.starts_with("HTTP/1.1 200 OK\r\ncontent-type: application/json")
            && included.ends_with("\r\n\r\n{\"hello\":\"world\"}")
    );
    assert_eq!(site.run(&["render", "shop", "/nowhere"]).status.code(), Some(1));
    assert!(text(&site.run(&["new", "shop"]).stderr).contains("shop is not empty"));
}

#[test]
fn check_reports_every_problem_and_runs_nothing() {
    let site = Site::with(&[
        (
            "config.lsp",
            r#"(write-file "ran" "") (set 'DF:PARTIALS_PATH (string DOCUMENT_ROOT "/parts"))"#,
        ),
        ("parts/header.html", "<% (if %>"),
        (
            "views/a.html",
            "<% (display-partial \"haeder\")\n  (display-partial \"header\") ) (DF:display-view \"b\") (display-view name) %>\né <%= (+ 1 %> <% open",
        ),
        (
            "resources/r.lsp",
            "(DF:activate-plugin \"session\" \"db/database_sqlite\")\n(list a:1 fn)\n\"open",
        ),
    ]);
    let output = site.run(&["check"]);
    let found: Vec<String> = text(&output.stdout)
        .lines()
        .map(|line| line.split(" : ").next().unwrap().to_owned())
        .collect();
    let expected = [
        "parts/header.html:1:4: missing parenthesis",
        r#"resources/r.lsp:1:1: there is no plugin "db/database_sqlite"; did you mean "db/database_sqlite3"?"#,
        "resources/r.lsp:2:7: symbol expected",
        "resources/r.lsp:2:11: invalid lambda expression",
        "resources/r.lsp:3:1: string token too long",
        r#"views/a.html:1:4: there is no partial "haeder"; did you mean "header"?"#,
        "views/a.html:2:30: missing parenthesis",
        r#"views/a.html:2:32: there is no view "b""#,
        "views/a.html:3:14: missing parenthesis",
        "views/a.html:3:15: invalid syntax",
    ];
    assert_eq!(found, expected);
    assert!(output.status.code() == Some(1) && !site.path("ran").exists());
}

#[test]
fn help_version_and_completions() {
    let site = Site::with(&[]);
    assert!(stdout(site.run(&["--help"])).contains("dragonfly new shop"));
    assert_eq!(
        stdout(site.run(&["--version"])),
        format!("dragonfly {}\n", env!("CARGO_PKG_VERSION"))
    );
    assert!(
        ["bash", "zsh", "fish"]
            .iter()
            .all(|shell| stdout(site.run(&["completions", shell])).contains("install-cgi"))
    );
}

#[test]
#[ignore = "slow: builds the project twice"]
fn an_installed_binary_needs_nothing_of_the_checkout() {
    let work = Site::with(&[]);
    // Kept between runs, so that the dependencies build only once.
    let target = format!("{}/install", env!("CARGO_TARGET_TMPDIR"));
    let run = |program: &str, folder: &str, arguments: &[&str]| {
        let output = command(program, &work.path(folder))
            .env("CARGO_TARGET_DIR", &target)
            .args(arguments)
            .output()
            .unwrap();
        assert!(output.status.success(), "{program} {arguments:?}: {}", text(&output.stderr));
        text(&output.stdout)
    };
    for file in run("git", "", &["-C", project("").to_str().unwrap(), "ls-files"]).lines() {
        std::fs::create_dir_all(work.path("source").join(file).parent().unwrap()).unwrap();
        copy(&project(file), &work.path("source").join(file));
    }
    run(
        "sh",
        "source",
        &[
            "-c",
            "git init -q && git add -Af && git -c user.name=test -c user.email=test@example.com commit -qm all",
        ],
    );
    run(env!("CARGO"), "source", &["package", "--no-verify", "--locked"]);
    let package = format!("dragonfly-{}", env!("CARGO_PKG_VERSION"));
    run("tar", "", &["xzmf", &format!("{target}/package/{package}.crate")]);
    let git = format!("file://{}", work.path("source").display());
    for (root, origin) in [("from-archive", ["--path", &package]), ("from-git", ["--git", &git])] {
        run(
            env!("CARGO"),
            "",
            &[&["install", "--debug", "--locked", "--root", root], &origin[..]].concat(),
        );
    }
    run("rm", "", &["-rf", "source", &package]);
    for root in ["from-archive", "from-git"] {
        let binary = work.path(root).join("bin/dragonfly").display().to_string();
        run(&binary, root, &["new", "app"]);
        let server = Server::start(command(&binary, &work.path(root)).args([
            "serve",
            "app",
            "--dev",
            "--listen",
            "127.0.0.1:0",
        ]));
        assert!(
            server.page("/").contains("Hello, world!")
                && server.page("/_dragonfly/preview.js").contains("Inventory")
        );
    }
}

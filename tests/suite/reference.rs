//! The reference: its examples, `dragonfly doc`, and its page in the preview.
//!
//! Each example runs in a folder of its own, after its subject's.
//!
//! - A line such as `; views/a.html:` starts a file, which goes up to the next one or to a command.
//! - A line that starts with `$ ` is a command, followed by what it prints, as in `docs.rs`.
//! - An example with neither states results with `;=> `; see `support::examples`. Those of the
//!   framework run in `dragonfly console`, and all its examples in a site of edition 2.

use std::panic::{AssertUnwindSafe, catch_unwind};

use serde_json::{Value as Json, json};

use crate::console::piped;
use crate::docs::Reader;
use crate::support::browser::Browser;
use crate::support::site::Site;
use crate::support::{examples, text};

fn follow(reader: &mut Reader, example: &str) {
    let (files, commands) = example.split_at(match example.starts_with("$ ") {
        true => 0,
        false => example.find("\n$ ").expect("files are followed by a command") + 1,
    });
    let mut file = "";
    for line in files.lines() {
        match line.strip_prefix("; ").and_then(|it| it.strip_suffix(':')) {
            Some(name) => file = name,
            None => reader.site.write(file, format!("{}{line}\n", reader.site.read(file))),
        }
    }
    reader.run_block(commands);
}

fn failures(subject: &Json, entry: &Json) -> Vec<String> {
    let (name, example) = (entry["names"][0].as_str().unwrap(), entry["example"].as_str().unwrap());
    let (mut reader, is_framework) = (Reader::new(), subject["part"] == "framework");
    if is_framework && !example.contains("; config.lsp:") {
        reader.site.write("config.lsp", "(set 'DF:EDITION 2)");
    }
    if example.lines().any(|line| line.starts_with("$ ")) {
        let followed = catch_unwind(AssertUnwindSafe(|| follow(&mut reader, example)));
        return followed.err().map(|_| format!("{name}: see above")).into_iter().collect();
    }
    assert!(example.lines().last().unwrap().contains(";=> "), "{name} ends without a result");
    let source = format!("{}\n{example}", subject["example"].as_str().unwrap());
    if !is_framework {
        return examples::failures(name, &source);
    }
    examples::failures_in(name, &source, |script| {
        piped(&reader.site, &["console"], &format!("(load {script:?})"))
    })
}

fn run_examples(part: &str) {
    let all: Vec<Json> =
        serde_json::from_slice(&Site::with(&[]).run(&["doc", "--json"]).stdout).unwrap();
    let (mut failed, mut count) = (Vec::new(), 0);
    for subject in all.iter().filter(|subject| subject["part"] == part) {
        for entry in subject["entries"].as_array().unwrap() {
            failed.extend(failures(subject, entry));
            count += 1;
        }
    }
    assert!(count > 0 && failed.is_empty(), "of {count}:\n{}", failed.join("\n"));
}

#[test]
fn the_examples_of_the_language_run() {
    run_examples("language");
}

#[test]
fn the_examples_of_the_framework_run() {
    run_examples("framework");
}

#[test]
fn the_examples_of_the_modules_run() {
    run_examples("modules");
}

#[test]
fn doc_explains_lists_and_searches() {
    let site = Site::with(&[]);
    let doc = |words: &[&str]| text(&site.run(&[&["doc"], words].concat()).stdout);
    assert_eq!(
        doc(&["gcd"]),
        "(gcd integer...)\n\n  The greatest common divisor.\n\n    (gcd 12 18) ;=> 6\n"
    );
    for (words, parts) in [
        (&[][..], &["The language\n", "  lists ", "The framework\n", "  sql "][..]),
        (&["sql"], &["  Sql:rows ", "  Sql:transaction "]),
        (&["display-view"], &["(DF:display-view name)"]),
        (&["split"], &["parse"]),
        (&["count"], &["(count ", "See also:\n  length "]),
        (&["apend"], &["append"]),
        (&["greatest", "divisor"], &["(gcd "]),
        (&["-"], &["(- "]),
        (&["--"], &["(-- "]),
        (&["--json", "gcd"], &[r#"{"entries":[{"names":["gcd"]"#]),
    ] {
        let shown = doc(words);
        assert!(parts.iter().all(|it| shown.contains(it)) && !shown.contains('\x1b'), "{shown}");
    }
    let nothing = site.run(&["doc", "zzzzqq"]);
    assert_eq!(nothing.status.code(), Some(1));
    assert_eq!(text(&nothing.stderr), "dragonfly: the reference has nothing for \"zzzzqq\"\n");
    site.write("doc", "(print (main-args 2)) (exit)");
    assert_eq!(doc(&["mine"]), "mine");
}

#[test]
fn the_page_is_for_dev_mode_and_this_machine_only() {
    let site = Site::with(&[]);
    let server = site.serve_with(&["--dev"]);
    for path in ["/_dragonfly/reference", "/_dragonfly/reference/search?for=gcd"] {
        assert_eq!(server.get(path).status, 200);
        assert_eq!(
            server.call("GET", path).header("Sec-Fetch-Site", "cross-site").send().status,
            403
        );
    }
    assert_eq!(site.serve().get("/_dragonfly/reference").status, 404);
}

#[test]
#[ignore = "needs Chromium"]
fn the_page_shows_an_entry_by_its_address_and_searches() {
    const FIRST: &str = "document.querySelector('article h3')?.textContent.split(' ')[0]";
    let site = Site::with(&[]);
    let (server, mut browser) = (site.serve_with(&["--dev"]), Browser::start());
    browser.set_size(1280, 800);
    browser.open(&server.url("/_dragonfly/"));
    browser.click("nav a[href=reference]");
    browser.wait_for("document.querySelector('main dt a')");
    browser.type_into("#search", "split");
    browser.wait_until_equal(&format!("[{FIRST}, location.hash]"), json!(["(parse", "#split"]));
    browser.click("nav a[href='#sql']");
    browser.wait_until_equal(&format!("[{FIRST}, search.value]"), json!(["(Sql:rows", "sql"]));
    for (hash, first) in [
        ("Dragonfly:display-view", "(DF:display-view"),
        ("%", "(%"),
        ("+", "(+"),
        ("%3C%3C", "(<<"),
        ("Sqlite3%231:rows-for-query", "(db:rows-for-query"),
    ] {
        browser.eval(&format!("location.hash = {hash:?}"));
        browser.wait_until_equal(FIRST, first);
    }
    browser.eval("location.hash = '<img src=x>'");
    let shown = json!(["The reference has nothing for \"<img src=x>\".", 0]);
    browser.wait_until_equal("[answer.textContent, document.images.length]", shown);

    browser.new_tab();
    browser.set_size(375, 700);
    browser.open(&server.url("/_dragonfly/reference#Response:cookie"));
    browser.wait_until_equal(FIRST, "(Response:cookie");
    assert_eq!(browser.eval("document.documentElement.scrollWidth <= innerWidth"), true);
}

//! Each file in `tests/mistakes/` is a small site with one mistake, and all that is said about it.
//!
//! `-- NAME --` begins a file of the site, and `-- run --` lists requests and commands, by default
//! `GET /page` and `check`. `-- said --` has their output, for both editions unless the first line
//! ends with `(edition N)`. `UPDATE_SNAPSHOTS=1` writes that section anew.

use crate::support::site::Site;
use crate::support::{project, text};

const SAID: &str = "-- said --\n";

fn sections(case: &str) -> Vec<(&str, String)> {
    let mut all: Vec<(&str, String)> = Vec::new();
    for line in case.lines().skip(1) {
        match line.strip_prefix("-- ").and_then(|it| it.strip_suffix(" --")) {
            Some(name) => all.push((name, String::new())),
            None => all.last_mut().unwrap().1.extend([line, "\n"]),
        }
    }
    all
}

/// The terminal's warnings, and then the answer.
fn request(site: &Site, line: &str) -> String {
    let mut server = site.serve_with(&["--dev"]);
    let mut words = line.splitn(3, ' ');
    let call = server.call(words.next().unwrap(), words.next().unwrap());
    let call = match words.next() {
        Some(json) if json.starts_with('{') => call.json(json),
        Some(form) => call.form(form),
        None => call,
    };
    let answer =
        call.header("Accept", "text/plain, text/html").header("Sec-Fetch-Dest", "empty").send();
    let lines = std::iter::repeat_with(|| server.next_line())
        .take_while(|it| !it.is_empty() && !it.contains(" ms  "));
    let warnings: String = lines.filter(|it| it.starts_with("warning")).collect();
    let status = if answer.text().starts_with(&answer.status.to_string()) {
        String::new()
    } else {
        format!("{}: ", answer.status)
    };
    format!("{warnings}{status}{}", answer.text().trim())
}

fn transcript(case: &str, edition: u8) -> String {
    let site = Site::with(&[
        ("site/robots.txt", ""),
        ("config.lsp", &format!("(set 'DF:EDITION {edition})\n")),
    ]);
    let mut steps = "GET /page\ncheck\n".to_owned();
    for (name, contents) in sections(case) {
        match name {
            "run" => steps = contents,
            _ => site.write(name, site.read(name) + &contents),
        }
    }
    let said = |step: &str| match step.split(' ').collect::<Vec<_>>() {
        words if words.get(1).is_some_and(|it| it.starts_with('/')) => request(&site, step),
        words => {
            let output = site.run(&words);
            let all = text(&[output.stdout, output.stderr].concat());
            let lines = all
                .lines()
                .filter(|it| !it.is_empty() && !it.starts_with("Checked "))
                .map(|it| format!("{it}\n"));
            format!("{}exit {}", lines.collect::<String>(), output.status.code().unwrap())
        }
    };
    let all: String =
        steps.lines().map(|step| format!("$ {step}\n{}\n", said(step).trim_end())).collect();
    all.replace(&format!("{}/", site.root().display()), "")
}

fn snapshot(case: &str) -> String {
    let only = [1, 2]
        .into_iter()
        .find(|it| case.lines().next().unwrap().ends_with(&format!("(edition {it})")));
    match only.map_or_else(
        || (transcript(case, 1), Some(transcript(case, 2))),
        |it| (transcript(case, it), None),
    ) {
        (first, Some(second)) if first != second => {
            format!("# edition 1\n{first}# edition 2\n{second}")
        }
        (both, _) => both,
    }
}

#[test]
fn each_mistake_explains_itself() {
    let files: Vec<_> = std::fs::read_dir(project("tests/mistakes"))
        .unwrap()
        .map(|it| it.unwrap().path())
        .collect();
    assert!(files.len() >= 60);
    let mut changed = Vec::new();
    for file in files {
        let whole = std::fs::read_to_string(&file).unwrap();
        let (case, expected) = whole.split_once(SAID).unwrap_or((&whole, ""));
        let said = snapshot(case);
        if std::env::var_os("UPDATE_SNAPSHOTS").is_some() {
            std::fs::write(&file, [case, SAID, &said].concat()).unwrap();
        } else if said != expected {
            changed.push(format!("{} now says:\n{said}", file.display()));
        }
    }
    assert!(changed.is_empty(), "{}", changed.join("\n"));
}

#[test]
fn check_says_nothing_of_correct_programs() {
    let fresh = Site::with(&[]);
    assert!(fresh.run(&["new", "app"]).status.success());
    let sites = [
        "examples/conduit",
        "bench/app",
        "bench/background-app",
        "tests/site",
        "tests/edition2/site",
    ]
    .map(project);
    let scripts = ["bench/programs", "examples/gui"]
        .into_iter()
        .flat_map(|it| std::fs::read_dir(project(it)).unwrap());
    let scripts = scripts
        .map(|it| it.unwrap().path())
        .filter(|it| it.extension().is_some_and(|it| it == "lsp"));
    let example = Site::example();
    std::fs::remove_file(example.path("views/mistake.html")).unwrap();
    for program in sites
        .into_iter()
        .chain([fresh.path("app"), example.root().to_owned(), example.path("resources/notes.lsp")])
        .chain(scripts)
    {
        let output = fresh.run(&["check", program.to_str().unwrap()]);
        assert_eq!(
            (text(&output.stdout), output.status.code()),
            (String::new(), Some(0)),
            "{program:?}"
        );
    }
}

//! The examples in the manual. Each page runs in a folder of its own, from top to bottom.
//!
//! - A `lisp` block with `;=> ` states results; see `support::examples`.
//! - A block after a line that ends in `` `path`: `` is written to that file.
//! - A page that says that it assumes edition 2 starts with that setting.
//! - A `console` block is run, and must print what it shows; a line `...` stands for any text.
//!   `dragonfly serve` goes on in the background, and takes the place of port 8080.

use std::path::{Path, PathBuf};

use crate::support::site::{Server, Site};
use crate::support::{BINARY, command, examples, project, text};

/// Follows examples as a reader of the manual would.
pub(crate) struct Reader {
    pub(crate) site: Site,
    folder: PathBuf,
    server: Option<(String, Server)>,
    /// Whether a file has been written since the server started.
    is_stale: bool,
}

impl Reader {
    pub(crate) fn new() -> Self {
        Self { site: Site::with(&[]), folder: PathBuf::new(), server: None, is_stale: false }
    }

    /// Runs each `$ ` line, and compares its output with the lines below it.
    pub(crate) fn run_block(&mut self, code: &str) {
        for step in format!("\n{code}").split("\n$ ").skip(1) {
            let (line, expected) = step.split_once('\n').unwrap_or((step, ""));
            self.run(line, expected);
        }
    }

    fn shell(&self, line: &str) -> std::process::Command {
        let path = format!(
            "{}:{}",
            Path::new(BINARY).parent().unwrap().display(),
            std::env::var("PATH").unwrap()
        );
        let mut shell = command("sh", &self.site.root().join(&self.folder));
        shell.env("PATH", path).env("no_proxy", "*").args(["-c", line]);
        shell
    }

    fn serve(&mut self, line: String) {
        self.server = None;
        let server = Server::start(&mut self.shell(&format!("exec {line} --listen 127.0.0.1:0")));
        (self.server, self.is_stale) = (Some((line, server)), false);
    }

    fn run(&mut self, line: &str, expected: &str) {
        if line.starts_with("dragonfly serve") {
            return self.serve(line.to_owned());
        }
        if let Some(folder) = line.strip_prefix("cd ") {
            return self.folder.push(folder);
        }
        // A restart spares the wait for the server to notice.
        if let Some((line, _)) = self.server.as_ref().filter(|_| self.is_stale) {
            self.serve(line.clone());
        }
        let port = self.server.as_ref().map_or(8080, |(_, server)| server.port);
        let output = self
            .shell(&format!(
                "exec 2>&1; {}",
                line.replace("127.0.0.1:8080", &format!("127.0.0.1:{port}"))
            ))
            .output()
            .unwrap();
        let shown = text(&output.stdout).replace('\r', "");
        let mut rest = shown.as_str();
        let in_order = expected
            .split("...")
            .all(|part| rest.split_once(part.trim()).map(|(_, after)| rest = after).is_some());
        assert!(
            if expected.contains("...") { in_order } else { shown.trim() == expected.trim() },
            "$ {line}\n{shown}\ninstead of\n{expected}"
        );
    }
}

fn run_page(page: &Path, with_curl: bool) {
    let markdown = std::fs::read_to_string(page).unwrap();
    if markdown.contains("$ curl") != with_curl {
        return;
    }
    let mut reader = Reader::new();
    if markdown.contains("assumes [edition 2]") {
        reader.site.write("config.lsp", "(set 'DF:EDITION 2)");
    }
    let (pieces, mut cases) = (markdown.split("```").collect::<Vec<_>>(), String::new());
    for [before, block] in pieces.as_chunks().0 {
        let (language, code) = block.split_once('\n').unwrap();
        if let Some((_, name)) = before
            .trim_end()
            .strip_suffix("`:")
            .and_then(|text| text.rsplit_once('`'))
            .filter(|(_, name)| name.contains('.'))
        {
            reader.site.write(reader.folder.join(name).to_str().unwrap(), code);
            reader.is_stale = true;
        } else if language == "console" {
            reader.run_block(code);
        } else if language == "lisp" && code.contains(";=> ") {
            cases += code;
        }
    }
    let failures = if cases.is_empty() {
        Vec::new()
    } else {
        examples::failures(&page.to_string_lossy(), &cases)
    };
    assert!(failures.is_empty(), "\n{}", failures.join("\n"));
}

fn pages() -> Vec<PathBuf> {
    let files = std::fs::read_dir(project("docs")).unwrap().map(|entry| entry.unwrap().path());
    files.filter(|file| file.extension().is_some_and(|it| it == "md")).collect()
}

#[test]
fn the_examples_run() {
    pages().iter().for_each(|page| run_page(page, false));
}

#[test]
#[ignore = "needs curl"]
fn the_tutorial_and_the_other_examples_with_a_server_run() {
    pages().iter().for_each(|page| run_page(page, true));
}

#[test]
fn the_readme_lists_every_page_and_no_link_is_broken() {
    let readme = std::fs::read_to_string(project("README.md")).unwrap();
    for page in pages() {
        assert!(
            readme.contains(&format!("(docs/{})", page.file_name().unwrap().display())),
            "{page:?}"
        );
    }
    for page in pages().into_iter().chain([project("README.md")]) {
        let markdown = std::fs::read_to_string(&page).unwrap();
        let prose: String = markdown.split('`').step_by(2).collect();
        for link in prose
            .split("](")
            .skip(1)
            .filter_map(|rest| rest.split([')', '#']).next())
            .filter(|link| !link.contains(':'))
        {
            assert!(page.with_file_name(link).exists(), "{page:?} links to {link}");
        }
    }
}

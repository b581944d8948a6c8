//! Showing a URL in the user's browser.

use std::process::Stdio;

use crate::lisp::Interp;

const DESKTOP_OPENER: &str = if cfg!(target_os = "macos") { "open" } else { "xdg-open" };

/// Starts the first command in `BROWSER` that exists, or else the desktop's opener. As elsewhere,
/// colons part the commands, and `%s` stands for the URL. If none starts, the user has the URL.
pub(super) fn open(lisp: &Interp, url: &str) {
    let choices = lisp.env(b"BROWSER").map(|value| value.lossy().into_owned()).unwrap_or_default();
    for choice in choices.split(':').chain([DESKTOP_OPENER]) {
        let mut words = super::shell::words(choice).into_iter().map(|word| word.replace("%s", url));
        let Some(program) = words.next() else { continue };
        let mut command = lisp.command(program);
        command.args(words).args((!choice.contains("%s")).then_some(url));
        command.stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null());
        // A group of its own keeps the browser from a Ctrl-C that is meant for the program.
        std::os::unix::process::CommandExt::process_group(&mut command, 0);
        if let Ok(mut child) = command.spawn() {
            _ = std::thread::Builder::new().spawn(move || child.wait());
            return;
        }
    }
}

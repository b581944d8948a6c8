//! Links that open a place in the user's editor.

use crate::lisp::Span;
use crate::web::request::target::PATH;

/// The programs that are known, by the names that `VISUAL` or `EDITOR` may give.
const KNOWN: [(&str, &str); 8] = [
    ("code vscode", "vscode://file{file}:{line}:{column}"),
    ("codium vscodium", "vscodium://file{file}:{line}:{column}"),
    ("cursor", "cursor://file{file}:{line}:{column}"),
    ("zed", "zed://file{file}:{line}:{column}"),
    ("subl sublime", "subl://open?url=file://{file}&line={line}&column={column}"),
    ("idea", "idea://open?file={file}&line={line}"),
    ("mvim", "mvim://open?url=file://{file}&line={line}&column={column}"),
    ("mate", "txmt://open?url=file://{file}&line={line}&column={column}"),
];

/// A URL with `{file}`, and perhaps `{line}` and `{column}`.
pub(super) struct Editor(String);

fn known(command: &str) -> Option<&'static str> {
    let program = command.split(' ').next()?.rsplit('/').next()?;
    KNOWN.iter().find(|(names, _)| names.split(' ').any(|it| it == program)).map(|(_, url)| *url)
}

impl Editor {
    pub(super) fn of_environment() -> Result<Self, String> {
        let variable = |name| std::env::var_os(name).map(|it| it.to_string_lossy().into_owned());
        match variable("DRAGONFLY_EDITOR") {
            Some(url) if url.contains("{file}") => Ok(Self(url)),
            Some(name) => known(&name).map(|url| Self(url.to_owned())).ok_or_else(|| {
                let names = KNOWN.map(|(names, _)| names.split(' ').next().unwrap_or(names)).join(", ");
                format!("DRAGONFLY_EDITOR must be a URL with {{file}} in it or one of {names}, not {name:?}")
            }),
            None => {
                let usual = ["VISUAL", "EDITOR"].into_iter().find_map(|name| known(&variable(name)?));
                Ok(Self(usual.unwrap_or(KNOWN[0].1).to_owned()))
            }
        }
    }

    pub(super) fn url(&self, span: &Span) -> Option<String> {
        let file =
            percent_encoding::utf8_percent_encode(span.source.name.as_ref()?, PATH).to_string();
        let placed = self
            .0
            .replace("{line}", &span.line().to_string())
            .replace("{column}", &span.column().to_string());
        Some(placed.replace("{file}", &file.replace('&', "%26")))
    }
}

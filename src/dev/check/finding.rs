//! One thing that `check` has to say.

use std::fmt;

use serde_json::{Value as Json, json};

use crate::lisp::{Report, Span};

#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Finding {
    /// Whether it is only probably wrong.
    pub(crate) is_warning: bool,
    pub(super) file: String,
    /// The line and the column, unless it is about the whole file.
    place: Option<(usize, usize)>,
    message: String,
}

impl Finding {
    pub(super) fn error(place: &Span, message: String) -> Self {
        let file = place.source.name.clone().unwrap_or_default();
        Self { is_warning: false, file, place: Some((place.line(), place.column())), message }
    }

    pub(super) fn warning(place: &Span, message: String) -> Self {
        Self { is_warning: true, ..Self::error(place, message) }
    }

    pub(super) fn of_file(file: impl fmt::Display, message: impl fmt::Display) -> Self {
        Self {
            is_warning: false,
            file: file.to_string(),
            place: None,
            message: message.to_string(),
        }
    }

    /// From `file: message`, as start-up words its errors.
    pub(super) fn of_line(line: &str) -> Self {
        let (file, message) = line.split_once(": ").unwrap_or((".", line));
        Self::of_file(file, message)
    }

    pub(super) fn of_report(report: &Report) -> Self {
        let message = Report { span: None, ..report.clone() }.with_help();
        report.span.as_ref().map_or_else(
            || Self::of_file(".", &message),
            |place| Self::error(place, message.clone()),
        )
    }

    pub(crate) fn to_json(&self) -> Json {
        let (line, column) = self.place.unwrap_or((1, 1));
        let severity = if self.is_warning { "warning" } else { "error" };
        json!({ "file": self.file, "line": line, "column": column, "severity": severity, "message": self.message })
    }
}

impl fmt::Display for Finding {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(&self.file)?;
        self.place.iter().try_for_each(|(line, column)| write!(out, ":{line}:{column}"))?;
        write!(out, ": {}{}", if self.is_warning { "warning: " } else { "" }, self.message)
    }
}

//! Help for what cannot be read. The reader stops where the text runs out, which is seldom where
//! the mistake is.

use std::sync::Arc;

use crate::dev::syntax::{balance, islands};
use crate::lisp::reader::Tags;
use crate::lisp::{Kind, Report, Span, line_at};

pub(in crate::dev) fn is_syntax_error(report: &Report) -> bool {
    report.hint.is_some()
        && matches!(
            report.kind,
            Kind::MissingParenthesis | Kind::StringTooLong | Kind::InvalidSyntax
        )
}

pub(in crate::dev) fn explain(report: &mut Report, tags: Option<&Tags>) {
    let Some(Span { source, offset }) = report.span.clone() else { return };
    let (text, mut place) = (&source.text[..], offset);
    let line = |offset| line_at(text, offset);
    // Without tidiness, the lexer goes on into the next island.
    let lenient = tags.map(|tags| Tags { is_tidy: false, ..tags.clone() });
    let island = lenient.and_then(|tags| islands::left_open(text, &tags));
    let string = balance::runaway_string(text, tags)
        .filter(|start| island.as_ref().is_none_or(|(island, _)| start < island));
    let help = match (string, island, text.get(offset)) {
        (Some(start), ..) => {
            (place, report.hint) = (start, Some("this string is likely never closed"));
            Some("It runs on to the next quote. Add the \" that ends it.".to_owned())
        }
        (_, Some((start, why)), _) => {
            (place, report.hint) = (start, None);
            Some(format!("T{}.", &why[1..]))
        }
        (.., Some(b')')) if report.kind == Kind::MissingParenthesis => {
            Some(match balance::early_end(text, tags, offset) {
                Some((start, end)) => format!(
                    "There is one ) too many. The form that begins on line {} has already ended on line {}.",
                    start, end
                ),
                None => "There is one ) too many.".to_owned(),
            })
        }
        (.., Some(b'(')) => balance::missing_parenthesis(text, tags, offset).map(|(end, start)| {
            (place, report.hint) = (end, Some("a ) is likely missing here"));
            let outer = if line(offset) == line(start) {
                String::new()
            } else {
                format!(" As it is, the ( on line {} is never closed.", line(offset))
            };
            format!(
                "To judge by the layout, the list that opens on line {} ends here.{outer}",
                line(start)
            )
        }),
        _ if report.kind == Kind::InvalidSyntax => {
            tags.map(|tags| format!("Add the {} that ends it.", tags.close.lossy()))
        }
        _ => None,
    };
    report.span = Some(Span { source: Arc::clone(&source), offset: place });
    report.help.extend(help);
}

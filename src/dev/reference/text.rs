//! The reference as text for a terminal.

use super::{Answer, Entry, Part, Subject};

const WIDTH: usize = 100;
const MAX_LABEL: usize = 28;
const MAX_RELATED: usize = 25;

/// Colours a piece of Lisp, or leaves it as it is.
pub(crate) type Paint<'a> = &'a dyn Fn(&str) -> String;

fn wrapped(text: &str, indent: &str) -> String {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split(' ') {
        match lines.last_mut() {
            Some(line) if line.chars().count() + word.chars().count() < WIDTH => {
                *line += &format!(" {word}")
            }
            _ => lines.push(format!("{indent}{word}")),
        }
    }
    lines.join("\n") + "\n"
}

fn first_sentence(summary: &str) -> &str {
    let mut ends = summary.match_indices(". ").map(|(at, _)| &summary[..=at]);
    ends.find(|start| start.matches('`').count() % 2 == 0).unwrap_or(summary)
}

/// A line for each name and its text, which is cut to fit.
fn table<'a>(rows: impl Iterator<Item = (&'a str, &'a str)> + Clone) -> String {
    let column = rows.clone().map(|(name, _)| name.len()).max().unwrap_or_default();
    let line = |(name, summary)| {
        let line = format!("  {name:column$}  {}", first_sentence(summary));
        match line.char_indices().nth(WIDTH) {
            Some((end, _)) => {
                format!("{}...\n", line[..end].rsplit_once(' ').map_or("", |it| it.0))
            }
            None => line + "\n",
        }
    };
    rows.map(line).collect()
}

fn listing(entries: &[Entry]) -> String {
    let label = |entry: &Entry| {
        let mut label = entry.names[0].to_owned();
        for name in &entry.names[1..] {
            if label.len() + name.len() >= MAX_LABEL {
                return label + " ...";
            }
            label += &format!(" {name}");
        }
        label
    };
    let labels: Vec<_> = entries.iter().map(label).collect();
    table(labels.iter().zip(entries).map(|(label, entry)| (&**label, &*entry.summary)))
}

fn example(code: &str, paint: Paint) -> String {
    // Templates and shell commands are no Lisp.
    let is_lisp = !code.contains("<%") && !code.lines().any(|line| line.starts_with("$ "));
    let shown = if is_lisp { paint(code) } else { code.to_owned() };
    shown.lines().map(|line| format!("    {line}\n")).collect()
}

fn entry(entry: &Entry, paint: Paint) -> String {
    let summary = wrapped(&entry.summary, "  ");
    format!("{}\n\n{summary}\n{}", paint(&entry.signature), example(&entry.example, paint))
}

pub(crate) fn contents(subjects: &[Subject]) -> String {
    let parts = [
        (Part::Language, "The language"),
        (Part::Framework, "The framework"),
        (Part::Modules, "Modules"),
    ];
    let part = |(part, title)| {
        let own = subjects.iter().filter(move |subject| subject.part == part);
        format!("{title}\n{}", table(own.map(|subject| (subject.name, &*subject.summary))))
    };
    parts.map(part).join("\n")
}

pub(crate) fn answer(answer: &Answer, paint: Paint) -> String {
    let mut blocks: Vec<String> = answer.entries.iter().map(|it| entry(it, paint)).collect();
    if let Some(subject) = &answer.subject {
        blocks.push(wrapped(&subject.summary, ""));
        blocks.extend((!subject.example.is_empty()).then(|| example(&subject.example, paint)));
        blocks.push(listing(&subject.entries));
    }
    match &answer.related[..] {
        [] => {}
        [only] if blocks.is_empty() => blocks.push(entry(only, paint)),
        related => {
            let title = if blocks.is_empty() { "Nothing has that name. Try" } else { "See also" };
            let (shown, more) = related.split_at(related.len().min(MAX_RELATED));
            let more = (!more.is_empty()).then(|| format!("  and {} more\n", more.len()));
            blocks.push(format!("{title}:\n{}{}", listing(shown), more.unwrap_or_default()));
        }
    }
    blocks.join("\n")
}

//! Reading the reference's files.
//!
//! ```text
//! # language: lists
//! What the subject is about.
//!
//! @ (append list...)
//! @ (append text...)
//! A sentence or two, on any number of lines.
//! Also: concat array_merge
//!     (append '(1) '(2)) ;=> (1 2)
//! ```
//!
//! Each `@` line is a signature, and gives the entry a name. `Also:` has words for the search.
//! The indented lines are the example; `tests/suite/reference.rs` says how it runs.

use super::{Entry, Part, Subject};

const INDENT: &str = "    ";

fn add(text: &mut String, separator: char, more: &str) {
    text.extend((!text.is_empty()).then_some(separator));
    text.push_str(more);
}

fn subject(heading: &'static str) -> Option<Subject> {
    let (part, name) = heading.split_once(": ")?;
    let part = match part {
        "language" => Part::Language,
        "framework" => Part::Framework,
        "modules" => Part::Modules,
        _ => return None,
    };
    let (summary, example, entries) = Default::default();
    Some(Subject { name, part, summary, example, entries })
}

fn add_signature(entries: &mut Vec<Entry>, signature: &'static str) -> Option<()> {
    if entries.last().is_none_or(|entry| !entry.summary.is_empty()) {
        entries.push(Entry::default());
    }
    let entry = entries.last_mut()?;
    let names: Vec<_> = match signature.strip_prefix('(') {
        Some(call) => call.split([' ', ')']).take(1).collect(),
        None => signature.split(' ').collect(),
    };
    for name in names {
        (!name.is_empty()).then_some(())?;
        if !entry.names.contains(&name) {
            entry.names.push(name);
        }
    }
    add(&mut entry.signature, '\n', signature);
    Some(())
}

fn add_line(subjects: &mut Vec<Subject>, line: &'static str) -> Option<()> {
    if let Some(heading) = line.strip_prefix("# ") {
        subjects.push(subject(heading)?);
        return Some(());
    }
    let subject = subjects.last_mut()?;
    if let Some(signature) = line.strip_prefix("@ ") {
        return add_signature(&mut subject.entries, signature);
    }
    if let Some(keywords) = line.strip_prefix("Also: ") {
        subject.entries.last_mut()?.keywords.extend(keywords.split_whitespace());
        return Some(());
    }
    let (summary, example) = match subject.entries.last_mut() {
        Some(entry) => (&mut entry.summary, &mut entry.example),
        None => (&mut subject.summary, &mut subject.example),
    };
    match line.strip_prefix(INDENT) {
        Some(code) => add(example, '\n', code),
        None if example.is_empty() => add(summary, ' ', line),
        None => return None,
    }
    Some(())
}

/// The subjects in `source`, or the line that is out of place.
pub(super) fn subjects(source: &'static str) -> Result<Vec<Subject>, &'static str> {
    let mut subjects = Vec::new();
    for line in source.lines().filter(|line| !line.is_empty()) {
        add_line(&mut subjects, line).ok_or(line)?;
    }
    Ok(subjects)
}

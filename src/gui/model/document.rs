//! The text of a text widget, which the program and the user both edit.
//!
//! Positions count UTF-16 units, as they do in Java and in the browser. Each of the page's edits
//! names the revision that it was made to. One that crossed a change by the program is moved past
//! that change, and the page, which ignores us while it has edits under way, is sent the whole text.

use std::collections::VecDeque;
use std::ops::Range;

use serde::Deserialize;
use serde_json::{Value as Json, json};

const NEWLINE: u16 = b'\n' as u16;
const UNDO_STEPS: usize = 1000;
/// Past twice this much of a shell's output, only this much is kept.
const SCROLLBACK: usize = 250_000;
/// The page gets the whole text rather than more splices than this.
const MAX_SPLICES: usize = 64;
/// How many of the program's changes an edit can be moved past.
const MAX_UNSEEN: usize = 4096;

/// What the user has done to the text or the caret.
#[derive(Deserialize)]
pub(super) struct Edit {
    revision: u64,
    splice: Option<(usize, usize, String)>,
    dot: usize,
    mark: usize,
}

/// What a text pane's handler is told.
#[derive(PartialEq)]
pub(in crate::gui) struct Summary {
    pub(super) dot: usize,
    pub(super) mark: usize,
    pub(super) length: usize,
    pub(super) can_undo: bool,
    pub(super) can_redo: bool,
}

/// That `range` was replaced by `length` units.
struct Shift {
    range: Range<usize>,
    length: usize,
}

impl Shift {
    /// Where a position is afterwards.
    fn apply(&self, position: usize) -> usize {
        match position {
            _ if position < self.range.start => position,
            _ => position.saturating_sub(self.range.end) + self.range.start + self.length,
        }
    }
}

/// To replace `range` with `text`.
#[derive(Clone)]
struct Step {
    range: Range<usize>,
    text: Vec<u16>,
}

#[derive(Default)]
pub(in crate::gui) struct Document {
    text: Vec<u16>,
    is_one_line: bool,
    /// The caret, and the other end of the selection.
    dot: usize,
    mark: usize,
    /// Where the line that is being typed to an attached shell starts.
    input_start: usize,
    undo: VecDeque<Step>,
    redo: Vec<Step>,
    is_undo_off: bool,
    /// Whether the last step was typing, which further typing joins.
    is_typing: bool,
    /// Counts the program's changes.
    revision: u64,
    unseen: VecDeque<(u64, Shift)>,
    edits_received: u64,
    outgoing: Outgoing,
}

#[derive(Default)]
enum Outgoing {
    #[default]
    Nothing,
    /// These, which may be none, and the caret.
    Splices(Vec<Step>),
    Everything,
}

impl Document {
    pub(super) fn new(is_one_line: bool) -> Self {
        Self { is_one_line, ..Self::default() }
    }

    fn len(&self) -> usize {
        self.text.len()
    }

    pub(in crate::gui) fn text(&self) -> String {
        String::from_utf16_lossy(&self.text)
    }

    pub(in crate::gui) fn summary(&self) -> Summary {
        let (can_undo, can_redo) = (!self.undo.is_empty(), !self.redo.is_empty());
        Summary { dot: self.dot, mark: self.mark, length: self.len(), can_undo, can_redo }
    }

    fn selection(&self) -> Range<usize> {
        self.dot.min(self.mark)..self.dot.max(self.mark)
    }

    pub(in crate::gui) fn selected_text(&self) -> String {
        String::from_utf16_lossy(&self.text[self.selection()])
    }

    /// The nearest position that is in the text and not within a character.
    fn settle(&self, position: usize) -> usize {
        let is_second_half = self.text.get(position).is_some_and(|unit| unit & 0xFC00 == 0xDC00);
        position.min(self.len()).saturating_sub(is_second_half.into())
    }

    /// Text as a browser's text controls hold it.
    fn units(&self, text: &str) -> Vec<u16> {
        let text = text.replace('\r', "");
        if self.is_one_line { text.replace('\n', " ") } else { text }.encode_utf16().collect()
    }

    /// Does a step, and gives the one that undoes it.
    fn apply(&mut self, Step { range, text }: Step) -> Step {
        let shift = Shift { range: range.clone(), length: text.len() };
        (self.dot, self.mark) = (shift.apply(self.dot), shift.apply(self.mark));
        if range.start < self.input_start {
            self.input_start = shift.apply(self.input_start);
        }
        Step {
            range: range.start..range.start + text.len(),
            text: self.text.splice(range, text).collect(),
        }
    }

    fn record(&mut self, inverse: Step, is_typing: bool) {
        self.redo.clear();
        let continues = std::mem::replace(&mut self.is_typing, is_typing) && is_typing;
        match self.undo.back_mut() {
            _ if self.is_undo_off => {}
            Some(last)
                if continues
                    && inverse.text.is_empty()
                    && last.range.end == inverse.range.start =>
            {
                last.range.end = inverse.range.end;
            }
            _ => self.undo.push_back(inverse),
        }
        if self.undo.len() > UNDO_STEPS {
            self.undo.pop_front();
        }
    }

    fn revise(&mut self) {
        self.revision += 1;
        if let Outgoing::Nothing = self.outgoing {
            self.outgoing = Outgoing::Splices(Vec::new());
        }
    }

    /// Like [`Self::apply`], for a step that the page does not know of.
    fn apply_and_send(&mut self, step: Step) -> Step {
        self.revise();
        match &mut self.outgoing {
            Outgoing::Splices(splices) if splices.len() < MAX_SPLICES => match splices.last_mut() {
                Some(last)
                    if step.range.is_empty()
                        && step.range.start == last.range.start + last.text.len() =>
                {
                    last.text.extend(&step.text)
                }
                _ => splices.push(step.clone()),
            },
            _ => self.outgoing = Outgoing::Everything,
        }
        if self.unseen.len() == MAX_UNSEEN {
            self.unseen.pop_front();
        }
        let shift = Shift { range: step.range.clone(), length: step.text.len() };
        self.unseen.push_back((self.revision, shift));
        self.apply(step)
    }

    pub(in crate::gui) fn replace(&mut self, range: Range<usize>, text: &str) {
        let range = self.settle(range.start)..self.settle(range.end);
        let step = Step { range, text: self.units(text) };
        if !step.range.is_empty() || !step.text.is_empty() {
            let inverse = self.apply_and_send(step);
            self.record(inverse, false);
        }
    }

    pub(in crate::gui) fn replace_selection(&mut self, text: &str) {
        self.replace(self.selection(), text);
    }

    /// Starts anew, with nothing to undo.
    pub(in crate::gui) fn set_text(&mut self, text: &str) {
        self.replace(0..self.len(), text);
        self.forget_history();
        self.input_start = self.len();
    }

    pub(in crate::gui) fn append(&mut self, text: &str) {
        self.replace(self.len()..self.len(), text);
        self.select(self.len(), self.len());
        self.input_start = self.len();
    }

    pub(in crate::gui) fn select(&mut self, mark: usize, dot: usize) {
        (self.mark, self.dot) = (self.settle(mark), self.settle(dot));
        self.revise();
    }

    /// Selects the next or previous occurrence, and gives where it starts.
    pub(in crate::gui) fn find(&mut self, text: &str, backwards: bool) -> Option<usize> {
        let wanted = Some(self.units(text)).filter(|wanted| !wanted.is_empty())?;
        let Range { start, end } = self.selection();
        let found = if backwards {
            self.text[..start].windows(wanted.len()).rposition(|part| part == wanted)?
        } else {
            end + self.text[end..].windows(wanted.len()).position(|part| part == wanted)?
        };
        self.select(found, found + wanted.len());
        Some(found)
    }

    /// The caret's line and column, from 1.
    pub(in crate::gui) fn line_and_column(&self) -> [usize; 2] {
        let lines = || self.text[..self.dot].split(|unit| *unit == NEWLINE);
        [lines().count(), lines().next_back().map_or(0, <[u16]>::len) + 1]
    }

    pub(in crate::gui) fn go_to(&mut self, line: usize, column: usize) {
        let mut lines = self.text.split(|unit| *unit == NEWLINE).map(<[u16]>::len);
        let start: usize = lines.by_ref().take(line.saturating_sub(1)).map(|it| it + 1).sum();
        let position = start + lines.next().unwrap_or(0).min(column.saturating_sub(1));
        self.select(position, position);
    }

    fn forget_history(&mut self) {
        self.undo.clear();
        self.redo.clear();
    }

    pub(in crate::gui) fn enable_undo(&mut self, is_on: bool) {
        self.is_undo_off = !is_on;
        if !is_on {
            self.forget_history();
        }
    }

    fn revert(&mut self, step: Step) -> Step {
        self.is_typing = false;
        let inverse = self.apply_and_send(step);
        self.select(inverse.range.end, inverse.range.end);
        inverse
    }

    pub(in crate::gui) fn undo(&mut self) {
        if let Some(step) = self.undo.pop_back() {
            let inverse = self.revert(step);
            self.redo.push(inverse);
        }
    }

    pub(in crate::gui) fn redo(&mut self) {
        if let Some(step) = self.redo.pop() {
            let inverse = self.revert(step);
            self.undo.push_back(inverse);
        }
    }

    /// Adds a shell's output, ahead of what the user is typing.
    pub(in crate::gui) fn show_output(&mut self, text: &str) {
        let (at, text) = (self.input_start, self.units(text));
        self.input_start = self.apply_and_send(Step { range: at..at, text }).range.end;
        if self.input_start > 2 * SCROLLBACK {
            self.replace(0..self.input_start - SCROLLBACK, "");
            self.outgoing = Outgoing::Everything;
        }
        self.forget_history();
    }

    /// Ends the line that the user has typed to a shell, and gives it.
    pub(super) fn take_input(&mut self) -> String {
        let line = String::from_utf16_lossy(&self.text[self.input_start..]);
        self.append("\n");
        line
    }

    /// Replaces the line that is being typed to a shell.
    pub(super) fn set_input(&mut self, line: &str) {
        let start = self.input_start;
        self.replace(start..self.len(), line);
        self.select(self.len(), self.len());
        self.input_start = start;
    }

    pub(super) fn receive(&mut self, edit: Edit) {
        self.edits_received += 1;
        self.unseen.retain(|(revision, _)| *revision > edit.revision);
        let has_crossed = edit.revision != self.revision;
        if has_crossed {
            self.outgoing = Outgoing::Everything;
        }
        if let Some((start, end, text)) = edit.splice {
            let text = self.units(&text);
            let [start, end] = [start, end].map(|position| position.min(i32::MAX as usize));
            let mut own = Shift { range: start..end, length: text.len() };
            for (_, theirs) in &mut self.unseen {
                let moved = theirs.apply(own.range.start)..theirs.apply(own.range.end);
                if own.range.start < theirs.range.start {
                    theirs.range = own.apply(theirs.range.start)..own.apply(theirs.range.end);
                }
                own.range = moved;
            }
            let range =
                self.settle(own.range.start)..self.settle(own.range.end.max(own.range.start));
            let is_typing = matches!(text[..], [unit] if unit != NEWLINE);
            let inverse = self.apply(Step { range, text });
            (self.dot, self.mark) = (inverse.range.end, inverse.range.end);
            self.record(inverse, is_typing);
        }
        if !has_crossed {
            (self.dot, self.mark) = (self.settle(edit.dot), self.settle(edit.mark));
        }
    }

    pub(super) fn forget_page(&mut self) {
        self.edits_received = 0;
        self.outgoing = Outgoing::Everything;
    }

    pub(super) fn take_change(&mut self) -> Option<Json> {
        let (text, splices) = match std::mem::take(&mut self.outgoing) {
            Outgoing::Nothing => return None,
            Outgoing::Splices(splices) => (None, splices),
            Outgoing::Everything => (Some(self.text()), Vec::new()),
        };
        let splices = splices.iter().map(|Step { range, text }| {
            json!([range.start, range.end, String::from_utf16_lossy(text)])
        });
        let splices: Json = splices.collect();
        Some(json!({
            "text": text, "splices": splices, "dot": self.dot, "mark": self.mark,
            "revision": self.revision, "received": self.edits_received,
        }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn typed(revision: u64, at: usize, text: &str) -> Edit {
        let dot = at + text.len();
        Edit { revision, splice: Some((at, at, text.into())), dot, mark: dot }
    }

    #[test]
    fn typing_that_crosses_a_change_is_moved_past_it() {
        let mut document = Document::default();
        document.set_text("world");
        let seen = document.revision;
        document.replace(0..0, "hello ");
        document.receive(typed(seen, 5, "!"));
        document.receive(typed(seen, 6, "?"));
        let change = document.take_change().unwrap();
        assert_eq!(change["text"], "hello world!?");
        assert_eq!((&change["dot"], &change["received"]), (&json!(13), &json!(2)));
    }

    #[test]
    fn typing_survives_a_field_that_is_cleared_meanwhile() {
        let mut document = Document::new(true);
        document.receive(typed(0, 0, "sent"));
        document.set_text("");
        document.receive(typed(0, 4, "a"));
        document.receive(typed(0, 5, "b"));
        assert_eq!(document.text(), "ab");
    }

    #[test]
    fn output_goes_ahead_of_the_line_being_typed() {
        let mut document = Document::default();
        document.receive(typed(0, 0, "l"));
        document.show_output("$ ");
        document.receive(typed(0, 1, "s"));
        assert_eq!(document.take_input(), "ls");
        assert_eq!(document.text(), "$ ls\n");
    }

    #[test]
    fn endless_output_is_trimmed() {
        let mut document = Document::default();
        (0..1000).for_each(|_| document.show_output(&"y".repeat(1000)));
        document.show_output("end");
        assert!(document.len() <= 2 * SCROLLBACK && document.text().ends_with("yend"));
    }

    #[test]
    fn a_character_is_never_split() {
        let mut document = Document::default();
        document.set_text("a😀");
        document.replace(2..2, "b");
        assert_eq!(document.text(), "ab😀");
    }
}

//! The state of a program's windows, and what of it the page has yet to be told.

mod chooser;
mod document;
mod files;
mod input;
mod scene;
mod widget;

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::path::PathBuf;

use foldhash::HashMap;
use serde_json::{Value as Json, json};

use super::shell::Shell;
pub(super) use chooser::Chooser;
pub(super) use document::Document;
pub(super) use files::decoded;
pub(super) use input::encoded;
pub(super) use scene::{Matrix, Scene, Shape};
pub(super) use widget::{Child, Class, Column, Kind, Table, Widget};

/// A widget's number. A name may pass to a new widget; a number never does.
pub(super) type Id = u64;

/// Beyond this many events or commands that nobody takes, the oldest are dropped.
const BACKLOG: usize = 100_000;

/// A call of one of the program's handlers.
pub(super) struct Event {
    pub(super) handler: String,
    pub(super) arguments: Json,
}

#[derive(Default)]
pub(super) struct Desktop {
    widgets: HashMap<Id, Widget>,
    names: HashMap<String, Id>,
    last_number: u64,
    /// The widgets that may have changed since the last patch.
    touched: BTreeSet<Id>,
    /// What the page is to do once, such as play a note.
    commands: VecDeque<Json>,
    questions: BTreeMap<u64, Json>,
    answers: HashMap<u64, Json>,
    /// The files that the page may fetch.
    published: Vec<PathBuf>,
    published_numbers: HashMap<PathBuf, usize>,
    syntax_colors: Option<Json>,
    pub(super) events: VecDeque<Event>,
    pub(super) shells: HashMap<Id, Shell>,
    pub(super) current_canvas: Option<Id>,
    /// What was last copied, for when the browser keeps the system's clipboard from us.
    pub(super) clipboard: String,
    pub(super) is_connected: bool,
    /// The widgets in the patch that the page has yet to apply, if there is one.
    in_transit: Option<BTreeSet<Id>>,
    pub(super) tab_is_closed: bool,
    /// Who closed the last frame, until another shows.
    closed_by: Option<Closer>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Closer {
    User,
    Program,
}

/// `'Name`, `"Name"` and `"MAIN:Name"` are one id or tag.
fn key(name: &str) -> &str {
    name.strip_prefix("MAIN:").unwrap_or(name)
}

fn enqueue<T>(queue: &mut VecDeque<T>, item: T) {
    if queue.len() == BACKLOG {
        queue.pop_front();
    }
    queue.push_back(item);
}

impl Desktop {
    fn next_number(&mut self) -> u64 {
        self.last_number += 1;
        self.last_number
    }

    /// A widget that had the name loses it, and stays only where it shows.
    pub(super) fn create(&mut self, kind: Kind, name: Option<String>) -> &mut Widget {
        let id = self.next_number();
        let mut widget = Widget::new(id, kind, name.clone().unwrap_or_default());
        if let Some(name) = name {
            widget.set("name", key(&name));
            if let Some(previous) = self.names.insert(key(&name).to_owned(), id) {
                self.discard_if_unreachable(previous);
            }
        }
        self.touched.insert(id);
        self.widgets.entry(id).or_insert(widget)
    }

    pub(super) fn get(&mut self, id: Id) -> Option<&mut Widget> {
        let widget = self.widgets.get_mut(&id)?;
        self.touched.insert(id);
        Some(widget)
    }

    pub(super) fn named(&mut self, name: &str) -> Option<&mut Widget> {
        self.get(*self.names.get(key(name))?)
    }

    pub(super) fn exists(&self, id: Id) -> bool {
        self.widgets.contains_key(&id)
    }

    fn discard_if_unreachable(&mut self, id: Id) {
        let mut candidates = vec![id];
        while let Some(id) = candidates.pop() {
            let Some(widget) = self.widgets.get(&id) else { continue };
            let is_held = widget.parent.is_some_and(|parent| self.exists(parent));
            if !is_held && !widget.is_open() && self.names.get(key(&widget.name)) != Some(&id) {
                candidates.extend(widget.children.iter().map(|child| child.id));
                self.remove(id);
            }
        }
    }

    fn remove(&mut self, id: Id) -> Option<Widget> {
        self.touched.insert(id);
        self.shells.remove(&id);
        self.widgets.remove(&id)
    }

    /// Whether `inner` is `outer` or lies within it.
    pub(super) fn encloses(&self, outer: Id, inner: Id) -> bool {
        std::iter::successors(Some(inner), |id| self.widgets.get(id)?.parent).any(|id| id == outer)
    }

    /// Moves a widget into a container, at the end unless an index is given. One that had its zone
    /// makes way.
    pub(super) fn attach(&mut self, container: Id, child: Child, index: Option<usize>) {
        self.detach(child.id);
        let mut siblings = self.widgets.get(&container).into_iter().flat_map(|it| &*it.children);
        if child.zone.is_some()
            && let Some(rival) = siblings.find(|sibling| sibling.zone == child.zone)
        {
            self.detach(rival.id);
        }
        if let Some(widget) = self.get(child.id) {
            widget.parent = Some(container);
        }
        if let Some(container) = self.get(container) {
            let count = container.children.len();
            container.children.insert(index.unwrap_or(count).min(count), child);
        }
    }

    pub(super) fn detach(&mut self, id: Id) {
        let Some(parent) = self.get(id).and_then(|widget| widget.parent.take()) else { return };
        if let Some(parent) = self.get(parent) {
            parent.remove_child(id);
        }
        self.discard_if_unreachable(id);
    }

    fn open_windows(&self) -> impl Iterator<Item = &Widget> {
        self.widgets.values().filter(|widget| widget.is_open())
    }

    pub(super) fn set_visible(&mut self, id: Id, is_visible: bool) {
        let Some(widget) = self.get(id) else { return };
        if widget.set("visible", is_visible).kind == Kind::Frame
            && is_visible
            && !self.tab_is_closed
        {
            self.closed_by = None;
        }
    }

    /// Hides a window and its dialogs. The last frame takes all other windows with it.
    pub(super) fn close(&mut self, id: Id, closer: Closer) {
        let is_last_frame = self.widgets.get(&id).is_some_and(|window| window.kind == Kind::Frame)
            && self.open_windows().all(|window| window.kind != Kind::Frame || window.id == id);
        let takes_all = is_last_frame && closer == Closer::User;
        let closing = self.open_windows().filter(|window| {
            window.kind != Kind::Prompt
                && (takes_all || window.id == id || window.owner == Some(id))
        });
        for id in closing.map(|window| window.id).collect::<Vec<_>>() {
            self.set_visible(id, false);
            self.discard_if_unreachable(id);
        }
        if is_last_frame {
            self.closed_by = Some(closer);
        }
    }

    /// The tab takes every frame with it.
    pub(super) fn close_tab(&mut self) {
        let frames = self.open_windows().filter(|window| window.kind == Kind::Frame);
        for id in frames.map(|frame| frame.id).collect::<BTreeSet<_>>() {
            self.fire_listener(id, "window-closed", |name| json!([name]));
        }
        self.tab_is_closed = true;
        self.closed_by = Some(Closer::User);
    }

    /// Whether nothing is left for the user to work with.
    pub(super) fn is_deserted(&self) -> bool {
        self.tab_is_closed || (self.closed_by.is_some() && self.open_windows().next().is_none())
    }

    pub(super) fn has_user_left(&self) -> bool {
        self.closed_by == Some(Closer::User) && self.is_deserted()
    }

    pub(super) fn fire(&mut self, handler: Option<String>, arguments: Json) {
        if let Some(handler) = handler {
            enqueue(&mut self.events, Event { handler, arguments });
        }
    }

    pub(super) fn command(&mut self, command: Json) {
        enqueue(&mut self.commands, command);
    }

    /// Shows the user a message for a while.
    pub(super) fn notify(&mut self, text: &str) {
        self.command(json!({"do": "notify", "text": text}));
    }

    pub(super) fn ask(&mut self, mut question: Json) -> u64 {
        let number = self.next_number();
        question["number"] = number.into();
        self.questions.insert(number, question.clone());
        self.command(question);
        number
    }

    pub(super) fn take_answer(&mut self, number: u64) -> Option<Json> {
        self.answers.remove(&number)
    }

    /// Lets the page fetch a file, and gives its URL, which changes when the file does.
    pub(super) fn publish(&mut self, path: PathBuf) -> String {
        let changed = path.metadata().and_then(|file| file.modified()).ok();
        let version = changed.and_then(|time| time.duration_since(std::time::UNIX_EPOCH).ok());
        let number = self.published_numbers.entry(path).or_insert_with_key(|path| {
            self.published.push(path.clone());
            self.published.len() - 1
        });
        format!("files/{number}?{}", version.unwrap_or_default().as_nanos())
    }

    pub(super) fn published(&self, number: usize) -> Option<PathBuf> {
        self.published.get(number).cloned()
    }

    pub(super) fn set_syntax_colors(&mut self, colors: Json) {
        let command = json!({"do": "syntax-colors", "colors": colors});
        self.syntax_colors = Some(command.clone());
        self.command(command);
    }

    pub(super) fn has_changes(&self) -> bool {
        !self.touched.is_empty() || !self.commands.is_empty()
    }

    /// Whether the page has taken every change.
    pub(super) fn is_shown(&self) -> bool {
        !self.has_changes() && !self.is_patch_in_transit()
    }

    pub(super) fn is_patch_in_transit(&self) -> bool {
        self.in_transit.is_some()
    }

    fn confirm_patch(&mut self) {
        for id in self.in_transit.take().into_iter().flatten() {
            self.widgets.entry(id).and_modify(|widget| widget.in_transit.clear());
        }
    }

    /// Everything, for a new page. It is asked what the one before left unanswered.
    pub(super) fn connect(&mut self) -> Json {
        self.is_connected = true;
        self.touched = self.widgets.keys().copied().collect();
        self.widgets.values_mut().for_each(Widget::forget_page);
        self.commands.retain(|command| command.get("number").is_none());
        self.commands.extend(self.syntax_colors.iter().chain(self.questions.values()).cloned());
        self.patch()
    }

    /// What has changed since the last patch: each widget's new properties, or null if it is gone.
    pub(super) fn patch(&mut self) -> Json {
        let touched = self.in_transit.insert(std::mem::take(&mut self.touched));
        let widgets = touched.iter().filter_map(|&id| {
            match self.widgets.get_mut(&id).map(Widget::take_changes) {
                Some(changes) if changes.is_empty() => None,
                changes => Some(Json::Array(vec![id.into(), changes.into()])),
            }
        });
        let commands = std::mem::take(&mut self.commands).into_iter().collect();
        Json::from_iter([("widgets", widgets.collect::<Json>()), ("commands", commands)])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_is_sent_back_only_when_it_crossed_a_patch() {
        let mut desktop = Desktop::default();
        let id = desktop.create(Kind::Slider, None).set("value", 1).id;
        let hear = |desktop: &mut Desktop, message| {
            desktop.receive(serde_json::from_value(message).unwrap())
        };
        desktop.connect();
        hear(&mut desktop, json!({"type": "slide", "id": id, "value": 2}));
        hear(&mut desktop, json!({"type": "shown"}));
        assert_eq!(desktop.patch()["widgets"], json!([[id, {"value": 2}]]));
        hear(&mut desktop, json!({"type": "shown"}));
        hear(&mut desktop, json!({"type": "slide", "id": id, "value": 3}));
        assert_eq!(desktop.patch()["widgets"], json!([]));
    }
}

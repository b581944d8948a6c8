//! What the page reports, and the events that come of it.

use base64::prelude::*;
use serde::Deserialize;
use serde_json::{Value as Json, json};

use super::document::{Edit, Summary};
use super::{Closer, Desktop, Id, Kind};

/// Java's code for a key that types no character.
const NO_CHARACTER: u32 = 65535;

#[derive(Deserialize)]
pub(in crate::gui) struct Message {
    /// The widget concerned, if any is.
    #[serde(default)]
    id: Id,
    #[serde(flatten)]
    input: Input,
}

#[derive(Deserialize)]
#[serde(tag = "type", rename_all = "kebab-case")]
enum Input {
    /// The last patch has been applied.
    Shown,
    Answer {
        number: u64,
        value: Json,
    },
    Copied {
        text: String,
    },
    Press,
    Toggle {
        selected: bool,
    },
    Slide {
        value: i32,
    },
    /// An item is selected; with `clicks`, it is also acted on.
    Select {
        index: usize,
        clicks: Option<u32>,
    },
    Tab {
        tab: Id,
    },
    Divide {
        location: f64,
    },
    Cell {
        row: usize,
        column: usize,
        text: Option<String>,
    },
    Edit {
        edit: Edit,
        code: Option<u32>,
        modifiers: u32,
    },
    Enter,
    Escape,
    /// An earlier or later line of a shell's history.
    Recall {
        earlier: bool,
    },
    /// A link to a file.
    Follow {
        address: String,
    },
    Undo,
    Redo,
    /// A mouse or key event, with the arguments for its listener.
    Listened {
        event: String,
        arguments: Vec<Json>,
    },
    Place {
        x: i32,
        y: i32,
        width: i32,
        height: i32,
    },
    Close,
    /// A prompt is answered, or with nothing, cancelled.
    Reply {
        values: Vec<f64>,
    },
    Choose {
        name: String,
    },
}

/// Text as handlers get it.
pub(in crate::gui) fn encoded(text: impl AsRef<[u8]>) -> String {
    BASE64_STANDARD.encode(text)
}

impl Desktop {
    pub(in crate::gui) fn receive(&mut self, Message { id, input }: Message) {
        match input {
            Input::Shown => self.confirm_patch(),
            Input::Answer { number, value } => {
                if self.questions.remove(&number).is_some() {
                    self.answers.insert(number, value);
                }
            }
            Input::Copied { text } => self.clipboard = text,
            input => _ = self.receive_for(id, input),
        }
    }

    /// Gives `None` for input about something that the program has removed meanwhile.
    fn receive_for(&mut self, id: Id, input: Input) -> Option<()> {
        let has_shell = self.shells.contains_key(&id);
        let widget = self.get(id)?;
        let (name, action) = (widget.name.clone(), widget.action.clone());
        let arguments = match input {
            Input::Press | Input::Escape => json!([name]),
            Input::Toggle { selected } => {
                widget.adopt("selected", selected);
                json!([name, selected])
            }
            Input::Slide { value } => {
                widget.adopt("value", value);
                json!([name, value])
            }
            Input::Select { index, clicks } => {
                let item = encoded(widget.items.get(index)?);
                widget.adopt("index", index);
                match widget.kind {
                    Kind::ComboBox => json!([name, index, item]),
                    _ => json!([name, index, item, clicks?]),
                }
            }
            Input::Tab { tab } => {
                widget.adopt("tab", tab);
                return self.fire_tab(id);
            }
            Input::Divide { location } => {
                widget.adopt("location", location);
                return Some(());
            }
            Input::Cell { row, column, text } => {
                if let Some(text) = text {
                    widget.table.replace(row, column, text);
                }
                json!([name, row, column, widget.table.cell(row, column)?])
            }
            Input::Edit { edit, code, modifiers } => {
                widget.document.receive(edit);
                return self.fire_caret(id, code, modifiers);
            }
            Input::Enter if has_shell => {
                let line = widget.document.take_input();
                return self.shells.get_mut(&id).map(|shell| shell.enter(line));
            }
            Input::Recall { earlier } => {
                let line = self.shells.get_mut(&id)?.recall(earlier)?;
                return self.get(id).map(|area| area.document.set_input(&line));
            }
            Input::Follow { address } if widget.kind == Kind::HtmlPane => {
                if let Err(error) = widget.follow_link(&address) {
                    self.notify(&format!("Cannot open {address}: {error}"));
                }
                return Some(());
            }
            Input::Enter if widget.kind == Kind::TextField => {
                json!([name, encoded(widget.document.text())])
            }
            Input::Undo => {
                widget.document.undo();
                return self.fire_caret(id, None, 0);
            }
            Input::Redo => {
                widget.document.redo();
                return self.fire_caret(id, None, 0);
            }
            Input::Listened { event, mut arguments } => {
                if matches!(&*event, "mouse-event" | "key-event") {
                    arguments.insert(0, name.into());
                }
                return self.fire_listener(id, &event, |_| arguments.into());
            }
            Input::Place { x, y, width, height } => {
                let (position, size) = ([x, y], [width, height]);
                let is_moved = *widget.get("position") != json!(position);
                let is_resized = *widget.get("size") != json!(size);
                widget.adopt("position", position);
                widget.adopt("size", size);
                if is_moved {
                    self.fire_listener(id, "window-moved", |name| json!([name, x, y]));
                }
                if is_resized {
                    self.fire_listener(id, "window-resized", |name| json!([name, width, height]));
                }
                return Some(());
            }
            Input::Close => {
                // A frame's handler decides, since there may be work to save.
                let stays =
                    widget.kind == Kind::Frame && widget.listeners.contains_key("window-closed");
                self.fire_listener(id, "window-closed", |name| json!([name]));
                if !stays {
                    self.close(id, Closer::User);
                }
                return Some(());
            }
            Input::Reply { values } if widget.kind == Kind::Prompt => {
                let prompt = self.remove(id)?;
                match (prompt.get("prompt").as_str()?, &values[..]) {
                    ("confirm", [answer]) => json!([name, *answer as i32]),
                    ("color", [red, green, blue]) => json!([name, "color", red, green, blue]),
                    (operation, _) => json!([name, operation]),
                }
            }
            Input::Choose { name: file } => {
                let chooser = widget.chooser.as_mut()?;
                let Some(path) = chooser.choose(&file) else {
                    let listing = chooser.listing();
                    widget.set("listing", listing);
                    return Some(());
                };
                let operation = chooser.operation();
                self.remove(id);
                json!([name, operation, encoded(path.as_os_str().as_encoded_bytes())])
            }
            _ => return None,
        };
        self.fire(action, arguments);
        Some(())
    }

    /// `arguments` is given the widget's name.
    pub(super) fn fire_listener(
        &mut self,
        id: Id,
        event: &str,
        arguments: impl FnOnce(&str) -> Json,
    ) -> Option<()> {
        let widget = self.widgets.get(&id)?;
        self.fire(widget.listeners.get(event).cloned(), arguments(&widget.name));
        Some(())
    }

    /// Tells a tabbed pane's handler which tab shows.
    pub(in crate::gui) fn fire_tab(&mut self, id: Id) -> Option<()> {
        let pane = self.widgets.get(&id)?;
        let index = pane.current_tab()?;
        let tab = &pane.children[index];
        let name = &self.widgets.get(&tab.id)?.name;
        self.fire(pane.action.clone(), json!([pane.name, name, encoded(&tab.title), index]));
        Some(())
    }

    /// Tells a text pane's handler of what the program has done to the caret.
    pub(in crate::gui) fn fire_if_changed(&mut self, id: Id, before: Summary) {
        let pane = self.widgets.get(&id).filter(|widget| widget.kind == Kind::TextPane);
        if pane.is_some_and(|pane| pane.document.summary() != before) {
            self.fire_caret(id, None, 0);
        }
    }

    /// Tells the handler of a text area or pane where the caret is, and what key put it there.
    fn fire_caret(&mut self, id: Id, code: Option<u32>, modifiers: u32) -> Option<()> {
        let widget = self.widgets.get(&id)?;
        let Summary { dot, mark, length, can_undo, can_redo } = widget.document.summary();
        let (name, code) = (&widget.name, code.unwrap_or(NO_CHARACTER));
        let arguments = match widget.kind {
            Kind::TextField => return None,
            Kind::TextArea => json!([name, code, dot, mark]),
            _ => json!([name, code, modifiers, dot, mark, length, can_undo, can_redo]),
        };
        self.fire(widget.action.clone(), arguments);
        Some(())
    }
}

//! One widget: its kind, its properties and its contents.

use std::collections::BTreeSet;
use std::ops::{Deref, DerefMut};
use std::path::PathBuf;

use foldhash::HashMap;
use serde::Serialize;
use serde_json::{Map, Value as Json, json};

use super::{Chooser, Document, Id, Scene};

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(in crate::gui) enum Kind {
    Frame,
    Dialog,
    Window,
    /// A message, confirm, colour or file dialog.
    Prompt,
    Panel,
    Canvas,
    ToolBar,
    SplitPane,
    ScrollPane,
    TabbedPane,
    Label,
    Button,
    ImageButton,
    ToggleButton,
    CheckBox,
    RadioButton,
    Slider,
    ProgressBar,
    ComboBox,
    ListBox,
    Table,
    TextField,
    TextArea,
    TextPane,
    HtmlPane,
    MenuBar,
    Menu,
    MenuPopup,
    MenuItem,
    MenuItemCheck,
    Separator,
}

use Kind::*;

impl Kind {
    /// Whether the function that makes one takes a handler after the id.
    pub(in crate::gui) fn has_action(self) -> bool {
        matches!(self, TabbedPane | Slider | Table)
            || [Class::BUTTON, Class::LIST, Class::TEXT].iter().any(|class| class.includes(self))
    }
}

/// The kinds of widget that a function applies to.
#[derive(Clone, Copy)]
pub(in crate::gui) struct Class {
    pub(in crate::gui) description: &'static str,
    test: fn(Kind) -> bool,
}

macro_rules! classes {
    ($($name:ident $description:literal = $kinds:pat,)*) => {
        impl Class {
            $(pub(in crate::gui) const $name: Self =
                Self { description: $description, test: |kind| matches!(kind, $kinds) };)*
        }
    };
}

classes! {
    WINDOW "a frame, dialog or window" = Frame | Dialog | Window,
    LAID_OUT "a container with a layout" = Frame | Dialog | Window | Panel | Canvas | ToolBar,
    CONTAINER "a container" = Frame | Dialog | Window | Panel | Canvas | ToolBar | SplitPane
        | ScrollPane | TabbedPane | Menu | MenuPopup,
    CANVAS "a canvas" = Canvas,
    TABBED "a tabbed pane" = TabbedPane,
    BUTTON "a button or menu item" = Button | ImageButton | ToggleButton | CheckBox | RadioButton
        | MenuItem | MenuItemCheck,
    TOGGLE "a toggle" = ToggleButton | CheckBox | RadioButton | MenuItemCheck,
    RANGE "a slider or progress bar" = Slider | ProgressBar,
    LIST "a list box or combo box" = ComboBox | ListBox,
    TABLE "a table" = Table,
    TEXT "a text widget" = TextField | TextArea | TextPane | HtmlPane,
    TEXT_FIELD "a text field" = TextField,
    TEXT_LINES "a text area or plain text pane" = TextArea | TextPane,
    EDITABLE "a text widget, table or combo box" = TextField | TextArea | TextPane | HtmlPane
        | Table | ComboBox,
    CAPTIONED "a widget with text" = Frame | Dialog | TabbedPane | Label | Button | ImageButton
        | ToggleButton | CheckBox | RadioButton | ProgressBar | ComboBox | ListBox | TextField
        | TextArea | TextPane | HtmlPane | Menu | MenuPopup | MenuItem | MenuItemCheck,
    ILLUSTRATED "a widget with an icon" = Frame | Dialog | TabbedPane | Label | Button | ImageButton
        | ToggleButton | CheckBox | RadioButton | Menu | MenuItem | MenuItemCheck,
    MENU "a menu" = Menu | MenuPopup,
    MENU_ITEM "a menu item" = MenuItem | MenuItemCheck,
    MENU_ENTRY "a menu or menu item" = Menu | MenuItem | MenuItemCheck,
    SEPARABLE "a menu or tool bar" = Menu | MenuPopup | ToolBar | Panel | Frame | Dialog,
}

impl Class {
    pub(in crate::gui) const ANY: Self = Self { description: "a widget", test: |_| true };
    pub(in crate::gui) const COMPONENT: Self = Self {
        description: "a widget that goes inside another",
        test: |kind| !matches!(kind, Frame | Dialog | Window),
    };

    pub(in crate::gui) fn includes(self, kind: Kind) -> bool {
        (self.test)(kind)
    }
}

/// A value that notes when it is borrowed for change.
#[derive(Default)]
pub(in crate::gui) struct Tracked<T> {
    value: T,
    is_changed: bool,
}

impl<T> Deref for Tracked<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.value
    }
}

impl<T> DerefMut for Tracked<T> {
    fn deref_mut(&mut self) -> &mut T {
        self.is_changed = true;
        &mut self.value
    }
}

impl<T: Serialize> Tracked<T> {
    fn take_change(&mut self, name: &str) -> Option<(String, Json)> {
        std::mem::take(&mut self.is_changed).then(|| (name.to_owned(), json!(self.value)))
    }
}

/// A widget's place in its container.
#[derive(Default, Serialize)]
pub(in crate::gui) struct Child {
    pub(in crate::gui) id: Id,
    /// A side of a border layout, or a named part of a window or scroll pane.
    pub(in crate::gui) zone: Option<&'static str>,
    /// The title and icon of a tab.
    pub(in crate::gui) title: String,
    pub(in crate::gui) icon: Option<Json>,
}

#[derive(Default, Serialize)]
pub(in crate::gui) struct Column {
    pub(in crate::gui) name: String,
    pub(in crate::gui) width: Option<usize>,
    pub(in crate::gui) align: Option<&'static str>,
}

/// A row may be shorter than the columns; its other cells are empty.
#[derive(Default, Serialize)]
pub(in crate::gui) struct Table {
    pub(in crate::gui) columns: Vec<Column>,
    pub(in crate::gui) rows: Vec<Vec<String>>,
}

impl Table {
    pub(in crate::gui) fn cell(&self, row: usize, column: usize) -> Option<&str> {
        let cells = self.rows.get(row).filter(|_| column < self.columns.len())?;
        Some(cells.get(column).map_or("", String::as_str))
    }

    /// Gives what the cell held, if it exists.
    pub(in crate::gui) fn replace(
        &mut self,
        row: usize,
        column: usize,
        text: String,
    ) -> Option<String> {
        let cells = self.rows.get_mut(row).filter(|_| column < self.columns.len())?;
        cells.resize(cells.len().max(column + 1), String::new());
        Some(std::mem::replace(&mut cells[column], text))
    }
}

/// Of the contents, each kind uses at most one; the others stay empty and are never sent.
pub(in crate::gui) struct Widget {
    pub(in crate::gui) id: Id,
    pub(in crate::gui) kind: Kind,
    /// The id as the program wrote it, which is what its handlers get.
    pub(in crate::gui) name: String,
    pub(in crate::gui) parent: Option<Id>,
    /// The window that a dialog belongs to.
    pub(in crate::gui) owner: Option<Id>,
    pub(in crate::gui) action: Option<String>,
    /// Further handlers, by the name of the function that set them.
    pub(super) listeners: HashMap<&'static str, String>,
    /// How it looks, as `Props` in `page/view.js` describes.
    properties: HashMap<&'static str, Json>,
    changed: BTreeSet<&'static str>,
    /// The properties in the patch that the page has yet to apply.
    pub(super) in_transit: BTreeSet<&'static str>,
    pub(in crate::gui) children: Tracked<Vec<Child>>,
    pub(in crate::gui) items: Tracked<Vec<String>>,
    pub(in crate::gui) table: Tracked<Table>,
    pub(in crate::gui) document: Document,
    /// Where the relative links of the file that it shows start.
    pub(super) folder: PathBuf,
    pub(in crate::gui) scene: Scene,
    pub(in crate::gui) chooser: Option<Chooser>,
}

impl Widget {
    pub(super) fn new(id: Id, kind: Kind, name: String) -> Self {
        let mut widget = Self {
            id,
            kind,
            name,
            parent: None,
            owner: None,
            action: None,
            listeners: HashMap::default(),
            properties: HashMap::default(),
            changed: BTreeSet::new(),
            in_transit: BTreeSet::new(),
            children: Tracked::default(),
            items: Tracked::default(),
            table: Tracked::default(),
            document: Document::new(kind == TextField),
            folder: PathBuf::new(),
            scene: Scene::default(),
            chooser: None,
        };
        widget.set("kind", kind).set("visible", !Class::WINDOW.includes(kind));
        widget
    }

    pub(in crate::gui) fn get(&self, name: &str) -> &Json {
        self.properties.get(name).unwrap_or(&Json::Null)
    }

    pub(in crate::gui) fn set(&mut self, name: &'static str, value: impl Serialize) -> &mut Self {
        let value = json!(value);
        if *self.get(name) != value {
            self.properties.insert(name, value);
            self.changed.insert(name);
        }
        self
    }

    /// Takes a value that the page shows already. It is not sent back, since the user may have
    /// moved on, unless a change by the program has crossed it.
    pub(super) fn adopt(&mut self, name: &'static str, value: impl Serialize) {
        self.properties.insert(name, json!(value));
        self.changed.extend(self.in_transit.get(name));
    }

    pub(in crate::gui) fn listen(
        &mut self,
        event: &'static str,
        handler: Option<String>,
        tags: bool,
    ) {
        self.set(event, handler.is_some().then(|| json!({"tags": tags})));
        match handler {
            Some(handler) => self.listeners.insert(event, handler),
            None => self.listeners.remove(event),
        };
    }

    /// Whether this is a window that shows.
    pub(in crate::gui) fn is_open(&self) -> bool {
        matches!(self.kind, Frame | Dialog | Window | Prompt) && *self.get("visible") == true
    }

    /// The index of the selected item.
    pub(in crate::gui) fn selection(&self) -> Option<usize> {
        self.get("index").as_u64().map(|index| index as usize)
    }

    /// The index of the tab that shows.
    pub(in crate::gui) fn current_tab(&self) -> Option<usize> {
        let chosen = self.children.iter().position(|child| *self.get("tab") == child.id);
        chosen.or((!self.children.is_empty()).then_some(0))
    }

    pub(super) fn remove_child(&mut self, id: Id) {
        let Some(index) = self.children.iter().position(|child| child.id == id) else { return };
        self.children.remove(index);
        if *self.get("tab") == id {
            let neighbour = self.children.get(index).or(self.children.last()).map(|child| child.id);
            self.set("tab", neighbour);
        }
    }

    /// Counts everything as changed.
    pub(super) fn forget_page(&mut self) {
        self.changed = self.properties.keys().copied().collect();
        self.children.is_changed = !self.children.is_empty();
        self.items.is_changed = Class::LIST.includes(self.kind);
        self.table.is_changed = self.kind == Kind::Table;
        if Class::TEXT.includes(self.kind) {
            self.document.forget_page();
        }
        self.scene.forget_page();
    }

    pub(super) fn take_changes(&mut self) -> Map<String, Json> {
        let contents = [
            self.children.take_change("children"),
            self.items.take_change("items"),
            self.table.take_change("table"),
            self.document.take_change().map(|change| ("document".to_owned(), change)),
            self.scene.take_change().map(|change| ("shapes".to_owned(), change)),
        ];
        self.in_transit = std::mem::take(&mut self.changed);
        let names = self.in_transit.iter().copied();
        let properties = names.map(|name| (name.to_owned(), self.get(name).clone()));
        properties.chain(contents.into_iter().flatten()).collect()
    }
}

//! Menus, pop-ups and accelerators.

use serde_json::{Value as Json, json};

use super::containers::child;
use super::controls::toggle;
use crate::gui::call::Call;
use crate::gui::model::{Child, Class, Desktop, Kind};
use crate::lisp::Result;

family! {
    edits {
        "menu" => |call, desktop| titled(call, desktop, Kind::Menu),
        "menu-popup" => |call, desktop| titled(call, desktop, Kind::MenuPopup),
        "menu-item" => |call, desktop| titled(call, desktop, Kind::MenuItem),
        "menu-item-check" => |call, desktop| toggle(call, desktop, Kind::MenuItemCheck),
        "menu-bar" => menu_bar,
        "show-popup" => show_popup,
        "set-accelerator" => set_accelerator,
    }
    others {}
}

fn titled(call: &mut Call, desktop: &mut Desktop, kind: Kind) -> Result<()> {
    call.create(desktop, kind)?.set("text", call.text_or_empty()?);
    Ok(())
}

fn menu_bar(call: &mut Call, desktop: &mut Desktop) -> Result<()> {
    let window = call.widget(desktop, Class::WINDOW)?.id;
    let menus = call.all(|call| child(call, desktop, window, Class::MENU_ENTRY))?;
    let id = desktop.create(Kind::MenuBar, None).id;
    menus.into_iter().for_each(|menu| desktop.attach(id, menu, None));
    desktop.attach(window, Child { id, zone: Some("menus"), ..Child::default() }, None);
    Ok(())
}

fn show_popup(call: &mut Call, desktop: &mut Desktop) -> Result<()> {
    let id = call.widget(desktop, Class::MENU)?.id;
    let host = call.widget(desktop, Class::ANY)?.id;
    desktop
        .command(json!({"do": "popup", "id": id, "host": host, "at": [call.int()?, call.int()?]}));
    Ok(())
}

fn set_accelerator(call: &mut Call, desktop: &mut Desktop) -> Result<()> {
    let (item, text) = (call.widget(desktop, Class::MENU_ITEM)?, call.text()?);
    let stroke = keystroke(&text).ok_or_else(|| call.expected("a keystroke", &text.into()))?;
    item.set("accelerator", stroke);
    Ok(())
}

/// Swing's notation, such as `control shift S` or `typed a`, as the page's `Keystroke`.
fn keystroke(text: &str) -> Option<Json> {
    let mut words = text.split_whitespace();
    let key = words.next_back()?;
    let (mut modifiers, mut phase) = (0, "pressed");
    for word in words {
        match word {
            "shift" => modifiers |= 1,
            "control" | "ctrl" => modifiers |= 2,
            "meta" | "button3" => modifiers |= 4,
            "alt" | "button2" => modifiers |= 8,
            "button1" => modifiers |= 16,
            "pressed" | "released" | "typed" => phase = word,
            _ => return None,
        }
    }
    let key = match phase {
        "typed" => (key.chars().count() == 1).then(|| key.to_owned()),
        _ => key
            .chars()
            .all(|it| it.is_ascii_alphanumeric() || it == '_')
            .then(|| key.to_uppercase()),
    }?;
    Some(json!({"modifiers": modifiers, "phase": phase, "key": key}))
}

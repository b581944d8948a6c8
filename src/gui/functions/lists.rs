//! List boxes and combo boxes.

use serde_json::json;

use crate::gui::call::Call;
use crate::gui::model::{Class, Desktop, Kind, Widget};
use crate::lisp::Result;

family! {
    edits {
        "list-box" => |call, desktop| create(call, desktop, Kind::ListBox),
        "combo-box" => |call, desktop| create(call, desktop, Kind::ComboBox),
        "add-list-item" => add,
        "insert-list-item" => insert,
        "remove-list-item" => remove,
        "select-list-item" => select,
        "clear-list" => clear,
    }
    others {}
}

/// A combo box that has items always shows one.
fn keep_selection(list: &mut Widget, index: Option<usize>) {
    let is_needed = list.kind == Kind::ComboBox && !list.items.is_empty();
    list.set("index", index.or(is_needed.then_some(0)));
}

fn extend(call: &mut Call, list: &mut Widget) -> Result<()> {
    list.items.extend(call.texts()?);
    keep_selection(list, list.selection());
    Ok(())
}

fn create(call: &mut Call, desktop: &mut Desktop, kind: Kind) -> Result<()> {
    let list = call.create(desktop, kind)?;
    extend(call, list)
}

fn add(call: &mut Call, desktop: &mut Desktop) -> Result<()> {
    let list = call.widget(desktop, Class::LIST)?;
    extend(call, list)
}

fn insert(call: &mut Call, desktop: &mut Desktop) -> Result<()> {
    let list = call.widget(desktop, Class::LIST)?;
    for (item, index) in call.all(|call| Ok((call.text()?, call.natural()?)))? {
        let index = index.min(list.items.len());
        list.items.insert(index, item);
        keep_selection(list, list.selection().map(|it| it + usize::from(it >= index)));
    }
    Ok(())
}

fn remove(call: &mut Call, desktop: &mut Desktop) -> Result<()> {
    let list = call.widget(desktop, Class::LIST)?;
    for index in call.all(Call::natural)? {
        let Some(last) = list.items.len().checked_sub(1) else { break };
        let index = index.min(last);
        list.items.remove(index);
        let kept = list.selection().filter(|selected| *selected != index);
        keep_selection(list, kept.map(|it| it - usize::from(it > index)));
    }
    Ok(())
}

/// As in Swing, an item that is not there leaves the selection alone.
fn select(call: &mut Call, desktop: &mut Desktop) -> Result<()> {
    let (list, wanted) = (call.widget(desktop, Class::LIST)?, call.text()?);
    let Some(index) = list.items.iter().position(|item| *item == wanted) else { return Ok(()) };
    let id = list.set("index", index).id;
    if call.flag() {
        desktop.command(json!({"do": "reveal", "id": id}));
    }
    Ok(())
}

fn clear(call: &mut Call, desktop: &mut Desktop) -> Result<()> {
    call.widget(desktop, Class::LIST)?.set("index", ()).items.clear();
    Ok(())
}

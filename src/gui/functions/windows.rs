//! Frames, dialogs and windows, and the listeners that any widget can have.

use serde_json::json;

use super::ask;
use crate::gui::call::Call;
use crate::gui::model::{Class, Closer, Desktop, Kind, Widget};
use crate::lisp::{Result, Value};

family! {
    edits {
        "frame" => frame,
        "window" => |call, desktop| placed(call, desktop, Kind::Window).map(drop),
        "dialog" => dialog,
        "dispose" => dispose,
        "set-visible" => set_visible,
        "set-resizable" => set_resizable,
        "request-focus" => request_focus,
        "window-closed" => |call, desktop| listen(call, desktop, Class::WINDOW, "window-closed"),
        "window-moved" => |call, desktop| listen(call, desktop, Class::WINDOW, "window-moved"),
        "window-resized" => |call, desktop| listen(call, desktop, Class::WINDOW, "window-resized"),
        "frame-closed" => |call, desktop| listen(call, desktop, Class::WINDOW, "window-closed"),
        "frame-moved" => |call, desktop| listen(call, desktop, Class::WINDOW, "window-moved"),
        "frame-resized" => |call, desktop| listen(call, desktop, Class::WINDOW, "window-resized"),
        "key-event" => |call, desktop| listen(call, desktop, Class::ANY, "key-event"),
        "mouse-event" => |call, desktop| listen(call, desktop, Class::ANY, "mouse-event"),
        "mouse-clicked" => |call, desktop| listen(call, desktop, Class::CANVAS, "mouse-clicked"),
        "mouse-dragged" => |call, desktop| listen(call, desktop, Class::CANVAS, "mouse-dragged"),
        "mouse-moved" => |call, desktop| listen(call, desktop, Class::CANVAS, "mouse-moved"),
        "mouse-pressed" => |call, desktop| listen(call, desktop, Class::CANVAS, "mouse-pressed"),
        "mouse-released" => |call, desktop| listen(call, desktop, Class::CANVAS, "mouse-released"),
        "mouse-wheel" => |call, desktop| listen(call, desktop, Class::CANVAS, "mouse-wheel"),
    }
    others {
        "get-bounds" => get_bounds,
    }
}

fn placed<'d>(call: &mut Call, desktop: &'d mut Desktop, kind: Kind) -> Result<&'d mut Widget> {
    let window = call.create(desktop, kind)?;
    Ok(window.set("position", [call.int()?, call.int()?]).set("size", [call.int()?, call.int()?]))
}

fn frame(call: &mut Call, desktop: &mut Desktop) -> Result<()> {
    let frame = placed(call, desktop, Kind::Frame)?;
    let id = frame.set("text", call.text_or_empty()?).id;
    desktop.set_visible(id, call.flag());
    Ok(())
}

fn dialog(call: &mut Call, desktop: &mut Desktop) -> Result<()> {
    let name = call.name()?;
    let owner = call.widget(desktop, Class::WINDOW)?.id;
    let (title, size) = (call.text()?, [call.int()?, call.int()?]);
    let dialog = desktop.create(Kind::Dialog, Some(name));
    dialog.owner = Some(owner);
    dialog.set("owner", owner).set("text", title).set("size", size);
    dialog.set("visible", call.flag()).set("modal", call.flag());
    Ok(())
}

fn dispose(call: &mut Call, desktop: &mut Desktop) -> Result<()> {
    let id = call.widget(desktop, Class::WINDOW)?.id;
    desktop.close(id, Closer::Program);
    Ok(())
}

fn set_visible(call: &mut Call, desktop: &mut Desktop) -> Result<()> {
    let id = call.widget(desktop, Class::ANY)?.id;
    desktop.set_visible(id, call.flag());
    Ok(())
}

fn set_resizable(call: &mut Call, desktop: &mut Desktop) -> Result<()> {
    call.widget(desktop, Class::WINDOW)?.set("resizable", call.flag());
    Ok(())
}

fn request_focus(call: &mut Call, desktop: &mut Desktop) -> Result<()> {
    let widget = call.widget(desktop, Class::ANY)?;
    let id = widget.id;
    if widget.kind == Kind::TabbedPane
        && let Some(index) = call.maybe(Call::natural)?
        && let Some(index) = widget.children.len().checked_sub(1).map(|last| index.min(last))
        && widget.current_tab() != Some(index)
    {
        widget.set("tab", widget.children[index].id);
        desktop.fire_tab(id);
    }
    desktop.command(json!({"do": "focus", "id": id}));
    Ok(())
}

fn listen(call: &mut Call, desktop: &mut Desktop, class: Class, event: &'static str) -> Result<()> {
    call.widget(desktop, class)?.listen(event, call.action()?, call.flag());
    Ok(())
}

fn get_bounds(call: &mut Call) -> Result<Value> {
    let link = call.link()?;
    let id = call.widget(&mut link.lock(), Class::ANY)?.id;
    ask(call, "bounds", json!({"do": "bounds", "id": id}))
}

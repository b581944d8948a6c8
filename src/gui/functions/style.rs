//! How any widget looks: size, colours, font, border, cursor, icon and tool tip.

use serde_json::json;

use super::ask;
use crate::gui::call::Call;
use crate::gui::model::{Class, Desktop, Kind};
use crate::lisp::{Result, Value};

const CURSORS: &[&str] = &[
    "default",
    "crosshair",
    "text",
    "wait",
    "hand",
    "move",
    "n-resize",
    "s-resize",
    "w-resize",
    "e-resize",
    "nw-resize",
    "ne-resize",
    "sw-resize",
    "se-resize",
];

family! {
    edits {
        "enable" => |call, desktop| set_disabled(call, desktop, false),
        "disable" => |call, desktop| set_disabled(call, desktop, true),
        "set-size" => set_size,
        "set-color" => |call, desktop| set_color(call, desktop, Class::ANY, "background"),
        "set-background" => |call, desktop| set_color(call, desktop, Class::ANY, "background"),
        "set-foreground" => |call, desktop| set_color(call, desktop, Class::ANY, "foreground"),
        "set-caret-color" => |call, desktop| set_color(call, desktop, Class::TEXT, "caretColor"),
        "set-selection-color" => |call, desktop| set_color(call, desktop, Class::ANY, "selectionColor"),
        "set-font" => set_font,
        "set-bevel-border" => set_bevel_border,
        "set-titled-border" => set_titled_border,
        "set-cursor" => set_cursor,
        "set-tool-tip" => set_tool_tip,
        "set-icon" => set_icon,
        "set-pressed-icon" => set_pressed_icon,
    }
    others {
        "get-font-metrics" => get_font_metrics,
    }
}

fn set_disabled(call: &mut Call, desktop: &mut Desktop, is_disabled: bool) -> Result<()> {
    while call.peek().is_some() {
        call.widget(desktop, Class::ANY)?.set("disabled", is_disabled);
    }
    Ok(())
}

fn set_size(call: &mut Call, desktop: &mut Desktop) -> Result<()> {
    call.widget(desktop, Class::ANY)?.set("size", [call.int()?, call.int()?]);
    Ok(())
}

fn set_color(
    call: &mut Call,
    desktop: &mut Desktop,
    class: Class,
    part: &'static str,
) -> Result<()> {
    call.widget(desktop, class)?.set(part, call.color()?);
    Ok(())
}

fn set_font(call: &mut Call, desktop: &mut Desktop) -> Result<()> {
    let widget = call.widget(desktop, Class::ANY)?;
    let (family, size) = (call.text()?, call.natural()?);
    let style = call.all(Call::text_or_empty)?.concat().to_lowercase();
    let (bold, italic) = (style.contains("bold"), style.contains("italic"));
    widget.set("font", json!({"family": family, "size": size, "bold": bold, "italic": italic}));
    Ok(())
}

fn get_font_metrics(call: &mut Call) -> Result<Value> {
    let link = call.link()?;
    let id = call.widget(&mut link.lock(), Class::ANY)?.id;
    let text = call.text()?;
    ask(call, "font-metrics", json!({"do": "font-metrics", "id": id, "text": text}))
}

fn set_bevel_border(call: &mut Call, desktop: &mut Desktop) -> Result<()> {
    let widget = call.widget(desktop, Class::ANY)?;
    widget.set("border", json!({"style": call.option(&["lowered", "raised"])}));
    Ok(())
}

fn set_titled_border(call: &mut Call, desktop: &mut Desktop) -> Result<()> {
    let widget = call.widget(desktop, Class::ANY)?;
    widget.set("border", json!({"style": "titled", "title": call.text()?}));
    Ok(())
}

fn set_cursor(call: &mut Call, desktop: &mut Desktop) -> Result<()> {
    call.widget(desktop, Class::ANY)?.set("cursor", call.option(CURSORS));
    Ok(())
}

fn set_tool_tip(call: &mut Call, desktop: &mut Desktop) -> Result<()> {
    call.widget(desktop, Class::ANY)?.set("toolTip", call.text()?);
    Ok(())
}

fn set_icon(call: &mut Call, desktop: &mut Desktop) -> Result<()> {
    let id = call.widget(desktop, Class::ILLUSTRATED)?.id;
    let icon = call.image(desktop)?;
    match desktop.get(id) {
        Some(pane) if pane.kind == Kind::TabbedPane => {
            let index = call.index("tab", pane.children.len())?;
            pane.children[index].icon = Some(icon);
        }
        widget => _ = widget.map(|widget| widget.set("icon", icon)),
    }
    Ok(())
}

fn set_pressed_icon(call: &mut Call, desktop: &mut Desktop) -> Result<()> {
    let id = call.widget(desktop, Class::BUTTON)?.id;
    let icon = call.image(desktop)?;
    desktop.get(id).map(|button| button.set("pressedIcon", icon));
    Ok(())
}

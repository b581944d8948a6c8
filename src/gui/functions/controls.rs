//! Buttons, labels, sliders and progress bars.

use crate::gui::call::Call;
use crate::gui::model::{Class, Desktop, Kind, Widget};
use crate::lisp::Result;

const ALIGNMENTS: &[&str] = &["center", "left", "right", "leading", "trailing", "top", "bottom"];

family! {
    edits {
        "button" => button,
        "image-button" => image_button,
        "toggle-button" => |call, desktop| toggle(call, desktop, Kind::ToggleButton),
        "check-box" => |call, desktop| toggle(call, desktop, Kind::CheckBox),
        "radio-button" => |call, desktop| toggle(call, desktop, Kind::RadioButton),
        "set-selected" => set_selected,
        "label" => label,
        "image-label" => image_label,
        "slider" => slider,
        "progress-bar" => progress_bar,
        "set-value" => set_value,
    }
    others {}
}

fn button(call: &mut Call, desktop: &mut Desktop) -> Result<()> {
    call.create(desktop, Kind::Button)?.set("text", call.text_or_empty()?).set("size", call.pair());
    Ok(())
}

fn image_button(call: &mut Call, desktop: &mut Desktop) -> Result<()> {
    let (name, action, icon) = (call.name()?, call.action()?, call.image(desktop)?);
    let pressed = if call.is_at_number() { None } else { call.maybe(|call| call.image(desktop))? };
    let button = desktop.create(Kind::ImageButton, Some(name));
    button.set("icon", icon).set("pressedIcon", pressed).set("size", call.pair()).action = action;
    Ok(())
}

pub(super) fn toggle(call: &mut Call, desktop: &mut Desktop, kind: Kind) -> Result<()> {
    call.create(desktop, kind)?.set("text", call.text_or_empty()?).set("selected", call.flag());
    Ok(())
}

fn set_selected(call: &mut Call, desktop: &mut Desktop) -> Result<()> {
    loop {
        call.widget(desktop, Class::TOGGLE)?.set("selected", call.flag());
        if call.peek().is_none() {
            return Ok(());
        }
    }
}

fn label(call: &mut Call, desktop: &mut Desktop) -> Result<()> {
    let label = call.create(desktop, Kind::Label)?.set("text", call.text()?);
    label.set("align", call.option(ALIGNMENTS)).set("size", call.pair());
    Ok(())
}

fn image_label(call: &mut Call, desktop: &mut Desktop) -> Result<()> {
    let (name, icon, align) = (call.name()?, call.image(desktop)?, call.option(ALIGNMENTS));
    desktop.create(Kind::Label, Some(name)).set("icon", icon).set("align", align);
    Ok(())
}

fn slider(call: &mut Call, desktop: &mut Desktop) -> Result<()> {
    let slider = call.create(desktop, Kind::Slider)?;
    slider.set("orientation", call.option(&["horizontal", "vertical"]));
    range(call, slider)
}

fn progress_bar(call: &mut Call, desktop: &mut Desktop) -> Result<()> {
    let bar = call.create(desktop, Kind::ProgressBar)?;
    range(call, bar)
}

fn range(call: &mut Call, widget: &mut Widget) -> Result<()> {
    let (min, max) = (call.int()?, call.int()?);
    if min > max {
        return Err(call.fail(format!("the minimum {min} is above the maximum {max}")));
    }
    widget.set("min", min).set("max", max).set("value", call.int_or(min)?.clamp(min, max));
    Ok(())
}

fn set_value(call: &mut Call, desktop: &mut Desktop) -> Result<()> {
    let widget = call.widget(desktop, Class::RANGE)?;
    let [min, max] = ["min", "max"].map(|limit| widget.get(limit).as_i64().unwrap_or(0));
    widget.set("value", i64::from(call.int()?).min(max).max(min));
    Ok(())
}

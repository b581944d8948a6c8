//! Message, confirm, colour and file dialogs.

use crate::gui::call::Call;
use crate::gui::model::{Chooser, Class, Desktop, Id, Kind, Widget};
use crate::lisp::Result;

family! {
    edits {
        "confirm-dialog" => confirm_dialog,
        "color-dialog" => color_dialog,
        "open-file-dialog" => |call, desktop| file_dialog(call, desktop, false),
        "save-file-dialog" => |call, desktop| file_dialog(call, desktop, true),
    }
    others {
        "message-dialog" => message_dialog,
    }
}

/// The widget that a prompt shows over, and whose id its handler gets.
struct Owner {
    id: Id,
    name: String,
}

impl Owner {
    fn read(call: &mut Call, desktop: &mut Desktop) -> Result<Self> {
        let widget = call.widget(desktop, Class::ANY)?;
        Ok(Self { id: widget.id, name: widget.name.clone() })
    }

    /// Comes after all arguments are read, so that a wrong one leaves nothing showing.
    fn open<'d>(self, desktop: &'d mut Desktop, purpose: &str, title: &str) -> &'d mut Widget {
        let prompt = desktop.create(Kind::Prompt, None);
        prompt.name = self.name;
        prompt.set("prompt", purpose).set("text", title).set("owner", self.id).set("modal", true)
    }
}

fn message_dialog(call: &mut Call) -> Result<()> {
    let link = call.link()?;
    let id = link.change(|desktop| -> Result<Id> {
        let (owner, title, message) = (Owner::read(call, desktop)?, call.text()?, call.text()?);
        let tone = call.option(&["plain", "error", "information", "warning", "question"]);
        let icon = call.maybe(|call| call.image(desktop))?;
        let prompt = owner.open(desktop, "message", &title);
        Ok(prompt.set("message", message).set("tone", tone).set("icon", icon).id)
    })?;
    link.wait_for_page(call.lisp, |desktop| (!desktop.exists(id)).then_some(()))
}

fn confirm_dialog(call: &mut Call, desktop: &mut Desktop) -> Result<()> {
    let (owner, action) = (Owner::read(call, desktop)?, call.action()?);
    let (title, message) = (call.text()?, call.text()?);
    let can_cancel = call.option(&["yes-no", "yes-no-cancel"]) == "yes-no-cancel";
    let prompt = owner.open(desktop, "confirm", &title);
    prompt.set("message", message).set("tone", "question").set("canCancel", can_cancel);
    prompt.action = action;
    Ok(())
}

fn color_dialog(call: &mut Call, desktop: &mut Desktop) -> Result<()> {
    let (owner, action) = (Owner::read(call, desktop)?, call.action()?);
    let (title, color) = (call.text()?, call.color()?);
    owner.open(desktop, "color", &title).set("color", color).action = action;
    Ok(())
}

fn file_dialog(call: &mut Call, desktop: &mut Desktop, is_saving: bool) -> Result<()> {
    let (owner, action) = (Owner::read(call, desktop)?, call.action()?);
    let folder = call.maybe(Call::bytes)?.filter(|folder| !folder.is_empty());
    let folder = call.lisp.path(folder.as_deref().unwrap_or(b"."));
    let file = if is_saving { call.text_or_empty()? } else { String::new() };
    let (mask, description) = (call.text_or_empty()?, call.maybe(Call::text)?);
    let chooser = Chooser::new(is_saving, &folder, &mask);
    let prompt = owner.open(desktop, chooser.operation(), if is_saving { "Save" } else { "Open" });
    prompt.set("file", file).set("message", description.unwrap_or(mask));
    prompt.set("listing", chooser.listing());
    (prompt.action, prompt.chooser) = (action, Some(chooser));
    Ok(())
}

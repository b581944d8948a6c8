//! Panels and panes, their layouts, and putting widgets into them.

use serde_json::json;

use crate::gui::call::Call;
use crate::gui::model::{Child, Class, Desktop, Id, Kind};
use crate::lisp::Result;

const ZONES: &[&str] = &["center", "north", "south", "west", "east"];

family! {
    edits {
        "panel" => panel,
        "split-pane" => split_pane,
        "scroll-pane" => scroll_pane,
        "tabbed-pane" => tabbed_pane,
        "insert-tab" => insert_tab,
        "remove-tab" => remove_tab,
        "tool-bar" => tool_bar,
        "add-separator" => add_separator,
        "add-to" => add_to,
        "remove-from" => remove_from,
        "set-flow-layout" => set_flow_layout,
        "set-grid-layout" => set_grid_layout,
        "set-border-layout" => set_border_layout,
        // The page lays a container out whenever it changes.
        "layout" => |call, desktop| call.widget(desktop, Class::ANY).map(drop),
    }
    others {}
}

/// The next argument as a child of `container`.
pub(super) fn child(
    call: &mut Call,
    desktop: &mut Desktop,
    container: Id,
    class: Class,
) -> Result<Child> {
    let widget = call.widget(desktop, class)?;
    let (id, name) = (widget.id, widget.name.clone());
    if desktop.encloses(id, container) {
        return Err(call.fail(format!("{name} would contain itself")));
    }
    Ok(Child { id, ..Child::default() })
}

fn panel(call: &mut Call, desktop: &mut Desktop) -> Result<()> {
    call.create(desktop, Kind::Panel)?.set("size", call.pair());
    Ok(())
}

fn split_pane(call: &mut Call, desktop: &mut Desktop) -> Result<()> {
    let pane = call.create(desktop, Kind::SplitPane)?;
    pane.set("orientation", call.option(&["horizontal", "vertical"]));
    for share in ["weight", "location"] {
        pane.set(share, call.maybe(Call::float)?.map(|share| share.clamp(0.0, 1.0)));
    }
    pane.set("divider", call.maybe(Call::natural)?);
    Ok(())
}

fn scroll_pane(call: &mut Call, desktop: &mut Desktop) -> Result<()> {
    let pane = call.create(desktop, Kind::ScrollPane)?.id;
    let content = child(call, desktop, pane, Class::COMPONENT)?;
    desktop.attach(pane, Child { zone: Some("center"), ..content }, None);
    let size = call.pair();
    desktop.get(pane).map(|pane| pane.set("size", size));
    for zone in ["columns", "rows", "corner"] {
        if let Some(header) = call.maybe(|call| child(call, desktop, pane, Class::COMPONENT))? {
            desktop.attach(pane, Child { zone: Some(zone), ..header }, None);
        }
    }
    Ok(())
}

fn tabbed_pane(call: &mut Call, desktop: &mut Desktop) -> Result<()> {
    let pane = call.create(desktop, Kind::TabbedPane)?;
    let pane = pane.set("orientation", call.option(&["top", "bottom", "left", "right"])).id;
    while call.peek().is_some() {
        let tab = child(call, desktop, pane, Class::COMPONENT)?;
        desktop.attach(pane, Child { title: call.text_or_empty()?, ..tab }, None);
    }
    Ok(())
}

fn insert_tab(call: &mut Call, desktop: &mut Desktop) -> Result<()> {
    let pane = call.widget(desktop, Class::TABBED)?;
    let pane = pane.set("tab", pane.current_tab().map(|index| pane.children[index].id)).id;
    let tab = child(call, desktop, pane, Class::COMPONENT)?;
    let (title, index) = (call.text_or_empty()?, call.maybe(Call::natural)?);
    let icon = call.maybe(|call| call.image(desktop))?;
    desktop.attach(pane, Child { title, icon, ..tab }, index);
    Ok(())
}

fn remove_tab(call: &mut Call, desktop: &mut Desktop) -> Result<()> {
    let pane = call.widget(desktop, Class::TABBED)?;
    let index = call.maybe(|call| call.index("tab", pane.children.len()))?.unwrap_or(0);
    let tab = pane.children.get(index).ok_or_else(|| call.fail("there is no tab 0"))?.id;
    let (pane, moves_selection) = (pane.id, pane.current_tab() >= Some(index));
    desktop.detach(tab);
    if moves_selection {
        desktop.fire_tab(pane);
    }
    Ok(())
}

/// The id names a new tool bar, or a window that is to have one above its contents.
fn tool_bar(call: &mut Call, desktop: &mut Desktop) -> Result<()> {
    let name = call.name()?;
    let host = desktop.named(&name).filter(|it| Class::WINDOW.includes(it.kind)).map(|it| it.id);
    let (floats, gaps) = (call.flag(), call.pair().unwrap_or([4, 4]));
    let bar = desktop.create(Kind::ToolBar, host.is_none().then_some(name));
    bar.set("floatable", floats)
        .set("layout", json!({"type": "flow", "align": "left", "gaps": gaps}));
    let id = bar.id;
    if let Some(host) = host {
        desktop.attach(host, Child { id, zone: Some("tools"), ..Child::default() }, None);
    }
    Ok(())
}

fn own_tool_bar(desktop: &mut Desktop, window: Id) -> Option<Id> {
    let bar = desktop.get(window)?.children.iter().find(|child| child.zone == Some("tools"));
    bar.map(|bar| bar.id)
}

fn add_separator(call: &mut Call, desktop: &mut Desktop) -> Result<()> {
    let container = call.widget(desktop, Class::SEPARABLE)?.id;
    let container = own_tool_bar(desktop, container).unwrap_or(container);
    let id = desktop.create(Kind::Separator, None).id;
    desktop.attach(container, Child { id, ..Child::default() }, None);
    Ok(())
}

fn add_to(call: &mut Call, desktop: &mut Desktop) -> Result<()> {
    let container = call.widget(desktop, Class::CONTAINER)?;
    let (id, kind) = (container.id, container.kind);
    let is_bordered = container.get("layout")["type"] == "border";
    let class = if Class::MENU.includes(kind) { Class::MENU_ENTRY } else { Class::COMPONENT };
    let tool_bar = own_tool_bar(desktop, id);
    while call.peek().is_some() {
        let mut child = child(call, desktop, id, class)?;
        let zone = call.word_ahead(ZONES).map(|_| call.word(ZONES)).transpose()?;
        let is_button = desktop.get(child.id).is_some_and(|it| Class::BUTTON.includes(it.kind));
        match tool_bar {
            Some(tool_bar) if is_button && zone.is_none() => desktop.attach(tool_bar, child, None),
            _ => {
                child.zone = zone.or((is_bordered || kind == Kind::ScrollPane).then_some("center"));
                desktop.attach(id, child, None);
            }
        }
    }
    Ok(())
}

fn remove_from(call: &mut Call, desktop: &mut Desktop) -> Result<()> {
    let container = call.widget(desktop, Class::CONTAINER)?.id;
    for id in call.all(|call| Ok(call.widget(desktop, Class::ANY)?.id))? {
        if id != container && desktop.encloses(container, id) {
            desktop.detach(id);
        }
    }
    Ok(())
}

fn set_flow_layout(call: &mut Call, desktop: &mut Desktop) -> Result<()> {
    let container = call.widget(desktop, Class::LAID_OUT)?;
    let align = call.option(&["center", "left", "right", "leading", "trailing"]);
    let gaps = [call.int_or(5)?, call.int_or(5)?];
    container.set("layout", json!({"type": "flow", "align": align, "gaps": gaps}));
    Ok(())
}

fn set_grid_layout(call: &mut Call, desktop: &mut Desktop) -> Result<()> {
    let container = call.widget(desktop, Class::LAID_OUT)?;
    let (rows, columns) = (call.natural()?, call.natural()?);
    if rows == 0 && columns == 0 {
        return Err(call.fail("rows and columns cannot both be 0"));
    }
    let gaps = [call.int_or(0)?, call.int_or(0)?];
    container
        .set("layout", json!({"type": "grid", "rows": rows, "columns": columns, "gaps": gaps}));
    Ok(())
}

fn set_border_layout(call: &mut Call, desktop: &mut Desktop) -> Result<()> {
    let container = call.widget(desktop, Class::LAID_OUT)?;
    container.set("layout", json!({"type": "border", "gaps": [call.int_or(0)?, call.int_or(0)?]}));
    Ok(())
}

//! Text fields, areas and panes.

use std::sync::Arc;

use serde_json::json;

use crate::gui::call::Call;
use crate::gui::model::{Class, Desktop, Document, Kind, Widget, decoded, encoded};
use crate::gui::shell::{self, Shell};
use crate::lisp::{Result, Sym, Value, flag};

/// A text area's height below this cannot be meant in pixels, so it counts lines.
const LINE_PIXELS: i32 = 20;

/// A text pane's tab size up to this cannot be meant in points, so it counts columns.
const CHARACTER_POINTS: usize = 8;

family! {
    edits {
        "text-field" => text_field,
        "text-area" => text_area,
        "text-pane" => text_pane,
        "set-text" => set_text,
        "get-text" => get_text,
        "get-selected-text" => get_selected_text,
        "clear-text" => clear_text,
        "append-text" => append_text,
        "insert-text" => insert_text,
        "select-text" => |call, desktop| at_caret(call, desktop, select_text),
        "set-caret" => |call, desktop| at_caret(call, desktop, set_caret),
        "goto-text" => |call, desktop| at_caret(call, desktop, goto_text),
        "undo-text" => |call, desktop| at_caret(call, desktop, undo_text),
        "redo-text" => |call, desktop| at_caret(call, desktop, redo_text),
        "undo-enable" => undo_enable,
        "get-text-position" => get_text_position,
        "find-text" => find_text,
        "copy-text" => |call, desktop| copy_text(call, desktop, false),
        "cut-text" => |call, desktop| copy_text(call, desktop, true),
        "set-editable" => set_editable,
        "set-echo-char" => set_echo_char,
        "set-tab-size" => set_tab_size,
        "set-syntax" => set_syntax,
        "set-syntax-colors" => set_syntax_colors,
        "run-shell" => run_shell,
        "eval-shell" => eval_shell,
        "destroy-shell" => destroy_shell,
    }
    others {
        "paste-text" => paste_text,
        "load-text" => load_text,
        "save-text" => save_text,
    }
}

fn document<'d>(call: &mut Call, desktop: &'d mut Desktop) -> Result<&'d mut Document> {
    Ok(&mut call.widget(desktop, Class::TEXT)?.document)
}

fn text_field(call: &mut Call, desktop: &mut Desktop) -> Result<()> {
    let field = call.create(desktop, Kind::TextField)?;
    if call.is_at_number() {
        field.set("columns", call.natural()?);
    }
    field.set("covered", !call.text_or_empty()?.is_empty());
    Ok(())
}

fn text_area(call: &mut Call, desktop: &mut Desktop) -> Result<()> {
    let area = call.create(desktop, Kind::TextArea)?;
    match call.pair() {
        Some([columns, rows]) if (1..LINE_PIXELS).contains(&rows) => {
            area.set("columns", columns).set("rows", rows)
        }
        size => area.set("size", size),
    };
    Ok(())
}

fn text_pane(call: &mut Call, desktop: &mut Desktop) -> Result<()> {
    let (name, action) = (call.name()?, call.action()?);
    let kind = match call.option(&["text/plain", "text/html"]) {
        "text/html" => Kind::HtmlPane,
        _ => Kind::TextPane,
    };
    desktop.create(kind, Some(name)).set("size", call.pair()).action = action;
    Ok(())
}

fn put_text(widget: &mut Widget, text: &str) {
    if Class::TEXT.includes(widget.kind) {
        widget.document.set_text(text);
    } else {
        widget.set("text", text);
    }
}

fn set_text(call: &mut Call, desktop: &mut Desktop) -> Result<()> {
    let (widget, text) = (call.widget(desktop, Class::CAPTIONED)?, call.text()?);
    if widget.kind == Kind::TabbedPane {
        let index = call.index("tab", widget.children.len())?;
        widget.children[index].title = text;
    } else {
        put_text(widget, &text);
    }
    Ok(())
}

fn clear_text(call: &mut Call, desktop: &mut Desktop) -> Result<()> {
    put_text(call.widget(desktop, Class::CAPTIONED)?, "");
    Ok(())
}

/// Hands text to the handler that the next argument names, or else returns it.
fn deliver(call: &mut Call, desktop: &mut Desktop, name: &str, text: String) -> Result<Value> {
    let Some(handler) = call.action()? else { return Ok(call.remember("text", text)) };
    let arguments = if text.is_empty() { json!([name]) } else { json!([name, encoded(text)]) };
    desktop.fire(Some(handler), arguments);
    Ok(Value::TRUE)
}

fn get_text(call: &mut Call, desktop: &mut Desktop) -> Result<Value> {
    let widget = call.widget(desktop, Class::CAPTIONED)?;
    let text = match widget.selection() {
        _ if Class::TEXT.includes(widget.kind) => widget.document.text(),
        Some(index) => widget.items.get(index).cloned().unwrap_or_default(),
        None => widget.get("text").as_str().unwrap_or_default().to_owned(),
    };
    let name = widget.name.clone();
    deliver(call, desktop, &name, text)
}

fn get_selected_text(call: &mut Call, desktop: &mut Desktop) -> Result<Value> {
    let widget = call.widget(desktop, Class::TEXT)?;
    let (name, text) = (widget.name.clone(), widget.document.selected_text());
    deliver(call, desktop, &name, text)
}

fn append_text(call: &mut Call, desktop: &mut Desktop) -> Result<()> {
    document(call, desktop)?.append(&call.text()?);
    Ok(())
}

fn insert_text(call: &mut Call, desktop: &mut Desktop) -> Result<()> {
    let (document, text, at) = (document(call, desktop)?, call.text()?, call.natural()?);
    document.replace(at..at, &text);
    Ok(())
}

/// Does something that moves the caret, of which a text pane's handler is told.
fn at_caret(
    call: &mut Call,
    desktop: &mut Desktop,
    work: fn(&mut Call, &mut Document) -> Result<()>,
) -> Result<()> {
    let widget = call.widget(desktop, Class::TEXT)?;
    let (id, before) = (widget.id, widget.document.summary());
    work(call, &mut widget.document)?;
    desktop.fire_if_changed(id, before);
    Ok(())
}

fn select_text(call: &mut Call, document: &mut Document) -> Result<()> {
    document.select(call.natural()?, call.maybe(Call::natural)?.unwrap_or(usize::MAX));
    Ok(())
}

fn set_caret(call: &mut Call, document: &mut Document) -> Result<()> {
    call.natural().map(|at| document.select(at, at))
}

fn goto_text(call: &mut Call, document: &mut Document) -> Result<()> {
    document.go_to(call.natural()?, call.natural()?);
    Ok(())
}

fn undo_text(_: &mut Call, document: &mut Document) -> Result<()> {
    document.undo();
    Ok(())
}

fn redo_text(_: &mut Call, document: &mut Document) -> Result<()> {
    document.redo();
    Ok(())
}

fn undo_enable(call: &mut Call, desktop: &mut Desktop) -> Result<()> {
    document(call, desktop)?.enable_undo(call.flag());
    Ok(())
}

fn get_text_position(call: &mut Call, desktop: &mut Desktop) -> Result<Value> {
    let position = document(call, desktop)?.line_and_column();
    Ok(call.remember("text-position", Value::list(position.map(Value::from))))
}

fn find_text(call: &mut Call, desktop: &mut Desktop) -> Result<()> {
    const DIRECTIONS: &[&str] = &["next", "previous"];
    let (widget, text) = (call.widget(desktop, Class::TEXT)?, call.text()?);
    let handler = if call.word_ahead(DIRECTIONS).is_some() { None } else { call.action()? };
    let (id, before) = (widget.id, widget.document.summary());
    let found = widget.document.find(&text, call.option(DIRECTIONS) == "previous");
    let arguments = json!([widget.name, found.map_or(-1, |position| position as i64)]);
    desktop.fire_if_changed(id, before);
    desktop.fire(handler, arguments);
    Ok(())
}

fn copy_text(call: &mut Call, desktop: &mut Desktop, cuts: bool) -> Result<()> {
    let widget = call.widget(desktop, Class::TEXT)?;
    let (id, before, text) =
        (widget.id, widget.document.summary(), widget.document.selected_text());
    if text.is_empty() || *widget.get("covered") == true {
        return Ok(());
    }
    if cuts {
        widget.document.replace_selection("");
    }
    desktop.fire_if_changed(id, before);
    desktop.command(json!({"do": "copy", "text": text}));
    desktop.clipboard = text;
    Ok(())
}

fn paste_text(call: &mut Call) -> Result<()> {
    let link = call.link()?;
    let id = call.widget(&mut link.lock(), Class::TEXT)?.id;
    let mut text = call.maybe(Call::text)?;
    if text.is_none() && link.lock().is_connected {
        text = link.ask(call.lisp, json!({"do": "clipboard"}))?.as_str().map(str::to_owned);
    }
    link.change(|desktop| {
        let text = text.unwrap_or_else(|| desktop.clipboard.clone());
        if let Some(Widget { document, .. }) = desktop.get(id) {
            let before = document.summary();
            document.replace_selection(&text);
            desktop.fire_if_changed(id, before);
        }
    });
    Ok(())
}

fn load_text(call: &mut Call) -> Result<()> {
    let link = call.link()?;
    let (id, file) = (call.widget(&mut link.lock(), Class::TEXT)?.id, call.bytes()?);
    let bytes = call.lisp.read_file(&file)?;
    let bytes = bytes.ok_or_else(|| call.fail(format!("cannot read {}", file.lossy())))?;
    let text = decoded(&bytes, call.session().latin1_files);
    link.change(|desktop| {
        if let Some(widget) = desktop.get(id) {
            widget.show_file(&call.lisp.path(&file), &text);
        }
    });
    Ok(())
}

fn save_text(call: &mut Call) -> Result<()> {
    let link = call.link()?;
    let text = document(call, &mut link.lock())?.text();
    let bytes = match call.session().latin1_files {
        true => text.chars().map(|character| u8::try_from(character).unwrap_or(b'?')).collect(),
        false => text.into_bytes(),
    };
    let file = call.bytes()?;
    call.write_file(&file, &bytes)
}

fn set_editable(call: &mut Call, desktop: &mut Desktop) -> Result<()> {
    call.widget(desktop, Class::EDITABLE)?.set("readOnly", !call.flag());
    Ok(())
}

fn set_echo_char(call: &mut Call, desktop: &mut Desktop) -> Result<()> {
    call.widget(desktop, Class::TEXT_FIELD)?.set("covered", !call.text_or_empty()?.is_empty());
    Ok(())
}

fn set_tab_size(call: &mut Call, desktop: &mut Desktop) -> Result<()> {
    let (widget, size) = (call.widget(desktop, Class::TEXT)?, call.natural()?);
    let is_in_points = widget.kind == Kind::TextPane && size > CHARACTER_POINTS;
    widget.set("tabSize", format!("{size}{}", if is_in_points { "px" } else { "" }));
    Ok(())
}

fn set_syntax(call: &mut Call, desktop: &mut Desktop) -> Result<()> {
    let pane = call.widget(desktop, Class::TEXT_LINES)?;
    let syntax = match call.peek() {
        Some(Value::True(_)) => Some("lsp"),
        _ => call.maybe(|call| call.word(&["lsp", "c", "cpp", "java", "php", "nil"]))?,
    };
    pane.set("syntax", syntax.filter(|syntax| *syntax != "nil"));
    if syntax == Some("lsp") {
        let symbols = &call.lisp.symbols;
        let built_in =
            symbols.unordered_members(Sym::MAIN).filter(|it| symbols.has(*it, flag::BUILTIN));
        let names: Vec<_> = built_in.map(|it| String::from_utf8_lossy(symbols.name(it))).collect();
        pane.set("keywords", names);
    }
    Ok(())
}

fn set_syntax_colors(call: &mut Call, desktop: &mut Desktop) -> Result<()> {
    let parts = ["comment", "keyword", "string", "number", "quoted", "parenthesis"];
    let colors = parts.into_iter().map(|part| Ok((part, json!(call.color_list()?))));
    desktop.set_syntax_colors(colors.collect::<Result<_>>()?);
    Ok(())
}

fn run_shell(call: &mut Call, desktop: &mut Desktop) -> Result<()> {
    let area = call.widget(desktop, Class::TEXT_LINES)?;
    let (id, line) = (area.id, call.text()?);
    let is_one_path = line.contains('/') && call.lisp.path(line.as_bytes()).is_file();
    let mut words = if is_one_path { vec![line.clone()] } else { shell::words(&line) };
    words.extend(shell::words(&call.all(Call::text_or_empty)?.join(" ")));
    let (program, arguments) =
        words.split_first().ok_or_else(|| call.fail("the command is empty"))?;
    let mut command = call.lisp.command(program);
    command.args(arguments);
    let link = Arc::downgrade(&call.link()?);
    let shell = Shell::start(command, move |output| {
        if let Some(link) = link.upgrade() {
            link.change(|desktop| desktop.get(id).map(|area| area.document.show_output(output)));
        }
    });
    let shell = shell.map_err(|error| call.fail(format!("cannot run {program}: {error}")))?;
    area.set("shell", true).document.append("");
    desktop.shells.insert(id, shell);
    Ok(())
}

fn eval_shell(call: &mut Call, desktop: &mut Desktop) -> Result<()> {
    let id = call.widget(desktop, Class::TEXT_LINES)?.id;
    desktop.shells.get(&id).ok_or_else(|| call.fail("it has no shell"))?.send_line(call.text()?);
    Ok(())
}

fn destroy_shell(call: &mut Call, desktop: &mut Desktop) -> Result<()> {
    let id = call.widget(desktop, Class::TEXT_LINES)?.set("shell", false).id;
    desktop.shells.remove(&id);
    Ok(())
}

//! The programs in `examples/gui`.

use super::{App, id};

const BLUE: [u8; 4] = [46, 112, 227, 255];
const BLANK: [u8; 4] = [0; 4];

#[test]
#[ignore = "needs Chromium"]
fn the_mixer_follows_its_sliders() {
    let mut app = App::example("mixer");
    app.shows(&id("Hex"), "innerText", "#2F6FE4");
    app.pose("mixer");
    let (thumb, beyond) = (app.point("Red", 42.0, 10.0), app.point("Red", 230.0, 10.0));
    app.drag(thumb, beyond);
    app.shows(&id("Hex"), "innerText", "#FF6FE4");
    app.press("Tab");
    app.press("Home");
    app.press("ArrowRight");
    app.shows(&id("GreenLevel"), "innerText", "1");
    app.shows_style(&id("Swatch"), "backgroundColor", "rgb(255, 1, 228)");
    app.reload();
    app.shows(&id("Hex"), "innerText", "#FF01E4");
    app.shows("[data-id=Red] input", "value", "255");
    app.click(".close");
    assert_eq!(app.program.exit_code(), Some(0));
    app.shows("#notice", "innerText", "The program has ended. You can close this tab.");
}

#[test]
#[ignore = "needs Chromium"]
fn the_gallery_shows_every_widget() {
    let mut app = App::example("gallery");
    let reports = |app: &mut App, event: &str| {
        app.shows(&id("Status"), "innerText.trim()", event);
    };
    app.click(&id("Large"));
    app.shows("[data-id=Small] input", "checked", false);
    app.click(&id("Volume"));
    app.shows("[data-id=Meter] [role=progressbar]", "ariaValueNow", "50");
    app.click(&id("Push"));
    reports(&mut app, r#"(MAIN:report "MAIN:Push")"#);
    app.shows("[data-id=Unavailable] button", "disabled", true);
    app.shows("[data-id=Password] input", "type", "password");
    app.shows(&id("Run"), "title", "Run");
    app.pose("gallery");
    for button in ["Message", "Confirm", "Colour", "Browse"] {
        app.click(&id(button));
        app.bounds(".prompt");
        app.pose(&format!("gallery-{button}"));
        app.press("Escape");
        app.wait_for("!document.querySelector('.prompt')");
    }
    app.click(&id("File"));
    app.click(&id("Recent"));
    app.pose("gallery-menu");
    app.click(&id("Notes"));
    reports(&mut app, r#"(MAIN:report "MAIN:Notes")"#);
    app.click("[role=tab]:nth-child(2)");
    app.click("[role=option]:nth-child(3)");
    app.shows("iframe", "contentDocument.querySelector('h2').innerText", "Danube");
    app.pose("gallery-list");
    app.click("[role=tab]:nth-child(3)");
    app.shows("[data-id=Icons] [data-id=web] img", "naturalWidth", 24);
    app.pose("gallery-icons");
    app.click(&id("File"));
    app.click(&id("Quit"));
    assert_eq!(app.program.exit_code(), Some(0));
}

#[test]
#[ignore = "needs Chromium"]
fn the_table_editor_edits_and_saves() {
    let mut app = App::example("table-editor");
    app.shows(&id("Total"), "innerText.trim()", "Total 56.50");
    let quantity = app.centre("[data-row='1'][data-column='1']");
    app.click_at(quantity, "left", 2);
    app.type_text("3\n");
    app.shows(&id("Total"), "innerText.trim()", "Total 104.50");
    app.pose("table-editor");
    app.click("[data-row='3'][data-column='0']");
    app.click(&id("Remove"));
    app.shows(&id("Total"), "innerText.trim()", "Total 98.50");
    app.click(&id("Add"));
    app.type_into("[data-row='3'][data-column='0']", "<b>Tape\n");
    app.click(&id("Save"));
    app.click(".prompt .primary");
    let rows = "Notebook, ruled\t4\t3.50\nFountain pen\t3\t24.00\nInk, blue-black\t2\t6.25\n<b>Tape\t1\t0.00\n";
    app.program.written("order.tsv", |file| file == rows.as_bytes());
}

#[test]
#[ignore = "needs Chromium"]
fn the_text_editor_finds_edits_and_saves() {
    const TEXT: &str = "[data-id=Text] textarea";
    let mut app = App::example("text-editor");
    app.shows(".ink .keyword", "innerText", "define");
    app.shows("[data-id=Shell] textarea", "value", "Type a shell command here.\n");
    app.type_into(&id("Shell"), "expr 6 + 36\n");
    app.shows("[data-id=Shell] textarea", "value.endsWith('expr 6 + 36\\n42\\n')", true);
    app.press("Control+f");
    app.shows("[data-id=Search] input", "matches(':focus')", true);
    app.type_text("sequence\n");
    app.shows(".backdrop .selection", "innerText", "sequence");
    app.shows(&id("Status"), "innerText.trim()", "Line 3, column 43");
    app.pose("text-editor");

    std::fs::write(app.program.path("note.lsp"), "(one)\r\n").unwrap();
    app.click(&id("OpenButton"));
    let entry = app.centre(".prompt [role=option]");
    app.click_at(entry, "left", 2);
    app.shows(TEXT, "value", "(one)\n");
    app.type_into(TEXT, "(twö)");
    app.shows(&id("Status"), "innerText.trim()", "Line 2, column 6");
    app.press("Control+z");
    app.shows(TEXT, "value", "(one)\n");
    app.shows(&id("Status"), "innerText.trim()", "Line 2, column 1");
    app.press("Control+Shift+Z");
    app.shows(TEXT, "value", "(one)\n(twö)");
    app.press("Control+s");
    app.program.written("note.lsp", |file| file == "(one)\n(twö)".as_bytes());
}

#[test]
#[ignore = "needs Chromium"]
fn the_drawing_program_draws_moves_and_exports() {
    let mut app = App::example("drawing");
    let drag = |app: &mut App, [x0, y0, x1, y1]: [f64; 4]| {
        let (from, to) = (app.point("Paper", x0, y0), app.point("Paper", x1, y1));
        app.drag(from, to);
    };
    drag(&mut app, [40.0, 40.0, 200.0, 140.0]);
    app.shows_pixel((50, 50), BLUE);
    app.click(&id("Move"));
    drag(&mut app, [60.0, 60.0, 160.0, 160.0]);
    app.shows_pixel((50, 50), BLANK);
    app.shows_pixel((150, 150), BLUE);
    app.click(&id("Colour"));
    app.click(".palette [title='#f97316']");
    app.click(".prompt .primary");
    app.shows_style(&id("Well"), "backgroundColor", "rgb(249, 115, 22)");
    app.click(&id("Ellipse"));
    drag(&mut app, [260.0, 60.0, 460.0, 200.0]);
    app.shows_pixel((360, 130), [249, 115, 22, 255]);
    let inside = app.point("Paper", 150.0, 200.0);
    app.click_at(inside, "right", 1);
    app.bounds(&id("Delete"));
    app.pose("drawing");
    app.click(&id("Delete"));
    app.shows_pixel((150, 150), BLANK);
    app.click(&id("Export"));
    app.click(".prompt .primary");
    let png = app.program.written("drawing.png", |file| file.ends_with(b"IEND\xAE\x42\x60\x82"));
    assert_eq!(png[16..20], 620_u32.to_be_bytes());
}

#[test]
#[ignore = "needs Chromium"]
fn each_frame_of_the_bouncing_balls_is_whole() {
    let mut app = App::example("bounce");
    app.bounds("canvas");
    app.eval(include_str!("count-fills.js"));
    app.wait_for("fillsPerFrame.filter(count => count === 500).length >= 30");
    app.wait_for("fillsPerFrame.slice(-25).every(count => count === 500)");
    app.pose("bounce");
}

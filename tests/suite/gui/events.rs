//! Each event, with its arguments.

use serde_json::json;

use super::{App, encoded, id};

#[test]
#[ignore = "needs Chromium"]
fn controls_report_their_values() {
    let mut app = App::of(
        r#"(gs:button 'Button 'show "b") (gs:image-button 'Image 'show "/local/run32.png")
           (gs:check-box 'Check 'show "c") (gs:radio-button 'Radio 'show "r" true)
           (gs:toggle-button 'Toggle 'show "t") (gs:slider 'Slider 'show "vertical" -5 5 0)
           (gs:combo-box 'Combo 'show "one" "twö") (gs:list-box 'List 'show '("a" "b" "c"))
           (gs:panel 'First 150 40) (gs:panel 'Second)
           (gs:tabbed-pane 'Tabs 'show "top" 'First "1st" 'Second "2nd")
           (gs:text-field 'Field 'show 10) (gs:button "plain" 'show "p")
           (gs:table 'Table 'show "x" "y") (gs:table-add-row 'Table "p" "q") (gs:table-add-row 'Table "r")
           (context 'Other) (gs:button 'Inner 'pressed "i") (define (pressed id) (println id " in " (context)))
           (context MAIN)
           (frame-of 'Button 'Image 'Check 'Radio 'Toggle 'Slider 'Combo 'List 'Tabs 'Field 'Table 'plain 'Other:Inner)"#,
    );
    for (name, event) in [
        ("Button", r#"("MAIN:Button")"#),
        ("Image", r#"("MAIN:Image")"#),
        ("plain", r#"("plain")"#),
        ("'Other:Inner'", "Other:Inner in Other"),
        ("Check", r#"("MAIN:Check" true)"#),
        ("Check", r#"("MAIN:Check" nil)"#),
        ("Radio", r#"("MAIN:Radio" nil)"#),
        ("Radio", r#"("MAIN:Radio" true)"#),
        ("Toggle", r#"("MAIN:Toggle" true)"#),
        ("Toggle", r#"("MAIN:Toggle" nil)"#),
    ] {
        app.click(&id(name));
        app.prints(event);
    }
    app.press("Tab");
    app.press("ArrowUp");
    app.prints(r#"("MAIN:Slider" 1)"#);
    app.press("Tab");
    app.press("ArrowDown");
    app.prints(&format!(r#"("MAIN:Combo" 1 "{}")"#, encoded("twö")));

    let second = app.centre("[data-id=List] [role=option]:nth-child(2)");
    app.click_at(second, "left", 2);
    app.prints(r#"("MAIN:List" 1 "Yg==" 1)"#);
    app.prints(r#"("MAIN:List" 1 "Yg==" 2)"#);
    app.press("ArrowDown");
    app.press("Enter");
    app.prints(r#"("MAIN:List" 2 "Yw==" 1)"#);

    app.press("Tab");
    app.press("ArrowRight");
    app.prints(&format!(r#"("MAIN:Tabs" "MAIN:Second" "{}" 1)"#, encoded("2nd")));
    app.type_into(&id("Field"), "\") (exit) é\n");
    app.prints(&format!(r#"("MAIN:Field" "{}")"#, encoded("\") (exit) é")));
    app.press("Escape");
    app.prints(r#"("MAIN:Field")"#);

    app.click("[data-row='0'][data-column='1']");
    app.prints(r#"("MAIN:Table" 0 1 "q")"#);
    app.press("ArrowDown");
    app.prints(r#"("MAIN:Table" 1 1 "")"#);
    app.type_text("new\n");
    app.prints(r#"("MAIN:Table" 1 1 "new")"#);
    app.type_text("dropped");
    app.press("Escape");
    assert_eq!(app.run("(gs:table-get 'Table)"), r#"(("p" "q") ("r" "new"))"#);

    app.reload();
    app.shows("[data-id=Combo] select", "value", "twö");
    app.shows("[data-id=List] [aria-selected]", "innerText", "c");
    app.shows("[role=tab][aria-selected=true]", "innerText", "2nd");
    app.shows("[data-id=Field] input", "value", "\") (exit) é");
    app.shows("[data-row='1'][data-column='1']", "innerText", "new");
}

#[test]
#[ignore = "needs Chromium"]
fn menus_work_by_mouse_keys_and_accelerators() {
    let mut app = App::of(
        r#"(gs:menu 'A "A") (gs:menu 'B "B") (gs:menu 'Sub "Sub") (gs:menu-popup 'Popup "P")
           (dolist (item '(One Off Deep Popped)) (gs:menu-item item 'show (term item)))
           (gs:menu-item-check 'Check 'show "Check")
           (gs:add-to 'A 'One 'Check) (gs:add-to 'B 'Off 'Sub) (gs:add-to 'Sub 'Deep) (gs:add-to 'Popup 'Popped)
           (gs:set-accelerator 'Off "control K") (gs:disable 'Off)
           (gs:set-accelerator 'Deep "alt shift X") (gs:set-accelerator 'One "typed a")
           (frame-of) (gs:menu-bar 'F 'A 'B)"#,
    );
    for (item, event) in [
        ("One", r#"("MAIN:One")"#),
        ("Check", r#"("MAIN:Check" true)"#),
        ("Check", r#"("MAIN:Check" nil)"#),
    ] {
        app.click(&id("A"));
        app.click(&id(item));
        app.prints(event);
    }
    for key in ["F10", "ArrowRight", "ArrowRight", "Enter"] {
        app.press(key);
    }
    app.prints(r#"("MAIN:Deep")"#);
    for key in ["Control+k", "a", "Alt+Shift+X"] {
        app.press(key);
    }
    app.prints(r#"("MAIN:One")"#);
    app.prints(r#"("MAIN:Deep")"#);
    app.run("(gs:show-popup 'Popup 'F 100 200)");
    assert_eq!(app.bounds(".menu-panel")[..2], [120.0, 220.0]);
    app.press("ArrowDown");
    app.press("Enter");
    app.prints(r#"("MAIN:Popped")"#);
}

#[test]
#[ignore = "needs Chromium"]
fn the_mouse_and_keys_report_as_awt_does() {
    let mut app = App::of(
        r#"(define (named name) (append (fn ()) (list (list println name " " '(args)))))
           (dolist (name '("clicked" "pressed" "released" "dragged" "moved" "wheel")) (set (sym name) (named name)))
           (gs:canvas 'C) (gs:set-size 'C 200 200) (gs:fill-rect 'box 10 10 50 50) (gs:fill-circle "dot" 30 30 5)
           (gs:mouse-clicked 'C 'clicked true) (gs:mouse-pressed 'C 'pressed true) (gs:mouse-released 'C 'released)
           (gs:mouse-dragged 'C 'dragged) (gs:mouse-moved 'C 'moved true) (gs:mouse-wheel 'C 'wheel)
           (gs:key-event 'C 'show) (gs:label 'L "label" "left" 100 40) (gs:mouse-event 'L 'show)
           (frame-of 'C 'L)"#,
    );
    let (on_both, on_none) = (app.point("C", 30.0, 30.0), app.point("C", 100.0, 120.0));
    app.click_at(on_both, "left", 2);
    app.prints(r#"moved (30 30 ("MAIN:box" "dot"))"#);
    for count in 1..=2 {
        app.prints(r#"pressed (30 30 1 16 ("MAIN:box" "dot"))"#);
        app.prints("released (30 30 1 16)");
        app.prints(&format!(r#"clicked (30 30 1 {count} 16 ("MAIN:box" "dot"))"#));
    }
    app.drag(on_none, on_both);
    for event in [
        "moved (100 120 ())",
        "pressed (100 120 1 16 ())",
        "dragged (30 30 1 16)",
        "released (30 30 1 16)",
    ] {
        app.prints(event);
    }
    let (x, y) = on_both;
    let wheel = json!({"type": "mouseWheel", "x": x, "y": y, "deltaX": 0, "deltaY": -240});
    app.call("Input.dispatchMouseEvent", wheel);
    app.prints("wheel (30 30 -2)");
    app.run("(gs:mouse-clicked 'C 'clicked) (gs:mouse-pressed 'C 'pressed) (gs:mouse-released 'C 'released true)
             (gs:mouse-moved 'C 'moved) (gs:get-screen)");
    app.mouse("mouseMoved", on_none, "none", 0);
    app.prints("moved (100 120)");
    for kind in ["mousePressed", "mouseReleased"] {
        let (x, y) = on_none;
        let with_shift = json!({"type": kind, "x": x, "y": y, "button": "right", "clickCount": 1, "modifiers": 8});
        app.call("Input.dispatchMouseEvent", with_shift);
    }
    for event in ["pressed (100 120 3 5)", "released (100 120 3 5 ())", "clicked (100 120 3 1 5)"] {
        app.prints(event);
    }

    for key in ["a", "Control+ArrowLeft"] {
        app.press(key);
    }
    for event in [
        r#""pressed" 65 0"#,
        r#""typed" 97 0"#,
        r#""released" 65 0"#,
        r#""pressed" 37 2"#,
        r#""released" 37 2"#,
    ] {
        app.prints(&format!(r#"("MAIN:C" {event})"#));
    }
    let on_label = app.point("L", 7.0, 9.0);
    app.click_at(on_label, "left", 1);
    for what in ["pressed", "released", "clicked"] {
        app.prints(&format!(r#"("MAIN:L" "{what}" 7 9 1 1 16)"#));
    }
}

#[test]
#[ignore = "needs Chromium"]
fn windows_report_moving_resizing_and_closing() {
    let mut app = App::of(
        r#"(frame-of) (gs:window-moved 'F 'show) (gs:window-resized 'F 'show) (gs:window-closed 'F 'show)
           (gs:dialog 'D 'F "Modal" 200 100 nil true) (gs:window-closed 'D 'show)"#,
    );
    app.bounds(&id("F"));
    app.drag((200.0, 34.0), (230.0, 74.0));
    app.prints(r#"("MAIN:F" 50 60)"#);
    app.drag((752.0, 562.0), (652.0, 462.0));
    app.prints(r#"("MAIN:F" 600 400)"#);
    app.click("[data-id=F] .title-bar");
    app.press("Shift+ArrowDown");
    app.prints(r#"("MAIN:F" 600 410)"#);
    app.reload();
    assert_eq!(app.bounds(&id("F")), [50.0, 60.0, 600.0, 410.0]);

    app.run("(gs:set-visible 'D true)");
    assert_eq!(app.bounds(&id("D")), [250.0, 215.0, 200.0, 100.0]);
    app.click("[data-id=F] .close");
    app.click("[data-id=D] .close");
    app.prints(r#"("MAIN:D")"#);
    app.shows(&id("F"), "inert", false);
    app.click("[data-id=F] .close");
    app.prints(r#"("MAIN:F")"#);
    app.run_and_show("(define (leave) (gs:dispose 'F)) (gs:frame-closed 'F 'leave)");
    app.shows(&id("F"), "hidden", false);
    app.click("[data-id=F] .close");
    assert_eq!(app.program.exit_code(), Some(0));
}

#[test]
#[ignore = "needs Chromium"]
fn dialogs_report_their_answers() {
    let mut app = App::of(
        r#"(frame-of) (make-dir "sub") (write-file "sub/a.txt" "") (write-file "sub/b.png" "")"#,
    );
    let open = |app: &mut App, expression: &str| {
        app.wait_for("!document.querySelector('.prompt')");
        app.run(expression);
        app.bounds(".prompt");
    };
    for (button, answer) in [(3, 0), (2, 1), (1, 2)] {
        open(&mut app, r#"(gs:confirm-dialog 'F 'show "T" "Sure?" "yes-no-cancel")"#);
        app.click(&format!(".buttons > :nth-child({button})"));
        app.prints(&format!(r#"("MAIN:F" {answer})"#));
    }
    open(&mut app, r#"(gs:color-dialog 'F 'show "T" 0 0.5 0)"#);
    app.click(".prompt [name=Red]");
    app.press("End");
    app.press("Enter");
    app.prints(r#"("MAIN:F" "color" 1 0.5 0)"#);
    for (expression, event) in [
        (r#"(gs:color-dialog 'F 'show "T" 0 0 0)"#, r#"("MAIN:F" "color")"#),
        ("(gs:open-file-dialog 'F 'show)", r#"("MAIN:F" "open")"#),
        ("(gs:save-file-dialog 'F 'show)", r#"("MAIN:F" "save")"#),
    ] {
        open(&mut app, expression);
        app.press("Escape");
        app.prints(event);
    }

    open(&mut app, r#"(gs:open-file-dialog 'F 'show "." "*.txt" "Text")"#);
    app.type_text("sub\n");
    app.shows(".prompt .picker", "innerText", "a.txt");
    app.type_text("missing\n");
    app.shows(".problem", "innerText.endsWith('missing was not found.')", true);
    app.reload();
    app.click(".prompt [role=option]");
    app.click(".prompt .primary");
    let path = |app: &App, name| encoded(app.program.path(name).to_str().unwrap());
    app.prints(&format!(r#"("MAIN:F" "open" "{}")"#, path(&app, "sub/a.txt")));
    open(&mut app, r#"(gs:save-file-dialog 'F 'show "sub" "new.txt")"#);
    app.click("[aria-label='Parent folder']");
    app.shows(".prompt [role=option]", "innerText", "sub");
    app.click(".prompt .primary");
    app.prints(&format!(r#"("MAIN:F" "save" "{}")"#, path(&app, "new.txt")));
}

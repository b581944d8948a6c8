//! Sizes and places, which are those that Swing's layouts give, and styles.

use super::{App, id};

#[test]
#[ignore = "needs Chromium"]
fn layouts_size_as_swing_does() {
    let mut app = App::of(
        "(gs:panel 'P 300 200) (gs:panel 'A 100 20) (gs:panel 'B 120 40) (gs:panel 'C 90 30)
         (frame-of 'P) (gs:add-to 'P 'A 'B 'C) (define (places) (map 'gs:get-bounds '(A B C)))",
    );
    for (layout, places) in [
        ("", "((37 15 100 20) (142 5 120 40) (105 50 90 30))"),
        (
            r#"(gs:set-flow-layout 'P "right" 10 2)"#,
            "((60 12 100 20) (170 2 120 40) (200 44 90 30))",
        ),
        ("(gs:set-grid-layout 'P 2 9 10 4)", "((0 0 145 98) (155 0 145 98) (0 102 145 98))"),
        ("(gs:set-grid-layout 'P 0 1)", "((0 1 300 66) (0 67 300 66) (0 133 300 66))"),
        (
            r#"(gs:set-border-layout 'P 3 4) (gs:add-to 'P 'A "south" 'B "east" 'C "center")"#,
            "((0 180 300 20) (180 0 120 176) (0 0 177 176))",
        ),
        (
            "(gs:remove-from 'P 'B) (gs:set-visible 'A nil) (gs:layout 'P)",
            "((0 180 300 20) (180 0 120 176) (0 0 300 200))",
        ),
    ] {
        assert_eq!(app.run(&format!("{layout} (places)")), places, "{layout}");
    }
    let wrapped = "(gs:panel 'Q) (gs:add-to 'Q 'B 'C) (gs:add-to 'F 'Q) (2 (gs:get-bounds 'Q))";
    assert_eq!(app.run(wrapped), "(225 50)");
    assert_eq!(app.run("(gs:get-bounds 'F) gs:bounds"), "(20 20 700 500)");
    assert_eq!(app.run("(gs:get-screen)"), "(1100 800 96)");
    assert_eq!(app.run(r#"(true? (find "Monospaced" (gs:get-fonts)))"#), "true");

    app.run(r#"(gs:split-pane 'S "vertical" 0.5 0.25 4) (gs:set-size 'S 404 100) (gs:add-to 'S 'B 'C) (gs:add-to 'F 'S)"#);
    assert_eq!(app.run("(rest (places))"), "((0 0 100 100) (104 0 300 100))");
    let (x, y) = app.centre(".divider");
    app.drag((x, y), (x + 50.0, y));
    assert_eq!(
        app.run("(gs:set-size 'S 504 100) (rest (places))"),
        "((0 0 200 100) (204 0 300 100))"
    );

    app.run(
        "(gs:panel 'Wide 900 600) (gs:scroll-pane 'Scroll 'Wide 200 100 'B) (gs:add-to 'F 'Scroll)",
    );
    app.shows(".viewport", "scrollWidth", 900);
    app.eval("document.querySelector('.viewport').scrollLeft = 300");
    app.shows(&id("B"), "parentElement.scrollLeft", 300);
}

#[test]
#[ignore = "needs Chromium"]
fn widgets_take_their_styles() {
    let mut app = App::of(
        r#"(gs:label 'L "text") (gs:set-font 'L "Monospaced" 20 "bold" "italic") (gs:set-foreground 'L gs:orange)
           (gs:set-background 'L 0 0 1 0.5) (gs:set-cursor 'L "hand") (gs:set-bevel-border 'L "raised")
           (gs:window 'W 750 40 100 80) (gs:set-visible 'W true) (frame-of 'L) (gs:set-resizable 'F nil)
           (gs:tool-bar 'F true) (gs:image-button 'I 'show "/local/cut32.png") (gs:add-to 'F 'I)
           (gs:set-pressed-icon 'I "/local/stop16.png")
           (gs:table 'T 'show "n") (gs:table-set-row-count 'T 50000) (gs:table-set-cell 'T 49999 0 "last") (gs:add-to 'F 'T)"#,
    );
    for (property, value) in [
        ("fontSize", "20px"),
        ("fontWeight", "700"),
        ("fontStyle", "italic"),
        ("color", "rgb(255, 200, 0)"),
        ("backgroundColor", "rgba(0, 0, 255, 0.5)"),
        ("cursor", "pointer"),
    ] {
        app.shows_style(&id("L"), property, value);
    }
    assert_eq!(
        app.run(r#"(map - (2 (gs:get-bounds 'L)) (gs:get-font-metrics 'L "text"))"#),
        "(4 4)"
    );
    app.shows("[data-id=W] .title-bar", "hidden", true);
    app.shows("[data-id=F] .edge", "checkVisibility()", false);

    let button = app.centre(".tool-bar [data-id=I]");
    app.mouse("mousePressed", button, "left", 1);
    app.shows("[data-id=I] img", "src.endsWith('#stop')", true);
    app.mouse("mouseReleased", button, "left", 1);
    app.prints(r#"("MAIN:I")"#);
    let (x, y) = app.centre(".grip");
    app.drag((x, y), (x + 300.0, y + 300.0));
    assert!(app.centre(&id("I")).1 > 300.0);

    app.click("[data-row='0']");
    app.press("End");
    app.program.comes_to_print(r#"("MAIN:T" 49999 0 "last")"#);
    app.shows(".current", "innerText", "last");
    app.run("(gs:table-set-row-number 'T true)");
    app.shows("[aria-selected=true] > [role=rowheader]", "innerText", "50000");
}

#[test]
#[ignore = "needs Chromium"]
fn text_widgets_take_their_styles() {
    let mut app = App::of(
        r#"(gs:text-area 'A 'show 10 8) (gs:set-tab-size 'A 3) (gs:set-caret-color 'A gs:red)
           (gs:set-selection-color 'A 0 1 0) (gs:set-text 'A "chosen") (gs:select-text 'A 0 3)
           (gs:text-field 'T 'show 5) (gs:set-echo-char 'T "*") (gs:request-focus 'T) (gs:get-screen)
           (frame-of 'A 'T)"#,
    );
    app.shows_style("textarea", "tabSize", "3");
    app.shows_style("textarea", "caretColor", "rgb(255, 0, 0)");
    app.shows_style(".selection", "backgroundColor", "rgb(0, 255, 0)");
    app.shows("input:focus", "type", "password");
    app.wait_for("(area => Math.floor(area.clientHeight / parseInt(getComputedStyle(area).lineHeight)) === 8)(document.querySelector('textarea'))");
    app.run("(gs:set-echo-char 'T) (gs:copy-text 'A) (gs:paste-text 'T)");
    app.shows("input[type=text]", "value", "cho");
}

#[test]
#[ignore = "needs Chromium"]
fn a_dialog_stays_above_its_frame() {
    let mut app = App::of(r#"(frame-of) (gs:dialog 'D 'F "Tools" 200 100 true)"#);
    app.click_at((60.0, 400.0), "left", 1);
    app.shows(".active", "dataset.id", "F");
    app.run_and_show(r#"(gs:set-text 'F "Renamed")"#);
    app.click(&id("D"));
    app.shows(".active", "dataset.id", "D");
    app.press("Escape");
    app.shows(&id("D"), "hidden", true);
}

//! Text areas and panes, and that text stays text.

use super::{App, encoded, id};

const PANE: &str = "[data-id=Pane] textarea";

#[test]
#[ignore = "needs Chromium"]
fn text_widgets_report_keys_and_hand_over_their_text() {
    let mut app = App::of(
        r#"(gs:text-area 'Area 'show 200 100) (gs:text-pane 'Pane 'show "text/plain" 300 100) (frame-of 'Area 'Pane)"#,
    );
    app.type_into(&id("Area"), "a\n");
    app.prints(r#"("MAIN:Area" 97 1 1)"#);
    app.prints(r#"("MAIN:Area" 10 2 2)"#);
    app.run(
        "(gs:get-text 'Pane 'show) (gs:get-selected-text 'Pane 'show) (gs:get-text 'Area 'show)",
    );
    app.prints(r#"("MAIN:Pane")"#);
    app.prints(r#"("MAIN:Pane")"#);
    app.prints(&format!(r#"("MAIN:Area" "{}")"#, encoded("a\n")));

    app.type_into(PANE, "(é)");
    app.program.comes_to_print(r#"("MAIN:Pane" 41 0 3 3 3 true nil)"#);
    app.wait_until_equal("document.querySelectorAll('.match').length", 2);
    app.press("Shift+ArrowLeft");
    app.prints(r#"("MAIN:Pane" 65535 1 2 3 3 true nil)"#);
    app.run("(gs:get-selected-text 'Pane 'show)");
    app.prints(r#"("MAIN:Pane" "KQ==")"#);
    app.run(r#"(gs:find-text 'Pane "é" 'show "previous") (gs:find-text 'Pane "é" 'show)"#);
    app.prints(r#"("MAIN:Pane" 65535 0 2 1 3 true nil)"#);
    app.prints(r#"("MAIN:Pane" 1)"#);
    app.prints(r#"("MAIN:Pane" -1)"#);

    app.run("(gs:cut-text 'Pane) (gs:paste-text 'Area) (gs:paste-text 'Area)");
    app.shows(PANE, "value", "()");
    app.shows("[data-id=Area] textarea", "value", "a\néé");
    app.press("Control+z");
    app.shows(PANE, "value", "(é)");
    app.run(r#"(gs:set-editable 'Pane nil) (gs:set-text 'Pane (dup "line\n" 200)) (gs:goto-text 'Pane 100 1)"#);
    app.shows(PANE, "readOnly", true);
    app.wait_for("(area => Math.abs(area.scrollTop / area.scrollHeight - 0.5) < 0.04)(document.activeElement)");
}

#[test]
#[ignore = "needs Chromium"]
fn no_typing_is_lost_while_the_program_writes() {
    let mut app = App::of(
        r#"(define (typed id code) (when (< code 128) (gs:insert-text 'Area "." 0)))
           (gs:text-area 'Area 'typed 400 100) (gs:set-text 'Area "|") (frame-of 'Area)"#,
    );
    let sentence = "the quick brown fox jumps over the lazy dog";
    app.type_into("textarea", sentence);
    let expected = format!("{}|{sentence}", ".".repeat(sentence.len()));
    app.shows("textarea", "value", expected.as_str());
    assert_eq!(app.run("(gs:get-text 'Area)"), format!("\"{expected}\""));
}

#[test]
#[ignore = "needs Chromium"]
fn syntax_is_coloured() {
    let mut app =
        App::of(r#"(gs:text-pane 'Pane 'gs:no-action "text/plain" 400 100) (frame-of 'Pane)"#);
    let tokens = "[...document.querySelectorAll('.ink span')].map(it => `${it.className} ${it.innerText}`).join('|')";
    app.run(r#"(gs:set-syntax 'Pane "lsp") (gs:set-text 'Pane "(if 'a {x{;}} 1.5 x1) ; end")"#);
    app.wait_until_equal(
        tokens,
        "parenthesis (|keyword if|quoted 'a|string {x{;}}|number 1.5|parenthesis )|comment ; end",
    );
    app.run(r#"(gs:set-syntax 'Pane "c") (gs:set-text 'Pane "int a1 = 'x'; /* class */")"#);
    app.wait_until_equal(tokens, "keyword int|string 'x'|comment /* class */");
    app.run("(gs:set-syntax-colors gs:red gs:blue gs:green gs:cyan gs:pink gs:gray)");
    app.reload();
    app.shows_style(".ink .comment", "color", "rgb(255, 0, 0)");
    app.run("(gs:set-syntax 'Pane nil)");
    app.wait_until_equal(tokens, "");
}

#[test]
#[ignore = "needs Chromium"]
fn text_stays_text_and_html_runs_no_script() {
    let mut app = App::of(
        r#"(setq markup "<html><img src=x onerror='top.ran=1'><script>top.ran=1</script><b>bold</b>")
           (gs:label 'Label markup) (gs:button 'Button 'show markup) (gs:list-box 'List 'show markup)
           (gs:combo-box 'Combo 'show markup) (gs:table 'Table 'show markup) (gs:table-add-row 'Table markup)
           (gs:panel 'Page) (gs:tabbed-pane 'Tabs 'show "top" 'Page markup) (gs:set-titled-border 'Page markup)
           (gs:text-pane 'Html 'gs:no-action "text/html" 300 100) (gs:set-editable 'Html nil)
           (gs:set-text 'Html (append "<a href='javascript:top.ran=1' style='display:block;height:60px'>link</a>" markup))
           (frame-of 'Html 'Label 'Button 'List 'Combo 'Table 'Tabs) (gs:set-text 'F markup)"#,
    );
    app.shows("iframe", "contentDocument.querySelector('b').innerText", "bold");
    app.shows("iframe", "contentDocument.readyState", "complete");
    app.click("iframe");
    app.run(r#"(gs:confirm-dialog 'F 'show markup markup)"#);
    app.shows(".message", "innerText.endsWith('<b>bold</b>')", true);
    app.shows(&id("Label"), "innerText.endsWith('<b>bold</b>')", true);
    assert_eq!(
        app.eval("document.querySelectorAll('#desktop :is(b, script, [onerror])').length"),
        0
    );
    assert_eq!(app.eval("'ran' in window"), false);
}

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

#[test]
#[ignore = "needs Chromium"]
fn a_coloured_pane_has_tabs_in_points_and_its_selection_behind_the_text() {
    let mut app = App::of(
        r#"(gs:text-pane 'P 'gs:no-action "text/plain" 400 100) (frame-of 'P) (gs:set-syntax 'P true)
           (gs:set-tab-size 'P 16) (gs:set-selection-color 'P '(0 1 0)) (gs:set-text 'P "(if a)")
           (gs:request-focus 'P) (gs:select-text 'P 1 3)"#,
    );
    app.shows_style("textarea:focus", "tabSize", "16px");
    app.shows_style(".backdrop > :has(+ .ink) .selection", "backgroundColor", "rgb(0, 255, 0)");
    app.wait_until_equal(
        "getComputedStyle(document.querySelector('textarea'), '::selection').backgroundColor",
        "rgba(0, 0, 0, 0)",
    );
    app.run("(gs:set-tab-size 'P 4)");
    app.shows_style("textarea", "tabSize", "4");
}

#[test]
#[ignore = "needs Chromium"]
fn an_html_pane_follows_links_to_files() {
    let mut app = App::of(
        r#"(define (link to text) (format "<a href='%s' style='display:block;height:90px'>%s</a>" to text))
           (make-dir "help") (write-file "help/a b.html" (link "c.html#top" "second"))
           (write-file "help/c.html" (link "file:absent.html" "third"))
           (gs:text-pane 'H 'gs:no-action "text/html" 300 100) (gs:set-editable 'H nil) (frame-of 'H)
           (gs:set-text 'H (link (string "file://" (real-path) "/help/a%20b.html") "first"))"#,
    );
    for text in ["first", "second", "third"] {
        app.shows("iframe", "contentDocument.querySelector('a')?.innerText", text);
        app.shows("iframe", "contentDocument.adoptedStyleSheets.length", 1);
        app.click("iframe");
    }
    app.shows("#notice", "innerText.startsWith('Cannot open file:absent.html')", true);
}

#[test]
#[ignore = "needs Chromium"]
fn a_shell_recalls_its_lines() {
    let mut app = App::of(
        r#"(gs:text-area 'A 'gs:no-action 300 200) (frame-of 'A) (gs:run-shell 'A "sleep 60")"#,
    );
    app.click("textarea");
    for (keys, input) in [
        (&["a", "Enter"][..], "a\n"),
        (&["b", "Enter"], "a\nb\n"),
        (&["ArrowUp"], "a\nb\nb"),
        (&["ArrowUp", "ArrowUp"], "a\nb\na"),
        (&["ArrowDown", "ArrowDown"], "a\nb\n"),
        (&["ArrowUp", "Enter"], "a\nb\nb\n"),
    ] {
        keys.iter().for_each(|key| app.press(key));
        app.shows("textarea", "value", input);
    }
}

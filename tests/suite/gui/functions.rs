//! What the functions give and refuse. None of this needs a browser.

use super::{App, Program};

#[test]
fn functions_give_their_results_and_name_what_is_wrong() {
    let mut program = Program::of(include_str!("functions.lsp"));
    program.prints("done");
    assert_eq!(program.exit_code(), Some(0));
}

#[test]
fn tracing_prints_each_call() {
    let program = Program::of(
        r#"(gs:set-trace true) (gs:label 'L "a b") (gs:set-trace nil) (gs:panel 'P) (println 1)"#,
    );
    for line in [r#"-> label L "a b""#, "-> set-trace nil", "1"] {
        program.prints(line);
    }
}

#[test]
#[ignore = "needs Chromium"]
fn lists_and_tabs_follow_their_edits() {
    let mut app = App::of(
        r#"(gs:list-box 'L 'show "a" "b") (map 'gs:panel '(A B C))
           (gs:tabbed-pane 'T 'show "left" 'A "a" 'B "b") (gs:set-size 'T 300 200) (frame-of 'L 'T)"#,
    );
    app.run(
        r#"(gs:select-list-item 'L "b" true) (gs:add-list-item 'L "c" "d")
               (gs:insert-list-item 'L "first" 0 "last" 99) (gs:remove-list-item 'L 1 99)"#,
    );
    app.shows(".picker", "innerText", "first\nb\nc\nd");
    app.shows(".picker [aria-selected]", "innerText", "b");
    app.run("(gs:clear-list 'L)");
    app.shows(".picker", "childElementCount", 0);

    app.run(r#"(gs:insert-tab 'T 'C "c" 0 "/local/info16.png") (gs:set-text 'T "bee" 2) (gs:request-focus 'T 2)"#);
    app.prints(r#"("MAIN:T" "MAIN:B" "YmVl" 2)"#);
    app.shows(".tabs", "innerText", "c\na\nbee");
    app.run("(gs:remove-tab 'T 2)");
    app.prints(r#"("MAIN:T" "MAIN:A" "YQ==" 1)"#);
    app.shows("[data-id=A]", "checkVisibility()", true);
    app.shows("[data-id=C]", "checkVisibility()", false);

    app.run(r#"(dolist (text '("one" "two")) (gs:label 'Reused text) (gs:add-to 'A 'Reused)) (gs:set-text 'Reused "2")"#);
    app.shows("[data-id=A]", "innerText", "one\n2");
}

#[test]
#[ignore = "needs Chromium"]
fn widgets_that_refused_calls_leave_half_made_do_not_break_the_page() {
    let mut app = App::of(
        r#"(gs:slider 'S 'show "vertical" 9 1) (gs:progress-bar 'P) (gs:label 'L) (gs:scroll-pane 'R 'Absent)
           (gs:image-button 'I 'show "absent.png") (gs:image-label 'J "absent.png") (gs:split-pane 'D nil "x")
           (gs:tabbed-pane 'T 'show "top" 'Absent "a") (gs:list-box 'B 'show '(())) (gs:text-field 'E 'show -1)
           (gs:frame 'G) (gs:set-visible 'G true) (gs:window 'W 1) (gs:set-visible 'W true)
           (gs:label 'Last "whole") (frame-of 'S 'P 'L 'R 'I 'J 'D 'T 'B 'E 'Last)"#,
    );
    app.shows("[data-id=Last]", "innerText", "whole");
    assert_eq!(app.run("(for-all number? (gs:get-bounds 'Last))"), "true");
}

//! `dragonfly console`, with piped input. `terminal.rs` types at it.

use std::fs::File;
use std::process::Output;

use crate::support::site::Site;
use crate::support::{dragonfly, text};

pub(crate) fn piped(site: &Site, arguments: &[&str], input: &str) -> Output {
    site.write(".input", input);
    let input = File::open(site.path(".input")).unwrap();
    dragonfly(site.root()).args(arguments).stdin(input).output().unwrap()
}

#[track_caller]
fn said(site: &Site, input: &str) -> String {
    let output = piped(site, &["console"], input);
    assert!(output.status.success(), "{}", text(&output.stderr));
    text(&output.stdout)
}

#[test]
fn it_has_the_configuration_the_plugins_and_the_database_in_both_editions() {
    for edition in [1, 2] {
        let site = Site::with(&[
            ("config.lsp", &format!("(set 'DF:EDITION {edition} 'DF:SHOP \"pond\")")),
            ("plugins-active/1.lsp", "(define (twice x) (* 2 x))"),
            ("plugins-active/2.lsp", "(set 'seen DF_PAGE) (Response:redirect \"/login\")"),
            ("migrations/001_pets.sql", "CREATE TABLE pets (name TEXT);"),
        ]);
        assert!(site.run(&["migrate"]).status.success());
        let input =
            "(list DF:EDITION DF:SHOP (twice 4) seen)\n(Sql:insert {pets}\n '(({name} {Rex})))";
        assert_eq!(
            said(&site, input),
            format!("({edition} \"pond\" 8 \"/\")\n((\"name\" \"Rex\"))\n")
        );
        let input = "(let (db (DF:app-db)) (db:rows-for-query {SELECT name FROM pets}))";
        assert_eq!(said(&site, input), "((\"Rex\"))\n");
    }
}

#[test]
fn a_sites_own_sql_context_stays() {
    let site = Site::with(&[("plugins-active/a.lsp", "(define (Sql:value) 'mine)")]);
    assert_eq!(said(&site, "(Sql:value)"), "mine\n");
}

#[test]
fn printing_goes_to_standard_output_unless_it_is_captured() {
    let site = Site::with(&[
        ("config.lsp", "(set 'DF:EDITION 2)"),
        ("views/_layout.html", "[<% (View:content) %>]"),
        ("views/a.html", "<b><%= name %></b>"),
    ]);
    assert_eq!(said(&site, "(begin (print 1) (sys-print 2) (println 3) 4)"), "123\n4\n");
    assert_eq!(said(&site, "(View:string {a} 'name {<})"), "\"<b>&lt;</b>\"\n");
    assert_eq!(said(&site, "(begin (View:render {a} 'name 1) 2)\n(print 3)"), "[<b>1</b>]2\n33\n");
}

#[test]
fn neither_the_limits_nor_the_end_of_a_request_end_it() {
    let site =
        Site::with(&[("config.lsp", "(set 'DF:REQUEST_TIMEOUT 0.2 'DF:REQUEST_MEMORY 8000000)")]);
    assert_eq!(said(&site, "(begin (sleep 500) (length (dup {x} 20000000)))"), "20000000\n");
    assert_eq!(
        said(&site, "(Response:redirect {/a})\n(Response:fail 404)\n(oops)\n(print 7)"),
        "; a request would end here, with 302 Found\nnil\n\
         ; a request would end here, with 404 Not Found\nnil\n\
         \nERR: invalid function : (oops)\n77\n"
    );
    let output = piped(&site, &["console"], "(Response:redirect {/a})\n(exit 3)\n(print 7)");
    assert_eq!((output.status.code(), text(&output.stdout).contains('7')), (Some(3), false));
}

#[test]
fn bare_words_work_in_it_but_are_variables_in_a_piped_script() {
    let site = Site::with(&[]);
    let shown = said(&site, "help gcd\nquit\n(print 777)");
    assert!(shown.starts_with("(gcd integer...)") && !shown.contains("777"), "{shown}");
    assert_eq!(text(&piped(&site, &[], "help\nquit\nhelp 1\n").stdout), "nil\nnil\nnil\n1\n");
}

#[test]
fn an_application_that_does_not_start_says_why() {
    for file in ["config.lsp", "plugins-active/a.lsp"] {
        let output = piped(&Site::with(&[(file, "(oops)")]), &["console"], "1");
        assert_eq!((output.status.code(), &*output.stdout), (Some(1), &b""[..]));
        assert!(text(&output.stderr).contains(&format!("{file}:1:1: invalid function")));
    }
}

#[test]
fn it_gives_way_to_a_script_of_its_name() {
    let site = Site::with(&[("console", "(print 1) (exit)")]);
    assert_eq!(text(&site.run(&["console"]).stdout), "1");
}

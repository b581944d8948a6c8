//! Edition 2, and the plugins that came with it. What needs a database is in `database::applications`.

mod commands;
mod fetch;
mod runner;
mod switches;

use crate::support::http::Call;
use crate::support::services::Service;
use crate::support::site::{Server, Site};
use crate::support::{examples, project, text};
use crate::{cases, cgi};

const CASES: &str = "tests/edition2/http.toml";

pub(crate) fn site(files: &[(&str, &str)]) -> Site {
    let site = Site::with(&[("config.lsp", "(set 'DF:EDITION 2)")]);
    files.iter().for_each(|(name, contents)| site.write(name, contents));
    site
}

/// All that a command prints, and whether it succeeds.
pub(crate) fn run(site: &Site, arguments: &[&str]) -> (String, bool) {
    let output = site.run(arguments);
    (text(&output.stdout) + &text(&output.stderr), output.status.success())
}

#[track_caller]
pub(crate) fn assert_holds(shown: &str, parts: &[&str]) {
    for part in parts {
        assert!(shown.contains(part), "{part:?} is not in:\n{shown}");
    }
}

#[test]
fn every_case_passes_under_serve() {
    cases::assert_all_pass(CASES, Site::copy_of("tests/edition2/site").serve().port);
}

#[test]
#[ignore = "needs Apache"]
fn every_case_passes_through_apache() {
    let site = Site::copy_of("tests/edition2/site");
    assert!(site.run(&["migrate"]).status.success());
    cgi::install(&site, ".");
    cases::assert_all_pass(CASES, Service::apache(&site.path("site")).port);
}

#[test]
fn the_plugins_work_in_a_script() {
    for name in ["json.lsp", "form.lsp", "token.lsp"] {
        let source = std::fs::read_to_string(project(&format!("tests/edition2/{name}"))).unwrap();
        let failures = examples::failures(name, &source);
        assert!(failures.is_empty(), "\n{}", failures.join("\n"));
    }
    let script = r#"(module "dragonfly.lsp") (DF:activate-plugin "view") (print (upper-case (View:string "mail/_a.txt" 'who "ada")))"#;
    let site = Site::with(&[("views/mail/_a.txt", "dear <%= who %>"), ("a.lsp", script)]);
    assert_eq!(run(&site, &["run", "a.lsp"]).0, "DEAR ADA");
}

#[test]
fn each_function_says_what_it_takes() {
    let page = r#"<% (dolist (name (parse (Request:body) " "))
        (catch (eval-string (string "(" name " sin sin sin sin sin)")) 'why)
        (unless (and (string? why) (find (string name ": ") why) (find (string "it takes (" name) why))
          (println name " " why))) %>"#;
    let names = "Request:get Request:has? Request:all Request:value Request:throttle Response:fail Response:cors \
        Response:message Json:read Json:write Json:get Json:object Json:array Json:bool Json:time Form:check Form:require \
        Form:error Form:value Sql:rows Sql:row Sql:value Sql:run Sql:insert Sql:upsert Sql:insert-all Sql:update \
        Sql:delete Sql:error View:render View:partial View:string View:content View:layout View:asset Token:sign \
        Token:verify Token:random Fetch:request Fetch:json Response:file Events:publish Job:later Job:in Mail:send Mail:later \
        Mail:address Cache:get Cache:set Cache:delete Cache:remember";
    let site = site(&[("views/t.html", page)]);
    assert_eq!(run(&site, &["render", ".", "/t", "-d", names]), (String::new(), true));
}

#[test]
fn an_asset_s_url_follows_its_content_and_is_kept_for_a_year() {
    let site =
        site(&[("site/a b.css", "one"), ("views/t.html", r#"<%= (View:asset "/a b.css") %>"#)]);
    let server = site.serve();
    let first = server.page("/t");
    let kept = |url: &str| {
        server.get(url).header("cache-control").is_some_and(|it| it.contains("max-age=31536000"))
    };
    assert!(first.starts_with("/a%20b.css?") && kept(&first) && !kept("/a%20b.css"), "{first}");
    site.write("site/a b.css", "two");
    crate::support::site::eventually("the URL and the file change", || {
        server.page("/t") != first && server.page(&first) == "two"
    });
    assert!(!kept(&first), "another version must not be kept under the old URL");
}

#[test]
fn an_earlier_secret_still_opens_sessions() {
    let site = site(&[("views/t.html", r#"<%= (Session:set "n" (+ 1 (Session:get "n" 0))) %>"#)]);
    let visit = |secret: &str, old: &str, cookie: &str| {
        let mut serving = site.serving();
        serving
            .env("DRAGONFLY_SECRET", secret.repeat(32))
            .env("DRAGONFLY_OLD_SECRET", old.repeat(32));
        let answer = Server::start(&mut serving).call("GET", "/t").header("Cookie", cookie).send();
        (answer.text(), answer.cookie())
    };
    let (_, cookie) = visit("a", "", "");
    assert_eq!(visit("b", "", &cookie).0, "1");
    let (count, renewed) = visit("b", "a", &cookie);
    assert_eq!([count, visit("b", "", &renewed).0], ["2", "3"]);
}

#[test]
fn a_wrong_file_name_stops_the_start() {
    for (files, why) in [
        (["resources/a/[x].lsp", "resources/a/[y].lsp"], "both answer /a/["),
        (["resources/a/b.lsp", "views/a/b.html"], "both answer /a/b"),
        (["resources/a.lsp", "resources/[id=number].lsp"], "[id=number] is no parameter"),
        (["resources/a.lsp", "resources/[...all]/b.lsp"], "cannot be a folder"),
        (["views/a.html", "views/_before.html"], "this guards nothing"),
        (["resources/a.lsp", "resources/[a]/[a].lsp"], "two parameters are called a"),
    ] {
        let (shown, has_started) = run(&site(&files.map(|name| (name, ""))), &["render", ".", "/"]);
        assert!(!has_started);
        assert_holds(&shown, &[why, files[1]]);
    }
}

#[test]
fn a_new_file_becomes_a_route_while_serving() {
    let site = site(&[("resources/a/[x].lsp", "(define (GET x) (print x))")]);
    let server = site.serve();
    assert_eq!(server.page("/a/b"), "b");
    site.write("resources/a/b.lsp", r#"(define (GET) (print "literal"))"#);
    crate::support::site::eventually("the file answers", || server.page("/a/b") == "literal");
    site.write("resources/a/_before.lsp", "(Response:fail 403)");
    crate::support::site::eventually("the guard holds", || server.get("/a/c").status == 403);
}

#[test]
#[ignore = "needs Apache"]
fn conduit_works_under_apache() {
    let site = Site::copy_of("examples/conduit");
    assert!(site.run(&["migrate"]).status.success());
    cgi::install(&site, ".");
    let apache = Service::apache(&site.path("site"));
    let json = |call: Call, status| -> serde_json::Value {
        serde_json::from_slice(&call.send().assert(status, "").body).unwrap()
    };
    let user = r#"{"user": {"username": "ada", "email": "ada@example.com", "password": "secret"}}"#;
    let user = json(Call::new(apache.port, "POST", "/api/users").json(user), 201);
    let token = format!("Token {}", user["user"]["token"].as_str().unwrap());
    let call =
        |method, path: &str| Call::new(apache.port, method, path).header("Authorization", &token);
    let article =
        r#"{"article": {"title": "a", "description": "b", "body": "c", "tagList": ["y", "x"]}}"#;
    let made = json(call("POST", "/api/articles").json(article), 201);
    let path = format!("/api/articles/{}", made["article"]["slug"].as_str().unwrap());
    assert_eq!(json(call("GET", &path), 200)["article"]["tagList"], serde_json::json!(["x", "y"]));
    assert_eq!([0; 2].map(|_| call("DELETE", &path).send().status), [204, 404]);
}

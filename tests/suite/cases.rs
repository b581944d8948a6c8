//! Tables of HTTP cases, such as `tests/http.toml` on the application in `tests/site`.

use toml::{Table, Value};

use crate::support::http::{Answer, Call};
use crate::support::http2::Secure;
use crate::support::project;
use crate::support::site::Site;

fn call(port: u16, case: &Value) -> Call {
    let text = |key| case.get(key).and_then(Value::as_str);
    let mut call =
        Call::new(port, text("method").unwrap_or("GET"), text("path").unwrap_or("/eval"));
    if let Some(code) = text("code") {
        call = call.header("X-Code", code);
    }
    for (name, value) in case.get("headers").and_then(Value::as_table).into_iter().flatten() {
        call = call.header(name, value.as_str().unwrap());
    }
    let padding = "x".repeat(case.get("pad").and_then(Value::as_integer).unwrap_or(0) as usize);
    if let Some(json) = text("send") {
        return call.json(json);
    }
    match (text("body"), text("form"), text("upload")) {
        (Some(body), ..) => call.body(body),
        (_, Some(form), _) => call.form(format!("{form}{padding}")),
        (.., Some(file)) => call.multipart(&[
            ("name=\"note\"", b"hi"),
            ("name=\"photo\"; filename=\"pic.bin\"", file.as_bytes()),
        ]),
        _ => call,
    }
}

fn passes(port: u16, case: &Value, send: &impl Fn(&Call) -> Answer) -> Result<(), String> {
    let answer = send(&call(port, case));
    let (text, list) = (
        |key| case.get(key).and_then(Value::as_str),
        |key| case.get(key).and_then(Value::as_array),
    );
    let statuses = list("status")
        .cloned()
        .unwrap_or_else(|| vec![case.get("status").cloned().unwrap_or(200.into())]);
    let json = |text: &str| serde_json::from_str::<serde_json::Value>(text).ok();
    let has = |(name, parts): (&String, &Value)| {
        answer.header(name).is_some_and(|value| {
            parts.as_str().unwrap().split(".*").all(|part| value.contains(part))
        })
    };
    let holds = statuses.contains(&i64::from(answer.status).into())
        && text("text").is_none_or(|wanted| answer.text() == wanted)
        && text("json").is_none_or(|wanted| json(&answer.text()) == json(wanted))
        && text("holds").is_none_or(|part| answer.text().contains(part))
        && text("lacks").is_none_or(|secret| !answer.text().contains(secret))
        && case.get("has").and_then(Value::as_table).into_iter().flatten().all(has)
        && list("has_not")
            .into_iter()
            .flatten()
            .all(|name| answer.header(name.as_str().unwrap()).is_none());
    if holds {
        Ok(())
    } else {
        Err(format!("{}:\n{}\n\n{:.400}\n", case["name"], answer.head, answer.text()))
    }
}

pub(crate) const EDITION_1: &str = "tests/http.toml";

pub(crate) fn assert_all_pass(table: &str, port: u16) {
    assert_all_pass_by(table, port, Call::send);
}

fn assert_all_pass_by(table: &str, port: u16, send: impl Fn(&Call) -> Answer) {
    let file: Table = std::fs::read_to_string(project(table)).unwrap().parse().unwrap();
    let repeated = |case: &Value| {
        (0..case.get("repeat").and_then(Value::as_integer).unwrap_or(1))
            .try_for_each(|_| passes(port, case, &send))
            .err()
    };
    let failures: Vec<String> =
        file["case"].as_array().unwrap().iter().filter_map(repeated).collect();
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

#[test]
fn every_case_passes_under_serve() {
    let site = Site::copy_of("tests/site");
    assert_all_pass(EDITION_1, site.serve_with(&["site"]).port);
}

#[test]
fn every_case_passes_over_http2() {
    let site = Site::copy_of("tests/site");
    let secure = Secure::serve(&site, &["site"]);
    assert_all_pass_by(EDITION_1, secure.server.port, |call| secure.send(call));
}

//! `EventSource` and `WebSocket` in Chromium, directly and through nginx as the manual sets it up.

use nix::sys::signal::Signal;

use super::{run, site};
use crate::operations::documented_nginx;
use crate::support::browser::Browser;
use crate::support::services::Service;

const PAGE: &str = r#"<script>
  const heard = [], said = [], source = new EventSource("/listen?topic=a"), socket = new WebSocket("/chat");
  source.onmessage = ({ data }) => heard.push(data);
  socket.onmessage = ({ data }) => said.push(data);
  socket.onclose = ({ code }) => said.push(code);
</script>"#;
const CHAT: &str = r#"(define (GET) (Socket:accept "a")) (define (MESSAGE text) (Events:publish "a" (upper-case text)))"#;

fn talk_across_a_restart(is_proxied: bool) {
    let site =
        site(&[("site/index.html", ""), ("views/page.html", PAGE), ("resources/chat.lsp", CHAT)]);
    let servers = [site.serve(), site.serve()];
    let nginx =
        is_proxied.then(|| Service::nginx(&documented_nginx([servers[0].port, servers[1].port])));
    let mut browser = Browser::start();
    browser.open(&format!(
        "http://127.0.0.1:{}/page",
        nginx.as_ref().map_or(servers[0].port, |it| it.port)
    ));
    browser.wait_for("source.readyState == 1 && socket.readyState == 1");
    browser.eval("socket.send('é\\nb')");
    browser.wait_until_equal("JSON.stringify([heard, said])", r#"[["É\nB"],["É\nB"]]"#);
    servers.iter().for_each(|server| server.process.signal(Signal::SIGHUP));
    browser.wait_until_equal("said.at(-1)", 1012);
    run(&servers[1], r#"(for (n 1 3) (Events:publish "a" n))"#);
    browser.wait_until_equal("heard.slice(1).join()", "1,2,3");
}

#[test]
#[ignore = "needs Chromium"]
fn directly() {
    talk_across_a_restart(false);
}

#[test]
#[ignore = "needs Chromium and nginx"]
fn through_nginx() {
    talk_across_a_restart(true);
}

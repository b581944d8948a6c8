//! newLISP-GS in the browser.

use crate::support::browser::Browser;

#[test]
#[ignore = "needs Chromium"]
fn the_harness_types_and_clicks() {
    let mut browser = Browser::start();
    browser.open("data:text/html,<input><button onclick='this.id=7'>b</button>");
    browser.type_into("input", "Hi (é)");
    browser.click("button");
    browser.wait_until_equal("document.querySelector('input').value", "Hi (é)");
    browser.wait_for("document.getElementById('7')");
}

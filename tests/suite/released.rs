//! `tests/released` is the example application of the first release. Its `stored/` was made by that
//! release's binary, with a `SESSION_LIFETIME` of a hundred years. None of it may change.

use crate::support::site::{Site, copy};

#[test]
fn the_first_example_runs_with_its_database_and_its_cookie() {
    let site = Site::copy_of("tests/released");
    copy(&site.path("stored"), &site.path("data"));
    assert!(site.run(&["check"]).status.success());
    let (server, cookie) = (site.serve(), site.read("stored/cookie.txt"));
    let as_ada = |method, target| server.call(method, target).header("Cookie", cookie.trim());
    as_ada("GET", "/notebook")
        .send()
        .assert(200, r#"id="user">ada<"#)
        .assert(200, "Zoë&#39;s &lt;net&gt;");
    assert_eq!(
        as_ada("GET", "/notes").send().text(),
        r#"[{"id":1,"title":"Zoë's <net>","done":true}]"#
    );
    assert_eq!(server.page("/notes"), r#"[{"id":2,"title":"a guest's","done":false}]"#);
    as_ada("PATCH", "/notes/1").json(r#"{"done": false}"#).send().assert(200, r#""done":false"#);
    as_ada("POST", "/notes").json(r#"{"title": "new"}"#).send().assert(201, r#"{"id":3,"#);
    as_ada("DELETE", "/notes/2").send().assert(404, r#"{"error":"there is no such note"}"#);
    server.call("POST", "/login").form("name=ada&password=long+enough").send().assert(302, "");
    server.call("POST", "/login").form("name=ada&password=a+guess").send().assert(422, "is wrong");
    for page in
        ["/", "/templates", "/forms", "/cookies", "/rest", "/routes", "/hello/Ada", "/signup"]
    {
        server.get(page).assert(200, "</footer>");
    }
    server.get("/nowhere").assert(404, "It has flown off");
    server
        .call("GET", "/mistake")
        .header("Accept", "application/json")
        .send()
        .assert(500, "Something went wrong");
}

//! The example application at the top of the repository.

use crate::support::browser::Browser;
use crate::support::site::Site;

const PAGES: [&str; 13] = [
    "",
    "templates",
    "forms",
    "cookies",
    "notebook",
    "rest",
    "routes",
    "hello/Ada",
    "login",
    "signup",
    "forgot",
    "nowhere",
    "mistake",
];

#[test]
fn every_page_works_and_needs_nothing_from_the_internet() {
    let site = Site::example();
    assert!(site.run(&["check"]).status.success());
    let server = site.serve_with(&["site"]);
    let answers = PAGES.map(|page| server.get(&format!("/{page}")));
    assert_eq!(
        answers.each_ref().map(|answer| answer.status),
        [200, 200, 200, 200, 200, 200, 200, 200, 200, 200, 200, 404, 500]
    );
    assert!(answers.iter().all(|answer| answer.text().contains("</footer>") && !answer.text().contains("=\"http")));
    let wrong = server.call("POST", "/forms").form("place=+&count=0").send();
    wrong.assert(200, "The place is required.").assert(200, "The count must be at least 1.");
    let sent = server
        .call("POST", "/forms")
        .multipart(&[
            ("name=\"place\"", b"<pond>"),
            ("name=\"photo\"; filename=\"a.png\"", b"12345"),
        ])
        .send();
    sent.assert(200, "<dd>&lt;pond&gt;</dd>").assert(200, "<dd>5 bytes</dd>");
    let cookie = server.call("POST", "/cookies").form("favourite=hawker%3B+blue").send().cookie();
    server.call("GET", "/cookies").header("Cookie", &cookie).send().assert(200, ">hawker; blue<");
}

#[test]
fn notes_are_a_json_resource_with_all_five_methods() {
    let site = Site::example();
    let server = site.serve();
    let send = |method, target, body: &str| server.call(method, target).json(body).send();
    let created = send("POST", "/notes", r#"{"title": "é'"}"#);
    assert_eq!(
        created.assert(201, r#"{"id":1,"title":"é'","done":false}"#).header("location").unwrap(),
        "/notes/1"
    );
    send("PATCH", "/notes/1", r#"{"done": true}"#).assert(200, r#""title":"é'","done":true"#);
    send("PATCH", "/notes/1", r#"{"title": "b"}"#).assert(200, r#""title":"b","done":true"#);
    send("PUT", "/notes/1", r#"{"title": "c", "done": false}"#)
        .assert(200, r#""title":"c","done":false"#);
    assert_eq!(server.page("/notes"), format!("[{}]", server.page("/notes/1")));
    for invalid in ["{}", r#"{"title": 5}"#, "[1]", "7"] {
        send("POST", "/notes", invalid).assert(422, r#""errors":{"title":["#);
    }
    let cookie =
        server.call("POST", "/signup").form("name=ada&password=long+enough").send().cookie();
    server.call("DELETE", "/notes/1").header("Cookie", &cookie).send().assert(404, "no such note");
    assert_eq!(
        ["DELETE", "DELETE", "GET"].map(|method| send(method, "/notes/1", "").status),
        [204, 404, 404]
    );
    assert_eq!(server.page("/notes"), "[]");
}

#[test]
#[ignore = "needs Chromium"]
fn a_visitor_signs_up_keeps_notes_logs_out_and_logs_in() {
    let site = Site::example();
    let (server, mut browser) = (site.serve(), Browser::start());
    let submit = |browser: &mut Browser, page: &str, password: &str| {
        browser.open(&server.url(page));
        browser.type_into("[name=name]", "Ada");
        browser.type_into("[name=password]", password);
        browser.click("main button");
    };
    let (alert, notes) = (
        "document.querySelector('[role=alert]').textContent",
        "[...document.querySelectorAll('.notes [name=title]')].map(it => it.defaultValue).join()",
    );
    submit(&mut browser, "/signup", "short");
    browser.wait_until_equal(alert, "A password has at least 8 characters.");
    submit(&mut browser, "/signup", "long enough");
    browser.wait_until_equal("user.textContent", "ada");
    for (title, all) in [("first", "first"), ("<b>\"2\"", "<b>\"2\",first")] {
        browser.type_into("#new-note input", title);
        browser.click("#new-note button");
        browser.wait_until_equal(notes, all);
    }
    browser.click(".notes [type=checkbox]");
    browser.click(".notes [name=save]");
    browser.wait_for("document.querySelector('.notes [type=checkbox]').defaultChecked");
    browser.click(".notes li:last-child [name=delete]");
    browser.wait_until_equal(notes, "<b>\"2\"");
    browser.click("header button");
    browser.wait_until_equal(
        "document.querySelector('[role=status]').textContent",
        "You are logged out.",
    );
    browser.open(&server.url("/notebook"));
    assert_eq!(browser.eval(notes), "");
    submit(&mut browser, "/login", "wrong password");
    browser.wait_until_equal(alert, "The name or the password is wrong.");
    submit(&mut browser, "/login", "long enough");
    browser.wait_until_equal(notes, "<b>\"2\"");
}

#[test]
#[ignore = "needs Chromium"]
fn a_second_tab_follows_the_notebook() {
    let site = Site::example();
    let (server, mut browser) = (site.serve(), Browser::start());
    browser.open(&server.url("/notebook"));
    let notes = "[...document.querySelectorAll('.notes [name=title]')].map(it => it.value).join()";
    server.call("POST", "/notebook").form("title=%3Cone%3E").send().assert(302, "");
    browser.wait_until_equal(notes, "<one>");
    server.call("PATCH", "/notes/1").json(r#"{"title": "two"}"#).send().assert(200, "two");
    browser.wait_until_equal(notes, "two");
}

#[test]
#[ignore = "needs Chromium"]
fn a_forgotten_password_is_reset_by_a_mail_that_the_preview_shows() {
    let site = Site::example();
    site.write("jobs/broken.lsp", "(define (RUN) (oops))");
    site.write("views/break.html", r#"<% (Job:later "broken" "<b>") %>"#);
    let (server, mut browser) = (site.serve_with(&["--dev"]), Browser::start());
    let post = |path: &str, form: &str| server.call("POST", path).form(form).send();
    post("/signup", "name=ada&password=long+enough&email=ada@example.com").assert(302, "");
    browser.open(&server.url("/_dragonfly/#kind=mail"));
    post("/forgot", "email=nobody@example.com").assert(302, "");
    post("/forgot", "email=ada@example.com").assert(302, "");
    server.page("/break");
    browser.wait_for("document.querySelector('#mail-list details').open = true");
    browser.wait_until_equal("document.getElementById('mail-count').textContent", "1");
    let link = browser
        .eval("(link => link.pathname + link.search)(document.querySelector('#mail-list a'))");
    let keep = |browser: &mut Browser, name: &str| {
        std::env::var_os("SCREENSHOTS")
            .map(|it| browser.screenshot(&std::path::Path::new(&it).join(name)))
    };
    keep(&mut browser, "mailbox.png");
    browser.click("#show-jobs");
    browser.wait_for(r#"/broken.*\["<b>"\].*invalid function/s.test(document.getElementById('jobs-list').textContent)"#);
    keep(&mut browser, "queue.png");
    let link = link.as_str().unwrap();
    post(link, "password=short").assert(200, "at least 8");
    post(link, "password=another+one").assert(302, "");
    post(link, "password=a+third+one").assert(410, "");
    post("/login", "name=ada&password=another+one").assert(302, "");
}

/// Set `SCREENSHOTS` to a folder to keep a picture of each.
#[test]
#[ignore = "needs Chromium"]
fn no_page_is_wider_than_a_phone_or_a_desktop() {
    let site = Site::example();
    let (server, dev, mut browser) = (site.serve(), site.serve_with(&["--dev"]), Browser::start());
    server.call("POST", "/notes").json(r#"{"title": "Visit the pond at dawn"}"#).send();
    dev.page("/notebook");
    let pages = PAGES.map(|page| (page.replace('/', "-"), server.url(&format!("/{page}")), "true"));
    let frame_is_ready = "document.getElementById('frame').contentDocument.querySelector('footer') && document.querySelector('#source li')";
    let dev_pages = [
        ("error".to_owned(), dev.url("/mistake"), "true"),
        (
            "preview".to_owned(),
            dev.url("/_dragonfly/#kind=view&name=templates.html"),
            frame_is_ready,
        ),
        (
            "requests".to_owned(),
            dev.url("/_dragonfly/?#kind=requests"),
            "document.querySelector('details').open = true",
        ),
    ];
    for (width, height) in [(1280, 800), (375, 800)] {
        browser.set_size(width, height);
        for (name, url, is_ready) in pages.iter().chain(&dev_pages) {
            browser.open(url);
            browser.wait_for(is_ready);
            assert_eq!(
                browser.eval("document.documentElement.scrollWidth <= innerWidth"),
                true,
                "{url} at {width}"
            );
            if let Some(folder) = std::env::var_os("SCREENSHOTS") {
                browser
                    .screenshot(&std::path::Path::new(&folder).join(format!("{width}-{name}.png")));
            }
        }
    }
}

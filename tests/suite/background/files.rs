//! `Response:file`.

use super::{failure, site};
use crate::support::http::Call;
use crate::support::services::Service;
use crate::support::site::Site;

fn downloads() -> Site {
    let resource = r#"(define (GET name) (print "lost") (Response:header "X-A" "a") (Response:file (string "data/" name) (Request:get "as")))"#;
    site(&[
        ("site/index.html", ""),
        ("data/a.txt", "0123456789"),
        ("resources/files/[name].lsp", resource),
    ])
}

fn check_ranges_and_names(port: u16) {
    let get = |query: &str| Call::new(port, "GET", &format!("/files/a.txt{query}"));
    let whole = get("").send();
    let headers = ["content-type", "x-a", "accept-ranges", "content-disposition"]
        .map(|name| whole.header(name).unwrap_or_default());
    assert_eq!(
        (whole.text(), headers),
        ("0123456789".into(), ["text/plain; charset=utf-8", "a", "bytes", ""].map(String::from))
    );
    let tag = whole.header("etag").unwrap();
    for (range, status, text, told) in [
        ("bytes=2-4", 206, "234", "bytes 2-4/10"),
        ("bytes=-2", 206, "89", "bytes 8-9/10"),
        ("bytes=7-99", 206, "789", "bytes 7-9/10"),
        ("bytes=10-", 416, "", "bytes */10"),
    ] {
        let part = get("").header("Range", range).header("If-Range", &tag).send();
        assert_eq!(
            (part.status, &*part.text(), &*part.header("content-range").unwrap()),
            (status, text, told)
        );
    }
    get("")
        .header("Range", "bytes=2-4")
        .header("If-Range", "\"old\"")
        .send()
        .assert(200, "0123456789");
    get("").header("If-None-Match", &tag).send().assert(304, "");
    let named = get("?as=Zo%C3%AB%22%0D%0A.pdf").send();
    assert_eq!(named.header("content-type").unwrap(), "application/pdf");
    assert_eq!(
        named.header("content-disposition").unwrap(),
        "attachment; filename=\"Zo____.pdf\"; filename*=UTF-8''Zo%C3%AB%22%0D%0A.pdf"
    );
}

#[test]
fn under_serve() {
    let site = downloads();
    let server = site.serve();
    check_ranges_and_names(server.port);
    assert!(failure(&server, r#"(Response:file "data/none")"#).contains("data/none: No such file"));
    assert!(failure(&server, r#"(Response:file "data")"#).contains("it is not a file"));
}

#[test]
#[ignore = "needs Apache"]
fn under_apache() {
    let site = downloads();
    crate::cgi::install(&site, ".");
    check_ranges_and_names(Service::apache(&site.path("site")).port);
}

#[test]
fn a_file_beyond_the_memory_limit_holds_no_worker() {
    let site = downloads();
    site.write("config.lsp", "(set 'DF:EDITION 2 'DF:REQUEST_MEMORY 4000000)");
    std::fs::File::create(site.path("data/large")).unwrap().set_len(5 << 30).unwrap();
    let server = site.serve_with(&["--workers=1", "--max-workers=1"]);
    let _unread = server.call("GET", "/files/large").begin().unwrap();
    let end = server.call("GET", "/files/large").header("Range", "bytes=5358709120-").send();
    assert_eq!((end.status, end.body.len()), (206, 10_000_000));
    assert_eq!(
        server.call("HEAD", "/files/large").send().header("content-length").unwrap(),
        "5368709120"
    );
}

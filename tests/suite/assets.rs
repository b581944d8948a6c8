//! Files that are sent as they are: versions, ranges, encodings.

use std::fs::File;
use std::time::{Duration, SystemTime};

use crate::support::site::{Site, eventually};
use crate::support::text;

#[test]
fn a_replaced_file_is_sent_as_one_version_or_the_other() {
    let site = Site::with(&[]);
    let server = site.serve();
    for (round, length) in
        [200_000, 300_000, 150_000, 1000, 300_000].into_iter().cycle().take(20).enumerate()
    {
        site.write("a.bin", format!("{length:09}").repeat(length / 9 + 1).split_at(length).0);
        let body = server.page("/a.bin");
        assert_eq!(body[..9].parse::<usize>().unwrap(), body.len(), "round {round}");
    }
}

#[test]
fn ranges_follow_rfc_9110() {
    let site =
        Site::with(&[("small.bin", "0123456789"), ("large.bin", &"0123456789".repeat(20_000))]);
    let server = site.serve();
    for (path, length) in [("/small.bin", 10), ("/large.bin", 200_000)] {
        let whole = server.get(path);
        let [tag, date] = ["etag", "last-modified"].map(|name| whole.header(name).unwrap());
        let weak = format!("W/{tag}");
        for (range, condition, wanted) in [
            ("bytes=1-2", None, (206, 2)),
            ("BYTES=1-2", Some(&*tag), (206, 2)),
            ("bytes=1-2", Some(&date), (206, 2)),
            ("bytes=1-2", Some("\"stale\""), (200, length)),
            ("bytes=1-2", Some(&weak), (200, length)),
            ("bytes=1-2", Some("Thu, 01 Jan 1970 00:00:01 GMT"), (200, length)),
            ("bytes=900000-", Some("\"stale\""), (200, length)),
            ("items=1-2", None, (200, length)),
            ("bytes=2-1", None, (200, length)),
            ("bytes=0-0,2-2", None, (200, length)),
            ("bytes=-900000", None, (206, length)),
            ("bytes=0-99999999999999999999999", None, (206, length)),
            ("bytes=900000-", None, (416, 0)),
            ("bytes=-0", None, (416, 0)),
        ] {
            let call = server.call("GET", path).header("Range", range);
            let answer =
                condition.into_iter().fold(call, |call, it| call.header("If-Range", it)).send();
            assert_eq!((answer.status, answer.body.len()), wanted, "{path} {range} {condition:?}");
        }
    }
}

#[test]
fn a_change_shows_although_size_and_time_stay() {
    let site = Site::with(&[]);
    let deploy = |contents| {
        site.write("a.css", contents);
        let file = File::options().write(true).open(site.path("a.css")).unwrap();
        file.set_modified(SystemTime::UNIX_EPOCH + Duration::from_secs(1)).unwrap();
    };
    deploy("old");
    let server = site.serve();
    let first = server.get("/a.css");
    let conditions = [("If-None-Match", "etag"), ("If-Modified-Since", "last-modified")];
    let ask = |(name, from): (&str, &str)| {
        server.call("GET", "/a.css").header(name, &first.header(from).unwrap()).send().status
    };
    assert_eq!(conditions.map(ask), [304, 304]);
    // A date has whole seconds.
    std::thread::sleep(Duration::from_millis(1100));
    deploy("new");
    eventually("both ways see the change", || conditions.map(ask) == [200, 200]);
}

#[test]
fn text_has_its_charset_where_it_is_utf8() {
    let site = Site::with(&[("a.txt", "é"), ("a.css", "é"), ("a.js", "é"), ("a.png", "é")]);
    site.write("large.txt", "xé".repeat(100_000));
    site.write("latin.txt", b"caf\xE9");
    site.write("late.txt", [&[b'x'; 300_000][..], b"\xE9"].concat());
    let server = site.serve();
    for name in ["a.txt", "a.css", "a.js", "large.txt", "a.png", "latin.txt", "late.txt"] {
        let rendered = text(&site.run(&["render", ".", name, "-i"]).stdout);
        let served = server.get(&format!("/{name}")).header("content-type").unwrap();
        let has_charset = [&served, &rendered].map(|it| it.contains("; charset=utf-8"));
        assert_eq!(has_charset, [!["a.png", "latin.txt", "late.txt"].contains(&name); 2], "{name}");
    }
}

#[test]
fn gzip_is_a_form_of_its_own() {
    let site = Site::with(&[("a.css", &"p { margin: 0 }\n".repeat(100))]);
    for server in [site.serve(), site.serve_with(&["--compress"])] {
        let gzip = || server.call("GET", "/a.css").header("Accept-Encoding", "gzip");
        let (plain, packed) = (server.get("/a.css"), gzip().send());
        let tag = plain.header("etag").unwrap();
        assert_eq!(packed.header("etag"), Some(format!("W/{tag}")));
        let again = gzip().header("If-None-Match", &format!("W/{tag}")).send();
        assert_eq!((again.status, again.header("etag")), (304, packed.header("etag")));
        let part = gzip().header("Range", "bytes=0-999").send();
        assert_eq!((part.status, part.body.len(), part.header("etag")), (206, 1000, Some(tag)));
        for answer in [plain, packed, again, part] {
            assert_eq!(answer.header("vary").unwrap(), "accept-encoding");
        }
    }
}

#[test]
fn pages_are_compressed_only_when_both_sides_want_it() {
    let site = Site::with(&[(
        "views/t.html",
        r#"<% (Response:header "ETag" {"1"}) (print (dup "page " 500)) %>"#,
    )]);
    let ask = |flags: &[&str], accepted| {
        site.serve_with(flags).call("GET", "/t").header("Accept-Encoding", accepted).send()
    };
    let packed = ask(&["--compress"], "gzip");
    assert_eq!(
        std::io::read_to_string(flate2::read::GzDecoder::new(&packed.body[..])).unwrap(),
        "page ".repeat(500)
    );
    assert_eq!(
        ["etag", "vary"].map(|name| packed.header(name).unwrap()),
        ["W/\"1\"", "accept-encoding"]
    );
    for plain in [ask(&["--compress"], "identity"), ask(&[], "gzip")] {
        assert_eq!(
            (plain.text(), plain.header("etag").unwrap()),
            ("page ".repeat(500), "\"1\"".into())
        );
    }
}

//! `serve` refuses what a site's `.htaccess` files have Apache refuse.

use crate::support::http::Call;
use crate::support::services::Service;
use crate::support::site::{Site, eventually};

/// A folder's rules, and which of `FILES` they let through.
const CASES: [(&str, &str); 29] = [
    ("Deny from all", ""),
    ("order deny,allow\r\ndeny from all\r\n", ""),
    ("Order allow,deny", ""),
    ("Require all denied", ""),
    ("Order deny,allow\nDeny from all\nAllow from all", "a.txt b.ini sub/c.txt"),
    ("<Files \"b.ini\">\n  Require all denied\n</Files>", "a.txt sub/c.txt"),
    ("<Files *.txt>\nOrder allow,deny\nDeny from all\n</Files>", "b.ini"),
    ("<FilesMatch \"\\.(ini|log)$\">\nRequire all denied\n</FilesMatch>", "a.txt sub/c.txt"),
    ("<Files ~ \"^[ac]\\.\">\nDeny from \\\nall\n</Files>", "b.ini"),
    ("<Files a.txt>\nRequire all granted\n</Files>\nRequire all denied", "a.txt"),
    (
        "<IfModule mod_authz_core.c>\nRequire all denied\n</IfModule>\n<IfModule !mod_authz_core.c>\nAllow from all\n</IfModule>",
        "",
    ),
    ("<IfModule !mod_authz_core.c>\nDeny from all\n</IfModule>", "a.txt b.ini sub/c.txt"),
    ("<LimitExcept GET POST>\nDeny from all\n</LimitExcept>", "a.txt b.ini sub/c.txt"),
    ("RewriteEngine On\nRewriteRule ^SUB/ - [F,NC]", "a.txt b.ini"),
    ("Require ip 192.0.2.1", ""),
    ("<RequireAll>\nRequire all granted\nRequire ip 192.0.2.1\n</RequireAll>", ""),
    ("<Files a.txt>\nRequire all denied", ""),
    (
        "RewriteEngine On\nRewriteCond %{DOCUMENT_ROOT}/closed.flag -f\nRewriteRule ^ - [R=503,L]",
        "a.txt b.ini sub/c.txt",
    ),
    (
        "RewriteEngine On\nRewriteCond %{REQUEST_FILENAME} -d\nRewriteRule ^ - [F]",
        "a.txt b.ini sub/c.txt",
    ),
    (
        "RewriteEngine On\nRewriteCond %{REQUEST_FILENAME} -d\nRewriteRule ^ - [L]\nRewriteRule \\.txt$ - [F]",
        "b.ini",
    ),
    (
        "RewriteEngine On\nRewriteCond %{REQUEST_FILENAME} -d [OR]\nRewriteCond %{REQUEST_FILENAME} -f\nRewriteRule ini - [F]",
        "a.txt sub/c.txt",
    ),
    ("RewriteEngine Off\nRewriteRule ^ - [F]", "a.txt b.ini sub/c.txt"),
    ("RewriteEngine On\nRewriteRule \\.txt$ - [F] # no texts", "b.ini"),
    ("RewriteEngine On\nRewriteRule ^(a\\ b|a)\\.txt - [F]", "b.ini sub/c.txt"),
    ("RewriteEngine On\nRewriteRule x - [F, L]", ""),
    ("<IfModule mod_nonesuch.c>\nRequire all granted\n</IfModule>\nRequire all denied", ""),
    ("<Limit HEAD>\nRequire all denied\n</Limit>", ""),
    ("Requier all denied", ""),
    ("Redirect gone", ""),
];
const FILES: [&str; 3] = ["a.txt", "b.ini", "sub/c.txt"];

fn site() -> Site {
    let site = Site::with(&[]);
    for (number, (rules, _)) in CASES.iter().enumerate() {
        site.write(&format!("{number}/.htaccess"), rules);
        FILES.iter().for_each(|file| site.write(&format!("{number}/{file}"), "contents"));
    }
    site
}

fn assert_cases(port: u16) {
    for (number, (rules, wanted)) in CASES.iter().enumerate() {
        let is_sent = |file: &&str| {
            Call::new(port, "GET", &format!("/{number}/{file}")).send().text() == "contents"
        };
        assert_eq!(
            FILES.into_iter().filter(is_sent).collect::<Vec<_>>().join(" "),
            *wanted,
            "{rules}"
        );
    }
}

#[test]
fn denials_are_honoured() {
    let site = site();
    assert_cases(site.serve().port);
}

#[test]
#[ignore = "needs Apache"]
fn apache_agrees() {
    let site = site();
    assert_cases(Service::apache(site.root()).port);
}

#[test]
fn no_spelling_and_no_route_gets_round_a_denial() {
    let site = Site::with(&[
        ("shut/.htaccess", "Require all denied"),
        ("shut/a.txt", "SECRET"),
        ("shut/index.html", "SECRET"),
        ("shut/a.nl", "(print {SECRET})"),
        ("shut/a.cgi", "#!/usr/bin/newlisp\n(print \"Status: 200\n\nSECRET\")"),
        ("shut/open/.htaccess", "Require all granted"),
        ("shut/open/a.txt", "open"),
        ("views/.htaccess", "Deny from all"),
        ("views/t.html", "view"),
    ]);
    let server = site.serve();
    for path in [
        "shut/a.txt",
        "shut/index.html",
        "shut",
        "shut/",
        "shut/a.nl",
        "shut/a.cgi",
        "shut/a.cgi/x",
    ] {
        server.get(&format!("/{path}")).assert(403, ".htaccess");
        for start in ["/?", "/index.cgi/", "//", "/./", "/shut/open/../../", "/%2E/"] {
            assert!(
                !server.get(&format!("{start}{path}")).text().contains("SECRET"),
                "{start}{path}"
            );
        }
    }
    assert_eq!([server.page("/shut/open/a.txt"), server.page("/t")], ["open", "view"]);
    site.write("shut/open/.htaccess", "");
    eventually("an edit takes effect", || server.get("/shut/open/a.txt").status == 403);
    assert_eq!(site.serve_with(&["--ignore-htaccess"]).page("/shut/a.txt"), "SECRET");
}

#[test]
#[ignore = "needs Apache"]
fn under_apache_the_program_does_not_hand_out_what_is_denied() {
    let site = Site::with(&[
        ("shut/.htaccess", "Require all denied"),
        ("shut/a.txt", "SECRET"),
        ("shut/index.html", "SECRET"),
        ("shut/a.nl", "(print {SECRET})"),
        ("local/.htaccess", "Require ip 127.0.0.1"),
        ("local/index.html", "local"),
        ("views/t.html", "view"),
    ]);
    crate::cgi::install(&site, ".");
    site.write(".htaccess", format!("Require ip 127.0.0.1\n{}", site.read(".htaccess")));
    let apache = Service::apache(site.root());
    let get = |target: &str| Call::new(apache.port, "GET", target).send().text();
    for path in ["shut/a.txt", "shut", "shut/a.nl"] {
        for start in [
            "/",
            "/?",
            "/index.cgi/",
            "/index.cgi?",
            "/./?",
            "/t/../?",
            "//index.cgi/",
            "/%69ndex.cgi/",
        ] {
            assert!(!get(&format!("{start}{path}")).contains("SECRET"), "{start}{path}");
        }
    }
    assert_eq!(
        ["/local/", "/t", "/?t", "/index.cgi/t"].map(get),
        ["local", "view", "view", "view"]
    );
}

#[test]
fn a_file_in_utf16_denies_and_one_that_is_added_is_named_on_reload() {
    let site = Site::with(&[("a/a.txt", "text")]);
    let server = site.serve();
    site.write(
        "a/.htaccess",
        "Require all denied".bytes().flat_map(|it| [it, 0]).collect::<Vec<_>>(),
    );
    eventually("it is denied", || server.get("/a/a.txt").status == 403);
    server.process.signal(nix::sys::signal::Signal::SIGHUP);
    eventually("the log says why", || server.log().contains(".htaccess:1: it is not plain text"));
}

#[test]
fn what_is_ignored_or_not_understood_is_named_at_start() {
    let site = Site::with(&[
        (".htaccess", "ExpiresActive On\nAuthType Basic\nRequire valid-user"),
        ("views/t.html", "view"),
    ]);
    let server = site.serve();
    server.get("/t").assert(403, "");
    server.assert_logged(".htaccess:3: `Require valid-user` is not understood");
    server.assert_logged("these directives are ignored: AuthType, ExpiresActive");
    server.assert_logged("denies the whole site; --ignore-htaccess");
    crate::cgi::install(&site, ".");
    let server = site.serve();
    assert_eq!((server.page("/t"), server.log()), ("view".into(), String::new()));
}

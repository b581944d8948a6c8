//! A page that sets `TZ` gets the dates that a script gets, which asks the C library.

use crate::support::site::{Server, Site};
use crate::support::{dragonfly, text};

/// Each change of the clocks in 2024 to the second, and then dates far and near.
const REPORT: &str = r#"
(define (zone-at moment) (date moment 0 "%Z %z"))
(define (change-between early late)
  (while (> (- late early) 1)
    (let (middle (/ (+ early late) 2))
      (if (= (zone-at middle) (zone-at early)) (setq early middle) (setq late middle))))
  late)
(define (show moment) (println (date moment 0 "%F %T %a %j [%Z] %z %s %%s %12s")))
(define (report moments finds-changes)
  (when finds-changes
    (for (day 1704067200 1735603200 86400)
      (unless (= (zone-at day) (zone-at (+ day 86400))) (show (change-between day (+ day 86400))))))
  (map show moments)
  (println (date 0) " " (date-parse "1720000000" "%s") " " (-2 (now))))
"#;
const NEAR: &str = "0 1483228826 1705000000 1711000000 1720000000 1730400000";
const FAR: &str = "-4000000000 -15000000 2300000000 4118000000 400016000000";

fn page(server: &Server, site: &Site, code: &str) -> String {
    site.write("code.lsp", code);
    server.page("/run")
}

fn start() -> (Site, Server) {
    let site = Site::with(&[]);
    site.write("views/run.html", format!("<% (load {:?}) %>", site.path("code.lsp")));
    // Neither UTC nor the machine's zone, so that falling back to it shows.
    let server = Server::start(site.serving().env("TZ", "OWN-7:13").env_remove("TZDIR"));
    (site, server)
}

fn assert_as_in_a_script(server: &Server, site: &Site, setup: &str, arguments: &str) {
    let code = format!("{REPORT} {setup} (report {arguments})");
    let in_page = page(server, site, &code);
    let mut script = dragonfly(site.root());
    script.env("TZ", "OWN-7:13").env_remove("TZDIR").args(["code.lsp", "-e", "(exit)"]);
    assert_eq!(in_page, text(&script.output().unwrap().stdout), "{setup}");
}

#[test]
fn a_zone_without_a_rule_has_summer_time_for_one_request() {
    let (site, server) = start();
    let dates = r#"(print (date 1705000000 0 "%R %Z, ") (date 1720000000 0 "%R %Z"))"#;
    let with_zone = format!(r#"(env "TZ" "CET-1CEST") {dates}"#);
    assert_eq!(page(&server, &site, &with_zone), "20:06 CET, 11:46 CEST");
    assert_eq!(page(&server, &site, dates), "02:19 OWN, 16:59 OWN");
}

#[test]
#[cfg(target_env = "gnu")]
fn every_form_means_what_it_does_to_glibc() {
    let (site, server) = start();
    let spelt_out = [
        "CET-1CEST,M3.5.0,M10.5.0/3",
        ":CET-1CEST,M3.5.0,M10.5.0/3",
        "AEST-10AEDT,M10.1.0,M4.1.0/3",
        "<-02>2<-01>,M3.5.0/-1,M10.5.0/0",
        "AAA+3:30:15BBB+1,J60/26:30,300/1:2:3",
        "AAA3BBB,59,J365/25",
        "AAA3BBB,M4.1.0",
        "AAA3BBB,M4.1.0,M9.1.0 and more",
        "<+03>-3",
        "<+0545>-5:45",
        "UTC+3",
        "GMT+2",
        "EST5",
        "ABC-99:99:99",
        "AnAbbreviationLongerThanAnyThatIsInUse-4",
    ];
    let incomplete = ["Foo", "X", "X-3", "<+3", "+03", "Foo/Bar", "CET-1X", "EST5X", "", ":", "::"];
    let files = [
        "Europe/Berlin",
        ":Australia/Lord_Howe",
        "Europe/Dublin",
        "europe/berlin",
        "Europe",
        "EST5EDT",
        "right/Europe/Berlin",
        "../zoneinfo/Asia/Tokyo",
        "/usr/share/zoneinfo/America/Sao_Paulo",
        ":/usr/share/zoneinfo/Asia/Kolkata",
        ":/no/such/file",
        "/dev/null",
    ];
    let everything = format!("'({NEAR} {FAR}) true");
    for zone in [&spelt_out[..], &incomplete, &files].concat() {
        assert_as_in_a_script(&server, &site, &format!(r#"(env "TZ" "{zone}")"#), &everything);
    }
    for zone in ["CET-1CEST", "CET-1CEST,", "AAA8BBB6", "<+03>-3<+04>"] {
        // Releases of glibc differ in the hour at which `posixrules` changes the clocks.
        let setup = format!(r#"(env "TZ" "{zone}")"#);
        assert_as_in_a_script(&server, &site, &setup, &format!("'({NEAR}) nil"));
        let setup = format!(r#"(env "TZDIR" "/no/such/folder") {setup}"#);
        assert_as_in_a_script(&server, &site, &setup, &everything);
    }
    let setup = r#"(env "TZDIR" "/usr/share/zoneinfo/Asia") (env "TZ" "Tokyo")"#;
    assert_as_in_a_script(&server, &site, setup, &everything);
}

#[test]
fn a_file_that_never_ends_is_no_zone() {
    let (site, server) = start();
    nix::unistd::mkfifo(&site.path("pipe"), nix::sys::stat::Mode::S_IRWXU).unwrap();
    for file in [site.path("pipe"), "/dev/zero".into()] {
        let code = format!(r#"(env "TZ" {file:?}) (print (date 0 0 "%R %z"))"#);
        assert_eq!(page(&server, &site, &code), "00:00 +0000");
    }
}

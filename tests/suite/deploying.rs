//! New code reaches a running server whole or not at all, however it is put in place.

use std::fs;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::os::unix::process::CommandExt;
use std::time::Duration;

use nix::sys::signal::Signal;

use crate::support::site::{Process, Server, Site, eventually};
use crate::support::{BINARY, command, project, text};

/// Runs `edits` while one client asks for `/t`, each answer of which must be `allowed`.
fn under_load(server: &Server, allowed: &[&str], edits: impl FnOnce() + Send) {
    std::thread::scope(|scope| {
        let edits = scope.spawn(edits);
        while !edits.is_finished() {
            let page = server.page("/t");
            assert!(allowed.contains(&&*page), "{page:?}\n{}", server.log());
        }
    });
}

fn relink(site: &Site, link: &str, target: &str) {
    symlink(target, site.path(".link")).unwrap();
    fs::rename(site.path(".link"), site.path(link)).unwrap();
}

/// A file of each kind that a request for `/t` runs, with `@` for a word that it prints.
const CODE: [(&str, &str); 5] = [
    ("plugins-active/a.lsp", "(when DF_PAGE (print {@}) (DF:activate-plugin {b}))"),
    ("plugins-inactive/b.lsp", "(print {@})"),
    ("resources/t.lsp", "(context 'Resource.T) (define (GET) (print {@}) (DF:display-view {v}))"),
    ("views/v.html", "<% (print {@}) (display-partial {p}) %>"),
    ("partials/p.html", "<% (print {@}) %>"),
];

fn site_of_code() -> Site {
    let site = Site::with(&[]);
    CODE.iter().for_each(|(name, code)| site.write(name, code.replace('@', "1")));
    site
}

#[test]
fn a_broken_file_reaches_no_request() {
    let site = site_of_code();
    let server = site.serve();
    // Before any request has used them.
    CODE.iter().for_each(|(name, code)| site.write(name, code.replace("{@}", "(oops")));
    std::thread::sleep(Duration::from_millis(300));
    under_load(&server, &["11111"], || {
        for (name, _) in CODE {
            eventually(name, || {
                server.log().lines().any(|it| it.contains("keeping the old") && it.contains(name))
            });
        }
    });
    CODE.iter().for_each(|(name, code)| site.write(name, code.replace('@', "2")));
    eventually("the mended files are used", || server.page("/t") == "22222");
}

#[test]
fn a_file_that_is_being_saved_reaches_no_request() {
    let site = site_of_code();
    let server = site.serve();
    assert_eq!(server.page("/t"), "11111");
    under_load(&server, &["11111"], || {
        for round in 0..30 {
            for (name, code) in CODE {
                match round % 2 {
                    0 => fs::rename(site.path(name), site.path(&format!("{name}~"))).unwrap(),
                    _ => fs::write(site.path(name), "").unwrap(),
                }
                std::thread::sleep(Duration::from_millis(10));
                fs::write(site.path(name), code.replace('@', "1")).unwrap();
                std::thread::sleep(Duration::from_millis(if round % 10 == 0 { 200 } else { 10 }));
            }
        }
    });
}

#[test]
fn a_switched_link_is_a_whole_new_release() {
    let site = Site::with(&[]);
    for release in ["1", "2", "3"] {
        site.write(&format!("{release}/config.lsp"), format!("(set 'DF:WORD {release})"));
        site.write(&format!("{release}/views/t.html"), format!("<%= WORD %>{release}"));
        site.write(&format!("{release}/site/a.txt"), release);
    }
    site.write("half/site/a.txt", "half");
    relink(&site, "current", "1");
    let server = site.serve_with(&["current"]);
    under_load(&server, &["11", "22", "33"], || {
        relink(&site, "current", "2");
        server.process.signal(Signal::SIGHUP);
        eventually("SIGHUP brings the release", || {
            server.page("/t") == "22" && server.page("/a.txt") == "2"
        });
        relink(&site, "current", "half");
        eventually("half a release is refused", || {
            server.log().contains("config.lsp or site/ is missing")
        });
        relink(&site, "current", "3");
        eventually("so does the link alone", || server.page("/t") == "33");
    });
}

#[test]
fn a_folder_can_be_deleted_and_written_again() {
    for flags in [&["app"][..], &["app", "--dev"]] {
        let site = Site::with(&[]);
        let write = |word: &str| {
            site.write("app/views/t.html", "<%= WORD %>");
            site.write("app/config.lsp", format!("(set 'DF:WORD {word})"));
        };
        write("1");
        let server = site.serve_with(flags);
        fs::remove_dir_all(site.path("app")).unwrap();
        eventually("its loss is logged", || server.log().contains("cannot open the folder app"));
        write("2");
        eventually("it is back", || server.get("/t").text() == "2");
        site.write("app/views/t.html", "edited");
        eventually("edits are seen again", || server.get("/t").text() == "edited");
    }
}

#[test]
fn a_configuration_that_runs_away_is_stopped() {
    let limits = "(set 'DF:REQUEST_TIMEOUT 2 'DF:REQUEST_MEMORY 20000000)";
    let site = Site::with(&[("config.lsp", limits), ("views/t.html", "<%= WORD %>")]);
    let server = site.serve();
    for (code, cause) in [
        ("(while true)", "time limit exceeded"),
        ("(while true (push (dup {x} 99999) all))", "not enough memory"),
    ] {
        site.write("config.lsp", code);
        eventually(cause, || {
            server.log().lines().any(|it| it.contains("config.lsp:1:") && it.contains(cause))
        });
    }
    site.write("config.lsp", "(set 'DF:WORD 1)");
    eventually("the next reload works", || server.page("/t") == "1");
}

#[test]
fn whatever_the_start_has_loaded_is_watched() {
    for flags in [&[][..], &["--dev"]] {
        let site = Site::with(&[
            (
                "config.lsp",
                r#"(load "lib/a.lsp") (DF:activate-plugin "group") (load-files-in-dir "more")"#,
            ),
            ("lib/a.lsp", "(set 'DF:A 1)"),
            ("plugins-inactive/group/first.lsp", ""),
            ("more/first.lsp", ""),
            ("site/a.txt", ""),
            ("views/t.html", "<%= (list A B C D) %>"),
        ]);
        let server = site.serve_with(flags);
        for (name, code, page) in [
            ("lib/a.lsp", "(set 'DF:A 2)", "(2 nil nil nil)"),
            ("plugins-inactive/group/b.lsp", "(set 'DF:B 2)", "(2 2 nil nil)"),
            ("more/c.lsp", "(set 'DF:C 2)", "(2 2 2 nil)"),
        ] {
            site.write(name, code);
            eventually(name, || server.get("/t").text() == page);
        }
        site.write("config.lsp", r#"(load "lib/later.lsp")"#);
        eventually("the missing file is logged", || server.log().contains("later.lsp"));
        site.write("lib/later.lsp", "(set 'DF:D 2)");
        eventually("it is found", || server.get("/t").text() == "(nil nil nil 2)");
    }
}

#[test]
fn sighup_during_the_start_is_survived() {
    let site = Site::with(&[(
        "config.lsp",
        r#"(append-file "begun" "x") (until (file? "go") (sleep 20))"#,
    )]);
    let mut server = Process(site.serving().stdout(std::process::Stdio::null()).spawn().unwrap());
    eventually("it is starting", || site.read("begun") == "x");
    server.signal(Signal::SIGHUP);
    site.write("go", "");
    eventually("it has reloaded", || {
        site.read("begun") == "xx" || server.0.try_wait().unwrap().is_some()
    });
    assert!(server.0.try_wait().unwrap().is_none());
}

#[test]
fn a_volume_as_kubernetes_mounts_it_is_served() {
    for public in ["", "site/"] {
        let site = Site::with(&[("outside/a.txt", "SECRET")]);
        let update = |version: &str| {
            let files = [
                (format!("{public}a.txt"), version),
                (format!("{public}page.html"), version),
                ("views/t.html".into(), "<%= WORD %>"),
            ];
            files.iter().for_each(|(name, contents)| {
                site.write(&format!("app/..{version}/{name}"), contents)
            });
            site.write(
                &format!("app/..{version}/config.lsp"),
                format!("(set 'DF:WORD {version}) ; SECRET"),
            );
            relink(&site, "app/..data", &format!("..{version}"));
        };
        update("1");
        let names: &[&str] = if public.is_empty() { &["a.txt", "page.html"] } else { &["site"] };
        for name in names.iter().chain(&["views", "config.lsp"]) {
            relink(&site, &format!("app/{name}"), &format!("..data/{name}"));
        }
        symlink(site.path("outside/a.txt"), site.path(&format!("app/{public}out.txt"))).unwrap();
        let server = site.serve_with(&["app"]);
        let pages = || ["/a.txt", "/page.html", "/t"].map(|path| server.get(path).text());
        assert_eq!(pages(), ["1"; 3]);
        for path in [
            "/..data/config.lsp",
            "/..1/a.txt",
            "/..data/a.txt",
            "/config.lsp",
            "/..1/page.html",
            "/out.txt",
        ] {
            server.get(path).assert(404, "");
        }
        server.assert_logged("out.txt is not served: it leads to");
        update("2");
        fs::remove_dir_all(site.path("app/..1")).unwrap();
        eventually("the update is served", || pages() == ["2"; 3]);
    }
}

#[test]
#[ignore = "needs the right to make a PID namespace"]
fn as_process_1_it_reaps_orphans_and_takes_signals() {
    let site = Site::with(&[
        ("views/orphan.html", r#"<%= (! "sleep 0.1 >/dev/null 2>&1 & exit 3") %>"#),
        (
            "views/zombies.html",
            r#"<%= (length (exec "grep -l '^State:.*Z' /proc/[0-9]*/status")) %>"#,
        ),
        ("views/stop.html", r#"<% (! "kill -TERM 1") %>"#),
    ]);
    let binary = std::env::var("DRAGONFLY").unwrap_or_else(|_| BINARY.to_owned());
    let mut contained = command("unshare", site.root());
    if !nix::unistd::geteuid().is_root() {
        contained.arg("--map-root-user");
    }
    contained.args([
        "--pid",
        "--kill-child",
        "--mount-proc",
        &binary,
        "serve",
        "--listen",
        "127.0.0.1:0",
    ]);
    let mut server = Server::start(&mut contained);
    (0..5).for_each(|_| assert_eq!(server.page("/orphan"), "768"));
    std::thread::sleep(Duration::from_millis(300));
    eventually("no zombie is left", || server.page("/zombies") == "0");
    server.page("/stop");
    assert!(server.process.0.wait().unwrap().success());
}

#[test]
fn it_listens_on_the_platforms_port_when_told_to() {
    let (site, port) = (Site::with(&[]), crate::support::services::free_port());
    let serve = || {
        let mut serve = crate::support::dragonfly(site.root());
        serve.args(["serve", "--listen", "127.0.0.1:$PORT"]).env_remove("PORT");
        serve
    };
    assert_eq!(Server::start(serve().env("PORT", port.to_string())).port, port);
    assert!(
        text(&serve().output().unwrap().stderr).contains("PORT: environment variable not found")
    );
}

/// Does as systemd would: the `+` line with all rights, and then the server with only `data/` to write to.
#[test]
fn the_manuals_systemd_unit_starts_without_a_data_folder() {
    let site = Site::with(&[("migrations/1_a.sql", "CREATE TABLE a (n)"), ("views/t.html", "ok")]);
    let manual = fs::read_to_string(project("docs/production.md")).unwrap();
    let is_root = nix::unistd::geteuid().is_root();
    let user = if is_root { 65534 } else { nix::unistd::geteuid().as_raw() };
    fs::copy(BINARY, site.path(".dragonfly")).unwrap();
    let line = |key: &str| {
        let line = manual
            .lines()
            .find_map(|line| line.strip_prefix(key))
            .unwrap()
            .replace("127.0.0.1:8081", "127.0.0.1:0");
        let line = line
            .replace("/usr/local/bin/", "/srv/shop/.")
            .replace("-o shop", &format!("-o {user}"));
        line.replace("/srv/shop", site.root().to_str().unwrap())
    };
    assert!(
        command("sh", site.root())
            .args(["-c", &line("ExecStartPre=+")])
            .status()
            .unwrap()
            .success()
    );
    fs::set_permissions(site.root(), PermissionsExt::from_mode(0o555)).unwrap();
    let server = Server::start(
        command("sh", site.root()).args(["-c", &format!("exec {}", line("ExecStart="))]).uid(user),
    );
    fs::set_permissions(site.root(), PermissionsExt::from_mode(0o755)).unwrap();
    assert_eq!(server.page("/t"), "ok");
    assert!(std::path::Path::new(&line("ReadWritePaths=")).join("app.sqlite").is_file());
}

#[test]
fn guards_that_cannot_be_read_stop_the_start() {
    let refusal = |site: &Site| {
        let (render, check) = (site.run(&["render", ".", "/"]), site.run(&["check"]));
        assert!(!render.status.success() && !check.status.success());
        crate::support::text(&render.stderr)
    };
    let site = Site::with(&[("views/welcome.html", "open")]);
    std::os::unix::fs::symlink("gone", site.path("plugins-active")).unwrap();
    assert!(refusal(&site).contains("plugins-active: No such file"));
    let site =
        Site::with(&[("views/welcome.html", "open"), ("plugins-active/gate.lsp", "\0\0\0\0")]);
    assert!(refusal(&site).contains("gate.lsp: this file holds nothing but NUL bytes"));
}

#[test]
fn a_release_with_a_new_syntax_error_is_refused() {
    let site = Site::with(&[
        ("1/views/t.html", "one"),
        ("1/views/unused.html", "<% ( %>"),
        ("2/views/t.html", "<% (two %>"),
        ("3/views/t.html", "three"),
        ("3/views/unused.html", "<% ( %>"),
        ("3/page.html", "page"),
    ]);
    let switch = |release| {
        std::os::unix::fs::symlink(release, site.path("next")).unwrap();
        std::fs::rename(site.path("next"), site.path("current")).unwrap();
    };
    switch("1");
    let server = site.serve_with(&["current"]);
    switch("2");
    eventually("it is refused", || server.log().contains("2/views/t.html:1:"));
    assert_eq!(server.page("/t"), "one");
    switch("3");
    eventually("it is taken", || server.page("/t") == "three");
    site.write("3/page.html", "<% (broken %>");
    assert_eq!(server.page("/page.html"), "page");
}

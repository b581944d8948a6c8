//! URLs, logging in, poolers and forked processes.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};

use super::fixture::{Backend, Database, eval, on};
use crate::support::services::Service;
use crate::support::site::{Site, scratch};
use crate::support::{command, dragonfly, text};

on! { [sqlite postgres pgbouncer mariadb]: a_forked_child_has_a_connection_of_its_own }
on! { [postgres mariadb]: a_url_may_name_a_socket options_are_not_ignored }
on! { [postgres]: a_pooler_in_session_mode_allows_settings a_pooler_needs_no_set_up a_pooler_in_statement_mode_stores_nothing }

/// What the script prints, and then what it logs. It finds `db` connected, or nil.
fn run_on(url: &str, code: &str) -> (String, String) {
    let start = r#"(module "dragonfly.lsp") (DF:activate-plugin "db/database_utils") (set 'db (DF:app-db))"#;
    let site = Site::with(&[("script.lsp", &format!("{start} {code} (exit)"))]);
    let output =
        dragonfly(site.root()).arg("script.lsp").env("DATABASE_URL", url).output().unwrap();
    (text(&output.stdout), text(&output.stderr))
}

const SELECT: &str = r#"(print (and db (db:rows-for-query "SELECT 7")))"#;

fn a_forked_child_has_a_connection_of_its_own(database: Database) {
    let code = r#"(define (put n) (db:execute-update "INSERT INTO t VALUES (?)" (list n)))
        (db:execute-update "CREATE TABLE t (n INTEGER)") (put 1)
        (wait-pid (fork (db:close)))
        (wait-pid (fork (begin (put 2) (db:close))))
        (db:transaction (fn () (put 3) (wait-pid (fork (begin (put 9) (db:close)))) (put 4)))
        (print (flat (db:rows-for-query "SELECT n FROM t ORDER BY n")))"#;
    let (printed, logged) = run_on(database.url(), code);
    assert_eq!(printed, "(1 2 3 4)", "{logged}");
    assert!(logged.contains("whose transaction is its parent's"), "{logged}");
}

fn a_url_may_name_a_socket(database: Database) {
    let service = database.service.as_ref().unwrap();
    let (folder, port) = (service.folder().display(), service.port);
    let url = match database.backend {
        Backend::Postgres => format!("postgres://tester@/postgres?host={folder}&port={port}"),
        _ => format!("mysql://tester@/app?socket={folder}/socket"),
    };
    assert_eq!(run_on(&url, SELECT), ("((7))".to_owned(), String::new()));
}

fn options_are_not_ignored(database: Database) {
    let (printed, logged) = run_on(&format!("{}?colour=hunter2", database.url()), SELECT);
    assert!(
        printed == "((7))"
            && logged.contains("option colour is unknown")
            && !logged.contains("hunter2"),
        "{logged}"
    );
    let (printed, logged) = run_on(&format!("{}?ssl=true", database.url()), SELECT);
    assert!(printed == "nil" && logged.contains("does not support TLS"), "{logged}");
}

#[test]
fn a_password_that_needs_encoding_is_explained_and_not_shown() {
    for password in ["hunter#2", "hunter/2", "hunter?2"] {
        let (printed, logged) = run_on(&format!("postgres://me:{password}@127.0.0.1:1/x"), SELECT);
        assert!(
            printed == "nil" && logged.contains("# as %23") && !logged.contains("hunter"),
            "{logged}"
        );
    }
}

fn pooler(database: &Database, mode: &str, settings: &str) -> Service {
    Service::pgbouncer(database.service.as_ref().unwrap(), mode, settings)
}

fn a_pooler_in_session_mode_allows_settings(database: Database) {
    let pooler = pooler(&database, "session", "");
    let server = crate::support::site::Server::start(
        database.site.serving().env("DATABASE_URL", &pooler.url),
    );
    assert_eq!(eval(&server, r#"(x "SET search_path = a") (cell "SHOW search_path")"#), "a");
    assert_ne!(eval(&server, r#"(cell "SHOW search_path")"#), "a");
}

fn a_pooler_needs_no_set_up(database: Database) {
    let pooler = pooler(&database, "transaction", "default_pool_size = 1");
    database
        .site
        .write("migrations/1_t.sql", "SET search_path = public, a; CREATE TABLE t (n INTEGER)");
    assert!(
        database
            .command(&["migrate"])
            .env("DATABASE_URL", &pooler.url)
            .output()
            .unwrap()
            .status
            .success()
    );
    for url in [pooler.url.clone(), format!("{}?pgbouncer=true", pooler.url)] {
        let (printed, logged) = run_on(
            &url,
            r#"(print (db:rows-for-query "SELECT current_setting('search_path'), count(*) FROM t"))"#,
        );
        assert_eq!((&*printed, &*logged), (r#"(("\"$user\", public" 0))"#, ""));
    }
}

fn a_pooler_in_statement_mode_stores_nothing(database: Database) {
    database.ask("CREATE TABLE t (n INTEGER)");
    let pooler = pooler(&database, "statement", "");
    let (printed, logged) =
        run_on(&pooler.url, r#"(print (db:execute-update "INSERT INTO t VALUES (?)" '(1)))"#);
    assert!(printed == "nil" && logged.contains("statement pooling mode"), "{logged}");
    assert_eq!(database.ask("SELECT count(*) FROM t"), "0");
}

/// Sends one packet of MySQL's protocol, and gives the answer to it.
fn exchange(stream: &mut TcpStream, number: u8, payload: &[u8]) -> Vec<u8> {
    let header = (payload.len() as u32 | u32::from(number) << 24).to_le_bytes();
    stream.write_all(&[&header, payload].concat()).unwrap();
    let mut header = [0; 4];
    stream.read_exact(&mut header).unwrap();
    let mut answer = vec![0; u32::from_le_bytes(header) as usize & 0xFF_FFFF];
    stream.read_exact(&mut answer).unwrap();
    answer
}

/// Plays MySQL 8 as far as the password.
#[test]
#[ignore = "needs openssl"]
fn mysql_8_gets_its_password_under_its_public_key() {
    let (folder, listener) = (scratch(), TcpListener::bind("127.0.0.1:0").unwrap());
    let openssl = |arguments: &str| {
        command("openssl", folder.path()).args(arguments.split(' ')).output().unwrap().stdout
    };
    openssl("genrsa -out key 2048");
    let url = format!("mysql://me:hunter2@{}/app", listener.local_addr().unwrap());
    let client = std::thread::spawn(move || run_on(&url, ""));
    let (mut stream, nonce) = (listener.accept().unwrap().0, [7; 20]);
    // Protocol 4.1 with a database, a secure login and plugins, but no TLS.
    let greeting: [&[u8]; 6] = [
        b"\x0a8.0.36\0\x01\0\0\0",
        &nonce[..8],
        b"\0\x09\x82\xff\x02\0\x08\0\x15",
        &[0; 10],
        &nonce[8..],
        b"\0caching_sha2_password\0",
    ];
    exchange(&mut stream, 0, &greeting.concat());
    assert_eq!(exchange(&mut stream, 2, &[1, 4]), [2], "it asks for the key");
    let secret = exchange(&mut stream, 4, &[&[1], &openssl("rsa -in key -pubout")[..]].concat());
    std::fs::write(folder.path().join("secret"), secret).unwrap();
    let masked = openssl("pkeyutl -decrypt -inkey key -in secret -pkeyopt rsa_padding_mode:oaep");
    assert_eq!(masked.iter().map(|byte| byte ^ 7).collect::<Vec<_>>(), b"hunter2\0");
    drop(stream);
    client.join().unwrap();
}

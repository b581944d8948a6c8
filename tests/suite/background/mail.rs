//! `Mail`.

use std::os::unix::fs::PermissionsExt;

use serde_json::{Value, json};

use super::{failure, run, site};
use crate::edition2::assert_holds;
use crate::support::services::Service;
use crate::support::site::{Server, Site, eventually};

const PLAIN: &str =
    r#"'(("from" "a@example.com") ("to" "b@example.com") ("subject" "s") ("text" "t"))"#;
const FULL: &str = r#"(list '("from" "Zoë Müller <zoe@example.com>")
    (list "to" (list (Mail:address "Doe, \"J\" <x@evil.example>" "j@example.com") "k@bücher.example"))
    '("cc" "c@example.com") '("bcc" "hidden@example.com") '("reply-to" "\"Support, 日本\" <r@example.com>")
    (list "subject" (dup "Grüße 🪰 =?x?= " 9))
    (list "text" (string "é\n.\n.dot\n" (dup "x" 2000))) '("html" "<p>é</p>")
    '("attachments" (("résumé \"1\".txt" "a\nb\r\n") ("b" "\000\255" "image/png"))))"#;

fn serve(site: &Site, url: &str, trusted: Option<&Service>) -> Server {
    let mut serving = site.serving();
    serving.env("MAIL_URL", url).env_remove("SSL_CERT_FILE");
    Server::start(
        serving.envs(trusted.map(|smtp| ("SSL_CERT_FILE", smtp.folder().join("cert.pem")))),
    )
}

fn mails(smtp: &Service) -> Vec<Value> {
    let text = std::fs::read_to_string(smtp.folder().join("mails.json")).unwrap_or_default();
    text.lines().filter_map(|line| serde_json::from_str(line).ok()).collect()
}

#[test]
#[ignore = "needs aiosmtpd"]
fn a_mail_arrives_whole_over_starttls_and_tls() {
    for (mode, scheme) in [("starttls", "smtp"), ("tls", "smtps")] {
        let (site, smtp) = (site(&[]), Service::smtp(mode));
        let server = serve(
            &site,
            &format!("{scheme}://me%40example.com:se%2Fcret@127.0.0.1:{}", smtp.port),
            Some(&smtp),
        );
        run(&server, &format!("(Mail:send {FULL}) (Mail:later {FULL})"));
        eventually("both have come", || mails(&smtp).len() == 2);
        let expected = json!({
            "from": [["Zoë Müller", "zoe@example.com"]],
            "to": [["Doe, \"J\" <x@evil.example>", "j@example.com"], ["", "k@xn--bcher-kva.example"]],
            "cc": [["", "c@example.com"]], "bcc": null, "reply-to": [["Support, 日本", "r@example.com"]],
            "recipients": ["j@example.com", "k@xn--bcher-kva.example", "c@example.com", "hidden@example.com"],
            "subject": "Grüße 🪰 =?x?= ".repeat(9), "text": format!("é\n.\n.dot\n{}", "x".repeat(2000)), "html": "<p>é</p>",
            "files": [["résumé \"1\".txt", "text/plain", "YQpiDQo="], ["b", "image/png", "AP8="]],
            "is_ascii": true, "is_encrypted": true,
        });
        assert_eq!(mails(&smtp), [expected.clone(), expected]);
    }
}

#[test]
#[ignore = "needs aiosmtpd"]
fn nothing_goes_to_a_stranger_or_in_the_clear_and_no_password_is_told() {
    let (site, secure, plain) = (site(&[]), Service::smtp("starttls"), Service::smtp("plain"));
    for (password, smtp, trusted, why) in [
        ("se%2Fcret", &secure, None, "certificate"),
        ("se%2Fcret", &plain, None, "does not offer STARTTLS"),
        ("se%2Fcreted", &secure, Some(&secure), "refused the login with 535"),
        ("se/cret", &secure, Some(&secure), "MAIL_URL is not valid"),
    ] {
        let server = serve(
            &site,
            &format!("smtp://me%40example.com:{password}@127.0.0.1:{}", smtp.port),
            trusted,
        );
        let said = failure(&server, &format!("(Mail:send {PLAIN})"));
        assert!(said.contains(why) && !(said.clone() + &server.log()).contains("cret"), "{said}");
    }
    assert!(mails(&secure).is_empty() && mails(&plain).is_empty());
    run(
        &serve(&site, &format!("smtp://127.0.0.1:{}", plain.port), None),
        &format!("(Mail:send {PLAIN})"),
    );
    assert_eq!(mails(&plain)[0]["is_encrypted"], false);
}

#[test]
fn sendmail_gets_the_mail_also_under_cgi() {
    let resource = format!("(define (GET) (Mail:send {PLAIN}))");
    let site = site(&[
        ("resources/send.lsp", &resource),
        ("sendmail", "#!/bin/sh\n{ echo \"$@\"; cat; } > \"$0.out\""),
    ]);
    std::fs::set_permissions(site.path("sendmail"), PermissionsExt::from_mode(0o755)).unwrap();
    let output = crate::cgi::by_hand(
        &site,
        &[("QUERY_STRING", "send"), ("MAIL_URL", "sendmail:sendmail")],
        &[],
        "",
    );
    assert!(output.stdout.starts_with(b"Status: 204"), "{output:?}");
    assert_holds(
        &site.read("sendmail.out"),
        &["-i -f a@example.com -- b@example.com\n", "Subject: s\r\n", "Message-ID: <"],
    );
    assert_holds(
        &failure(&serve(&site, "sendmail:/bin/false", None), &format!("(Mail:send {PLAIN})")),
        &["not sent through /bin/false"],
    );
}

#[test]
fn bad_input_is_an_error_at_the_call() {
    let site = site(&[]);
    let server = serve(&site, "", None);
    for (pair, why) in [
        (r#"("subject" "a\r\nBcc: x@example.com")"#, "with no line break"),
        (r#"("to" "b@example.com\nBcc: x@example.com")"#, "to must be an address"),
        (r#"("to" "b@example.com, x@example.com")"#, "to must be an address"),
        (r#"("to" nil)"#, r#"needs "to""#),
        (r#"("text" nil)"#, r#"needs "text""#),
        (r#"("from" nil)"#, "MAIL_FROM"),
        (r#"("body" "b")"#, r#"no option "body""#),
        (r#"("attachments" (("a\nb" "data")))"#, "each attachment"),
        (r#"("cc" ())"#, "MAIL_URL is not set"),
    ] {
        for function in ["Mail:send", "Mail:later"] {
            assert_holds(
                &failure(
                    &server,
                    &format!(
                        "({function} (cons '{pair} (clean (fn (it) (= (it 0) ('{pair} 0))) {PLAIN})))"
                    ),
                ),
                &[function, why],
            );
        }
    }
    assert!(!site.path("data").exists());
}

#[test]
#[ignore = "needs aiosmtpd"]
fn odd_subjects_and_many_recipients_arrive_as_given() {
    let (site, smtp) = (site(&[]), Service::smtp("plain"));
    let server = serve(&site, &format!("smtp://127.0.0.1:{}?tls=none", smtp.port), None);
    let mail = |to: &str, subject: &str| {
        format!(
            r#"(Mail:send (list '("from" "a@example.com") (list "to" {to}) '("subject" "{subject}") '("text" "a\rb\000")))"#
        )
    };
    let many = r#"(map (fn (n) (string "user" n "@example.com")) (sequence 1 80))"#;
    for subject in ["=?utf-8?q?a=0D=0Ab?=", "é  é", &"x".repeat(1200), "plain"] {
        run(&server, &mail(many, subject));
        let last = mails(&smtp).pop().unwrap();
        assert_eq!(
            (&last["subject"], &last["text"], last["to"].as_array().unwrap().len()),
            (&json!(subject), &json!("a\rb\0"), 80)
        );
    }
    let refused = failure(&server, &mail(r#"'("b@example.com" "nobody@example.com")"#, "s"));
    assert!(refused.contains("for nobody@example.com") && refused.contains("550"), "{refused}");
    let twice = failure(&server, &format!(r#"(Mail:send (cons '("to" "c@example.com") {PLAIN}))"#));
    assert!(twice.contains(r#""to" is given twice"#), "{twice}");
}

#[test]
fn dev_mode_leaves_real_mail_in_the_queue() {
    let site = site(&[]);
    let real = Server::start(site.serving().arg("--no-jobs").env("MAIL_URL", "sendmail:"));
    run(&real, &format!("(Mail:later {PLAIN})"));
    let dev = site.serve_with(&["--dev"]);
    run(&dev, &format!("(Mail:later {PLAIN})"));
    eventually("both are tried", || {
        dev.log().contains("was stored to be sent") && dev.page("/_dragonfly/mail") != "[]"
    });
    assert_eq!(dev.page("/_dragonfly/mail").matches("subject").count(), 1);
    eventually("one stays", || {
        run(&real, "(Sql:value {SELECT count(*) FROM dragonfly_jobs_1})") == "1"
    });
}

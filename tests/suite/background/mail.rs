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
                &failure(&server, &format!("({function} (append {PLAIN} '({pair})))")),
                &[function, why],
            );
        }
    }
    assert!(!site.path("data").exists());
}

//! Handing a mail to the server or the program that `MAIL_URL` names. No message repeats that URL.

use std::path::PathBuf;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use lettre::transport::smtp::authentication::{Credentials, Mechanism};
use lettre::transport::smtp::client::{Certificate, SmtpConnection, TlsParameters};
use lettre::transport::smtp::commands::{Data, Mail, Rcpt};
use lettre::transport::smtp::extension::{ClientId, Extension, MailBodyParameter, MailParameter};
use lettre::{Message, SendmailTransport, Transport as _};
use percent_encoding::percent_decode_str;
use url::{Host, Url};

use crate::lisp::{Interp, Result};

/// For each step of the talk. It is less than a page has by default, so that it can still tell of the failure.
const TIMEOUT: Duration = Duration::from_secs(20);
const FORMS: &str = "smtp://user:password@host:587, smtps://user:password@host or sendmail:";

pub(super) enum Transport {
    Smtp(Server),
    Sendmail(PathBuf),
}

#[derive(Clone, Copy, PartialEq)]
enum Security {
    Tls,
    StartTls,
    /// A server on this machine that is sent no password may do without.
    StartTlsIfOffered,
    None,
}

pub(super) struct Server {
    host: String,
    port: u16,
    security: Security,
    login: Option<Credentials>,
    /// `SSL_CERT_FILE`, whose authorities are trusted beside Mozilla's.
    authorities: Option<PathBuf>,
}

impl Transport {
    pub(super) fn of(lisp: &Interp) -> Result<Self, String> {
        let text = lisp.env(b"MAIL_URL").filter(|it| !it.is_empty());
        let text = text.ok_or_else(|| format!("MAIL_URL is not set; it is {FORMS}"))?;
        if let Some(program) = text.strip_prefix(b"sendmail:") {
            let program = program.strip_prefix(b"//").unwrap_or(program);
            let program =
                lisp.path(if program.is_empty() { b"/usr/sbin/sendmail" } else { program });
            return std::path::absolute(program)
                .map(Self::Sendmail)
                .map_err(|error| format!("MAIL_URL: {error}"));
        }
        let authorities = lisp.env(b"SSL_CERT_FILE").map(|name| lisp.path(&name));
        Server::parse(&text.lossy(), authorities).map(Self::Smtp).ok_or_else(|| {
            format!("MAIL_URL is not valid; it is {FORMS}, with %23, %2F, %3F and %40 for # / ? and @ in a password")
        })
    }

    /// For `smtp.lsp`: a host, which may have a port, or a URL of the form of `MAIL_URL`.
    pub(super) fn to_server(
        lisp: &Interp,
        name: &str,
        login: Option<(String, String)>,
    ) -> Result<Self, String> {
        let is_url = name.contains("://");
        let url = if is_url { name.to_owned() } else { format!("smtp://{name}?tls=none") };
        let authorities = lisp.env(b"SSL_CERT_FILE").map(|name| lisp.path(&name));
        let mut server = Server::parse(&url, authorities)
            .ok_or("the server must be a host, host:port, or an smtp:// or smtps:// URL")?;
        if let Some((user, password)) = login {
            server.login = Some(Credentials::new(user, password));
        }
        if !is_url {
            server.security = match (server.port, &server.login) {
                (465, _) => Security::Tls,
                (_, None) => Security::None,
                _ if is_local(&server.host) => Security::StartTlsIfOffered,
                _ => Security::StartTls,
            };
        }
        Ok(Self::Smtp(server))
    }

    /// Waits within the script's limits. If those end first, the mail may still go out.
    pub(super) fn send(self, lisp: &mut Interp, message: Message) -> Result<Result<(), String>> {
        let (tell, outcome) = mpsc::sync_channel(1);
        let send = move || {
            drop(tell.send(match &self {
                Self::Smtp(server) => server.send(&message).map_err(|why| {
                    format!("the mail was not sent through {}:{}: {why}", server.host, server.port)
                }),
                Self::Sendmail(program) => {
                    SendmailTransport::new_with_command(program).send(&message).map_err(|why| {
                        format!("the mail was not sent through {}: {why}", program.display())
                    })
                }
            }));
        };
        if let Err(error) = std::thread::Builder::new().name("mail".into()).spawn(send) {
            return Ok(Err(format!("the mail was not sent: {error}")));
        }
        lisp.blocking(|lisp| {
            loop {
                match outcome.recv_timeout(lisp.next_wait(None)?.unwrap_or_default()) {
                    Ok(outcome) => return Ok(outcome),
                    Err(RecvTimeoutError::Timeout) => {}
                    Err(RecvTimeoutError::Disconnected) => {
                        return Ok(Err("sending the mail has panicked".into()));
                    }
                }
            }
        })
    }
}

fn is_local(host: &str) -> bool {
    host == "localhost" || host.parse().is_ok_and(|it: std::net::IpAddr| it.is_loopback())
}

impl Server {
    fn parse(text: &str, authorities: Option<PathBuf>) -> Option<Self> {
        let url = Url::parse(text)
            .ok()
            .filter(|url| matches!(url.path(), "" | "/") && url.fragment().is_none())?;
        let host = match url.host()? {
            Host::Ipv6(address) => address.to_string(),
            other => other.to_string(),
        };
        let decoded = |text| percent_decode_str(text).decode_utf8_lossy().into_owned();
        let login = (!url.username().is_empty()).then(|| {
            Credentials::new(decoded(url.username()), decoded(url.password().unwrap_or_default()))
        });
        let (security, port) = match (url.scheme(), url.query()) {
            ("smtps", None) => (Security::Tls, 465),
            ("smtp", Some("tls=none")) => (Security::None, 25),
            ("smtp", None) if is_local(&host) && login.is_none() => {
                (Security::StartTlsIfOffered, 25)
            }
            ("smtp", None) => (Security::StartTls, 587),
            _ => return None,
        };
        Some(Self { host, port: url.port().unwrap_or(port), security, login, authorities })
    }

    fn tls(&self) -> Result<TlsParameters, Box<dyn std::error::Error>> {
        let mut tls = TlsParameters::builder(self.host.clone());
        if let Some(file) = &self.authorities {
            let text = std::fs::read(file)
                .map_err(|error| format!("SSL_CERT_FILE, {}: {error}", file.display()))?;
            tls = tls.add_root_certificate(Certificate::from_pem(&text)?);
        }
        Ok(tls.build()?)
    }

    fn send(&self, message: &Message) -> Result<(), Box<dyn std::error::Error>> {
        let (name, tls) = (
            ClientId::default(),
            (self.security == Security::Tls).then(|| self.tls()).transpose()?,
        );
        let mut talk = SmtpConnection::connect(
            (&*self.host, self.port),
            Some(TIMEOUT),
            &name,
            tls.as_ref(),
            None,
        )?;
        match (self.security, talk.can_starttls()) {
            (Security::StartTls | Security::StartTlsIfOffered, true) => {
                talk.starttls(&self.tls()?, &name)?
            }
            (Security::StartTls, false) => {
                return Err(
                    "it does not offer STARTTLS; to send in the clear, end its URL with ?tls=none"
                        .into(),
                );
            }
            _ => {}
        }
        if let Some(login) = &self.login {
            // The server's own words may repeat what it was sent.
            talk.auth(&[Mechanism::Plain, Mechanism::Login], login).map_err(|error| match error
                .status()
            {
                Some(code) => format!("it has refused the login with {code}"),
                None => format!("the login has failed: {error}"),
            })?;
        }
        hand_over(&mut talk, message)?;
        // It has taken the mail, however the talk ends.
        drop(talk.quit());
        Ok(())
    }
}

/// As lettre's `send`, whose error does not say which recipient has been refused.
fn hand_over(
    talk: &mut SmtpConnection,
    message: &Message,
) -> Result<(), Box<dyn std::error::Error>> {
    let (envelope, text) = (message.envelope(), message.formatted());
    let is_ascii = text.is_ascii() && envelope.to().iter().all(|it| it.user().is_ascii());
    if !is_ascii && !talk.server_info().supports_feature(Extension::SmtpUtfEight) {
        return Err("it takes no address outside ASCII".into());
    }
    let wide = [MailParameter::SmtpUtfEight, MailParameter::Body(MailBodyParameter::EightBitMime)];
    talk.command(Mail::new(
        envelope.from().cloned(),
        if is_ascii { Vec::new() } else { wide.into() },
    ))?;
    for address in envelope.to() {
        talk.command(Rcpt::new(address.clone(), Vec::new()))
            .map_err(|error| format!("for {address}: {error}"))?;
    }
    talk.command(Data)?;
    Ok(talk.message(&text).map(drop)?)
}

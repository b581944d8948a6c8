//! A mail as a script has described it.

use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;
use lettre::Message;
use lettre::message::header::{ContentTransferEncoding, ContentType};
use lettre::message::{Attachment, Mailbox, MultiPart, SinglePart};
use serde::{Deserialize, Serialize};

use super::headers;
use crate::lisp::{Args, Result, Usage, Value};
use crate::web::response::{asset, json};

/// The queue keeps this as JSON, so a field that is added needs a default.
#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) struct Letter {
    to: Vec<String>,
    subject: String,
    from: String,
    cc: Vec<String>,
    bcc: Vec<String>,
    reply_to: Vec<String>,
    /// It is the same in each attempt, so that a receiver can tell one that has come twice.
    id: String,
    text: Option<String>,
    html: Option<String>,
    attachments: Vec<File>,
    /// Whether it was stored in development, and so is for the mailbox alone.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(super) is_for_mailbox: bool,
}

#[derive(Clone, Serialize, Deserialize)]
struct File {
    name: String,
    #[serde(rename = "type")]
    media_type: String,
    base64: String,
}

const MAX_LINE_BYTES: usize = 998;
const ADDRESS: &str = r#"an address such as "ada@example.com" or "Ada <ada@example.com>""#;

fn text_in(value: &Value) -> Option<String> {
    String::from_utf8(value.as_str()?.to_vec()).ok()
}

fn line_in(value: &Value) -> Option<String> {
    text_in(value).filter(|text| !text.contains(|it: char| it.is_control() && it != '\t'))
}

/// A domain outside ASCII gets the form that every server takes.
fn parse(address: &str) -> Option<Mailbox> {
    let Mailbox { name, email } = address.trim().parse().ok()?;
    if email.domain().is_ascii() {
        return Some(Mailbox::new(name, email));
    }
    let domain = url::Host::parse(email.domain()).ok()?.to_string();
    Some(Mailbox::new(name, lettre::Address::new(email.user(), domain).ok()?))
}

fn address_in(value: &Value) -> Option<String> {
    line_in(value).filter(|address| parse(address).is_some())
}

fn addresses(call: &Usage, name: &str, given: &Value) -> Result<Vec<String>> {
    let all = given.as_data_list().map_or(std::slice::from_ref(given), |all| all);
    let one = |it| {
        address_in(it).ok_or_else(|| call.wrong(name, &format!("{ADDRESS}, or a list of them"), it))
    };
    if given.is_nil() { Ok(Vec::new()) } else { all.iter().map(one).collect() }
}

/// `(name data [type])`, or an upload.
fn file(call: &mut Usage, given: &Value) -> Result<File> {
    let parts = match given.as_data_list().map(|it| &it[..]) {
        Some(parts @ [Value::Str(_), ..]) => parts.to_vec(),
        _ => ["filename", "data"]
            .iter()
            .filter_map(|key| json::field(call.lisp(), given, &(*key).into()))
            .collect(),
    };
    let read = || {
        let ([name, data] | [name, data, _]) = &parts[..] else { return None };
        let name = line_in(name)?;
        let media_type = parts
            .get(2)
            .map_or_else(|| Some(asset::media_type(name.as_ref()).to_owned()), line_in)?;
        ContentType::parse(&media_type).ok()?;
        Some(File { name, media_type, base64: BASE64.encode(&**data.as_str()?) })
    };
    read().ok_or_else(|| {
        call.wrong(
            "each attachment",
            r#"an upload, or a list such as ("a.pdf" data [type])"#,
            given,
        )
    })
}

impl Letter {
    pub(super) fn read(call: &mut Usage) -> Result<Self> {
        let [from, to, cc, bcc, reply_to, subject, text, html, attachments] = call.options([
            "from",
            "to",
            "cc",
            "bcc",
            "reply-to",
            "subject",
            "text",
            "html",
            "attachments",
        ])?;
        let from = if from.is_nil() { call.lisp().env(b"MAIL_FROM").into() } else { from };
        let from = address_in(&from)
            .ok_or_else(|| call.wrong("from, or else MAIL_FROM,", ADDRESS, &from))?;
        let body = |name, given: &Value| {
            (!given.is_nil())
                .then(|| text_in(given).ok_or_else(|| call.wrong(name, "text in UTF-8", given)))
                .transpose()
        };
        let unique = getrandom::u64().map_err(|error| call.failure(error))?;
        let (now, domain) = (
            jiff::Timestamp::now().as_millisecond(),
            parse(&from).map(|it| it.email.domain().to_owned()),
        );
        let mut letter = Self {
            id: format!("<{now:x}.{unique:016x}@{}>", domain.unwrap_or_default()),
            from,
            to: addresses(call, "to", &to)?,
            cc: addresses(call, "cc", &cc)?,
            bcc: addresses(call, "bcc", &bcc)?,
            reply_to: addresses(call, "reply-to", &reply_to)?,
            subject: line_in(&subject).ok_or_else(|| {
                call.wrong("subject", "text in UTF-8 with no line break", &subject)
            })?,
            text: body("text", &text)?,
            html: body("html", &html)?,
            attachments: Vec::new(),
            is_for_mailbox: false,
        };
        if !attachments.is_nil() {
            for given in attachments
                .as_data_list()
                .ok_or_else(|| call.wrong("attachments", "a list", &attachments))?
                .iter()
            {
                letter.attachments.push(file(call, given)?);
            }
        }
        if [&letter.to, &letter.cc, &letter.bcc].iter().all(|it| it.is_empty()) {
            return Err(call.misuse(r#"a mail needs "to", "cc" or "bcc""#));
        }
        if letter.text.is_none() && letter.html.is_none() {
            return Err(call.misuse(r#"a mail needs "text" or "html""#));
        }
        // What cannot be sent is refused now, also where it goes to a mailbox or the queue.
        letter.to_message().map_err(|why| call.failure(why))?;
        Ok(letter)
    }

    pub(super) fn to_json(&self) -> serde_json::Value {
        serde_json::to_value(self).expect("strings make JSON")
    }

    pub(super) fn to_message(&self) -> Result<Message, String> {
        let mailbox =
            |address: &String| parse(address).ok_or_else(|| format!("{address:?} is no address"));
        let mut head = Message::builder()
            .from(mailbox(&self.from)?)
            .raw_header(headers::subject(&self.subject))
            .message_id(Some(self.id.clone()));
        type Add = fn(lettre::message::MessageBuilder, Mailbox) -> lettre::message::MessageBuilder;
        let fields: [(_, Add); 4] = [
            (&self.to, |head, it| head.to(it)),
            (&self.cc, |head, it| head.cc(it)),
            (&self.bcc, |head, it| head.bcc(it)),
            (&self.reply_to, |head, it| head.reply_to(it)),
        ];
        for (addresses, add) in fields {
            head = addresses
                .iter()
                .try_fold(head, |head, address| mailbox(address).map(|it| add(head, it)))?;
        }
        let body = match (self.text.clone(), self.html.clone()) {
            (Some(text), Some(html)) => Err(MultiPart::alternative()
                .singlepart(part(text, ContentType::TEXT_PLAIN))
                .singlepart(part(html, ContentType::TEXT_HTML))),
            (None, Some(html)) => Ok(part(html, ContentType::TEXT_HTML)),
            (text, None) => Ok(part(text.unwrap_or_default(), ContentType::TEXT_PLAIN)),
        };
        let message = match (body, &self.attachments[..]) {
            (Ok(single), []) => head.singlepart(single),
            (Err(both), []) => head.multipart(both),
            (body, files) => {
                let first = body.map_or_else(
                    |it| MultiPart::mixed().multipart(it),
                    |it| MultiPart::mixed().singlepart(it),
                );
                head.multipart(
                    files
                        .iter()
                        .try_fold(first, |all, file| file.to_part().map(|it| all.singlepart(it)))?,
                )
            }
        };
        let mut message = message.map_err(|error| error.to_string())?;
        for (name, all) in [("To", &self.to), ("Cc", &self.cc), ("Reply-To", &self.reply_to)] {
            if !all.is_empty() {
                message.headers_mut().insert_raw(headers::addresses(
                    name,
                    all.iter().map(mailbox).collect::<Result<_, _>>()?,
                ));
            }
        }
        match message.headers().to_string().lines().all(|line| line.len() <= MAX_LINE_BYTES) {
            true => Ok(message),
            false => Err(format!(
                "a name or an address is too long for a line of {MAX_LINE_BYTES} bytes"
            )),
        }
    }
}

/// lettre would send a NUL or a lone CR as it is, which SMTP does not allow.
fn part(text: String, media_type: ContentType) -> SinglePart {
    let part = SinglePart::builder().header(media_type);
    let is_odd = text.replace("\r\n", "").contains(['\0', '\r']);
    if is_odd { part.header(ContentTransferEncoding::Base64).body(text) } else { part.body(text) }
}

impl File {
    fn to_part(&self) -> Result<SinglePart, String> {
        use lettre::message::{Body, header::ContentTransferEncoding::Base64};
        let damaged = || format!("the attachment {:?} is damaged", self.name);
        // Any other encoding would change its line breaks.
        let body = BASE64
            .decode(&self.base64)
            .ok()
            .and_then(|data| Body::new_with_encoding(data, Base64).ok());
        let (body, media_type) =
            body.zip(ContentType::parse(&self.media_type).ok()).ok_or_else(damaged)?;
        Ok(Attachment::new(self.name.clone()).body(body, media_type))
    }
}

/// `(Mail:address name address)`, in which the name stays a name whatever it holds.
pub(super) fn address(args: &mut Args) -> Result<Value> {
    let mut call = args.usage("(Mail:address name address)");
    let name = call.get("name", "text in UTF-8 with no line break", |_, it| line_in(it))?;
    let address: lettre::Address =
        call.get("address", r#"one such as "ada@example.com""#, |_, it| line_in(it)?.parse().ok())?;
    call.end()?;
    Ok(Mailbox::new(Some(name), address).to_string().into())
}

//! A test's `request`: a visitor with cookies, whom a second interpreter answers.

use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError, SyncSender};

use cookie::Cookie;
use cookie::time::OffsetDateTime;
use http::header::{CONTENT_TYPE, COOKIE, SET_COOKIE};
use http::{HeaderMap, HeaderValue};

use crate::lisp::{Args, Result, Usage, Value};
use crate::plugins::{fetch, json};
use crate::web::request::{forms, target};
use crate::web::{App, Request, Response, Worker};

const STACK_BYTES: usize = 4 << 20;
/// How much of the last response a failure shows.
const MAX_SHOWN: usize = 500;

type Work = Box<dyn FnOnce(&mut Worker) + Send>;

/// The thread that answers. An interpreter's limits belong to its thread, so it needs its own.
#[derive(Clone)]
pub(super) struct Server(SyncSender<Work>);

impl Server {
    pub(super) fn start(app: Arc<App>) -> std::io::Result<Self> {
        let (requests, queue) = mpsc::sync_channel::<Work>(1);
        let serve = move || {
            let mut worker = Worker::new(app);
            queue.into_iter().for_each(|work| work(&mut worker));
        };
        std::thread::Builder::new().name("site".into()).stack_size(STACK_BYTES).spawn(serve)?;
        Ok(Self(requests))
    }
}

#[derive(Default)]
pub(super) struct Client {
    server: Option<Server>,
    cookies: Vec<Cookie<'static>>,
    /// The last request and its answer, in words.
    pub(super) last: String,
}

impl Client {
    pub(super) fn of(server: &Server) -> Self {
        Self { server: Some(server.clone()), ..Self::default() }
    }

    fn keep_cookies(&mut self, headers: &HeaderMap) {
        let lines = headers
            .get_all(SET_COOKIE)
            .iter()
            .map(|it| String::from_utf8_lossy(it.as_bytes()).into_owned());
        // A browser passes over a cookie that it cannot read, too.
        for cookie in lines.flat_map(Cookie::parse) {
            self.cookies
                .retain(|known| (known.name(), known.path()) != (cookie.name(), cookie.path()));
            let has_ended = cookie.max_age().is_some_and(|age| !age.is_positive())
                || cookie.expires_datetime().is_some_and(|end| end <= OffsetDateTime::now_utc());
            self.cookies.extend((!has_ended).then_some(cookie));
        }
    }

    fn cookies_for(&self, path: &[u8]) -> Option<HeaderValue> {
        let is_below = |cookie: &&Cookie| {
            let rest =
                path.strip_prefix(cookie.path().unwrap_or("/").trim_end_matches('/').as_bytes());
            matches!(rest, Some([] | [b'/', ..]))
        };
        let pairs: Vec<_> =
            self.cookies.iter().filter(is_below).map(|it| it.stripped().to_string()).collect();
        HeaderValue::from_str(&pairs.join("; ")).ok().filter(|_| !pairs.is_empty())
    }
}

/// Each value of each field. A list repeats its field.
fn fields(call: &Usage, form: &Value) -> Result<Vec<(Vec<u8>, Vec<u8>)>> {
    let mut fields = Vec::new();
    for (name, pair) in if form.is_nil() { Vec::new() } else { call.pairs_in("form", form)? } {
        let values = pair[1].as_data_list().map_or(&pair[1..], |values| values);
        fields.extend(values.iter().map(|value| (name.to_vec(), call.args.lisp.plain(value))));
    }
    Ok(fields)
}

fn url_encoded(fields: &[(Vec<u8>, Vec<u8>)]) -> Vec<u8> {
    let encode = |text| percent_encoding::percent_encode(text, target::COMPONENT);
    let pairs: Vec<_> =
        fields.iter().map(|(name, value)| format!("{}={}", encode(name), encode(value))).collect();
    pairs.join("&").into_bytes()
}

fn multipart(
    call: &Usage,
    fields: &[(Vec<u8>, Vec<u8>)],
    files: &Value,
) -> Result<(String, Vec<u8>)> {
    let boundary =
        format!("dragonfly{:016x}", getrandom::u64().map_err(|error| call.failure(error))?);
    let quoted = |text: &[u8]| {
        String::from_utf8_lossy(text).replace('"', "%22").replace('\r', "%0D").replace('\n', "%0A")
    };
    let mut body = Vec::new();
    let mut add = |name: &[u8], more: String, data: &[u8]| {
        let head = format!(
            "--{boundary}\r\nContent-Disposition: form-data; name=\"{}\"{more}\r\n\r\n",
            quoted(name)
        );
        body.extend([head.as_bytes(), data, b"\r\n"].concat());
    };
    fields.iter().for_each(|(name, value)| add(name, String::new(), value));
    let wrong = || call.wrong("files", r#"a list such as (("photo" "a.png" data))"#, files);
    for file in files.as_data_list().ok_or_else(wrong)?.iter() {
        let Some([Value::Str(field), Value::Str(name), Value::Str(data)]) =
            file.as_data_list().map(|it| &it[..])
        else {
            return Err(wrong());
        };
        let media_type = mime_guess::from_path(&*name.lossy()).first_or_octet_stream();
        add(field, format!("; filename=\"{}\"\r\nContent-Type: {media_type}", quoted(name)), data);
    }
    body.extend(format!("--{boundary}--\r\n").bytes());
    Ok((format!("multipart/form-data; boundary={boundary}"), body))
}

fn read_request(call: &mut Usage) -> Result<Request> {
    let (method, url, body) = (fetch::method(call)?, call.string("url")?, call.args.value()?);
    let [headers, form, files] = call.options(["headers", "form", "files"])?;
    let (content_type, body) = match body {
        Value::Nil(_) if !files.is_nil() => multipart(call, &fields(call, &form)?, &files)?,
        Value::Nil(_) if !form.is_nil() => {
            ("application/x-www-form-urlencoded".to_owned(), url_encoded(&fields(call, &form)?))
        }
        _ if !form.is_nil() || !files.is_nil() => {
            return Err(call.misuse("a request has a body or a form, not both"));
        }
        Value::Nil(_) => Default::default(),
        Value::Str(text) => (forms::likely_type(&text).to_owned(), text.to_vec()),
        value => ("application/json".to_owned(), json::encode(call, &value)?),
    };
    Ok(Request::local(method, &url, fetch::headers(call, &headers)?).with_body(&content_type, body))
}

/// The result of `work` on the site's interpreter.
pub(super) fn on_site<T: Send + 'static>(
    call: &mut Usage,
    work: impl FnOnce(&mut Worker) -> T + Send + 'static,
) -> Result<T> {
    let (reply, answer) = mpsc::sync_channel(1);
    let server = call.lisp().resource::<Client>().server.clone();
    // If the thread is gone, the reply is dropped with the request.
    if let Some(Server(requests)) = server {
        // The test may have run out of time before the reply.
        drop(requests.send(Box::new(move |worker| drop(reply.send(work(worker))))));
    }
    loop {
        match answer.recv_timeout(call.lisp().next_wait(None)?.unwrap_or_default()) {
            Ok(response) => return Ok(response),
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => {
                return Err(call.failure("the site's interpreter has panicked"));
            }
        }
    }
}

pub(super) fn request(args: &mut Args) -> Result<Value> {
    let mut call = args.usage("(request method url [body [options]])");
    let mut request = read_request(&mut call)?;
    let kept = call.lisp().resource::<Client>().cookies_for(target::split(&request.target).0);
    kept.into_iter().for_each(|cookies| _ = request.headers.append(COOKIE, cookies));
    let (is_head, line) = (
        request.method == "HEAD",
        format!("{} {}", request.method, String::from_utf8_lossy(&request.target)),
    );
    let Response { status, headers, body: sent, error, .. } =
        on_site(&mut call, move |worker| worker.handle_or_send_asset(&request))?;
    let mut body = Vec::new();
    if !is_head {
        sent.write_to(&mut body).map_err(|error| call.failure(error))?;
    }
    let start = String::from_utf8_lossy(&body[..body.len().min(MAX_SHOWN)]);
    let client = call.lisp().resource::<Client>();
    client.keep_cookies(&headers);
    client.last = format!(
        "{line} answered {status}\n{}",
        error.map_or(start.into_owned(), |it| it.to_string())
    );
    let is_json = headers
        .get(CONTENT_TYPE)
        .is_some_and(|it| forms::is_json(&forms::media_type(it.as_bytes())));
    let parsed = (is_json && !body.is_empty())
        .then(|| json::parse(&mut call, &body, &format!("the answer to {line}")));
    let headers = headers
        .iter()
        .map(|(name, value)| Value::pair(name.as_str(), Value::string(value.as_bytes())));
    Ok(Value::list([
        Value::pair("status", i64::from(status.as_u16())),
        Value::pair("headers", Value::object(headers.collect())),
        Value::pair("body", Value::string(body)),
        Value::pair("json", parsed.transpose()?),
    ]))
}

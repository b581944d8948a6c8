//! Ending a request with a failure: as RFC 9457 JSON for a program, or as a view for a person.

use http::header::{CONTENT_DISPOSITION, CONTENT_TYPE};
use http::{HeaderValue, StatusCode};
use serde::ser::{Serialize, SerializeMap, Serializer};

use super::Response;
use super::head::Head;
use super::output::{self, Output, answer_with};
use crate::lisp::{Args, Error, Interp, Result, Value};
use crate::web::Edition;
use crate::web::lifecycle::Current;
use crate::web::request::{forms, variables};
use crate::web::view::{self, layout};

pub(crate) const PROBLEM_TYPE: &str = "application/problem+json";

pub(crate) struct Failure {
    pub(crate) status: StatusCode,
    pub(crate) message: Option<String>,
    /// What is wrong with each field of a form.
    pub(crate) errors: Vec<(String, Vec<String>)>,
}

impl Failure {
    pub(crate) fn new(status: StatusCode, message: String) -> Self {
        Self { message: Some(message), ..status.into() }
    }

    pub(crate) fn to_json(&self) -> Vec<u8> {
        serde_json::to_vec(self).expect("strings and numbers make JSON")
    }
}

impl From<StatusCode> for Failure {
    fn from(status: StatusCode) -> Self {
        Self { status, message: None, errors: Vec::new() }
    }
}

impl Serialize for Failure {
    fn serialize<S: Serializer>(&self, out: S) -> std::result::Result<S::Ok, S::Error> {
        struct InOrder<'a>(&'a [(String, Vec<String>)]);
        impl Serialize for InOrder<'_> {
            fn serialize<S: Serializer>(&self, out: S) -> std::result::Result<S::Ok, S::Error> {
                out.collect_map(self.0.iter().map(|(field, messages)| (field, messages)))
            }
        }
        let mut object = out.serialize_map(None)?;
        object.serialize_entry("type", "about:blank")?;
        object.serialize_entry("title", self.status.canonical_reason().unwrap_or("Error"))?;
        object.serialize_entry("status", &self.status.as_u16())?;
        self.message.iter().try_for_each(|message| object.serialize_entry("detail", message))?;
        if !self.errors.is_empty() {
            object.serialize_entry("errors", &InOrder(&self.errors))?;
        }
        object.end()
    }
}

/// Ends the request, once the error that this returns has unwound it and its transactions.
pub(crate) fn fail(lisp: &mut Interp, failure: Failure) -> Error {
    if lisp.resource::<Current>().site.is_none() {
        let message = failure.message.map(|message| format!(": {message}")).unwrap_or_default();
        return Error::user(format!("{}{message}", failure.status));
    }
    if let Err(error) = output::require_unsent(lisp) {
        return error;
    }
    let output = lisp.resource::<Output>();
    (output.failure, output.is_failure_due) = (Some(Box::new(failure)), true);
    Error::exit(1)
}

/// Ends the request with one of the framework's own refusals, in the edition's form.
pub(crate) fn refuse(lisp: &mut Interp, refusal: Response) -> Error {
    if !Edition::of(lisp).negotiates_failures {
        return answer_with(lisp, refusal);
    }
    for (name, value) in refusal.headers.iter().filter(|(name, _)| *name != CONTENT_TYPE) {
        lisp.setting_mut::<Head>().set(name.to_string().into(), Some(value.clone()));
    }
    fail(lisp, Failure::new(refusal.status, refusal.why()))
}

/// The weight that an `Accept` header gives to the types that are `meant`, in thousandths.
fn weight(accept: &str, is_meant: impl Fn(&str) -> bool) -> Option<u32> {
    let weight = |range: &str| {
        let mut parts = range.split(';').map(str::trim);
        parts.next().filter(|name| is_meant(name))?;
        let stated = parts.find_map(|part| part.strip_prefix("q=")?.parse::<f32>().ok());
        Some((1000.0 * stated.unwrap_or(1.0)) as u32)
    };
    accept.split(',').filter_map(weight).max()
}

/// By `Accept`. Where that leaves it open, JSON is for a client that has sent JSON, or has asked
/// for a resource, or has sent fields that are wrong.
pub(crate) fn prefers_json(lisp: &mut Interp) -> bool {
    let accept =
        variables::header(lisp, "HTTP_ACCEPT").unwrap_or_default().lossy().to_ascii_lowercase();
    let for_any = weight(&accept, |name| name == "*/*").unwrap_or(0);
    // A type that is named beats one that is only covered.
    let rank = |named: Option<u32>| (named.unwrap_or(for_any), named.is_some_and(|it| it > 0));
    let json = rank(weight(&accept, |name| forms::is_json(name.as_bytes())));
    let html = rank(weight(&accept, |name| name == "text/html" || name == "text/*"));
    let has_sent_json = variables::header(lisp, "CONTENT_TYPE")
        .is_some_and(|it| forms::is_json(&forms::media_type(&it)));
    let output = lisp.resource::<Output>();
    let has_errors = output.failure.as_ref().is_some_and(|failure| !failure.errors.is_empty());
    json > html || json == html && (has_sent_json || output.is_for_programs || has_errors)
}

/// Drops the output, and what described it.
fn start_over(lisp: &mut Interp, status: StatusCode) -> Result<()> {
    layout::abandon(lisp);
    lisp.set_named(|it| it.stdout, "");
    lisp.host.output = Some(Vec::new());
    lisp.resource::<Output>().is_negotiated = true;
    let head = Head::open(lisp)?;
    head.set(CONTENT_DISPOSITION.as_str().into(), None);
    head.set_status(status);
    Ok(())
}

fn print_problem(lisp: &mut Interp, status: StatusCode) -> Result<Value> {
    let kept = lisp.resource::<Output>().failure.as_ref().filter(|it| it.status == status);
    let json = kept.map_or_else(|| Failure::from(status).to_json(), |it| it.to_json());
    Head::open(lisp)?.set("Content-Type".into(), Some(HeaderValue::from_static(PROBLEM_TYPE)));
    lisp.set_named(|it| it.stdout, Value::string(json));
    Ok(Value::TRUE)
}

/// Makes the page that stands for a failure.
pub(crate) fn show(lisp: &mut Interp, status: StatusCode) -> Result<Value> {
    start_over(lisp, status)?;
    match prefers_json(lisp) {
        true => print_problem(lisp, status),
        false => lisp.call_framework(|it| it.display_error, &[i64::from(status.as_u16()).into()]),
    }
}

/// `(Response:fail status [message])`
pub(super) fn fail_builtin(args: &mut Args) -> Result<Value> {
    let mut call = args.usage("(Response:fail status [message])");
    let status = call.get("status", "a registered status from 400 to 599", |_, value| {
        super::head::status_in(value, 400..600)
    })?;
    let message =
        call.optional("message", "a string", |_, it| Some(it.as_str()?.lossy().into_owned()))?;
    call.end()?;
    Err(fail(call.lisp(), Failure { message, ..status.into() }))
}

/// `(Response:message)`, for the view that shows a failure.
pub(super) fn message(args: &mut Args) -> Result<Value> {
    args.usage("(Response:message)").end()?;
    Ok(args.lisp.resource::<Output>().failure.as_ref().and_then(|it| it.message.clone()).into())
}

/// `(Response:_show status)` is the heart of `display-error`. It gives nil if there is no such view.
pub(super) fn show_builtin(args: &mut Args) -> Result<Value> {
    let code = args.value()?;
    let (name, lisp) = (Value::string(args.lisp.plain(&code)), &mut *args.lisp);
    lisp.resource::<Output>().has_failed = true;
    let status = super::head::status_in(&code, 200..600);
    let Some(status) = status.filter(|_| Edition::of(lisp).negotiates_failures) else {
        layout::abandon(lisp);
        return lisp.call_framework(|it| it.display_view, &[name]);
    };
    start_over(lisp, status)?;
    if prefers_json(lisp) {
        return print_problem(lisp, status);
    }
    match lisp.call_framework(|it| it.view_path, &[name])? {
        Value::Str(file) if view::exists(lisp, &file) => layout::around(lisp, &file, |lisp| {
            lisp.call_framework(|it| it.display_file, &[file.clone().into()])
        }),
        _ => Ok(Value::NIL),
    }
}

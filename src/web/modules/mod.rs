//! The modules for plain CGI scripts, which use no framework.

use super::request::forms::Part;
use super::request::{forms, target};
use crate::lisp::modules::{Folder, Module};
use crate::lisp::reader::Template;
use crate::lisp::{Args, Builtin, Error, Freshness, Interp, Kind, Result, Sym, Value};

pub(crate) static MODULES: &[Module] = &[
    Module::new("cgi.lsp", include_str!("cgi.lsp")).native(install_cgi).also_in(Folder::Home),
    Module::new("request.lsp", include_str!("request.lsp"))
        .native(install_request)
        .also_in(Folder::Working),
    Module::new("response.lsp", include_str!("response.lsp")).also_in(Folder::Working),
];

static SHARED: &[Builtin] = &[
    Builtin::new("cookie-pairs", cookie_pairs),
    Builtin::new("form-pairs", form_pairs),
    Builtin::new("read-body", read_body).outside(),
    Builtin::new("url-translate", |args| Ok(Value::string(target::decode_form(&args.string()?)))),
];

fn install_cgi(lisp: &mut Interp) {
    static OWN: &[Builtin] = &[Builtin::new("put-page", put_page).outside()];
    lisp.install_in("CGI", SHARED);
    lisp.install_in("CGI", OWN);
}

fn install_request(lisp: &mut Interp) {
    lisp.install_in("Request", SHARED);
}

/// `(form-pairs text [content-type])`: the `(name value)` pairs of a query or a form's body.
fn form_pairs(args: &mut Args) -> Result<Value> {
    let (text, content_type) = (args.string()?, args.maybe(Args::string)?.unwrap_or_default());
    let parts = match &forms::media_type(&content_type)[..] {
        b"multipart/form-data" => forms::multipart(&content_type, text.to_vec().into()),
        _ => forms::url_encoded(&text).map(Iterator::collect),
    };
    let pair = |Part { name, data, .. }| Value::list([Value::string(name), Value::string(data)]);
    Ok(Value::list(
        parts
            .map_err(|refusal| Error::user(refusal.body.bytes().trim_ascii()))?
            .into_iter()
            .map(pair),
    ))
}

fn cookie_pairs(args: &mut Args) -> Result<Value> {
    let header = args.string()?;
    let cookies = cookie::Cookie::split_parse(header.lossy()).flatten();
    Ok(Value::list(
        cookies.map(|cookie| Value::list([cookie.name().into(), cookie.value().into()])),
    ))
}

/// The next `length` bytes of standard input.
fn read_body(args: &mut Args) -> Result<Value> {
    let length = args.int()?;
    let mut body = Vec::new();
    while (body.len() as i64) < length {
        let byte = args.lisp.read_byte(0)?.ok().flatten();
        body.push(
            byte.ok_or_else(|| {
                Error::user("the request's body is shorter than its CONTENT_LENGTH")
            })?,
        );
    }
    Ok(Value::string(body))
}

fn put_page(args: &mut Args) -> Result<Value> {
    let name = args.string()?;
    let (path, syntax) = (args.lisp.path(&name), Template::default());
    let page = args
        .lisp
        .script_at(&path, Some(&syntax), Freshness::Now)
        .map_err(|_| Error::with(Kind::AccessingFile, name))?;
    page.run(args.lisp, Sym::MAIN)
}

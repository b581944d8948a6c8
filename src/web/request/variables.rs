//! The CGI variables of a request.

use std::cell::RefCell;
use std::net::IpAddr;
use std::os::unix::ffi::OsStrExt;

use http::header::{CONTENT_LENGTH, CONTENT_TYPE, COOKIE, HOST, TRANSFER_ENCODING};
use http::{HeaderName, Version};

use super::target;
use crate::lisp::{Interp, Str, Sym, Value, flag};
use crate::web::Request;
use crate::web::app::Site;
use crate::web::library::global;

type Text = smallvec::SmallVec<[u8; 64]>;

macro_rules! variables {
    ($($name:ident)*) => {
        #[allow(non_camel_case_types, clippy::upper_case_acronyms, dead_code)]
        #[derive(Clone, Copy)]
        enum Name { $($name,)* }

        const NAMES: &[&str] = &[$(stringify!($name),)*];
    };
}

// These are globals in every request. The common headers are among them so that a plugin can
// name one in a function, and still be loaded once for all requests.
variables! {
    GATEWAY_INTERFACE SERVER_SOFTWARE SCRIPT_NAME SCRIPT_FILENAME
    REQUEST_METHOD REQUEST_URI QUERY_STRING REQUEST_SCHEME HTTPS SERVER_PROTOCOL SERVER_NAME SERVER_ADDR SERVER_PORT
    REMOTE_ADDR REMOTE_PORT CONTENT_TYPE CONTENT_LENGTH
    PATH_INFO PATH_TRANSLATED AUTH_TYPE REMOTE_HOST REMOTE_IDENT REMOTE_USER
    HTTP_HOST HTTP_COOKIE HTTP_USER_AGENT HTTP_REFERER HTTP_ORIGIN HTTP_AUTHORIZATION HTTP_ACCEPT
    HTTP_ACCEPT_LANGUAGE HTTP_ACCEPT_ENCODING HTTP_X_REQUESTED_WITH HTTP_X_FORWARDED_FOR
}

pub(crate) fn declare(lisp: &mut Interp) {
    for name in NAMES {
        global(lisp, name, Value::NIL);
    }
}

/// Whether a request gives this symbol a value, or fills it if it is a context.
pub(crate) fn is_request_symbol(lisp: &Interp, symbol: Sym) -> bool {
    let (it, name, home) =
        (lisp.names(), lisp.symbols.name(symbol), lisp.symbols.context_of(symbol));
    let tables = [it.get, it.post, it.files, it.cookies];
    let is_variable = || name.starts_with(b"HTTP_") || NAMES.iter().any(|it| it.as_bytes() == name);
    tables.contains(&symbol)
        || tables.contains(&home)
        || [it.page, it.this_file, it.this_folder, it.binary].contains(&symbol)
        || home == Sym::MAIN && is_variable()
}

/// A variable as the request gave it, whatever a script has set since.
pub(crate) fn header(lisp: &Interp, variable: &str) -> Option<Str> {
    let found = lisp.host.variables.iter().find(|(name, _)| **name == *variable.as_bytes());
    found.map(|(_, value)| value.clone())
}

/// What a worker works out once for all its requests.
pub(crate) struct Variables {
    names: Vec<(Str, Sym)>,
    /// Each variable's value in the last request. Most are the same again, and need no new string.
    previous: RefCell<Vec<Str>>,
    constant: Vec<(Name, Str)>,
    /// Whether they are globals, as well as in the environment.
    as_globals: bool,
}

impl Variables {
    pub(crate) fn new(lisp: &mut Interp, site: &Site) -> Self {
        let script = [&site.settings.base, b"/index.cgi".as_slice()].concat();
        let file = site.settings.document_root.join("index.cgi");
        let mut variables = Self::for_script(&script, file.as_os_str().as_bytes(), None);
        variables.as_globals = true;
        for (name, symbol) in &mut variables.names {
            *symbol = lisp.symbols.intern(Sym::MAIN, name);
        }
        variables
    }

    /// For a plain CGI script, which has them in its environment only.
    pub(crate) fn for_script(url: &[u8], file: &[u8], path_info: Option<&[u8]>) -> Self {
        let mut constant = vec![
            (Name::GATEWAY_INTERFACE, "CGI/1.1".into()),
            (Name::SERVER_SOFTWARE, "Dragonfly".into()),
            (Name::SCRIPT_NAME, url.into()),
            (Name::SCRIPT_FILENAME, file.into()),
        ];
        constant.extend(path_info.map(|info| (Name::PATH_INFO, info.into())));
        Self {
            names: NAMES.iter().map(|name| ((*name).into(), Sym::NIL)).collect(),
            previous: RefCell::new(vec![Str::default(); NAMES.len()]),
            constant,
            as_globals: false,
        }
    }

    fn set(&self, lisp: &mut Interp, name: Name, value: impl AsRef<[u8]>) {
        self.set_at(lisp, name as usize, value.as_ref());
    }

    fn set_at(&self, lisp: &mut Interp, position: usize, value: &[u8]) {
        let previous = &mut self.previous.borrow_mut()[position];
        if **previous != *value {
            *previous = value.into();
        }
        let (name, symbol) = &self.names[position];
        self.define(lisp, name.clone(), *symbol, previous.clone());
    }

    fn define(&self, lisp: &mut Interp, name: Str, symbol: Sym, value: Str) {
        if self.as_globals {
            lisp.symbols.force(symbol, value.clone().into()).discard();
        }
        lisp.host.variables.push((name, value));
    }

    pub(crate) fn apply(&self, lisp: &mut Interp, request: &Request, query_string: Str) {
        self.set(lisp, Name::QUERY_STRING, &*query_string);
        self.set(lisp, Name::REQUEST_METHOD, request.method.as_str());
        if request.connection.cgi_base.is_some() {
            self.apply_environment(lisp);
        } else {
            self.apply_connection(lisp, request);
        }
        if !request.body.is_empty() || request.headers.contains_key(CONTENT_LENGTH) {
            self.set(lisp, Name::CONTENT_LENGTH, itoa::Buffer::new().format(request.body.len()));
        }
        for name in request.headers.keys() {
            self.apply_header(lisp, request, name);
        }
    }

    /// Under CGI the web server has described the connection.
    fn apply_environment(&self, lisp: &mut Interp) {
        let is_ours = |name: &[u8]| {
            [&b"HTTP_"[..], b"CONTENT_", b"QUERY_", b"REQUEST_M"]
                .iter()
                .any(|it| name.starts_with(it))
        };
        for (name, symbol) in self.names.iter().filter(|(name, _)| !is_ours(name)) {
            if let Some(value) = lisp.env(name) {
                self.define(lisp, name.clone(), *symbol, value);
            }
        }
    }

    fn apply_connection(&self, lisp: &mut Interp, request: &Request) {
        let connection = &request.connection;
        for (name, value) in &self.constant {
            self.set(lisp, *name, &**value);
            if let (Name::SCRIPT_NAME, true) = (name, self.as_globals)
                && let Some(rest @ [b'/', ..]) = request.target.strip_prefix(&**value)
            {
                self.set(lisp, Name::PATH_INFO, target::decode(target::split(rest).0));
            }
        }
        let protocol = match connection.version {
            Version::HTTP_10 => "HTTP/1.0",
            Version::HTTP_2 => "HTTP/2.0",
            _ => "HTTP/1.1",
        };
        self.set(lisp, Name::SERVER_PROTOCOL, protocol);
        self.set(lisp, Name::REQUEST_URI, &request.target[..]);
        self.set(lisp, Name::REQUEST_SCHEME, if connection.https { "https" } else { "http" });
        if connection.https {
            self.set(lisp, Name::HTTPS, "on");
        }
        let server = address(connection.server.ip());
        self.set(lisp, Name::SERVER_NAME, request.header(HOST).map_or(&server[..], host_name));
        self.set(lisp, Name::SERVER_ADDR, server);
        self.set(lisp, Name::SERVER_PORT, itoa::Buffer::new().format(connection.server.port()));
        self.set(lisp, Name::REMOTE_ADDR, address(connection.client.ip()));
        self.set(lisp, Name::REMOTE_PORT, itoa::Buffer::new().format(connection.client.port()));
    }

    fn apply_header(&self, lisp: &mut Interp, request: &Request, header: &HeaderName) {
        // With other signs in its name, one header could pose as another.
        let is_plain =
            header.as_str().bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'-');
        if !is_plain || header == "proxy" || header == CONTENT_LENGTH || header == TRANSFER_ENCODING
        {
            return;
        }
        let mut value = Text::new();
        for (index, part) in request.headers.get_all(header).iter().enumerate() {
            if index > 0 {
                value.extend_from_slice(if header == COOKIE { b"; " } else { b", " });
            }
            value.extend_from_slice(part.as_bytes());
        }
        if header == CONTENT_TYPE {
            return self.set(lisp, Name::CONTENT_TYPE, value);
        }
        let upper = header
            .as_str()
            .bytes()
            .map(|byte| if byte == b'-' { b'_' } else { byte.to_ascii_uppercase() });
        let name: Text = b"HTTP_".iter().copied().chain(upper).collect();
        let common = &NAMES[Name::HTTP_HOST as usize..];
        if let Some(at) = common.iter().position(|known| known.as_bytes() == &name[..]) {
            return self.set_at(lisp, Name::HTTP_HOST as usize + at, &value);
        }
        let (name, value) = (Str::from(&name[..]), Str::from(&value[..]));
        let mut symbol = Sym::NIL;
        if self.as_globals {
            symbol = lisp.symbols.intern(Sym::MAIN, &name);
            if lisp.symbols.has(symbol, flag::CONTEXT) {
                return lisp.host.variables.push((name, value));
            }
            lisp.symbols.add_flags(symbol, flag::GLOBAL);
        }
        self.define(lisp, name, symbol, value);
    }
}

fn address(ip: IpAddr) -> Text {
    match ip.to_canonical() {
        // Several times quicker than `Display`, and this runs twice for each request.
        IpAddr::V4(ip) => {
            let mut text = Text::new();
            for octet in ip.octets() {
                text.extend_from_slice(itoa::Buffer::new().format(octet).as_bytes());
                text.push(b'.');
            }
            text.pop();
            text
        }
        other => other.to_string().into_bytes().into(),
    }
}

/// A `Host` header without its port.
pub(crate) fn host_name(host: &[u8]) -> &[u8] {
    match host.iter().rposition(|byte| matches!(byte, b':' | b']')) {
        Some(at) if host[at] == b':' => &host[..at],
        _ => host,
    }
}

/// `DF_PAGE` for a `QUERY_STRING`. A guard compares it, so all spellings of a page give the same.
pub(crate) fn page_url(query_string: &[u8]) -> Vec<u8> {
    target::normalized(target::page_and_parameters(query_string).0)
}

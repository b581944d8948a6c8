//! The settings that are fixed once `config.lsp` has run, checked and in Rust's types.

use std::path::PathBuf;
use std::time::Duration;

use ipnet::IpNet;

use super::edition::Edition;
use crate::db;
use crate::lisp::{Interp, Sym, Value};

pub(crate) struct Settings {
    pub(crate) edition: Edition,
    pub(crate) document_root: PathBuf,
    /// The URL path of the document root, without a final slash.
    pub(crate) base: Vec<u8>,
    pub(crate) views: PathBuf,
    pub(crate) partials: PathBuf,
    pub(crate) resources: PathBuf,
    pub(crate) view_extension: String,
    /// Whether a view, or a resource, answers the URL of its name.
    pub(crate) routes_views: bool,
    pub(crate) routes_resources: bool,
    pub(crate) trigger_extensions: Vec<String>,
    pub(crate) tags: [String; 2],
    pub(crate) auto_escape: bool,
    pub(crate) log_file: Option<PathBuf>,
    pub(crate) max_post_length: usize,
    pub(crate) timeout: Option<Duration>,
    pub(crate) memory: Option<usize>,
    pub(crate) header_timeout: Duration,
    pub(crate) body_timeout: Duration,
    pub(crate) pool: db::Limits,
    pub(crate) trusted_origins: Vec<String>,
    pub(crate) trusted_proxies: Vec<IpNet>,
}

struct Reader<'a>(&'a Interp);

impl Reader<'_> {
    fn value(&self, name: &str) -> Value {
        let symbols = &self.0.symbols;
        let find = |context| symbols.find(context, name.as_bytes());
        find(self.0.names().dragonfly)
            .or_else(|| find(Sym::MAIN))
            .map(|symbol| symbols.get(symbol))
            .into()
    }

    fn get<T>(
        &self,
        name: &str,
        wanted: &str,
        convert: impl FnOnce(&Value) -> Option<T>,
    ) -> Result<T, String> {
        let value = self.value(name);
        convert(&value).ok_or_else(|| {
            let mut shown = Vec::new();
            self.0.write_source(&mut shown, &value);
            format!("{name} must be {wanted}, not {}", String::from_utf8_lossy(&shown))
        })
    }

    fn optional<T>(
        &self,
        name: &str,
        wanted: &str,
        convert: impl FnOnce(&Value) -> Option<T>,
    ) -> Result<Option<T>, String> {
        (!self.value(name).is_nil())
            .then(|| self.get(name, &format!("{wanted} or nil"), convert))
            .transpose()
    }

    fn path(&self, value: &Value) -> Option<PathBuf> {
        let path = self.0.path(value.as_str()?);
        Some(path.canonicalize().unwrap_or(path))
    }

    fn folder(&self, name: &str) -> Result<PathBuf, String> {
        self.get(name, "a folder's path", |value| self.path(value))
    }

    fn texts(&self, name: &str) -> Result<Vec<String>, String> {
        let texts = self.optional(name, "a list of strings", |value| {
            value.as_list()?.iter().map(text).collect()
        });
        texts.map(Option::unwrap_or_default)
    }
}

fn text(value: &Value) -> Option<String> {
    Some(value.as_str()?.lossy().into_owned())
}

fn network(text: &str) -> Result<IpNet, String> {
    let parsed = text.parse().or_else(|_| text.parse::<std::net::IpAddr>().map(IpNet::from));
    parsed.map_err(|_| {
        format!(
            "TRUSTED_PROXIES takes addresses such as \"10.0.0.1\" or \"10.0.0.0/8\", not {text:?}"
        )
    })
}

fn size(value: &Value) -> Option<usize> {
    usize::try_from(value.as_int()?).ok()
}

impl Settings {
    pub(crate) fn read(lisp: &Interp) -> Result<Self, String> {
        let read = Reader(lisp);
        let tag = |name| {
            read.get(name, "a string that is not empty", |value| {
                text(value).filter(|tag| !tag.is_empty())
            })
        };
        read.get("DEFAULT_VIEW", "a string", text)?;
        let view_extension = read.get("VIEW_EXTENSION", "a string", text)?;
        let transformations =
            read.get("STATIC_TRANSFORMATIONS", "a list of expressions", |value| {
                value.as_list().cloned()
            })?;
        read.get("LOG_LEVEL", "'LOG_DEBUG, 'LOG_INFO, 'LOG_WARN or 'LOG_ERROR", |_| {
            crate::web::log::threshold(lisp)
        })?;
        let seconds = |value: &Value| {
            Duration::try_from_secs_f64(value.as_float().filter(|it| (1e-3..1e9).contains(it))?)
                .ok()
        };
        let existing = |value: &Value| read.path(value).filter(|path| path.is_dir());
        let (views_path, name) = (lisp.names().views_path, lisp.names().transformed);
        let leads_to_views = |it: &Value| {
            matches!(it.as_list().map(|it| &it[..]), Some([_, Value::Symbol(folder), Value::Str(slash), Value::Symbol(page), ..])
                if (*folder, &**slash, *page) == (views_path, b"/", name))
        };
        Ok(Self {
            edition: Edition::read(lisp)?,
            view_extension,
            routes_views: read.value("ENABLE_STATIC_TEMPLATES").is_true()
                && transformations.iter().any(leads_to_views),
            routes_resources: read.value("ENABLE_RESTFUL_HANDLER").is_true(),
            document_root: read.get("DOCUMENT_ROOT", "a folder that exists", existing)?,
            base: crate::web::view::html::subfolder(lisp).unwrap_or_default(),
            views: read.folder("VIEWS_PATH")?,
            partials: read.folder("PARTIALS_PATH")?,
            resources: read.folder("RESOURCES_PATH")?,
            trigger_extensions: read.texts("STATIC_TRIGGER_EXTENSIONS")?,
            tags: [tag("OPEN_TAG")?, tag("CLOSE_TAG")?],
            auto_escape: read.value("AUTO_ESCAPE").is_true(),
            log_file: read.optional("LOG_FILE_PATH", "a file's path", |value| read.path(value))?,
            max_post_length: read.get("MAX_POST_LENGTH", "a number of bytes", size)?,
            timeout: read.optional("REQUEST_TIMEOUT", "a positive number of seconds", seconds)?,
            memory: read.optional("REQUEST_MEMORY", "a positive number of bytes", |it| {
                size(it).filter(|it| *it > 0)
            })?,
            header_timeout: read.get("HEADER_TIMEOUT", "a positive number of seconds", seconds)?,
            body_timeout: read.get("BODY_TIMEOUT", "a positive number of seconds", seconds)?,
            pool: db::Limits {
                size: read.get("DATABASE_POOL_SIZE", "a positive number", |it| {
                    size(it).filter(|it| *it > 0)
                })?,
                wait: read.get("DATABASE_WAIT", "a positive number of seconds", seconds)?,
            },
            trusted_origins: read.texts("TRUSTED_ORIGINS")?,
            trusted_proxies: read
                .texts("TRUSTED_PROXIES")?
                .iter()
                .map(|it| network(it))
                .collect::<Result<_, _>>()?,
        })
    }
}

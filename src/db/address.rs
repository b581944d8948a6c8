//! Which database to open.

use std::fmt;
use std::path::PathBuf;

use libsqlite3_sys::{SQLITE_OPEN_CREATE, SQLITE_OPEN_MEMORY, SQLITE_OPEN_READWRITE};

use super::Dialect;
use crate::lisp::Interp;

pub(super) const DEFAULT_FLAGS: i32 = SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE;

#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum Address {
    Sqlite(SqliteFile),
    Server(Dialect, String),
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct SqliteFile {
    pub(super) path: PathBuf,
    pub(super) flags: i32,
    pub(super) vfs: Option<String>,
    /// The application's default database, which we create and put into WAL mode.
    pub(super) is_ours: bool,
}

/// A URL that takes the place of the application's, whatever a script sets.
#[derive(Clone, Default)]
pub(crate) struct Diversion(pub(crate) Option<String>);

impl SqliteFile {
    pub(super) fn new(lisp: &Interp, name: &[u8], flags: i32, vfs: Option<String>) -> Self {
        let path = match String::from_utf8_lossy(name).strip_prefix("file:") {
            Some(uri) if !uri.starts_with(['/', ':']) => {
                format!("file:{}", lisp.path(uri.as_bytes()).display()).into()
            }
            Some(uri) => format!("file:{uri}").into(),
            None if name == b":memory:" => ":memory:".into(),
            None => lisp.path(name),
        };
        Self { path, flags, vfs, is_ours: false }
    }

    /// Whether it names a file that is not there.
    pub(super) fn is_absent(&self) -> bool {
        !self.path.as_os_str().as_encoded_bytes().starts_with(b"file:") && !self.path.exists()
    }

    /// Whether the database ends with its connection, which must then serve no other request.
    pub(super) fn is_transient(&self) -> bool {
        let name = self.path.as_os_str().as_encoded_bytes();
        let in_memory = name == b":memory:"
            || name.starts_with(b"file:") && memchr::memmem::find(name, b"memory").is_some();
        name.is_empty() || in_memory || self.flags & SQLITE_OPEN_MEMORY != 0
    }
}

impl Address {
    /// A URL of any of the three kinds.
    pub(super) fn from_url(lisp: &Interp, url: &str) -> Option<Self> {
        Some(match url.split_once(':') {
            Some(("postgres" | "postgresql", _)) => Self::Server(Dialect::Postgres, url.to_owned()),
            Some(("mysql" | "mariadb", rest)) => {
                Self::Server(Dialect::MySql, format!("mysql:{rest}"))
            }
            Some(("sqlite", path)) => {
                let path = path.strip_prefix("//").unwrap_or(path);
                let name =
                    if path.contains('?') { format!("file:{path}") } else { path.to_owned() };
                Self::Sqlite(SqliteFile::new(lisp, name.as_bytes(), DEFAULT_FLAGS, None))
            }
            _ => return None,
        })
    }

    /// `DATABASE_URL`, or else `data/app.sqlite` in `folder`.
    pub(crate) fn of_application(lisp: &Interp, folder: &[u8]) -> Result<Self, String> {
        let diverted = lisp.setting::<Diversion>().and_then(|it| Some(it.0.as_deref()?.into()));
        match diverted.or_else(|| lisp.env(b"DATABASE_URL")).filter(|url| !url.is_empty()) {
            // The message does not repeat it, since it may hold a password.
            Some(url) => Self::from_url(lisp, &url.lossy()).ok_or_else(|| {
                "DATABASE_URL is not valid: a database URL starts with sqlite:, postgres:// or mysql://".to_owned()
            }),
            None => {
                let path = lisp.path(folder).join("data/app.sqlite");
                Ok(Self::Sqlite(SqliteFile {
                    path,
                    flags: DEFAULT_FLAGS,
                    vfs: None,
                    is_ours: true,
                }))
            }
        }
    }

    pub(super) fn dialect(&self) -> Dialect {
        match self {
            Self::Sqlite(_) => Dialect::Sqlite,
            Self::Server(dialect, _) => *dialect,
        }
    }
}

impl fmt::Display for Address {
    /// Without the user, the password and the options.
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Sqlite(file) => file.path.display().fmt(out),
            Self::Server(dialect, url) => {
                let (before_options, options) = url.split_once('?').unwrap_or((url, ""));
                let place =
                    before_options.rsplit_once('@').or_else(|| before_options.split_once("//"));
                // With an @ after the ?, there is no telling where the password ends.
                let place =
                    place.filter(|_| !options.contains('@')).map_or("...", |(_, place)| place);
                write!(out, "{}://{place}", dialect.name())
            }
        }
    }
}

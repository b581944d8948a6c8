//! What `DF:EDITION` switches. No other code compares its number.

use crate::lisp::{Interp, Sym, Value};
use crate::web::library::names::Names;

/// Each of these would break a program that was written for edition 1, where all are off.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) struct Edition {
    pub(crate) loads_plugins_when_named: bool,
    pub(crate) throws_on_failed_sql: bool,
    pub(crate) checks_foreign_keys: bool,
    /// The ORM takes a string or a number for a primary key.
    pub(crate) finds_by_key: bool,
    /// `<%= nil %>` prints nothing, and printing a function is an error.
    pub(crate) prints_strictly: bool,
    pub(crate) requires_templates: bool,
    /// `title`, `image` and the like are only in `Html`.
    pub(crate) frees_helper_names: bool,
    /// See [`crate::lisp::reader::Tags::is_tidy`].
    pub(crate) has_tidy_templates: bool,
    pub(crate) redirects_to_folders: bool,
    /// Subfolders, `[name]`, `_name`, `jobs/` and `tests/` have their meanings.
    pub(crate) routes_by_files: bool,
    /// The framework's own failures take the form of `Response:fail`.
    pub(crate) negotiates_failures: bool,
}

const SECOND: Edition = Edition {
    loads_plugins_when_named: true,
    throws_on_failed_sql: true,
    checks_foreign_keys: true,
    finds_by_key: true,
    prints_strictly: true,
    requires_templates: true,
    frees_helper_names: true,
    has_tidy_templates: true,
    redirects_to_folders: true,
    routes_by_files: true,
    negotiates_failures: true,
};

fn variable(lisp: &Interp, context: Sym) -> &Value {
    lisp.symbols.find(context, b"EDITION").map_or(&Value::NIL, |it| lisp.symbols.value(it))
}

impl Edition {
    pub(crate) fn numbered(number: i64) -> Option<Self> {
        match number {
            1 => Some(Self::default()),
            2 => Some(SECOND),
            _ => None,
        }
    }

    /// Until the configuration has ended, what it has set so far.
    #[inline]
    pub(crate) fn of(lisp: &Interp) -> Self {
        let so_far = || match variable(lisp, lisp.setting::<Names>()?.dragonfly) {
            Value::Int(number) => Self::numbered(*number),
            _ => None,
        };
        lisp.setting().copied().or_else(so_far).unwrap_or_default()
    }

    /// Fails on a slip. A site from before editions may use the name for something of its own, so
    /// what is nothing like an edition's number gets only a warning.
    pub(super) fn read(lisp: &Interp) -> Result<Self, String> {
        let value = variable(lisp, lisp.names().dragonfly);
        let why = || format!("EDITION must be 1 or 2, not {}", lisp.brief(value));
        let is_one_digit =
            || matches!(lisp.plain(value)[..], [b'0'..=b'9'] | [b'0'..=b'9', b'.', ..]);
        match value {
            Value::Int(number) if let Some(edition) = Self::numbered(*number) => {
                return Ok(edition);
            }
            Value::Nil(_)
                if matches!(variable(lisp, Sym::MAIN), Value::Int(2)) && lisp.host.shared =>
            {
                tracing::warn!(
                    "EDITION is set in MAIN, where it means nothing; for edition 2, set DF:EDITION"
                )
            }
            Value::Nil(_) => {}
            _ if is_one_digit() => return Err(why()),
            _ if lisp.host.shared => tracing::warn!("{}, so this is edition 1", why()),
            _ => {}
        }
        Ok(Self::default())
    }
}

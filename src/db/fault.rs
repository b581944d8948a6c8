//! Why an operation failed, in the database's words and in ours.

use sqlx::mysql::MySqlDatabaseError;
use sqlx::postgres::{PgDatabaseError, PgErrorPosition};

use crate::lisp::{Error, Span};

pub(super) type Outcome<T> = Result<T, Fault>;

pub(super) enum Fault {
    /// The script gets nil, and finds this in `last-error`.
    Sql(Box<Failure>),
    /// The script is unwound.
    Lisp(Error),
}

#[derive(Clone)]
pub(super) struct Failure {
    pub(super) code: Code,
    pub(super) kind: Kind,
    pub(super) message: String,
    /// The call in a script's file that led to it.
    pub(super) place: Option<Span>,
    /// The character of the statement, from 0, that the database blames.
    pub(super) position: Option<usize>,
    /// PostgreSQL has refused the statement as it read it, so none of it has run.
    pub(super) is_before_running: bool,
    /// How many statements of its string had run before it.
    pub(super) completed: usize,
}

#[derive(Clone, PartialEq)]
pub(super) enum Code {
    Number(i64),
    /// PostgreSQL's five characters.
    State(String),
}

/// What a program can act on without knowing its database.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Unique,
    ForeignKey,
    NotNull,
    Check,
    /// The transaction has lost to another, and may succeed if it is run again.
    Deadlock,
    Connection,
    Other,
}

impl Kind {
    pub(super) const ALL: [Self; 7] = [
        Self::Unique,
        Self::ForeignKey,
        Self::NotNull,
        Self::Check,
        Self::Deadlock,
        Self::Connection,
        Self::Other,
    ];

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Unique => "unique",
            Self::ForeignKey => "foreign-key",
            Self::NotNull => "not-null",
            Self::Check => "check",
            Self::Deadlock => "deadlock",
            Self::Connection => "connection",
            Self::Other => "other",
        }
    }

    fn of_sqlite(extended_code: i32, message: &str) -> Self {
        use libsqlite3_sys::*;
        match extended_code {
            SQLITE_CONSTRAINT_UNIQUE | SQLITE_CONSTRAINT_PRIMARYKEY | SQLITE_CONSTRAINT_ROWID => {
                Self::Unique
            }
            SQLITE_CONSTRAINT_FOREIGNKEY => Self::ForeignKey,
            // RESTRICT is a trigger inside SQLite.
            SQLITE_CONSTRAINT_TRIGGER if message == "FOREIGN KEY constraint failed" => {
                Self::ForeignKey
            }
            SQLITE_CONSTRAINT_NOTNULL => Self::NotNull,
            SQLITE_CONSTRAINT_CHECK => Self::Check,
            SQLITE_BUSY_SNAPSHOT => Self::Deadlock,
            _ => Self::Other,
        }
    }

    fn of_postgres(state: &str) -> Self {
        match state {
            "23505" => Self::Unique,
            "23503" | "23001" => Self::ForeignKey,
            "23502" => Self::NotNull,
            "23514" => Self::Check,
            "40P01" | "40001" => Self::Deadlock,
            _ => Self::Other,
        }
    }

    fn of_mysql(number: u16) -> Self {
        match number {
            1062 | 1169 | 1586 => Self::Unique,
            1216 | 1217 | 1451 | 1452 => Self::ForeignKey,
            1048 | 1364 => Self::NotNull,
            3819 | 4025 => Self::Check,
            1213 => Self::Deadlock,
            _ => Self::Other,
        }
    }
}

impl Failure {
    pub(super) fn new(code: Code, kind: Kind, message: impl Into<String>) -> Self {
        let message = message.into();
        Self {
            code,
            kind,
            message,
            place: None,
            position: None,
            is_before_running: false,
            completed: 0,
        }
    }

    pub(super) fn sqlite(extended_code: i32, message: &str) -> Self {
        let kind = Kind::of_sqlite(extended_code, message);
        Self::new(Code::Number((extended_code & 0xFF).into()), kind, message)
    }

    fn postgres(error: &PgDatabaseError) -> Self {
        let position = match error.position() {
            Some(PgErrorPosition::Original(position)) => Some(position.saturating_sub(1)),
            _ => None,
        };
        // These name no position: new result columns, too few columns, a statement that is gone.
        let is_outdated = matches!(
            error.routine(),
            Some("RevalidateCachedQuery" | "buildRelationAliases" | "FetchPreparedStatement")
        );
        let is_forbidden = error.routine() == Some("aclcheck_error");
        let state = error.code();
        Self {
            position,
            // An error inside a function or trigger names it as its context.
            is_before_running: (position.is_some() || is_outdated || is_forbidden)
                && error.r#where().is_none(),
            ..Self::new(Code::State(state.to_owned()), Kind::of_postgres(state), error.message())
        }
    }

    /// PostgreSQL's SQLSTATE, and for the other databases nothing.
    pub(super) fn state(&self) -> &str {
        if let Code::State(state) = &self.code { state } else { "" }
    }
}

impl Fault {
    /// A failure that no database has numbered. It gets SQLite's code for any error.
    pub(super) fn new(message: impl Into<String>) -> Self {
        Failure::new(Code::Number(1), Kind::Other, message).into()
    }

    pub(super) fn failure(&self) -> Option<&Failure> {
        if let Self::Sql(failure) = self { Some(failure) } else { None }
    }

    pub(super) fn is(&self, test: impl FnOnce(&Failure) -> bool) -> bool {
        self.failure().is_some_and(test)
    }

    pub(super) fn has_number(&self, numbers: &[i64]) -> bool {
        self.is(|it| matches!(it.code, Code::Number(number) if numbers.contains(&number)))
    }

    pub(super) fn is_missing_table(&self) -> bool {
        self.has_number(&[1146])
            || self.is(|it| it.state() == "42P01" || it.message.starts_with("no such table"))
    }

    pub(super) fn edit(mut self, change: impl FnOnce(&mut Failure)) -> Self {
        if let Self::Sql(failure) = &mut self {
            change(failure);
        }
        self
    }

    pub(super) fn of_kind(self, kind: Kind) -> Self {
        self.edit(|failure| failure.kind = kind)
    }

    /// Puts `context` and a colon before the message.
    pub(super) fn within(self, context: impl std::fmt::Display) -> Self {
        self.edit(|failure| failure.message = format!("{context}: {}", failure.message))
    }

    pub(super) fn message(&self) -> &str {
        self.failure().map_or("interrupted", |failure| &failure.message)
    }
}

impl From<Failure> for Fault {
    fn from(failure: Failure) -> Self {
        Self::Sql(Box::new(failure))
    }
}

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        Self::Lisp(error)
    }
}

impl From<sqlx::Error> for Fault {
    fn from(error: sqlx::Error) -> Self {
        let Some(reported) = error.as_database_error() else { return Self::new(error.to_string()) };
        if let Some(postgres) = reported.try_downcast_ref::<PgDatabaseError>() {
            return Failure::postgres(postgres).into();
        }
        if let Some(mysql) = reported.try_downcast_ref::<MySqlDatabaseError>() {
            let (number, message) = (mysql.number(), mysql.message());
            return Failure::new(Code::Number(number.into()), Kind::of_mysql(number), message)
                .into();
        }
        Self::new(reported.message())
    }
}

impl From<std::io::Error> for Fault {
    fn from(error: std::io::Error) -> Self {
        Self::new(error.to_string())
    }
}

//! The application's database as plain functions, which throw where the driver gives nil.

pub(crate) mod events;
pub(crate) mod queue;
mod schedules;
mod tables;
mod throttle;
mod writes;

use super::builtins::{caller, tell_warnings};
use super::connection::Connection;
use super::datum::Datum;
use super::fault::Kind;
use super::session::Session;
use super::transaction::Owner;
use super::{Address, Dialect, Fault, Outcome};
use crate::lisp::{Error, Interp, Result, Span, Str, Value};

/// How much of a statement an error repeats.
const MAX_SHOWN: usize = 1000;

/// One call of a function that uses the application's database.
pub(crate) struct Application<'a> {
    pub(crate) lisp: &'a mut Interp,
    /// Holds `data/`.
    pub(crate) folder: Str,
    pub(crate) has_foreign_keys: bool,
    /// The function and its call, which errors name.
    pub(crate) function: &'static str,
    pub(crate) place: Option<&'a Span>,
}

/// A connection of its own to the application's database, for work that no script asks for. It is
/// opened on first use, and again when it has been lost.
pub(crate) struct Standalone(Interp);

impl Standalone {
    pub(crate) fn new(address: &Address) -> Self {
        let mut lisp = Interp::new();
        lisp.resource::<Session>().address = Some(address.clone());
        Self(lisp)
    }

    pub(crate) fn run<T>(
        &mut self,
        work: impl FnOnce(&mut Application) -> Result<T>,
    ) -> Result<T, String> {
        Application::apart(&mut self.0, Str::default(), false, work)
    }
}

/// What a statement has given.
#[derive(Default)]
struct Answer {
    /// Association lists.
    rows: Vec<Value>,
    changes: i64,
}

/// The kind of the last failure that was thrown, unless a statement has been run since.
pub(crate) fn last_failure_kind(lisp: &mut Interp) -> Option<&'static str> {
    lisp.resource::<Session>().thrown.map(|kind| kind.name())
}

pub(super) fn thrown(lisp: &mut Interp, message: String, kind: Kind, place: Option<Span>) -> Error {
    lisp.resource::<Session>().thrown = Some(kind);
    let place = place.map(|place| format!("\ncalled from {place}")).unwrap_or_default();
    Error::user(message + &place)
}

fn in_statement(fault: Fault, text: &[u8]) -> Fault {
    let shown = String::from_utf8_lossy(&text[..text.len().min(MAX_SHOWN)]);
    let more = if text.len() > MAX_SHOWN { "..." } else { "" };
    fault.edit(|it| it.message += &format!(", in: {shown}{more}"))
}

impl Connection {
    /// Runs a script's statement, and takes up to `limit` of its rows.
    fn execute(
        &mut self,
        lisp: &mut Interp,
        text: &[u8],
        mut parameters: Vec<Datum>,
        limit: usize,
    ) -> Outcome<Answer> {
        let mut cursor = self.cursor(lisp, text).map_err(|fault| in_statement(fault, text))?;
        if self.dialect == Dialect::MySql {
            // Beside a number, MySQL takes any text for one, so that 0 would match every token.
            for at in cursor.sql.equated() {
                if let Some(number @ (Datum::Bool(_) | Datum::Int(_) | Datum::Float(_))) =
                    parameters.get_mut(at)
                {
                    *number = Datum::text(number.to_text());
                }
            }
        }
        let read = || {
            self.watching(lisp, |_, _| {
                if cursor.sql.is_several() {
                    return Err(Fault::new("this takes one statement at a time"));
                }
                cursor.bind_data(parameters)
            })?;
            let (mut answer, mut names) = (Answer::default(), Vec::new());
            while let Some(row) = self.next_row(lisp, &mut cursor)? {
                lisp.poll()?;
                if answer.rows.len() < limit {
                    if names.is_empty() {
                        names = self.columns(lisp, &mut cursor)?;
                    }
                    let cell =
                        |(name, cell): (&Str, Datum)| Value::pair(name.clone(), cell.into_value());
                    answer.rows.push(Value::list(names.iter().zip(row).map(cell)));
                }
                if limit > 0 && answer.rows.len() == limit {
                    break;
                }
            }
            answer.changes = if cursor.sql.is_change() { self.backend.changes() } else { 0 };
            Ok(answer)
        };
        let answer = { read }();
        self.backend.release(cursor);
        answer.map_err(|fault| in_statement(fault, text))
    }

    /// As [`Self::execute`], with a script's values, of which a list fills `IN (?)`.
    fn execute_with(
        &mut self,
        lisp: &mut Interp,
        text: &[u8],
        values: &[Value],
        limit: usize,
    ) -> Outcome<Answer> {
        let datum = |lisp: &Interp, (at, value): (usize, &Value)| {
            let shown = || format!("value {}, {}", at + 1, lisp.brief(value));
            Datum::from_value(lisp, value)
                .map_err(|fault| in_statement(fault.within(shown()), text))
        };
        if values.iter().all(|value| value.as_data_list().is_none()) {
            let data = self.watching(lisp, |_, lisp| {
                values.iter().enumerate().map(|it| datum(lisp, it)).collect()
            })?;
            return self.execute(lisp, text, data, limit);
        }
        let (spread, data) = self.watching(lisp, |this, lisp| {
            let sql = this.scan(text)?;
            let misplaced = |at: usize| {
                let why = "is a list, which fills only IN (?); give other values one by one";
                in_statement(Fault::new(format!("value {} {why}", at + 1)), text)
            };
            let lengths: Vec<_> = values.iter().map(|it| Some(it.as_data_list()?.len())).collect();
            if lengths.len() != sql.names.len() {
                let (wanted, count) = (sql.names.len(), lengths.len());
                let why = format!(
                    "the statement takes {wanted} values, but got {count}; a list fills only IN (?)"
                );
                return Err(in_statement(Fault::new(why), text));
            }
            let spread = sql.spread(&lengths, this.dialect).map_err(misplaced)?;
            let items = |at: &usize| {
                let all = values[*at].as_data_list().map_or(&values[*at..=*at], |it| it);
                all.iter().zip(std::iter::repeat(*at)).map(|(item, at)| (at, item))
            };
            let data = sql.uses.iter().flat_map(items).map(|it| datum(lisp, it));
            Ok((spread, data.collect::<Outcome<_>>()?))
        })?;
        self.execute(lisp, spread.as_bytes(), data, limit)
    }

    /// Makes several statements act as one.
    fn atomically<T>(
        &mut self,
        lisp: &mut Interp,
        work: impl FnOnce(&mut Self, &mut Interp) -> Outcome<T>,
    ) -> Outcome<T> {
        if self.fails_as_a_whole() {
            return work(self, lisp);
        }
        self.enter(lisp, Owner::Library)?;
        let result = work(self, lisp);
        let left = self.leave(lisp, result.is_ok());
        result.and_then(|value| left.map(|()| value))
    }
}

impl Application<'_> {
    /// For work that no script asks for, and whose failure is a line for the log.
    pub(crate) fn apart<T>(
        lisp: &mut Interp,
        folder: Str,
        has_foreign_keys: bool,
        work: impl FnOnce(&mut Application) -> Result<T>,
    ) -> Result<T, String> {
        let function = "the database";
        let result =
            work(&mut Application { lisp, folder, has_foreign_keys, function, place: None });
        result.map_err(|error| match lisp.report(error) {
            Ok(report) => report.summary().replacen("user error : ", "", 1),
            Err(code) => format!("exit was called with {code}"),
        })
    }

    fn settle<T>(&mut self, outcome: Outcome<T>) -> Result<T> {
        let in_file = self.place.filter(|place| place.source.name.is_some());
        let place = |lisp: &Interp| in_file.cloned().or_else(|| caller(lisp));
        tell_warnings(self.lisp, place)?;
        outcome.map_err(|fault| match fault {
            Fault::Lisp(error) => error,
            Fault::Sql(failure) => {
                let (message, place) =
                    (format!("{}: {}", self.function, failure.message), place(self.lisp));
                thrown(self.lisp, message, failure.kind, place)
            }
        })
    }

    fn handle(&mut self) -> Result<Value> {
        self.lisp.resource::<Session>().thrown = None;
        let handle = Session::application(self.lisp, &self.folder, self.has_foreign_keys);
        self.settle(handle).map(Value::Int)
    }

    fn with<T>(
        &mut self,
        work: impl FnOnce(&mut Interp, &mut Connection) -> Outcome<T>,
    ) -> Result<T> {
        let handle = self.handle()?;
        let outcome = Session::with(self.lisp, &handle, work);
        self.settle(outcome)
    }

    /// The first `limit` rows, as association lists.
    pub(crate) fn rows(
        &mut self,
        text: &[u8],
        values: &[Value],
        limit: usize,
    ) -> Result<Vec<Value>> {
        self.with(|lisp, it| Ok(it.execute_with(lisp, text, values, limit)?.rows))
    }

    /// How many rows the statement has changed.
    pub(crate) fn run(&mut self, text: &[u8], values: &[Value]) -> Result<i64> {
        self.with(|lisp, it| Ok(it.execute_with(lisp, text, values, 0)?.changes))
    }

    /// Keeps the work of a `body` that returns, or that exits with success, as a redirect does.
    pub(crate) fn transaction(
        &mut self,
        body: impl FnOnce(&mut Interp) -> Result<Value>,
    ) -> Result<Value> {
        let handle = self.handle()?;
        let entered = Session::with(self.lisp, &handle, |lisp, it| it.enter(lisp, Owner::Script));
        self.settle(entered)?;
        let result = body(self.lisp).and_then(|value| self.lisp.poll().map(|()| value));
        let keeps = result.as_ref().err().is_none_or(|error| error.exit_code() == Some(0));
        let left = Session::with(self.lisp, &handle, |lisp, it| it.leave(lisp, keeps));
        // What has ended the body comes first. If the rollback failed too, nothing more is stored.
        self.settle(if keeps { left } else { Ok(()) })?;
        result
    }
}

//! One use of a statement: its parameters, and the rows that it has given.

use std::collections::VecDeque;
use std::sync::Arc;

use super::datum::{Datum, Row};
use super::sql::Sql;
use super::{Fault, Outcome, sqlite};
use crate::lisp::{Interp, Str, Value};

/// Lives from `prepare` until the statement is closed.
pub(super) struct Cursor {
    pub(super) sql: Arc<Sql>,
    pub(super) parameters: Vec<Datum>,
    is_bound: Vec<bool>,
    /// Whether it has run with these parameters, which must then not mix with new ones.
    has_run: bool,
    /// Rows that have been fetched and not yet asked for.
    pub(super) rows: VecDeque<Row>,
    /// What ended the fetching, to be told after those rows.
    pub(super) fault: Option<Fault>,
    pub(super) phase: Phase,
    /// Names, where they came with the rows.
    pub(super) columns: Option<Vec<Str>>,
    pub(super) native: Option<sqlite::Statement>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Phase {
    Ready,
    Streaming,
    Done,
}

impl Cursor {
    pub(super) fn new(sql: Arc<Sql>) -> Self {
        Self {
            parameters: vec![Datum::Null; sql.names.len()],
            is_bound: vec![false; sql.names.len()],
            sql,
            has_run: false,
            rows: VecDeque::new(),
            fault: None,
            phase: Phase::Ready,
            columns: None,
            native: None,
        }
    }

    pub(super) fn rewind(&mut self) {
        self.native.iter_mut().for_each(sqlite::Statement::reset);
        self.rows.clear();
        (self.phase, self.fault, self.columns) = (Phase::Ready, None, None);
    }

    /// Notes that it is about to run. Fails if a placeholder has no value.
    pub(super) fn start(&mut self) -> Outcome<()> {
        self.require_all()?;
        self.has_run = true;
        Ok(())
    }

    fn require_all(&self) -> Outcome<()> {
        let Some(at) = self.sql.uses.iter().find(|at| !self.is_bound[**at]) else { return Ok(()) };
        let name = self.sql.names[*at].clone().unwrap_or_else(|| format!("?{}", at + 1));
        Err(Fault::new(format!("there is no value for the placeholder {name}")))
    }

    /// Makes NULL of each parameter that has no value, as newLISP's own module does.
    pub(super) fn bind_rest_to_null(&mut self) {
        self.is_bound.fill(true);
    }

    /// Takes a list of values, or of `(placeholder value)` pairs. Until the first run, pairs may
    /// come in several calls.
    pub(super) fn bind(&mut self, lisp: &Interp, given: &Value) -> Outcome<()> {
        self.rewind();
        if self.has_run {
            self.is_bound.fill(false);
        }
        let bound = match given.as_list().map(|all| &all[..]) {
            None => Err(Fault::new("the parameters must be a list")),
            Some(pairs @ [Value::List(_), ..]) => {
                pairs.iter().try_for_each(|pair| self.bind_pair(lisp, pair))
            }
            Some(values) => self.bind_in_order(lisp, values),
        };
        let bound = bound.and_then(|()| if self.has_run { self.require_all() } else { Ok(()) });
        bound.inspect_err(|_| self.is_bound.fill(false))
    }

    fn bind_in_order(&mut self, lisp: &Interp, given: &[Value]) -> Outcome<()> {
        self.require_count(given.len())?;
        for (parameter, value) in self.parameters.iter_mut().zip(given) {
            *parameter = Datum::from_value(lisp, value)?;
        }
        self.is_bound.fill(true);
        Ok(())
    }

    pub(super) fn bind_data(&mut self, given: Vec<Datum>) -> Outcome<()> {
        self.require_count(given.len())?;
        self.parameters = given;
        self.is_bound.fill(true);
        Ok(())
    }

    fn require_count(&self, count: usize) -> Outcome<()> {
        let wanted = self.parameters.len();
        if count != wanted {
            return Err(Fault::new(format!(
                "the statement takes {wanted} parameters, but got {count}"
            )));
        }
        Ok(())
    }

    fn bind_pair(&mut self, lisp: &Interp, pair: &Value) -> Outcome<()> {
        let (key, value) = match pair.as_list().map(|pair| &pair[..]) {
            Some([Value::Str(key), value]) => (key.lossy(), value),
            Some([Value::Symbol(key), value]) => {
                (String::from_utf8_lossy(lisp.symbols.name(*key)), value)
            }
            _ => {
                return Err(Fault::new(
                    "a list is no parameter, unless it is a pair of a placeholder and its value, as in (\":id\" 7)",
                ));
            }
        };
        let at = self.parameter_named(&key);
        let at = at.ok_or_else(|| Fault::new(format!("the statement has no placeholder {key}")))?;
        (self.parameters[at], self.is_bound[at]) = (Datum::from_value(lisp, value)?, true);
        Ok(())
    }

    /// A name may come without its sign. A number may not, or `("1" "3")` would pass for a pair.
    fn parameter_named(&self, key: &str) -> Option<usize> {
        let unsigned = key.strip_prefix([':', '?', '@', '$']);
        let find = |is_meant: &dyn Fn(&str) -> bool| {
            self.sql.names.iter().position(|name| name.as_deref().is_some_and(is_meant))
        };
        let numbered = || {
            unsigned?.parse::<usize>().ok()?.checked_sub(1).filter(|at| *at < self.parameters.len())
        };
        find(&|name| name == key)
            .or_else(|| find(&|name| name[1..] == *unsigned.unwrap_or(key)))
            .or_else(numbered)
    }
}

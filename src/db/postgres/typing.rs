//! Settling each parameter's type, so that it means what a literal in its place would.
//!
//! A script's values say little: "30" from a form may be meant for an integer, and 1 for a boolean.
//! So the server is asked, with less and less given, until it accepts the statement.

use sqlx::postgres::types::Oid;
use sqlx::postgres::{PgStatement, PgTypeInfo, PgTypeKind};
use sqlx::{AssertSqlSafe, Either, Executor, SqlSafeStr, SqlStr, Statement};

use super::Postgres;
use super::values::oid;
use crate::db::backend::{Backend, State};
use crate::db::datum::Datum;
use crate::db::sql::Sql;
use crate::db::{Fault, Outcome};
use crate::lisp::Interp;

/// For each way of starting, how many parameters get their type one at a time.
const MAX_ATTEMPTS: usize = 64;

/// All that a value says of its type.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Shape {
    Untyped,
    Bool,
    SmallInt,
    LargeInt,
    Float,
    /// One with more than the 15 digits that the server keeps of a float that goes into a `numeric`.
    LongFloat,
    Blob,
}

fn is_long(float: f64) -> bool {
    float.is_finite() && format!("{float:.14e}").parse() != Ok(float)
}

impl Shape {
    pub(super) fn of(datum: &Datum) -> Self {
        match datum {
            Datum::Null | Datum::Text(_) => Self::Untyped,
            Datum::Bool(_) => Self::Bool,
            Datum::Int(int) if i32::try_from(*int).is_ok() => Self::SmallInt,
            Datum::Int(_) => Self::LargeInt,
            Datum::Float(float) if is_long(*float) => Self::LongFloat,
            Datum::Float(_) => Self::Float,
            Datum::Blob(_) => Self::Blob,
        }
    }

    /// The type in which arithmetic is Lisp's.
    fn wide(self) -> u32 {
        match self {
            Self::SmallInt => oid::INT8,
            Self::Float | Self::LongFloat => oid::FLOAT8,
            other => other.literal(),
        }
    }

    fn literal(self) -> u32 {
        match self {
            Self::Untyped => oid::UNSPECIFIED,
            Self::Bool => oid::BOOL,
            Self::SmallInt => oid::INT4,
            Self::LargeInt => oid::INT8,
            Self::Float | Self::LongFloat => oid::NUMERIC,
            Self::Blob => oid::BYTEA,
        }
    }

    fn literal_or_text(self) -> u32 {
        if self == Self::Untyped { oid::TEXT } else { self.literal() }
    }
}

/// The server's parameters, `$1` and so on.
pub(super) struct Slots {
    /// The script's parameter that fills each.
    pub(super) parameters: Vec<usize>,
    /// The slot of each placeholder.
    of_use: Vec<usize>,
}

impl Slots {
    /// So that each use of a name can have a type of its own, as in `:a IS NULL OR n = :a`.
    fn separate(sql: &Sql) -> Self {
        Self { parameters: sql.uses.clone(), of_use: (0..sql.uses.len()).collect() }
    }

    /// So that an expression is the same one in `SELECT` and in `GROUP BY`.
    fn shared(sql: &Sql) -> Self {
        let mut parameters = sql.uses.clone();
        parameters.sort_unstable();
        parameters.dedup();
        let of_use =
            sql.uses.iter().map(|used| parameters.partition_point(|it| it < used)).collect();
        Self { parameters, of_use }
    }

    /// The statement, with each slot that has a cast sent as text.
    pub(super) fn text(&self, sql: &Sql, casts: &[Option<String>]) -> String {
        let mut text = String::new();
        sql.rewrite(&mut text, |at, out| {
            let slot = self.of_use[at];
            *out += &match casts.get(slot) {
                Some(Some(cast)) => format!("(${}::text::{cast})", slot + 1),
                _ => format!(" ${} ", slot + 1),
            };
        });
        text
    }

    /// Of the slots that pass the test, the one nearest to a character of the text.
    fn nearest(&self, sql: &Sql, position: usize, test: impl Fn(usize) -> bool) -> Option<usize> {
        let (mut text, mut best) = (String::new(), None);
        let byte = self.text(sql, &[]).char_indices().nth(position)?.0;
        sql.rewrite(&mut text, |at, out| {
            let slot = self.of_use[at];
            let distance = out.len().abs_diff(byte);
            if test(slot) && best.is_none_or(|(least, _)| distance <= least) {
                best = Some((distance, slot));
            }
            *out += &format!(" ${} ", slot + 1);
        });
        best.map(|(_, slot)| slot)
    }
}

/// A statement that the server has accepted.
pub(super) struct Typed {
    pub(super) slots: Slots,
    /// What we gave for each slot, and what the server made of it.
    pub(super) given: Vec<u32>,
    pub(super) inferred: Vec<u32>,
    pub(super) statement: PgStatement,
}

/// No operator, function, cast or type could be settled on.
pub(super) fn is_about_types(fault: &Fault) -> bool {
    fault.is(|it| matches!(it.state(), "42883" | "42725" | "42804" | "42846" | "42P18" | "42P08"))
}

/// A cast to a domain would cut a string short where an assignment fails.
fn base_type(kind: &PgTypeInfo) -> u32 {
    match kind.kind() {
        PgTypeKind::Domain(base) => base_type(base),
        _ => kind.oid().map_or(oid::TEXT, |it| it.0),
    }
}

/// One statement with one mix of values. `suffix` follows its text.
struct Search<'a> {
    sql: &'a Sql,
    suffix: &'a str,
    slots: Slots,
    shapes: Vec<Shape>,
}

impl Search<'_> {
    /// Gives a type to the slot that an error is about. Says whether there was one.
    fn pin(&self, given: &mut [u32], fault: &Fault) -> bool {
        let Some(failure) = fault.failure() else { return false };
        let is_open = |slot: usize| given.get(slot) == Some(&oid::UNSPECIFIED);
        let slot = match (failure.state(), failure.position) {
            ("42P18" | "42P08", _) if let Some((_, rest)) = failure.message.split_once('$') => {
                let digits = rest.split(|it: char| !it.is_ascii_digit()).next();
                digits
                    .and_then(|it| it.parse::<usize>().ok()?.checked_sub(1))
                    .filter(|slot| is_open(*slot))
            }
            ("42725" | "42P18", Some(position)) => self.slots.nearest(self.sql, position, is_open),
            (_, Some(position)) => self.slots.nearest(self.sql, position, |slot| {
                is_open(slot) && self.shapes[slot] != Shape::Untyped
            }),
            _ => None,
        };
        slot.inspect(|slot| given[*slot] = self.shapes[*slot].literal_or_text()).is_some()
    }
}

impl Postgres {
    pub(super) fn unique(&mut self, text: &str) -> SqlStr {
        self.serial += 1;
        AssertSqlSafe(std::sync::Arc::<str>::from(format!("{text} /*{}*/", self.serial)))
            .into_sql_str()
    }

    /// Lets `work` call [`Self::describe`], whose failures then do not spoil the transaction.
    pub(super) fn attempting<T>(
        &mut self,
        lisp: &mut Interp,
        work: impl FnOnce(&mut Self, &mut Interp) -> Outcome<T>,
    ) -> Outcome<T> {
        if self.state == State::Idle {
            return work(self, lisp);
        }
        self.command(lisp, "SAVEPOINT dragonfly_attempt")?;
        let result = work(self, lisp);
        if self.state() != State::Open {
            return result;
        }
        let released = self.command(lisp, "RELEASE dragonfly_attempt");
        result.and_then(|value| released.map(|()| value))
    }

    pub(super) fn describe(
        &mut self,
        lisp: &mut Interp,
        text: SqlStr,
        types: &[u32],
    ) -> Outcome<PgStatement> {
        let types: Vec<_> = types.iter().map(|it| PgTypeInfo::with_oid(Oid(*it))).collect();
        let described =
            self.talk(lisp, async |connection| connection.prepare_with(text, &types).await);
        if self.state() == State::Failed {
            self.command(lisp, "ROLLBACK TO dragonfly_attempt")?;
            self.state = State::Open;
        }
        described
    }

    pub(super) fn settle_types(
        &mut self,
        lisp: &mut Interp,
        sql: &Sql,
        suffix: &str,
        values: &[Datum],
    ) -> Outcome<Typed> {
        let search = |slots: Slots| {
            let shapes = slots.parameters.iter().map(|at| Shape::of(&values[*at])).collect();
            Search { sql, suffix, slots, shapes }
        };
        let shared = Slots::shared(sql);
        if shared.parameters.len() == sql.uses.len() || sql.uses.len() > u16::MAX.into() {
            return self.search(lisp, search(shared));
        }
        match self.search(lisp, search(Slots::separate(sql))) {
            Err(fault) if fault.is(|it| matches!(it.state(), "42803" | "42P10")) => {
                self.search(lisp, search(shared))
            }
            other => other,
        }
    }

    fn attempt(
        &mut self,
        lisp: &mut Interp,
        search: &Search,
        given: &[u32],
    ) -> Outcome<(Vec<u32>, PgStatement)> {
        let text = self.unique(&(search.slots.text(search.sql, &[]) + search.suffix));
        let statement = self.describe(lisp, text, given)?;
        let inferred = statement
            .parameters()
            .and_then(Either::left)
            .unwrap_or_default()
            .iter()
            .map(base_type)
            .collect();
        Ok((inferred, statement))
    }

    fn search(&mut self, lisp: &mut Interp, search: Search) -> Outcome<Typed> {
        let each = |choose: fn(Shape) -> u32| {
            search.shapes.iter().copied().map(choose).collect::<Vec<_>>()
        };
        let stored =
            |shape: Shape| if shape == Shape::LongFloat { oid::NUMERIC } else { shape.wide() };
        let stores = search.sql.is_change() || search.sql.has_nested_change();
        let mut starts = vec![
            each(if stores { stored } else { Shape::wide }),
            each(Shape::literal),
            each(|_| oid::UNSPECIFIED),
        ];
        starts.push(each(|shape| if shape == Shape::Untyped { oid::TEXT } else { shape.wide() }));
        starts.dedup();
        let mut faults = Vec::new();
        for mut given in starts {
            for _ in 0..MAX_ATTEMPTS {
                let fault = match self.attempt(lisp, &search, &given) {
                    Ok((inferred, statement)) => {
                        return self.tighten(lisp, search, given, inferred, statement);
                    }
                    Err(fault) if is_about_types(&fault) => fault,
                    Err(fault) => return Err(fault),
                };
                let goes_on = search.pin(&mut given, &fault);
                if faults.is_empty() && !(goes_on && fault.is(|it| it.state() == "42P18")) {
                    faults.push(fault);
                }
                if !goes_on {
                    break;
                }
            }
        }
        Err(faults.pop().unwrap_or_else(|| {
            Fault::new("the types of the parameters cannot be settled; add casts")
        }))
    }

    /// Given no type, a number is taken for text wherever text will do, as in `doc ->> ?`. It stays
    /// a number unless only text will do.
    fn tighten(
        &mut self,
        lisp: &mut Interp,
        search: Search,
        given: Vec<u32>,
        inferred: Vec<u32>,
        statement: PgStatement,
    ) -> Outcome<Typed> {
        let tight = |slot: usize| match (given[slot], inferred[slot]) {
            (oid::UNSPECIFIED, oid::TEXT) => search.shapes[slot].literal(),
            (given, _) => given,
        };
        let mut tried: Vec<u32> = (0..given.len()).map(tight).collect();
        while tried != given {
            let fault = match self.attempt(lisp, &search, &tried) {
                Ok((inferred, statement)) => {
                    return Ok(Typed { slots: search.slots, given: tried, inferred, statement });
                }
                Err(fault) if is_about_types(&fault) => fault,
                Err(fault) => return Err(fault),
            };
            let position = fault.failure().and_then(|it| it.position);
            match position.and_then(|at| {
                search.slots.nearest(search.sql, at, |slot| tried[slot] != given[slot])
            }) {
                Some(slot) => tried[slot] = oid::UNSPECIFIED,
                None => break,
            }
        }
        Ok(Typed { slots: search.slots, given, inferred, statement })
    }
}

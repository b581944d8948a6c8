//! What a statement may leave behind in its connection.
//!
//! This errs on the side of yes, which only costs a reset of the connection.

use super::lexer::{Kind, Token};
use super::{Control, Sql};
use crate::db::Dialect;

/// Words before a `(` that leave a server connection's state alone: syntax, types and common functions.
const HARMLESS: &str = "abs all and any array array_agg as avg between bool_and bool_or by case cast ceil char \
    char_length coalesce concat conflict count current_timestamp date date_format date_part date_trunc decimal \
    dense_rank distinct else except exists extract filter floor from gen_random_uuid greatest group_concat having \
    if ifnull in intersect join json_agg json_build_object json_extract jsonb_agg jsonb_build_object lag lateral \
    lead least left length like limit lower max min not now nullif numeric on or over position rand random rank \
    replace returning right round row row_number select set string_agg substr substring sum then to_char trim \
    union upper using value values varchar when where";

impl Sql {
    /// Whether it may change a setting, or make something that lasts as long as the connection.
    pub(super) fn may_change_session(&self, dialect: Dialect) -> bool {
        let is_temporary = |token: &Token| {
            let name = self.written(token).trim_matches(['"', '`', '[', ']', '\'']);
            ["temp", "temporary", "pg_temp"].iter().any(|word| name.eq_ignore_ascii_case(word))
        };
        let is_hidden_code =
            |token: &Token| token.kind == Kind::Literal && self.written(token).starts_with('/');
        let sets_variable =
            || self.has_word("@") && (self.text.contains(":=") || self.has_word("into"));
        let is_plain = self.is_query() || self.control.is_some() || self.is_inspection();
        match dialect {
            Dialect::Sqlite if self.is_definition() => self.tokens.iter().any(is_temporary),
            Dialect::Sqlite => {
                !is_plain || self.starts_with(&["explain"]) && self.has_word("pragma")
            }
            Dialect::Postgres if self.is_local_setting() => false,
            Dialect::Postgres => {
                !is_plain
                    || self.updates_settings()
                    || self.has_word("into") && self.tokens.iter().any(is_temporary)
            }
            Dialect::MySql => {
                !is_plain
                    || sets_variable()
                    || self.has_phrase(&["next", "value", "for"])
                    || self.tokens.iter().any(is_hidden_code)
            }
        }
    }

    /// PostgreSQL takes that for a `SET`.
    pub(in crate::db) fn updates_settings(&self) -> bool {
        self.verb == "update" && self.identifiers().take(4).any(|name| name == "pg_settings")
    }

    /// The functions that it may call and that are not known to be harmless, in lower case.
    pub(super) fn unknown_calls(&self) -> Vec<String> {
        let table_end = self.inserted_table_range().map(|range| range.end);
        let called = |pair: &[Token]| {
            let is_call = self.written(&pair[1]) == "(" && Some(pair[0].range.end) != table_end;
            let name = self.name_of(&pair[0]).filter(|_| is_call)?.to_lowercase();
            HARMLESS.split(' ').all(|it| it != name).then_some(name)
        };
        let mut names: Vec<String> = self.tokens.windows(2).filter_map(called).collect();
        names.sort();
        names.dedup();
        names
    }

    /// Whether it is one of PostgreSQL's settings that end with the transaction.
    pub(in crate::db) fn is_local_setting(&self) -> bool {
        ["local", "transaction", "constraints"]
            .iter()
            .any(|scope| self.starts_with(&["set", scope]))
    }

    /// Whether it changes no row, as far as its text can tell.
    pub(in crate::db) fn is_read(&self) -> bool {
        let is_select =
            matches!(&*self.verb, "select" | "values" | "table") && !self.has_nested_change();
        (is_select || self.is_inspection()) && self.calls.is_empty() && !self.is_several()
    }

    /// Whether any of its statements does this to the transaction.
    pub(in crate::db) fn has_control(&self, control: Control) -> bool {
        self.statements().iter().any(|statement| statement.control == Some(control))
    }

    /// The name of SQLite's `PRAGMA` in lower case, and whether it is given a value. `None` if it names a schema.
    pub(in crate::db) fn pragma(&self) -> Option<(String, bool)> {
        let name = self.name_of(
            self.tokens.get(1).filter(|_| self.verb == "pragma" && !self.is_word(2, "."))?,
        )?;
        Some((name.to_lowercase(), self.tokens.len() > 2 && !self.is_word(2, ";")))
    }

    /// The last argument of each call of `function`, if that is a single token.
    pub(in crate::db) fn last_arguments(
        &self,
        function: &str,
    ) -> impl Iterator<Item = Option<&str>> {
        let calls = (0..self.tokens.len())
            .filter(move |at| self.name_of(&self.tokens[*at]).is_some_and(|name| name == function));
        calls.map(|at| {
            let (close, _) = self.with_depth(at + 1).find(|(_, depth)| *depth == 0)?;
            let [comma, argument] = self.tokens[..close].last_chunk()?;
            (self.written(comma) == ",").then(|| self.written(argument))
        })
    }
}

//! Filling `IN (?)` from a list.

use super::Sql;
use super::lexer::Kind;
use crate::db::Dialect;

impl Sql {
    /// The text with a plain `?` for each value. `lengths` has the length of each parameter that is
    /// a list. Fails with the number of such a parameter that stands elsewhere than in `IN (?)`.
    pub(in crate::db) fn spread(
        &self,
        lengths: &[Option<usize>],
        dialect: Dialect,
    ) -> Result<String, usize> {
        let (mut text, mut copied) = (String::new(), 0);
        let placeholders =
            (0..self.tokens.len()).filter(|at| self.tokens[*at].kind == Kind::Placeholder);
        for (at, parameter) in placeholders.zip(&self.uses) {
            let is_after_in = at >= 2 && self.is_word(at - 2, "in") && self.is_word(at - 1, "(");
            let is_negated = at >= 3 && self.is_word(at - 3, "not");
            let (first, last, written) = match (lengths[*parameter], dialect) {
                (None, _) => (at, at, "?".to_owned()),
                _ if !is_after_in || !self.is_word(at + 1, ")") => return Err(*parameter),
                // PostgreSQL has no empty list, and would give an empty query the wrong type.
                (Some(0), Dialect::Postgres) if is_negated => {
                    (at - 3, at, " <> ALL('{}'".to_owned())
                }
                (Some(0), Dialect::Postgres) => (at - 2, at, " = ANY('{}'".to_owned()),
                (Some(0), Dialect::MySql) => {
                    (at, at, "SELECT NULL FROM DUAL WHERE FALSE".to_owned())
                }
                (Some(length), _) => (at, at, vec!["?"; length].join(", ")),
            };
            text += &self.text[copied..self.tokens[first].range.start];
            text += &written;
            copied = self.tokens[last].range.end;
        }
        Ok(text + &self.text[copied..])
    }
}

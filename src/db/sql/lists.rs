//! Placeholders in comparisons: filling `IN (?)` from a list, and finding those that must be equal.

use super::Sql;
use super::lexer::Kind;
use crate::db::Dialect;

impl Sql {
    /// The parameters that stand nowhere but alone beside `=`, `<>` or `!=`, or in `IN (...)`, in a condition.
    pub(in crate::db) fn equated(&self) -> impl Iterator<Item = usize> {
        let word = |at: usize| self.tokens.get(at).map_or("", |token| self.written(token));
        let is_among = |at, words: &str| words.split(' ').any(|it| self.is_word(at, it));
        let is_placeholder = |at: &usize| self.tokens[*at].kind == Kind::Placeholder;
        let is_operator = |at| word(at).starts_with(['+', '-', '*', '/', '%', '&', '|', '^']);
        let mut is_equated = vec![true; self.names.len()];
        let (mut parameters, mut is_in_condition, mut is_in_list) =
            (self.uses.iter(), false, false);
        for at in 0..self.tokens.len() {
            let (before, earlier) = (at.wrapping_sub(1), at.wrapping_sub(2));
            is_in_condition = is_among(at, "where on having")
                || is_in_condition && !is_among(at, "set update limit");
            is_in_list = word(at) == "(" && self.is_word(before, "in")
                || is_in_list && (is_placeholder(&at) || word(at) == ",");
            let Some(parameter) = is_placeholder(&at).then(|| parameters.next()).flatten() else {
                continue;
            };
            let follows = word(before) == "=" && !is_among(earlier, "< >")
                || word(before) == ">" && is_among(earlier, "< =");
            let precedes = word(at + 1) == "=" && !is_operator(before);
            is_equated[*parameter] &=
                is_in_condition && (is_in_list || follows || precedes) && !is_operator(at + 1);
        }
        is_equated.into_iter().enumerate().filter_map(|(at, is)| is.then_some(at))
    }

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

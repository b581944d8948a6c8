//! Just enough reading of SQL to find the placeholders and to tell what kind of statement it is.

mod effects;
mod lexer;
mod lists;
mod split;
#[cfg(test)]
mod tests;

use std::ops::Range;

use super::Dialect;
use lexer::{Kind, Token};
pub(super) use split::split;

/// More than any of the databases accepts.
const MAX_PARAMETERS: usize = 1 << 16;

/// What a statement asks of the transaction. Only the database knows what came of it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Control {
    Begin,
    Commit,
    Rollback,
    /// Makes one, releases one, or rolls back to one.
    Savepoint,
}

/// A string of SQL, scanned.
pub(super) struct Sql {
    pub(super) text: String,
    tokens: Vec<Token>,
    /// Its statements, if there are several. The other fields then describe the first.
    parts: Vec<Sql>,
    /// The parameter, from 0, that each placeholder takes.
    pub(super) uses: Vec<usize>,
    /// The name of each parameter that has one, with its sign.
    pub(super) names: Vec<Option<String>>,
    /// The first word, or the one that follows a `WITH` clause, in lower case.
    pub(super) verb: String,
    verb_at: usize,
    pub(super) control: Option<Control>,
    /// Whether the next user of the connection might notice that any of it was run.
    pub(super) changes_session: bool,
    /// The functions that might have that effect too.
    pub(super) calls: Vec<String>,
}

impl Sql {
    pub(super) fn scan(text: &str, dialect: Dialect) -> Self {
        let mut sql = Self::scan_one(text, dialect);
        if sql.tokens.iter().any(|token| sql.written(token) == ";")
            && let parts @ [_, _, ..] = &split(text, dialect)[..]
        {
            sql.parts =
                parts.iter().map(|range| Self::scan_one(&text[range.clone()], dialect)).collect();
            (sql.verb, sql.control) = (sql.parts[0].verb.clone(), sql.parts[0].control);
            sql.changes_session = sql.parts.iter().any(|part| part.changes_session);
        }
        sql
    }

    /// For our own statements, and a connection's set-up, whose effects are meant to stay.
    pub(super) fn scan_trusted(text: &str, dialect: Dialect) -> Self {
        Self { changes_session: false, calls: Vec::new(), ..Self::scan(text, dialect) }
    }

    fn scan_one(text: &str, dialect: Dialect) -> Self {
        let mut tokens: Vec<Token> = lexer::tokens(text, 0, dialect).collect();
        while tokens.pop_if(|last| &text[last.range.clone()] == ";").is_some() {}
        let mut sql = Self {
            text: text.to_owned(),
            tokens,
            parts: Vec::new(),
            uses: Vec::new(),
            names: Vec::new(),
            verb: String::new(),
            verb_at: 0,
            control: None,
            changes_session: true,
            calls: Vec::new(),
        };
        if let Some(at) = sql.find_verb() {
            (sql.verb, sql.verb_at) = (sql.written(&sql.tokens[at]).to_ascii_lowercase(), at);
        }
        sql.control = sql.find_control();
        sql.changes_session = sql.may_change_session(dialect);
        if dialect != Dialect::Sqlite {
            sql.calls = sql.unknown_calls();
        }
        sql.number_placeholders(dialect);
        sql
    }

    fn find_verb(&self) -> Option<usize> {
        const VERBS: [&str; 8] =
            ["select", "insert", "update", "delete", "replace", "merge", "values", "table"];
        let first = self.tokens.iter().position(|token| token.kind == Kind::Word)?;
        if !self.is_word(first, "with") {
            return Some(first);
        }
        // The name of a query in the clause never follows a `)`, and the verb always does.
        let is_verb = |(at, depth): &(usize, isize)| {
            *depth == 0
                && self.written(&self.tokens[at - 1]) == ")"
                && VERBS.iter().any(|verb| self.is_word(*at, verb))
        };
        Some(self.with_depth(first + 1).find(is_verb).map_or(first, |(at, _)| at))
    }

    fn find_control(&self) -> Option<Control> {
        match &*self.verb {
            "begin" if !self.has_word("atomic") => Some(Control::Begin),
            "start" if self.starts_with(&["start", "transaction"]) => Some(Control::Begin),
            // These end a transaction of two phases, and not this connection's.
            "commit" | "rollback" if self.is_word(1, "prepared") => None,
            "commit" | "end" => Some(Control::Commit),
            "rollback" | "abort" if !self.has_word("to") => Some(Control::Rollback),
            "rollback" | "savepoint" | "release" => Some(Control::Savepoint),
            _ => None,
        }
    }

    /// As SQLite does: `?` takes the next parameter, `?3` the third, and a name the same each time.
    fn number_placeholders(&mut self, dialect: Dialect) {
        let mut known = foldhash::HashMap::<&str, usize>::default();
        for token in self.tokens.iter().filter(|token| token.kind == Kind::Placeholder) {
            let written = &self.text[token.range.clone()];
            let (sign, name) = written.split_at(1);
            let is_numbered = sign == "?" || sign == "$" && dialect == Dialect::Postgres;
            let parameter = match name {
                "" => self.names.len(),
                _ if is_numbered => {
                    name.parse().unwrap_or(MAX_PARAMETERS).clamp(1, MAX_PARAMETERS) - 1
                }
                _ => *known.entry(written).or_insert(self.names.len()),
            };
            self.names.resize(self.names.len().max(parameter + 1), None);
            if !is_numbered {
                self.names[parameter] = Some(written.to_owned());
            }
            self.uses.push(parameter);
        }
    }

    fn written(&self, token: &Token) -> &str {
        &self.text[token.range.clone()]
    }

    fn is_word(&self, at: usize, word: &str) -> bool {
        self.tokens.get(at).is_some_and(|token| self.written(token).eq_ignore_ascii_case(word))
    }

    /// The index of each token from `start` on, with the number of parentheses that are open after it.
    fn with_depth(&self, start: usize) -> impl Iterator<Item = (usize, isize)> {
        self.tokens.iter().enumerate().skip(start).scan(0, |depth, (at, token)| {
            *depth +=
                isize::from(self.written(token) == "(") - isize::from(self.written(token) == ")");
            Some((at, *depth))
        })
    }

    /// A word in lower case, or a quoted name without its quotes.
    fn name_of(&self, token: &Token) -> Option<String> {
        let written = self.written(token);
        match token.kind {
            Kind::Word => Some(written.to_ascii_lowercase()),
            Kind::QuotedName => {
                let (quote, inside) = written.split_at(1);
                Some(inside.strip_suffix(quote).unwrap_or(inside).replace(&quote.repeat(2), quote))
            }
            _ => None,
        }
    }

    /// Everything in it that may name something.
    pub(super) fn identifiers(&self) -> impl Iterator<Item = String> {
        self.tokens.iter().filter_map(|token| self.name_of(token))
    }

    /// Each token as it is written.
    pub(super) fn lexemes(&self) -> impl Iterator<Item = &str> {
        self.tokens.iter().map(|token| self.written(token))
    }

    /// Each string in it, with its quotes.
    pub(super) fn literals(&self) -> impl Iterator<Item = &str> {
        self.tokens
            .iter()
            .filter(|token| token.kind == Kind::Literal)
            .map(|token| self.written(token))
    }

    /// Whether these words follow one another somewhere in it.
    pub(super) fn has_phrase(&self, words: &[&str]) -> bool {
        let is_at = |start: usize| {
            words.iter().enumerate().all(|(at, word)| self.is_word(start + at, word))
        };
        (0..self.tokens.len()).any(is_at)
    }

    pub(super) fn has_word(&self, word: &str) -> bool {
        (0..self.tokens.len()).any(|at| self.is_word(at, word))
    }

    /// Whether the statement itself has this word, and not just something in parentheses.
    pub(super) fn has_clause(&self, word: &str) -> bool {
        self.with_depth(0).any(|(at, depth)| depth == 0 && self.is_word(at, word))
    }

    pub(super) fn starts_with(&self, words: &[&str]) -> bool {
        words.iter().enumerate().all(|(at, word)| self.is_word(at, word))
    }

    pub(super) fn statements(&self) -> &[Self] {
        if self.is_several() { &self.parts } else { std::slice::from_ref(self) }
    }

    pub(super) fn is_several(&self) -> bool {
        !self.parts.is_empty()
    }

    pub(super) fn is_definition(&self) -> bool {
        matches!(&*self.verb, "create" | "alter" | "drop")
    }

    pub(super) fn is_insert(&self) -> bool {
        matches!(&*self.verb, "insert" | "replace")
    }

    /// Whether it is an `INSERT`, `UPDATE` or the like.
    pub(super) fn is_change(&self) -> bool {
        self.is_insert() || matches!(&*self.verb, "update" | "delete" | "merge")
    }

    /// Whether its `WITH` clause changes rows, as PostgreSQL allows.
    pub(super) fn has_nested_change(&self) -> bool {
        self.starts_with(&["with"])
            && ["insert", "update", "delete"].iter().any(|it| self.has_word(it))
    }

    /// Whether it reads or changes rows, and so can neither begin nor end a transaction.
    pub(super) fn is_query(&self) -> bool {
        self.is_change() || matches!(&*self.verb, "select" | "values" | "table" | "with")
    }

    /// Whether it only tells of the database.
    pub(super) fn is_inspection(&self) -> bool {
        matches!(&*self.verb, "show" | "describe" | "desc" | "explain") && !self.has_word("analyze")
    }

    /// Adds the text to `out`, without a final `;` or comment. `placeholder` writes each of those,
    /// given its index in `uses`.
    pub(super) fn rewrite(
        &self,
        out: &mut String,
        mut placeholder: impl FnMut(usize, &mut String),
    ) {
        let (mut copied, mut count) = (0, 0);
        for token in self
            .tokens
            .iter()
            .filter(|token| matches!(token.kind, Kind::Placeholder | Kind::QuestionMark))
        {
            *out += &self.text[copied..token.range.start];
            if token.kind == Kind::Placeholder {
                placeholder(count, out);
                count += 1;
            } else {
                out.push('?');
            }
            copied = token.range.end;
        }
        *out += &self.text[copied..self.tokens.last().map_or(0, |last| last.range.end)];
    }

    /// The text with a plain `?` for each placeholder.
    pub(super) fn plain(&self) -> String {
        let mut text = String::new();
        self.rewrite(&mut text, |_, out| out.push('?'));
        text
    }

    /// Where in the text its `WITH` clause lists its first query, if it starts with one.
    pub(super) fn with_clause_start(&self) -> Option<usize> {
        let last_word = usize::from(self.is_word(1, "recursive"));
        self.starts_with(&["with"]).then(|| self.tokens[last_word].range.end)
    }

    fn inserted_table_range(&self) -> Option<Range<usize>> {
        // SQLite's `INSERT OR IGNORE INTO`
        let skipped = if self.is_word(self.verb_at + 1, "or") { 2 } else { 0 };
        let [_, into, name, rest @ ..] = self.tokens.get(self.verb_at + skipped..)? else {
            return None;
        };
        let last = match rest {
            [dot, table, ..] if self.written(dot) == "." => table,
            _ => name,
        };
        let is_name =
            [name, last].iter().all(|token| matches!(token.kind, Kind::Word | Kind::QuotedName));
        let is_insert = self.is_insert() && self.written(into).eq_ignore_ascii_case("into");
        (is_insert && is_name).then_some(name.range.start..last.range.end)
    }

    /// The table of an `INSERT INTO`, as it is written.
    pub(super) fn inserted_table(&self) -> Option<&str> {
        self.inserted_table_range().map(|range| &self.text[range])
    }

    /// Whether an `INSERT` of MySQL's spells out a single row.
    pub(super) fn inserts_one_row(&self) -> bool {
        let clause = |words: &[&str]| {
            let mut outermost = self.with_depth(self.verb_at).filter(|(_, depth)| *depth == 0);
            outermost
                .find(|(at, _)| words.iter().any(|word| self.is_word(*at, word)))
                .map(|(at, _)| at)
        };
        match clause(&["values", "value", "set", "select"]) {
            Some(at) if self.is_word(at, "set") => true,
            Some(at) if !self.is_word(at, "select") => {
                let close = self
                    .with_depth(at + 1)
                    .find(|(at, depth)| *depth == 0 && self.is_word(*at, ")"));
                close.is_some_and(|(close, _)| !self.is_word(close + 1, ","))
            }
            _ => false,
        }
    }
}

/// What must hold for any text.
#[cfg(any(test, fuzzing))]
pub(crate) fn check_any(text: &[u8]) {
    let text = String::from_utf8_lossy(text);
    for dialect in [Dialect::Sqlite, Dialect::Postgres, Dialect::MySql] {
        let (sql, mut count) = (Sql::scan(&text, dialect), 0);
        sql.rewrite(&mut String::new(), |_, _| count += 1);
        assert_eq!(count, sql.uses.len());
        assert!(sql.uses.iter().all(|parameter| *parameter < sql.names.len()));
        assert!(sql.inserted_table().is_none_or(|table| text.contains(table)));
        assert!(!(sql.is_query() && sql.control.is_some()));
        assert!(!sql.inserts_one_row() || sql.lexemes().count() > 0);
        assert!(sql.with_clause_start().is_none_or(|at| text.is_char_boundary(at)));
        assert!(sql.last_arguments("e").flatten().all(|argument| text.contains(argument)));
        let statements = split(&text, dialect);
        assert!(
            statements.iter().all(|range| text.get(range.clone()).is_some_and(|it| !it.is_empty()))
        );
        assert!(statements.is_sorted_by(|one, next| one.end <= next.start));
    }
}

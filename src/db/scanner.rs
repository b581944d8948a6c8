//! Just enough SQL lexing to find the placeholders and to tell what kind of statement it is.

use std::ops::Range;

use super::Dialect;

/// More than any of the databases accepts.
const MAX_PARAMETERS: usize = 1 << 16;

/// Words before a `(` that leave a server connection's state alone: syntax, types and common functions.
const HARMLESS: &str = "abs all and any array array_agg as avg between bool_and bool_or by case cast ceil char \
    char_length coalesce concat conflict count current_timestamp date date_format date_part date_trunc decimal \
    dense_rank distinct else except exists extract filter floor from gen_random_uuid greatest group_concat having \
    if ifnull in intersect join json_agg json_build_object json_extract jsonb_agg jsonb_build_object lag lateral \
    lead least left length like limit lower max min not now nullif numeric on or over position rand random rank \
    replace returning right round row row_number select set string_agg substr substring sum then to_char trim \
    union upper using value values varchar when where";

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Word,
    QuotedName,
    Placeholder,
    /// `??`, which stands for PostgreSQL's operator `?`.
    QuestionMark,
    Other,
}

struct Token {
    kind: Kind,
    range: Range<usize>,
}

/// One statement, scanned.
pub(super) struct Sql {
    pub(super) text: String,
    tokens: Vec<Token>,
    /// The parameter, from 0, that each placeholder takes.
    pub(super) uses: Vec<usize>,
    /// The name of each parameter that has one, without its sign.
    pub(super) names: Vec<Option<String>>,
    /// The first word, in lower case.
    pub(super) verb: String,
    /// Whether the next user of the connection might notice that this was run.
    pub(super) changes_session: bool,
}

fn is_word_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_' || byte >= 0x80
}

fn run_of(text: &[u8], start: usize, belongs: impl Fn(u8) -> bool) -> usize {
    start + text.iter().skip(start).take_while(|byte| belongs(**byte)).count()
}

/// The length of a string or name that ends with `close`. A doubled `close` is part of it.
fn quoted(text: &[u8], close: u8, backslashes: bool) -> usize {
    let mut at = 1;
    while let Some(byte) = text.get(at) {
        if *byte == close && text.get(at + 1) != Some(&close) {
            return at + 1;
        }
        at += if *byte == close || backslashes && *byte == b'\\' { 2 } else { 1 };
    }
    text.len()
}

fn block_comment(text: &[u8], nests: bool) -> usize {
    let (mut depth, mut at) = (1, 2);
    while depth > 0 && at < text.len() {
        let change = if text[at..].starts_with(b"*/") {
            -1
        } else {
            i32::from(nests && text[at..].starts_with(b"/*"))
        };
        depth += change;
        at += if change == 0 { 1 } else { 2 };
    }
    at
}

/// The length of PostgreSQL's `$tag$ ... $tag$`.
fn dollar_quoted(text: &[u8]) -> Option<usize> {
    let tag = text.get(..=run_of(text, 1, is_word_byte)).filter(|tag| tag.ends_with(b"$"))?;
    Some(memchr::memmem::find(&text[tag.len()..], tag).map_or(text.len(), |at| at + 2 * tag.len()))
}

/// The kind and length of the token that `text` starts with. Blanks and comments have no kind.
fn token(text: &[u8], follows_word: bool, dialect: Dialect) -> (Option<Kind>, usize) {
    use Dialect::{MySql, Postgres, Sqlite};
    let line = || run_of(text, 0, |byte| byte != b'\n');
    let (kind, length) = match (text, dialect) {
        ([..=b' ', ..], _) => return (None, 1),
        ([b'-', b'-', ..], Sqlite | Postgres)
        | ([b'#', ..] | [b'-', b'-'] | [b'-', b'-', ..=b' ', ..], MySql) => return (None, line()),
        ([b'/', b'*', b'!' | b'M', ..], MySql) => (Kind::Other, block_comment(text, false)),
        ([b'/', b'*', ..], _) => return (None, block_comment(text, dialect == Postgres)),
        ([b'e' | b'E', b'\'', ..], Postgres) => (Kind::Other, 1 + quoted(&text[1..], b'\'', true)),
        ([close @ (b'\'' | b'"'), ..], MySql) | ([close @ b'\'', ..], _) => {
            (Kind::Other, quoted(text, *close, dialect == MySql))
        }
        ([close @ b'"', ..], _) | ([close @ b'`', ..], Sqlite | MySql) => {
            (Kind::QuotedName, quoted(text, *close, false))
        }
        ([b'[', ..], Sqlite) => {
            (Kind::QuotedName, text.len().min(run_of(text, 0, |byte| byte != b']') + 1))
        }
        ([b'?', b'?', ..], Postgres) => (Kind::QuestionMark, 2),
        ([b'?', ..], _) | ([b'$', b'0'..=b'9', ..], Postgres) => {
            (Kind::Placeholder, run_of(text, 1, |it| it.is_ascii_digit()))
        }
        ([b'$', ..], Postgres) => (Kind::Other, dollar_quoted(text).unwrap_or(1)),
        ([b':', b':', ..], _) => (Kind::Other, 2),
        ([b':' | b'@' | b'$', next, ..], Sqlite) if is_word_byte(*next) => {
            (Kind::Placeholder, run_of(text, 1, is_word_byte))
        }
        // After a word, as in `items[low:high]`, it is no placeholder.
        ([b':', next, ..], _) if is_word_byte(*next) && !next.is_ascii_digit() && !follows_word => {
            (Kind::Placeholder, run_of(text, 1, is_word_byte))
        }
        ([first, ..], _) if is_word_byte(*first) => {
            (Kind::Word, run_of(text, 0, |byte| is_word_byte(byte) || byte == b'$'))
        }
        _ => (Kind::Other, 1),
    };
    (Some(kind), length)
}

impl Sql {
    pub(super) fn scan(text: &str, dialect: Dialect) -> Self {
        let (mut tokens, mut at): (Vec<Token>, _) = (Vec::new(), 0);
        while at < text.len() {
            let follows_word =
                tokens.last().is_some_and(|last| last.kind == Kind::Word && last.range.end == at);
            let (kind, length) = token(&text.as_bytes()[at..], follows_word, dialect);
            tokens.extend(kind.map(|kind| Token { kind, range: at..at + length }));
            at += length;
        }
        while tokens.pop_if(|last| &text[last.range.clone()] == ";").is_some() {}
        let mut sql = Self {
            text: text.to_owned(),
            tokens,
            uses: Vec::new(),
            names: Vec::new(),
            verb: String::new(),
            changes_session: true,
        };
        let verb = sql.words().next().unwrap_or_default().to_ascii_lowercase();
        sql.verb = verb;
        sql.changes_session = sql.may_change_session(dialect);
        sql.number_placeholders(dialect);
        sql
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
                self.names[parameter] = Some(name.to_owned());
            }
            self.uses.push(parameter);
        }
    }

    fn written(&self, token: &Token) -> &str {
        &self.text[token.range.clone()]
    }

    pub(super) fn words(&self) -> impl Iterator<Item = &str> {
        self.tokens.iter().filter(|token| token.kind == Kind::Word).map(|token| self.written(token))
    }

    pub(super) fn has_word(&self, word: &str) -> bool {
        self.words().any(|found| found.eq_ignore_ascii_case(word))
    }

    pub(super) fn is_definition(&self) -> bool {
        matches!(&*self.verb, "create" | "alter" | "drop")
    }

    pub(super) fn is_transaction_control(&self) -> bool {
        matches!(
            &*self.verb,
            "begin" | "start" | "commit" | "end" | "rollback" | "abort" | "savepoint" | "release"
        )
    }

    /// Errs on the side of yes, which only costs a reset of the connection.
    fn may_change_session(&self, dialect: Dialect) -> bool {
        let is_temporary = |token: &Token| {
            let name = self.written(token).trim_matches(['"', '`', '[', ']', '\'']);
            ["temp", "temporary", "pg_temp"].iter().any(|word| name.eq_ignore_ascii_case(word))
        };
        let is_query = matches!(
            &*self.verb,
            "select" | "insert" | "update" | "delete" | "with" | "replace" | "values"
        );
        if dialect == Dialect::Sqlite {
            let is_lasting = self.is_definition() && !self.tokens.iter().any(is_temporary);
            return !(is_query || is_lasting || self.is_transaction_control());
        }
        let calls_unknown = |around: &[Token]| {
            let name = self.written(&around[1]).to_ascii_lowercase();
            let is_call = matches!(around[1].kind, Kind::Word | Kind::QuotedName)
                && self.written(&around[2]) == "(";
            is_call
                && !self.written(&around[0]).eq_ignore_ascii_case("into")
                && !HARMLESS.split(' ').any(|it| it == name)
        };
        let is_variable = |token: &Token| {
            dialect == Dialect::MySql
                && self.written(token).starts_with(['@', '/'])
                && self.written(token) != "/"
        };
        !(is_query || self.is_transaction_control() && !self.has_word("atomic"))
            || self.tokens.iter().any(|token| is_temporary(token) || is_variable(token))
            || self.tokens.windows(3).any(calls_unknown)
    }

    /// The statement without a final `;` or comment, and with what `placeholder` gives for each parameter.
    pub(super) fn rewritten(&self, mut placeholder: impl FnMut(usize) -> String) -> String {
        let (mut out, mut copied, mut uses) = (String::new(), 0, self.uses.iter());
        for token in self
            .tokens
            .iter()
            .filter(|token| matches!(token.kind, Kind::Placeholder | Kind::QuestionMark))
        {
            out += &self.text[copied..token.range.start];
            let parameter = (token.kind == Kind::Placeholder).then(|| uses.next()).flatten();
            out += &parameter.map_or_else(|| "?".to_owned(), |parameter| placeholder(*parameter));
            copied = token.range.end;
        }
        out + &self.text[copied..self.tokens.last().map_or(0, |last| last.range.end)]
    }

    /// The table of an `INSERT INTO`, as it is written.
    pub(super) fn inserted_table(&self) -> Option<&str> {
        let [_, into, name, rest @ ..] = &self.tokens[..] else { return None };
        let last = match rest {
            [dot, table, ..] if self.written(dot) == "." => table,
            _ => name,
        };
        let is_name =
            [name, last].iter().all(|token| matches!(token.kind, Kind::Word | Kind::QuotedName));
        let is_insert = self.verb == "insert" && self.written(into).eq_ignore_ascii_case("into");
        (is_insert && is_name).then(|| &self.text[name.range.start..last.range.end])
    }
}

/// What must hold for any text.
#[cfg(any(test, fuzzing))]
pub(crate) fn check_any(text: &[u8]) {
    let text = String::from_utf8_lossy(text);
    for dialect in [Dialect::Sqlite, Dialect::Postgres, Dialect::MySql] {
        let sql = Sql::scan(&text, dialect);
        let mut count = 0;
        sql.rewritten(|_| {
            count += 1;
            String::new()
        });
        assert_eq!(count, sql.uses.len());
        assert!(sql.uses.iter().all(|parameter| *parameter < sql.names.len()));
        assert!(sql.inserted_table().is_none_or(|table| text.contains(table)));
        assert!(!(sql.is_definition() && sql.is_transaction_control()));
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    fn numbered(sql: &str, dialect: Dialect) -> String {
        Sql::scan(sql, dialect).rewritten(|parameter| format!("<{parameter}>"))
    }

    #[test]
    fn placeholders_are_left_alone_where_they_are_text() {
        let postgres = r#"select ?, :a::int, '?:b''?', E'\'?', "?", $x$ ? $x$, a[i:j], b ?? c /* /* ? */ ? */, :a, ?1; -- ?"#;
        let expected = r#"select <0>, <1>::int, '?:b''?', E'\'?', "?", $x$ ? $x$, a[i:j], b ? c /* /* ? */ ? */, <1>, <0>"#;
        assert_eq!(numbered(postgres, Dialect::Postgres), expected);
        let mysql = "select '\\'?', `?`, @v := 1--? # ?\n, :n";
        assert_eq!(numbered(mysql, Dialect::MySql), "select '\\'?', `?`, @v := 1--<0> # ?\n, <1>");
    }

    fn dialects() -> impl Strategy<Value = Dialect> {
        prop::sample::select(&[Dialect::Sqlite, Dialect::Postgres, Dialect::MySql][..])
    }

    proptest! {
        #![proptest_config(seeded(1024))]

        #[test]
        fn fuzz_any_text_scans(text in r#"([-?:$@'"`\\/*#;\[\]\n(.eE!é1 ]|insert into ){0,24}"#) {
            check_any(text.as_bytes());
        }

        #[test]
        fn fuzz_a_quoted_string_hides_whatever_it_holds(inside in r#"[-?:$'"`/*#;a1é\n ]{0,16}"#, dialect in dialects()) {
            let literal = format!("'{}'", inside.replace('\'', "''"));
            prop_assert_eq!(numbered(&format!("select {literal}, ?"), dialect), format!("select {literal}, <0>"));
        }
    }
}

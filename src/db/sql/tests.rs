use proptest::prelude::*;

use super::*;
use crate::testing::seeded;
use Dialect::{MySql, Postgres, Sqlite};

fn numbered(text: &str, dialect: Dialect) -> String {
    let (sql, mut out) = (Sql::scan(text, dialect), String::new());
    sql.rewrite(&mut out, |at, out| *out += &format!("<{}>", sql.uses[at]));
    out
}

fn statements(text: &str, dialect: Dialect) -> Vec<&str> {
    split(text, dialect).into_iter().map(|range| &text[range]).collect()
}

#[test]
fn placeholders_are_left_alone_where_they_are_text() {
    let postgres = r#"select ?, :a::int, '?:b''?', E'\'?', "?", $x$ ? $x$, a[i:j], b ?? c /* /* ? */ ? */, :a, ?1; -- ?"#;
    let expected = r#"select <0>, <1>::int, '?:b''?', E'\'?', "?", $x$ ? $x$, a[i:j], b ? c /* /* ? */ ? */, <1>, <0>"#;
    assert_eq!(numbered(postgres, Postgres), expected);
    let mysql = "select '\\'?', `?`, @v := 1--? # ?\n, :n";
    assert_eq!(numbered(mysql, MySql), "select '\\'?', `?`, @v := 1--<0> # ?\n, <1>");
}

#[test]
fn a_body_keeps_its_semicolons() {
    let trigger = "CREATE TRIGGER t AFTER INSERT ON a BEGIN SELECT CASE 1 WHEN 1 THEN 2 END; DELETE FROM b; END";
    assert_eq!(
        statements(&format!("BEGIN; {trigger}; -- c\n;END"), Sqlite),
        ["BEGIN", trigger, "END"]
    );

    let function =
        "CREATE FUNCTION f() RETURNS int BEGIN ATOMIC SELECT CASE WHEN true THEN 1 END; END";
    let rule = "CREATE RULE r AS ON INSERT TO a DO (DELETE FROM b; DELETE FROM c)";
    let script = format!("\\restrict a'b\n{function};{rule};DO $$ BEGIN END; $$");
    assert_eq!(
        statements(&script, Postgres),
        ["\\restrict a'b", function, rule, "DO $$ BEGIN END; $$"]
    );

    let procedure = "CREATE PROCEDURE p() BEGIN SELECT '$$'; END";
    let script = format!("DO 1;\nDELIMITER $$\n{procedure}$$\ndelimiter ;\n{procedure}; DO 2");
    assert_eq!(statements(&script, MySql), ["DO 1", procedure, &format!("{procedure}; DO 2")]);
}

#[test]
fn the_verb_follows_the_with_clause() {
    let sql = Sql::scan(
        "WITH replace(n) AS (SELECT 1) INSERT INTO s.t (n) SELECT * FROM replace",
        Postgres,
    );
    assert_eq!((&*sql.verb, sql.inserted_table()), ("insert", Some("s.t")));
    let sql = Sql::scan("WITH gone AS (DELETE FROM t RETURNING n) SELECT * FROM gone", Postgres);
    assert!(sql.verb == "select" && !sql.is_read() && !sql.has_clause("returning"));
}

#[test]
fn every_statement_of_a_string_counts() {
    let sql = Sql::scan("BEGIN; SET search_path = a; COMMIT", Postgres);
    assert!(
        sql.changes_session
            && sql.has_control(Control::Commit)
            && !sql.has_control(Control::Rollback)
    );
    assert!(
        !Sql::scan("BEGIN; SET LOCAL search_path = a; ROLLBACK TO s", Postgres).changes_session
    );
}

#[test]
fn an_insert_of_one_row_is_told_from_others() {
    let one = |text| Sql::scan(text, MySql).inserts_one_row();
    assert!(one(
        "INSERT INTO t (a, value) VALUES (f(1), 2) ON DUPLICATE KEY UPDATE a = VALUES(a), b = 1"
    ));
    assert!(one("INSERT t SET a = 1, b = 2"));
    assert!(!one("INSERT INTO t VALUES (1), (2)") && !one("INSERT INTO t SELECT 1"));
}

fn dialects() -> impl Strategy<Value = Dialect> {
    prop::sample::select(&[Sqlite, Postgres, MySql][..])
}

proptest! {
    #![proptest_config(seeded(1024))]

    #[test]
    fn fuzz_any_text_scans(
        text in r#"([-?:$@'"`\\/*#;\[\]\n(),.eE!é1 ]|insert into |with |values|delimiter |create trigger |begin |end){0,24}"#
    ) {
        check_any(text.as_bytes());
    }

    #[test]
    fn fuzz_a_quoted_string_hides_whatever_it_holds(inside in r#"[-?:$'"`/*#;a1é\n ]{0,16}"#, dialect in dialects()) {
        let statement = format!("select '{}'", inside.replace('\'', "''"));
        prop_assert_eq!(numbered(&format!("{statement}, ?"), dialect), format!("{statement}, <0>"));
        let script = format!("{statement};{statement}");
        prop_assert_eq!(statements(&script, dialect), [&statement, &statement]);
    }
}

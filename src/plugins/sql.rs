//! The plugin `sql`: plain functions on the application's database.

use crate::db;
use crate::lisp::{Args, Builtin, List, Result, Str, Usage, Value};
use crate::web::app::database;
use crate::web::library::plugin::Plugin;

pub(super) const PLUGIN: Plugin =
    Plugin::named("sql").provides(&["Sql:"]).native(|lisp| _ = lisp.install_in("Sql", BUILTINS));

static BUILTINS: &[Builtin] = &[
    Builtin::new("delete", delete).outside(),
    Builtin::new("error", error).outside(),
    Builtin::new("insert", insert).outside(),
    Builtin::new("insert-all", insert_all).outside(),
    Builtin::new("row", row).outside(),
    Builtin::new("rows", rows).outside(),
    Builtin::new("run", run).outside(),
    Builtin::new("transaction", transaction).outside(),
    Builtin::new("update", update).outside(),
    Builtin::new("upsert", upsert).outside(),
    Builtin::new("value", value).outside(),
];

fn query(mut call: Usage, limit: usize) -> Result<Vec<Value>> {
    let (text, values) = (call.string("sql")?, call.rest()?);
    database(&mut call)?.rows(&text, &values, limit)
}

fn rows(args: &mut Args) -> Result<Value> {
    query(args.usage("(Sql:rows sql value...)"), usize::MAX).map(Value::from)
}

fn row(args: &mut Args) -> Result<Value> {
    Ok(query(args.usage("(Sql:row sql value...)"), 1)?.pop().into())
}

fn value(args: &mut Args) -> Result<Value> {
    let row = query(args.usage("(Sql:value sql value...)"), 1)?.pop();
    Ok(row.and_then(|row| row.as_list()?.first()?.as_list()?.last().cloned()).into())
}

fn run(args: &mut Args) -> Result<Value> {
    let mut call = args.usage("(Sql:run sql value...)");
    let (text, values) = (call.string("sql")?, call.rest()?);
    database(&mut call)?.run(&text, &values).map(Value::Int)
}

fn insert(args: &mut Args) -> Result<Value> {
    let mut call = args.usage("(Sql:insert table pairs)");
    let (table, pairs) = (call.name("table")?, call.pairs("pairs")?);
    call.end()?;
    database(&mut call)?.insert(&table, &pairs)
}

fn upsert(args: &mut Args) -> Result<Value> {
    let mut call = args.usage("(Sql:upsert table pairs key...)");
    let (table, pairs) = (call.name("table")?, call.pairs("pairs")?);
    let key = (0..call.args.remaining()).map(|_| call.name("a key")).collect::<Result<Vec<_>>>()?;
    database(&mut call)?.upsert(&table, &pairs, &key)
}

fn insert_all(args: &mut Args) -> Result<Value> {
    let mut call = args.usage("(Sql:insert-all table rows)");
    let (table, rows) = (call.name("table")?, call.list("rows")?);
    let rows = rows.iter().map(|row| call.pairs_in("each row", row)).collect::<Result<Vec<_>>>()?;
    call.end()?;
    database(&mut call)?.insert_all(&table, &rows).map(Value::Int)
}

/// The last operand, which must choose some rows.
fn where_pairs(call: &mut Usage) -> Result<Vec<(Str, List)>> {
    let pairs = call.pairs("where-pairs")?;
    call.end()?;
    if pairs.is_empty() {
        return Err(call.misuse("where-pairs is empty; to change every row, use Sql:run"));
    }
    Ok(pairs)
}

fn update(args: &mut Args) -> Result<Value> {
    let mut call = args.usage("(Sql:update table pairs where-pairs)");
    let (table, pairs, wanted) =
        (call.name("table")?, call.pairs("pairs")?, where_pairs(&mut call)?);
    database(&mut call)?.update(&table, &pairs, &wanted).map(Value::Int)
}

fn delete(args: &mut Args) -> Result<Value> {
    let mut call = args.usage("(Sql:delete table where-pairs)");
    let (table, wanted) = (call.name("table")?, where_pairs(&mut call)?);
    database(&mut call)?.delete(&table, &wanted).map(Value::Int)
}

fn transaction(args: &mut Args) -> Result<Value> {
    let mut call = args.usage("(Sql:transaction body...)");
    // The older `transaction` takes a function, which here would never be called.
    if let [function @ Value::Lambda(_)] = call.args.written() {
        return Err(call.wrong("body", "the expressions themselves", function));
    }
    let body: Vec<_> = std::iter::from_fn(|| call.args.defer()).collect();
    database(&mut call)?.transaction(|lisp| body.iter().try_fold(Value::NIL, |_, it| it.eval(lisp)))
}

fn error(args: &mut Args) -> Result<Value> {
    args.usage("(Sql:error)").end()?;
    Ok(db::last_failure_kind(args.lisp).into())
}

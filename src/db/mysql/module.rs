//! The built-ins of `mysql.lsp`. As with the C client, a script has a session of its own, statements
//! are sent as they are written, and every value comes back as text.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use futures_util::TryStreamExt;
use sqlx::mysql::{MySqlConnectOptions, MySqlConnection, MySqlRow};
use sqlx::{AssertSqlSafe, Either, Executor, Row, SqlSafeStr, Statement};

use crate::db::remote::Link;
use crate::db::sql::Sql;
use crate::db::{Dialect, Fault, Outcome};
use crate::lisp::{Args, Builtin, Interp, Result, Value, limits};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(20);
/// Where servers usually listen for `localhost`.
const SOCKETS: [&str; 3] =
    ["/run/mysqld/mysqld.sock", "/var/lib/mysql/mysql.sock", "/tmp/mysql.sock"];

static BUILTINS: &[Builtin] = &[
    Builtin::new("affected-rows", |args| Ok(client(args.lisp).last.affected.into())).outside(),
    Builtin::new("close-db", start_anew).outside(),
    Builtin::new("connect", |args| attempt(args, connect)).outside(),
    Builtin::new("data-seek", data_seek).outside(),
    Builtin::new("error", |args| Ok(client(args.lisp).error.as_str().into())).outside(),
    Builtin::new("escape", escape).outside(),
    Builtin::new("fetch-all", fetch_all).outside(),
    Builtin::new("fetch-row", fetch_row).outside(),
    Builtin::new("init", start_anew).outside(),
    Builtin::new("inserted-id", |args| Ok(client(args.lisp).last.inserted_id.into())).outside(),
    Builtin::new("num-fields", num_fields).outside(),
    Builtin::new("num-rows", |args| Ok(client(args.lisp).last.rows.len().into())).outside(),
    Builtin::new("query", |args| attempt(args, query)).outside(),
];

pub(in crate::db) fn install(lisp: &mut Interp) {
    lisp.install_in("MySQL", BUILTINS);
}

#[derive(Default)]
struct Client {
    /// With the process that has opened it.
    link: Option<(Link<MySqlConnection>, u32)>,
    /// Whether the session's `sql_mode` has `NO_BACKSLASH_ESCAPES`.
    has_plain_backslash: bool,
    last: Answer,
    error: String,
}

/// What the last statement gave.
#[derive(Default)]
struct Answer {
    statement: String,
    rows: Vec<Value>,
    next_row: usize,
    affected: i64,
    inserted_id: i64,
}

fn client(lisp: &mut Interp) -> &mut Client {
    let client = lisp.resource::<Client>();
    // Using or dropping it after a fork would talk on the parent's socket.
    std::mem::forget(client.link.take_if(|(_, owner)| *owner != std::process::id()));
    client
}

fn talk<T>(
    lisp: &mut Interp,
    work: impl AsyncFnOnce(&mut MySqlConnection) -> sqlx::Result<T>,
) -> Outcome<T> {
    let (mut link, owner) = (client(lisp).link.take())
        .ok_or_else(|| Fault::new("there is no connection; call MySQL:connect first"))?;
    let result = link.talk(lisp, work);
    client(lisp).link = Some((link, owner));
    result
}

/// A failure of the database gives nil, and is kept for `MySQL:error`.
fn attempt(args: &mut Args, work: fn(&mut Args) -> Outcome<Value>) -> Result<Value> {
    let (value, error) = match work(args) {
        Ok(value) => (value, String::new()),
        Err(Fault::Sql(failure)) => (Value::NIL, failure.message),
        Err(Fault::Lisp(error)) => return Err(error),
    };
    client(args.lisp).error = error;
    Ok(value)
}

fn start_anew(args: &mut Args) -> Result<Value> {
    *client(args.lisp) = Client::default();
    Ok(Value::TRUE)
}

/// The next operand as text. 0 and nil stand for C's null pointer.
fn optional_text(args: &mut Args) -> Result<Option<String>> {
    match args.value()? {
        Value::Nil(_) | Value::Int(0) => Ok(None),
        given => {
            let text = Args::of_values(args.lisp, &[given]).string()?;
            Ok((!text.is_empty()).then(|| text.lossy().into_owned()))
        }
    }
}

/// `host` or `host:port`, with the C client's variables for what is not said.
fn locate(lisp: &Interp, server: &str) -> Outcome<MySqlConnectOptions> {
    let variable = |name: &str| lisp.env(name.as_bytes()).map(|it| it.lossy().into_owned());
    let named = server.split_once(':').filter(|(_, port)| !port.contains(':'));
    let mut options = MySqlConnectOptions::new().host(named.map_or(server, |(host, _)| host));
    if let Some(port) = named.map(|(_, port)| port.to_owned()).or(variable("MYSQL_TCP_PORT")) {
        let number = port.parse().map_err(|_| Fault::new(format!("{port:?} is no port")))?;
        options = options.port(number);
    }
    let usual = || SOCKETS.iter().map(PathBuf::from).find(|socket| socket.exists());
    if server == "localhost"
        && let Some(socket) = variable("MYSQL_UNIX_PORT").map(PathBuf::from).or_else(usual)
    {
        options = options.socket(socket);
    }
    Ok(options)
}

/// `(MySQL:connect server user password database)`
fn connect(args: &mut Args) -> Outcome<Value> {
    let (server, user) = (optional_text(args)?, optional_text(args)?);
    let (password, database) = (optional_text(args)?, optional_text(args)?);
    let lisp = &mut *args.lisp;
    *client(lisp) = Client::default();
    // The session is to be as the server sets it up, and not as sqlx would.
    let mut options = locate(lisp, server.as_deref().unwrap_or("localhost"))?
        .pipes_as_concat(false)
        .no_engine_substitution(false)
        .timezone(None)
        .statement_cache_capacity(0);
    if let Some(user) = user.or_else(|| Some(lisp.env(b"USER")?.lossy().into_owned())) {
        options = options.username(&user);
    }
    if let Some(password) = password {
        options = options.password(&password);
    }
    if let Some(database) = database {
        options = options.database(&database);
    }
    let host = options.get_socket().is_none().then(|| options.get_host().to_owned());
    let until = Instant::now() + CONNECT_TIMEOUT;
    let mut link = Link::<MySqlConnection>::open(lisp, options, host.as_deref(), until)?;
    let id: u64 = link.talk(lisp, async |connection| {
        connection.fetch_one("SELECT CONNECTION_ID()").await?.try_get_unchecked(0)
    })?;
    link.cancel = Some(format!("KILL QUERY {id}"));
    client(lisp).link = Some((link, std::process::id()));
    note_sql_mode(lisp).map(|()| Value::TRUE)
}

fn note_sql_mode(lisp: &mut Interp) -> Outcome<()> {
    let mode: String = talk(lisp, async |connection| {
        connection.fetch_one("SELECT @@sql_mode").await?.try_get_unchecked(0)
    })?;
    client(lisp).has_plain_backslash = mode.contains("NO_BACKSLASH_ESCAPES");
    Ok(())
}

fn cells(row: &MySqlRow) -> sqlx::Result<Value> {
    let cell = |at| Ok(row.try_get_unchecked::<Option<&[u8]>, _>(at)?.map(Value::string).into());
    (0..row.len()).map(cell).collect::<sqlx::Result<Vec<Value>>>().map(Value::from)
}

fn query(args: &mut Args) -> Outcome<Value> {
    let (text, lisp) = (args.string()?, &mut *args.lisp);
    client(lisp).last = Answer { affected: -1, ..Answer::default() };
    let text = std::str::from_utf8(&text).map_err(|_| {
        Fault::new("the statement is not valid UTF-8; write such bytes in hexadecimal, as x'E9'")
    })?;
    let sql = Sql::scan(text, Dialect::MySql);
    // sqlx lets them through, so text that a script forgot to escape could add a statement.
    if sql.is_several() {
        return Err(Fault::new("MySQL:query takes one statement at a time"));
    }
    let (mut rows, mut first_end) = (Vec::new(), None);
    talk(lisp, async |connection| {
        let mut results = connection.fetch_many(AssertSqlSafe(text));
        while let Some(result) = results.try_next().await?.filter(|_| !limits::is_halting()) {
            match result {
                // A procedure's later results have columns of their own.
                _ if first_end.is_some() => {}
                Either::Left(end) => first_end = Some(end),
                Either::Right(row) => rows.push(cells(&row)?),
            }
        }
        Ok(())
    })?;
    let (affected, inserted_id) =
        first_end.map_or((0, 0), |end| (end.rows_affected() as i64, end.last_insert_id() as i64));
    let affected = affected.max(rows.len() as i64);
    client(lisp).last =
        Answer { statement: text.to_owned(), rows, next_row: 0, affected, inserted_id };
    if sql.verb == "set" {
        note_sql_mode(lisp)?;
    }
    Ok(if sql.verb == "insert" { inserted_id.into() } else { Value::TRUE })
}

fn num_fields(args: &mut Args) -> Result<Value> {
    let last = &client(args.lisp).last;
    match last.rows.first().and_then(Value::as_list) {
        Some(row) => Ok(row.len().into()),
        None if last.statement.is_empty() => Ok(Value::Int(0)),
        // sqlx tells the columns only with a row, or for a prepared statement.
        None => attempt(args, |args| {
            let text = AssertSqlSafe(client(args.lisp).last.statement.clone()).into_sql_str();
            let prepared = talk(args.lisp, async |connection| connection.prepare(text).await)?;
            Ok(prepared.columns().len().into())
        }),
    }
}

fn fetch_row(args: &mut Args) -> Result<Value> {
    let last = &mut client(args.lisp).last;
    let row = last.rows.get(last.next_row).cloned();
    last.next_row += usize::from(row.is_some());
    Ok(row.into())
}

/// The rows that are left, or nil if there are none.
fn fetch_all(args: &mut Args) -> Result<Value> {
    let last = &mut client(args.lisp).last;
    let left = &last.rows[std::mem::replace(&mut last.next_row, last.rows.len())..];
    Ok((!left.is_empty()).then(|| Value::list(left.iter().cloned())).into())
}

fn data_seek(args: &mut Args) -> Result<Value> {
    let row = usize::try_from(args.int()?).unwrap_or(usize::MAX);
    let last = &mut client(args.lisp).last;
    last.next_row = row.min(last.rows.len());
    Ok(Value::TRUE)
}

fn escape(args: &mut Args) -> Result<Value> {
    let text = args.string()?;
    let has_plain_backslash = client(args.lisp).has_plain_backslash;
    let mut escaped = Vec::with_capacity(text.len());
    for &byte in text.iter() {
        match byte {
            b'\'' if has_plain_backslash => escaped.extend(b"''"),
            _ if has_plain_backslash => escaped.push(byte),
            b'\'' | b'"' | b'\\' => escaped.extend([b'\\', byte]),
            0 => escaped.extend(b"\\0"),
            b'\n' => escaped.extend(b"\\n"),
            b'\r' => escaped.extend(b"\\r"),
            0x1A => escaped.extend(b"\\Z"),
            _ => escaped.push(byte),
        }
    }
    Ok(Value::string(escaped))
}

//! The functions of `DF.Driver`, on which the database classes are written. They are no public API.
//!
//! Each takes a connection's handle first. One that fails gives nil, and `error` says why.

use super::address::{DEFAULT_FLAGS, SqliteFile};
use super::datum::{Datum, Row};
use super::session::{Lease, Session, new_handle};
use super::{Address, Code, Dialect, Fault, Outcome};
use crate::lisp::{Args, Builtin, Error, Interp, Result, Value};

macro_rules! driver {
    ($($name:literal => $function:expr,)*) => {
        &[$(Builtin::new($name, |args| {
            let function: fn(&mut Args) -> Outcome<Value> = $function;
            let outcome = function(args);
            settle(args.lisp, outcome)
        }).outside(),)*]
    };
}

pub(super) static BUILTINS: &[Builtin] = driver! {
    "open-file" => open_file,
    "open-url" => open_url,
    "open-application" => open_application,
    "disconnect" => disconnect,
    "error" => last_fault,
    "dialect" => |args| leased(args, |_, lease| Ok(lease.loan.address.dialect().name().into())),
    "version" => |args| leased(args, |_, lease| Ok(lease.loan.connection().backend.version().into())),
    "rowid" => |args| leased(args, |_, lease| Ok(lease.loan.connection().backend.last_change().0.into())),
    "changes" => |args| leased(args, |_, lease| Ok(lease.loan.connection().backend.last_change().1.into())),
    "set-timeout" => set_timeout,
    "table-exists?" => table_exists,
    "table" => table,
    "transaction" => transaction,
    "prepare" => prepare,
    "bind-params" => bind,
    "next-row" => |args| fetch(args, false),
    "rows" => |args| fetch(args, true),
    "columns" => columns,
    "rewind" => rewind,
    "finish" => finish,
};

fn settle(lisp: &mut Interp, outcome: Outcome<Value>) -> Result<Value> {
    outcome.or_else(|fault| match fault {
        Fault::Lisp(error) => Err(error),
        Fault::Sql(code, message) => {
            lisp.resource::<Session>().last_fault = Some((code, message));
            Ok(Value::Nil)
        }
    })
}

fn last_fault(args: &mut Args) -> Outcome<Value> {
    let describe = |(code, message): (Code, String)| match code {
        Code::Number(number) => Value::list([number.into(), message.into()]),
        Code::State(state) => Value::list([state.into(), message.into()]),
    };
    Ok(args.lisp.resource::<Session>().last_fault.take().map(describe).into())
}

fn leased<T>(
    args: &mut Args,
    work: impl FnOnce(&mut Interp, &mut Lease) -> Outcome<T>,
) -> Outcome<T> {
    let handle = args.value()?;
    Session::with(args.lisp, &handle, work)
}

fn open_file(args: &mut Args) -> Outcome<Value> {
    let (name, flags, vfs) = (args.string()?, args.value()?, args.value()?);
    let flags = if flags.is_nil() { DEFAULT_FLAGS } else { flags.to_int()? as i32 };
    let file =
        SqliteFile::new(args.lisp, &name, flags, vfs.as_str().map(|vfs| vfs.lossy().into_owned()));
    Ok(Session::open(args.lisp, Address::Sqlite(file))?.into())
}

/// `(open-url dialect url)`
fn open_url(args: &mut Args) -> Outcome<Value> {
    let (dialect, url) = (args.string()?, args.string()?);
    let address = Address::from_url(args.lisp, &url.lossy())
        .ok()
        .filter(|it| it.dialect().name().as_bytes() == &*dialect);
    let address = address
        .ok_or_else(|| Fault::new(format!("the URL must start with {}://", dialect.lossy())))?;
    Ok(Session::open(args.lisp, address)?.into())
}

fn open_application(args: &mut Args) -> Outcome<Value> {
    let folder = args.string()?;
    let address = Address::of_application(args.lisp, &folder).map_err(Fault::new)?;
    Ok(Session::open(args.lisp, address)?.into())
}

fn disconnect(args: &mut Args) -> Outcome<Value> {
    let handle = args.value()?;
    drop(Session::take(args.lisp, &handle));
    Ok(Value::True)
}

fn set_timeout(args: &mut Args) -> Outcome<Value> {
    let (handle, milliseconds) = (args.value()?, args.int()?);
    Session::with(args.lisp, &handle, |_, lease| {
        Ok(lease.loan.connection().backend.set_timeout(milliseconds).into())
    })
}

fn table_exists(args: &mut Args) -> Outcome<Value> {
    let (handle, name) = (args.value()?, args.string()?);
    Session::with(args.lisp, &handle, |lisp, lease| {
        Ok(lease.loan.connection().look_up(lisp, &name.lossy())?.is_some().into())
    })
}

fn table(args: &mut Args) -> Outcome<Value> {
    let (handle, name) = (args.value()?, args.string()?);
    Session::with(args.lisp, &handle, |lisp, lease| {
        let connection = lease.loan.connection();
        let table = connection
            .table(lisp, &name.lossy())?
            .ok_or_else(|| Fault::new(format!("no such table: {}", name.lossy())))?;
        Ok(super::orm::describe(lisp, table, connection.dialect))
    })
}

/// `(transaction connection function)`. Inside another transaction, it makes a savepoint.
fn transaction(args: &mut Args) -> Outcome<Value> {
    let (handle, function) = (args.value()?, args.required()?);
    let run = |lisp: &mut Interp, sql: &str| {
        tracing::debug!(target: "sql", "{sql}");
        Session::with(lisp, &handle, |lisp, lease| lease.loan.connection().query(lisp, sql, &[]))
            .map(drop)
    };
    let (is_nested, dialect, depth) = Session::with(args.lisp, &handle, |_, lease| {
        lease.depth += 1;
        Ok((
            lease.loan.connection().backend.in_transaction(),
            lease.loan.address.dialect(),
            lease.depth,
        ))
    })?;
    let savepoint = format!("SAVEPOINT dragonfly_{depth}");
    let (begin, commit, undo) = match is_nested {
        true => (
            savepoint.clone(),
            format!("RELEASE {savepoint}"),
            vec![format!("ROLLBACK TO {savepoint}"), format!("RELEASE {savepoint}")],
        ),
        false => (
            (if dialect == Dialect::MySql { "START TRANSACTION" } else { "BEGIN" }).into(),
            "COMMIT".into(),
            vec!["ROLLBACK".into()],
        ),
    };
    // The function's own result may be nil, so a failure to begin or commit throws.
    let thrown = |fault| match fault {
        Fault::Sql(_, why) => Error::user(format!("the transaction failed: {why}")),
        Fault::Lisp(error) => error,
    };
    let lisp = &mut *args.lisp;
    let result = run(lisp, &begin).map_err(thrown).and_then(|()| {
        let result = lisp
            .call(&function, &[])
            .and_then(|value| run(lisp, &commit).map(|()| value).map_err(thrown));
        // If even this fails, the end of the request rolls back.
        result.inspect_err(|_| drop(undo.iter().try_for_each(|sql| run(lisp, sql))))
    });
    let _ = Session::with(lisp, &handle, |_, lease| {
        lease.depth -= 1;
        Ok(())
    });
    Ok(result?)
}

fn prepare(args: &mut Args) -> Outcome<Value> {
    let (handle, text) = (args.value()?, args.string()?);
    Session::with(args.lisp, &handle, |lisp, lease| {
        let text = std::str::from_utf8(&text).map_err(|_| {
            Fault::new("the statement is not valid UTF-8; pass such text as a parameter")
        })?;
        tracing::debug!(target: "sql", "{text}");
        let (cursor, handle) = (lease.loan.connection().prepare(lisp, text)?, new_handle());
        lease.cursors.insert(handle, cursor);
        Ok(handle.into())
    })
}

/// For the functions written `(name connection statement ...)`.
fn with_statement<T>(
    args: &mut Args,
    work: impl FnOnce(&mut Interp, &mut Lease, &Value, Value) -> Outcome<T>,
) -> Outcome<T> {
    let (connection, statement, operand) = (args.value()?, args.value()?, args.value()?);
    Session::with(args.lisp, &connection, |lisp, lease| work(lisp, lease, &statement, operand))
}

fn bind(args: &mut Args) -> Outcome<Value> {
    with_statement(args, |lisp, lease, statement, values| {
        let values = values.as_list().ok_or_else(|| Fault::new("the parameters must be a list"))?;
        lease.cursor(statement)?.1.bind(lisp, values).map(|()| Value::True)
    })
}

/// The next row or `true` at the end, or with `all` a list of the remaining rows.
/// The third operand is a function that wraps each blob, or nil to leave them strings.
fn fetch(args: &mut Args, all: bool) -> Outcome<Value> {
    let (rows, wrap_blob) = with_statement(args, |lisp, lease, statement, wrap_blob| {
        let mut rows = Vec::new();
        while (all || rows.is_empty())
            && let Some(row) = lease.next_row(lisp, statement)?
        {
            lisp.poll()?;
            rows.push(row);
        }
        Ok((rows, wrap_blob))
    })?;
    let mut convert = |row: Row| {
        let cell = |datum| match datum {
            Datum::Blob(bytes) if !wrap_blob.is_nil() => {
                args.lisp.call(&wrap_blob, &[bytes.into()])
            }
            other => Ok(other.into_value()),
        };
        row.into_iter().map(cell).collect::<Result<Vec<_>>>().map(Value::from)
    };
    let mut rows = rows.into_iter().map(&mut convert).collect::<Result<Vec<_>>>()?;
    Ok(if all { rows.into() } else { rows.pop().unwrap_or(Value::True) })
}

fn columns(args: &mut Args) -> Outcome<Value> {
    with_statement(args, |lisp, lease, statement, _| {
        let (connection, cursor) = lease.cursor(statement)?;
        Ok(Value::list(connection.backend.columns(lisp, cursor)?.into_iter().map(Value::Str)))
    })
}

fn rewind(args: &mut Args) -> Outcome<Value> {
    with_statement(args, |_, lease, statement, _| {
        lease.cursor(statement)?.1.rewind();
        Ok(Value::True)
    })
}

/// Closing a connection has closed its statements, so that is no error here.
fn finish(args: &mut Args) -> Outcome<Value> {
    let (connection, statement) = (args.value()?, args.value()?);
    let closed = Session::with(args.lisp, &connection, |_, lease| {
        let cursor = statement.as_int().and_then(|handle| lease.cursors.remove(&handle));
        Ok(cursor.map(|cursor| lease.loan.connection().backend.release(cursor)))
    });
    Ok(matches!(closed, Ok(Some(()))).into())
}

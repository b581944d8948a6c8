//! The functions of `DF.Driver`, on which the database classes are written. They are no public API.
//!
//! Each takes a connection's handle first. One that fails gives nil, and `error` says why.

use super::address::{DEFAULT_FLAGS, SqliteFile};
use super::application::thrown;
use super::backend::State;
use super::connection::{Connection, Target};
use super::cursor::Cursor;
use super::datum::{Datum, Row};
use super::fault::{Code, Failure, Kind};
use super::session::{Session, new_handle};
use super::transaction::Owner;
use super::{Address, Fault, Outcome, advice};
use crate::lisp::{Args, Builtin, Error, Interp, Result, Span, Value};

pub(super) const CONTEXT: &str = "DF.Driver";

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
    "application" => application,
    "raise" => raise,
    "disconnect" => disconnect,
    "lost?" => is_lost,
    "in-use?" => is_in_use,
    "error" => last_failure,
    "refuse" => refuse,
    "note-failure" => |args| {
        let text = args.string()?;
        advice::note_quiet_failure(args.lisp, text.lossy().into_owned());
        Ok(text.into())
    },
    "dialect" => |args| connected(args, |_, it| Ok(it.dialect.name().into())),
    "version" => |args| connected(args, |_, it| Ok(it.backend.version().into())),
    "returning?" => |args| connected(args, |_, it| Ok(it.backend.has_returning().into())),
    "rowid" => |args| connected(args, |lisp, it| Ok(it.watching(lisp, |it, lisp| it.backend.rowid(lisp))?.into())),
    "changes" => |args| connected(args, |_, it| Ok(it.backend.changes().into())),
    "set-timeout" => set_timeout,
    "table-exists?" => table_exists,
    "table" => table,
    "transaction" => transaction,
    "in-transaction?" => |args| connected(args, |_, it| Ok(it.has_open_work().into())),
    "atomically" => atomically,
    "ticket" => |args| connected(args, |_, it| Ok(it.has_open_work().then(|| it.transaction.tickets.issue()).into())),
    "fate" => fate,
    "lock" => lock,
    "prepare" => prepare,
    "bind-params" => bind,
    "parameter-count" => |args| with_statement(args, |_, _, cursor, _| Ok(cursor.parameters.len().into())),
    "bind-rest" => |args| with_statement(args, |_, _, cursor, _| {
        cursor.bind_rest_to_null();
        Ok(Value::TRUE)
    }),
    "next-row" => |args| fetch(args, false),
    "rows" => |args| fetch(args, true),
    "columns" => columns,
    "rewind" => |args| with_statement(args, |_, _, cursor, _| {
        cursor.rewind();
        Ok(Value::TRUE)
    }),
    "finish" => finish,
};

/// The innermost running call that is written in a file. The library's own Lisp is in none.
pub(super) fn caller(lisp: &Interp) -> Option<Span> {
    lisp.named_calls()
        .filter_map(|call| call.span())
        .find(|span| span.source.name.is_some())
        .cloned()
}

fn settle(lisp: &mut Interp, outcome: Outcome<Value>) -> Result<Value> {
    tell_warnings(lisp, caller)?;
    outcome.or_else(|fault| match fault {
        Fault::Lisp(error) => Err(error),
        Fault::Sql(failure) => {
            remember(lisp, *failure);
            Ok(Value::NIL)
        }
    })
}

fn remember(lisp: &mut Interp, failure: Failure) {
    lisp.resource::<Session>().last_failure = Some(Failure { place: caller(lisp), ..failure });
}

pub(super) fn tell_warnings(
    lisp: &mut Interp,
    place: impl Fn(&Interp) -> Option<Span>,
) -> Result<()> {
    if lisp.is_diagnosing() {
        advice::tell_of_repeats(lisp, place(lisp));
    }
    let warnings = std::mem::take(&mut lisp.resource::<Session>().warnings);
    warnings.iter().try_for_each(|warning| warn(lisp, place(lisp), warning))
}

/// Through the function `DF.Driver:on-warning`, if there is one.
#[cold]
fn warn(lisp: &mut Interp, place: Option<Span>, warning: &str) -> Result<()> {
    let line = place.map_or_else(|| warning.to_owned(), |place| format!("{place}: {warning}"));
    let context = lisp.symbols.context_named(CONTEXT.as_bytes());
    match lisp.symbols.find(context, b"on-warning").map(|symbol| lisp.symbols.get(symbol)) {
        Some(handler) if !handler.is_nil() => drop(lisp.call(&handler, &[line.into()])?),
        _ => tracing::warn!("{line}"),
    }
    Ok(())
}

/// `(code message kind place)`, once.
fn last_failure(args: &mut Args) -> Outcome<Value> {
    let describe = |failure: Failure| {
        let code = match failure.code {
            Code::Number(number) => number.into(),
            Code::State(state) => state.into(),
        };
        let place = failure.place.map(|place| place.to_string());
        Value::list([code, failure.message.into(), failure.kind.name().into(), place.into()])
    };
    Ok(args.lisp.resource::<Session>().last_failure.take().map(describe).into())
}

/// `(refuse connection message)` fails as a statement would, and with the same effect on a transaction.
fn refuse(args: &mut Args) -> Outcome<Value> {
    let (handle, message) = (args.value()?, args.string()?);
    Session::with(args.lisp, &handle, |lisp, it| {
        it.watching(lisp, |_, _| Err(Fault::new(message.lossy())))
    })
}

fn connected<T>(
    args: &mut Args,
    work: impl FnOnce(&mut Interp, &mut Connection) -> Outcome<T>,
) -> Outcome<T> {
    let handle = args.value()?;
    Session::with(args.lisp, &handle, work)
}

fn is_lost(args: &mut Args) -> Outcome<Value> {
    let handle = args.value()?;
    Ok(Session::peek(args.lisp, &handle)
        .flatten()
        .is_some_and(|it| it.backend.state() == State::Lost)
        .into())
}

fn is_in_use(args: &mut Args) -> Outcome<Value> {
    let handle = args.value()?;
    Ok(Session::is_in_use(args.lisp, &handle).into())
}

/// The last operand of each `open-` function may list the statements that set a connection up.
fn open(args: &mut Args, address: Address) -> Outcome<Value> {
    let statements = args.value()?;
    let text = |statement: &Value| statement.as_str().map(|text| text.lossy().into_owned());
    let set_up = match &statements {
        Value::Nil(_) => Some(Vec::new()),
        other => other.as_list().and_then(|all| all.iter().map(text).collect()),
    };
    let set_up =
        set_up.ok_or_else(|| Error::user("a connection's set-up is a list of SQL strings"))?;
    Ok(Session::open(args.lisp, Target { address, set_up })?.into())
}

/// `(open-file name flags vfs)`
fn open_file(args: &mut Args) -> Outcome<Value> {
    let (name, flags, vfs) = (args.string()?, args.value()?, args.value()?);
    let flags = if flags.is_nil() { DEFAULT_FLAGS } else { flags.to_int()? as i32 };
    let file =
        SqliteFile::new(args.lisp, &name, flags, vfs.as_str().map(|vfs| vfs.lossy().into_owned()));
    open(args, Address::Sqlite(file))
}

/// `(open-url dialect url)`
fn open_url(args: &mut Args) -> Outcome<Value> {
    let (dialect, url) = (args.string()?, args.string()?);
    match Address::from_url(args.lisp, &url.lossy()) {
        Some(address) if address.dialect().name().as_bytes() == &*dialect => open(args, address),
        _ => Err(Fault::new(format!("the URL must start with {}://", dialect.lossy()))),
    }
}

/// `(open-application folder)`
fn open_application(args: &mut Args) -> Outcome<Value> {
    let folder = args.string()?;
    let address = Address::of_application(args.lisp, &folder).map_err(Fault::new)?;
    open(args, address)
}

/// `(application folder foreign-keys?)` gives the request's own connection.
fn application(args: &mut Args) -> Outcome<Value> {
    let (folder, has_foreign_keys) = (args.string()?, args.flag()?);
    Session::application(args.lisp, &folder, has_foreign_keys).map(Value::Int)
}

/// `(raise message kind)` throws what `error` has described.
fn raise(args: &mut Args) -> Outcome<Value> {
    let (message, name) = (args.string()?, args.value()?);
    let is_named =
        |kind: &Kind| name.as_str().is_some_and(|name| **name == *kind.name().as_bytes());
    let kind = Kind::ALL.into_iter().find(is_named).unwrap_or(Kind::Other);
    let place = caller(args.lisp);
    Err(thrown(args.lisp, message.lossy().into_owned(), kind, place).into())
}

fn disconnect(args: &mut Args) -> Outcome<Value> {
    let handle = args.value()?;
    Session::close(args.lisp, &handle);
    Ok(Value::TRUE)
}

fn set_timeout(args: &mut Args) -> Outcome<Value> {
    let (handle, milliseconds) = (args.value()?, args.int()?);
    Session::with(args.lisp, &handle, |_, it| Ok(it.backend.set_timeout(milliseconds).into()))
}

fn table_exists(args: &mut Args) -> Outcome<Value> {
    let (handle, name) = (args.value()?, args.string()?);
    Session::with(args.lisp, &handle, |lisp, connection| {
        connection.watching(lisp, |it, lisp| Ok(it.look_up(lisp, &name.lossy())?.is_some().into()))
    })
}

/// `(table connection name [pairs])`. With pairs, the caller means to use only their columns.
fn table(args: &mut Args) -> Outcome<Value> {
    fn column(pair: &Value) -> Option<&[u8]> {
        Some(pair.as_list()?.first()?.as_str()?)
    }
    let (handle, name, pairs) = (args.value()?, args.string()?, args.value()?);
    let names: Option<Vec<&[u8]>> =
        pairs.as_list().and_then(|pairs| pairs.iter().map(column).collect());
    Session::with(args.lisp, &handle, |lisp, connection| {
        let table = connection
            .watching(lisp, |it, lisp| it.table(lisp, &name.lossy(), names.as_deref()))?;
        Ok(super::orm::describe(lisp, table, connection.dialect))
    })
}

/// `(transaction connection function on-failure)`. The function's own result may be nil, so a
/// failure to begin or commit throws, after a call of `on-failure` that finds it in `error`.
fn transaction(args: &mut Args) -> Outcome<Value> {
    let (handle, function, on_failure) = (args.value()?, args.required()?, args.required()?);
    match within_transaction(args.lisp, &handle, &function, Owner::Script) {
        Err(Fault::Sql(failure)) => {
            let error = Error::user(format!("the transaction failed: {}", failure.message));
            remember(args.lisp, *failure);
            args.lisp.call(&on_failure, &[])?;
            Err(error.into())
        }
        other => other,
    }
}

/// `(atomically connection function)` calls a function of the library so that it has all of its
/// effects or none.
fn atomically(args: &mut Args) -> Outcome<Value> {
    let (handle, function) = (args.value()?, args.required()?);
    if Session::with(args.lisp, &handle, |_, it| Ok(it.fails_as_a_whole()))? {
        return Ok(args.lisp.call(&function, &[])?);
    }
    within_transaction(args.lisp, &handle, &function, Owner::Library)
}

fn within_transaction(
    lisp: &mut Interp,
    handle: &Value,
    function: &Value,
    owner: Owner,
) -> Outcome<Value> {
    Session::with(lisp, handle, |lisp, connection| connection.enter(lisp, owner))?;
    let result = lisp.call(function, &[]);
    let left = Session::with(lisp, handle, |lisp, connection| {
        if result.as_ref().is_err_and(|it| it.exit_code() == Some(0))
            && connection.transaction.has_written
        {
            let warning = "a redirect or exit inside transaction has rolled back its changes; put it after the call";
            connection.warnings.push(warning.to_owned());
        }
        connection.leave(lisp, result.is_ok())
    });
    // What has ended the function comes first. If the rollback failed too, nothing more is stored.
    let value = result?;
    left.map(|()| value)
}

/// `(fate connection ticket)`: "kept" or "undone", or nil while that is not known.
fn fate(args: &mut Args) -> Outcome<Value> {
    let (handle, ticket) = (args.value()?, args.int()?);
    let is_kept = Session::peek(args.lisp, &handle)
        .flatten()
        .and_then(|it| it.transaction.tickets.is_kept(ticket));
    Ok(is_kept.map(|is_kept| if is_kept { "kept" } else { "undone" }).into())
}

/// `(lock connection name)` holds until the transaction ends.
fn lock(args: &mut Args) -> Outcome<Value> {
    let (handle, name) = (args.value()?, args.string()?);
    Session::with(args.lisp, &handle, |lisp, connection| {
        connection
            .watching(lisp, |it, lisp| it.backend.lock(lisp, &name.lossy()))
            .map(|()| Value::TRUE)
    })
}

fn prepare(args: &mut Args) -> Outcome<Value> {
    let (connection, text, statement) = (args.value()?, args.string()?, new_handle());
    Session::with(args.lisp, &connection, |lisp, it| it.prepare(lisp, statement, &text))?;
    Ok(statement.into())
}

/// For the functions written `(name connection statement [operand])`.
fn with_statement<T>(
    args: &mut Args,
    work: impl FnOnce(&mut Interp, &mut Connection, &mut Cursor, Value) -> Outcome<T>,
) -> Outcome<T> {
    let (connection, statement, operand) = (args.value()?, args.value()?, args.value()?);
    Session::with(args.lisp, &connection, |lisp, connection| {
        connection
            .with_cursor(&statement, |connection, cursor| work(lisp, connection, cursor, operand))
    })
}

fn bind(args: &mut Args) -> Outcome<Value> {
    with_statement(args, |lisp, connection, cursor, values| {
        connection.watching(lisp, |_, lisp| cursor.bind(lisp, &values)).map(|()| Value::TRUE)
    })
}

/// The next row or `true` at the end, or with `all` a list of the remaining rows.
/// The third operand is a function that wraps each blob, or nil to leave them strings.
fn fetch(args: &mut Args, all: bool) -> Outcome<Value> {
    let (rows, wrap_blob) = with_statement(args, |lisp, connection, cursor, wrap_blob| {
        let mut rows = Vec::new();
        while (all || rows.is_empty())
            && let Some(row) = connection.next_row(lisp, cursor)?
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
    Ok(if all { rows.into() } else { rows.pop().unwrap_or(Value::TRUE) })
}

fn columns(args: &mut Args) -> Outcome<Value> {
    with_statement(args, |lisp, connection, cursor, _| {
        Ok(Value::list(connection.columns(lisp, cursor)?.into_iter().map(Value::Str)))
    })
}

/// Closing a connection has closed its statements, so that is no error here.
fn finish(args: &mut Args) -> Outcome<Value> {
    let (connection, statement) = (args.value()?, args.value()?);
    Ok(Session::peek(args.lisp, &connection)
        .flatten()
        .is_some_and(|it| it.finish(&statement))
        .into())
}

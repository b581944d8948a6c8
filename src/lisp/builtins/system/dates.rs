//! Clocks, dates and locales.

use std::time::{Duration, Instant, SystemTime, UNIX_EPOCH};

use super::environment::whole_or_item;
use crate::lisp::os::calendar::{Civil, seconds_at};
use crate::lisp::os::signals::Signals;
use crate::lisp::os::wait::poll_for;
use crate::lisp::{Args, Builtin, Kind, Result, Value};

pub(super) static BUILTINS: &[Builtin] = &[
    Builtin::new("date", date).outside(),
    Builtin::new("date-list", date_list).outside(),
    Builtin::new("date-parse", date_parse).outside(),
    Builtin::new("date-value", date_value).outside(),
    Builtin::new("now", now).outside(),
    Builtin::new("parse-date", date_parse).outside(),
    Builtin::new("set-locale", set_locale).outside(),
    Builtin::new("sleep", sleep).outside(),
    Builtin::new("time", time).outside(),
    Builtin::new("time-of-day", time_of_day).outside(),
];

fn since_1970() -> Duration {
    SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default()
}

fn seconds_or_now(args: &mut Args) -> Result<i64> {
    Ok(args.maybe(Args::int)?.unwrap_or_else(|| since_1970().as_secs() as i64))
}

fn shifted(seconds: i64, args: &mut Args) -> Result<i64> {
    Ok(seconds.saturating_add(args.maybe(Args::int)?.unwrap_or(0).saturating_mul(60)))
}

fn date(args: &mut Args) -> Result<Value> {
    const DAYS: [&str; 7] = ["Sun", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat"];
    const MONTHS: [&str; 12] =
        ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];
    let seconds = shifted(seconds_or_now(args)?, args)?;
    let format = args.maybe(Args::string)?;
    Ok(match (args.lisp.local_time(seconds), format) {
        (None, format) => format.map(|_| "").into(),
        (Some(date), Some(format)) => Value::string(args.lisp.format_date(&date, &format)?),
        (Some(date), None) => {
            let [year, month, day, hour, minute, second] = date.parts();
            let (weekday, month) = (DAYS[date.fields.tm_wday as usize], MONTHS[month as usize - 1]);
            format!("{weekday} {month} {day:2} {hour:02}:{minute:02}:{second:02} {year}").into()
        }
    })
}

/// The day of the year and of the week, both from 1, and the week from Monday.
fn day_numbers(date: &Civil) -> [i64; 2] {
    [date.fields.tm_yday + 1, (date.fields.tm_wday + 6) % 7 + 1].map(i64::from)
}

fn date_list(args: &mut Args) -> Result<Value> {
    let date = Civil::utc(seconds_or_now(args)?).ok_or(Kind::NumberOutOfRange)?;
    whole_or_item(args, &[&date.parts()[..], &day_numbers(&date)].concat())
}

fn now(args: &mut Args) -> Result<Value> {
    let elapsed = since_1970();
    let seconds = elapsed.as_secs() as i64;
    let date = Civil::utc(shifted(seconds, args)?).ok_or(Kind::NumberOutOfRange)?;
    let local = args.lisp.local_time(seconds).ok_or(Kind::NumberOutOfRange)?.fields;
    let zone = [local.tm_gmtoff / 60, local.tm_isdst.into()];
    let microseconds = [elapsed.subsec_micros().into()];
    whole_or_item(args, &[&date.parts()[..], &microseconds, &day_numbers(&date), &zone].concat())
}

fn date_value(args: &mut Args) -> Result<Value> {
    let given = match args.optional()? {
        None => return Ok((since_1970().as_secs() as i64).into()),
        Some(Value::List(parts)) => parts.to_vec(),
        Some(year) => [vec![year.to_int()?.into()], args.all(Args::value)?].concat(),
    };
    if given.len() < 3 {
        return Err(Kind::MissingArgument.into());
    }
    let mut parts = [0; 6];
    for (part, value) in parts.iter_mut().zip(given) {
        *part = value.to_int()?;
    }
    Ok(seconds_at(parts).into())
}

fn date_parse(args: &mut Args) -> Result<Value> {
    let (text, format) = (args.string()?, args.string()?);
    Ok(args.lisp.parse_date(&text, &format).map(|date| seconds_at(date.parts())).into())
}

fn milliseconds(duration: Duration) -> Value {
    (duration.as_micros() as f64 / 1000.0).into()
}

fn time(args: &mut Args) -> Result<Value> {
    let expression = args.defer();
    let count = args.maybe(Args::int)?.unwrap_or(1);
    let start = Instant::now();
    if let Some(expression) = expression {
        for _ in 0..count {
            args.lisp.poll()?;
            expression.eval(args.lisp)?;
        }
    }
    Ok(milliseconds(start.elapsed()))
}

fn time_of_day(args: &mut Args) -> Result<Value> {
    let elapsed = since_1970();
    let local = args.lisp.local_time(elapsed.as_secs() as i64).ok_or(Kind::NumberOutOfRange)?;
    let [.., hour, minute, second] = local.parts();
    let seconds = (hour * 60 + minute) * 60 + second;
    Ok(milliseconds(Duration::new(seconds as u64, elapsed.subsec_nanos())))
}

fn sleep(args: &mut Args) -> Result<Value> {
    let milliseconds = args.float()?;
    let until = Instant::now().checked_add(Duration::from_micros((milliseconds * 1000.0) as u64));
    args.lisp.blocking(|lisp| {
        // A signal that is handled ends the sleep.
        let delivered = lisp.resource::<Signals>().delivered;
        while let Some(wait) = lisp.next_wait(until)?
            && lisp.resource::<Signals>().delivered == delivered
        {
            poll_for(&mut [], wait);
        }
        Ok(milliseconds.into())
    })
}

fn set_locale(args: &mut Args) -> Result<Value> {
    let name = match args.maybe(Args::string)? {
        None => Some(args.lisp.locale_name()),
        Some(name) => {
            let category = args.maybe(Args::int)?.map_or(libc::LC_ALL, |number| number as i32);
            args.lisp.set_locale(&name.lossy(), category)
        }
    };
    let point = Value::string(vec![args.lisp.decimal_point()]);
    Ok(name.map(|name| vec![name.into(), point]).into())
}

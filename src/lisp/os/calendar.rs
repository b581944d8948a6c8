//! Dates, through the C library, whose formats and locales newLISP's are.
#![allow(unsafe_code)]

use std::ffi::CString;
use std::ops::Range;
use std::os::unix::ffi::OsStrExt;

use super::c_string;
use super::time_zone::{DEFAULT_FOLDER, Zone};
use crate::lisp::{Interp, Result, memory};

unsafe extern "C" {
    safe fn tzset();
}

/// A moment, split into the fields of a calendar and a clock.
pub(in crate::lisp) struct Civil {
    pub(in crate::lisp) fields: libc::tm,
    /// In a zone that the C library does not know of: the text that `fields.tm_zone` points to,
    /// and the seconds since 1970.
    own_zone: Option<(CString, i64)>,
}

impl Civil {
    fn blank() -> Self {
        // SAFETY: `tm` is integers and one pointer, which may be null.
        Self { fields: unsafe { std::mem::zeroed() }, own_zone: None }
    }

    pub(in crate::lisp) fn utc(seconds: i64) -> Option<Self> {
        let mut civil = Self::blank();
        // SAFETY: both pointers are valid for the call.
        let filled = unsafe { libc::gmtime_r(&seconds, &mut civil.fields) };
        (!filled.is_null()).then_some(civil)
    }

    fn in_process_zone(seconds: i64) -> Option<Self> {
        let mut civil = Self::blank();
        // SAFETY: both pointers are valid for the call.
        let filled = unsafe { libc::localtime_r(&seconds, &mut civil.fields) };
        (!filled.is_null()).then_some(civil)
    }

    fn in_zone(seconds: i64, zone: &Zone) -> Option<Self> {
        let (local, (leaps, is_leap)) = (zone.at(seconds)?, zone.leap_seconds(seconds));
        let mut civil = Self::utc(seconds.checked_add(local.offset - leaps)?)?;
        let (name, _) = civil.own_zone.insert((c_string(&local.name), seconds));
        civil.fields.tm_zone = name.as_ptr() as _;
        civil.fields.tm_gmtoff = local.offset;
        civil.fields.tm_sec += i32::from(is_leap);
        civil.fields.tm_isdst = local.is_summer.into();
        Some(civil)
    }

    /// Year, month, day, hour, minute and second.
    pub(in crate::lisp) fn parts(&self) -> [i64; 6] {
        let libc::tm { tm_year, tm_mon, tm_mday, tm_hour, tm_min, tm_sec, .. } = self.fields;
        let [year, month, day, hour, minute, second] =
            [tm_year, tm_mon, tm_mday, tm_hour, tm_min, tm_sec].map(i64::from);
        [year + 1900, month + 1, day, hour, minute, second]
    }
}

/// Seconds since 1970 at a time in UTC. Parts past their range carry over.
pub(in crate::lisp) fn seconds_at(parts: [i64; 6]) -> i64 {
    let [year, month, day, hour, minute, second] = parts.map(i128::from);
    // Years that start in March end with their leap day.
    let months = year * 12 + month - 3;
    let (year, month) = (months.div_euclid(12), months.rem_euclid(12));
    let leap_days = year.div_euclid(4) - year.div_euclid(100) + year.div_euclid(400);
    let days = year * 365 + leap_days + (153 * month + 2) / 5 + day - 719_469;
    (((days * 24 + hour) * 60 + minute) * 60 + second) as i64
}

/// Where each conversion in a format of `strftime` or `strptime` is, and its letter.
fn conversions(format: &[u8]) -> impl Iterator<Item = (Range<usize>, u8)> {
    let mut end = 0;
    std::iter::from_fn(move || {
        let start = end + memchr::memchr(b'%', &format[end..])?;
        let is_letter = |byte: &u8| !byte.is_ascii_digit() && !b"_-^#EO".contains(byte);
        end = start + 2 + format[start + 1..].iter().position(is_letter)?;
        Some((start..end, format[end - 1]))
    })
}

/// The zone that the request used last, with the values of `TZ` and `TZDIR` that named it.
#[derive(Default)]
struct LastZone(Option<([Option<Vec<u8>>; 2], Zone)>);

impl Interp {
    /// The script's zone, where that is not the process's.
    fn own_zone(&mut self) -> Option<&Zone> {
        const NAMES: [&str; 2] = ["TZ", "TZDIR"];
        if !self.host.shared {
            return None;
        }
        let values = NAMES.map(|name| self.env(name.as_bytes()).map(|it| it.to_vec()));
        let is_inherited = |(name, value): (&&str, &Option<Vec<u8>>)| {
            std::env::var_os(name).as_ref().map(|it| it.as_bytes()) == value.as_deref()
        };
        if NAMES.iter().zip(&values).all(is_inherited) {
            return None;
        }
        if self.resource::<LastZone>().0.as_ref().is_none_or(|(known, _)| *known != values) {
            let [zone, folder] = values.each_ref().map(Option::as_deref);
            let folder = folder.filter(|it| !it.is_empty()).unwrap_or(DEFAULT_FOLDER.as_bytes());
            let zone = Zone::find(zone, &self.path(folder));
            self.resource::<LastZone>().0 = Some((values, zone));
        }
        self.resource::<LastZone>().0.as_ref().map(|(_, zone)| zone)
    }

    /// A moment in the script's time zone.
    pub(in crate::lisp) fn local_time(&mut self, seconds: i64) -> Option<Civil> {
        if !self.host.shared {
            tzset();
        }
        match self.own_zone() {
            Some(zone) => Civil::in_zone(seconds, zone),
            None => Civil::in_process_zone(seconds),
        }
    }

    fn in_date_locale<T>(&mut self, work: impl FnOnce() -> T) -> T {
        match self.locale_for_dates() {
            Some(locale) => locale.apply(work),
            None => work(),
        }
    }

    /// C's `strftime`, kept from asking the process's zone about a date in another: it does so
    /// for `%s`, and for `%Z` where the zone has no name.
    pub(in crate::lisp) fn format_date(&mut self, date: &Civil, format: &[u8]) -> Result<Vec<u8>> {
        let Some((name, seconds)) = &date.own_zone else { return self.strftime(date, format) };
        let (mut rewritten, mut copied) = (Vec::new(), 0);
        for (place, letter) in conversions(format) {
            let text = match letter {
                b's' if let Some(same) = Civil::in_process_zone(*seconds) => {
                    self.strftime(&same, &format[place.clone()])?
                }
                b'Z' if name.is_empty() => Vec::new(),
                _ => continue,
            };
            memory::afford::<u8>(rewritten.len())?;
            rewritten.extend([&format[copied..place.start], &text].concat());
            copied = place.end;
        }
        rewritten.extend(&format[copied..]);
        self.strftime(date, &rewritten)
    }

    fn strftime(&mut self, date: &Civil, format: &[u8]) -> Result<Vec<u8>> {
        let room = 128 + 32 * format.len();
        memory::afford::<u8>(room)?;
        let (format, mut text) = (c_string(format), vec![0_u8; room]);
        // SAFETY: the buffer has `room` bytes, and the format is a C string.
        let length = self.in_date_locale(|| unsafe {
            libc::strftime(text.as_mut_ptr().cast(), room, format.as_ptr(), &date.fields)
        });
        Ok(text[..length].to_vec())
    }

    /// C's `strptime`.
    pub(in crate::lisp) fn parse_date(&mut self, text: &[u8], format: &[u8]) -> Option<Civil> {
        let (text, format, mut date) = (c_string(text), c_string(format), Civil::blank());
        date.fields.tm_mday = 1;
        // SAFETY: both are C strings, and the fields are valid for writing.
        let rest = self.in_date_locale(|| unsafe {
            libc::strptime(text.as_ptr(), format.as_ptr(), &mut date.fields)
        });
        if rest.is_null() {
            return None;
        }
        // `%s` has been split into fields by the process's zone.
        let has_seconds = conversions(format.as_bytes()).any(|(_, letter)| letter == b's');
        match has_seconds.then(|| self.own_zone()).flatten() {
            // SAFETY: the fields are valid for reading and writing.
            Some(zone) => Civil::in_zone(unsafe { libc::mktime(&mut date.fields) }, zone),
            None => Some(date),
        }
    }
}

//! Dates, through the C library, whose formats and locales newLISP's are.
#![allow(unsafe_code)]

use std::ffi::CString;
use std::os::unix::ffi::OsStrExt;

use jiff::Timestamp;
use jiff::tz::TimeZone;

use super::c_string;
use crate::lisp::{Interp, Result, memory};

unsafe extern "C" {
    safe fn tzset();
}

/// A moment, split into the fields of a calendar and a clock.
pub(in crate::lisp) struct Civil {
    pub(in crate::lisp) fields: libc::tm,
    /// Owns the text that `fields.tm_zone` points to, where the C library does not.
    zone: Option<CString>,
}

impl Civil {
    fn blank() -> Self {
        // SAFETY: `tm` is integers and one pointer, which may be null.
        Self { fields: unsafe { std::mem::zeroed() }, zone: None }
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

    /// In the zone that a value of `TZ` names; as in C, an unknown one is UTC.
    fn in_zone(seconds: i64, name: &str) -> Option<Self> {
        let name = name.trim_start_matches(':');
        let zone = TimeZone::get(name).or_else(|_| TimeZone::posix(name)).unwrap_or(TimeZone::UTC);
        let info = zone.to_offset_info(Timestamp::from_second(seconds).ok()?);
        let offset = info.offset().seconds().into();
        let mut civil = Self::utc(seconds + offset)?;
        let abbreviation = civil.zone.insert(c_string(info.abbreviation().as_bytes()));
        civil.fields.tm_zone = abbreviation.as_ptr() as _;
        civil.fields.tm_gmtoff = offset;
        civil.fields.tm_isdst = info.dst().is_dst().into();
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

impl Interp {
    /// A moment in the script's time zone.
    pub(in crate::lisp) fn local_time(&self, seconds: i64) -> Option<Civil> {
        if !self.host.shared {
            tzset();
        } else if let Some(zone) = self.env(b"TZ")
            && std::env::var_os("TZ").is_none_or(|process| *process.as_bytes() != *zone)
        {
            return Civil::in_zone(seconds, &zone.lossy());
        }
        Civil::in_process_zone(seconds)
    }

    fn in_date_locale<T>(&mut self, work: impl FnOnce() -> T) -> T {
        match self.locale_for_dates() {
            Some(locale) => locale.apply(work),
            None => work(),
        }
    }

    /// C's `strftime`.
    pub(in crate::lisp) fn format_date(&mut self, date: &Civil, format: &[u8]) -> Result<Vec<u8>> {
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
        (!rest.is_null()).then_some(date)
    }
}

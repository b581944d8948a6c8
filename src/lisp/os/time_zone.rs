//! The zone that a value of `TZ` names, found as glibc finds it.
//!
//! The C library knows one zone for the whole process, so a page that sets its own cannot ask it.

use std::fs::File;
use std::io::Read;
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;

use jiff::Timestamp;
use jiff::tz::TimeZone;

use super::os_str;
use super::posix_zone::PosixZone;

pub(super) const DEFAULT_FOLDER: &str = "/usr/share/zoneinfo";
const SYSTEM_ZONE: &[u8] = b"/etc/localtime";
/// The largest real ones have 4 KiB.
const MAX_FILE_BYTES: u64 = 1 << 18;

/// One of the times that a zone keeps, such as its summer time.
#[derive(Clone, Default)]
pub(super) struct LocalType {
    pub(super) name: Vec<u8>,
    /// Seconds east of Greenwich.
    pub(super) offset: i64,
    pub(super) is_summer: bool,
}

pub(super) enum Zone {
    File(ZoneFile),
    Posix(PosixZone),
    /// Names and offsets from `TZ`, and the dates of summer time from the file `posixrules`.
    DefaultRules(PosixZone, ZoneFile),
}

impl Zone {
    /// `value` is `None` where `TZ` is unset. `folder` holds the zone files.
    pub(super) fn find(value: Option<&[u8]>, folder: &Path) -> Self {
        let value = value.map_or(SYSTEM_ZONE, |it| it.strip_prefix(b":").unwrap_or(it));
        if let Some(file) = ZoneFile::read(&folder.join(os_str(value))) {
            return Self::File(file);
        }
        let zone =
            PosixZone::parse(if matches!(value, b"" | SYSTEM_ZONE) { b"UTC" } else { value });
        match zone.lacks_rule.then(|| ZoneFile::read(&folder.join("posixrules"))).flatten() {
            Some(rules) => Self::DefaultRules(zone, rules),
            None => Self::Posix(zone),
        }
    }

    pub(super) fn at(&self, seconds: i64) -> Option<LocalType> {
        match self {
            Self::File(file) => file.at(seconds),
            Self::Posix(zone) => zone.at(seconds).cloned(),
            Self::DefaultRules(zone, rules) => {
                // glibc delays the start of summer time by the distance between the two zones,
                // and leaves its end where it is.
                let delay = zone.standard.offset - rules.standard_offset();
                let now = rules.at(seconds)?.is_summer;
                let delayed = rules.at(seconds.checked_sub(delay)?)?.is_summer;
                let is_summer = if delay > 0 { now && delayed } else { now || delayed };
                Some(if is_summer { &zone.summer } else { &zone.standard }.clone())
            }
        }
    }

    /// How many leap seconds there have been, which only the zones in `right/` count, and whether
    /// this second is one.
    pub(super) fn leap_seconds(&self, seconds: i64) -> (i64, bool) {
        let Self::File(file) = self else { return (0, false) };
        let count = |seconds| {
            file.leaps.iter().rfind(|(from, _)| *from <= seconds).map_or(0, |(_, count)| *count)
        };
        (count(seconds), count(seconds) > count(seconds.saturating_sub(1)))
    }
}

/// A TZif file (RFC 8536).
pub(super) struct ZoneFile {
    zone: TimeZone,
    /// Each moment from which a new total of leap seconds holds, with that total.
    leaps: Vec<(i64, i64)>,
}

impl ZoneFile {
    /// To glibc, a name that leads to no sound zone file is no error, but a zone spelt out.
    fn read(path: &Path) -> Option<Self> {
        // A pipe must not hold the worker.
        let file = File::options().read(true).custom_flags(libc::O_NONBLOCK).open(path).ok()?;
        let mut bytes = Vec::new();
        file.metadata().ok().filter(|it| it.is_file())?;
        file.take(MAX_FILE_BYTES).read_to_end(&mut bytes).ok()?;
        Some(Self { zone: TimeZone::tzif("TZ", &bytes).ok()?, leaps: leap_table(&bytes)? })
    }

    fn at(&self, seconds: i64) -> Option<LocalType> {
        // jiff knows the years from -9999 to 9999, and the calendar repeats every 400.
        const CYCLE: i64 = 146_097 * 86_400;
        let within = seconds.min(19 * CYCLE + seconds.rem_euclid(CYCLE)).max(-19 * CYCLE);
        let info = self.zone.to_offset_info(Timestamp::from_second(within).ok()?);
        Some(LocalType {
            name: info.abbreviation().into(),
            offset: info.offset().seconds().into(),
            is_summer: info.dst().is_dst(),
        })
    }

    fn standard_offset(&self) -> i64 {
        let latest = self.zone.preceding(Timestamp::MAX).take(2).find(|it| it.dst().is_std());
        latest.map_or(self.zone.to_offset(Timestamp::MAX), |it| it.offset()).seconds().into()
    }
}

/// The leap seconds in a TZif file, which jiff skips.
fn leap_table(file: &[u8]) -> Option<Vec<(i64, i64)>> {
    const HEADER: usize = 44;
    let signed = |bytes: &[u8]| {
        bytes[1..].iter().fold(i64::from(bytes[0] as i8), |sum, byte| sum << 8 | i64::from(*byte))
    };
    // The table in a block whose times have `width` bytes, and the length of the block.
    let table_in = |block: &[u8], width: usize| {
        let counts = block.get(20..HEADER)?.as_chunks().0;
        let [universal, standard, leaps, times, types, letters] =
            std::array::from_fn(|at| u32::from_be_bytes(counts[at]) as usize);
        let start = HEADER + times * (width + 1) + types * 6 + letters;
        let end = start + leaps * (width + 4);
        let records = block.get(start..end)?.chunks(width + 4);
        let table = records.map(|it| (signed(&it[..width]), signed(&it[width..]))).collect();
        Some((table, end + standard + universal))
    };
    let (narrow, length) = table_in(file, 4)?;
    let is_first_version = file[4] == 0;
    if is_first_version { Some(narrow) } else { Some(table_in(file.get(length..)?, 8)?.0) }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::leap_table;
    use crate::testing::seeded;

    fn block(leaps: &[(i32, i32)], times: u32, width: usize) -> Vec<u8> {
        let mut bytes = [&b"TZif2"[..], &[0; 15]].concat();
        bytes.extend([1, 1, leaps.len() as u32, times, 1, 4].map(u32::to_be_bytes).concat());
        bytes.extend(vec![7; times as usize * (width + 1) + 6 + 4]);
        for (from, count) in leaps {
            bytes.extend(&i64::from(*from).to_be_bytes()[8 - width..]);
            bytes.extend(count.to_be_bytes());
        }
        [bytes, vec![0, 0]].concat()
    }

    proptest! {
        #![proptest_config(seeded(200))]

        #[test]
        fn the_leap_table_is_read_whole_or_not_at_all(
            leaps in prop::collection::vec(any::<(i32, i32)>(), 0..5),
            times in 0_u32..5,
            place: prop::sample::Index,
            byte: u8,
        ) {
            let mut file = [block(&[], times, 4), block(&leaps, times, 8)].concat();
            let expected: Vec<_> = leaps.iter().map(|it| (it.0.into(), it.1.into())).collect();
            prop_assert_eq!(leap_table(&file), Some(expected));
            let place = place.index(file.len() - 2);
            prop_assert_eq!(leap_table(&file[..place]), None);
            file[place] = byte;
            prop_assert!(leap_table(&file).is_none_or(|table| table.len() < file.len()));
        }
    }
}

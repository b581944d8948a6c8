//! A time zone that `TZ` spells out, such as `CET-1CEST,M3.5.0,M10.5.0/3`.
//!
//! glibc refuses no value: it keeps what it has read when it meets something else. jiff's parser
//! takes only the complete form, so it cannot stand in.

use super::calendar::{Civil, seconds_at};
use super::time_zone::LocalType;

const HOUR: i64 = 3600;
const DAY: i64 = 24 * HOUR;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Day {
    /// `n`: from 0, counting 29 February.
    Ordinal(i64),
    /// `Jn`: from 1, never counting 29 February.
    Julian(i64),
    /// `Mm.w.d`: week 5 is the last, and weekday 0 is Sunday.
    InMonth { month: i64, week: i64, weekday: i64 },
}

/// When in a year the clocks change, by the time that they show until then.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Change {
    day: Day,
    time: i64,
}

impl Change {
    const NEW_YEAR: Self = Self { day: Day::Ordinal(0), time: 0 };

    const fn on_sunday(month: i64, week: i64) -> Self {
        Self { day: Day::InMonth { month, week, weekday: 0 }, time: 2 * HOUR }
    }

    fn local_seconds(self, year: i64) -> i64 {
        let midnight = |month, day| seconds_at([year, month, day, 0, 0, 0]);
        self.time
            + match self.day {
                Day::Ordinal(day) => midnight(1, day + 1),
                Day::Julian(day @ ..60) => midnight(1, day),
                Day::Julian(day) => midnight(3, day - 59),
                Day::InMonth { month, week, weekday } => {
                    // 1970 began on a Thursday.
                    let first = 1 + (weekday - 4 - midnight(month, 1) / DAY).rem_euclid(7);
                    let found = midnight(month, first + 7 * (week - 1));
                    if found < midnight(month + 1, 1) { found } else { found - 7 * DAY }
                }
            }
    }
}

pub(super) struct PosixZone {
    pub(super) standard: LocalType,
    pub(super) summer: LocalType,
    start: Change,
    end: Change,
    /// Whether summer time is named, but not its dates.
    pub(super) lacks_rule: bool,
}

impl PosixZone {
    pub(super) fn parse(text: &[u8]) -> Self {
        let mut zone = Self {
            standard: LocalType::default(),
            summer: LocalType { is_summer: true, ..LocalType::default() },
            start: Change::NEW_YEAR,
            end: Change::NEW_YEAR,
            lacks_rule: false,
        };
        zone.read(&mut Text(text));
        zone
    }

    /// Stops at the first part that is missing or malformed.
    fn read(&mut self, text: &mut Text) -> Option<()> {
        self.standard.name = text.name()?.to_vec();
        self.standard.offset = text.offset()?;
        if text.0.is_empty() {
            self.summer.offset = self.standard.offset;
            return Some(());
        }
        if let Some(name) = text.name() {
            self.summer.name = name.to_vec();
            self.summer.offset = text.offset().unwrap_or(self.standard.offset + HOUR);
            self.lacks_rule = matches!(text.0, b"" | b",");
        }
        self.start = text.change(Change::on_sunday(3, 2))?;
        self.end = text.change(Change::on_sunday(11, 1))?;
        Some(())
    }

    pub(super) fn at(&self, seconds: i64) -> Option<&LocalType> {
        // glibc applies no rule before 1970.
        let year = Civil::utc(seconds)?.parts()[0].max(1970);
        let start = self.start.local_seconds(year) - self.standard.offset;
        let end = self.end.local_seconds(year) - self.summer.offset;
        let is_summer = if start > end {
            !(end..start).contains(&seconds)
        } else {
            (start..end).contains(&seconds)
        };
        Some(if is_summer { &self.summer } else { &self.standard })
    }
}

/// What is still to be read.
struct Text<'a>(&'a [u8]);

impl<'a> Text<'a> {
    fn skip(&mut self, byte: u8) -> bool {
        self.0.strip_prefix(&[byte]).map(|rest| self.0 = rest).is_some()
    }

    fn take_while(&mut self, belongs: impl Fn(&u8) -> bool) -> &'a [u8] {
        let taken;
        (taken, self.0) = self.0.split_at(self.0.iter().take_while(|byte| belongs(byte)).count());
        taken
    }

    fn name(&mut self) -> Option<&'a [u8]> {
        let mut ahead = Text(self.0);
        let name = if ahead.skip(b'<') {
            let name = ahead.take_while(|it| it.is_ascii_alphanumeric() || b"+-".contains(it));
            ahead.skip(b'>').then_some(name)?
        } else {
            ahead.take_while(u8::is_ascii_alphabetic)
        };
        (name.len() >= 3).then(|| {
            *self = ahead;
            name
        })
    }

    fn number(&mut self) -> Option<i64> {
        let digits = self.take_while(u8::is_ascii_digit);
        let append = |sum: i64, digit: &u8| (sum * 10 + i64::from(digit - b'0')).min(0xffff);
        (!digits.is_empty()).then(|| digits.iter().fold(0, append))
    }

    fn number_after(&mut self, mark: u8) -> Option<i64> {
        self.skip(mark).then(|| self.number())?
    }

    /// `[+-]hh[:mm[:ss]]` in seconds, with no part past its limit.
    fn clock(&mut self, limits: [i64; 3]) -> Option<i64> {
        let sign = if !self.skip(b'+') && self.skip(b'-') { -1 } else { 1 };
        let hours = self.number()?.min(limits[0]);
        let minutes = self.number_after(b':').unwrap_or(0).min(limits[1]);
        let seconds = self.number_after(b':').unwrap_or(0).min(limits[2]);
        Some(sign * (hours * HOUR + minutes * 60 + seconds))
    }

    /// `TZ` counts westwards, and everything else eastwards.
    fn offset(&mut self) -> Option<i64> {
        self.clock([24, 59, 59]).map(|west| -west)
    }

    fn change(&mut self, if_absent: Change) -> Option<Change> {
        self.skip(b',');
        let within = |least, most| move |number: &i64| (least..=most).contains(number);
        let day = match self.0.first() {
            None => return Some(if_absent),
            Some(b'J') => Day::Julian(self.number_after(b'J').filter(within(1, 365))?),
            Some(b'M') => Day::InMonth {
                month: self.number_after(b'M').filter(within(1, 12))?,
                week: self.number_after(b'.').filter(within(1, 5))?,
                weekday: self.number_after(b'.').filter(within(0, 6))?,
            },
            Some(_) => Day::Ordinal(self.number().filter(within(0, 365))?),
        };
        let time = match self.0.first() {
            None | Some(b',') => 2 * HOUR,
            _ if self.skip(b'/') => self.clock([i64::MAX; 3])?,
            _ => 0,
        };
        Some(Change { day, time })
    }
}

#[cfg(test)]
mod tests {
    use jiff::Timestamp;
    use jiff::tz::TimeZone;
    use proptest::prelude::*;

    use super::PosixZone;
    use crate::testing::seeded;

    proptest! {
        #![proptest_config(seeded(500))]

        #[test]
        fn any_text_gives_an_offset_in_range(
            text in "(ABC|<\\+1->|[<>JM,./:+-]|[0-9]{1,22}|\\PC){0,14}",
            seconds in -(1_i64 << 50)..1 << 50,
        ) {
            let offset = PosixZone::parse(text.as_bytes()).at(seconds).unwrap().offset;
            prop_assert!(offset.abs() < 26 * 3600);
        }

        #[test]
        fn a_complete_rule_means_what_it_does_to_jiff(
            zone in "AAA-?[0-9](:[0-5][0-9])?<B-2>(-?[0-9])?",
            spring in ",(M[2-5]\\.[1-5]\\.[0-6]|J?[4-9][0-9])(/-?[0-9]{1,2})?",
            autumn in ",(M(8|9|10)\\.[1-5]\\.[0-6]|J?2[0-9]{2})(/[0-9]:30)?",
            is_southern: bool,
            year in 0_i64..200,
        ) {
            let text = if is_southern { zone + &autumn + &spring } else { zone + &spring + &autumn };
            let (ours, theirs) = (PosixZone::parse(text.as_bytes()), TimeZone::posix(&text)?);
            for change in theirs.following(Timestamp::from_second(year * 365 * 86_400)?).take(2) {
                let second = change.timestamp().as_second();
                for second in [second - 1, second] {
                    let expected = theirs.to_offset(Timestamp::from_second(second)?).seconds();
                    prop_assert_eq!(ours.at(second).unwrap().offset, i64::from(expected));
                }
            }
        }
    }
}

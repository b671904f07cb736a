//! Delivery days and the periods in them.

use std::ops::Range;

use jiff::civil::{Date, DateTime, Time, date};
use jiff::tz::TimeZone;
use jiff::{Span, Timestamp};

use crate::base::error::{Error, Result};
use crate::base::units::Hours;

/// A period's number on a [`Calendar`]: consecutive in real time, whatever the clocks do.
pub type Period = i64;

/// An hour, in seconds.
pub const HOUR: i64 = 3600;
/// A day without a clock change, in seconds.
pub const DAY: i64 = 24 * HOUR;
/// The Unix seconds from the start of 1900 to the end of 2200, which are those that data may have.
pub const VALID_SECONDS: Range<i64> = -2_208_988_800..7_289_654_400;
/// The time zone of the coupled European day-ahead auction.
pub const CENTRAL_EUROPE: &str = "Europe/Brussels";

/// An even grid of periods, with the auction's clock for days and the local one for display.
#[derive(Debug, Clone)]
pub struct Calendar {
    auction_zone: TimeZone,
    local_zone: TimeZone,
    /// The length of a period, in seconds.
    step: i64,
    /// The Unix second at which period 0 starts. It is not zero for hourly data in a time zone
    /// whose offset is not a whole hour.
    phase: i64,
}

/// Whether periods of this many seconds are supported: whole minutes, 5 to 60, that fill an hour.
pub fn is_valid_step(seconds: i64) -> bool {
    seconds >= 300 && seconds % 60 == 0 && HOUR % seconds == 0
}

impl Calendar {
    /// A grid of `step` seconds that has a period starting at the Unix second `boundary`.
    pub fn new(zone: TimeZone, step: i64, boundary: i64) -> Self {
        debug_assert!(is_valid_step(step));
        Self {
            local_zone: zone.clone(),
            auction_zone: zone,
            step,
            phase: boundary.rem_euclid(step),
        }
    }

    /// The same calendar, with times displayed in `local_zone`.
    pub fn shown_in(self, local_zone: TimeZone) -> Self {
        Self { local_zone, ..self }
    }

    /// The same periods, with the days and the times of another zone.
    pub fn with_days_of(self, zone: TimeZone) -> Self {
        Self::new(zone, self.step, self.phase)
    }

    /// The zone in which times are shown.
    pub fn zone(&self) -> &TimeZone {
        &self.local_zone
    }

    pub fn step_seconds(&self) -> i64 {
        self.step
    }

    pub fn step_minutes(&self) -> usize {
        (self.step / 60) as usize
    }

    pub fn step(&self) -> Hours {
        Hours(self.step as f64 / HOUR as f64)
    }

    /// The number of periods in an hour.
    pub fn per_hour(&self) -> usize {
        (HOUR / self.step) as usize
    }

    /// The Unix second at which a period starts.
    pub fn second(&self, period: Period) -> i64 {
        period * self.step + self.phase
    }

    pub fn start(&self, period: Period) -> Timestamp {
        instant(self.second(period))
    }

    /// The period that contains a Unix second.
    pub fn containing(&self, second: i64) -> Period {
        (second - self.phase).div_euclid(self.step)
    }

    /// The start of a period on the local clock.
    pub fn local(&self, period: Period) -> DateTime {
        self.local_zone.to_datetime(self.start(period))
    }

    fn on_market_clock(&self, period: Period) -> DateTime {
        self.auction_zone.to_datetime(self.start(period))
    }

    /// The delivery day that a period belongs to.
    pub fn date(&self, period: Period) -> Date {
        self.on_market_clock(period).date()
    }

    /// The day that the market's clock shows at a Unix second.
    pub fn date_at(&self, second: i64) -> Date {
        self.auction_zone.to_datetime(instant(second)).date()
    }

    /// The Unix second at which the market's clock shows `time` on `day`.
    pub fn second_at(&self, day: Date, time: Time) -> i64 {
        local_second(&self.auction_zone, day.to_datetime(time))
    }

    /// The periods that start on a delivery day: 23, 24 or 25 hours of them.
    pub fn day(&self, day: Date) -> Range<Period> {
        let first = |day| self.containing(self.second_at(day, Time::midnight()) + self.step - 1);
        first(day)..first(shift(day, 1))
    }

    /// The hour that the market's clock shows.
    pub fn hour(&self, period: Period) -> usize {
        self.on_market_clock(period).hour() as usize
    }

    /// The period's index in the day by the market's clock: 9 for the quarter hour from 02:15. A
    /// day with a clock change repeats or skips some slots.
    pub fn slot(&self, period: Period) -> usize {
        let time = self.on_market_clock(period);
        (time.hour() as usize * 60 + time.minute() as usize) / self.step_minutes()
    }

    /// The number of periods in a day without a clock change.
    pub fn slots(&self) -> usize {
        (DAY / self.step) as usize
    }

    /// The period's index in the UTC day. It follows the sun, since clock changes do not move it.
    pub fn sun_slot(&self, period: Period) -> usize {
        period.rem_euclid(self.slots() as i64) as usize
    }

    /// The start of a period on the local clock, as hours and minutes.
    pub fn clock(&self, period: Period) -> String {
        self.local(period).strftime("%H:%M").to_string()
    }

    /// The start of a period in RFC 3339, on the local clock.
    pub fn label(&self, period: Period) -> String {
        label(&self.local_zone, self.second(period))
    }
}

/// The timestamp of a Unix second. Input is limited to years that fit, so it never saturates.
pub fn instant(second: i64) -> Timestamp {
    Timestamp::from_second(second).unwrap_or(Timestamp::MAX)
}

/// The Unix second of a local time: the first if it comes twice, the next if it is skipped.
pub fn local_second(zone: &TimeZone, time: DateTime) -> i64 {
    zone.to_timestamp(time)
        .unwrap_or(Timestamp::MAX)
        .as_second()
}

/// A Unix second in RFC 3339, on the clock of `zone`.
pub fn label(zone: &TimeZone, second: i64) -> String {
    let time = instant(second);
    time.display_with_offset(zone.to_offset(time)).to_string()
}

/// Looks up an IANA time zone. An unknown name is reported as an error in `setting`.
pub fn zone_named(setting: &str, name: &str) -> Result<TimeZone> {
    let problem = format!("unknown time zone `{name}`; use an IANA name such as Europe/Brussels");
    TimeZone::get(name).map_err(|_| Error::setting(setting, problem))
}

/// The date `days` later, or earlier if `days` is negative.
pub fn shift(day: Date, days: i64) -> Date {
    day.saturating_add(Span::new().days(days))
}

/// Days since Monday 1970-01-05.
pub fn day_number(day: Date) -> i64 {
    day.duration_since(date(1970, 1, 5)).as_secs() / DAY
}

/// The first day of the cycle that contains `day`, where cycles of `length` days run back to back
/// from a fixed Monday. Models refit on such days, so that a day's result does not depend on the
/// day on which a run starts.
pub fn cycle_start(day: Date, length: usize) -> Date {
    shift(day, -day_number(day).rem_euclid(length as i64))
}

/// The days from `first` to `last`, inclusive.
pub fn days(first: Date, last: Date) -> impl DoubleEndedIterator<Item = Date> + Clone {
    (0..=day_number(last) - day_number(first)).map(move |offset| shift(first, offset))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn calendar(zone: &str, minutes: i64, boundary: i64) -> Calendar {
        Calendar::new(TimeZone::get(zone).unwrap(), minutes * 60, boundary)
    }

    #[test]
    fn clock_changes_make_short_and_long_days() {
        let brussels = calendar("Europe/Brussels", 15, 0);
        assert_eq!(brussels.day(date(2024, 3, 31)).count(), 92);
        assert_eq!(brussels.day(date(2024, 6, 1)).count(), 96);
        let autumn: Vec<_> = brussels.day(date(2024, 10, 27)).collect();
        assert_eq!(autumn.len(), 100);
        assert_eq!(brussels.label(autumn[8]), "2024-10-27T02:00:00+02:00");
        assert_eq!(brussels.label(autumn[12]), "2024-10-27T02:00:00+01:00");
        assert_eq!(brussels.slot(autumn[8]), brussels.slot(autumn[12]));
    }

    #[test]
    fn a_day_without_a_midnight_starts_at_one() {
        let santiago = calendar("America/Santiago", 60, 0);
        let day = santiago.day(date(2024, 9, 8));
        assert_eq!((santiago.hour(day.start), day.count()), (1, 23));
    }

    #[test]
    fn hourly_periods_follow_a_half_hour_zone() {
        let india = calendar("Asia/Kolkata", 60, 1800);
        assert_eq!(
            india.label(india.day(date(2024, 1, 2)).start),
            "2024-01-02T00:00:00+05:30"
        );
    }

    #[test]
    fn weekly_cycles_start_on_monday() {
        assert_eq!(cycle_start(date(2024, 6, 9), 7), date(2024, 6, 3));
        assert_eq!(cycle_start(date(1969, 12, 31), 7), date(1969, 12, 29));
    }
}

//! When a service publishes its values, with some allowance for a slow day.

use jiff::civil::{Time, time};

use crate::base::calendar::{Calendar, HOUR, shift};

/// The deadline by which a column's values should be available. Times of day are Central European.
#[derive(Clone, Copy)]
pub enum Publication {
    /// A whole day's values are there by this time on the day before.
    DayBefore(Time),
    /// A whole day's values are there by this time on the day itself.
    SameDay(Time),
    /// Each value is there so many hours after its period.
    HoursAfter(i64),
}

impl Publication {
    /// Results are due at 12:55. A troubled auction may take an hour longer, and the services that
    /// republish them add a delay.
    pub const DAY_AHEAD_PRICES: Self = Self::DayBefore(time(16, 0, 0, 0));
    /// For a history that grows once a day, at an hour that the service does not state.
    pub const DAILY_HISTORY: Self = Self::HoursAfter(48);

    /// The Unix second up to which values must be there by `now`.
    pub fn due_until(self, now: i64, central_europe: &Calendar) -> i64 {
        let (deadline, days_ahead) = match self {
            Self::HoursAfter(hours) => return now - hours * HOUR,
            Self::DayBefore(deadline) => (deadline, 1),
            Self::SameDay(deadline) => (deadline, 0),
        };
        let today = central_europe.date_at(now);
        let last_deadline = if now >= central_europe.second_at(today, deadline) {
            today
        } else {
            shift(today, -1)
        };
        let last_due = shift(last_deadline, days_ahead);
        central_europe.second_at(shift(last_due, 1), Time::MIN)
    }
}

#[cfg(test)]
mod tests {
    use jiff::Timestamp;
    use jiff::tz::TimeZone;

    use super::*;
    use crate::base::calendar::{CENTRAL_EUROPE, instant};

    #[test]
    fn a_day_falls_due_at_its_deadline_on_the_central_european_clock() {
        let calendar = Calendar::new(TimeZone::get(CENTRAL_EUROPE).unwrap(), HOUR, 0);
        let eleven = time(11, 0, 0, 0);
        // The clocks went back on 25 October.
        let cases = [
            (
                Publication::DayBefore(eleven),
                "2026-10-24T08:59Z",
                "2026-10-24T22:00:00Z",
            ),
            (
                Publication::DayBefore(eleven),
                "2026-10-24T09:00Z",
                "2026-10-25T23:00:00Z",
            ),
            (
                Publication::SameDay(eleven),
                "2026-10-25T09:59Z",
                "2026-10-24T22:00:00Z",
            ),
            (
                Publication::SameDay(eleven),
                "2026-10-25T10:00Z",
                "2026-10-25T23:00:00Z",
            ),
            (
                Publication::HoursAfter(2),
                "2026-10-25T01:30Z",
                "2026-10-24T23:30:00Z",
            ),
        ];
        for (publication, now, expected) in cases {
            let due =
                publication.due_until(now.parse::<Timestamp>().unwrap().as_second(), &calendar);
            assert_eq!(instant(due).to_string(), expected, "at {now}");
        }
    }
}

//! When auctions close and measurements arrive.

use jiff::civil::{Date, Time};
use jiff::tz::TimeZone;

use crate::base::calendar::{Calendar, Period, local_second, shift};

#[derive(Debug, Clone, Copy)]
pub struct Timetable {
    /// On the day before delivery.
    pub gate_closure: Time,
    /// The clock that the exchange states it in. Without one, it is the clock that defines the delivery day.
    pub gate_clock: Option<&'static TimeZone>,
    /// Measurements are known through so many days before tomorrow; 1 means up to the moment.
    pub measurement_lag: u32,
}

/// For each kind of knowledge, the first period that is still unknown.
#[derive(Debug, Clone, Copy)]
pub(super) struct Horizons {
    pub ahead: Period,
    pub cleared: Period,
    pub measured: Period,
}

impl Timetable {
    /// The Unix second at which bids for a delivery day are due.
    pub fn closure(self, calendar: &Calendar, day: Date) -> i64 {
        let day_before = shift(day, -1);
        match self.gate_clock {
            Some(zone) => local_second(zone, day_before.to_datetime(self.gate_closure)),
            None => calendar.second_at(day_before, self.gate_closure),
        }
    }

    /// The same auctions, with a meter that reports at once.
    pub fn with_live_meter(self) -> Self {
        Self {
            measurement_lag: 1,
            ..self
        }
    }

    pub(super) fn horizons(self, calendar: &Calendar, now: i64) -> Horizons {
        let tomorrow = shift(calendar.date_at(now), 1);
        let (closure, periods) = (self.closure(calendar, tomorrow), calendar.day(tomorrow));
        let last_measured = shift(tomorrow, -i64::from(self.measurement_lag));
        Horizons {
            ahead: if now >= closure {
                periods.end
            } else {
                periods.start
            },
            cleared: if now > closure {
                periods.end
            } else {
                periods.start
            },
            measured: calendar
                .day(last_measured)
                .end
                .min(calendar.containing(now)),
        }
    }
}

//! When auctions close and measurements arrive.

use jiff::civil::{Date, Time};

use crate::calendar::{Calendar, Period, shift};

#[derive(Debug, Clone, Copy)]
pub struct Timetable {
    /// On the day before delivery, on the market's clock.
    pub gate_closure: Time,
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
        calendar.second_at(shift(day, -1), self.gate_closure)
    }

    /// The same auctions, with a meter that reports at once.
    pub fn with_live_meter(self) -> Self {
        Self { measurement_lag: 1, ..self }
    }

    pub(super) fn horizons(self, calendar: &Calendar, now: i64) -> Horizons {
        let tomorrow = shift(calendar.date_at(now), 1);
        let (closure, periods) = (self.closure(calendar, tomorrow), calendar.day(tomorrow));
        let last_measured = shift(tomorrow, -i64::from(self.measurement_lag));
        Horizons {
            ahead: if now >= closure { periods.end } else { periods.start },
            cleared: if now > closure { periods.end } else { periods.start },
            measured: calendar.day(last_measured).end.min(calendar.containing(now)),
        }
    }
}

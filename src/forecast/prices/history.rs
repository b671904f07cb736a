//! What a price model sees: whole known days, as 24 hourly means on the market's clock.

use std::ops::Range;

use jiff::civil::Date;

use super::task::Task;
use crate::base::calendar::{Calendar, Period, day_number, shift};
use crate::base::numeric::fill_gaps;
use crate::data::series::View;

pub const HOURS: usize = 24;
/// One value for each hour of a day on the market's clock.
pub type Profile = [f64; HOURS];

// Weekdays, as `History::weekday` numbers them.
pub const MONDAY: usize = 0;
pub const SATURDAY: usize = 5;
pub const SUNDAY: usize = 6;

/// The known days of the target and its drivers, indexed by days since `first`. A missing day is
/// filled from an earlier one, so that lags always exist, but it is never trained on.
#[derive(Debug, Clone)]
pub struct History {
    pub first: Date,
    /// The weekday of `first`.
    first_weekday: usize,
    pub target: Vec<Profile>,
    /// For each day of `target`, whether it is real data and not a substitute.
    pub observed: Vec<bool>,
    /// The days of each driver. They are NaN before the driver's first data.
    pub drivers: Vec<Vec<Profile>>,
    /// The index of the day to forecast.
    pub today: usize,
    /// The indices of the holidays.
    pub holidays: Vec<i64>,
    /// Whether the target is an up or a down cost.
    pub is_cost: bool,
    /// The name of a driver that has no values for the delivery day of the latest view.
    pub missing_driver: Option<String>,
}

/// Models look no further back.
const MAX_DAYS: i64 = 1470;

impl History {
    /// An empty history, to be filled by [`Self::advance`] with `view` and later views.
    pub fn new(view: &View, task: &Task) -> Self {
        let start = task
            .target
            .start(view)
            .map_or(view.day(), |period| view.calendar().date(period));
        let first = start.max(shift(view.day(), -MAX_DAYS));
        let drivers = vec![Vec::new(); task.drivers(view).len()];
        Self {
            first,
            first_weekday: day_number(first).rem_euclid(7) as usize,
            target: Vec::new(),
            observed: Vec::new(),
            drivers,
            today: 0,
            holidays: task
                .holidays
                .iter()
                .map(|&day| day_number(day) - day_number(first))
                .collect(),
            missing_driver: None,
            is_cost: task.target.is_premium(),
        }
    }

    /// Adds the days that `view` knows in full.
    pub fn advance(&mut self, view: &View, task: &Task) {
        let calendar = view.calendar();
        let first = self.first;
        let periods = |day: usize| calendar.day(shift(first, day as i64));
        let read = task.target.reader(|name| view.column(name));
        let known_until = task.target.known_until(view);
        while periods(self.target.len()).end <= known_until {
            let day = profile(calendar, periods(self.target.len()), &read);
            self.observed.push(day.is_some());
            self.target
                .push(day.unwrap_or_else(|| substitute(&self.target)));
        }
        let view_day = (day_number(view.day()) - day_number(first)).max(0) as usize;
        self.missing_driver = None;
        for (days, (name, known)) in self.drivers.iter_mut().zip(task.drivers(view)) {
            while days.len() <= view_day {
                let day = profile(calendar, periods(days.len()), &|period| known.get(period));
                if day.is_none() && days.len() == view_day {
                    self.missing_driver = Some(name.into());
                }
                days.push(day.unwrap_or_else(|| substitute(days)));
            }
        }
        self.today = view_day + task.lead - 1;
    }

    /// Days from the last known one to today: 1 for the day-ahead price.
    pub fn gap(&self) -> usize {
        self.today + 1 - self.target.len()
    }

    /// Days from the drivers' last known day to today: 0 unless today is more than a day ahead.
    pub fn driver_gap(&self) -> usize {
        self.drivers
            .first()
            .map_or(0, |days| self.today + 1 - days.len())
    }

    /// Monday is 0.
    pub fn weekday(&self, day: usize) -> usize {
        (self.first_weekday + day) % 7
    }

    pub fn is_holiday(&self, day: usize) -> bool {
        self.holidays.contains(&(day as i64))
    }

    /// The indices of the last `count` known days, or of fewer if the data starts later.
    pub fn latest(&self, count: usize) -> Range<usize> {
        let first = self
            .observed
            .iter()
            .position(|&observed| observed)
            .unwrap_or(self.target.len());
        self.target.len().saturating_sub(count).max(first)..self.target.len()
    }

    /// The target over some days, hour after hour.
    pub fn hours(&self, days: Range<usize>) -> &[f64] {
        self.target[days].as_flattened()
    }

    /// The number of hours from the end of the known days to the end of today.
    pub fn horizon(&self) -> usize {
        self.gap() * HOURS
    }
}

/// The last 24 values of an hourly series.
pub fn last_day(hours: &[f64]) -> Profile {
    hours.last_chunk().copied().unwrap_or([f64::NAN; HOURS])
}

/// The values for a missing day: those of a week earlier, or else of the day before.
fn substitute(days: &[Profile]) -> Profile {
    let week_ago = days
        .len()
        .checked_sub(7)
        .map(|day| &days[day])
        .filter(|day| !day[0].is_nan());
    week_ago
        .or(days.last())
        .copied()
        .unwrap_or([f64::NAN; HOURS])
}

/// The hourly means of a day's periods. The hour that a clock change repeats is averaged, and
/// missing hours are interpolated. `None` if more than half of the hours are missing.
pub fn profile(
    calendar: &Calendar,
    periods: Range<Period>,
    read: &dyn Fn(Period) -> Option<f64>,
) -> Option<Profile> {
    let mut sums = [0.0; HOURS];
    let mut counts = [0.0; HOURS];
    // On a day without a clock change, the hour follows from the offset with no time zone lookup.
    let is_24_hours = periods.clone().count() == calendar.slots();
    for (offset, period) in periods.enumerate() {
        if let Some(value) = read(period) {
            let hour = if is_24_hours {
                offset / calendar.per_hour()
            } else {
                calendar.hour(period)
            };
            sums[hour] += value;
            counts[hour] += 1.0;
        }
    }
    let mut means: Profile = std::array::from_fn(|hour| sums[hour] / counts[hour]);
    fill_gaps(&mut means);
    let hours_with_data = counts.iter().filter(|&&count| count > 0.0).count();
    (hours_with_data >= HOURS / 2).then_some(means)
}

//! What a price model sees: whole known days, as 24 hourly means on the market's clock.

use std::ops::Range;

use jiff::civil::Date;

use super::task::Task;
use crate::base::calendar::{Calendar, Period, day_number, shift};
use crate::base::numeric::fill_gaps;
use crate::data::series::View;

pub const HOURS: usize = 24;
pub type Profile = [f64; HOURS];

/// Days are numbered from the first. One that is missing repeats an earlier one, so that lags
/// always exist, but is never trained on.
#[derive(Debug, Clone)]
pub struct History {
    pub first: Date,
    pub target: Vec<Profile>,
    pub observed: Vec<bool>,
    /// NaN until a driver's first day.
    pub drivers: Vec<Vec<Profile>>,
    /// The day to forecast.
    pub today: usize,
    pub holidays: Vec<Date>,
    /// Whether the target is an up or a down cost.
    pub is_cost: bool,
    /// A driver that the latest view has no values of for its own day.
    pub lacking: Option<String>,
}

/// Models look no further back.
const LONGEST_DAYS: i64 = 1470;

impl History {
    /// Empty, and ready for the views from `view` on.
    pub fn new(view: &View, task: &Task) -> Self {
        let start = task
            .target
            .start(view)
            .map_or(view.day(), |period| view.calendar().date(period));
        let first = start.max(shift(view.day(), -LONGEST_DAYS));
        let drivers = vec![Vec::new(); task.drivers(view).len()];
        Self {
            first,
            target: Vec::new(),
            observed: Vec::new(),
            drivers,
            today: 0,
            holidays: task.holidays.clone(),
            lacking: None,
            is_cost: task.target.is_premium(),
        }
    }

    /// Adds the days that `view` knows in full.
    pub fn advance(&mut self, view: &View, task: &Task) {
        let (calendar, first) = (view.calendar(), self.first);
        let periods = |day: usize| calendar.day(shift(first, day as i64));
        let (read, known_until) = (
            task.target.reader(|name| view.column(name)),
            task.target.known_until(view),
        );
        while periods(self.target.len()).end <= known_until {
            let day = profile(calendar, periods(self.target.len()), &read);
            self.observed.push(day.is_some());
            self.target
                .push(day.unwrap_or_else(|| stand_in(&self.target)));
        }
        let own_day = (day_number(view.day()) - day_number(first)).max(0) as usize;
        self.lacking = None;
        for (days, (name, known)) in self.drivers.iter_mut().zip(task.drivers(view)) {
            while days.len() <= own_day {
                let day = profile(calendar, periods(days.len()), &|period| known.get(period));
                if day.is_none() && days.len() == own_day {
                    self.lacking = Some(name.into());
                }
                days.push(day.unwrap_or_else(|| stand_in(days)));
            }
        }
        self.today = own_day + task.lead - 1;
    }

    /// Days from the last known one to today: 1 for the day-ahead price.
    pub fn gap(&self) -> usize {
        self.today + 1 - self.target.len()
    }

    /// Likewise for drivers: 0 unless today is more than a day ahead.
    pub fn driver_gap(&self) -> usize {
        self.drivers
            .first()
            .map_or(0, |days| self.today + 1 - days.len())
    }

    /// Monday is 0.
    pub fn weekday(&self, day: usize) -> usize {
        (day_number(self.first) + day as i64).rem_euclid(7) as usize
    }

    pub fn is_holiday(&self, day: usize) -> bool {
        !self.holidays.is_empty() && self.holidays.contains(&shift(self.first, day as i64))
    }

    /// The last `count` known days, less any before the target's first.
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

    /// The hours from the end of the known days through today.
    pub fn horizon(&self) -> usize {
        self.gap() * HOURS
    }
}

/// The last day of a run of hours.
pub fn last_day(hours: &[f64]) -> Profile {
    hours.last_chunk().copied().unwrap_or([f64::NAN; HOURS])
}

/// The same day last week, or else the day before.
fn stand_in(days: &[Profile]) -> Profile {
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

/// The hour that comes twice is averaged, and missing ones are bridged if half the day is there.
pub fn profile(
    calendar: &Calendar,
    periods: Range<Period>,
    read: &dyn Fn(Period) -> Option<f64>,
) -> Option<Profile> {
    let (mut sums, mut counts) = ([0.0; HOURS], [0.0; HOURS]);
    let is_plain = periods.clone().count() == calendar.slots();
    for (offset, period) in periods.enumerate() {
        if let Some(value) = read(period) {
            let hour = if is_plain {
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
    (counts.iter().filter(|&&count| count > 0.0).count() >= HOURS / 2).then_some(means)
}

//! The periods in which a site's drivers say that it may stand still: in snow, ice or a storm, or for
//! a reason that only its history shows.

use std::ops::Range;

use super::physical::{CUT_OUT_SPREAD, at_hub};
use super::variable::{Kind, Variable};
use crate::calendar::{Calendar, Period, days};
use crate::series::{Series, Site, WeatherStops};

/// A plant stood still on a day if it stayed below this share of its capacity.
const STILL: f64 = 0.01;
/// A plain driver explains standstills once the plant has stood still on so many of the days on which it was
/// above zero, and on that share of them, but on less than the last share of the other days.
const FEWEST_STILL_DAYS: usize = 3;
const STILL_WHEN_SET: f64 = 0.7;
const STILL_OTHERWISE: f64 = 0.1;

pub struct StopFinder<'a> {
    pub site: &'a Site,
    pub calendar: &'a Calendar,
    /// In m/s.
    pub cut_out_speed: f64,
    /// A day's readings are known for the delivery day so many days later.
    pub measurement_lag: usize,
}

/// Of some measured days, how many the plant stood still on.
#[derive(Default)]
struct Tally {
    days: usize,
    still: usize,
}

impl Tally {
    fn share(&self) -> f64 {
        self.still as f64 / self.days as f64
    }
}

impl StopFinder<'_> {
    /// `variables` are in the order of the site's drivers.
    pub fn find(&self, variables: &[Variable]) -> WeatherStops {
        let columns = || variables.iter().zip(&self.site.drivers);
        let is_storm = |speed: f64, metres| at_hub(speed, metres) >= self.cut_out_speed - CUT_OUT_SPREAD;
        let mut stops = WeatherStops::default();
        for (variable, column) in columns() {
            let Some(factor) = variable.factor else { continue };
            match variable.kind {
                Kind::Snow { least } => stops.solar.extend(periods_with(column, |_, depth| depth >= least)),
                Kind::Icing => stops.wind.extend(periods_with(column, |_, icing| icing > 0.0)),
                Kind::Speed(metres) => {
                    stops.wind.extend(periods_with(column, |_, speed| is_storm(factor * speed, metres)));
                }
                Kind::Eastward(metres) => {
                    let Some((_, northward)) = columns().find(|(other, _)| other.kind == Kind::Northward(metres))
                    else {
                        continue;
                    };
                    stops.wind.extend(periods_with(column, |period, east| {
                        northward.get(period).is_some_and(|north| is_storm(factor * east.hypot(north), metres))
                    }));
                }
                Kind::Plain => {
                    let periods = self.explained_by(column);
                    stops.solar.extend(&periods);
                    stops.wind.extend(periods);
                }
                _ => {}
            }
        }
        stops
    }

    /// The periods in which a driver is above zero, on the days by which that is known to stop the plant.
    fn explained_by(&self, driver: &Series) -> Vec<Period> {
        let Some(span) = driver.whole().span() else { return Vec::new() };
        let dates = days(self.calendar.date(span.start), self.calendar.date(span.end - 1));
        let all_days: Vec<Range<Period>> = dates.map(|date| self.calendar.day(date)).collect();
        let is_set = |period: &Period| driver.get(*period).is_some_and(|value| value > 0.0);

        let mut when_set = Tally::default();
        let mut otherwise = Tally::default();
        let mut explained = Vec::new();
        // With a lag of one day, only the morning of the day before is measured.
        for (measured, delivery) in all_days.iter().zip(all_days.iter().skip(self.measurement_lag.max(2))) {
            if let Some(stood_still) = self.stood_still(measured.clone()) {
                let was_set = 2 * measured.clone().filter(is_set).count() > self.calendar.slots();
                let tally = if was_set { &mut when_set } else { &mut otherwise };
                tally.days += 1;
                tally.still += usize::from(stood_still);
            }
            if when_set.still >= FEWEST_STILL_DAYS
                && when_set.share() >= STILL_WHEN_SET
                && otherwise.share() < STILL_OTHERWISE
            {
                explained.extend(delivery.clone().filter(is_set));
            }
        }
        explained
    }

    /// Missing if the day has no readings.
    fn stood_still(&self, day: Range<Period>) -> Option<bool> {
        let shares = day.filter_map(|period| Some(self.site.actual.get(period)? / self.site.capacity.get(period)?));
        shares.filter(|share| share.is_finite()).reduce(f64::max).map(|peak| peak < STILL)
    }
}

fn periods_with(column: &Series, test: impl Fn(Period, f64) -> bool) -> impl Iterator<Item = Period> {
    column.whole().present().filter(move |&(period, value)| test(period, value)).map(|(period, _)| period)
}

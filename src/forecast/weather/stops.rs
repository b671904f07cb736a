//! Finds the periods in which a site's drivers give it a reason to stand still: snow, ice, a storm,
//! or a driver that has gone with standstills before. Screening does not blame the meter for those.

use std::ops::Range;

use super::physical::{CUT_OUT_SPREAD, HIGHEST_SPEED, at_hub};
use super::variable::{Kind, Variable};
use crate::base::calendar::{Calendar, Period, days};
use crate::data::series::{Series, Site, WeatherStops};

/// A plant stood still on a day if it stayed below this share of its capacity.
const STILL: f64 = 0.01;
/// A plain driver explains standstills once the plant has stood still on so many days on which it
/// was above zero.
const FEWEST_STILL_DAYS: usize = 3;
/// The plant must have stood still on at least this share of such days.
const STILL_WHEN_SET: f64 = 0.7;
/// It must have stood still on less than this share of the other days.
const STILL_OTHERWISE: f64 = 0.1;
/// No site has storms for more than this share of the time. A speed that says so is not in m/s.
const MOST_STORMY: f64 = 0.1;
/// A record may begin with a storm of so many days.
const LONGEST_STORM_DAYS: usize = 3;

/// Finds the weather stops of one site.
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
        let is_storm = |speed: f64, metres| {
            speed <= HIGHEST_SPEED && at_hub(speed, metres) >= self.cut_out_speed - CUT_OUT_SPREAD
        };
        let mut stops = WeatherStops::default();
        for (variable, column) in columns() {
            let Some(factor) = variable.factor else {
                continue;
            };
            match variable.kind {
                Kind::Snow { least } => stops
                    .solar
                    .extend(periods_with(column, |_, depth| depth >= least)),
                Kind::Icing => stops
                    .wind
                    .extend(periods_with(column, |_, icing| icing > 0.0)),
                Kind::Speed(metres) => {
                    stops
                        .wind
                        .extend(self.storms(column, |_, speed| is_storm(factor * speed, metres)));
                }
                Kind::Eastward(metres) => {
                    let Some((_, northward)) =
                        columns().find(|(other, _)| other.kind == Kind::Northward(metres))
                    else {
                        continue;
                    };
                    stops.wind.extend(self.storms(column, |period, east| {
                        northward
                            .get(period)
                            .is_some_and(|north| is_storm(factor * east.hypot(north), metres))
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

    /// The stormy periods of a column, for as long as it has no more of them than a wind in m/s can
    /// have.
    fn storms(&self, column: &Series, is_storm: impl Fn(Period, f64) -> bool) -> Vec<Period> {
        let mut stormy_periods = 0;
        let mut believed = Vec::new();
        for (seen, (period, value)) in column.whole().present().enumerate() {
            if is_storm(period, value) {
                stormy_periods += 1;
                let most = (MOST_STORMY * seen as f64) as usize
                    + LONGEST_STORM_DAYS * self.calendar.slots();
                believed.extend((stormy_periods <= most).then_some(period));
            }
        }
        believed
    }

    /// The periods in which a driver is above zero, on the delivery days for which the readings so
    /// far show that this stops the plant.
    fn explained_by(&self, driver: &Series) -> Vec<Period> {
        let Some(span) = driver.whole().span() else {
            return Vec::new();
        };
        let dates = days(
            self.calendar.date(span.start),
            self.calendar.date(span.end - 1),
        );
        let all_days: Vec<Range<Period>> = dates.map(|date| self.calendar.day(date)).collect();
        let is_set = |period: &Period| driver.get(*period).is_some_and(|value| value > 0.0);

        let mut when_set = Tally::default();
        let mut otherwise = Tally::default();
        let mut explained = Vec::new();
        // With a lag of one day, only the morning of the day before is measured.
        for (measured, delivery) in all_days
            .iter()
            .zip(all_days.iter().skip(self.measurement_lag.max(2)))
        {
            if let Some(stood_still) = self.stood_still(measured.clone()) {
                let was_set = 2 * measured.clone().filter(is_set).count() > self.calendar.slots();
                let tally = if was_set {
                    &mut when_set
                } else {
                    &mut otherwise
                };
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
        let shares = day.filter_map(|period| {
            Some(self.site.actual.get(period)? / self.site.capacity.get(period)?)
        });
        shares
            .filter(|share| share.is_finite())
            .reduce(f64::max)
            .map(|peak| peak < STILL)
    }
}

fn periods_with(
    column: &Series,
    test: impl Fn(Period, f64) -> bool,
) -> impl Iterator<Item = Period> {
    column
        .whole()
        .present()
        .filter(move |&(period, value)| test(period, value))
        .map(|(period, _)| period)
}

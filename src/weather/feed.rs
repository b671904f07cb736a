//! One column, read morning by morning: in its usual unit, and without the days that cannot be right.
//!
//! As in screening, the thresholds are judgements, set wide of what sound feeds do.

use std::ops::RangeInclusive;

use jiff::civil::Date;

use super::variable::{Kind, Variable};
use crate::calendar::Period;
use crate::numeric::{fill_gaps, mean, quantile, sorted};
use crate::series::{Known, Series, SiteView};

const LONGEST_BRIDGE_HOURS: usize = 3;
/// Nothing is judged on a shorter record. What fewer than this share of its days did is unusual.
const FEWEST_DAYS: usize = 14;
const RARE: f64 = 0.02;
/// A day's mean wind is held against a record of at least so many days.
const LEVEL_DAYS: usize = 60;
/// A vendor is at zero below the first share of capacity, and the others are clearly not above the second.
const ZERO: f64 = 0.002;
const CLEARLY_RUNNING: f64 = 0.25;

#[derive(Default)]
pub struct Feed {
    /// A vendor's are shares of capacity. Weather has whole days or none.
    pub values: Series,
    /// The days that were refused, each with what completes "the column …".
    pub refusals: Vec<(Date, &'static str)>,
    accepted: Vec<Traits>,
    yesterday: Vec<f64>,
}

/// What is remembered of a day.
struct Traits {
    is_copy: bool,
    is_flat: bool,
    has_zero_run: bool,
    level: f64,
}

impl Feed {
    /// Takes in the view's day.
    pub fn read(&mut self, variable: &Variable, site: SiteView, column: Known) {
        let (periods, calendar) = (site.view.periods(), site.view.calendar());
        let (late, factor) = (variable.lateness / calendar.step_seconds(), variable.factor.unwrap_or(1.0));
        let value = |period: Period| {
            let unit = if variable.kind == Kind::Vendor { site.installed(period)? } else { 1.0 };
            Some(column.get(period + late)? * factor / unit).filter(|value| value.is_finite())
        };
        let mut day: Vec<f64> = periods.clone().map(|period| value(period).unwrap_or(f64::NAN)).collect();
        if day.iter().all(|value| value.is_nan()) {
            return;
        }

        match self.judge(variable, &mut day, calendar.per_hour()) {
            Err(seen) => self.refusals.push((site.view.day(), seen)),
            Ok(()) => periods.zip(day).for_each(|(period, value)| self.values.set(period, value)),
        }
    }

    fn judge(&mut self, variable: &Variable, day: &mut Vec<f64>, per_hour: usize) -> Result<(), &'static str> {
        let (possible, mut impossible) = (possible_values(variable), 0);
        for value in day.iter_mut().filter(|value| !value.is_nan() && !possible.contains(value)) {
            (*value, impossible) = (f64::NAN, impossible + 1);
        }
        if impossible > LONGEST_BRIDGE_HOURS * per_hour {
            return Err("has impossible values, as if its unit had changed");
        }
        // Where one vendor has a hole the others take over, so only weather is bridged.
        if variable.kind != Kind::Vendor {
            if longest_run(day, f64::is_nan) > LONGEST_BRIDGE_HOURS * per_hour {
                return Err("has a hole of over three hours");
            }
            fill_gaps(day);
        }

        let traits = self.traits(variable, day, per_hour);
        self.yesterday.clone_from(day);
        self.objection(variable, &traits).map_or(Ok(()), Err)?;
        self.accepted.push(traits);
        Ok(())
    }

    fn traits(&self, variable: &Variable, day: &[f64], per_hour: usize) -> Traits {
        let changes = day.windows(2).filter(|pair| (pair[0] - pair[1]).abs() > 0.0).count();
        let zeros = longest_run(day, |value| value == 0.0);
        // Radiation is zero every night, so its zeros count only where yesterday's sun stood high.
        let peak = self.yesterday.iter().copied().fold(0.0, f64::max);
        let unlit =
            day.iter().zip(&self.yesterday).filter(|&(&now, &before)| now == 0.0 && before > 0.3 * peak).count();
        Traits {
            is_copy: changes > 5
                && day.iter().zip(&self.yesterday).all(|(a, b)| a.total_cmp(b).is_eq())
                && !self.yesterday.is_empty(),
            is_flat: changes == 0,
            has_zero_run: if variable.is_irradiance() { unlit > 2 * per_hour } else { zeros > 5 * per_hour },
            level: mean(day.iter().map(|value| value.abs())),
        }
    }

    fn objection(&self, variable: &Variable, day: &Traits) -> Option<&'static str> {
        let record = &self.accepted;
        let is_rare = |test: fn(&Traits) -> bool| {
            test(day)
                && record.len() >= FEWEST_DAYS
                && (record.iter().filter(|day| test(day)).count() as f64) < RARE * record.len() as f64
        };
        let always_moves = variable.is_wind() || variable.is_irradiance();
        let is_off_scale = || record.len() >= LEVEL_DAYS && record.iter().all(|before| day.level > 1.6 * before.level);
        match () {
            () if is_rare(|day| day.is_copy) => Some("repeats the day before"),
            () if always_moves && is_rare(|day| day.is_flat) => Some("has one value all day"),
            () if always_moves && is_rare(|day| day.has_zero_run) => Some("is zero for hours on end"),
            () if matches!(variable.kind, Kind::Speed(_)) && is_off_scale() => {
                Some("is far above anything before, as if its unit had changed")
            }
            () => None,
        }
    }

    fn refuse(&mut self, site: SiteView, seen: &'static str) {
        site.view.periods().for_each(|period| self.values.set(period, f64::NAN));
        self.refusals.push((site.view.day(), seen));
    }
}

/// Refuses the day of a vendor who says zero for hours in which the others agree that the plant runs.
pub fn compare_vendors(vendors: &mut [&mut Feed], site: SiteView) {
    for place in 0..vendors.len() {
        let contradicted = site.view.periods().filter(|&period| {
            let others = vendors.iter().enumerate().filter(|(other, _)| *other != place);
            let others = others.filter_map(|(_, feed)| feed.values.get(period));
            vendors[place].values.get(period).is_some_and(|share| share.abs() < ZERO)
                && quantile(&sorted(others), 0.25) > CLEARLY_RUNNING
        });
        if contradicted.count() > 2 * site.view.calendar().per_hour() {
            vendors[place].refuse(site, "is about zero for hours in which the other vendors have output");
        }
    }
}

fn possible_values(variable: &Variable) -> RangeInclusive<f64> {
    match variable.kind {
        Kind::Speed(_) => 0.0..=if variable.factor.is_some() { 75.0 } else { 270.0 },
        Kind::Eastward(_) | Kind::Northward(_) => -75.0..=75.0,
        Kind::Direction(_) => -360.0..=360.0,
        Kind::Horizontal | Kind::Tilted => -20.0..=1600.0,
        Kind::Cloud => -1.0..=101.0,
        Kind::Vendor => -0.25..=2.0,
        // Only the usual marks for a missing value, -999 and below, can be told here.
        Kind::Radiation | Kind::Plain => -998.0..=1e30,
    }
}

fn longest_run(values: &[f64], test: fn(f64) -> bool) -> usize {
    values.split(|&value| !test(value)).map(<[f64]>::len).max().unwrap_or(0)
}

/// Radiation falls about as often as it rises. A running total falls only where it starts again.
pub fn is_accumulated(values: impl Iterator<Item = f64>) -> bool {
    let values: Vec<f64> = values.collect();
    let rises = values.windows(2).filter(|pair| pair[1] > pair[0]).count();
    let falls = values.windows(2).filter(|pair| pair[1] < pair[0]).count();
    rises >= 6 && rises > 3 * falls
}

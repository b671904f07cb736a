//! Checks of a site's forecast and meter that catch a wrong unit, and marks such as -999.

use std::ops::RangeInclusive;

use crate::base::calendar::{Calendar, Period};
use crate::base::error::{Place, Result};
use crate::base::findings::Finding;
use crate::base::numeric::mean;
use crate::data::input::tracks::track::Track;
use crate::data::series::Series;

/// Outside these multiples of capacity, a value is impossible.
const POSSIBLE_SHARES: RangeInclusive<f64> = -0.25..=2.0;
/// A column is refused if more than one value in this many is impossible.
const VALUES_PER_TOLERATED_FAULT: usize = 20;
/// That must hold of its first days too. A feed that goes wrong later is left to screening.
const OPENING_DAYS: usize = 14;
/// If no value reaches this share of capacity, the capacity is probably in kW.
const MIN_PEAK_SHARE: f64 = 0.002;
const MIN_DAYS_FOR_PEAK: usize = 7;
/// Outside these multiples of the forecast, the meter's mean is in another unit.
const POSSIBLE_RATIOS: std::ops::Range<f64> = 0.01..100.0;
const MIN_DAYS_FOR_RATIO: usize = 3;

/// Takes the impossible values out of `series`, which was made from `track`, and returns them. It
/// refuses a column that is in the wrong unit.
pub fn take_impossible(
    track: &Track,
    series: &mut Series,
    capacity: &Series,
    calendar: &Calendar,
    findings: &mut Vec<Finding>,
) -> Result<Series> {
    let shares = shares_of_capacity(series, capacity);
    let peak = shares.iter().map(|&(_, share)| share).fold(0.0, f64::max);
    let is_long_enough = shares.len() >= MIN_DAYS_FOR_PEAK * calendar.slots();
    if is_long_enough && peak > 0.0 && peak < MIN_PEAK_SHARE {
        let (first, _) = shares[0];
        let problem = "no value reaches 0.2% of capacity, as if capacity were in kW";
        return Err(source_of(track, first, calendar).error(problem, "give the capacity in MW"));
    }

    let mut impossible = Series::default();
    let faults: Vec<Period> = impossible_periods(&shares).collect();
    let Some(&first) = faults.first() else {
        return Ok(impossible);
    };
    let source = source_of(track, first, calendar);
    let value = series.get(first).unwrap_or(0.0);
    let limit = capacity.get(first).unwrap_or(0.0);
    let problem = format!("{value} MW is impossible for a capacity of {limit} MW");
    let opening = &shares[..shares.len().min(OPENING_DAYS * calendar.slots())];
    if has_too_many_faults(&shares) && has_too_many_faults(opening) {
        let remedy = if value < 0.0 {
            "give production as positive, and leave unknown cells empty"
        } else {
            "if it is in kW or kWh, say so in its header or with --unit; otherwise correct the \
             capacity"
        };
        return Err(source.error(problem, remedy));
    }

    let count = faults.len();
    findings.push(Finding::note(format!(
        "{source}: {problem}; {count} such values count as missing"
    )));
    for period in faults {
        impossible.set(period, series.get(period).unwrap_or(f64::NAN));
        series.set(period, f64::NAN);
    }
    Ok(impossible)
}

/// Catches kW against MW where there is no capacity to compare with. `actual` was made from
/// `meter`.
pub fn check_meter_against_forecast(
    meter: &Track,
    actual: &Series,
    forecast: &Series,
    calendar: &Calendar,
) -> Result<()> {
    let pairs = || {
        let readings = actual.whole().present();
        readings.filter_map(|(period, actual)| Some((forecast.get(period)?, actual)))
    };
    let mean_actual = mean(pairs().map(|(_, actual)| actual));
    let mean_forecast = mean(pairs().map(|(forecast, _)| forecast));
    let ratio = mean_actual / mean_forecast;
    let is_meaningful = pairs().count() >= MIN_DAYS_FOR_RATIO * calendar.slots()
        && ratio.is_finite()
        && ratio > 0.0;
    if !is_meaningful || POSSIBLE_RATIOS.contains(&ratio) {
        return Ok(());
    }
    let problem = format!("the measurements are {ratio:.3} times the forecast, like kW against MW");
    let remedy = "name each column's unit in its header";
    Err(meter.place(&meter.readings[0]).error(problem, remedy))
}

fn shares_of_capacity(series: &Series, capacity: &Series) -> Vec<(Period, f64)> {
    let share = |(period, value): (Period, f64)| {
        let capacity = capacity.get(period).filter(|&capacity| capacity > 0.0)?;
        Some((period, value / capacity))
    };
    series.whole().present().filter_map(share).collect()
}

fn impossible_periods(shares: &[(Period, f64)]) -> impl Iterator<Item = Period> {
    shares
        .iter()
        .filter(|(_, share)| !POSSIBLE_SHARES.contains(share))
        .map(|&(period, _)| period)
}

fn has_too_many_faults(shares: &[(Period, f64)]) -> bool {
    impossible_periods(shares).count() * VALUES_PER_TOLERATED_FAULT > shares.len()
}

/// The file, line and column that a period's value came from.
fn source_of(track: &Track, period: Period, calendar: &Calendar) -> Place {
    let start = calendar.second(period);
    let index = track
        .readings
        .partition_point(|reading| reading.end() <= start);
    track.place(&track.readings[index])
}

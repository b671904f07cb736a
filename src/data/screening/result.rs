//! The last check: a day's bids against the vendor's forecast, by how far off that has ever been.

use std::ops::Range;

use crate::base::calendar::Period;
use crate::base::findings::{AlertCode, Finding};
use crate::base::numeric::{quantile, sorted};
use crate::base::text::amount;
use crate::base::units::{Mw, Mwh};
use crate::data::series::{Cause, SiteView};

const RECORD_DAYS: usize = 365;
const FEWEST_DAYS: usize = 14;
/// The record leaves out its latest days, in which the cause may lie.
const RECENT_DAYS: usize = 14;
/// A bias is known once it has held over so many days before those.
const BIAS_DAYS: usize = 14;
/// A gap is far if the vendor has missed by as much on fewer than this share of days.
const RARE: f64 = 0.01;
/// A gap of less than an hour at this share of capacity is not worth a look, whatever its proportion.
const LEAST_GAP_HOURS: f64 = 0.1;

/// A past day's energy, in MWh at today's capacity.
struct PastDay {
    forecast: f64,
    actual: f64,
}

/// `median` is the model's energy for the day, and `offered` that of the bids. Both are within the grid limit.
pub fn far_from_vendor(
    total: SiteView,
    grid_limit: Mw,
    median: Mwh,
    offered: Mwh,
) -> Option<Finding> {
    let periods = total.view.periods();
    // A stand-in has had its alert, and so has weather that the history lacks.
    let is_stand_in = |period| {
        total.exclusion(period) == Some(Cause::NoForecast)
            || total.unlearned_ceiling(period).is_some()
    };
    if periods.clone().any(is_stand_in) {
        return None;
    }
    let hours = total.view.calendar().step().0;
    let energy = |share: f64, capacity: f64| (share * capacity).min(grid_limit.0) * hours;
    let capacities = periods
        .clone()
        .filter_map(|period| total.modelled_capacity(period));
    let capacity = capacities.sum::<f64>() / periods.clone().count() as f64;
    let vendor: f64 = (periods.clone())
        .filter_map(|period| {
            Some(total.deliverable_forecast(period)?.clamp(0.0, grid_limit.0) * hours)
        })
        .sum();

    let days = past_days(total, |share| energy(share, capacity));
    let (record, recent) = days.split_at(
        days.len()
            .saturating_sub(RECENT_DAYS)
            .max(days.len().min(FEWEST_DAYS)),
    );
    let is_small = (offered.0 - vendor).abs() < LEAST_GAP_HOURS * capacity;
    if record.len() < FEWEST_DAYS || is_small || !is_far(offered.0, vendor, record) {
        return None;
    }

    let gap = format!(
        "the bids offer {} MWh against the vendor's {}",
        amount(offered.0),
        amount(vendor)
    );
    let bias = ratio(&record[record.len() - BIAS_DAYS..]);
    // The bids may follow a lasting bias part of the way, or a little beyond it.
    let explained = offered
        .0
        .clamp(vendor * bias.min(1.0), vendor * bias.max(1.0));
    if !is_far(offered.0, explained, record) {
        let message = "the bids follow the meter, which has for weeks read well off the vendor's forecast; tell the vendor";
        return Some(Finding::note(message).over(periods));
    }

    let why = if (median.0 - vendor).abs() < (offered - median).0.abs() {
        "the strategy leans that way on the expected imbalance prices; check those".into()
    } else if recent.is_empty() {
        "the model has learned that from the history; check the meter and the forecast".into()
    } else {
        let lately = ratio(recent);
        format!(
            "the model expects it, and lately the meter has read {lately:.2} times the forecast; check both, and any driver"
        )
    };
    let message =
        format!("{gap}, a gap that this vendor has seldom had; they stand, because {why}");
    Some(Finding::alert(AlertCode::BidFarFromForecast, message).over(periods))
}

/// Whether the vendor has seldom missed by as much as lies between two energies, in size or in proportion.
fn is_far(offered: f64, expected: f64, record: &[PastDay]) -> bool {
    let misses = sorted(record.iter().map(|day| (day.actual - day.forecast).abs()));
    let ratios = sorted(record.iter().map(|day| day.actual / day.forecast));
    let usual_ratios = quantile(&ratios, RARE).min(0.7)..=quantile(&ratios, 1.0 - RARE).max(1.4);
    let gap = (offered - expected).abs();
    gap > quantile(&misses, 1.0 - RARE).max(0.15 * expected)
        || !usual_ratios.contains(&(offered / expected)) && gap > quantile(&misses, 0.75)
}

/// Output over forecast.
fn ratio(days: &[PastDay]) -> f64 {
    days.iter().map(|day| day.actual).sum::<f64>()
        / days.iter().map(|day| day.forecast).sum::<f64>()
}

/// Oldest first. `energy` turns a period's share of capacity into MWh.
fn past_days(total: SiteView, energy: impl Fn(f64) -> f64) -> Vec<PastDay> {
    let slots = total.view.calendar().slots() as i64;
    let past: Range<Period> = total.past(RECORD_DAYS);
    let days_back = |period: Period| (past.end - 1 - period) / slots;
    let observations: Vec<_> = total.observations(past.clone()).collect();
    (observations.chunk_by(|a, b| days_back(a.period) == days_back(b.period)))
        .map(|day| PastDay {
            forecast: day
                .iter()
                .map(|observation| energy(observation.forecast))
                .sum(),
            actual: day
                .iter()
                .map(|observation| energy(observation.actual))
                .sum(),
        })
        .filter(|day| day.forecast > 0.0)
        .collect()
}

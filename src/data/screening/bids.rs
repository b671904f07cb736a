//! The last check: whether a day's bids lie further from the vendor's forecast than its past errors
//! can explain.

use std::ops::Range;

use crate::base::calendar::Period;
use crate::base::findings::{AlertCode, Finding};
use crate::base::numeric::{quantile, sorted};
use crate::base::text::amount;
use crate::base::units::{Mw, Mwh};
use crate::data::series::{Cause, SiteView};

/// The vendor's errors are taken from at most this many past days.
const RECORD_DAYS: usize = 365;
const FEWEST_DAYS: usize = 14;
/// The latest days are left out of the baseline, because a fault in them may be what moved the
/// bids.
const RECENT_DAYS: usize = 14;
/// The vendor's bias is measured over this many days at the end of the baseline.
const BIAS_DAYS: usize = 14;
/// A gap is large if the vendor's error has been as large on less than this share of days.
const RARE: f64 = 0.01;
/// A gap of less than an hour at this share of capacity is not worth a look, whatever its
/// proportion.
const LEAST_GAP_HOURS: f64 = 0.1;

/// Output between these multiples of the forecast is ordinary for any vendor.
const LOW_ORDINARY_RATIO: f64 = 0.7;
const HIGH_ORDINARY_RATIO: f64 = 1.4;
/// A gap within this share of the expected energy is ordinary for any vendor.
const ORDINARY_GAP_SHARE: f64 = 0.15;

/// A past day's energy, in MWh at today's capacity.
struct PastDay {
    forecast: f64,
    actual: f64,
}

/// An alert if the bids lie unusually far from the vendor's forecast, or a note if the vendor's
/// lasting bias explains it. `median` is the model's energy for the day, and `offered` that of the
/// bids. Both are within the grid limit.
pub fn far_from_vendor(
    total: SiteView,
    grid_limit: Mw,
    median: Mwh,
    offered: Mwh,
) -> Option<Finding> {
    let periods = total.view.periods();
    // Stand-ins and unprecedented weather already have alerts of their own.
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
    let vendor_energy: f64 = (periods.clone())
        .filter_map(|period| {
            Some(total.deliverable_forecast(period)?.clamp(0.0, grid_limit.0) * hours)
        })
        .sum();

    let days = past_days(total, |share| energy(share, capacity));
    let split = days
        .len()
        .saturating_sub(RECENT_DAYS)
        .max(days.len().min(FEWEST_DAYS));
    let (baseline, recent) = days.split_at(split);
    let is_small = (offered.0 - vendor_energy).abs() < LEAST_GAP_HOURS * capacity;
    if baseline.len() < FEWEST_DAYS || is_small || !is_far(offered.0, vendor_energy, baseline) {
        return None;
    }

    let gap = format!(
        "the bids offer {} MWh against the vendor's {}",
        amount(offered.0),
        amount(vendor_energy)
    );
    let bias = output_over_forecast(&baseline[baseline.len() - BIAS_DAYS..]);
    // The bids may follow a lasting bias part of the way, or a little beyond it.
    let explained = offered
        .0
        .clamp(vendor_energy * bias.min(1.0), vendor_energy * bias.max(1.0));
    if !is_far(offered.0, explained, baseline) {
        let message = "the bids follow the meter, which has for weeks read well off the vendor's forecast; tell the vendor";
        return Some(Finding::note(message).over(periods));
    }

    let why = likely_cause(offered, median, vendor_energy, recent);
    let message =
        format!("{gap}, a gap that this vendor has seldom had; they stand, because {why}");
    Some(Finding::alert(AlertCode::BidFarFromForecast, message).over(periods))
}

/// Blames the strategy or the model, whichever moved the bids further from the vendor.
fn likely_cause(offered: Mwh, median: Mwh, vendor_energy: f64, recent: &[PastDay]) -> String {
    if (median.0 - vendor_energy).abs() < (offered - median).0.abs() {
        "the strategy leans that way on the expected imbalance prices; check those".into()
    } else if recent.is_empty() {
        "the model has learned that from the history; check the meter and the forecast".into()
    } else {
        let lately = output_over_forecast(recent);
        format!(
            "the model expects it, and lately the meter has read {lately:.2} times the forecast; check both, and any driver"
        )
    }
}

/// Whether the gap between two energies exceeds nearly all the vendor's daily errors, in MWh or as
/// a ratio.
fn is_far(offered: f64, expected: f64, baseline: &[PastDay]) -> bool {
    let errors = sorted(baseline.iter().map(|day| (day.actual - day.forecast).abs()));
    let ratios = sorted(baseline.iter().map(|day| day.actual / day.forecast));
    let lowest_ratio = quantile(&ratios, RARE).min(LOW_ORDINARY_RATIO);
    let highest_ratio = quantile(&ratios, 1.0 - RARE).max(HIGH_ORDINARY_RATIO);

    let gap = (offered - expected).abs();
    let is_rare_size = gap > quantile(&errors, 1.0 - RARE).max(ORDINARY_GAP_SHARE * expected);
    let is_rare_ratio = !(lowest_ratio..=highest_ratio).contains(&(offered / expected));
    is_rare_size || (is_rare_ratio && gap > quantile(&errors, 0.75))
}

fn output_over_forecast(days: &[PastDay]) -> f64 {
    days.iter().map(|day| day.actual).sum::<f64>()
        / days.iter().map(|day| day.forecast).sum::<f64>()
}

/// The measured days, oldest first. `energy` turns a period's share of capacity into MWh.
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

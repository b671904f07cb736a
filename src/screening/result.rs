//! The last check: a day's bids against the vendor's forecast, by how far off that has ever been.

use crate::findings::Finding;
use crate::numeric::{quantile, sorted};
use crate::series::{Cause, Observation, SiteView};
use crate::text::amount;
use crate::units::Mwh;

const RECORD_DAYS: usize = 365;
const FEWEST_DAYS: usize = 14;
/// The record leaves out its latest days, in which the cause may lie.
const RECENT_DAYS: usize = 14;
/// A gap is far if the vendor has missed by as much on fewer than this share of days.
const RARE: f64 = 0.01;

/// A past day's sums, in shares of capacity.
struct PastDay {
    forecast: f64,
    actual: f64,
}

/// `median` is the model's energy for the day, and `offered` that of the bids.
pub fn far_from_vendor(total: SiteView, median: Mwh, offered: Mwh) -> Option<Finding> {
    let (periods, hours) = (total.view.periods(), total.view.calendar().step().0);
    // A stand-in has had its alert, and is not the vendor's.
    if periods.clone().any(|period| total.exclusion(period) == Some(Cause::NoForecast)) {
        return None;
    }
    let capacity =
        periods.clone().filter_map(|period| total.capacity().get(period)).sum::<f64>() / periods.clone().count() as f64;
    let vendor: f64 = (periods.clone())
        .filter_map(|period| Some(total.forecast_share(period)? * total.capacity().get(period)? * hours))
        .sum();

    let days = past_days(total);
    let (record, recent) = days.split_at(days.len().saturating_sub(RECENT_DAYS).max(days.len().min(FEWEST_DAYS)));
    if record.len() < FEWEST_DAYS {
        return None;
    }
    let misses = sorted(record.iter().map(|day| (day.actual - day.forecast).abs() * capacity * hours));
    let ratios = sorted(record.iter().map(|day| day.actual / day.forecast));
    let (gap, ratio) = ((offered.0 - vendor).abs(), offered.0 / vendor);
    let is_odd_ratio = !(quantile(&ratios, RARE).min(0.7)..=quantile(&ratios, 1.0 - RARE).max(1.4)).contains(&ratio);
    let is_far =
        gap > quantile(&misses, 1.0 - RARE).max(0.15 * vendor) || is_odd_ratio && gap > quantile(&misses, 0.75);
    if !is_far {
        return None;
    }

    let why = if (median.0 - vendor).abs() < (offered - median).0.abs() {
        "the strategy leans that way on the expected imbalance prices; check those".into()
    } else if recent.is_empty() {
        "the model has learned that from the history; check the meter and the forecast".into()
    } else {
        let lately =
            recent.iter().map(|day| day.actual).sum::<f64>() / recent.iter().map(|day| day.forecast).sum::<f64>();
        format!(
            "the model expects it, and lately the meter has read {lately:.2} times the forecast; check both, and any driver"
        )
    };
    let message = format!(
        "the bids offer {} MWh against the vendor's {}, a gap that this vendor has seldom had; they stand, because {why}",
        amount(offered.0),
        amount(vendor)
    );
    Some(Finding::alert("bid-far-from-forecast", message).over(periods))
}

fn past_days(total: SiteView) -> Vec<PastDay> {
    let (slots, past) = (total.view.calendar().slots() as i64, total.past(RECORD_DAYS));
    let seen: Vec<Observation> = total.observations(past.clone()).collect();
    (seen.chunk_by(|a, b| (past.end - 1 - a.period) / slots == (past.end - 1 - b.period) / slots))
        .map(|day| PastDay {
            forecast: day.iter().map(|seen| seen.forecast).sum(),
            actual: day.iter().map(|seen| seen.actual).sum(),
        })
        .filter(|day| day.forecast > 0.0)
        .collect()
}

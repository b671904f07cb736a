//! Tells solar from wind by whether a forecast has nights.

use crate::base::calendar::{Calendar, Period};
use crate::base::choices::Technology;
use crate::base::numeric::{quantile, sorted};
use crate::data::series::Series;

/// The verdict rests on this many days at the start of the forecast.
const OPENING_DAYS: usize = 14;
/// A solar plant is dark for at least this share of the day.
const NIGHT_SHARE_OF_DAY: f64 = 0.15;
/// Output below this share of the peak counts as dark.
const DARK_SHARE_OF_PEAK: f64 = 0.005;

/// A site is solar if the first two weeks of its forecast are about zero at the same hours of every
/// day, and wind otherwise.
///
/// The verdict is revised day by day. The second value lists those that were overturned, each with
/// the first period of the day that overturned it, so that a view can avoid hindsight.
pub fn infer_technology(
    forecast: &Series,
    calendar: &Calendar,
) -> (Technology, Vec<(Period, Technology)>) {
    let opening: Vec<(Period, f64)> = forecast
        .whole()
        .present()
        .take(OPENING_DAYS * calendar.slots())
        .collect();
    let mut peak_by_slot = vec![0.0_f64; calendar.slots()];
    let mut verdict = None;
    let mut overturned = Vec::new();
    for day in opening.chunk_by(|left, right| calendar.date(left.0) == calendar.date(right.0)) {
        for &(period, value) in day {
            let peak = &mut peak_by_slot[calendar.sun_slot(period)];
            *peak = peak.max(value);
        }
        let (first, _) = day[0];
        let (last, _) = day[day.len() - 1];
        let reaches_midnight = last + 1 == calendar.day(calendar.date(first)).end;
        // On a first day that starts late, the hours before the site joined are not night.
        let ascending = if verdict.is_none() && reaches_midnight {
            sorted(day.iter().map(|&(_, value)| value.max(0.0)))
        } else {
            sorted(peak_by_slot.iter().copied())
        };

        let technology = technology_of_profile(&ascending);
        if let Some(previous) = verdict.filter(|&previous| previous != technology) {
            overturned.push((first, previous));
        }
        verdict = Some(technology);
    }
    (verdict.unwrap_or(Technology::Wind), overturned)
}

/// `ascending` has a day's output in each of its periods, sorted.
fn technology_of_profile(ascending: &[f64]) -> Technology {
    let peak = quantile(ascending, 1.0);
    if quantile(ascending, NIGHT_SHARE_OF_DAY) < DARK_SHARE_OF_PEAK * peak {
        Technology::Solar
    } else {
        Technology::Wind
    }
}

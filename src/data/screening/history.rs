//! Reviews the whole history for faults that were there from the start, which the day-by-day checks
//! cannot see, and summarises what screening excluded.

use std::collections::BTreeMap;
use std::f64::consts::TAU;
use std::ops::Range;

use crate::base::calendar::{Calendar, Period};
use crate::base::choices::Technology;
use crate::base::findings::{AlertCode, Finding};
use crate::base::numeric::quantile_of_unsorted;
use crate::base::text::counted;
use crate::data::series::{Cause, SiteView, View, column};

/// In no currency does a MWh usually cost less than this.
const LEAST_USUAL_PRICE: f64 = 0.5;
/// A time shift is worth a note if it cuts the error variance by this share.
const SHIFT_GAIN_FOR_NOTE: f64 = 0.05;
const SHIFT_GAIN_FOR_ALERT: f64 = 0.3;
/// Output between these multiples of the forecast is an ordinary bias.
const ORDINARY_RATIOS: Range<f64> = 0.6..1.7;
/// A unit or a scale is judged only on at least this many days.
const FEWEST_DAYS: usize = 7;
/// A time shift is judged only on at least this many days.
const FEWEST_SHIFT_DAYS: f64 = 3.0;
/// A meter is a running total if it has risen this often, and this many times for each fall.
const COUNTER_RISES: usize = 100;
const COUNTER_RISES_PER_FALL: usize = 5;
/// At night, a reading of up to this share of the highest one is the meter's noise.
const NIGHT_NOISE_SHARE: f64 = 0.02;
/// The cosine of the sun's hour angle is below this within about three hours of midnight.
const NIGHT_COSINE: f64 = -0.7;
/// A value is over capacity once it exceeds this multiple of it by `ROUNDING_MW`.
const CAPACITY_TOLERANCE: f64 = 1.02;
const ROUNDING_MW: f64 = 1e-3;
/// Measurements and forecast that lie this factor apart are in different units.
const UNIT_FACTOR: f64 = 3.0;
/// The factor between a half hour's energy and its power, give or take an ordinary bias.
const HALF_HOUR_FACTORS: Range<f64> = 1.85..2.15;

/// The findings on every site's history and on the prices.
pub fn review(view: &View) -> Vec<Finding> {
    let checks = [
        check_running_total,
        check_night_output,
        check_over_capacity,
        check_time_shift,
        check_scale,
    ];
    let mut findings = Vec::new();
    for site in view.plants() {
        let of_site = checks
            .iter()
            .filter_map(|check| check(site))
            .chain(exclusion_notes(site));
        findings.extend(of_site.map(|finding| site.attribute(finding)));
    }
    findings.extend(review_prices(view));
    findings
}

pub fn review_prices(view: &View) -> Vec<Finding> {
    column::prices()
        .flat_map(|name| [refused_prices(view, name), prices_per_kwh(view, name)])
        .flatten()
        .collect()
}

/// Why periods were excluded, as a clause for a note.
pub fn describe(cause: Cause) -> &'static str {
    match cause {
        Cause::Dead => "the meter read about 0 under a forecast well above it",
        Cause::Stuck => "the meter was stuck",
        Cause::Reversed => "the meter read below 0",
        Cause::WrongUnit => "the meter read far above capacity",
        Cause::Shifted => "the meter was shifted in time",
        Cause::OwnStop => "the plant stopped below its limit price",
        Cause::NoForecast => "the forecast was missing or implausible",
    }
}

/// Says how many periods there are and when the first is; nothing if there are none.
fn count_and_first(periods: &[Period], calendar: &Calendar) -> Option<String> {
    Some(format!(
        "{}, first at {}",
        counted(periods.len(), "period"),
        calendar.label(*periods.first()?)
    ))
}

/// One note for each cause for which readings were excluded.
fn exclusion_notes(site: SiteView) -> Vec<Finding> {
    let mut by_cause: BTreeMap<Cause, Vec<Period>> = BTreeMap::new();
    for (period, _) in site.actual().present() {
        if let Some(cause) = site.exclusion(period) {
            by_cause.entry(cause).or_default().push(period);
        }
    }
    let notes = by_cause.into_iter().filter_map(|(cause, periods)| {
        Some(format!(
            "{} in {}; they stay out of training",
            describe(cause),
            count_and_first(&periods, site.view.calendar())?
        ))
    });
    notes.map(Finding::note).collect()
}

/// The readings that screening has not already explained.
fn readings(site: SiteView) -> impl Iterator<Item = (Period, f64)> {
    site.actual()
        .present()
        .filter(move |&(period, _)| site.exclusion(period).is_none())
}

/// Detects a cumulative counter. Output falls about as often as it rises, but a counter falls only
/// when it is reset.
fn check_running_total(site: SiteView) -> Option<Finding> {
    let values: Vec<f64> = site.actual().present().map(|(_, value)| value).collect();
    let rises = values.windows(2).filter(|pair| pair[1] > pair[0]).count();
    let falls = values.windows(2).filter(|pair| pair[1] < pair[0]).count();
    let message = "the measurements hardly ever fall, like a running total, and are used as they are; give each period's own output";
    (rises >= COUNTER_RISES && rises > COUNTER_RISES_PER_FALL * falls)
        .then(|| Finding::alert(AlertCode::MeterRunningTotal, message))
}

fn refused_prices(view: &View, name: &str) -> Option<Finding> {
    let refused = view.refused(name);
    let periods: Vec<Period> = refused.present().map(|(period, _)| period).collect();
    let are_placeholders = refused
        .present()
        .all(|(_, price)| column::PLACEHOLDERS.contains(&price));
    let seen = if are_placeholders {
        "is -9999 or the like"
    } else {
        "cannot be right"
    };
    Some(Finding::note(format!(
        "{name} {seen} in {}; they count as missing",
        count_and_first(&periods, view.calendar())?
    )))
}

/// A unit that has been wrong from the start, which no test against the column's own record can
/// see.
fn prices_per_kwh(view: &View, name: &str) -> Option<Finding> {
    let mut sizes: Vec<f64> = view
        .column(name)
        .present()
        .map(|(_, price)| price.abs())
        .collect();
    let p90 = quantile_of_unsorted(&mut sizes, 0.9);
    let message = format!(
        "{name} is nearly always below {LEAST_USUAL_PRICE}, as if per kWh or left at 0, and is taken as per MWh; name its \
         unit in its header, or correct it"
    );
    (sizes.len() >= FEWEST_DAYS * view.calendar().slots() && p90 < LEAST_USUAL_PRICE)
        .then(|| Finding::alert(AlertCode::PriceUnit, message))
}

/// Detects solar output at night: the six hours opposite the daily peak of the forecast, or else of
/// the measurements.
fn check_night_output(site: SiteView) -> Option<Finding> {
    if site.technology() != Technology::Solar {
        return None;
    }
    let calendar = site.view.calendar();
    let guide = if site.forecast().span().is_some() {
        site.forecast()
    } else {
        site.actual()
    };
    // The circular mean of the time of day, weighted by output, is solar noon.
    let mut sines = 0.0;
    let mut cosines = 0.0;
    for (period, value) in guide.present() {
        let (sine, cosine) = sun_angle(calendar, period).sin_cos();
        sines += value * sine;
        cosines += value * cosine;
    }
    let noon = sines.atan2(cosines);

    let peak = readings(site).map(|(_, value)| value).fold(0.0, f64::max);
    let floor = NIGHT_NOISE_SHARE * peak;
    let lit = readings(site).filter(|&(period, value)| {
        value > floor && (sun_angle(calendar, period) - noon).cos() < NIGHT_COSINE
    });
    let periods: Vec<Period> = lit.map(|(period, _)| period).collect();
    let found = count_and_first(&periods, calendar)?;
    Some(Finding::note(format!("solar output at night in {found}")))
}

fn sun_angle(calendar: &Calendar, period: Period) -> f64 {
    TAU * calendar.sun_slot(period) as f64 / calendar.slots() as f64
}

/// Detects values above the installed capacity. The available capacity is no limit here, since a
/// forecast need not know of a declared outage.
fn check_over_capacity(site: SiteView) -> Option<Finding> {
    let mut periods: Vec<Period> = (site.actual().present().chain(site.forecast().present()))
        .filter(|&(period, value)| {
            site.installed(period)
                .is_some_and(|capacity| value > CAPACITY_TOLERANCE * capacity + ROUNDING_MW)
        })
        .map(|(period, _)| period)
        .collect();
    periods.sort_unstable();
    periods.dedup();
    let found = count_and_first(&periods, site.view.calendar())?;
    Some(Finding::note(format!(
        "values over capacity in {found}; forecasts and bids stop at capacity"
    )))
}

/// The variance of the forecast error if the forecast is delayed by `shift` periods.
fn error_variance(site: SiteView, readings: &[(Period, f64)], shift: i64) -> Option<f64> {
    let forecast = site.forecast();
    let mut count = 0.0;
    let mut sum = 0.0;
    let mut squares = 0.0;
    for error in readings
        .iter()
        .filter_map(|(period, value)| Some(value - forecast.get(period - shift)?))
    {
        count += 1.0;
        sum += error;
        squares += error * error;
    }
    (count >= FEWEST_SHIFT_DAYS * site.view.calendar().slots() as f64)
        .then(|| squares / count - (sum / count).powi(2))
}

/// Detects a constant time shift, from a wrong time zone or from end labels that are read as
/// starts.
fn check_time_shift(site: SiteView) -> Option<Finding> {
    let calendar = site.view.calendar();
    let readings: Vec<_> = readings(site).collect();
    let hour = calendar.per_hour() as i64;
    let shifts = [1, hour, 2 * hour, 3 * hour]
        .into_iter()
        .flat_map(|shift| [shift, -shift]);
    let (shift, least_variance) = shifts
        .filter_map(|shift| Some((shift, error_variance(site, &readings, shift)?)))
        .min_by(|a, b| a.1.total_cmp(&b.1))?;

    let minutes = shift.abs() * calendar.step_minutes() as i64;
    let way = if shift > 0 { "later" } else { "earlier" };
    let message = format!(
        "the forecast fits better shifted {minutes} minutes {way}, and is used as it is; \
         check each file's zone, and whether it labels starts or ends"
    );
    match 1.0 - least_variance / error_variance(site, &readings, 0)? {
        gain if gain > SHIFT_GAIN_FOR_ALERT => {
            Some(Finding::alert(AlertCode::HistoryShifted, message))
        }
        gain => (gain > SHIFT_GAIN_FOR_NOTE).then(|| Finding::note(message)),
    }
}

/// Detects measurements that are a constant multiple of the forecast.
fn check_scale(site: SiteView) -> Option<Finding> {
    let mut count = 0;
    let mut forecast = 0.0;
    let mut actual = 0.0;
    for (period, value) in readings(site).filter(|&(period, _)| !site.is_curtailed(period)) {
        if let Some(power) = site.forecast().get(period) {
            count += 1;
            actual += value;
            forecast += power.min(site.capacity().get(period).unwrap_or(power));
        }
    }
    let ratio = actual / forecast;
    if count < FEWEST_DAYS * site.view.calendar().slots()
        || !ratio.is_finite()
        || ORDINARY_RATIOS.contains(&ratio)
    {
        return None;
    }
    let message = format!(
        "the measurements are {ratio:.2} times the forecast, and the bids follow them; \
         check whether one is energy per period, not power"
    );
    // A vendor can be steadily off by half, and the models learn that. Energy that is mistaken for
    // power is off by the number of periods in an hour.
    let factor = ratio.max(1.0 / ratio);
    let is_half_hourly = site.view.calendar().per_hour() == 2 || ratio < 1.0;
    let is_unit = ratio <= 0.0
        || factor >= UNIT_FACTOR
        || is_half_hourly && HALF_HOUR_FACTORS.contains(&factor);
    Some(Finding::alert(AlertCode::HistoryScaled, message).alert_only_if(is_unit))
}

//! Finds the sites whose output has stayed well below their forecast for weeks.
//!
//! Output is held against the point forecast that each bid was given. The bid's own quantiles would
//! hide a lasting fall, because the model learns it.

use std::collections::BTreeMap;

use jiff::civil::Date;

use super::trading_day::TradingDay;
use crate::app::record::RecordedSite;
use crate::base::calendar::{Period, days, shift};
use crate::base::findings::{AlertCode, Finding};
use crate::base::units::{Mw, Price};
use crate::data::series::{Panel, Site, column};
use crate::forecast::scoring::ratio_interval;
use crate::market::SiteId;

/// Output is judged over windows of this many days.
const WINDOW_DAYS: i64 = 28;
/// A window needs this many days with a reading and a forecast.
const FEWEST_DAYS: usize = 21;
/// A site's usual ratio of output to forecast comes from at most this many days before the window.
const BASELINE_DAYS: i64 = 365;
/// Output has fallen if it is below this share of what is usual, and noise cannot explain that.
const FALLEN: f64 = 0.85;

/// A day's sums of a site's readings and point forecasts, in MW.
#[derive(Clone, Copy)]
struct DayOutput {
    day: Date,
    metered: f64,
    forecast: f64,
}

/// A window in which output was low.
struct Fall {
    first: Date,
    last: Date,
    /// Output over forecast.
    ratio: f64,
    usual_ratio: f64,
}

/// The first day whose bid is needed to judge the output up to `last`, whose readings may not have come.
pub fn first_judged_day(panel: &Panel, last: Date) -> Date {
    let has_reading = |&day: &Date| {
        let mut periods = panel.calendar.day(day);
        periods.any(|period| {
            panel
                .sites
                .iter()
                .any(|site| site.actual.get(period).is_some())
        })
    };
    let last_metered = days(shift(last, 1 - WINDOW_DAYS), last)
        .rev()
        .find(has_reading);
    shift(last_metered.unwrap_or(last), 1 - WINDOW_DAYS)
}

/// An alert for each site whose output fell. A site's last window ends on its last day with readings, even
/// if it starts before `first`. Earlier ones end a week apart, and start no earlier than `first`.
pub fn fallen_output(traded: &[TradingDay], panel: &Panel, first: Date) -> Vec<Finding> {
    let mut outputs: BTreeMap<&str, Vec<DayOutput>> = BTreeMap::new();
    let mut latest_terms: BTreeMap<&str, &RecordedSite> = BTreeMap::new();
    for day in traded {
        for (id, site) in day.sites().zip(&day.bid.sites) {
            outputs
                .entry(&site.name)
                .or_default()
                .extend(day_output(day, id));
            latest_terms.insert(&site.name, site);
        }
    }

    let mut alerts = Vec::new();
    for site in &panel.sites {
        let Some(outputs) = outputs.get(site.name.as_str()) else {
            continue;
        };
        let usual_before = |day| usual_ratio(panel, site, latest_terms[site.name.as_str()], day);
        let Some(latest) = outputs.last() else {
            continue;
        };
        let falls =
            window_ends(first, latest.day).filter_map(|end| fall(outputs, end, usual_before));
        let deepest = falls.min_by(|a, b| a.share_of_usual().total_cmp(&b.share_of_usual()));
        alerts.extend(deepest.map(|fall| fall.alert(panel, site)));
    }
    alerts
}

fn window_ends(first: Date, last: Date) -> impl Iterator<Item = Date> {
    let weekly = days(shift(first, WINDOW_DAYS - 1), last).rev().step_by(7);
    std::iter::once(last).chain(weekly.skip(1))
}

/// Missing if the site had no forecast to be held against.
fn day_output(day: &TradingDay, site: SiteId) -> Option<DayOutput> {
    let mut sums = DayOutput {
        day: day.day,
        metered: 0.0,
        forecast: 0.0,
    };
    for forecast in &day.bid.sites[site.0].forecasts {
        let period = day.periods_of(forecast).start;
        let price = day.clearing_price(period);
        // An outage may have been declared only after the bid.
        let available = day
            .data(site)?
            .capacity
            .get(period)
            .unwrap_or(f64::INFINITY);
        if !may_stop_unasked(price)
            && let Some((output, point)) = day.free_output(site, forecast).zip(forecast.point)
        {
            sums.metered += output.0;
            sums.forecast += point.0.min(available);
        }
    }
    (sums.forecast > 0.0).then_some(sums)
}

/// At a negative price many plants stop by themselves, whatever was bid for them.
fn may_stop_unasked(price: Option<Price>) -> bool {
    price.is_some_and(|price| price < Price::ZERO)
}

/// Missing unless output fell in the window that ends on `last`. `usual_before` gives the site's usual
/// ratio before a day.
fn fall(outputs: &[DayOutput], last: Date, usual_before: impl Fn(Date) -> f64) -> Option<Fall> {
    let first = shift(last, 1 - WINDOW_DAYS);
    let window = outputs
        .iter()
        .filter(|output| (first..=last).contains(&output.day));
    let (metered, forecast): (Vec<f64>, Vec<f64>) = window
        .map(|output| (output.metered, output.forecast))
        .unzip();
    if metered.len() < FEWEST_DAYS {
        return None;
    }
    let [_, highest] = ratio_interval(&metered, &forecast)?;
    let fall = Fall {
        first,
        last,
        ratio: metered.iter().sum::<f64>() / forecast.iter().sum::<f64>(),
        usual_ratio: usual_before(first),
    };
    (fall.share_of_usual() < FALLEN && highest < fall.usual_ratio).then_some(fall)
}

/// Output over the vendor's forecast in the data before a day, so that a vendor who is always too high
/// raises no alert. It is one if the data has too little of that.
fn usual_ratio(panel: &Panel, site: &Site, recorded: &RecordedSite, before: Date) -> f64 {
    let prices = panel.column(column::DAY_AHEAD);
    let free_pair = |period: Period| {
        let forecast = site.deliverable_forecast(period)?;
        let price = prices.get(period).map(Price);
        let is_held_back = site.was_held_back(period)
            || may_stop_unasked(price)
            || price.is_some_and(|price| recorded.terms.running(price) < 1.0)
            || recorded
                .grid_limit
                .is_some_and(|limit| Mw(forecast) > limit);
        Some((site.actual.get(period)?, forecast)).filter(|_| !is_held_back)
    };
    let calendar = &panel.calendar;
    let periods = calendar.day(shift(before, -BASELINE_DAYS)).start..calendar.day(before).start;
    let (metered, forecast): (Vec<f64>, Vec<f64>) = periods.filter_map(free_pair).unzip();
    let ratio = metered.iter().sum::<f64>() / forecast.iter().sum::<f64>();
    let has_enough = metered.len() >= FEWEST_DAYS * calendar.slots();
    if has_enough && site.made.is_none() && ratio.is_finite() && ratio > 0.0 {
        ratio
    } else {
        1.0
    }
}

impl Fall {
    fn share_of_usual(&self) -> f64 {
        self.ratio / self.usual_ratio
    }

    fn alert(&self, panel: &Panel, site: &Site) -> Finding {
        let message = format!(
            "from {} to {} the meter read {:.0}% of the forecast, where {:.0}% is usual; stops and negative \
             prices are left out. Check the plant and its meter; if part of it is out, give available_mw",
            self.first,
            self.last,
            100.0 * self.ratio,
            100.0 * self.usual_ratio
        );
        let calendar = &panel.calendar;
        let periods = calendar.day(self.first).start..calendar.day(self.last).end;
        Finding {
            site: (panel.sites.len() > 1).then(|| site.name.clone()),
            ..Finding::alert(AlertCode::OutputFallen, message).over(periods)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{day, noise};

    /// Four weeks whose daily output is `level` times the forecast, give or take `spread`.
    fn has_fallen(stream: u64, level: f64, spread: f64, usual: f64) -> bool {
        let output = |index: usize| DayOutput {
            day: day(index as i64),
            metered: 100.0 * level * (1.0 + spread * noise(stream, index)),
            forecast: 100.0,
        };
        let outputs: Vec<DayOutput> = (0..28).map(output).collect();
        fall(&outputs, day(27), |_| usual).is_some()
    }

    #[test]
    fn a_fall_is_told_from_noise_and_from_a_vendor_who_is_always_high() {
        let alerts = |level, spread, usual| {
            (0..200)
                .filter(|&stream| has_fallen(stream, level, spread, usual))
                .count()
        };
        assert!(alerts(0.72, 0.15, 1.0) >= 198);
        assert_eq!(alerts(1.0, 0.15, 1.0), 0);
        assert!(alerts(1.0, 0.6, 1.0) <= 10);
        assert_eq!(alerts(0.72, 0.15, 0.72), 0);
    }
}

//! The user's own forecast of the day-ahead price, day by day.

use std::collections::BTreeMap;

use jiff::civil::Date;

use crate::base::calendar::{Period, days, shift};
use crate::base::findings::{AlertCode, Finding};
use crate::base::numeric::{interpolate, mean, normal_score};
use crate::base::text::counted;
use crate::base::units::Price;
use crate::data::series::{KnownGiven, View, column};
use crate::forecast::production::crossed_alert;

/// With errors from fewer days than this, the bands are those of the baseline model.
const FEWEST_ERROR_DAYS: usize = 14;
/// The forecast's size is compared with the prices of so many days.
const RECENT_DAYS: i64 = 28;
/// Over days that have both, a forecast that is this many times off the prices has the wrong unit.
const WRONG_UNIT_RATIO: f64 = 5.0;
/// The same for a single day's forecast against earlier prices, which may really differ a lot.
const WRONG_UNIT_RATIO_OF_A_DAY: f64 = 50.0;

/// The days for which the user's forecast was whole at gate closure.
#[derive(Default)]
pub struct GivenPrices {
    points: BTreeMap<Date, Vec<f64>>,
}

impl GivenPrices {
    /// For the days from `first` to that of `last`.
    pub fn new(first: Date, last: &View) -> Self {
        if last.given_prices().is_none() {
            return Self::default();
        }
        let of_day = |day| {
            let view = last.earlier(day);
            let given = view.given_prices()?;
            let points = view.periods().map(|period| given.point().get(period));
            Some((day, points.collect::<Option<_>>()?))
        };
        Self {
            points: days(first, last.day()).filter_map(of_day).collect(),
        }
    }

    /// The point forecast of each period of a day.
    pub fn get(&self, day: Date) -> Option<&[f64]> {
        self.points.get(&day).map(Vec::as_slice)
    }

    /// The forecast's own errors on each of the past `days`, whose prices the view knows. A day
    /// without a forecast borrows those of another. `None` if there are too few.
    pub fn errors(&self, view: &View, days: &[Date]) -> Option<Vec<Vec<Price>>> {
        self.get(view.day())?;
        let prices = view.column(column::DAY_AHEAD);
        let of_day = |&day: &Date| -> Option<Vec<Price>> {
            let periods = view.calendar().day(day).zip(self.get(day)?);
            let errors = periods.map(|(period, point)| Some(Price(prices.get(period)? - point)));
            errors.collect()
        };
        let by_day: Vec<Option<Vec<Price>>> = days.iter().map(of_day).collect();
        let known: Vec<Vec<Price>> = by_day.iter().flatten().cloned().collect();
        if known.len() < FEWEST_ERROR_DAYS {
            return None;
        }
        let mut substitutes = known.iter().cycle();
        let filled = by_day.into_iter();
        filled
            .map(|errors| errors.or_else(|| substitutes.next().cloned()))
            .collect()
    }

    /// Replaces the past days' `errors` by the view's given quantiles less their median. In each
    /// period every day keeps its rank, so the scenarios keep the shapes of real days. Returns
    /// whether there were quantiles.
    pub fn impose_quantiles(&self, view: &View, errors: &mut [Vec<Price>]) -> bool {
        let given = view
            .given_prices()
            .filter(|given| !given.scores().is_empty());
        let Some((given, points)) = given.zip(self.get(view.day())) else {
            return false;
        };
        for of_day in errors.iter_mut() {
            let last = of_day.last().copied().unwrap_or(Price::ZERO);
            of_day.resize(points.len(), last);
        }
        let count = errors.len();
        let level = |rank: usize| (rank as f64 + 0.5) / count as f64;
        let scores: Vec<f64> = (0..count).map(level).map(normal_score).collect();
        for (offset, period) in view.periods().enumerate() {
            let Some(quantiles) = given.quantiles(period) else {
                continue;
            };
            let mut ranking: Vec<usize> = (0..count).collect();
            ranking.sort_by(|&a, &b| errors[a][offset].0.total_cmp(&errors[b][offset].0));
            for (day, &score) in ranking.into_iter().zip(&scores) {
                let price = interpolate(given.scores(), &quantiles, score);
                errors[day][offset] = Price(price - points[offset]);
            }
        }
        true
    }

    /// What is wrong with the forecast for the view's day, and what stands in.
    pub fn findings(&self, view: &View) -> Vec<Finding> {
        let Some(given) = view.given_prices() else {
            return Vec::new();
        };
        if self.get(view.day()).is_none() {
            return hole_alert(view, given).into_iter().collect();
        }
        let earlier_days = self.points.range(..view.day()).count();
        let lacks_bands = given.scores().is_empty() && earlier_days < FEWEST_ERROR_DAYS;
        let note = format!(
            "the price forecast has fewer than {FEWEST_ERROR_DAYS} earlier days, so its bands come \
             from the errors of jacobid's own price model"
        );
        let findings = [
            crossed_alert(view, given, "price quantiles"),
            unit_alert(view, given),
            lacks_bands.then(|| Finding::note(note)),
        ];
        findings.into_iter().flatten().collect()
    }
}

fn hole_alert(view: &View, given: KnownGiven) -> Option<Finding> {
    let is_hole = |&period: &Period| given.point().get(period).is_none();
    let holes: Vec<Period> = view.periods().filter(is_hole).collect();
    let message = format!(
        "the price forecast is missing, late or impossible in {}, first at {}; jacobid's own \
         price model stands in for the whole day",
        counted(holes.len(), "period"),
        view.calendar().label(*holes.first()?)
    );
    Some(Finding::alert(AlertCode::PriceForecastMissing, message))
}

/// Catches a forecast in cents or per kWh. Its recent days are compared with the prices that came,
/// and the day itself with the recent prices.
fn unit_alert(view: &View, given: KnownGiven) -> Option<Finding> {
    let prices = view.column(column::DAY_AHEAD);
    let recent = view.calendar().day(shift(view.day(), -RECENT_DAYS)).start..view.periods().start;
    let pair = |period| given.point().get(period).zip(prices.get(period));
    let pairs: Vec<(f64, f64)> = recent.clone().filter_map(pair).collect();
    let forecast_size = mean(pairs.iter().map(|(forecast, _)| forecast.abs()));
    let past_ratio = forecast_size / mean(pairs.iter().map(|(_, price)| price.abs()));

    let today = view
        .periods()
        .filter_map(|period| given.point().get(period));
    let recent_size = mean(recent.filter_map(|period| prices.get(period)).map(f64::abs));
    let day_ratio = mean(today.map(f64::abs)) / recent_size;

    let is_off = |ratio: f64, limit: f64| ratio > limit || ratio < 1.0 / limit;
    let has_week = pairs.len() >= 7 * view.calendar().slots();
    let ratio = if has_week && is_off(past_ratio, WRONG_UNIT_RATIO) {
        past_ratio
    } else if is_off(day_ratio, WRONG_UNIT_RATIO_OF_A_DAY) {
        day_ratio
    } else {
        return None;
    };
    let message = format!(
        "the price forecast is {ratio:.3} times the size of recent prices, and is used as it is; \
         give it per MWh, or name its unit in its header"
    );
    Some(Finding::alert(AlertCode::PriceForecastUnit, message))
}

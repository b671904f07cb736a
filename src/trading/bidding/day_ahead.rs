//! The forecast of the day-ahead price that scenarios are drawn around.

use std::borrow::Cow;
use std::ops::Range;

use jiff::civil::Date;

use super::given_prices::GivenPrices;
use super::spreads::PAST_DAYS;
use crate::base::calendar::{Period, days, shift};
use crate::base::error::Result;
use crate::base::numeric::{fill_gaps, mean};
use crate::data::series::{View, column};
use crate::forecast::prices::{Forecasts, Spec, Target, Task};

/// A battery's reading is carried forward by its plans of at most so many days, which need their prices.
pub const LONGEST_CHAIN_DAYS: i64 = 7;
/// Where the model has no forecast, the mean of so many earlier days stands in.
const FALLBACK_DAYS: i64 = 7;

/// The price model whose errors over the past year make the scenarios. It is quick enough for that.
const BASELINE_MODEL: &str = "arx";

/// Walk-forward forecasts for each period, by price models that are given the portfolio's own
/// forecast and the drivers.
pub struct DayAheadModel {
    baseline: Forecasts<Vec<f64>>,
    /// A better model, for the run's own days only. A battery needs one, as it lives on the shape of prices.
    preferred: Option<Forecasts<Vec<f64>>>,
    /// The user's own forecast, which outranks both on the days that it has.
    pub given: GivenPrices,
}

impl DayAheadModel {
    /// For bids from `first` to the day of `last`. `preferred` names the model to centre them on.
    pub fn new(preferred: Option<&str>, task: &Task, first: Date, last: &View) -> Result<Self> {
        let task = Task {
            target: Target::Column(column::DAY_AHEAD.into()),
            // A battery that stands alone has no plant, whose forecast could stand for the weather.
            knows_output: last.load_factor().span().is_some(),
            ..task.clone()
        };
        let walk = |model: &str, first| {
            Ok(Spec::parse(model)?
                .walk(&task, first, last)
                .by_period(&task, last))
        };
        let given = GivenPrices::new(shift(first, -PAST_DAYS), last);
        let is_all_given = days(first, last.day()).all(|day| given.get(day).is_some());
        Ok(Self {
            given,
            baseline: walk(BASELINE_MODEL, shift(first, -PAST_DAYS))?,
            preferred: preferred
                .filter(|_| !is_all_given)
                .map(|model| walk(model, shift(first, -LONGEST_CHAIN_DAYS)))
                .transpose()?,
        })
    }

    pub fn has_forecast(&self, day: Date) -> bool {
        self.has_preferred_forecast(day) || self.baseline.get(day).is_ok()
    }

    pub fn has_preferred_forecast(&self, day: Date) -> bool {
        self.preferred_forecast(day).is_some()
    }

    fn preferred_forecast(&self, day: Date) -> Option<&[f64]> {
        let modelled = || Some(self.preferred.as_ref()?.get(day).ok()?.as_slice());
        self.given.get(day).or_else(modelled)
    }

    /// The price that decisions expect in each period of the view's day. NaN if none can be expected.
    pub fn expected(&self, view: &View) -> Cow<'_, [f64]> {
        match self.preferred_forecast(view.day()) {
            Some(prices) => prices.into(),
            None => self.baseline(view, view.day()),
        }
    }

    /// What the baseline model expected for a day up to the view's, at that day's gate closure. Where
    /// it had too little history or lacked a driver, that is the mean of the week before, or else NaN.
    pub fn baseline(&self, view: &View, day: Date) -> Cow<'_, [f64]> {
        let day = day.min(view.day());
        match self.baseline.get(day) {
            Ok(prices) => prices.into(),
            Err(_) => week_before(view, view.calendar().day(day)).into(),
        }
    }
}

/// Each period's mean price over the seven days before. NaN if there is none.
pub fn week_before(view: &View, periods: Range<Period>) -> Vec<f64> {
    let prices = view.column(column::DAY_AHEAD).before(periods.start);
    let per_day = view.calendar().slots() as i64;
    let weekly_mean =
        |period| mean((1..=FALLBACK_DAYS).filter_map(|back| prices.get(period - back * per_day)));
    let mut means: Vec<f64> = periods.map(weekly_mean).collect();
    fill_gaps(&mut means);
    means
}

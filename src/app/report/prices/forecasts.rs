//! The price models' forecasts, as the report takes them.

use std::collections::BTreeMap;

use jiff::civil::Date;

use crate::base::numeric::mean;
use crate::base::table::Table;
use crate::forecast::scoring::PeriodForecast;

/// The delivery days that were asked for. Outside a backtest, `first` and `last` are the same.
#[derive(Clone, Copy)]
pub struct DeliveryDays {
    pub first: Date,
    pub last: Date,
    pub is_backtest: bool,
}

/// One model's forecasts at one lead.
pub struct ModelForecasts {
    pub model: String,
    /// How many days before delivery they were made.
    pub lead: usize,
    /// The time that the model took to compute.
    pub seconds_per_day: f64,
    /// Each delivery day's periods.
    pub days: BTreeMap<Date, Vec<PeriodForecast>>,
}

impl ModelForecasts {
    /// Whether some period has a point forecast only.
    pub fn lacks_quantiles(&self) -> bool {
        self.days
            .values()
            .flatten()
            .any(|forecast| forecast.quantiles.is_empty())
    }
}

/// The mean and the range of one model's point forecasts for one day.
pub struct DayPrices<'a> {
    model: &'a str,
    day: Date,
    pub mean: f64,
    pub lowest: f64,
    pub highest: f64,
}

impl<'a> DayPrices<'a> {
    pub fn all(models: &'a [ModelForecasts]) -> Vec<Self> {
        let mut all = Vec::new();
        for forecasts in models {
            for (&day, periods) in &forecasts.days {
                let prices = periods.iter().map(|forecast| forecast.mean);
                all.push(Self {
                    model: &forecasts.model,
                    day,
                    lowest: prices.clone().fold(f64::MAX, f64::min),
                    highest: prices.clone().fold(f64::MIN, f64::max),
                    mean: mean(prices),
                });
            }
        }
        all
    }

    pub fn table(days: &[Self]) -> Table {
        Table::of(days)
            .text("model", |day| day.model)
            .day("day", |day| day.day)
            .number("mean", |day| day.mean)
            .number("lowest", |day| day.lowest)
            .number("highest", |day| day.highest)
            .finish()
    }
}

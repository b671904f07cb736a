//! What is kept of the price models' forecasts.

use std::collections::BTreeMap;

use jiff::civil::Date;

use crate::base::numeric::mean;
use crate::base::table::Table;
use crate::forecast::scoring::PeriodForecast;

/// The delivery days asked for.
#[derive(Clone, Copy)]
pub struct Span {
    pub first: Date,
    pub last: Date,
    pub is_backtest: bool,
}

/// One model's forecasts at one lead, by delivery day.
pub struct Entry {
    pub model: String,
    pub lead: usize,
    pub seconds_per_day: f64,
    pub days: BTreeMap<Date, Vec<PeriodForecast>>,
}

/// One model's forecast of one day, in brief.
pub struct DayPrices<'a> {
    model: &'a str,
    day: Date,
    pub mean: f64,
    pub lowest: f64,
    pub highest: f64,
}

impl<'a> DayPrices<'a> {
    pub fn all(entries: &'a [Entry]) -> Vec<Self> {
        let mut all = Vec::new();
        for entry in entries {
            for (&day, outlooks) in &entry.days {
                let prices = outlooks.iter().map(|outlook| outlook.mean);
                let (lowest, highest) = (
                    prices.clone().fold(f64::MAX, f64::min),
                    prices.clone().fold(f64::MIN, f64::max),
                );
                all.push(Self {
                    model: &entry.model,
                    day,
                    mean: mean(prices),
                    lowest,
                    highest,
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

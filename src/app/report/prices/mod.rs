//! The report of `prices`.

mod forecasts;
mod league;
mod page;

use super::content::Content;
use super::render::File;
use super::shared::quantiles::{USUAL_STEP, with_quantiles};
use crate::base::calendar::Calendar;
use crate::base::table::{LongTable, Summary, Table};
use crate::base::text::Currency;
use crate::forecast::prices::Target;
use forecasts::DayPrices;
pub use forecasts::{DeliveryDays, ModelForecasts};
use league::Standing;
pub use league::standings;
use page::Page;

/// What `prices` found.
pub struct PricesReport<'a> {
    /// What was forecast, as `--target` names it.
    pub target: &'a str,
    pub calendar: &'a Calendar,
    pub currency: Currency,
    pub days: DeliveryDays,
    /// Those of the models that were asked for, by lead and then in the order asked for.
    pub forecasts: Vec<ModelForecasts>,
    pub standings: Vec<Standing>,
}

impl PricesReport<'_> {
    pub fn content(self) -> Content {
        let day_prices = if self.days.is_backtest {
            Vec::new()
        } else {
            DayPrices::all(&self.forecasts)
        };
        let page = Page {
            target: Target::named(self.target),
            calendar: self.calendar,
            currency: &self.currency,
            days: self.days,
            forecasts: &self.forecasts,
            day_prices: &day_prices,
            standings: &self.standings,
        };
        let document = page.document();
        let summary = Summary::default()
            .figure("target", self.target)
            .figure("from", self.days.first)
            .figure("to", self.days.last)
            .table("days", DayPrices::table(&day_prices))
            .table("standings", league::table(&self.standings));
        let prices = price_table(self.calendar.clone(), self.forecasts);
        Content {
            summary,
            document,
            files: vec![File::table("prices", prices)],
        }
    }
}

fn price_table(calendar: Calendar, all: Vec<ModelForecasts>) -> LongTable {
    LongTable::new(all.len(), move |batch| {
        let forecasts = &all[batch];
        let rows: Vec<_> = forecasts.days.values().flatten().collect();
        let table = Table::of(&rows)
            .period(&calendar, |forecast| forecast.period)
            .text("model", |_| &forecasts.model)
            .count("days_ahead", |_| forecasts.lead);
        with_quantiles(table, ["forecast", "actual"], USUAL_STEP, |forecast| {
            forecast
        })
    })
}

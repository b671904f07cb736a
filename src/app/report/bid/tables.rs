//! The tables in the summary of `bid`.

use super::feeds::{Feeds, site_table};
use crate::app::report::shared::bids::{BidBook, NamedStrategy};
use crate::app::report::shared::quantiles::{Energy, energy_table};
use crate::base::findings::Finding;
use crate::base::numeric::mean;
use crate::base::table::Table;
use crate::base::units::{Mw, Price};
use crate::data::series::{Panel, View};
use crate::forecast::scoring::{P10, P50, P90, PeriodForecast};
use crate::trading::backtest::Desk;
use crate::trading::product::Product;

/// The tables that both the summary and the page show.
pub struct Tables {
    pub strategies: Table,
    pub energy: Table,
    /// The leading strategy's bid for each auction product, beside the forecast.
    pub products: Table,
    pub feeds: Table,
    pub sites: Table,
}

impl Tables {
    pub fn new(
        panel: &Panel,
        view: &View,
        findings: &[Finding],
        desk: &Desk,
        book: &BidBook,
        lead: &NamedStrategy,
    ) -> Self {
        let result = &book.days[0];
        let energies: Vec<Energy> = result
            .models
            .iter()
            .map(|model| Energy::of(panel, model))
            .collect();
        Self {
            strategies: strategies(book),
            energy: energy_table(&energies),
            products: products(desk, book, lead),
            feeds: Feeds::of(view).table(),
            sites: site_table(view, result, findings),
        }
    }
}

fn strategies(book: &BidBook) -> Table {
    let result = &book.days[0];
    let rows: Vec<_> = book.listed.iter().zip(&result.decisions).collect();
    Table::of(&rows)
        .text("strategy", |(name, _)| name.strategy)
        .optional_text("model", |(name, _)| name.model.as_ref())
        .optional_text("spread_model", |(name, _)| name.spread_model.as_ref())
        .number("offered_mwh", |(name, _)| {
            book.orders(result.day, name).offered()
        })
        .number("expected_revenue", |(_, decision)| {
            Some(decision.revenue.as_ref()?.expected_revenue)
        })
        .number("revenue_p10", |(_, decision)| {
            Some(decision.revenue.as_ref()?.revenue_p10)
        })
        .number("revenue_p90", |(_, decision)| {
            Some(decision.revenue.as_ref()?.revenue_p90)
        })
        .number("expected_imbalance_cost", |(_, decision)| {
            Some(decision.revenue.as_ref()?.expected_imbalance_cost)
        })
        .number("expected_battery_profit", |(_, decision)| {
            decision.expected_battery_profit()
        })
        .number("cvar", |(_, decision)| {
            Some(decision.revenue.as_ref()?.cvar)
        })
        .optional_text("reason", |(_, decision)| decision.reason.as_ref())
        .finish()
}

fn products(desk: &Desk, book: &BidBook, lead: &NamedStrategy) -> Table {
    let calendar = &book.calendar;
    let result = &book.days[0];
    let decision = &result.decisions[lead.index];
    let forecasts = &result.models[0].forecasts;
    let limits = desk.portfolio.limit_prices(&book.terms, result.day);
    let sole_limit = limits.first().copied().filter(|_| limits.len() == 1);
    // Where the exchange's products are shorter than the data's step, several equal curves make up
    // one row, and the first stands for them.
    let mut curves = book.orders(result.day, lead).curves;
    let starts: Vec<i64> = result
        .products
        .iter()
        .map(|product| product.seconds.start)
        .collect();
    curves.retain(|curve| starts.contains(&curve.delivery.start));

    let rows: Vec<(usize, &Product)> = result.products.iter().enumerate().collect();
    let mut table = Table::of(&rows)
        .time("time", calendar.zone(), |(_, product)| {
            product.seconds.start
        })
        .text("clock", |(_, product)| {
            calendar.clock(product.periods.start)
        })
        .number("bid_mw", |&(index, _)| curves[index].total())
        .number("limited_mw", |&(index, _)| {
            let steps = limits.iter().map(|&limit| curves[index].step(Some(limit)));
            (!limits.is_empty()).then(|| steps.sum::<Mw>())
        })
        .number("limit_price", |_| sole_limit)
        .number("any_price_mw", |&(index, _)| curves[index].step(None));
    for &limit in &limits {
        table = table.number(&step_column(limit), |&(index, _)| {
            curves[index].step(Some(limit))
        });
    }
    table
        .number("vendor_mw", |(_, product)| product.forecast)
        .number("p10_mw", |(_, product)| {
            mean_quantile(forecasts, product, P10)
        })
        .number("p50_mw", |(_, product)| {
            mean_quantile(forecasts, product, P50)
        })
        .number("p90_mw", |(_, product)| {
            mean_quantile(forecasts, product, P90)
        })
        .number("expected_price", |&(index, _)| {
            Some(decision.prices.get(index)?.mean)
        })
        .number("negative_price_percent", |&(index, _)| {
            Some(100.0 * decision.prices.get(index)?.chance_negative)
        })
        .number("surplus_cost", |&(index, _)| {
            Some(decision.costs.get(index)?.of_surplus())
        })
        .number("shortfall_cost", |&(index, _)| {
            Some(decision.costs.get(index)?.of_shortfall())
        })
        .finish()
}

/// The column of `products` that holds what is offered with this limit price.
pub fn step_column(limit: Price) -> String {
    format!("mw_with_limit_{}", limit.0)
}

/// The mean over a product's periods of the quantile with this index in `LEVELS`.
fn mean_quantile(forecasts: &[PeriodForecast], product: &Product, level_index: usize) -> f64 {
    let within = forecasts
        .iter()
        .filter(|forecast| product.periods.contains(&forecast.period));
    mean(within.map(|forecast| forecast.quantiles[level_index]))
}

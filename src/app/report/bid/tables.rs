//! The tables in the summary of `bid`.

use super::feeds::{Feeds, site_table};
use crate::app::report::shared::bids::NamedStrategy;
use crate::app::report::shared::quantiles::{Energy, energy_table};
use crate::base::findings::Finding;
use crate::base::numeric::mean;
use crate::base::table::Table;
use crate::base::text::distinct;
use crate::base::units::{Mw, Price};
use crate::data::series::{Panel, View};
use crate::forecast::scoring::{P10, P50, P90, PeriodForecast};
use crate::market::Rules;
use crate::trading::backtest::DayResult;
use crate::trading::bidding::Product;

pub struct Tables {
    pub strategies: Table,
    pub energy: Table,
    /// The leading plan's bids, beside the forecast.
    pub products: Table,
    pub feeds: Table,
    pub sites: Table,
}

impl Tables {
    pub fn new(
        panel: &Panel,
        view: &View,
        findings: &[Finding],
        rules: &Rules,
        result: &DayResult,
        plans: &[NamedStrategy],
        lead: &NamedStrategy,
    ) -> Self {
        let energies: Vec<Energy> = result
            .models
            .iter()
            .map(|model| Energy::of(panel, model))
            .collect();
        Self {
            strategies: strategies(rules, result, plans),
            energy: energy_table(&energies),
            products: products(panel, rules, result, lead),
            feeds: Feeds::of(view).table(),
            sites: site_table(view, result, findings),
        }
    }
}

fn strategies(rules: &Rules, result: &DayResult, plans: &[NamedStrategy]) -> Table {
    let rows: Vec<_> = plans.iter().zip(&result.decisions).collect();
    Table::of(&rows)
        .text("strategy", |(plan, _)| plan.strategy)
        .optional_text("model", |(plan, _)| plan.model.as_ref())
        .optional_text("spread_model", |(plan, _)| plan.spread_model.as_ref())
        .number("offered_mwh", |(_, decision)| {
            decision.offered(&result.products, rules.step)
        })
        .number("expected_revenue", |(_, decision)| {
            Some(decision.appraisal.as_ref()?.expected_revenue)
        })
        .number("revenue_p10", |(_, decision)| {
            Some(decision.appraisal.as_ref()?.revenue_p10)
        })
        .number("revenue_p90", |(_, decision)| {
            Some(decision.appraisal.as_ref()?.revenue_p90)
        })
        .number("expected_imbalance_cost", |(_, decision)| {
            Some(decision.appraisal.as_ref()?.expected_imbalance_cost)
        })
        .number("expected_battery_profit", |(_, decision)| {
            Some(decision.schedule.as_ref()?.expected_profit)
        })
        .number("cvar", |(_, decision)| {
            Some(decision.appraisal.as_ref()?.cvar)
        })
        .optional_text("reason", |(_, decision)| decision.reason.as_ref())
        .finish()
}

fn products(panel: &Panel, rules: &Rules, result: &DayResult, lead: &NamedStrategy) -> Table {
    let (calendar, decision, outlooks) = (
        &panel.calendar,
        &result.decisions[lead.index],
        &result.models[0].outlooks,
    );
    let limits = rules.limits_on(result.day);
    let limit_prices = distinct(limits.iter().copied());
    let sole_limit = limit_prices
        .first()
        .copied()
        .filter(|_| limit_prices.len() == 1);
    let rows: Vec<(usize, &Product)> = result.products.iter().enumerate().collect();
    let mut table = Table::of(&rows)
        .time("time", calendar.zone(), |(_, product)| {
            calendar.second(product.periods.start)
        })
        .text("clock", |(_, product)| {
            calendar.clock(product.periods.start)
        })
        .number("bid_mw", |&(index, _)| decision.offers[index].total())
        .number("limited_mw", |&(index, _)| {
            (!limits.is_empty()).then(|| decision.offers[index].limited.iter().copied().sum::<Mw>())
        })
        .number("limit_price", |_| sole_limit)
        .number("any_price_mw", |&(index, _)| decision.offers[index].firm);
    for &price in &limit_prices {
        table = table.number(&step_column(price), |&(index, _)| {
            let steps = decision.offers[index].limited.iter().zip(&limits);
            steps
                .filter(|&(_, &limit)| limit == price)
                .map(|(&power, _)| power)
                .sum::<Mw>()
        });
    }
    table
        .number("vendor_mw", |(_, product)| product.forecast)
        .number("p10_mw", |(_, product)| {
            mean_quantile(outlooks, product, P10)
        })
        .number("p50_mw", |(_, product)| {
            mean_quantile(outlooks, product, P50)
        })
        .number("p90_mw", |(_, product)| {
            mean_quantile(outlooks, product, P90)
        })
        .number("expected_price", |&(place, _)| {
            Some(decision.prices.get(place)?.mean)
        })
        .number("negative_price_percent", |&(place, _)| {
            Some(100.0 * decision.prices.get(place)?.chance_negative)
        })
        .number("surplus_cost", |&(place, _)| {
            Some(decision.costs.get(place)?.of_surplus())
        })
        .number("shortfall_cost", |&(place, _)| {
            Some(decision.costs.get(place)?.of_shortfall())
        })
        .finish()
}

/// The column of `products` that holds what is offered with this limit price.
pub fn step_column(limit: Price) -> String {
    format!("mw_with_limit_{}", limit.0)
}

fn mean_quantile(outlooks: &[PeriodForecast], product: &Product, level: usize) -> f64 {
    let within = outlooks
        .iter()
        .filter(|outlook| product.periods.contains(&outlook.period));
    mean(within.map(|outlook| outlook.quantiles[level]))
}

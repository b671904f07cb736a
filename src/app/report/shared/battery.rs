//! The battery in reports: a day's plan, and the file of its flows.

use super::bids::NamedStrategy;
use super::charts::by_product;
use crate::app::report::render::chart::{Shape, colour};
use crate::app::report::render::{Document, File, Section};
use crate::base::calendar::{Calendar, Period};
use crate::base::table::{LongTable, Table};
use crate::base::text::{Currency, amount};
use crate::base::units::{Mw, Mwh};
use crate::trading::backtest::DayResult;
use crate::trading::policy::BatteryPlan;

/// One row of `battery.csv`.
#[derive(Clone, Copy)]
pub struct Row {
    pub period: Period,
    pub charge: Mw,
    pub discharge: Mw,
    pub stored: Mwh,
}

/// `battery.csv`, or `None` if no strategy has a battery.
pub fn file(calendar: &Calendar, strategies: Vec<(NamedStrategy, Vec<Row>)>) -> Option<File> {
    if strategies.is_empty() {
        return None;
    }
    let calendar = calendar.clone();
    let table = LongTable::new(strategies.len(), move |batch| {
        let (name, rows) = &strategies[batch];
        Table::of(rows)
            .period(&calendar, |row| row.period)
            .optional_text("model", |_| name.model.as_ref())
            .text("strategy", |_| name.strategy)
            .number("charge_mw", |row| row.charge)
            .number("discharge_mw", |row| row.discharge)
            .number("stored_mwh", |row| row.stored)
            .optional_text("spread_model", |_| name.spread_model.as_ref())
            .finish()
    });
    Some(File::table("battery", table))
}

/// A day's plan, period by period.
pub fn planned(plan: &BatteryPlan) -> Vec<Row> {
    let targets = plan.targets.iter();
    targets
        .map(|(&period, target)| Row {
            period,
            charge: target.charge,
            discharge: target.discharge,
            stored: target.stored,
        })
        .collect()
}

/// Adds a sentence and a section on the day's plan.
pub fn describe(
    document: &mut Document,
    plan: &BatteryPlan,
    day: &DayResult,
    calendar: &Calendar,
    currency: &Currency,
) {
    let Some(last) = plan.flows.last() else {
        return;
    };
    document.headline.push(format!(
        "The battery should bring {} of the revenue. It starts with {} MWh and ends with {}.",
        currency.amount(plan.expected_profit.0),
        amount(plan.start.0),
        amount(last.stored.0)
    ));

    let prices = plan.prices.iter().map(|price| price.0);
    let price_chart = by_product(&currency.per_mwh(), day, calendar).layer(
        "expected price",
        colour(1),
        Shape::Line,
        prices,
    );
    let net_discharge = plan
        .flows
        .iter()
        .map(|flow| (flow.discharge - flow.charge()).0);
    let stored = plan.flows.iter().map(|flow| flow.stored.0);
    let flow_chart = by_product("MW and MWh", day, calendar)
        .layer("discharge, MW", colour(0), Shape::Bars, net_discharge)
        .layer("stored, MWh", colour(2), Shape::Line, stored);
    let note = "It charges, below zero, where prices should be low, and discharges where they \
                should be high.";
    let section = Section::new("The battery's plan", note)
        .chart(&price_chart)
        .chart(&flow_chart);
    // It follows the chart of output and bids, which opens the page.
    document.sections.insert(1, section);
}

//! The battery in reports: a day's plan, and the file of its flows.

use super::bids::NamedStrategy;
use crate::app::report::render::chart::{Chart, Shape, colour};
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

/// None if no plan has a battery.
pub fn file(calendar: &Calendar, plans: Vec<(NamedStrategy, Vec<Row>)>) -> Option<File> {
    let (calendar, count) = (calendar.clone(), plans.len());
    let table = LongTable::new(count, move |batch| {
        let (plan, rows) = &plans[batch];
        Table::of(rows)
            .period(&calendar, |row| row.period)
            .optional_text("model", |_| plan.model.as_ref())
            .text("strategy", |_| plan.strategy)
            .number("charge_mw", |row| row.charge)
            .number("discharge_mw", |row| row.discharge)
            .number("stored_mwh", |row| row.stored)
            .optional_text("spread_model", |_| plan.spread_model.as_ref())
            .finish()
    });
    (count > 0).then(|| File::table("battery", table))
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
    money: &Currency,
) {
    let Some(last) = plan.flows.last() else {
        return;
    };
    document.headline.push(format!(
        "The battery should bring {} of the revenue. It starts with {} MWh and ends with {}.",
        money.amount(plan.expected_profit.0),
        amount(plan.start.0),
        amount(last.stored.0)
    ));

    let chart = |unit: &str| {
        Chart::new(
            unit,
            "Local time",
            day.products
                .iter()
                .map(|own| calendar.clock(own.periods.start)),
        )
    };
    let prices = plan.prices.iter().map(|price| price.0);
    let flows = plan
        .flows
        .iter()
        .map(|own| (own.discharge - own.charge()).0);
    let stored = plan.flows.iter().map(|own| own.stored.0);
    let section = Section::new(
        "The battery's plan",
        "It charges, below zero, where prices should be low, and discharges where they should be high.",
    )
    .chart(&chart(&money.per_mwh()).layer("expected price", colour(1), Shape::Line, prices))
    .chart(&chart("MW and MWh").layer("discharge, MW", colour(0), Shape::Bars, flows).layer(
        "stored, MWh",
        colour(2),
        Shape::Line,
        stored,
    ));
    document.sections.insert(1, section);
}

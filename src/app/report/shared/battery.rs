//! Batteries in reports: a day's plans, and the file of their flows.

use super::bids::NamedStrategy;
use super::charts::by_product;
use crate::app::report::render::chart::{Shape, colour};
use crate::app::report::render::{Document, File, Section};
use crate::base::calendar::{Calendar, Period};
use crate::base::table::{LongTable, Table};
use crate::base::text::{Currency, amount};
use crate::base::units::{Mw, Mwh};
use crate::data::series::Panel;
use crate::trading::backtest::DayResult;
use crate::trading::policy::{BatteryPlan, Decision};
use crate::trading::portfolio::{InstalledBattery, Portfolio};

/// One battery's rows of `battery.csv`, under one strategy.
pub struct BatteryRows {
    pub strategy: NamedStrategy,
    /// Missing for a battery behind the whole portfolio.
    pub site: Option<String>,
    pub rows: Vec<Row>,
}

/// What a battery does in one period.
#[derive(Clone, Copy)]
pub struct Row {
    pub period: Period,
    pub charge: Mw,
    pub discharge: Mw,
    pub stored: Mwh,
}

/// The name of a battery's site, unless it stands behind the whole portfolio.
pub fn site_name(panel: &Panel, installed: &InstalledBattery) -> Option<String> {
    installed.site.map(|site| panel.sites[site.0].name.clone())
}

/// `battery.csv`, or `None` if no strategy has a battery.
pub fn file(calendar: &Calendar, batteries: Vec<BatteryRows>) -> Option<File> {
    if batteries.is_empty() {
        return None;
    }
    let calendar = calendar.clone();
    let table = LongTable::new(batteries.len(), move |batch| {
        let BatteryRows {
            strategy,
            site,
            rows,
        } = &batteries[batch];
        Table::of(rows)
            .period(&calendar, |row| row.period)
            .optional_text("model", |_| strategy.model.as_ref())
            .text("strategy", |_| &strategy.name)
            .number("charge_mw", |row| row.charge)
            .number("discharge_mw", |row| row.discharge)
            .number("stored_mwh", |row| row.stored)
            .optional_text("spread_model", |_| strategy.spread_model.as_ref())
            .optional_text("site", |_| site.as_ref())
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

/// Adds a sentence on the day's plans, and a section with a chart of each.
pub fn describe(
    document: &mut Document,
    decision: &Decision,
    portfolio: &Portfolio,
    day: &DayResult,
    panel: &Panel,
    currency: &Currency,
) {
    let plans: Vec<&BatteryPlan> = decision
        .battery_plans
        .iter()
        .filter(|plan| !plan.flows.is_empty())
        .collect();
    let (subject, starts, ends, heading) = match plans.len() {
        0 => return,
        1 => ("The battery", "It starts", "ends", "The battery's plan"),
        _ => (
            "The batteries",
            "Together they start",
            "end",
            "The batteries' plans",
        ),
    };
    let start: Mwh = plans.iter().map(|plan| plan.start).sum();
    let end: Mwh = plans
        .iter()
        .filter_map(|plan| plan.flows.last())
        .map(|flow| flow.stored)
        .sum();
    document.headline.push(format!(
        "{subject} should bring {} of the revenue. {starts} with {} MWh and {ends} with {}.",
        currency.amount(decision.expected_battery_profit().unwrap_or_default().0),
        amount(start.0),
        amount(end.0)
    ));

    let note = "A battery charges, below zero, where the day-ahead price is expected to be low, and \
                discharges where it is expected to be high.";
    let mut section = Section::new(heading, note);
    for plan in plans {
        let site = site_name(panel, &portfolio.batteries[plan.battery.0]);
        let title = site.map_or("MW and MWh".into(), |site| format!("MW and MWh at {site}"));
        let net_discharge = plan
            .flows
            .iter()
            .map(|flow| (flow.discharge - flow.charge()).0);
        let stored = plan.flows.iter().map(|flow| flow.stored.0);
        let chart = by_product(&title, day, &panel.calendar)
            .layer("discharge, MW", colour(0), Shape::Bars, net_discharge)
            .layer("stored, MWh", colour(2), Shape::Line, stored);
        section = section.chart(&chart);
    }
    // It follows the charts of output and of prices, which open the page.
    let index = document.sections.len().min(2);
    document.sections.insert(index, section);
}

//! What the batteries earned in a backtest: together, each by itself, and at other sizes.

use super::accounts::{Accounts, Entry};
use crate::app::report::render::Format::{Fixed, Sized, Text};
use crate::app::report::render::{Document, File, Listing, Section};
use crate::app::report::shared::battery::{self, BatteryRows, Row, site_name};
use crate::base::table::Table;
use crate::base::text::amount;
use crate::base::units::{Money, Mw, Mwh};
use crate::data::series::Panel;
use crate::trading::backtest::{BatteryPart, BatteryResult};
use crate::trading::policy::Role;

const HOURS_PER_YEAR: f64 = 365.25 * 24.0;
/// A figure for a year rests on all seasons only if this share of a year was settled.
const NEARLY_A_YEAR: f64 = 0.9;

/// One policy's batteries, added up.
struct Fleet<'a> {
    entry: &'a Entry,
    result: &'a BatteryResult,
    power: Mw,
    energy: Mwh,
    hindsight: Money,
    cycles: f64,
    /// Missing unless every battery's is known.
    cost: Option<Money>,
}

impl<'a> Fleet<'a> {
    fn of(entry: &'a Entry) -> Option<Self> {
        let result = entry.result.battery.as_ref()?;
        let parts = result.batteries.iter();
        let batteries = parts.clone().map(|part| part.installed.battery);
        let energy: Mwh = batteries.clone().map(|battery| battery.energy).sum();
        let throughput: Mwh = parts.clone().map(|part| part.throughput).sum();
        Some(Self {
            entry,
            result,
            power: batteries.clone().map(|battery| battery.power).sum(),
            energy,
            hindsight: parts.map(|part| part.hindsight).sum(),
            cycles: throughput.0 / energy.0,
            cost: batteries.map(|battery| battery.build_cost()).sum(),
        })
    }

    /// A row of a sweep over sizes goes by its size, and any other by its strategy.
    fn label(&self, listed: &Self) -> String {
        if self.power == listed.power && self.energy == listed.energy {
            self.entry.name.label.clone()
        } else {
            size(self.power, self.energy)
        }
    }

    /// The years until the gain has paid for the batteries, without interest or ageing.
    fn payback_years(&self, settled_years: f64) -> Option<f64> {
        let yearly_gain = self.result.gain.total.0 / settled_years;
        (yearly_gain > 0.0).then_some(self.cost?.0 / yearly_gain)
    }
}

/// The name of a battery's size.
pub fn size(power: Mw, energy: Mwh) -> String {
    let rounded = |value: f64| (value * 1e3).round() / 1e3;
    format!("{} MW, {} MWh", rounded(power.0), rounded(energy.0))
}

fn fleets(accounts: &Accounts) -> Vec<Fleet<'_>> {
    // These only repeat a listed policy, to measure what an auction or steering adds.
    let is_repeat =
        |entry: &Entry| matches!(entry.result.policy.role, Role::UpTo(_) | Role::Unsteered(_));
    let entries = accounts.entries.iter().filter(|entry| !is_repeat(entry));
    entries.filter_map(Fleet::of).collect()
}

fn settled_years(accounts: &Accounts) -> f64 {
    let periods: usize = accounts.backtest.days.iter().map(|day| day.periods).sum();
    periods as f64 * accounts.backtest.rules.step.0 / HOURS_PER_YEAR
}

/// A row for each policy that has batteries.
pub fn table(accounts: &Accounts, panel: &Panel) -> Table {
    let fleets = fleets(accounts);
    let years = settled_years(accounts);
    let days = accounts.backtest.results.len() as f64;
    Table::of(&fleets)
        .text("label", |fleet| fleet.label(&fleets[0]))
        .number("setting", |fleet| fleet.entry.swept_value())
        .number("mw", |fleet| fleet.power)
        .number("mwh", |fleet| fleet.energy)
        .number("gain", |fleet| fleet.result.gain.total)
        .interval("gain_interval", |fleet| fleet.result.gain.total_interval)
        .number("trading_gain", |fleet| fleet.result.trading_gain.total)
        .interval("trading_gain_interval", |fleet| {
            fleet.result.trading_gain.total_interval
        })
        .number("deviation_gain", |fleet| fleet.result.deviation_gain.total)
        .interval("deviation_gain_interval", |fleet| {
            fleet.result.deviation_gain.total_interval
        })
        .number("hindsight", |fleet| fleet.hindsight)
        .number("percent_of_hindsight", |fleet| {
            100.0 * fleet.result.trading_gain.total.0 / fleet.hindsight.0
        })
        .number("imbalance_saving", |fleet| {
            fleet.result.imbalance_saving.total
        })
        .interval("imbalance_saving_interval", |fleet| {
            fleet.result.imbalance_saving.total_interval
        })
        .number("cycles", |fleet| fleet.cycles)
        .number("cycles_per_day", |fleet| fleet.cycles / days)
        .number("gain_per_mw_year", |fleet| {
            fleet.result.gain.total.0 / fleet.power.0 / years
        })
        .number("cost", |fleet| fleet.cost)
        .number("payback_years", |fleet| fleet.payback_years(years))
        .table("sites", |fleet| {
            site_table(&fleet.result.batteries, panel, days)
        })
        .finish()
}

fn site_table(parts: &[BatteryPart], panel: &Panel, days: f64) -> Table {
    Table::of(parts)
        .optional_text("site", |part| site_name(panel, &part.installed))
        .number("mw", |part| part.installed.battery.power)
        .number("mwh", |part| part.installed.battery.energy)
        .number("trading_gain", |part| part.trading_gain)
        .number("hindsight", |part| part.hindsight)
        .number("percent_of_hindsight", |part| {
            100.0 * part.trading_gain.0 / part.hindsight.0
        })
        .number("cycles_per_day", |part| {
            part.throughput.0 / part.installed.battery.energy.0 / days
        })
        .finish()
}

/// Adds a sentence and sections on the batteries, if there are any.
pub fn describe(document: &mut Document, accounts: &Accounts, panel: &Panel, table: &Table) {
    let fleets = fleets(accounts);
    let Some(fleet) = fleets.first() else { return };
    let money = &accounts.backtest.rules.currency;
    let has_several = fleet.result.batteries.len() > 1;
    document.sentences_in_figures += 1;
    document.headline.push(format!(
        "{} brought {} in {:.0} full cycles: {} from trading, and {} from deviating from the trades. \
         With true prices and output, trading day-ahead would have brought {}.",
        if has_several { "The batteries" } else { "The battery" },
        money.amount(fleet.result.gain.total.0),
        fleet.cycles,
        amount(fleet.result.trading_gain.total.0),
        amount(fleet.result.deviation_gain.total.0),
        amount(fleet.hindsight.0)
    ));

    let is_swept = fleets
        .iter()
        .any(|fleet| fleet.entry.swept_value().is_some());
    let has_cost = fleets.iter().any(|fleet| fleet.cost.is_some());
    let gain = money.label("Gain");
    let mut columns = vec![
        ("Battery", "label", Text),
        ("MW", "mw", Sized),
        ("MWh", "mwh", Sized),
        (&gain, "gain", Fixed(0)),
        ("Per MW and year", "gain_per_mw_year", Fixed(0)),
    ];
    columns.extend(has_cost.then_some(("Payback, years", "payback_years", Fixed(1))));
    columns.extend([
        ("% of hindsight", "percent_of_hindsight", Fixed(1)),
        ("From deviating", "deviation_gain", Fixed(0)),
        ("95% interval of the gain", "gain_interval", Fixed(0)),
        ("Cycles a day", "cycles_per_day", Fixed(2)),
    ]);
    let section = Section::new("Battery", note(accounts))
        .key_table(Listing::new(table, "/battery", &columns));
    document.sections.push(Section {
        is_folded: !is_swept && !has_cost,
        ..section
    });
    if has_several {
        let days = accounts.backtest.results.len() as f64;
        document.sections.push(site_section(&site_table(
            &fleet.result.batteries,
            panel,
            days,
        )));
    }
}

fn note(accounts: &Accounts) -> String {
    let mut note =
        "Gain is over the same bids without a battery, after wear and before the battery's \
                    own price. Hindsight is day-ahead trading with true prices and output, and is \
                    compared with the gain from trading alone."
            .to_owned();
    if settled_years(accounts) < NEARLY_A_YEAR {
        note += " The figures for a year scale up less than a year, and a battery earns far more in \
                 some seasons than in others.";
    }
    note
}

fn site_section(table: &Table) -> Section {
    let columns = [
        ("Site", "site", Text),
        ("MW", "mw", Sized),
        ("MWh", "mwh", Sized),
        ("From trading", "trading_gain", Fixed(0)),
        ("% of hindsight", "percent_of_hindsight", Fixed(1)),
        ("Cycles a day", "cycles_per_day", Fixed(2)),
    ];
    let note = "What each battery's flows were worth at the day-ahead price, after wear.";
    Section::new("Batteries by site", note).key_table(Listing::new(
        table,
        "/battery/0/sites",
        &columns,
    ))
}

/// `battery.csv`, with the flows that really took place.
pub fn file(accounts: &Accounts, panel: &Panel) -> Option<File> {
    let mut batteries = Vec::new();
    for strategy in accounts.listed() {
        let run = &accounts.backtest.runs[strategy.index];
        for (installed, flows) in run.portfolio.batteries.iter().zip(&run.battery_flows) {
            let rows = flows.iter().map(|(&period, flow)| Row {
                period,
                charge: flow.charge,
                discharge: flow.discharge,
                stored: flow.stored,
            });
            batteries.push(BatteryRows {
                strategy: strategy.clone(),
                site: site_name(panel, installed),
                rows: rows.collect(),
            });
        }
    }
    battery::file(&panel.calendar, batteries)
}

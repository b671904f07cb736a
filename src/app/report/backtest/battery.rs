//! What the battery earned in a backtest, at its result size and at any others.

use super::accounts::{Accounts, Entry};
use super::money::or_per_mwh;
use crate::app::report::render::Format::{Fixed, Sized, Text};
use crate::app::report::render::{Document, File, Listing, Section};
use crate::app::report::shared::battery::{self, Row};
use crate::base::calendar::Calendar;
use crate::base::table::Table;
use crate::base::text::amount;
use crate::trading::backtest::BatteryResult;

/// The policies that have a battery, each with what the battery added.
fn results(accounts: &Accounts) -> Vec<(&Entry, &BatteryResult)> {
    accounts
        .entries
        .iter()
        .filter_map(|entry| Some((entry, entry.result.battery.as_ref()?)))
        .collect()
}

pub fn table(accounts: &Accounts) -> Table {
    Table::of(&results(accounts))
        .text("label", |(entry, _)| &entry.name.label)
        .number("setting", |(entry, _)| entry.swept_value())
        .number("mw", |(_, result)| result.battery.power)
        .number("mwh", |(_, result)| result.battery.energy)
        .number("gain", |(_, result)| result.gain.total)
        .interval("gain_interval", |(_, result)| result.gain.total_interval)
        .number("hindsight", |(_, result)| result.hindsight)
        .number("percent_of_hindsight", |(_, result)| {
            100.0 * result.gain.total.0 / result.hindsight.0
        })
        .number("imbalance_saving", |(_, result)| {
            result.imbalance_saving.total
        })
        .interval("imbalance_saving_interval", |(_, result)| {
            result.imbalance_saving.total_interval
        })
        .number("cycles", |(_, result)| result.cycles)
        .number("cycles_per_day", |(_, result)| {
            result.cycles / accounts.backtest.results.len() as f64
        })
        .finish()
}

/// Adds a sentence and a section on the battery, if there is one.
pub fn describe(document: &mut Document, accounts: &Accounts, table: &Table) {
    let results = results(accounts);
    let Some(&(_, result)) = results.first() else {
        return;
    };
    document.sentences_in_figures += 1;
    let money = &accounts.backtest.rules.currency;
    document.headline.push(format!(
        "The battery brought {}{}, in {:.0} full cycles. With true prices and output, \
         trading it day-ahead would have brought {}.",
        money.amount(result.gain.total.0),
        or_per_mwh(result.gain),
        result.cycles,
        amount(result.hindsight.0)
    ));

    let note = "Gain is over the same bids without a battery, after wear and before the battery's \
                own price. Hindsight is day-ahead trading with true prices and output; absorbing \
                imbalances can add to that.";
    let columns = [
        ("Strategy", "label", Text),
        ("MW", "mw", Sized),
        ("MWh", "mwh", Sized),
        (&money.label("Gain"), "gain", Fixed(0)),
        ("95% interval", "gain_interval", Fixed(0)),
        ("% of hindsight", "percent_of_hindsight", Fixed(1)),
        ("Cycles a day", "cycles_per_day", Fixed(2)),
        ("Imbalance saved", "imbalance_saving", Fixed(0)),
    ];
    let is_swept = results
        .iter()
        .any(|(entry, _)| entry.swept_value().is_some());
    let section =
        Section::new("Battery", note).key_table(Listing::new(table, "/battery", &columns));
    document.sections.push(Section {
        is_folded: !is_swept,
        ..section
    });
}

/// `battery.csv`, with the flows that really took place.
pub fn file(accounts: &Accounts, calendar: &Calendar) -> Option<File> {
    let mut strategies = Vec::new();
    for name in accounts.listed() {
        let Some(flows) = accounts.backtest.runs[name.index].battery_flows.first() else {
            continue;
        };
        let rows = flows.iter().map(|(&period, flow)| Row {
            period,
            charge: flow.charge,
            discharge: flow.discharge,
            stored: flow.stored,
        });
        strategies.push((name, rows.collect()));
    }
    battery::file(calendar, strategies)
}

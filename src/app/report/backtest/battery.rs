//! What the battery earned in a backtest, at its own size and at any others.

use super::accounts::{Accounts, Entry};
use super::money::in_brackets;
use crate::app::report::render::Format::{Fixed, Sized, Text};
use crate::app::report::render::{Document, File, Listing, Section};
use crate::app::report::shared::battery::{self, Row};
use crate::base::calendar::Calendar;
use crate::base::table::Table;
use crate::base::text::amount;
use crate::trading::backtest::BatteryResult;

fn results(accounts: &Accounts) -> Vec<(&Entry, &BatteryResult)> {
    accounts
        .entries
        .iter()
        .filter_map(|entry| Some((entry, entry.result.battery.as_ref()?)))
        .collect()
}

pub fn table(accounts: &Accounts) -> Table {
    let energy = accounts.backtest.energy().0;
    Table::of(&results(accounts))
        .text("label", |(entry, _)| &entry.name.label)
        .number("setting", |(entry, _)| entry.setting())
        .number("mw", |(_, own)| own.battery.power)
        .number("mwh", |(_, own)| own.battery.energy)
        .number("gain", |(_, own)| own.gain.total)
        .interval("gain_interval", |(_, own)| {
            Some(own.gain.interval?.map(|end| end * energy))
        })
        .number("hindsight", |(_, own)| own.hindsight)
        .number("percent_of_hindsight", |(_, own)| {
            100.0 * own.gain.total.0 / own.hindsight.0
        })
        .number("imbalance_saving", |(_, own)| own.imbalance_saving.total)
        .interval("imbalance_saving_interval", |(_, own)| {
            Some(own.imbalance_saving.interval?.map(|end| end * energy))
        })
        .number("cycles", |(_, own)| own.cycles)
        .number("cycles_per_day", |(_, own)| {
            own.cycles / accounts.backtest.results.len() as f64
        })
        .finish()
}

pub fn describe(document: &mut Document, accounts: &Accounts, table: &Table) {
    let Some(&(_, own)) = results(accounts).first() else {
        return;
    };
    document.sentences_in_figures += 1;
    let money = &accounts.backtest.rules.currency;
    document.headline.push(format!(
        "The battery brought {}, or {:+.2} per MWh{}, in {:.0} full cycles. With true prices and output, trading it \
         day-ahead would have brought {}.",
        money.amount(own.gain.total.0),
        own.gain.per_mwh.0,
        in_brackets(own.gain.interval),
        own.cycles,
        amount(own.hindsight.0)
    ));

    let note = "Gain is over the same bids without a battery, after wear and before the battery's own price. Hindsight is \
                day-ahead trading with true prices and output; absorbing imbalances can add to that.";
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
    document.sections.push(Section {
        is_folded: results(accounts)
            .iter()
            .all(|(entry, _)| entry.setting().is_none()),
        ..Section::new("Battery", note).key_table(Listing::new(table, "/battery", &columns))
    });
}

pub fn file(accounts: &Accounts, calendar: &Calendar) -> Option<File> {
    let plans = accounts.listed().into_iter().filter_map(|name| {
        let flows = accounts.backtest.runs[name.index]
            .battery_flows
            .first()?
            .iter();
        let rows = flows.map(|(&period, flow)| Row {
            period,
            charge: flow.charge,
            discharge: flow.discharge,
            stored: flow.stored,
        });
        Some((name, rows.collect()))
    });
    battery::file(calendar, plans.collect())
}

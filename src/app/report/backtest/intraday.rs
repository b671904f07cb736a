//! What each intraday auction added to the leading strategy, and `trades.csv`.

use super::accounts::Accounts;
use crate::app::report::render::Format::{Fixed, Sized, Text};
use crate::app::report::render::{Document, File, Listing, Section};
use crate::app::report::shared::bids::NamedStrategy;
use crate::base::table::{LongTable, Table};
use crate::base::units::NEGLIGIBLE_MW;
use crate::market::{Asset, Auction, Trade};
use crate::trading::backtest::{AuctionGain, Backtest, auction_gains};
use crate::trading::policy::PolicySpec;

/// A row for the day-ahead auction, and one for each intraday auction. Empty if there is none of those.
pub fn table(accounts: &Accounts, auctions: &[Auction]) -> Table {
    let entries = accounts.entries.iter();
    let policies: Vec<&PolicySpec> = entries.map(|entry| &entry.result.policy).collect();
    let gains = auction_gains(&accounts.backtest, &policies, auctions);
    let label = |gain: &AuctionGain| accounts.entries[gain.policy].name.label.clone();
    Table::of(&gains)
        .text("auction", |gain| gain.auction)
        .text("label", label)
        .number("traded_mwh", |gain| gain.traded)
        .number("net", |gain| gain.net)
        .number("gain", |gain| Some(gain.gain?.total))
        .interval("gain_interval", |gain| gain.gain?.total_interval)
        .number("gain_per_mwh", |gain| Some(gain.gain?.per_mwh))
        .number("absolute_imbalance_mwh", |gain| gain.absolute_imbalance)
        .number("cvar", |gain| gain.cvar)
        .finish()
}

pub fn describe(document: &mut Document, accounts: &Accounts, table: &Table) {
    if table.is_empty() {
        return;
    }
    let added = accounts.backtest.rules.currency.label("Added");
    let columns = [
        ("Auction", "auction", Text),
        ("Strategy", "label", Text),
        ("Traded, MWh", "traded_mwh", Sized),
        (added.as_str(), "gain", Sized),
        ("95% interval", "gain_interval", Sized),
        ("Per MWh made", "gain_per_mwh", Fixed(2)),
        ("Imbalance, MWh", "absolute_imbalance_mwh", Sized),
        ("CVaR", "cvar", Sized),
    ];
    let note = "Each row is the same strategy trading up to that auction, and what it added to the \
                row above, after fees. An interval that includes zero may be luck. CVaR is the mean \
                of the worst 5% of days, against perfect foresight.";
    let listing = Listing::new(table, "/auctions", &columns);
    let section = Section::new("What each auction added", note);
    document.sections.push(section.key_table(listing));
}

/// `trades.csv`: the portfolio's trade in each product of each auction, for the settled periods.
pub fn trades_file(accounts: &Accounts) -> File {
    let backtest = accounts.backtest.clone();
    let listed = accounts.listed();
    // Even without a settled day there is one batch, so that the file gets its header.
    let days = backtest.days.len().max(1);
    let table = LongTable::new(listed.len() * days, move |batch| {
        trades_table(&backtest, &listed[batch / days], batch % days)
    });
    File::table("trades", table)
}

/// One policy's trades on the settled day with this index.
fn trades_table(backtest: &Backtest, name: &NamedStrategy, day: usize) -> Table {
    let ledger = &backtest.runs[name.index].ledger;
    let result = backtest
        .days
        .get(day)
        .map(|day| &backtest.results[day.index]);
    let mut rows: Vec<Trade> = Vec::new();
    for settled in result.iter().flat_map(|result| result.settled_periods()) {
        let mut trades: Vec<&Trade> = ledger.trades_covering(settled.period).collect();
        let key = |trade: &Trade| (trade.delivery.start, trade.auction);
        trades.sort_by_key(|trade| key(trade));
        rows.extend(trades.chunk_by(|a, b| key(a) == key(b)).map(|parts| Trade {
            asset: Asset::Portfolio,
            sold: parts.iter().map(|trade| trade.sold).sum(),
            ..parts[0].clone()
        }));
    }
    rows.retain(|trade| trade.sold.abs().0 > NEGLIGIBLE_MW);

    let zone = backtest.calendar.zone();
    Table::of(&rows)
        .time("time", zone, |trade| trade.delivery.start)
        .time("end", zone, |trade| trade.delivery.end)
        .text("auction", |trade| trade.auction)
        .optional_text("model", |_| name.model.as_ref())
        .text("strategy", |_| &name.name)
        .optional_text("spread_model", |_| name.spread_model.as_ref())
        .number("sold_mw", |trade| trade.sold)
        .number("sold_mwh", Trade::energy)
        .number("price", |trade| trade.price)
        .finish()
}

//! The names that reports give the policies, and the policies' orders as the rows of `bids.csv`.

use std::sync::Arc;

use jiff::civil::Date;

use crate::app::report::Bid;
use crate::app::report::render::{Dialect, File};
use crate::base::calendar::{Calendar, label};
use crate::base::choices::BidsFormat;
use crate::base::table::{LongTable, Table};
use crate::base::units::{Mw, Mwh};
use crate::market::forms::OrderBook;
use crate::market::{Asset, Auction, AuctionTerms, Order, PriceStep};
use crate::trading::backtest::{DayResult, Desk, PolicyRun};
use crate::trading::policy::{Role, Strategy};

/// A policy, with the names that reports give it.
#[derive(Debug, Clone)]
pub struct NamedStrategy {
    /// Its index among the run's policies.
    pub index: usize,
    /// Whether it was asked for, and is neither a benchmark nor part of a sweep.
    pub is_listed: bool,
    pub strategy: Strategy,
    /// What the column `strategy` shows: the strategy, or the name of a user's policy.
    pub name: String,
    pub model: Option<String>,
    pub spread_model: Option<String>,
    /// The strategy, and whatever else tells it from the run's other policies.
    pub label: String,
}

/// One for each of the desk's policies.
pub fn named_strategies(desk: &Desk, models: &[String]) -> Vec<NamedStrategy> {
    let spreads = &desk.market.spreads;
    let mut names = Vec::new();
    for (index, policy) in desk.policies.iter().enumerate() {
        let model = policy.models.production.map(|model| models[model].clone());
        let spread_model = policy
            .models
            .spread
            .map(|model| spreads[model].name.clone());
        let mut parts = vec![policy.name()];
        parts.extend(model.clone().filter(|_| models.len() > 1));
        parts.extend(spread_model.clone().filter(|_| spreads.len() > 1));
        names.push(NamedStrategy {
            index,
            is_listed: policy.role == Role::Listed,
            strategy: policy.strategy,
            name: policy.name(),
            model,
            spread_model,
            label: parts.join(" / "),
        });
    }
    names
}

/// The index of the strategy that a report's headline speaks of: the last one listed, which is the
/// most refined, on the first model. `sent` and `given` lead only if there is no other.
pub fn leading(listed: &[NamedStrategy]) -> usize {
    let most_refined = listed
        .iter()
        .map(|name| name.strategy)
        .rfind(|&strategy| ![Strategy::Sent, Strategy::Given].contains(&strategy));
    listed
        .iter()
        .position(|name| Some(name.strategy) == most_refined)
        .unwrap_or(0)
}

pub fn dialect(format: BidsFormat) -> Dialect {
    if format == BidsFormat::Local {
        Dialect::Local
    } else {
        Dialect::Standard
    }
}

/// The orders of the listed policies on every day of a run.
pub struct BidBook {
    pub calendar: Calendar,
    /// The auction that the orders are for.
    pub auction: Auction,
    pub terms: AuctionTerms,
    pub listed: Vec<NamedStrategy>,
    pub days: Arc<[DayResult]>,
    /// For each of the run's policies.
    pub runs: Arc<[PolicyRun]>,
}

/// One step of one product's curve.
struct Row<'a> {
    curve: &'a Order,
    step: PriceStep,
}

impl Row<'_> {
    /// The batteries' part of the step. `orders` are the assets' orders, sorted by delivery.
    fn of_batteries(&self, orders: &[Order]) -> Mw {
        let start = self.curve.delivery.start;
        let first = orders.partition_point(|order| order.delivery.start < start);
        let of_product = orders[first..]
            .iter()
            .take_while(|order| order.delivery.start == start);
        let of_batteries = of_product.filter(|order| matches!(order.asset, Asset::Battery(_)));
        of_batteries.map(|order| order.step(self.step.limit)).sum()
    }

    fn energy(&self) -> Mwh {
        self.step.power.over(self.curve.hours())
    }
}

fn rows(book: &OrderBook) -> Vec<Row<'_>> {
    let mut rows = Vec::new();
    for curve in &book.curves {
        rows.extend(curve.steps.iter().map(|&step| Row { curve, step }));
    }
    rows
}

impl BidBook {
    /// A policy's curves for one day, as the exchange gets them.
    pub fn orders(&self, day: Date, policy: &NamedStrategy) -> OrderBook {
        let orders = self.runs[policy.index]
            .ledger
            .orders_in(self.auction, self.calendar.day(day));
        OrderBook::new(day, &self.calendar, &self.terms, orders)
    }

    /// The rows of `bids.csv`, for the public API.
    pub fn bids(&self) -> Vec<Bid> {
        let zone = self.calendar.zone();
        let mut bids = Vec::new();
        for policy in &self.listed {
            for day in self.days.iter() {
                let book = self.orders(day.day, policy);
                bids.extend(rows(&book).iter().map(|row| Bid {
                    time: label(zone, row.curve.delivery.start),
                    end: label(zone, row.curve.delivery.end),
                    model: policy.model.clone(),
                    strategy: policy.strategy,
                    power: row.step.power,
                    energy: row.energy(),
                    limit_price: row.step.limit,
                }));
            }
        }
        bids
    }

    /// `bids.csv`, in order of strategy and then of day.
    pub fn file(self, format: BidsFormat) -> File {
        let days = self.days.len();
        let table = LongTable::new(self.listed.len() * days, move |batch| {
            self.table(self.days[batch % days].day, &self.listed[batch / days])
        });
        File::Table {
            name: "bids",
            table,
            dialect: dialect(format),
        }
    }

    fn table(&self, day: Date, policy: &NamedStrategy) -> Table {
        let book = self.orders(day, policy);
        let rows = rows(&book);
        let table = Table::of(&rows)
            .time("time", self.calendar.zone(), |row| row.curve.delivery.start)
            .time("end", self.calendar.zone(), |row| row.curve.delivery.end)
            .optional_text("model", |_| policy.model.as_ref())
            .text("strategy", |_| &policy.name)
            .number("bid_mw", |row| row.step.power)
            .number("bid_mwh", Row::energy)
            .number("limit_price", |row| row.step.limit)
            .optional_text("spread_model", |_| policy.spread_model.as_ref());
        if self
            .runs
            .iter()
            .all(|run| run.portfolio.batteries.is_empty())
        {
            return table.finish();
        }
        let orders = self.runs[policy.index]
            .ledger
            .orders_in(self.auction, self.calendar.day(day));
        table
            .number("battery_mw", |row| row.of_batteries(orders))
            .finish()
    }
}

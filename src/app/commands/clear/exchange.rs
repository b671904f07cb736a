//! The exchange's own trades, from Nord Pool's JSON or from a plain table.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use csv::StringRecord;

use crate::app::record::{Clearing, ClearingSource, RecordedBid};
use crate::app::settings::Settings;
use crate::base::calendar::{Calendar, label};
use crate::base::error::{Error, Place, Result};
use crate::base::text;
use crate::base::units::{Mw, Price};
use crate::data::input::{Fingerprint, moment};
use crate::market::forms::{ExchangeTrade, TradeFilter, nord_pool_trades};

/// No real volume or price is larger.
const LARGEST_NUMBER: f64 = 1e9;

/// The sum of the exchange's trades in one product.
#[derive(Default)]
pub struct Traded {
    pub sold: Mw,
    pub price: Option<Price>,
}

/// What a file of trades says about one day.
pub struct DayTrades {
    pub file: String,
    /// By the Unix second at which each product starts.
    pub products: BTreeMap<i64, Traded>,
    pub source: ClearingSource,
    /// Whether a product that it leaves out is known to have traded nothing. That holds for the
    /// exchange's own list, while a table may be cut short, or have a row for each hour.
    pub is_complete: bool,
}

impl DayTrades {
    /// Fails if these trades are preliminary, and the `earlier` ones final.
    pub fn check_supersedes(&self, earlier: Option<&Clearing>) -> Result<()> {
        let has_final = earlier.is_some_and(|earlier| earlier.source == ClearingSource::Exchange);
        if has_final && self.source == ClearingSource::ExchangePreliminary {
            let problem = "these trades are preliminary, and the record has the final ones";
            return Err(
                Place::file(&self.file).error(problem, "leave out --trades, or give final ones")
            );
        }
        Ok(())
    }
}

/// Trades for other days are passed over.
pub fn read(
    path: &Path,
    settings: &Settings,
    bid: &RecordedBid,
    calendar: &Calendar,
    fingerprints: &mut Vec<Fingerprint>,
) -> Result<DayTrades> {
    let (bytes, fingerprint) = Fingerprint::read(path, settings.in_memory.get(path))?;
    let file = fingerprint.file.clone();
    fingerprints.push(fingerprint);
    let (text, _) = text::decode(&bytes);
    let is_json = text.trim_start().starts_with(['[', '{']);
    let mut trades = if is_json {
        let control_area = settings.control_area()?.map(|area| area.nord_pool_code);
        let filter = TradeFilter {
            day: bid.seconds.clone(),
            portfolio: settings.portfolio.as_deref(),
            area: control_area
                .or(settings.order_area.as_deref())
                .or(bid.bidding_zone.as_deref()),
            currency: bid.currency.as_deref(),
        };
        nord_pool_trades(&file, &text, &filter)?
    } else {
        table_trades(&file, &text, calendar)?
    };
    trades.retain(|trade| bid.seconds.contains(&trade.start));
    let source = if trades.iter().all(|trade| trade.is_final) {
        ClearingSource::Exchange
    } else {
        ClearingSource::ExchangePreliminary
    };
    Ok(DayTrades {
        products: by_product(&file, &trades, bid, calendar)?,
        file,
        source,
        is_complete: is_json,
    })
}

fn by_product(
    file: &str,
    trades: &[ExchangeTrade],
    bid: &RecordedBid,
    calendar: &Calendar,
) -> Result<BTreeMap<i64, Traded>> {
    if trades.is_empty() {
        let remedy = "give that day's file; if nothing was traded, give a row with a volume of 0";
        return Err(Place::file(file).error(format!("no trade is for {}", bid.day), remedy));
    }
    let mut products: BTreeMap<i64, Traded> = BTreeMap::new();
    for trade in trades {
        let refusal = |problem: &str, remedy: &str| {
            let time = label(calendar.zone(), trade.start);
            Err(Place::file(file).error(format!("the trade from {time} {problem}"), remedy))
        };
        let mut deliveries = bid.products.iter().map(|product| &product.delivery);
        if !deliveries.any(|delivery| {
            delivery.start == trade.start && trade.end.is_none_or(|end| end == delivery.end)
        }) {
            let remedy = format!(
                "give one for each product of {} minutes that was bid",
                bid.product_seconds() / 60
            );
            return refusal("is for none of the recorded products", &remedy);
        }
        let product = products.entry(trade.start).or_default();
        if product
            .price
            .is_some_and(|price| Some(price) != trade.price)
        {
            return refusal("has two prices", "give the trades of only one auction");
        }
        product.sold += trade.sold;
        product.price = trade.price;
    }
    Ok(products)
}

/// A table with `time` and `sold_mw`, and perhaps `end` and `price`. Semicolons allow decimal commas.
fn table_trades(file: &str, text: &str, calendar: &Calendar) -> Result<Vec<ExchangeTrade>> {
    let has_semicolons = text.lines().next().is_some_and(|line| line.contains(';'));
    let mut reader = csv::ReaderBuilder::new()
        .delimiter(if has_semicolons { b';' } else { b',' })
        .trim(csv::Trim::All)
        .from_reader(text.as_bytes());
    let unreadable = |error: csv::Error| {
        Place::file(file).error(format!("not a table of trades ({error})"), "save it as CSV")
    };
    let headers = reader.headers().map_err(unreadable)?.clone();

    let mut starts = BTreeSet::new();
    let mut trades = Vec::new();
    for cells in reader.records() {
        let row = Row {
            file,
            headers: &headers,
            cells: cells.map_err(unreadable)?,
            has_decimal_commas: has_semicolons,
        };
        let start = row
            .time("time", calendar)?
            .ok_or_else(|| row.lacks("time"))?;
        if !starts.insert(start) {
            let remedy = "give one row for each product, with offsets where the clocks go back";
            return Err(row.place("time").error("this time comes twice", remedy));
        }
        trades.push(ExchangeTrade {
            start,
            end: row.time("end", calendar)?,
            sold: Mw(row.number("sold_mw")?.ok_or_else(|| row.lacks("sold_mw"))?),
            price: row.number("price")?.map(Price),
            is_final: true,
        });
    }
    Ok(trades)
}

struct Row<'a> {
    file: &'a str,
    headers: &'a StringRecord,
    cells: StringRecord,
    has_decimal_commas: bool,
}

impl Row<'_> {
    /// Missing if it is empty, or the table has no such column.
    fn cell(&self, column: &str) -> Option<&str> {
        let index = self
            .headers
            .iter()
            .position(|header| header.eq_ignore_ascii_case(column))?;
        self.cells.get(index).filter(|cell| !cell.is_empty())
    }

    fn time(&self, column: &str, calendar: &Calendar) -> Result<Option<i64>> {
        let read = |cell| {
            let remedy = "write it as in 2025-06-30T13:00+02:00";
            moment(cell, calendar.zone()).ok_or_else(|| {
                self.place(column)
                    .error(format!("`{cell}` is no time"), remedy)
            })
        };
        self.cell(column).map(read).transpose()
    }

    fn number(&self, column: &str) -> Result<Option<f64>> {
        let read = |cell: &str| {
            let plain = if self.has_decimal_commas {
                cell.replace(',', ".")
            } else {
                cell.into()
            };
            let number = plain
                .parse::<f64>()
                .ok()
                .filter(|number| number.abs() < LARGEST_NUMBER);
            let remedy = "write it without a unit or a thousands separator";
            number.ok_or_else(|| {
                self.place(column)
                    .error(format!("`{cell}` is no number"), remedy)
            })
        };
        self.cell(column).map(read).transpose()
    }

    fn lacks(&self, column: &str) -> Error {
        let remedy = "a table of trades needs `time` and `sold_mw`, and may have `end` and `price`";
        self.place(column).error("a value is missing", remedy)
    }

    fn place(&self, column: &str) -> Place {
        let line = self
            .cells
            .position()
            .map_or(0, |position| position.line() as u32);
        Place::file(self.file).line(line).column(column)
    }
}

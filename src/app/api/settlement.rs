//! Settles the caller's trades against meters and prices.

use std::collections::BTreeSet;

use super::arguments::is_usable;
use super::order::Trade;
use super::stages;
use crate::app::commands::{Findings, Inputs};
use crate::app::report::shared::settlement::settlement_columns;
use crate::app::settings::Settings;
use crate::base::calendar::{HOUR, Period};
use crate::base::error::{Error, Result};
use crate::base::table::Table;
use crate::base::units::{Mw, Price};
use crate::data::input::Dataset;
use crate::data::price_book::{PriceBook, implied_market};
use crate::data::series::{Known, Panel, column};
use crate::market::{Asset, Auction, Prices, Rules};
use crate::trading::ledger::Ledger;
use crate::trading::portfolio::Portfolio;
use crate::trading::settlement::{self, BatteryDelivery, Delivery};

/// Settles every period that a trade covers, and gives a row for each. The columns are those of a
/// backtest's `settlement.csv`, such as `sold_mwh`, `balancing_revenue` and `net`.
///
/// `data` has each site's `actual_mw`, each battery's `charge_mw` and `discharge_mw`, the
/// `day_ahead_price`, and the `imbalance_price` or the `up_price` and `down_price`. Without `data`,
/// the settings' data files are read. The values count as they are: nothing is screened or estimated.
/// So the meters must show any stop, whereas a backtest simulates the stops itself.
/// The settings give the subsidies, costs, price impact and intraday fee.
/// A monthly charge is not included.
///
/// ```
/// use jacobid::{Array, Dataset, Mw, Price, Settings, Timestamp, Trade, settle_trades};
///
/// let noon: Timestamp = "2025-06-01T12:00Z".parse()?;
/// let sale = Trade::new(noon.."2025-06-01T13:00Z".parse()?, Mw(10.0), Price(50.0));
/// let data = Dataset::from_arrays([
///     Array::new("actual_mw", noon, 60, &[8.0]),
///     Array::new("day_ahead_price", noon, 60, &[50.0]),
///     Array::new("imbalance_price", noon, 60, &[90.0]),
/// ])?;
///
/// // 10 MWh are sold at 50, and the 2 MWh that did not come are charged 90.
/// let settled = settle_trades(&[sale], Some(&data), &Settings::default())?;
/// assert_eq!(settled.numbers("net").unwrap(), [320.0]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
///
/// If a trade is invalid or lasts over an hour, or a period lacks a reading or a price.
pub fn settle_trades(
    trades: &[Trade],
    data: Option<&Dataset>,
    settings: &Settings,
) -> Result<Table> {
    let settings = stages::settings_on(data, settings);
    stages::serve(&settings, |request| {
        let inputs = Inputs::load(request, &[], &mut Findings::default())?;
        let panel = inputs.panel();
        if panel.sites.is_empty() {
            return Err(inputs.dataset().missing(column::ACTUAL));
        }
        let market = settings
            .market
            .or(implied_market(&PriceBook::of_panel(None, panel)));
        let rules = settings.rules(panel, market, inputs.currency())?;
        let portfolio = settings.portfolio(panel);

        let mut ledger = Ledger::new(panel.calendar.clone());
        for auction in Auction::INTRADAY {
            ledger.charge_fee(auction, Price(settings.intraday_fee));
        }
        let mut periods = BTreeSet::new();
        for trade in trades {
            check(trade)?;
            let seconds = &trade.0.delivery;
            periods.extend(
                panel.calendar.containing(seconds.start)
                    ..=panel.calendar.containing(seconds.end - 1),
            );
            ledger.add_trade(trade.0.clone());
        }
        let mut rows = Vec::new();
        for period in periods {
            let position = ledger.position(Asset::Portfolio, period);
            let delivery = delivery(panel, &portfolio, period)?;
            let prices = prices(panel, &rules, period)?;
            let settled = settlement::settle(position, &delivery, prices, &portfolio, &rules);
            rows.push((period, prices, settled));
        }
        let table = Table::of(&rows).period(&panel.calendar, |&(period, ..)| period);
        Ok(settlement_columns(table, |&(_, prices, settled)| (prices, settled)).finish())
    })
}

fn check(trade: &Trade) -> Result<()> {
    let seconds = trade.0.delivery.end - trade.0.delivery.start;
    let fault = if !(1..=HOUR).contains(&seconds) {
        "is not for an hour or less; give a trade for each product"
    } else if ![trade.offered().0, trade.sold().0, trade.price().0]
        .into_iter()
        .all(is_usable)
    {
        "has a power or a price that is no usable number"
    } else {
        return Ok(());
    };
    Err(Error::setting(
        "trades",
        format!("the trade from {} {fault}", trade.start()),
    ))
}

fn delivery(panel: &Panel, portfolio: &Portfolio, period: Period) -> Result<Delivery> {
    let reading = |series: Known, name: &str| {
        series
            .get(period)
            .map(Mw)
            .ok_or_else(|| lacking(panel, name, period))
    };
    let mut delivery = Delivery::default();
    for site in panel.plants() {
        let name = match panel.sites.len() {
            1 => column::ACTUAL.into(),
            _ => format!("{} of {}", column::ACTUAL, site.name),
        };
        delivery.sites.push(reading(site.actual.whole(), &name)?);
    }
    for installed in &portfolio.batteries {
        let series = panel.battery(installed.site.map(|site| site.0));
        delivery.batteries.push(BatteryDelivery {
            charge: reading(series.charge, column::CHARGE)?,
            discharge: reading(series.discharge, column::DISCHARGE)?,
        });
    }
    Ok(delivery)
}

fn prices(panel: &Panel, rules: &Rules, period: Period) -> Result<Prices> {
    let book = PriceBook::of_panel(rules.stated, panel);
    let product = rules.auction.products.containing(period, &panel.calendar);
    let day_ahead: Option<Price> = book.clearing(product.clone());
    book.prices(period, product).ok_or_else(|| {
        let name = day_ahead.map_or(column::DAY_AHEAD, |_| "imbalance price");
        lacking(panel, name, period)
    })
}

fn lacking(panel: &Panel, name: &str, period: Period) -> Error {
    Error::NotCovered {
        column: name.into(),
        day: panel.calendar.date(period),
        remedy: format!(
            "add it for the period from {}, or leave that period's trades out",
            panel.calendar.label(period)
        ),
    }
}

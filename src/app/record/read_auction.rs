//! Reads one bid and its clearing back from the record's tables.

use std::collections::BTreeMap;

use clap::ValueEnum;
use jiff::civil::Date;
use rusqlite::{Connection, OptionalExtension, Params, Row};

use super::assets::{AssetNumbers, unknown};
use super::entries::{
    BidStatus, ClearedProduct, Clearing, ClearingSource, Promise, RecordedAuction, RecordedBattery,
    RecordedBid, RecordedForecast, RecordedProduct, RecordedSite,
};
use crate::base::calendar::is_valid_step;
use crate::base::choices::RiskBasis;
use crate::base::units::{Hours, Money, Mw, Mwh, Price};
use crate::market::{Asset, Auction, BatteryId, Order, PriceStep, SiteId, SiteTerms, Trade};
use crate::trading::battery::{Battery, BatteryTarget, Reserve};
use crate::trading::bidding::PriceSummary;
use crate::trading::clearing::Stop;
use crate::trading::intraday_result::StopLimit;

pub(super) fn rows<T>(
    connection: &Connection,
    query: &str,
    parameters: impl Params,
    read: impl FnMut(&Row) -> rusqlite::Result<T>,
) -> rusqlite::Result<Vec<T>> {
    let mut statement = connection.prepare_cached(query)?;
    statement.query_map(parameters, read)?.collect()
}

pub(super) fn date(row: &Row, column: &str) -> rusqlite::Result<Date> {
    let text: String = row.get(column)?;
    text.parse().map_err(|_| unknown("day", text))
}

/// SQLite stores NaN as NULL.
fn figure(row: &Row, column: &str) -> rusqlite::Result<f64> {
    Ok(row.get::<_, Option<f64>>(column)?.unwrap_or(f64::NAN))
}

fn grid_limit(row: &Row) -> rusqlite::Result<Option<Mw>> {
    Ok(row.get::<_, Option<f64>>("grid_limit_mw")?.map(Mw))
}

pub(super) fn read_auction(
    connection: &Connection,
    status: BidStatus,
) -> rusqlite::Result<RecordedAuction> {
    let mut reader = BidReader {
        connection,
        number: status.bid,
        assets: AssetNumbers::default(),
    };
    let mut bid =
        connection.query_row("SELECT * FROM bids WHERE id = ?", [status.bid], bid_head)?;
    bid.sites = reader.sites()?;
    bid.batteries = reader.batteries()?;
    bid.products = reader.products()?;
    bid.orders = reader.orders(bid.auction)?;
    if bid.auction.is_intraday() {
        bid.fee = reader.fee()?;
        bid.stop_limits = reader.stop_limits()?;
    }
    bid.promise = reader.promise()?;
    let total = connection.query_row("SELECT id FROM assets WHERE kind = 'total'", [], |row| {
        row.get(0)
    })?;
    bid.forecasts = reader.forecasts(total)?;
    let clearing = status
        .clearing
        .map(|number| reader.clearing(number, bid.auction));
    Ok(RecordedAuction {
        clearing: clearing.transpose()?,
        status,
        bid,
    })
}

/// A bid without the rows of its other tables.
fn bid_head(row: &Row) -> rusqlite::Result<RecordedBid> {
    let auction: String = row.get("auction")?;
    let step_seconds = 60 * i64::from(row.get::<_, u32>("step_minutes")?);
    if !is_valid_step(step_seconds) {
        return Err(unknown("step of seconds", step_seconds));
    }
    Ok(RecordedBid {
        day: date(row, "day")?,
        auction: Auction::named(&auction).ok_or_else(|| unknown("auction", auction))?,
        seconds: row.get("time")?..row.get("end")?,
        step_seconds,
        bidding_zone: row.get("bidding_zone")?,
        currency: row.get("currency")?,
        strategy: row.get("strategy")?,
        model: row.get("model")?,
        grid_limit: grid_limit(row)?,
        sites: Vec::new(),
        batteries: Vec::new(),
        products: Vec::new(),
        orders: Vec::new(),
        stop_limits: Vec::new(),
        fee: Price::ZERO,
        forecasts: Vec::new(),
        promise: None,
    })
}

/// Reads the rows that belong to one bid. Sites and batteries come first, as they fill `assets`.
/// The long tables are read by column index, which is faster than by name.
struct BidReader<'a> {
    connection: &'a Connection,
    number: i64,
    assets: AssetNumbers,
}

impl BidReader<'_> {
    fn sites(&mut self) -> rusqlite::Result<Vec<RecordedSite>> {
        let query = "SELECT * FROM sites JOIN assets ON assets.id = asset WHERE bid = ? ORDER BY sites.rowid";
        let mut index = 0;
        rows(self.connection, query, [self.number], |row| {
            let asset = row.get("asset")?;
            self.assets.insert(Asset::Site(SiteId(index)), asset);
            index += 1;
            Ok(RecordedSite {
                name: row.get("name")?,
                owner: row.get("owner")?,
                fee: Price(row.get("fee")?),
                terms: SiteTerms {
                    curtailable: row.get("curtailable")?,
                    marginal_cost: Price(row.get("marginal_cost")?),
                    subsidy: Price(row.get("subsidy")?),
                    no_subsidy_at_negative_prices: row.get("no_subsidy_at_negative_prices")?,
                    limit_price: Price(row.get("limit_price")?),
                },
                grid_limit: grid_limit(row)?,
                forecasts: self.forecasts(asset)?,
            })
        })
    }

    fn forecasts(&self, asset: i64) -> rusqlite::Result<Vec<RecordedForecast>> {
        let query = "SELECT time, point_w, mean_w, p10_w, p50_w, p90_w FROM forecasts
            WHERE bid = ? AND asset = ? ORDER BY time";
        let power = |watts: i64| Mw(watts as f64 / 1e6);
        rows(self.connection, query, [self.number, asset], |row| {
            Ok(RecordedForecast {
                time: row.get(0)?,
                point: row.get::<_, Option<i64>>(1)?.map(power),
                mean: power(row.get(2)?),
                p10: power(row.get(3)?),
                p50: power(row.get(4)?),
                p90: power(row.get(5)?),
            })
        })
    }

    fn batteries(&mut self) -> rusqlite::Result<Vec<RecordedBattery>> {
        let query = "SELECT * FROM batteries JOIN assets ON assets.id = asset WHERE bid = ? ORDER BY batteries.rowid";
        let mut index = 0;
        rows(self.connection, query, [self.number], |row| {
            let asset = row.get("asset")?;
            self.assets.insert(Asset::Battery(BatteryId(index)), asset);
            index += 1;
            Ok(RecordedBattery {
                site: Some(row.get::<_, String>("name")?).filter(|name| !name.is_empty()),
                ratings: Battery {
                    reserve_time: Hours(row.get::<_, f64>("reserve_minutes")? / 60.0),
                    cost: Default::default(),
                    power: Mw(row.get("mw")?),
                    energy: Mwh(row.get("mwh")?),
                    efficiency: row.get("efficiency")?,
                    wear: Price(row.get("wear")?),
                    grid_charging: row.get("grid_charging")?,
                    least: Mwh(row.get("least_mwh")?),
                    most: Mwh(row.get("most_mwh")?),
                    cycles: row.get("cycles")?,
                    start: None,
                },
                start: Mwh(row.get("start_mwh")?),
                expected_profit: Money(figure(row, "expected_profit")?),
                plan: self.plan(asset)?,
            })
        })
    }

    fn plan(&self, asset: i64) -> rusqlite::Result<BTreeMap<i64, BatteryTarget>> {
        let query = "SELECT time, charge_mw, discharge_mw, stored_mwh, absorbs_imbalance,
            spill_mw, reserved_up_mw, reserved_down_mw
            FROM battery_plans WHERE bid = ? AND asset = ?";
        let targets = rows(self.connection, query, [self.number, asset], |row| {
            let target = BatteryTarget {
                charge: Mw(row.get(1)?),
                discharge: Mw(row.get(2)?),
                stored: Mwh(row.get(3)?),
                absorbs_imbalance: row.get(4)?,
                spill: Mw(row.get(5)?),
                reserve: Reserve {
                    up: Mw(row.get(6)?),
                    down: Mw(row.get(7)?),
                },
                ..BatteryTarget::default()
            };
            Ok((row.get(0)?, target))
        })?;
        Ok(targets.into_iter().collect())
    }

    fn products(&self) -> rusqlite::Result<Vec<RecordedProduct>> {
        let query = "SELECT * FROM products WHERE bid = ? ORDER BY time";
        rows(self.connection, query, [self.number], |row| {
            let price = PriceSummary {
                mean: Price(figure(row, "expected_price")?),
                p10: Price(figure(row, "price_p10")?),
                p90: Price(figure(row, "price_p90")?),
                chance_negative: figure(row, "chance_negative")?,
            };
            Ok(RecordedProduct {
                delivery: row.get("time")?..row.get("end")?,
                expected_price: Some(price).filter(|price| !price.mean.0.is_nan()),
            })
        })
    }

    fn orders(&self, auction: Auction) -> rusqlite::Result<Vec<Order>> {
        let query =
            "SELECT time, end, asset, limit_price, mw FROM products JOIN orders USING (bid, time)
            WHERE bid = ? ORDER BY time, asset, step";
        let mut statement = self.connection.prepare_cached(query)?;
        let mut steps = statement.query([self.number])?;
        let mut orders: Vec<Order> = Vec::new();
        while let Some(row) = steps.next()? {
            let delivery = row.get(0)?..row.get(1)?;
            let asset = self.assets.asset(row.get(2)?)?;
            let step = PriceStep {
                limit: row.get::<_, Option<f64>>(3)?.map(Price),
                power: Mw(row.get(4)?),
            };
            match orders.last_mut() {
                Some(order) if order.asset == asset && order.delivery == delivery => {
                    order.steps.push(step)
                }
                _ => orders.push(Order {
                    auction,
                    asset,
                    delivery,
                    steps: vec![step],
                }),
            }
        }
        orders.sort_by_key(|order| (order.delivery.start, order.asset));
        Ok(orders)
    }

    fn fee(&self) -> rusqlite::Result<Price> {
        let query = "SELECT fee FROM intraday_terms WHERE bid = ?";
        let fee = self
            .connection
            .query_row(query, [self.number], |row| row.get(0));
        fee.map(Price)
    }

    fn stop_limits(&self) -> rusqlite::Result<Vec<StopLimit>> {
        let query = "SELECT time, end, asset, price FROM stop_limits WHERE bid = ? ORDER BY time";
        rows(self.connection, query, [self.number], |row| {
            Ok(StopLimit {
                site: self.assets.site(row.get(2)?)?,
                delivery: row.get(0)?..row.get(1)?,
                price: Price(row.get(3)?),
            })
        })
    }

    fn promise(&self) -> rusqlite::Result<Option<Promise>> {
        let query = "SELECT * FROM promises WHERE bid = ?";
        let promise = self.connection.query_row(query, [self.number], |row| {
            let basis: String = row.get("risk_basis")?;
            Ok(Promise {
                expected_revenue: Money(figure(row, "expected_revenue")?),
                revenue_p10: Money(figure(row, "revenue_p10")?),
                revenue_p90: Money(figure(row, "revenue_p90")?),
                expected_imbalance_cost: Money(figure(row, "expected_imbalance_cost")?),
                risk_basis: RiskBasis::from_str(&basis, false)
                    .map_err(|_| unknown("basis of risk", basis))?,
                var: Money(figure(row, "var")?),
                cvar: Money(figure(row, "cvar")?),
            })
        });
        promise.optional()
    }

    fn clearing(&self, clearing: i64, auction: Auction) -> rusqlite::Result<Clearing> {
        let query = "SELECT source FROM clearings WHERE id = ?";
        let name: String = self
            .connection
            .query_row(query, [clearing], |row| row.get(0))?;
        let source = ClearingSource::ALL
            .into_iter()
            .find(|source| source.name() == name);

        let query = "SELECT time, end, price FROM prices WHERE clearing = ? ORDER BY time";
        let products = rows(self.connection, query, [clearing], |row| {
            Ok(ClearedProduct {
                delivery: row.get(0)?..row.get(1)?,
                price: Price(row.get(2)?),
            })
        })?;
        Ok(Clearing {
            source: source.ok_or_else(|| unknown("source", name))?,
            products,
            trades: self.trades(clearing, auction)?,
            stops: self.stops(clearing)?,
        })
    }

    fn trades(&self, clearing: i64, auction: Auction) -> rusqlite::Result<Vec<Trade>> {
        let query = "SELECT time, end, asset, offered_mw, sold_mw, price
            FROM prices JOIN trades USING (clearing, time) WHERE clearing = ?";
        let mut trades = rows(self.connection, query, [clearing], |row| {
            Ok(Trade {
                auction,
                delivery: row.get(0)?..row.get(1)?,
                asset: self.assets.asset(row.get(2)?)?,
                offered: Mw(row.get(3)?),
                sold: Mw(row.get(4)?),
                price: Price(row.get(5)?),
            })
        })?;
        trades.sort_by_key(|trade| (trade.delivery.start, trade.asset));
        Ok(trades)
    }

    fn stops(&self, clearing: i64) -> rusqlite::Result<Vec<Stop>> {
        let query = "SELECT time, end, asset, running
            FROM prices JOIN stops USING (clearing, time) WHERE clearing = ?";
        let mut stops = rows(self.connection, query, [clearing], |row| {
            Ok(Stop {
                site: self.assets.site(row.get(2)?)?,
                delivery: row.get(0)?..row.get(1)?,
                running: row.get(3)?,
            })
        })?;
        stops.sort_by_key(|stop| (stop.delivery.start, stop.site));
        Ok(stops)
    }
}

//! Adds runs, bids, clearings and nominations to the record.

use rusqlite::{Connection, params};

use super::assets::AssetNumbers;
use super::entries::{Clearing, Nomination, RecordedBid, RecordedForecast, Run};
use super::file::Record;
use crate::base::clock;
use crate::base::error::Result;
use crate::base::units::Mw;
use crate::market::{Asset, BatteryId, SiteId};

/// The record during one run's transaction.
pub struct Writer {
    pub(super) record: Record,
    /// The run's number.
    pub(super) run: i64,
}

impl Writer {
    pub(super) fn new(record: Record, run: &Run) -> Result<Self> {
        let now = clock::now()?.as_second();
        let run = record.checked(insert_run(&record.connection, run, now))?;
        Ok(Self { record, run })
    }

    /// The record as this transaction sees it.
    pub fn record(&self) -> &Record {
        &self.record
    }

    /// Each bid supersedes any earlier one for its auction. An auction that has cleared is an error.
    pub fn add_bids(&self, bids: &[RecordedBid]) -> Result<()> {
        for bid in bids {
            self.record.check_open(bid.day, bid.auction)?;
            self.record
                .checked(insert_bid(&self.record.connection, self.run, bid))?;
        }
        Ok(())
    }

    /// Adds the orders that were really sent, and returns their bid's number. They supersede even
    /// a bid that has cleared, so their own clearing must follow in the same transaction.
    pub fn add_sent_bid(&self, bid: &RecordedBid) -> Result<i64> {
        self.record
            .checked(insert_bid(&self.record.connection, self.run, bid))
    }

    /// `number` is that of `bid` in the record. The clearing supersedes any earlier one.
    pub fn add_clearing(&self, number: i64, bid: &RecordedBid, clearing: &Clearing) -> Result<()> {
        let connection = &self.record.connection;
        self.record
            .checked(insert_clearing(connection, self.run, number, bid, clearing))
    }

    pub fn add_nomination(&self, nomination: &Nomination) -> Result<()> {
        let inserted = self.record.connection.execute(
            "INSERT INTO nominations VALUES (?, ?, ?, ?, ?)",
            params![
                self.run,
                nomination.day.to_string(),
                nomination.revision,
                nomination.created_at,
                nomination.sha256
            ],
        );
        self.record.checked(inserted).map(drop)
    }
}

fn insert_run(connection: &Connection, run: &Run, now: i64) -> rusqlite::Result<i64> {
    let version = env!("CARGO_PKG_VERSION");
    let number = connection
        .prepare("INSERT INTO runs VALUES (NULL, ?, ?, ?, ?)")?
        .insert((run.command, now, version, run.settings.join("\n")))?;

    let mut insert = connection.prepare("INSERT INTO inputs VALUES (?, ?, ?)")?;
    for input in &run.inputs {
        insert.execute((number, &input.file, &input.sha256))?;
    }
    let mut insert = connection.prepare("INSERT INTO alerts VALUES (?, ?, ?, ?)")?;
    for finding in &run.findings {
        if let Some(code) = finding.code {
            insert.execute((number, code.to_string(), &finding.site, finding.to_string()))?;
        }
    }
    Ok(number)
}

fn insert_bid(connection: &Connection, run: i64, bid: &RecordedBid) -> rusqlite::Result<i64> {
    let number = connection
        .prepare("INSERT INTO bids VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)")?
        .insert(params![
            run,
            bid.day.to_string(),
            bid.auction.name(),
            bid.seconds.start,
            bid.seconds.end,
            bid.step_seconds / 60,
            bid.bidding_zone,
            bid.currency,
            bid.strategy,
            bid.model,
            bid.grid_limit.map(|limit| limit.0),
        ])?;
    let rows = BidRows {
        connection,
        number,
        bid,
        assets: AssetNumbers::register(connection, bid)?,
    };
    rows.promise()?;
    rows.forecasts(Asset::Plants, &bid.forecasts)?;
    rows.sites()?;
    rows.batteries()?;
    rows.products()?;
    if bid.auction.is_intraday() {
        rows.intraday_terms()?;
        rows.stop_limits()?;
    }
    rows.orders()?;
    Ok(number)
}

/// Inserts the rows that belong to one bid. Each method fills the table of its name.
struct BidRows<'a> {
    connection: &'a Connection,
    number: i64,
    bid: &'a RecordedBid,
    assets: AssetNumbers,
}

impl BidRows<'_> {
    fn promise(&self) -> rusqlite::Result<()> {
        let Some(promise) = self.bid.promise else {
            return Ok(());
        };
        self.connection.execute(
            "INSERT INTO promises VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
            params![
                self.number,
                promise.expected_revenue.0,
                promise.revenue_p10.0,
                promise.revenue_p90.0,
                promise.expected_imbalance_cost.0,
                promise.risk_basis.to_string(),
                promise.var.0,
                promise.cvar.0,
            ],
        )?;
        Ok(())
    }

    fn sites(&self) -> rusqlite::Result<()> {
        let mut insert = self
            .connection
            .prepare("INSERT INTO sites VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)")?;
        for (index, site) in self.bid.sites.iter().enumerate() {
            let asset = Asset::Site(SiteId(index));
            insert.execute(params![
                self.number,
                self.assets.number(asset),
                site.owner,
                site.fee.0,
                site.terms.curtailable,
                site.terms.marginal_cost.0,
                site.terms.subsidy.0,
                site.terms.no_subsidy_at_negative_prices,
                site.terms.limit_price.0,
                site.grid_limit.map(|limit| limit.0),
            ])?;
            self.forecasts(asset, &site.forecasts)?;
        }
        Ok(())
    }

    fn forecasts(&self, asset: Asset, forecasts: &[RecordedForecast]) -> rusqlite::Result<()> {
        let watts = |power: Mw| (power.0 * 1e6).round() as i64;
        let asset = self.assets.number(asset);
        let mut insert = self
            .connection
            .prepare_cached("INSERT INTO forecasts VALUES (?, ?, ?, ?, ?, ?, ?, ?)")?;
        for forecast in forecasts {
            insert.execute(params![
                self.number,
                asset,
                forecast.time,
                forecast.point.map(watts),
                watts(forecast.mean),
                watts(forecast.p10),
                watts(forecast.p50),
                watts(forecast.p90),
            ])?;
        }
        Ok(())
    }

    fn batteries(&self) -> rusqlite::Result<()> {
        let mut insert_battery = self
            .connection
            .prepare("INSERT INTO batteries VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)")?;
        let mut insert_target = self
            .connection
            .prepare("INSERT INTO battery_plans VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)")?;
        for (index, battery) in self.bid.batteries.iter().enumerate() {
            let asset = self.assets.number(Asset::Battery(BatteryId(index)));
            let ratings = &battery.ratings;
            insert_battery.execute(params![
                self.number,
                asset,
                ratings.power.0,
                ratings.energy.0,
                ratings.efficiency,
                ratings.wear.0,
                ratings.grid_charging,
                ratings.least.0,
                ratings.most.0,
                ratings.cycles,
                battery.start.0,
                battery.expected_profit.0,
                60.0 * ratings.reserve_time.0,
            ])?;
            for (time, target) in &battery.plan {
                insert_target.execute(params![
                    self.number,
                    asset,
                    time,
                    target.charge.0,
                    target.discharge.0,
                    target.stored.0,
                    target.absorbs_imbalance,
                    target.spill.0,
                    target.reserve.up.0,
                    target.reserve.down.0,
                ])?;
            }
        }
        Ok(())
    }

    fn products(&self) -> rusqlite::Result<()> {
        let mut insert = self
            .connection
            .prepare("INSERT INTO products VALUES (?, ?, ?, ?, ?, ?, ?)")?;
        for product in &self.bid.products {
            let price = product.expected_price;
            insert.execute(params![
                self.number,
                product.delivery.start,
                product.delivery.end,
                price.map(|price| price.mean.0),
                price.map(|price| price.p10.0),
                price.map(|price| price.p90.0),
                price.map(|price| price.chance_negative),
            ])?;
        }
        Ok(())
    }

    fn intraday_terms(&self) -> rusqlite::Result<()> {
        let row = (self.number, self.bid.fee.0);
        let inserted = self
            .connection
            .execute("INSERT INTO intraday_terms VALUES (?, ?)", row);
        inserted.map(drop)
    }

    fn stop_limits(&self) -> rusqlite::Result<()> {
        let mut insert = self
            .connection
            .prepare("INSERT INTO stop_limits VALUES (?, ?, ?, ?, ?)")?;
        for limit in &self.bid.stop_limits {
            let asset = self.assets.number(Asset::Site(limit.site));
            let delivery = &limit.delivery;
            insert.execute((
                self.number,
                delivery.start,
                delivery.end,
                asset,
                limit.price.0,
            ))?;
        }
        Ok(())
    }

    fn orders(&self) -> rusqlite::Result<()> {
        let mut insert = self
            .connection
            .prepare("INSERT INTO orders VALUES (?, ?, ?, ?, ?, ?)")?;
        for order in &self.bid.orders {
            let steps = order.steps.iter().filter(|step| step.power != Mw::ZERO);
            for (index, step) in (0_i64..).zip(steps) {
                insert.execute(params![
                    self.number,
                    order.delivery.start,
                    self.assets.number(order.asset),
                    index,
                    step.limit.map(|limit| limit.0),
                    step.power.0,
                ])?;
            }
        }
        Ok(())
    }
}

fn insert_clearing(
    connection: &Connection,
    run: i64,
    bid_number: i64,
    bid: &RecordedBid,
    clearing: &Clearing,
) -> rusqlite::Result<()> {
    let assets = AssetNumbers::register(connection, bid)?;
    let number = connection
        .prepare("INSERT INTO clearings VALUES (NULL, ?, ?, ?)")?
        .insert((run, bid_number, clearing.source.name()))?;

    let mut insert = connection.prepare("INSERT INTO prices VALUES (?, ?, ?, ?)")?;
    for product in &clearing.products {
        let delivery = &product.delivery;
        insert.execute((number, delivery.start, delivery.end, product.price.0))?;
    }
    let mut insert = connection.prepare("INSERT INTO trades VALUES (?, ?, ?, ?, ?)")?;
    for trade in &clearing.trades {
        let asset = assets.number(trade.asset);
        insert.execute((
            number,
            trade.delivery.start,
            asset,
            trade.offered.0,
            trade.sold.0,
        ))?;
    }
    let mut insert = connection.prepare("INSERT INTO stops VALUES (?, ?, ?, ?)")?;
    for stop in &clearing.stops {
        let asset = assets.number(Asset::Site(stop.site));
        insert.execute((number, stop.delivery.start, asset, stop.running))?;
    }
    Ok(())
}

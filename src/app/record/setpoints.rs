//! The setpoints that `steer` has given. Where a period has them, they outrank the cleared schedule.

use std::collections::BTreeMap;
use std::ops::Range;

use rusqlite::{Connection, params};

use super::assets::number_of;
use super::file::Record;
use super::read_auction::rows;
use super::write::Writer;
use crate::base::error::Result;
use crate::base::units::Mw;
use crate::forecast::prices::ImbalancePrices;
use crate::trading::ledger::Curtailment;

/// What the assets were told to do in one period. They go by their sites' names.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct SteeredPeriod {
    /// In Unix seconds.
    pub seconds: Range<i64>,
    /// The other sites ran freely.
    pub curtailments: BTreeMap<String, Curtailment>,
    /// Those of the period's earlier runs, which may have held for a part of it.
    pub superseded: Vec<(String, Curtailment)>,
    /// Positive for discharging. The battery that all the sites share has an empty name.
    pub battery_powers: BTreeMap<String, Mw>,
}

/// Steered periods, in order of time.
#[derive(Debug, Clone, Default)]
pub struct SteeredPeriods(Vec<SteeredPeriod>);

impl SteeredPeriod {
    /// Every stop and cap that may have held for any part of the period.
    pub fn all_curtailments(&self) -> impl Iterator<Item = (&String, &Curtailment)> {
        let superseded = self
            .superseded
            .iter()
            .map(|(site, curtailment)| (site, curtailment));
        self.curtailments.iter().chain(superseded)
    }

    /// `site` is missing for the battery that all the sites share.
    pub fn battery_power(&self, site: Option<&str>) -> Option<Mw> {
        self.battery_powers.get(site.unwrap_or("")).copied()
    }
}

impl SteeredPeriods {
    /// The one that holds a Unix second.
    pub fn at(&self, second: i64) -> Option<&SteeredPeriod> {
        let started = self
            .0
            .partition_point(|period| period.seconds.start <= second);
        self.0[..started]
            .last()
            .filter(|period| second < period.seconds.end)
    }

    pub fn iter(&self) -> impl Iterator<Item = &SteeredPeriod> {
        self.0.iter()
    }
}

impl Record {
    /// The latest setpoints of each period that starts within some Unix seconds.
    pub fn steered_periods(&self, seconds: Range<i64>) -> Result<SteeredPeriods> {
        self.checked(read_periods(&self.connection, seconds))
    }

    /// The products in which an intraday auction has had the last word, and has stopped a site.
    pub fn intraday_stops(&self) -> Result<Vec<SteeredPeriod>> {
        self.checked(read_intraday_stops(&self.connection))
    }
}

fn read_intraday_stops(connection: &Connection) -> rusqlite::Result<Vec<SteeredPeriod>> {
    // The auctions' names sort in the order of their gates.
    let query = "SELECT stops.time, prices.end, name, running FROM current_bids AS bid
        JOIN stops ON stops.clearing = bid.clearing
        JOIN prices ON prices.clearing = stops.clearing AND prices.time = stops.time
        JOIN assets ON assets.id = stops.asset
        WHERE bid.auction <> 'day-ahead' AND NOT EXISTS (
            SELECT 1 FROM current_bids AS later JOIN prices AS cleared USING (clearing)
            WHERE later.day = bid.day AND later.auction > bid.auction AND cleared.time = stops.time
        )";
    let mut products: BTreeMap<i64, SteeredPeriod> = BTreeMap::new();
    rows(connection, query, [], |row| {
        let product = products.entry(row.get(0)?).or_default();
        product.seconds = row.get(0)?..row.get(1)?;
        let stop = Curtailment::stop(row.get(3)?);
        product.curtailments.insert(row.get(2)?, stop);
        Ok(())
    })?;
    Ok(products.into_values().collect())
}

fn read_periods(connection: &Connection, seconds: Range<i64>) -> rusqlite::Result<SteeredPeriods> {
    let query =
        "SELECT time, end, kind, name, cap_mw, firm_share, power_mw, steerings.id FROM steerings
        LEFT JOIN setpoints ON setpoints.steering = steerings.id
        LEFT JOIN assets ON assets.id = setpoints.asset
        WHERE time >= ? AND time < ? ORDER BY time, steerings.id";
    let mut periods: BTreeMap<i64, SteeredPeriod> = BTreeMap::new();
    let mut last_steering = None;
    rows(connection, query, [seconds.start, seconds.end], |row| {
        let period = periods.entry(row.get(0)?).or_default();
        let steering: i64 = row.get(7)?;
        if last_steering.replace(steering) != Some(steering) {
            period.seconds = row.get(0)?..row.get(1)?;
            period
                .superseded
                .extend(std::mem::take(&mut period.curtailments));
            period.battery_powers.clear();
        }
        match row.get_ref(2)?.as_str_or_null()? {
            Some("site") => {
                let curtailment = Curtailment {
                    cap: Mw(row.get(4)?),
                    firm_share: row.get(5)?,
                };
                period.curtailments.insert(row.get(3)?, curtailment);
            }
            Some(_) => drop(period.battery_powers.insert(row.get(3)?, Mw(row.get(6)?))),
            None => {}
        }
        Ok(())
    })?;
    Ok(SteeredPeriods(periods.into_values().collect()))
}

impl Writer {
    /// `basis` has the expected prices, or why there were none. It supersedes the period's earlier setpoints.
    pub fn add_setpoints(
        &self,
        period: &SteeredPeriod,
        basis: std::result::Result<ImbalancePrices, &str>,
    ) -> Result<()> {
        let connection = &self.record.connection;
        let insert = || {
            let steering = connection
                .prepare("INSERT INTO steerings VALUES (NULL, ?, ?, ?, ?, ?, ?)")?
                .insert(params![
                    self.run,
                    period.seconds.start,
                    period.seconds.end,
                    basis.ok().map(|prices| prices.surplus.0),
                    basis.ok().map(|prices| prices.shortfall.0),
                    basis.err(),
                ])?;
            let mut of_plant =
                connection.prepare("INSERT INTO setpoints VALUES (?, ?, ?, ?, NULL)")?;
            for (site, curtailment) in &period.curtailments {
                let asset = number_of(connection, "site", site)?;
                of_plant.execute((steering, asset, curtailment.cap.0, curtailment.firm_share))?;
            }
            let mut of_battery =
                connection.prepare("INSERT INTO setpoints VALUES (?, ?, NULL, NULL, ?)")?;
            for (site, power) in &period.battery_powers {
                of_battery.execute((steering, number_of(connection, "battery", site)?, power.0))?;
            }
            Ok(())
        };
        self.record.checked(insert())
    }
}

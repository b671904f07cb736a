//! The record's numbers for sites and batteries, which follow from their names.

use std::collections::HashMap;

use rusqlite::Connection;

use super::entries::RecordedBid;
use crate::market::{Asset, BatteryId, SiteId};

/// The numbers of one bid's assets.
#[derive(Default)]
pub(super) struct AssetNumbers {
    numbers: HashMap<Asset, i64>,
    assets: HashMap<i64, Asset>,
}

impl AssetNumbers {
    /// Gives a number to each of the bid's assets that has none yet. A battery goes by its site's
    /// name, which is empty for the battery that all the sites share.
    pub fn register(connection: &Connection, bid: &RecordedBid) -> rusqlite::Result<Self> {
        let mut numbers = Self::default();
        numbers.insert(Asset::Plants, number_of(connection, "total", "")?);
        for (index, site) in bid.sites.iter().enumerate() {
            let number = number_of(connection, "site", &site.name)?;
            numbers.insert(Asset::Site(SiteId(index)), number);
        }
        for (index, battery) in bid.batteries.iter().enumerate() {
            let number = number_of(connection, "battery", battery.site.as_deref().unwrap_or(""))?;
            numbers.insert(Asset::Battery(BatteryId(index)), number);
        }
        Ok(numbers)
    }

    pub fn insert(&mut self, asset: Asset, number: i64) {
        self.numbers.insert(asset, number);
        self.assets.insert(number, asset);
    }

    /// Missing for an asset that is not the bid's, which the tables then refuse.
    pub fn number(&self, asset: Asset) -> Option<i64> {
        self.numbers.get(&asset).copied()
    }

    pub fn asset(&self, number: i64) -> rusqlite::Result<Asset> {
        let asset = self.assets.get(&number).copied();
        asset.ok_or_else(|| unknown("asset", number))
    }

    pub fn site(&self, number: i64) -> rusqlite::Result<SiteId> {
        match self.asset(number)? {
            Asset::Site(site) => Ok(site),
            _ => Err(unknown("site", number)),
        }
    }
}

pub(super) fn number_of(connection: &Connection, kind: &str, name: &str) -> rusqlite::Result<i64> {
    connection
        .prepare_cached("INSERT OR IGNORE INTO assets (kind, name) VALUES (?, ?)")?
        .execute((kind, name))?;
    connection
        .prepare_cached("SELECT id FROM assets WHERE kind = ? AND name = ?")?
        .query_row((kind, name), |row| row.get(0))
}

/// The error for a value that jacobid never writes.
pub(super) fn unknown(what: &str, value: impl std::fmt::Display) -> rusqlite::Error {
    rusqlite::types::FromSqlError::Other(format!("unknown {what} {value}").into()).into()
}

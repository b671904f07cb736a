//! Recorded days as one ledger, in which each asset keeps its id from day to day.

use std::collections::BTreeMap;
use std::ops::Range;

use super::entries::{Clearing, RecordedBid, RecordedDay};
use crate::base::calendar::{Calendar, Period};
use crate::market::{Asset, BatteryId, Order, SiteId, Trade};
use crate::trading::ledger::{Ledger, Setpoint};

/// What the ids in a ledger stand for.
#[derive(Debug, Clone, Default)]
pub struct AssetNames {
    /// By `SiteId`.
    pub sites: Vec<String>,
    /// By `BatteryId`, each battery's site. It is missing for the one that all the sites share.
    pub batteries: Vec<Option<String>>,
}

/// The ledger's id for each of one bid's sites and batteries.
struct LedgerIds {
    sites: Vec<SiteId>,
    batteries: Vec<BatteryId>,
}

/// The days' orders and trades, with the stops and battery plans of those that have cleared.
/// Assets that `names` lacks are added to its end.
pub fn ledger(days: &[RecordedDay], names: &mut AssetNames, calendar: &Calendar) -> Ledger {
    let mut ledger = Ledger::new(calendar.clone());
    for day in days {
        let ids = LedgerIds::new(&day.bid, names);
        for order in &day.bid.orders {
            ledger.add_order(Order {
                asset: ids.asset(order.asset),
                ..order.clone()
            });
        }
        let Some(clearing) = &day.clearing else {
            continue;
        };
        for trade in &clearing.trades {
            ledger.add_trade(Trade {
                asset: ids.asset(trade.asset),
                ..trade.clone()
            });
        }
        for (period, setpoint) in setpoints(&day.bid, clearing, &ids, calendar) {
            ledger.add_setpoint(period, setpoint);
        }
    }
    ledger
}

impl LedgerIds {
    fn new(bid: &RecordedBid, names: &mut AssetNames) -> Self {
        let sites = bid
            .sites
            .iter()
            .map(|site| index_in(&mut names.sites, &site.name));
        let batteries = bid
            .batteries
            .iter()
            .map(|battery| index_in(&mut names.batteries, &battery.site));
        Self {
            sites: sites.map(SiteId).collect(),
            batteries: batteries.map(BatteryId).collect(),
        }
    }

    fn asset(&self, in_bid: Asset) -> Asset {
        match in_bid {
            Asset::Site(site) => Asset::Site(self.sites[site.0]),
            Asset::Battery(battery) => Asset::Battery(self.batteries[battery.0]),
            Asset::Portfolio | Asset::Plants => in_bid,
        }
    }
}

/// Appends a name that is not there yet.
fn index_in<T: Clone + PartialEq>(names: &mut Vec<T>, name: &T) -> usize {
    let index = names.iter().position(|known| known == name);
    index.unwrap_or_else(|| {
        names.push(name.clone());
        names.len() - 1
    })
}

/// In order of time. A stop in a product that is shorter than a period counts for its share of it.
fn setpoints(
    bid: &RecordedBid,
    clearing: &Clearing,
    ids: &LedgerIds,
    calendar: &Calendar,
) -> Vec<(Period, Setpoint)> {
    let periods = |seconds: &Range<i64>| {
        calendar.containing(seconds.start)..=calendar.containing(seconds.end - 1)
    };
    let mut stopped = BTreeMap::<(Period, SiteId), f64>::new();
    for stop in &clearing.stops {
        let length = stop.delivery.end - stop.delivery.start;
        let share = (length as f64 / calendar.step_seconds() as f64).min(1.0);
        for period in periods(&stop.delivery) {
            *stopped.entry((period, ids.sites[stop.site.0])).or_default() +=
                share * (1.0 - stop.running);
        }
    }

    let mut setpoints = Vec::new();
    for ((period, site), share) in stopped {
        let running = 1.0 - share;
        setpoints.push((period, Setpoint::Site { site, running }));
    }
    for (recorded, &battery) in bid.batteries.iter().zip(&ids.batteries) {
        for (&start, &target) in &recorded.plan {
            let setpoint = Setpoint::Battery { battery, target };
            setpoints.extend(
                periods(&(start..start + bid.step_seconds)).map(|period| (period, setpoint)),
            );
        }
    }
    setpoints.sort_by_key(|&(period, _)| period);
    setpoints
}

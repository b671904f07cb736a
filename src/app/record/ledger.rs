//! A recorded day in the terms that a backtest uses: a portfolio and a ledger.

use std::collections::BTreeMap;
use std::ops::{Range, RangeInclusive};

use super::day::RecordedDay;
use super::entries::{ClearedProduct, RecordedBid};
use crate::base::calendar::{Calendar, Period};
use crate::base::units::Mw;
use crate::market::{Asset, Auction, BatteryId, SiteId, Trade};
use crate::trading::ledger::{Curtailment, Ledger, Setpoint};
use crate::trading::portfolio::{Portfolio, Site};

impl RecordedBid {
    /// Its sites and batteries, with their terms and grid limits.
    pub fn portfolio(&self) -> Portfolio {
        let sites = self.sites.iter().map(|site| Site {
            terms: site.terms,
            owner: site.owner.clone(),
            fee: site.fee,
        });
        let mut portfolio = Portfolio::new(sites.collect());
        for (index, site) in self.sites.iter().enumerate() {
            portfolio.connect(Some(SiteId(index)), site.grid_limit, None);
        }
        let site_named = |name: &String| self.sites.iter().position(|site| site.name == *name);
        for battery in &self.batteries {
            let site = battery.site.as_ref().and_then(site_named).map(SiteId);
            portfolio.connect(site, None, Some(battery.ratings));
        }
        portfolio.connect(None, self.grid_limit, None);
        portfolio
    }
}

impl RecordedDay {
    /// Its day-ahead orders. Once those have cleared, it also has every auction's trades, and the stops
    /// and battery plans that the latest has left. The ids are its bid's.
    pub fn ledger(&self, calendar: &Calendar) -> Ledger {
        let mut ledger = Ledger::new(calendar.clone());
        for order in &self.bid.orders {
            ledger.add_order(order.clone());
        }
        let Some((last_bid, _)) = self.results().next_back() else {
            return ledger;
        };
        let mut trades = Vec::new();
        for (bid, clearing) in self.results() {
            ledger.charge_fee(bid.auction, bid.fee);
            trades.extend(clearing.trades.iter().cloned());
            trades.extend(
                clearing
                    .products
                    .iter()
                    .map(|product| price_of(product, bid.auction)),
            );
        }
        trades.sort_by_key(|trade| trade.delivery.start);
        for trade in trades {
            ledger.add_trade(trade);
        }

        let mut running = self.running(calendar);
        if self.product_seconds() < calendar.step_seconds() {
            self.note_stops_by_product(&mut ledger, calendar);
        }
        for (period, setpoint) in setpoints(&self.bid, &running, calendar) {
            ledger.add_setpoint(period, setpoint);
        }
        if self
            .bid
            .sites
            .iter()
            .any(|site| site.terms.curtailable > 0.0)
        {
            for period in periods(&self.bid.seconds, calendar) {
                let shares = running.remove(&period);
                let shares = shares.unwrap_or_else(|| vec![1.0; self.bid.sites.len()]);
                ledger.set_running(last_bid.auction, period, shares);
            }
        }
        ledger
    }

    /// Tells the ledger which of a period's products are the stopped ones.
    fn note_stops_by_product(&self, ledger: &mut Ledger, calendar: &Calendar) {
        let all_running = || vec![1.0; self.bid.sites.len()];
        let mut by_start = BTreeMap::new();
        for stop in self.stops() {
            let period = ledger.seconds(calendar.containing(stop.delivery.start));
            for start in period.step_by(self.product_seconds() as usize) {
                let shares = by_start.entry(start).or_insert_with(all_running);
                if start == stop.delivery.start {
                    shares[stop.site.0] = stop.running;
                }
            }
        }
        for (start, shares) in by_start {
            ledger.set_running_from(start, shares);
        }
    }

    /// The share of each site that runs, in the periods in which any stops. A stop in a product that is
    /// shorter than a period counts for its share of it.
    fn running(&self, calendar: &Calendar) -> BTreeMap<Period, Vec<f64>> {
        let mut running = BTreeMap::new();
        for stop in self.stops() {
            let length = stop.delivery.end - stop.delivery.start;
            let share = (length as f64 / calendar.step_seconds() as f64).min(1.0);
            for period in periods(&stop.delivery, calendar) {
                let shares = running.entry(period);
                let shares = shares.or_insert_with(|| vec![1.0; self.bid.sites.len()]);
                shares[stop.site.0] -= share * (1.0 - stop.running);
            }
        }
        running
    }
}

/// A trade of nothing by the plants, from which a ledger knows a product's price.
fn price_of(product: &ClearedProduct, auction: Auction) -> Trade {
    Trade {
        auction,
        asset: Asset::Plants,
        delivery: product.delivery.clone(),
        offered: Mw::ZERO,
        sold: Mw::ZERO,
        price: product.price,
    }
}

/// The periods that overlap some Unix seconds.
fn periods(seconds: &Range<i64>, calendar: &Calendar) -> RangeInclusive<Period> {
    calendar.containing(seconds.start)..=calendar.containing(seconds.end - 1)
}

/// In order of time.
fn setpoints(
    bid: &RecordedBid,
    running: &BTreeMap<Period, Vec<f64>>,
    calendar: &Calendar,
) -> Vec<(Period, Setpoint)> {
    let mut setpoints = Vec::new();
    for (&period, shares) in running {
        for (index, &running) in shares.iter().enumerate().filter(|(_, share)| **share < 1.0) {
            let site = SiteId(index);
            let curtailment = Curtailment::stop(running);
            setpoints.push((period, Setpoint::Site { site, curtailment }));
        }
    }
    for (index, recorded) in bid.batteries.iter().enumerate() {
        let battery = BatteryId(index);
        for (&start, &target) in &recorded.plan {
            let setpoint = Setpoint::Battery { battery, target };
            let covered = periods(&(start..start + bid.step_seconds), calendar);
            setpoints.extend(covered.map(|period| (period, setpoint)));
        }
    }
    setpoints.sort_by_key(|&(period, _)| period);
    setpoints
}

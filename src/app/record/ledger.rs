//! A recorded day in the terms that a backtest uses: a portfolio and a ledger.

use std::collections::BTreeMap;
use std::ops::Range;

use super::entries::{Clearing, RecordedBid, RecordedDay};
use crate::base::calendar::{Calendar, Period};
use crate::market::{BatteryId, SiteId};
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
    /// Its orders, and once it has cleared its trades, stops and battery plans. The ids are its bid's.
    pub fn ledger(&self, calendar: &Calendar) -> Ledger {
        let mut ledger = Ledger::new(calendar.clone());
        for order in &self.bid.orders {
            ledger.add_order(order.clone());
        }
        let Some(clearing) = &self.clearing else {
            return ledger;
        };
        for trade in &clearing.trades {
            ledger.add_trade(trade.clone());
        }
        for (period, setpoint) in setpoints(&self.bid, clearing, calendar) {
            ledger.add_setpoint(period, setpoint);
        }
        ledger
    }
}

/// In order of time. A stop in a product that is shorter than a period counts for its share of it.
fn setpoints(
    bid: &RecordedBid,
    clearing: &Clearing,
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
            *stopped.entry((period, stop.site)).or_default() += share * (1.0 - stop.running);
        }
    }

    let mut setpoints = Vec::new();
    for ((period, site), share) in stopped {
        let curtailment = Curtailment::stop(1.0 - share);
        setpoints.push((period, Setpoint::Site { site, curtailment }));
    }
    for (index, recorded) in bid.batteries.iter().enumerate() {
        let battery = BatteryId(index);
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

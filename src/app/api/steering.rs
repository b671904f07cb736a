//! What a user's policy may know as a settlement period starts, and what it answers.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use jiff::Timestamp;

use super::battery_state::BatteryState;
use crate::base::calendar::Period;
use crate::base::error::{Error, Result};
use crate::base::units::{Mw, Price, ROUNDING};
use crate::data::series::{SharedView, SiteView, column};
use crate::market::{BatteryId, SiteId};
use crate::trading::battery::{BatteryTarget, ChargeRange};
use crate::trading::ledger::{Curtailment, Setpoint};
use crate::trading::policy as inner;

/// A longer history is surely a mistake, and would fill the memory with missing values.
const MAX_HISTORY_PERIODS: u32 = 1_000_000;

/// What is known as a settlement period starts. [`Policy::steer`](crate::Policy::steer) has an example.
#[derive(Clone)]
pub struct SteerContext {
    pub(super) data: SharedView,
    pub(super) period: Period,
    pub(super) day_ahead_price: Option<Price>,
    pub(super) position: Mw,
    pub(super) forecasts: Arc<[Mw]>,
    pub(super) batteries: Vec<BatteryState>,
}

impl SteerContext {
    /// The start of the period, which is the instant of the decision.
    pub fn start(&self) -> Timestamp {
        self.data.calendar().start(self.period)
    }

    /// The end of the period.
    pub fn end(&self) -> Timestamp {
        self.data.calendar().start(self.period + 1)
    }

    /// The names of the sites.
    pub fn sites(&self) -> Vec<&str> {
        self.data
            .view()
            .sites()
            .iter()
            .map(SiteView::name)
            .collect()
    }

    /// The period's day-ahead price, unless the data lacks it.
    pub fn day_ahead_price(&self) -> Option<Price> {
        self.day_ahead_price
    }

    /// What the policy has sold for the period in all auctions, for plants and batteries together.
    pub fn position(&self) -> Mw {
        self.position
    }

    /// Each site's point forecast for the period in MW, as of the last gate closure.
    pub fn point_forecast(&self) -> Vec<f64> {
        self.forecasts.iter().map(|forecast| forecast.0).collect()
    }

    /// The batteries, as in [`BidContext::batteries`](crate::BidContext::batteries).
    pub fn batteries(&self) -> &[BatteryState] {
        &self.batteries
    }

    /// A price column, such as `imbalance_price`, or the system's imbalance, in each of so many periods
    /// before this one. The newest comes last. A value that is missing or not yet published is NaN,
    /// and the setting `imbalance_delay` says how long publishing takes. The values are as they were
    /// published, since screening finds its faults only later.
    ///
    /// # Errors
    ///
    /// If there is no such column, or `periods` is above a million.
    pub fn recent(&self, column: &str, periods: u32) -> Result<Vec<f64>> {
        let known = || column::prices().chain([column::SYSTEM_IMBALANCE]);
        if !known().any(|name| name == column) {
            return Err(Error::unknown(
                "column",
                "column",
                column,
                &Vec::from_iter(known()),
            ));
        }
        if periods > MAX_HISTORY_PERIODS {
            return Err(Error::setting(
                "periods",
                format!("give at most {MAX_HISTORY_PERIODS}"),
            ));
        }
        let view = self.data.view();
        let kept = view.column(column);
        let refused = view.refused(column);
        let value = |period| kept.get(period).or(refused.get(period)).unwrap_or(f64::NAN);
        Ok((self.period - i64::from(periods)..self.period)
            .map(value)
            .collect())
    }
}

impl fmt::Debug for SteerContext {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SteerContext")
            .field("start", &self.start())
            .finish_non_exhaustive()
    }
}

/// What some assets are told to do for one period. All others follow the clearing, so the default
/// changes nothing.
#[derive(Debug, Clone, Default, PartialEq)]
#[must_use]
pub struct Setpoints {
    caps: BTreeMap<usize, Mw>,
    battery_powers: BTreeMap<usize, Mw>,
}

impl Setpoints {
    /// Holds the site with this index in [`SteerContext::sites`] to at most
    /// `cap`. The share of it that is not curtailable runs on. The cap takes the place of any stop
    /// by the auction, so a cap above zero restarts such a site, and an infinite one lets it run freely.
    pub fn cap_site(mut self, index: usize, cap: Mw) -> Self {
        self.caps.insert(index, cap);
        self
    }

    /// Has the battery with this index discharge at `power`, or charge if that is negative, in place
    /// of what it has traded. It does so as far as its charge, its reserves and the grid limit allow.
    pub fn run_battery(mut self, index: usize, power: Mw) -> Self {
        self.battery_powers.insert(index, power);
        self
    }

    /// Puts these among the `setpoints` that the assets would otherwise have, or else says why they
    /// cannot be followed.
    pub(super) fn replace(
        &self,
        mut setpoints: Vec<Setpoint>,
        context: &inner::SteerContext,
    ) -> Result<Vec<Setpoint>, String> {
        setpoints.retain(|setpoint| match setpoint {
            Setpoint::Site { site, .. } => !self.caps.contains_key(&site.0),
            Setpoint::Battery { battery, .. } => !self.battery_powers.contains_key(&battery.0),
        });
        for (&index, &cap) in &self.caps {
            setpoints.extend(site_setpoint(context, index, cap)?);
        }
        for (&index, &power) in &self.battery_powers {
            setpoints.push(battery_setpoint(context, index, power)?);
        }
        Ok(setpoints)
    }
}

/// A site that runs freely has no setpoint.
fn site_setpoint(
    context: &inner::SteerContext,
    index: usize,
    cap: Mw,
) -> Result<Option<Setpoint>, String> {
    let sites = &context.portfolio.sites;
    let Some(site) = sites.get(index) else {
        return Err(format!(
            "cap an unknown site; give an index below {}",
            sites.len()
        ));
    };
    if cap.0.is_nan() || cap < Mw::ZERO {
        return Err(format!("cap a site at {} MW; give 0 or more", cap.0));
    }
    if cap.0.is_infinite() {
        return Ok(None);
    }
    if site.terms.curtailable == 0.0 {
        return Err("cap a site that cannot be curtailed; set `curtailable` for it".into());
    }
    Ok(Some(Setpoint::Site {
        site: SiteId(index),
        curtailment: Curtailment {
            cap,
            firm_share: 1.0 - site.terms.curtailable,
        },
    }))
}

fn battery_setpoint(
    context: &inner::SteerContext,
    index: usize,
    power: Mw,
) -> Result<Setpoint, String> {
    let Some((installed, state)) = context
        .portfolio
        .batteries
        .get(index)
        .zip(context.batteries.get(index))
    else {
        return Err(
            "run an unknown battery; check the index, the settings and `runs_batteries`".into(),
        );
    };
    let battery = &installed.battery;
    if power.0.is_nan() || power.abs() > battery.power + ROUNDING {
        return Err(format!(
            "ask {} MW of a battery of {} MW",
            power.0, battery.power.0
        ));
    }
    let planned = state.remaining.front().copied().unwrap_or_default();
    let charge = (-power).max(Mw::ZERO);
    let discharge = power.max(Mw::ZERO);
    let stored = state.stored + battery.stored_change(charge, discharge, context.step);
    Ok(Setpoint::Battery {
        battery: BatteryId(index),
        target: BatteryTarget {
            charge,
            discharge,
            stored,
            // With room to spare, it would also store what a cap holds back, beyond the power asked for.
            for_later_trades: ChargeRange {
                most: stored,
                ..ChargeRange::default()
            },
            reserve: planned.reserve,
            for_reserves: planned.for_reserves,
            ..BatteryTarget::default()
        },
    })
}

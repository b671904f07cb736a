//! A battery's plan after an intraday auction has changed its trades.

use std::collections::BTreeMap;

use super::asset::Battery;
use super::dispatch::BatteryTarget;
use super::limits::ChargeRange;
use crate::base::units::{Hours, Mw, Mwh};

/// A day-ahead plan may differ from its trades by this share of the battery's power, since it is not
/// rounded to lots that are as fine.
pub const FINE_LOT_SHARE: f64 = 0.02;

impl Battery {
    /// What a period's `position` has sold beyond its plan, or bought if negative. The two part where
    /// the exchange traded something else than was ordered, or where a clearing was recorded late.
    pub fn unplanned_sale(&self, target: &BatteryTarget, position: Mw) -> Mw {
        let mut unplanned = position - (target.discharge - target.purchase());
        if !self.grid_charging && unplanned > Mw::ZERO && position <= Mw::ZERO {
            // Where its plant has stopped, it charges from that without a trade.
            unplanned = (unplanned - target.purchase()).max(Mw::ZERO);
        }
        if unplanned.abs() > self.power * FINE_LOT_SHARE {
            unplanned
        } else {
            Mw::ZERO
        }
    }

    /// A plan that runs from the charge `start` to the end of a day, once each of its periods has
    /// `sold` so much more. The periods may be keyed by their numbers or by their starts.
    pub fn revised_plan(
        &self,
        start: Mwh,
        plan: &BTreeMap<i64, BatteryTarget>,
        step: Hours,
        sold: impl Fn(i64) -> Mw,
    ) -> BTreeMap<i64, BatteryTarget> {
        let mut revised = BTreeMap::new();
        let mut stored = start;
        for (&period, target) in plan {
            let target = target.after_sale(sold(period));
            let gain = self.stored_change(target.charge, target.discharge, step);
            stored = self.range().including(stored).clamp(stored + gain);
            revised.insert(period, BatteryTarget { stored, ..target });
        }
        self.look_ahead(&mut revised, step);
        revised
    }

    /// Tells each of a day's targets what the later ones need of it. A plan that cannot hold a reserve
    /// is followed all the same, and has an alert.
    pub fn look_ahead(&self, plan: &mut BTreeMap<i64, BatteryTarget>, step: Hours) {
        let mut later_discharge = Mwh::ZERO;
        let mut for_next = ChargeRange::default();
        for target in plan.values_mut().rev() {
            let holding = self.range_holding(target.reserve);
            target.for_reserves = holding.intersect(for_next).including(target.stored);
            target.later_discharge = later_discharge;
            later_discharge += target.discharge.over(step);
            for_next = holding;
        }
    }
}

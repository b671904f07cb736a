//! A battery's plan after an intraday auction has changed its trades.

use std::collections::BTreeMap;

use super::asset::Battery;
use super::dispatch::BatteryTarget;
use super::limits::ChargeRange;
use crate::base::units::{Hours, Mw, Mwh};

impl Battery {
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

        let mut later_discharge = Mwh::ZERO;
        let mut for_next = ChargeRange::default();
        for target in revised.values_mut().rev() {
            let holding = self.range_holding(target.reserve);
            target.for_reserves = holding.intersect(for_next).including(target.stored);
            target.later_discharge = later_discharge;
            later_discharge += target.discharge.over(step);
            for_next = holding;
        }
        revised
    }
}

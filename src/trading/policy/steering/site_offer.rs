//! A site's part in the merit order of one period, and the setpoint that follows from it.

use super::instruction::Reason;
use super::merit_order::Block;
use crate::base::calendar::Period;
use crate::base::units::{Mw, Price};
use crate::market::{SiteId, SiteTerms};
use crate::trading::ledger::{Curtailment, Ledger};

/// A cap above this multiple of the forecast would hardly ever bind, and is not sent.
const HIGHEST_CAP: f64 = 2.0;
/// No price pays for switching a site too soon. Only the limit on deviations outranks that rule.
const COST_OF_EARLY_SWITCH: Price = Price(1e12);
/// A grid limit takes a site's flexible output before its firm output, which costs this much less.
const FIRM_FIRST: Price = Price(1e-6);

/// How free a site is to change what it does.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Freedom {
    Free,
    /// It was switched too recently, and keeps this setpoint.
    Held(Option<Curtailment>),
    /// It follows the schedule, which has this setpoint.
    Scheduled(Option<Curtailment>),
}

/// A site's forecast output, in two blocks.
pub struct SiteOffer {
    /// What runs whatever the price, unless a grid limit spills it.
    pub firm: Block,
    /// What runs if the price covers its cost.
    pub flexible: Block,
    pub freedom: Freedom,
    /// What a MWh costs it to make, less any subsidy.
    pub cost: Price,
    forecast: Mw,
    firm_share: f64,
}

impl SiteOffer {
    /// `forecast` is its output had nothing stopped, and `clearing` the day-ahead price.
    pub fn new(terms: &SiteTerms, forecast: Mw, clearing: Price, freedom: Freedom) -> Self {
        let cost = -terms.production_value(clearing);
        let firm_share = 1.0 - terms.curtailable;
        let (firm, flexible_cost) = match freedom {
            Freedom::Free => (forecast * firm_share, cost),
            Freedom::Held(None) => (forecast * firm_share, -COST_OF_EARLY_SWITCH),
            Freedom::Held(Some(kept)) | Freedom::Scheduled(Some(kept)) => {
                (kept.output(forecast), COST_OF_EARLY_SWITCH)
            }
            Freedom::Scheduled(None) => (forecast, cost),
        };
        let flexible = if matches!(freedom, Freedom::Scheduled(_)) {
            Mw::ZERO
        } else {
            forecast - firm
        };
        Self {
            firm: Block::new(firm, cost.min(flexible_cost) - FIRM_FIRST),
            flexible: Block::new(flexible, flexible_cost),
            freedom,
            cost,
            forecast,
            firm_share,
        }
    }

    /// Its setpoint once its blocks have been dispatched. If it runs in full, its cap may lie `headroom`
    /// above its forecast. `is_displaced` says that a battery discharges into its connection.
    pub fn instruction(&self, headroom: Mw, is_displaced: bool) -> (Option<Curtailment>, Reason) {
        let flexible = &self.flexible;
        match self.freedom {
            Freedom::Scheduled(scheduled) => (scheduled, Reason::Schedule),
            Freedom::Held(None) if flexible.is_full() => (None, Reason::RecentlySwitched),
            Freedom::Held(Some(kept)) if flexible.used == Mw::ZERO => {
                (Some(kept), Reason::RecentlySwitched)
            }
            Freedom::Held(_) | Freedom::Free => (
                self.curtailment(headroom, is_displaced),
                Reason::Cost(self.cost),
            ),
        }
    }

    fn curtailment(&self, headroom: Mw, is_displaced: bool) -> Option<Curtailment> {
        let mut cap = self.firm.used + self.flexible.used;
        if self.flexible.is_full() {
            let is_at_grid_limit = cap < self.forecast * (1.0 - 1e-9);
            if is_at_grid_limit && !is_displaced {
                return None;
            }
            if !is_at_grid_limit {
                cap += headroom;
            }
        }
        if cap > self.forecast * HIGHEST_CAP {
            return None;
        }
        let is_stopped = self.flexible.used == Mw::ZERO && cap <= self.forecast * self.firm_share;
        Some(Curtailment {
            cap: if is_stopped { Mw::ZERO } else { cap },
            firm_share: self.firm_share,
        })
    }
}

/// Whether a site was switched within the last so many periods. A switch is any change between running
/// freely, running under a cap and being stopped.
pub fn was_switched(ledger: &Ledger, site: SiteId, now: Period, periods: i64) -> bool {
    let state = |period| ledger.curtailment(site, period).map(Curtailment::is_stop);
    (now - periods..now - 1).any(|earlier| state(earlier) != state(now - 1))
}

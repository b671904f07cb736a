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
const COST_OF_EARLY_SWITCH: Price = Price(1e9);
/// A grid limit takes a site's flexible output before its firm output, which costs this much less.
const FIRM_FIRST: Price = Price(1e-3);

/// How free a site is to change what it does.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Freedom {
    Free,
    /// It was switched too recently, and keeps this setpoint.
    Held(Option<Curtailment>),
    /// It follows the schedule, which has this setpoint.
    Scheduled(Option<Curtailment>),
}

/// A site's forecast output, in three blocks.
pub struct SiteOffer {
    /// What runs whatever the price, unless a grid limit spills it.
    pub firm: Block,
    /// What runs only because the site may not be switched yet.
    pub held: Block,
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
        let output = |setpoint: Option<Curtailment>| {
            setpoint.map_or(forecast, |curtailment| curtailment.output(forecast))
        };
        let firm = forecast * firm_share;
        let nothing = Block::new(Mw::ZERO, cost);
        let free = Self {
            firm: Block::new(firm, cost - FIRM_FIRST),
            held: nothing,
            flexible: Block::new(forecast - firm, cost),
            freedom,
            cost,
            forecast,
            firm_share,
        };
        match freedom {
            Freedom::Free => free,
            Freedom::Scheduled(scheduled) => Self {
                firm: Block::new(output(scheduled), free.firm.cost),
                flexible: nothing,
                ..free
            },
            Freedom::Held(kept) => Self {
                firm: Block::new(firm, -COST_OF_EARLY_SWITCH - FIRM_FIRST),
                held: Block::new((output(kept) - firm).max(Mw::ZERO), -COST_OF_EARLY_SWITCH),
                flexible: Block::new(forecast - output(kept), COST_OF_EARLY_SWITCH),
                ..free
            },
        }
    }

    /// Its setpoint once its blocks have been dispatched. If it runs in full, its cap may lie `headroom`
    /// above its forecast. `is_displaced` says that a battery discharges into its connection.
    pub fn instruction(&self, headroom: Mw, is_displaced: bool) -> (Option<Curtailment>, Reason) {
        let is_as_held = self.held.is_full() && self.flexible.used == Mw::ZERO;
        match self.freedom {
            Freedom::Scheduled(scheduled) => (scheduled, Reason::Schedule),
            Freedom::Held(kept) if is_as_held => (kept, Reason::RecentlySwitched),
            Freedom::Held(_) | Freedom::Free => (
                self.curtailment(headroom, is_displaced),
                Reason::Cost(self.cost),
            ),
        }
    }

    fn curtailment(&self, headroom: Mw, is_displaced: bool) -> Option<Curtailment> {
        let above_firm = self.held.used + self.flexible.used;
        let mut cap = self.firm.used + above_firm;
        if self.held.is_full() && self.flexible.is_full() {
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
        let is_stopped = above_firm == Mw::ZERO && cap <= self.forecast * self.firm_share;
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

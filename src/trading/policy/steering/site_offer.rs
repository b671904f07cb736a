//! A site's part in the merit order of one period, and the setpoint that follows from it.

use super::merit_order::{Block, ImbalanceMarket};
use crate::base::calendar::Period;
use crate::base::units::{Mw, Price};
use crate::market::SiteId;
use crate::trading::connections::within_all_limits;
use crate::trading::ledger::{Curtailment, Ledger};
use crate::trading::portfolio::{Portfolio, Site};

/// A cap above this multiple of the forecast would hardly ever bind, and is not sent.
const HIGHEST_CAP: f64 = 2.0;

/// What a site is expected to feed in if it runs, and if it stops.
pub struct SiteOffer {
    /// Its output had nothing stopped, before any grid limit.
    forecast: Mw,
    /// What it feeds in if it stops.
    pub least: Mw,
    /// What it feeds in on top of that if it runs.
    pub block: Block,
    /// The share that cannot stop.
    firm_share: f64,
    /// What the auction's result tells it to do.
    pub scheduled: Option<Curtailment>,
}

impl SiteOffer {
    /// One for each site. `forecasts` has their outputs had nothing stopped.
    pub fn all(
        portfolio: &Portfolio,
        forecasts: &[Mw],
        clearing: Price,
        scheduled: &[Option<Curtailment>],
    ) -> Vec<Self> {
        let feed_ins = within_all_limits(portfolio, forecasts.to_vec());
        let offer = |(id, site): (SiteId, &Site)| {
            let firm_share = 1.0 - site.terms.curtailable;
            let least = (forecasts[id.0] * firm_share).min(feed_ins[id.0]);
            Self {
                forecast: forecasts[id.0],
                least,
                block: Block {
                    power: feed_ins[id.0] - least,
                    cost: -site.terms.production_value(clearing),
                },
                firm_share,
                scheduled: scheduled[id.0],
            }
        };
        portfolio.sites().map(offer).collect()
    }

    /// Whether it is expected to make anything that it could stop.
    pub fn can_move(&self) -> bool {
        self.block.power > Mw::ZERO
    }

    /// What it is expected to feed in under a setpoint.
    pub fn feed_in(&self, curtailment: Option<Curtailment>) -> Mw {
        let most = self.least + self.block.power;
        curtailment.map_or(most, |curtailment| {
            curtailment.output(self.forecast).min(most)
        })
    }

    /// How far the portfolio's surplus may rise above what is expected, before this site should be
    /// held down. The limit on deviations does not hold down a site that the auction has left running,
    /// since what the weather adds is no deviation on purpose.
    pub fn headroom(&self, market: &ImbalanceMarket, expected_surplus: Mw) -> Mw {
        let cost = self.block.cost;
        let wanted = match self.scheduled {
            Some(_) => market.wanted_surplus(cost),
            None => market.break_even_surplus(cost).max(market.lowest),
        };
        (wanted - expected_surplus).max(Mw::ZERO)
    }

    /// Its setpoint if this share of its block is used, and it may exceed its forecast by `headroom`.
    pub fn curtailment(&self, share: f64, headroom: Mw) -> Option<Curtailment> {
        if share == 0.0 {
            return Some(Curtailment::stop(self.firm_share));
        }
        let mut cap = self.least + self.block.power * share;
        if share == 1.0 {
            let is_at_grid_limit = self.least + self.block.power < self.forecast;
            cap += headroom;
            if is_at_grid_limit || cap > self.forecast * HIGHEST_CAP {
                return None;
            }
        }
        Some(Curtailment {
            cap,
            firm_share: self.firm_share,
        })
    }
}

/// The setpoint that a site must keep because it was switched within the last `rest` periods. A switch
/// is any change between running freely, running under a cap and being stopped.
pub fn setpoint_to_keep(
    ledger: &Ledger,
    site: SiteId,
    period: Period,
    rest: i64,
) -> Option<Option<Curtailment>> {
    let state = |period| ledger.curtailment(site, period).map(Curtailment::is_stop);
    let was_switched =
        (period - rest..period - 1).any(|earlier| state(earlier) != state(period - 1));
    was_switched.then(|| ledger.curtailment(site, period - 1))
}

//! Economic dispatch against the imbalance price: each block of power is used as far as the price
//! that it would fetch covers its cost.

use crate::base::units::{Hours, Mw, Price};
use crate::forecast::prices::ImbalancePrices;

const UNLIMITED: Mw = Mw(f64::INFINITY);

/// Power that an asset can add to the least that it feeds in.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Block {
    pub power: Mw,
    /// What each MWh of it costs the asset.
    pub cost: Price,
}

/// What the portfolio's imbalance is expected to be paid in one period.
#[derive(Debug, Clone, Copy)]
pub struct ImbalanceMarket {
    pub prices: ImbalancePrices,
    /// How far each MWh of surplus lowers the price.
    pub impact: f64,
    pub step: Hours,
    /// The lowest and the highest surplus that steering may aim at. A shortfall is negative.
    pub lowest: Mw,
    pub highest: Mw,
}

impl ImbalanceMarket {
    /// The surplus at which one more MWh would fetch just `cost`, whatever the limits.
    pub fn break_even_surplus(&self, cost: Price) -> Mw {
        let margin = if cost < self.prices.surplus {
            self.prices.surplus - cost
        } else if cost > self.prices.shortfall {
            self.prices.shortfall - cost
        } else {
            return Mw::ZERO;
        };
        // One more MWh also lowers the price of all the others, so it counts twice.
        let fall_per_mw = 2.0 * self.impact * self.step.0;
        if fall_per_mw > 0.0 {
            Mw(margin.0 / fall_per_mw)
        } else {
            UNLIMITED * margin.0.signum()
        }
    }

    /// The surplus up to which power of this cost is used.
    pub fn wanted_surplus(&self, cost: Price) -> Mw {
        self.break_even_surplus(cost)
            .max(self.lowest)
            .min(self.highest)
    }

    /// The share of each block that is used. `least_surplus` is the imbalance with none of them.
    /// Blocks of the same cost are used in proportion to their power.
    pub fn dispatch(&self, blocks: &[Block], least_surplus: Mw) -> Vec<f64> {
        let mut by_cost: Vec<usize> = (0..blocks.len()).collect();
        by_cost.sort_by(|&a, &b| blocks[a].cost.0.total_cmp(&blocks[b].cost.0));
        let mut shares = vec![0.0; blocks.len()];
        let mut surplus = least_surplus;
        for alike in by_cost.chunk_by(|&a, &b| blocks[a].cost == blocks[b].cost) {
            let power: Mw = alike.iter().map(|&index| blocks[index].power).sum();
            let room = self.wanted_surplus(blocks[alike[0]].cost) - surplus;
            let share = (room.0 / power.0).clamp(0.0, 1.0);
            for &index in alike {
                shares[index] = share;
            }
            surplus += power * share;
        }
        shares
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    fn market(surplus: f64, shortfall: f64, impact: f64) -> ImbalanceMarket {
        ImbalanceMarket {
            prices: ImbalancePrices {
                surplus: Price(surplus),
                shortfall: Price(shortfall),
            },
            impact,
            step: Hours(0.25),
            lowest: -UNLIMITED,
            highest: UNLIMITED,
        }
    }

    fn block(power: f64, cost: f64) -> Block {
        Block {
            power: Mw(power),
            cost: Price(cost),
        }
    }

    #[test]
    fn a_plant_that_sold_all_it_has_stops_as_far_as_the_price_bears() {
        let plant = [block(80.0, 0.0)];
        let used = |market: ImbalanceMarket| market.dispatch(&plant, Mw(-80.0))[0];
        assert_eq!(used(market(-40.0, -40.0, 0.0)), 0.0);
        assert_eq!(used(market(1.0, 1.0, 0.0)), 1.0);
        // A shortfall of 50 MW is 12.5 MWh, and the last of them is paid 40 - 2 * 1.6 * 12.5 = 0.
        assert_eq!(used(market(-40.0, -40.0, 1.6)), 30.0 / 80.0);
        // Under two prices, a shortfall would be paid for.
        assert_eq!(used(market(-40.0, 60.0, 0.0)), 1.0);
        assert_eq!(
            used(ImbalanceMarket {
                lowest: Mw(-20.0),
                ..market(-40.0, -40.0, 0.0)
            }),
            0.75
        );
    }

    proptest! {
        #![proptest_config(seeded(200))]
        #[test]
        fn no_other_use_of_the_blocks_earns_more(
            blocks in prop::collection::vec((1.0..40.0, -100.0..150.0, 0.0..=1.0), 1..6),
            surplus_price in -150.0..200.0,
            gap in prop::sample::select(vec![0.0, 80.0]),
            impact in prop::sample::select(vec![0.0, 1.6]),
            least_surplus in -90.0..20.0,
        ) {
            let market = market(surplus_price, surplus_price + gap, impact);
            let other_shares: Vec<f64> = blocks.iter().map(|block| block.2).collect();
            let blocks: Vec<Block> = blocks.iter().map(|&(power, cost, _)| block(power, cost)).collect();
            let profit = |shares: &[f64]| {
                let used = || blocks.iter().zip(shares).map(|(block, share)| (0.25 * block.power.0 * share, block.cost.0));
                let surplus: f64 = 0.25 * least_surplus + used().map(|(energy, _)| energy).sum::<f64>();
                let price = surplus_price + if surplus < 0.0 { gap } else { 0.0 };
                surplus * (price - impact * surplus) - used().map(|(energy, cost)| energy * cost).sum::<f64>()
            };
            let best = market.dispatch(&blocks, Mw(least_surplus));
            let nearby: Vec<f64> = best.iter().zip(&other_shares).map(|(best, other)| 0.99 * best + 0.01 * other).collect();
            prop_assert!(profit(&best) >= profit(&other_shares).max(profit(&nearby)) - 1e-7);
        }
    }
}

//! Economic dispatch against the imbalance price: each block of power is used as far as the price
//! that it would fetch covers its cost.

use crate::base::units::{Hours, Mw, Price};
use crate::forecast::prices::ImbalancePrices;

const UNLIMITED: Mw = Mw(f64::INFINITY);
/// Costs that differ by less are the same, so that rounding does not choose between two like batteries.
const SAME_COST: Price = Price(1e-4);

/// A range of power that an asset can add to the least that it gives, at one cost.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Block {
    /// What each MWh of it costs the asset.
    pub cost: Price,
    /// How much of it is used so far.
    pub used: Mw,
    /// How much of it may be used.
    pub most: Mw,
}

impl Block {
    pub fn new(power: Mw, cost: Price) -> Self {
        Self {
            cost,
            used: Mw::ZERO,
            most: power,
        }
    }

    pub fn is_full(&self) -> bool {
        self.used == self.most
    }
}

/// Uses blocks from the cheapest on, each until the use of them all together reaches what is `wanted` at
/// its cost. Blocks of the same cost are used in proportion to what they have left.
pub fn fill(blocks: &mut [&mut Block], wanted: impl Fn(Price) -> Mw) {
    blocks.sort_by(|a, b| a.cost.0.total_cmp(&b.cost.0));
    let mut used: Mw = blocks.iter().map(|block| block.used).sum();
    for alike in blocks.chunk_by_mut(|a, b| b.cost - a.cost < SAME_COST) {
        let left: Mw = alike.iter().map(|block| block.most - block.used).sum();
        let added = (wanted(alike[0].cost) - used).max(Mw::ZERO).min(left);
        for block in alike {
            block.used = if added == left {
                block.most
            } else {
                block.used + (block.most - block.used) * (added.0 / left.0)
            };
        }
        used += added;
    }
}

/// Cuts unused blocks from the dearest on, until together they give no more than `room`.
pub fn cut_to(blocks: &mut [&mut Block], room: Mw) {
    fill(blocks, |_| room);
    for block in blocks {
        block.most = std::mem::take(&mut block.used);
    }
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

    /// Uses the blocks as far as the price covers their cost. `base` is the imbalance with none of them.
    pub fn dispatch(&self, blocks: &mut [&mut Block], base: Mw) {
        fill(blocks, |cost| self.wanted_surplus(cost) - base);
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
        Block::new(Mw(power), Price(cost))
    }

    /// The share of each block that the market uses.
    fn shares(market: &ImbalanceMarket, blocks: &[Block], base: f64) -> Vec<f64> {
        let mut blocks = blocks.to_vec();
        market.dispatch(&mut Vec::from_iter(&mut blocks), Mw(base));
        blocks
            .iter()
            .map(|block| block.used.0 / block.most.0)
            .collect()
    }

    #[test]
    fn a_limit_cuts_the_dearest_blocks_and_those_of_one_cost_in_proportion() {
        let mut blocks = [
            block(30.0, 5.0),
            block(20.0, 9.0),
            block(10.0, 5.0),
            block(4.0, 1.0),
        ];
        cut_to(&mut Vec::from_iter(&mut blocks), Mw(24.0));
        assert_eq!(blocks.map(|block| block.most.0), [15.0, 0.0, 5.0, 4.0]);
    }

    #[test]
    fn a_plant_that_sold_all_it_has_stops_as_far_as_the_price_bears() {
        let plant = [block(80.0, 0.0)];
        let used = |market: ImbalanceMarket| shares(&market, &plant, -80.0)[0];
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
                let used = || blocks.iter().zip(shares).map(|(block, share)| (0.25 * block.most.0 * share, block.cost.0));
                let surplus: f64 = 0.25 * least_surplus + used().map(|(energy, _)| energy).sum::<f64>();
                let price = surplus_price + if surplus < 0.0 { gap } else { 0.0 };
                surplus * (price - impact * surplus) - used().map(|(energy, cost)| energy * cost).sum::<f64>()
            };
            let best = shares(&market, &blocks, least_surplus);
            let nearby: Vec<f64> = best.iter().zip(&other_shares).map(|(best, other)| 0.99 * best + 0.01 * other).collect();
            prop_assert!(profit(&best) >= profit(&other_shares).max(profit(&nearby)) - 1e-7);
        }
    }
}

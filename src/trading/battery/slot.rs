//! What one product offers a battery: energy to charge on, and room to discharge into.

use super::asset::Battery;
use crate::base::units::{Hours, Mw, Price};
use crate::market::Rules;

#[derive(Debug, Clone)]
pub struct Slot {
    pub hours: Hours,
    /// Equally likely clearing prices.
    pub prices: Vec<Price>,
    pub supplies: Vec<Supply>,
    /// What the grid connection leaves for discharging.
    pub outlet: Mw,
}

#[derive(Debug, Clone, Copy)]
pub struct Supply {
    pub power: Mw,
    pub origin: Origin,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Origin {
    /// The grid, or output that would be sold at any price.
    Market,
    /// Output that would stop below this price, and so never costs less.
    Curtailable(Price),
    /// Output beyond the grid limit. It costs only what it takes to make, less any subsidy.
    Spill(Price),
}

impl Origin {
    pub fn cost(self, clearing: Price) -> Price {
        match self {
            Self::Market => clearing,
            Self::Curtailable(limit) => clearing.max(limit),
            Self::Spill(cost) => cost,
        }
    }
}

impl Slot {
    /// `outputs` are equally likely too, and `shares` has each tranche's part in them. Powers are expected values.
    pub fn new(
        battery: &Battery,
        rules: &Rules,
        shares: &[f64],
        outputs: &[Mw],
        prices: Vec<Price>,
        hours: Hours,
    ) -> Self {
        let (grid, firm_share) = (
            rules.grid_limit(),
            rules.running(shares, Price(f64::NEG_INFINITY)),
        );
        let expected = |power: &dyn Fn(Mw) -> Mw| {
            Mw::mean(
                outputs
                    .iter()
                    .map(|&output| power(output).max(Mw::ZERO).min(battery.power)),
            )
        };
        let spill = expected(&|output| output - grid);
        let firm = expected(&|output| (output * firm_share).min(grid));

        let making_cost = rules
            .tranches
            .iter()
            .zip(shares)
            .map(|(tranche, &share)| tranche.limit * share)
            .sum();
        let mut supplies = vec![Supply {
            power: spill,
            origin: Origin::Spill(making_cost),
        }];
        if battery.grid_charging {
            supplies.push(Supply {
                power: battery.power.min(grid + firm),
                origin: Origin::Market,
            });
        } else {
            let stoppable = expected(&|output| output.min(grid)) - firm;
            supplies.push(Supply {
                power: firm,
                origin: Origin::Market,
            });
            supplies.extend(rules.limits().pop().map(|limit| Supply {
                power: stoppable,
                origin: Origin::Curtailable(limit),
            }));
        }
        supplies.retain(|supply| supply.power.0 > 1e-9);
        Self {
            hours,
            prices,
            supplies,
            outlet: expected(&|output| grid - output),
        }
    }
}

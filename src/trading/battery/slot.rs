//! One product as a battery's plan sees it: prices, energy to charge on, and room to discharge into.

use super::asset::Battery;
use crate::base::units::{Hours, Mw, Price};
use crate::trading::supply::Supply;

/// One step in time of a battery's linear programme.
#[derive(Debug, Clone)]
pub struct Slot {
    pub hours: Hours,
    /// Equally likely clearing prices.
    pub prices: Vec<Price>,
    /// Each source that it can charge from, with the most that it gives.
    pub sources: Vec<(ChargeSource, Mw)>,
    /// What the grid connection leaves for discharging.
    pub export_room: Mw,
}

/// Where the energy that a battery takes comes from, which decides its cost.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum ChargeSource {
    /// The grid, or output that would be sold at any price.
    Market,
    /// Output that would stop below this price, and so never costs less.
    Curtailable(Price),
    /// Output beyond the grid limit. It costs only what it takes to make, less any subsidy.
    Spill(Price),
}

impl ChargeSource {
    pub fn cost(self, clearing: Price) -> Price {
        match self {
            Self::Market => clearing,
            Self::Curtailable(limit) => clearing.max(limit),
            Self::Spill(cost) => cost,
        }
    }
}

impl Slot {
    /// `outputs` are equally likely outputs of the plant beside the battery. The slot's powers are
    /// their expected values.
    pub fn new(
        battery: &Battery,
        plant: &Supply,
        outputs: &[Mw],
        prices: Vec<Price>,
        hours: Hours,
    ) -> Self {
        let grid_limit = plant.grid_limit;
        let firm_share = plant.running(Price(f64::NEG_INFINITY));
        let expected = |power: &dyn Fn(Mw) -> Mw| {
            let usable = outputs
                .iter()
                .map(|&output| power(output).max(Mw::ZERO).min(battery.power));
            Mw::mean(usable)
        };
        let spill = expected(&|output| output - grid_limit);
        let firm = expected(&|output| (output * firm_share).min(grid_limit));

        let mut sources = vec![(ChargeSource::Spill(plant.mean_limit_price()), spill)];
        if battery.grid_charging {
            sources.push((ChargeSource::Market, battery.power.min(grid_limit + firm)));
        } else {
            sources.push((ChargeSource::Market, firm));
            if let Some(limit) = plant.highest_limit_price() {
                let curtailable = expected(&|output| output.min(grid_limit)) - firm;
                sources.push((ChargeSource::Curtailable(limit), curtailable));
            }
        }
        sources.retain(|(_, power)| power.0 > 1e-9);
        Self {
            hours,
            prices,
            sources,
            export_room: expected(&|output| grid_limit - output),
        }
    }
}

//! One product as a battery's plan sees it: prices, energy to charge on, and room to discharge into.

use std::mem::discriminant;

use super::asset::Battery;
use super::limits::Reserve;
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
    /// What the grid connection and the reserve leave for discharging.
    pub export_room: Mw,
    pub reserve: Reserve,
    /// Whether the reserve is more than the battery, its connection or its plant can be expected to allow.
    pub lacks_reserve_power: bool,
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
    pub fn is_spill(self) -> bool {
        matches!(self, Self::Spill(_))
    }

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
        reserve: Reserve,
        prices: Vec<Price>,
        hours: Hours,
    ) -> Self {
        let grid_limit = plant.grid_limit;
        let firm_share = plant.running(Price(f64::NEG_INFINITY));
        let expected = |most: Mw, power: &dyn Fn(Mw) -> Mw| {
            Mw::mean(
                outputs
                    .iter()
                    .map(|&output| power(output).max(Mw::ZERO).min(most)),
            )
        };
        let max_charge = battery.max_charge(reserve);
        let spill = expected(max_charge, &|output| output - grid_limit);
        // Without the grid, reserve that is called downward must be taken from the plant's output.
        let held_back = if battery.grid_charging {
            Mw::ZERO
        } else {
            reserve.down
        };
        let firm = expected(max_charge, &|output| {
            (output * firm_share).min(grid_limit) - held_back
        });

        let mean_price = Price::mean(prices.iter().copied());
        let mut sources = vec![(
            ChargeSource::Spill(-plant.production_value(mean_price)),
            spill,
        )];
        if battery.grid_charging {
            sources.push((
                ChargeSource::Market,
                max_charge.min(grid_limit - reserve.down + firm),
            ));
        } else {
            sources.push((ChargeSource::Market, firm));
            if let Some(limit) = plant.highest_limit_price() {
                let curtailable =
                    expected(max_charge, &|output| output.min(grid_limit) - held_back) - firm;
                sources.push((ChargeSource::Curtailable(limit), curtailable));
            }
        }
        sources.retain(|(_, power)| power.0 > 1e-9);

        let mean_output = Mw::mean(outputs.iter().copied()).max(Mw::ZERO);
        let can_give = battery.power.min(grid_limit - mean_output).max(Mw::ZERO);
        let from_grid = if battery.grid_charging {
            grid_limit
        } else {
            Mw::ZERO
        };
        let can_take = battery.power.min(mean_output + from_grid);
        Self {
            hours,
            prices,
            sources,
            export_room: expected(battery.max_discharge(reserve), &|output| {
                grid_limit - reserve.up - output
            }),
            reserve,
            lacks_reserve_power: reserve.up > can_give || reserve.down > can_take,
        }
    }

    /// Holds the slot to what an order may sell and buy, so that the plan has no flow that is not traded.
    pub fn limit_trades(&mut self, most_sold: Mw, most_bought: Mw) {
        self.export_room = self.export_room.min(most_sold);
        self.sources = self.take(Mw(f64::INFINITY), most_bought);
    }

    /// Widens the slot, where need be, so that these flows are possible in it.
    pub fn allow(&mut self, charges: &[(ChargeSource, Mw)], discharge: Mw) {
        self.export_room = self.export_room.max(discharge);
        for &(wanted, power) in charges {
            let is_same_kind =
                |source: &ChargeSource| discriminant(source) == discriminant(&wanted);
            match self
                .sources
                .iter_mut()
                .find(|(source, _)| is_same_kind(source))
            {
                Some((_, available)) => *available = (*available).max(power),
                None => self.sources.push((wanted, power)),
            }
        }
    }

    /// What the sources other than a spill give together.
    pub fn most_bought(&self) -> Mw {
        let bought = self.sources.iter().filter(|(source, _)| !source.is_spill());
        bought.map(|&(_, power)| power).sum()
    }

    /// What there is to store of output beyond the grid limit.
    pub fn most_spill(&self) -> Mw {
        let spills = self.sources.iter().filter(|(source, _)| source.is_spill());
        spills.map(|&(_, power)| power).sum()
    }

    /// What each source gives toward so much spill and so much purchase. The cheaper ones go first.
    pub fn take(&self, mut spill: Mw, mut purchase: Mw) -> Vec<(ChargeSource, Mw)> {
        let mut taken = self.sources.clone();
        for (source, power) in &mut taken {
            let left = if source.is_spill() {
                &mut spill
            } else {
                &mut purchase
            };
            *power = (*power).min(*left);
            *left = *left - *power;
        }
        taken
    }
}

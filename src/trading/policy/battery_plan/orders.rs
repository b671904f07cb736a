//! A battery's orders, which share a connection with the plants' own.

use crate::base::units::Mw;
use crate::market::{Asset, PriceStep, round_down_to_lots, total_power};
use crate::trading::battery::Battery;
use crate::trading::order_split::split_order;
use crate::trading::policy::context::BidContext;

/// What the plants behind one connection offer in one product.
pub struct PlantSale {
    steps: Vec<PriceStep>,
    grid_limit: Mw,
}

/// For each battery and each product, the part of the plants' order that passes its connection.
pub fn plant_sales(context: &BidContext, plant_steps: &[Vec<PriceStep>]) -> Vec<Vec<PlantSale>> {
    let portfolio = context.portfolio;
    let mut sales: Vec<Vec<PlantSale>> = portfolio.batteries.iter().map(|_| Vec::new()).collect();
    for (product, steps) in context.products().iter().zip(plant_steps) {
        let order = product.orders(Asset::Plants, steps.clone()).next();
        let by_site = order.map_or(Vec::new(), |order| split_order(&order, product, portfolio));
        for (sales, installed) in sales.iter_mut().zip(&portfolio.batteries) {
            let site = portfolio.dedicated_site(installed.connection);
            sales.push(PlantSale {
                steps: site.map_or(steps, |site| &by_site[site.0].steps).clone(),
                grid_limit: portfolio.connection(installed.connection).limit,
            });
        }
    }
    sales
}

impl PlantSale {
    /// The most that the battery may sell on top, if every step clears.
    pub fn room_to_sell(&self) -> Mw {
        (self.grid_limit - total_power(&self.steps)).max(Mw::ZERO)
    }

    /// The most that it may buy: from the grid and what is sold at any price, or else from all that is sold.
    pub fn room_to_buy(&self, battery: &Battery) -> Mw {
        if !battery.grid_charging {
            return total_power(&self.steps);
        }
        let firm = self.steps.iter().find(|step| step.limit.is_none());
        self.grid_limit + firm.map_or(Mw::ZERO, |step| step.power)
    }

    /// The steps of the battery's order, in whole lots. Without the grid, what it charges comes out
    /// of the plants' steps, cheapest first, so that the two together never buy.
    pub fn battery_steps(&self, battery: &Battery, traded: Mw, lot: f64) -> Vec<PriceStep> {
        let in_lots = |power: Mw| round_down_to_lots(power, lot);
        let sale = Mw((traded.0 / lot).round() * lot)
            .min(in_lots(self.room_to_sell().min(battery.power)))
            .max(-in_lots(self.room_to_buy(battery).min(battery.power)));
        if battery.grid_charging || sale >= Mw::ZERO {
            return vec![PriceStep::at_any_price(sale)];
        }

        let mut steps = Vec::new();
        let mut lacking = -sale;
        for step in &self.steps {
            let taken = in_lots(lacking.min(step.power));
            steps.push(PriceStep {
                limit: step.limit,
                power: -taken,
            });
            lacking = lacking - taken;
        }
        // Every product of the day's curve has a step at any price, even if it is empty.
        if steps.first().is_none_or(|step| step.limit.is_some()) {
            steps.insert(0, PriceStep::at_any_price(Mw::ZERO));
        }
        steps
    }
}

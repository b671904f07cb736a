//! How the plants' output in one product answers the price, and the order steps that follow from it.

use crate::base::units::{Mw, Price};
use crate::market::{PriceStep, SiteTerms, whole_lots};

/// One tranche's part in a product.
#[derive(Debug, Clone, Copy)]
pub struct TrancheSupply {
    pub terms: SiteTerms,
    /// What is available after outages.
    pub capacity: Mw,
    /// Its share of the plants' output.
    pub share: f64,
}

/// The plants' supply in one product.
#[derive(Debug, Clone)]
pub struct Supply {
    pub tranches: Vec<TrancheSupply>,
    /// The most that they may feed in together.
    pub grid_limit: Mw,
}

/// The form of a day's orders for the plants.
#[derive(Debug, Clone)]
pub struct OrderShape {
    /// Volumes are whole multiples of this many MW.
    pub lot: f64,
    /// Whether the curve has a step at any price.
    pub has_firm_step: bool,
    /// The prices at which the curve steps up, ascending.
    pub limit_prices: Vec<Price>,
}

impl Supply {
    /// What is available after outages.
    pub fn capacity(&self) -> Mw {
        self.tranches.iter().map(|tranche| tranche.capacity).sum()
    }

    /// The share of the output that runs at a clearing price.
    pub fn running(&self, clearing: Price) -> f64 {
        self.tranches
            .iter()
            .map(|tranche| tranche.share * tranche.terms.running(clearing))
            .sum()
    }

    /// What one MWh of possible output earns at a clearing price, after stops, subsidies and costs.
    pub fn margin(&self, clearing: Price) -> Price {
        let margins = self
            .tranches
            .iter()
            .map(|TrancheSupply { terms, share, .. }| {
                (clearing + terms.production_value(clearing)) * (share * terms.running(clearing))
            });
        margins.sum()
    }

    /// Subsidy less cost on one MWh of the plants' output, when the auction clears at this price.
    pub fn production_value(&self, clearing: Price) -> Price {
        self.tranches
            .iter()
            .map(|tranche| tranche.terms.production_value(clearing) * tranche.share)
            .sum()
    }

    /// The price from which everything runs. Missing if nothing can stop.
    pub fn highest_limit_price(&self) -> Option<Price> {
        let curtailable = self
            .tranches
            .iter()
            .filter(|tranche| tranche.terms.curtailable > 0.0);
        curtailable
            .map(|tranche| tranche.terms.limit_price)
            .reduce(Price::max)
    }

    /// Splits a quantity into steps of whole lots, so that at each price what sells is what runs. No
    /// price sells more than can run at it, or than the grid takes.
    pub fn steps(&self, quantity: Mw, shape: &OrderShape) -> Vec<PriceStep> {
        let available_lots = |price: Price| whole_lots(self.running_capacity(price), shape.lot);
        let wanted_lots = (quantity.0 / shape.lot).round();
        let lots = wanted_lots
            .min(available_lots(Price(f64::INFINITY)))
            .max(0.0);
        let lots_sold_at = |price: Price| {
            // What stops is no more than its sites can make, or a step would offer more than they have.
            let most_stopped = available_lots(Price(f64::INFINITY)) - available_lots(price);
            let stopped = (lots * (1.0 - self.running(price)))
                .round()
                .min(most_stopped);
            (lots - stopped)
                .min(available_lots(price))
                .min(whole_lots(self.grid_limit, shape.lot))
        };

        let mut sold = lots_sold_at(Price(f64::NEG_INFINITY));
        let mut steps = Vec::with_capacity(1 + shape.limit_prices.len());
        if shape.has_firm_step {
            steps.push(PriceStep::at_any_price(Mw(sold * shape.lot)));
        }
        for &limit in &shape.limit_prices {
            let added = (lots_sold_at(limit) - sold).max(0.0);
            steps.push(PriceStep {
                limit: Some(limit),
                power: Mw(added * shape.lot),
            });
            sold += added;
        }
        steps
    }

    fn running_capacity(&self, clearing: Price) -> Mw {
        self.tranches
            .iter()
            .map(|tranche| tranche.capacity * tranche.terms.running(clearing))
            .sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn tranche(capacity: f64, share: f64, curtailable: f64, limit_price: f64) -> TrancheSupply {
        let terms = SiteTerms {
            curtailable,
            limit_price: Price(limit_price),
            ..SiteTerms::default()
        };
        TrancheSupply {
            terms,
            capacity: Mw(capacity),
            share,
        }
    }

    fn volumes(tranches: &[TrancheSupply], grid_limit: f64, lot: f64, quantity: f64) -> Vec<f64> {
        let supply = Supply {
            tranches: tranches.to_vec(),
            grid_limit: Mw(grid_limit),
        };
        let shape = OrderShape {
            lot,
            has_firm_step: true,
            limit_prices: vec![Price(-40.0), Price(0.0)],
        };
        supply
            .steps(Mw(quantity), &shape)
            .iter()
            .map(|step| step.power.0)
            .collect()
    }

    #[test]
    fn each_tranche_adds_its_curtailable_part_at_its_limit_price() {
        let tranches = [
            tranche(100.0, 0.75, 1.0, 0.0),
            tranche(50.0, 0.25, 0.5, -40.0),
        ];
        assert_eq!(volumes(&tranches, 999.0, 1.0, 80.0), [10.0, 10.0, 60.0]);
        // The cheaper steps fill the connection first.
        assert_eq!(volumes(&tranches, 15.0, 1.0, 80.0), [10.0, 5.0, 0.0]);
    }

    #[test]
    fn no_step_offers_more_than_its_tranche_can_make() {
        let tranches = [tranche(70.0, 0.9, 1.0, 0.0), tranche(25.0, 0.1, 1.0, -40.0)];
        assert_eq!(volumes(&tranches, 999.0, 1.0, 80.0), [0.0, 10.0, 70.0]);
    }

    #[test]
    fn lots_never_pass_capacity() {
        assert_eq!(
            volumes(&[tranche(9.5, 1.0, 0.0, 0.0)], 999.0, 2.0, 9.4),
            [8.0, 0.0, 0.0]
        );
    }
}

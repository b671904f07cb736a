//! Orders that the user has made or changed, and what they mean for the sites and batteries.

use std::collections::BTreeMap;
use std::ops::Range;

use crate::base::calendar::Calendar;
use crate::base::error::Result;
use crate::base::units::{Mw, NEGLIGIBLE_MW, Price};
use crate::data::input::BidRow;
use crate::market::{Asset, Auction, Order, PriceStep, SiteTerms};

/// What the user offers in one product.
#[derive(Debug, Clone)]
pub struct GivenCurve {
    /// Of the whole portfolio.
    pub total: Order,
    /// The batteries' part of each of its steps, if the user says.
    pub of_batteries: Option<Vec<PriceStep>>,
}

/// The user's curves for one auction, by the Unix second at which their products start.
#[derive(Debug, Clone, Default)]
pub struct GivenOrders(BTreeMap<i64, GivenCurve>);

impl GivenOrders {
    /// `product_seconds` gives the length of the product that starts at a Unix second. A row that
    /// spans several products counts for each of them.
    pub fn new(
        rows: &[BidRow],
        auction: Auction,
        calendar: &Calendar,
        product_seconds: impl Fn(i64) -> i64,
    ) -> Result<Self> {
        let mut curves = BTreeMap::new();
        for row in rows {
            let length = product_seconds(row.delivery.start);
            check_row(row, length, calendar)?;
            for start in row.delivery.clone().step_by(length as usize) {
                let curve = curves.entry(start).or_insert_with(|| GivenCurve {
                    total: Order {
                        auction,
                        asset: Asset::Portfolio,
                        delivery: start..start + length,
                        steps: Vec::new(),
                    },
                    of_batteries: None,
                });
                curve.add(row)?;
            }
        }
        Ok(Self(curves))
    }

    /// The curves of the products that start within some Unix seconds.
    pub fn within(&self, seconds: Range<i64>) -> impl Iterator<Item = &GivenCurve> + Clone {
        self.0.range(seconds).map(|(_, curve)| curve)
    }
}

fn check_row(row: &BidRow, product_seconds: i64, calendar: &Calendar) -> Result<()> {
    let Range { start, end } = row.delivery;
    let midnight = calendar.second(calendar.day(calendar.date_at(start)).start);
    if [start, end]
        .iter()
        .any(|second| (second - midnight) % product_seconds != 0)
    {
        let problem = format!(
            "its {} minutes are none of the auction's products of {}",
            (end - start) / 60,
            product_seconds / 60
        );
        let remedy = "correct its time and end, or --product-minutes";
        return Err(row.location.clone().error(problem, remedy));
    }
    if row.step.limit.is_some() && row.step.power < Mw::ZERO {
        let remedy = "write a purchase with a limit as a purchase at any price, and a sale of the \
                      same volume at that limit";
        return Err(row
            .location
            .clone()
            .error("it offers less at a higher price", remedy));
    }
    Ok(())
}

impl GivenCurve {
    fn add(&mut self, row: &BidRow) -> Result<()> {
        let limit = row.step.limit;
        let steps = &mut self.total.steps;
        let index = steps.partition_point(|step| step.limit < limit);
        if steps.get(index).is_some_and(|step| step.limit == limit) {
            let problem = "an earlier row has the same product and limit price";
            let remedy = "give one row for each, with offsets where the clocks go back";
            return Err(row.location.clone().error(problem, remedy));
        }
        steps.insert(index, row.step);
        if let Some(power) = row.battery {
            let of_batteries = self.of_batteries.get_or_insert_default();
            let index = of_batteries.partition_point(|step| step.limit < limit);
            of_batteries.insert(index, PriceStep { limit, power });
        }
        Ok(())
    }

    /// What is left for the plants, once these steps of the batteries are taken out.
    pub fn of_plants(&self, of_batteries: &[PriceStep]) -> Order {
        let mut order = Order {
            asset: Asset::Plants,
            ..self.total.clone()
        };
        for step in of_batteries {
            order.add_step(PriceStep {
                power: -step.power,
                ..*step
            });
        }
        order
    }
}

/// What batteries must deliver for these steps, or take if it is negative. A sale counts only if it
/// clears, or if the price is unknown. A negative step is charging from the plants. It happens at any
/// price, because that output would otherwise be curtailed.
pub fn battery_sale(steps: &[PriceStep], price: Option<Price>) -> Mw {
    let counts = |step: &&PriceStep| {
        step.power < Mw::ZERO || price.is_none_or(|price| step.clears_at(price))
    };
    steps.iter().filter(counts).map(|step| step.power).sum()
}

/// A site's terms, and its forecast for a product.
#[derive(Clone, Copy)]
pub struct Seller {
    pub terms: SiteTerms,
    pub forecast: Mw,
}

/// The share of each site that runs once the plants' `order` has cleared at `price`.
///
/// An order with the sites' own limit prices stops each site by its terms, and gives `None`.
/// Any other says for itself what runs: the share of its volume that was not taken must stop, as
/// far as the sites can. An order whose part that can stop is below one `lot` needs no limit price.
pub fn running_shares(
    order: &Order,
    price: Price,
    sellers: &[Seller],
    lot: f64,
) -> Option<Vec<f64>> {
    let forecast: Mw = sellers.iter().map(|seller| seller.forecast).sum();
    let stoppable = sellers
        .iter()
        .map(|seller| seller.forecast * seller.terms.curtailable);
    let stoppable_share = stoppable.sum::<Mw>().0 / forecast.0;
    let offered = order.total().0;
    if !(stoppable_share > 0.0 && offered > NEGLIGIBLE_MW) {
        return None;
    }

    let steps = order
        .steps
        .iter()
        .filter(|step| step.power.0 > NEGLIGIBLE_MW);
    let limits: Vec<Price> = steps.filter_map(|step| step.limit).collect();
    let is_site_limit = |limit: &Price| {
        let mut terms = sellers.iter().map(|seller| seller.terms);
        terms.any(|terms| terms.curtailable > 0.0 && terms.limit_price == *limit)
    };
    let lacks_limit = limits.is_empty() && stoppable_share * offered >= lot;
    if limits.iter().all(is_site_limit) && !lacks_limit {
        return None;
    }
    let untaken_share = 1.0 - order.sold_at(price).0 / offered;
    let stopped = (untaken_share / stoppable_share).clamp(0.0, 1.0);
    let running = sellers
        .iter()
        .map(|seller| 1.0 - stopped * seller.terms.curtailable);
    Some(running.collect())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::order;

    /// Two equal sites, of which the first can stop, and does so below 0.
    fn running(steps: &[(Option<f64>, f64)], price: f64) -> Option<Vec<f64>> {
        let sellers = [1.0, 0.0].map(|curtailable| Seller {
            terms: SiteTerms {
                curtailable,
                ..SiteTerms::default()
            },
            forecast: Mw(10.0),
        });
        running_shares(&order(0..900, steps), Price(price), &sellers, 0.1)
    }

    #[test]
    fn the_sites_own_limit_price_stops_them_by_their_terms() {
        assert_eq!(running(&[(None, 10.0), (Some(0.0), 10.0)], -5.0), None);
    }

    #[test]
    fn another_limit_price_stops_what_was_not_taken() {
        let steps = [(None, 15.0), (Some(30.0), 5.0)];
        assert_eq!(running(&steps, 20.0), Some(vec![0.5, 1.0]));
        assert_eq!(running(&steps, 30.0), Some(vec![1.0, 1.0]));
        assert_eq!(running(&[(Some(30.0), 20.0)], 20.0), Some(vec![0.0, 1.0]));
    }

    #[test]
    fn what_is_sold_at_any_price_runs_at_any_price() {
        assert_eq!(running(&[(None, 20.0)], -5.0), Some(vec![1.0, 1.0]));
    }
}

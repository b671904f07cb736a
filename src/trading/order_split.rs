//! Splits the plants' order among the sites, so that each site has a sale of its own.

use super::portfolio::Portfolio;
use super::product::Product;
use crate::base::units::{Mw, Price};
use crate::market::{Asset, Order, PriceStep, SiteId, SiteTerms};

/// What floating-point arithmetic can leave over of a step, in MW.
const FLOAT_NOISE_MW: f64 = 1e-12;

/// One order for each site, in the portfolio's order. At every price they sell together what
/// `order`, the plants' order within `product`, sells. Steps without volume are left out.
///
/// The step at any price goes to the parts of the sites that cannot stop, and each other step to the
/// sites that start at its limit price, in proportion to their forecasts. No site gets more than it
/// can feed in at that price while another has room.
pub fn split_order(order: &Order, product: &Product, portfolio: &Portfolio) -> Vec<Order> {
    let empty_order = |(id, _)| Order {
        auction: order.auction,
        asset: Asset::Site(id),
        delivery: order.delivery.clone(),
        steps: Vec::new(),
    };
    let mut orders: Vec<Order> = portfolio.sites().map(empty_order).collect();
    let mut split = Split::new(product, portfolio);
    for step in &order.steps {
        for (order, power) in orders.iter_mut().zip(split.add(step)) {
            if power != 0.0 {
                order.steps.push(PriceStep {
                    limit: step.limit,
                    power: Mw(power),
                });
            }
        }
    }
    orders
}

/// What each of the orders of [`split_order`] sells at a price.
pub fn site_sales(
    order: &Order,
    price: Price,
    product: &Product,
    portfolio: &Portfolio,
) -> Vec<Mw> {
    let mut split = Split::new(product, portfolio);
    for step in order.steps.iter().filter(|step| step.clears_at(price)) {
        split.add(step);
    }
    split.sold.into_iter().map(Mw).collect()
}

/// What a site brings to one product.
struct Seller {
    terms: SiteTerms,
    /// Its share of the forecast.
    share: f64,
    /// The MW that are available after outages.
    capacity: f64,
    /// The limit in MW of a connection that it has to itself.
    grid_limit: f64,
}

impl Seller {
    /// The share of it that runs at a limit price, or at any price if there is none.
    fn running(&self, limit: Option<Price>) -> f64 {
        self.terms.running(limit.unwrap_or(Price(f64::MIN)))
    }
}

/// A split in progress, which takes an order's steps from the cheapest up.
struct Split {
    sellers: Vec<Seller>,
    /// The MW that each site has of the steps so far.
    sold: Vec<f64>,
    /// The share of each site that runs at the last step's price.
    running: Vec<f64>,
}

impl Split {
    fn new(product: &Product, portfolio: &Portfolio) -> Self {
        let mut sellers = Vec::new();
        for (id, site) in portfolio.sites() {
            sellers.push(Seller {
                terms: site.terms,
                share: product.site_shares[id.0],
                capacity: product.site_capacities[id.0].0,
                grid_limit: f64::INFINITY,
            });
        }
        for (_, connection) in portfolio.connections() {
            if let [SiteId(index)] = connection.sites[..] {
                sellers[index].grid_limit = sellers[index].grid_limit.min(connection.limit.0);
            }
        }
        Self {
            sold: vec![0.0; sellers.len()],
            running: vec![0.0; sellers.len()],
            sellers,
        }
    }

    /// Each site's MW of the next step.
    fn add(&mut self, step: &PriceStep) -> Vec<f64> {
        let count = self.sellers.len();
        let mut rooms = Vec::with_capacity(count);
        let mut starting_forecasts = Vec::with_capacity(count);
        let mut starting_capacities = Vec::with_capacity(count);
        for (index, seller) in self.sellers.iter().enumerate() {
            let running = seller.running(step.limit);
            let starting = running - std::mem::replace(&mut self.running[index], running);
            let deliverable = (seller.capacity * running).min(seller.grid_limit);
            rooms.push((deliverable - self.sold[index]).max(0.0));
            starting_forecasts.push(seller.share * starting);
            starting_capacities.push(seller.capacity * starting);
        }

        // Whole lots can make a step larger than the sites that start at its price. What those
        // cannot take goes to the sites that run already.
        let mut parts = vec![0.0; count];
        let mut left = step.power.0;
        for weights in [&starting_forecasts, &starting_capacities, &rooms] {
            left = fill(&mut parts, left, weights, &rooms);
        }
        if left.abs() > FLOAT_NOISE_MW {
            for (part, weight) in parts.iter_mut().zip(self.overflow_shares()) {
                *part += left * weight;
            }
        }
        for (sold, part) in self.sold.iter_mut().zip(&parts) {
            *sold += part;
        }
        parts
    }

    /// How a volume is shared that no site has room for: by the capacity that runs, or else by forecast.
    fn overflow_shares(&self) -> Vec<f64> {
        let sellers = self.sellers.iter().zip(&self.running);
        let capacities: Vec<f64> = sellers
            .map(|(seller, running)| seller.capacity * running)
            .collect();
        let whole: f64 = capacities.iter().sum();
        if whole > 0.0 {
            capacities.iter().map(|capacity| capacity / whole).collect()
        } else {
            self.sellers.iter().map(|seller| seller.share).collect()
        }
    }
}

/// Adds a volume to `parts` in proportion to `weights`, taking no part beyond its room. Returns what
/// did not fit.
fn fill(parts: &mut [f64], mut volume: f64, weights: &[f64], rooms: &[f64]) -> f64 {
    // Each round either places all that is left, or fills at least one more part.
    while volume > FLOAT_NOISE_MW {
        let open: Vec<usize> = (0..parts.len())
            .filter(|&index| weights[index] > 0.0 && parts[index] < rooms[index])
            .collect();
        if open.is_empty() {
            break;
        }
        let whole: f64 = open.iter().map(|&index| weights[index]).sum();
        let mut excess = 0.0;
        for index in open {
            let wanted = parts[index] + volume * (weights[index] / whole);
            parts[index] = wanted.min(rooms[index]);
            excess += wanted - parts[index];
        }
        volume = excess;
    }
    volume
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::{assert_all_near, seeded};

    fn seller(capacity: f64, share: f64, curtailable: f64, limit_price: f64) -> Seller {
        Seller {
            terms: SiteTerms {
                curtailable,
                limit_price: Price(limit_price),
                ..SiteTerms::default()
            },
            share,
            capacity,
            grid_limit: f64::INFINITY,
        }
    }

    /// Each site's MW of each step.
    fn split(sellers: Vec<Seller>, steps: &[(Option<f64>, f64)]) -> Vec<Vec<f64>> {
        let mut split = Split {
            sold: vec![0.0; sellers.len()],
            running: vec![0.0; sellers.len()],
            sellers,
        };
        let order = crate::testing::order(0..900, steps);
        order.steps.iter().map(|step| split.add(step)).collect()
    }

    #[test]
    fn each_step_goes_to_the_parts_that_start_at_its_price() {
        let sellers = vec![
            seller(100.0, 0.5, 0.0, 0.0),
            seller(100.0, 0.25, 0.6, -900.0),
            seller(100.0, 0.25, 1.0, 5.0),
        ];
        // The day's floor has raised the second site's limit price.
        let parts = split(
            sellers,
            &[(None, 24.0), (Some(-500.0), 6.0), (Some(5.0), 10.0)],
        );
        assert_all_near(&parts[0], &[20.0, 4.0, 0.0], 1e-12);
        assert_all_near(&parts[1], &[0.0, 6.0, 0.0], 1e-12);
        assert_all_near(&parts[2], &[0.0, 0.0, 10.0], 1e-12);
    }

    #[test]
    fn what_a_site_cannot_feed_in_goes_to_the_others_and_none_to_one_that_is_out() {
        let sellers = vec![
            seller(10.0, 0.5, 0.0, 0.0),
            Seller {
                grid_limit: 4.0,
                ..seller(50.0, 0.25, 0.0, 0.0)
            },
            seller(50.0, 0.25, 0.0, 0.0),
            seller(0.0, 0.0, 0.0, 0.0),
        ];
        let parts = split(sellers, &[(None, 30.0)]);
        assert_all_near(&parts[0], &[10.0, 4.0, 16.0, 0.0], 1e-12);
    }

    proptest! {
        #![proptest_config(seeded(300))]

        #[test]
        fn the_parts_add_up_and_pass_no_capacity_while_there_is_room(
            sites in prop::collection::vec((0..4_u8, 0..3_u8, 0..3_u8, 0..2_u8), 1..6),
            volumes in prop::array::uniform3(0.0..30.0),
        ) {
            let whole: f64 = sites.iter().map(|site| f64::from(site.1) + 0.1).sum();
            let sellers = || sites.iter().map(|&(tens, weight, halves, limit)| {
                let share = (f64::from(weight) + 0.1) / whole;
                seller(10.0 * f64::from(tens), share, f64::from(halves) / 2.0, f64::from(limit))
            });
            let limits = [None, Some(0.0), Some(1.0)];
            let steps: Vec<_> = limits.into_iter().zip(volumes).collect();
            let mut sold = vec![0.0; sites.len()];
            let mut has_fitted = true;
            for (parts, &(limit, volume)) in split(sellers().collect(), &steps).iter().zip(&steps) {
                prop_assert!((parts.iter().sum::<f64>() - volume).abs() < 1e-9);
                prop_assert!(parts.iter().all(|&part| part >= 0.0));
                sold.iter_mut().zip(parts).for_each(|(sold, part)| *sold += part);
                let running: Vec<f64> =
                    sellers().map(|seller| seller.capacity * seller.running(limit.map(Price))).collect();
                has_fitted &= sold.iter().sum::<f64>() <= running.iter().sum::<f64>();
                prop_assert!(!has_fitted || sold.iter().zip(&running).all(|(sold, most)| *sold <= most + 1e-9));
            }
        }
    }
}

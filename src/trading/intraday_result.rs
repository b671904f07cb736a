//! What an intraday result means for each site: whether it runs, and its part of the plants' trade.

use std::ops::Range;

use super::portfolio::Portfolio;
use crate::base::units::{Mw, Price};
use crate::market::SiteId;

/// The price below which an intraday auction stops the curtailable share of a site. A site that has
/// none in a product runs in full, whatever the earlier auctions had decided.
#[derive(Debug, Clone, PartialEq)]
pub struct StopLimit {
    pub site: SiteId,
    /// In Unix seconds.
    pub delivery: Range<i64>,
    pub price: Price,
}

/// The limits for the product that holds a Unix second. `limits` are in order of delivery.
pub fn limits_at(limits: &[StopLimit], second: i64) -> &[StopLimit] {
    let first = limits.partition_point(|limit| limit.delivery.end <= second);
    let end = limits.partition_point(|limit| limit.delivery.start <= second);
    &limits[first..end]
}

/// The share of each site that runs when a product with these limits clears at a price.
pub fn running_by_limits(portfolio: &Portfolio, limits: &[StopLimit], clearing: Price) -> Vec<f64> {
    let mut running = vec![1.0; portfolio.sites.len()];
    for limit in limits.iter().filter(|limit| clearing < limit.price) {
        running[limit.site.0] -= portfolio.sites[limit.site.0].terms.curtailable;
    }
    running
}

/// The sites in one product, before an intraday trade is shared among them.
pub struct SiteShares<'a> {
    /// What each has sold so far.
    pub positions: &'a [Mw],
    /// Each one's share of the newest forecast.
    pub forecast_shares: &'a [f64],
    /// The share of each that runs after the auction.
    pub running: &'a [f64],
}

impl SiteShares<'_> {
    /// Each site's part of what the plants sell, or buy if negative.
    ///
    /// A purchase goes to the sites that have sold more than their part of the new position, in
    /// proportion to their excess, and a sale likewise. So a site bears the cost of its own outage,
    /// and no site buys while another sells.
    pub fn split(&self, sold: Mw) -> Vec<Mw> {
        let new_position = self.positions.iter().copied().sum::<Mw>() + sold;
        let shares = self.forecast_shares.iter().zip(self.running);
        let outputs: Vec<f64> = shares.map(|(share, running)| share * running).collect();
        let whole_output = outputs.iter().sum::<f64>().max(f64::MIN_POSITIVE);

        let need = |(output, &position): (&f64, &Mw)| {
            let change = new_position * (output / whole_output) - position;
            (change.0 * sold.0.signum()).max(0.0)
        };
        let needs: Vec<f64> = outputs.iter().zip(self.positions).map(need).collect();
        let whole_need: f64 = needs.iter().sum();
        if whole_need > 0.0 {
            needs
                .iter()
                .map(|need| sold * (need / whole_need))
                .collect()
        } else {
            let shares = self.forecast_shares.iter();
            shares.map(|&share| sold * share).collect()
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_purchase_goes_to_the_site_whose_output_has_fallen() {
        let after_outage = SiteShares {
            positions: &[Mw(10.0), Mw(20.0)],
            forecast_shares: &[0.0, 1.0],
            running: &[1.0, 1.0],
        };
        assert_eq!(after_outage.split(Mw(-6.0)), [Mw(-6.0), Mw(0.0)]);

        let after_stop = SiteShares {
            forecast_shares: &[1.0 / 3.0, 2.0 / 3.0],
            running: &[1.0, 0.0],
            ..after_outage
        };
        assert_eq!(after_stop.split(Mw(-20.0)), [Mw(0.0), Mw(-20.0)]);
    }
}

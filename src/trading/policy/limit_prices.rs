//! Runs the plants so as to deliver day-ahead orders whose limit prices the user has chosen.

use super::context::SteerContext;
use super::steering::follow_clearing;
use crate::base::numeric::mean;
use crate::market::{Asset, AuctionTerms, SiteId, SiteTerms};
use crate::trading::given_orders::{Seller, running_shares};
use crate::trading::ledger::{Curtailment, Setpoint};

/// Like [`follow_clearing`], but where the orders have other limit prices than the sites' terms give,
/// the share that the auction has not taken stops.
pub fn follow_limit_prices(context: &SteerContext, auction: &AuctionTerms) -> Vec<Setpoint> {
    let mut setpoints = follow_clearing(context);
    if let Some(shares) = shares_by_orders(context, auction) {
        setpoints.retain(|setpoint| !matches!(setpoint, Setpoint::Site { .. }));
        for (index, running) in shares.into_iter().enumerate() {
            setpoints.extend((running < 1.0).then_some(Setpoint::Site {
                site: SiteId(index),
                curtailment: Curtailment::stop(running),
            }));
        }
    }
    setpoints
}

/// The share of each site that runs in a period, unless the sites' terms decide that.
fn shares_by_orders(context: &SteerContext, auction: &AuctionTerms) -> Option<Vec<f64>> {
    let now = context.now();
    let price = now.clearing?;
    let floor = auction.floor(context.ledger.day(now.period));
    let mut sellers = Vec::new();
    for (site, &forecast) in context.portfolio.sites.iter().zip(now.forecasts.iter()) {
        let limit_price = site.terms.limit_price;
        let terms = SiteTerms {
            limit_price: floor.map_or(limit_price, |floor| limit_price.max(floor)),
            ..site.terms
        };
        sellers.push(Seller { terms, forecast });
    }
    let orders = context.ledger.orders_covering(now.period);
    let by_order: Vec<Vec<f64>> = orders
        .filter(|order| order.asset == Asset::Plants)
        .filter_map(|order| running_shares(order, price, &sellers, auction.lot()))
        .collect();
    let of_site = |site: usize| mean(by_order.iter().map(|shares| shares[site]));
    (!by_order.is_empty()).then(|| (0..sellers.len()).map(of_site).collect())
}

//! What an auction's result means for each asset: its trade, and whether it must stop.

use std::ops::Range;

use crate::base::units::{Mw, NEGLIGIBLE_MW, Price};
use crate::market::{Asset, Auction, BatteryId, Order, SiteId, SiteTerms, Trade, clear};

/// A site that must stop, in whole or in part, because its offer was not taken.
#[derive(Debug, Clone, PartialEq)]
pub struct Stop {
    pub site: SiteId,
    /// In Unix seconds.
    pub delivery: Range<i64>,
    /// The share of the site that goes on running.
    pub running: f64,
}

/// The orders of sites and batteries that were sent as one curve.
pub struct ProductOrders<'a> {
    pub auction: Auction,
    /// In Unix seconds.
    pub delivery: Range<i64>,
    /// At most one for each asset.
    pub orders: &'a [Order],
    /// For each site.
    pub terms: &'a [SiteTerms],
}

/// One product's result. Both lists are in the order of their assets.
#[derive(Debug, PartialEq)]
pub struct ProductResult {
    pub trades: Vec<Trade>,
    pub stops: Vec<Stop>,
}

/// The share of the steps at a limit price that was filled, where the clearing price implies another.
struct Fill {
    limit: Price,
    share: f64,
}

impl ProductOrders<'_> {
    /// What the whole curve sells at a price.
    pub fn sold_at(&self, price: Price) -> Mw {
        self.orders.iter().map(|order| order.sold_at(price)).sum()
    }

    /// The result at a clearing price, at which a step with that very limit is filled in whole.
    pub fn clear(&self, price: Price) -> ProductResult {
        self.result(price, &[])
    }

    /// The result in which the trades add up to `traded`, the exchange's own volume.
    ///
    /// A difference falls on the marginal step, in proportion to each asset's part of it, and then on
    /// the next ones. What lies beyond the curve cuts the sales or the purchases in proportion, and any
    /// rest goes to the sites by their `forecasts`.
    pub fn fill_to(&self, price: Price, traded: Mw, forecasts: &[Mw]) -> ProductResult {
        let fills = self.fills(price, traded - self.sold_at(price));
        let mut result = self.result(price, &fills);
        let sold: Mw = result.trades.iter().map(|trade| trade.sold).sum();
        let rest = cut_opposite_trades(&mut result.trades, traded - sold);
        if rest.abs().0 > NEGLIGIBLE_MW {
            self.share_among_sites(&mut result.trades, rest, price, forecasts);
        }
        result
    }

    /// The fills that come nearest to selling `extra` more than the price implies, or less if negative.
    fn fills(&self, price: Price, mut extra: Mw) -> Vec<Fill> {
        let sells_more = extra > Mw::ZERO;
        let steps = self.orders.iter().flat_map(|order| &order.steps);
        let mut limits: Vec<Price> = steps.filter_map(|step| step.limit).collect();
        limits.retain(|&limit| (limit > price) == sells_more);
        limits.sort_by(|a, b| (*a - price).abs().0.total_cmp(&(*b - price).abs().0));
        limits.dedup();

        let mut fills = Vec::new();
        for limit in limits {
            let volume: Mw = self
                .orders
                .iter()
                .map(|order| order.step(Some(limit)))
                .sum();
            let moved = volume.min(extra.abs());
            if moved.0 <= NEGLIGIBLE_MW {
                continue;
            }
            let moved_share = moved.0 / volume.0;
            let share = if sells_more {
                moved_share
            } else {
                1.0 - moved_share
            };
            fills.push(Fill { limit, share });
            extra += if sells_more { -moved } else { moved };
        }
        fills
    }

    fn result(&self, price: Price, fills: &[Fill]) -> ProductResult {
        let mut trades: Vec<Trade> = self
            .orders
            .iter()
            .map(|order| clear(order, price))
            .collect();
        for fill in fills {
            let change = fill.share - f64::from(price >= fill.limit);
            for (trade, order) in trades.iter_mut().zip(self.orders) {
                trade.sold += order.step(Some(fill.limit)) * change;
            }
        }
        trades.sort_by_key(|trade| trade.asset);

        let mut stops = Vec::new();
        for (index, terms) in self.terms.iter().enumerate() {
            let running = match fills.iter().find(|fill| fill.limit == terms.limit_price) {
                Some(fill) => 1.0 - terms.curtailable * (1.0 - fill.share),
                None => terms.running(price),
            };
            if running < 1.0 {
                stops.push(Stop {
                    site: SiteId(index),
                    delivery: self.delivery.clone(),
                    running,
                });
            }
        }
        ProductResult { trades, stops }
    }

    /// The sites share alike if nothing is forecast. Without sites, the first battery takes it all.
    fn share_among_sites(
        &self,
        trades: &mut Vec<Trade>,
        volume: Mw,
        price: Price,
        forecasts: &[Mw],
    ) {
        let whole: Mw = forecasts.iter().copied().sum();
        let mut shares = Vec::new();
        for (index, forecast) in forecasts.iter().enumerate() {
            let share = if whole > Mw::ZERO {
                forecast.0 / whole.0
            } else {
                1.0 / forecasts.len() as f64
            };
            shares.push((Asset::Site(SiteId(index)), share));
        }
        if shares.is_empty() {
            shares.push((Asset::Battery(BatteryId(0)), 1.0));
        }

        for (asset, share) in shares.into_iter().filter(|&(_, share)| share > 0.0) {
            match trades.binary_search_by_key(&asset, |trade| trade.asset) {
                Ok(index) => trades[index].sold += volume * share,
                Err(index) => {
                    let trade = Trade {
                        auction: self.auction,
                        asset,
                        delivery: self.delivery.clone(),
                        offered: Mw::ZERO,
                        sold: volume * share,
                        price,
                    };
                    trades.insert(index, trade);
                }
            }
        }
    }
}

/// Moves the trades' sum by `change`, as far as that only brings trades nearer to zero. Returns the rest.
fn cut_opposite_trades(trades: &mut [Trade], change: Mw) -> Mw {
    let is_opposite = |trade: &Trade| trade.sold.0 * change.0 < 0.0;
    let opposite: Mw = trades
        .iter()
        .filter(|trade| is_opposite(trade))
        .map(|trade| trade.sold)
        .sum();
    if change.abs().0 <= NEGLIGIBLE_MW || opposite == Mw::ZERO {
        return change;
    }
    let cut = (-change.0 / opposite.0).min(1.0);
    for trade in trades.iter_mut().filter(|trade| is_opposite(trade)) {
        trade.sold = trade.sold * (1.0 - cut);
    }
    change + opposite * cut
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::{order, seeded};

    /// Two sites of which half stops below 0, one that stops below 20, and a battery that buys 2 MW.
    fn filled(price: f64, traded: f64) -> (Vec<f64>, Vec<(usize, f64)>) {
        let of = |asset, steps: &[(Option<f64>, f64)]| Order {
            asset,
            ..order(0..900, steps)
        };
        let orders = [
            of(Asset::Site(SiteId(0)), &[(None, 6.0), (Some(0.0), 6.0)]),
            of(Asset::Site(SiteId(1)), &[(None, 2.0), (Some(0.0), 2.0)]),
            of(Asset::Site(SiteId(2)), &[(Some(20.0), 4.0)]),
            of(Asset::Battery(BatteryId(0)), &[(None, -2.0)]),
        ];
        let terms = [(0.5, 0.0), (0.5, 0.0), (1.0, 20.0)].map(|(curtailable, limit)| SiteTerms {
            curtailable,
            limit_price: Price(limit),
            ..SiteTerms::default()
        });
        let product = ProductOrders {
            auction: Auction::DayAhead,
            delivery: 0..900,
            orders: &orders,
            terms: &terms,
        };
        let result = product.fill_to(Price(price), Mw(traded), &[Mw(10.0), Mw(5.0), Mw(5.0)]);
        let sold = result.trades.iter().map(|trade| trade.sold.0);
        let stops = result.stops.iter().map(|stop| (stop.site.0, stop.running));
        (sold.collect(), stops.collect())
    }

    #[test]
    fn a_partial_fill_falls_on_the_marginal_step_and_stops_its_sites_by_as_much() {
        // A quarter of the 8 MW at a limit of 0 is taken.
        let (sold, stops) = filled(0.0, 8.0);
        assert_eq!(sold, [7.5, 2.5, 0.0, -2.0]);
        assert_eq!(stops, [(0, 0.625), (1, 0.625), (2, 0.0)]);
        // An exchange that joins a curve's points can fill a step a tick below its limit.
        let (sold, stops) = filled(19.99, 15.0);
        assert_eq!(sold, [12.0, 4.0, 1.0, -2.0]);
        assert_eq!(stops, [(2, 0.25)]);
    }

    #[test]
    fn a_volume_beyond_the_curve_cuts_trades_before_it_makes_new_ones() {
        assert_eq!(filled(50.0, 19.0).0, [12.0, 4.0, 4.0, -1.0]);
        assert_eq!(filled(50.0, 24.0).0, [14.0, 5.0, 5.0, 0.0]);
        assert_eq!(filled(-5.0, 2.0).0, [3.0, 1.0, 0.0, -2.0]);
    }

    proptest! {
        #![proptest_config(seeded(200))]

        #[test]
        fn the_trades_add_up_to_the_exchanges_volume(price in -1..3, traded in -10.0..30.0) {
            let (sold, stops) = filled(f64::from(10 * price), traded);
            prop_assert!((sold.iter().sum::<f64>() - traded).abs() < 2.0 * NEGLIGIBLE_MW);
            prop_assert!(stops.iter().all(|(_, running)| (0.0..1.0).contains(running)));
        }
    }
}

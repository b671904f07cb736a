//! Clears a recorded bid product by product, and compares the exchange's trades with that.

use std::collections::BTreeMap;
use std::ops::Range;

use super::exchange::DayTrades;
use super::prices::ProductPrices;
use crate::app::commands::findings::Findings;
use crate::app::record::{ClearedProduct, Clearing, ClearingSource, RecordedBid, RecordedSite};
use crate::app::report::clear::{Cause, TradeDifference};
use crate::base::calendar::{Calendar, label};
use crate::base::error::{Error, Place, Result};
use crate::base::findings::AlertCode;
use crate::base::text::counted;
use crate::base::units::{Mw, NEGLIGIBLE_MW, Price};
use crate::market::{Asset, SiteId, SiteTerms, aggregate};
use crate::trading::clearing::{ProductOrders, ProductResult, Stop};
use crate::trading::given_orders::{Seller, running_shares};
use crate::trading::intraday_result::limits_at;

/// The tick where the settings name none. Prices are published to the cent.
const CENT: f64 = 0.01;

/// Whether two prices differ by more than their rounding.
pub fn differs(price: Price, other: Price) -> bool {
    (price - other).abs().0 > 0.51 * CENT
}

/// A recorded bid, ready to be cleared.
pub struct Clearer<'a> {
    bid: &'a RecordedBid,
    pub calendar: &'a Calendar,
    /// For each site.
    terms: Vec<SiteTerms>,
    /// Volumes are whole multiples of this many MW.
    lot: f64,
    /// For an intraday bid, the same with its stop limits as limit prices, by each product's start.
    terms_by_product: BTreeMap<i64, Vec<SiteTerms>>,
}

impl<'a> Clearer<'a> {
    pub fn new(bid: &'a RecordedBid, calendar: &'a Calendar, lot: f64) -> Self {
        Self {
            bid,
            calendar,
            lot,
            terms: bid.sites.iter().map(|site| site.terms).collect(),
            terms_by_product: intraday_terms(bid),
        }
    }

    /// `prices` has one for every product.
    pub fn at_prices(&self, prices: &ProductPrices) -> Clearing {
        let mut clearing = empty(ClearingSource::Prices);
        for product in &self.bid.products {
            let price = prices[&product.delivery.start];
            let mut result = self.orders(&product.delivery).clear(price);
            self.stop_by_changed_orders(&product.delivery, price, &mut result);
            add(&mut clearing, &product.delivery, price, result);
        }
        clearing
    }

    /// Where the exchange gives no price, `prices` does.
    pub fn by_exchange(&self, traded: &DayTrades, prices: &ProductPrices) -> Result<Clearing> {
        let mut clearing = empty(traded.source);
        for delivery in self.bid.products.iter().map(|product| &product.delivery) {
            let trade = traded.products.get(&delivery.start);
            let sold = trade.map_or(Mw::ZERO, |trade| trade.sold);
            let stated_price = trade.and_then(|trade| trade.price);
            let price = stated_price.or(prices.get(&delivery.start).copied());
            let orders = self.orders(delivery);
            if trade.is_none() && !traded.is_complete && may_have_traded(&orders, price) {
                return Err(self.missing_row(&traded.file, delivery));
            }
            let Some(price) = price else {
                // An intraday product without a trade needs no price, as it changes nothing.
                let is_idle = orders.orders.is_empty() || self.bid.auction.is_intraday();
                if is_idle && sold == Mw::ZERO {
                    continue;
                }
                let problem = format!(
                    "neither it nor the data has a usable price for {}",
                    self.label(delivery)
                );
                let remedy =
                    "add the day's prices to the data, or a `price` for each product to the table";
                return Err(Place::file(&traded.file).error(problem, remedy));
            };
            let mut result = orders.fill_to(price, sold, &self.forecasts(delivery));
            self.stop_by_changed_orders(delivery, price, &mut result);
            add(&mut clearing, delivery, price, result);
        }
        Ok(clearing)
    }

    /// Where limit prices were changed by hand, the sites stop by those and not by their terms.
    fn stop_by_changed_orders(
        &self,
        delivery: &Range<i64>,
        price: Price,
        result: &mut ProductResult,
    ) {
        if !self.bid.is_changed_by_hand() {
            return;
        }
        let mut of_sites = self.orders(delivery).orders.to_vec();
        of_sites.retain(|order| matches!(order.asset, Asset::Site(_)));
        let sites = self.terms.iter().zip(self.forecasts(delivery));
        let sellers: Vec<Seller> = sites
            .map(|(&terms, forecast)| Seller { terms, forecast })
            .collect();
        let curve = aggregate(&of_sites).pop();
        let Some(shares) =
            curve.and_then(|curve| running_shares(&curve, price, &sellers, self.lot))
        else {
            return;
        };
        let stop = |(index, running): (usize, f64)| Stop {
            site: SiteId(index),
            delivery: delivery.clone(),
            running,
        };
        let stops = shares.into_iter().enumerate().map(stop);
        result.stops = stops.filter(|stop| stop.running < 1.0).collect();
    }

    fn missing_row(&self, file: &str, delivery: &Range<i64>) -> Error {
        let problem = format!(
            "it has no row for {}, for which an order was sent",
            self.label(delivery)
        );
        let remedy = format!(
            "give a row for each product of {} minutes, with a volume of 0 where nothing was traded",
            self.bid.product_seconds() / 60
        );
        Place::file(file).error(problem, remedy)
    }

    /// The products in which a clearing by the exchange is not what the orders give at `expected` prices.
    pub fn differences(
        &self,
        clearing: &Clearing,
        expected: &ProductPrices,
        tick: Option<f64>,
    ) -> Vec<TradeDifference> {
        if !clearing.source.is_exchange() {
            return Vec::new();
        }
        let mut differences = Vec::new();
        for ClearedProduct { delivery, price } in &clearing.products {
            let orders = self.orders(delivery);
            let expected_price = expected.get(&delivery.start).copied().unwrap_or(*price);
            let expected = orders.sold_at(expected_price);
            let traded = clearing.sold(delivery);
            // An exchange joins a curve's points, so a step can be partly filled from a tick below its limit.
            let least = orders.sold_at(*price - Price(1e-6)).0 - NEGLIGIBLE_MW;
            let most = orders
                .sold_at(*price + Price(tick.unwrap_or(CENT) + 1e-6))
                .0
                + NEGLIGIBLE_MW;
            let cause = if !(least..=most).contains(&traded.0) {
                Cause::Volume
            } else if differs(*price, expected_price) {
                Cause::Price
            } else if (traded - expected).abs().0 > NEGLIGIBLE_MW {
                Cause::PartialFill
            } else {
                continue;
            };
            differences.push(TradeDifference {
                delivery: delivery.clone(),
                expected,
                traded,
                expected_price,
                traded_price: *price,
                cause,
            });
        }
        differences
    }

    /// Says what in the result needs a look.
    pub fn review(
        &self,
        clearing: &Clearing,
        differences: &[TradeDifference],
        findings: &mut Findings,
    ) {
        let of_cause = |cause| {
            let mut found = differences
                .iter()
                .filter(|difference| difference.cause == cause);
            let first = self.label(&found.next()?.delivery);
            Some(format!(
                "in {}, first at {first}",
                counted(1 + found.count(), "product")
            ))
        };
        if clearing.source == ClearingSource::ExchangePreliminary {
            let message = "the exchange's results are not final; give --trades the final ones";
            findings.alert(AlertCode::TradesPreliminary, message);
        }
        if let Some(products) = of_cause(Cause::Volume) {
            let batteries = if self.bid.auction.is_intraday() {
                "and any battery's schedule follows them"
            } else {
                "but any battery's schedule is still the bid's"
            };
            let message = format!(
                "the exchange traded what the recorded order cannot give {products}. Its trades count, \
                 {batteries}; check that the file is whole, and \
                 that the recorded order is the one that was sent"
            );
            findings.alert(AlertCode::TradesDiffer, message);
        }
        if let Some(products) = of_cause(Cause::Price) {
            let message = format!(
                "the exchange's price differs from the data's {products}. The exchange's counts; check the data"
            );
            findings.alert(AlertCode::TradesDiffer, message);
        }
        if let Some(products) = of_cause(Cause::PartialFill) {
            findings.note(format!(
                "a step at the clearing price was filled in part {products}"
            ));
        }
    }

    fn orders(&self, delivery: &Range<i64>) -> ProductOrders<'_> {
        let orders = &self.bid.orders;
        let first = orders.partition_point(|order| order.delivery.start < delivery.start);
        let end = orders.partition_point(|order| order.delivery.start <= delivery.start);
        ProductOrders {
            auction: self.bid.auction,
            delivery: delivery.clone(),
            orders: &orders[first..end],
            terms: self
                .terms_by_product
                .get(&delivery.start)
                .unwrap_or(&self.terms),
        }
    }

    /// For each site, the sum of its mean forecasts over a product's periods.
    fn forecasts(&self, delivery: &Range<i64>) -> Vec<Mw> {
        let sum = |index| {
            let forecasts = self.bid.forecasts_over(SiteId(index), delivery);
            forecasts
                .iter()
                .map(|forecast| forecast.mean.max(Mw::ZERO))
                .sum()
        };
        (0..self.bid.sites.len()).map(sum).collect()
    }

    fn label(&self, delivery: &Range<i64>) -> String {
        label(self.calendar.zone(), delivery.start)
    }
}

/// Empty for a day-ahead bid.
fn intraday_terms(bid: &RecordedBid) -> BTreeMap<i64, Vec<SiteTerms>> {
    let always_running = |site: &RecordedSite| SiteTerms {
        limit_price: Price(f64::MIN),
        ..site.terms
    };
    let mut by_product = BTreeMap::new();
    for product in bid.products.iter().filter(|_| bid.auction.is_intraday()) {
        let mut terms: Vec<SiteTerms> = bid.sites.iter().map(always_running).collect();
        for limit in limits_at(&bid.stop_limits, product.delivery.start) {
            terms[limit.site.0].limit_price = limit.price;
        }
        by_product.insert(product.delivery.start, terms);
    }
    by_product
}

/// Whether a curve sells or buys at its product's price. If that is unknown, any order may have.
fn may_have_traded(orders: &ProductOrders, price: Option<Price>) -> bool {
    price.map_or(!orders.orders.is_empty(), |price| {
        orders.sold_at(price).abs().0 > NEGLIGIBLE_MW
    })
}

pub fn empty(source: ClearingSource) -> Clearing {
    Clearing {
        source,
        products: Vec::new(),
        trades: Vec::new(),
        stops: Vec::new(),
    }
}

fn add(clearing: &mut Clearing, delivery: &Range<i64>, price: Price, result: ProductResult) {
    clearing.products.push(ClearedProduct {
        delivery: delivery.clone(),
        price,
    });
    clearing.trades.extend(result.trades);
    clearing.stops.extend(result.stops);
}

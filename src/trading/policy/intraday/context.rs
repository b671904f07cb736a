//! What a policy knows at the gate of an intraday auction, and what it answers.

use std::collections::BTreeMap;
use std::ops::Range;

use crate::base::calendar::Period;
use crate::base::findings::Finding;
use crate::base::units::{Mw, Mwh, Price};
use crate::market::{Asset, Auction, IntradayTerms, Order, PriceStep};
use crate::trading::battery::BatteryTarget;
use crate::trading::intraday_result::StopLimit;
use crate::trading::policy::context::BidContext;
use crate::trading::policy::decision::BatteryPlan;
use crate::trading::product::Product;

/// A battery at an intraday gate.
#[derive(Debug, Clone)]
pub struct BatteryCommitment {
    /// Its real charge.
    pub stored: Mwh,
    /// The plan behind the trades that it has still to deliver.
    pub remaining: BTreeMap<Period, BatteryTarget>,
    /// What it has discharged on the delivery day so far.
    pub discharged: Mwh,
}

/// A product in which the plants' day-ahead order was changed before it was sent.
#[derive(Debug, Clone)]
pub struct ChangeByHand {
    /// In Unix seconds.
    pub delivery: Range<i64>,
    /// Negative for a cut, and zero if only limit prices were changed.
    pub added: Mw,
}

/// What is known at the gate of an intraday auction.
#[derive(Clone, Copy)]
pub struct IntradayContext<'a> {
    pub auction: Auction,
    pub terms: IntradayTerms,
    /// The forecasts at this gate, for this auction's products. Its ledger holds the day's trades so
    /// far, and a day-ahead price for every product.
    pub bid: BidContext<'a>,
    /// One for each battery.
    pub batteries: &'a [BatteryCommitment],
    pub changes_by_hand: &'a [ChangeByHand],
}

impl IntradayContext<'_> {
    /// The mean power that an asset has sold for some Unix seconds, over all the auctions so far.
    pub fn position(&self, asset: Asset, delivery: &Range<i64>) -> Mw {
        self.bid.ledger.sold_over(asset, delivery)
    }

    /// The same of all the plants together.
    pub fn plants_position(&self, delivery: &Range<i64>) -> Mw {
        let batteries = self.bid.portfolio.batteries();
        let of_batteries = batteries.map(|(id, _)| self.position(Asset::Battery(id), delivery));
        self.position(Asset::Portfolio, delivery) - of_batteries.sum()
    }

    pub fn day_ahead_price(&self, delivery: &Range<i64>) -> Price {
        let price = self.bid.ledger.price_over(Auction::DayAhead, delivery);
        price.unwrap_or_default()
    }

    /// A price on a tick, and within the auction's range.
    pub fn limit_price(&self, price: Price) -> Price {
        self.bid.rules().auction.limit_price(price)
    }

    /// What a trader has added to the plants' offer at a Unix second. Missing if that order is as it
    /// was made.
    pub fn change_by_hand(&self, second: i64) -> Option<Mw> {
        let mut changes = self.changes_by_hand.iter();
        let change = changes.find(|change| change.delivery.contains(&second))?;
        Some(change.added)
    }

    /// An order with these steps for each of the auction's products within this one.
    pub fn orders(
        &self,
        product: &Product,
        asset: Asset,
        steps: Vec<PriceStep>,
    ) -> impl Iterator<Item = Order> + use<> {
        let auction = self.auction;
        let orders = product.orders(asset, steps);
        orders.map(move |order| Order { auction, ..order })
    }
}

/// A policy's orders for an intraday auction. The default sends none, and changes nothing.
#[derive(Debug, Clone, Default)]
pub struct IntradayBids {
    /// In order of delivery. They are for the change in the position.
    pub orders: Vec<Order>,
    /// In order of delivery. They decide which sites run in each product that the plants have an order for.
    pub stop_limits: Vec<StopLimit>,
    /// Each battery's plan for the auction's periods, before any of its orders is filled.
    pub battery_plans: Vec<BatteryPlan>,
    pub findings: Vec<Finding>,
}

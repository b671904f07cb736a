//! What the record holds. Times are Unix seconds.
//!
//! Within a bid and its clearing, a `SiteId` is an index into that bid's `sites`, and a `BatteryId`
//! into its `batteries`. Only names carry over from one bid to the next.

use std::collections::BTreeMap;
use std::ops::Range;

use jiff::civil::Date;

use crate::base::choices::RiskBasis;
use crate::base::findings::Finding;
use crate::base::units::{Money, Mw, Mwh, Price};
use crate::data::input::Fingerprint;
use crate::market::forms::tidy;
use crate::market::{Asset, Auction, BatteryId, Order, SiteId, SiteTerms, Trade};
use crate::trading::battery::{Battery, BatteryTarget};
use crate::trading::bidding::PriceSummary;
use crate::trading::clearing::Stop;
use crate::trading::intraday_result::StopLimit;
use crate::trading::policy::Strategy;

/// The run of a command that added to the record.
#[derive(Debug, Clone)]
pub struct Run {
    pub command: &'static str,
    /// Those that differ from their defaults, as in `paths = 500`.
    pub settings: Vec<String>,
    pub inputs: Vec<Fingerprint>,
    /// Only the alerts among them are recorded.
    pub findings: Vec<Finding>,
}

/// The bid that counts for an auction, and the clearing that counts for that bid.
#[derive(Debug, Clone)]
pub struct RecordedAuction {
    pub status: BidStatus,
    pub bid: RecordedBid,
    pub clearing: Option<Clearing>,
}

impl RecordedAuction {
    /// Its clearing, unless the auction ended without a result.
    pub fn result(&self) -> Option<&Clearing> {
        let clearing = self.clearing.as_ref();
        clearing.filter(|clearing| clearing.source != ClearingSource::NoResult)
    }
}

/// Where an auction stands in the record.
#[derive(Debug, Clone, PartialEq)]
pub struct BidStatus {
    /// The bid's number in the record.
    pub bid: i64,
    pub recorded_at: i64,
    /// The number of its latest clearing.
    pub clearing: Option<i64>,
    pub cleared_at: Option<i64>,
}

/// One auction's orders, with the terms and the expectations behind them.
#[derive(Debug, Clone)]
pub struct RecordedBid {
    pub day: Date,
    pub auction: Auction,
    /// The whole delivery day.
    pub seconds: Range<i64>,
    /// The length of a settlement period.
    pub step_seconds: i64,
    pub bidding_zone: Option<String>,
    pub currency: Option<String>,
    pub strategy: String,
    /// The production model of the forecasts.
    pub model: String,
    /// The limit of a connection that all the sites share.
    pub grid_limit: Option<Mw>,
    pub sites: Vec<RecordedSite>,
    pub batteries: Vec<RecordedBattery>,
    /// The products that were bid, in order of time.
    pub products: Vec<RecordedProduct>,
    /// Of sites and batteries, in order of time. Their sum was sent. An order for nothing is left out.
    pub orders: Vec<Order>,
    /// In an intraday auction these stop the sites, and not their terms' limit prices. In order of time.
    pub stop_limits: Vec<StopLimit>,
    /// What each MWh costs that is traded in an intraday auction.
    pub fee: Price,
    /// Of all the sites together.
    pub forecasts: Vec<RecordedForecast>,
    pub promise: Option<Promise>,
}

impl RecordedBid {
    /// Whether its orders were changed by hand before they were sent.
    pub fn is_changed_by_hand(&self) -> bool {
        self.strategy == Strategy::Given.to_string()
    }

    /// The length of the auction's products.
    pub fn product_seconds(&self) -> i64 {
        let first = self.products.first().map(|product| &product.delivery);
        first.map_or(self.step_seconds, |delivery| delivery.end - delivery.start)
    }

    /// A battery's plan for the period that holds a Unix second.
    pub fn target(&self, battery: BatteryId, second: i64) -> Option<&BatteryTarget> {
        let (start, target) = self.batteries[battery.0]
            .plan
            .range(..=second)
            .next_back()?;
        (second < start + self.step_seconds).then_some(target)
    }

    /// A site's forecasts for the periods that overlap a product.
    pub fn forecasts_over(&self, site: SiteId, delivery: &Range<i64>) -> &[RecordedForecast] {
        let forecasts = &self.sites[site.0].forecasts;
        let ends_before =
            |forecast: &RecordedForecast| forecast.time + self.step_seconds <= delivery.start;
        let first = forecasts.partition_point(ends_before);
        let end = forecasts.partition_point(|forecast| forecast.time < delivery.end);
        &forecasts[first..end]
    }
}

/// A site as it was at a bid.
#[derive(Debug, Clone, PartialEq)]
pub struct RecordedSite {
    pub name: String,
    pub owner: Option<String>,
    /// What the desk charges for each MWh.
    pub fee: Price,
    pub terms: SiteTerms,
    /// The limit of its own connection.
    pub grid_limit: Option<Mw>,
    pub forecasts: Vec<RecordedForecast>,
}

/// A battery and its plan, as they were at a bid.
#[derive(Debug, Clone, PartialEq)]
pub struct RecordedBattery {
    /// Missing for the battery that all the sites share.
    pub site: Option<String>,
    /// Its `start` and `cost` are not recorded.
    pub ratings: Battery,
    /// The state of charge as its plan starts.
    pub start: Mwh,
    pub expected_profit: Money,
    /// By the start of each settlement period.
    pub plan: BTreeMap<i64, BatteryTarget>,
}

#[derive(Debug, Clone)]
pub struct RecordedProduct {
    pub delivery: Range<i64>,
    pub expected_price: Option<PriceSummary>,
}

/// The forecast of output in one settlement period, to the watt.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct RecordedForecast {
    /// The period's start.
    pub time: i64,
    /// The point forecast that the model was given, held to what was available.
    pub point: Option<Mw>,
    pub mean: Mw,
    pub p10: Mw,
    pub p50: Mw,
    pub p90: Mw,
}

/// What a bid said that its day would bring, before any monthly charge.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Promise {
    pub expected_revenue: Money,
    pub revenue_p10: Money,
    pub revenue_p90: Money,
    pub expected_imbalance_cost: Money,
    /// What `var` and `cvar` are measured on.
    pub risk_basis: RiskBasis,
    pub var: Money,
    pub cvar: Money,
}

/// What became of a bid.
#[derive(Debug, Clone, PartialEq)]
pub struct Clearing {
    pub source: ClearingSource,
    /// In order of time.
    pub products: Vec<ClearedProduct>,
    /// Of sites and batteries, in order of time. An asset that neither offered nor sold has none.
    pub trades: Vec<Trade>,
    /// In order of time.
    pub stops: Vec<Stop>,
}

impl Clearing {
    /// The mean price of the products that overlap some Unix seconds. Missing if none was bid.
    pub fn price_over(&self, seconds: &Range<i64>) -> Option<Price> {
        let products = self.products_over(seconds);
        (!products.is_empty()).then(|| Price::mean(products.iter().map(|product| product.price)))
    }

    /// The cleared products that overlap some Unix seconds.
    pub fn products_over(&self, seconds: &Range<i64>) -> &[ClearedProduct] {
        let products = &self.products;
        let first = products.partition_point(|product| product.delivery.end <= seconds.start);
        let end = products.partition_point(|product| product.delivery.start < seconds.end);
        &products[first..end]
    }

    /// The trades for the product that holds a Unix second.
    pub fn trades_at(&self, second: i64) -> &[Trade] {
        let trades = &self.trades;
        let first = trades.partition_point(|trade| trade.delivery.end <= second);
        let end = trades.partition_point(|trade| trade.delivery.start <= second);
        &trades[first..end]
    }

    /// What an asset sold in the product that holds a Unix second.
    pub fn sold_by(&self, asset: Asset, second: i64) -> Mw {
        let mut trades = self.trades_at(second).iter();
        let trade = trades.find(|trade| trade.asset == asset);
        trade.map_or(Mw::ZERO, |trade| trade.sold)
    }

    /// What the whole portfolio sold in a product, without the floating-point noise of its parts.
    pub fn sold(&self, delivery: &Range<i64>) -> Mw {
        let trades = self.trades_at(delivery.start).iter();
        Mw(tidy(trades.map(|trade| trade.sold.0).sum()))
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ClearingSource {
    /// The orders were cleared at the data's prices.
    Prices,
    /// The exchange's own trades were given.
    Exchange,
    /// Likewise, but the exchange had not yet made them final.
    ExchangePreliminary,
    /// An intraday auction ended without a result, so nothing was traded.
    NoResult,
}

impl ClearingSource {
    pub(super) const ALL: [Self; 4] = [
        Self::Prices,
        Self::Exchange,
        Self::ExchangePreliminary,
        Self::NoResult,
    ];

    pub fn is_exchange(self) -> bool {
        matches!(self, Self::Exchange | Self::ExchangePreliminary)
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Prices => "prices",
            Self::Exchange => "exchange",
            Self::ExchangePreliminary => "exchange-preliminary",
            Self::NoResult => "no-result",
        }
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct ClearedProduct {
    pub delivery: Range<i64>,
    pub price: Price,
}

/// A schedule that was written for the grid operator.
#[derive(Debug, Clone, PartialEq)]
pub struct Nomination {
    pub day: Date,
    pub revision: u32,
    pub created_at: i64,
    /// The hash of the document.
    pub sha256: String,
}

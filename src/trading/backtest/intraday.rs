//! The intraday auctions of a walk: each one's own forecasts, and a policy's turn in it.

use std::collections::BTreeMap;
use std::sync::Arc;

use jiff::civil::Date;

use super::day::{ClearedAuction, ModelDay};
use super::execution::PolicyRun;
use super::forecasting::{DayFits, Forecasting, Retain};
use super::outcome::point_forecasts;
use crate::base::calendar::Period;
use crate::base::error::Result;
use crate::base::findings::Finding;
use crate::base::progress::Progress;
use crate::base::units::{Mw, Price};
use crate::data::series::column::PLACEHOLDERS;
use crate::data::series::{Panel, View, column};
use crate::market::{Auction, IntradayTerms};
use crate::trading::policy::{
    BidContext, DayForecasts, IntradayContext, MarketModels, Policy, PolicySpec,
};
use crate::trading::portfolio::Portfolio;
use crate::trading::product::Product;

/// One intraday auction, with the data and the models as its gate knows them day after day. A
/// backtest makes an [`OpenAuction`] of it for each day, and a live bid a `LiveAuction`.
pub struct IntradayAuction<'a> {
    pub auction: Auction,
    pub terms: IntradayTerms,
    pub forecasting: Forecasting<'a>,
    /// Its rules have this auction's products and price range.
    pub market: &'a MarketModels,
    pub portfolio: &'a Portfolio,
}

/// One delivery day at an intraday gate.
pub struct IntradayForecasts<'a> {
    pub forecasts: DayForecasts<'a>,
    /// For each production model.
    pub models: Vec<ModelDay>,
    pub findings: Vec<Finding>,
}

impl<'a> IntradayAuction<'a> {
    /// The fits for each day, or why it has none.
    pub fn fits(&self, days: &[Date], progress: &Progress) -> Vec<Result<DayFits>> {
        let has_forecast = |view: &View| !self.products(view).is_empty();
        progress.expect(days.len());
        self.forecasting.fits(days, has_forecast, progress)
    }

    /// The auction's products that have a forecast.
    fn products(&self, view: &View) -> Vec<Product> {
        let mut products = Product::all(view, &self.market.rules, self.portfolio);
        products.retain(|product| product.seconds.start >= self.auction.first_delivery(view.now()));
        products
    }

    /// Forecasts a day for each product that `has_cleared` in the day-ahead auction.
    pub fn forecast(
        &self,
        day: Date,
        fits: &DayFits,
        retain: &Retain,
        has_cleared: impl Fn(&Product) -> bool,
    ) -> IntradayForecasts<'a> {
        let view = self.forecasting.view(day);
        let mut products = self.products(&view);
        let with_forecast = products.iter().flat_map(|product| product.periods.clone());
        let first_period = view
            .calendar()
            .containing(self.auction.first_delivery(view.now()));
        let open = view.periods().filter(|&period| period >= first_period);
        let uncovered = open.count() - with_forecast.count();
        products.retain(has_cleared);

        let forecasting = Forecasting {
            as_of: self
                .forecasting
                .timetable
                .reads_morning()
                .then(|| view.now()),
            ..self.forecasting.clone()
        };
        let mut findings = super::alerts::on_inputs(&view, forecasting.screening, uncovered);
        let portfolio = Some(self.portfolio);
        let (models, feed_ins) =
            forecasting.simulate_each(fits, &view, retain, portfolio, &mut findings);
        IntradayForecasts {
            forecasts: DayForecasts::new(view, self.market, products, feed_ins),
            models,
            findings,
        }
    }
}

/// An intraday auction of a past day, which waits for the policies.
pub(super) struct OpenAuction<'a> {
    terms: IntradayTerms,
    forecasts: DayForecasts<'a>,
    /// Each site's point forecast in the periods that it trades.
    point_forecasts: BTreeMap<Period, Arc<[Mw]>>,
    pub result: ClearedAuction,
}

impl<'a> OpenAuction<'a> {
    /// `panel` supplies the prices. The auction has no result unless every product has one.
    pub fn new(auction: &IntradayAuction, forecasts: DayForecasts<'a>, panel: &Panel) -> Self {
        let known = panel.column(column::price_of(auction.auction));
        let price = |product: &Product| {
            let usable = |period| {
                known
                    .get(period)
                    .filter(|price| !PLACEHOLDERS.contains(price))
            };
            let prices = product.periods.clone().map(usable);
            let prices: Option<Vec<f64>> = prices.collect();
            Some(Price::mean(prices?.into_iter().map(Price)))
        };
        let periods = forecasts
            .products
            .iter()
            .flat_map(|product| product.periods.clone());
        let at_gate = |period| (period, point_forecasts(auction.forecasting.panel, period));
        Self {
            terms: auction.terms,
            point_forecasts: periods.map(at_gate).collect(),
            result: ClearedAuction {
                auction: auction.auction,
                products: forecasts.products.clone(),
                prices: forecasts.products.iter().map(price).collect(),
            },
            forecasts,
        }
    }

    /// What is known at its gate.
    pub fn view(&self) -> &View<'a> {
        &self.forecasts.view
    }

    /// A policy's bid, and then the clearing. Returns what the policy has found.
    pub fn trade(
        &self,
        policy: &dyn Policy,
        spec: &PolicySpec,
        run: &mut PolicyRun,
    ) -> Vec<Finding> {
        if self.forecasts.products.is_empty() {
            return Vec::new();
        }
        let bids = policy.bid_intraday(&IntradayContext {
            auction: self.result.auction,
            terms: self.terms,
            bid: BidContext {
                forecasts: &self.forecasts,
                models: spec.models,
                portfolio: &run.portfolio,
                ledger: &run.ledger,
                batteries: &run.batteries,
            },
            batteries: &run.commitments(self.view().day()),
            changes_by_hand: &[],
        });
        run.ledger.charge_fee(self.result.auction, self.terms.fee);
        // The periods that start before the result is out are steered without it.
        let published = self.view().now() + 60 * i64::from(Auction::RESULT_MINUTES);
        let first_period_after_result = self.view().calendar().containing(published - 1) + 1;
        run.deliver_until(first_period_after_result, |context| policy.steer(context));
        run.update_forecasts(&self.point_forecasts);
        run.clear_intraday(&self.result, &bids);
        bids.findings
    }
}

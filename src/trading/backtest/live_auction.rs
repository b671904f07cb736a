//! An intraday auction whose orders are really sent. It is one turn of the walk, on a ledger that
//! comes from the desk's record.

use jiff::civil::Date;

use super::day::DayResult;
use super::desk::Desk;
use super::execution::{Execution, PolicyRun};
use super::forecasting::Retain;
use super::intraday::IntradayAuction;
use crate::base::error::{Error, Result};
use crate::base::progress::Progress;
use crate::base::text::distinct;
use crate::data::series::column;
use crate::market::Auction;
use crate::trading::intraday_result::StopLimit;
use crate::trading::ledger::Ledger;
use crate::trading::policy::{
    BatteryCommitment, BidContext, ChangeByHand, Decision, IntradayContext, PolicySpec,
};
use crate::trading::product::Product;

/// One policy of a desk at an intraday gate.
pub struct LiveAuction<'a> {
    pub auction: IntradayAuction<'a>,
    pub desk: &'a Desk,
    /// The policy's index among the desk's.
    pub policy: usize,
    /// The delivery day's trades so far.
    pub ledger: Ledger,
    pub batteries: Vec<BatteryCommitment>,
    pub changes_by_hand: Vec<ChangeByHand>,
}

/// What a walk over this one auction would leave behind. The other policies have done nothing.
pub struct LiveBids {
    pub result: DayResult,
    /// The policy's ledger has its new orders too.
    pub runs: Vec<PolicyRun>,
    pub stop_limits: Vec<StopLimit>,
}

impl LiveAuction<'_> {
    pub fn bid(self, day: Date, retain: &Retain, progress: &Progress) -> Result<LiveBids> {
        let panel = self.auction.forecasting.panel;
        let fits = self.auction.fits(&[day], progress).swap_remove(0)?;
        let has_price = |period| self.ledger.price(Auction::DayAhead, period).is_some();
        let traded = |product: &Product| product.periods.clone().all(has_price);
        let made = self.auction.forecast(day, &fits, retain, traded);
        if made.forecasts.products.is_empty() {
            return Err(Error::NotCovered {
                column: column::FORECAST.into(),
                day,
                remedy: "add it for the products that the day-ahead auction has cleared".into(),
            });
        }

        let spec = &self.desk.policies[self.policy];
        let bids = self
            .desk
            .policy(spec, panel)
            .bid_intraday(&IntradayContext {
                auction: self.auction.auction,
                terms: self.auction.terms,
                bid: BidContext {
                    forecasts: &made.forecasts,
                    models: spec.models,
                    portfolio: &spec.portfolio,
                    ledger: &self.ledger,
                    batteries: &[],
                },
                batteries: &self.batteries,
                changes_by_hand: &self.changes_by_hand,
            });

        let new_run = |spec: &PolicySpec| {
            PolicyRun::new(
                spec.portfolio.clone(),
                &panel.calendar,
                Execution::Simulated,
            )
        };
        let mut runs: Vec<PolicyRun> = self.desk.policies.iter().map(new_run).collect();
        runs[self.policy].ledger = self.ledger;
        runs[self.policy].submit(bids.orders);
        let mut decisions = vec![Decision::default(); runs.len()];
        decisions[self.policy].battery_plans = bids.battery_plans;
        let result = DayResult {
            day,
            periods: made.forecasts.view.periods(),
            models: made.models,
            products: made.forecasts.products,
            decisions,
            outcomes: Vec::new(),
            intraday: Vec::new(),
            findings: distinct(made.findings.into_iter().chain(bids.findings)),
        };
        Ok(LiveBids {
            result,
            runs,
            stop_limits: bids.stop_limits,
        })
    }
}

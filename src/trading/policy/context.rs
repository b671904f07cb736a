//! What a policy may know at each event. A context holds a view and no panel, so it cannot look ahead.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use super::forecasts::{DayForecasts, ModelChoice};

use crate::base::calendar::Period;
use crate::base::units::{Hours, Mw, Mwh, Price};
use crate::data::series::View;
use crate::market::{BatteryId, Rules};
use crate::trading::battery::{BatteryTarget, ChargeRange};
use crate::trading::bidding::{AuctionForecast, Scenarios};
use crate::trading::ledger::Ledger;
use crate::trading::portfolio::Portfolio;
use crate::trading::product::Product;
use crate::trading::supply::OrderShape;

/// A battery at one instant.
#[derive(Debug, Clone)]
pub struct BatteryState {
    pub stored: Mwh,
    /// The plan behind the trades that it has still to deliver, period by period from now on.
    pub remaining: VecDeque<BatteryTarget>,
}

/// What is known at the gate closure of a delivery day.
#[derive(Clone, Copy)]
pub struct BidContext<'a> {
    pub forecasts: &'a DayForecasts<'a>,
    /// The models among those forecasts that the policy runs on.
    pub models: ModelChoice,
    pub portfolio: &'a Portfolio,
    /// The policy's own orders and trades for the days before.
    pub ledger: &'a Ledger,
    /// The state of each battery, once the policy has run it. Before that this is empty.
    pub batteries: &'a [BatteryState],
}

impl<'a> BidContext<'a> {
    pub fn view(&self) -> &'a View<'a> {
        &self.forecasts.view
    }

    pub fn rules(&self) -> &'a Rules {
        &self.forecasts.market.rules
    }

    pub fn products(&self) -> &'a [Product] {
        &self.forecasts.products
    }

    pub fn auction(&self) -> AuctionForecast<'a> {
        self.forecasts.auction(self.models)
    }

    pub fn scenarios(&self) -> &'a Scenarios {
        self.forecasts.scenarios(self.models)
    }

    pub fn scenarios_for_the_tail(&self) -> &'a Scenarios {
        self.forecasts.scenarios_for_the_tail(self.models)
    }

    pub fn order_shape(&self) -> OrderShape {
        self.portfolio
            .order_shape(&self.rules().auction, self.view().day())
    }
}

/// A period that has been traded, and is still to be delivered.
#[derive(Debug, Clone)]
pub struct TradedPeriod {
    pub period: Period,
    /// The day-ahead price of its product, unless the data lacks it.
    pub clearing: Option<Price>,
    /// Each site's point forecast at the last gate that was bid at, held to what was available.
    pub forecasts: Arc<[Mw]>,
}

/// What is known at the start of a settlement period.
#[derive(Clone, Copy)]
pub struct SteerContext<'a> {
    /// The period's length.
    pub step: Hours,
    /// This period, and then the later ones that have been traded. Each battery's `remaining` plan has
    /// a setpoint for each of them.
    pub coming: &'a VecDeque<TradedPeriod>,
    /// It changes whenever an auction may have changed those periods or those plans.
    pub revision: usize,
    pub portfolio: &'a Portfolio,
    /// The trades for this period, and the setpoints of those before.
    pub ledger: &'a Ledger,
    /// The state of each battery.
    pub batteries: &'a [BatteryState],
    /// What each has discharged since the delivery day began.
    pub discharged_today: &'a [Mwh],
}

impl<'a> SteerContext<'a> {
    /// The period that is about to start.
    pub fn now(&self) -> &'a TradedPeriod {
        &self.coming[0]
    }

    /// The charges at which a battery holds the reserves of the coming periods with these indices.
    pub fn range_for_reserves(&self, id: BatteryId, indices: Range<usize>) -> ChargeRange {
        let battery = &self.portfolio.batteries[id.0].battery;
        let plans = self.batteries[id.0]
            .remaining
            .iter()
            .take(indices.end)
            .skip(indices.start);
        plans
            .map(|plan| battery.range_holding(plan.reserve))
            .fold(ChargeRange::default(), ChargeRange::intersect)
    }
}

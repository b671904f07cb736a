//! What a policy may know at each event. A context holds a view and no panel, so it cannot look ahead.

use std::collections::VecDeque;

use super::forecasts::{DayForecasts, ModelChoice};

use crate::base::units::{Hours, Mwh, Price};
use crate::data::series::View;
use crate::market::Rules;
use crate::trading::battery::BatteryTarget;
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

/// What is known at the start of a settlement period.
#[derive(Clone, Copy)]
pub struct SteerContext<'a> {
    /// The period's length.
    pub step: Hours,
    /// The day-ahead price of the period's product, unless the data lacks it.
    pub clearing: Option<Price>,
    /// The share of each site that is to run, where an intraday auction has changed that.
    pub revised_running: Option<&'a [f64]>,
    pub portfolio: &'a Portfolio,
    /// The state of each battery.
    pub batteries: &'a [BatteryState],
}

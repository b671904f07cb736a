//! Starts the policies that a user has added through the library.

use super::intraday::GateModels;
use crate::app::commands::pipeline::Inputs;
use crate::market::Auction;
use crate::trading::backtest::Desk;
use crate::trading::policy::{GateData, PolicySpec, RunData};

/// Puts them after the built-in strategies. `gates` are the run's intraday auctions.
pub fn add_to_desk(inputs: &Inputs, gates: &[GateModels], desk: &mut Desk) {
    let settings = inputs.settings();
    if settings.policies.is_empty() {
        return;
    }
    let day_ahead = GateData {
        panel: inputs.panel().clone().into(),
        market: desk.market.clone(),
    };
    let intraday = gates.iter().map(GateModels::shared);
    let data = RunData {
        gates: intraday.chain([(Auction::DayAhead, day_ahead)]).collect(),
        steering: settings
            .timetable()
            .for_steering(settings.steering_delays()),
        strategy: settings.strategy_settings(),
        terms: settings.stated_terms().into(),
    };
    for factory in &settings.policies {
        let policy = factory.start(data.clone());
        let spec = PolicySpec::of_user(policy, &desk.portfolio, settings.strategy_settings());
        desk.policies.push(spec);
    }
}

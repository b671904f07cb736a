//! The last stage: sets up the market's rules, and a desk with its price models and policies.

use jiff::civil::Date;

use super::market_rules;
use super::models::Models;
use crate::app::commands::findings::Findings;

use crate::base::choices::Market;
use crate::base::error::Result;
use crate::base::findings::AlertCode;
use crate::data::price_book::{PriceBook, implied_market};
use crate::data::series::column;
use crate::forecast::prices::Task;
use crate::market::Rules;
use crate::trading::backtest::Desk;
use crate::trading::bidding::{DayAheadModel, SpreadModel};
use crate::trading::policy::{BatteryPlanner, Detail, MarketModels, Selection};

const DEFAULT_SPREAD_MODEL: &str = "smoothed";

/// The delivery days of a run.
#[derive(Clone, Copy)]
pub struct TradingDays {
    /// The days from here up to `first` are bid only because a monthly charge depends on them.
    pub replay_from: Date,
    pub first: Date,
    pub last: Date,
    /// Whether the bids are meant to be sent, rather than tested on the past.
    pub is_live: bool,
}

impl Models<'_> {
    /// The market's rules for the days from `first` to `last`. If a price column is lacking, a note
    /// says so, and `without_prices` ends it with the consequence for this command.
    pub fn rules(
        &self,
        first: Date,
        last: Date,
        without_prices: &str,
        findings: &mut Findings,
    ) -> Result<Rules> {
        let settings = self.inputs.settings;
        let panel = &self.inputs.panel;
        let view = self.inputs.view(first);
        let known_prices = PriceBook::of_view(None, &view);
        // A backtest may start before the imbalance prices do.
        let all_prices = PriceBook::of_panel(None, panel);
        let implied = implied_market(&known_prices).or(implied_market(&all_prices));
        if settings.market.is_none() && known_prices.is_ambiguous() {
            let message = "the data has both a single and dual imbalance prices; the dual ones are \
                           taken wherever they differ, and --market chooses";
            findings.alert(AlertCode::MarketAssumed, message);
        }

        let required = match settings.market {
            Some(Market::Dual) => vec![column::DOWN, column::UP, column::DAY_AHEAD],
            None if implied.is_some() => vec![column::DAY_AHEAD],
            _ => vec![column::IMBALANCE, column::DAY_AHEAD],
        };
        let mut market = settings.market.or(implied);
        if let Some(name) = required.into_iter().find(|name| !panel.has(name)) {
            if settings.market.is_some() || settings.price_impact > 0.0 {
                return Err(self.inputs.dataset.missing(name));
            }
            findings.note(format!("the data has no {name}, so {without_prices}"));
            market = None;
        }
        let rules = settings.rules(panel, market, self.inputs.currency())?;
        rules.auction.products.check(&panel.calendar, last)?;
        Ok(rules)
    }

    /// The models of the market's prices on these days.
    pub fn market(&self, rules: Rules, days: TradingDays) -> Result<MarketModels> {
        let settings = self.inputs.settings;
        let view = self.inputs.view(days.last);
        let task = Task {
            refit_days: None,
            ..settings.price_task(self.inputs.progress)
        };
        let mut spreads = Vec::new();
        if rules.market.is_some() {
            let named = settings.spread_model.iter().map(String::as_str);
            let default = settings
                .spread_model
                .is_empty()
                .then_some(DEFAULT_SPREAD_MODEL);
            for name in named.chain(default) {
                spreads.push(SpreadModel::new(
                    name,
                    rules.stated,
                    &task,
                    days.replay_from,
                    &view,
                )?);
            }
        }
        // At an intraday gate a battery knows the day-ahead prices, and needs no model of them.
        let plans_battery = settings.has_battery() && !settings.gate_of.is_intraday();
        let price_model = plans_battery.then(|| settings.battery_price_model());
        Ok(MarketModels {
            rules,
            spreads,
            day_ahead: DayAheadModel::new(price_model, &task, days.replay_from, &view)?,
            scenario_count: settings.scenarios,
        })
    }

    /// A desk that bids on these days.
    pub fn desk(
        &self,
        rules: Rules,
        selection: &Selection,
        days: TradingDays,
        findings: &mut Findings,
    ) -> Result<Desk> {
        let settings = self.inputs.settings;
        let portfolio = settings.portfolio(&self.inputs.panel);
        let has_battery = !portfolio.batteries.is_empty();
        if has_battery && !self.inputs.panel.has(column::DAY_AHEAD) {
            return Err(self.inputs.dataset.missing(column::DAY_AHEAD));
        }
        let planner = has_battery.then(|| BatteryPlanner {
            first_day: days.first,
            has_traded_before: days.is_live,
            earlier_plans: Default::default(),
        });

        let market = self.market(rules, days)?;
        let production_models = self.forecaster.models.len();
        let desk = Desk {
            policies: selection.policies(
                &portfolio,
                market.rules.market,
                production_models,
                market.spreads.len(),
            )?,
            market: market.into(),
            portfolio,
            planner,
            given_orders: Default::default(),
            detail: if days.is_live {
                Detail::Full
            } else {
                Detail::Promises
            },
        };
        findings.add_capped(market_rules::findings(settings, &desk));
        findings.add_all(market_rules::battery_on_means(
            settings,
            &self.inputs.panel.calendar,
            days.last,
        ));
        Ok(desk)
    }
}

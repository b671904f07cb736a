//! The forecasts that all the policies of a run share.

use std::sync::{Arc, OnceLock};

use crate::base::findings::{AlertCode, Finding};
use crate::data::screening::are_prices_stale;
use crate::data::series::View;
use crate::market::Rules;
use crate::trading::bidding::{
    AuctionForecast, DayAheadModel, ExpectedCosts, PastPrices, Scenarios, SpreadModel,
};
use crate::trading::feed_in::FeedIn;
use crate::trading::product::Product;

/// The market's rules, and the models of its prices over the days of a run.
pub struct MarketModels {
    pub rules: Rules,
    /// Empty if the data has no imbalance prices.
    pub spreads: Vec<SpreadModel>,
    pub day_ahead: DayAheadModel,
    /// How many joint scenarios of output and prices are drawn.
    pub scenario_count: usize,
}

/// Which of the run's models a policy uses, by their indices. Either is missing if it has no use for one.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct ModelChoice {
    pub production: Option<usize>,
    pub spread: Option<usize>,
}

/// All that is forecast for one delivery day, at its gate closure.
pub struct DayForecasts<'a> {
    pub view: View<'a>,
    pub market: &'a MarketModels,
    pub products: Vec<Product>,
    /// One for each production model.
    pub feed_ins: Vec<Arc<FeedIn>>,
    /// One for each spread model.
    expected_costs: Vec<ExpectedCosts>,
    no_costs: ExpectedCosts,
    /// This and the scenarios are costly, so they are made when first asked for.
    past: OnceLock<PastPrices>,
    /// By production model, and then by spread model.
    scenarios: Vec<Vec<ScenarioCache>>,
}

#[derive(Clone, Default)]
struct ScenarioCache {
    usual: OnceLock<Scenarios>,
    for_the_tail: OnceLock<Scenarios>,
}

impl<'a> DayForecasts<'a> {
    pub fn new(
        view: View<'a>,
        market: &'a MarketModels,
        products: Vec<Product>,
        feed_ins: Vec<impl Into<Arc<FeedIn>>>,
    ) -> Self {
        let expected_costs = market
            .spreads
            .iter()
            .map(|model| model.expect(&view))
            .collect();
        Self::with_costs(view, market, products, feed_ins, expected_costs)
    }

    /// Takes the costs of an imbalance as given, in place of the spread models' own.
    pub fn with_costs(
        view: View<'a>,
        market: &'a MarketModels,
        products: Vec<Product>,
        feed_ins: Vec<impl Into<Arc<FeedIn>>>,
        expected_costs: Vec<ExpectedCosts>,
    ) -> Self {
        let by_spread_model = vec![ScenarioCache::default(); expected_costs.len().max(1)];
        Self {
            view,
            market,
            products,
            scenarios: vec![by_spread_model; feed_ins.len()],
            feed_ins: feed_ins.into_iter().map(Into::into).collect(),
            expected_costs,
            no_costs: ExpectedCosts::default(),
            past: OnceLock::new(),
        }
    }

    pub fn auction(&self, models: ModelChoice) -> AuctionForecast<'_> {
        AuctionForecast {
            view: &self.view,
            rules: &self.market.rules,
            products: &self.products,
            ensemble: models
                .production
                .map_or(&[], |model| &self.feed_ins[model].total),
            is_in_random_order: models
                .production
                .is_some_and(|model| self.feed_ins[model].is_in_random_order),
            expected: models
                .spread
                .map_or(&self.no_costs, |model| &self.expected_costs[model]),
        }
    }

    pub fn feed_in(&self, models: ModelChoice) -> &Arc<FeedIn> {
        &self.feed_ins[models.production.unwrap_or(0)]
    }

    pub fn scenarios(&self, models: ModelChoice) -> &Scenarios {
        let draw = || {
            Scenarios::new(
                &self.auction(models),
                self.past(),
                self.market.scenario_count,
            )
        };
        self.cache(models).usual.get_or_init(draw)
    }

    /// A larger set, on which the worst results are steady enough to optimise.
    pub fn scenarios_for_the_tail(&self, models: ModelChoice) -> &Scenarios {
        let draw = || {
            Scenarios::for_the_tail(
                &self.auction(models),
                self.past(),
                self.market.scenario_count,
            )
        };
        self.cache(models).for_the_tail.get_or_init(draw)
    }

    /// Whether enough is known of prices to put a figure on revenue.
    pub fn can_forecast_revenue(&self) -> bool {
        self.past().is_complete && !are_prices_stale(&self.view)
    }

    /// What had to stand in for the price forecasts that the policies have asked for.
    pub fn findings(&self) -> Vec<Finding> {
        let warnings = self
            .expected_costs
            .iter()
            .filter_map(|expected| expected.warning.clone());
        let mut findings: Vec<Finding> = warnings
            .map(|message| Finding::alert(AlertCode::SpreadFallback, message))
            .collect();
        findings.extend(self.market.day_ahead.given.findings(&self.view));
        // Stale prices have an alert of their own.
        if let Some(past) = self.past.get()
            && self.market.rules.market.is_some()
            && !are_prices_stale(&self.view)
        {
            findings.extend(self.price_finding(past));
        }
        findings
    }

    fn price_finding(&self, past: &PastPrices) -> Option<Finding> {
        if !past.is_complete {
            let message = "no day of the last year has all its prices, so revenue and risk are unknown; add them";
            return Some(Finding::alert(AlertCode::PricesMissing, message));
        }
        let note = "the price model has too little history or lacks a driver, so revenue rests on last week's mean prices";
        (!self.market.day_ahead.has_forecast(self.view.day())).then(|| Finding::note(note))
    }

    pub fn past(&self) -> &PastPrices {
        let market = self.market;
        self.past.get_or_init(|| {
            PastPrices::new(
                &self.view,
                &market.rules,
                &self.products,
                &market.day_ahead,
                market.scenario_count,
            )
        })
    }

    fn cache(&self, models: ModelChoice) -> &ScenarioCache {
        &self.scenarios[models.production.unwrap_or(0)][models.spread.unwrap_or(0)]
    }
}

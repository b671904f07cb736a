//! Scenarios of a day's prices, from jacobid's models or from the caller's.

use std::fmt;
use std::sync::Arc;

use jiff::Timestamp;
use jiff::civil::Date;

use super::alert::Alert;
use super::gate::Gate;
use super::{arguments, stages};
use crate::app::commands::{Findings, TradingDays};
use crate::app::settings::Settings;
use crate::base::calendar::{Calendar, Period};
use crate::base::error::{Error, Result};
use crate::base::units::Price;
use crate::data::input::Dataset;
use crate::data::price_book::PriceBook;
use crate::data::screening::late_prices;
use crate::data::series::{SharedView, column};
use crate::market::Prices;
use crate::trading::policy::{Selection, Strategy};
use crate::trading::product::Product;

/// Equally likely scenarios of the day-ahead price and the imbalance prices, with a value for each
/// settlement period. [`optimise`](crate::optimise) has an example.
#[derive(Clone)]
pub struct PriceScenarios {
    pub(super) calendar: Calendar,
    pub(super) periods: Vec<Period>,
    /// By period, and then by scenario.
    pub(super) prices: Arc<[Vec<Prices>]>,
    /// The models that made them. Missing for the caller's own.
    pub(super) gate: Option<Arc<Gate>>,
    alerts: Vec<Alert>,
}

impl PriceScenarios {
    /// Takes your own scenarios. Each array has a row for every scenario, and each row a price for
    /// every period of `minutes` from `start` on. `surplus` is what a surplus is paid, and
    /// `shortfall` what a shortfall is charged. Under single pricing, pass the same array for both.
    ///
    /// # Errors
    ///
    /// If there is no scenario, the arrays differ in shape, or a price is missing.
    pub fn from_paths(
        start: Timestamp,
        minutes: u32,
        day_ahead: &[impl AsRef<[f64]>],
        surplus: &[impl AsRef<[f64]>],
        shortfall: &[impl AsRef<[f64]>],
    ) -> Result<Self> {
        let calendar = arguments::calendar(start, minutes)?;
        let length = arguments::check_rows("day_ahead", day_ahead)?;
        let others = [
            (
                "surplus",
                surplus.len(),
                arguments::check_rows("surplus", surplus)?,
            ),
            (
                "shortfall",
                shortfall.len(),
                arguments::check_rows("shortfall", shortfall)?,
            ),
        ];
        for (name, rows, columns) in others {
            if rows != day_ahead.len() || columns != length {
                let problem = format!(
                    "it has {rows} rows of {columns} prices, and day_ahead has {} of {length}; give \
                     all three the same shape",
                    day_ahead.len()
                );
                return Err(Error::setting(name, problem));
            }
        }
        let in_period = |offset: usize| {
            let in_scenario = |scenario: usize| Prices {
                day_ahead: Price(day_ahead[scenario].as_ref()[offset]),
                surplus: Price(surplus[scenario].as_ref()[offset]),
                shortfall: Price(shortfall[scenario].as_ref()[offset]),
            };
            (0..day_ahead.len()).map(in_scenario).collect()
        };
        let first = calendar.containing(start.as_second());
        Ok(Self {
            calendar,
            periods: (first..first + length as i64).collect(),
            prices: (0..length).map(in_period).collect(),
            gate: None,
            alerts: Vec::new(),
        })
    }

    /// The scenarios that [`Command::Bid`](crate::Command::Bid) has for a delivery day. There is one
    /// for each day of the last year that has all its prices: the forecast of the day-ahead price
    /// plus that day's error, with that day's costs of an imbalance. Without `data`, the
    /// settings' data files are read.
    ///
    /// # Errors
    ///
    /// If a setting is wrong, the day has no point forecast, or no past day has all its prices.
    pub fn predict(data: Option<&Dataset>, settings: &Settings, day: Date) -> Result<Self> {
        let mut settings = stages::settings_on(data, settings);
        settings.day = Some(day);
        stages::serve(&settings, |request| {
            let mut findings = Findings::default();
            let models = stages::models(request, day, &mut findings)?;
            let rules = models.rules(day, day, "there are no scenarios", &mut findings)?;
            let selection = Selection::only(vec![Strategy::Optimal], settings.strategy_settings());
            let days = TradingDays {
                replay_from: day,
                first: day,
                last: day,
                is_live: true,
            };
            let desk = models.desk(rules, &selection, days, &mut findings)?;

            let view = models.inputs().view(day);
            let products = Product::all(&view, desk.rules(), &desk.portfolio);
            if products.is_empty() {
                return Err(Error::not_covered(column::FORECAST, day));
            }
            findings.add_all(late_prices(
                &view,
                &PriceBook::of_view(desk.rules().stated, &view),
            ));
            let gate = Gate {
                data: SharedView::new(&view, Arc::new(models.inputs().panel().clone())),
                products,
                shape: desk.portfolio.order_shape(&desk.rules().auction, day),
                market: desk.market,
                strategy: settings.strategy_settings(),
                terms: settings.stated_terms().into(),
            };
            Self::at(gate.into(), findings)
        })
    }

    /// The scenarios of the price models at a gate closure.
    pub(super) fn at(gate: Arc<Gate>, mut findings: Findings) -> Result<Self> {
        let forecasts = gate.forecasts(None);
        let past = forecasts.past();
        if !past.is_complete {
            return Err(Error::NotCovered {
                column: "price scenarios".into(),
                day: forecasts.view.day(),
                remedy: "add the day-ahead and imbalance prices of the days before".into(),
            });
        }
        let mut by_period = Vec::new();
        for product in &past.products {
            for costs in &product.costs {
                let days = product.clearing.iter().zip(costs);
                let prices = days.map(|(&day_ahead, costs)| Prices {
                    day_ahead,
                    surplus: day_ahead - costs.of_surplus(),
                    shortfall: day_ahead + costs.of_shortfall(),
                });
                by_period.push(prices.collect());
            }
        }
        findings.add_all(forecasts.findings());
        Ok(Self {
            calendar: forecasts.view.calendar().clone(),
            periods: gate
                .products
                .iter()
                .flat_map(|product| product.periods.clone())
                .collect(),
            prices: by_period.into(),
            gate: Some(gate.clone()),
            alerts: Alert::among(findings.as_slice()),
        })
    }

    /// The start of each period.
    pub fn times(&self) -> Vec<Timestamp> {
        self.periods
            .iter()
            .map(|&period| self.calendar.start(period))
            .collect()
    }

    /// The length of a period.
    pub fn minutes(&self) -> u32 {
        self.calendar.step_minutes() as u32
    }

    /// How many scenarios there are. Of jacobid's there is one for each usable past day. The setting
    /// `scenarios` says something else: how many pairs of a path and a scenario `optimise` draws.
    pub fn scenario_count(&self) -> usize {
        self.prices.first().map_or(0, Vec::len)
    }

    /// Each scenario's day-ahead prices.
    pub fn day_ahead(&self) -> Vec<Vec<f64>> {
        self.rows(|prices| prices.day_ahead)
    }

    /// Each scenario's prices for a surplus.
    pub fn surplus(&self) -> Vec<Vec<f64>> {
        self.rows(|prices| prices.surplus)
    }

    /// Each scenario's prices for a shortfall.
    pub fn shortfall(&self) -> Vec<Vec<f64>> {
        self.rows(|prices| prices.shortfall)
    }

    /// What needs a look before these scenarios are relied on, such as prices that are late.
    pub fn alerts(&self) -> &[Alert] {
        &self.alerts
    }

    fn rows(&self, price: impl Fn(&Prices) -> Price) -> Vec<Vec<f64>> {
        let row = |scenario: usize| {
            self.prices
                .iter()
                .map(|period| price(&period[scenario]).0)
                .collect()
        };
        (0..self.scenario_count()).map(row).collect()
    }
}

impl fmt::Debug for PriceScenarios {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("PriceScenarios")
            .field("periods", &self.periods.len())
            .field("scenarios", &self.scenario_count())
            .finish_non_exhaustive()
    }
}

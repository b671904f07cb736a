//! Which strategies run, on which models.

use clap::ValueEnum;

use super::auction::Preference;
use super::strategies::Strategy;
use crate::base::choices::{Market, Sweep};
use crate::base::error::{Error, Result};
use crate::trading::battery::Battery;

const SWEPT_BANDS: [f64; 6] = [0.05, 0.1, 0.2, 0.3, 0.4, 0.5];
const SWEPT_SIZES: [f64; 4] = [0.25, 0.5, 2.0, 4.0];
const SWEPT_RISK_WEIGHTS: [f64; 5] = [0.0, 0.1, 0.3, 0.6, 0.9];

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Role {
    Listed,
    /// Not asked for, but needed to measure the others against.
    Yardstick,
    /// A point of the frontier, with the value of the swept setting.
    Frontier(f64),
}

/// One way of bidding.
#[derive(Debug, Clone, Copy)]
pub struct Plan {
    pub strategy: Strategy,
    /// Places in the run's lists of production and spread models.
    pub model: Option<usize>,
    pub spreads: Option<usize>,
    pub preference: Preference,
    pub role: Role,
    pub battery: Option<Battery>,
}

/// The strategies that a run is asked for.
pub struct Lineup {
    /// All that the market allows, if empty.
    pub listed: Vec<Strategy>,
    /// Whether the data has what was really sold.
    pub has_schedule: bool,
    /// These run even if they are not listed.
    pub yardsticks: Vec<Strategy>,
    pub preference: Preference,
    pub sweep: Option<Sweep>,
    /// Only `optimal` runs it.
    pub battery: Option<Battery>,
}

impl Lineup {
    /// A plan for each strategy and each of the models and spread models that it uses.
    pub fn plans(
        &self,
        market: Option<Market>,
        models: usize,
        spread_models: usize,
    ) -> Result<Vec<Plan>> {
        let mut plans = Vec::new();
        for &strategy in Strategy::value_variants() {
            let Some(role) = self.role(strategy, market)? else {
                continue;
            };
            let (method, battery) = (
                strategy.method(),
                self.battery.filter(|_| strategy == Strategy::Optimal),
            );
            for model in places(method.is_some_and(|method| method.uses_model), models) {
                for spreads in places(
                    method.is_some_and(|method| method.uses_spreads),
                    spread_models,
                ) {
                    plans.push(Plan {
                        strategy,
                        model,
                        spreads,
                        preference: self.preference,
                        role,
                        battery,
                    });
                }
            }
        }
        plans.extend(self.frontier(market)?);
        if self.battery.is_some() && plans.iter().all(|plan| plan.battery.is_none()) {
            return Err(Error::setting(
                "strategy",
                "only `optimal` runs the battery; add it",
            ));
        }
        Ok(plans)
    }

    fn role(&self, strategy: Strategy, market: Option<Market>) -> Result<Option<Role>> {
        if strategy == Strategy::Sent && !self.has_schedule {
            let problem = "`sent` needs a scheduled_mw column, with what was really sold";
            return if self.listed.contains(&strategy) {
                Err(Error::setting("strategy", problem))
            } else {
                Ok(None)
            };
        }
        let is_allowed = market == Some(Market::Single)
            || !strategy
                .method()
                .is_some_and(|method| method.needs_single_price);
        if self.listed.contains(&strategy) && !is_allowed {
            let problem =
                format!("`{strategy}` needs single pricing, with an imbalance_price column");
            return Err(Error::setting("strategy", problem));
        }
        if self.listed.contains(&strategy) || self.listed.is_empty() && is_allowed {
            return Ok(Some(Role::Listed));
        }
        Ok(self
            .yardsticks
            .contains(&strategy)
            .then_some(Role::Yardstick))
    }

    fn frontier(&self, market: Option<Market>) -> Result<Vec<Plan>> {
        match self.sweep {
            None => Ok(Vec::new()),
            Some(Sweep::Band) if market != Some(Market::Single) => Err(Error::setting(
                "sweep",
                "the band applies to single pricing only; sweep risk-weight",
            )),
            Some(Sweep::Band) => Ok(SWEPT_BANDS
                .map(|band| {
                    self.swept(
                        Strategy::Quantile,
                        band,
                        Preference {
                            band,
                            ..self.preference
                        },
                    )
                })
                .into()),
            Some(Sweep::RiskWeight) => Ok(SWEPT_RISK_WEIGHTS
                .map(|risk_weight| {
                    self.swept(
                        Strategy::Optimal,
                        risk_weight,
                        Preference {
                            risk_weight,
                            ..self.preference
                        },
                    )
                })
                .into()),
            Some(Sweep::BatterySize) => Ok(SWEPT_SIZES
                .map(|size| Plan {
                    battery: self.battery.map(|own| own.scaled(size)),
                    ..self.swept(Strategy::Optimal, size, self.preference)
                })
                .into()),
        }
    }

    fn swept(&self, strategy: Strategy, value: f64, preference: Preference) -> Plan {
        let battery = self.battery.filter(|_| strategy == Strategy::Optimal);
        Plan {
            strategy,
            model: Some(0),
            spreads: Some(0),
            preference,
            role: Role::Frontier(value),
            battery,
        }
    }
}

/// Each of `count` places, or just none where a strategy has no use for them.
fn places(is_used: bool, count: usize) -> Vec<Option<usize>> {
    if is_used && count > 0 {
        (0..count).map(Some).collect()
    } else {
        vec![None]
    }
}

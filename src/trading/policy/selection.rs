//! Which policies a run has: each strategy, on each of the models that it uses.

use std::sync::Arc;

use clap::ValueEnum;

use super::battery_plan::BatteryPlanner;
use super::built_in::{BuiltIn, Detail};
use super::custom::CustomPolicy;
use super::forecasts::ModelChoice;
use super::steering::{Steerer, Steering};
use super::strategies::{Strategy, StrategySettings};
use crate::base::choices::{Market, Sweep};
use crate::base::error::{Error, Result};
use crate::market::Auction;
use crate::trading::battery::Battery;
use crate::trading::portfolio::Portfolio;

const SWEPT_BANDS: [f64; 6] = [0.05, 0.1, 0.2, 0.3, 0.4, 0.5];
const SWEPT_SIZES: [f64; 4] = [0.25, 0.5, 2.0, 4.0];
const SWEPT_DURATION_HOURS: [f64; 3] = [1.0, 2.0, 4.0];
const SWEPT_RISK_WEIGHTS: [f64; 5] = [0.0, 0.1, 0.3, 0.6, 0.9];

/// Why a policy is part of a run.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Role {
    /// The user has asked for it.
    Listed,
    /// The others are measured against it.
    Benchmark,
    /// It is a point of a sweep, with this value of the swept setting.
    Swept(f64),
    /// It repeats the leading policy, but trades in no auction after this one.
    UpTo(Auction),
    /// It is the policy with this index, but without steering.
    Unsteered(usize),
}

/// One policy of a run: a strategy with its models, its settings and the assets that it trades.
#[derive(Debug, Clone)]
pub struct PolicySpec {
    pub strategy: Strategy,
    pub models: ModelChoice,
    pub settings: StrategySettings,
    pub portfolio: Portfolio,
    pub role: Role,
    /// Without it, the assets follow the clearing.
    pub steering: Option<Steering>,
    /// Missing for a built-in strategy.
    pub custom: Option<Arc<dyn CustomPolicy>>,
}

impl PolicySpec {
    /// A user's policy keeps state, so it runs only once, on the first production model.
    pub fn of_user(
        custom: Arc<dyn CustomPolicy>,
        portfolio: &Portfolio,
        settings: StrategySettings,
    ) -> Self {
        Self {
            strategy: Strategy::Custom,
            models: ModelChoice {
                production: Some(0),
                spread: None,
            },
            settings,
            portfolio: if custom.runs_batteries() {
                portfolio.clone()
            } else {
                portfolio.without_batteries()
            },
            role: Role::Listed,
            steering: None,
            custom: Some(custom),
        }
    }

    /// What the column `strategy` calls it.
    pub fn name(&self) -> String {
        match &self.custom {
            Some(custom) => custom.name().into(),
            None => self.strategy.to_string(),
        }
    }

    /// Missing for `perfect`, `sent` and `given`, which only a backtest can supply.
    pub fn built_in<'a>(
        &self,
        planner: Option<&'a BatteryPlanner>,
        detail: Detail,
    ) -> Option<BuiltIn<'a>> {
        Some(BuiltIn {
            method: self.strategy.method()?,
            settings: self.settings,
            planner,
            detail,
            steerer: self.steering.clone().map(Steerer::new),
        })
    }

    pub fn has_battery(&self) -> bool {
        !self.portfolio.batteries.is_empty()
    }

    /// Whether it is a built-in strategy that sends intraday orders.
    pub fn trades_intraday(&self) -> bool {
        let method = self.strategy.method();
        method.is_some_and(|method| method.trades_intraday)
    }

    /// Whether it gets a turn in an auction.
    pub fn takes_part_in(&self, auction: Auction) -> bool {
        !matches!(self.role, Role::UpTo(last) if last < auction)
    }
}

/// The index of the last listed policy that trades intraday, on the first of its models.
pub fn leading_intraday_policy<'a>(
    policies: impl Iterator<Item = &'a PolicySpec>,
) -> Option<usize> {
    let is_candidate = |(_, spec): &(usize, &PolicySpec)| {
        let ModelChoice { production, spread } = spec.models;
        let has_first_models = production.unwrap_or(0) == 0 && spread.unwrap_or(0) == 0;
        spec.role == Role::Listed && spec.trades_intraday() && has_first_models
    };
    let (index, _) = policies.enumerate().filter(is_candidate).last()?;
    Some(index)
}

/// The leading policy once more for each of the intraday `auctions`, stopping just before it.
pub fn without_later_auctions(policies: &[PolicySpec], auctions: &[Auction]) -> Vec<PolicySpec> {
    let Some(leading) = leading_intraday_policy(policies.iter()) else {
        return Vec::new();
    };
    let last_ones = [Auction::DayAhead]
        .iter()
        .chain(auctions)
        .take(auctions.len());
    let up_to = |&last| PolicySpec {
        role: Role::UpTo(last),
        ..policies[leading].clone()
    };
    last_ones.map(up_to).collect()
}

/// The strategies that a run is asked for.
pub struct Selection {
    /// All that the market allows, if this is empty.
    pub listed: Vec<Strategy>,
    /// Whether the data has what was really sold.
    pub has_schedule: bool,
    /// Whether those sales include the batteries' trades.
    pub schedule_has_batteries: bool,
    /// Whether the user has given orders of their own.
    pub has_given: bool,
    /// Whether those orders include the batteries' trades.
    pub given_has_batteries: bool,
    /// These run even if they are not listed.
    pub benchmarks: Vec<Strategy>,
    pub settings: StrategySettings,
    pub sweep: Option<Sweep>,
}

impl Selection {
    /// These strategies alone, as for real bids.
    pub fn only(listed: Vec<Strategy>, settings: StrategySettings) -> Self {
        Self {
            listed,
            has_schedule: false,
            schedule_has_batteries: false,
            has_given: false,
            given_has_batteries: false,
            benchmarks: Vec::new(),
            settings,
            sweep: None,
        }
    }

    /// A policy for each strategy, and each of the production and spread models that it uses.
    pub fn policies(
        &self,
        portfolio: &Portfolio,
        market: Option<Market>,
        production_models: usize,
        spread_models: usize,
    ) -> Result<Vec<PolicySpec>> {
        let mut policies = Vec::new();
        for &strategy in Strategy::value_variants() {
            let Some(role) = self.role(strategy, market)? else {
                continue;
            };
            let method = strategy.method();
            let uses_model = method.is_some_and(|method| method.uses_model);
            // A battery cancels imbalances only where the expected costs say that this pays.
            let uses_spreads = method.is_some_and(|method| method.uses_spreads)
                || (strategy == Strategy::Given && self.given_has_batteries);
            for production in indices(uses_model, production_models) {
                for spread in indices(uses_spreads, spread_models) {
                    policies.push(self.policy(
                        strategy,
                        ModelChoice { production, spread },
                        role,
                        portfolio,
                    ));
                }
            }
        }

        let has_optimal = policies
            .iter()
            .any(|policy| policy.strategy == Strategy::Optimal);
        let has_custom = self.listed.contains(&Strategy::Custom);
        let is_run = has_optimal || has_custom || self.given_has_batteries;
        if !portfolio.batteries.is_empty() && !is_run {
            return Err(Error::setting(
                "strategy",
                "only `optimal` runs the battery; add it",
            ));
        }
        policies.extend(self.swept_policies(portfolio, market)?);
        Ok(policies)
    }

    fn policy(
        &self,
        strategy: Strategy,
        models: ModelChoice,
        role: Role,
        portfolio: &Portfolio,
    ) -> PolicySpec {
        let runs_batteries = strategy == Strategy::Optimal
            || (strategy == Strategy::Sent && self.schedule_has_batteries)
            || (strategy == Strategy::Given && self.given_has_batteries);
        let portfolio = if runs_batteries {
            portfolio.clone()
        } else {
            portfolio.without_batteries()
        };
        PolicySpec {
            strategy,
            models,
            settings: self.settings,
            portfolio,
            role,
            steering: None,
            custom: None,
        }
    }

    /// Missing if the strategy does not run.
    fn role(&self, strategy: Strategy, market: Option<Market>) -> Result<Option<Role>> {
        // The desk adds the users' policies itself.
        if strategy == Strategy::Custom {
            return Ok(None);
        }
        let is_listed = self.listed.contains(&strategy);
        if strategy == Strategy::Sent && !self.has_schedule {
            let problem = "`sent` needs a scheduled_mw column, with what was really sold";
            return if is_listed {
                Err(Error::setting("strategy", problem))
            } else {
                Ok(None)
            };
        }
        if strategy == Strategy::Given {
            if is_listed && !self.has_given {
                let problem =
                    "`given` needs your own orders; name their file with `backtest --bids`";
                return Err(Error::setting("strategy", problem));
            }
            return Ok(self.has_given.then_some(Role::Listed));
        }
        let needs_single_price = strategy
            .method()
            .is_some_and(|method| method.needs_single_price);
        let is_allowed = market == Some(Market::Single) || !needs_single_price;
        if is_listed && !is_allowed {
            let problem =
                format!("`{strategy}` needs single pricing, with an imbalance_price column");
            return Err(Error::setting("strategy", problem));
        }
        if is_listed || (self.listed.is_empty() && is_allowed) {
            return Ok(Some(Role::Listed));
        }
        Ok(self
            .benchmarks
            .contains(&strategy)
            .then_some(Role::Benchmark))
    }

    /// A sweep runs on the first production model and the first spread model.
    fn swept_policies(
        &self,
        portfolio: &Portfolio,
        market: Option<Market>,
    ) -> Result<Vec<PolicySpec>> {
        let Some(sweep) = self.sweep else {
            return Ok(Vec::new());
        };
        if sweep == Sweep::Band && market != Some(Market::Single) {
            return Err(Error::setting(
                "sweep",
                "the band applies to single pricing only; sweep risk-weight",
            ));
        }
        let (strategy, values): (Strategy, &[f64]) = match sweep {
            Sweep::Band => (Strategy::Quantile, &SWEPT_BANDS),
            Sweep::RiskWeight => (Strategy::Optimal, &SWEPT_RISK_WEIGHTS),
            Sweep::BatterySize => (Strategy::Optimal, &SWEPT_SIZES),
        };
        let models = ModelChoice {
            production: Some(0),
            spread: Some(0),
        };
        let mut policies = Vec::new();
        for &value in values {
            let mut policy = self.policy(strategy, models, Role::Swept(value), portfolio);
            match sweep {
                Sweep::Band => policy.settings.band = value,
                Sweep::RiskWeight => policy.settings.risk.weight = value,
                Sweep::BatterySize => {
                    policy.portfolio = policy
                        .portfolio
                        .with_batteries(|battery| battery.resized(value, value))
                }
            }
            policies.push(policy);
        }
        if sweep == Sweep::BatterySize {
            for resized in other_durations(portfolio) {
                policies.push(self.policy(strategy, models, Role::Swept(1.0), &resized));
            }
        }
        Ok(policies)
    }
}

/// Has the `optimal` policies steer. Each is also run without steering, to measure what that adds.
pub fn add_steering(policies: &mut Vec<PolicySpec>, steering: &Steering) -> Result<()> {
    let mut unsteered = Vec::new();
    for (index, policy) in policies.iter_mut().enumerate() {
        let is_asked_for = matches!(policy.role, Role::Listed | Role::Swept(_));
        if policy.strategy == Strategy::Optimal && is_asked_for {
            unsteered.push(PolicySpec {
                role: Role::Unsteered(index),
                ..policy.clone()
            });
            policy.steering = Some(steering.clone());
        }
    }
    if unsteered.is_empty() {
        return Err(Error::setting(
            "strategy",
            "only `optimal` is steered; add it, or leave out --steer",
        ));
    }
    policies.extend(unsteered);
    Ok(())
}

/// The portfolio with batteries of the same power, and each swept duration that is not theirs already.
fn other_durations(portfolio: &Portfolio) -> impl Iterator<Item = Portfolio> {
    let lasting = |hours: f64| {
        let with_duration = |battery: Battery| battery.resized(1.0, hours / battery.duration().0);
        portfolio.clone().with_batteries(with_duration)
    };
    let portfolios = SWEPT_DURATION_HOURS.into_iter().map(lasting);
    portfolios.filter(|resized| resized.batteries != portfolio.batteries)
}

/// Each index into a list of models, or a single `None` where a strategy has no use for them.
fn indices(is_used: bool, count: usize) -> Vec<Option<usize>> {
    if is_used && count > 0 {
        (0..count).map(Some).collect()
    } else {
        vec![None]
    }
}

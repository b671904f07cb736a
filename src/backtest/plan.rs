//! Which strategies run, on which models.

use crate::bidding::Preference;
use crate::error::{Error, Result};
use crate::market::Rules;
use crate::settings::{Market, Settings, Strategy, Sweep};

const ALL: [Strategy; 6] = [
    Strategy::Perfect,
    Strategy::Point,
    Strategy::Constant,
    Strategy::AllOrNothing,
    Strategy::Quantile,
    Strategy::Optimal,
];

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
}

pub fn plans(
    settings: &Settings,
    rules: &Rules,
    is_backtest: bool,
    models: usize,
    spread_models: usize,
) -> Result<Vec<Plan>> {
    let is_single = rules.market == Some(Market::Single);
    if settings.strategy.contains(&Strategy::AllOrNothing) && !is_single {
        return Err(Error::setting(
            "strategy",
            "`all-or-nothing` needs single pricing, with an imbalance_price column",
        ));
    }
    let preference = Preference { band: settings.band, risk_weight: settings.risk_weight, basis: settings.risk_basis };
    let mut plans = Vec::new();
    for strategy in ALL {
        let by_default =
            if is_backtest { is_single || strategy != Strategy::AllOrNothing } else { strategy == Strategy::Optimal };
        let is_listed = if settings.strategy.is_empty() { by_default } else { settings.strategy.contains(&strategy) };
        if !(is_listed || is_backtest && [Strategy::Perfect, Strategy::Point].contains(&strategy)) {
            continue;
        }
        let choices = |is_used: bool, count: usize| {
            if is_used && count > 0 { (0..count).map(Some).collect() } else { vec![None] }
        };
        let uses_model = [Strategy::Quantile, Strategy::Optimal].contains(&strategy);
        for model in choices(uses_model, models) {
            for spreads in choices(uses_model || strategy == Strategy::AllOrNothing, spread_models) {
                plans.push(Plan {
                    strategy,
                    model,
                    spreads,
                    preference,
                    role: if is_listed { Role::Listed } else { Role::Yardstick },
                });
            }
        }
    }
    let point = |strategy, value: f64, preference| Plan {
        strategy,
        model: Some(0),
        spreads: Some(0),
        preference,
        role: Role::Frontier(value),
    };
    match settings.sweep.filter(|_| is_backtest) {
        Some(Sweep::Band) if !is_single => {
            return Err(Error::setting("sweep", "the band applies to single pricing only; sweep risk-weight"));
        }
        Some(Sweep::Band) => plans.extend(
            [0.05, 0.1, 0.2, 0.3, 0.4, 0.5]
                .map(|band| point(Strategy::Quantile, band, Preference { band, ..preference })),
        ),
        Some(Sweep::RiskWeight) => {
            plans
                .extend([0.0, 0.1, 0.3, 0.6, 0.9].map(|risk_weight| {
                    point(Strategy::Optimal, risk_weight, Preference { risk_weight, ..preference })
                }));
        }
        None => {}
    }
    Ok(plans)
}

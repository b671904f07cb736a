//! `backtest --steer`: steers `optimal`, and then steers its trades again under other assumptions.

use crate::app::commands::findings::Findings;
use crate::app::commands::pipeline::{Inputs, TradingDays, on_lawfulness};
use crate::app::report::backtest::{Accounts, SteeringVariant};
use crate::base::error::{Error, Result};
use crate::market::{ImbalanceRule, Rules};
use crate::trading::backtest::{Desk, gains_of_variants};
use crate::trading::policy::{Steering, SteeringSettings, add_steering};

/// The feeds are also tried so many settlement periods slower.
const FURTHER_DELAYS: [u32; 2] = [1, 3];
/// The price impacts that are also tried. They are assumptions, and no estimates of any market.
const IMPACTS: [f64; 3] = [0.0, 0.4, 1.6];

/// Has the desk's `optimal` policies steer.
pub fn add_to_desk(
    inputs: &Inputs,
    desk: &mut Desk,
    days: TradingDays,
    findings: &mut Findings,
) -> Result<()> {
    let portfolio = &desk.portfolio;
    if !portfolio.is_curtailable() && portfolio.batteries.is_empty() {
        let problem = "nothing can be steered; give --curtailable, or a battery";
        return Err(Error::setting("steer", problem));
    }
    let settings = inputs.settings().steering_settings(desk.rules(), false);
    findings.add_all(on_lawfulness(inputs.settings(), desk.rules(), &settings));
    let steering = over_the_days(inputs, settings, desk.rules(), days);
    add_steering(&mut desk.policies, &steering)
}

fn over_the_days(
    inputs: &Inputs,
    settings: SteeringSettings,
    rules: &Rules,
    days: TradingDays,
) -> Steering {
    let calendar = &inputs.panel().calendar;
    let last_period = calendar.day(days.last).end - 1;
    inputs.steering(settings, rules, days.first, calendar.second(last_period))
}

/// The gain of the first steered policy as it was run, and then with slower feeds, with other price
/// impacts, and within the zone's rule. Empty if nothing was steered.
pub fn variants(inputs: &Inputs, accounts: &Accounts, days: TradingDays) -> Vec<SteeringVariant> {
    let Some((entry, result)) = accounts.first_steered() else {
        return Vec::new();
    };
    let Some(as_run) = &entry.result.policy.steering else {
        return Vec::new();
    };
    let backtest = &accounts.backtest;
    let slower = |periods: u32| {
        let minutes = periods * backtest.calendar.step_minutes() as u32;
        let settings = SteeringSettings {
            delays: as_run.settings.delays.later_by(minutes),
            ..as_run.settings
        };
        over_the_days(inputs, settings, &backtest.rules, days)
    };
    let mut others = Vec::from(FURTHER_DELAYS.map(slower));
    for impact in IMPACTS
        .into_iter()
        .filter(|&impact| impact != as_run.impact)
    {
        let mut variant = as_run.clone();
        variant.impact = impact;
        others.push(variant);
    }
    if backtest.rules.imbalance_rule == ImbalanceRule::Forbidden
        && !as_run.settings.only_reduces_imbalance
    {
        let mut lawful = as_run.clone();
        lawful.settings.only_reduces_imbalance = true;
        others.push(lawful);
    }

    let gains = gains_of_variants(backtest, entry.name.index, result.unsteered, &others);
    let all = [(as_run, result.gain)]
        .into_iter()
        .chain(others.iter().zip(gains));
    all.map(|(steering, gain)| SteeringVariant {
        settings: steering.settings,
        impact: steering.impact,
        gain,
    })
    .collect()
}

//! What steering added to the same policy without it, and how that depends on its assumptions.

use jiff::civil::Date;
use rayon::prelude::*;

use super::accounts::Backtest;
use super::execution::PolicyRun;
use super::gain::{Gain, daily_differences};
use crate::base::units::{Money, Mw, Mwh};
use crate::trading::policy::{Steerer, Steering};

/// A site that makes less by this much is being held down.
const NOTICEABLE: Mw = Mw(1e-6);

/// What steering did for one policy.
pub struct SteeringResult {
    /// The index of the same policy without steering.
    pub unsteered: usize,
    pub gain: Gain,
    /// For each settled day.
    pub days: Vec<SteeredDay>,
    /// What the batteries took out of store, with steering.
    pub throughput: Mwh,
}

/// What steering changed on one day, or over several.
#[derive(Debug, Clone, Copy)]
pub struct SteeredDay {
    pub day: Date,
    pub gain: Money,
    /// Output that the plants would have made without steering.
    pub given_up: Mwh,
    /// Output that they made only because of it.
    pub added: Mwh,
    /// How often a site began to be held down.
    pub stops: usize,
    pub periods: usize,
    /// Those of its periods that had no forecast, and followed the schedule.
    pub periods_on_schedule: usize,
}

impl SteeringResult {
    pub fn worst_day(&self) -> Option<&SteeredDay> {
        self.days
            .iter()
            .min_by(|a, b| a.gain.0.total_cmp(&b.gain.0))
    }

    /// Each month's sums, under its first settled day.
    pub fn months(&self) -> Vec<SteeredDay> {
        let months = self
            .days
            .chunk_by(|a, b| a.day.first_of_month() == b.day.first_of_month());
        months.map(SteeredDay::sum).collect()
    }

    pub fn total(&self) -> SteeredDay {
        SteeredDay::sum(&self.days)
    }
}

impl SteeredDay {
    /// `days` is not empty.
    fn sum(days: &[Self]) -> Self {
        Self {
            day: days[0].day,
            gain: days.iter().map(|day| day.gain).sum(),
            given_up: days.iter().map(|day| day.given_up).sum(),
            added: days.iter().map(|day| day.added).sum(),
            stops: days.iter().map(|day| day.stops).sum(),
            periods: days.iter().map(|day| day.periods).sum(),
            periods_on_schedule: days.iter().map(|day| day.periods_on_schedule).sum(),
        }
    }
}

/// `runs` are the policy's with and without steering, and `gains` has the difference in each day's net.
pub(super) fn steered_days(
    backtest: &Backtest,
    steering: &Steering,
    runs: [&PolicyRun; 2],
    gains: &[f64],
) -> Vec<SteeredDay> {
    let step = backtest.rules.step;
    let mut was_held_down = vec![false; runs[0].portfolio.sites.len()];
    let mut days = Vec::new();
    for (settled_day, &gain) in backtest.days.iter().zip(gains) {
        let mut day = SteeredDay {
            day: settled_day.day,
            gain: Money(gain),
            given_up: Mwh::ZERO,
            added: Mwh::ZERO,
            stops: 0,
            periods: settled_day.periods,
            periods_on_schedule: 0,
        };
        for settled in backtest.results[settled_day.index].settled_periods() {
            let forecast = steering.day_of(settled.period).forecast.at(settled.period);
            day.periods_on_schedule += usize::from(forecast.is_err());
            let [with, without] = runs.map(|run| run.delivery(&settled).sites);
            for (site, was_held_down) in was_held_down.iter_mut().enumerate() {
                let change = with[site].max(Mw::ZERO) - without[site].max(Mw::ZERO);
                day.given_up += (-change).max(Mw::ZERO).over(step);
                day.added += change.max(Mw::ZERO).over(step);
                let is_held_down = change < -NOTICEABLE;
                day.stops += usize::from(is_held_down && !*was_held_down);
                *was_held_down = is_held_down;
            }
        }
        days.push(day);
    }
    days
}

/// The gain from each of some other ways of steering the trades of the run `steered`. Each is settled at
/// its own price impact, and so is the run `unsteered` that it is compared with.
pub fn gains_of_variants(
    backtest: &Backtest,
    steered: usize,
    unsteered: usize,
    variants: &[Steering],
) -> Vec<Gain> {
    let gain_of = |variant: &Steering| {
        let steerer = Steerer::new(variant.clone());
        // Batteries that follow their plans need plans that were made from the charge which that leaves.
        let traded = if variant.settings.only_reduces_imbalance {
            unsteered
        } else {
            steered
        };
        let run =
            backtest.runs[traded].steered_again(|context| steerer.decide(context).setpoints());
        let backtest = backtest.with_impact(variant.impact);
        let without = backtest.account(&backtest.runs[unsteered]);
        Gain::of(
            &backtest,
            &daily_differences(&backtest.account(&run), &without),
        )
    };
    variants.par_iter().map(gain_of).collect()
}

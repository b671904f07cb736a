//! The two models with nothing to fit.

use super::catalogue::Built;
use super::history::{HOURS, History, Profile};
use super::model::{Failure, Fitted, Forecaster};
use super::spec::Options;
use crate::numeric::{Key, decay, mean};

const HALF_LIFE_DAYS: f64 = 90.0;
/// Up and down costs are spiky, and their balance is a lasting trait of a market.
const COST_HALF_LIFE_DAYS: f64 = 365.0;
const WINDOW_DAYS: usize = 730;
/// An hour's own average counts for half once it has this many days behind it.
const SHRINKAGE_DAYS: f64 = 100.0;

struct Rule(fn(&History) -> Profile);

impl Forecaster for Rule {
    fn needs(&self) -> usize {
        7
    }

    fn uses_drivers(&self) -> bool {
        false
    }

    fn fit(&self, _: &History, _: Key) -> Result<Box<dyn Fitted>, Failure> {
        let rule = self.0;
        Ok(Box::new(move |history: &History| Ok(rule(history))))
    }
}

/// Where yesterday is not yet known, last week stands in on every day.
pub fn naive(_: &mut Options) -> Built {
    Ok(Box::new(Rule(|history| {
        let follows_yesterday = history.gap() == 1 && (1..=4).contains(&history.weekday(history.today));
        let back = if follows_yesterday { 1 } else { history.gap().next_multiple_of(7) };
        history.target[history.today.saturating_sub(back)]
    })))
}

pub fn smoothed(_: &mut Options) -> Built {
    Ok(Box::new(Rule(|history| {
        let keep = decay(1.0, if history.is_cost { COST_HALF_LIFE_DAYS } else { HALF_LIFE_DAYS });
        let (mut sums, mut weight) = ([0.0; HOURS], 0.0);
        for day in history.latest(WINDOW_DAYS).filter(|&day| history.observed[day]) {
            sums.iter_mut().zip(history.target[day]).for_each(|(sum, value)| *sum = *sum * keep + value);
            weight = weight * keep + 1.0;
        }
        let (overall, trust) = (mean(sums) / weight, weight / (weight + SHRINKAGE_DAYS));
        std::array::from_fn(|hour| {
            let near =
                (0.5 * sums[hour] + 0.25 * (sums[(hour + 1) % HOURS] + sums[(hour + HOURS - 1) % HOURS])) / weight;
            overall + trust * (near - overall)
        })
    })))
}

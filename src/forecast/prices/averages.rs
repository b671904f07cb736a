//! The models with nothing to fit.

use super::history::{HOURS, History, Profile};
use super::model::{Built, Failure, Fitted, PriceModel};
use super::options::Options;
use crate::base::numeric::{Key, decay, mean};

const WINDOW_DAYS: usize = 730;
/// How quickly the usual size of a spread follows the latest days, and how many such sizes a value may reach.
const SIZE_RATE: f64 = 0.03;
const MOST_SIZES: f64 = 4.0;

struct Smoothing {
    half_life_days: f64,
    /// An hour's own average counts for half once it has this many days behind it.
    shrinkage_days: f64,
    /// The weight of each neighbouring hour.
    neighbour: f64,
}

/// Traders wear away any pattern in a spread, so its memory is short.
const SPREAD: Smoothing = Smoothing {
    half_life_days: 60.0,
    shrinkage_days: 5.0,
    neighbour: 0.0,
};
/// Up and down costs are made of spikes, and their balance is a lasting trait of a market.
const COST: Smoothing = Smoothing {
    half_life_days: 365.0,
    shrinkage_days: 100.0,
    neighbour: 0.25,
};

struct Rule(fn(&History) -> Profile);

impl PriceModel for Rule {
    fn required_days(&self) -> usize {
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
        let follows_yesterday =
            history.gap() == 1 && (1..=4).contains(&history.weekday(history.today));
        let back = if follows_yesterday {
            1
        } else {
            history.gap().next_multiple_of(7)
        };
        history.target[history.today.saturating_sub(back)]
    })))
}

pub fn week(_: &mut Options) -> Built {
    Ok(Box::new(Rule(|history| {
        std::array::from_fn(|hour| mean(history.latest(7).map(|day| history.target[day][hour])))
    })))
}

pub fn smoothed(_: &mut Options) -> Built {
    Ok(Box::new(Rule(|history| {
        let days = history
            .latest(WINDOW_DAYS)
            .filter(|&day| history.observed[day])
            .map(|day| history.target[day]);
        if history.is_cost {
            return COST.average(days);
        }
        // Days count relative to the size usual at the time, so that a wild season does not drown a calm one.
        let size_of = |day: Profile| mean(day.map(f64::abs));
        let mut size = mean(days.clone().take(7).map(size_of)).max(1e-9);
        let relative = days.map(|day| {
            let limit = MOST_SIZES * size;
            size = (size + SIZE_RATE * (size_of(day) - size)).max(1e-9);
            day.map(|value| value.clamp(-limit, limit) / size)
        });
        SPREAD.average(relative).map(|value| value * size)
    })))
}

impl Smoothing {
    fn average(&self, days: impl Iterator<Item = Profile>) -> Profile {
        let keep = decay(1.0, self.half_life_days);
        let (mut sums, mut weight) = ([0.0; HOURS], 0.0);
        for day in days {
            sums.iter_mut()
                .zip(day)
                .for_each(|(sum, value)| *sum = *sum * keep + value);
            weight = weight * keep + 1.0;
        }
        let (overall, trust) = (mean(sums) / weight, weight / (weight + self.shrinkage_days));
        std::array::from_fn(|hour| {
            let around = sums[(hour + 1) % HOURS] + sums[(hour + HOURS - 1) % HOURS];
            let near = (sums[hour] + self.neighbour * (around - 2.0 * sums[hour])) / weight;
            overall + trust * (near - overall)
        })
    }
}

//! `naive`, `week` and `smoothed`: models that repeat or average past days, and fit nothing.

use super::history::{HOURS, History, MONDAY, Profile, SATURDAY};
use super::model::{Built, Failure, Fitted, PriceModel};
use super::options::Options;
use crate::base::numeric::{Key, decay, mean};

const WINDOW_DAYS: usize = 730;
/// The weight of each new day in the running scale of a spread, which is its mean absolute value.
const SCALE_RATE: f64 = 0.03;
/// Spreads are clamped to this multiple of the running scale.
const MAX_SCALES: f64 = 4.0;
const MIN_SCALE: f64 = 1e-9;

/// The settings of an exponentially weighted average by hour of the day.
struct Smoothing {
    half_life_days: f64,
    /// Each hour's average is shrunk toward that of all hours. With this many days of data, the two
    /// weigh the same.
    shrinkage_days: f64,
    /// The weight of each neighbouring hour.
    neighbour: f64,
}

/// Arbitrage removes patterns from a spread, so old days are soon forgotten.
const SPREAD: Smoothing = Smoothing {
    half_life_days: 60.0,
    shrinkage_days: 5.0,
    neighbour: 0.0,
};
/// Up and down costs consist of rare spikes, and their balance changes slowly, so they need a long
/// average.
const COST: Smoothing = Smoothing {
    half_life_days: 365.0,
    shrinkage_days: 100.0,
    neighbour: 0.25,
};

/// A model that is a plain function of the history.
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

/// Repeats yesterday from Tuesday to Friday. On other days, or if yesterday is not yet known, it
/// repeats the same weekday of the latest known week.
pub fn naive(_: &mut Options) -> Built {
    Ok(Box::new(Rule(|history| {
        let follows_yesterday =
            history.gap() == 1 && (MONDAY + 1..SATURDAY).contains(&history.weekday(history.today));
        let lag = if follows_yesterday {
            1
        } else {
            history.gap().next_multiple_of(7)
        };
        history.target[history.today.saturating_sub(lag)]
    })))
}

/// The mean of the last seven known days, hour by hour.
pub fn week(_: &mut Options) -> Built {
    Ok(Box::new(Rule(|history| {
        std::array::from_fn(|hour| mean(history.latest(7).map(|day| history.target[day][hour])))
    })))
}

/// A long average by hour of the day, for spreads and imbalance costs.
pub fn smoothed(_: &mut Options) -> Built {
    Ok(Box::new(Rule(|history| {
        let days = history
            .latest(WINDOW_DAYS)
            .filter(|&day| history.observed[day])
            .map(|day| history.target[day]);
        if history.is_cost {
            return COST.average(days);
        }
        // Each day is divided by the scale of its time, so that a volatile season does not outweigh
        // a calm one.
        let scale_of = |day: Profile| mean(day.map(f64::abs));
        let mut scale = mean(days.clone().take(7).map(scale_of)).max(MIN_SCALE);
        let scaled_days = days.map(|day| {
            let limit = MAX_SCALES * scale;
            scale = (scale + SCALE_RATE * (scale_of(day) - scale)).max(MIN_SCALE);
            day.map(|value| value.clamp(-limit, limit) / scale)
        });
        SPREAD.average(scaled_days).map(|value| value * scale)
    })))
}

impl Smoothing {
    fn average(&self, days: impl Iterator<Item = Profile>) -> Profile {
        let retention = decay(1.0, self.half_life_days);
        let mut sums = [0.0; HOURS];
        let mut weight = 0.0;
        for day in days {
            for (sum, value) in sums.iter_mut().zip(day) {
                *sum = *sum * retention + value;
            }
            weight = weight * retention + 1.0;
        }
        let overall = mean(sums) / weight;
        let hour_weight = weight / (weight + self.shrinkage_days);
        std::array::from_fn(|hour| {
            let neighbours = sums[(hour + 1) % HOURS] + sums[(hour + HOURS - 1) % HOURS];
            let smoothed = (sums[hour] + self.neighbour * (neighbours - 2.0 * sums[hour])) / weight;
            overall + hour_weight * (smoothed - overall)
        })
    }
}

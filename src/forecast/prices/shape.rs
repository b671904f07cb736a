//! `shape`: forecasts how each hour differs from the day's mean, which is what a battery trades on.
//!
//! Most of a price forecast's error lies in the day's level, and that noise blurs the differences
//! between hours when each hour is fitted alone. This model takes the level from `arx`, and fits
//! the shape by ridge regression on recent shapes. Each hour's regression also learns from the
//! other hours, so the coefficients change smoothly over the day.

use nalgebra::{DMatrix, DVector};

use super::arx::Arx;
use super::history::{HOURS, History, MONDAY, Profile, SATURDAY, SUNDAY};
use super::model::{Built, Failure, Fitted, INCOMPLETE_INPUTS, PriceModel};
use super::options::Options;
use crate::base::numeric::{Key, decay, deviation, mean};

const WINDOW_DAYS: usize = 364;
const HALF_LIFE_DAYS: f64 = 120.0;
const MIN_EXAMPLES: usize = 14;
/// The ridge penalty on scaled inputs, in days of data.
const PENALTY_DAYS: f64 = 3.0;
/// The weights in an hour's regression of the hour itself, of each hour next to it, and of the mean
/// over all hours.
const SAME_HOUR_WEIGHT: f64 = 0.4;
const NEIGHBOUR_WEIGHT: f64 = 0.2;
const ALL_HOURS_WEIGHT: f64 = 0.2;
/// The half-life of the average that counts as a series' usual day.
const USUAL_HALF_LIFE_DAYS: usize = 7;
/// An average looks back this many half-lives.
const HALF_LIVES: usize = 4;
const EVENING_PEAK: std::ops::Range<usize> = 17..22;
/// A day whose prices have a smaller standard deviation has no shape.
const MIN_DEVIATION: f64 = 1e-9;

struct Shape;

pub fn build(_: &mut Options) -> Built {
    Ok(Box::new(Shape))
}

impl PriceModel for Shape {
    fn required_days(&self) -> usize {
        Arx.required_days()
    }

    fn uses_drivers(&self) -> bool {
        true
    }

    fn restart_days(&self) -> usize {
        Arx.restart_days()
    }

    fn fit(&self, history: &History, key: Key) -> Result<Box<dyn Fitted>, Failure> {
        let mut regressions = Regressions {
            next_day: history.latest(WINDOW_DAYS).start,
            ..Regressions::default()
        };
        regressions.add_new_days(history);
        if regressions.examples < MIN_EXAMPLES {
            return Err(format!(
                "`shape` has under {MIN_EXAMPLES} days with the target, its lags and every driver; \
                 add earlier data"
            ));
        }
        let level = Arx.fit(history, key)?;
        Ok(Box::new(LevelAndShape { level, regressions }))
    }
}

struct LevelAndShape {
    /// Only the daily mean of its forecast is used.
    level: Box<dyn Fitted>,
    regressions: Regressions,
}

impl Fitted for LevelAndShape {
    fn refit(&mut self, history: &History) {
        self.level.refit(history);
        self.regressions.add_new_days(history);
    }

    fn predict(&self, history: &History) -> Result<Profile, Failure> {
        let level = mean(self.level.predict(history)?);
        let inputs = Inputs::of(history, history.today).ok_or(INCOMPLETE_INPUTS)?;
        let shape = centred(self.regressions.predict(&inputs));
        Ok(shape.map(|value| level + value))
    }
}

/// The sufficient statistics of the 24 regressions.
#[derive(Default)]
struct Regressions {
    /// The first day that is not yet in `moments`.
    next_day: usize,
    examples: usize,
    /// The number of examples, each counted by the weight that its age has left it.
    effective_days: f64,
    /// For each hour, the weighted cross-products of the inputs and, in the last row, the target.
    /// Only the lower triangles are kept.
    moments: Vec<DMatrix<f64>>,
}

impl Regressions {
    fn add_new_days(&mut self, history: &History) {
        let retention = decay(1.0, HALF_LIFE_DAYS);
        for day in (self.next_day..history.target.len()).filter(|&day| history.observed[day]) {
            let Some(inputs) = Inputs::of(history, day) else {
                continue;
            };
            let target = centred(history.target[day]);
            // Volatile days weigh less, so that one spike does not set the coefficients.
            let volatility = deviation(&target).max(inputs.usual_deviation / 4.0);
            let weight = if volatility > MIN_DEVIATION {
                1.0 / volatility
            } else {
                0.0
            };

            let size = inputs.columns.len() + 1;
            self.moments
                .resize_with(HOURS, || DMatrix::zeros(size, size));
            for (hour, moments) in self.moments.iter_mut().enumerate() {
                let row = DVector::from_iterator(size, inputs.at(hour).chain([target[hour]]));
                moments.syger(weight, &row, &row, retention);
            }
            self.examples += 1;
            self.effective_days = self.effective_days * retention + 1.0;
        }
        self.next_day = history.target.len();
    }

    fn predict(&self, inputs: &Inputs) -> Profile {
        let count = inputs.columns.len();
        let all_hours = self.moments.iter().sum::<DMatrix<f64>>() / HOURS as f64;
        std::array::from_fn(|hour| {
            let before = &self.moments[hour.saturating_sub(1)];
            let after = &self.moments[(hour + 1).min(HOURS - 1)];
            let moments = &self.moments[hour] * SAME_HOUR_WEIGHT
                + (before + after) * NEIGHBOUR_WEIGHT
                + &all_hours * ALL_HOURS_WEIGHT;

            let mut gram = moments.view((0, 0), (count, count)).into_owned();
            for input in 0..count {
                let squares = gram[(input, input)];
                gram[(input, input)] += squares * PENALTY_DAYS / self.effective_days + 1e-12;
            }
            let with_target = moments.view((count, 0), (1, count)).transpose();
            let Some(factor) = gram.cholesky() else {
                return f64::NAN;
            };
            let coefficients = factor.solve(&with_target);
            inputs
                .at(hour)
                .zip(&coefficients)
                .map(|(input, coefficient)| input * coefficient)
                .sum()
        })
    }
}

/// The regressors of one day, each with a value for every hour.
struct Inputs {
    columns: Vec<Profile>,
    /// The standard deviation over the hours of the usual day.
    usual_deviation: f64,
}

impl Inputs {
    /// Uses only what is known when `day` is forecast. `None` if anything is missing.
    fn of(history: &History, day: usize) -> Option<Self> {
        let prices = &history.target[..=day.checked_sub(history.gap())?];
        let latest = *prices.last()?;
        let weekday = weekday_or_sunday(history, day);
        let any_day = |_: usize| true;
        let same_weekday = |other: usize| weekday_or_sunday(history, other) == weekday;
        let same_day_type =
            |other: usize| (weekday_or_sunday(history, other) >= SATURDAY) == (weekday >= SATURDAY);

        let usual = recent_mean(prices, USUAL_HALF_LIFE_DAYS, any_day);
        let usual_deviation = deviation(&usual);
        let mut shapes = vec![
            latest,
            recent_mean(prices, 2, any_day),
            usual,
            recent_mean(prices, 28, any_day),
            recent_mean(prices, 14, same_day_type),
            recent_mean(prices, 56, same_weekday),
        ];

        // A signal is one number for the whole day.
        let anomaly = difference(&latest, &usual);
        let evening_anomaly = mean(anomaly[EVENING_PEAK].iter().copied());
        let mut signals = vec![mean(anomaly), evening_anomaly, anomaly[HOURS - 1]];
        for special_day in [MONDAY, SATURDAY, SUNDAY] {
            signals.push(f64::from(weekday == special_day) * usual_deviation);
        }

        for driver in &history.drivers {
            let current = driver[day.checked_sub(history.driver_gap())?];
            let past = &driver[..=day.checked_sub(history.gap().max(history.driver_gap() + 1))?];
            let usual = recent_mean(past, USUAL_HALF_LIFE_DAYS, any_day);
            let usual_for_day_type = recent_mean(past, USUAL_HALF_LIFE_DAYS, same_day_type);
            for values in [&current, past.last()?, &usual_for_day_type] {
                let anomaly = difference(values, &usual);
                shapes.push(anomaly);
                signals.push(mean(anomaly));
            }
        }

        // Each signal may move an hour by a fixed amount, and may stretch the usual shape.
        let unit_shape = centred(usual).map(|value| value / usual_deviation.max(MIN_DEVIATION));
        let mut columns: Vec<Profile> = shapes.into_iter().map(centred).collect();
        for signal in signals {
            columns.push([signal; HOURS]);
            columns.push(unit_shape.map(|value| value * signal));
        }
        let is_complete = columns.as_flattened().iter().all(|value| value.is_finite());
        is_complete.then_some(Self {
            columns,
            usual_deviation,
        })
    }

    fn at(&self, hour: usize) -> impl Iterator<Item = f64> {
        self.columns.iter().map(move |column| column[hour])
    }
}

/// A day's weekday, where a holiday counts as a Sunday.
fn weekday_or_sunday(history: &History, day: usize) -> usize {
    if history.is_holiday(day) {
        SUNDAY
    } else {
        history.weekday(day)
    }
}

/// The exponentially weighted mean of the last of `days` whose index `is_wanted`. It is NaN if none
/// of them has data.
fn recent_mean(days: &[Profile], half_life: usize, is_wanted: impl Fn(usize) -> bool) -> Profile {
    let retention = decay(1.0, half_life as f64);
    let mut sums = [0.0; HOURS];
    let mut total_weight = 0.0;
    let mut weight = 1.0;
    for (day, values) in days.iter().enumerate().rev().take(HALF_LIVES * half_life) {
        if !values[0].is_nan() && is_wanted(day) {
            for (sum, value) in sums.iter_mut().zip(values) {
                *sum += weight * value;
            }
            total_weight += weight;
        }
        weight *= retention;
    }
    sums.map(|sum| sum / total_weight)
}

fn centred(values: Profile) -> Profile {
    let level = mean(values);
    values.map(|value| value - level)
}

fn difference(values: &Profile, base: &Profile) -> Profile {
    std::array::from_fn(|hour| values[hour] - base[hour])
}

//! `arx`: a small autoregression with drivers for each hour, by least squares with forgetting.
//!
//! The inputs are those of the "expert" models of Ziel and Weron (2018). Unlike `lear` it aims at
//! the mean, which is what revenue needs, and it is quick enough to be walked over a year at every
//! bid.

use nalgebra::{DMatrix, DVector};

use super::history::{HOURS, History, MONDAY, Profile, SATURDAY, SUNDAY};
use super::model::{Built, Failure, Fitted, INCOMPLETE_INPUTS, PriceModel};
use super::options::Options;
use crate::base::numeric::{Key, decay, mean, quantile, sorted};

const WINDOW_DAYS: usize = 364;
const HALF_LIFE_DAYS: f64 = 60.0;
/// The ridge penalty on standardised inputs, in days of data.
const PENALTY: f64 = 2.0;
const MIN_EXAMPLES: usize = 14;
/// A spike seldom repeats, so past prices are held within these quantiles of the window's.
const LAG_LEVELS: [f64; 2] = [0.002, 0.995];
/// Inputs are clamped to this many standard deviations from their mean.
const MAX_INPUT_DEVIATIONS: f64 = 4.0;

pub struct Arx;

pub fn build(_: &mut Options) -> Built {
    Ok(Box::new(Arx))
}

impl PriceModel for Arx {
    fn required_days(&self) -> usize {
        28
    }

    fn uses_drivers(&self) -> bool {
        true
    }

    fn restart_days(&self) -> usize {
        28
    }

    fn fit(&self, history: &History, _: Key) -> Result<Box<dyn Fitted>, Failure> {
        let window = history.latest(WINDOW_DAYS);
        let hours = history.hours(window.clone());
        let prices = sorted(hours.iter().copied().filter(|price| price.is_finite()));
        let lag_range = LAG_LEVELS.map(|level| quantile(&prices, level));
        let mut fitted = Regressions {
            lag_range,
            next_day: window.start,
            examples: 0,
            moments: Vec::new(),
        };
        fitted.refit(history);
        if fitted.examples < MIN_EXAMPLES {
            return Err("`arx` has under 14 days with the target, its lags and every driver; add earlier data".into());
        }
        Ok(Box::new(fitted))
    }
}

/// The fitted state: the sufficient statistics of one regression for each hour.
struct Regressions {
    /// The lowest and the highest value that a lagged price may take.
    lag_range: [f64; 2],
    /// The first day that is not yet in `moments`.
    next_day: usize,
    examples: usize,
    /// For each hour, the decayed cross-products of a constant, the inputs and the target, in that
    /// order.
    moments: Vec<DMatrix<f64>>,
}

impl Regressions {
    /// The regressors of each hour of `day`, starting with a constant. `None` if any is missing.
    fn rows(&self, history: &History, day: usize) -> Option<Vec<Vec<f64>>> {
        let gap = history.gap();
        let [low, high] = self.lag_range;
        // The seven latest known days, newest first.
        let mut week: Vec<Profile> = Vec::with_capacity(7);
        for lag in gap..gap + 7 {
            let prices = history.target[day.checked_sub(lag)?];
            week.push(prices.map(|price| price.clamp(low, high)));
        }
        let latest = &week[0];
        let same_weekday = &week[gap.next_multiple_of(7) - gap];

        // These regressors are the same for every hour.
        let latest_min = latest.iter().copied().fold(high, f64::min);
        let mut shared = vec![1.0, mean(*latest), latest_min, latest[HOURS - 1]];
        let weekday = history.weekday(day);
        let is_day_off = weekday == SUNDAY || history.is_holiday(day);
        shared.extend([weekday == MONDAY, weekday == SATURDAY, is_day_off].map(f64::from));
        let mut drivers = Vec::new();
        for driver in &history.drivers {
            let current = &driver[day.checked_sub(history.driver_gap())?];
            let previous = &driver[day.checked_sub(gap.max(history.driver_gap() + 1))?];
            shared.extend([mean(*current), mean(*previous)]);
            drivers.push([current, previous]);
        }

        let mut rows = vec![shared; HOURS];
        for (hour, row) in rows.iter_mut().enumerate() {
            let week_mean = mean(week.iter().map(|prices| prices[hour]));
            row.extend([latest[hour], week[1][hour], same_weekday[hour], week_mean]);
            for [current, previous] in &drivers {
                row.extend([current[hour], previous[hour]]);
            }
        }
        let is_complete = rows.iter().flatten().all(|value| value.is_finite());
        is_complete.then_some(rows)
    }
}

impl Fitted for Regressions {
    fn refit(&mut self, history: &History) {
        let retention = decay(1.0, HALF_LIFE_DAYS);
        for day in (self.next_day..history.target.len()).filter(|&day| history.observed[day]) {
            let Some(rows) = self.rows(history, day) else {
                continue;
            };
            let size = rows[0].len() + 1;
            self.moments
                .resize_with(HOURS, || DMatrix::zeros(size, size));
            for ((moments, mut row), price) in
                self.moments.iter_mut().zip(rows).zip(history.target[day])
            {
                row.push(price);
                let row = DVector::from_vec(row);
                moments.ger(1.0, &row, &row, retention);
            }
            self.examples += 1;
        }
        self.next_day = history.target.len();
    }

    fn predict(&self, history: &History) -> Result<Profile, Failure> {
        let rows = self.rows(history, history.today).ok_or(INCOMPLETE_INPUTS)?;
        Ok(std::array::from_fn(|hour| {
            ridge_prediction(&self.moments[hour], &rows[hour][1..]).unwrap_or(f64::NAN)
        }))
    }
}

/// Ridge regression on the centred and standardised inputs, solved from their cross-products.
fn ridge_prediction(moments: &DMatrix<f64>, inputs: &[f64]) -> Option<f64> {
    let weight = moments[(0, 0)];
    let count = inputs.len();
    let means = moments.column(0) / weight;
    let centred = moments - &means * means.transpose() * weight;

    let mut gram = centred.view((1, 1), (count, count)).into_owned();
    let mut centred_inputs = DVector::zeros(count);
    for input in 0..count {
        let variance = gram[(input, input)].max(0.0) / weight;
        // An input that has hardly varied, such as the sun before dawn, must not be carried far
        // beyond its range.
        let limit = MAX_INPUT_DEVIATIONS * variance.sqrt();
        centred_inputs[input] = (inputs[input] - means[input + 1]).clamp(-limit, limit);
        gram[(input, input)] += PENALTY * variance + 1e-9 * (1.0 + means[input + 1].powi(2));
    }
    let coefficients = gram
        .cholesky()?
        .solve(&centred.view((1, count + 1), (count, 1)));
    Some(means[count + 1] + centred_inputs.dot(&coefficients))
}

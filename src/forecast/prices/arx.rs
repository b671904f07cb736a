//! `arx`: a small autoregression with drivers for each hour, by least squares with forgetting.
//!
//! The inputs are those of the "expert" models of Ziel and Weron (2018). Unlike `lear` it aims at the
//! mean, which is what revenue needs, and it is quick enough to be walked over a year at every bid.

use nalgebra::{DMatrix, DVector};

use super::history::{HOURS, History, Profile};
use super::model::{Built, Failure, Fitted, PriceModel};
use super::options::Options;
use crate::base::numeric::{Key, decay, mean, quantile, sorted};

const WINDOW_DAYS: usize = 364;
const HALF_LIFE_DAYS: f64 = 60.0;
/// The ridge penalty on standardised inputs, in days of data.
const PENALTY: f64 = 2.0;
const FEWEST_EXAMPLES: usize = 14;
/// A spike seldom repeats, so past prices are held within these quantiles of the window's.
const LAG_LEVELS: [f64; 2] = [0.002, 0.995];

struct Arx;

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
        let prices = sorted(
            history
                .hours(window.clone())
                .iter()
                .copied()
                .filter(|price| price.is_finite()),
        );
        let lag_range = LAG_LEVELS.map(|level| quantile(&prices, level));
        let mut fitted = Regressions {
            lag_range,
            next: window.start,
            examples: 0,
            moments: Vec::new(),
        };
        fitted.refit(history);
        if fitted.examples < FEWEST_EXAMPLES {
            return Err("`arx` has under 14 days with the target, its lags and every driver; add earlier data".into());
        }
        Ok(Box::new(fitted))
    }
}

struct Regressions {
    lag_range: [f64; 2],
    /// The first day that is not yet taken in.
    next: usize,
    examples: usize,
    /// For each hour, the decayed cross-products of a constant, the inputs and the target, in that order.
    moments: Vec<DMatrix<f64>>,
}

impl Regressions {
    /// For each hour, a constant and the inputs. Missing if any is.
    fn rows(&self, history: &History, day: usize) -> Option<Vec<Vec<f64>>> {
        let (gap, [low, high]) = (history.gap(), self.lag_range);
        let week: Vec<Profile> = (gap..gap + 7)
            .map(|lag| {
                Some(history.target[day.checked_sub(lag)?].map(|price| price.clamp(low, high)))
            })
            .collect::<Option<_>>()?;
        let (latest, same_weekday) = (&week[0], &week[gap.next_multiple_of(7) - gap]);

        let is_sunday = history.weekday(day) == 6 || history.is_holiday(day);
        let days = [
            history.weekday(day) == 0,
            history.weekday(day) == 5,
            is_sunday,
        ]
        .map(f64::from);
        let mut shared = vec![
            1.0,
            mean(*latest),
            latest.iter().copied().fold(high, f64::min),
            latest[HOURS - 1],
        ];
        shared.extend(days);
        let mut drivers = Vec::new();
        for driver in &history.drivers {
            let (own, before) = (
                &driver[day.checked_sub(history.driver_gap())?],
                &driver[day.checked_sub(gap.max(history.driver_gap() + 1))?],
            );
            shared.extend([mean(*own), mean(*before)]);
            drivers.push([own, before]);
        }

        let mut rows = vec![shared; HOURS];
        for (hour, row) in rows.iter_mut().enumerate() {
            row.extend([
                latest[hour],
                week[1][hour],
                same_weekday[hour],
                mean(week.iter().map(|day| day[hour])),
            ]);
            row.extend(
                drivers
                    .iter()
                    .flat_map(|[own, before]| [own[hour], before[hour]]),
            );
        }
        rows.iter()
            .flatten()
            .all(|value| value.is_finite())
            .then_some(rows)
    }
}

impl Fitted for Regressions {
    fn refit(&mut self, history: &History) {
        let keep = decay(1.0, HALF_LIFE_DAYS);
        for day in (self.next..history.target.len()).filter(|&day| history.observed[day]) {
            let Some(rows) = self.rows(history, day) else {
                continue;
            };
            self.moments.resize_with(HOURS, || {
                DMatrix::zeros(rows[0].len() + 1, rows[0].len() + 1)
            });
            for ((moments, mut row), price) in
                self.moments.iter_mut().zip(rows).zip(history.target[day])
            {
                row.push(price);
                let row = DVector::from_vec(row);
                moments.ger(1.0, &row, &row, keep);
            }
            self.examples += 1;
        }
        self.next = history.target.len();
    }

    fn predict(&self, history: &History) -> Result<Profile, Failure> {
        let rows = self
            .rows(history, history.today)
            .ok_or("the day's inputs are incomplete")?;
        Ok(std::array::from_fn(|hour| {
            ridge_prediction(&self.moments[hour], &rows[hour][1..]).unwrap_or(f64::NAN)
        }))
    }
}

/// Ridge regression on the centred and standardised inputs, solved from their cross-products.
fn ridge_prediction(moments: &DMatrix<f64>, inputs: &[f64]) -> Option<f64> {
    let (weight, count) = (moments[(0, 0)], inputs.len());
    let means = moments.column(0) / weight;
    let centred = moments - &means * means.transpose() * weight;

    let mut gram = centred.view((1, 1), (count, count)).into_owned();
    let mut departures = DVector::zeros(count);
    for input in 0..count {
        let variance = gram[(input, input)].max(0.0) / weight;
        // An input that has hardly varied, such as the sun before dawn, must not be carried far beyond its range.
        let reach = 4.0 * variance.sqrt();
        departures[input] = (inputs[input] - means[input + 1]).clamp(-reach, reach);
        gram[(input, input)] += PENALTY * variance + 1e-9 * (1.0 + means[input + 1].powi(2));
    }
    let coefficients = gram
        .cholesky()?
        .solve(&centred.view((1, count + 1), (count, 1)));
    Some(means[count + 1] + departures.dot(&coefficients))
}

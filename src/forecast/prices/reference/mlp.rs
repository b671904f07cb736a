//! `mlp`: one hidden layer from recent hours to the day, or to the next hour and fed back.

use nalgebra::DMatrix;

use super::lags;
use crate::base::numeric::{Key, deviation, mean, quantile, ridge, sorted};
use crate::forecast::learning::network::Hyperparameters;
use crate::forecast::prices::dense::training::{Examples, Trained};
use crate::forecast::prices::history::{HOURS, History, Profile, last_day};
use crate::forecast::prices::model::{Built, Failure, Fitted, PriceModel};
use crate::forecast::prices::options::Options;

const DIRECT_DAYS: usize = 728;
const FED_BACK_DAYS: usize = 182;
const REGIME: Hyperparameters = Hyperparameters {
    rate: 2e-3,
    decay: 0.2,
    dropout: 0.0,
};
const RIDGE: f64 = 1.0;

#[derive(Clone, Copy)]
struct Mlp {
    lags: usize,
    hidden: usize,
    identity: bool,
    fed_back: bool,
    clip: bool,
}

pub fn build(options: &mut Options) -> Built {
    let (lags, hidden) = (
        options.count("lags", 48, 1, 336)?,
        options.count("hidden", 64, 1, 2048)?,
    );
    Ok(Box::new(Mlp {
        lags,
        hidden,
        identity: options.flag("identity"),
        fed_back: options.flag("fed-back"),
        clip: options.flag("clip"),
    }))
}

/// A series' mean and deviation.
#[derive(Clone, Copy)]
pub(super) struct Standard(f64, f64);

impl Standard {
    pub(super) fn of(values: &[f64]) -> Self {
        let known: Vec<f64> = values
            .iter()
            .copied()
            .filter(|value| value.is_finite())
            .collect();
        Self(
            mean(known.iter().copied()),
            Some(deviation(&known))
                .filter(|&size| size > 1e-12)
                .unwrap_or(1.0),
        )
    }

    pub(super) fn apply(self, value: f64) -> f32 {
        ((value - self.0) / self.1) as f32
    }

    pub(super) fn invert(self, value: f32) -> f64 {
        f64::from(value) * self.1 + self.0
    }
}

type Predictor = Box<dyn Fn(Vec<f32>) -> Vec<f32> + Send>;

impl Mlp {
    /// With identity activation the two layers are one linear map, which ridge regression gives exactly.
    fn learn(&self, examples: &Examples, key: Key) -> Result<Predictor, Failure> {
        if examples.inputs.len() < 14 {
            return Err("`mlp` has under 14 complete examples; add earlier data".into());
        }
        if !self.identity {
            let mut trained =
                Trained::new(examples, &[self.hidden], REGIME, key.named("split"), key);
            trained.carry_on(examples, 80);
            return Ok(Box::new(move |inputs| trained.predict(inputs)));
        }
        let matrix = |rows: &[Vec<f32>], ones: usize| {
            DMatrix::from_fn(rows.len(), rows[0].len() + ones, |row, column| {
                rows[row].get(column).map_or(1.0, |&value| value.into())
            })
        };
        let weights = ridge(
            &matrix(&examples.inputs, 1),
            &matrix(&examples.targets, 0),
            RIDGE,
        )
        .ok_or("the ridge regression has no solution")?;
        Ok(Box::new(move |inputs| {
            (matrix(&[inputs], 1) * &weights)
                .iter()
                .map(|&value| value as f32)
                .collect()
        }))
    }
}

impl PriceModel for Mlp {
    fn required_days(&self) -> usize {
        21 + self.lags.div_ceil(HOURS)
    }

    fn uses_drivers(&self) -> bool {
        !self.fed_back
    }

    fn refit_days(&self) -> usize {
        28
    }

    fn fit(&self, history: &History, key: Key) -> Result<Box<dyn Fitted>, Failure> {
        let (count, days) = (
            self.lags,
            history.latest(if self.fed_back {
                FED_BACK_DAYS
            } else {
                DIRECT_DAYS
            }),
        );
        let mut training = history.clone();
        if self.clip {
            let values = sorted(history.hours(days.clone()).iter().copied());
            let (low, high) = (quantile(&values, 0.1), quantile(&values, 0.9));
            training
                .target
                .as_flattened_mut()
                .iter_mut()
                .for_each(|value| *value = value.clamp(low, high));
        }
        let target = Standard::of(training.hours(days.clone()));
        let scaled = move |values: &[f64]| {
            values
                .iter()
                .map(|&value| target.apply(value))
                .collect::<Vec<f32>>()
        };
        if self.fed_back {
            let (inputs, targets) = lags::examples(&training, days, count)
                .into_iter()
                .map(|(lags, next)| (scaled(lags), scaled(&[next])))
                .unzip();
            let predict = self.learn(&Examples { inputs, targets }, key)?;
            return Ok(Box::new(move |history: &History| {
                lags::feed_back(history, count, |lags| {
                    Ok(target.invert(predict(scaled(lags))[0]))
                })
            }));
        }
        let drivers: Vec<Standard> = history
            .drivers
            .iter()
            .map(|driver| Standard::of(driver[days.clone()].as_flattened()))
            .collect();
        let inputs = move |history: &History, day: usize| {
            let known = history.hours(0..(day + 1).checked_sub(history.gap())?);
            let mut inputs = scaled(&known[known.len().checked_sub(count)?..]);
            for (driver, scale) in history.drivers.iter().zip(&drivers) {
                inputs.extend(driver[day - history.driver_gap()].map(|value| scale.apply(value)));
            }
            inputs
                .iter()
                .all(|value| value.is_finite())
                .then_some(inputs)
        };
        let example = |day: usize| Some((inputs(&training, day)?, scaled(&training.target[day])));
        let examples = days
            .filter(|&day| history.observed[day])
            .filter_map(example)
            .unzip();
        let predict = self.learn(
            &Examples {
                inputs: examples.0,
                targets: examples.1,
            },
            key,
        )?;
        Ok(Box::new(
            move |history: &History| -> Result<Profile, Failure> {
                let outputs = predict(
                    inputs(history, history.today).ok_or("the day's inputs are incomplete")?,
                );
                Ok(last_day(
                    &outputs
                        .into_iter()
                        .map(|value| target.invert(value))
                        .collect::<Vec<_>>(),
                ))
            },
        ))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_all_near, reference};

    #[test]
    fn identity_activation_is_scikit_learns_ridge() {
        let series: Vec<f32> = reference("series")
            .iter()
            .map(|&value| value as f32 - 50.0)
            .collect();
        let (inputs, targets) = series
            .windows(4)
            .map(|window| (window[..3].to_vec(), vec![window[3]]))
            .unzip();
        let model = Mlp {
            lags: 3,
            hidden: 1,
            identity: true,
            fed_back: true,
            clip: false,
        };
        let predict = model
            .learn(&Examples { inputs, targets }, Key::new(0))
            .unwrap();
        assert_all_near(
            &[predict(vec![1.0, 2.0, 3.0])[0].into()],
            &reference("ridge"),
            1e-4,
        );
    }
}

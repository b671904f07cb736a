//! `mlp`: one hidden layer from recent hours to the day, or to the next hour and fed back.

use std::ops::Range;

use nalgebra::DMatrix;

use super::lags;
use crate::base::numeric::{Key, deviation, mean, quantile, ridge, sorted};
use crate::forecast::learning::network::Hyperparameters;
use crate::forecast::prices::dense::training::{Examples, Trained};
use crate::forecast::prices::history::{HOURS, History, Profile, last_day};
use crate::forecast::prices::model::{Built, Failure, Fitted, INCOMPLETE_INPUTS, PriceModel};
use crate::forecast::prices::options::Options;

const DIRECT_DAYS: usize = 728;
const FED_BACK_DAYS: usize = 182;
const REGIME: Hyperparameters = Hyperparameters {
    rate: 2e-3,
    decay: 0.2,
    dropout: 0.0,
};
const RIDGE: f64 = 1.0;
const MIN_EXAMPLES: usize = 14;
const FINE_TUNING_STEPS: usize = 80;

#[derive(Clone, Copy)]
struct Mlp {
    lags: usize,
    hidden: usize,
    /// Whether the hidden layer is linear.
    identity: bool,
    /// Whether it forecasts one hour at a time.
    fed_back: bool,
    /// Whether the training prices are clamped to their P10–P90 range.
    clip: bool,
}

pub fn build(options: &mut Options) -> Built {
    Ok(Box::new(Mlp {
        lags: options.count("lags", 48, 1, 336)?,
        hidden: options.count("hidden", 64, 1, 2048)?,
        identity: options.flag("identity"),
        fed_back: options.flag("fed-back"),
        clip: options.flag("clip"),
    }))
}

/// Scales a series to a mean of 0 and a standard deviation of 1.
#[derive(Clone, Copy)]
pub(super) struct Standardiser {
    mean: f64,
    scale: f64,
}

impl Standardiser {
    pub(super) fn of(values: &[f64]) -> Self {
        let known: Vec<f64> = values
            .iter()
            .copied()
            .filter(|value| value.is_finite())
            .collect();
        let scale = deviation(&known);
        Self {
            mean: mean(known),
            scale: if scale > 1e-12 { scale } else { 1.0 },
        }
    }

    pub(super) fn apply(self, value: f64) -> f32 {
        ((value - self.mean) / self.scale) as f32
    }

    fn apply_all(self, values: &[f64]) -> Vec<f32> {
        values.iter().map(|&value| self.apply(value)).collect()
    }

    pub(super) fn invert(self, value: f32) -> f64 {
        f64::from(value) * self.scale + self.mean
    }
}

type Predictor = Box<dyn Fn(Vec<f32>) -> Vec<f32> + Send>;

impl Mlp {
    /// With identity activation the two layers are one linear map, which ridge regression gives
    /// exactly.
    fn learn(&self, examples: &Examples, key: Key) -> Result<Predictor, Failure> {
        if examples.inputs.len() < MIN_EXAMPLES {
            return Err("`mlp` has under 14 complete examples; add earlier data".into());
        }
        if !self.identity {
            let mut trained =
                Trained::new(examples, &[self.hidden], REGIME, key.named("split"), key);
            trained.fine_tune(examples, FINE_TUNING_STEPS);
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

    /// Fits a network with one output, whose forecasts are fed back as lags.
    fn fit_next_hour(
        &self,
        training: &History,
        days: Range<usize>,
        key: Key,
    ) -> Result<Box<dyn Fitted>, Failure> {
        let lag_count = self.lags;
        let target = Standardiser::of(training.hours(days.clone()));
        let (inputs, targets) = lags::examples(training, days, lag_count)
            .into_iter()
            .map(|(lags, next)| (target.apply_all(lags), vec![target.apply(next)]))
            .unzip();
        let predict = self.learn(&Examples { inputs, targets }, key)?;
        Ok(Box::new(move |history: &History| {
            lags::feed_back(history, lag_count, |lags| {
                Ok(target.invert(predict(target.apply_all(lags))[0]))
            })
        }))
    }

    /// Fits a network with 24 outputs, on the lags and the day's drivers.
    fn fit_whole_day(
        &self,
        training: &History,
        days: Range<usize>,
        key: Key,
    ) -> Result<Box<dyn Fitted>, Failure> {
        let lag_count = self.lags;
        let target = Standardiser::of(training.hours(days.clone()));
        let drivers: Vec<Standardiser> = training
            .drivers
            .iter()
            .map(|driver| Standardiser::of(driver[days.clone()].as_flattened()))
            .collect();
        let inputs_of = move |history: &History, day: usize| {
            let known = history.hours(0..(day + 1).checked_sub(history.gap())?);
            let mut inputs = target.apply_all(&known[known.len().checked_sub(lag_count)?..]);
            for (driver, scale) in history.drivers.iter().zip(&drivers) {
                inputs.extend(driver[day - history.driver_gap()].map(|value| scale.apply(value)));
            }
            inputs
                .iter()
                .all(|value| value.is_finite())
                .then_some(inputs)
        };
        let mut examples = Examples::default();
        for day in days.filter(|&day| training.observed[day]) {
            if let Some(inputs) = inputs_of(training, day) {
                examples.inputs.push(inputs);
                examples
                    .targets
                    .push(target.apply_all(&training.target[day]));
            }
        }
        let predict = self.learn(&examples, key)?;
        Ok(Box::new(
            move |history: &History| -> Result<Profile, Failure> {
                let inputs = inputs_of(history, history.today).ok_or(INCOMPLETE_INPUTS)?;
                let outputs = predict(inputs).into_iter();
                let prices: Vec<f64> = outputs.map(|value| target.invert(value)).collect();
                Ok(last_day(&prices))
            },
        ))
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
        let window_days = if self.fed_back {
            FED_BACK_DAYS
        } else {
            DIRECT_DAYS
        };
        let days = history.latest(window_days);
        let mut training = history.clone();
        if self.clip {
            let values = sorted(history.hours(days.clone()).iter().copied());
            let low = quantile(&values, 0.1);
            let high = quantile(&values, 0.9);
            for value in training.target.as_flattened_mut() {
                *value = value.clamp(low, high);
            }
        }
        if self.fed_back {
            self.fit_next_hour(&training, days, key)
        } else {
            self.fit_whole_day(&training, days, key)
        }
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

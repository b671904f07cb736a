//! `dnn`: the best four of a tree-structured Parzen search over networks with two hidden layers.
//!
//! The network follows Lago, Marcjasz, De Schutter and Weron (2021), and the search Bergstra et al.
//! (2011).

use rayon::prelude::*;
use tpe::TpeOptimizer;

use super::training::{Examples, Trained};
use crate::base::numeric::{Key, mean};
use crate::forecast::learning::network::Hyperparameters;
use crate::forecast::prices::history::{HOURS, History, Profile};
use crate::forecast::prices::inputs::{AsinhTransform, DRIVER_LAGS, TARGET_LAGS, examples, inputs};
use crate::forecast::prices::model::{Built, Failure, Fitted, INCOMPLETE_INPUTS, PriceModel};
use crate::forecast::prices::options::Options;

const WINDOW_DAYS: usize = 1456;
const MEMBERS: usize = 4;
/// The search asks for two trials at a time.
const TRIAL_PAIRS: usize = 4;
/// The ranges searched, on a log scale: both layers' sizes, the rate, weight decay and dropout.
const SEARCH_SPACE: [(f64, f64); 5] = [
    (64.0, 192.0),
    (48.0, 128.0),
    (1e-3, 3e-3),
    (0.05, 0.8),
    (0.08, 0.35),
];
/// Steps of fine-tuning on all examples after the search.
const FIRST_STEPS: usize = 120;
/// Steps of fine-tuning for each new day.
const DAILY_STEPS: usize = 12;
const MIN_EXAMPLES: usize = 28;

struct Dnn;

pub fn dnn(_: &mut Options) -> Built {
    Ok(Box::new(Dnn))
}

impl PriceModel for Dnn {
    fn required_days(&self) -> usize {
        56
    }

    fn uses_drivers(&self) -> bool {
        true
    }

    fn restart_days(&self) -> usize {
        91
    }

    fn fit(&self, history: &History, key: Key) -> Result<Box<dyn Fitted>, Failure> {
        let days = examples(history, WINDOW_DAYS);
        if days.len() < MIN_EXAMPLES {
            return Err("`dnn` has under 28 days with the target, its lags and every driver; add earlier data".into());
        }
        let fit_transform = |series: &Vec<Profile>| {
            AsinhTransform::fit(
                days.iter()
                    .flat_map(|(day, _)| series[(*day).min(series.len() - 1)]),
            )
        };
        let target = fit_transform(&history.target);
        let drivers = history.drivers.iter().map(fit_transform).collect();
        let mut fitted = Networks {
            target,
            drivers,
            examples: Examples::default(),
            next_day: 0,
            members: Vec::new(),
        };
        fitted.add_new_days(history);
        fitted.members = search(&fitted.examples, key)
            .map_err(|error| format!("the search for `dnn` failed: {error}"))?;
        fitted.train(FIRST_STEPS);
        Ok(Box::new(fitted))
    }
}

/// Searches for hyperparameters, and gives the networks with the least held-out error.
fn search(examples: &Examples, key: Key) -> Result<Vec<Trained>, Box<dyn std::error::Error>> {
    let mut rng = key.named("search").rng();
    let axis = |(low, high): &(f64, f64)| {
        Ok(TpeOptimizer::new(
            tpe::parzen_estimator(),
            tpe::range(low.ln(), high.ln())?,
        ))
    };
    let mut axes = SEARCH_SPACE
        .iter()
        .map(axis)
        .collect::<Result<Vec<_>, tpe::range::RangeError>>()?;
    let mut trials: Vec<Trained> = Vec::new();
    for pair in 0..TRIAL_PAIRS {
        let mut ask = || {
            axes.iter_mut()
                .map(|axis| axis.ask(&mut rng))
                .collect::<Result<Vec<f64>, _>>()
        };
        let points = [ask()?, ask()?];
        let train = |(index, point): (usize, &Vec<f64>)| {
            let value = |axis: usize| point[axis].exp();
            let hidden = [0, 1].map(|axis| (value(axis) as usize).next_multiple_of(16));
            let regime = Hyperparameters {
                rate: value(2) as f32,
                decay: value(3) as f32,
                dropout: value(4) as f32,
            };
            Trained::new(
                examples,
                &hidden,
                regime,
                key.named("split"),
                key.with((2 * pair + index) as u64),
            )
        };
        let networks: Vec<Trained> = points.par_iter().enumerate().map(train).collect();
        for (point, trained) in points.iter().zip(networks) {
            for (axis, &value) in axes.iter_mut().zip(point) {
                axis.tell(value, trained.held_out_error.into())?;
            }
            trials.push(trained);
        }
    }
    trials.sort_by(|a, b| a.held_out_error.total_cmp(&b.held_out_error));
    trials.truncate(MEMBERS);
    Ok(trials)
}

/// The fitted state: the transforms, the examples so far, and the networks that are averaged.
struct Networks {
    target: AsinhTransform,
    drivers: Vec<AsinhTransform>,
    examples: Examples,
    next_day: usize,
    members: Vec<Trained>,
}

impl Networks {
    /// Gives the network's inputs, and the latest day's mean transformed price. Prices enter and
    /// leave the network relative to that level, so that it copes with levels never seen in
    /// training.
    fn encode(&self, mut inputs: Vec<f64>) -> (Vec<f32>, f64) {
        let (prices, rest) = inputs.split_at_mut(TARGET_LAGS * HOURS);
        for price in prices.iter_mut() {
            *price = self.target.apply(*price);
        }
        let level = mean(prices[..HOURS].iter().copied());
        for price in prices {
            *price -= level;
        }
        for (values, transform) in rest
            .chunks_exact_mut(DRIVER_LAGS * HOURS)
            .zip(&self.drivers)
        {
            for value in values {
                *value = transform.apply(*value);
            }
        }
        let encoded = inputs.into_iter().chain([level]).map(|value| value as f32);
        (encoded.collect(), level)
    }

    /// Adds an example for each day since the last call, and gives their number.
    fn add_new_days(&mut self, history: &History) -> usize {
        let new_days = examples(
            history,
            (history.target.len() - self.next_day).min(WINDOW_DAYS),
        );
        self.next_day = history.target.len();
        let count = new_days.len();
        for (day, inputs) in new_days {
            let (inputs, level) = self.encode(inputs);
            self.examples.inputs.push(inputs);
            let targets =
                history.target[day].map(|price| (self.target.apply(price) - level) as f32);
            self.examples.targets.push(targets.to_vec());
        }
        count
    }

    fn train(&mut self, steps: usize) {
        self.members
            .par_iter_mut()
            .for_each(|member| member.fine_tune(&self.examples, steps));
    }
}

impl Fitted for Networks {
    fn refit(&mut self, history: &History) {
        let days = self.add_new_days(history);
        self.train((DAILY_STEPS * days).min(FIRST_STEPS));
    }

    fn predict(&self, history: &History) -> Result<Profile, Failure> {
        let inputs = inputs(history, history.today).ok_or(INCOMPLETE_INPUTS)?;
        let (inputs, level) = self.encode(inputs);
        let member_outputs: Vec<Vec<f32>> = self
            .members
            .iter()
            .map(|member| member.predict(inputs.clone()))
            .collect();
        Ok(std::array::from_fn(|hour| {
            mean(
                member_outputs
                    .iter()
                    .map(|outputs| self.target.invert(f64::from(outputs[hour]) + level)),
            )
        }))
    }
}

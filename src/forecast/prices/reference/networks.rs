//! `lstm`, `gru` and `cnn` on candle: from the last known week, hour by hour, to the day.

use candle_core::{DType, Device, Module, Tensor, Var};
use candle_nn::rnn::RNN;
use candle_nn::{AdamW, Linear, Optimizer, ParamsAdamW, VarBuilder, VarMap};
use rand::seq::SliceRandom;
use rand::{Rng, RngExt};

use crate::base::numeric::{Key, mean};
use crate::forecast::prices::history::{HOURS, History, MONDAY, Profile, SATURDAY, SUNDAY};
use crate::forecast::prices::inputs::AsinhTransform;
use crate::forecast::prices::model::{Built, Failure, Fitted, INCOMPLETE_INPUTS, PriceModel};
use crate::forecast::prices::options::Options;

const WEEK: usize = 7 * HOURS;
const WINDOW_DAYS: usize = 728;
const BATCH: usize = 32;
const MAX_EPOCHS: usize = 30;
const PATIENCE: usize = 5;
const CPU: &Device = &Device::Cpu;

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Lstm,
    Gru,
    Cnn,
}

/// The kind and the sizes of a network, as its options give them.
#[derive(Clone, Copy)]
struct Architecture {
    kind: Kind,
    sizes: [usize; 2],
    /// Hourly rows that are joined into one step of the sequence.
    hours: usize,
    dropout: f32,
}

fn build(kind: Kind, sizes: [usize; 2], hours: usize, options: &mut Options) -> Built {
    Ok(Box::new(Architecture {
        kind,
        sizes: [
            options.count("first", sizes[0], 1, 1024)?,
            options.count("second", sizes[1], 1, 1024)?,
        ],
        hours: options.value(
            "hours",
            hours,
            |&hours| HOURS.is_multiple_of(hours),
            "a divisor of 24",
        )?,
        dropout: options.value(
            "dropout",
            0.1,
            |share| (0.0..0.9).contains(share),
            "from 0 to under 0.9",
        )?,
    }))
}

pub fn lstm(options: &mut Options) -> Built {
    build(Kind::Lstm, [150, 100], HOURS, options)
}

pub fn gru(options: &mut Options) -> Built {
    build(Kind::Gru, [100, 50], HOURS, options)
}

pub fn cnn(options: &mut Options) -> Built {
    build(Kind::Cnn, [64, 30], 1, options)
}

/// The inputs and the 24 targets of one day.
type Example = (Vec<f32>, Vec<f32>);
/// The layers from the input sequence to the features that the output layer reads.
type Body = Box<dyn Fn(&Tensor) -> candle_core::Result<Tensor> + Send>;

struct Network {
    body: Body,
    head: Linear,
    variables: Vec<Var>,
    steps: usize,
}

/// Two recurrent layers. The features are the last output of the second.
fn stack<R: RNN + Send + 'static>(first: R, second: R, output: fn(&R::State) -> &Tensor) -> Body {
    Box::new(move |inputs| {
        let batch = inputs.dim(0)?;
        let mut lower = first.zero_state(batch)?;
        let mut upper = second.zero_state(batch)?;
        for step in 0..inputs.dim(1)? {
            lower = first.step(&inputs.get_on_dim(1, step)?.contiguous()?, &lower)?;
            upper = second.step(output(&lower), &upper)?;
        }
        Ok(output(&upper).clone())
    })
}

/// A convolution of width 3, max pooling over pairs of steps, and a dense layer.
fn convolution(filters: Linear, dense: Linear, steps: usize) -> Body {
    let pooled = (steps - 2) / 2;
    // The filters run as a dense layer on three neighbouring steps, which trains faster. `parity`
    // picks the first or the second step of each pair.
    let filtered = move |inputs: &Tensor, parity: usize| -> candle_core::Result<Tensor> {
        let start = steps - 2 - 2 * pooled + parity;
        let mut taps = Vec::new();
        for tap in 0..3 {
            let indices = (0..pooled).map(|pair| (start + tap + 2 * pair) as u32);
            taps.push(inputs.index_select(&Tensor::from_iter(indices, CPU)?, 1)?);
        }
        filters.forward(&Tensor::cat(&taps, 2)?)
    };
    Box::new(move |inputs: &Tensor| {
        let maxima = filtered(inputs, 0)?.maximum(&filtered(inputs, 1)?)?;
        dense.forward(&maxima.relu()?.flatten_from(1)?)?.tanh()
    })
}

/// Draws the initial weights from `rng`, since candle's generator cannot be seeded on a CPU. Gives
/// the variables in the order of their names.
fn initialise(map: &VarMap, rng: &mut impl Rng) -> candle_core::Result<Vec<Var>> {
    let mut named: Vec<(String, Var)> = map
        .data()
        .lock()
        .map(|data| data.clone().into_iter().collect())
        .unwrap_or_default();
    named.sort_by(|a, b| a.0.cmp(&b.0));
    for (_, variable) in &named {
        // Biases have one dimension, and start at zero.
        let limit = variable
            .dims()
            .get(1)
            .map_or(0.0, |&inputs| (1.0 / inputs as f32).sqrt());
        let values = (0..variable.elem_count()).map(|_| limit * rng.random_range(-1.0..1.0_f32));
        variable.set(&Tensor::from_iter(values, CPU)?.reshape(variable.shape())?)?;
    }
    Ok(named.into_iter().map(|(_, variable)| variable).collect())
}

impl Architecture {
    fn network(&self, row_width: usize, rng: &mut impl Rng) -> candle_core::Result<Network> {
        let map = VarMap::new();
        let layer = |name: &str| VarBuilder::from_varmap(&map, DType::F32, CPU).pp(name);
        let [first, second] = self.sizes;
        let width = row_width * self.hours;
        let steps = WEEK / self.hours;
        let body = match self.kind {
            Kind::Lstm => stack(
                candle_nn::lstm(width, first, Default::default(), layer("a"))?,
                candle_nn::lstm(first, second, Default::default(), layer("b"))?,
                |state| state.h(),
            ),
            Kind::Gru => stack(
                candle_nn::gru(width, first, Default::default(), layer("a"))?,
                candle_nn::gru(first, second, Default::default(), layer("b"))?,
                |state| state.h(),
            ),
            Kind::Cnn => {
                let pooled = (steps - 2) / 2;
                let filters = candle_nn::linear(3 * width, first, layer("a"))?;
                let dense = candle_nn::linear(pooled * first, second, layer("b"))?;
                convolution(filters, dense, steps)
            }
        };
        let head = candle_nn::linear(second, HOURS, layer("c"))?;
        let variables = initialise(&map, rng)?;
        Ok(Network {
            body,
            head,
            variables,
            steps,
        })
    }

    /// Trains with early stopping on an eighth of the examples.
    fn train(&self, examples: &[Example], key: Key) -> candle_core::Result<Network> {
        let mut rng = key.rng();
        let network = self.network(examples[0].0.len() / WEEK, &mut rng)?;
        let mut optimiser = AdamW::new(
            network.variables.clone(),
            ParamsAdamW {
                lr: 2e-3,
                weight_decay: 0.1,
                ..Default::default()
            },
        )?;
        let mut shuffled: Vec<&Example> = examples.iter().collect();
        shuffled.shuffle(&mut rng);
        let (held_out, training) = shuffled.split_at_mut(examples.len().div_ceil(8));

        let mut best_error = f32::MAX;
        let mut best = Vec::new();
        let mut epochs_without_gain = 0;
        for _ in 0..MAX_EPOCHS {
            training.shuffle(&mut rng);
            for batch in training.chunks(BATCH) {
                let mask = (0..batch.len() * self.sizes[1])
                    .map(|_| f32::from(rng.random::<f32>() >= self.dropout) / (1.0 - self.dropout));
                optimiser.backward_step(&network.loss(
                    batch,
                    Some(Tensor::from_iter(mask, CPU)?.reshape((batch.len(), ()))?),
                )?)?;
            }
            let error: f32 = network.loss(held_out, None)?.to_scalar()?;
            epochs_without_gain += 1;
            if error < best_error {
                best_error = error;
                epochs_without_gain = 0;
                best = network
                    .variables
                    .iter()
                    .map(|variable| variable.as_detached_tensor().copy())
                    .collect::<candle_core::Result<_>>()?;
            } else if epochs_without_gain == PATIENCE {
                break;
            }
        }
        network
            .variables
            .iter()
            .zip(&best)
            .try_for_each(|(variable, values)| variable.set(values))?;
        Ok(network)
    }
}

impl Network {
    /// The mean absolute error on a batch.
    fn loss(
        &self,
        batch: &[&Example],
        dropout_mask: Option<Tensor>,
    ) -> candle_core::Result<Tensor> {
        let inputs = batch.iter().flat_map(|example| example.0.iter().copied());
        let targets = batch.iter().flat_map(|example| example.1.iter().copied());
        let targets = Tensor::from_iter(targets, CPU)?.reshape((batch.len(), HOURS))?;
        let outputs = self.forward(inputs.collect(), batch.len(), dropout_mask)?;
        (outputs - targets)?.abs()?.mean_all()
    }

    fn forward(
        &self,
        inputs: Vec<f32>,
        batch: usize,
        dropout_mask: Option<Tensor>,
    ) -> candle_core::Result<Tensor> {
        let features = (self.body)(&Tensor::from_vec(inputs, (batch, self.steps, ()), CPU)?)?;
        self.head
            .forward(&dropout_mask.map_or(Ok(features.clone()), |mask| &features * mask)?)
    }
}

/// A week of rows, and the level that prices are relative to. A row holds the price with its daily
/// and weekly lags. Its calendar and drivers are shifted ahead, so that the last day's are those of
/// `day`.
fn sequence(
    history: &History,
    day: usize,
    target: AsinhTransform,
    drivers: &[AsinhTransform],
) -> Option<(Vec<f32>, f64)> {
    let last = day.checked_sub(history.gap()).filter(|&last| last >= 13)?;
    let level = mean(history.target[last].map(|price| target.apply(price)));
    let mut rows = Vec::new();
    for (age, hour) in (0..7)
        .rev()
        .flat_map(|age| (0..HOURS).map(move |hour| (age, hour)))
    {
        rows.extend(
            [0, 1, 7].map(|lag| target.apply(history.target[last - age - lag][hour]) - level),
        );
        let weekday = history.weekday(day - age);
        rows.extend(
            [
                weekday == MONDAY,
                weekday == SATURDAY,
                weekday == SUNDAY || history.is_holiday(day - age),
            ]
            .map(f64::from),
        );
        rows.extend(
            history
                .drivers
                .iter()
                .zip(drivers)
                .map(|(driver, transform)| {
                    transform.apply(driver[day - age - history.driver_gap()][hour])
                }),
        );
    }
    rows.iter()
        .all(|value| value.is_finite())
        .then(|| (rows.into_iter().map(|value| value as f32).collect(), level))
}

impl PriceModel for Architecture {
    fn required_days(&self) -> usize {
        56
    }

    fn uses_drivers(&self) -> bool {
        true
    }

    fn refit_days(&self) -> usize {
        182
    }

    fn fit(&self, history: &History, key: Key) -> Result<Box<dyn Fitted>, Failure> {
        let days = history.latest(WINDOW_DAYS);
        let fit_transform = |series: &Vec<Profile>| {
            AsinhTransform::fit(
                series[days.clone()]
                    .iter()
                    .flatten()
                    .copied()
                    .filter(|value| value.is_finite()),
            )
        };
        let target = fit_transform(&history.target);
        let drivers: Vec<AsinhTransform> = history.drivers.iter().map(fit_transform).collect();
        let example = |day: usize| {
            let (inputs, level) = sequence(history, day, target, &drivers)?;
            Some((
                inputs,
                history.target[day]
                    .iter()
                    .map(|&price| (target.apply(price) - level) as f32)
                    .collect(),
            ))
        };
        let examples: Vec<_> = days
            .clone()
            .filter(|&day| history.observed[day])
            .filter_map(example)
            .collect();
        if examples.len() < 28 {
            return Err(
                "the network has under 28 days with two weeks of lags and every driver; add earlier data".into()
            );
        }
        let network = self
            .train(&examples, key)
            .map_err(|error| error.to_string())?;
        Ok(Box::new(
            move |history: &History| -> Result<Profile, Failure> {
                let (inputs, level) =
                    sequence(history, history.today, target, &drivers).ok_or(INCOMPLETE_INPUTS)?;
                let outputs: Vec<f32> = network
                    .forward(inputs, 1, None)
                    .and_then(|outputs| outputs.flatten_all()?.to_vec1())
                    .map_err(|error| error.to_string())?;
                Ok(std::array::from_fn(|hour| {
                    target.invert(f64::from(outputs[hour]) + level)
                }))
            },
        ))
    }
}

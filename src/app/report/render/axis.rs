//! A chart's numeric axis, with round ends and round ticks.

use serde::Serialize;

use crate::base::text::grouped;

/// The values span at most this many steps between ticks.
const MAX_STEPS: f64 = 5.0;
/// Values may pass an end by this share of a step, so that one a hair below zero adds no step.
const OVERSHOOT: f64 = 0.02;

#[derive(Debug, Serialize)]
pub struct Tick {
    /// Its position, in % of the axis.
    #[serde(rename = "place")]
    pub percent: f64,
    pub label: String,
}

pub struct Axis {
    pub low: f64,
    pub high: f64,
    /// The distance between ticks: 1, 2 or 5 times a power of ten.
    step: f64,
}

impl Axis {
    /// An axis that reaches all the finite values.
    pub fn over(values: impl Iterator<Item = f64>) -> Self {
        let (low, high) = range(values);
        let power_of_ten = 10_f64.powf(((high - low) / MAX_STEPS).log10().floor());
        let factor = [1.0, 2.0, 5.0]
            .into_iter()
            .find(|factor| (high - low) / (factor * power_of_ten) <= MAX_STEPS)
            .unwrap_or(10.0);
        let step = factor * power_of_ten;
        Self {
            low: (low / step + OVERSHOOT).floor() * step,
            high: (high / step - OVERSHOOT).ceil() * step,
            step,
        }
    }

    /// Where a value lies, from 0 at the low end to 1 at the high end.
    pub fn share(&self, value: f64) -> f64 {
        (value - self.low) / (self.high - self.low)
    }

    /// The largest absolute value on the axis.
    pub fn magnitude(&self) -> f64 {
        self.high.abs().max(self.low.abs())
    }

    pub fn ticks(&self) -> Vec<Tick> {
        let (unit, suffix) = match self.magnitude() {
            1e6.. => (1e6, "M"),
            1e4.. => (1e3, "k"),
            _ => (1.0, ""),
        };
        let decimals = (-(self.step / unit).log10() - 1e-9).ceil().max(0.0) as usize;
        let steps = ((self.high - self.low) / self.step).round() as usize;

        let mut ticks = Vec::new();
        for index in 0..=steps {
            let value = self.low + index as f64 * self.step;
            let is_zero = value.abs() < self.step / 2.0;
            let label = if is_zero {
                "0".into()
            } else {
                grouped(value / unit, decimals) + suffix
            };
            ticks.push(Tick {
                percent: percent(self.share(value)),
                label,
            });
        }
        ticks
    }
}

/// The lowest and the highest finite value. A range without width is widened, so that it can be
/// drawn.
fn range(values: impl Iterator<Item = f64>) -> (f64, f64) {
    let mut low = f64::MAX;
    let mut high = f64::MIN;
    for value in values.filter(|value| value.is_finite()) {
        low = low.min(value);
        high = high.max(value);
    }
    if low > high {
        (0.0, 1.0)
    } else if high - low <= 1e-9 * high.abs().max(1e-3) {
        (low.min(0.0), high.max(0.0) + 1.0)
    } else {
        (low, high)
    }
}

/// A share as a percentage with two decimals.
pub fn percent(share: f64) -> f64 {
    (share * 1e4).round() / 100.0
}

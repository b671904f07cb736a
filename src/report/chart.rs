//! Charts as SVG shapes in a box that stretches, with HTML labels around it. A chart crate would
//! draw the labels into the picture, where they become unreadable on a phone.

use std::fmt::Write;

use serde::Serialize;

use super::table::decimals_for;
use crate::scoring::{LEVELS, Outlook};
use crate::text::grouped;

/// Okabe and Ito's colours, which colour-blind readers can tell apart.
const COLOURS: [&str; 7] = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#7a6a00"];
pub const INK: &str = "#1c2430";
pub const GREY: &str = "#7b8594";
const SIDE: f64 = 1000.0;

pub fn colour(index: usize) -> &'static str {
    COLOURS[index % COLOURS.len()]
}

#[derive(Debug, Clone)]
pub enum Shape {
    Line,
    Dashed,
    /// Faint, and without values on hover.
    Trace,
    Dots,
    Bars,
    /// Down to these values.
    Band(Vec<f64>),
}

#[derive(Debug, Default)]
pub struct Chart {
    title: String,
    unit: String,
    x_title: String,
    /// One for each point.
    labels: Vec<String>,
    /// Where points are not evenly spaced.
    positions: Option<Vec<f64>>,
    layers: Vec<(String, &'static str, Shape, Vec<f64>)>,
}

#[derive(Debug, Serialize)]
pub struct Drawing {
    title: String,
    unit: String,
    x_title: String,
    x_ticks: Vec<(f64, String)>,
    y_ticks: Vec<(f64, String)>,
    /// Each with its name, class, colour and path.
    layers: Vec<(String, &'static str, &'static str, String)>,
    /// JSON: each point's place and label, and each layer's values.
    hover: String,
}

impl Chart {
    pub fn new(unit: impl Into<String>, x_title: impl Into<String>, labels: impl IntoIterator<Item = String>) -> Self {
        Self { unit: unit.into(), x_title: x_title.into(), labels: labels.into_iter().collect(), ..Self::default() }
    }

    pub fn titled(self, title: String) -> Self {
        Self { title, ..self }
    }

    pub fn at(self, positions: Vec<f64>) -> Self {
        Self { positions: Some(positions), ..self }
    }

    /// NaN leaves a gap.
    pub fn layer(
        mut self,
        name: &str,
        colour: &'static str,
        shape: Shape,
        values: impl IntoIterator<Item = f64>,
    ) -> Self {
        self.layers.push((name.into(), colour, shape, values.into_iter().collect()));
        self
    }

    /// Two central bands of quantiles at the usual levels.
    pub fn fan(self, outlooks: &[&Outlook]) -> Self {
        let at = |level: f64| {
            let column = LEVELS.partition_point(|&own| own < level);
            outlooks.iter().map(move |outlook| outlook.quantiles.get(column).copied().unwrap_or(f64::NAN))
        };
        self.layer("P10 to P90", "#cfe3f2", Shape::Band(at(0.1).collect()), at(0.9)).layer(
            "P25 to P75",
            "#9cc6e4",
            Shape::Band(at(0.25).collect()),
            at(0.75),
        )
    }

    pub fn draw(&self) -> Drawing {
        let count = self.labels.len();
        let lows = |shape: &Shape| match shape {
            Shape::Band(lows) => lows.clone(),
            Shape::Bars => vec![0.0],
            _ => Vec::new(),
        };
        let y_axis =
            Axis::over(self.layers.iter().flat_map(|(_, _, shape, values)| values.iter().copied().chain(lows(shape))));
        let (xs, x_ticks): (Vec<f64>, _) = if let Some(positions) = &self.positions {
            let axis = Axis::over(positions.iter().copied());
            (positions.iter().map(|&position| axis.share(position)).collect(), axis.ticks())
        } else {
            let place = |index: usize| (index as f64 + 0.5) / count as f64;
            let most = if self.labels.iter().any(|label| label.len() > 7) { 3 } else { 4 };
            let every = count.div_ceil(most).max(1);
            (
                (0..count).map(place).collect(),
                (0..count).step_by(every).map(|index| (percent(place(index)), self.labels[index].clone())).collect(),
            )
        };
        let point =
            |index: usize, value: f64| format!("{:.0},{:.0}", xs[index] * SIDE, (1.0 - y_axis.share(value)) * SIDE);
        let layer = |(name, colour, shape, values): &(String, &'static str, Shape, Vec<f64>)| {
            let known: Vec<usize> = (0..count.min(values.len())).filter(|&index| values[index].is_finite()).collect();
            let mut path = String::new();
            for run in known.chunk_by(|a, b| a + 1 == *b && !matches!(shape, Shape::Dots | Shape::Bars)) {
                let mut points: Vec<String> = run.iter().map(|&index| point(index, values[index])).collect();
                if let Shape::Band(lows) = shape {
                    points.extend(run.iter().rev().map(|&index| point(index, lows[index])));
                }
                let half = 0.42 * SIDE / count as f64;
                let _ = match shape {
                    Shape::Bars => write!(
                        path,
                        "M{}m-{half:.1},0h{:.1}V{:.0}h-{:.1}z",
                        points[0],
                        2.0 * half,
                        (1.0 - y_axis.share(0.0)) * SIDE,
                        2.0 * half
                    ),
                    _ => write!(path, "M{}h0", points.join(" ")),
                };
            }
            let class = match shape {
                Shape::Line => "line",
                Shape::Dashed => "dashed",
                Shape::Trace => "trace",
                Shape::Dots => "dots",
                Shape::Bars | Shape::Band(_) => "area",
            };
            (name.clone(), class, *colour, path)
        };
        let decimals = decimals_for(y_axis.high.abs().max(y_axis.low.abs()));
        let shown = |(name, _, shape, values): &(String, &str, Shape, Vec<f64>)| {
            let text = |(index, value): (usize, &f64)| match shape {
                _ if !value.is_finite() => String::new(),
                Shape::Band(lows) => format!("{} to {}", grouped(lows[index], decimals), grouped(*value, decimals)),
                _ => grouped(*value, decimals),
            };
            (!matches!(shape, Shape::Trace))
                .then(|| (name.clone(), values.iter().enumerate().map(text).collect::<Vec<_>>()))
        };
        let hover = (
            xs.iter().map(|&x| percent(x)).collect::<Vec<_>>(),
            &self.labels,
            self.layers.iter().filter_map(shown).collect::<Vec<_>>(),
        );
        Drawing {
            title: self.title.clone(),
            unit: self.unit.clone(),
            x_title: self.x_title.clone(),
            y_ticks: y_axis.ticks(),
            layers: self.layers.iter().map(layer).collect(),
            hover: serde_json::json!(hover).to_string(),
            x_ticks,
        }
    }
}

fn percent(share: f64) -> f64 {
    (share * 1e4).round() / 100.0
}

/// A range with round ends.
struct Axis {
    low: f64,
    high: f64,
    step: f64,
}

impl Axis {
    fn over(values: impl Iterator<Item = f64>) -> Self {
        let (low, high) = values
            .filter(|value| value.is_finite())
            .fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)));
        let (low, high) = if low > high {
            (0.0, 1.0)
        } else if high - low <= 1e-9 * high.abs().max(1e-3) {
            (low.min(0.0), high.max(0.0) + 1.0)
        } else {
            (low, high)
        };
        let magnitude = 10_f64.powf(((high - low) / 5.0).log10().floor());
        let step =
            [1.0, 2.0, 5.0].into_iter().find(|factor| (high - low) / (factor * magnitude) <= 5.0).unwrap_or(10.0)
                * magnitude;
        // A value a hair below zero should not cost a whole step.
        Self { low: (low / step + 0.02).floor() * step, high: (high / step - 0.02).ceil() * step, step }
    }

    fn share(&self, value: f64) -> f64 {
        (value - self.low) / (self.high - self.low)
    }

    fn ticks(&self) -> Vec<(f64, String)> {
        let (unit, suffix) = [(1e6, "M"), (1e3, "k")]
            .into_iter()
            .find(|(unit, _)| self.high.abs().max(self.low.abs()) >= unit * if *unit > 1e3 { 1.0 } else { 10.0 })
            .unwrap_or((1.0, ""));
        let decimals = (-(self.step / unit).log10() - 1e-9).ceil().max(0.0) as usize;
        let tick = |value: f64| {
            (
                percent(self.share(value)),
                if value.abs() < self.step / 2.0 { "0".into() } else { grouped(value / unit, decimals) + suffix },
            )
        };
        (0..=((self.high - self.low) / self.step).round() as usize)
            .map(|index| tick(self.low + index as f64 * self.step))
            .collect()
    }
}

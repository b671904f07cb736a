//! Charts as SVG shapes in a box that stretches, with HTML labels around it. A chart crate would
//! draw the labels into the picture, where they become unreadable on a phone.

use serde::Serialize;

use super::chart::{Chart, Layer, Shape};
use crate::base::text::{decimals_for, grouped};

const SIDE: f64 = 1000.0;

#[derive(Debug)]
pub struct Drawing {
    pub title: String,
    pub unit: String,
    pub x_title: String,
    pub x_ticks: Vec<Tick>,
    pub y_ticks: Vec<Tick>,
    pub layers: Vec<DrawnLayer>,
    /// JSON: each point's place and label, and each layer's values.
    pub hover: String,
}

#[derive(Debug, Serialize)]
pub struct Tick {
    /// In % of the axis.
    pub place: f64,
    pub label: String,
}

#[derive(Debug)]
pub struct DrawnLayer {
    pub name: String,
    pub class: &'static str,
    pub colour: &'static str,
    pub path: String,
}

/// A chart's values alone, for the page's script to draw.
#[derive(Debug, Serialize)]
pub struct Frame {
    low: f64,
    high: f64,
    /// Values are whole multiples of this, and have about three digits.
    unit: f64,
    ticks: Vec<Tick>,
    /// Each layer's values, and for a band its lower edge.
    layers: Vec<Vec<Vec<Option<i32>>>>,
}

impl Frame {
    pub fn of(chart: &Chart) -> Self {
        let axis = Axis::over(chart.layers.iter().flat_map(extent));
        let unit = 10_f64.powf((axis.high - axis.low).log10().round() - 3.0);
        let in_units = |values: &Vec<f64>| {
            values
                .iter()
                .map(|value| value.is_finite().then(|| (value / unit).round() as i32))
                .collect()
        };
        let layers = chart.layers.iter().map(|layer| match &layer.shape {
            Shape::Band(lows) => vec![in_units(&layer.values), in_units(lows)],
            _ => vec![in_units(&layer.values)],
        });
        Self {
            low: axis.low,
            high: axis.high,
            unit,
            ticks: axis.ticks(),
            layers: layers.collect(),
        }
    }
}

impl Drawing {
    pub fn of(chart: &Chart) -> Self {
        let (xs, x_ticks) = match &chart.positions {
            Some(positions) => {
                let axis = Axis::over(positions.iter().copied());
                (
                    positions
                        .iter()
                        .map(|&position| axis.share(position))
                        .collect(),
                    axis.ticks(),
                )
            }
            None => evenly_spaced(&chart.labels),
        };
        let canvas = Canvas {
            xs,
            y_axis: Axis::over(chart.layers.iter().flat_map(extent)),
        };

        let decimals = decimals_for(canvas.y_axis.high.abs().max(canvas.y_axis.low.abs()));
        let hovered = chart
            .layers
            .iter()
            .filter(|layer| !matches!(layer.shape, Shape::Trace | Shape::Marks));
        let values: Vec<_> = hovered
            .map(|layer| (&layer.name, hover_texts(layer, decimals)))
            .collect();
        let places: Vec<f64> = canvas.xs.iter().map(|&x| percent(x)).collect();
        Self {
            title: chart.title.clone(),
            unit: chart.unit.clone(),
            x_title: chart.x_title.clone(),
            x_ticks,
            y_ticks: canvas.y_axis.ticks(),
            layers: chart
                .layers
                .iter()
                .map(|layer| canvas.draw(layer))
                .collect(),
            hover: serde_json::json!((places, &chart.labels, values)).to_string(),
        }
    }
}

/// Each point's share of the width, and a few ticks.
fn evenly_spaced(labels: &[String]) -> (Vec<f64>, Vec<Tick>) {
    let xs: Vec<f64> = (0..labels.len())
        .map(|index| (index as f64 + 0.5) / labels.len() as f64)
        .collect();
    let most = if labels.iter().any(|label| label.len() > 7) {
        3
    } else {
        4
    };
    let ticked = xs
        .iter()
        .zip(labels)
        .step_by(labels.len().div_ceil(most).max(1));
    let ticks = ticked
        .map(|(&x, label)| Tick {
            place: percent(x),
            label: label.clone(),
        })
        .collect();
    (xs, ticks)
}

/// The values that the axis must reach.
fn extent(layer: &Layer) -> impl Iterator<Item = f64> {
    let lows = match &layer.shape {
        Shape::Band(lows) => &lows[..],
        Shape::Bars | Shape::Marks => &[0.0],
        _ => &[],
    };
    layer.values.iter().chain(lows).copied()
}

fn hover_texts(layer: &Layer, decimals: usize) -> Vec<String> {
    (layer.values.iter().enumerate())
        .map(|(index, &value)| match &layer.shape {
            _ if !value.is_finite() => String::new(),
            Shape::Band(lows) => format!(
                "{} to {}",
                grouped(lows[index], decimals),
                grouped(value, decimals)
            ),
            _ => grouped(value, decimals),
        })
        .collect()
}

struct Canvas {
    xs: Vec<f64>,
    y_axis: Axis,
}

impl Canvas {
    fn draw(&self, layer: &Layer) -> DrawnLayer {
        let count = self.xs.len().min(layer.values.len());
        let known: Vec<usize> = (0..count)
            .filter(|&index| layer.values[index].is_finite())
            .collect();
        let is_joined = !matches!(layer.shape, Shape::Dots | Shape::Bars | Shape::Marks);
        let path = known
            .chunk_by(|a, b| is_joined && a + 1 == *b)
            .map(|run| self.path(layer, run))
            .collect();
        let class = match layer.shape {
            Shape::Line => "line",
            Shape::Dashed => "dashed",
            Shape::Trace => "trace",
            Shape::Dots => "dots",
            Shape::Bars | Shape::Marks | Shape::Band(_) => "area",
        };
        DrawnLayer {
            name: layer.name.clone(),
            class,
            colour: layer.colour,
            path,
        }
    }

    fn path(&self, layer: &Layer, run: &[usize]) -> String {
        let mut points: Vec<String> = run
            .iter()
            .map(|&index| self.point(index, layer.values[index]))
            .collect();
        match &layer.shape {
            Shape::Band(lows) => points.extend(
                run.iter()
                    .rev()
                    .map(|&index| self.point(index, lows[index])),
            ),
            Shape::Bars | Shape::Marks => {
                let half = if matches!(layer.shape, Shape::Marks) {
                    0.55
                } else {
                    0.42
                } * SIDE
                    / self.xs.len() as f64;
                let (width, base) = (2.0 * half, self.y(0.0));
                return format!(
                    "M{}m-{half:.1},0h{width:.1}V{base:.0}h-{width:.1}z",
                    points[0]
                );
            }
            _ => {}
        }
        format!("M{}h0", points.join(" "))
    }

    fn point(&self, index: usize, value: f64) -> String {
        format!("{:.0},{:.0}", self.xs[index] * SIDE, self.y(value))
    }

    fn y(&self, value: f64) -> f64 {
        (1.0 - self.y_axis.share(value)) * SIDE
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
            .fold((f64::MAX, f64::MIN), |(low, high), value| {
                (low.min(value), high.max(value))
            });
        let (low, high) = if low > high {
            (0.0, 1.0)
        } else if high - low <= 1e-9 * high.abs().max(1e-3) {
            (low.min(0.0), high.max(0.0) + 1.0)
        } else {
            (low, high)
        };
        let magnitude = 10_f64.powf(((high - low) / 5.0).log10().floor());
        let step = [1.0, 2.0, 5.0]
            .into_iter()
            .find(|factor| (high - low) / (factor * magnitude) <= 5.0)
            .unwrap_or(10.0)
            * magnitude;
        // A value a hair below zero should not cost a whole step.
        Self {
            low: (low / step + 0.02).floor() * step,
            high: (high / step - 0.02).ceil() * step,
            step,
        }
    }

    fn share(&self, value: f64) -> f64 {
        (value - self.low) / (self.high - self.low)
    }

    fn ticks(&self) -> Vec<Tick> {
        let (unit, suffix) = match self.high.abs().max(self.low.abs()) {
            1e6.. => (1e6, "M"),
            1e4.. => (1e3, "k"),
            _ => (1.0, ""),
        };
        let decimals = (-(self.step / unit).log10() - 1e-9).ceil().max(0.0) as usize;
        (0..=((self.high - self.low) / self.step).round() as usize)
            .map(|index| {
                let value = self.low + index as f64 * self.step;
                let label = if value.abs() < self.step / 2.0 {
                    "0".into()
                } else {
                    grouped(value / unit, decimals) + suffix
                };
                Tick {
                    place: percent(self.share(value)),
                    label,
                }
            })
            .collect()
    }
}

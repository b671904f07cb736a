//! Charts as SVG shapes in a box that stretches, with HTML labels around it. A chart crate would
//! draw the labels into the picture, where they become unreadable on a phone.

use serde::Serialize;

use super::axis::{Axis, Tick, percent};
use super::chart::{Chart, Layer, Shape};
use crate::base::text::{decimals_for, grouped};

/// The width and the height of the SVG's view box.
const SIDE: f64 = 1000.0;
/// Half of a bar's width, as a share of the distance between points.
const HALF_BAR: f64 = 0.42;
/// Marks overlap a little, so that no seam shows between them.
const HALF_MARK: f64 = 0.55;
/// Labels of more bytes than this leave room for fewer ticks.
const LONG_LABEL: usize = 7;

/// A chart, laid out for the page.
#[derive(Debug)]
pub struct Drawing {
    pub title: String,
    pub unit: String,
    pub x_title: String,
    pub x_ticks: Vec<Tick>,
    pub y_ticks: Vec<Tick>,
    pub layers: Vec<DrawnLayer>,
    /// What the page's script shows on hover, as JSON: each point's position in % of the width,
    /// each point's label, and each layer's name and values.
    pub hover: String,
}

#[derive(Debug)]
pub struct DrawnLayer {
    pub name: String,
    /// The CSS class that styles it.
    pub class: &'static str,
    pub colour: &'static str,
    /// SVG path data.
    pub path: String,
}

/// A chart's values alone, for the page's script to draw.
#[derive(Debug, Serialize)]
pub struct Frame {
    low: f64,
    high: f64,
    /// The values are stored as multiples of this, which leaves them about three digits.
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
            Some(positions) => at_positions(positions),
            None => evenly_spaced(&chart.labels),
        };
        let canvas = Canvas {
            xs,
            y_axis: Axis::over(chart.layers.iter().flat_map(extent)),
        };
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
            hover: hover_json(chart, &canvas),
        }
    }
}

/// Each point's share of the width, and the ticks, for points with x values.
fn at_positions(positions: &[f64]) -> (Vec<f64>, Vec<Tick>) {
    let axis = Axis::over(positions.iter().copied());
    let xs = positions.iter().map(|&x| axis.share(x)).collect();
    (xs, axis.ticks())
}

/// Each point's share of the width, and a few ticks, for points that only have labels.
fn evenly_spaced(labels: &[String]) -> (Vec<f64>, Vec<Tick>) {
    let xs: Vec<f64> = (0..labels.len())
        .map(|index| (index as f64 + 0.5) / labels.len() as f64)
        .collect();
    let has_long_label = labels.iter().any(|label| label.len() > LONG_LABEL);
    let max_ticks = if has_long_label { 3 } else { 4 };
    let points_per_tick = labels.len().div_ceil(max_ticks).max(1);
    let ticks = xs
        .iter()
        .zip(labels)
        .step_by(points_per_tick)
        .map(|(&x, label)| Tick {
            percent: percent(x),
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

fn hover_json(chart: &Chart, canvas: &Canvas) -> String {
    let decimals = decimals_for(canvas.y_axis.magnitude());
    let values: Vec<_> = chart
        .layers
        .iter()
        .filter(|layer| !matches!(layer.shape, Shape::Trace | Shape::Marks))
        .map(|layer| (&layer.name, hover_texts(layer, decimals)))
        .collect();
    let positions: Vec<f64> = canvas.xs.iter().map(|&x| percent(x)).collect();
    serde_json::json!((positions, &chart.labels, values)).to_string()
}

fn hover_texts(layer: &Layer, decimals: usize) -> Vec<String> {
    let text = |value| grouped(value, decimals);
    let points = layer.values.iter().enumerate();
    points
        .map(|(index, &value)| match &layer.shape {
            _ if !value.is_finite() => String::new(),
            Shape::Band(lows) => format!("{} to {}", text(lows[index]), text(value)),
            _ => text(value),
        })
        .collect()
}

/// Maps a chart's points and values to the coordinates of the view box.
struct Canvas {
    /// Each point's share of the width.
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

    /// The path through a run of neighbouring points. A dot or a bar is a run of one.
    fn path(&self, layer: &Layer, run: &[usize]) -> String {
        let mut points: Vec<String> = run
            .iter()
            .map(|&index| self.point(index, layer.values[index]))
            .collect();
        match &layer.shape {
            Shape::Bars => return self.bar(&points[0], HALF_BAR),
            Shape::Marks => return self.bar(&points[0], HALF_MARK),
            Shape::Band(lows) => {
                let way_back = run.iter().rev();
                points.extend(way_back.map(|&index| self.point(index, lows[index])));
            }
            _ => {}
        }
        // The closing segment of no length makes a lone point visible.
        format!("M{}h0", points.join(" "))
    }

    /// A rectangle from the middle of its top edge down to zero.
    fn bar(&self, top: &str, half_share: f64) -> String {
        let half = half_share * SIDE / self.xs.len() as f64;
        let width = 2.0 * half;
        let base = self.y(0.0);
        format!("M{top}m-{half:.1},0h{width:.1}V{base:.0}h-{width:.1}z")
    }

    fn point(&self, index: usize, value: f64) -> String {
        format!("{:.0},{:.0}", self.xs[index] * SIDE, self.y(value))
    }

    fn y(&self, value: f64) -> f64 {
        (1.0 - self.y_axis.share(value)) * SIDE
    }
}

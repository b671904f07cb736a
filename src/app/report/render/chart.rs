//! What a chart shows: its labels, and layers of values. `drawing` turns that into shapes.

use crate::forecast::scoring::{LEVELS, PeriodForecast};

/// Okabe and Ito's colours, which colour-blind readers can tell apart.
const COLOURS: [&str; 7] = [
    "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#7a6a00",
];
pub const INK: &str = "#1c2430";
pub const BAND: &str = "#cfe3f2";
const INNER_BAND: &str = "#9cc6e4";
pub const GREY: &str = "#7b8594";

/// The colour of the series with this index. The colours repeat after the seventh.
pub fn colour(index: usize) -> &'static str {
    COLOURS[index % COLOURS.len()]
}

/// How a layer's values are drawn.
#[derive(Debug, Clone)]
pub enum Shape {
    Line,
    Dashed,
    /// A faint line, which shows no values on hover.
    Trace,
    Dots,
    Bars,
    /// Bars that touch, to mark stretches. They have no values on hover.
    Marks,
    /// The area between the layer's values and these lower ones.
    Band(Vec<f64>),
}

impl Shape {
    /// A line, if there are points enough for one.
    pub fn line_of(points: usize) -> Self {
        if points < 2 { Self::Dots } else { Self::Line }
    }
}

/// Layers of values over one x axis. Later layers are drawn over earlier ones.
#[derive(Debug, Default)]
pub struct Chart {
    pub(super) title: String,
    /// The title of the y axis.
    pub(super) unit: String,
    pub(super) x_title: String,
    /// One label for each point on the x axis.
    pub(super) labels: Vec<String>,
    /// Each point's x value. Without them the points are evenly spaced.
    pub(super) positions: Option<Vec<f64>>,
    pub(super) layers: Vec<Layer>,
}

#[derive(Debug)]
pub(super) struct Layer {
    pub name: String,
    pub colour: &'static str,
    pub shape: Shape,
    pub values: Vec<f64>,
}

impl Chart {
    pub fn new(
        unit: impl Into<String>,
        x_title: impl Into<String>,
        labels: impl IntoIterator<Item = String>,
    ) -> Self {
        Self {
            unit: unit.into(),
            x_title: x_title.into(),
            labels: labels.into_iter().collect(),
            ..Self::default()
        }
    }

    pub fn titled(self, title: String) -> Self {
        Self { title, ..self }
    }

    /// Puts the points at these x values.
    pub fn at(self, positions: Vec<f64>) -> Self {
        Self {
            positions: Some(positions),
            ..self
        }
    }

    /// Adds a layer. A NaN leaves a gap, and an empty name stays out of the legend.
    pub fn layer(
        mut self,
        name: &str,
        colour: &'static str,
        shape: Shape,
        values: impl IntoIterator<Item = f64>,
    ) -> Self {
        self.layers.push(Layer {
            name: name.into(),
            colour,
            shape,
            values: values.into_iter().collect(),
        });
        self
    }

    /// Adds the P10–P90 and P25–P75 bands of forecasts whose quantiles are at `LEVELS`.
    pub fn fan(self, forecasts: &[&PeriodForecast]) -> Self {
        let quantiles = |level: f64| -> Vec<f64> {
            let index = LEVELS.partition_point(|&known| known < level);
            forecasts
                .iter()
                .map(|forecast| forecast.quantiles.get(index).copied().unwrap_or(f64::NAN))
                .collect()
        };
        let outer = Shape::Band(quantiles(0.1));
        let inner = Shape::Band(quantiles(0.25));
        self.layer("four times in five", BAND, outer, quantiles(0.9))
            .layer("half the time", INNER_BAND, inner, quantiles(0.75))
    }
}

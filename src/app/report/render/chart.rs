//! What a chart shows.

use crate::forecast::scoring::{LEVELS, PeriodForecast};

/// Okabe and Ito's colours, which colour-blind readers can tell apart.
const COLOURS: [&str; 7] = [
    "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#7a6a00",
];
pub const INK: &str = "#1c2430";
pub const BAND: &str = "#cfe3f2";
pub const GREY: &str = "#7b8594";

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
    /// Bars that touch, to mark stretches. They have no values on hover.
    Marks,
    /// Down to these values.
    Band(Vec<f64>),
}

impl Shape {
    /// A line, if there are points enough for one.
    pub fn line_of(points: usize) -> Self {
        if points < 2 { Self::Dots } else { Self::Line }
    }
}

#[derive(Debug, Default)]
pub struct Chart {
    pub(super) title: String,
    pub(super) unit: String,
    pub(super) x_title: String,
    /// One for each point.
    pub(super) labels: Vec<String>,
    /// Where points are not evenly spaced.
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

    pub fn at(self, positions: Vec<f64>) -> Self {
        Self {
            positions: Some(positions),
            ..self
        }
    }

    /// NaN leaves a gap.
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

    /// Two central bands of quantiles at the usual levels.
    pub fn fan(self, outlooks: &[&PeriodForecast]) -> Self {
        let at = |level: f64| {
            let column = LEVELS.partition_point(|&own| own < level);
            outlooks
                .iter()
                .map(move |outlook| outlook.quantiles.get(column).copied().unwrap_or(f64::NAN))
        };
        self.layer(
            "four times in five",
            BAND,
            Shape::Band(at(0.1).collect()),
            at(0.9),
        )
        .layer(
            "half the time",
            "#9cc6e4",
            Shape::Band(at(0.25).collect()),
            at(0.75),
        )
    }
}

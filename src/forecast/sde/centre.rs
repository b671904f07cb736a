//! The forecast as a curve in continuous time.
//!
//! A monotone cubic Hermite interpolant, with the harmonic-mean slopes of Fritsch and Butland (1984).

/// The curve keeps this far from the bounds.
pub const MARGIN: f64 = 0.02;

/// A shape-preserving cubic through evenly spaced forecasts. An ordinary spline overshoots at sunrise.
#[derive(Debug, Clone)]
pub struct Centre {
    values: Vec<f64>,
    /// Per knot spacing.
    slopes: Vec<f64>,
    pub spacing: f64,
}

impl Centre {
    pub fn new(forecasts: impl IntoIterator<Item = f64>, spacing: f64) -> Self {
        let values: Vec<f64> = forecasts
            .into_iter()
            .map(|share| share.clamp(MARGIN, 1.0 - MARGIN))
            .collect();
        let rises: Vec<f64> = values.windows(2).map(|pair| pair[1] - pair[0]).collect();
        let harmonic_mean = |pair: &[f64]| {
            if pair[0] * pair[1] > 0.0 {
                2.0 * pair[0] * pair[1] / (pair[0] + pair[1])
            } else {
                0.0
            }
        };
        let slopes = rises
            .first()
            .copied()
            .into_iter()
            .chain(rises.windows(2).map(harmonic_mean))
            .chain(rises.last().copied());
        Self {
            slopes: slopes.collect(),
            values,
            spacing,
        }
    }

    pub fn knots(&self) -> &[f64] {
        &self.values
    }

    /// The curve at the ends of `steps` equal steps from one knot to the next, both included.
    pub fn between(&self, knot: usize, steps: usize) -> impl Iterator<Item = f64> {
        let (from, rise) = (self.values[knot], self.values[knot + 1] - self.values[knot]);
        let (leaving, arriving) = (self.slopes[knot], self.slopes[knot + 1]);
        (0..=steps).map(move |step| {
            let t = step as f64 / steps as f64;
            from + t
                * (leaving
                    + t * (3.0 * rise - 2.0 * leaving - arriving
                        + t * (leaving + arriving - 2.0 * rise)))
        })
    }
}

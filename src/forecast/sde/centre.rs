//! The forecast as a curve in continuous time, on which a diffusion is centred.

/// The curve stays this far from 0 and 1, where the diffusion's noise would vanish.
pub const MARGIN: f64 = 0.02;

/// The harmonic mean of the rises on both sides of a knot, or zero at a peak or a trough.
fn inner_slope(before: f64, after: f64) -> f64 {
    if before * after > 0.0 {
        2.0 * before * after / (before + after)
    } else {
        0.0
    }
}

/// A monotone cubic Hermite interpolant of evenly spaced forecasts, with the harmonic-mean slopes
/// of Fritsch and Butland (1984). An ordinary spline would overshoot at sunrise.
#[derive(Debug, Clone)]
pub struct Centre {
    values: Vec<f64>,
    /// The derivative at each knot, as a rise per interval.
    slopes: Vec<f64>,
    /// Hours between knots.
    pub spacing: f64,
}

impl Centre {
    pub fn new(forecasts: impl IntoIterator<Item = f64>, spacing: f64) -> Self {
        let values: Vec<f64> = forecasts
            .into_iter()
            .map(|share| share.clamp(MARGIN, 1.0 - MARGIN))
            .collect();
        let rises: Vec<f64> = values.windows(2).map(|pair| pair[1] - pair[0]).collect();
        let mut slopes = Vec::with_capacity(values.len());
        slopes.extend(rises.first());
        slopes.extend(rises.windows(2).map(|pair| inner_slope(pair[0], pair[1])));
        slopes.extend(rises.last());
        Self {
            slopes,
            values,
            spacing,
        }
    }

    pub fn knots(&self) -> &[f64] {
        &self.values
    }

    /// The curve at `steps + 1` evenly spaced times, from `knot` to the next knot inclusive.
    pub fn between(&self, knot: usize, steps: usize) -> impl Iterator<Item = f64> {
        let from = self.values[knot];
        let rise = self.values[knot + 1] - self.values[knot];
        let start_slope = self.slopes[knot];
        let end_slope = self.slopes[knot + 1];
        (0..=steps).map(move |step| {
            let t = step as f64 / steps as f64;
            let quadratic = 3.0 * rise - 2.0 * start_slope - end_slope;
            let cubic = start_slope + end_slope - 2.0 * rise;
            from + t * (start_slope + t * (quadratic + t * cubic))
        })
    }
}

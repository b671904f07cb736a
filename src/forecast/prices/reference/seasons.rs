//! Seasonal indices by classical decomposition.

use crate::base::numeric::{mean, sorted};

/// Indices by position in the cycle, counted from the start of the series that they were fitted on.
pub struct Indices {
    values: Vec<f64>,
    is_multiplicative: bool,
}

impl Indices {
    /// Departures from a centred moving average, averaged without the highest and the lowest.
    pub fn fit(series: &[f64], cycle: usize) -> Self {
        let is_multiplicative = series.iter().all(|&value| value > 0.0);
        let mut departures = vec![Vec::new(); cycle];
        for (start, window) in series.windows(cycle + 1).enumerate() {
            let trend =
                (window.iter().sum::<f64>() - (window[0] + window[cycle]) / 2.0) / cycle as f64;
            let value = window[cycle / 2];
            departures[(start + cycle / 2) % cycle].push(if is_multiplicative {
                value / trend
            } else {
                value - trend
            });
        }
        let trimmed_mean = |departures: Vec<f64>| {
            let cut = usize::from(departures.len() > 2);
            let ordered = sorted(departures);
            mean(ordered[cut..ordered.len() - cut].iter().copied())
        };
        let raw: Vec<f64> = departures.into_iter().map(trimmed_mean).collect();
        let centre = mean(raw.iter().copied());
        let normalise = |index: &f64| {
            if is_multiplicative {
                index / centre
            } else {
                index - centre
            }
        };
        Self {
            values: raw.iter().map(normalise).collect(),
            is_multiplicative,
        }
    }

    /// Takes the season out of the series that the indices were fitted on.
    pub fn remove(&self, series: &mut [f64]) {
        for (value, index) in series.iter_mut().zip(self.values.iter().cycle()) {
            *value = if self.is_multiplicative {
                *value / index
            } else {
                *value - index
            };
        }
    }

    /// Puts the season back into a series that begins `start` steps after the fitted one began.
    pub fn restore(&self, series: &mut [f64], start: usize) {
        for (value, index) in series
            .iter_mut()
            .zip(self.values.iter().cycle().skip(start))
        {
            *value = if self.is_multiplicative {
                *value * index
            } else {
                *value + index
            };
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_all_near, reference};

    /// With two departures for each position nothing is trimmed, as in statsmodels.
    #[test]
    fn indices_match_statsmodels() {
        assert_all_near(
            &Indices::fit(&reference("series")[..72], 24).values,
            &reference("seasonal_indices"),
            1e-12,
        );
    }
}

//! `wavelet`: Daubechies-10 bands, each forecast like `harmonic`.
//!
//! Forecasting prices band by band follows Conejo, Plazas, Espínola and Molina (2005).

use std::sync::Arc;

use nalgebra::DMatrix;

use super::regression::{BOTH_CYCLES, ERROR_ORDER, Join, Regression, Split};
use crate::base::numeric::ridge;
use crate::forecast::prices::model::Built;
use crate::forecast::prices::options::Options;

/// The Daubechies-10 scaling filter.
const LOW_PASS: [f64; 20] = [
    0.026670057900555554,
    0.1881768000776915,
    0.5272011889317256,
    0.6884590394536035,
    0.2811723436605775,
    -0.24984642432731538,
    -0.19594627437737705,
    0.12736934033579325,
    0.09305736460357235,
    -0.07139414716639708,
    -0.029457536821875813,
    0.033212674059341,
    0.0036065535669561697,
    -0.010733175483330575,
    0.001395351747052901,
    0.001992405295185056,
    -0.0006858566949597116,
    -0.00011646685512928545,
    9.358867032006959e-05,
    -1.3264202894521244e-05,
];
/// With `bounded`, forecasts keep within the history's range widened by this share on each side.
const BOUND_MARGIN: f64 = 0.1;

pub fn build(options: &mut Options) -> Built {
    let levels = options.count("levels", 3, 1, 5)?;
    let is_bounded = options.flag("bounded");
    let is_reconciled = options.flag("reconciled");
    let weights = is_reconciled.then(|| reconciliation(levels)).flatten();
    let split: Split = Arc::new(move |series| {
        let logit = is_bounded.then(|| Logit::around(series));
        let series: Vec<f64> = series
            .iter()
            .map(|&value| logit.map_or(value, |logit| logit.apply(value)))
            .collect();
        let mut parts = decompose(&series, levels);
        if weights.is_none() {
            // The last approximation and the details alone add up to the series.
            parts.drain(..levels);
        }
        let weights = weights.clone().unwrap_or(vec![1.0; parts.len()]);
        let join: Join = Box::new(move |forecasts| {
            let total_at = |time: usize| {
                let terms = forecasts.iter().zip(&weights);
                let total: f64 = terms
                    .map(|(forecast, weight)| forecast[time] * weight)
                    .sum();
                logit.map_or(total, |logit| logit.invert(total))
            };
            (0..forecasts[0].len()).map(total_at).collect()
        });
        Ok((parts, join))
    });
    Ok(Box::new(Regression {
        order: ERROR_ORDER,
        cycles: BOTH_CYCLES,
        has_regressors: true,
        split,
    }))
}

/// Maps the range from `low` to `high` onto all numbers, so that forecasts map back into it.
#[derive(Clone, Copy)]
struct Logit {
    low: f64,
    high: f64,
}

impl Logit {
    fn around(series: &[f64]) -> Self {
        let min = series.iter().copied().fold(f64::MAX, f64::min);
        let max = series.iter().copied().fold(f64::MIN, f64::max);
        let margin = BOUND_MARGIN * (max - min).max(1e-6);
        Self {
            low: min - margin,
            high: max + margin,
        }
    }

    fn apply(self, value: f64) -> f64 {
        ((value - self.low) / (self.high - value)).ln()
    }

    fn invert(self, value: f64) -> f64 {
        self.low + (self.high - self.low) / (1.0 + (-value).exp())
    }
}

/// The series, its approximations A₁ to Aₙ, and its details D₁ to Dₙ.
fn decompose(series: &[f64], levels: usize) -> Vec<Vec<f64>> {
    let mut parts: Vec<Vec<f64>> = (0..=levels)
        .map(|level| approximation(series, level))
        .collect();
    for level in 0..levels {
        let pairs = parts[level].iter().zip(&parts[level + 1]);
        let detail = pairs.map(|(finer, coarser)| finer - coarser).collect();
        parts.push(detail);
    }
    parts
}

/// Filters down so many levels and back up, mirroring the series time its ends.
fn approximation(series: &[f64], levels: usize) -> Vec<f64> {
    if levels == 0 {
        return series.to_vec();
    }
    let count = series.len() as isize;
    let reach = LOW_PASS.len() - 2;
    let mirrored = |time: isize| {
        let wrapped = time.rem_euclid(2 * count);
        series[wrapped.min(2 * count - 1 - wrapped) as usize]
    };
    let coefficient = |index: usize| {
        LOW_PASS
            .iter()
            .enumerate()
            .map(|(tap, weight)| weight * mirrored((2 * index + tap) as isize - reach as isize))
            .sum()
    };
    let coarse_length = (series.len() + LOW_PASS.len() - 1) / 2;
    let downsampled: Vec<f64> = (0..coarse_length).map(coefficient).collect();
    let coarse = approximation(&downsampled, levels - 1);
    let mut smooth = vec![0.0; 2 * coarse.len() + LOW_PASS.len()];
    for (index, value) in coarse.iter().enumerate() {
        for (tap, weight) in LOW_PASS.iter().enumerate() {
            smooth[2 * index + tap] += weight * value;
        }
    }
    smooth[reach..reach + series.len()].to_vec()
}

/// The weights, in the order of [`decompose`], that give the least-squares total.
fn reconciliation(levels: usize) -> Option<Vec<f64>> {
    // The bands are D₁ to Dₙ and then Aₙ. Aₖ is the sum of those after the first k.
    let nodes = 2 * levels + 1;
    let sums = DMatrix::from_fn(nodes, levels + 1, |node, band| {
        f64::from(if node <= levels {
            band >= node
        } else {
            band + levels + 1 == node
        })
    });
    let pseudo_inverse = ridge(&sums, &DMatrix::identity(nodes, nodes), 0.0)?;
    Some(pseudo_inverse.row_sum().iter().copied().collect())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_all_near, reference};

    #[test]
    fn bands_match_pywavelets_and_sum_to_the_series() {
        let series = &reference("series")[..200];
        let bands = &decompose(series, 3)[3..];
        assert_all_near(&bands.concat(), &reference("wavelet_bands"), 1e-9);
        assert_all_near(
            &(0..200)
                .map(|time| bands.iter().map(|band| band[time]).sum())
                .collect::<Vec<f64>>(),
            series,
            1e-9,
        );
    }

    #[test]
    fn four_levels_reconcile_by_fibonacci_weights() {
        assert_all_near(
            &reconciliation(4).unwrap(),
            &[34.0, 13.0, 5.0, 2.0, 1.0, 21.0, 8.0, 3.0, 1.0].map(|weight| weight / 55.0),
            1e-12,
        );
    }
}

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
const LOW: [f64; 20] = [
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
    let (levels, bounded, reconciled) = (
        options.count("levels", 3, 1, 5)?,
        options.flag("bounded"),
        options.flag("reconciled"),
    );
    let weights = reconciled.then(|| reconciliation(levels)).flatten();
    let split: Split = Arc::new(move |series| {
        let (least, most) = series
            .iter()
            .fold((f64::MAX, f64::MIN), |(least, most), &value| {
                (least.min(value), most.max(value))
            });
        let margin = BOUND_MARGIN * (most - least).max(1e-6);
        let (low, high) = (least - margin, most + margin);
        let series: Vec<f64> = series
            .iter()
            .map(|&value| {
                if bounded {
                    ((value - low) / (high - value)).ln()
                } else {
                    value
                }
            })
            .collect();
        let mut parts = tree(&series, levels);
        if weights.is_none() {
            parts.drain(..levels);
        }
        let weights = weights.clone().unwrap_or(vec![1.0; parts.len()]);
        let join: Join = Box::new(move |forecasts| {
            let total = |at: usize| {
                forecasts
                    .iter()
                    .zip(&weights)
                    .map(|(forecast, weight)| forecast[at] * weight)
                    .sum::<f64>()
            };
            (0..forecasts[0].len())
                .map(total)
                .map(|value| {
                    if bounded {
                        low + (high - low) / (1.0 + (-value).exp())
                    } else {
                        value
                    }
                })
                .collect()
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

/// The series, its approximations A₁ to Aₙ, and its details D₁ to Dₙ.
fn tree(series: &[f64], levels: usize) -> Vec<Vec<f64>> {
    let mut parts: Vec<Vec<f64>> = (0..=levels)
        .map(|level| approximation(series, level))
        .collect();
    for level in 0..levels {
        parts.push(
            parts[level]
                .iter()
                .zip(&parts[level + 1])
                .map(|(finer, coarser)| finer - coarser)
                .collect(),
        );
    }
    parts
}

/// Filters down so many levels and back up, mirroring the series at its ends.
fn approximation(series: &[f64], levels: usize) -> Vec<f64> {
    if levels == 0 {
        return series.to_vec();
    }
    let (count, reach) = (series.len() as isize, LOW.len() - 2);
    let mirrored = |at: isize| {
        series[at
            .rem_euclid(2 * count)
            .min(2 * count - 1 - at.rem_euclid(2 * count)) as usize]
    };
    let coefficient = |index: usize| {
        LOW.iter()
            .enumerate()
            .map(|(tap, weight)| weight * mirrored((2 * index + tap) as isize - reach as isize))
            .sum()
    };
    let coarse = approximation(
        &(0..(series.len() + LOW.len() - 1) / 2)
            .map(coefficient)
            .collect::<Vec<f64>>(),
        levels - 1,
    );
    let mut smooth = vec![0.0; 2 * coarse.len() + LOW.len()];
    for (index, value) in coarse.iter().enumerate() {
        LOW.iter()
            .enumerate()
            .for_each(|(tap, weight)| smooth[2 * index + tap] += weight * value);
    }
    smooth[reach..reach + series.len()].to_vec()
}

/// The weights, in the order of [`tree`], that give the least-squares total.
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
    Some(
        ridge(&sums, &DMatrix::identity(nodes, nodes), 0.0)?
            .row_sum()
            .iter()
            .copied()
            .collect(),
    )
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_all_near, reference};

    #[test]
    fn bands_match_pywavelets_and_sum_to_the_series() {
        let series = &reference("series")[..200];
        let bands = &tree(series, 3)[3..];
        assert_all_near(&bands.concat(), &reference("wavelet_bands"), 1e-9);
        assert_all_near(
            &(0..200)
                .map(|at| bands.iter().map(|band| band[at]).sum())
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

//! Fits a diffusion by maximum likelihood, with standard errors.

use nalgebra::DMatrix;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::{Diffusion, Drift, Segment};
use crate::base::choices::Likelihood;
use crate::base::numeric::minimise;

/// The range of θ₀, c and the measurement noise.
const BOUNDS: [(f64, f64); 3] = [(1e-3, 50.0), (1e-7, 5.0), (1e-4, 0.5)];
/// A first search uses only one segment in this many, and gives the full search a close start.
const THINNING: usize = 8;
const FEWEST_OBSERVATIONS: usize = 48;
const STARTING_NOISE: f64 = 0.005;
/// The side of the first simplex, in log parameters, for the thinned and for the full search.
const COARSE_SIMPLEX: f64 = 0.5;
const FINE_SIMPLEX: f64 = 0.15;
/// A search ends when its log-likelihoods agree within this.
const TOLERANCE: f64 = 1e-2;

/// A maximum-likelihood estimate. Nelder–Mead searches the log parameters, and the standard errors
/// come from the observed Fisher information.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Estimate {
    pub diffusion: Diffusion,
    pub likelihood: Likelihood,
    /// The deviation of measurement noise, which only the Gaussian likelihood has.
    pub noise: Option<f64>,
    /// One for each of θ₀, c and the noise, if there is any. Missing where the likelihood is flat.
    pub standard_errors: Vec<Option<f64>>,
    pub log_likelihood: f64,
    pub observations: usize,
}

impl Estimate {
    pub fn aic(&self) -> f64 {
        2.0 * self.standard_errors.len() as f64 - 2.0 * self.log_likelihood
    }

    pub fn bic(&self) -> f64 {
        (self.observations as f64).ln() * self.standard_errors.len() as f64
            - 2.0 * self.log_likelihood
    }
}

/// Fits θ₀ and c, and under the Gaussian likelihood the measurement noise too.
pub fn fit(
    segments: &[Segment],
    drift: Drift,
    likelihood: Likelihood,
) -> Result<Estimate, &'static str> {
    let periods: usize = segments.iter().map(|segment| segment.observed.len()).sum();
    if periods < FEWEST_OBSERVATIONS {
        return Err("too few periods are left to fit on");
    }
    let is_gaussian = likelihood == Likelihood::Gaussian;
    let start = starting_values(segments).ok_or("the forecast error never changes")?;
    let mut start = start.map(f64::ln).to_vec();
    if is_gaussian {
        start.push(STARTING_NOISE.ln());
    }

    let whole = Objective {
        segments,
        drift,
        likelihood,
        thinning: 1,
    };
    let thinning = if segments.len() >= 4 * THINNING {
        THINNING
    } else {
        1
    };
    let (rough_logs, _) = Objective { thinning, ..whole }.minimise(&start, COARSE_SIMPLEX)?;
    let clamped_logs: Vec<f64> = parameters(&rough_logs).into_iter().map(f64::ln).collect();
    let (logs, minimum) = whole.minimise(&clamped_logs, FINE_SIMPLEX)?;

    let fitted = parameters(&logs);
    let relative_errors = whole.relative_errors(&logs, minimum);
    let standard_errors = relative_errors
        .iter()
        .zip(&fitted)
        .map(|(relative, value)| relative.map(|relative| relative * value))
        .collect();
    // The Beta likelihood is one of transitions, so each segment's first period does not count.
    let observations = if is_gaussian {
        periods
    } else {
        periods - segments.len()
    };
    Ok(Estimate {
        diffusion: Diffusion {
            drift,
            theta: fitted[0],
            c: fitted[1],
        },
        likelihood,
        noise: fitted.get(2).copied(),
        standard_errors,
        log_likelihood: -minimum,
        observations,
    })
}

/// θ₀, c and any noise from their logarithms, clamped to [`BOUNDS`].
fn parameters(logs: &[f64]) -> Vec<f64> {
    logs.iter()
        .zip(BOUNDS)
        .map(|(log, (low, high))| log.exp().clamp(low, high))
        .collect()
}

/// Estimates θ₀ by least squares, and c from the quadratic variation of the errors.
fn starting_values(segments: &[Segment]) -> Option<[f64; 2]> {
    let mut reversion = 0.0;
    let mut squared_errors = 0.0;
    let mut variation = 0.0;
    let mut variation_per_c = 0.0;
    for segment in segments {
        let hours = segment.centre.spacing;
        let forecasts = segment.centre.knots();
        for (observed, forecast) in segment.observed.windows(2).zip(forecasts.windows(2)) {
            let error = observed[0] - forecast[0];
            let next_error = observed[1] - forecast[1];
            reversion += error * (error - next_error);
            squared_errors += hours * error * error;
            variation += (next_error - error).powi(2);
            variation_per_c += 2.0 * hours * observed[0] * (1.0 - observed[0]);
        }
    }
    (variation > 0.0 && squared_errors > 0.0 && variation_per_c > 0.0).then(|| {
        let theta = (reversion / squared_errors).clamp(0.01, 10.0);
        let c = (variation / variation_per_c).clamp(1e-6, 1.0);
        [theta, c]
    })
}

/// The negative log-likelihood of every `thinning`th segment.
#[derive(Clone, Copy)]
struct Objective<'a> {
    segments: &'a [Segment],
    drift: Drift,
    likelihood: Likelihood,
    thinning: usize,
}

impl Objective<'_> {
    /// The best log parameters, and the objective there.
    fn minimise(&self, start: &[f64], simplex: f64) -> Result<(Vec<f64>, f64), &'static str> {
        minimise(|logs| self.at(logs), start, simplex, TOLERANCE)
            .ok_or("the likelihood is nowhere finite")
    }

    fn at(&self, logs: &[f64]) -> f64 {
        let values = parameters(logs);
        let diffusion = Diffusion {
            drift: self.drift,
            theta: values[0],
            c: values[1],
        };
        let log_likelihoods = self
            .segments
            .par_iter()
            .step_by(self.thinning)
            .map(|segment| match self.likelihood {
                Likelihood::Gaussian => segment.gaussian_log_likelihood(&diffusion, values[2]),
                Likelihood::Beta => segment.beta_log_likelihood(&diffusion),
            });
        // Summed in order, so that the number of threads cannot change the last digit.
        -log_likelihoods.collect::<Vec<f64>>().iter().sum::<f64>()
    }

    /// The objective's second derivative at `best`, by central differences along all of `axes` at
    /// once.
    fn curvature(&self, best: &[f64], minimum: f64, axes: &[usize]) -> f64 {
        const STEP: f64 = 0.03;
        let [forward, backward] = [STEP, -STEP].map(|step| {
            let mut moved = best.to_vec();
            axes.iter().for_each(|&axis| moved[axis] += step);
            self.at(&moved)
        });
        (forward + backward - 2.0 * minimum) / (STEP * STEP)
    }

    /// Standard errors of the log parameters. A flat direction has none.
    fn relative_errors(&self, best: &[f64], minimum: f64) -> Vec<Option<f64>> {
        let diagonal: Vec<f64> = (0..best.len())
            .map(|axis| self.curvature(best, minimum, &[axis]))
            .collect();
        let curved: Vec<usize> = (0..best.len())
            .filter(|&axis| diagonal[axis] > 1.0)
            .collect();
        // The factorisation reads only the lower triangle.
        let hessian = DMatrix::from_fn(curved.len(), curved.len(), |row, column| {
            let first = curved[row];
            let second = curved[column];
            if first > second {
                let joint = self.curvature(best, minimum, &[first, second]);
                (joint - diagonal[first] - diagonal[second]) / 2.0
            } else {
                diagonal[first]
            }
        });

        let mut errors = vec![None; best.len()];
        if let Some(covariance) = hessian.cholesky().map(|factor| factor.inverse()) {
            for (index, &axis) in curved.iter().enumerate() {
                errors[axis] = Some(covariance[(index, index)].sqrt());
            }
        }
        errors
    }
}

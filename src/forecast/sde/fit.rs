//! Maximum likelihood, with standard errors.
//!
//! Nelder–Mead searches the log parameters, and the errors come from the observed Fisher information.

use nalgebra::DMatrix;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::{Diffusion, Drift, Stretch};
use crate::base::choices::Likelihood;
use crate::base::numeric::minimise;

/// The range of θ₀, c and the measurement noise.
const BOUNDS: [(f64, f64); 3] = [(1e-3, 50.0), (1e-7, 5.0), (1e-4, 0.5)];
/// A first pass on every so many stretches brings the full fit close to its end.
const THINNING: usize = 8;
const FEWEST_OBSERVATIONS: usize = 48;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Estimate {
    pub diffusion: Diffusion,
    pub likelihood: Likelihood,
    /// The deviation of measurement noise, which only the Gaussian likelihood has.
    pub noise: Option<f64>,
    /// Of θ₀, c and the noise. Missing where the likelihood is flat.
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

pub fn fit(
    stretches: &[Stretch],
    drift: Drift,
    likelihood: Likelihood,
) -> Result<Estimate, &'static str> {
    if stretches
        .iter()
        .map(|stretch| stretch.observed.len())
        .sum::<usize>()
        < FEWEST_OBSERVATIONS
    {
        return Err("too few periods are left to fit on");
    }
    let is_gaussian = likelihood == Likelihood::Gaussian;
    let mut start = starting_values(stretches)
        .ok_or("the forecast error never changes")?
        .map(f64::ln)
        .to_vec();
    start.extend(is_gaussian.then_some(0.005_f64.ln()));

    let whole = Objective {
        stretches,
        drift,
        likelihood,
        thinning: 1,
    };
    let thinned = Objective {
        thinning: if stretches.len() >= 4 * THINNING {
            THINNING
        } else {
            1
        },
        ..whole
    };
    let unusable = "the likelihood is nowhere finite";
    let (near, _) = minimise(|logs| thinned.at(logs), &start, 0.5, 1e-2).ok_or(unusable)?;
    let near: Vec<f64> = parameters(&near).into_iter().map(f64::ln).collect();
    let (logs, least) = minimise(|logs| whole.at(logs), &near, 0.15, 1e-2).ok_or(unusable)?;

    let found = parameters(&logs);
    let relative = whole.relative_errors(&logs, least);
    Ok(Estimate {
        diffusion: Diffusion {
            drift,
            theta: found[0],
            c: found[1],
        },
        likelihood,
        noise: found.get(2).copied(),
        standard_errors: relative
            .iter()
            .zip(&found)
            .map(|(error, value)| error.map(|error| error * value))
            .collect(),
        log_likelihood: -least,
        observations: stretches
            .iter()
            .map(|stretch| stretch.observed.len() - usize::from(!is_gaussian))
            .sum(),
    })
}

/// θ₀, c and any noise from their logarithms.
fn parameters(logs: &[f64]) -> Vec<f64> {
    logs.iter()
        .zip(BOUNDS)
        .map(|(log, (low, high))| log.exp().clamp(low, high))
        .collect()
}

/// θ₀ by least squares, and c from the quadratic variation.
fn starting_values(stretches: &[Stretch]) -> Option<[f64; 2]> {
    let (mut pull, mut size, mut variation, mut room) = (0.0, 0.0, 0.0, 0.0);
    for stretch in stretches {
        for (observed, centre) in stretch
            .observed
            .windows(2)
            .zip(stretch.centre.knots().windows(2))
        {
            let (error, next) = (observed[0] - centre[0], observed[1] - centre[1]);
            pull += error * (error - next);
            size += stretch.centre.spacing * error * error;
            variation += (next - error).powi(2);
            room += 2.0 * stretch.centre.spacing * observed[0] * (1.0 - observed[0]);
        }
    }
    (variation > 0.0 && size > 0.0 && room > 0.0).then(|| {
        [
            (pull / size).clamp(0.01, 10.0),
            (variation / room).clamp(1e-6, 1.0),
        ]
    })
}

/// The negative log-likelihood of every `thinning`th stretch.
#[derive(Clone, Copy)]
struct Objective<'a> {
    stretches: &'a [Stretch],
    drift: Drift,
    likelihood: Likelihood,
    thinning: usize,
}

impl Objective<'_> {
    fn at(&self, logs: &[f64]) -> f64 {
        let values = parameters(logs);
        let diffusion = Diffusion {
            drift: self.drift,
            theta: values[0],
            c: values[1],
        };
        let each = self
            .stretches
            .par_iter()
            .step_by(self.thinning)
            .map(|stretch| match self.likelihood {
                Likelihood::Gaussian => stretch.gaussian(&diffusion, values[2]),
                Likelihood::Beta => stretch.beta(&diffusion),
            });
        // Summed in order, so that the number of threads cannot change the last digit.
        -each.collect::<Vec<f64>>().iter().sum::<f64>()
    }

    /// The second difference on moving along the given axes at once.
    fn curvature(&self, best: &[f64], least: f64, axes: &[usize]) -> f64 {
        const STEP: f64 = 0.03;
        let [forward, backward] = [STEP, -STEP].map(|by| {
            let mut moved = best.to_vec();
            axes.iter().for_each(|&axis| moved[axis] += by);
            self.at(&moved)
        });
        (forward + backward - 2.0 * least) / (STEP * STEP)
    }

    /// Standard errors of the log parameters. A flat direction has none.
    fn relative_errors(&self, best: &[f64], least: f64) -> Vec<Option<f64>> {
        let own: Vec<f64> = (0..best.len())
            .map(|axis| self.curvature(best, least, &[axis]))
            .collect();
        let curved: Vec<usize> = (0..best.len()).filter(|&axis| own[axis] > 1.0).collect();
        // The factorisation reads only the lower triangle.
        let hessian = DMatrix::from_fn(curved.len(), curved.len(), |row, column| {
            match (curved[row], curved[column]) {
                (a, b) if a > b => (self.curvature(best, least, &[a, b]) - own[a] - own[b]) / 2.0,
                (a, _) => own[a],
            }
        });

        let mut errors = vec![None; best.len()];
        if let Some(covariance) = hessian.cholesky().map(|factor| factor.inverse()) {
            for (place, &axis) in curved.iter().enumerate() {
                errors[axis] = Some(covariance[(place, place)].sqrt());
            }
        }
        errors
    }
}

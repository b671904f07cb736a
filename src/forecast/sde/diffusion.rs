//! The two diffusions, and their moments over a short step.
//!
//! Both are Jacobi (Wright–Fisher) diffusions. The tracking drift and the bound on θ(t) follow Caballero,
//! Kebaier, Scavino and Tempone (2021); the moments solve the model's own differential equations.

use serde::{Deserialize, Serialize};

use crate::base::choices::Likelihood;

/// How a [`Jacobi`](crate::Jacobi) diffusion follows its forecast.
#[non_exhaustive]
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Drift {
    /// Pulled toward the forecast, so it lags behind.
    Reverting,
    /// Also follows the forecast's slope.
    Tracking,
}

impl Drift {
    pub(crate) fn usual_likelihood(self) -> Likelihood {
        if self == Self::Tracking {
            Likelihood::Beta
        } else {
            Likelihood::Gaussian
        }
    }
}

/// dX = [p′] − θ(t)(X − p) dt + √(2c·X(1 − X)) dW, where θ(t) ≥ θ₀ keeps X off the bounds.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Diffusion {
    pub drift: Drift,
    pub theta: f64,
    /// α·θ₀.
    pub c: f64,
}

/// Over one step the mean becomes `keep·m + push`. Solving the drift exactly keeps this stable
/// however large θ·Δt is.
#[derive(Debug, Clone, Copy)]
pub struct Step {
    pub keep: f64,
    pub push: f64,
    pub speed: f64,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Moments {
    pub mean: f64,
    pub variance: f64,
}

impl Diffusion {
    pub fn speed(&self, centre: f64, slope: f64) -> f64 {
        let pull = self.c
            + if self.drift == Drift::Tracking {
                slope.abs()
            } else {
                0.0
            };
        self.theta.max(pull / centre.min(1.0 - centre))
    }

    /// The Beta law's moments under a constant forecast.
    pub fn stationary(&self, centre: f64) -> Moments {
        Moments {
            mean: centre,
            variance: self.c * centre * (1.0 - centre) / (self.speed(centre, 0.0) + self.c),
        }
    }

    pub fn stepper(&self, hours: f64) -> Stepper {
        Stepper {
            diffusion: *self,
            hours,
            per_hour: 1.0 / hours,
            usual_keep: (-self.theta * hours).exp(),
            noise_decay: (-2.0 * self.c * hours).exp(),
        }
    }
}

/// Steps of one length, with their shared exponentials computed once.
pub struct Stepper {
    diffusion: Diffusion,
    hours: f64,
    per_hour: f64,
    usual_keep: f64,
    noise_decay: f64,
}

impl Stepper {
    /// The step over which the forecast goes from `from` to `to`.
    pub fn step(&self, from: f64, to: f64) -> Step {
        let middle = (from + to) / 2.0;
        let speed = self.diffusion.speed(middle, (to - from) * self.per_hour);
        let keep = if speed == self.diffusion.theta {
            self.usual_keep
        } else {
            (-speed * self.hours).exp()
        };
        let push = if self.diffusion.drift == Drift::Tracking {
            to - keep * from
        } else {
            (1.0 - keep) * middle
        };
        Step { keep, push, speed }
    }

    /// The variance that a step adds, per unit of X(1 − X).
    pub fn noise(&self, step: Step) -> f64 {
        self.diffusion.c * (1.0 - step.keep * step.keep) / step.speed
    }

    /// Carries moments along a curve. Also gives exp(−∫θ), by which a deviation shrinks.
    pub fn advance(&self, mut moments: Moments, curve: &[f64]) -> (Moments, f64) {
        let (c, mut kept) = (self.diffusion.c, 1.0);
        for pair in curve.windows(2) {
            let step = self.step(pair[0], pair[1]);
            let mean = step.keep * moments.mean + step.push;
            let middle = (moments.mean + mean) / 2.0;
            let decay = step.keep * step.keep * self.noise_decay;
            moments = Moments {
                mean,
                variance: moments.variance * decay
                    + c * middle * (1.0 - middle) / (step.speed + c) * (1.0 - decay),
            };
            kept *= step.keep;
        }
        (moments, kept)
    }
}

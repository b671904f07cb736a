//! The reverting and tracking diffusions, and their mean and variance over short steps.

use fearless_simd::{Level, dispatch};
use serde::{Deserialize, Serialize};

use crate::base::choices::Likelihood;
use crate::base::elementary::exp;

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
    /// The likelihood that is used unless the user chooses one.
    pub(crate) fn usual_likelihood(self) -> Likelihood {
        if self == Self::Tracking {
            Likelihood::Beta
        } else {
            Likelihood::Gaussian
        }
    }
}

/// A Jacobi (Wright–Fisher) diffusion of output X around a forecast p:
///
/// ```text
/// dX = [p′ if tracking] dt − θ(t)·(X − p) dt + √(2c·X(1 − X)) dW
/// ```
///
/// θ(t) is θ₀, or more where that is needed to keep X off 0 and 1. The tracking drift and this
/// bound follow Caballero, Kebaier, Scavino and Tempone (2021).
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Diffusion {
    pub drift: Drift,
    /// θ₀, the speed of mean reversion per hour.
    pub theta: f64,
    /// α·θ₀, the intensity of the noise.
    pub c: f64,
}

/// The drift over one step, which takes the mean m to `persistence·m + offset`. The drift is solved
/// exactly, so the step is stable however large θ·Δt is.
#[derive(Debug, Clone, Copy, Default)]
pub struct Step {
    pub persistence: f64,
    pub offset: f64,
    /// θ(t) during the step.
    pub speed: f64,
}

/// The mean and variance of X at one time.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Moments {
    pub mean: f64,
    pub variance: f64,
}

impl Diffusion {
    /// θ(t), where the forecast is at `centre` and changes by `slope` per hour.
    #[inline(always)]
    pub fn speed(&self, centre: f64, slope: f64) -> f64 {
        let tracked_slope = if self.drift == Drift::Tracking {
            slope.abs()
        } else {
            0.0
        };
        let distance_to_bound = centre.min(1.0 - centre);
        self.theta.max((self.c + tracked_slope) / distance_to_bound)
    }

    /// The moments of the Beta distribution that X settles to under a constant forecast.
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
            steps_per_hour: 1.0 / hours,
            noise_decay: (-2.0 * self.c * hours).exp(),
        }
    }
}

/// Takes steps of a fixed length.
#[derive(Clone, Copy)]
pub struct Stepper {
    diffusion: Diffusion,
    hours: f64,
    steps_per_hour: f64,
    noise_decay: f64,
}

impl Stepper {
    /// The steps from each point of a forecast curve to the next.
    pub fn steps(self, curve: &[f64]) -> Vec<Step> {
        let mut steps = vec![Step::default(); curve.len().saturating_sub(1)];
        dispatch!(Level::new(), _ => self.fill_steps(&mut steps, curve));
        steps
    }

    #[inline(always)]
    fn fill_steps(self, steps: &mut [Step], curve: &[f64]) {
        for ((step, &from), &to) in steps.iter_mut().zip(curve).zip(&curve[1..]) {
            *step = self.step(from, to);
        }
    }

    /// The step over which the forecast goes from `from` to `to`.
    #[inline(always)]
    fn step(&self, from: f64, to: f64) -> Step {
        let middle = (from + to) / 2.0;
        let speed = self
            .diffusion
            .speed(middle, (to - from) * self.steps_per_hour);
        let persistence = exp(-speed * self.hours);
        let offset = if self.diffusion.drift == Drift::Tracking {
            to - persistence * from
        } else {
            (1.0 - persistence) * middle
        };
        Step {
            persistence,
            offset,
            speed,
        }
    }

    /// The variance that a step adds, per unit of X(1 − X).
    pub fn noise(&self, step: Step) -> f64 {
        self.diffusion.c * (1.0 - step.persistence * step.persistence) / step.speed
    }

    /// Solves the moments' differential equations over some steps. Also returns exp(−∫θ), the share
    /// of an initial deviation that remains at the end.
    #[inline]
    pub fn advance(&self, mut moments: Moments, steps: &[Step]) -> (Moments, f64) {
        let c = self.diffusion.c;
        let mut total_persistence = 1.0;
        for step in steps {
            let mean = step.persistence * moments.mean + step.offset;
            let middle = (moments.mean + mean) / 2.0;
            let decay = step.persistence * step.persistence * self.noise_decay;
            let added_variance = c * middle * (1.0 - middle) / (step.speed + c) * (1.0 - decay);
            moments = Moments {
                mean,
                variance: moments.variance * decay + added_variance,
            };
            total_persistence *= step.persistence;
        }
        (moments, total_persistence)
    }
}

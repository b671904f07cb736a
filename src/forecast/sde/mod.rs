//! Jacobi diffusions around a forecast: moments, likelihoods, fitting and simulation.
//!
//! Time is in hours. Output and forecast are shares of capacity.

mod centre;
mod diffusion;
mod fit;
mod jacobi;
mod kernel;
mod likelihood;
mod simulate;
mod step;

#[cfg(test)]
mod tests;

pub use centre::Centre;
pub use diffusion::{Diffusion, Drift};
pub use fit::{Estimate, fit};
pub use jacobi::Jacobi;
pub use likelihood::Segment;
pub use simulate::{EulerScheme, Noise, Paths, SteppedDiffusion};
pub use step::StepMinutes;

//! The `calibrated` model: learned quantiles for each period, whose ranks a diffusion orders in time.

mod descent;
mod features;
mod levels;
mod model;
mod moment;
mod recent;
mod regression;

pub use model::Calibrated;

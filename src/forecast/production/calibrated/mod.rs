//! The `calibrated` model: quantile regression for each period's marginal, recalibrated online and
//! joined in time by a diffusion's copula.

mod descent;
mod design;
mod features;
mod model;
mod recalibration;
mod recent;
mod regression;
mod rows;

pub use model::MODEL;
pub(super) use recalibration::Recalibration;

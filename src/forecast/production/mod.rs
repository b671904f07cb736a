//! Production models, which turn a site's history into an ensemble of paths for a delivery day.
//!
//! [`Forecaster`] decides when each [`Model`] of the catalogue is fitted. A fit is a
//! [`PortfolioModel`], with one [`SiteModel`] per site. It gives a [`DayForecast`], from which an
//! [`Ensemble`] is simulated.

mod calibrated;
mod catalogue;
mod copula;
mod day;
mod diffusion;
mod empirical;
mod ensemble;
mod factors;
mod forecaster;
mod given;
mod marginal;
mod model;
mod model_file;
mod portfolio;
mod ramps;
mod smoothing;
mod stand_in;
mod strata;

pub use catalogue::{MODELS, model_named};
pub use day::{DayForecast, Sampling};
pub use ensemble::{Ensemble, Members};
pub use forecaster::{CachedFit, Forecaster};
pub use given::{MODEL as GIVEN, crossed_alert};
pub use model::{FEWEST_DAYS, Model, SiteModel, TrainingSettings};
pub use model_file::ModelFile;
pub use portfolio::PortfolioModel;
pub use strata::SAMPLE_PATHS;

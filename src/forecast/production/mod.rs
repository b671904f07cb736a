//! Production models: from a site's history to an ensemble of paths for a day.

mod calibrated;
mod catalogue;
mod copula;
mod day;
mod diffusion;
mod empirical;
mod ensemble;
mod factors;
mod forecaster;
mod marginal;
mod model;
mod portfolio;
mod ramps;
mod smoothing;
mod stand_in;
mod stored;

pub use catalogue::{MODELS, model_named};
pub use day::{DayForecast, Sampling};
pub use ensemble::{Ensemble, Members};
pub use forecaster::{CachedFit, Forecaster};
pub use model::{FEWEST_DAYS, Model, SiteModel, TrainingSettings};
pub use portfolio::PortfolioModel;
pub use stored::ModelFile;

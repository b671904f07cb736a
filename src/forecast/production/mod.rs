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
pub use day::{DayForecast, Draw};
pub use ensemble::{Ensemble, Members};
pub use forecaster::{Fit, Forecaster};
pub use model::{FEWEST_DAYS, Model, SiteModel, Training};
pub use portfolio::Fitted;
pub use stored::Stored;

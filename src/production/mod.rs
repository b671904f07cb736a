//! Production models: from a site's history to an ensemble of paths for a day.

mod calibrated;
mod curve;
mod day;
mod diffusion;
mod empirical;
mod ensemble;
mod factors;
mod memory;
mod model;
mod portfolio;
mod stored;

pub use day::{Day, Draw};
pub use ensemble::{Ensemble, Members};
pub use model::{FEWEST_DAYS, Model, SiteModel, Training};
pub use portfolio::Fitted;
pub use stored::Stored;

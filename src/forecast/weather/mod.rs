//! A point forecast for sites that have no single vendor: from weather, several vendors, or both.
//!
//! Each day's forecast is made from the view at its gate closure, by models that were fitted on
//! earlier days, and goes into the panel as if a vendor had sent it. Its past errors are therefore
//! out of sample, and the later stages treat it like any other forecast.
//!
//! `stage` runs these steps for every site:
//!
//! 1. `variable` recognises what each column is, and `columns` settles its unit.
//! 2. `inputs` reads the columns day by day, while `feed` and `agreement` screen them.
//! 3. `channels` and `features` turn the weather into inputs for the models.
//! 4. `learned` fits and runs the `learner`. `physical` stands in where there is no history,
//!    or where `range` finds weather that the learner has not seen.
//! 5. `site` combines these with the vendors' forecasts by the weights from `blend`.
//! 6. `review` raises each day's alerts.

mod agreement;
mod alerts;
mod blend;
mod channels;
mod columns;
mod digests;
mod features;
mod feed;
mod inference;
mod inputs;
mod learned;
mod learner;
mod legacy;
mod physical;
mod range;
mod review;
mod site;
mod stage;
mod stops;
mod stored;
mod units;
mod variable;

pub use inputs::Plant;
#[cfg(feature = "bench")]
pub use learner::BOOSTING;
pub use physical::Mounting;
pub use stage::{BlendedSite, PointForecaster};
pub use stops::StopFinder;
pub use stored::StoredSite;
pub use variable::Variable;

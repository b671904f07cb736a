//! A point forecast for sites that have no single vendor: from weather, from several vendors, or
//! both.
//!
//! Each day's forecast is made from that day's view, by models that were fitted on earlier days,
//! and goes into the panel as if a vendor had sent it. So its past errors are out of sample, and
//! every later stage works on top of it.
//!
//! `variable` says what a column is, `columns` in which unit, `feed` and `agreement` what of it can
//! be trusted, and `channels` and `features` what a learner is told. `learner` and `physical` each
//! make a forecast, `range` says where the first must give way, and `blend` joins them with the
//! vendors'.

mod agreement;
mod alerts;
mod blend;
mod channels;
mod columns;
mod features;
mod feed;
mod inference;
mod learned;
mod learner;
mod legacy;
mod physical;
mod range;
mod site;
mod stage;
mod stops;
mod stored;
mod units;
mod variable;

#[cfg(feature = "bench")]
pub use learner::BOOSTING;
pub use physical::Mounting;
pub use site::Plant;
pub use stage::{BlendedSite, PointForecaster};
pub use stops::StopFinder;
pub use stored::StoredSite;
pub use variable::Variable;

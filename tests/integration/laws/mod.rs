//! No silent wrong bid when features meet.

mod desk;
mod batteries;
mod outages;
mod outputs;
mod portfolio;
mod properties;
mod rules;

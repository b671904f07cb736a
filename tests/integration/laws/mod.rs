//! No silent wrong bid when features meet.

mod outages;
mod outputs;
mod portfolio;
mod properties;
mod rules;

//! No silent wrong bid when features meet.

mod batteries;
mod desk;
mod given;
mod intraday;
mod library;
mod outages;
mod outputs;
mod portfolio;
mod properties;
mod record;
mod rules;
mod steering;

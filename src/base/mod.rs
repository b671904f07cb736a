//! What every other part builds on: units, the calendar, errors, alerts, small numerics and tables.

pub mod cache;
pub mod calendar;
pub mod choices;
pub mod clock;
pub mod draft;
pub mod elementary;
pub mod error;
pub mod findings;
pub mod limits;
pub mod numeric;
pub mod progress;
pub mod sun;
pub mod table;
pub mod text;
pub mod units;

//! Rows to tracks: their times, then their values.

mod changes;
mod clock;
pub mod entsoe_xml;
mod issued;
mod midnight;
mod numbered;
mod outages;
mod repeats;
mod spans;
mod steps;
mod survey;
pub mod table;
mod turns;
mod uneven;
mod values;

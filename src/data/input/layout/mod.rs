//! Works out which rows of a grid are its header, and which column holds what.
//!
//! `recognise` is the entry point. It tries each possible header (a `Sheet`), first against the
//! known formats in `publishers` and then as an `ordinary` table. The result is a `ReadPlan`. If no
//! header fits, `unrecognised` builds an error that says why.

mod bids;
mod choose;
mod header_rows;
mod issue_columns;
pub mod matrix;
pub mod ordinary;
pub mod outage_list;
mod overrides;
pub mod plan;
pub mod publishers;
pub mod recognise;
pub mod sheet;
mod stated;
mod time_columns;
mod times;
pub mod title_day;
pub mod unit_columns;
pub mod unrecognised;

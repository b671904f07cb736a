//! The tests that use jacobid from outside, through its binary or its public API.
//!
//! They share one executable, because each further one would be compiled and linked separately.

mod bad_mornings;
mod battery;
mod battery_data;
mod battery_state;
mod bidding;
mod cache;
mod command_line;
mod common;
mod download;
mod feeds;
mod forecasting;
mod given;
mod in_memory;
mod laws;
mod library;
mod orders;
mod real_data;
mod record;
mod released_api;
mod settlement;
mod steering;
mod weather;
mod weekends;

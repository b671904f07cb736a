//! What each command reports, and how that reaches the terminal and the output folder.
//!
//! A module named after a command turns its results into `Content`: a summary, a document and
//! files. `shared` has the parts that several of them use, and `render` writes them out.

pub mod backtest;
pub mod bid;
pub mod check;
pub mod clear;
mod content;
pub mod download;
pub mod fit;
pub mod forecast;
mod outcome;
pub mod prices;
mod provenance;
mod render;
pub mod score;
pub mod settle;
pub mod shared;
pub mod steer;

pub use outcome::{Bid, Report};
pub use provenance::Provenance;
pub use render::File;
#[cfg(feature = "binding")]
pub use render::folder::{Origin, publish};

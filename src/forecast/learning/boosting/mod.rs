//! Gradient-boosted regression trees on histograms.
//!
//! The crates that do this wrap C++ or draw their own random numbers, so it is written here and
//! tested against LightGBM.

mod bins;
mod fit;
mod grow;
mod tree;

pub use fit::{Boosting, Trees};

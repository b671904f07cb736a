//! Gradient-boosted regression trees on histograms.
//!
//! Boosting on the Huber loss is from Friedman (2001), histograms and leaf-wise growth from LightGBM
//! (Ke et al. 2017), and random split points from Geurts, Ernst and Wehenkel (2006). The crates that do
//! this wrap C++ or draw their own random numbers, so it is written here and tested against LightGBM.

mod bins;
mod fit;
mod grow;
mod tree;

pub use fit::{Boosting, Trees};

//! The reference forecasters of the literature, one family in each file.

#[cfg(any(test, not(feature = "networks")))]
pub mod absent;
mod arima;
mod lags;
pub mod mlp;
#[cfg(feature = "networks")]
pub mod networks;
pub mod regression;
mod seasons;
pub mod smoothing;
pub mod trees;
pub mod wavelet;

#[cfg(not(feature = "networks"))]
pub use absent as networks;

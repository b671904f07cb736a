//! The reference forecasters of the literature, one family in each file.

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
pub mod networks {
    use crate::error::Error;
    use crate::prices::catalogue::Built;
    use crate::prices::spec::Options;

    pub fn lstm(_: &mut Options) -> Built {
        Err(Error::setting(
            "model",
            "lstm, gru and cnn are not in this build; run `cargo install --path . --features networks`",
        ))
    }

    pub use {lstm as cnn, lstm as gru};
}

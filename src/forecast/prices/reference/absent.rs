//! Stands in for the networks in a build without them.

use crate::base::error::Error;
use crate::forecast::prices::model::Built;
use crate::forecast::prices::options::Options;

pub fn lstm(_: &mut Options) -> Built {
    Err(Error::setting(
        "model",
        "lstm, gru and cnn are not in this build; run `cargo install --path . --features networks`",
    ))
}

pub use {lstm as cnn, lstm as gru};

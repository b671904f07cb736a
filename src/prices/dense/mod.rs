//! Dense networks, and the `dnn` model made of them.

mod dnn;
pub mod network;
pub mod training;

pub use dnn::dnn;

//! Dense networks, and the `dnn` model made of them.

mod dnn;
pub mod training;

pub use dnn::dnn;

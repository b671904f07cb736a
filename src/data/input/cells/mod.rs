//! What a single cell says, as people write it.

pub mod area;
pub mod header;
pub mod naming;
pub mod number;
pub mod stamp;

//! From files, arrays and public services to the panel, its views and their screening.

pub mod download;
pub mod input;
pub mod price_book;
pub mod screening;
pub mod series;

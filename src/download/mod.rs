//! Public data services to a plain folder of CSV files. No other module touches the network.
//!
//! A file in `services` says what to ask and how to read the reply. `client` asks, `store` keeps the
//! values, and `job` works out which days are still due.

mod client;
mod job;
mod service;
mod services;
mod store;

pub use client::Client;
pub use job::{Job, Outcome};
pub use service::Wish;
pub use services::service_named;

//! Public data services to a plain folder of CSV files. No other module touches the network.
//!
//! 1. A file in `services` turns a user's [`Subscription`] into a `feed`: what to ask, and how to read the reply.
//! 2. A [`Job`] works through each dataset's `backlog` of days. `fetch` gets one stretch of them, through `client`.
//! 3. `archive` lays the values over each `month` in the `store`, and notes which days are final.
//! 4. `freshness` holds the replies against the dataset's publishing `schedule`.

mod archive;
mod backlog;
mod client;
mod fault;
mod feed;
mod fetch;
mod freshness;
mod job;
mod month;
mod outcome;
mod schedule;
mod service;
mod services;
mod store;

pub use client::Client;
pub use job::{Job, Scope};
pub use outcome::{Outcome, Overdue};
pub use service::Subscription;
pub use services::service_named;

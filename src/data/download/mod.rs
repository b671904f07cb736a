//! Downloads series from public data services into a plain folder of CSV files. No other module
//! touches the network.
//!
//! 1. A file in `services` turns a user's [`Subscription`] into a `feed`, which says what to
//!    request and how to parse the reply.
//! 2. A [`Job`] works through each dataset's `backlog` of days. `fetch` gets one range of them,
//!    through `client`.
//! 3. `parts` removes the sums that lack a part, such as wind without its offshore farms.
//! 4. `archive` decides what a reply changes, and which days are final. A `month` is one file's
//!    values, and the `store` reads and writes the files. `upgrade` migrates older folders.
//! 5. `freshness` compares the replies with the dataset's schedule of `publication`.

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
mod parts;
mod publication;
mod service;
mod services;
mod store;
mod upgrade;

pub use client::Client;
pub use job::{Job, Scope};
pub use outcome::{Outcome, Overdue};
pub use service::Subscription;
pub use services::service_named;

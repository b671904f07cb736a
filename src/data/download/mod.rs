//! Public data services to a plain folder of CSV files. No other module touches the network.
//!
//! 1. A file in `services` turns a user's [`Subscription`] into a `feed`: what to ask, and how to read the reply.
//! 2. A [`Job`] works through each dataset's `backlog` of days. `fetch` gets one range of them, through `client`.
//! 3. `parts` takes out the sums that lack a part.
//! 4. `archive` decides what a reply changes, and which days are final. A `month` is one file's values, and the
//!    `store` reads and writes the files. `upgrade` deals with what an earlier release left there.
//! 5. `freshness` holds the replies against the dataset's times of `publication`.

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

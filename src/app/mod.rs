//! What users touch: settings, commands, reports and the command line.

pub mod api;
#[cfg(feature = "bench")]
#[allow(missing_docs, reason = "no part of the public API")]
pub mod bench;
#[cfg(feature = "binding")]
pub mod binding;
pub mod cli;
pub mod commands;
pub mod record;
pub mod report;
pub mod settings;
pub mod statements;

//! The day's decision, the walk over days, and the accounts of what was decided.

mod desk;
mod ledger;
mod plan;
mod walk;

pub use desk::{Desk, Fits, Job};
pub use ledger::{Ledger, StrategyResult};
pub use plan::{Plan, Role};
pub use walk::{DayResult, ModelDay, Walk};

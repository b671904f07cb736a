//! The walk over days, and the accounts of what was decided on them.

mod day;
mod hindsight;
mod intraday;
mod ledger;
mod operation;
mod promises;
mod results;
mod walk;

pub use day::{DayResult, ModelDay};
pub use intraday::LeadScore;
pub use ledger::Ledger;
pub use results::{BatteryResult, Gain, MonthResult, Share, StrategyResult, Verdict, compare};
pub use walk::{Keep, Walk};

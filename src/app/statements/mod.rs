//! Settles the record's days against meters and prices, and checks what the bids had said of them.

mod changes;
mod day;
mod delivery;
mod estimates;
mod gaps;
mod invoice;
mod lines;
mod output_level;
mod scores;
mod step;
mod terms;
mod trading_day;

pub use changes::{Change, Changes};
pub use day::DaySettlement;
pub use estimates::Estimates;
pub use gaps::{DayStatus, review_gaps};
pub use invoice::{Invoice, InvoiceCheck, InvoiceDifference};
pub use lines::{DayLine, Line, Statement};
pub use output_level::{fallen_output, first_judged_day};
pub use scores::{ForecastScore, PromiseScore, WeekScore, weekly_scores};
pub use step::review_step;
pub use terms::{CurrentTerms, changed_terms_alert};
pub use trading_day::TradingDay;

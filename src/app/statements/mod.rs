//! Settles the record's days against meters and prices, and checks what the bids had said of them.

mod changes;
mod day;
mod gaps;
mod invoice;
mod lines;
mod output_level;
mod scores;
mod trading_day;

pub use changes::{Change, Changes};
pub use day::{DaySettlement, Estimates};
pub use gaps::{DayStatus, review_gaps};
pub use invoice::{Difference, Invoice, InvoiceCheck};
pub use lines::{DayLine, Line, Statement};
pub use output_level::{WINDOW_DAYS, fallen_output};
pub use scores::{ForecastScore, PromiseScore, WeekScore, weekly_scores};
pub use trading_day::TradingDay;

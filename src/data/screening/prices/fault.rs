//! What can be wrong with prices, and the alert that says so.

use std::fmt;
use std::ops::Range;

use jiff::civil::Date;

use crate::base::calendar::{Calendar, Period};
use crate::base::findings::{AlertCode, Finding};
use crate::base::text::{amount, counted, distinct};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum PriceFault {
    /// A number that stands for "unknown", such as -9999.
    Placeholder(f64),
    /// Beyond the auction's floor or cap, or beyond any market's.
    OutOfRange(f64),
    Zeros,
    Stuck(f64),
    Repeats(Date),
    Reversed,
    /// This multiple of the usual level.
    Scaled(f64),
    /// This multiple of the day-ahead price, day after day.
    OffAuction(f64),
}

/// Periods of one column that are left out.
#[derive(Debug, Clone)]
pub struct Refusal {
    pub fault: PriceFault,
    /// Ascending, and never empty.
    pub periods: Vec<Period>,
}

impl PriceFault {
    fn code(self) -> AlertCode {
        match self {
            Self::Placeholder(_) => AlertCode::PricePlaceholder,
            Self::OutOfRange(_) => AlertCode::PriceOutOfRange,
            Self::Zeros => AlertCode::PriceZero,
            Self::Stuck(_) | Self::Repeats(_) => AlertCode::PriceStuck,
            Self::Reversed => AlertCode::PriceReversed,
            Self::Scaled(_) | Self::OffAuction(_) => AlertCode::PriceUnit,
        }
    }
}

/// Completes "day_ahead_price …".
impl fmt::Display for PriceFault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Placeholder(price) => write!(f, "is {price} or the like"),
            Self::OutOfRange(price) => write!(
                f,
                "reaches {}, beyond the market's floor or cap,",
                amount(price)
            ),
            Self::Zeros => write!(f, "is exactly 0"),
            Self::Stuck(price) => write!(f, "is stuck at {price}"),
            Self::Repeats(day) => write!(f, "repeats earlier days, such as {day},"),
            Self::Reversed => write!(f, "is negative, as if its sign were flipped,"),
            Self::OffAuction(ratio) => {
                let side = if ratio < 1.0 { "below" } else { "above" };
                let factor = ratio.max(1.0 / ratio);
                write!(
                    f,
                    "lies about {factor:.0} times {side} day_ahead_price, as if either were in another unit or currency,"
                )
            }
            Self::Scaled(factor) if factor < 1.0 => {
                write!(
                    f,
                    "is about 1/{:.0} of the usual, as if per kWh or in another currency,",
                    1.0 / factor
                )
            }
            Self::Scaled(factor) => {
                write!(
                    f,
                    "is about {factor:.0} times the usual, as if in another unit or currency,"
                )
            }
        }
    }
}

/// One alert for each code among a column's refusals, in the words of the latest.
pub fn alerts(column: &str, refusals: &[&Refusal], calendar: &Calendar) -> Vec<Finding> {
    let codes = distinct(refusals.iter().map(|refusal| refusal.fault.code()));
    let alert = |code| {
        let alike = || {
            refusals
                .iter()
                .filter(|refusal| refusal.fault.code() == code)
        };
        let periods: Vec<Period> = alike()
            .flat_map(|refusal| refusal.periods.iter().copied())
            .collect();
        let span: Range<Period> = *periods.first()?..*periods.last()? + 1;
        let message = format!(
            "{column} {} in {} from {}; they count as missing, in models, scenarios and accounts. Correct the prices \
             and run again",
            alike().next_back()?.fault,
            counted(periods.len(), "period"),
            calendar.local(span.start).strftime("%Y-%m-%d %H:%M"),
        );
        Some(Finding::alert(code, message).over(span))
    };
    codes.into_iter().filter_map(alert).collect()
}

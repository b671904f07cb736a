//! Why the cleared schedule is given in place of steered setpoints.

use crate::base::calendar::Calendar;
use crate::base::error::Error;
use crate::base::findings::{AlertCode, Finding};
use crate::forecast::prices::NoForecast;
use crate::market::Auction;

pub enum Fallback {
    /// The prices or the charges could not be read.
    Unreadable(Error),
    NoForecast(NoForecast),
    /// This battery's charge has no reading from the end of the last period.
    ChargeMissing(String),
    /// This battery's reading of so many MWh lies outside its capacity.
    ChargeImpossible(String, f64),
    /// This intraday auction was bid in, and the record does not know what came of it.
    Uncleared(Auction),
}

impl Fallback {
    /// What is wrong, as a clause.
    pub fn cause(&self, calendar: &Calendar) -> String {
        match self {
            Self::Unreadable(error) => format!("the data cannot be used ({error})"),
            Self::NoForecast(NoForecast::NoDayAheadPrice) => {
                "the data lacks a usable day-ahead price for this period or a recent one".into()
            }
            Self::NoForecast(NoForecast::Stale(period)) => format!(
                "the imbalance price of {} is due and has not come",
                calendar.label(*period)
            ),
            Self::NoForecast(NoForecast::Implausible(fault)) => {
                format!("the imbalance price {fault} in the newest periods")
            }
            Self::NoForecast(NoForecast::Refused) => {
                "screening has refused most imbalance prices of the last day that it has seen"
                    .into()
            }
            Self::NoForecast(NoForecast::ShortHistory) => {
                "the forecast has not been tested on enough days".into()
            }
            Self::ChargeMissing(battery) => {
                format!("{battery} has no stored_mwh for the end of the last period")
            }
            Self::ChargeImpossible(battery, stored) => {
                format!("{battery} cannot hold the {stored} MWh that stored_mwh gives")
            }
            Self::Uncleared(auction) => {
                format!("the bid in {auction} has not been cleared, so the position is uncertain")
            }
        }
    }

    pub fn finding(&self, calendar: &Calendar) -> Finding {
        let (code, remedy) = match self {
            Self::Unreadable(_) => (AlertCode::SteeringDataUnusable, "mend the data"),
            Self::NoForecast(NoForecast::NoDayAheadPrice) => (
                AlertCode::SteeringPricesStale,
                "add day_ahead_price for today and yesterday",
            ),
            Self::NoForecast(NoForecast::Stale(_)) => (
                AlertCode::SteeringPricesStale,
                "check the feed, or raise --imbalance-delay if it is always this late",
            ),
            Self::NoForecast(NoForecast::Implausible(_) | NoForecast::Refused) => {
                (AlertCode::SteeringPricesImplausible, "check the feed")
            }
            Self::NoForecast(NoForecast::ShortHistory) => (
                AlertCode::SteeringHistoryShort,
                "give at least two weeks of imbalance and day-ahead prices",
            ),
            Self::ChargeMissing(_) | Self::ChargeImpossible(..) => (
                AlertCode::SteeringChargeUnknown,
                "check the battery's telemetry",
            ),
            Self::Uncleared(_) => (
                AlertCode::SteeringPositionUncertain,
                "run `jacobid clear` for that auction",
            ),
        };
        Finding::alert(
            code,
            format!(
                "these setpoints are the cleared schedule, since {}; {remedy}",
                self.cause(calendar)
            ),
        )
    }
}

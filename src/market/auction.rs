//! The auctions in which a delivery day is traded, and the desk's terms for the intraday ones.

use clap::ValueEnum;
use jiff::civil::{Time, time};

use crate::base::calendar::HOUR;
use crate::base::choices::choice;
use crate::base::units::{Mw, Price};

choice!(
    /// An auction for a delivery day. They are listed in the order of their gates.
    #[derive(Default, PartialOrd, Ord)]
    Auction {
        /// At noon on the day before.
        #[default]
        DayAhead,
        /// At 15:00 on the day before.
        Ida1,
        /// At 22:00 on the day before.
        Ida2,
        /// At 10:00 on the day itself, for delivery from noon.
        Ida3,
    }
);

/// When an intraday auction closes, on the Central European clock.
#[derive(Debug, Clone, Copy)]
pub struct IntradayGate {
    pub time: Time,
    /// 1 for the day before delivery, and 0 for the delivery day itself.
    pub days_before: u8,
}

impl Auction {
    /// The three European intraday auctions.
    pub(crate) const INTRADAY: [Self; 3] = [Self::Ida1, Self::Ida2, Self::Ida3];
    /// The last auction for a delivery day.
    pub(crate) const LAST: Self = Self::Ida3;
    /// An intraday auction's result is published so many minutes after its gate.
    pub(crate) const RESULT_MINUTES: u32 = 20;

    /// What files and the record call it.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::DayAhead => "day-ahead",
            Self::Ida1 => "ida1",
            Self::Ida2 => "ida2",
            Self::Ida3 => "ida3",
        }
    }

    pub(crate) fn named(name: &str) -> Option<Self> {
        Self::from_str(name, false).ok()
    }

    pub(crate) fn is_intraday(self) -> bool {
        self != Self::DayAhead
    }

    /// The earliest start of a product that it trades, given its gate. Both are Unix seconds.
    pub(crate) fn first_delivery(self, gate: i64) -> i64 {
        match self {
            Self::Ida3 => gate + 2 * HOUR,
            _ => gate,
        }
    }

    /// Missing for the day-ahead auction, whose gate depends on the bidding zone.
    pub(crate) fn intraday_gate(self) -> Option<IntradayGate> {
        let (hour, days_before) = match self {
            Self::DayAhead => return None,
            Self::Ida1 => (15, 1),
            Self::Ida2 => (22, 1),
            Self::Ida3 => (10, 0),
        };
        Some(IntradayGate {
            time: time(hour, 0, 0, 0),
            days_before,
        })
    }
}

/// How a desk trades in the intraday auctions.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct IntradayTerms {
    /// What each MWh costs that is bought or sold.
    pub fee: Price,
    /// How far from the day-ahead price the plants go to trade a change in their forecast.
    pub margin: Price,
    /// How far from it a battery goes to trade away what it cannot deliver.
    pub repair_margin: Price,
    /// What each MWh must gain for a battery to move a trade. Missing if it moves none.
    pub least_move_gain: Option<Price>,
    /// A smaller change is not traded.
    pub least_trade: Mw,
    /// The most that is bought or sold in one product of one auction. It may be infinite.
    pub largest_trade: Mw,
}

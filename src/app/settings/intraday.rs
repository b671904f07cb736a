//! The settings of the intraday auctions, and the settings as they stand at such an auction's gate.

use jiff::civil::{Date, date};

use super::Settings;
use super::validate::{HUGE, within};
use crate::base::calendar::{Calendar, HOUR, shift};
use crate::base::error::{Error, Result};
use crate::base::units::{Mw, Price};
use crate::market::{Auction, AuctionTerms, IntradayTerms, Products};

/// The intraday auctions take limit prices up to this many euros on either side of zero.
const PRICE_RANGE_EUR: f64 = 9999.0;

impl Settings {
    /// The intraday auctions that `--auction` names, in the order of their gates.
    pub(crate) fn intraday_auctions(&self) -> Vec<Auction> {
        let named = Auction::INTRADAY.into_iter();
        named
            .filter(|auction| self.auction.contains(auction))
            .collect()
    }

    /// The auction of a command that serves only one.
    pub(crate) fn single_auction(&self) -> Result<Auction> {
        let first = self.auction.first().copied().unwrap_or_default();
        if self.auction.iter().any(|&other| other != first) {
            let problem = "only `backtest` takes several; name the one that this run is for";
            return Err(Error::setting("auction", problem));
        }
        Ok(first)
    }

    /// The same settings, by which data counts as known up to an auction's gate.
    pub(crate) fn at_gate_of(&self, auction: Auction) -> Self {
        Self {
            gate_of: auction,
            ..self.clone()
        }
    }

    pub(crate) fn intraday_terms(&self) -> IntradayTerms {
        IntradayTerms {
            fee: Price(self.intraday_fee),
            margin: Price(self.intraday_margin),
            repair_margin: Price(self.repair_margin),
            least_move_gain: self.least_move_gain.map(Price),
            least_trade: Mw(self.least_trade),
            largest_trade: Mw(self.largest_trade.unwrap_or(f64::INFINITY)),
        }
    }

    /// An auction's products, lot, tick and price range.
    pub(crate) fn terms_of(&self, auction: Auction) -> AuctionTerms {
        let mut terms = self.auction_terms();
        if auction.is_intraday() {
            terms.products = Products {
                minutes: Some(15),
                quarter_hours_from: None,
            };
            if self.zone().is_some() && self.currency_code().as_deref() == Some("EUR") {
                terms.floors = vec![(Date::MIN, Price(-PRICE_RANGE_EUR))];
                terms.cap = Some(Price(PRICE_RANGE_EUR));
            }
        }
        terms
    }

    pub(super) fn validate_intraday(&self) -> Result<()> {
        within("intraday-fee", [self.intraday_fee], 0.0..=HUGE)?;
        within("intraday-margin", [self.intraday_margin], 0.0..=HUGE)?;
        within("repair-margin", [self.repair_margin], 0.0..=HUGE)?;
        within("least-move-gain", self.least_move_gain, 0.0..=HUGE)?;
        within("least-trade", [self.least_trade], 0.0..=HUGE)?;
        let least = self.least_trade.max(0.001);
        within("largest-trade", self.largest_trade, least..=HUGE)?;
        for auction in self.intraday_auctions() {
            if self.zone().is_some_and(|zone| zone.name == "GB") {
                let problem = "Britain takes no part in the European intraday auctions";
                return Err(Error::setting("auction", problem));
            }
            self.check_order_of_gates(auction)?;
        }
        Ok(())
    }

    /// An intraday gate must come after its own day's day-ahead gate, and before the next day's.
    fn check_order_of_gates(&self, auction: Auction) -> Result<()> {
        let calendar = Calendar::new(self.auction_zone()?, HOUR, 0);
        let day_ahead = self.at_gate_of(Auction::DayAhead).timetable();
        let intraday = self.at_gate_of(auction).timetable();
        for day in [date(2025, 1, 15), date(2025, 7, 15)] {
            let closure = intraday.closure(&calendar, day);
            let result = closure + 60 * i64::from(Auction::RESULT_MINUTES);
            if closure <= day_ahead.closure(&calendar, day)
                || result > day_ahead.closure(&calendar, shift(day, 1))
            {
                let problem = format!(
                    "{auction} closes at {}, which does not fall between two day-ahead gates at \
                     this time; leave out one of the two",
                    intraday.gate.time.strftime("%H:%M")
                );
                return Err(Error::setting("gate-closure", problem));
            }
            if calendar.date_at(closure) != shift(day, -i64::from(intraday.gate.days_before)) {
                let problem =
                    format!("on this clock {auction} closes on another day; leave it out");
                return Err(Error::setting("auction-timezone", problem));
            }
        }
        Ok(())
    }
}

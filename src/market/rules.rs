//! The market's rules: what may be bid, in which form, and how an imbalance is priced.

use std::ops::Range;

use jiff::civil::Date;

use super::balancing_duty::ImbalanceRule;
use super::greek::GreekCharge;
use crate::base::calendar::{Calendar, Period};
use crate::base::choices::Market;
use crate::base::error::{Error, Result};
use crate::base::text::Currency;
use crate::base::units::{Hours, Mw, Price};

/// The lot in MW where the market sets none.
const FINEST_LOT: f64 = 1e-4;

/// How many whole lots a power holds. One that is short of a lot only by rounding counts as holding it.
pub fn whole_lots(power: Mw, lot: f64) -> f64 {
    (power.0 / lot + 1e-6).floor()
}

pub fn round_down_to_lots(power: Mw, lot: f64) -> Mw {
    Mw(whole_lots(power, lot) * lot)
}

/// The length of an auction's products.
#[derive(Debug, Clone, Copy, Default)]
pub struct Products {
    /// The settlement period if missing.
    pub minutes: Option<u32>,
    /// From this delivery day on they are quarter hours instead.
    pub quarter_hours_from: Option<Date>,
}

impl Products {
    pub fn minutes_on(self, day: Date, calendar: &Calendar) -> usize {
        if self.quarter_hours_from.is_some_and(|first| day >= first) {
            return 15;
        }
        self.minutes
            .map_or(calendar.step_minutes(), |minutes| minutes as usize)
    }

    /// The periods of each of a day's products. Products that are shorter than a period count as one.
    pub fn of_day(
        self,
        day: Date,
        calendar: &Calendar,
    ) -> impl Iterator<Item = Range<Period>> + use<> {
        let periods = calendar.day(day);
        let length = (self.minutes_on(day, calendar) / calendar.step_minutes()).max(1);
        let starts = periods.clone().step_by(length);
        starts.map(move |start| start..periods.end.min(start + length as i64))
    }

    /// The periods of the product that covers a period.
    pub fn containing(self, period: Period, calendar: &Calendar) -> Range<Period> {
        let mut products = self.of_day(calendar.date(period), calendar);
        products
            .find(|product| product.contains(&period))
            .unwrap_or(period..period + 1)
    }

    /// Refuses lengths that do not fit the calendar's periods, on any day up to `last`.
    pub fn check(self, calendar: &Calendar, last: Date) -> Result<()> {
        let step = calendar.step_minutes();
        for day in [Date::MIN, last] {
            let length = self.minutes_on(day, calendar);
            if !length.is_multiple_of(step) && !step.is_multiple_of(length) {
                let problem = format!(
                    "products of {length} minutes do not fit periods of {step} minutes; set --step too"
                );
                return Err(Error::setting("product-minutes", problem));
            }
        }
        Ok(())
    }
}

/// The form that an auction wants its orders in.
#[derive(Debug, Clone, Default)]
pub struct AuctionTerms {
    pub products: Products,
    /// Volumes are whole multiples of this many MW.
    pub lot: Option<f64>,
    /// Limit prices are whole multiples of this.
    pub tick: Option<f64>,
    /// Each floor with the first delivery day that it holds for, in order.
    pub floors: Vec<(Date, Price)>,
    pub cap: Option<Price>,
}

impl AuctionTerms {
    pub fn floor(&self, day: Date) -> Option<Price> {
        let in_force = self.floors.iter().rfind(|(first, _)| *first <= day);
        in_force.map(|&(_, floor)| floor)
    }

    pub fn lot(&self) -> f64 {
        self.lot.unwrap_or(FINEST_LOT)
    }

    /// A break-even price as a limit price: on a tick, and within the widest range that the auction
    /// has had. It is rounded up, so that nothing sells at a loss.
    pub fn limit_price(&self, break_even: Price) -> Price {
        let on_tick = self.tick.map_or(break_even, |tick| {
            let ticks = (break_even.0 / tick - 1e-6).ceil();
            Price((ticks * tick * 1e6).round() / 1e6)
        });
        let lowest_floor = self
            .floors
            .iter()
            .map(|&(_, floor)| floor)
            .reduce(Price::min);
        let in_range = on_tick
            .max(lowest_floor.unwrap_or(on_tick))
            .min(self.cap.unwrap_or(Price(f64::MAX)));
        // Adding zero turns a negative zero, which would print with its sign, into a plain one.
        in_range + Price::ZERO
    }
}

/// Everything about the market that bears on a bid or its settlement.
#[derive(Debug, Clone)]
pub struct Rules {
    /// Missing where the data has no imbalance prices.
    pub market: Option<Market>,
    /// The market that the user has stated.
    pub stated: Option<Market>,
    /// How far each MWh of surplus lowers the imbalance price.
    pub impact: f64,
    pub imbalance_rule: ImbalanceRule,
    pub greek: Option<GreekCharge>,
    pub currency: Currency,
    /// The length of a settlement period.
    pub step: Hours,
    pub auction: AuctionTerms,
}

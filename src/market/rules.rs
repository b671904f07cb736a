//! What may be bid, and in which form.

use std::ops::Range;

use jiff::civil::Date;

use super::balancing_duty::ImbalanceRule;
use super::greek::GreekCharge;
use super::pricing::PriceBook;
use super::terms::{SiteTerms, Tranche};
use crate::base::calendar::{Calendar, Period};
use crate::base::choices::Market;
use crate::base::error::{Error, Result};
use crate::base::text::Currency;
use crate::base::units::{Hours, Mw, Price};
use crate::data::series::Known;

/// The lot where the market sets none.
const FINEST_LOT: f64 = 1e-4;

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

    /// The periods of each of a day's products. Products that are shorter than a period share it.
    pub fn of_day(
        self,
        day: Date,
        calendar: &Calendar,
    ) -> impl Iterator<Item = Range<Period>> + use<> {
        let (periods, length) = (
            calendar.day(day),
            (self.minutes_on(day, calendar) / calendar.step_minutes()).max(1),
        );
        periods
            .clone()
            .step_by(length)
            .map(move |start| start..periods.end.min(start + length as i64))
    }

    /// Refuses lengths that do not fit the calendar's periods, on any day up to `last`.
    pub fn check(self, calendar: &Calendar, last: Date) -> Result<()> {
        let step = calendar.step_minutes();
        let lengths = [Date::MIN, last].map(|day| self.minutes_on(day, calendar));
        match lengths
            .into_iter()
            .find(|length| !length.is_multiple_of(step) && !step.is_multiple_of(*length))
        {
            Some(length) => {
                let problem = format!(
                    "products of {length} minutes do not fit periods of {step} minutes; set --step too"
                );
                Err(Error::setting("product-minutes", problem))
            }
            None => Ok(()),
        }
    }
}

/// The form that an auction wants its orders in.
#[derive(Debug, Clone, Default)]
pub struct AuctionTerms {
    pub products: Products,
    pub lot: Option<f64>,
    pub tick: Option<f64>,
    /// Each floor with the first delivery day that it holds for, in order.
    pub floors: Vec<(Date, Price)>,
    pub cap: Option<Price>,
}

impl AuctionTerms {
    pub fn floor(&self, day: Date) -> Option<Price> {
        self.floors
            .iter()
            .rfind(|(first, _)| *first <= day)
            .map(|&(_, floor)| floor)
    }

    pub fn lot(&self) -> f64 {
        self.lot.unwrap_or(FINEST_LOT)
    }

    /// A price on a tick and within the range. It is rounded up, so that nothing sells at a loss.
    fn limit(&self, price: Price) -> Price {
        let on_tick = self.tick.map_or(price, |tick| {
            Price(((price.0 / tick - 1e-6).ceil() * tick * 1e6).round() / 1e6)
        });
        let lowest = self
            .floors
            .iter()
            .map(|&(_, floor)| floor)
            .reduce(Price::min);
        on_tick
            .max(lowest.unwrap_or(on_tick))
            .min(self.cap.unwrap_or(Price(f64::MAX)))
    }

    /// Groups sites by their terms.
    pub fn tranches(&self, sites: &[SiteTerms]) -> Vec<Tranche> {
        let mut tranches: Vec<Tranche> = Vec::new();
        for (place, &terms) in sites.iter().enumerate() {
            match tranches.iter_mut().find(|tranche| tranche.terms == terms) {
                Some(tranche) => tranche.sites.push(place),
                None => tranches.push(Tranche {
                    terms,
                    limit: self.limit(terms.break_even()),
                    sites: vec![place],
                }),
            }
        }
        tranches
    }
}

#[derive(Debug, Clone)]
pub struct Rules {
    /// Missing where the data has no imbalance prices.
    pub market: Option<Market>,
    /// The market that the user has stated.
    pub stated: Option<Market>,
    /// How far each MWh of surplus lowers its own price.
    pub impact: f64,
    pub imbalance_rule: ImbalanceRule,
    pub greek: Option<GreekCharge>,
    pub currency: Currency,
    pub step: Hours,
    pub auction: AuctionTerms,
    pub tranches: Vec<Tranche>,
    /// The most that may be fed in or drawn.
    pub grid_limit: Option<Mw>,
}

/// One product's bid, as a rising step curve.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Offer {
    /// Sold at any price, or bought if negative.
    pub firm: Mw,
    /// What each of [`Rules::limits`] adds, at or above that price.
    pub limited: Vec<Mw>,
}

impl Offer {
    pub fn total(&self) -> Mw {
        self.firm + self.limited.iter().copied().sum()
    }
}

impl Rules {
    pub fn price_book<'a>(&self, source: impl Fn(&str) -> Known<'a>) -> PriceBook<'a> {
        PriceBook::new(self.stated, source)
    }

    /// The price at which a period's product cleared. Where it is unknown, it is so high that everything runs.
    pub fn clearing<'a>(
        &self,
        calendar: &Calendar,
        period: Period,
        source: impl Fn(&str) -> Known<'a>,
    ) -> Price {
        let mut products = self
            .auction
            .products
            .of_day(calendar.date(period), calendar);
        let product = products.find(|product| product.contains(&period));
        product
            .and_then(|product| self.price_book(source).clearing(product))
            .unwrap_or(Price(f64::MAX))
    }

    pub fn grid_limit(&self) -> Mw {
        self.grid_limit.unwrap_or(Mw(f64::INFINITY))
    }

    /// The prices at which the curve steps up, ascending.
    pub fn limits(&self) -> Vec<Price> {
        let stopping = self
            .tranches
            .iter()
            .filter(|tranche| tranche.terms.curtailable > 0.0);
        let mut limits: Vec<Price> = stopping.map(|tranche| tranche.limit).collect();
        limits.sort_by(|a, b| a.0.total_cmp(&b.0));
        limits.dedup();
        limits
    }

    /// The same, as a day's orders state them: none lies below that day's floor.
    pub fn limits_on(&self, day: Date) -> Vec<Price> {
        let floor = self.auction.floor(day).unwrap_or(Price(f64::MIN));
        // Adding zero turns a negative zero, which would print with its sign, into a plain one.
        self.limits()
            .into_iter()
            .map(|limit| limit.max(floor) + Price::ZERO)
            .collect()
    }

    /// Whether any part of the portfolio runs at every price.
    pub fn has_firm_part(&self) -> bool {
        self.tranches
            .iter()
            .any(|tranche| tranche.terms.curtailable < 1.0)
    }

    /// The share of the portfolio that runs at a clearing price. `shares` has each tranche's part in it.
    pub fn running(&self, shares: &[f64], clearing: Price) -> f64 {
        self.tranches
            .iter()
            .zip(shares)
            .map(|(tranche, share)| share * tranche.running(clearing))
            .sum()
    }

    /// What one MWh of the portfolio earns at a clearing price, after stops, subsidies and costs.
    pub fn margin(&self, shares: &[f64], clearing: Price) -> Price {
        let each = self.tranches.iter().zip(shares);
        each.map(|(tranche, share)| {
            (clearing + tranche.terms.production_value(clearing))
                * (share * tranche.running(clearing))
        })
        .sum()
    }

    /// A quantity in whole lots, split so that at each price what runs is what sells. `capacities` and `shares` have
    /// what is available in each tranche, and its part in the output. No price sells more than can run at it, or
    /// than the grid takes.
    pub fn offer(&self, quantity: Mw, capacities: &[Mw], shares: &[f64]) -> Offer {
        let lot = self.auction.lot();
        let whole_lots = |power: Mw| (power.0 / lot + 1e-9).floor();
        let available_lots = |price: Price| {
            let running: Mw = self.running_outputs(capacities, price).sum();
            whole_lots(running)
        };
        let lots = (quantity.0 / lot)
            .round()
            .min(available_lots(Price(f64::INFINITY)))
            .max(0.0);
        let lots_sold_at = |price: Price| {
            let stopped = (lots * (1.0 - self.running(shares, price))).round();
            (lots - stopped)
                .min(available_lots(price))
                .min(whole_lots(self.grid_limit()))
        };

        let firm = lots_sold_at(Price(f64::NEG_INFINITY));
        let mut sold = firm;
        let mut limited = Vec::new();
        for limit in self.limits() {
            let more = (lots_sold_at(limit) - sold).max(0.0);
            limited.push(Mw(more * lot));
            sold += more;
        }
        Offer {
            firm: Mw(firm * lot),
            limited,
        }
    }

    /// What an offer sells at a clearing price.
    pub fn sold(&self, offer: &Offer, clearing: Price) -> Mw {
        let cleared = self
            .limits()
            .into_iter()
            .zip(&offer.limited)
            .filter(|&(limit, _)| clearing >= limit);
        offer.firm + cleared.map(|(_, &step)| step).sum()
    }

    /// The same rules for a portfolio that never stops.
    pub fn at_any_price(&self) -> Self {
        let mut rules = self.clone();
        rules
            .tranches
            .iter_mut()
            .for_each(|tranche| tranche.terms.curtailable = 0.0);
        rules
    }
}

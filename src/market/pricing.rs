//! The prices that a period is settled at, in one form for every market.

use std::ops::{Add, Mul, Range};

use crate::base::calendar::Period;
use crate::base::choices::Market;
use crate::base::units::{Money, Mwh, Price};
use crate::data::series::{Known, column};

/// One period's prices. Under single pricing the last two are equal.
#[derive(Debug, Clone, Copy)]
pub struct Prices {
    /// Of the product that the period belongs to.
    pub day_ahead: Price,
    pub surplus: Price,
    pub shortfall: Price,
}

/// What one MWh of imbalance costs against the day-ahead price. Single pricing has only the spread,
/// and pure dual pricing only the premiums.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Costs {
    /// ψ: a surplus pays it, and a shortfall earns it.
    pub spread: Price,
    /// What each side pays on top. Neither is negative.
    pub surplus_premium: Price,
    pub shortfall_premium: Price,
}

impl Costs {
    /// The spread is how far the day-ahead price lies outside the two imbalance prices. Where those
    /// are the wrong way round, so that any imbalance pays, their middle stands for both.
    pub fn of(
        Prices {
            day_ahead,
            surplus,
            shortfall,
        }: Prices,
    ) -> Self {
        if surplus > shortfall {
            return Self {
                spread: day_ahead - (surplus + shortfall) / 2.0,
                ..Self::default()
            };
        }
        let nearest = day_ahead.max(surplus).min(shortfall);
        Self {
            spread: day_ahead - nearest,
            surplus_premium: nearest - surplus,
            shortfall_premium: shortfall - nearest,
        }
    }

    /// d: the whole cost of a surplus.
    pub fn of_surplus(self) -> Price {
        self.spread + self.surplus_premium
    }

    /// u: the whole cost of a shortfall.
    pub fn of_shortfall(self) -> Price {
        self.shortfall_premium - self.spread
    }

    /// What a surplus, or if negative a shortfall, costs.
    pub fn of_deviation(self, surplus: Mwh) -> Money {
        surplus.abs()
            * if surplus > Mwh::ZERO {
                self.of_surplus()
            } else {
                self.of_shortfall()
            }
    }

    pub fn premiums(self) -> Price {
        self.surplus_premium + self.shortfall_premium
    }

    /// NaN if there are none.
    pub fn mean(all: impl IntoIterator<Item = Self>) -> Self {
        let (sum, count) = all
            .into_iter()
            .fold((Self::default(), 0.0), |(sum, count), costs| {
                (sum + costs, count + 1.0)
            });
        sum * (1.0 / count)
    }
}

impl Add for Costs {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self {
            spread: self.spread + other.spread,
            surplus_premium: self.surplus_premium + other.surplus_premium,
            shortfall_premium: self.shortfall_premium + other.shortfall_premium,
        }
    }
}

impl Mul<f64> for Costs {
    type Output = Self;
    fn mul(self, factor: f64) -> Self {
        Self {
            spread: self.spread * factor,
            surplus_premium: self.surplus_premium * factor,
            shortfall_premium: self.shortfall_premium * factor,
        }
    }
}

/// The price columns of a view or a panel.
#[derive(Debug, Clone, Copy)]
pub struct PriceBook<'a> {
    day_ahead: Known<'a>,
    single: Known<'a>,
    down: Known<'a>,
    up: Known<'a>,
}

impl<'a> PriceBook<'a> {
    /// A `stated` market keeps to its own columns.
    pub fn new(stated: Option<Market>, source: impl Fn(&str) -> Known<'a>) -> Self {
        let [single, down, up] = [
            (column::IMBALANCE, Market::Single),
            (column::DOWN, Market::Dual),
            (column::UP, Market::Dual),
        ]
        .map(|(name, market)| {
            if stated.is_none_or(|own| own == market) {
                source(name)
            } else {
                Known::default()
            }
        });
        Self {
            day_ahead: source(column::DAY_AHEAD),
            single,
            down,
            up,
        }
    }

    /// The price that a product cleared at.
    pub fn clearing(&self, product: Range<Period>) -> Option<Price> {
        let price = Price::mean(
            product.map(|period| Price(self.day_ahead.get(period).unwrap_or(f64::NAN))),
        );
        price.0.is_finite().then_some(price)
    }

    /// Each period goes by its own prices alone, so no later one can sway it, and a market may change
    /// its rule. Up and down prices count unless they are equal and there is a single price too.
    pub fn prices(&self, period: Period, product: Range<Period>) -> Option<Prices> {
        let (surplus, shortfall) = match (
            self.down.get(period).zip(self.up.get(period)),
            self.single.get(period),
        ) {
            (Some((down, up)), Some(single)) if down == up => (single, single),
            (Some(sides), _) => sides,
            (None, single) => (single?, single?),
        };
        Some(Prices {
            day_ahead: self.clearing(product)?,
            surplus: Price(surplus),
            shortfall: Price(shortfall),
        })
    }

    pub fn costs(&self, period: Period) -> Option<Costs> {
        self.prices(period, period..period + 1).map(Costs::of)
    }

    /// From the first period that has an imbalance price to the last.
    pub fn imbalance_span(&self) -> Option<Range<Period>> {
        let sides = self
            .down
            .span()
            .zip(self.up.span())
            .map(|(down, up)| down.start.max(up.start)..down.end.min(up.end));
        Some(crate::data::series::hull([self.single.span(), sides])).filter(|span| !span.is_empty())
    }

    /// Whether some period has a single price that is set aside for different up and down prices.
    pub fn is_ambiguous(&self) -> bool {
        self.two_priced()
            .any(|period| self.single.get(period).is_some())
    }

    fn two_priced(&self) -> impl Iterator<Item = Period> {
        self.up
            .present()
            .filter(|&(period, up)| self.down.get(period).is_some_and(|down| down != up))
            .map(|(period, _)| period)
    }
}

/// Dual if up and down prices have ever differed. This names the market and says which strategies
/// it allows. No bid and no settlement depends on it.
pub fn implied_market(book: &PriceBook) -> Option<Market> {
    book.imbalance_span()?;
    Some(if book.two_priced().next().is_some() {
        Market::Dual
    } else {
        Market::Single
    })
}

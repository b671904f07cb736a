//! The prices that a period is settled at, in one form for every market.

use std::ops::{Add, Mul};

use crate::base::units::{Money, Mwh, Price};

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
    /// The day-ahead price less the imbalance price, ψ. A surplus pays it, and a shortfall earns it.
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

    /// The whole cost of a surplus.
    pub fn of_surplus(self) -> Price {
        self.spread + self.surplus_premium
    }

    /// The whole cost of a shortfall.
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
        let mut sum = Self::default();
        let mut count = 0.0;
        for costs in all {
            sum = sum + costs;
            count += 1.0;
        }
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

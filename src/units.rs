//! Quantities whose mix-up would cost money.

use std::iter::Sum;
use std::ops::{Add, AddAssign, Mul, Sub};

use serde::Serialize;

macro_rules! quantity {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Debug, Clone, Copy, Default, PartialEq, PartialOrd, Serialize)]
        pub struct $name(pub f64);

        impl Add for $name {
            type Output = Self;
            fn add(self, other: Self) -> Self {
                Self(self.0 + other.0)
            }
        }

        impl AddAssign for $name {
            fn add_assign(&mut self, other: Self) {
                self.0 += other.0;
            }
        }

        impl Sub for $name {
            type Output = Self;
            fn sub(self, other: Self) -> Self {
                Self(self.0 - other.0)
            }
        }

        impl Mul<f64> for $name {
            type Output = Self;
            fn mul(self, factor: f64) -> Self {
                Self(self.0 * factor)
            }
        }

        impl Sum for $name {
            fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
                terms.fold(Self(0.0), Add::add)
            }
        }
    };
}

quantity!(
    /// Mean power over a period, in megawatts.
    Mw
);
quantity!(
    /// Energy, in megawatt-hours.
    Mwh
);
quantity!(
    /// Money per megawatt-hour, in the market's currency.
    Price
);
quantity!(
    /// An amount in the market's currency.
    Money
);

/// A length of time.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Hours(pub f64);

impl Mw {
    /// The energy delivered at this power for a time.
    pub(crate) fn over(self, time: Hours) -> Mwh {
        Mwh(self.0 * time.0)
    }
}

impl Mul<Price> for Mwh {
    type Output = Money;
    fn mul(self, price: Price) -> Money {
        Money(self.0 * price.0)
    }
}

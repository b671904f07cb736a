//! Types for power, energy, price and money, so that the compiler catches a mix-up of units.

use std::iter::Sum;
use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub};

use serde::Serialize;

/// Defines a newtype over `f64` that can be added to its own kind and scaled by a number.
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

        impl Div<f64> for $name {
            type Output = Self;
            fn div(self, divisor: f64) -> Self {
                Self(self.0 / divisor)
            }
        }

        impl Neg for $name {
            type Output = Self;
            fn neg(self) -> Self {
                // Unlike `-self.0`, this never gives a negative zero, which would print as "-0".
                Self(0.0 - self.0)
            }
        }

        #[allow(dead_code, reason = "not every quantity needs every method")]
        impl $name {
            pub(crate) const ZERO: Self = Self(0.0);

            pub(crate) fn min(self, other: Self) -> Self {
                Self(self.0.min(other.0))
            }

            pub(crate) fn max(self, other: Self) -> Self {
                Self(self.0.max(other.0))
            }

            pub(crate) fn abs(self) -> Self {
                Self(self.0.abs())
            }

            /// The mean; NaN if there are no values.
            pub(crate) fn mean(values: impl IntoIterator<Item = Self>) -> Self {
                Self(crate::base::numeric::mean(values.into_iter().map(|value| value.0)))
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

/// A power of less than a watt, given in MW, is the noise of arithmetic, and below any exchange's lot.
pub const NEGLIGIBLE_MW: f64 = 1e-6;

/// What the rounding of volumes, to the finest lot or in a file, can add to their sum.
pub const ROUNDING: Mw = Mw(1e-3);

/// A length of time.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Hours(pub f64);

impl Mw {
    /// The energy delivered at this power for a time.
    pub(crate) fn over(self, time: Hours) -> Mwh {
        Mwh(self.0 * time.0)
    }
}

impl Mwh {
    /// The mean power that delivers this energy in a time.
    pub(crate) fn per(self, time: Hours) -> Mw {
        Mw(self.0 / time.0)
    }
}

impl Mul<Price> for Mwh {
    type Output = Money;
    fn mul(self, price: Price) -> Money {
        Money(self.0 * price.0)
    }
}

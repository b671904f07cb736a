//! The Greek monthly non-compliance charge.

use serde::{Deserialize, Serialize};

use crate::units::{Money, Mwh};

/// The `[greek]` table: parameters of the monthly non-compliance charge. The defaults are 2022's.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
#[non_exhaustive]
pub struct GreekCharge {
    /// The unit charge on absolute deviation.
    pub absolute_rate: f64,
    /// The tolerance on absolute deviation at no output.
    pub absolute_tolerance: f64,
    /// The unit charge on root-square deviation.
    pub square_rate: f64,
    /// The tolerance on root-square deviation at no output.
    pub square_tolerance: f64,
    /// How fast tolerances shrink with the month's output.
    pub tolerance_slope: f64,
    /// The power of the month's output in the tolerances.
    pub tolerance_exponent: f64,
    /// The least tolerance.
    pub tolerance_min: f64,
    /// The greatest tolerance.
    pub tolerance_max: f64,
}

impl Default for GreekCharge {
    fn default() -> Self {
        Self {
            absolute_rate: 10.0,
            absolute_tolerance: 0.35,
            square_rate: 210.0,
            square_tolerance: 0.40,
            tolerance_slope: 0.009,
            tolerance_exponent: 0.28,
            tolerance_min: 0.2,
            tolerance_max: 1.0,
        }
    }
}

/// A month's sums over its periods, in MWh and MWh².
#[derive(Debug, Clone, Copy, Default)]
pub struct Deviations {
    pub metered: f64,
    pub metered_squares: f64,
    pub absolute: f64,
    pub squares: f64,
}

impl std::ops::Add for Deviations {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self {
            metered: self.metered + other.metered,
            metered_squares: self.metered_squares + other.metered_squares,
            absolute: self.absolute + other.absolute,
            squares: self.squares + other.squares,
        }
    }
}

impl Deviations {
    pub fn record(&mut self, metered: Mwh, scheduled: Mwh) {
        let deviation = (metered - scheduled).0;
        self.metered += metered.0;
        self.metered_squares += metered.0 * metered.0;
        self.absolute += deviation.abs();
        self.squares += deviation * deviation;
    }
}

impl GreekCharge {
    /// The tolerances on absolute and root-square deviation, for a month's output.
    fn tolerances(&self, metered: f64) -> [f64; 2] {
        let relief = self.tolerance_slope * metered.max(0.0).powf(self.tolerance_exponent);
        [self.absolute_tolerance, self.square_tolerance]
            .map(|base| (base - relief).clamp(self.tolerance_min, self.tolerance_max))
    }

    fn branches(&self, month: &Deviations) -> [f64; 2] {
        let ([absolute, square], root) = (self.tolerances(month.metered), month.squares.sqrt());
        [
            self.absolute_rate * month.absolute * (month.absolute / month.metered - absolute),
            self.square_rate * root * (root / month.metered_squares.sqrt() - square),
        ]
    }

    /// The formula divides by output, so a month without any has no charge.
    pub(crate) fn charge(&self, month: &Deviations) -> Money {
        Money(if month.metered > 0.0 { self.branches(month).into_iter().fold(0.0, f64::max) } else { 0.0 })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_near;

    #[test]
    fn the_worked_example_comes_out() {
        let mut month = Deviations::default();
        for (metered, scheduled) in [(10.0, 16.0), (20.0, 12.0), (30.0, 42.0), (0.0, 2.0)].repeat(180) {
            month.record(Mwh(metered), Mwh(scheduled));
        }
        let greek = GreekCharge::default();
        assert_near(greek.charge(&month).0, 11_989.87, 0.005);
        assert_near(greek.branches(&month)[1], 6_305.35, 0.005);
    }
}

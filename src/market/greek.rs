//! The Greek monthly non-compliance charge.

use crate::settings::GreekCharge;
use crate::units::{Money, Mwh};

/// A month's sums over its periods, in MWh and MWh².
#[derive(Debug, Clone, Copy, Default)]
pub struct Deviations {
    pub metered: f64,
    pub metered_squares: f64,
    pub absolute: f64,
    pub squares: f64,
}

impl Deviations {
    pub fn add(&mut self, metered: Mwh, scheduled: Mwh) {
        let deviation = (metered - scheduled).0;
        self.metered += metered.0;
        self.metered_squares += metered.0 * metered.0;
        self.absolute += deviation.abs();
        self.squares += deviation * deviation;
    }
}

impl GreekCharge {
    /// The tolerances on absolute and root-square deviation, for a month's output.
    pub(crate) fn tolerances(&self, metered: f64) -> [f64; 2] {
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
            month.add(Mwh(metered), Mwh(scheduled));
        }
        let greek = GreekCharge::default();
        assert_near(greek.charge(&month).0, 11_989.87, 0.005);
        assert_near(greek.branches(&month)[1], 6_305.35, 0.005);
    }
}

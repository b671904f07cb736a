//! The Greek monthly non-compliance charge.

use serde::{Deserialize, Serialize};

use crate::base::units::{Money, Mwh};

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
    /// The unit charge on the month's net deviation. Without it, that test is not applied.
    pub net_rate: Option<f64>,
    /// The tolerance on net deviation at no output.
    pub net_tolerance: f64,
    /// How fast that tolerance shrinks with the month's output.
    pub net_tolerance_slope: f64,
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
            net_rate: None,
            net_tolerance: 0.27,
            net_tolerance_slope: 0.0109,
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
    /// A surplus is positive.
    pub net: f64,
}

impl std::ops::Add for Deviations {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self {
            metered: self.metered + other.metered,
            metered_squares: self.metered_squares + other.metered_squares,
            absolute: self.absolute + other.absolute,
            squares: self.squares + other.squares,
            net: self.net + other.net,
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
        self.net += deviation;
    }
}

impl GreekCharge {
    /// The tolerances on absolute and root-square deviation, for a month's output.
    fn tolerances(&self, metered: f64) -> [f64; 2] {
        let relief = self.tolerance_slope * metered.max(0.0).powf(self.tolerance_exponent);
        [self.absolute_tolerance, self.square_tolerance]
            .map(|base| (base - relief).clamp(self.tolerance_min, self.tolerance_max))
    }

    /// The charges on absolute and on root-square deviation. Either is negative within its tolerance.
    fn branches(&self, month: &Deviations) -> [f64; 2] {
        let [absolute, square] = self.tolerances(month.metered);
        let root = month.squares.sqrt();
        [
            self.absolute_rate * month.absolute * (month.absolute / month.metered - absolute),
            self.square_rate * root * (root / month.metered_squares.sqrt() - square),
        ]
    }

    pub(crate) fn charge(&self, month: &Deviations) -> Money {
        self.charge_on_size(month) + self.charge_on_net(month)
    }

    /// The larger of the charges on absolute and on root-square deviation. The formula divides by output, so a month
    /// without any has no charge.
    pub(crate) fn charge_on_size(&self, month: &Deviations) -> Money {
        Money(if month.metered > 0.0 {
            self.branches(month).into_iter().fold(0.0, f64::max)
        } else {
            0.0
        })
    }

    /// The charge on a lasting lean to one side. It is nothing up to the tolerance, and jumps there.
    pub(crate) fn charge_on_net(&self, month: &Deviations) -> Money {
        let Some(rate) = self.net_rate.filter(|_| month.metered > 0.0) else {
            return Money::ZERO;
        };
        let relief = self.net_tolerance_slope * month.metered.powf(self.tolerance_exponent);
        let tolerance = (self.net_tolerance - relief).clamp(0.0, 1.0);
        let net = month.net.abs();
        Money(if net > tolerance * month.metered {
            rate * net * (1.0 - tolerance)
        } else {
            0.0
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_near;

    #[test]
    fn the_worked_example_comes_out() {
        let mut month = Deviations::default();
        for (metered, scheduled) in
            [(10.0, 16.0), (20.0, 12.0), (30.0, 42.0), (0.0, 2.0)].repeat(180)
        {
            month.record(Mwh(metered), Mwh(scheduled));
        }
        let greek = GreekCharge::default();
        assert_near(greek.charge(&month).0, 11_989.87, 0.005);
        assert_near(greek.branches(&month)[1], 6_305.35, 0.005);
    }

    /// The month's output is 10,800 MWh, so the tolerance is 0.27 - 0.0109 × 13.4705 = 0.12317.
    #[test]
    fn a_net_deviation_beyond_its_tolerance_is_charged_on_either_side() {
        let greek = GreekCharge {
            net_rate: Some(10.0),
            ..GreekCharge::default()
        };
        for (scheduled, charge) in [(13.5, 0.0), (16.5, 0.0), (12.0, 18_939.5), (18.0, 18_939.5)] {
            let mut month = Deviations::default();
            (0..720).for_each(|_| month.record(Mwh(15.0), Mwh(scheduled)));
            assert_near(greek.charge(&month).0, charge, 0.5);
            assert_eq!(GreekCharge::default().charge(&month), Money::ZERO);
        }
    }
}

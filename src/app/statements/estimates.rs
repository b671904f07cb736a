//! Counts what an account had to estimate.

use std::ops::AddAssign;

use crate::base::units::Mwh;

/// How much of an account does not rest on measurements and published prices.
#[derive(Debug, Clone, Copy, Default)]
pub struct Estimates {
    /// The periods in which a site's forecast stands in for its reading.
    pub meter_periods: usize,
    /// What those forecasts came to.
    pub energy: Mwh,
    /// The output that steering has held back, by the recorded forecast. No money rests on it.
    pub given_up: Mwh,
    /// The periods with neither a reading nor a forecast, for which no output is counted.
    pub missing_periods: usize,
    /// The periods in which a battery's cleared schedule stands in for its measured flows.
    pub battery_periods: usize,
    /// The periods in which the day-ahead price stands in for the imbalance price.
    pub price_periods: usize,
    /// The periods in which the imbalance is priced on a portfolio's total that is itself an estimate.
    pub netting_periods: usize,
    /// The periods that were not bid and have no day-ahead price, for which the imbalance price stands in.
    pub day_ahead_periods: usize,
    /// The days whose monthly charge is provisional, as their month lacks a day or a reading.
    pub charge_days: usize,
}

impl Estimates {
    pub fn lacks_volume(&self) -> bool {
        self.meter_periods + self.missing_periods + self.battery_periods > 0
    }

    pub fn is_estimate(&self) -> bool {
        let lacks_price = self.price_periods + self.day_ahead_periods > 0;
        self.lacks_volume() || lacks_price || self.netting_periods + self.charge_days > 0
    }

    pub fn status(&self) -> &'static str {
        if self.missing_periods > 0 {
            "incomplete"
        } else if self.is_estimate() {
            "estimated"
        } else {
            "measured"
        }
    }
}

impl AddAssign for Estimates {
    fn add_assign(&mut self, other: Self) {
        self.meter_periods += other.meter_periods;
        self.energy += other.energy;
        self.given_up += other.given_up;
        self.missing_periods += other.missing_periods;
        self.battery_periods += other.battery_periods;
        self.price_periods += other.price_periods;
        self.netting_periods += other.netting_periods;
        self.day_ahead_periods += other.day_ahead_periods;
        self.charge_days += other.charge_days;
    }
}

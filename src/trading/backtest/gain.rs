//! The gain of one account over another, with its confidence interval.

use super::accounts::{Account, Backtest};
use crate::base::units::{Money, Mwh, Price};
use crate::forecast::scoring::ratio_interval;

/// The difference between two accounts.
#[derive(Debug, Clone, Copy)]
pub struct Gain {
    pub total: Money,
    pub per_mwh: Price,
    /// The 95% confidence interval of `per_mwh`.
    pub interval: Option<[f64; 2]>,
    /// The same of `total`. It exists even where no plant makes any energy.
    pub total_interval: Option<[f64; 2]>,
}

impl Gain {
    /// The sum of a gain on each of a backtest's settled days.
    pub(super) fn of(backtest: &Backtest, daily: &[f64]) -> Self {
        let energy = backtest.energy();
        let total = Money(daily.iter().sum());
        let energies: Vec<f64> = backtest.days.iter().map(|day| day.energy.0).collect();
        if energy == Mwh::ZERO {
            let equal_shares = vec![1.0 / daily.len() as f64; daily.len()];
            return Self {
                total,
                per_mwh: Price(f64::NAN),
                interval: None,
                total_interval: ratio_interval(daily, &equal_shares),
            };
        }
        let interval = ratio_interval(daily, &energies);
        Self {
            total,
            per_mwh: Price(total.0 / energy.0),
            interval,
            total_interval: interval.map(|ends| ends.map(|end| end * energy.0)),
        }
    }
}

/// The gain from one cause, with what it was on each settled day.
pub struct GainPart {
    pub name: &'static str,
    pub gain: Gain,
    pub daily: Vec<f64>,
}

/// By how much one account's net exceeds the other's on each settled day.
pub(super) fn daily_differences(account: &Account, other: &Account) -> Vec<f64> {
    let days = account.daily.iter().zip(&other.daily);
    days.map(|(&net, &other)| (net - other).0).collect()
}

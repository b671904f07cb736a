//! A day's auction: its products, and what is expected of output and prices.

use std::ops::Range;

use super::spreads::Expectations;
use crate::calendar::Period;
use crate::choices::RiskBasis;
use crate::market::Rules;
use crate::numeric::{mean, quantile, sorted};
use crate::production::Members;
use crate::series::{SiteView, View};
use crate::units::Mw;

/// The periods that one bid covers.
#[derive(Debug, Clone)]
pub struct Product {
    pub periods: Range<Period>,
    /// The least over its periods.
    pub capacity: Mw,
    /// The vendor's.
    pub forecast: Mw,
}

impl Product {
    /// The day's products of `length` periods, where these all have a forecast.
    pub fn all(view: &View, length: usize) -> Vec<Self> {
        let (total, day) = (view.total(), view.periods());
        day.clone()
            .step_by(length)
            .filter_map(|start| Self::over(total, start..day.end.min(start + length as i64)))
            .collect()
    }

    fn over(total: SiteView, periods: Range<Period>) -> Option<Self> {
        let forecasts: Vec<f64> = periods.clone().map(|period| total.forecast().get(period)).collect::<Option<_>>()?;
        let capacities: Vec<f64> = periods.clone().map(|period| total.capacity().get(period)).collect::<Option<_>>()?;
        Some(Self {
            periods,
            capacity: Mw(capacities.into_iter().fold(f64::MAX, f64::min)),
            forecast: Mw(mean(forecasts)),
        })
    }
}

/// The seller's attitude to risk.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Preference {
    pub band: f64,
    pub risk_weight: f64,
    pub basis: RiskBasis,
}

/// All that a strategy may know. Each strategy gives one quantity for each product.
#[derive(Clone, Copy)]
pub struct Auction<'a> {
    pub view: &'a View<'a>,
    pub rules: &'a Rules,
    pub products: &'a [Product],
    /// Empty for the strategies that use no model.
    pub ensemble: &'a [Members],
    pub expected: &'a Expectations,
}

impl<'a> Auction<'a> {
    pub(super) fn members(&self, product: &Product) -> &'a [Members] {
        let place = |period| self.ensemble.partition_point(|members| members.period < period);
        &self.ensemble[place(product.periods.start)..place(product.periods.end)]
    }

    /// Each period is settled on its own, so a longer product pools its periods' members.
    pub(super) fn quantile(&self, product: &Product, level: f64) -> Mw {
        let value = match self.members(product) {
            [only] => only.quantile(level).0,
            periods => {
                let thinned =
                    |members: &'a Members| (0..500).map(|rank| members.quantile((f64::from(rank) + 0.5) / 500.0).0);
                quantile(&sorted(periods.iter().flat_map(thinned)), level)
            }
        };
        Mw(value.min(product.capacity.0))
    }

    /// The expected costs of a surplus and of a shortfall.
    pub fn costs(&self, product: &Product) -> (f64, f64) {
        let hour = self.view.calendar().hour(product.periods.start);
        (self.expected.surplus[hour], self.expected.shortfall[hour])
    }
}

//! A day's auction, and the strategies that need no optimiser.

use std::ops::Range;

use super::Expectations;
use super::loss::{Costs, Term, best_quantity};
use crate::calendar::Period;
use crate::market::{Prices, Rules};
use crate::numeric::{mean, quantile, sorted};
use crate::production::Members;
use crate::series::View;
use crate::settings::{Market, RiskBasis};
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
    /// The day's products whose periods all have a forecast.
    pub fn all(view: &View, rules: &Rules) -> Vec<Self> {
        let total = view.total();
        let product = |start: Period| {
            let periods = start..(start + rules.product as i64).min(view.periods().end);
            let known: Vec<(f64, f64)> = periods
                .clone()
                .map(|period| total.forecast().get(period).zip(total.capacity().get(period)))
                .collect::<Option<_>>()?;
            let capacity = Mw(known.iter().map(|&(_, capacity)| capacity).fold(f64::MAX, f64::min));
            Some(Self { periods, capacity, forecast: Mw(mean(known.iter().map(|&(forecast, _)| forecast))) })
        };
        view.periods().step_by(rules.product).filter_map(product).collect()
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

    pub fn point(&self) -> Vec<Mw> {
        self.products.iter().map(|product| product.forecast).collect()
    }

    /// Without past prices, the quantity that would have been least out of balance.
    pub fn constant(&self, window_days: usize) -> Vec<Mw> {
        let (total, prices) = (self.view.total(), self.rules.prices(|name| self.view.column(name)));
        let measured = || total.past(window_days).filter_map(|period| Some((period, total.actual().get(period)?)));
        let terms: Vec<Term> = measured()
            .filter_map(|(period, output)| Some(term(self.rules, Mw(output), prices(period, period..period + 1)?)))
            .collect();
        let median =
            if terms.is_empty() { quantile(&sorted(measured().map(|(_, output)| output)), 0.5).max(0.0) } else { 0.0 };
        let most = self.products.iter().map(|product| product.capacity.0).fold(0.0, f64::max);
        vec![Mw(best_quantity(&terms, [0.0, most], median)); self.products.len()]
    }

    pub fn all_or_nothing(&self) -> Vec<Mw> {
        self.products
            .iter()
            .map(|product| if self.costs(product).0 >= 0.0 { product.capacity } else { Mw(0.0) })
            .collect()
    }

    pub fn by_quantile(&self, band: f64) -> Vec<Mw> {
        let level = |(surplus, shortfall): (f64, f64)| match self.rules.market {
            _ if surplus == 0.0 && shortfall == 0.0 => 0.5,
            Some(Market::Dual) => surplus / (surplus + shortfall),
            _ if surplus > 0.0 => 1.0 - band,
            _ => band,
        };
        self.products.iter().map(|product| self.quantile(product, level(self.costs(product)))).collect()
    }
}

fn term(rules: &Rules, output: Mw, prices: Prices) -> Term {
    Term::new(output.0, Costs::of(prices), rules.running(prices.day_ahead), rules)
}

/// The best bid for a product whose output and prices are known.
pub fn in_hindsight(rules: &Rules, outcomes: &[(Mw, Prices)], capacity: Mw) -> Mw {
    let terms: Vec<Term> = outcomes.iter().map(|&(output, prices)| term(rules, output, prices)).collect();
    Mw(best_quantity(&terms, [0.0, capacity.0], mean(outcomes.iter().map(|(output, _)| output.0))))
}

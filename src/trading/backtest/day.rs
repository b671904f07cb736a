//! What is kept of one delivery day.

use jiff::civil::Date;

use super::intraday::LeadScore;
use crate::base::calendar::Period;
use crate::base::findings::Finding;
use crate::base::numeric::{mean, quantile};
use crate::base::units::{Hours, Mw, Mwh};
use crate::forecast::production::{Ensemble, Model};
use crate::forecast::scoring::{PathScores, PeriodForecast, ascending};
use crate::market::Offer;
use crate::trading::bidding::{Decision, Product};

pub struct DayResult {
    pub day: Date,
    pub models: Vec<ModelDay>,
    pub products: Vec<Product>,
    /// For each plan.
    pub decisions: Vec<Decision>,
    pub findings: Vec<Finding>,
}

pub struct ModelDay {
    /// Differs from the model asked for after a fallback.
    pub used: Model,
    pub outlooks: Vec<PeriodForecast>,
    pub paths: Option<PathScores>,
    pub leads: Vec<LeadScore>,
    pub sites: Vec<SiteDay>,
    /// Empty unless paths are kept.
    pub ensemble: Ensemble,
}

pub struct SiteDay {
    pub name: String,
    /// Empty unless they are asked for.
    pub outlooks: Vec<PeriodForecast>,
    pub energy: DayEnergy,
}

#[derive(Debug, Clone, Copy)]
pub struct DayEnergy {
    pub mean: Mwh,
    pub p10: Mwh,
    pub p90: Mwh,
}

impl DayEnergy {
    pub fn of(ensemble: &Ensemble, step: Hours) -> Self {
        let mut totals = vec![0.0; ensemble.first().map_or(0, |members| members.paths.len())];
        for members in ensemble {
            totals
                .iter_mut()
                .zip(&members.paths)
                .for_each(|(total, member)| *total += member);
        }
        let totals = ascending(&totals);
        let [p10, p90] = [0.1, 0.9].map(|level| Mw(quantile(&totals, level)).over(step));
        Self {
            mean: Mw(mean(totals.into_iter().map(f64::from))).over(step),
            p10,
            p90,
        }
    }
}

impl DayResult {
    pub fn offer(&self, plan: usize, period: Period) -> Option<&Offer> {
        self.decisions[plan].offers.get(self.product_with(period)?)
    }

    /// The offer less any battery's trades.
    pub fn plant_offer(&self, plan: usize, period: Period) -> Option<&Offer> {
        self.decisions[plan]
            .plant_offers()
            .get(self.product_with(period)?)
    }

    fn product_with(&self, period: Period) -> Option<usize> {
        let index = self
            .products
            .partition_point(|product| product.periods.end <= period);
        self.products
            .get(index)?
            .periods
            .contains(&period)
            .then_some(index)
    }
}

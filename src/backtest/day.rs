//! What is kept of one delivery day.

use jiff::civil::Date;

use super::intraday::LeadScore;
use crate::bidding::{Decision, Product};
use crate::calendar::Period;
use crate::findings::Finding;
use crate::market::Offer;
use crate::production::{Ensemble, Model};
use crate::scoring::{Outlook, PathScores};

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
    pub outlooks: Vec<Outlook>,
    pub paths: Option<PathScores>,
    pub leads: Vec<LeadScore>,
    pub sites: Vec<SiteDay>,
    /// Empty unless paths are kept.
    pub ensemble: Ensemble,
}

pub struct SiteDay {
    pub name: String,
    pub outlooks: Vec<Outlook>,
}

impl DayResult {
    pub fn offer(&self, plan: usize, period: Period) -> Option<&Offer> {
        let product = self.products.partition_point(|product| product.periods.end <= period);
        self.products.get(product).filter(|product| product.periods.contains(&period))?;
        self.decisions[plan].offers.get(product)
    }
}

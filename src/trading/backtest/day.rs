//! What is kept of one delivery day.

use std::ops::Range;

use jiff::civil::Date;

use super::leads::LeadScore;
use super::outcome::{PeriodOutcome, SettledPeriod};
use crate::base::calendar::Period;
use crate::base::findings::Finding;
use crate::base::numeric::{mean, quantile};
use crate::base::units::{Hours, Mw, Mwh, Price};
use crate::forecast::production::{Ensemble, Model};
use crate::forecast::scoring::{PathScores, PeriodForecast, ascending};
use crate::market::Auction;
use crate::trading::policy::Decision;
use crate::trading::product::Product;

/// A day's forecasts and decisions, and what then came.
pub struct DayResult {
    pub day: Date,
    pub periods: Range<Period>,
    /// For each production model.
    pub models: Vec<ModelDay>,
    /// This and the next two are empty if the run only forecasts.
    pub products: Vec<Product>,
    /// For each policy.
    pub decisions: Vec<Decision>,
    /// For each period of those products.
    pub outcomes: Vec<PeriodOutcome>,
    /// For each intraday auction that had a forecast.
    pub intraday: Vec<ClearedAuction>,
    pub findings: Vec<Finding>,
}

impl DayResult {
    /// The periods that have a bid, a measurement and their prices.
    pub fn settled_periods(&self) -> impl Iterator<Item = SettledPeriod<'_>> {
        self.outcomes.iter().filter_map(PeriodOutcome::settled)
    }
}

/// An intraday auction's products for a day, and what they cleared at.
pub struct ClearedAuction {
    pub auction: Auction,
    pub products: Vec<Product>,
    /// For each product. Missing if the auction had no result.
    pub prices: Option<Vec<Price>>,
}

/// One production model's forecast of the portfolio for a day.
pub struct ModelDay {
    /// Differs from the model that was asked for after a fallback.
    pub used: Model,
    pub forecasts: Vec<PeriodForecast>,
    pub paths: Option<PathScores>,
    pub leads: Vec<LeadScore>,
    pub sites: Vec<SiteDay>,
    /// Empty unless paths are retained.
    pub ensemble: Ensemble,
}

/// The same model's forecast of one site.
pub struct SiteDay {
    pub name: String,
    /// Empty unless they are asked for.
    pub forecasts: Vec<PeriodForecast>,
    pub energy: DayEnergy,
}

/// The distribution of a whole day's energy.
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
            for (total, member) in totals.iter_mut().zip(members.paths.iter()) {
                *total += member;
            }
        }
        let totals = ascending(&totals);
        Self {
            p10: Mw(quantile(&totals, 0.1)).over(step),
            p90: Mw(quantile(&totals, 0.9)).over(step),
            mean: Mw(mean(totals.into_iter().map(f64::from))).over(step),
        }
    }
}

//! The forecast of what the plants can feed in, once each site is held to its own grid limit.

use std::collections::BTreeMap;

use super::portfolio::Portfolio;
use crate::base::calendar::Period;
use crate::base::units::Mw;
use crate::forecast::production::{Ensemble, Members};
use crate::forecast::scoring::ascending;
use crate::market::SiteId;

/// A battery's plan takes each period's output at so many quantiles.
const OUTPUT_LEVELS: u32 = 20;

/// One production model's forecast for a day, as bids need it.
#[derive(Debug, Default)]
pub struct FeedIn {
    /// The plants' total, before any limit that they all share.
    pub total: Ensemble,
    /// For each site that has a battery, equally likely outputs in each period, before its limit.
    pub at_batteries: BTreeMap<(SiteId, Period), Vec<Mw>>,
}

/// Equally likely values of a period's output.
pub fn output_levels(members: &Members) -> impl Iterator<Item = Mw> {
    let levels = (0..OUTPUT_LEVELS).map(|rank| (f64::from(rank) + 0.5) / f64::from(OUTPUT_LEVELS));
    levels.map(|level| members.quantile(level))
}

/// The sums over the sites of one period's paths.
struct PathSums {
    possible: Vec<f32>,
    within_limits: Vec<f32>,
    /// The capacity that lies beyond the sites' limits.
    unusable_capacity: Mw,
}

/// Gathers the sites' ensembles one by one, since they are too large to be kept together.
pub struct FeedInBuilder<'a> {
    portfolio: &'a Portfolio,
    /// Empty unless some site has a limit.
    sums: BTreeMap<Period, PathSums>,
    at_batteries: BTreeMap<(SiteId, Period), Vec<Mw>>,
}

impl<'a> FeedInBuilder<'a> {
    pub fn new(portfolio: &'a Portfolio) -> Self {
        Self {
            portfolio,
            sums: BTreeMap::new(),
            at_batteries: BTreeMap::new(),
        }
    }

    pub fn add_site(&mut self, site: SiteId, ensemble: &Ensemble) {
        if self
            .portfolio
            .batteries
            .iter()
            .any(|installed| installed.site == Some(site))
        {
            let levels = ensemble
                .iter()
                .map(|members| ((site, members.period), output_levels(members).collect()));
            self.at_batteries.extend(levels);
        }
        if !self.portfolio.has_site_limits() {
            return;
        }
        let limit = self.portfolio.site_limits()[site.0];
        for members in ensemble {
            let sums = self.sums.entry(members.period).or_insert_with(|| PathSums {
                possible: vec![0.0; members.paths.len()],
                within_limits: vec![0.0; members.paths.len()],
                unusable_capacity: Mw::ZERO,
            });
            sums.unusable_capacity += (members.capacity - limit).max(Mw::ZERO);
            for (path, &output) in members.paths.iter().enumerate() {
                sums.possible[path] += output;
                sums.within_limits[path] += output.min(limit.0 as f32);
            }
        }
    }

    /// The total's own forecast is better calibrated than the plain sum of its sites. So each of its
    /// paths keeps its value, less the share that the sites' limits take of that path's sum.
    pub fn finish(self, mut total: Ensemble) -> FeedIn {
        for members in &mut total {
            let Some(sums) = self.sums.get(&members.period) else {
                continue;
            };
            members.capacity = (members.capacity - sums.unusable_capacity).max(Mw::ZERO);
            for (path, output) in members.paths.iter_mut().enumerate() {
                if sums.within_limits[path] < sums.possible[path] {
                    *output *= sums.within_limits[path] / sums.possible[path];
                }
                *output = output.min(members.capacity.0 as f32);
            }
            members.sorted = ascending(&members.paths);
        }
        FeedIn {
            total,
            at_batteries: self.at_batteries,
        }
    }
}

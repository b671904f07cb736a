//! The forecast of what the plants can feed in, once each site is held to its own grid limit.

use std::collections::BTreeMap;
use std::sync::Arc;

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
    /// Whether the paths come in random order, so that the first ones can stand for all. The user's
    /// own paths may not.
    pub is_in_random_order: bool,
    /// For each site that has a battery, equally likely outputs in each period, before its limit.
    pub at_batteries: BTreeMap<(SiteId, Period), Vec<Mw>>,
}

/// Equally likely values of a period's output.
pub fn output_levels(members: &Members) -> impl Iterator<Item = Mw> {
    let levels = (0..OUTPUT_LEVELS).map(|rank| (f64::from(rank) + 0.5) / f64::from(OUTPUT_LEVELS));
    levels.map(|level| members.quantile(level))
}

/// The sums over the sites for one path in one period, in MW.
#[derive(Clone, Copy, Default)]
struct PathSums {
    /// All the sites' output, before their limits.
    possible: f32,
    /// The limits of the sites that reach theirs.
    at_limit: f32,
    /// The output of the other sites.
    below_limit: f32,
    /// The most that those could feed in, leaving out any that make nothing.
    below_limit_ceiling: f32,
}

/// The sums over the sites for one period.
struct PeriodSums {
    paths: Vec<PathSums>,
    /// The capacity that lies beyond the sites' limits.
    unusable_capacity: Mw,
}

/// Gathers the sites' ensembles one by one, since they are too large to be kept together.
pub struct FeedInBuilder<'a> {
    portfolio: &'a Portfolio,
    /// Empty unless some site has a limit.
    sums: BTreeMap<Period, PeriodSums>,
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
            let sums = self
                .sums
                .entry(members.period)
                .or_insert_with(|| PeriodSums {
                    paths: vec![PathSums::default(); members.paths.len()],
                    unusable_capacity: Mw::ZERO,
                });
            sums.unusable_capacity += (members.capacity - limit).max(Mw::ZERO);
            let ceiling = members.capacity.min(limit).0 as f32;
            for (sums, &output) in sums.paths.iter_mut().zip(members.paths.iter()) {
                sums.possible += output;
                if f64::from(output) >= limit.0 {
                    sums.at_limit += ceiling;
                } else if output > 0.0 {
                    sums.below_limit += output;
                    sums.below_limit_ceiling += ceiling;
                }
            }
        }
    }

    /// The total's own forecast is better calibrated than the plain sum of its sites. So on each path,
    /// the sites that are below their limits are scaled by the ratio of the two.
    pub fn finish(self, mut total: Ensemble) -> FeedIn {
        for members in &mut total {
            let Some(sums) = self.sums.get(&members.period) else {
                continue;
            };
            members.capacity = (members.capacity - sums.unusable_capacity).max(Mw::ZERO);
            for (output, sums) in Arc::make_mut(&mut members.paths)
                .iter_mut()
                .zip(&sums.paths)
            {
                let ratio = if sums.possible > 0.0 {
                    *output / sums.possible
                } else {
                    0.0
                };
                *output = sums.at_limit + (ratio * sums.below_limit).min(sums.below_limit_ceiling);
            }
            members.sorted = ascending(&members.paths).into();
        }
        FeedIn {
            total,
            is_in_random_order: true,
            at_batteries: self.at_batteries,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::portfolio;

    fn ensemble(capacity: f64, paths: &[f32]) -> Ensemble {
        vec![Members {
            period: 0,
            capacity: Mw(capacity),
            paths: paths.to_vec().into(),
            sorted: ascending(paths).into(),
        }]
    }

    #[test]
    fn a_site_at_its_limit_feeds_in_just_that_whatever_the_totals_own_model_says() {
        let site = portfolio(|_| {}).sites.remove(0);
        let mut portfolio = Portfolio::new(vec![site.clone(), site]);
        portfolio.connect(Some(SiteId(0)), Some(Mw(70.0)), None);
        let mut builder = FeedInBuilder::new(&portfolio);
        builder.add_site(SiteId(0), &ensemble(120.0, &[100.0, 100.0, 68.0, 90.0]));
        builder.add_site(SiteId(1), &ensemble(40.0, &[0.0, 0.0, 0.0, 10.0]));
        let total = builder
            .finish(ensemble(160.0, &[80.0, 110.0, 75.0, 50.0]))
            .total;
        assert_eq!(*total[0].paths, [70.0, 70.0, 70.0, 75.0]);
        assert_eq!(total[0].capacity, Mw(110.0));
    }
}

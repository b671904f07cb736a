//! A portfolio's sites, added up.

use std::collections::BTreeSet;
use std::ops::Range;

use super::screened::Screened;
use super::site::Site;
use super::values::{Known, Series, hull};
use crate::base::calendar::Period;
use crate::base::choices::Technology;

/// Faults in less than this share of a portfolio are lost in the noise of its total.
const MOST_EXCLUDED_SHARE: f64 = 0.02;

/// Every site counts alike, so that no site's growth can move it.
pub(super) fn mean_load_factor(sites: &[Site]) -> Series {
    let periods = hull(sites.iter().map(|site| site.forecast.whole().span()));
    let mut sums = vec![0.0; periods.clone().count()];
    let mut counts = sums.clone();
    for site in sites {
        for (period, _) in site.forecast.whole().present() {
            if let Some(load_factor) = site.load_factor(period) {
                sums[(period - periods.start) as usize] += load_factor;
                counts[(period - periods.start) as usize] += 1.0;
            }
        }
    }
    Series::new(
        periods.start,
        sums.iter()
            .zip(counts)
            .map(|(sum, count)| sum / count)
            .collect(),
    )
}

/// A site belongs to the portfolio in the periods for which it has a forecast, so sites can join and leave.
pub(super) struct Members<'a> {
    sites: &'a [Site],
    /// For each site, a series that has a value wherever it is a member.
    membership: Vec<Known<'a>>,
    /// Each site's first period as a member.
    joined: Vec<Period>,
    periods: Range<Period>,
}

impl<'a> Members<'a> {
    pub fn of(sites: &'a [Site]) -> Self {
        // `score` needs no point forecast, and then goes by the measurements.
        let has_forecasts = sites
            .iter()
            .any(|site| site.forecast.whole().span().is_some());
        let membership: Vec<Known> = sites
            .iter()
            .map(|site| {
                if has_forecasts {
                    site.forecast.whole()
                } else {
                    site.actual.whole()
                }
            })
            .collect();
        let joined = membership
            .iter()
            .map(|series| series.span().map_or(Period::MAX, |span| span.start))
            .collect();
        Self {
            sites,
            joined,
            periods: hull(membership.iter().map(|series| series.span())),
            membership,
        }
    }

    /// Missing wherever a member's value is.
    fn sum(&self, value: impl Fn(&Site, Period) -> Option<f64>) -> Series {
        let first = self.periods.start;
        let mut sums: Vec<Option<f64>> = vec![None; self.periods.clone().count()];
        for (site, membership) in self.sites.iter().zip(&self.membership) {
            for (period, _) in membership.present() {
                *sums[(period - first) as usize].get_or_insert(0.0) +=
                    value(site, period).unwrap_or(f64::NAN);
            }
        }
        Series::from_fn(self.periods.clone(), |period| {
            sums[(period - first) as usize]
        })
    }

    pub fn measured_error(&self) -> Series {
        let errors = self.sum(|site, period| Some(site.error(period).unwrap_or(0.0)));
        let capacity = self.sum(|site, period| {
            Some(
                site.error(period)
                    .and(site.capacity.get(period))
                    .unwrap_or(0.0),
            )
        });
        Series::from_fn(self.periods.clone(), |period| {
            Some(errors.get(period)? / capacity.get(period)?).filter(|share| share.is_finite())
        })
    }

    /// A driver's mean, weighted by capacity.
    fn mean_driver(&self, driver: usize, capacity: &Series) -> Series {
        let sums = self.sum(|site, period| {
            Some(site.drivers[driver].get(period)? * site.capacity.get(period)?)
        });
        Series::from_fn(self.periods.clone(), |period| {
            Some(sums.get(period)? / capacity.get(period)?)
        })
    }

    /// That of the sites which have joined before a period.
    fn technology(&self, end: Period) -> Technology {
        let joined = self
            .sites
            .iter()
            .zip(&self.joined)
            .filter(|(_, start)| **start < end);
        let mut each = joined.map(|(site, _)| site.technology_before(end));
        each.next()
            .filter(|&first| each.all(|other| other == first))
            .unwrap_or(Technology::Mixed)
    }

    fn provisional_technologies(&self) -> Vec<(Period, Technology)> {
        let verdicts = self.sites.iter().flat_map(|site| {
            site.provisional_technologies
                .iter()
                .map(|&(until, _)| until)
        });
        let changes: BTreeSet<Period> = self.joined.iter().copied().chain(verdicts).collect();
        changes
            .into_iter()
            .map(|until| (until, self.technology(until)))
            .collect()
    }

    pub fn total(&self, drivers: usize) -> Site {
        let capacity = self.sum(|site, period| site.capacity.get(period));
        Site {
            forecast: self.sum(Site::deliverable_forecast),
            actual: self.sum(|site, period| site.actual.get(period)),
            curtailed: self.curtailed(&capacity),
            drivers: (0..drivers)
                .map(|driver| self.mean_driver(driver, &capacity))
                .collect(),
            signals: (0..self.sites.first().map_or(0, |site| site.signals.len()))
                .map(|signal| {
                    self.sum(|site, period| Some(site.signals[signal].get(period).unwrap_or(0.0)))
                })
                .collect(),
            screened: self.screened(&capacity),
            capacity,
            provisional_technologies: self.provisional_technologies(),
            ..Site::new("total", self.technology(Period::MAX))
        }
    }

    /// The total is flagged as soon as more than a small share of its capacity is.
    fn curtailed(&self, capacity: &Series) -> Series {
        let flagged_capacity = |site: &Site, period| {
            site.capacity
                .get(period)
                .filter(|_| site.is_flagged(period))
        };
        let flagged = self.sum(|site, period| Some(flagged_capacity(site, period).unwrap_or(0.0)));
        // `score` needs no capacities, and then any flag counts.
        let flags = self.sum(|site, period| Some(site.is_flagged(period).into()));
        Series::from_fn(self.periods.clone(), |period| match capacity.get(period) {
            Some(whole) => Some((flagged.get(period)? > MOST_EXCLUDED_SHARE * whole).into()),
            None => flags.get(period),
        })
    }

    /// The total is excluded as soon as more than a small share of its capacity is.
    fn screened(&self, capacity: &Series) -> Screened {
        let mut exclusions: Vec<_> = self
            .sites
            .iter()
            .flat_map(|site| {
                site.screened
                    .exclusions()
                    .iter()
                    .map(move |own| (site, own))
            })
            .collect();
        exclusions.sort_by_key(|(_, exclusion)| exclusion.known_from);

        let (mut screened, mut excluded) = (Screened::default(), Series::default());
        for (site, exclusion) in exclusions {
            for period in exclusion
                .periods
                .clone()
                .filter(|&period| site.forecast.get(period).is_some())
            {
                let sum =
                    excluded.get(period).unwrap_or(0.0) + site.capacity.get(period).unwrap_or(0.0);
                excluded.set(period, sum);
                if capacity
                    .get(period)
                    .is_some_and(|whole| sum > MOST_EXCLUDED_SHARE * whole)
                {
                    screened.exclude([period], exclusion.cause, exclusion.known_from);
                }
            }
        }
        screened
    }
}

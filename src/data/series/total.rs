//! Adds up a portfolio's sites into one.

use std::collections::BTreeSet;
use std::ops::Range;

use super::screened::{Exclusion, Screened};
use super::site::Site;
use super::values::{Known, Series, hull};
use crate::base::calendar::Period;
use crate::base::choices::Technology;

/// Faults in at most this share of a portfolio's capacity are lost in the noise of its total.
const NEGLIGIBLE_SHARE: f64 = 0.02;

/// The mean of the sites' load factors. It is unweighted, so that no site's growth can move it.
pub(super) fn mean_load_factor(sites: &[Site]) -> Series {
    let periods = hull(sites.iter().map(|site| site.forecast.whole().span()));
    let mut sums = vec![0.0; periods.clone().count()];
    let mut counts = sums.clone();
    for site in sites {
        for (period, _) in site.forecast.whole().present() {
            if let Some(load_factor) = site.load_factor(period) {
                let index = (period - periods.start) as usize;
                sums[index] += load_factor;
                counts[index] += 1.0;
            }
        }
    }
    let means = sums.iter().zip(counts).map(|(sum, count)| sum / count);
    Series::new(periods.start, means.collect())
}

/// A portfolio's sites, with the periods in which each belongs to it. A site belongs wherever it
/// has a forecast, so sites can join and leave.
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
        // The `score` command needs no point forecast. Membership then follows the meter.
        let has_forecasts = sites
            .iter()
            .any(|site| site.forecast.whole().span().is_some());
        let membership_of = |site: &'a Site| {
            if has_forecasts {
                site.forecast.whole()
            } else {
                site.actual.whole()
            }
        };
        let membership: Vec<Known> = sites.iter().map(membership_of).collect();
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

    /// The whole portfolio as one site.
    pub fn total(&self, driver_count: usize) -> Site {
        let capacity = self.sum(|site, period| site.capacity.get(period));
        let drivers = (0..driver_count).map(|driver| self.mean_driver(driver, &capacity));
        let signal_count = self.sites.first().map_or(0, |site| site.signals.len());
        let signals = (0..signal_count)
            .map(|signal| self.sum_present(|site, period| site.signals[signal].get(period)));
        Site {
            forecast: self.sum(Site::deliverable_forecast),
            actual: self.sum(|site, period| site.actual.get(period)),
            curtailed: self.curtailed(&capacity),
            drivers: drivers.collect(),
            signals: signals.collect(),
            screened: self.screened(&capacity),
            capacity,
            provisional_technologies: self.provisional_technologies(),
            ..Site::new("total", self.technology(Period::MAX))
        }
    }

    /// The forecast error of the sites that have a reading, as a share of their capacity.
    pub fn measured_error(&self) -> Series {
        let errors = self.sum_present(Site::error);
        let capacity =
            self.sum_present(|site, period| site.error(period).and(site.capacity.get(period)));
        Series::from_fn(self.periods.clone(), |period| {
            let share = errors.get(period)? / capacity.get(period)?;
            share.is_finite().then_some(share)
        })
    }

    /// The sum over each period's members. It is missing wherever a member's value is.
    fn sum(&self, value: impl Fn(&Site, Period) -> Option<f64>) -> Series {
        let index = |period: Period| (period - self.periods.start) as usize;
        let mut sums: Vec<Option<f64>> = vec![None; self.periods.clone().count()];
        for (site, membership) in self.sites.iter().zip(&self.membership) {
            for (period, _) in membership.present() {
                *sums[index(period)].get_or_insert(0.0) += value(site, period).unwrap_or(f64::NAN);
            }
        }
        Series::from_fn(self.periods.clone(), |period| sums[index(period)])
    }

    /// The sum over each period's members, with a missing value counted as zero.
    fn sum_present(&self, value: impl Fn(&Site, Period) -> Option<f64>) -> Series {
        self.sum(|site, period| Some(value(site, period).unwrap_or(0.0)))
    }

    /// A driver's mean, weighted by capacity.
    fn mean_driver(&self, driver: usize, capacity: &Series) -> Series {
        let weighted_sums = self.sum(|site, period| {
            Some(site.drivers[driver].get(period)? * site.capacity.get(period)?)
        });
        Series::from_fn(self.periods.clone(), |period| {
            Some(weighted_sums.get(period)? / capacity.get(period)?)
        })
    }

    /// The technology that the sites which joined before a period share, or else `Mixed`.
    fn technology(&self, end: Period) -> Technology {
        let mut technologies = (self.sites.iter().zip(&self.joined))
            .filter(|&(_, &joined)| joined < end)
            .map(|(site, _)| site.technology_before(end));
        match technologies.next() {
            Some(first) if technologies.all(|other| other == first) => first,
            _ => Technology::Mixed,
        }
    }

    /// The total's technology can change whenever a site joins, or a site's inferred one changes.
    fn provisional_technologies(&self) -> Vec<(Period, Technology)> {
        let mut changes: BTreeSet<Period> = self.joined.iter().copied().collect();
        for site in self.sites {
            changes.extend(
                site.provisional_technologies
                    .iter()
                    .map(|&(until, _)| until),
            );
        }
        changes
            .into_iter()
            .map(|until| (until, self.technology(until)))
            .collect()
    }

    /// The total counts as curtailed where more than a negligible share of its capacity is.
    fn curtailed(&self, capacity: &Series) -> Series {
        let flagged_capacity = self.sum_present(|site, period| {
            site.capacity
                .get(period)
                .filter(|_| site.is_flagged(period))
        });
        // The `score` command needs no capacities. Any site's flag then counts.
        let flag_count = self.sum(|site, period| Some(site.is_flagged(period).into()));
        Series::from_fn(self.periods.clone(), |period| match capacity.get(period) {
            Some(whole) => Some((flagged_capacity.get(period)? > NEGLIGIBLE_SHARE * whole).into()),
            None => flag_count.get(period),
        })
    }

    /// The total is excluded from the moment at which more than a negligible share of its capacity
    /// is known to be.
    fn screened(&self, capacity: &Series) -> Screened {
        let mut exclusions: Vec<(&Site, &Exclusion)> = Vec::new();
        for site in self.sites {
            let of_site = site.screened.exclusions().iter();
            exclusions.extend(of_site.map(|exclusion| (site, exclusion)));
        }
        exclusions.sort_by_key(|(_, exclusion)| exclusion.known_from);

        let mut screened = Screened::default();
        let mut excluded_capacity = Series::default();
        for (site, exclusion) in exclusions {
            let is_member = |&period: &Period| site.forecast.get(period).is_some();
            for period in exclusion.periods.clone().filter(is_member) {
                let excluded = excluded_capacity.get(period).unwrap_or(0.0)
                    + site.capacity.get(period).unwrap_or(0.0);
                excluded_capacity.set(period, excluded);
                let whole = capacity.get(period);
                if whole.is_some_and(|whole| excluded > NEGLIGIBLE_SHARE * whole) {
                    screened.exclude([period], exclusion.cause, exclusion.known_from);
                }
            }
        }
        screened
    }
}

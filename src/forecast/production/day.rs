//! A delivery day's paths: each site's, driven by partly shared noise, and their total.
//!
//! Marginals are put in the order of a diffusion's paths, as in ensemble copula coupling (Schefzik,
//! Thorarinsdottir and Gneiting 2013). The total's two forecasts are joined by averaging quantiles.

use std::ops::Range;

use rayon::prelude::*;

use super::copula::Copula;
use super::ensemble::{Ensemble, Members};
use super::marginal::{Marginal, member_scores};
use super::model::Predictive;
use super::{diffusion, stand_in};
use crate::base::calendar::{Period, day_number};
use crate::base::numeric::Key;
use crate::base::units::Mw;
use crate::data::series::{SiteView, View};
use crate::forecast::scoring::{ascending, ranking};
use crate::forecast::sde::{Centre, EulerScheme, Noise, Paths, Stepped};

#[derive(Debug, Clone, Copy)]
pub struct Sampling {
    pub paths: usize,
    pub seed: u64,
}

/// A delivery day, ready to be simulated.
pub struct DayForecast<'a> {
    pub(super) sites: Vec<SiteForecast<'a>>,
    /// The portfolio forecast as one plant.
    pub(super) total: Option<Predictive<'a>>,
}

pub(super) struct SiteForecast<'a> {
    /// Among the view's sites.
    pub place: usize,
    pub predictive: Predictive<'a>,
    pub loadings: &'a [f64],
}

impl DayForecast<'_> {
    /// The total's paths over the unmeasured periods before `end`, given what `view` has measured of
    /// the day. `each_site` sees every site's place and its own ensemble.
    pub fn simulate(
        &self,
        view: &View,
        end: Period,
        draw: Sampling,
        mut each_site: impl FnMut(usize, &Ensemble),
    ) -> Ensemble {
        let simulation = Simulation {
            periods: view.periods().start.max(view.measured_until())..end,
            intraday: view.measured_until() >= view.periods().start,
            key: Key::new(draw.seed).with(day_number(view.day()) as u64),
            scores: member_scores(draw.paths),
        };
        let (sites, periods) = (view.sites(), simulation.periods.clone());
        let mut sums: Vec<Vec<f32>> = Vec::new();
        for forecast in &self.sites {
            let ensemble = simulation.site(sites[forecast.place], forecast);
            each_site(forecast.place, &ensemble);
            if self.sites.len() == 1 {
                return ensemble;
            }
            sums.resize_with(periods.clone().count(), || vec![0.0; draw.paths]);
            for members in &ensemble {
                let sum = &mut sums[(members.period - periods.start) as usize];
                sum.iter_mut()
                    .zip(&members.paths)
                    .for_each(|(sum, member)| *sum += member);
            }
        }

        let direct = match &self.total {
            Some(Predictive::Joined(marginals, copula)) => {
                simulation.conditioned(view.total(), marginals, copula)
            }
            _ => vec![None; sums.len()],
        };
        (sums.par_iter().zip(direct).enumerate())
            .filter_map(|(offset, (sum, direct))| {
                simulation.total(view.total(), periods.start + offset as i64, sum, direct)
            })
            .collect()
    }
}

/// Where a period's values come from, under a diffusion.
enum Source {
    /// The paths themselves, around this forecast.
    Paths(f64),
    /// A stand-in, in the order of the paths.
    Marginal(Box<Marginal>),
}

impl Source {
    fn of(site: SiteView, period: Period) -> Option<Self> {
        let forecast = site
            .forecast_share(period)
            .filter(|&share| !site.is_night(share));
        match stand_in::marginal(site, period, forecast.is_none()) {
            Some(marginal) => Some(Self::Marginal(marginal.into())),
            None => forecast.map(Self::Paths),
        }
    }
}

/// What one simulation shares among its sites.
struct Simulation {
    periods: Range<Period>,
    intraday: bool,
    key: Key,
    /// The normal scores of the members' levels.
    scores: Vec<f32>,
}

impl Simulation {
    fn site(&self, site: SiteView, forecast: &SiteForecast) -> Ensemble {
        let noise = Noise::new(
            self.key.named("site").named(site.name()),
            self.key.named("common"),
            forecast.loadings,
        );
        match &forecast.predictive {
            Predictive::Diffusion(stepped) => self.by_diffusion(site, stepped, &noise),
            Predictive::Joined(own, copula) => {
                let marginals: Vec<Option<Marginal>> = (site.view.periods().zip(own))
                    .map(|(period, own)| stand_in::marginal(site, period, own.is_none()).or(*own))
                    .collect();
                self.by_copula(
                    site,
                    &self.conditioned(site, &marginals, copula),
                    copula,
                    &noise,
                )
            }
        }
    }

    fn by_diffusion(&self, site: SiteView, stepped: &Stepped, noise: &Noise) -> Ensemble {
        let lit: Vec<Option<Source>> = self
            .periods
            .clone()
            .map(|period| Source::of(site, period))
            .collect();
        let scheme = diffusion::scheme(stepped, site, self.periods.clone(), self.intraday);
        let paths = self.until_dusk(scheme, &lit, noise);

        self.each_period(
            site,
            &lit,
            |period, capacity, offset, source| match source {
                Source::Marginal(marginal) => {
                    self.ranked(period, capacity, &paths.at(offset), marginal)
                }
                Source::Paths(forecast) => {
                    let (mut paths, lift) = (
                        paths.at(offset),
                        diffusion::twilight(site, *forecast) as f32,
                    );
                    paths
                        .iter_mut()
                        .for_each(|share| *share = (*share - lift).max(0.0) * capacity.0 as f32);
                    Members {
                        period,
                        capacity,
                        sorted: ascending(&paths),
                        paths,
                    }
                }
            },
        )
    }

    /// A marginal's quantiles, in the order of `paths`.
    fn ranked(&self, period: Period, capacity: Mw, paths: &[f32], marginal: &Marginal) -> Members {
        Members::ranked(
            period,
            capacity,
            &ranking(paths),
            marginal.members(&self.scores, capacity.0),
        )
    }

    fn by_copula(
        &self,
        site: SiteView,
        marginals: &[Option<Marginal>],
        copula: &Copula,
        noise: &Noise,
    ) -> Ensemble {
        // Given a measurement, paths fan out from one point.
        let lead_in = usize::from(self.periods.start > site.view.periods().start);
        let centre = Centre::new(
            vec![0.5; lead_in + marginals.len()],
            site.view.calendar().step().0,
        );
        let stepped = copula.diffusion();
        let scheme =
            EulerScheme::with_steps(&stepped, &centre, (lead_in > 0).then_some(0.5), lead_in);
        let mut paths = self.until_dusk(scheme, marginals, noise);
        copula.smooth(
            &mut paths,
            self.scores.len(),
            site.view.calendar().step(),
            lead_in > 0,
        );

        self.each_period(site, marginals, |period, capacity, offset, marginal| {
            self.ranked(period, capacity, &paths.at(offset), marginal)
        })
    }

    /// Nothing is simulated past the last period that is lit.
    fn until_dusk<T>(&self, scheme: EulerScheme, lit: &[Option<T>], noise: &Noise) -> Paths {
        let dusk = lit
            .iter()
            .rposition(Option::is_some)
            .map_or(0, |last| last + 1);
        scheme.until(dusk).simulate(self.scores.len(), noise)
    }

    /// The members of every period that has a forecast: from `members` where it is lit, and else zero.
    fn each_period<T: Sync>(
        &self,
        site: SiteView,
        lit: &[Option<T>],
        members: impl Fn(Period, Mw, usize, &T) -> Members + Sync,
    ) -> Ensemble {
        (lit.par_iter().enumerate())
            .filter_map(|(offset, lit)| {
                let period = self.periods.start + offset as i64;
                let capacity = Mw(site
                    .forecast()
                    .get(period)
                    .and(site.capacity().get(period))?);
                Some(match lit {
                    Some(lit) => members(period, Mw(site.modelled_capacity(period)?), offset, lit)
                        .capped(capacity),
                    None => Members::zero(period, capacity, self.scores.len()),
                })
            })
            .collect()
    }

    /// The marginals of the simulated periods, from the whole day's, given its latest measurement.
    fn conditioned(
        &self,
        site: SiteView,
        day: &[Option<Marginal>],
        copula: &Copula,
    ) -> Vec<Option<Marginal>> {
        let start = site.view.periods().start;
        let (past, coming) = day.split_at((self.periods.start - start) as usize);
        let coming = &coming[..self.periods.clone().count()];
        for (offset, marginal) in past.iter().enumerate().rev() {
            if let (Some(marginal), Some(actual)) =
                (marginal, site.actual_share(start + offset as i64))
            {
                let lagged = coming.iter().zip(past.len() - offset..);
                let score = marginal.score(actual);
                return lagged
                    .map(|(later, lag)| Some(copula.condition(later.as_ref()?, score, lag)))
                    .collect();
            }
        }
        coming.to_vec()
    }

    /// One period of the portfolio, from the sum of its sites' paths and any forecast of it as one plant.
    fn total(
        &self,
        total: SiteView,
        period: Period,
        sum: &[f32],
        direct: Option<Marginal>,
    ) -> Option<Members> {
        let capacity = total
            .forecast()
            .get(period)
            .and(total.capacity().get(period))?;
        let ranking = ranking(sum);
        // A ranking may leave near ties out of order.
        let (mut sorted, mut highest) = (Vec::with_capacity(sum.len()), 0.0_f32);
        for &path in &ranking {
            highest = sum[path as usize].max(highest);
            sorted.push(highest);
        }
        // The sum knows each site's state and the total's model how they move together, so both count.
        if let Some(marginal) = direct {
            for (summed, direct) in sorted
                .iter_mut()
                .zip(marginal.members(&self.scores, capacity))
            {
                *summed = (*summed + direct) / 2.0;
            }
        }
        Some(Members::ranked(period, Mw(capacity), &ranking, sorted))
    }
}

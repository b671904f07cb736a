//! Simulates a delivery day: each site's paths, driven by partly shared noise, and their total.

use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;

use super::copula::Copula;
use super::ensemble::{Ensemble, Members};
use super::marginal::{Marginal, member_scores};
use super::model::Predictive;
use super::strata::Strata;
use super::{diffusion, given, stand_in};
use crate::base::calendar::{Period, day_number};
use crate::base::numeric::Key;
use crate::base::units::Mw;
use crate::data::series::{SiteView, View};
use crate::forecast::scoring::{ascending, ranking};
use crate::forecast::sde::{Centre, EulerScheme, Noise, Paths, SteppedDiffusion};

/// How many paths to simulate, and from which seed.
#[derive(Debug, Clone, Copy)]
pub struct Sampling {
    pub paths: usize,
    /// Set if only this many of the first paths will be read. No quantile depends on it, and none of
    /// those paths does.
    pub first_paths: Option<usize>,
    pub seed: u64,
}

/// The predictive distribution of a delivery day, ready to be simulated.
///
/// A marginal's quantiles are put in the order of a diffusion's paths, as in ensemble copula
/// coupling (Schefzik, Thorarinsdottir and Gneiting 2013). If the total has a model of its own, its
/// quantiles are averaged with those of the sites' summed paths.
pub struct DayForecast<'a> {
    pub(super) sites: Vec<SiteForecast<'a>>,
    /// The portfolio forecast as one plant.
    pub(super) total: Option<Predictive<'a>>,
    /// Whether the model is `given`, whose quantiles are neither replaced nor averaged.
    pub(super) is_given: bool,
}

pub(super) struct SiteForecast<'a> {
    /// The index into the view's sites.
    pub site_index: usize,
    pub predictive: Predictive<'a>,
    pub loadings: &'a [f64],
}

impl DayForecast<'_> {
    /// Simulates the portfolio's total over the unmeasured periods before `end`, given what `view`
    /// has measured of the day. `each_site` is called with each site's index and its own ensemble.
    pub fn simulate(
        &self,
        view: &View,
        end: Period,
        sampling: Sampling,
        mut each_site: impl FnMut(usize, &Ensemble),
    ) -> Ensemble {
        let strata = self.strata(sampling);
        let simulation = Simulation {
            periods: view.periods().start.max(view.measured_until())..end,
            intraday: view.measured_until() >= view.periods().start,
            key: Key::new(sampling.seed).with(day_number(view.day()) as u64),
            scores: member_scores(sampling.paths),
            is_given: self.is_given,
            strata,
            zero: Members::zero(strata.paths(), sampling.paths),
        };
        let sites = view.sites();
        let periods = simulation.periods.clone();
        if view.plants().is_empty() {
            let nothing = |period| simulation.zero(period, Mw::ZERO);
            return periods.map(nothing).collect();
        }
        let mut sums: Vec<Vec<f32>> = Vec::new();
        for forecast in &self.sites {
            let ensemble = simulation.site(sites[forecast.site_index], forecast);
            each_site(forecast.site_index, &ensemble);
            if self.sites.len() == 1 {
                return ensemble;
            }
            sums.resize_with(periods.clone().count(), || vec![0.0; sampling.paths]);
            for members in &ensemble {
                let sum = &mut sums[(members.period - periods.start) as usize];
                for (sum, member) in sum.iter_mut().zip(members.paths.iter()) {
                    *sum += member;
                }
            }
        }

        let total_marginals = match &self.total {
            Some(Predictive::Marginals(marginals, copula)) => {
                simulation.conditioned(view.total(), marginals, copula)
            }
            _ => vec![None; sums.len()],
        };
        let by_period = sums.par_iter().zip(total_marginals).enumerate();
        by_period
            .filter_map(|(offset, (sum, direct))| {
                simulation.total(view.total(), periods.start + offset as i64, sum, direct)
            })
            .collect()
    }

    /// A lone site's marginals are known without any path. The quantiles of a diffusion or of a sum
    /// of sites rest on all the paths.
    fn strata(&self, sampling: Sampling) -> Strata {
        match &self.sites[..] {
            [site] if matches!(site.predictive, Predictive::Marginals(..)) => Strata::new(
                sampling.paths,
                sampling.first_paths.unwrap_or(sampling.paths),
            ),
            _ => Strata::whole(sampling.paths),
        }
    }
}

/// The available capacity in MW, in a period that has a forecast.
fn capacity_if_forecast(site: SiteView, period: Period) -> Option<f64> {
    site.forecast().get(period)?;
    site.capacity().get(period)
}

/// Where a period's members come from, under a diffusion model.
enum Source {
    /// The diffusion's own values. This holds the forecast that they lie around.
    Paths(f64),
    /// A stand-in's quantiles, put in the order of the diffusion's values.
    Marginal(Box<Marginal>),
}

impl Source {
    /// Returns nothing for a period without output.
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
    /// Whether measurements reach the start of the delivery day.
    intraday: bool,
    key: Key,
    /// The normal scores of the members' levels.
    scores: Arc<[f32]>,
    is_given: bool,
    strata: Strata,
    /// The members of a period without output.
    zero: Members,
}

impl Simulation {
    fn zero(&self, period: Period, capacity: Mw) -> Members {
        Members {
            period,
            capacity,
            ..self.zero.clone()
        }
    }

    fn has_given_quantiles(&self, site: SiteView, period: Period) -> bool {
        self.is_given && given::has_quantiles(site, period)
    }

    fn site(&self, site: SiteView, forecast: &SiteForecast) -> Ensemble {
        let noise = Noise::new(
            self.key.named("site").named(site.name()),
            self.key.named("common"),
            forecast.loadings,
        );
        match &forecast.predictive {
            Predictive::Diffusion(stepped) => self.by_diffusion(site, stepped, &noise),
            Predictive::Marginals(modelled, copula) => {
                let mut marginals = Vec::with_capacity(modelled.len());
                for (period, marginal) in site.view.periods().zip(modelled) {
                    if self.has_given_quantiles(site, period) {
                        marginals.push(*marginal);
                        continue;
                    }
                    marginals
                        .push(stand_in::marginal(site, period, marginal.is_none()).or(*marginal));
                }
                let marginals = self.conditioned(site, &marginals, copula);
                self.by_copula(site, &marginals, copula, &noise)
            }
        }
    }

    /// A site's ensemble under a model whose diffusion describes output itself.
    fn by_diffusion(&self, site: SiteView, stepped: &SteppedDiffusion, noise: &Noise) -> Ensemble {
        let sources: Vec<Option<Source>> = self
            .periods
            .clone()
            .map(|period| Source::of(site, period))
            .collect();
        let scheme = diffusion::scheme(stepped, site, self.periods.clone(), self.intraday);
        let paths = self.simulate_while_producing(scheme, &sources, noise);

        let members = |period, capacity: Mw, offset, source: &Source| {
            let mut values = paths.at(offset);
            match source {
                Source::Marginal(marginal) => self.ranked(period, capacity, &values, marginal),
                Source::Paths(forecast) => {
                    let lift = diffusion::solar_floor_lift(site, *forecast) as f32;
                    for value in &mut values {
                        *value = (*value - lift).max(0.0) * capacity.0 as f32;
                    }
                    Members {
                        period,
                        capacity,
                        sorted: ascending(&values).into(),
                        paths: values.into(),
                    }
                }
            }
        };
        self.each_period(site, &sources, members)
    }

    /// A marginal's quantiles, in the order of `paths`.
    fn ranked(&self, period: Period, capacity: Mw, paths: &[f32], marginal: &Marginal) -> Members {
        let sorted = marginal.members(&self.scores, capacity.0);
        Members {
            period,
            capacity,
            paths: self.strata.deal(&sorted, paths).into(),
            sorted: sorted.into(),
        }
    }

    /// A site's ensemble under a model whose diffusion supplies only the ranks.
    fn by_copula(
        &self,
        site: SiteView,
        marginals: &[Option<Marginal>],
        copula: &Copula,
        noise: &Noise,
    ) -> Ensemble {
        // Once part of the day is measured, all paths start from the median, one period early.
        let from_measurement = self.periods.start > site.view.periods().start;
        let lead_in = usize::from(from_measurement);
        let start = from_measurement.then_some(0.5);
        let step = site.view.calendar().step();
        let centre = Centre::new(vec![0.5; lead_in + marginals.len()], step.0);
        let scheme = EulerScheme::with_steps(&copula.diffusion(), &centre, start, lead_in);
        let mut paths = self.simulate_while_producing(scheme, marginals, noise);
        copula.smooth(
            &mut paths,
            self.strata.sample_size(),
            step,
            from_measurement,
        );

        self.each_period(site, marginals, |period, capacity, offset, marginal| {
            self.ranked(period, capacity, &paths.at(offset), marginal)
        })
    }

    /// Simulates only as far as the last period with a source of output, which skips a solar
    /// evening.
    fn simulate_while_producing<T>(
        &self,
        scheme: EulerScheme,
        sources: &[Option<T>],
        noise: &Noise,
    ) -> Paths {
        let dusk = sources
            .iter()
            .rposition(Option::is_some)
            .map_or(0, |last| last + 1);
        scheme.until(dusk).simulate(self.strata.paths(), noise)
    }

    /// Builds the ensemble from every period that has a forecast. `members` is given the period,
    /// its modelled capacity, its offset and its source. A period without a source is all zeros.
    fn each_period<T: Sync>(
        &self,
        site: SiteView,
        sources: &[Option<T>],
        members: impl Fn(Period, Mw, usize, &T) -> Members + Sync,
    ) -> Ensemble {
        let period_members = |(offset, source): (usize, &Option<T>)| {
            let period = self.periods.start + offset as i64;
            let available = Mw(capacity_if_forecast(site, period)?);
            let Some(source) = source else {
                return Some(self.zero(period, available));
            };
            let modelled = Mw(site.modelled_capacity(period)?);
            Some(members(period, modelled, offset, source).capped(available))
        };
        sources
            .par_iter()
            .enumerate()
            .filter_map(period_members)
            .collect()
    }

    /// Takes the simulated periods from a whole `day` of marginals, and conditions them on the
    /// day's latest measurement, if it has one.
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
            let actual = site.actual_share(start + offset as i64);
            let (Some(marginal), Some(actual)) = (marginal, actual) else {
                continue;
            };
            let score = marginal.score(actual);
            // A period's lag is its distance from the measurement, in periods.
            let first_lag = past.len() - offset;
            let lagged = coming.iter().zip(first_lag..);
            return lagged
                .map(|(later, lag)| Some(copula.condition(later.as_ref()?, score, lag)))
                .collect();
        }
        coming.to_vec()
    }

    /// One period of the portfolio. `sum` holds the sites' summed paths, and `direct` is the
    /// marginal from the total's own model, if there is one.
    fn total(
        &self,
        total: SiteView,
        period: Period,
        sum: &[f32],
        direct: Option<Marginal>,
    ) -> Option<Members> {
        let capacity = capacity_if_forecast(total, period)?;
        let ranking = ranking(sum);
        // The ranking may leave near ties out of order, so a running maximum keeps them ascending.
        let mut sorted = Vec::with_capacity(sum.len());
        let mut highest = 0.0_f32;
        for &path in &ranking {
            highest = sum[path as usize].max(highest);
            sorted.push(highest);
        }
        if self.has_given_quantiles(total, period) {
            sorted = match direct {
                Some(marginal) => marginal.members(&self.scores, capacity),
                None => vec![0.0; sum.len()],
            };
        } else if let Some(marginal) = direct.filter(|_| !self.is_given) {
            // The sum knows each site's state, and the total's model knows how the sites move
            // together, so their quantiles are averaged.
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

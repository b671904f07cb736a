//! A delivery day's paths: each site's, driven by partly shared noise, and their total.

use std::ops::Range;

use rayon::prelude::*;

use super::curve::{Curve, member_scores};
use super::diffusion;
use super::ensemble::{Ensemble, Members};
use super::model::{Prospect, is_night};
use crate::calendar::{Period, day_number};
use crate::numeric::Key;
use crate::scoring::{ascending, ranking};
use crate::sde::{Centre, Noise, Schedule};
use crate::series::{SiteView, View};
use crate::units::Mw;

#[derive(Debug, Clone, Copy)]
pub struct Draw {
    pub paths: usize,
    pub seed: u64,
}

/// A delivery day, ready to be simulated.
pub struct Day<'a> {
    /// Each member's place among the sites, with its prospect and loadings.
    pub(super) sites: Vec<(usize, Prospect<'a>, &'a [f64])>,
    pub(super) total: Option<Prospect<'a>>,
}

/// What one simulation shares among its sites.
struct Run {
    periods: Range<Period>,
    intraday: bool,
    key: Key,
    scores: Vec<f32>,
}

impl Day<'_> {
    /// The total's paths over the unmeasured periods before `end`, given what `view` has measured of
    /// the day. `each_site` sees every site's own ensemble.
    pub fn simulate(
        &self,
        view: &View,
        end: Period,
        draw: Draw,
        mut each_site: impl FnMut(SiteView, &Ensemble),
    ) -> Ensemble {
        let run = Run {
            periods: view.periods().start.max(view.measured_until())..end,
            intraday: view.measured_until() >= view.periods().start,
            key: Key::new(draw.seed).with(day_number(view.day()) as u64),
            scores: member_scores(draw.paths),
        };
        let (all, total) = (view.sites(), view.total());
        let mut sums: Vec<Vec<f32>> = Vec::new();
        for (index, prospect, loadings) in &self.sites {
            let ensemble = run.site(all[*index], prospect, loadings);
            each_site(all[*index], &ensemble);
            if self.sites.len() == 1 {
                return ensemble;
            }
            sums.resize_with(run.periods.clone().count(), || vec![0.0; draw.paths]);
            for members in &ensemble {
                let sum = &mut sums[(members.period - run.periods.start) as usize];
                sum.iter_mut().zip(&members.paths).for_each(|(sum, member)| *sum += member);
            }
        }
        let curves = self.total.as_ref().and_then(|prospect| run.curves(total, prospect));
        let members = |(offset, sum): (usize, &Vec<f32>)| {
            let period = run.periods.start + offset as i64;
            let capacity = total.forecast().get(period).and(total.capacity().get(period))?;
            let ranking = ranking(sum);
            let mut sorted: Vec<f32> = ranking.iter().map(|&path| sum[path as usize]).collect();
            // A ranking may leave near ties out of order.
            sorted.iter_mut().fold(0.0_f32, |highest, member| {
                *member = member.max(highest);
                *member
            });
            // The sum knows each site's state and the total's model how they move together, so both count.
            if let Some(curve) = curves.as_ref().and_then(|curves| curves[offset]) {
                sorted
                    .iter_mut()
                    .zip(curve.members(&run.scores, capacity))
                    .for_each(|(summed, direct)| *summed = (*summed + direct) / 2.0);
            }
            Some(Members::ranked(period, Mw(capacity), &ranking, sorted))
        };
        sums.par_iter().enumerate().filter_map(members).collect()
    }
}

impl Run {
    /// The curves of the run's periods, given the day's latest measurement.
    fn curves(&self, site: SiteView, prospect: &Prospect) -> Option<Vec<Option<Curve>>> {
        let Prospect::Ranked(curves, memory) = prospect else { return None };
        let start = site.view.periods().start;
        let curve = |period: Period| curves[(period - start) as usize];
        let latest = (start..self.periods.start)
            .rev()
            .find_map(|period| Some((period, curve(period)?.score(site.actual_share(period)?))));
        let given = |period| {
            let curve = curve(period)?;
            Some(
                latest.map_or(curve, |(measured, score)| memory.condition(&curve, score, (period - measured) as usize)),
            )
        };
        Some(self.periods.clone().map(given).collect())
    }

    fn site(&self, site: SiteView, prospect: &Prospect, loadings: &[f64]) -> Ensemble {
        let count = self.scores.len();
        let schedule = match prospect {
            Prospect::Diffusion(estimate) => {
                diffusion::schedule(&estimate.diffusion, site, self.periods.clone(), self.intraday)
            }
            Prospect::Ranked(_, memory) => {
                // Given a measurement, paths fan out from one point.
                let lead_in = usize::from(self.periods.start > site.view.periods().start);
                let centre =
                    Centre::new(vec![0.5; lead_in + self.periods.clone().count()], site.view.calendar().step().0);
                Schedule::new(&memory.diffusion(), &centre, (lead_in > 0).then_some(0.5), lead_in)
            }
        };
        let curves = self.curves(site, prospect);
        let is_lit = |period: Period| match &curves {
            Some(curves) => curves[(period - self.periods.start) as usize].is_some(),
            None => site.forecast_share(period).is_some_and(|forecast| !is_night(site, forecast)),
        };
        let dusk = self.periods.clone().rfind(|&period| is_lit(period)).map_or(0, |last| last + 1 - self.periods.start);
        let paths = schedule.until(dusk as usize).simulate(
            count,
            &Noise::new(self.key.named("site").named(site.name()), self.key.named("common"), loadings),
        );
        let members = |period: Period| {
            let offset = (period - self.periods.start) as usize;
            let (forecast, capacity) = site.forecast_share(period).zip(site.capacity().get(period))?;
            if !is_lit(period) {
                return Some(Members::zero(period, Mw(capacity), count));
            }
            let mut paths = paths.at(offset);
            if let Some(curve) = curves.as_ref().and_then(|curves| curves[offset]) {
                return Some(Members::ranked(
                    period,
                    Mw(capacity),
                    &ranking(&paths),
                    curve.members(&self.scores, capacity),
                ));
            }
            let lift = diffusion::twilight(site, forecast) as f32;
            paths.iter_mut().for_each(|share| *share = (*share - lift).max(0.0) * capacity as f32);
            Some(Members { period, capacity: Mw(capacity), sorted: ascending(&paths), paths })
        };
        self.periods.clone().into_par_iter().filter_map(members).collect()
    }
}

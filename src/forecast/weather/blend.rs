//! Combines several forecasts with the weights that would have given the least squared error
//! lately. The weights are not negative and add up to one (Bates and Granger 1969).

use std::collections::BTreeMap;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::base::calendar::Period;
use crate::base::numeric::dot;
use crate::data::series::{Series, SiteView};

/// The errors of this many days count.
const RECORD_DAYS: i64 = 120;
/// If a long fault of the meter leaves fewer days than this, the earlier moments are kept.
const FEWEST_DAYS: f64 = 14.0;
/// Weights are pulled toward equal ones by a ridge of this share of the mean squared error, and
/// more while the record is short.
const RIDGE: f64 = 0.02;
const RIDGE_DAYS: f64 = 1.0;
/// How often the search for the weights goes through all pairs of sources.
const SWEEPS: usize = 40;

/// One forecast of a site's output.
#[derive(Debug, Clone)]
pub struct Source {
    pub name: String,
    /// Output as a share of capacity.
    pub shares: Series,
}

/// The second moments of the sources' recent errors. The fields' names are keys of `model.json`.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct ErrorMoments {
    /// How many days' worth of readings they rest on.
    days: f64,
    /// The mean product of the errors of each pair of sources, as a row-major matrix.
    products: Vec<f64>,
}

/// The sources' errors in one period of each hour. It is carried from day to day, since consecutive
/// days' records share all but a day of them.
#[derive(Default)]
struct HourlyErrors {
    /// The first period that has not been looked at.
    next: Period,
    /// How many exclusions screening had made by then.
    exclusions: usize,
    /// The periods that have an error.
    periods: Vec<Period>,
    /// For each source, its error in each of those periods.
    by_source: Vec<Vec<f64>>,
}

impl HourlyErrors {
    /// The moments over the record that ends with a view's last reading.
    fn moments(&mut self, sources: &[Source], site: SiteView) -> ErrorMoments {
        let calendar = site.view.calendar();
        let per_hour = calendar.per_hour();
        let end = site.view.measured_until();
        let start = end - RECORD_DAYS * calendar.slots() as i64;
        let exclusions = site.count_exclusions();
        let carries_on = (start..=end).contains(&self.next)
            && (end - self.next) % per_hour as i64 == 0
            && exclusions == self.exclusions
            && self.by_source.len() == sources.len();
        if !carries_on {
            *self = Self {
                next: start,
                exclusions,
                periods: Vec::new(),
                by_source: vec![Vec::new(); sources.len()],
            };
        }
        for period in (self.next..end).step_by(per_hour) {
            self.add(sources, site, period);
        }
        self.next = end;

        let first = self.periods.partition_point(|&period| period < start);
        let hours = (self.periods.len() - first) as f64;
        let mut products = Vec::new();
        for row in &self.by_source {
            for column in &self.by_source {
                products.push(dot(&row[first..], &column[first..]) / hours.max(1.0));
            }
        }
        ErrorMoments {
            days: hours / 24.0,
            products,
        }
    }

    /// A source that was absent is given the worst error of those present, so a newcomer must earn
    /// its weight.
    fn add(&mut self, sources: &[Source], site: SiteView, period: Period) {
        let Some(actual) = site.actual_share(period) else {
            return;
        };
        let errors = sources
            .iter()
            .map(|source| Some(actual - source.shares.get(period)?));
        let present = errors.clone().flatten();
        let Some(worst) = present.max_by(|a, b| a.abs().total_cmp(&b.abs())) else {
            return;
        };
        self.periods.push(period);
        for (of_source, error) in self.by_source.iter_mut().zip(errors) {
            of_source.push(error.unwrap_or(worst));
        }
    }
}

impl ErrorMoments {
    /// The moments as known in each of a site's views, which are of consecutive days.
    pub fn daily(sources: &[Source], views: &[SiteView]) -> Vec<Self> {
        let mut errors = HourlyErrors::default();
        let mut moments = Self::default();
        let mut by_day = Vec::new();
        for &site in views {
            let fresh = errors.moments(sources, site);
            if fresh.days >= moments.days.min(FEWEST_DAYS) {
                moments = fresh;
            }
            by_day.push(moments.clone());
        }
        by_day
    }

    /// Whether stored moments fit this number of sources.
    pub fn is_sound(&self, sources: usize) -> bool {
        self.products.len() == sources * sources && self.days >= 0.0
    }

    /// The weights of the sources at the indices `present`. They are found by coordinate descent,
    /// which moves weight between two sources at a time.
    fn weights(&self, present: &[usize]) -> Vec<f64> {
        let count = present.len();
        let width = self.products.len().isqrt();
        let product = |a: usize, b: usize| self.products[present[a] * width + present[b]];
        let mean_square = (0..count).map(|index| product(index, index)).sum::<f64>() / count as f64;
        let ridge = (mean_square * (RIDGE + RIDGE_DAYS / self.days.max(0.1))).max(1e-12);
        let curvature = |a: usize, b: usize| product(a, b) + if a == b { ridge } else { 0.0 };

        let mut weights = vec![1.0 / count as f64; count];
        let pairs = || (0..count).flat_map(|a| (0..a).map(move |b| (a, b)));
        for (a, b) in (0..SWEEPS).flat_map(|_| pairs()) {
            let slope: f64 = (0..count)
                .map(|other| (curvature(a, other) - curvature(b, other)) * weights[other])
                .sum();
            let step =
                slope / (curvature(a, a) + curvature(b, b) - 2.0 * curvature(a, b)).max(ridge);
            let moved = step.min(weights[a]).max(-weights[b]);
            weights[a] -= moved;
            weights[b] += moved;
        }
        weights
    }
}

/// A site's sources, with the error moments that each day's weights rest on.
#[derive(Debug, Clone, Default)]
pub struct Sources {
    pub all: Vec<Source>,
    /// By the day's first period.
    pub records: BTreeMap<Period, ErrorMoments>,
}

/// Blends period after period. It caches the weights until the day or the set of available sources
/// changes.
pub struct Blender<'a> {
    sources: &'a Sources,
    left_out: Option<usize>,
    day: Period,
    present: Vec<usize>,
    weights: Vec<f64>,
}

impl Sources {
    /// `left_out` is the index of a source to do without, which shows what that source is worth.
    pub fn blender(&self, left_out: Option<usize>) -> Blender<'_> {
        Blender {
            sources: self,
            left_out,
            day: Period::MIN,
            present: Vec::new(),
            weights: Vec::new(),
        }
    }

    /// The most weight that some sources have had together in any of these periods.
    pub fn highest_weight(&self, names: &[&str], periods: Range<Period>) -> f64 {
        let mut blender = self.blender(None);
        let is_named = |part: &&Part| names.contains(&self.all[part.source].name.as_str());
        let weight_in = |period| {
            let parts = blender.parts(period);
            parts.iter().filter(is_named).map(|part| part.weight).sum()
        };
        periods.map(weight_in).fold(0.0, f64::max)
    }
}

impl Blender<'_> {
    /// The sources that have a forecast for the period, with their weights.
    pub fn parts(&mut self, period: Period) -> Vec<Part> {
        let Some((&day, moments)) = self.sources.records.range(..=period).next_back() else {
            return Vec::new();
        };
        let wanted = self
            .sources
            .all
            .iter()
            .enumerate()
            .filter(|(index, _)| Some(*index) != self.left_out);
        let (present, shares): (Vec<usize>, Vec<f64>) = wanted
            .filter_map(|(index, source)| Some((index, source.shares.get(period)?)))
            .unzip();
        if day != self.day || present != self.present {
            self.day = day;
            self.weights = moments.weights(&present);
            self.present = present;
        }
        let contributions = self.present.iter().zip(&self.weights).zip(shares);
        contributions
            .map(|((&source, &weight), share)| Part {
                source,
                weight,
                share,
            })
            .collect()
    }

    pub fn share(&mut self, period: Period) -> Option<f64> {
        blended(&self.parts(period))
    }
}

/// One source's contribution to the blend in one period.
#[derive(Debug, Clone, Copy)]
pub struct Part {
    /// The index in [`Sources::all`].
    pub source: usize,
    pub weight: f64,
    pub share: f64,
}

/// The weighted mean of the parts, if there are any.
pub fn blended(parts: &[Part]) -> Option<f64> {
    parts
        .iter()
        .map(|part| part.weight * part.share)
        .reduce(|a, b| a + b)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_all_near;

    #[test]
    fn independent_errors_weigh_by_their_inverse_variance() {
        let moments = ErrorMoments {
            days: 1e9,
            products: vec![1.0, 0.0, 0.0, 0.0, 3.0, 0.0, 0.0, 0.0, 9.0],
        };
        // The ridge adds 2% of the mean of 1 and 3 to each.
        assert_all_near(&moments.weights(&[0, 1]), &[3.04 / 4.08, 1.04 / 4.08], 1e-6);
        assert_eq!(moments.weights(&[2]), [1.0]);
    }

    #[test]
    fn a_source_that_only_magnifies_anothers_error_gets_no_weight() {
        assert_eq!(
            ErrorMoments {
                days: 1e9,
                products: vec![1.0, 2.0, 2.0, 4.0]
            }
            .weights(&[0, 1]),
            [1.0, 0.0]
        );
    }
}

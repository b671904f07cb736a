//! Several forecasts as one: the weights that would have left the least squared error lately, none
//! negative and adding up to one (Bates and Granger 1969).

use std::collections::BTreeMap;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::base::calendar::Period;
use crate::data::series::{Series, SiteView};

const RECORD_DAYS: i64 = 120;
/// After a long fault of the meter, the last record that had so many days is kept.
const FEWEST_DAYS: f64 = 14.0;
/// Weights are pulled toward equal ones by a ridge of this share of the mean squared error, and
/// more while the record is short.
const RIDGE: f64 = 0.02;
const RIDGE_DAYS: f64 = 1.0;
const SWEEPS: usize = 40;

/// One forecast of a site's output.
#[derive(Debug, Clone)]
pub struct Source {
    pub name: String,
    /// Of capacity.
    pub shares: Series,
}

/// The mean products of the sources' errors.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Record {
    days: f64,
    /// Row after row.
    products: Vec<f64>,
}

impl Record {
    /// A source that was absent is given the worst error of those present, so a newcomer must earn
    /// its weight.
    fn of(sources: &[Source], site: SiteView) -> Self {
        let (calendar, end, count) = (
            site.view.calendar(),
            site.view.measured_until(),
            sources.len(),
        );
        let (mut products, mut hours, mut errors) =
            (vec![0.0; count * count], 0.0_f64, vec![0.0; count]);
        for period in
            (end - RECORD_DAYS * calendar.slots() as i64..end).step_by(calendar.per_hour())
        {
            let Some(actual) = site.actual_share(period) else {
                continue;
            };
            for (error, source) in errors.iter_mut().zip(sources) {
                *error = source
                    .shares
                    .get(period)
                    .map_or(f64::NAN, |share| actual - share);
            }
            let present = errors.iter().copied().filter(|error| !error.is_nan());
            let Some(worst) = present.max_by(|a, b| a.abs().total_cmp(&b.abs())) else {
                continue;
            };
            errors
                .iter_mut()
                .filter(|error| error.is_nan())
                .for_each(|error| *error = worst);

            for (row, first) in products.chunks_exact_mut(count).zip(&errors) {
                row.iter_mut()
                    .zip(&errors)
                    .for_each(|(product, second)| *product += first * second);
            }
            hours += 1.0;
        }
        Self {
            days: hours / 24.0,
            products: products.iter().map(|sum| sum / hours.max(1.0)).collect(),
        }
    }

    /// The record as of a view, given that of the morning before.
    pub fn next(&self, sources: &[Source], site: SiteView) -> Self {
        let fresh = Self::of(sources, site);
        if fresh.days >= self.days.min(FEWEST_DAYS) {
            fresh
        } else {
            self.clone()
        }
    }

    pub fn is_sound(&self, sources: usize) -> bool {
        self.products.len() == sources * sources && self.days >= 0.0
    }

    /// By moving weight between two sources at a time, as far as lowers the error.
    fn weights(&self, present: &[usize]) -> Vec<f64> {
        let (count, width) = (present.len(), self.products.len().isqrt());
        let product = |a: usize, b: usize| self.products[present[a] * width + present[b]];
        let mean_square = (0..count).map(|own| product(own, own)).sum::<f64>() / count as f64;
        let ridge = (mean_square * (RIDGE + RIDGE_DAYS / self.days.max(0.1))).max(1e-12);
        let curvature = |a: usize, b: usize| product(a, b) + if a == b { ridge } else { 0.0 };

        let mut weights = vec![1.0 / count as f64; count];
        for (a, b) in (0..SWEEPS).flat_map(|_| (0..count).flat_map(|a| (0..a).map(move |b| (a, b))))
        {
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

/// A site's sources, with the record that each day's weights rest on.
#[derive(Debug, Clone, Default)]
pub struct Sources {
    pub all: Vec<Source>,
    /// By the day's first period.
    pub records: BTreeMap<Period, Record>,
}

/// Blends period after period, and works the weights out anew only when the day or the sources at
/// hand change.
pub struct Blender<'a> {
    sources: &'a Sources,
    left_out: Option<usize>,
    day: Period,
    present: Vec<usize>,
    weights: Vec<f64>,
}

impl Sources {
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
        let (mut blender, is_named) = (self.blender(None), |part: &&Part| {
            names.contains(&self.all[part.source].name.as_str())
        });
        periods
            .map(|period| {
                blender
                    .parts(period)
                    .iter()
                    .filter(is_named)
                    .map(|part| part.weight)
                    .sum()
            })
            .fold(0.0, f64::max)
    }
}

impl Blender<'_> {
    /// Each source at hand: its place, its weight and its forecast.
    pub fn parts(&mut self, period: Period) -> Vec<Part> {
        let Some((&day, record)) = self.sources.records.range(..=period).next_back() else {
            return Vec::new();
        };
        let wanted = self
            .sources
            .all
            .iter()
            .enumerate()
            .filter(|(place, _)| Some(*place) != self.left_out);
        let (present, shares): (Vec<usize>, Vec<f64>) = wanted
            .filter_map(|(place, source)| Some((place, source.shares.get(period)?)))
            .unzip();
        if (day, &present) != (self.day, &self.present) {
            (self.day, self.weights, self.present) = (day, record.weights(&present), present);
        }
        let each = self.present.iter().zip(&self.weights).zip(shares);
        each.map(|((&source, &weight), share)| Part {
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

#[derive(Debug, Clone, Copy)]
pub struct Part {
    pub source: usize,
    pub weight: f64,
    pub share: f64,
}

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
        let record = Record {
            days: 1e9,
            products: vec![1.0, 0.0, 0.0, 0.0, 3.0, 0.0, 0.0, 0.0, 9.0],
        };
        // The ridge adds 2% of the mean of 1 and 3 to each.
        assert_all_near(&record.weights(&[0, 1]), &[3.04 / 4.08, 1.04 / 4.08], 1e-6);
        assert_eq!(record.weights(&[2]), [1.0]);
    }

    #[test]
    fn a_source_that_only_magnifies_anothers_error_gets_no_weight() {
        assert_eq!(
            Record {
                days: 1e9,
                products: vec![1.0, 2.0, 2.0, 4.0]
            }
            .weights(&[0, 1]),
            [1.0, 0.0]
        );
    }
}

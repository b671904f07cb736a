//! A day's simulated paths.

use std::sync::Arc;

use crate::base::calendar::Period;
use crate::base::numeric::quantile;
use crate::base::units::Mw;

/// Every path's output in one period, in MW. The members are sorted once, for quantiles, bids and
/// scores alike. The periods without output share one list of zeros.
#[derive(Debug, Clone)]
pub struct Members {
    pub period: Period,
    pub capacity: Mw,
    /// The members in path order, so that one index is one path in every period. Where a run reads
    /// only the first paths, the rest may be left out.
    pub paths: Arc<Vec<f32>>,
    /// All the members, in ascending order.
    pub sorted: Arc<Vec<f32>>,
}

impl Members {
    /// Gives the k-th value of `sorted` to the path whose index is k-th in `ranking`.
    pub(super) fn ranked(period: Period, capacity: Mw, ranking: &[u32], sorted: Vec<f32>) -> Self {
        let mut paths = vec![0.0; sorted.len()];
        for (&path, &value) in ranking.iter().zip(&sorted) {
            paths[path as usize] = value;
        }
        Self {
            period,
            capacity,
            paths: paths.into(),
            sorted: sorted.into(),
        }
    }

    /// A period without output, for the caller to copy to each such period.
    pub(super) fn zero(paths: usize, members: usize) -> Self {
        Self {
            period: 0,
            capacity: Mw::ZERO,
            paths: vec![0.0; paths].into(),
            sorted: vec![0.0; members].into(),
        }
    }

    /// Caps every member at the capacity that an outage leaves available.
    pub(super) fn capped(mut self, available: Mw) -> Self {
        if available < self.capacity {
            let paths = Arc::make_mut(&mut self.paths).iter_mut();
            let members = paths.chain(Arc::make_mut(&mut self.sorted));
            members.for_each(|member| *member = member.min(available.0 as f32));
            self.capacity = available;
        }
        self
    }

    /// Whether no path has any output, as in a solar night.
    pub fn is_dark(&self) -> bool {
        self.sorted.last() == Some(&0.0)
    }

    /// At most `count` paths.
    pub fn first_paths(&self, count: usize) -> &[f32] {
        &self.paths[..count.min(self.paths.len())]
    }

    pub fn quantile(&self, level: f64) -> Mw {
        Mw(quantile(&self.sorted, level).min(self.capacity.0))
    }
}

/// The periods of a day that have a forecast, in order.
pub type Ensemble = Vec<Members>;

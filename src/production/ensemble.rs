//! A day's simulated paths.

use crate::calendar::Period;
use crate::numeric::quantile;
use crate::scoring::{ascending, ranking};
use crate::units::Mw;

/// One period's members in MW. They are sorted once, for quantiles, bids and scores alike.
#[derive(Debug, Clone)]
pub struct Members {
    pub period: Period,
    pub capacity: Mw,
    /// In path order.
    pub paths: Vec<f32>,
    pub sorted: Vec<f32>,
}

impl Members {
    pub(super) fn new(period: Period, capacity: Mw, paths: Vec<f32>) -> Self {
        Self { period, capacity, sorted: ascending(&paths), paths }
    }

    /// Gives each path the value of `sorted` at the rank that it has in `order`.
    pub(super) fn ranked(period: Period, capacity: Mw, order: &[f32], sorted: Vec<f32>) -> Self {
        let mut paths = vec![0.0; sorted.len()];
        for (path, &value) in ranking(order).into_iter().zip(&sorted) {
            paths[path as usize] = value;
        }
        Self { period, capacity, paths, sorted }
    }

    pub(super) fn zero(period: Period, capacity: Mw, count: usize) -> Self {
        Self { period, capacity, paths: vec![0.0; count], sorted: vec![0.0; count] }
    }

    pub fn quantile(&self, level: f64) -> Mw {
        Mw(quantile(&self.sorted, level).min(self.capacity.0))
    }
}

/// The periods of a day that have a forecast, in order.
pub type Ensemble = Vec<Members>;

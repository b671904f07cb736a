//! Fitting the calibrated model, and a day's quantile curves from it.

use jiff::Timestamp;
use nalgebra::{DMatrix, DMatrixView};
use serde::{Deserialize, Serialize};

use super::features::{Design, DriverScale, Row, design};
use super::levels::Hits;
use super::{moment, regression};
use crate::calendar::{Period, shift};
use crate::numeric::decay;
use crate::production::curve::{Curve, KNOTS};
use crate::production::memory::{MEMORY_DAYS, Memory, Placing};
use crate::production::model::Training;
use crate::series::SiteView;
use crate::settings::Technology;

const HALF_LIFE_DAYS: f64 = 270.0;
/// The latest days, or the latest third of a short history, first test a fit made without them.
const HELD_OUT_DAYS: usize = 42;
/// Outcomes older than this add nothing to the correction of a stored model.
const CORRECTION_DAYS: i64 = 120;
const FEWEST_ROWS: usize = 48;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Calibrated {
    technology: Technology,
    drivers: Vec<DriverScale>,
    /// For each input, its coefficient at each level.
    coefficients: Vec<[f64; KNOTS]>,
    hits: Hits,
    hits_until: Timestamp,
    pub memory: Memory,
}

impl Calibrated {
    pub fn fit(site: SiteView, training: &Training) -> Result<Self, &'static str> {
        let calendar = site.view.calendar();
        let (past, per_hour, slots) =
            (site.past(training.window_days), calendar.per_hour() as i64, calendar.slots() as i64);
        let drivers: Vec<DriverScale> =
            site.drivers().map(|driver| DriverScale::fit(site, driver, training.window_days)).collect();
        let is_usable = |period: Period| past.contains(&period) && site.actual_share(period).is_some();
        let rows_from = |first: Period, wanted: &dyn Fn(Period) -> bool| {
            design(site, site.technology(), &drivers, calendar.date(first), wanted)
        };

        // Neighbouring periods say much the same, so one an hour will do. Which one turns with the day.
        let hourly =
            rows_from(past.start, &|period| (period + period.div_euclid(slots)) % per_hour == 0 && is_usable(period));
        let count = hourly.rows.len();
        if count < FEWEST_ROWS {
            return Err("too few periods have output to learn from");
        }
        let doubts = moment::doubts(drivers.len());
        let last = hourly.rows[count - 1].period;
        let before_test =
            hourly.rows.partition_point(|row| row.period <= last - HELD_OUT_DAYS as i64 * slots).max(count * 2 / 3);
        let (tested, coefficients) =
            rayon::join(|| regress(&hourly, &doubts, before_test, slots), || regress(&hourly, &doubts, count, slots));
        let (tested, coefficients) = tested.zip(coefficients).ok_or("the regression has no solution")?;

        let mut hits = Hits::default();
        for (row, curve) in curves(&hourly, &tested).skip(before_test) {
            hits.add(&curve, row.actual.unwrap_or_default(), 1.0 / 24.0);
        }
        let recent = rows_from((last - MEMORY_DAYS as i64 * slots).max(past.start), &is_usable);
        let placings: Vec<Placing> = curves(&recent, &coefficients)
            .filter_map(|(row, curve)| Some(Placing::new(row.period, &curve, row.actual?)))
            .collect();
        let memory = Memory::fit(&placings, calendar);
        Ok(Self {
            technology: site.technology(),
            drivers,
            coefficients,
            hits,
            hits_until: calendar.start(past.end),
            memory,
        })
    }

    /// The curves of the view's day, corrected by the outcomes since the fit.
    pub fn curves(&self, site: SiteView) -> Vec<Option<Curve>> {
        let (calendar, periods) = (site.view.calendar(), site.view.periods());
        let unseen = calendar.containing(self.hits_until.as_second());
        let first = calendar.date(unseen).clamp(shift(site.view.day(), -CORRECTION_DAYS), site.view.day());
        let design = design(site, self.technology, &self.drivers, first, |period| period >= unseen.min(periods.start));
        let (mut hits, mut day) = (self.hits, vec![None; periods.clone().count()]);
        for (row, curve) in curves(&design, &self.coefficients) {
            if periods.contains(&row.period) {
                day[(row.period - periods.start) as usize] = Some(curve);
            } else if let Some(actual) = row.actual {
                hits.add(&curve, actual, 1.0 / calendar.slots() as f64);
            }
        }
        let correct = hits.correction();
        day.into_iter().map(|curve| curve.map(&correct)).collect()
    }

    pub fn is_sound(&self, drivers: usize) -> bool {
        self.drivers.len() == drivers
            && self.coefficients.len() == moment::doubts(drivers).len()
            && self.hits.is_sound()
            && self.memory.is_sound()
    }
}

/// Fits on the first `count` rows.
fn regress(design: &Design, doubts: &[f32], count: usize, slots: i64) -> Option<Vec<[f64; KNOTS]>> {
    let width = doubts.len();
    let rows = &design.rows[..count];
    let errors: Vec<f32> = rows.iter().map(|row| (row.actual.unwrap_or(row.forecast) - row.forecast) as f32).collect();
    let weights: Vec<f32> = rows
        .iter()
        .map(|row| decay((rows[count - 1].period - row.period) as f64 / slots as f64, HALF_LIFE_DAYS) as f32)
        .collect();
    let coefficients = regression::fit(
        DMatrixView::from_slice(&design.inputs[..count * width], width, count),
        &errors,
        &weights,
        doubts,
    )?;
    Some(coefficients.row_iter().map(|input| std::array::from_fn(|level| input[level])).collect())
}

fn curves<'a>(design: &'a Design, coefficients: &[[f64; KNOTS]]) -> impl Iterator<Item = (&'a Row, Curve)> + use<'a> {
    let by_level = DMatrix::from_fn(KNOTS, coefficients.len(), |level, input| coefficients[input][level] as f32);
    let errors = by_level * DMatrixView::from_slice(&design.inputs, coefficients.len(), design.rows.len());
    design.rows.iter().enumerate().map(move |(index, row)| {
        (row, Curve::new(std::array::from_fn(|level| row.forecast + f64::from(errors[(level, index)]))))
    })
}

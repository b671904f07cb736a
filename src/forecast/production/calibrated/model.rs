//! Fitting the calibrated model, and a day's marginals from it.

use std::sync::Arc;

use jiff::Timestamp;
use nalgebra::{DMatrix, DMatrixView};
use serde::{Deserialize, Serialize};

use super::design::{Design, DriverScale, Row};
use super::recalibration::Recalibration;
use super::{feature_row, regression};
use crate::base::calendar::shift;
use crate::base::choices::Technology;
use crate::base::numeric::{decay, interpolate};
use crate::data::series::{Observation, SiteView};
use crate::forecast::production::copula::{COPULA_DAYS, Copula};
use crate::forecast::production::diffusion;
use crate::forecast::production::marginal::{KNOT_SCORES, KNOTS, Marginal};
use crate::forecast::production::model::{
    Fitting, Model, Predictive, SiteModel, TrainingSettings, read,
};
use crate::forecast::production::ramps::Case;

pub const MODEL: Model = Model {
    name: "calibrated",
    simpler: Some(&diffusion::TRACKING),
    fits_total: true,
    is_steady: false,
    fit,
    stored_as: "calibrated",
    read: read::<Calibrated>,
};

const HALF_LIFE_DAYS: f64 = 270.0;
/// The latest days, or the latest third of a short history, first test a fit made without them.
const HELD_OUT_DAYS: i64 = 42;
/// Outcomes older than this add nothing to the recalibration of a stored model.
const RECALIBRATION_DAYS: i64 = 120;
const FEWEST_ROWS: usize = 48;
/// A learner's quantiles are fitted in sample, and come out too narrow. Both were chosen with its other settings.
const LEARNED_WIDENING: f64 = 1.15;
const LEARNED_WEIGHT: f64 = 0.7;

/// For each feature, its coefficient at each level.
type Coefficients = Vec<[f64; KNOTS]>;

#[derive(Debug, Serialize, Deserialize)]
struct Calibrated {
    technology: Technology,
    drivers: Vec<DriverScale>,
    coefficients: Coefficients,
    #[serde(rename = "hits")]
    recalibration: Recalibration,
    #[serde(rename = "hits_until")]
    recalibrated_until: Timestamp,
    #[serde(rename = "memory")]
    copula: Copula,
}

fn fit(site: SiteView, training: &TrainingSettings) -> Fitting {
    let (calendar, technology) = (site.view.calendar(), site.technology());
    let (past, per_hour, slots) = (
        site.past(training.window_days),
        calendar.per_hour() as i64,
        calendar.slots() as i64,
    );
    let drivers: Vec<DriverScale> = site
        .regressors()
        .map(|driver| DriverScale::fit(site, driver, training.window_days))
        .collect();

    // Neighbouring periods say much the same, so one an hour will do. Which one turns with the day.
    let hourly = Design::new(
        site,
        technology,
        &drivers,
        calendar.date(past.start),
        |period| {
            (period + period.div_euclid(slots)) % per_hour == 0
                && past.contains(&period)
                && site.actual_share(period).is_some()
        },
    );
    let count = hourly.rows.len();
    if count < FEWEST_ROWS {
        return Err("too few periods have output to learn from");
    }

    let last = hourly.rows[count - 1].period;
    let before_test = hourly
        .rows
        .partition_point(|row| row.period <= last - HELD_OUT_DAYS * slots)
        .max(count * 2 / 3);
    let ridge_factors = feature_row::ridge_factors(drivers.len());
    let (tested, coefficients) = rayon::join(
        || regress(&hourly, &ridge_factors, before_test, slots),
        || regress(&hourly, &ridge_factors, count, slots),
    );
    let (tested, coefficients) = tested
        .zip(coefficients)
        .ok_or("the regression has no solution")?;

    let mut recalibration = Recalibration::default();
    for (row, marginal) in marginals(&hourly, &tested).skip(before_test) {
        recalibration.add(&marginal, row.actual.unwrap_or_default(), 1.0 / 24.0);
    }

    let recent_from = calendar.date((last - COPULA_DAYS as i64 * slots).max(past.start));
    let recent = Design::new(site, technology, &drivers, recent_from, |period| {
        past.contains(&period) && site.actual_share(period).is_some()
    });
    let cases: Vec<Case> = marginals(&recent, &coefficients)
        .filter_map(
            |(
                &Row {
                    period,
                    forecast,
                    actual,
                    ..
                },
                marginal,
            )| {
                Some(Case {
                    seen: Observation {
                        period,
                        forecast,
                        actual: actual?,
                    },
                    marginal,
                })
            },
        )
        .collect();

    let (copula, recalibrated_until) = (Copula::fit(&cases, calendar), calendar.start(past.end));
    Ok(Arc::new(Calibrated {
        technology,
        drivers,
        coefficients,
        recalibration,
        recalibrated_until,
        copula,
    }))
}

impl SiteModel for Calibrated {
    /// The marginals are recalibrated by the outcomes since the fit.
    fn predictive(&self, site: SiteView) -> Predictive<'_> {
        let (calendar, periods) = (site.view.calendar(), site.view.periods());
        let unseen = calendar.containing(self.recalibrated_until.as_second());
        let first = calendar
            .date(unseen)
            .clamp(shift(site.view.day(), -RECALIBRATION_DAYS), site.view.day());
        let design = Design::new(site, self.technology, &self.drivers, first, |period| {
            period >= unseen.min(periods.start)
        });

        let (mut recalibration, mut day) =
            (self.recalibration, vec![None; periods.clone().count()]);
        for (row, marginal) in marginals(&design, &self.coefficients) {
            if periods.contains(&row.period) {
                day[(row.period - periods.start) as usize] = Some(marginal);
            } else if let Some(actual) = row.actual {
                recalibration.add(&marginal, actual, 1.0 / calendar.slots() as f64);
            }
        }

        let unmeasured_days =
            (periods.start - site.view.measured_until()) as f64 / calendar.slots() as f64;
        let correction = recalibration
            .correction(site.is_made())
            .faded(unmeasured_days);
        day.iter_mut()
            .flatten()
            .for_each(|marginal| correction.apply(marginal));
        Predictive::Joined(day, &self.copula)
    }

    fn speed(&self) -> f64 {
        self.copula.speed
    }

    fn is_sound(&self, drivers: usize) -> bool {
        self.drivers.len() == drivers
            && self.coefficients.len() == feature_row::ridge_factors(drivers).len()
            && self.recalibration.is_sound()
            && self.copula.is_sound()
    }

    fn store(&self) -> serde_json::Result<serde_json::Value> {
        serde_json::to_value(self)
    }
}

/// Fits on the first `count` rows.
fn regress(
    design: &Design,
    ridge_factors: &[f32],
    count: usize,
    slots: i64,
) -> Option<Coefficients> {
    let width = ridge_factors.len();
    let rows = &design.rows[..count];
    let errors: Vec<f32> = rows
        .iter()
        .map(|row| (row.actual.unwrap_or(row.forecast) - row.forecast) as f32)
        .collect();
    let weights: Vec<f32> = rows
        .iter()
        .map(|row| {
            decay(
                (rows[count - 1].period - row.period) as f64 / slots as f64,
                HALF_LIFE_DAYS,
            ) as f32
        })
        .collect();
    let coefficients = regression::fit(
        &design.inputs[..count * width],
        &errors,
        &weights,
        ridge_factors,
    )?;
    Some(
        coefficients
            .row_iter()
            .map(|input| std::array::from_fn(|level| input[level]))
            .collect(),
    )
}

fn marginals<'a>(
    design: &'a Design,
    coefficients: &[[f64; KNOTS]],
) -> impl Iterator<Item = (&'a Row, Marginal)> + use<'a> {
    let by_level = DMatrix::from_fn(KNOTS, coefficients.len(), |level, input| {
        coefficients[input][level] as f32
    });
    let errors =
        by_level * DMatrixView::from_slice(&design.inputs, coefficients.len(), design.rows.len());
    design.rows.iter().enumerate().map(move |(index, row)| {
        let regressed = std::array::from_fn(|level| f64::from(errors[(level, index)]));
        let errors = row
            .learned_spread
            .map_or(regressed, |spread| with_learned(regressed, spread));
        (row, Marginal::new(errors.map(|error| row.forecast + error)))
    })
}

/// Averages the regression's quantiles of the error with the learner's own, which know the weather.
fn with_learned(regressed: [f64; KNOTS], [p2, p10, p90, p98]: [f64; 4]) -> [f64; KNOTS] {
    let scores = [1, 3, 6, 9, 11].map(|knot| KNOT_SCORES[knot]);
    std::array::from_fn(|knot| {
        let learned =
            LEARNED_WIDENING * interpolate(&scores, &[p2, p10, 0.0, p90, p98], KNOT_SCORES[knot]);
        regressed[knot] + LEARNED_WEIGHT * (learned - regressed[knot])
    })
}

//! Fitting the calibrated model, and a day's marginals from it.

use std::sync::Arc;

use jiff::Timestamp;
use nalgebra::{DMatrix, DMatrixView};
use serde::{Deserialize, Serialize};

use super::design::{Design, DriverScale, Row};
use super::recalibration::Recalibration;
use super::{features, regression};
use crate::base::calendar::{Period, shift};
use crate::base::choices::Technology;
use crate::base::numeric::{decay, interpolate};
use crate::data::series::{Observation, SiteView};
use crate::forecast::production::copula::{COPULA_DAYS, Copula};
use crate::forecast::production::diffusion;
use crate::forecast::production::marginal::{KNOT_SCORES, KNOTS, Marginal};
use crate::forecast::production::model::{
    FitResult, Model, Predictive, SiteModel, TrainingSettings, read,
};
use crate::forecast::production::ramps::Case;

pub const MODEL: Model = Model {
    name: "calibrated",
    simpler: Some(&diffusion::TRACKING),
    fits_total: true,
    refits_rarely: false,
    is_cached: true,
    fit,
    stored_as: "calibrated",
    read: read::<Calibrated>,
};

/// The half-life of a row's weight in the regression.
const HALF_LIFE_DAYS: f64 = 270.0;
/// The recalibration starts from out-of-sample outcomes, so a second regression leaves out this
/// many of the latest days, or the latest third of a short history.
const HELD_OUT_DAYS: i64 = 42;
/// Outcomes older than this add nothing to the recalibration of a stored model.
const RECALIBRATION_DAYS: i64 = 120;
const FEWEST_ROWS: usize = 48;
/// A weather model's quantiles are fitted in sample, and come out too narrow by this factor.
const LEARNED_WIDENING: f64 = 1.15;
/// The weight of a weather model's quantiles against the regression's. It and the widening were
/// chosen together with the weather model's other settings.
const LEARNED_WEIGHT: f64 = 0.7;
/// The indices of P2, P10, P50, P90 and P98 among the knots.
const LEARNED_KNOTS: [usize; 5] = [1, 3, 6, 9, 11];

/// For each feature, its coefficient at each level.
type Coefficients = Vec<[f64; KNOTS]>;

/// One site's quantile regression of the forecast error, with its recalibration and its copula.
#[derive(Debug, Serialize, Deserialize)]
struct Calibrated {
    technology: Technology,
    drivers: Vec<DriverScale>,
    coefficients: Coefficients,
    #[serde(rename = "hits")]
    recalibration: Recalibration,
    /// The recalibration has seen the outcomes before this time.
    #[serde(rename = "hits_until")]
    recalibrated_until: Timestamp,
    #[serde(rename = "memory")]
    copula: Copula,
}

fn fit(site: SiteView, training: &TrainingSettings) -> FitResult {
    let calendar = site.view.calendar();
    let slots = calendar.slots() as i64;
    let window = site.past(training.window_days);
    let drivers: Vec<DriverScale> = site
        .regressors()
        .map(|driver| DriverScale::fit(site, driver, training.window_days))
        .collect();
    let design_from = |first: Period, wanted: &dyn Fn(Period) -> bool| {
        Design::new(
            site,
            site.technology(),
            &drivers,
            calendar.date(first),
            |period| {
                wanted(period) && window.contains(&period) && site.actual_share(period).is_some()
            },
        )
    };

    // Neighbouring periods say much the same, so the regression takes one in each hour. Which one
    // it takes rotates from day to day.
    let per_hour = calendar.per_hour() as i64;
    let is_sampled = |period: Period| (period + period.div_euclid(slots)) % per_hour == 0;
    let hourly = design_from(window.start, &is_sampled);
    if hourly.rows.len() < FEWEST_ROWS {
        return Err("too few periods have output to learn from");
    }
    let (coefficients, recalibration) = regress_and_recalibrate(&hourly, drivers.len(), slots)
        .ok_or("the regression has no solution")?;

    // The copula is about neighbouring periods, so it needs all of them.
    let last = hourly.rows[hourly.rows.len() - 1].period;
    let copula_start = (last - COPULA_DAYS as i64 * slots).max(window.start);
    let recent = design_from(copula_start, &|_| true);
    let copula = Copula::fit(&cases(&recent, &coefficients), calendar);

    Ok(Arc::new(Calibrated {
        technology: site.technology(),
        drivers,
        coefficients,
        recalibration,
        recalibrated_until: calendar.start(window.end),
        copula,
    }))
}

/// Fits the regression on all rows, and starts the recalibration on the held-out ones.
fn regress_and_recalibrate(
    hourly: &Design,
    drivers: usize,
    slots: i64,
) -> Option<(Coefficients, Recalibration)> {
    let count = hourly.rows.len();
    let held_out_after = hourly.rows[count - 1].period - HELD_OUT_DAYS * slots;
    let first_held_out = hourly
        .rows
        .partition_point(|row| row.period <= held_out_after)
        .max(count * 2 / 3);
    let penalty_scales = features::penalty_scales(drivers);
    let (without_held_out, coefficients) = rayon::join(
        || regress(hourly, &penalty_scales, first_held_out, slots),
        || regress(hourly, &penalty_scales, count, slots),
    );

    let mut recalibration = Recalibration::default();
    for (row, marginal) in marginals(hourly, &without_held_out?).skip(first_held_out) {
        recalibration.add(&marginal, row.actual.unwrap_or_default(), 1.0 / 24.0);
    }
    Some((coefficients?, recalibration))
}

/// Each measured row with its fitted marginal.
fn cases(design: &Design, coefficients: &Coefficients) -> Vec<Case> {
    let case = |(row, marginal): (&Row, Marginal)| {
        let observation = Observation {
            period: row.period,
            forecast: row.forecast,
            actual: row.actual?,
        };
        Some(Case {
            observation,
            marginal,
        })
    };
    marginals(design, coefficients).filter_map(case).collect()
}

impl SiteModel for Calibrated {
    /// The marginals are recalibrated by the outcomes since the fit.
    fn predictive(&self, site: SiteView) -> Predictive<'_> {
        let calendar = site.view.calendar();
        let periods = site.view.periods();
        let first_unseen = calendar.containing(self.recalibrated_until.as_second());
        let first = calendar
            .date(first_unseen)
            .clamp(shift(site.view.day(), -RECALIBRATION_DAYS), site.view.day());
        let design = Design::new(site, self.technology, &self.drivers, first, |period| {
            period >= first_unseen.min(periods.start)
        });

        let mut recalibration = self.recalibration;
        let mut day = vec![None; periods.clone().count()];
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
        Predictive::Marginals(day, &self.copula)
    }

    fn speed(&self) -> f64 {
        self.copula.speed
    }

    fn is_valid(&self, drivers: usize) -> bool {
        self.drivers.len() == drivers
            && self.coefficients.len() == features::penalty_scales(drivers).len()
            && self.recalibration.is_valid()
            && self.copula.is_valid()
    }

    fn store(&self) -> serde_json::Result<serde_json::Value> {
        serde_json::to_value(self)
    }
}

/// Regresses the forecast errors of the first `count` rows, with more weight on the later ones.
fn regress(
    design: &Design,
    penalty_scales: &[f32],
    count: usize,
    slots: i64,
) -> Option<Coefficients> {
    let width = penalty_scales.len();
    let rows = &design.rows[..count];
    let errors: Vec<f32> = rows
        .iter()
        .map(|row| (row.actual.unwrap_or(row.forecast) - row.forecast) as f32)
        .collect();
    let age_in_days = |row: &Row| (rows[count - 1].period - row.period) as f64 / slots as f64;
    let weights: Vec<f32> = rows
        .iter()
        .map(|row| decay(age_in_days(row), HALF_LIFE_DAYS) as f32)
        .collect();
    let coefficients = regression::fit(
        &design.inputs[..count * width],
        &errors,
        &weights,
        penalty_scales,
    )?;
    Some(
        coefficients
            .row_iter()
            .map(|input| std::array::from_fn(|level| input[level]))
            .collect(),
    )
}

/// Each row of the design with its marginal, before recalibration.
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
        let errors = row.learned_spread.map_or(regressed, |spread| {
            blend_with_weather_model(regressed, spread)
        });
        (row, Marginal::new(errors.map(|error| row.forecast + error)))
    })
}

/// Blends the regression's quantiles of the error with those of the weather model, which knows more
/// about how uncertain the weather is.
fn blend_with_weather_model(
    regressed: [f64; KNOTS],
    [p2, p10, p90, p98]: [f64; 4],
) -> [f64; KNOTS] {
    let scores = LEARNED_KNOTS.map(|knot| KNOT_SCORES[knot]);
    std::array::from_fn(|knot| {
        let learned =
            LEARNED_WIDENING * interpolate(&scores, &[p2, p10, 0.0, p90, p98], KNOT_SCORES[knot]);
        regressed[knot] + LEARNED_WEIGHT * (learned - regressed[knot])
    })
}

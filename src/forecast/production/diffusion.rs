//! The `reverting` and `tracking` models, in which output itself follows a Jacobi diffusion.

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::empirical;
use super::model::{FitResult, Model, Predictive, SiteModel, TrainingSettings, read};
use crate::base::calendar::{Period, day_number};
use crate::base::choices::Technology;
use crate::base::numeric::fill_gaps;
use crate::data::series::{Observation, SiteView};
use crate::forecast::sde::{
    self, Centre, Diffusion, Drift, Estimate, EulerScheme, Segment, StepMinutes, SteppedDiffusion,
};

pub const TRACKING: Model = Model {
    name: "tracking",
    simpler: Some(&empirical::MODEL),
    fits_total: false,
    refits_rarely: true,
    is_cached: true,
    fit: |site, training| fit(site, Drift::Tracking, training),
    stored_as: "diffusion",
    read: read::<DiffusionModel>,
};
pub const REVERTING: Model = Model {
    name: "reverting",
    fit: |site, training| fit(site, Drift::Reverting, training),
    ..TRACKING
};

/// A history is cut into segments of this many days, whose likelihoods are computed in parallel.
const SEGMENT_DAYS: i64 = 8;
/// Paths start this long before the day, so that a mean that lags the forecast already does so.
const LEAD_IN_HOURS: usize = 6;
/// The least centre of a solar diffusion. Nearer zero the diffusion's noise all but vanishes, while
/// the real errors at dawn and dusk do not.
const SOLAR_FLOOR: f64 = 0.03;
/// A longer step could not follow the forecast.
const LONGEST_STEP_MINUTES: f64 = 5.0;

#[derive(Debug, Serialize, Deserialize)]
struct DiffusionModel {
    #[serde(flatten)]
    estimate: Estimate,
    #[serde(default)]
    step_minutes: StepMinutes,
}

/// An observation with the number of its day.
struct Row {
    day: i64,
    observation: Observation,
}

/// How far [`SOLAR_FLOOR`] lifts the diffusion's centre above a solar forecast. Simulated paths are
/// lowered by as much, or every dawn and dusk would be forecast too high.
pub fn solar_floor_lift(site: SiteView, forecast: f64) -> f64 {
    if site.technology() == Technology::Solar {
        (SOLAR_FLOOR - forecast).max(0.0)
    } else {
        0.0
    }
}

fn fit(site: SiteView, drift: Drift, training: &TrainingSettings) -> FitResult {
    let calendar = site.view.calendar();
    let mut rows: Vec<Row> = training
        .daylight(site)
        .map(|observation| Row {
            day: day_number(calendar.date(observation.period)),
            observation,
        })
        .collect();
    if let Some(limit) = training.drop_error_above {
        let dropped: BTreeSet<i64> = rows
            .iter()
            .filter(|row| row.observation.error().abs() > limit)
            .map(|row| row.day)
            .collect();
        rows.retain(|row| !dropped.contains(&row.day));
    }

    let runs = rows.chunk_by(|a, b| {
        a.observation.period + 1 == b.observation.period
            && a.day / SEGMENT_DAYS == b.day / SEGMENT_DAYS
    });
    let segments: Vec<Segment> = runs
        .filter(|rows| rows.len() > 1)
        .map(|rows| segment(site, rows))
        .collect();
    let likelihood = training.likelihood.unwrap_or(drift.usual_likelihood());
    let estimate = sde::fit(&segments, drift, likelihood)?;
    let step_minutes = StepMinutes::within(calendar.step()).at_most(LONGEST_STEP_MINUTES);
    Ok(Arc::new(DiffusionModel {
        estimate,
        step_minutes,
    }))
}

/// `rows` must be consecutive periods.
fn segment(site: SiteView, rows: &[Row]) -> Segment {
    let forecasts = rows
        .iter()
        .map(|row| row.observation.forecast + solar_floor_lift(site, row.observation.forecast));
    let opens_day =
        std::iter::once(true).chain(rows.windows(2).map(|pair| pair[0].day != pair[1].day));
    Segment::new(
        Centre::new(forecasts, site.view.calendar().step().0),
        rows.iter().map(|row| row.observation.actual).collect(),
        opens_day.collect(),
    )
}

impl SiteModel for DiffusionModel {
    fn predictive(&self, _: SiteView) -> Predictive<'_> {
        Predictive::Diffusion(SteppedDiffusion {
            diffusion: self.estimate.diffusion,
            step: self.step_minutes,
        })
    }

    fn speed(&self) -> f64 {
        self.estimate.diffusion.theta
    }

    fn estimate(&self) -> Option<&Estimate> {
        Some(&self.estimate)
    }

    fn is_valid(&self, _drivers: usize) -> bool {
        let Diffusion { theta, c, .. } = self.estimate.diffusion;
        theta > 0.0 && c > 0.0 && self.step_minutes.is_valid()
    }

    fn store(&self) -> serde_json::Result<serde_json::Value> {
        serde_json::to_value(self)
    }
}

/// The scheme that records paths at the midpoint of each of `periods`. If `intraday`, they start
/// from the measurement of the period just before, where there is one.
pub fn scheme(
    stepped: &SteppedDiffusion,
    site: SiteView,
    periods: Range<Period>,
    intraday: bool,
) -> EulerScheme {
    let calendar = site.view.calendar();
    let lead_in = if intraday {
        1
    } else {
        LEAD_IN_HOURS * calendar.per_hour()
    };
    let knots = periods.start - lead_in as i64..periods.end;
    let mut forecasts: Vec<f64> = knots
        .map(|period| {
            site.forecast_share(period)
                .map_or(f64::NAN, |share| share + solar_floor_lift(site, share))
        })
        .collect();
    fill_gaps(&mut forecasts);
    let start = site.actual_share(periods.start - 1).filter(|_| intraday);
    let centre = Centre::new(forecasts, calendar.step().0);
    EulerScheme::with_steps(stepped, &centre, start, lead_in)
}

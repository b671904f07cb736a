//! The `reverting` and `tracking` models: a diffusion fitted straight to a site's history.

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::empirical;
use super::model::{Fitting, Model, Predictive, SiteModel, TrainingSettings, read};
use crate::base::calendar::{Period, day_number};
use crate::base::choices::Technology;
use crate::base::numeric::fill_gaps;
use crate::data::series::{Observation, SiteView};
use crate::forecast::sde::{
    self, Centre, Diffusion, Drift, Estimate, EulerScheme, StepMinutes, Stepped, Stretch,
};

pub const TRACKING: Model = Model {
    name: "tracking",
    simpler: Some(&empirical::MODEL),
    fits_total: false,
    is_steady: true,
    fit: |site, training| fit(site, Drift::Tracking, training),
    stored_as: "diffusion",
    read: read::<DiffusionModel>,
};
pub const REVERTING: Model = Model {
    name: "reverting",
    fit: |site, training| fit(site, Drift::Reverting, training),
    ..TRACKING
};

/// Histories are cut into pieces of this many days, which threads share.
const STRETCH_DAYS: i64 = 8;
/// Paths start this long before the day, so that a lagging mean is already lagging.
const LEAD_IN_HOURS: usize = 6;
/// A solar centre stays this high. Nearer zero the diffusion's noise all but vanishes, while the
/// errors of dawn and dusk do not.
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
    seen: Observation,
}

/// How far the floor lifts the diffusion's centre above a solar forecast. Paths are lowered by it
/// again, or every dawn and dusk would be forecast too high.
pub fn twilight(site: SiteView, forecast: f64) -> f64 {
    if site.technology() == Technology::Solar {
        (SOLAR_FLOOR - forecast).max(0.0)
    } else {
        0.0
    }
}

fn fit(site: SiteView, drift: Drift, training: &TrainingSettings) -> Fitting {
    let calendar = site.view.calendar();
    let mut rows: Vec<Row> = training
        .daylight(site)
        .map(|seen| Row {
            day: day_number(calendar.date(seen.period)),
            seen,
        })
        .collect();
    if let Some(limit) = training.drop_error_above {
        let dropped: BTreeSet<i64> = rows
            .iter()
            .filter(|row| row.seen.error().abs() > limit)
            .map(|row| row.day)
            .collect();
        rows.retain(|row| !dropped.contains(&row.day));
    }

    let unbroken = rows.chunk_by(|a, b| {
        a.seen.period + 1 == b.seen.period && a.day / STRETCH_DAYS == b.day / STRETCH_DAYS
    });
    let stretches: Vec<Stretch> = unbroken
        .filter(|rows| rows.len() > 1)
        .map(|rows| stretch(site, rows))
        .collect();
    let estimate = sde::fit(
        &stretches,
        drift,
        training.likelihood.unwrap_or(drift.usual_likelihood()),
    )?;
    let step_minutes = StepMinutes::within(calendar.step()).at_most(LONGEST_STEP_MINUTES);
    Ok(Arc::new(DiffusionModel {
        estimate,
        step_minutes,
    }))
}

fn stretch(site: SiteView, rows: &[Row]) -> Stretch {
    let forecasts = rows
        .iter()
        .map(|row| row.seen.forecast + twilight(site, row.seen.forecast));
    let opens_day =
        std::iter::once(true).chain(rows.windows(2).map(|pair| pair[0].day != pair[1].day));
    Stretch::new(
        Centre::new(forecasts, site.view.calendar().step().0),
        rows.iter().map(|row| row.seen.actual).collect(),
        opens_day.collect(),
    )
}

impl SiteModel for DiffusionModel {
    fn predictive(&self, _: SiteView) -> Predictive<'_> {
        Predictive::Diffusion(Stepped {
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

    fn is_sound(&self, _drivers: usize) -> bool {
        let Diffusion { theta, c, .. } = self.estimate.diffusion;
        theta > 0.0 && c > 0.0 && self.step_minutes.is_sound()
    }

    fn store(&self) -> serde_json::Result<serde_json::Value> {
        serde_json::to_value(self)
    }
}

/// Paths read at the midpoint of each of `periods`. With `intraday` they leave from the
/// measurement just before, if there is one.
pub fn scheme(
    stepped: &Stepped,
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
                .map_or(f64::NAN, |share| share + twilight(site, share))
        })
        .collect();
    fill_gaps(&mut forecasts);
    let start = site.actual_share(periods.start - 1).filter(|_| intraday);
    EulerScheme::with_steps(
        stepped,
        &Centre::new(forecasts, calendar.step().0),
        start,
        lead_in,
    )
}

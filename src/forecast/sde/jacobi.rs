//! The diffusion on plain slices, for programs that bring their own data.

use super::{Centre, Diffusion, Drift, EulerScheme, Noise, Paths, Segment, fit};
use crate::base::calendar::is_valid_step;
use crate::base::error::{Error, Result};
use crate::base::limits;
use crate::base::numeric::Key;

/// A history is cut into segments of this many days, whose likelihoods are computed in parallel.
const SEGMENT_DAYS: usize = 8;
const MINUTES_PER_DAY: usize = 1440;

/// A Jacobi diffusion X around a point forecast p, both as shares of capacity, with time in hours:
///
/// ```text
/// dX = [p′ if tracking] dt − θ(t)·(X − p) dt + √(2α·θ₀·X(1 − X)) dW
/// ```
///
/// θ(t) is θ₀, or more where that is needed to keep X off 0 and 1. p is held between 0.02 and 0.98.
///
/// ```
/// use jacobid::{Drift, Jacobi};
///
/// // Two months of a synthetic forecast, every 15 minutes, and one path of output around it.
/// let wave = |period: i32| 0.5 + 0.2 * (f64::from(period) / 40.0).sin();
/// let forecast: Vec<f64> = (0..60 * 96).map(wave).collect();
/// let actual = Jacobi::new(Drift::Tracking, 0.6, 0.02)?.simulate(&forecast, 15, 1, 7)?.remove(0);
///
/// let fitted = Jacobi::fit(Drift::Tracking, &forecast, &actual, 15)?;
/// assert!((fitted.theta() - 0.6).abs() < 0.15 && (fitted.alpha() - 0.02).abs() < 0.005);
///
/// let tomorrow = fitted.simulate(&forecast[..96], 15, 1000, 0)?;
/// assert_eq!((tomorrow.len(), tomorrow[0].len()), (1000, 96));
/// # Ok::<(), jacobid::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Jacobi(Diffusion);

impl Jacobi {
    /// From θ₀, the speed per hour at which errors fade, and α, which sets their size.
    ///
    /// # Errors
    ///
    /// If either is not a positive number of at most 1,000.
    pub fn new(drift: Drift, theta: f64, alpha: f64) -> Result<Self> {
        for (name, value) in [("theta", theta), ("alpha", alpha)] {
            if !(value > 0.0 && value <= 1e3) {
                return Err(Error::setting(
                    name,
                    format!("{value} is out of range; give a value above 0, up to 1000"),
                ));
            }
        }
        Ok(Self(Diffusion {
            drift,
            theta,
            c: alpha * theta,
        }))
    }

    /// Maximum likelihood on consecutive periods of `minutes` each. NaN marks a missing value.
    ///
    /// # Errors
    ///
    /// If the slices differ in length or hold no shares, the step is not one of 5 to 60 minutes
    /// that fills an hour, or fewer than 48 periods can be used.
    pub fn fit(drift: Drift, forecast: &[f64], actual: &[f64], minutes: u32) -> Result<Self> {
        let hours = step_hours(minutes)?;
        if forecast.len() != actual.len() {
            let problem = format!(
                "has {} values and the forecast {}; give one for each",
                actual.len(),
                forecast.len()
            );
            return Err(Error::setting("actual", problem));
        }
        check_shares("forecast", forecast, true)?;
        check_shares("actual", actual, true)?;

        let segments = segments(forecast, actual, hours, MINUTES_PER_DAY / minutes as usize);
        let estimate = fit(&segments, drift, drift.usual_likelihood())
            .map_err(|reason| Error::fit("the diffusion", reason))?;
        Ok(Self(estimate.diffusion))
    }

    /// θ₀, per hour.
    pub fn theta(&self) -> f64 {
        self.0.theta
    }

    /// α.
    pub fn alpha(&self) -> f64 {
        self.0.c / self.0.theta
    }

    /// Simulates paths, each with one share for every value of `forecast`. They start from the
    /// stationary distribution. The same seed gives the same paths.
    ///
    /// # Errors
    ///
    /// If the forecast is empty or holds anything but shares, the step is not one of 5 to 60
    /// minutes that fills an hour, or more than 500 million values are asked for.
    pub fn simulate(
        &self,
        forecast: &[f64],
        minutes: u32,
        paths: usize,
        seed: u64,
    ) -> Result<Vec<Vec<f64>>> {
        let simulated = self.paths(forecast, minutes, paths, seed)?;
        let mut by_path = vec![Vec::new(); paths];
        for period in 0..forecast.len() {
            for (path, share) in by_path.iter_mut().zip(simulated.at(period)) {
                path.push(share.into());
            }
        }
        Ok(by_path)
    }

    pub(crate) fn paths(
        &self,
        forecast: &[f64],
        minutes: u32,
        paths: usize,
        seed: u64,
    ) -> Result<Paths> {
        let hours = step_hours(minutes)?;
        check_shares("forecast", forecast, false)?;
        if paths.saturating_mul(forecast.len()) > limits::GRID_VALUES as usize {
            return Err(Error::setting(
                "paths",
                format!("more than {} values; ask for fewer", limits::GRID_VALUES),
            ));
        }
        let centre = Centre::new(forecast.iter().copied(), hours);
        let scheme = EulerScheme::new(&self.0, &centre, None, 0);
        let noise = Noise::new(Key::new(seed), Key::new(seed), &[]);
        Ok(scheme.simulate(paths, &noise))
    }
}

/// Cuts a history at each missing value, and every [`SEGMENT_DAYS`] days.
fn segments(forecast: &[f64], actual: &[f64], hours: f64, periods_per_day: usize) -> Vec<Segment> {
    let known: Vec<usize> = (0..actual.len())
        .filter(|&index| !(forecast[index] + actual[index]).is_nan())
        .collect();
    let longest = SEGMENT_DAYS * periods_per_day;
    let runs = known.chunk_by(|previous, next| previous + 1 == *next && next % longest != 0);
    let mut segments = Vec::new();
    for run in runs.filter(|run| run.len() > 1) {
        let periods = run[0]..run[0] + run.len();
        let centre = Centre::new(forecast[periods.clone()].iter().copied(), hours);
        let opens_day = run
            .iter()
            .map(|index| index % periods_per_day == 0)
            .collect();
        segments.push(Segment::new(centre, actual[periods].to_vec(), opens_day));
    }
    segments
}

fn step_hours(minutes: u32) -> Result<f64> {
    if !is_valid_step(i64::from(minutes) * 60) {
        return Err(Error::setting(
            "minutes",
            "must be 5, 6, 10, 12, 15, 20, 30 or 60",
        ));
    }
    Ok(f64::from(minutes) / 60.0)
}

fn check_shares(name: &str, values: &[f64], may_be_missing: bool) -> Result<()> {
    if values.is_empty() {
        return Err(Error::setting(name, "is empty"));
    }
    let is_valid = |value: &f64| (0.0..=1.0).contains(value) || may_be_missing && value.is_nan();
    match values.iter().position(|value| !is_valid(value)) {
        Some(index) => Err(Error::setting(
            format!("{name}[{index}]"),
            format!("{} is no share of capacity from 0 to 1", values[index]),
        )),
        None => Ok(()),
    }
}

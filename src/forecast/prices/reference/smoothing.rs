//! Last value, linear trend, exponential smoothing and Theta, on a series less its seasons.
//!
//! See Hyndman and Athanasopoulos, "Forecasting: Principles and Practice"; for Theta,
//! Assimakopoulos and Nikolopoulos (2000).

use augurs_core::Predict;
use augurs_ets::model::{ErrorComponent, ModelType, SeasonalComponent, TrendComponent, Unfit};

use super::seasons::Indices;
use crate::base::numeric::{Key, mean};
use crate::forecast::prices::history::{HOURS, History, last_day};
use crate::forecast::prices::model::{Built, Failure, Fitted, PriceModel};
use crate::forecast::prices::options::Options;

const WINDOW_DAYS: usize = 56;
/// Each value of the `season` option, with the lengths of its cycles in hours.
const SEASONS: [(&str, &[usize]); 4] = [
    ("none", &[]),
    ("daily", &[HOURS]),
    ("weekly", &[7 * HOURS]),
    ("double", &[HOURS, 7 * HOURS]),
];

/// How the seasonally adjusted series is extrapolated.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Method {
    Last,
    Trend,
    Simple,
    Holt,
    Damped,
    Theta,
}

#[derive(Clone, Copy)]
struct Smoothing {
    method: Method,
    cycles: &'static [usize],
}

pub fn build(method: Method, options: &mut Options) -> Built {
    let cycles_of = |name: &String| {
        SEASONS
            .iter()
            .find(|(known, _)| known == name)
            .map(|&(_, cycles)| cycles)
    };
    let season = options.value(
        "season",
        "double".to_owned(),
        |name| cycles_of(name).is_some(),
        "none, daily, weekly or double",
    )?;
    Ok(Box::new(Smoothing {
        method,
        cycles: cycles_of(&season).unwrap_or_default(),
    }))
}

impl PriceModel for Smoothing {
    fn required_days(&self) -> usize {
        (3 * self.cycles.last().unwrap_or(&0) / HOURS).max(3)
    }

    fn uses_drivers(&self) -> bool {
        false
    }

    /// These are cheap, and are estimated afresh for every forecast.
    fn fit(&self, _: &History, _: Key) -> Result<Box<dyn Fitted>, Failure> {
        let Self { method, cycles } = *self;
        Ok(Box::new(move |history: &History| {
            let mut series = history.hours(history.latest(WINDOW_DAYS)).to_vec();
            let remove = |&cycle: &usize| {
                let indices = Indices::fit(&series, cycle);
                indices.remove(&mut series);
                indices
            };
            let seasons: Vec<Indices> = cycles.iter().map(remove).collect();
            let mut ahead = method.extend(&series, history.horizon())?;
            for indices in seasons.iter().rev() {
                indices.restore(&mut ahead, series.len());
            }
            Ok(last_day(&ahead))
        }))
    }
}

impl Method {
    /// Forecasts the `steps` values that follow `series`.
    fn extend(self, series: &[f64], steps: usize) -> Result<Vec<f64>, Failure> {
        let count = series.len();
        let last = series[count - 1];
        let is_constant = series
            .iter()
            .all(|value| (value - last).abs() <= 1e-9 * last.abs());
        if is_constant {
            return Ok(vec![last; steps]);
        }
        let line = trend_line(series);
        match self {
            Self::Last => Ok(vec![last; steps]),
            Self::Trend => Ok((count..count + steps).map(line).collect()),
            Self::Simple => self.smooth(series, TrendComponent::None, steps),
            Self::Holt | Self::Damped => self.smooth(series, TrendComponent::Additive, steps),
            Self::Theta => {
                // The theta line doubles each value's distance from the trend.
                let theta_line: Vec<f64> = series
                    .iter()
                    .enumerate()
                    .map(|(time, value)| 2.0 * value - line(time))
                    .collect();
                let smoothed = self.smooth(&theta_line, TrendComponent::None, steps)?;
                let averaged = smoothed
                    .into_iter()
                    .zip(count..)
                    .map(|(value, time)| (value + line(time)) / 2.0);
                Ok(averaged.collect())
            }
        }
    }

    /// Forecasts by exponential smoothing with additive errors and no season.
    fn smooth(
        self,
        series: &[f64],
        trend: TrendComponent,
        steps: usize,
    ) -> Result<Vec<f64>, Failure> {
        let model = Unfit::new(ModelType {
            error: ErrorComponent::Additive,
            trend,
            season: SeasonalComponent::None,
        });
        let fitted = model
            .damped(self == Self::Damped)
            .fit(series)
            .map_err(|error| format!("exponential smoothing failed: {error}"))?;
        let forecast = fitted
            .predict(steps, None)
            .map_err(|error| error.to_string())?;
        Ok(forecast.point)
    }
}

/// The least-squares line through a series, as a function of the index.
fn trend_line(series: &[f64]) -> impl Fn(usize) -> f64 {
    let count = series.len();
    let middle = (count - 1) as f64 / 2.0;
    let level = mean(series.iter().copied());
    let covariance = mean(
        series
            .iter()
            .enumerate()
            .map(|(time, value)| (time as f64 - middle) * value),
    );
    // The indices have a variance of (count² − 1)/12.
    let slope = covariance * 12.0 / (count * count - 1) as f64;
    move |time| level + slope * (time as f64 - middle)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_all_near, reference};

    /// The optimisers differ, so the fitted methods agree only to a fraction of the noise, which is
    /// 1.
    #[test]
    fn forecasts_match_statsmodels() {
        let methods = [
            (Method::Trend, "trend", 1e-9),
            (Method::Simple, "ses", 0.02),
            (Method::Holt, "holt", 0.15),
            (Method::Damped, "damped", 0.15),
            (Method::Theta, "theta", 0.02),
        ];
        for (method, name, tolerance) in methods {
            assert_all_near(
                &method.extend(&reference("drifting"), 6).unwrap(),
                &reference(&format!("smoothing/{name}")),
                tolerance,
            );
        }
    }

    #[test]
    fn a_damped_trend_levels_off_where_holt_runs_on() {
        let rising: Vec<f64> = (0..54)
            .map(|hour| 100.0 * (1.0 - 0.92_f64.powi(hour)))
            .collect();
        let (known, ahead) = rising.split_at(30);
        assert_all_near(&Method::Damped.extend(known, 24).unwrap(), ahead, 1.0);
        assert!(Method::Holt.extend(known, 24).unwrap()[23] > ahead[23] + 5.0);
    }
}

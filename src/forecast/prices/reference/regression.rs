//! `sarimax`, `harmonic` and `stl`: a series, or its parts, by regression with ARIMA errors.
//!
//! STL is from Cleveland, Cleveland, McRae and Terpenning (1990).

use std::f64::consts::TAU;
use std::ops::Range;
use std::sync::Arc;

use super::arima::{Arima, Order};
use super::mlp::Standardiser;
use crate::base::numeric::Key;
use crate::forecast::prices::history::{HOURS, History, SATURDAY, last_day};
use crate::forecast::prices::model::{Built, Failure, Fitted, PriceModel};
use crate::forecast::prices::options::Options;

const WINDOW_DAYS: usize = 56;
const WEEK: usize = 7 * HOURS;
/// The cycles of `harmonic`, each with its number of waves.
pub const BOTH_CYCLES: &[(usize, usize)] = &[(HOURS, 8), (WEEK, 6)];
pub const ERROR_ORDER: Order = Order {
    plain: [2, 0, 1],
    seasonal: [1, 0, 0],
};

/// Combines the forecasts of the parts into that of the series.
pub type Join = Box<dyn Fn(Vec<Vec<f64>>) -> Vec<f64>>;
/// Splits a series into parts. It runs afresh for every forecast, since filters look both ways.
pub type Split = Arc<dyn Fn(&[f64]) -> Result<(Vec<Vec<f64>>, Join), Failure> + Send + Sync>;

/// Splits the series into parts, and forecasts each by regression with ARIMA errors.
#[derive(Clone)]
pub struct Regression {
    pub order: Order,
    /// The length in hours and the number of harmonics of each Fourier cycle.
    pub cycles: &'static [(usize, usize)],
    /// Whether the drivers and a dummy for weekends and holidays are regressors.
    pub has_regressors: bool,
    pub split: Split,
}

fn no_split() -> Split {
    Arc::new(|series| {
        Ok((
            vec![series.to_vec()],
            Box::new(|forecasts| forecasts.concat()),
        ))
    })
}

pub fn sarimax(options: &mut Options) -> Built {
    let plain = [
        options.count("p", 2, 0, 5)?,
        options.count("d", 0, 0, 2)?,
        options.count("q", 1, 0, 5)?,
    ];
    let seasonal = [
        options.count("sp", 1, 0, 2)?,
        options.count("sd", 1, 0, 1)?,
        options.count("sq", 1, 0, 2)?,
    ];
    Ok(Box::new(Regression {
        order: Order { plain, seasonal },
        cycles: &[],
        has_regressors: !options.flag("no-regressors"),
        split: no_split(),
    }))
}

pub fn harmonic(_: &mut Options) -> Built {
    Ok(Box::new(Regression {
        order: ERROR_ORDER,
        cycles: BOTH_CYCLES,
        has_regressors: true,
        split: no_split(),
    }))
}

pub fn stl(_: &mut Options) -> Built {
    let split: Split = Arc::new(|series| {
        let weekly = weekly_part(series)?;
        let rest = series
            .iter()
            .zip(&weekly)
            .map(|(value, weekly)| value - weekly)
            .collect();
        let add_last_week = move |forecasts: Vec<Vec<f64>>| {
            forecasts[0]
                .iter()
                .zip(weekly[weekly.len() - WEEK..].iter().cycle())
                .map(|(rest, weekly)| rest + weekly)
                .collect()
        };
        Ok((vec![rest], Box::new(add_last_week)))
    });
    Ok(Box::new(Regression {
        order: ERROR_ORDER,
        cycles: &BOTH_CYCLES[..1],
        has_regressors: true,
        split,
    }))
}

fn weekly_part(series: &[f64]) -> Result<Vec<f64>, Failure> {
    let decomposition =
        stlrs::Mstl::fit(series, &[HOURS, WEEK]).map_err(|error| format!("STL failed: {error}"))?;
    Ok(decomposition.seasonal()[1].clone())
}

impl Regression {
    /// The hourly values of each regressor, from the first of `days` through today.
    fn regressors(&self, history: &History, days: &Range<usize>) -> Vec<Vec<f64>> {
        let hours = days.start * HOURS..(history.today + 1) * HOURS;
        let over_hours =
            |value: &dyn Fn(usize) -> f64| hours.clone().map(value).collect::<Vec<f64>>();
        let mut regressors = vec![over_hours(&|_| 1.0)];
        for &(cycle, waves) in self.cycles {
            for (wave, phase) in (1..=waves).flat_map(|wave| [(wave, 0.0), (wave, TAU / 4.0)]) {
                regressors.push(over_hours(&|hour| {
                    (TAU * (wave * hour % cycle) as f64 / cycle as f64 + phase).sin()
                }));
            }
        }
        if self.has_regressors {
            regressors.push(over_hours(&|hour| {
                f64::from(
                    history.weekday(hour / HOURS) >= SATURDAY || history.is_holiday(hour / HOURS),
                )
            }));
            // Drivers are not known more than a day ahead.
            for driver in history.drivers.iter().filter(|_| history.driver_gap() == 0) {
                let values = driver[days.start..].as_flattened();
                let scale = Standardiser::of(values);
                let standardise = |&value: &f64| {
                    if value.is_nan() {
                        0.0
                    } else {
                        f64::from(scale.apply(value))
                    }
                };
                regressors.push(values.iter().map(standardise).collect());
            }
        }
        regressors
    }
}

impl PriceModel for Regression {
    fn required_days(&self) -> usize {
        21
    }

    fn uses_drivers(&self) -> bool {
        self.has_regressors
    }

    fn refit_days(&self) -> usize {
        7
    }

    fn fit(&self, history: &History, _: Key) -> Result<Box<dyn Fitted>, Failure> {
        const FAILED: &str = "the regression with ARIMA errors has no solution";
        let days = history.latest(WINDOW_DAYS);
        let regressors = self.regressors(history, &days);
        let (parts, _) = (self.split)(history.hours(days))?;
        let errors: Vec<Arima> = parts
            .iter()
            .map(|part| self.order.fit(part, &regressors))
            .collect::<Option<_>>()
            .ok_or(FAILED)?;
        let model = self.clone();
        Ok(Box::new(move |history: &History| {
            let days = history.latest(WINDOW_DAYS);
            let regressors = model.regressors(history, &days);
            let (parts, join) = (model.split)(history.hours(days))?;
            let forecasts = parts
                .iter()
                .zip(&errors)
                .map(|(part, errors)| errors.forecast(part, &regressors, history.horizon()));
            let forecasts = forecasts.collect::<Option<_>>().ok_or(FAILED)?;
            Ok(last_day(&join(forecasts)))
        }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_all_near, reference};

    /// The libraries' iterations differ a little. The weekly wave has a height of 5.
    #[test]
    fn the_weekly_part_matches_statsmodels() {
        let weekly = weekly_part(&reference("series")).unwrap();
        assert_all_near(
            &weekly[weekly.len() - WEEK..],
            &reference("stl_last_week"),
            0.3,
        );
    }
}

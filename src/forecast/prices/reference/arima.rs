//! Regression with seasonal ARIMA errors, by conditional least squares.
//!
//! See Box and Jenkins, "Time Series Analysis" (1970).

use nalgebra::DMatrix;

use crate::base::numeric::{minimise, ridge};
use crate::forecast::prices::history::HOURS;

/// How often the fit alternates between the regression and the model of its errors.
const FIT_ROUNDS: usize = 3;

/// The orders (p, d, q), and the same for the daily season.
#[derive(Debug, Clone, Copy)]
pub struct Order {
    pub plain: [usize; 3],
    pub seasonal: [usize; 3],
}

/// The lag polynomials, as each lag with its coefficient; lag 0 has 1 and is left out.
#[derive(Debug, Clone, Default)]
pub struct Arima {
    /// The autoregressive polynomial, multiplied by the differencing.
    autoregressive: Vec<(usize, f64)>,
    moving_average: Vec<(usize, f64)>,
}

/// The product of two polynomials.
fn multiply(a: &[f64], b: &[f64]) -> Vec<f64> {
    let mut product = vec![0.0; a.len() + b.len() - 1];
    for (i, a) in a.iter().enumerate() {
        for (j, b) in b.iter().enumerate() {
            product[i + j] += a * b;
        }
    }
    product
}

/// Maps unconstrained parameters to a polynomial in the lag `spacing` whose roots all lie outside
/// the unit circle. It turns them into partial autocorrelations, and applies the Durbin–Levinson
/// recursion.
fn stable(free: &[f64], spacing: usize) -> Vec<f64> {
    let mut coefficients: Vec<f64> = Vec::new();
    for partial in free.iter().map(|value| 0.999 * value.tanh()) {
        coefficients = coefficients
            .iter()
            .zip(coefficients.iter().rev())
            .map(|(coefficient, mirrored)| coefficient - partial * mirrored)
            .chain([partial])
            .collect();
    }
    let mut polynomial = vec![0.0; coefficients.len() * spacing + 1];
    polynomial[0] = 1.0;
    for (lag, value) in coefficients.iter().enumerate() {
        polynomial[(lag + 1) * spacing] = -value;
    }
    polynomial
}

impl Order {
    /// The model for a vector of unconstrained parameters.
    fn model(self, mut free: &[f64]) -> Arima {
        let mut autoregressive = vec![1.0];
        let mut moving_average = vec![1.0];
        for ([p, d, q], spacing) in [(self.plain, 1), (self.seasonal, HOURS)] {
            autoregressive = multiply(&autoregressive, &stable(&free[..p], spacing));
            moving_average = multiply(&moving_average, &stable(&free[p..p + q], spacing));
            free = &free[p + q..];
            let difference: Vec<f64> = (0..=spacing)
                .map(|lag| f64::from(lag == 0) - f64::from(lag == spacing))
                .collect();
            for _ in 0..d {
                autoregressive = multiply(&autoregressive, &difference);
            }
        }
        let sparse = |polynomial: Vec<f64>| {
            polynomial
                .into_iter()
                .enumerate()
                .skip(1)
                .filter(|&(_, value)| value != 0.0)
                .collect()
        };
        Arima {
            autoregressive: sparse(autoregressive),
            moving_average: sparse(moving_average),
        }
    }

    /// Alternates between the regression and the errors' model. `regressors` may run on beyond
    /// `series`.
    pub fn fit(self, series: &[f64], regressors: &[Vec<f64>]) -> Option<Arima> {
        let mut free =
            vec![0.1; self.plain[0] + self.plain[2] + self.seasonal[0] + self.seasonal[2]];
        let mut model = self.model(&free);
        if free.is_empty() {
            return Some(model);
        }
        for _ in 0..FIT_ROUNDS {
            let errors: Vec<f64> = series
                .iter()
                .zip(model.regress(series, regressors)?)
                .map(|(value, fitted)| value - fitted)
                .collect();
            let cost = |free: &[f64]| {
                let shocks = self.model(free).innovations(&errors);
                let squares: f64 = shocks.iter().map(|shock| shock * shock).sum();
                (squares + 1e-300).ln()
            };
            free = minimise(cost, &free, 0.5, 1e-6)?.0;
            model = self.model(&free);
        }
        Some(model)
    }
}

impl Arima {
    /// The one-step forecast for `time`, from the values and shocks before it.
    fn expected(&self, values: &[f64], shocks: &[f64], time: usize) -> f64 {
        let lagged = |terms: &[(usize, f64)], series: &[f64]| {
            terms
                .iter()
                .filter(|(lag, _)| *lag <= time)
                .map(|&(lag, weight)| weight * series[time - lag])
                .sum::<f64>()
        };
        lagged(&self.moving_average, shocks) - lagged(&self.autoregressive, values)
    }

    /// The one-step forecast errors. They are zero until every lag is available.
    fn innovations(&self, values: &[f64]) -> Vec<f64> {
        let mut shocks = vec![0.0; values.len()];
        for time in self.autoregressive.last().map_or(0, |&(lag, _)| lag)..values.len() {
            shocks[time] = values[time] - self.expected(values, &shocks, time);
        }
        shocks
    }

    /// Generalised least squares; gives the fitted values over the regressors' whole length.
    fn regress(&self, series: &[f64], regressors: &[Vec<f64>]) -> Option<Vec<f64>> {
        if regressors.is_empty() {
            return Some(vec![0.0; series.len()]);
        }
        let filtered: Vec<f64> = regressors
            .iter()
            .flat_map(|regressor| self.innovations(&regressor[..series.len()]))
            .collect();
        let outcomes = DMatrix::from_vec(series.len(), 1, self.innovations(series));
        let weights = ridge(
            &DMatrix::from_vec(series.len(), regressors.len(), filtered),
            &outcomes,
            1e-4,
        )?;
        let fitted_at = |time: usize| {
            let terms = regressors.iter().zip(&weights);
            terms
                .map(|(regressor, weight)| regressor[time] * weight)
                .sum()
        };
        Some((0..regressors[0].len()).map(fitted_at).collect())
    }

    /// Forecasts `steps` values. The regression is estimated afresh, since the window has moved.
    pub fn forecast(
        &self,
        series: &[f64],
        regressors: &[Vec<f64>],
        steps: usize,
    ) -> Option<Vec<f64>> {
        let fitted = self.regress(series, regressors)?;
        let mut errors: Vec<f64> = series
            .iter()
            .zip(&fitted)
            .map(|(value, fitted)| value - fitted)
            .collect();
        let mut shocks = self.innovations(&errors);
        for time in series.len()..series.len() + steps {
            errors.push(self.expected(&errors, &shocks, time));
            shocks.push(0.0);
        }
        Some(
            (series.len()..errors.len())
                .map(|time| errors[time] + fitted.get(time).unwrap_or(&0.0))
                .collect(),
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_all_near, reference};

    /// statsmodels maximises the exact likelihood, which differs a little. The noise is 1.
    #[test]
    fn forecasts_match_statsmodels() {
        let series = reference("sarimax/y");
        let driver = reference("sarimax/x");
        let regressors = [vec![1.0; driver.len()], driver];
        let model = Order {
            plain: [1, 0, 1],
            seasonal: [1, 0, 0],
        }
        .fit(&series, &regressors)
        .unwrap();
        assert_all_near(
            &model.forecast(&series, &regressors, 24).unwrap(),
            &reference("sarimax/forecast"),
            0.1,
        );
    }

    #[test]
    fn seasonal_differencing_alone_repeats_the_last_day() {
        let series = reference("series");
        let model = Order {
            plain: [0; 3],
            seasonal: [0, 1, 0],
        }
        .fit(&series, &[])
        .unwrap();
        assert_eq!(
            model.forecast(&series, &[], 24).unwrap(),
            series[series.len() - 24..]
        );
    }
}

//! A ridge regression of one spread that learns day by day, and is believed only as far as its
//! forecasts have come true.

use nalgebra::{DMatrix, DVector};

use crate::base::numeric::{decay, dot, mean};

/// A day's weight halves in this many days of data.
const HALF_LIFE_DAYS: f64 = 90.0;
/// Each coefficient is penalised by this share of its feature's sum of squares.
const PENALTY: f64 = 0.01;
/// Days that it learns from before its first forecast.
const FIRST_FIT_DAYS: usize = 3;
/// Days of forecasts that must have been scored before any is used.
const FIRST_USE_DAYS: usize = 7;

/// One period's features, with the surplus spread and the shortfall spread that then came.
pub struct Example {
    pub features: Vec<f64>,
    pub spreads: [f64; 2],
}

/// The weighted sums from which both spreads' regressions are solved.
#[derive(Default)]
pub struct Regression {
    /// The products of the features with each other.
    gram: DMatrix<f64>,
    sides: [Side; 2],
    days: usize,
    scored_days: usize,
}

/// What is known of one of the two spreads.
#[derive(Default)]
struct Side {
    /// The products of the features with the spread.
    moments: DVector<f64>,
    lowest: f64,
    highest: f64,
    /// Of the spread itself: whether its mean differs from zero.
    bias: Evidence,
    skill: Skill,
}

/// A weighted sum with one term for each day, and the variance of that sum if it is only noise.
#[derive(Default)]
struct Evidence {
    sum: f64,
    variance: f64,
}

/// How the forecasts' departures from the mean spread have compared with the real ones, out of sample.
#[derive(Default)]
struct Skill {
    /// Of the forecast departure times the real one.
    agreement: Evidence,
    /// The sum of the squared forecast departures.
    forecast_squares: f64,
    /// The sum of the squared real departures.
    real_squares: f64,
}

/// The coefficients for one day.
pub struct Fit {
    sides: [SideFit; 2],
    /// Whether enough of its forecasts have been scored for them to be used.
    pub is_proven: bool,
    /// The share of the spreads' variance that its forecasts have explained, out of sample.
    pub explained: f64,
}

struct SideFit {
    coefficients: Vec<f64>,
    mean: f64,
    /// The mean, or zero as long as it may be noise.
    shrunk_mean: f64,
    /// The regression's weight against `shrunk_mean`.
    weight: f64,
    lowest: f64,
    highest: f64,
}

impl Regression {
    /// Adds a day. `used` is the fit that forecast it, which is scored on it.
    pub fn learn(&mut self, examples: &[Example], used: Option<&Fit>) {
        let Some(first) = examples.first() else {
            return;
        };
        let width = first.features.len();
        if self.days == 0 {
            self.gram = DMatrix::zeros(width, width);
        }
        let keep = decay(1.0, HALF_LIFE_DAYS);
        let features = DMatrix::from_fn(width, examples.len(), |feature, example| {
            examples[example].features[feature]
        });
        self.gram.gemm(1.0, &features, &features.transpose(), keep);

        for (index, side) in self.sides.iter_mut().enumerate() {
            let spreads = DVector::from_iterator(
                examples.len(),
                examples.iter().map(|example| example.spreads[index]),
            );
            if self.days == 0 {
                side.moments = DVector::zeros(width);
            }
            side.moments.gemv(1.0, &features, &spreads, keep);
            side.bias.add(spreads.sum(), keep);
            side.lowest = side.lowest.min(spreads.min());
            side.highest = side.highest.max(spreads.max());
            if let Some(fit) = used {
                side.skill
                    .score(&fit.sides[index], examples, spreads.as_slice(), keep);
            }
        }
        self.days += 1;
        self.scored_days += usize::from(used.is_some());
    }

    pub fn fit(&self) -> Option<Fit> {
        if self.days < FIRST_FIT_DAYS {
            return None;
        }
        let mut penalised = self.gram.clone();
        // The small addition keeps a feature that is always zero from making the system singular.
        penalised.set_diagonal(
            &self
                .gram
                .diagonal()
                .map(|squares| squares * (1.0 + PENALTY) + 1e-9),
        );
        let factors = penalised.cholesky()?;
        let fit_side = |side: &Side| {
            let mean_spread = side.moments[0] / self.gram[(0, 0)];
            SideFit {
                coefficients: factors.solve(&side.moments).as_slice().to_vec(),
                mean: mean_spread,
                shrunk_mean: mean_spread * side.bias.strength(),
                weight: side.skill.weight(),
                lowest: side.lowest,
                highest: side.highest,
            }
        };
        Some(Fit {
            sides: self.sides.each_ref().map(fit_side),
            is_proven: self.scored_days >= FIRST_USE_DAYS,
            explained: mean(self.sides.iter().map(|side| side.skill.explained())),
        })
    }
}

impl Evidence {
    /// `keep` is the share of their weight that the earlier days keep.
    fn add(&mut self, of_day: f64, keep: f64) {
        self.sum = keep * self.sum + of_day;
        self.variance = keep * keep * self.variance + of_day * of_day;
    }

    /// It rises from 0 to 1 as the sum goes from one standard error to two.
    fn strength(&self) -> f64 {
        let standard_errors = self.sum.abs() / self.variance.sqrt().max(f64::MIN_POSITIVE);
        (standard_errors - 1.0).clamp(0.0, 1.0)
    }
}

impl Skill {
    fn score(&mut self, fit: &SideFit, examples: &[Example], spreads: &[f64], keep: f64) {
        let mut agreement = 0.0;
        self.forecast_squares *= keep;
        self.real_squares *= keep;
        for (example, spread) in examples.iter().zip(spreads) {
            let forecast = fit.regression(&example.features) - fit.mean;
            let real = spread - fit.mean;
            agreement += forecast * real;
            self.forecast_squares += forecast * forecast;
            self.real_squares += real * real;
        }
        self.agreement.add(agreement, keep);
    }

    /// The out-of-sample slope of the real departures on the forecast ones, held between 0 and 1, and
    /// shrunk while it is not significant.
    fn weight(&self) -> f64 {
        if self.agreement.sum <= 0.0 {
            return 0.0;
        }
        (self.agreement.sum / self.forecast_squares).min(1.0) * self.agreement.strength()
    }

    /// The R² of the forecasts at that weight.
    fn explained(&self) -> f64 {
        let weight = self.weight();
        weight * (2.0 * self.agreement.sum - weight * self.forecast_squares)
            / self.real_squares.max(f64::MIN_POSITIVE)
    }
}

impl Fit {
    /// The expected surplus spread and shortfall spread. Each stays within the range that it has had,
    /// so a surplus is never expected to earn more than the day-ahead price where it never has.
    pub fn predict(&self, features: &[f64]) -> [f64; 2] {
        self.sides.each_ref().map(|side| {
            let spread =
                side.weight * side.regression(features) + (1.0 - side.weight) * side.shrunk_mean;
            spread.clamp(side.lowest, side.highest)
        })
    }

    /// The regression's weight against the mean spread, from 0 to 1.
    pub fn weight(&self) -> f64 {
        mean(self.sides.iter().map(|side| side.weight))
    }
}

impl SideFit {
    fn regression(&self, features: &[f64]) -> f64 {
        dot(&self.coefficients, features)
    }
}

//! A ridge regression of one spread that learns day by day, and is believed only as far as its
//! forecasts have come true.

use nalgebra::{DMatrix, DVector};

use crate::base::numeric::{decay, dot};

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
    skill: Skill,
}

/// How the forecasts' departures from the mean spread have compared with the real ones, out of sample.
#[derive(Default)]
struct Skill {
    /// The sum of forecast departure times real departure.
    agreement: f64,
    /// The variance of that sum, with each day as one draw.
    variance: f64,
    /// The sum of the squared forecast departures.
    size: f64,
}

/// The coefficients for one day.
pub struct Fit {
    sides: [SideFit; 2],
    /// Whether enough of its forecasts have been scored for them to be used.
    pub is_proven: bool,
}

struct SideFit {
    coefficients: Vec<f64>,
    mean: f64,
    trust: f64,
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
        let fit_side = |side: &Side| SideFit {
            coefficients: factors.solve(&side.moments).as_slice().to_vec(),
            mean: side.moments[0] / self.gram[(0, 0)],
            trust: side.skill.trust(),
            lowest: side.lowest,
            highest: side.highest,
        };
        Some(Fit {
            sides: self.sides.each_ref().map(fit_side),
            is_proven: self.scored_days >= FIRST_USE_DAYS,
        })
    }
}

impl Skill {
    fn score(&mut self, fit: &SideFit, examples: &[Example], spreads: &[f64], keep: f64) {
        let mut agreement = 0.0;
        let mut size = 0.0;
        for (example, spread) in examples.iter().zip(spreads) {
            let departure = fit.departure(&example.features);
            agreement += departure * (spread - fit.mean);
            size += departure * departure;
        }
        self.agreement = keep * self.agreement + agreement;
        self.variance = keep * keep * self.variance + agreement * agreement;
        self.size = keep * self.size + size;
    }

    /// The share of a forecast departure that is believed. It is the share that has come true, phased
    /// in between one and two standard errors of evidence that any of it has.
    fn trust(&self) -> f64 {
        if self.agreement <= 0.0 {
            return 0.0;
        }
        let came_true = (self.agreement / self.size).min(1.0);
        let standard_errors = self.agreement / self.variance.sqrt();
        came_true * (standard_errors - 1.0).clamp(0.0, 1.0)
    }
}

impl Fit {
    /// The expected surplus spread and shortfall spread. Each stays within the range that it has had,
    /// so a surplus is never expected to earn more than the day-ahead price where it never has.
    pub fn predict(&self, features: &[f64]) -> [f64; 2] {
        self.sides.each_ref().map(|side| {
            let spread = side.mean + side.trust * side.departure(features);
            spread.clamp(side.lowest, side.highest)
        })
    }

    /// The share of the forecasts' departures from the mean spread that is believed, from 0 to 1.
    pub fn trust(&self) -> f64 {
        (self.sides[0].trust + self.sides[1].trust) / 2.0
    }
}

impl SideFit {
    fn departure(&self, features: &[f64]) -> f64 {
        dot(&self.coefficients, features) - self.mean
    }
}

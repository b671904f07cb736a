//! Tests of the diffusion against exact moments, a textbook simulation and known parameters.

use std::f64::consts::{PI, TAU};

use fearless_simd::Level;
use nalgebra::{DMatrix, DVector};
use proptest::prelude::*;
use rand::RngExt;
use statrs::distribution::{Beta, ContinuousCDF};

use super::diffusion::Moments;
use super::likelihood::{BetaOutcome, ln_beta_densities};
use super::*;
use crate::base::choices::Likelihood;
use crate::base::numeric::{self, Key, deviation, mean, quantile, sorted};
use crate::testing::{assert_near, noise, seeded};

/// Hours from the start, and the mean and the variance then.
type Row = (usize, f64, f64);

/// Each statistical test must hold for every one of these.
const SEEDS: [u64; 5] = [1, 2, 3, 4, 5];

const PATHS: usize = 40_000;
/// The exact moments of each [`example`] diffusion around [`wave`], from X₀ = 0.4.
const TABLE: [(Drift, [Row; 3]); 2] = [
    (
        Drift::Reverting,
        [
            (1, 0.436541, 0.010689),
            (6, 0.678342, 0.020777),
            (12, 0.649948, 0.019390),
        ],
    ),
    (
        Drift::Tracking,
        [
            (1, 0.503564, 0.010866),
            (6, 0.783470, 0.016812),
            (12, 0.497268, 0.021267),
        ],
    ),
];

/// The diffusion that [`TABLE`] describes.
fn example(drift: Drift) -> Diffusion {
    Diffusion {
        drift,
        theta: 0.3,
        c: 0.03,
    }
}

fn wave(hours: f64) -> f64 {
    0.5 + 0.3 * (PI * hours / 12.0).sin()
}

/// The forecast [`wave`] over this many quarter hours.
fn quarters(count: usize) -> Centre {
    Centre::new((0..=count).map(|quarter| wave(quarter as f64 / 4.0)), 0.25)
}

fn independent_noise(seed: u64) -> Noise {
    Noise::new(Key::new(seed), Key::new(0), &[])
}

fn to_f64(members: Vec<f32>) -> Vec<f64> {
    members.into_iter().map(f64::from).collect()
}

fn correlation(a: &[f64], b: &[f64]) -> f64 {
    let pairs: Vec<(f64, f64)> = a.iter().copied().zip(b.iter().copied()).collect();
    numeric::correlation(&pairs)
}

/// The oracle: textbook Euler–Maruyama in f64, with Gaussian increments and steps of one minute.
/// Returns the path's value at every knot.
fn plain_path(diffusion: &Diffusion, centre: &Centre, start: f64, key: Key) -> Vec<f64> {
    let steps = (centre.spacing * 60.0) as usize;
    let tracks = f64::from(diffusion.drift == Drift::Tracking);
    let mut rng = key.rng();
    let mut x = start;
    let mut path = vec![x];
    for knot in 0..centre.knots().len() - 1 {
        let mut forecast = centre.knots()[knot];
        for next_forecast in centre.between(knot, steps).skip(1) {
            let slope = (next_forecast - forecast) * 60.0;
            let drift = tracks * slope - diffusion.speed(forecast, slope) * (x - forecast);
            let volatility = (2.0 * diffusion.c * x * (1.0 - x) / 60.0).sqrt();
            let increment: f64 = rng.sample(rand_distr::StandardNormal);
            x = (x + drift / 60.0 + volatility * increment).clamp(0.0, 1.0);
            forecast = next_forecast;
        }
        path.push(x);
    }
    path
}

#[test]
fn moments_match_the_checked_table() {
    for (drift, rows) in TABLE {
        for (hours, mean, variance) in rows {
            let curve: Vec<f64> = (0..=hours * 600)
                .map(|step| wave(step as f64 / 600.0))
                .collect();
            let start = Moments {
                mean: 0.4,
                variance: 0.0,
            };
            let stepper = example(drift).stepper(1.0 / 600.0);
            let (moments, _) = stepper.advance(start, &stepper.steps(&curve));
            assert_near(moments.mean, mean, 1e-6);
            assert_near(moments.variance, variance, 1e-6);
        }
    }
}

#[test]
fn simulated_moments_match_the_exact_ones() {
    for (drift, rows) in TABLE {
        let scheme = EulerScheme::new(&example(drift), &quarters(48), Some(0.4), 0);
        for seed in SEEDS {
            let paths = scheme.simulate(PATHS, &independent_noise(seed));
            for (hours, exact_mean, variance) in rows {
                let members = to_f64(paths.at(4 * hours));
                let mean_error = (variance / PATHS as f64).sqrt();
                let variance_error = variance * (2.0 / PATHS as f64).sqrt();
                assert_near(mean(members.iter().copied()), exact_mean, 4.0 * mean_error);
                assert_near(deviation(&members).powi(2), variance, 4.0 * variance_error);
            }
        }
    }
}

#[test]
fn the_first_and_last_periods_have_the_stationary_beta_distribution() {
    let diffusion = Diffusion {
        drift: Drift::Reverting,
        theta: 0.5,
        c: 0.05,
    };
    let scheme = EulerScheme::new(&diffusion, &Centre::new([0.3; 13], 1.0), None, 0);
    let stationary = Beta::new(3.0, 7.0).unwrap();
    for seed in SEEDS {
        let paths = scheme.simulate(PATHS, &independent_noise(seed));
        for members in [0, 12].map(|period| sorted(to_f64(paths.at(period)))) {
            for level in [0.005, 0.05, 0.5, 0.95, 0.995] {
                let standard_error = (level * (1.0 - level) / PATHS as f64).sqrt();
                let observed = stationary.cdf(quantile(&members, level));
                assert_near(observed, level, 4.5 * standard_error);
            }
        }
    }
}

#[test]
fn the_kernel_has_the_oracles_tails_and_correlation_in_time() {
    // With fewer paths, the sampling error of the outermost quantiles would near the tolerance.
    const TAIL_PATHS: usize = 4 * PATHS;
    const PERIODS: [usize; 3] = [1, 8, 16];
    let diffusion = example(Drift::Tracking);
    let centre = quarters(16);
    // The oracle is slow, so one sample of it serves every seed of the kernel.
    let oracle_paths: Vec<Vec<f64>> = (0..TAIL_PATHS as u64)
        .map(|path| plain_path(&diffusion, &centre, 0.4, Key::new(path)))
        .collect();
    let oracle: [Vec<f64>; 3] =
        PERIODS.map(|period| oracle_paths.iter().map(|path| path[period]).collect());
    let oracle_correlation = correlation(&oracle[1], &oracle[2]);
    let oracle_sorted = oracle.map(sorted);

    let scheme = EulerScheme::new(&diffusion, &centre, Some(0.4), 0);
    for seed in SEEDS {
        let paths = scheme.simulate(TAIL_PATHS, &independent_noise(seed));
        let kernel = PERIODS.map(|period| to_f64(paths.at(period)));
        assert_near(
            correlation(&kernel[1], &kernel[2]),
            oracle_correlation,
            0.02,
        );
        for (members, expected) in kernel.map(sorted).iter().zip(&oracle_sorted) {
            let tolerance = 0.15 * deviation(expected);
            for level in [0.002, 0.02, 0.5, 0.98, 0.998] {
                assert_near(
                    quantile(members, level),
                    quantile(expected, level),
                    tolerance,
                );
            }
        }
    }
}

#[test]
fn streams_are_independent_unless_they_share_a_factor() {
    let diffusion = Diffusion {
        drift: Drift::Reverting,
        theta: 0.3,
        c: 0.003,
    };
    let scheme = EulerScheme::new(&diffusion, &Centre::new([0.5; 2], 1.0), None, 0);
    for key in SEEDS.map(Key::new) {
        let site = |name: &str, loadings: &[f64]| {
            let noise = Noise::new(key.named(name), key.named("common"), loadings);
            to_f64(scheme.simulate(PATHS, &noise).at(1))
        };
        let members = site("a", &[]);
        // These lags pair neighbouring lanes, vectors and blocks of the kernel.
        for lag in [1, 16, 128] {
            let lagged = correlation(&members[lag..], &members[..PATHS - lag]);
            assert_near(lagged, 0.0, 0.02);
        }
        assert_near(correlation(&members, &site("b", &[])), 0.0, 0.02);
        let with_factors = correlation(&site("a", &[0.8, 0.3]), &site("b", &[0.5, -0.5]));
        assert_near(with_factors, 0.8 * 0.5 - 0.3 * 0.5, 0.02);
    }
}

#[test]
fn every_instruction_set_gives_the_same_bits() {
    let scheme = EulerScheme::new(&example(Drift::Tracking), &quarters(8), None, 0);
    assert_eq!(
        scheme.simulate_at(Level::baseline(), 300, &independent_noise(4)),
        scheme.simulate(300, &independent_noise(4))
    );
}

#[test]
fn the_kalman_filter_equals_a_dense_cholesky() {
    let diffusion = example(Drift::Reverting);
    let observed = plain_path(&diffusion, &quarters(39), 0.5, Key::new(5));
    let segment = Segment::new(
        quarters(39),
        observed.clone(),
        (0..40).map(|index| index % 25 == 0).collect(),
    );
    let moments: Vec<(Moments, f64)> = segment.moments(&diffusion).collect();
    let covariance = DMatrix::from_fn(40, 40, |a, b| {
        let persistence: f64 = moments[a.min(b) + 1..=a.max(b)]
            .iter()
            .map(|(_, persistence)| persistence)
            .product();
        moments[a.min(b)].0.variance * persistence + f64::from(a == b) * 0.02 * 0.02
    });
    let errors = DVector::from_fn(40, |index, _| observed[index] - moments[index].0.mean);
    let factor = covariance.cholesky().unwrap();
    let dense =
        -0.5 * (40.0 * TAU.ln() + factor.ln_determinant() + errors.dot(&factor.solve(&errors)));
    assert_near(
        segment.gaussian_log_likelihood(&diffusion, 0.02),
        dense,
        1e-9,
    );
}

#[test]
fn stirlings_series_equals_the_beta_function() {
    for (x, a, b) in [
        (0.4, 20.0, 20.0),
        (0.03, 25.0, 900.0),
        (0.45, 4000.0, 5000.0),
        (0.3, 2.0, 5.0),
    ] {
        let exact = (a - 1.0) * f64::ln(x) + (b - 1.0) * f64::ln(1.0 - x)
            - statrs::function::beta::ln_beta(a, b);
        assert_near(ln_beta_densities(&[BetaOutcome { x, a, b }]), exact, 1e-8);
    }
}

#[test]
fn both_likelihoods_recover_known_parameters() {
    for drift in [Drift::Reverting, Drift::Tracking] {
        let truth = Diffusion {
            drift,
            theta: 0.6,
            c: 0.012,
        };
        for seed in SEEDS {
            for (likelihood, meter_noise) in [(Likelihood::Beta, 0.0), (Likelihood::Gaussian, 0.02)]
            {
                let segments: Vec<Segment> = (0..40)
                    .map(|index| simulated_segment(&truth, meter_noise, 40 * seed + index))
                    .collect();
                let estimate = fit(&segments, drift, likelihood).unwrap();
                let mut fitted = vec![estimate.diffusion.theta, estimate.diffusion.c];
                fitted.extend(estimate.noise);
                let expected = [truth.theta, truth.c, meter_noise];
                for (index, value) in fitted.into_iter().enumerate() {
                    let standard_error = estimate.standard_errors[index].unwrap();
                    assert!(standard_error < 0.06 * expected[index]);
                    assert_near(value, expected[index], 4.0 * standard_error);
                }
            }
        }
    }
}

/// Four days of quarter hours from the oracle, with Gaussian measurement noise.
fn simulated_segment(diffusion: &Diffusion, meter_noise: f64, stream: u64) -> Segment {
    let centre = quarters(4 * 96);
    let mut observed = plain_path(diffusion, &centre, 0.5, Key::new(stream));
    for (period, value) in observed.iter_mut().enumerate() {
        *value += meter_noise * noise(stream, period);
    }
    let opens_day = (0..observed.len()).map(|period| period % 96 == 0).collect();
    Segment::new(centre, observed, opens_day)
}

proptest! {
    #![proptest_config(seeded(32))]

    #[test]
    fn paths_stay_within_bounds(
        forecasts in prop::collection::vec(0.0..=1.0, 2..8),
        theta in 0.001..50.0,
        c in 1e-6..5.0,
        tracks: bool,
    ) {
        let drift = if tracks { Drift::Tracking } else { Drift::Reverting };
        let centre = Centre::new(forecasts.clone(), 0.25);
        let scheme = EulerScheme::new(&Diffusion { drift, theta, c }, &centre, None, 0);
        let paths = scheme.simulate(200, &independent_noise(6));
        let mut shares = (0..forecasts.len()).flat_map(|period| paths.at(period));
        prop_assert!(shares.all(|share| (0.0..=1.0).contains(&share)));

        // The forecast curve does not overshoot its knots.
        let low = centre.knots()[0].min(centre.knots()[1]);
        let high = centre.knots()[0].max(centre.knots()[1]);
        prop_assert!(centre.between(0, 15).all(|p| (low - 1e-12..=high + 1e-12).contains(&p)));
    }
}

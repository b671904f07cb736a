use std::f64::consts::{PI, TAU};

use fearless_simd::Level;
use nalgebra::{DMatrix, DVector};
use proptest::prelude::*;
use rand::RngExt;
use statrs::distribution::{Beta, ContinuousCDF};

use super::diffusion::Moments;
use super::*;
use crate::base::choices::Likelihood;
use crate::base::numeric::{Key, deviation, mean, quantile, sorted};
use crate::testing::{assert_near, noise, seeded};

type Row = (usize, f64, f64);

const PATHS: usize = 40_000;
/// Each drift's mean and variance after 1, 6 and 12 hours, for θ₀ = 0.3, α = 0.1, X₀ = 0.4 and [`wave`].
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

fn wave(hours: f64) -> f64 {
    0.5 + 0.3 * (PI * hours / 12.0).sin()
}

fn quarters(count: usize) -> Centre {
    Centre::new((0..=count).map(|quarter| wave(quarter as f64 / 4.0)), 0.25)
}

fn alone(seed: u64) -> Noise {
    Noise::new(Key::new(seed), Key::new(0), &[])
}

fn widen(members: Vec<f32>) -> Vec<f64> {
    members.into_iter().map(f64::from).collect()
}

fn correlation(a: &[f64], b: &[f64]) -> f64 {
    let centre = (mean(a.iter().copied()), mean(b.iter().copied()));
    mean(
        a.iter()
            .zip(b)
            .map(|(a, b)| (a - centre.0) * (b - centre.1)),
    ) / (deviation(a) * deviation(b))
}

/// The oracle: textbook Euler–Maruyama in f64 with Gaussian increments, read at every knot.
fn plain_path(diffusion: &Diffusion, centre: &Centre, start: f64, key: Key) -> Vec<f64> {
    let (mut x, mut rng, steps) = (start, key.rng(), (centre.spacing * 60.0) as usize);
    let mut path = vec![x];
    for knot in 1..centre.knots().len() {
        for pair in centre
            .between(knot - 1, steps)
            .collect::<Vec<_>>()
            .windows(2)
        {
            let (p, slope, z) = (
                pair[0],
                (pair[1] - pair[0]) * 60.0,
                rng.sample::<f64, _>(rand_distr::StandardNormal),
            );
            let drift = f64::from(diffusion.drift == Drift::Tracking) * slope
                - diffusion.speed(p, slope) * (x - p);
            x = (x + drift / 60.0 + (2.0 * diffusion.c * x * (1.0 - x) / 60.0).sqrt() * z)
                .clamp(0.0, 1.0);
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
            let stepper = Diffusion {
                drift,
                theta: 0.3,
                c: 0.03,
            }
            .stepper(1.0 / 600.0);
            let (moments, _) = stepper.advance(
                Moments {
                    mean: 0.4,
                    variance: 0.0,
                },
                &curve,
            );
            assert_near(moments.mean, mean, 1e-6);
            assert_near(moments.variance, variance, 1e-6);
        }
    }
}

#[test]
fn simulated_moments_match_the_exact_ones() {
    for (drift, rows) in TABLE {
        let paths = EulerScheme::new(
            &Diffusion {
                drift,
                theta: 0.3,
                c: 0.03,
            },
            &quarters(48),
            Some(0.4),
            0,
        )
        .simulate(PATHS, &alone(1));
        for (hours, exact_mean, variance) in rows {
            let members = widen(paths.at(4 * hours));
            assert_near(
                mean(members.iter().copied()),
                exact_mean,
                4.0 * (variance / PATHS as f64).sqrt(),
            );
            assert_near(
                deviation(&members).powi(2),
                variance,
                4.0 * variance * (2.0 / PATHS as f64).sqrt(),
            );
        }
    }
}

#[test]
fn the_first_and_last_readings_follow_the_stationary_beta_law() {
    let diffusion = Diffusion {
        drift: Drift::Reverting,
        theta: 0.5,
        c: 0.05,
    };
    let paths = EulerScheme::new(&diffusion, &Centre::new([0.3; 13], 1.0), None, 0)
        .simulate(PATHS, &alone(2));
    let law = Beta::new(3.0, 7.0).unwrap();
    for members in [0, 12].map(|reading| sorted(widen(paths.at(reading)))) {
        for level in [0.005, 0.05, 0.5, 0.95, 0.995] {
            assert_near(
                law.cdf(quantile(&members, level)),
                level,
                4.5 * (level * (1.0 - level) / PATHS as f64).sqrt(),
            );
        }
    }
}

#[test]
fn the_kernel_has_the_oracles_tails_and_correlation_in_time() {
    let (diffusion, centre) = (
        Diffusion {
            drift: Drift::Tracking,
            theta: 0.3,
            c: 0.03,
        },
        quarters(16),
    );
    let fast = EulerScheme::new(&diffusion, &centre, Some(0.4), 0).simulate(PATHS, &alone(3));
    let plain: Vec<Vec<f64>> = (0..PATHS as u64)
        .map(|path| plain_path(&diffusion, &centre, 0.4, Key::new(path)))
        .collect();
    let both = |reading: usize| {
        (
            widen(fast.at(reading)),
            plain.iter().map(|path| path[reading]).collect::<Vec<f64>>(),
        )
    };
    for (fast, plain) in [1, 16].map(both) {
        for level in [0.002, 0.02, 0.5, 0.98, 0.998] {
            assert_near(
                quantile(&sorted(fast.clone()), level),
                quantile(&sorted(plain.clone()), level),
                0.15 * deviation(&plain),
            );
        }
    }
    assert_near(
        correlation(&both(8).0, &both(16).0),
        correlation(&both(8).1, &both(16).1),
        0.02,
    );
}

#[test]
fn streams_are_independent_unless_they_share_a_factor() {
    let scheme = EulerScheme::new(
        &Diffusion {
            drift: Drift::Reverting,
            theta: 0.3,
            c: 0.003,
        },
        &Centre::new([0.5; 2], 1.0),
        None,
        0,
    );
    let site = |seed, loadings: &[f64]| {
        widen(
            scheme
                .simulate(PATHS, &Noise::new(Key::new(seed), Key::new(0), loadings))
                .at(1),
        )
    };
    let members = site(1, &[]);
    for lag in [1, 16, 128] {
        assert_near(
            correlation(&members[lag..], &members[..PATHS - lag]),
            0.0,
            0.02,
        );
    }
    assert_near(correlation(&members, &site(2, &[])), 0.0, 0.02);
    assert_near(
        correlation(&site(1, &[0.8, 0.3]), &site(2, &[0.5, -0.5])),
        0.25,
        0.02,
    );
}

#[test]
fn every_instruction_set_gives_the_same_bits() {
    let scheme = EulerScheme::new(
        &Diffusion {
            drift: Drift::Tracking,
            theta: 0.3,
            c: 0.03,
        },
        &quarters(8),
        None,
        0,
    );
    assert_eq!(
        scheme.simulate_at(Level::baseline(), 300, &alone(4)),
        scheme.simulate(300, &alone(4))
    );
}

#[test]
fn the_kalman_filter_equals_a_dense_cholesky() {
    let diffusion = Diffusion {
        drift: Drift::Reverting,
        theta: 0.3,
        c: 0.03,
    };
    let observed = plain_path(&diffusion, &quarters(39), 0.5, Key::new(5));
    let stretch = Stretch::new(
        quarters(39),
        observed.clone(),
        (0..40).map(|index| index % 25 == 0).collect(),
    );
    let moments: Vec<(Moments, f64)> = stretch.moments(&diffusion).collect();
    let covariance = DMatrix::from_fn(40, 40, |a, b| {
        let kept: f64 = moments[a.min(b) + 1..=a.max(b)]
            .iter()
            .map(|(_, kept)| kept)
            .product();
        moments[a.min(b)].0.variance * kept + f64::from(a == b) * 0.02 * 0.02
    });
    let errors = DVector::from_fn(40, |index, _| observed[index] - moments[index].0.mean);
    let factor = covariance.cholesky().unwrap();
    let dense =
        -0.5 * (40.0 * TAU.ln() + factor.ln_determinant() + errors.dot(&factor.solve(&errors)));
    assert_near(stretch.gaussian(&diffusion, 0.02), dense, 1e-9);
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
        assert_near(super::likelihood::ln_beta_density(x, a, b), exact, 1e-8);
    }
}

#[test]
fn both_likelihoods_recover_known_parameters() {
    for drift in [Drift::Reverting, Drift::Tracking] {
        for (likelihood, measurement_noise) in
            [(Likelihood::Beta, 0.0), (Likelihood::Gaussian, 0.02)]
        {
            let truth = Diffusion {
                drift,
                theta: 0.6,
                c: 0.012,
            };
            let stretch = |index: u64| {
                let path = plain_path(&truth, &quarters(384), 0.5, Key::new(index));
                let observed = path
                    .iter()
                    .enumerate()
                    .map(|(at, x)| x + measurement_noise * noise(index, at))
                    .collect();
                Stretch::new(
                    quarters(384),
                    observed,
                    (0..385).map(|at| at % 96 == 0).collect(),
                )
            };
            let estimate =
                fit(&(0..40).map(stretch).collect::<Vec<_>>(), drift, likelihood).unwrap();
            let found = [estimate.diffusion.theta, estimate.diffusion.c]
                .into_iter()
                .chain(estimate.noise);
            for ((found, truth), error) in
                found.zip([0.6, 0.012, 0.02]).zip(&estimate.standard_errors)
            {
                assert!(error.unwrap() < 0.06 * truth);
                assert_near(found, truth, 4.0 * error.unwrap());
            }
        }
    }
}

proptest! {
    #![proptest_config(seeded(32))]

    #[test]
    fn paths_stay_within_bounds(forecasts in prop::collection::vec(0.0..=1.0, 2..8), theta in 0.001..50.0, c in 1e-6..5.0, tracks: bool) {
        let diffusion = Diffusion { drift: if tracks { Drift::Tracking } else { Drift::Reverting }, theta, c };
        let centre = Centre::new(forecasts.clone(), 0.25);
        let paths = EulerScheme::new(&diffusion, &centre, None, 0).simulate(200, &alone(6));
        prop_assert!((0..forecasts.len()).flat_map(|reading| paths.at(reading)).all(|share| (0.0..=1.0).contains(&share)));
        let (low, high) = (centre.knots()[0].min(centre.knots()[1]), centre.knots()[0].max(centre.knots()[1]));
        prop_assert!(centre.between(0, 15).all(|p| (low - 1e-12..=high + 1e-12).contains(&p)));
    }
}

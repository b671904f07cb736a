//! Tests of the scores against worked examples, their definitions and other implementations.

use proptest::prelude::*;
use rand::RngExt;
use rand_distr::StandardNormal;

use super::ensemble::{add_to_histogram, ranks};
use super::*;
use crate::base::numeric::{Key, mean, quantile, sorted};
use crate::testing::{assert_all_near, assert_near, noise, reference, seeded};

/// Each statistical test must hold for every one of these.
const SEEDS: [u64; 5] = [1, 2, 3, 4, 5];

/// An endless stream of standard Gaussian draws.
fn gaussians(key: Key) -> impl FnMut() -> f64 {
    let mut rng = key.rng();
    move || rng.sample(StandardNormal)
}

#[test]
fn crps_worked_by_hand() {
    let three = crps(&[1.0, 2.0, 3.0], 2.0);
    assert_all_near(&[three.empirical, three.fair], &[2.0 / 9.0, 0.0], 1e-15);
    assert_eq!(
        [10.0, 20.0].map(|outcome| crps(&[1.0, 8.0], outcome).empirical),
        [3.75, 13.75]
    );
    assert_near(
        crps(&(1..=100_000).map(f64::from).collect::<Vec<_>>(), 0.0).empirical,
        33_333.833_335,
        1e-9,
    );
}

#[test]
fn ties_spread_evenly_over_their_ranks() {
    let mut bins = [0.0; 6];
    add_to_histogram(&mut bins, &ranks(&[0.0, 0.0, 0.0, 1.0, 2.0], 0.0), 5);
    assert_eq!(bins, [0.25, 0.25, 0.25, 0.25, 0.0, 0.0]);
}

#[test]
fn scores_match_scoringrules() {
    let periods: Vec<Vec<f64>> = reference("scores/members")
        .chunks(40)
        .map(<[f64]>::to_vec)
        .collect();
    let outcomes = reference("scores/outcomes");
    let check = |name: &str, score: fn(&[f64], f64) -> f64| {
        let scores: Vec<f64> = periods
            .iter()
            .zip(&outcomes)
            .map(|(members, &outcome)| score(&sorted(members.clone()), outcome))
            .collect();
        assert_all_near(&scores, &reference(&format!("scores/{name}")), 1e-9);
    };
    check("crps", |members, outcome| crps(members, outcome).empirical);
    check("fair", |members, outcome| crps(members, outcome).fair);
    check("pinball", |members, outcome| {
        pinball(0.1, quantile(members, 0.1), outcome)
    });
    check("interval", |members, outcome| {
        interval_score(0.2, quantile(members, 0.1), quantile(members, 0.9), outcome)
    });
    check("log", |members, outcome| {
        log_score(members, outcome, 1000.0)
    });
    assert_near(
        energy_score(&periods, &outcomes),
        reference("scores/energy")[0],
        1e-9,
    );
    assert_near(
        variogram_score(&periods, &outcomes),
        reference("scores/variogram")[0],
        1e-9,
    );
}

#[test]
fn the_kernel_density_keeps_its_mass_within_the_bounds() {
    for seed in SEEDS {
        let members = sorted((0..200).map(|index| (2.0 * noise(seed, index)).clamp(0.0, 10.0)));
        let midpoints = (0..2000).map(|step| (f64::from(step) + 0.5) / 200.0);
        let densities = midpoints.map(|outcome| (-log_score(&members, outcome, 10.0)).exp());
        assert_near(10.0 * mean(densities), 1.0, 1e-3);
    }
}

#[test]
fn diebold_mariano_matches_scipys_cosine_transform() {
    assert_near(
        diebold_mariano(&reference("scores/differences")).unwrap(),
        reference("scores/p_value")[0],
        1e-9,
    );
}

#[test]
fn the_interval_has_the_width_of_theory() {
    for seed in SEEDS {
        let mut gaussian = gaussians(Key::new(seed));
        let widths = (0..100).map(|_| {
            let gains: Vec<f64> = (0..1600).map(|_| gaussian()).collect();
            let [low, high] = ratio_interval(&gains, &[2.0; 1600]).unwrap();
            high - low
        });
        assert_near(mean(widths), 2.0 * 1.96 / 40.0 / 2.0, 0.002);
    }
}

/// Daily gains and energies. The gains have mean zero, an autocorrelation of 0.3, and a size that
/// follows the day's energy.
fn gains_without_an_edge(days: usize, key: Key) -> (Vec<f64>, Vec<f64>) {
    let mut gaussian = gaussians(key);
    let energies: Vec<f64> = (0..days).map(|_| (0.5 * gaussian()).exp()).collect();
    let mut gain_per_mwh = gaussian();
    let mut gains = Vec::with_capacity(days);
    for energy in &energies {
        gain_per_mwh = 0.3 * gain_per_mwh + 0.91_f64.sqrt() * gaussian();
        gains.push(gain_per_mwh * energy);
    }
    (gains, energies)
}

#[test]
fn intervals_and_p_values_keep_their_level_at_every_length() {
    const RUNS: u64 = 2000;
    assert_eq!(ratio_interval(&[1.0; 9], &[1.0; 9]), None);
    let mut failures = Vec::new();
    for seed in SEEDS {
        for days in (10..=32).chain([45, 60, 90, 180, 365]) {
            let mut missed = 0.0;
            let mut rejected = 0.0;
            for run in 0..RUNS {
                let key = Key::new(seed).with(days as u64).with(run);
                let (gains, energies) = gains_without_an_edge(days, key);
                let [low, high] = ratio_interval(&gains, &energies).unwrap();
                missed += f64::from(low > 0.0 || high < 0.0) / RUNS as f64;
                rejected += f64::from(diebold_mariano(&gains).unwrap() < 0.05) / RUNS as f64;
            }
            if !(0.03..=0.08).contains(&missed) || rejected > 0.08 {
                failures.push(format!(
                    "seed {seed}, {days} days: {missed:.4} and {rejected:.4}"
                ));
            }
        }
    }
    assert!(failures.is_empty(), "{failures:#?}");
}

#[test]
fn a_missing_value_leaves_no_crps_wherever_it_lies() {
    assert!(crps_of_unsorted(&[], 0.0).empirical.is_nan());
    for count in [1, 15, 18, 1001, 40_000] {
        let members: Vec<f64> = (0..count).map(|path| noise(1, path)).collect();
        assert!(crps_of_unsorted(&members, f64::NAN).empirical.is_nan());
        for (index, odd) in [
            (0, f64::NAN),
            (count / 3, -f64::NAN),
            (count - 1, f64::NAN),
            (count / 2, f64::INFINITY),
        ] {
            let mut members = members.clone();
            members[index] = odd;
            assert!(
                !crps_of_unsorted(&members, 0.0).empirical.is_finite(),
                "{odd} at {index} of {count}"
            );
        }
    }
}

/// Ensembles that strain the bucket sort. Each makes a member from a Gaussian draw and its index.
const SHAPES: [fn(f64, usize) -> f64; 9] = [
    |draw, _| draw,
    // Ties at a bound, ties throughout, and near ties.
    |draw, _| draw.max(0.0),
    |draw, _| draw.round(),
    |draw, _| draw.round() + 1e-7 * draw,
    // Tails that leave most members in one bucket, however often it is split.
    |draw, _| 1.0 / draw,
    |draw, _| (20.0 * draw).exp(),
    // Orders that a sample misjudges.
    |_, path| -(path as f64),
    |draw, path| if path < 8 { 0.0 } else { draw },
    |draw, path| if path % 16 < 8 { 1e-3 * draw } else { draw },
];

proptest! {
    #![proptest_config(seeded(128))]

    #[test]
    fn crps_equals_its_quadratic_definition(
        members in prop::collection::vec(-50.0..50.0_f64, 1..40),
        outcome in -60.0..60.0_f64,
    ) {
        let between = mean(members.iter().flat_map(|a| members.iter().map(move |b| (a - b).abs())));
        let to_outcome = mean(members.iter().map(|member| (member - outcome).abs()));
        let expected = to_outcome - between / 2.0;
        prop_assert!((crps(&sorted(members), outcome).empirical - expected).abs() < 1e-10);
    }

    #[test]
    fn crps_needs_no_sorting(
        seed: u64,
        count in prop_oneof![
            10 => 1_usize..140,
            10 => 500_usize..12_000,
            2 => 32_767_usize..32_770,
            1 => Just(70_001),
        ],
        shape in 0..SHAPES.len(),
        offset in prop::sample::select(vec![0.0, -3.0, 1e9]),
    ) {
        let member = |path| offset + SHAPES[shape](noise(seed, path), path);
        let members: Vec<f64> = (0..count).map(member).collect();
        let outcome = offset + noise(seed, count);
        let found = crps_of_unsorted(&members, outcome);
        let expected = crps(&sorted(members.clone()), outcome);
        let rounding = 1e-12 * mean(members.iter().map(|member| (member - outcome).abs()));
        prop_assert!((found.empirical - expected.empirical).abs() <= rounding);
        prop_assert!(count == 1 || (found.fair - expected.fair).abs() <= rounding);
    }

    #[test]
    fn members_sort_as_by_comparison(
        seed: u64,
        count in prop_oneof![
            20 => 0_usize..140,
            20 => 500_usize..12_000,
            2 => 32_767_usize..32_770,
        ],
        // A high power crowds the lowest buckets, and a high floor makes ties.
        power in 1..6,
        floor in -3.0..3.0_f32,
    ) {
        let member = |path| (noise(seed, path) as f32 + 1.0).max(floor).max(0.0).powi(power);
        let members: Vec<f32> = (0..count).map(member).collect();
        let mut expected = members.clone();
        expected.sort_by(f32::total_cmp);
        prop_assert_eq!(&ascending(&members), &expected);

        let mut paths = ranking(&members);
        let range = expected.last().map_or(0.0, |last| last - expected[0]);
        for (&path, value) in paths.iter().zip(expected) {
            prop_assert!((members[path as usize] - value).abs() <= 1e-5 * range);
        }
        paths.sort_unstable();
        prop_assert!(paths.into_iter().eq(0..count as u32));
    }
}

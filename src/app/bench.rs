//! Workloads for `benches/`, all on synthetic inputs. No part of the public API.

use rand::RngExt;

use crate::base::choices::RiskBasis;
use crate::base::numeric::Key;
use crate::base::units::{Hours, Money, Mw, Price};
use crate::forecast::learning::network::{Batch, Hyperparameters, Learner, Network};
use crate::forecast::scoring::{ascending, crps};
use crate::forecast::sde::{Centre, Diffusion, Drift, EulerScheme, Noise};
use crate::market::Costs;
use crate::trading::bidding::{
    Bounds, Loss, MeanCvar, Penalty, RiskPreference, Scenarios, best_quantity,
};

const PATHS: usize = 10_000;
const PERIODS: usize = 96;
const SCENARIOS: usize = 1000;
/// The widths of the layers of a typical `dnn`.
pub const LAYERS: [usize; 4] = [248, 128, 96, 24];
/// The examples in one step of its training.
pub const BATCH: usize = 64;

/// Simulates a day of 1,440 steps and 96 periods, and returns the ensembles of the last `kept`
/// periods.
pub fn simulate(kept: usize) -> Vec<Vec<f32>> {
    let centre = Centre::new(
        (0..=96)
            .map(|quarter| 0.5 + 0.3 * (std::f64::consts::PI * f64::from(quarter) / 48.0).sin()),
        0.25,
    );
    let scheme = EulerScheme::new(
        &Diffusion {
            drift: Drift::Tracking,
            theta: 0.3,
            c: 0.03,
        },
        &centre,
        Some(0.4),
        1,
    );
    let paths = scheme.simulate(PATHS, &Noise::new(Key::new(1), Key::new(0), &[]));
    (PERIODS - kept..PERIODS)
        .map(|period| paths.at(period))
        .collect()
}

/// Sorts each period's ensemble, and sums their CRPS.
pub fn sort_and_score(periods: &[Vec<f32>]) -> f64 {
    periods
        .iter()
        .map(|members| crps(&ascending(members), 0.5).empirical)
        .sum()
}

/// The optimiser for 96 periods and 1,000 scenarios under dual pricing, ready to be run.
pub fn optimiser() -> impl Fn() -> Vec<Mw> {
    let mut rng = Key::new(2).rng();
    // Each scenario scales all of its imbalance premiums by one factor.
    let premium_scales: Vec<f64> = (0..SCENARIOS)
        .map(|_| rng.random_range(-1.0..1.0_f64).exp())
        .collect();
    let mut losses = Vec::new();
    for members in simulate(PERIODS) {
        let of_period = members.iter().zip(&premium_scales).map(|(&share, scale)| {
            let cost = Price(scale * rng.sample::<f64, _>(rand_distr::StandardNormal));
            let costs = Costs {
                surplus_premium: cost.max(Price::ZERO) * 5.0,
                shortfall_premium: (-cost).max(Price::ZERO) * 8.0,
                ..Costs::default()
            };
            Loss {
                output: Mw(100.0 * f64::from(share)),
                costs,
                hours: Hours(1.0),
            }
        });
        losses.push(of_period.collect());
    }

    let penalty = Penalty::default();
    let bounds = [Bounds::up_to(Mw(100.0)); PERIODS];
    let scenarios = Scenarios {
        losses,
        unsmoothed_losses: Vec::new(),
        clearing: Vec::new(),
        revenue: vec![Money::ZERO; SCENARIOS],
        impact: penalty,
    };
    move || {
        let neutral: Vec<Mw> = scenarios
            .losses
            .iter()
            .map(|losses| best_quantity(losses, penalty, bounds[0], Mw(50.0)))
            .collect();
        MeanCvar {
            scenarios: &scenarios,
            penalty,
            bounds: &bounds,
            risk: RiskPreference {
                weight: 0.5,
                basis: RiskBasis::Imbalance,
            },
        }
        .solve(&neutral)
    }
}

/// The weather learner's trees on 16,000 rows of 56 features, as benches/compare.py has them.
pub fn trees() -> impl Fn() {
    const ROWS: u32 = 16_000;
    const FEATURES: usize = 56;
    // The inputs are a Weyl sequence: multiples of the square roots of primes, modulo 1.
    let is_prime = |number: &u32| (2..*number).all(|divisor| !number.is_multiple_of(divisor));
    let primes = (2..).filter(is_prime).take(FEATURES);
    let roots: Vec<f64> = primes.map(|prime| f64::from(prime).sqrt()).collect();
    let inputs: Vec<f32> = (0..ROWS)
        .flat_map(|row| {
            roots
                .iter()
                .map(move |root| (f64::from(row) * root).fract() as f32)
        })
        .collect();
    let targets: Vec<f32> = inputs
        .chunks(FEATURES)
        .map(|x| (3.0 * x[0] * x[1]).sin() / 2.0 + x[2] * x[3] / 2.0)
        .collect();
    move || {
        drop(crate::forecast::weather::BOOSTING.fit(
            &inputs,
            &targets,
            &[1.0; ROWS as usize],
            &mut Key::new(4).rng(),
        ))
    }
}

/// One step of Adam on a dense network.
pub fn network_step() -> impl FnMut() {
    let mut rng = Key::new(3).rng();
    let mut learner = Learner::new(Network::new(&LAYERS, &mut rng));
    let [inputs, targets] =
        [LAYERS[0], LAYERS[3]].map(|rows| Batch::from_fn(rows, BATCH, |_, _| rng.random()));
    move || {
        learner.step(
            inputs.clone(),
            &targets,
            &[0.5],
            Hyperparameters {
                rate: 1e-3,
                decay: 0.1,
                dropout: 0.0,
            },
            &mut rng,
        )
    }
}

//! Workloads for `benches/`, all on synthetic inputs. No part of the public API.

use rand::RngExt;

use crate::base::choices::RiskBasis;
use crate::base::numeric::Key;
use crate::base::units::{Hours, Money, Mw, Price};
use crate::forecast::learning::network::{Batch, Hyperparameters, Learner, Network};
use crate::forecast::scoring::{ascending, crps};
use crate::forecast::sde::{Centre, Diffusion, Drift, EulerScheme, Noise};
use crate::market::Costs;
use crate::trading::bidding::{Bounds, Loss, MeanCvar, Penalty, Scenarios, best_quantity};

const PATHS: usize = 10_000;
/// The layers of a typical `dnn`, and its batch.
pub const LAYERS: [usize; 4] = [248, 128, 96, 24];
pub const BATCH: usize = 64;

/// A day of 1,440 steps read at 96 periods; gives the members of the last `kept` periods.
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
    (96 - kept..96).map(|period| paths.at(period)).collect()
}

pub fn sort_and_score(periods: &[Vec<f32>]) -> f64 {
    periods
        .iter()
        .map(|members| crps(&ascending(members), 0.5).empirical)
        .sum()
}

/// The optimiser for 96 periods and 1,000 scenarios under dual pricing, ready to be run.
pub fn optimiser() -> impl Fn() -> Vec<Mw> {
    let mut rng = Key::new(2).rng();
    let dearness: Vec<f64> = (0..1000)
        .map(|_| rng.random_range(-1.0..1.0_f64).exp())
        .collect();
    let mut losses = Vec::new();
    for members in simulate(96) {
        let of_period = members.iter().zip(&dearness).map(|(&share, dearness)| {
            let cost = Price(dearness * rng.sample::<f64, _>(rand_distr::StandardNormal));
            let (surplus_premium, shortfall_premium) =
                (cost.max(Price::ZERO) * 5.0, (-cost).max(Price::ZERO) * 8.0);
            let costs = Costs {
                surplus_premium,
                shortfall_premium,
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

    let (penalty, bounds) = (Penalty::default(), [Bounds::up_to(Mw(100.0)); 96]);
    let scenarios = Scenarios {
        losses,
        spiked_losses: Vec::new(),
        clearing: Vec::new(),
        revenue: vec![Money::ZERO; 1000],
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
            risk_weight: 0.5,
            basis: RiskBasis::Imbalance,
        }
        .solve(&neutral)
    }
}

/// The weather learner's trees on 16,000 rows of 56 features, as benches/compare.py has them.
pub fn trees() -> impl Fn() {
    let roots: Vec<f64> = (2..)
        .filter(|n: &u32| (2..*n).all(|d| !n.is_multiple_of(d)))
        .take(56)
        .map(|n| f64::from(n).sqrt())
        .collect();
    let inputs: Vec<f32> = (0..16_000)
        .flat_map(|row| {
            roots
                .iter()
                .map(move |root| (f64::from(row) * root).fract() as f32)
        })
        .collect();
    let targets: Vec<f32> = inputs
        .chunks(56)
        .map(|x| (3.0 * x[0] * x[1]).sin() / 2.0 + x[2] * x[3] / 2.0)
        .collect();
    move || {
        drop(crate::forecast::weather::BOOSTING.fit(
            &inputs,
            &targets,
            &[1.0; 16_000],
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

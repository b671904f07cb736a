//! Workloads for `benches/`, all on synthetic inputs. No part of the public API.

use rand::RngExt;

use crate::bidding::{Programme, Scenarios, Term};
use crate::numeric::Key;
use crate::prices::network::{Batch, Learner, Network, Regime};
use crate::scoring::{ascending, crps};
use crate::sde::{Centre, Diffusion, Drift, EulerScheme, Noise};

const PATHS: usize = 10_000;
/// The layers of a typical `dnn`, and its batch.
pub const LAYERS: [usize; 4] = [248, 128, 96, 24];
pub const BATCH: usize = 64;

/// A day of 1,440 steps read at 96 periods; gives the members of the last `kept` periods.
pub fn simulate(kept: usize) -> Vec<Vec<f32>> {
    let centre =
        Centre::new((0..=96).map(|quarter| 0.5 + 0.3 * (std::f64::consts::PI * f64::from(quarter) / 48.0).sin()), 0.25);
    let scheme = EulerScheme::new(&Diffusion { drift: Drift::Tracking, theta: 0.3, c: 0.03 }, &centre, Some(0.4), 1);
    let paths = scheme.simulate(PATHS, &Noise::new(Key::new(1), Key::new(0), &[]));
    (96 - kept..96).map(|period| paths.at(period)).collect()
}

pub fn sort_and_score(periods: &[Vec<f32>]) -> f64 {
    periods.iter().map(|members| crps(&ascending(members), 0.5).empirical).sum()
}

/// The programme for 96 periods and 1,000 scenarios under dual pricing, ready to be solved.
pub fn optimiser() -> impl Fn() -> Vec<f64> {
    let mut rng = Key::new(2).rng();
    let dearness: Vec<f64> = (0..1000).map(|_| rng.random_range(-1.0..1.0_f64).exp()).collect();
    let mut term = |(&share, dearness): (&f32, &f64)| {
        let cost = dearness * rng.sample::<f64, _>(rand_distr::StandardNormal);
        Term {
            output: 100.0 * f64::from(share),
            surplus: 5.0 * cost.max(0.0),
            shortfall: 8.0 * (-cost).max(0.0),
            ..Term::default()
        }
    };
    let terms = simulate(96).iter().map(|members| members.iter().zip(&dearness).map(&mut term).collect()).collect();
    let scenarios = Scenarios { count: 1000, terms, revenue: vec![0.0; 1000] };
    move || {
        let start: Vec<f64> =
            scenarios.terms.iter().map(|terms| crate::bidding::best_quantity(terms, [0.0, 100.0], 50.0)).collect();
        let programme = Programme {
            scenarios: &scenarios,
            offsets: vec![0.0; 1000],
            ranges: vec![[0.0, 100.0]; 96],
            risk_weight: 0.5,
            allowance: None,
        };
        programme.solve(&start).expect("the programme is feasible")
    }
}

/// One step of Adam on a dense network.
pub fn network_step() -> impl FnMut() {
    let mut rng = Key::new(3).rng();
    let mut learner = Learner::new(Network::new(&LAYERS, &mut rng));
    let [inputs, targets] = [LAYERS[0], LAYERS[3]].map(|rows| Batch::from_fn(rows, BATCH, |_, _| rng.random()));
    move || learner.step(inputs.clone(), &targets, Regime { rate: 1e-3, decay: 0.1, dropout: 0.0 }, &mut rng)
}

//! What an imbalance costs, and the quantity that makes a sum of such costs least.

use crate::market::{Prices, Rules};
use crate::numeric::mean;
use crate::units::Mw;

/// One period of one scenario. With the surplus e = output − bid in MW, the loss against selling
/// the output day-ahead is `tilt·e + surplus·e⁺ + shortfall·e⁻ + curvature·e²`, which is convex.
#[derive(Debug, Clone, Copy, Default)]
pub struct Term {
    pub output: f64,
    pub tilt: f64,
    pub surplus: f64,
    pub shortfall: f64,
    pub curvature: f64,
}

/// The cost per MWh of an imbalance: a spread ψ that a surplus pays and a shortfall earns, and a
/// premium on either side. Single pricing has only the first, and pure dual pricing only the rest.
#[derive(Debug, Clone, Copy, Default)]
pub struct Costs {
    pub spread: f64,
    pub surplus: f64,
    pub shortfall: f64,
}

impl Costs {
    pub fn of(prices: Prices) -> Self {
        let (down, up) = ((prices.day_ahead - prices.surplus).0, (prices.shortfall - prices.day_ahead).0);
        let spread = if down < 0.0 { down } else { -up.min(0.0) };
        Self { spread, surplus: (down - spread).max(0.0), shortfall: (up + spread).max(0.0) }
    }
}

impl Term {
    /// `running` is the share of the portfolio that does not stop; bid and output shrink with it.
    pub fn new(output: f64, costs: Costs, running: f64, rules: &Rules) -> Self {
        let hours = rules.step.0 * running;
        Self {
            output,
            tilt: costs.spread * hours,
            surplus: costs.surplus * hours,
            shortfall: costs.shortfall * hours,
            curvature: rules.impact * hours * hours,
        }
    }

    /// The loss, and its slope in the bid.
    pub fn at(&self, bid: f64) -> (f64, f64) {
        let error = self.output - bid;
        let rate = self.tilt + if error > 0.0 { self.surplus } else { -self.shortfall };
        (error * (rate + self.curvature * error), -rate - 2.0 * self.curvature * error)
    }
}

/// The loss of a period whose output and prices are known.
pub fn realised(rules: &Rules, output: Mw, prices: Prices) -> Term {
    Term::new(output.0, Costs::of(prices), rules.running(prices.day_ahead), rules)
}

/// The best bid for a product whose output and prices are known.
pub fn in_hindsight(rules: &Rules, outcomes: &[(Mw, Prices)], capacity: Mw) -> Mw {
    let terms: Vec<Term> = outcomes.iter().map(|&(output, prices)| realised(rules, output, prices)).collect();
    Mw(best_quantity(&terms, [0.0, capacity.0], mean(outcomes.iter().map(|(output, _)| output.0))))
}

/// The exact minimiser of the terms' sum within a range: a weighted quantile under dual pricing,
/// E[y] + ψ/2k with price impact, and an end of the range under plain single pricing.
/// Where nothing is at stake it is `neutral`.
pub fn best_quantity(terms: &[Term], [low, high]: [f64; 2], neutral: f64) -> f64 {
    let total = |part: fn(&Term) -> f64| terms.iter().map(part).sum::<f64>();
    let rise = 2.0 * total(|term| term.curvature);
    // The slope at a bid b is `slope + rise·b`, and jumps as b passes each output.
    let mut slope = -total(|term| term.tilt + term.surplus + 2.0 * term.curvature * term.output);
    let mut kinks: Vec<(f64, f64)> =
        terms.iter().map(|term| (term.output, term.surplus + term.shortfall)).filter(|kink| kink.1 > 0.0).collect();
    if rise == 0.0 && kinks.is_empty() && slope.abs() <= 1e-9 * total(|term| term.tilt.abs()) {
        return neutral.clamp(low, high);
    }
    kinks.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    let mut passed = low;
    for (output, jump) in kinks {
        if slope + rise * output >= 0.0 {
            break;
        }
        (passed, slope) = (output, slope + jump);
    }
    let level = if rise > 0.0 {
        -slope / rise
    } else if slope < 0.0 {
        high
    } else {
        passed
    };
    level.max(passed).clamp(low, high)
}

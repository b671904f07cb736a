//! How much deviation a day may be expected to have under the Greek charge.

use super::loss::Term;
use super::scenarios::Scenarios;
use crate::market::Deviations;
use crate::market::GreekCharge;

/// Limits on the day's expected absolute and squared deviation, in MW and MW² summed over periods.
#[derive(Debug, Clone, Copy)]
pub struct Allowance(pub [f64; 2]);

/// A value at a bid, and its slope.
pub type Measure = fn(&Term, f64) -> (f64, f64);

/// A deviation's absolute value and its square.
pub const MEASURES: [Measure; 2] = [
    |term, bid| ((bid - term.output).abs(), (bid - term.output).signum()),
    |term, bid| ((bid - term.output).powi(2), 2.0 * (bid - term.output)),
];

impl Allowance {
    /// The day's own share of the tolerance, plus what the month so far has left over, or less what
    /// it has overspent, spread evenly over the `open_days` that are not yet measured.
    pub fn new(greek: &GreekCharge, so_far: &Deviations, open_days: usize, scenarios: &Scenarios, hours: f64) -> Self {
        let expected = |power: i32| {
            scenarios.terms.iter().flatten().map(|term| (term.output * hours).powi(power)).sum::<f64>()
                / scenarios.count as f64
        };
        let open_days = open_days.max(1) as f64;
        let [absolute, square] = greek.tolerances(so_far.metered + open_days * expected(1));
        Self([
            (absolute * expected(1) + (absolute * so_far.metered - so_far.absolute) / open_days) / hours,
            (square * square * expected(2) + (square * square * so_far.metered_squares - so_far.squares) / open_days)
                / (hours * hours),
        ])
    }

    pub fn admits(&self, scenarios: &Scenarios, bids: &[f64]) -> bool {
        MEASURES.iter().zip(self.0).all(|(measure, limit)| {
            let of_product =
                |(terms, &bid): (&Vec<Term>, &f64)| terms.iter().map(|term| measure(term, bid).0).sum::<f64>();
            scenarios.terms.iter().zip(bids).map(of_product).sum::<f64>() / scenarios.count as f64 <= limit
        })
    }
}

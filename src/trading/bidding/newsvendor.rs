//! What an imbalance costs, and the bid that makes a sum of such costs least.
//!
//! This is the newsvendor problem (Bremnes 2004; Pinson, Chevallier and Kariniotakis 2007), with a
//! signed spread and a quadratic term added. It is convex, and is solved exactly.

use crate::base::units::{Hours, Money, Mw, Mwh, Price};
use crate::market::{Costs, Prices, Rules};
use crate::trading::supply::Supply;

/// One period of one scenario. Its loss is measured against selling the output day-ahead.
#[derive(Debug, Clone, Copy, Default)]
pub struct Loss {
    pub output: Mw,
    pub costs: Costs,
    /// The period's length times the share of the portfolio that runs. A stop cuts the sale and the
    /// output alike, which has the same effect as a shorter period.
    pub hours: Hours,
}

/// What a deviation costs on either side, beyond the prices.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Penalty {
    pub absolute: Price,
    /// Money per MWh².
    pub square: f64,
}

impl Penalty {
    pub fn of_impact(rules: &Rules) -> Self {
        Self {
            square: rules.impact,
            ..Self::default()
        }
    }
}

/// The range in which a bid must lie.
#[derive(Debug, Clone, Copy)]
pub struct Bounds {
    pub low: Mw,
    pub high: Mw,
}

impl Bounds {
    pub fn up_to(high: Mw) -> Self {
        Self {
            low: Mw::ZERO,
            high,
        }
    }

    pub fn clamp(self, bid: Mw) -> Mw {
        bid.min(self.high).max(self.low)
    }
}

impl Loss {
    pub fn new(output: Mw, costs: Costs, running: f64, step: Hours) -> Self {
        Self {
            output,
            costs,
            hours: Hours(step.0 * running),
        }
    }

    /// The loss of a period whose output and prices are known.
    pub fn realised(rules: &Rules, output: Mw, supply: &Supply, prices: Prices) -> Self {
        Self::new(
            output,
            Costs::of(prices),
            supply.running(prices.day_ahead),
            rules.step,
        )
    }

    pub fn surplus(&self, bid: Mw) -> Mwh {
        (self.output - bid).over(self.hours)
    }

    /// What the imbalance costs at this bid.
    pub fn at(&self, bid: Mw, penalty: Penalty) -> Money {
        let surplus = self.surplus(bid);
        // Both sides are computed, since a branch on the sign would be mispredicted half the time.
        let over = surplus.max(Mwh::ZERO);
        let under = (-surplus).max(Mwh::ZERO);
        let premiums = over * self.costs.surplus_premium + under * self.costs.shortfall_premium;
        surplus * (self.costs.spread + Price(penalty.square * surplus.0))
            + premiums
            + surplus.abs() * penalty.absolute
    }
}

/// Where the slope of the summed loss jumps, and by how much money per MW.
struct Kink {
    output: Mw,
    jump: f64,
}

/// The bid that minimises the sum of the losses. Under dual pricing it is a weighted quantile. With
/// price impact k it is the mean output plus the spread over 2k. Under plain single pricing it is
/// one of the bounds. Where the bid makes no difference, it is `neutral`.
pub fn best_quantity(losses: &[Loss], penalty: Penalty, bounds: Bounds, neutral: Mw) -> Mw {
    // At a bid b below every output, the sum's derivative is `slope + rise·b`, in money per MW.
    let mut slope = 0.0;
    let mut rise = 0.0;
    let mut stake = 0.0;
    let mut has_kinks = false;
    let kink = |loss: &Loss| Kink {
        output: loss.output,
        jump: (loss.costs.premiums() + penalty.absolute * 2.0).0 * loss.hours.0,
    };
    for loss @ &Loss {
        output,
        costs,
        hours: Hours(hours),
    } in losses
    {
        let curvature = 2.0 * penalty.square * hours * hours;
        slope -= (costs.of_surplus() + penalty.absolute).0 * hours + curvature * output.0;
        rise += curvature;
        stake += costs.spread.0.abs() * hours;
        has_kinks |= kink(loss).jump > 0.0;
    }
    if rise == 0.0 && !has_kinks && slope.abs() <= 1e-9 * stake {
        return bounds.clamp(neutral);
    }

    let mut kinks = Vec::new();
    if has_kinks {
        kinks.extend(losses.iter().map(kink).filter(|kink| kink.jump > 0.0));
    }

    // The derivative only rises, so the minimum lies where it first stops being negative.
    kinks.sort_unstable_by(|a, b| a.output.0.total_cmp(&b.output.0));
    let mut passed = bounds.low;
    for Kink { output, jump } in kinks {
        if slope + rise * output.0 >= 0.0 {
            break;
        }
        passed = output;
        slope += jump;
    }
    let level = match (rise > 0.0, slope < 0.0) {
        (true, _) => Mw(-slope / rise),
        (false, true) => bounds.high,
        (false, false) => passed,
    };
    bounds.clamp(level.max(passed))
}

/// The best bid for a product whose output and prices are known.
pub fn best_in_hindsight(rules: &Rules, outcomes: &[(Mw, Prices)], supply: &Supply) -> Mw {
    let losses: Vec<Loss> = outcomes
        .iter()
        .map(|&(output, prices)| Loss::realised(rules, output, supply, prices))
        .collect();
    let output = Mw::mean(losses.iter().map(|loss| loss.output));
    best_quantity(
        &losses,
        Penalty::of_impact(rules),
        Bounds::up_to(supply.capacity()),
        output,
    )
}

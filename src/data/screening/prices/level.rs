//! Whether prices are at a level, or have a sign, that no market would give them.
//!
//! The factors here are judgements. Each is a multiple of the column's own norms, so none depends
//! on the currency.

use super::batch::{Batch, Levels, OpeningStep};
use super::fault::PriceFault;

/// A fault that begins within a day must last to its end, and for at least so many hours.
const ONSET_HOURS: f64 = 3.0;
/// Prices do fall to about zero, or below it, for a few hours. So such a fault must last longer.
const LOW_ONSET_HOURS: f64 = 6.0;

/// A drop counts as a step only from a price above this share of the usual level.
const ORDINARY_SHARE: f64 = 0.4;
/// A step flips the sign if the price after it is below this multiple of the price before.
const FLIP_FACTOR: f64 = -0.5;
/// A price below this multiple of the usual level is clearly negative.
const CLEARLY_NEGATIVE: f64 = -0.3;
/// A step by more than this factor can be a change of unit or currency.
const STEP_FACTOR: f64 = 2.5;

/// What is ordinary for a column. A day's level is the median of its absolute prices.
#[derive(Clone, Copy)]
pub struct Norms {
    /// The median of the last four weeks' daily levels.
    pub usual: f64,
    /// The P90 of all the remembered daily levels.
    pub p90_level: f64,
    /// The lowest that any day's P80 has been.
    pub cheapest: f64,
    /// The P90 of the steps from one batch to the next.
    pub large_step: f64,
}

/// A run of prices that lasts to the end of a batch.
struct ClosingRun {
    /// The index of its first price in the batch.
    start: usize,
    price_before: f64,
    first_price: f64,
}

impl ClosingRun {
    /// The closing prices that pass `test`, if they last `hours` and are not the whole batch.
    fn find(batch: &Batch, hours: f64, test: impl Fn(f64) -> bool) -> Option<Self> {
        let start = batch.prices.iter().rposition(|&(_, price)| !test(price))? + 1;
        let is_long = batch.hours(batch.prices.len() - start) >= hours;
        is_long.then(|| Self {
            start,
            price_before: batch.prices[start - 1].1,
            first_price: batch.prices[start].1,
        })
    }
}

/// The fault of a wrong unit, with the factor by which these prices differ from the usual level.
fn scaled(levels: Levels, norms: &Norms) -> PriceFault {
    PriceFault::Scaled((levels.p50 / norms.usual).max(1e-9))
}

/// Detects a wrong unit or sign in a batch of auction prices. Without a step at the batch's start,
/// only the grossest errors count.
pub fn against_previous_hours(
    levels: Levels,
    opening_step: Option<OpeningStep>,
    norms: &Norms,
) -> Option<PriceFault> {
    let Norms {
        usual,
        p90_level,
        cheapest,
        large_step,
    } = *norms;
    let steps_up = opening_step.is_some_and(|step| {
        step.after > STEP_FACTOR * step.before.abs() && step.size() > 2.0 * large_step
    });
    let steps_down = opening_step.is_some_and(|step| {
        step.before > ORDINARY_SHARE * usual && step.before > 5.0 * step.after.abs()
    });
    let flips = opening_step.is_some_and(|step| {
        step.before > ORDINARY_SHARE * usual && step.after < FLIP_FACTOR * step.before
    });
    // A cold day in a cheap zone is dear all day, but it climbs there from an ordinary night.
    let starts_smoothly = opening_step
        .is_some_and(|step| step.after < 2.0 * step.before && step.before < 2.0 * p90_level);

    // The less the start of the batch looks like a fault, the further off its level must be.
    let is_high = steps_up && levels.p50 > (2.5 * usual).max(1.2 * p90_level)
        || !starts_smoothly && levels.p20 > 3.0 * p90_level
        || levels.p50 > 20.0 * p90_level;
    let is_low =
        steps_down && levels.p80 < 0.25 * usual || levels.p80 < (0.01 * usual).min(0.2 * cheapest);
    let is_reversed =
        flips && levels.signed_p50 < -0.1 * usual || levels.signed_p80 < CLEARLY_NEGATIVE * usual;
    if is_high || is_low {
        Some(scaled(levels, norms))
    } else {
        is_reversed.then_some(PriceFault::Reversed)
    }
}

/// Detects a wrong unit or sign in a batch of imbalance prices. A glut takes them down together
/// with the day-ahead price, so if that is unknown, only grossly low prices count. The same goes
/// for a surplus price, which may rest near zero on any day.
pub fn against_day_ahead(
    levels: Levels,
    day_ahead: Option<Levels>,
    is_surplus: bool,
    norms: &Norms,
) -> Option<PriceFault> {
    let Norms {
        usual,
        p90_level,
        cheapest,
        ..
    } = *norms;
    let expected = day_ahead.map_or(usual, |day_ahead| day_ahead.p50);
    let is_high = levels.p50 > (4.0 * expected.max(usual)).max(2.0 * p90_level);

    let is_far_below_day_ahead =
        day_ahead.is_some() && levels.p80 < (0.2 * expected.min(usual)).min(cheapest);
    let is_low = is_far_below_day_ahead && !is_surplus || levels.p80 < 0.01 * expected.min(usual);

    let signed = day_ahead.map_or(usual, |day_ahead| day_ahead.signed_p50);
    // A reversed sign makes the imbalance price a mirror image of the day-ahead price.
    let is_reversed =
        signed > 0.5 * usual && levels.signed_p50 < -0.6 * signed && levels.signed_p80 < 0.0;
    if is_high || is_low {
        Some(scaled(levels, norms))
    } else {
        is_reversed.then_some(PriceFault::Reversed)
    }
}

/// The index in the batch at which prices step into a wrong unit or sign that they keep to its end.
pub fn onset(batch: &Batch, is_auction: bool, norms: &Norms) -> Option<(usize, PriceFault)> {
    let Norms {
        usual, p90_level, ..
    } = *norms;
    let scaled_from = |start: usize| {
        let prices = batch.prices[start..].iter().map(|&(_, price)| price);
        (start, scaled(Levels::of(prices), norms))
    };

    // Imbalance prices do jump to thirty times their level for hours.
    let least_level = if is_auction { 5.0 } else { 30.0 };
    let least_step = if is_auction { 10.0 } else { 50.0 };
    let is_huge = |price: f64| price.abs() > least_level * p90_level;
    if let Some(run) = ClosingRun::find(batch, ONSET_HOURS, is_huge)
        && run.first_price.abs() > least_step * run.price_before.abs()
    {
        return Some(scaled_from(run.start));
    }

    let is_tiny = |price: f64| price != 0.0 && price.abs() < 0.005 * usual;
    if let Some(run) = ClosingRun::find(batch, LOW_ONSET_HOURS, is_tiny)
        && run.price_before > ORDINARY_SHARE * usual
    {
        return Some(scaled_from(run.start));
    }

    let run = ClosingRun::find(batch, LOW_ONSET_HOURS, |price| {
        price < CLEARLY_NEGATIVE * usual
    })?;
    let flips = run.price_before > ORDINARY_SHARE * usual
        && run.first_price < FLIP_FACTOR * run.price_before;
    (is_auction && flips).then_some((run.start, PriceFault::Reversed))
}

/// Whether a batch's level or sign shows that an earlier fault continues. The square root of a
/// wrong unit's factor lies halfway between the wrong level and the right one, on a log scale.
pub fn still_shows(
    fault: PriceFault,
    levels: Levels,
    opening_step: Option<OpeningStep>,
    norms: &Norms,
) -> bool {
    match fault {
        PriceFault::Scaled(factor) if factor > 1.0 => {
            let steps_back =
                opening_step.is_some_and(|step| step.before > STEP_FACTOR * step.after.abs());
            levels.p80 > (factor.sqrt().max(2.0)) * norms.usual
                && !(steps_back && levels.p20 < 2.0 * norms.usual)
        }
        PriceFault::Scaled(factor) => levels.p80 < factor.sqrt().min(0.4) * norms.usual,
        _ => {
            levels.signed_p50 < 0.0
                || opening_step.is_some_and(|step| step.after < CLEARLY_NEGATIVE * norms.usual)
        }
    }
}

/// Whether prices enter a batch without the step that the end of a wrong unit would make.
pub fn lacks_step_back(fault: PriceFault, opening_step: Option<OpeningStep>) -> bool {
    let (PriceFault::Scaled(factor), Some(opening_step)) = (fault, opening_step) else {
        return false;
    };
    let step = (opening_step.after / opening_step.before).abs();
    if factor > 1.0 {
        step > 1.0 / STEP_FACTOR
    } else {
        step < STEP_FACTOR
    }
}

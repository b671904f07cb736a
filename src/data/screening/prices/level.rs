//! Whether prices are at a level, or have a sign, that no market would give them.
//!
//! The factors here are judgements. Each is a multiple of the column's own norms, so none depends on the currency.

use super::batch::{Batch, Levels, Seam};
use super::fault::PriceFault;

/// A fault that begins within a day must last to its end, and for at least so many hours.
const ONSET_HOURS: f64 = 3.0;
/// Prices do fall to about zero, or below it, for a few hours. So such a fault must last longer.
const LOW_ONSET_HOURS: f64 = 6.0;

/// What a column's record says is ordinary. A day's level is the median size of its prices.
#[derive(Clone, Copy)]
pub struct Norms {
    /// The median of the last four weeks' daily levels.
    pub usual: f64,
    /// The P90 of all the record's.
    pub p90_level: f64,
    /// The lowest that any day's P80 has been.
    pub cheapest: f64,
    /// The P90 of the steps at its seams.
    pub large_seam: f64,
}

fn scaled(levels: Levels, norms: &Norms) -> PriceFault {
    PriceFault::Scaled((levels.middle / norms.usual).max(1e-9))
}

/// A wrong unit or sign in an auction's prices. Without a step at the seam, only the grossest count.
pub fn against_seam(levels: Levels, seam: Option<Seam>, norms: &Norms) -> Option<PriceFault> {
    let Norms {
        usual,
        p90_level,
        cheapest,
        large_seam,
    } = *norms;
    let steps_up = seam
        .is_some_and(|seam| seam.after > 2.5 * seam.before.abs() && seam.size() > 2.0 * large_seam);
    let steps_down =
        seam.is_some_and(|seam| seam.before > 0.4 * usual && seam.before > 5.0 * seam.after.abs());
    let flips =
        seam.is_some_and(|seam| seam.before > 0.4 * usual && seam.after < -0.5 * seam.before);
    // A cold day in a cheap zone is dear all day, but it climbs there from an ordinary night.
    let climbs =
        seam.is_some_and(|seam| seam.after < 2.0 * seam.before && seam.before < 2.0 * p90_level);

    let is_high = steps_up && levels.middle > (2.5 * usual).max(1.2 * p90_level)
        || !climbs && levels.low > 3.0 * p90_level
        || levels.middle > 20.0 * p90_level;
    let is_low = steps_down && levels.high < 0.25 * usual
        || levels.high < (0.01 * usual).min(0.2 * cheapest);
    let is_reversed =
        flips && levels.signed_middle < -0.1 * usual || levels.signed_high < -0.3 * usual;
    if is_high || is_low {
        Some(scaled(levels, norms))
    } else {
        is_reversed.then_some(PriceFault::Reversed)
    }
}

/// The same in imbalance prices. A glut takes them down with the day-ahead price, so without that only the grossest
/// count. So it is for a surplus price, which may rest near zero on any day.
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
    let expected = day_ahead.map_or(usual, |day_ahead| day_ahead.middle);
    let is_high = levels.middle > (4.0 * expected.max(usual)).max(2.0 * p90_level);

    let is_below_auction =
        day_ahead.is_some() && levels.high < (0.2 * expected.min(usual)).min(cheapest);
    let is_low = is_below_auction && !is_surplus || levels.high < 0.01 * expected.min(usual);

    let signed = day_ahead.map_or(usual, |day_ahead| day_ahead.signed_middle);
    let mirrors =
        signed > 0.5 * usual && levels.signed_middle < -0.6 * signed && levels.signed_high < 0.0;
    if is_high || is_low {
        Some(scaled(levels, norms))
    } else {
        mirrors.then_some(PriceFault::Reversed)
    }
}

/// The index in the batch at which prices step into a wrong unit or sign that they keep to its end.
pub fn onset(batch: &Batch, is_auction: bool, norms: &Norms) -> Option<(usize, PriceFault)> {
    let Norms {
        usual, p90_level, ..
    } = *norms;
    // The first of the closing prices that pass a test, with the price before it and its own.
    let closing_run = |hours: f64, test: &dyn Fn(f64) -> bool| {
        let first = batch.prices.iter().rposition(|&(_, price)| !test(price))? + 1;
        let is_long = batch.hours(batch.prices.len() - first) >= hours;
        is_long.then(|| (first, batch.prices[first - 1].1, batch.prices[first].1))
    };
    let scale_from = |first: usize| {
        scaled(
            Levels::of(batch.prices[first..].iter().map(|&(_, price)| price)),
            norms,
        )
    };

    // Imbalance prices do jump to thirty times their level for hours.
    let (least_level, least_step) = if is_auction {
        (5.0, 10.0)
    } else {
        (30.0, 50.0)
    };
    if let Some((first, before, after)) =
        closing_run(ONSET_HOURS, &|price| price.abs() > least_level * p90_level)
        && after.abs() > least_step * before.abs()
    {
        return Some((first, scale_from(first)));
    }
    if let Some((first, before, _)) = closing_run(LOW_ONSET_HOURS, &|price| {
        price != 0.0 && price.abs() < 0.005 * usual
    }) && before > 0.4 * usual
    {
        return Some((first, scale_from(first)));
    }
    let (first, before, after) = closing_run(LOW_ONSET_HOURS, &|price| price < -0.3 * usual)?;
    (is_auction && before > 0.4 * usual && after < -0.5 * before)
        .then_some((first, PriceFault::Reversed))
}

/// Whether a batch's own level or sign shows a fault that began earlier.
pub fn still_shows(fault: PriceFault, levels: Levels, seam: Option<Seam>, norms: &Norms) -> bool {
    match fault {
        PriceFault::Scaled(factor) if factor > 1.0 => {
            let steps_back = seam.is_some_and(|seam| seam.before > 2.5 * seam.after.abs());
            levels.high > (factor.sqrt().max(2.0)) * norms.usual
                && !(steps_back && levels.low < 2.0 * norms.usual)
        }
        PriceFault::Scaled(factor) => levels.high < factor.sqrt().min(0.4) * norms.usual,
        _ => levels.signed_middle < 0.0 || seam.is_some_and(|seam| seam.after < -0.3 * norms.usual),
    }
}

/// Whether prices pass the seam without the step that the end of a wrong unit would make.
pub fn lacks_step_back(fault: PriceFault, seam: Option<Seam>) -> bool {
    let (PriceFault::Scaled(factor), Some(seam)) = (fault, seam) else {
        return false;
    };
    let step = (seam.after / seam.before).abs();
    if factor > 1.0 { step > 0.4 } else { step < 2.5 }
}

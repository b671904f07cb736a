//! The tests on one price column, against its own last three months.
//!
//! Real prices spike, collapse and turn negative, so a level alone proves little. What marks a fault
//! is that it begins with a step, or that the day-ahead price of the same hours does not share it.

use std::collections::VecDeque;
use std::ops::{Range, RangeInclusive};

use super::batch::{Batch, Levels, Seam};
use super::fault::{PriceFault, Refusal};
use crate::calendar::shift;
use crate::numeric::{quantile, sorted};
use crate::screening::log::repeats;

const RECORD_DAYS: usize = 91;
const USUAL_DAYS: usize = 28;
/// On a shorter record only single prices are judged.
const FEWEST_DAYS: usize = 5;
/// A batch's level means something once it has so many hours.
const FEWEST_HOURS: f64 = 8.0;
/// What a feed has done on this share of days is its habit, and no fault.
const HABIT: f64 = 0.05;

/// Numbers that often stand for "unknown". Belgian imbalance prices do reach -999.
pub const PLACEHOLDERS: [f64; 5] = [-9999.0, -99999.0, 9999.0, 99999.0, 999999.0];
/// Whatever the market, no price is both above the first and so many times a dear day's level.
const EXTREME_PRICE: f64 = 20_000.0;
const EXTREME_FACTOR: f64 = 100.0;

const STUCK_HOURS: f64 = 10.0;
const ZERO_HOURS: f64 = 3.0;

/// A level that differs by less than this factor could be the market's, and is believed after so many days.
const CREDIBLE_FACTOR: f64 = 30.0;
const CREDIBLE_DAYS: usize = 60;

/// What is remembered of an accepted batch.
struct PastDay {
    levels: Levels,
    seam: f64,
    longest_run_hours: f64,
    has_zero_run: bool,
    is_flat: bool,
    is_copy: bool,
}

/// What the record says is ordinary.
struct Norms {
    /// The median of the last four weeks' daily levels.
    usual: f64,
    /// The P90 of all the record's.
    dear: f64,
    /// The lowest that any day's P80 has been.
    cheapest: f64,
    /// The P90 of the steps at its seams.
    large_seam: f64,
}

/// What a batch is compared with, beside the record.
#[derive(Clone, Copy)]
pub enum Reference {
    /// An auction's prices are smooth, so they are compared with the hours before.
    Seam,
    /// Imbalance prices jump all the time, but stay near the day-ahead price, if that is known.
    DayAhead(Option<Levels>),
}

#[derive(Default)]
pub struct PriceWatch {
    /// Newest first.
    record: VecDeque<PastDay>,
    /// A wrong unit or sign that has not ended yet, and for how many batches it has lasted.
    open_fault: Option<PriceFault>,
    open_days: usize,
    /// How many batches ago a lasting change of level came to be believed.
    pub days_since_new_level: Option<usize>,
}

impl PriceWatch {
    /// `allowed` is the auction's range of prices.
    pub fn judge(&mut self, mut batch: Batch, reference: Reference, allowed: RangeInclusive<f64>) -> Vec<Refusal> {
        let norms = self.norms();
        let mut refusals = Vec::new();
        refusals.extend(take_out(&mut batch, |price| PLACEHOLDERS.contains(&price), PriceFault::Placeholder));

        if let Some(norms) = &norms {
            // Runs go first, so that hours of zeros cannot hide a wrong unit in the rest.
            refusals.extend(self.take_out_runs(&mut batch, norms));
            if let Some(fault) = self.fault_of_whole(&batch, reference, norms) {
                refusals.extend(take_out(&mut batch, |_| true, |_| fault));
            }
        }

        let extreme = norms.map_or(f64::INFINITY, |norms| EXTREME_PRICE.max(EXTREME_FACTOR * norms.dear));
        let is_out_of_range = |price: f64| !allowed.contains(&price) || price.abs() > extreme;
        refusals.extend(take_out(&mut batch, is_out_of_range, PriceFault::OutOfRange));
        self.remember(&batch);
        refusals
    }

    fn norms(&self) -> Option<Norms> {
        let levels = |days| sorted(self.record.iter().take(days).map(|day| day.levels.middle));
        let norms = Norms {
            usual: quantile(&levels(USUAL_DAYS), 0.5),
            dear: quantile(&levels(RECORD_DAYS), 0.9),
            cheapest: self.record.iter().map(|day| day.levels.high).fold(f64::INFINITY, f64::min),
            large_seam: quantile(&sorted(self.record.iter().map(|day| day.seam)), 0.9),
        };
        (self.record.len() >= FEWEST_DAYS && norms.usual > 0.0).then_some(norms)
    }

    fn remember(&mut self, batch: &Batch) {
        if batch.hours(batch.prices.len()) < FEWEST_HOURS {
            return;
        }
        let longest_run = batch.runs().map(|run| run.len()).max().unwrap_or(0);
        self.record.push_front(PastDay {
            levels: batch.levels(),
            seam: batch.seam().filter(|_| self.open_days == 0).map_or(0.0, Seam::size),
            longest_run_hours: batch.hours(longest_run),
            has_zero_run: batch.runs().any(|run| batch.prices[run.start].1 == 0.0 && batch.hours(run.len()) >= 2.0),
            is_flat: longest_run == batch.prices.len(),
            is_copy: copied_days_back(batch).is_some(),
        });
        self.record.truncate(RECORD_DAYS);
        self.open_days = 0;
        self.days_since_new_level = self.days_since_new_level.map(|days| days + 1);
    }

    fn is_habit(&self, test: impl Fn(&PastDay) -> bool) -> bool {
        self.record.iter().filter(|day| test(day)).count() as f64 >= HABIT * self.record.len() as f64
    }

    fn take_out_runs(&self, batch: &mut Batch, norms: &Norms) -> Vec<Refusal> {
        let faulty: Vec<Range<usize>> = batch.runs().filter(|run| self.is_faulty_run(batch, run, norms)).collect();
        let mut refusals = Vec::new();
        for run in faulty.into_iter().rev() {
            let price = batch.prices[run.start].1;
            let fault = if price == 0.0 { PriceFault::Zeros } else { PriceFault::Stuck(price) };
            refusals.insert(0, Refusal { fault, periods: batch.prices.drain(run).map(|(period, _)| period).collect() });
        }
        refusals
    }

    fn is_faulty_run(&self, batch: &Batch, run: &Range<usize>, norms: &Norms) -> bool {
        let hours = batch.hours(run.len());
        let price = batch.prices[run.start].1;
        if hours < ZERO_HOURS {
            return false;
        }
        if run.len() == batch.prices.len() && hours >= STUCK_HOURS {
            return !self.is_habit(|day| day.is_flat);
        }
        let longest_before = self.record.iter().map(|day| day.longest_run_hours).fold(0.0, f64::max);
        let is_long = hours >= STUCK_HOURS.max(1.5 * longest_before);
        if price != 0.0 {
            // In a glut, prices do rest for hours just beside zero.
            return is_long && price.abs() > 0.1 * norms.usual;
        }
        // A market slides down to zero and climbs out again. A feed that fills in zeros drops there.
        let is_cliff = |neighbour: f64| neighbour.abs() > 0.5 * norms.usual;
        let has_cliff = batch.beside(run).any(is_cliff);
        has_cliff && (is_long || batch.beside(run).all(is_cliff) && !self.is_habit(|day| day.has_zero_run))
    }

    fn fault_of_whole(&mut self, batch: &Batch, reference: Reference, norms: &Norms) -> Option<PriceFault> {
        if batch.hours(batch.prices.len()) < FEWEST_HOURS {
            return None;
        }
        let levels = batch.levels();
        let fresh = match reference {
            Reference::Seam => against_seam(levels, batch.seam(), norms),
            Reference::DayAhead(day_ahead) => against_day_ahead(levels, day_ahead, norms),
        };
        let seam = batch.seam().filter(|_| matches!(reference, Reference::Seam));
        self.open_fault = self.open_fault.filter(|&fault| goes_on(fault, levels, seam, norms)).or(fresh);
        if self.open_fault.is_some() {
            self.open_days += 1;
            self.believe_lasting_level();
        }
        self.open_fault.or_else(|| {
            let days_back = copied_days_back(batch).filter(|_| !self.is_habit(|day| day.is_copy))?;
            Some(PriceFault::Repeats(shift(batch.calendar.date(batch.periods.start), -(days_back as i64))))
        })
    }

    /// A level that has outlasted the record is more likely right than the record is, and a market can move for good.
    fn believe_lasting_level(&mut self) {
        let Some(PriceFault::Scaled(factor)) = self.open_fault else { return };
        let is_credible = factor.max(1.0 / factor) < CREDIBLE_FACTOR;
        let has_outlasted = self.record.len() < RECORD_DAYS && self.open_days > self.record.len();
        if has_outlasted || is_credible && self.open_days > CREDIBLE_DAYS {
            self.record.clear();
            self.open_fault = None;
            self.days_since_new_level = Some(0);
        }
    }
}

fn copied_days_back(batch: &Batch) -> Option<usize> {
    repeats(batch.calendar, batch.periods.clone(), |period| batch.sent.get(period))
}

/// Takes the prices that fail a test out of a batch. `fault` is given the first of them.
fn take_out(batch: &mut Batch, is_faulty: impl Fn(f64) -> bool, fault: impl Fn(f64) -> PriceFault) -> Option<Refusal> {
    let faulty: Vec<_> = batch.prices.extract_if(.., |(_, price)| is_faulty(*price)).collect();
    Some(Refusal { fault: fault(faulty.first()?.1), periods: faulty.iter().map(|&(period, _)| period).collect() })
}

fn scaled(levels: Levels, norms: &Norms) -> PriceFault {
    PriceFault::Scaled((levels.middle / norms.usual).max(1e-9))
}

/// A wrong unit or sign in an auction's prices. Without a step at the seam, only the grossest count.
fn against_seam(levels: Levels, seam: Option<Seam>, norms: &Norms) -> Option<PriceFault> {
    let Norms { usual, dear, cheapest, large_seam } = *norms;
    let steps_up = seam.is_some_and(|seam| seam.after > 2.5 * seam.before.abs() && seam.size() > 2.0 * large_seam);
    let steps_down = seam.is_some_and(|seam| seam.before > 0.4 * usual && seam.before > 5.0 * seam.after.abs());
    let flips = seam.is_some_and(|seam| seam.before > 0.4 * usual && seam.after < -0.5 * seam.before);

    let is_high = steps_up && levels.middle > (2.5 * usual).max(1.2 * dear)
        || levels.low > 3.0 * dear
        || levels.middle > 20.0 * dear;
    let is_low = steps_down && levels.high < 0.25 * usual || levels.high < (0.01 * usual).min(0.2 * cheapest);
    let is_reversed = flips && levels.signed_middle < -0.1 * usual || levels.signed_high < -0.3 * usual;
    if is_high || is_low { Some(scaled(levels, norms)) } else { is_reversed.then_some(PriceFault::Reversed) }
}

/// The same in imbalance prices. A glut takes them down with the day-ahead price, so without that only the grossest count.
fn against_day_ahead(levels: Levels, day_ahead: Option<Levels>, norms: &Norms) -> Option<PriceFault> {
    let Norms { usual, dear, cheapest, .. } = *norms;
    let expected = day_ahead.map_or(usual, |day_ahead| day_ahead.middle);
    let is_high = levels.middle > (4.0 * expected.max(usual)).max(2.0 * dear);

    let is_below_auction = day_ahead.is_some() && levels.high < (0.2 * expected.min(usual)).min(cheapest);
    let is_low = is_below_auction || levels.high < 0.01 * expected.min(usual);

    let signed = day_ahead.map_or(usual, |day_ahead| day_ahead.signed_middle);
    let mirrors = signed > 0.5 * usual && levels.signed_middle < -0.6 * signed && levels.signed_high < 0.0;
    if is_high || is_low { Some(scaled(levels, norms)) } else { mirrors.then_some(PriceFault::Reversed) }
}

/// A fault that has begun lasts until prices step back, or are ordinary again.
fn goes_on(fault: PriceFault, levels: Levels, seam: Option<Seam>, norms: &Norms) -> bool {
    match fault {
        PriceFault::Scaled(factor) if factor > 1.0 => {
            let steps_back = seam.is_some_and(|seam| seam.before > 2.5 * seam.after.abs());
            levels.high > (factor.sqrt().max(2.0)) * norms.usual && !(steps_back && levels.low < 2.0 * norms.usual)
        }
        PriceFault::Scaled(factor) => levels.high < factor.sqrt().min(0.4) * norms.usual,
        _ => levels.signed_middle < 0.0 || seam.is_some_and(|seam| seam.after < -0.3 * norms.usual),
    }
}

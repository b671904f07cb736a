//! Detects prices that a feed has filled in: long runs of one value, and zeros that stand for
//! missing prices.

use std::collections::VecDeque;
use std::ops::Range;

use super::batch::Batch;
use super::fault::{PriceFault, Refusal};
use super::level::Norms;
use super::past::{PastDay, Reference, is_habit};

/// This can be a real price, but no auction clears at it for hours.
const LESSER_PLACEHOLDER: f64 = 999.0;
/// A run of one price can be a fault from this length on, and a run of zeros from `ZERO_HOURS` on.
const STUCK_HOURS: f64 = 10.0;
const ZERO_HOURS: f64 = 3.0;
/// Imbalance prices that are exactly 0 in this share of a day have been filled in.
const MANY_ZEROS: f64 = 0.5;

/// Removes the runs of one price that no market would give, and returns them in order of time.
pub(super) fn take_out_runs(
    record: &VecDeque<PastDay>,
    batch: &mut Batch,
    reference: Reference,
    norms: &Norms,
) -> Vec<Refusal> {
    let is_placeholder = |run: &Range<usize>| {
        matches!(reference, Reference::PreviousHours)
            && batch.prices[run.start].1.abs() == LESSER_PLACEHOLDER
            && batch.hours(run.len()) >= ZERO_HOURS
    };
    let faulty: Vec<Range<usize>> = batch
        .runs()
        .filter(|run| is_placeholder(run) || is_faulty_run(record, batch, run, norms))
        .collect();
    let mut refusals = Vec::new();
    // Draining from the end keeps the indices of the earlier runs valid.
    for run in faulty.into_iter().rev() {
        let price = batch.prices[run.start].1;
        let fault = if price == 0.0 {
            PriceFault::Zeros
        } else {
            PriceFault::Stuck(price)
        };
        let periods = batch.prices.drain(run).map(|(period, _)| period).collect();
        refusals.insert(0, Refusal { fault, periods });
    }
    refusals
}

fn is_faulty_run(
    record: &VecDeque<PastDay>,
    batch: &Batch,
    run: &Range<usize>,
    norms: &Norms,
) -> bool {
    let hours = batch.hours(run.len());
    let price = batch.prices[run.start].1;
    if hours < ZERO_HOURS {
        return false;
    }
    if run.len() == batch.prices.len() && hours >= STUCK_HOURS {
        return !is_habit(record, |day| day.is_flat);
    }
    let longest_before = record
        .iter()
        .map(|day| day.longest_run_hours)
        .fold(0.0, f64::max);
    let is_long = hours >= STUCK_HOURS.max(1.5 * longest_before);
    if price != 0.0 {
        // In a glut, prices do rest for hours just beside zero.
        return is_long && price.abs() > 0.1 * norms.usual;
    }
    // A market slides down to zero and climbs out again. A feed that fills in zeros drops
    // there.
    let is_cliff = |neighbour: f64| neighbour.abs() > 0.5 * norms.usual;
    let has_cliff = batch.beside(run).any(is_cliff);
    has_cliff
        && (is_long || batch.beside(run).all(is_cliff) && !is_habit(record, |day| day.has_zero_run))
}

/// Removes the zeros from imbalance prices that have unusually many, unless a glut explains
/// them.
pub(super) fn take_out_scattered_zeros(
    record: &VecDeque<PastDay>,
    batch: &mut Batch,
    reference: Reference,
    norms: &Norms,
) -> Option<Refusal> {
    let (Reference::DayAhead(Some(day_ahead)) | Reference::DayAheadOrLess(Some(day_ahead))) =
        reference
    else {
        return None;
    };
    let is_glut = day_ahead.signed_p50 < 0.5 * norms.usual;
    let is_fault = has_many_zeros(batch) && !is_glut && !is_habit(record, |day| day.has_many_zeros);
    batch.take_out(|price| is_fault && price == 0.0, |_| PriceFault::Zeros)
}

pub(super) fn has_many_zeros(batch: &Batch) -> bool {
    let zeros = batch
        .prices
        .iter()
        .filter(|&&(_, price)| price == 0.0)
        .count();
    batch.hours(zeros) >= ZERO_HOURS && zeros as f64 >= MANY_ZEROS * batch.prices.len() as f64
}

/// Removes a batch that is all zeros, except of a surplus price, since a surplus may be unpaid.
/// This needs no history, so that a feed which starts with zeros cannot make a habit of them.
pub(super) fn take_out_day_of_zeros(batch: &mut Batch, reference: Reference) -> Option<Refusal> {
    let is_all_zero = batch.hours(batch.prices.len()) >= STUCK_HOURS
        && batch.prices.iter().all(|&(_, price)| price == 0.0);
    let is_fault = is_all_zero && !matches!(reference, Reference::DayAheadOrLess(_));
    batch.take_out(|_| is_fault, |_| PriceFault::Zeros)
}

//! Checks each batch of one price column against the column's last three months.
//!
//! A batch is the prices that have become known since the last gate closure, usually a day's. Its
//! level is the typical size of those prices. The record is the history of accepted batches.
//!
//! Real prices spike, collapse and turn negative, so a level alone proves little. What marks a
//! fault is that it begins with a step, or that the day-ahead price of the same hours does not
//! share it.

use std::collections::VecDeque;
use std::ops::RangeInclusive;

use super::batch::{Batch, Levels, OpeningStep};
use super::fault::{PriceFault, Refusal};
use super::level::{self, Norms};
use super::past::{PastDay, Reference, is_habit};
use super::runs::{has_many_zeros, take_out_day_of_zeros, take_out_runs, take_out_scattered_zeros};
use crate::base::calendar::shift;
use crate::base::numeric::{quantile, sorted};
use crate::data::screening::repeats::repeats;
use crate::data::series::column::PLACEHOLDERS;

const RECORD_DAYS: usize = 91;
const USUAL_DAYS: usize = 28;
/// On a shorter record only single prices are judged.
const FEWEST_DAYS: usize = 5;
/// A batch's level means something once it has so many hours.
const FEWEST_HOURS: f64 = 8.0;
/// Prices of zero count as a run once they have lasted this long.
const ZERO_RUN_HOURS: f64 = 2.0;

/// In no market is a price both above this and above `EXTREME_FACTOR` times the P90 of the daily
/// levels.
pub const EXTREME_PRICE: f64 = 20_000.0;
pub const EXTREME_FACTOR: f64 = 100.0;

/// A change of level by less than this factor could be real, and is believed after `CREDIBLE_DAYS`
/// days.
const CREDIBLE_FACTOR: f64 = 30.0;
const CREDIBLE_DAYS: usize = 60;
/// A change of level by this factor is one of unit, even on a record of a single day.
const UNIT_FACTOR: f64 = 100.0;
/// Of two levels that are a unit apart, the one nearer to this price per MWh is taken for the right
/// one.
const TYPICAL_PRICE: f64 = 60.0;
/// Without a step back, a wrong unit has ended only after so many ordinary days. One cheap day in a
/// dearer currency looks ordinary too.
const ORDINARY_DAYS: usize = 4;
/// A cheap week can be mistaken for the end of a wrong currency. So for this many days, that fault
/// can return without a step.
const RELAPSE_DAYS: usize = 14;
/// Two columns are in different units or currencies if their levels lie this factor apart on most
/// recent days.
const LASTING_MISMATCH: f64 = 4.0;
const COMPARED_DAYS: usize = 7;
/// With this factor, two days running are enough.
const SUDDEN_MISMATCH: f64 = 6.0;

/// The history of one price column, and the state of any fault in it.
#[derive(Default)]
pub struct PriceMonitor {
    /// The accepted batches, newest first.
    record: VecDeque<PastDay>,
    /// A wrong unit or sign that has not ended yet, and for how many batches it has lasted.
    ongoing_fault: Option<PriceFault>,
    ongoing_fault_days: usize,
    /// How many of its latest batches have had an ordinary level.
    ordinary_days: usize,
    /// The last fault that ended, and how many batches ago.
    ended_fault: Option<(PriceFault, usize)>,
    /// The latest batches' levels over those of the day-ahead price, newest first.
    auction_ratios: VecDeque<f64>,
    /// How many batches ago a lasting change of level came to be believed.
    pub days_since_new_level: Option<usize>,
}

impl PriceMonitor {
    /// Checks the next batch, remembers what is accepted of it, and returns what is refused.
    /// `allowed` is the auction's range of prices.
    pub fn judge(
        &mut self,
        mut batch: Batch,
        reference: Reference,
        allowed: RangeInclusive<f64>,
    ) -> Vec<Refusal> {
        let norms = self.norms();
        let mut refusals = Vec::new();
        refusals.extend(batch.take_out(
            |price| PLACEHOLDERS.contains(&price),
            PriceFault::Placeholder,
        ));

        // Runs go first, so that hours of zeros cannot hide a wrong unit in the rest.
        refusals.extend(take_out_day_of_zeros(&mut batch, reference));
        if let Some(norms) = &norms {
            refusals.extend(take_out_runs(&self.record, &mut batch, reference, norms));
            refusals.extend(take_out_scattered_zeros(
                &self.record,
                &mut batch,
                reference,
                norms,
            ));
        }
        if let Some(fault) = self.whole_batch_fault(&batch, reference, norms.as_ref()) {
            refusals.extend(batch.take_out(|_| true, |_| fault));
        } else if let Some(norms) = &norms {
            refusals.extend(self.take_out_from_onset(&mut batch, reference, norms));
        }

        let extreme = norms.map_or(f64::INFINITY, |norms| {
            EXTREME_PRICE.max(EXTREME_FACTOR * norms.p90_level)
        });
        let is_out_of_range = |price: f64| !allowed.contains(&price) || price.abs() > extreme;
        refusals.extend(batch.take_out(is_out_of_range, PriceFault::OutOfRange));
        self.remember(&batch);
        refusals
    }

    /// What is normal for this column, once enough days have been accepted to tell.
    fn norms(&self) -> Option<Norms> {
        let levels = |days| sorted(self.record.iter().take(days).map(|day| day.levels.p50));
        let norms = Norms {
            usual: quantile(&levels(USUAL_DAYS), 0.5),
            p90_level: quantile(&levels(RECORD_DAYS), 0.9),
            cheapest: self
                .record
                .iter()
                .map(|day| day.levels.p80)
                .fold(f64::INFINITY, f64::min),
            large_step: quantile(&sorted(self.record.iter().map(|day| day.opening_step)), 0.9),
        };
        (self.record.len() >= FEWEST_DAYS && norms.usual > 0.0).then_some(norms)
    }

    /// Adds what was accepted of a batch to the record, unless too little of it is left.
    fn remember(&mut self, batch: &Batch) {
        if batch.hours(batch.prices.len()) < FEWEST_HOURS {
            return;
        }
        let longest_run = batch.runs().map(|run| run.len()).max().unwrap_or(0);
        self.record.push_front(PastDay {
            levels: batch.levels(),
            opening_step: batch
                .opening_step()
                .filter(|_| self.ongoing_fault_days == 0)
                .map_or(0.0, OpeningStep::size),
            longest_run_hours: batch.hours(longest_run),
            has_zero_run: batch.runs().any(|run| {
                batch.prices[run.start].1 == 0.0 && batch.hours(run.len()) >= ZERO_RUN_HOURS
            }),
            has_many_zeros: has_many_zeros(batch),
            is_flat: longest_run == batch.prices.len(),
            is_copy: copied_days_back(batch).is_some(),
        });
        self.record.truncate(RECORD_DAYS);
        self.ongoing_fault_days = 0;
        self.days_since_new_level = self.days_since_new_level.map(|days| days + 1);
    }

    /// Takes out a wrong unit or sign that begins within the batch.
    fn take_out_from_onset(
        &mut self,
        batch: &mut Batch,
        reference: Reference,
        norms: &Norms,
    ) -> Option<Refusal> {
        let is_auction = matches!(reference, Reference::PreviousHours);
        let (first, fault) = level::onset(batch, is_auction, norms)?;
        self.ongoing_fault = Some(fault);
        Some(Refusal {
            fault,
            periods: batch
                .prices
                .drain(first..)
                .map(|(period, _)| period)
                .collect(),
        })
    }

    /// A fault of the whole batch: a wrong unit or sign, or a copy of an earlier day.
    fn whole_batch_fault(
        &mut self,
        batch: &Batch,
        reference: Reference,
        norms: Option<&Norms>,
    ) -> Option<PriceFault> {
        if batch.hours(batch.prices.len()) < FEWEST_HOURS {
            return None;
        }
        let levels = batch.levels();
        let lasting_mismatch = self.mismatch_with_auction(levels, reference);
        if self.is_unit_corrected(levels) {
            self.believe_new_level();
            return lasting_mismatch;
        }
        let Some(norms) = norms else {
            return self
                .unit_change(levels)
                .map(PriceFault::Scaled)
                .or(lasting_mismatch);
        };

        self.update_ongoing_fault(batch, levels, reference, norms);
        self.ongoing_fault.or(lasting_mismatch).or_else(|| {
            let days_back =
                copied_days_back(batch).filter(|_| !is_habit(&self.record, |day| day.is_copy))?;
            let day = batch.calendar.date(batch.periods.start);
            Some(PriceFault::Repeats(shift(day, -(days_back as i64))))
        })
    }

    /// Continues, ends or begins a wrong unit or sign, according to what the batch shows.
    fn update_ongoing_fault(
        &mut self,
        batch: &Batch,
        levels: Levels,
        reference: Reference,
        norms: &Norms,
    ) {
        let detected = match reference {
            Reference::PreviousHours => {
                level::against_previous_hours(levels, batch.opening_step(), norms)
            }
            Reference::DayAhead(day_ahead) => {
                level::against_day_ahead(levels, day_ahead, false, norms)
            }
            Reference::DayAheadOrLess(day_ahead) => {
                level::against_day_ahead(levels, day_ahead, true, norms)
            }
        };
        let detected = detected.or_else(|| self.relapse(levels, reference, norms));
        let previous = self.ongoing_fault;
        let continued = previous.filter(|&fault| self.persists(fault, batch, reference, norms));
        self.ongoing_fault = continued.or(detected);

        self.ended_fault = match previous.filter(|_| self.ongoing_fault.is_none()) {
            Some(fault) => Some((fault, 0)),
            None => self.ended_fault.map(|(fault, days)| (fault, days + 1)),
        };
        if self.ongoing_fault.is_some() {
            self.ongoing_fault_days += 1;
            self.believe_lasting_level();
        }
    }

    /// The wrong currency that seemed to end lately, if day-ahead prices are back at its level.
    fn relapse(&self, levels: Levels, reference: Reference, norms: &Norms) -> Option<PriceFault> {
        let Some((PriceFault::Scaled(factor), days)) = self.ended_fault else {
            return None;
        };
        let is_auction = matches!(reference, Reference::PreviousHours);
        let is_back =
            factor > 1.0 && levels.p50 > (factor.sqrt() * norms.usual).max(1.5 * norms.p90_level);
        (is_auction && is_back && days < RELAPSE_DAYS).then_some(PriceFault::Scaled(factor))
    }

    /// A fault that has begun lasts until prices step back, or have been ordinary for some days.
    fn persists(
        &mut self,
        fault: PriceFault,
        batch: &Batch,
        reference: Reference,
        norms: &Norms,
    ) -> bool {
        let is_auction = matches!(reference, Reference::PreviousHours);
        let opening_step = batch.opening_step().filter(|_| is_auction);
        if level::still_shows(fault, batch.levels(), opening_step, norms) {
            self.ordinary_days = 0;
            return true;
        }
        let is_unproven = is_auction
            && level::lacks_step_back(fault, opening_step)
            && self.ordinary_days + 1 < ORDINARY_DAYS;
        self.ordinary_days = if is_unproven {
            self.ordinary_days + 1
        } else {
            0
        };
        is_unproven
    }

    /// Detects imbalance prices in another unit than the day-ahead price. They are refused
    /// whichever column is right, because no spread can be taken between the two.
    fn mismatch_with_auction(
        &mut self,
        levels: Levels,
        reference: Reference,
    ) -> Option<PriceFault> {
        let Reference::DayAhead(Some(day_ahead)) = reference else {
            return None;
        };
        // Spikes move the P80 and a glut moves the median, but a unit moves both. So the milder
        // ratio counts.
        let p80_ratio = levels.p80 / day_ahead.p80;
        let median_ratio = levels.p50 / day_ahead.p50;
        let ratio = if p80_ratio.ln().abs() > median_ratio.ln().abs() {
            median_ratio
        } else {
            p80_ratio
        };
        self.auction_ratios.push_front(ratio);
        self.auction_ratios.truncate(COMPARED_DAYS);

        // How far apart the columns were on each day, in today's direction.
        let factors: Vec<f64> = self
            .auction_ratios
            .iter()
            .map(|&past| if ratio < 1.0 { 1.0 / past } else { past })
            .collect();
        let mismatches = factors
            .iter()
            .filter(|&&factor| factor > LASTING_MISMATCH)
            .count();
        let is_lasting = factors[0] > LASTING_MISMATCH && 2 * mismatches > COMPARED_DAYS;
        let is_sudden = match factors[..] {
            [today, yesterday, ..] => today.min(yesterday) > SUDDEN_MISMATCH,
            _ => factors[0] > UNIT_FACTOR,
        };
        (ratio.is_normal() && (is_lasting || is_sudden)).then_some(PriceFault::OffAuction(ratio))
    }

    /// The batch's level over the record's, if they lie a unit apart.
    fn unit_change(&self, levels: Levels) -> Option<f64> {
        let recent = self.record.iter().take(USUAL_DAYS);
        let usual = quantile(&sorted(recent.map(|day| day.levels.p80)), 0.5);
        Some(levels.p80 / usual).filter(|&factor| is_unit_apart(factor))
    }

    /// Whether the record itself was in a wrong unit, and this batch is in the right one.
    fn is_unit_corrected(&self, levels: Levels) -> bool {
        let distance = |level: f64| (level / TYPICAL_PRICE).ln().abs();
        let is_nearer = |factor: f64| {
            distance(levels.p80) < distance(levels.p80 / factor) - UNIT_FACTOR.sqrt().ln()
        };
        self.unit_change(levels).is_some_and(is_nearer)
    }

    /// Accepts a new level that has lasted long enough. A market can move for good, and a level
    /// that outlasts a short history is more likely right than that history.
    fn believe_lasting_level(&mut self) {
        let Some(PriceFault::Scaled(factor)) = self.ongoing_fault else {
            return;
        };
        let is_credible = factor.max(1.0 / factor) < CREDIBLE_FACTOR;
        if is_credible && self.ongoing_fault_days > CREDIBLE_DAYS.min(self.record.len()) {
            self.believe_new_level();
        }
    }

    /// Forgets the record and any fault, so that the present level becomes the norm.
    fn believe_new_level(&mut self) {
        self.record.clear();
        self.ended_fault = None;
        self.ongoing_fault = None;
        self.days_since_new_level = Some(0);
    }
}

fn is_unit_apart(ratio: f64) -> bool {
    ratio.is_normal() && ratio.max(1.0 / ratio) > UNIT_FACTOR
}

/// How many days earlier the column had the same prices, if it did.
fn copied_days_back(batch: &Batch) -> Option<usize> {
    repeats(batch.calendar, batch.periods.clone(), |period| {
        batch.sent.get(period)
    })
}

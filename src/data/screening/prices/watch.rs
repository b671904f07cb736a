//! The tests on one price column, against its own last three months.
//!
//! Real prices spike, collapse and turn negative, so a level alone proves little. What marks a fault
//! is that it begins with a step, or that the day-ahead price of the same hours does not share it.

use std::collections::VecDeque;
use std::ops::{Range, RangeInclusive};

use super::batch::{Batch, Levels, Seam};
use super::fault::{PriceFault, Refusal};
use super::level::{self, Norms};
use crate::base::calendar::shift;
use crate::base::numeric::{quantile, sorted};
use crate::data::screening::log::repeats;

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
/// Whatever the market, no price is both above the first and so many times the P90 of the daily levels.
const EXTREME_PRICE: f64 = 20_000.0;
const EXTREME_FACTOR: f64 = 100.0;

/// It can be a real price, but no auction clears at it for hours.
const LESSER_PLACEHOLDER: f64 = 999.0;
const STUCK_HOURS: f64 = 10.0;
const ZERO_HOURS: f64 = 3.0;
/// Imbalance prices that are exactly 0 in this share of a day have been filled in.
const MANY_ZEROS: f64 = 0.5;

/// A level that differs by less than this factor could be the market's, and is believed after so many days.
const CREDIBLE_FACTOR: f64 = 30.0;
const CREDIBLE_DAYS: usize = 60;
/// A change of level by this factor is one of unit, even on a record of a single day.
const UNIT_FACTOR: f64 = 100.0;
/// Of two levels that are a unit apart, the one nearer to this price per MWh is taken for the right one.
const TYPICAL_PRICE: f64 = 60.0;
/// Without a step back, a wrong unit has ended only after so many ordinary days. One cheap day in a dearer currency
/// looks ordinary too.
const ORDINARY_DAYS: usize = 4;
/// A cheap week can still pass for its end. So for this long, it can come back without a step.
const RELAPSE_DAYS: usize = 14;
/// Two columns are in different units or currencies if their levels lie this factor apart on most recent days.
const LASTING_MISMATCH: f64 = 4.0;
const COMPARED_DAYS: usize = 7;
/// With this factor, two days running are enough.
const SUDDEN_MISMATCH: f64 = 6.0;

/// What is remembered of an accepted batch.
struct PastDay {
    levels: Levels,
    seam: f64,
    longest_run_hours: f64,
    has_zero_run: bool,
    has_many_zeros: bool,
    is_flat: bool,
    is_copy: bool,
}

/// What a batch is compared with, beside the record.
#[derive(Clone, Copy)]
pub enum Reference {
    /// An auction's prices are smooth, so they are compared with the hours before.
    Seam,
    /// Imbalance prices jump all the time, but stay near the day-ahead price, if that is known.
    DayAhead(Option<Levels>),
    /// Likewise a surplus price, except that it may fall far below the day-ahead price, and rest at zero.
    DayAheadOrLess(Option<Levels>),
}

#[derive(Default)]
pub struct PriceWatch {
    /// Newest first.
    record: VecDeque<PastDay>,
    /// A wrong unit or sign that has not ended yet, and for how many batches it has lasted.
    open_fault: Option<PriceFault>,
    open_days: usize,
    /// How many of its latest batches have had an ordinary level.
    ordinary_days: usize,
    /// The last fault that ended, and how many batches ago.
    ended_fault: Option<(PriceFault, usize)>,
    /// The latest batches' levels over those of the day-ahead price, newest first.
    auction_ratios: VecDeque<f64>,
    /// How many batches ago a lasting change of level came to be believed.
    pub days_since_new_level: Option<usize>,
}

impl PriceWatch {
    /// `allowed` is the auction's range of prices.
    pub fn judge(
        &mut self,
        mut batch: Batch,
        reference: Reference,
        allowed: RangeInclusive<f64>,
    ) -> Vec<Refusal> {
        let norms = self.norms();
        let mut refusals = Vec::new();
        refusals.extend(take_out(
            &mut batch,
            |price| PLACEHOLDERS.contains(&price),
            PriceFault::Placeholder,
        ));

        // Runs go first, so that hours of zeros cannot hide a wrong unit in the rest.
        refusals.extend(take_out_day_of_zeros(&mut batch, reference));
        if let Some(norms) = &norms {
            refusals.extend(self.take_out_runs(&mut batch, reference, norms));
            refusals.extend(self.take_out_scattered_zeros(&mut batch, reference, norms));
        }
        if let Some(fault) = self.fault_of_whole(&batch, reference, norms.as_ref()) {
            refusals.extend(take_out(&mut batch, |_| true, |_| fault));
        } else if let Some(norms) = &norms {
            refusals.extend(self.take_out_from_onset(&mut batch, reference, norms));
        }

        let extreme = norms.map_or(f64::INFINITY, |norms| {
            EXTREME_PRICE.max(EXTREME_FACTOR * norms.p90_level)
        });
        let is_out_of_range = |price: f64| !allowed.contains(&price) || price.abs() > extreme;
        refusals.extend(take_out(
            &mut batch,
            is_out_of_range,
            PriceFault::OutOfRange,
        ));
        self.remember(&batch);
        refusals
    }

    fn norms(&self) -> Option<Norms> {
        let levels = |days| sorted(self.record.iter().take(days).map(|day| day.levels.middle));
        let norms = Norms {
            usual: quantile(&levels(USUAL_DAYS), 0.5),
            p90_level: quantile(&levels(RECORD_DAYS), 0.9),
            cheapest: self
                .record
                .iter()
                .map(|day| day.levels.high)
                .fold(f64::INFINITY, f64::min),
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
            seam: batch
                .seam()
                .filter(|_| self.open_days == 0)
                .map_or(0.0, Seam::size),
            longest_run_hours: batch.hours(longest_run),
            has_zero_run: batch
                .runs()
                .any(|run| batch.prices[run.start].1 == 0.0 && batch.hours(run.len()) >= 2.0),
            has_many_zeros: has_many_zeros(batch),
            is_flat: longest_run == batch.prices.len(),
            is_copy: copied_days_back(batch).is_some(),
        });
        self.record.truncate(RECORD_DAYS);
        self.open_days = 0;
        self.days_since_new_level = self.days_since_new_level.map(|days| days + 1);
    }

    fn is_habit(&self, test: impl Fn(&PastDay) -> bool) -> bool {
        self.record.iter().filter(|day| test(day)).count() as f64
            >= HABIT * self.record.len() as f64
    }

    fn take_out_runs(
        &self,
        batch: &mut Batch,
        reference: Reference,
        norms: &Norms,
    ) -> Vec<Refusal> {
        let is_placeholder = |run: &Range<usize>| {
            matches!(reference, Reference::Seam)
                && batch.prices[run.start].1.abs() == LESSER_PLACEHOLDER
                && batch.hours(run.len()) >= ZERO_HOURS
        };
        let faulty: Vec<Range<usize>> = batch
            .runs()
            .filter(|run| is_placeholder(run) || self.is_faulty_run(batch, run, norms))
            .collect();
        let mut refusals = Vec::new();
        for run in faulty.into_iter().rev() {
            let price = batch.prices[run.start].1;
            let fault = if price == 0.0 {
                PriceFault::Zeros
            } else {
                PriceFault::Stuck(price)
            };
            refusals.insert(
                0,
                Refusal {
                    fault,
                    periods: batch.prices.drain(run).map(|(period, _)| period).collect(),
                },
            );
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
        let longest_before = self
            .record
            .iter()
            .map(|day| day.longest_run_hours)
            .fold(0.0, f64::max);
        let is_long = hours >= STUCK_HOURS.max(1.5 * longest_before);
        if price != 0.0 {
            // In a glut, prices do rest for hours just beside zero.
            return is_long && price.abs() > 0.1 * norms.usual;
        }
        // A market slides down to zero and climbs out again. A feed that fills in zeros drops there.
        let is_cliff = |neighbour: f64| neighbour.abs() > 0.5 * norms.usual;
        let has_cliff = batch.beside(run).any(is_cliff);
        has_cliff
            && (is_long
                || batch.beside(run).all(is_cliff) && !self.is_habit(|day| day.has_zero_run))
    }

    fn take_out_scattered_zeros(
        &self,
        batch: &mut Batch,
        reference: Reference,
        norms: &Norms,
    ) -> Option<Refusal> {
        let (Reference::DayAhead(Some(day_ahead)) | Reference::DayAheadOrLess(Some(day_ahead))) =
            reference
        else {
            return None;
        };
        let is_glut = day_ahead.signed_middle < 0.5 * norms.usual;
        let is_fault =
            has_many_zeros(batch) && !is_glut && !self.is_habit(|day| day.has_many_zeros);
        take_out(
            batch,
            |price| is_fault && price == 0.0,
            |_| PriceFault::Zeros,
        )
    }

    /// Takes out a wrong unit or sign that begins within the batch.
    fn take_out_from_onset(
        &mut self,
        batch: &mut Batch,
        reference: Reference,
        norms: &Norms,
    ) -> Option<Refusal> {
        let (first, fault) = level::onset(batch, matches!(reference, Reference::Seam), norms)?;
        self.open_fault = Some(fault);
        Some(Refusal {
            fault,
            periods: batch
                .prices
                .drain(first..)
                .map(|(period, _)| period)
                .collect(),
        })
    }

    fn fault_of_whole(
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
        if self.is_unit_mended(levels) {
            self.believe_new_level();
            return lasting_mismatch;
        }
        let Some(norms) = norms else {
            return self
                .unit_change(levels)
                .map(PriceFault::Scaled)
                .or(lasting_mismatch);
        };

        let fresh = match reference {
            Reference::Seam => level::against_seam(levels, batch.seam(), norms),
            Reference::DayAhead(day_ahead) => {
                level::against_day_ahead(levels, day_ahead, false, norms)
            }
            Reference::DayAheadOrLess(day_ahead) => {
                level::against_day_ahead(levels, day_ahead, true, norms)
            }
        };
        let fresh = fresh.or_else(|| self.relapse(levels, reference, norms));
        let before = self.open_fault;
        self.open_fault = before
            .filter(|&fault| self.persists(fault, batch, reference, norms))
            .or(fresh);
        self.ended_fault = match before.filter(|_| self.open_fault.is_none()) {
            Some(fault) => Some((fault, 0)),
            None => self.ended_fault.map(|(fault, days)| (fault, days + 1)),
        };
        if self.open_fault.is_some() {
            self.open_days += 1;
            self.believe_lasting_level();
        }
        self.open_fault.or(lasting_mismatch).or_else(|| {
            let days_back =
                copied_days_back(batch).filter(|_| !self.is_habit(|day| day.is_copy))?;
            Some(PriceFault::Repeats(shift(
                batch.calendar.date(batch.periods.start),
                -(days_back as i64),
            )))
        })
    }

    /// A currency that seemed to have ended lately, if day-ahead prices are back at its level.
    fn relapse(&self, levels: Levels, reference: Reference, norms: &Norms) -> Option<PriceFault> {
        let (Reference::Seam, Some((PriceFault::Scaled(factor), days))) =
            (reference, self.ended_fault)
        else {
            return None;
        };
        let is_back = factor > 1.0
            && levels.middle > (factor.sqrt() * norms.usual).max(1.5 * norms.p90_level);
        (is_back && days < RELAPSE_DAYS).then_some(PriceFault::Scaled(factor))
    }

    /// A fault that has begun lasts until prices step back, or have been ordinary for some days.
    fn persists(
        &mut self,
        fault: PriceFault,
        batch: &Batch,
        reference: Reference,
        norms: &Norms,
    ) -> bool {
        let is_auction = matches!(reference, Reference::Seam);
        let seam = batch.seam().filter(|_| is_auction);
        if level::still_shows(fault, batch.levels(), seam, norms) {
            self.ordinary_days = 0;
            return true;
        }
        let is_unproven = is_auction
            && level::lacks_step_back(fault, seam)
            && self.ordinary_days + 1 < ORDINARY_DAYS;
        self.ordinary_days = if is_unproven {
            self.ordinary_days + 1
        } else {
            0
        };
        is_unproven
    }

    /// No spread can be taken between columns that are in different units, whichever of them is right.
    fn mismatch_with_auction(
        &mut self,
        levels: Levels,
        reference: Reference,
    ) -> Option<PriceFault> {
        let Reference::DayAhead(Some(day_ahead)) = reference else {
            return None;
        };
        // Spikes move the P80 and a glut moves the median, but a unit moves both. So the milder ratio counts.
        let ratios = [
            levels.high / day_ahead.high,
            levels.middle / day_ahead.middle,
        ];
        let ratio = if ratios[0].ln().abs() > ratios[1].ln().abs() {
            ratios[1]
        } else {
            ratios[0]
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
        let usual = quantile(
            &sorted(
                self.record
                    .iter()
                    .take(USUAL_DAYS)
                    .map(|day| day.levels.high),
            ),
            0.5,
        );
        Some(levels.high / usual).filter(|&factor| is_unit_apart(factor))
    }

    /// Whether the record itself was in a wrong unit, and this batch is in the right one.
    fn is_unit_mended(&self, levels: Levels) -> bool {
        let distance = |level: f64| (level / TYPICAL_PRICE).ln().abs();
        let is_nearer = |factor: f64| {
            distance(levels.high) < distance(levels.high / factor) - UNIT_FACTOR.sqrt().ln()
        };
        self.unit_change(levels).is_some_and(is_nearer)
    }

    /// A market can move for good, and a level that has outlasted a short record is more likely right than that is.
    fn believe_lasting_level(&mut self) {
        let Some(PriceFault::Scaled(factor)) = self.open_fault else {
            return;
        };
        let is_credible = factor.max(1.0 / factor) < CREDIBLE_FACTOR;
        if is_credible && self.open_days > CREDIBLE_DAYS.min(self.record.len()) {
            self.believe_new_level();
        }
    }

    fn believe_new_level(&mut self) {
        self.record.clear();
        self.ended_fault = None;
        self.open_fault = None;
        self.days_since_new_level = Some(0);
    }
}

fn is_unit_apart(ratio: f64) -> bool {
    ratio.is_normal() && ratio.max(1.0 / ratio) > UNIT_FACTOR
}

fn has_many_zeros(batch: &Batch) -> bool {
    let zeros = batch
        .prices
        .iter()
        .filter(|&&(_, price)| price == 0.0)
        .count();
    batch.hours(zeros) >= ZERO_HOURS && zeros as f64 >= MANY_ZEROS * batch.prices.len() as f64
}

/// It needs no record, so that a feed which starts with zeros cannot make a habit of them. A surplus may be unpaid.
fn take_out_day_of_zeros(batch: &mut Batch, reference: Reference) -> Option<Refusal> {
    let is_all_zero = batch.hours(batch.prices.len()) >= STUCK_HOURS
        && batch.prices.iter().all(|&(_, price)| price == 0.0);
    let is_fault = is_all_zero && !matches!(reference, Reference::DayAheadOrLess(_));
    take_out(batch, |_| is_fault, |_| PriceFault::Zeros)
}

fn copied_days_back(batch: &Batch) -> Option<usize> {
    repeats(batch.calendar, batch.periods.clone(), |period| {
        batch.sent.get(period)
    })
}

/// Takes the prices that fail a test out of a batch. `fault` is given the first of them.
fn take_out(
    batch: &mut Batch,
    is_faulty: impl Fn(f64) -> bool,
    fault: impl Fn(f64) -> PriceFault,
) -> Option<Refusal> {
    let faulty: Vec<_> = batch
        .prices
        .extract_if(.., |(_, price)| is_faulty(*price))
        .collect();
    Some(Refusal {
        fault: fault(faulty.first()?.1),
        periods: faulty.iter().map(|&(period, _)| period).collect(),
    })
}

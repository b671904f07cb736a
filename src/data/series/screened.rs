//! The periods that screening has excluded from a site's history, and when it found each fault.

use std::collections::BTreeMap;
use std::ops::Range;

use super::values::Series;
use crate::base::calendar::Period;

/// Why a period's reading does not show what the plant could have produced.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Cause {
    /// The meter shows no output.
    Dead,
    /// The meter repeats one value.
    Stuck,
    /// The readings have the wrong sign.
    Reversed,
    WrongUnit,
    /// The readings are shifted in time.
    Shifted,
    /// The plant was stopped because the price was below its limit.
    OwnStop,
    /// The vendor's forecast was missing or refused, so there is no error to learn from.
    NoForecast,
}

/// Consecutive periods that models must not learn from.
#[derive(Debug, Clone)]
pub struct Exclusion {
    pub periods: Range<Period>,
    pub cause: Cause,
    /// Screening found the fault from the readings before this period.
    pub known_from: Period,
}

/// Screening's results for one site. A view applies only those that were known at its instant.
#[derive(Debug, Clone, Default)]
pub struct Screened {
    exclusions: Vec<Exclusion>,
    /// For each excluded period, the index of its exclusion.
    exclusion_indices: Series,
    /// The fallback distribution for each period without a usable forecast: quantiles of output as
    /// shares of capacity, at evenly spaced levels from 0 to 1.
    pub stand_ins: BTreeMap<Period, Vec<f64>>,
}

impl Screened {
    /// Excludes periods. One that is excluded already keeps its first cause.
    pub fn exclude(
        &mut self,
        periods: impl IntoIterator<Item = Period>,
        cause: Cause,
        known_from: Period,
    ) {
        for period in periods {
            if self.exclusion_indices.get(period).is_some() {
                continue;
            }
            match self.exclusions.last_mut() {
                Some(last)
                    if last.periods.end == period
                        && last.cause == cause
                        && last.known_from == known_from =>
                {
                    last.periods.end += 1;
                }
                _ => self.exclusions.push(Exclusion {
                    periods: period..period + 1,
                    cause,
                    known_from,
                }),
            }
            self.exclusion_indices
                .set(period, (self.exclusions.len() - 1) as f64);
        }
    }

    /// Why a period is excluded, if the readings before `measured_until` reveal that.
    pub fn cause(&self, period: Period, measured_until: Period) -> Option<Cause> {
        let exclusion = &self.exclusions[self.exclusion_indices.get(period)? as usize];
        (exclusion.known_from <= measured_until).then_some(exclusion.cause)
    }

    pub fn exclusions(&self) -> &[Exclusion] {
        &self.exclusions
    }
}

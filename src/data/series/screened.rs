//! What screening has decided about a site. A view applies as much of it as was known at its instant.

use std::collections::BTreeMap;
use std::ops::Range;

use super::values::Series;
use crate::base::calendar::Period;

/// Why a period does not show what the weather allowed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Cause {
    Dead,
    Stuck,
    Reversed,
    WrongUnit,
    Shifted,
    OwnStop,
    /// The vendor's forecast was missing or refused, so there is no error to learn from.
    NoForecast,
}

#[derive(Debug, Clone)]
pub struct Exclusion {
    pub periods: Range<Period>,
    pub cause: Cause,
    /// It is known once the measurements before this period are.
    pub known_from: Period,
}

#[derive(Debug, Clone, Default)]
pub struct Screened {
    exclusions: Vec<Exclusion>,
    /// For each excluded period, its exclusion's place in the list.
    places: Series,
    /// Where no forecast could be used: output as shares of capacity, at evenly spaced levels from 0 to 1.
    pub stand_ins: BTreeMap<Period, Vec<f64>>,
}

impl Screened {
    /// A period keeps the first verdict on it.
    pub fn exclude(
        &mut self,
        periods: impl IntoIterator<Item = Period>,
        cause: Cause,
        known_from: Period,
    ) {
        for period in periods {
            if self.places.get(period).is_some() {
                continue;
            }
            match self.exclusions.last_mut() {
                Some(last)
                    if (last.periods.end, last.cause, last.known_from)
                        == (period, cause, known_from) =>
                {
                    last.periods.end += 1;
                }
                _ => self.exclusions.push(Exclusion {
                    periods: period..period + 1,
                    cause,
                    known_from,
                }),
            }
            self.places.set(period, (self.exclusions.len() - 1) as f64);
        }
    }

    /// A period's exclusion, if the measurements before `measured_until` show it.
    pub fn cause(&self, period: Period, measured_until: Period) -> Option<Cause> {
        let exclusion = &self.exclusions[self.places.get(period)? as usize];
        (exclusion.known_from <= measured_until).then_some(exclusion.cause)
    }

    pub fn exclusions(&self) -> &[Exclusion] {
        &self.exclusions
    }
}

//! What has changed since each day was last settled.

use std::collections::{BTreeMap, BTreeSet};

use jiff::civil::Date;

use crate::app::record::{LineKey, RecordedLine};
use crate::base::units::{Money, Mwh};

/// Smaller changes are rounding.
const LEAST_MONEY: Money = Money(0.005);
const LEAST_ENERGY: Mwh = Mwh(0.0005);

/// A line whose figures for a day are not those of the last settlement.
#[derive(Clone)]
pub struct Change {
    pub before: RecordedLine,
    pub now: RecordedLine,
}

impl Change {
    pub fn payout(&self) -> Money {
        self.now.payout() - self.before.payout()
    }

    pub fn delivered(&self) -> Mwh {
        self.now.delivered - self.before.delivered
    }

    /// The first that applies. Missing if nothing has changed.
    pub fn cause(&self) -> Option<&'static str> {
        let differs = |amount: fn(&RecordedLine) -> Money| {
            (amount(&self.now) - amount(&self.before)).abs() >= LEAST_MONEY
        };
        let has_other_sale = (self.now.sold - self.before.sold).abs() >= LEAST_ENERGY;
        if has_other_sale || differs(|line| line.day_ahead) {
            Some("trades")
        } else if self.delivered().abs() >= LEAST_ENERGY {
            Some("meter")
        } else if differs(|line| line.balancing) {
            Some("imbalance")
        } else if differs(|line| line.charge) {
            Some("monthly charge")
        } else {
            differs(RecordedLine::payout).then_some("meter")
        }
    }
}

/// This settlement against the last one of each of its days.
pub struct Changes {
    /// How many of the days have been settled before.
    pub days_settled_before: usize,
    /// In order of day.
    pub changes: Vec<Change>,
}

impl Changes {
    /// A day's bid cannot change once it has cleared, so it has the same lines in every settlement.
    pub fn between(before: &[RecordedLine], now: &[RecordedLine]) -> Self {
        let earlier: BTreeMap<(Date, &LineKey), &RecordedLine> = before
            .iter()
            .map(|line| ((line.day, &line.key), line))
            .collect();
        let mut days = BTreeSet::new();
        let mut changes = Vec::new();
        for line in now {
            let Some(&before) = earlier.get(&(line.day, &line.key)) else {
                continue;
            };
            days.insert(line.day);
            let change = Change {
                before: before.clone(),
                now: line.clone(),
            };
            if change.cause().is_some() {
                changes.push(change);
            }
        }
        Self {
            days_settled_before: days.len(),
            changes,
        }
    }
}

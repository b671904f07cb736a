//! The latest change in each day's settlement. Settling again shows the same change, so that a
//! look at a settlement does not keep a revision from the owners' pages.

use jiff::civil::Date;

use crate::app::record::{RecordedLine, RecordedSettlement};
use crate::base::calendar::Calendar;
use crate::base::units::{Money, Mwh};

/// Smaller changes are rounding.
const LEAST_MONEY: Money = Money(0.005);
const LEAST_ENERGY: Mwh = Mwh(0.0005);

/// The cause of a line that has come or gone.
const OTHER_OWNER: &str = "owner";

/// A line whose figures for a day are not those of an earlier settlement.
#[derive(Clone)]
pub struct Change {
    pub before: RecordedLine,
    pub now: RecordedLine,
    pub cause: &'static str,
    pub revision: Revision,
}

/// When a day's figures changed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Revision {
    /// When the earlier figures were recorded.
    pub before_on: Date,
    /// When the present figures were first recorded.
    pub revised_on: Date,
    /// Whether this run is the first to find them.
    pub is_new: bool,
}

impl Change {
    pub fn payout(&self) -> Money {
        self.now.payout() - self.before.payout()
    }

    pub fn delivered(&self) -> Mwh {
        self.now.delivered - self.before.delivered
    }
}

/// Each day of this settlement against the last one that differs from it.
#[derive(Default)]
pub struct Changes {
    /// How many of the days have been settled before.
    pub days_settled_before: usize,
    /// In order of day.
    pub changes: Vec<Change>,
    /// The lines of the days whose latest settlement is not this one, in order of day.
    pub unrecorded: Vec<RecordedLine>,
}

impl Changes {
    /// `history` and `lines` are in order of day. `now` is the Unix second of this run.
    pub fn new(
        history: &[RecordedSettlement],
        lines: &[RecordedLine],
        calendar: &Calendar,
        now: i64,
    ) -> Self {
        let mut found = Self::default();
        for lines in lines.chunk_by(|a, b| a.day == b.day) {
            let day = lines[0].day;
            let start = history.partition_point(|settlement| settlement.day < day);
            let end = history.partition_point(|settlement| settlement.day <= day);
            let earlier = &history[start..end];
            found.days_settled_before += usize::from(!earlier.is_empty());
            if earlier.last().is_none_or(|latest| latest.lines != lines) {
                found.unrecorded.extend_from_slice(lines);
            }
            found
                .changes
                .extend(latest_changes(earlier, lines, calendar, now));
        }
        found
    }
}

/// One day's lines against the last of its `earlier` settlements that differs from them.
fn latest_changes(
    earlier: &[RecordedSettlement],
    lines: &[RecordedLine],
    calendar: &Calendar,
    now: i64,
) -> Vec<Change> {
    for (index, settlement) in earlier.iter().enumerate().rev() {
        let revised_at = earlier.get(index + 1).map(|next| next.recorded_at);
        let revision = Revision {
            before_on: calendar.date_at(settlement.recorded_at),
            revised_on: calendar.date_at(revised_at.unwrap_or(now)),
            is_new: revised_at.is_none(),
        };
        let changes = changed_lines(&settlement.lines, lines, revision);
        if !changes.is_empty() {
            return changes;
        }
    }
    Vec::new()
}

/// If a site's owner was corrected, its old line falls to nothing and its new one rises from nothing.
fn changed_lines(before: &[RecordedLine], now: &[RecordedLine], revision: Revision) -> Vec<Change> {
    let change = |before: &RecordedLine, now: &RecordedLine, cause| Change {
        before: before.clone(),
        now: now.clone(),
        cause,
        revision,
    };
    let mut changes = Vec::new();
    for old in before {
        if now.iter().all(|line| line.key != old.key) {
            changes.push(change(old, &old.emptied(), OTHER_OWNER));
        }
    }
    for line in now {
        match before.iter().find(|old| old.key == line.key) {
            Some(old) => changes.extend(cause(old, line).map(|cause| change(old, line, cause))),
            None => changes.push(change(&line.emptied(), line, OTHER_OWNER)),
        }
    }
    changes
}

/// The first that applies. Missing if nothing has changed.
fn cause(before: &RecordedLine, now: &RecordedLine) -> Option<&'static str> {
    let differs =
        |amount: fn(&RecordedLine) -> Money| (amount(now) - amount(before)).abs() >= LEAST_MONEY;
    if (now.sold - before.sold).abs() >= LEAST_ENERGY
        || differs(|line| line.day_ahead + line.intraday)
    {
        Some("trades")
    } else if (now.delivered - before.delivered).abs() >= LEAST_ENERGY {
        Some("meter")
    } else if differs(|line| line.balancing) {
        Some("imbalance")
    } else if differs(|line| line.fee) || differs(|line| line.subsidy) {
        Some("fee or subsidy")
    } else {
        differs(|line| line.charge).then_some("monthly charge")
    }
}

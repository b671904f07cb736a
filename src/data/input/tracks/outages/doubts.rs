//! Finds the outage notices that can be read in a second way. Screening raises an alert where the
//! second reading would change a bid.

use std::ops::Range;

use super::notice::Notice;
use crate::base::calendar::DAY;
use crate::data::input::tracks::track::Ending;
use crate::data::series::{Ambiguity, OutageDoubt};

const KW_PER_MW: f64 = 1000.0;
/// An available capacity that stands for no outage at all.
const WHOLE_PLANT: f64 = f64::INFINITY;
/// A value that exceeds this multiple of the capacity is probably in kW.
const MAX_CAPACITY_MULTIPLE: f64 = 10.0;

/// A doubt that `alternative_mw` may be available during `seconds`, and not what `notice` states.
fn doubt(
    notice: &Notice,
    ambiguity: Ambiguity,
    seconds: Range<i64>,
    alternative_mw: f64,
) -> OutageDoubt {
    OutageDoubt {
        ambiguity,
        source: notice
            .source
            .track
            .place(&notice.source.reading)
            .to_string(),
        seconds: seconds.start.max(notice.known_from)..seconds.end,
        stated_mw: notice.available(),
        alternative_mw,
    }
}

/// A value that is missing may mean a full outage, and one that is far too large may be in kW.
pub fn on_value(notice: &Notice) -> Option<OutageDoubt> {
    if notice.available().is_nan() {
        return Some(doubt(notice, Ambiguity::NoValue, notice.in_force(), 0.0));
    }
    let is_far_too_large = notice.available() > MAX_CAPACITY_MULTIPLE * notice.capacity?;
    is_far_too_large.then(|| {
        doubt(
            notice,
            Ambiguity::Kilowatts,
            notice.in_force(),
            notice.available() / KW_PER_MW,
        )
    })
}

/// A row that is read as one period may instead last `until` the next row.
pub fn on_missing_end(notice: &Notice, until: i64) -> Option<OutageDoubt> {
    let seconds = notice.end..until.min(notice.replaced_from);
    (notice.is_outage() && !seconds.is_empty())
        .then(|| doubt(notice, Ambiguity::NoEnd, seconds, notice.available()))
}

/// An outage may be over before its last date has passed, or although its end was left open.
pub fn on_end(notice: &Notice) -> Option<OutageDoubt> {
    let (ambiguity, seconds) = match notice.ending {
        Ending::ThroughDate => (Ambiguity::EndDate, notice.end - DAY..notice.in_force().end),
        Ending::Open => (Ambiguity::OpenEnd, notice.in_force()),
        _ => return None,
    };
    notice
        .is_outage()
        .then(|| doubt(notice, ambiguity, seconds, WHOLE_PLANT))
}

/// A notice with the same start, but with another value and another end, may be another outage.
pub fn on_revision(original: &Notice, revision: &Notice) -> Option<OutageDoubt> {
    let differs_in_both =
        revision.available() != original.available() && revision.end != original.end;
    let may_be_another =
        differs_in_both && !original.has_id() && original.is_outage() && revision.is_outage();
    let seconds = revision.in_force().start..original.end;
    may_be_another.then(|| doubt(original, Ambiguity::Replaced, seconds, original.available()))
}

/// In a list that has a column of ends, a second open-ended outage may have begun beside the first.
pub fn on_succession(first: &Notice, next: &Notice) -> Option<OutageDoubt> {
    let has_ends = first.source.track.ending == Ending::Open;
    let may_be_another = has_ends && next.is_outage() && first.available() < next.available();
    let seconds = next.in_force().start..next.in_force().end.min(first.replaced_from);
    may_be_another.then(|| doubt(first, Ambiguity::Replaced, seconds, first.available()))
}

/// `winner` counts during `seconds`, while `other` is in force too and might be meant instead.
pub fn on_overlap(winner: &Notice, other: &Notice, seconds: Range<i64>) -> Option<OutageDoubt> {
    if other.is_full() {
        return None;
    }
    if other.available() < winner.available() {
        let is_by_file_order = other.precedence.ties_but_for_file_order(winner.precedence);
        let is_in_same_list = winner.source.track.file == other.source.track.file;
        let is_early_return =
            winner.is_full() && (is_in_same_list || winner.ending == Ending::Open);
        let is_intended = is_by_file_order || is_early_return;
        return (!is_intended)
            .then(|| doubt(other, Ambiguity::Replaced, seconds, other.available()));
    }

    // Two values for one outage contradict each other. Outages of different turbines add up.
    let alternative = if other.outage() == winner.outage() {
        other.available()
    } else {
        (winner.available() + other.available() - winner.capacity?).max(0.0)
    };
    let is_period_of_table = |notice: &Notice| notice.source.track.ending == Ending::NoColumn;
    let is_restatement = other.available() == winner.available()
        && (is_period_of_table(winner) || is_period_of_table(other));
    (alternative != winner.available() && !is_restatement)
        .then(|| doubt(winner, Ambiguity::Overlap, seconds, alternative))
}

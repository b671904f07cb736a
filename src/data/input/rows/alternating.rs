//! Detects and merges two sets of rows that alternate in time, such as a meter's day and night
//! registers. A handover is a period within which the meter switches, so that both sets have a row.

use std::collections::{BTreeSet, HashSet};

use jiff::civil::Date;

use super::clock::TimedRow;
use crate::base::choices::DateOrder;
use crate::data::input::bytes::grid::Row;
use crate::data::input::cells::stamp::Zone;
use crate::data::input::tracks::track::Track;

/// Alternating parts may share this fraction of the shorter one's periods, since both registers
/// count in a period during which the meter switches.
const MAX_OVERLAP: f64 = 0.25;

/// Two parts as one series.
pub struct Interleaved<'a> {
    /// In the file's order.
    pub rows: Vec<TimedRow<'a>>,
    /// The lines of the second part's rows for periods that the first also has.
    pub handovers: Vec<u32>,
}

/// A row's time as it is written, in a form that can be compared.
#[derive(PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Label {
    date: Option<Date>,
    clock: Option<i32>,
    period_number: i32,
    offset: Option<i32>,
}

fn label(timed: &TimedRow, order: DateOrder) -> Label {
    let offset = if let Zone::Offset(seconds) = timed.zone {
        Some(seconds)
    } else {
        None
    };
    Label {
        date: timed.day.read(order),
        clock: timed.clock,
        period_number: timed.number,
        offset,
    }
}

/// Merges two parts that alternate. Returns `None` if they run side by side, as onshore and
/// offshore wind do.
pub fn interleaved<'a>(
    first: &[TimedRow<'a>],
    second: &[TimedRow<'a>],
    order: DateOrder,
    has_values: &dyn Fn(Row) -> bool,
) -> Option<Interleaved<'a>> {
    let times_with_values = |rows: &[TimedRow]| -> HashSet<Label> {
        rows.iter()
            .filter(|timed| has_values(timed.row))
            .map(|timed| label(timed, order))
            .collect()
    };
    let first_times = times_with_values(first);
    let second_times = times_with_values(second);
    let shared = second
        .iter()
        .filter(|timed| has_values(timed.row) && first_times.contains(&label(timed, order)));
    let handovers: Vec<u32> = shared.map(|timed| timed.row.line).collect();
    // Registers share a period only where they switch, and they switch back.
    let switches = count_switches(&first_times, &second_times);
    let most_handovers = MAX_OVERLAP * first_times.len().min(second_times.len()) as f64;
    if handovers.len() as f64 > most_handovers
        || handovers.len() > switches
        || switches < 2 && !handovers.is_empty()
    {
        return None;
    }

    // The idle register may have a row with an empty cell, which must not duplicate the period.
    let first_labels: HashSet<Label> = first.iter().map(|timed| label(timed, order)).collect();
    let of_first = first
        .iter()
        .filter(|timed| has_values(timed.row) || !second_times.contains(&label(timed, order)));
    let of_second = second
        .iter()
        .filter(|timed| has_values(timed.row) || !first_labels.contains(&label(timed, order)));
    let mut rows: Vec<TimedRow> = of_first.chain(of_second).copied().collect();
    rows.sort_by_key(|timed| timed.row.index);
    Some(Interleaved { rows, handovers })
}

/// How often one part follows the other, among the times that only one of them has.
fn count_switches(first: &HashSet<Label>, second: &HashSet<Label>) -> usize {
    let mut labels: Vec<&Label> = first.symmetric_difference(second).collect();
    labels.sort_unstable();
    labels
        .windows(2)
        .filter(|pair| first.contains(pair[0]) != first.contains(pair[1]))
        .count()
}

/// Adds up the two readings of each period within which one part hands over to the other.
pub fn add_handovers(track: &mut Track, handovers: &BTreeSet<u32>) {
    if handovers.is_empty() {
        return;
    }
    track.readings.sort_by_key(|reading| reading.start);
    track.readings.dedup_by(|later, earlier| {
        let is_same_period = later.start == earlier.start && later.seconds == earlier.seconds;
        let is_handover =
            is_same_period && handovers.contains(&later.line) != handovers.contains(&earlier.line);
        if is_handover {
            earlier.value += later.value;
        }
        is_handover
    });
}

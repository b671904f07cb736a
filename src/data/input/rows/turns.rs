//! Rows chosen with `--where` that take turns, such as a meter's day and night registers.

use std::collections::{BTreeSet, HashSet};

use jiff::civil::Date;

use super::clock::Timed;
use crate::base::choices::DateOrder;
use crate::data::input::bytes::grid::Row;
use crate::data::input::cells::stamp::Zone;
use crate::data::input::tracks::track::Track;

/// Parts still take turns if they share this much of the shorter one's time, since both count in a period
/// within which the meter switches.
const MOST_SHARED: f64 = 0.25;

/// Two parts as one series.
pub struct Interleaved<'a> {
    /// In the file's order.
    pub rows: Vec<Timed<'a>>,
    /// The lines of the second part's rows for periods that the first also has.
    pub handovers: Vec<u32>,
}

/// A row's time as it is written: its date, clock, period number and offset.
type Label = (Option<Date>, Option<i32>, i32, Option<i32>);

fn label(timed: &Timed, order: DateOrder) -> Label {
    let offset = if let Zone::Offset(seconds) = timed.zone {
        Some(seconds)
    } else {
        None
    };
    (timed.day.read(order), timed.clock, timed.number, offset)
}

/// Returns `None` if the parts run side by side, as onshore and offshore do.
pub fn interleaved<'a>(
    first: &[Timed<'a>],
    second: &[Timed<'a>],
    order: DateOrder,
    has_values: &dyn Fn(Row) -> bool,
) -> Option<Interleaved<'a>> {
    let valued = |rows: &[Timed]| -> HashSet<Label> {
        rows.iter()
            .filter(|timed| has_values(timed.row))
            .map(|timed| label(timed, order))
            .collect()
    };
    let first_valued = valued(first);
    let second_valued = valued(second);
    let shared = second
        .iter()
        .filter(|timed| has_values(timed.row) && first_valued.contains(&label(timed, order)));
    let handovers: Vec<u32> = shared.map(|timed| timed.row.line).collect();
    // Registers share a period only where they switch, and they switch back.
    let switches = switches(&first_valued, &second_valued);
    let most_shared = MOST_SHARED * first_valued.len().min(second_valued.len()) as f64;
    if handovers.len() as f64 > most_shared
        || handovers.len() > switches
        || switches < 2 && !handovers.is_empty()
    {
        return None;
    }

    // The register that rests may have a row with an empty cell.
    let first_labels: HashSet<Label> = first.iter().map(|timed| label(timed, order)).collect();
    let of_first = first
        .iter()
        .filter(|timed| has_values(timed.row) || !second_valued.contains(&label(timed, order)));
    let of_second = second
        .iter()
        .filter(|timed| has_values(timed.row) || !first_labels.contains(&label(timed, order)));
    let mut rows: Vec<Timed> = of_first.chain(of_second).copied().collect();
    rows.sort_by_key(|timed| timed.row.place);
    Some(Interleaved { rows, handovers })
}

/// How often one part follows the other, among the times that only one of them has.
fn switches(first: &HashSet<Label>, second: &HashSet<Label>) -> usize {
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

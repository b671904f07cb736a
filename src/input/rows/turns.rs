//! Rows chosen with `--where` that take turns, such as a meter's day and night registers.

use std::collections::HashSet;

use super::clock::Timed;
use crate::choices::DateOrder;
use crate::input::bytes::grid::Row;
use crate::input::cells::stamp::Zone;

/// A row's time as it is written: its date, clock, period number and offset.
type Label = (Option<jiff::civil::Date>, Option<i32>, i32, Option<i32>);

fn label(timed: &Timed, order: DateOrder) -> Label {
    let offset = if let Zone::Offset(seconds) = timed.zone { Some(seconds) } else { None };
    (timed.day.read(order), timed.clock, timed.number, offset)
}

/// The rows of two parts as one series in the file's order, if no time has a value in both.
pub fn interleaved<'a>(
    first: &[Timed<'a>],
    second: &[Timed<'a>],
    order: DateOrder,
    has_values: &dyn Fn(Row) -> bool,
) -> Option<Vec<Timed<'a>>> {
    let valued = |rows: &[Timed]| -> HashSet<Label> {
        rows.iter().filter(|timed| has_values(timed.row)).map(|timed| label(timed, order)).collect()
    };
    let first_valued = valued(first);
    if second.iter().any(|timed| has_values(timed.row) && first_valued.contains(&label(timed, order))) {
        return None;
    }

    // The register that rests may have a row with an empty cell.
    let second_valued = valued(second);
    let first_labels: HashSet<Label> = first.iter().map(|timed| label(timed, order)).collect();
    let of_first = first.iter().filter(|timed| !second_valued.contains(&label(timed, order)));
    let of_second = second.iter().filter(|timed| has_values(timed.row) || !first_labels.contains(&label(timed, order)));
    let mut rows: Vec<Timed> = of_first.chain(of_second).copied().collect();
    rows.sort_by_key(|timed| timed.row.place);
    Some(rows)
}

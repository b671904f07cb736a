//! Outage files without a column of ends. Such a file either lists single periods, or is a log of
//! changes that each hold until the next.

use std::collections::BTreeMap;

use super::doubts;
use super::notice::Notice;
use crate::base::calendar::{DAY, HOUR};
use crate::data::input::tracks::track::Ending;
use crate::data::series::OutageDoubt;

/// Decides how long each row without an end lasts. `notices` are in the order of their starts.
///
/// A return to full capacity shows that the rows are a log, so they become open-ended from the day
/// on which such a row is known. Until then each lasts one period, with a doubt.
pub fn interpret_rows_without_ends(notices: &mut Vec<Notice>, horizon: i64) -> Vec<OutageDoubt> {
    let mut rows_by_file: BTreeMap<&str, Vec<usize>> = BTreeMap::new();
    for (index, notice) in notices.iter().enumerate() {
        if notice.ending == Ending::NoColumn {
            let file = &notice.source.track.file;
            rows_by_file.entry(file).or_default().push(index);
        }
    }

    let mut doubts = Vec::new();
    let mut undecided = Vec::new();
    for indices in rows_by_file.into_values() {
        let rows: Vec<&Notice> = indices.iter().map(|&index| &notices[index]).collect();
        if lists_periods(&rows) {
            // A gap between an outage and a return to full capacity may belong to the outage.
            let returns = rows.windows(2).filter(|pair| pair[1].is_full());
            doubts.extend(
                returns.filter_map(|pair| doubts::on_missing_end(pair[0], pair[1].start())),
            );
        } else {
            undecided.extend(indices);
        }
    }

    // A log may be spread over files, with one change in each.
    undecided.sort_unstable();
    let returns = undecided
        .iter()
        .map(|&index| &notices[index])
        .filter(|notice| notice.is_full());
    let is_log_from = returns
        .map(|notice| notice.known_from)
        .min()
        .unwrap_or(i64::MAX);
    for (position, &index) in undecided.iter().enumerate() {
        let next_row = undecided
            .get(position + 1)
            .map(|&next| notices[next].in_force().start);
        let row = &mut notices[index];
        let as_change = Notice {
            ending: Ending::Open,
            end: horizon,
            known_from: row.known_from.max(is_log_from),
            ..*row
        };
        row.replaced_from = row.replaced_from.min(is_log_from);
        doubts.extend(doubts::on_missing_end(row, next_row.unwrap_or(horizon)));
        notices.push(as_change);
    }
    doubts
}

/// Whether a file's rows are single periods. A log states a value only when it changes, so a value
/// that repeats shows a list of periods. If the file has rows at full capacity, those must repeat.
fn lists_periods(rows: &[&Notice]) -> bool {
    let has_full_row = rows.iter().any(|row| row.is_full());
    rows.windows(2).any(|pair| {
        let before = pair[0].source.reading;
        let next = pair[1].source.reading;
        let is_day = i64::from(before.seconds) >= DAY - HOUR;
        let is_next_period =
            before.end() == next.start && (is_day || i64::from(before.seconds) <= HOUR);
        let repeats = before.value == next.value && before.start != next.start;
        if has_full_row {
            repeats && is_next_period && pair[0].is_full()
        } else {
            repeats && (is_next_period || is_day)
        }
    })
}

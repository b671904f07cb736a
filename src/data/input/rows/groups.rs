//! Splits a site's rows into series: one for each part of a sum, such as a region, and each issue.

use std::collections::{BTreeMap, BTreeSet};

use super::alternating;
use super::clock::{TimeReader, TimedRow};
use super::issued::IssueFormat;
use crate::base::choices::DateOrder;
use crate::base::error::Result;
use crate::data::input::bytes::grid::Row;

/// An issue with fewer rows cannot show its step, and is pooled with the other small issues.
const MIN_ISSUE_ROWS: usize = 12;

/// Identifies one series among a site's rows.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub struct Group<'a> {
    /// The cells that name its part of a sum.
    pub part: Vec<&'a str>,
    pub issued: Option<i64>,
    /// If it joins alternating parts, the lines whose values add to another line's period.
    pub handovers: BTreeSet<u32>,
}

/// Groups rows by their cells in `part_columns` and by their issue time.
pub fn group_rows<'a>(
    reader: &TimeReader,
    rows: impl Iterator<Item = TimedRow<'a>>,
    part_columns: &[usize],
    issue_format: Option<&IssueFormat>,
    order: DateOrder,
) -> Result<BTreeMap<Group<'a>, Vec<TimedRow<'a>>>> {
    let mut groups: BTreeMap<Group, Vec<TimedRow>> = BTreeMap::new();
    for timed in rows {
        let issued = match issue_format {
            Some(issue_format) => reader.issued(&timed, issue_format, order)?,
            None => None,
        };
        let part = part_columns
            .iter()
            .map(|&column| timed.row.cell(column))
            .collect();
        let group = Group {
            part,
            issued,
            handovers: BTreeSet::new(),
        };
        groups
            .entry(group)
            .or_default()
            .push(TimedRow { issued, ..timed });
    }
    let is_small = |group: &Group, rows: &mut Vec<TimedRow>| {
        group.issued.is_some() && rows.len() < MIN_ISSUE_ROWS
    };
    let small_issues: Vec<_> = groups.extract_if(.., is_small).collect();
    for (group, rows) in small_issues {
        let pooled = Group {
            issued: None,
            ..group
        };
        groups.entry(pooled).or_default().extend(rows);
    }
    Ok(groups)
}

/// Joins groups that alternate in time, such as a meter's day and night registers. They are one
/// series, and not parts of a sum.
pub fn join_alternating<'a>(
    groups: BTreeMap<Group<'a>, Vec<TimedRow<'a>>>,
    order: DateOrder,
    has_values: &dyn Fn(Row) -> bool,
    notes: &mut Vec<String>,
) -> Vec<(Group<'a>, Vec<TimedRow<'a>>)> {
    let mut joined: Vec<(Group, Vec<TimedRow>)> = Vec::new();
    'groups: for (group, rows) in groups {
        for (other, other_rows) in &mut joined {
            if other.issued == group.issued
                && let Some(both) = alternating::interleaved(other_rows, &rows, order, has_values)
            {
                other.handovers.extend(both.handovers);
                *other_rows = both.rows;
                notes.push(
                    "rows that --where chooses take turns, and are joined into one series".into(),
                );
                continue 'groups;
            }
        }
        joined.push((group, rows));
    }
    joined
}

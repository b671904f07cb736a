//! Parses the header row of a matrix, which labels the periods of a day.

use crate::base::calendar::DAY;
use crate::data::input::bytes::grid::Row;
use crate::data::input::cells::number::is_missing;
use crate::data::input::cells::stamp::{parse_range, period_number, split_letter};

pub const HOURS_OF_SHORTEST_DAY: usize = 23;
const HOURS_OF_LONGEST_DAY: usize = 25;

/// The consecutive cells of a header row that label periods.
pub struct Periods {
    pub first_column: usize,
    /// Period numbers if `are_numbers` is set, and otherwise clock times or ranges of them.
    pub labels: Vec<String>,
    pub are_numbers: bool,
}

impl Periods {
    /// Returns `None` unless the row labels a whole day, by clock times or by period numbers.
    pub fn of(row: Row) -> Option<Self> {
        if let Some((first_column, labels)) = day_of_labels(row, |cell| parse_clock(cell).is_some())
        {
            return Some(Self {
                first_column,
                labels: end_labels_to_ranges(&labels),
                are_numbers: false,
            });
        }
        let (first_column, labels) = day_of_labels(row, |cell| number(cell).is_some())?;
        let is_consecutive = |pair: &[&str]| {
            let numbers = number(pair[0]).zip(number(pair[1]));
            numbers.is_some_and(|(previous, next)| next - previous == 1) || has_letter(pair[1])
        };
        let are_in_order = number(labels[0]) <= Some(1) && labels.windows(2).all(is_consecutive);
        are_in_order.then(|| Self {
            first_column,
            labels: labels.into_iter().map(String::from).collect(),
            are_numbers: true,
        })
    }

    /// A row's cells to the left of the periods.
    pub fn keys<'a>(&self, row: Row<'a>) -> impl Iterator<Item = &'a str> + use<'a> {
        (0..self.first_column).map(move |column| row.cell(column))
    }

    /// A row's pairs of period label and value. Empty cells at its end are left out, since they are
    /// periods that this day does not have.
    pub fn cells<'a>(&'a self, row: Row<'a>) -> impl Iterator<Item = (&'a str, &'a str)> {
        let cell = move |index: usize| row.cell(self.first_column + index);
        let count = (0..self.labels.len())
            .rposition(|index| !cell(index).is_empty())
            .map_or(0, |last| last + 1);
        // A matrix may keep a column for autumn's repeated hour, which is empty on other days. Such
        // a cell must not count as a period.
        let kept = (0..count)
            .filter(move |&index| self.is_in_every_day(index) || !is_missing(cell(index)));
        kept.map(move |index| (self.labels[index].as_str(), cell(index)))
    }

    fn is_in_every_day(&self, index: usize) -> bool {
        self.are_numbers && !has_letter(&self.labels[index])
    }

    /// The header that these labels get once they are a column.
    pub fn header(&self) -> &'static str {
        match self.are_numbers {
            false => "time",
            true if self.labels.len() <= HOURS_OF_LONGEST_DAY
                && number(&self.labels[0]) == Some(0) =>
            {
                "hour"
            }
            true => "period",
        }
    }
}

/// The first run of cells that pass `is_label`, and the column where it starts. It must be long
/// enough for a day, and leave room on its left for the rows' dates or names.
fn day_of_labels(row: Row<'_>, is_label: fn(&str) -> bool) -> Option<(usize, Vec<&str>)> {
    let first_column = row.cells().position(is_label)?;
    let labels: Vec<&str> = row
        .cells()
        .skip(first_column)
        .take_while(|cell| is_label(cell))
        .collect();
    (first_column > 0 && labels.len() >= HOURS_OF_SHORTEST_DAY).then_some((first_column, labels))
}

fn number(label: &str) -> Option<i32> {
    period_number(split_letter(label).0).map(|(number, _)| number)
}

/// Whether a label marks autumn's repeated hour with a letter, as `3B` does.
fn has_letter(label: &str) -> bool {
    split_letter(label).1.is_some()
}

/// A label that is a time of day, or a range of two.
struct ClockLabel {
    /// The first time, in seconds since midnight.
    second: i32,
    is_range: bool,
}

fn parse_clock(cell: &str) -> Option<ClockLabel> {
    let (start, end) = parse_range(cell)?;
    if start.day.is_some() {
        return None;
    }
    Some(ClockLabel {
        second: start.clock?,
        is_range: end.is_some(),
    })
}

/// Rewrites labels that mark the ends of periods, such as `01:00` to `24:00`, as ranges. Otherwise
/// a day whose last cells are empty would no longer show that they are ends.
fn end_labels_to_ranges(labels: &[&str]) -> Vec<String> {
    let clocks: Vec<ClockLabel> = labels.iter().filter_map(|cell| parse_clock(cell)).collect();
    let first = clocks[0].second;
    let last = clocks[clocks.len() - 1].second;
    let step = clocks[1].second - first;
    let marks_ends = first == step && i64::from(last) % DAY == 0;

    let rewrite = |(label, clock): (&&str, &ClockLabel)| {
        if !marks_ends || clock.is_range {
            return label.to_string();
        }
        let start = format_clock(clock.second - step);
        let end = format_clock(clock.second);
        format!("{start}-{end}")
    };
    labels.iter().zip(&clocks).map(rewrite).collect()
}

fn format_clock(second: i32) -> String {
    let minutes = second.rem_euclid(DAY as i32) / 60;
    format!("{:02}:{:02}", minutes / 60, minutes % 60)
}

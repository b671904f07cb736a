//! The row of a matrix that names its periods.

use crate::base::calendar::DAY;
use crate::data::input::bytes::grid::Row;
use crate::data::input::cells::number::is_missing;
use crate::data::input::cells::stamp::{parse_range, period_number, split_letter};

const FEWEST_PERIODS: usize = 23;

/// A header row's run of periods.
pub struct Periods {
    pub first_column: usize,
    /// Each a number or a range of clock times.
    pub labels: Vec<String>,
    pub are_numbers: bool,
}

impl Periods {
    pub fn of(row: Row) -> Option<Self> {
        let run = |test: fn(&str) -> bool| {
            let first = row.cells().position(test)?;
            let labels: Vec<&str> = row
                .cells()
                .skip(first)
                .take_while(|cell| test(cell))
                .collect();
            (first > 0 && labels.len() >= FEWEST_PERIODS).then_some((first, labels))
        };
        if let Some((first_column, labels)) = run(|cell| clock(cell).is_some()) {
            return Some(Self {
                first_column,
                labels: ranges(&labels),
                are_numbers: false,
            });
        }
        let (first_column, labels) = run(|cell| number(cell).is_some())?;
        let follows = |pair: &[&str]| {
            let rise = number(pair[1])
                .zip(number(pair[0]))
                .map(|(next, previous)| next - previous);
            rise == Some(1) || has_letter(pair[1])
        };
        let are_in_order = number(labels[0]) <= Some(1) && labels.windows(2).all(follows);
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

    /// A row's labels and cells. Empty cells at its end are periods that this day does not have.
    pub fn cells<'a>(&'a self, row: Row<'a>) -> impl Iterator<Item = (&'a str, &'a str)> {
        let cell = move |index: usize| row.cell(self.first_column + index);
        let count = (0..self.labels.len())
            .rposition(|index| !cell(index).is_empty())
            .map_or(0, |last| last + 1);
        // An unused column for the autumn's second hour must not shift the first.
        let kept = (0..count)
            .filter(move |&index| self.is_in_every_day(index) || !is_missing(cell(index)));
        kept.map(move |index| (self.labels[index].as_str(), cell(index)))
    }

    fn is_in_every_day(&self, index: usize) -> bool {
        self.are_numbers && !has_letter(&self.labels[index])
    }

    /// The header of a column of these labels.
    pub fn header(&self) -> &'static str {
        match self.are_numbers {
            false => "time",
            true if self.labels.len() <= 25 && number(&self.labels[0]) == Some(0) => "hour",
            true => "period",
        }
    }
}

fn number(label: &str) -> Option<i32> {
    period_number(split_letter(label).0).map(|(number, _)| number)
}

fn has_letter(label: &str) -> bool {
    split_letter(label).1.is_some()
}

/// Seconds since midnight, and whether an end is given too.
fn clock(cell: &str) -> Option<(i32, bool)> {
    let (start, end) = parse_range(cell)?;
    Some((start.clock.filter(|_| start.day.is_none())?, end.is_some()))
}

/// Labels that close with midnight mark ends. Ranges keep that plain where cells are empty.
fn ranges(labels: &[&str]) -> Vec<String> {
    let clocks: Vec<(i32, bool)> = labels.iter().filter_map(|cell| clock(cell)).collect();
    let (first, step) = (clocks[0].0, clocks[1].0 - clocks[0].0);
    let marks_ends = first == step && i64::from(clocks[clocks.len() - 1].0) % DAY == 0;
    let shown = |second: i32| {
        format!(
            "{:02}:{:02}",
            second.rem_euclid(DAY as i32) / 3600,
            second.rem_euclid(3600) / 60
        )
    };
    let range = |(label, &(second, has_end)): (&&str, &(i32, bool))| match marks_ends && !has_end {
        true => format!("{}-{}", shown(second - step), shown(second)),
        false => label.to_string(),
    };
    labels.iter().zip(&clocks).map(range).collect()
}

//! A table with a row for each day and a column for each period, turned into a long one.

use crate::calendar::DAY;
use crate::error::{Place, Result};
use crate::input::bytes::grid::{Grid, Row};
use crate::input::cells::header::Header;
use crate::input::cells::number::is_missing;
use crate::input::cells::stamp::{parse_range, period_number};
use crate::input::options::Options;
use crate::series::column;
use crate::text::{distinct, listed};

/// The header of the long table's values.
const VALUE: &str = "value";
const FEWEST_PERIODS: usize = 23;
const TITLE_ROWS: usize = 60;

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
            let labels: Vec<&str> = row.cells().skip(first).take_while(|cell| test(cell)).collect();
            (first > 0 && labels.len() >= FEWEST_PERIODS).then_some((first, labels))
        };
        if let Some((first_column, labels)) = run(|cell| clock(cell).is_some()) {
            return Some(Self { first_column, labels: ranges(&labels), are_numbers: false });
        }
        let (first_column, labels) = run(|cell| period_number(cell).is_some())?;
        let numbers: Vec<i32> = labels.iter().filter_map(|cell| Some(period_number(cell)?.0)).collect();
        let are_in_order = numbers[0] <= 1 && numbers.windows(2).all(|pair| pair[1] == pair[0] + 1);
        are_in_order.then(|| Self {
            first_column,
            labels: labels.into_iter().map(String::from).collect(),
            are_numbers: true,
        })
    }

    /// A row's labels and cells. Empty cells at its end are periods that this day does not have.
    pub fn cells<'a>(&'a self, row: Row<'a>) -> impl Iterator<Item = (&'a str, &'a str)> {
        let cell = move |index: usize| row.cell(self.first_column + index);
        let count = (0..self.labels.len()).rposition(|index| !cell(index).is_empty()).map_or(0, |last| last + 1);
        // An unused column for the autumn's second hour must not shift the first.
        let kept = (0..count).filter(move |&index| self.are_numbers || !is_missing(cell(index)));
        kept.map(move |index| (self.labels[index].as_str(), cell(index)))
    }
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
    let shown =
        |second: i32| format!("{:02}:{:02}", second.rem_euclid(DAY as i32) / 3600, second.rem_euclid(3600) / 60);
    let range = |(label, &(second, has_end)): (&&str, &(i32, bool))| match marks_ends && !has_end {
        true => format!("{}-{}", shown(second - step), shown(second)),
        false => label.to_string(),
    };
    labels.iter().zip(&clocks).map(range).collect()
}

/// The row that names the periods.
fn header(grid: &Grid) -> Option<(usize, Periods)> {
    (0..grid.height().min(TITLE_ROWS)).find_map(|index| Some((index, Periods::of(grid.row(index))?)))
}

pub fn is_matrix(grid: &Grid) -> bool {
    header(grid).is_some()
}

/// The long table, and the options that read its values. Missing if the grid is no matrix.
pub fn unfold(grid: &Grid, options: &Options) -> Result<Option<(Grid, Options)>> {
    let Some((header_row, periods)) = header(grid).filter(|_| !options.holds_forecasts) else { return Ok(None) };
    let (header, keys) = (grid.row(header_row), periods.first_column);

    let mut long = Grid::new(grid.name.clone(), grid.delimiter);
    for row in grid.rows_from(0).take(header_row) {
        long.push(row.line, row.cells())?;
    }
    let within_day = if !periods.are_numbers {
        "time"
    } else if periods.labels.len() <= 25 && period_number(&periods.labels[0]).is_some_and(|(first, _)| first == 0) {
        "hour"
    } else {
        "period"
    };
    long.push(header.line, header.cells().take(keys).chain([within_day, VALUE]))?;
    for row in grid.rows_from(header_row + 1) {
        for (label, cell) in periods.cells(row) {
            long.push(row.line, row.cells().take(keys).chain([label, cell]))?;
        }
    }

    let mut options = options.clone();
    if !options.map.iter().any(|(_, text)| text.eq_ignore_ascii_case(VALUE)) {
        options.map.insert(0, (measure(grid, header_row, keys, &options)?.into(), VALUE.into()));
    }
    Ok(Some((long, options)))
}

/// What a matrix holds, by the words around it. Power that goes by no other name is a meter's.
fn measure(grid: &Grid, header_row: usize, keys: usize, options: &Options) -> Result<&'static str> {
    let title = grid.rows_from(0).take(header_row).flat_map(Row::cells);
    let file = grid.name.rsplit(['/', '\\']).next();
    let chosen = options.conditions.iter().map(|(_, value)| value.as_str());
    let labels = grid.rows_from(header_row).take(if options.conditions.is_empty() { TITLE_ROWS } else { 1 });
    let texts: Vec<Header> =
        title.chain(file).chain(chosen).chain(labels.flat_map(|row| row.cells().take(keys))).map(Header::new).collect();

    let named = texts.iter().flat_map(|text| match text.meaning() {
        Some(whole) => vec![whole],
        None => text
            .words
            .iter()
            .filter(|word| !["power", "energy"].contains(&word.as_str()))
            .filter_map(|word| Header::new(word).meaning())
            .collect(),
    });
    let is_power =
        options.unit.is_some() || texts.iter().any(|text| text.power_scale().is_some() && text.currency().is_none());
    match distinct(named)[..] {
        [only] if column::is_power(only) && only != column::CAPACITY => Ok(only),
        [] if is_power => Ok(column::ACTUAL),
        ref several => {
            let guesses = if several.is_empty() { String::new() } else { format!(" ({}?)", listed(several, 4)) };
            let place = Place::file(&grid.name).line(grid.row(header_row).line);
            Err(place.error(
                format!("it has a column for each period, and does not say what they hold{guesses}"),
                format!("say so, as in --map actual_mw={VALUE} or --map day_ahead_price={VALUE}"),
            ))
        }
    }
}

//! A table with a column for each period, turned into one with a row for each.
//!
//! Its rows are days, or else the series of one day that stands in its title or its corner.

use super::recognise::TITLE_ROWS;
use super::title_day;
use crate::calendar::DAY;
use crate::error::{Place, Result};
use crate::input::bytes::grid::{Grid, Row};
use crate::input::cells::header::Header;
use crate::input::cells::number::{is_missing, is_number};
use crate::input::cells::stamp::{parse_range, period_number, split_letter};
use crate::input::options::Options;
use crate::series::column;
use crate::text::{distinct, listed};

/// The header of the long table's values.
const VALUE: &str = "value";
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
            let labels: Vec<&str> = row.cells().skip(first).take_while(|cell| test(cell)).collect();
            (first > 0 && labels.len() >= FEWEST_PERIODS).then_some((first, labels))
        };
        if let Some((first_column, labels)) = run(|cell| clock(cell).is_some()) {
            return Some(Self { first_column, labels: ranges(&labels), are_numbers: false });
        }
        let (first_column, labels) = run(|cell| number(cell).is_some())?;
        let follows = |pair: &[&str]| {
            let rise = number(pair[1]).zip(number(pair[0])).map(|(next, previous)| next - previous);
            rise == Some(1) || has_letter(pair[1])
        };
        let are_in_order = number(labels[0]) <= Some(1) && labels.windows(2).all(follows);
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
        let kept = (0..count).filter(move |&index| self.is_in_every_day(index) || !is_missing(cell(index)));
        kept.map(move |index| (self.labels[index].as_str(), cell(index)))
    }

    fn is_in_every_day(&self, index: usize) -> bool {
        self.are_numbers && !has_letter(&self.labels[index])
    }

    /// The header of a column of these labels.
    fn header(&self) -> &'static str {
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

/// Whether `--map` says what a matrix holds.
pub fn is_mapped(options: &Options) -> bool {
    mapped_name(options).is_some()
}

fn mapped_name(options: &Options) -> Option<&str> {
    options.map.iter().find(|(_, text)| text.eq_ignore_ascii_case(VALUE)).map(|(name, _)| name.as_str())
}

/// The table with a row for each period, and the options that read its values. Missing if the grid is no matrix.
pub fn unfold(grid: &Grid, options: &Options) -> Result<Option<(Grid, Options)>> {
    let Some((header_row, periods)) = header(grid).filter(|_| !options.holds_forecasts) else { return Ok(None) };
    let matrix = Matrix { grid, header_row, periods };
    let mut table = Grid::new(grid.name.clone(), grid.delimiter);
    for row in grid.rows_from(0).take(header_row) {
        table.push(row.line, row.cells())?;
    }

    let mut options = options.clone();
    let series = matrix.series_of_one_day();
    if !is_mapped(&options) && series.len() < 2 && !series.iter().any(|one| one.is_asked_for(&options)) {
        let name = measure(grid, header_row, matrix.periods.first_column, &options)?;
        options.map.insert(0, (name.into(), VALUE.into()));
    }
    if series.is_empty() {
        matrix.unfold_days(&mut table)?;
    } else {
        let chosen = mapped_name(&options).and_then(|name| choose_series(&series, name));
        matrix.transpose(&series, chosen, &mut table)?;
    }
    Ok(Some((table, options)))
}

struct Matrix<'a> {
    grid: &'a Grid,
    header_row: usize,
    periods: Periods,
}

/// A row of a matrix on one day.
struct Series<'a> {
    /// The last row above it that has a name and no values.
    section: String,
    label: String,
    row: Row<'a>,
}

impl Series<'_> {
    fn name(&self) -> String {
        format!("{} {}", self.section, self.label).trim().to_owned()
    }

    fn is_asked_for(&self, options: &Options) -> bool {
        options.asked_among(&[Header::new(&self.name())]) > 0
    }
}

impl<'a> Matrix<'a> {
    /// The cells to the left of the periods.
    fn keys(&self, row: Row<'a>) -> impl Iterator<Item = &'a str> + use<'a> {
        (0..self.periods.first_column).map(move |column| row.cell(column))
    }

    fn unfold_days(&self, table: &mut Grid) -> Result<()> {
        let header = self.grid.row(self.header_row);
        table.push(header.line, self.keys(header).chain([self.periods.header(), VALUE]))?;
        for row in self.grid.rows_from(self.header_row + 1) {
            for (label, cell) in self.periods.cells(row) {
                table.push(row.line, self.keys(row).chain([label, cell]))?;
            }
        }
        Ok(())
    }

    /// None if its rows are days, or if it names no day.
    fn series_of_one_day(&self) -> Vec<Series<'a>> {
        let rows = self.grid.rows_from(self.header_row + 1);
        let has_values = |row: Row| self.periods.cells(row).next().is_some();
        let is_dated = |row: Row<'a>| self.keys(row).any(|cell| is_number(cell) || parse_range(cell).is_some());
        let names_a_day = self.grid.rows_from(0).take(self.header_row + 1).any(title_day::names_a_day);
        if !names_a_day || rows.clone().any(|row| has_values(row) && is_dated(row)) {
            return Vec::new();
        }

        let mut series = Vec::new();
        let mut section = String::new();
        for row in rows {
            let label = self.keys(row).collect::<Vec<_>>().join(" ").trim().to_owned();
            let repeats_header = Header::new(&label).has("mtu hour period") && Periods::of(row).is_some();
            if has_values(row) && !repeats_header {
                series.push(Series { section: section.clone(), label, row });
            } else {
                section = label;
            }
        }
        series
    }

    /// Each series becomes a column. The chosen one also goes by `value`.
    fn transpose(&self, series: &[Series], chosen: Option<usize>, table: &mut Grid) -> Result<()> {
        let header = self.grid.row(self.header_row);
        table.push(header.line, [format!("Delivery day {}", self.keys(header).collect::<Vec<_>>().join(" "))])?;
        let name = |(index, one): (usize, &Series)| match chosen == Some(index) {
            true => format!("{VALUE} ({})", one.name().replace(['(', ')', '[', ']'], "")),
            false => one.name(),
        };
        table
            .push(header.line, [self.periods.header().into()].into_iter().chain(series.iter().enumerate().map(name)))?;
        for (index, label) in self.periods.labels.iter().enumerate() {
            let cells = series.iter().map(|one| one.row.cell(self.periods.first_column + index));
            if !cells.clone().all(is_missing) {
                table.push(header.line, [label.as_str()].into_iter().chain(cells))?;
            }
        }
        Ok(())
    }
}

/// The only series, or else the only one that is called a price, say. Its own label counts before its section's.
fn choose_series(series: &[Series], name: &str) -> Option<usize> {
    let says_so = |text: &str| usize::from(meanings(&Header::new(text)).contains(&name));
    let scores: Vec<usize> = series.iter().map(|one| 2 * says_so(&one.label) + says_so(&one.section)).collect();
    let best = scores.iter().copied().max()?;
    let mut fitting = (0..series.len()).filter(|&index| scores[index] == best);
    fitting.next().filter(|_| fitting.next().is_none())
}

/// The columns that a text speaks of, as a whole or else by its words.
fn meanings(text: &Header) -> Vec<&'static str> {
    let telling = text.words.iter().filter(|word| !["power", "energy"].contains(&word.as_str()));
    text.meaning().map_or_else(|| telling.filter_map(|word| Header::new(word).meaning()).collect(), |whole| vec![whole])
}

/// What a matrix holds, by the words around it. Power that goes by no other name is a meter's.
fn measure(grid: &Grid, header_row: usize, keys: usize, options: &Options) -> Result<&'static str> {
    let title = grid.rows_from(0).take(header_row).flat_map(Row::cells);
    let file = grid.name.rsplit(['/', '\\']).next();
    let chosen = options.conditions.iter().map(|(_, value)| value.as_str());
    let labels = grid.rows_from(header_row).take(if options.conditions.is_empty() { TITLE_ROWS } else { 1 });
    let texts: Vec<Header> =
        title.chain(file).chain(chosen).chain(labels.flat_map(|row| row.cells().take(keys))).map(Header::new).collect();

    let named = texts.iter().flat_map(meanings);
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

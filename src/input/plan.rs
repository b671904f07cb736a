//! What a layout makes of a table: where its times are, and which column becomes what.

use jiff::tz::TimeZone;

use super::grid::{Grid, Row};
use super::header::Header;
use super::stated::Units;
use crate::error::Place;
use crate::settings::{DateOrder, Decimal};

/// A grid, with one of its rows taken as the header.
pub struct Sheet<'a> {
    pub grid: &'a Grid,
    pub headers: Vec<Header>,
    pub header_row: usize,
    pub first_row: usize,
}

impl<'a> Sheet<'a> {
    pub fn name(&self) -> &'a str {
        &self.grid.name
    }

    pub fn rows(&self) -> impl Iterator<Item = Row<'a>> + Clone + use<'a> {
        self.grid.rows_from(self.first_row)
    }

    /// The text above the header, row by row.
    pub fn title_rows(&self) -> impl Iterator<Item = Header> {
        self.grid.rows_from(0).take(self.header_row).map(|row| Header::new(&row.cells().collect::<Vec<_>>().join(" ")))
    }

    pub fn title(&self) -> Header {
        Header::new(&self.title_rows().map(|row| row.text).collect::<Vec<_>>().join(" "))
    }

    /// The upper row of a header of two, in which the times' names span both.
    pub fn upper_row(grid: &Grid, header_row: usize) -> Option<Row<'_>> {
        let upper = grid.row(header_row.checked_sub(1)?);
        let spans = grid.row(header_row).cell(0).is_empty() && !upper.cell(0).is_empty() && !upper.cell(1).is_empty();
        (spans && upper.is_words()).then_some(upper)
    }

    /// What the upper row says of a column. A merged cell reaches to the right.
    pub fn group(&self, column: usize) -> &'a str {
        let Some(upper) = Self::upper_row(self.grid, self.header_row) else { return "" };
        let named = (0..=column).rev().take_while(|&left| !self.grid.row(self.header_row).cell(left).is_empty());
        named.map(|left| upper.cell(left)).find(|cell| !cell.is_empty()).unwrap_or_default()
    }

    /// The first column whose key is one of `keys`, in their order of preference.
    pub fn find(&self, keys: &str) -> Option<usize> {
        keys.split_whitespace().find_map(|key| self.headers.iter().position(|header| header.key == key))
    }

    /// Likewise for keys that start with one of `prefixes`.
    pub fn starting(&self, prefixes: &str) -> Option<usize> {
        prefixes
            .split_whitespace()
            .find_map(|prefix| self.headers.iter().position(|header| header.key.starts_with(prefix)))
    }

    pub fn all(&self, test: impl Fn(&Header) -> bool) -> Vec<usize> {
        (0..self.headers.len()).filter(|&index| test(&self.headers[index])).collect()
    }

    /// A column's different cells, in order of appearance. Stops early where there are very many.
    pub fn distinct(&self, column: usize) -> Vec<String> {
        let mut seen: Vec<String> = Vec::new();
        for cell in self.rows().map(|row| row.cell(column)) {
            if !cell.is_empty()
                && cell != self.headers[column].text
                && seen.len() < 200
                && !seen.iter().any(|one| one == cell)
            {
                seen.push(cell.into());
            }
        }
        seen
    }

    pub fn place(&self, row: Row, column: usize) -> Place {
        Place::file(self.name()).line(row.line).column(&self.headers[column].text)
    }

    pub fn header_place(&self) -> Place {
        Place::file(self.name()).line(self.grid.row(self.header_row).line)
    }
}

/// The columns that say when a row is.
#[derive(Debug, Clone, Default)]
pub struct Clock {
    /// A date, perhaps with its time; or year, month and day.
    pub date: Vec<usize>,
    pub within_day: WithinDay,
    pub end: Option<usize>,
    /// A column with the period's length, as minutes or as in `PT15M`.
    pub length: Option<usize>,
    pub marks_end: bool,
    pub zone: Option<TimeZone>,
    pub date_order: Option<DateOrder>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub enum WithinDay {
    /// The date column has the time too.
    #[default]
    Included,
    Time(usize),
    HourAndMinute(usize, usize),
    /// A period's number, and its length in seconds if known.
    Number(usize, Option<i64>),
}

impl Clock {
    pub fn at(column: usize) -> Self {
        Self { date: vec![column], ..Self::default() }
    }

    /// A publisher's clock, which writes the day before the month.
    pub fn european(self, zone: &str) -> Self {
        Self { zone: TimeZone::get(zone).ok(), date_order: Some(DateOrder::DayFirst), ..self }
    }

    pub fn columns(&self) -> Vec<usize> {
        let within = match self.within_day {
            WithinDay::Included => vec![],
            WithinDay::Time(column) | WithinDay::Number(column, _) => vec![column],
            WithinDay::HourAndMinute(hour, minute) => vec![hour, minute],
        };
        self.date.iter().copied().chain(within).chain(self.end).chain(self.length).collect()
    }
}

#[derive(Default)]
pub struct Plan {
    pub layout: &'static str,
    pub clock: Clock,
    /// A row is read only if one of these columns holds one of these values, for every entry.
    pub filters: Vec<(Vec<usize>, Vec<String>)>,
    /// The column that names a row's site.
    pub site: Option<usize>,
    /// Columns that tell apart the parts of a sum, such as regions.
    pub parts: Vec<usize>,
    /// Each column to make, and the table's columns that add up to it.
    pub outputs: Vec<(String, Vec<usize>)>,
    /// Where the up and down prices are equal, they are a single imbalance price.
    pub two_sided: bool,
    pub units: Units,
    pub decimal: Option<Decimal>,
    pub currency: Option<String>,
}

impl Plan {
    pub fn new(layout: &'static str, clock: Clock) -> Self {
        Self { layout, clock, ..Self::default() }
    }

    /// Makes `name` the sum of `sources`, if there are any.
    pub fn read(&mut self, name: &str, sources: impl IntoIterator<Item = usize>) {
        let sources: Vec<usize> = sources.into_iter().collect();
        if !sources.is_empty() {
            self.outputs.retain(|(other, _)| other != name);
            self.outputs.push((name.into(), sources));
        }
    }

    pub fn keep(&mut self, column: usize, values: Vec<String>) {
        self.filters.push((vec![column], values));
    }
}

//! What a layout makes of a table: where its times are, and which column becomes what.

use jiff::tz::TimeZone;

use crate::base::choices::{DateOrder, Decimal};
use crate::data::input::bytes::grid::Row;
use crate::data::input::cells::header::{Header, Scale};

/// The columns that say when a row is.
#[derive(Debug, Clone, Default)]
pub struct Clock {
    /// A date, perhaps with its time; or year, month and day.
    pub date: Vec<usize>,
    /// The day of all rows, as the title writes it. `date` then only repeats the column within the day.
    pub title_day: Option<String>,
    pub within_day: WithinDay,
    /// Where the number within the day is an hour's, the column that counts its quarters.
    pub quarters: Option<Quarters>,
    pub end: Option<usize>,
    /// A column with the period's length, as minutes or as in `PT15M`.
    pub length: Option<usize>,
    pub marks_end: bool,
    /// Whether periods are known to be counted from midnight, even on a day when the clocks change.
    pub counts_periods: bool,
    /// Whether its rows may be samples at odd times, as a logger's are. A table of prices alone, or of outages, never is.
    pub may_be_uneven: bool,
    pub issue: Option<IssueColumns>,
    /// A column that gives each row a zone of its own, with the zone that each of its cells names.
    pub row_zones: Option<(usize, Vec<(String, TimeZone)>)>,
    pub zone: Option<TimeZone>,
    pub date_order: Option<DateOrder>,
    /// Set for an outage list, whose ends follow rules of their own.
    pub outage: Option<OutageColumns>,
}

#[derive(Debug, Clone)]
pub struct OutageColumns {
    /// None, one column, or a date and a time of day.
    pub end: Vec<usize>,
    /// It may say that an outage is cancelled.
    pub status: Option<usize>,
    /// Rows with the same identifier are versions of one outage.
    pub id: Option<usize>,
    pub version: Option<usize>,
}

/// A column that counts from 1 to 4 within each hour.
#[derive(Debug, Clone, Copy)]
pub struct Quarters {
    pub column: usize,
    /// The number of a day's first hour: 0 or 1.
    pub first_hour: i32,
}

/// The columns that say when a row was issued.
#[derive(Debug, Clone, Copy)]
pub struct IssueColumns {
    /// A date, perhaps with its time.
    pub date: usize,
    pub time: Option<usize>,
    /// If not, they may just say when the file was made.
    pub is_sure: bool,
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
        Self {
            date: vec![column],
            ..Self::default()
        }
    }

    /// A publisher's clock, which writes the day before the month.
    pub fn european(self, zone: &str) -> Self {
        Self {
            zone: TimeZone::get(zone).ok(),
            date_order: Some(DateOrder::DayFirst),
            ..self
        }
    }

    pub fn columns(&self) -> Vec<usize> {
        let within = match self.within_day {
            WithinDay::Included => vec![],
            WithinDay::Time(column) | WithinDay::Number(column, _) => vec![column],
            WithinDay::HourAndMinute(hour, minute) => vec![hour, minute],
        };
        let date = self
            .date
            .iter()
            .copied()
            .filter(|_| self.title_day.is_none());
        let quarters = self.quarters.map(|quarters| quarters.column);
        let outage_end = self
            .outage
            .iter()
            .flat_map(|columns| columns.end.iter().copied());
        date.chain(within)
            .chain(quarters)
            .chain(self.end)
            .chain(outage_end)
            .chain(self.length)
            .collect()
    }
}

/// Units for the columns whose headers name none.
#[derive(Default)]
pub struct Units {
    pub power: Option<Scale>,
    pub price: Option<Scale>,
}

/// A column whose cells are units.
pub struct UnitColumn {
    pub column: usize,
    /// The columns whose unit it states. If there are none, it holds for all that name no unit themselves.
    pub owners: Vec<usize>,
    /// Its different cells.
    pub units: Vec<Header>,
}

/// A row is read only if one of these columns holds one of these values.
pub struct Filter {
    pub columns: Vec<usize>,
    pub values: Vec<String>,
}

impl Filter {
    pub fn passes(&self, row: Row) -> bool {
        self.columns
            .iter()
            .any(|&column| self.values.iter().any(|value| value == row.cell(column)))
    }
}

/// A column to make, and the table's columns that add up to it.
pub struct Output {
    pub name: String,
    pub sources: Vec<usize>,
}

#[derive(Default)]
pub struct ReadPlan {
    pub layout: &'static str,
    pub clock: Clock,
    pub filters: Vec<Filter>,
    /// The column that names a row's site.
    pub site: Option<usize>,
    /// Columns that tell apart the parts of a sum, such as regions.
    pub parts: Vec<usize>,
    pub outputs: Vec<Output>,
    /// Where the up and down prices are equal, they are a single imbalance price.
    pub two_sided: bool,
    pub units: Units,
    pub decimal: Option<Decimal>,
    /// A number that stands for a missing value, such as -999.
    pub missing_mark: Option<f64>,
    pub currency: Option<String>,
    /// Where its values hold, if it says.
    pub area: Option<String>,
    /// From this Unix second on, its up and down prices are not what imbalances are settled at.
    pub single_priced_from: Option<i64>,
    pub notes: Vec<String>,
}

impl ReadPlan {
    pub fn new(layout: &'static str, clock: Clock) -> Self {
        Self {
            layout,
            clock,
            ..Self::default()
        }
    }

    /// Makes `name` the sum of `sources`, if there are any.
    pub fn read(&mut self, name: &str, sources: impl IntoIterator<Item = usize>) {
        let sources: Vec<usize> = sources.into_iter().collect();
        if !sources.is_empty() {
            self.outputs.retain(|output| output.name != name);
            self.outputs.push(Output {
                name: name.into(),
                sources,
            });
        }
    }

    pub fn keep(&mut self, column: usize, values: Vec<String>) {
        self.filters.push(Filter {
            columns: vec![column],
            values,
        });
    }
}

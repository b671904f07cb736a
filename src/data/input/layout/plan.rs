//! The description of how to read a table: where its times are, which rows count, and which columns
//! become which series.

use jiff::tz::TimeZone;

use crate::base::choices::{DateOrder, Decimal};
use crate::data::input::bytes::grid::Row;
use crate::data::input::cells::header::{Header, Scale};

/// The columns that give a row's delivery period, and the rules for parsing them.
#[derive(Debug, Clone, Default)]
pub struct Clock {
    /// One column with a date or a timestamp, or three columns with the year, month and day.
    pub date: Vec<usize>,
    /// The date of all rows, as the title writes it. When this is set, the table has no date
    /// column, and `date` holds the column of times or period numbers instead.
    pub title_day: Option<String>,
    pub within_day: WithinDay,
    /// The column that numbers the quarters of each hour, if `within_day` numbers hours.
    pub quarters: Option<Quarters>,
    /// The column with the end of each period.
    pub end: Option<usize>,
    /// A column with the period's length, as minutes or as in `PT15M`.
    pub length: Option<usize>,
    /// Whether the timestamps label the end of each period rather than its start.
    pub marks_end: bool,
    /// Whether period numbers are known to count elapsed periods since midnight, even on a day when
    /// the clocks change.
    pub counts_periods: bool,
    /// Whether the rows may be samples at irregular times, as a data logger writes them. This is
    /// never so for an outage list or for a table of prices alone.
    pub may_be_uneven: bool,
    pub issue: Option<IssueColumns>,
    /// A column that gives each row's time zone, with the zone that each distinct cell names.
    pub row_zones: Option<(usize, Vec<(String, TimeZone)>)>,
    /// The time zone that the table states, or that its publisher is known to use.
    pub zone: Option<TimeZone>,
    pub date_order: Option<DateOrder>,
    /// Set for an outage list, whose ends follow rules of their own.
    pub outage: Option<OutageColumns>,
}

/// The columns that an outage list has beside each outage's start.
#[derive(Debug, Clone)]
pub struct OutageColumns {
    /// The outage's end: no column, one column, or a date column and a time-of-day column.
    pub end: Vec<usize>,
    /// A column that may mark an outage as cancelled.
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

/// The columns that say when a row's forecast was issued.
#[derive(Debug, Clone, Copy)]
pub struct IssueColumns {
    /// A date, perhaps with its time.
    pub date: usize,
    pub time: Option<usize>,
    /// Whether this is certainly an issue time. A column such as `created` may only say when the
    /// file was exported.
    pub is_sure: bool,
}

/// Where a row's time of day comes from.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub enum WithinDay {
    /// The date column has the time too.
    #[default]
    Included,
    /// A column of clock times.
    Time(usize),
    /// A column of hours and a column of minutes.
    HourAndMinute(usize, usize),
    /// A column of period numbers, and the length of a period in seconds if it is known.
    Number(usize, Option<i64>),
}

impl Clock {
    /// A clock with a single column of timestamps or dates.
    pub fn at(column: usize) -> Self {
        Self {
            date: vec![column],
            ..Self::default()
        }
    }

    /// A clock with a column of start times, and perhaps one of end times.
    pub fn between(start: usize, end: Option<usize>) -> Self {
        Self {
            end,
            ..Self::at(start)
        }
    }

    /// Sets the time zone, and the European date order of day before month.
    pub fn european(self, zone: &str) -> Self {
        Self {
            zone: TimeZone::get(zone).ok(),
            date_order: Some(DateOrder::DayFirst),
            ..self
        }
    }

    /// The columns that give the delivery period. Those of the issue time are not among them.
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

/// A column whose cells state the unit of other columns.
pub struct UnitColumn {
    pub column: usize,
    /// The columns whose unit it states. If this is empty, it applies to every column whose header
    /// names no unit.
    pub owners: Vec<usize>,
    /// Its distinct cells.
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

/// A series to produce, as the sum of one or more of the table's columns.
pub struct Output {
    pub name: String,
    pub sources: Vec<usize>,
}

/// Everything that `rows` needs to know to turn a table's rows into series.
#[derive(Default)]
pub struct ReadPlan {
    /// The name of the recognised format, which is shown to the user.
    pub layout: &'static str,
    pub clock: Clock,
    pub filters: Vec<Filter>,
    /// The column that names a row's site.
    pub site: Option<usize>,
    /// Columns such as a region. Rows of one period that differ in these are added up.
    pub parts: Vec<usize>,
    pub outputs: Vec<Output>,
    /// Whether the up and down prices become a single imbalance price where they are equal.
    pub two_sided: bool,
    pub units: Units,
    pub decimal: Option<Decimal>,
    /// A number that stands for a missing value, such as -999.
    pub missing_mark: Option<f64>,
    pub currency: Option<String>,
    /// The area that the values apply to, if the table says.
    pub area: Option<String>,
    /// The Unix second from which imbalances are no longer settled at the up and down prices.
    pub single_priced_from: Option<i64>,
    /// Remarks for the user on how the table was read.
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

    /// Makes the series `name` the sum of the columns `sources`, replacing any earlier choice. Does
    /// nothing if `sources` is empty.
    pub fn set_output(&mut self, name: &str, sources: impl IntoIterator<Item = usize>) {
        let sources: Vec<usize> = sources.into_iter().collect();
        if !sources.is_empty() {
            self.outputs.retain(|output| output.name != name);
            self.outputs.push(Output {
                name: name.into(),
                sources,
            });
        }
    }

    pub fn has_output(&self, name: &str) -> bool {
        self.outputs.iter().any(|output| output.name == name)
    }

    /// The plan, or `None` if it would read nothing.
    pub fn if_any_output(self) -> Option<Self> {
        (!self.outputs.is_empty()).then_some(self)
    }

    /// Reads only the rows that have one of `values` in `column`.
    pub fn keep_rows(&mut self, column: usize, values: Vec<String>) {
        self.filters.push(Filter {
            columns: vec![column],
            values,
        });
    }
}

//! Parses a date, and keeps both readings where the day or the month could come first.

use jiff::civil::Date;

use crate::base::choices::DateOrder;

/// Each month's English and German names.
const MONTHS: [&str; 12] = [
    "january januar",
    "february februar",
    "march märz",
    "april",
    "may mai",
    "june juni",
    "july juli",
    "august",
    "september",
    "october oktober",
    "november",
    "december dezember",
];
const WEEKDAYS: [&str; 7] = [
    "monday",
    "tuesday",
    "wednesday",
    "thursday",
    "friday",
    "saturday",
    "sunday",
];

/// A cell's date, before its column has shown whether day or month comes first.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Day {
    Plain(Date),
    Either {
        day_first: Option<Date>,
        month_first: Option<Date>,
    },
}

impl Day {
    /// The date under this order of day and month, or `None` if it is then invalid.
    pub fn read(self, order: DateOrder) -> Option<Date> {
        match (self, order) {
            (Self::Plain(date), _) => Some(date),
            (Self::Either { day_first, .. }, DateOrder::DayFirst) => day_first,
            (Self::Either { month_first, .. }, DateOrder::MonthFirst) => month_first,
        }
    }
}

/// Parses a lower-case date such as `2024-01-31`, `31/1/24` or `wed, 31st jan 2024`.
pub(super) fn parse_date(text: &str) -> Option<Day> {
    // Each number is kept with its count of digits, which tells a year from a day.
    let mut numbers = Vec::with_capacity(3);
    let mut month = None;
    for token in text
        .split([' ', '-', '/', '.', ',', '年', '月', '日'])
        .filter(|token| !token.is_empty())
    {
        let digits = ["st", "nd", "rd", "th"]
            .iter()
            .find_map(|ending| token.strip_suffix(ending))
            .unwrap_or(token);
        let abbreviates = |name: &str| token.len() >= 3 && name.starts_with(token);
        if let Ok(number) = digits.parse::<u32>() {
            numbers.push((i32::try_from(number).ok()?, digits.len()));
        } else if let Some(index) = MONTHS
            .iter()
            .position(|names| names.split(' ').any(abbreviates))
        {
            month = Some(index as i32 + 1);
        } else if !WEEKDAYS.into_iter().any(abbreviates) {
            return None;
        }
    }
    match (numbers.as_slice(), month) {
        (&[(number, 8)], None) => {
            checked_date(number / 10_000, number / 100 % 100, number % 100).map(Day::Plain)
        }
        (&[(year, 4), (day, _)], Some(month)) | (&[(year, 4), (month, _), (day, _)], None) => {
            checked_date(year, month, day).map(Day::Plain)
        }
        (&[(day, _), (year, width)], Some(month)) => {
            checked_date(full_year(year, width), month, day).map(Day::Plain)
        }
        (&[(first, _), (second, _), (year, width)], None) => {
            let year = full_year(year, width);
            let day_first = checked_date(year, second, first);
            let month_first = checked_date(year, first, second);
            // Nobody who writes dates with dots puts the month first.
            if text.contains('.') && day_first.is_some() {
                return day_first.map(Day::Plain);
            }
            day_first.or(month_first).map(|_| Day::Either {
                day_first,
                month_first,
            })
        }
        _ => None,
    }
}

/// Reads a year of up to two digits as one from 1970 to 2069.
fn full_year(year: i32, digits: usize) -> i32 {
    if digits > 2 {
        year
    } else if year < 70 {
        year + 2000
    } else {
        year + 1900
    }
}

/// A date, if it exists and its year is plausible.
pub(super) fn checked_date(year: i32, month: i32, day: i32) -> Option<Date> {
    let year = Some(year).filter(|year| (1900..=2200).contains(year))?;
    Date::new(year as i16, month.try_into().ok()?, day.try_into().ok()?).ok()
}

/// Whether a cell is a date without marks, as `20240131` is.
pub fn is_compact_date(cell: &str) -> bool {
    cell.len() == 8 && cell.starts_with("20") && cell.parse::<u32>().is_ok()
}

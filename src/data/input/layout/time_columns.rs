//! Sorts a table's columns by the kind of time that their cells hold.

use super::sheet::{SAMPLE_ROWS, Sheet};
use crate::data::input::cells::stamp::{Stamp, is_compact_date, parse_range};
use crate::data::input::options::Options;

/// Words that mark a header as that of a date or a time.
pub const TIME_WORDS: &str = "time timestamp datetime date day start from begin beginning end ending to until mtu period \
                          interval delivery zeit zeitstempel zeitpunkt datum uhrzeit von bis ende fecha hora heure \
                          utc hour ts dt unix issued";
/// Words that mark a time as the end of a period. `he` stands for "hour ending".
pub const END_WORDS: &str = "end ending to until bis ende he";
/// The length of the shortest full date, such as `20240131`.
pub const MIN_DATE_LENGTH: usize = 8;

/// A table's columns of times, by what their cells hold.
#[derive(Default)]
pub struct TimeColumns {
    /// Dates alone, or with no time of day but midnight.
    pub dates: Vec<usize>,
    /// Dates with a time of day, the preferred column first.
    pub timestamps: Vec<usize>,
    pub times_of_day: Vec<usize>,
}

impl TimeColumns {
    /// Classifies `columns`, leaving out those that hold no times.
    pub fn among(sheet: &Sheet, columns: &[usize]) -> Self {
        let mut found = Self::default();
        for &column in columns {
            let Some(stamps) = sample_times(sheet, column) else {
                continue;
            };
            let has_date = stamps[0].day.is_some();
            let has_time = stamps
                .iter()
                .any(|stamp| stamp.clock.is_some_and(|second| second > 0));
            match (has_date, has_time) {
                (true, true) => found.timestamps.push(column),
                (true, false) => found.dates.push(column),
                (false, _) => found.times_of_day.push(column),
            }
        }
        // The canonical `time` comes first. Then UTC goes before local time, which repeats an hour
        // each autumn.
        found.timestamps.sort_by_key(|&column| {
            let header = &sheet.headers[column];
            (header.key != "time", !header.has("utc gmt"))
        });
        found
    }
}

/// Parses a column's first cells as times. Returns `None` unless at least half of them are times.
pub fn sample_times(sheet: &Sheet, column: usize) -> Option<Vec<Stamp>> {
    let cells = sheet
        .rows()
        .take(SAMPLE_ROWS)
        .map(|row| row.cell(column))
        .filter(|cell| !cell.is_empty());
    let header = &sheet.headers[column];
    // `Data` means a date in several languages, so it counts only above cells such as `20240131`.
    let has_time_word =
        header.has(TIME_WORDS) || cells.clone().all(is_compact_date) && header.has("data doba dag");
    // A plain number counts as a serial date or a Unix time only under a header that says so.
    let allows_numbers = has_time_word && header.meaning().is_none();
    let could_be_time =
        |cell: &&str| allows_numbers || cell.replace(',', ".").parse::<f64>().is_err();
    let stamps: Vec<Stamp> = cells
        .clone()
        .filter(could_be_time)
        .filter_map(parse_range)
        .map(|(start, _)| start)
        .collect();
    (!stamps.is_empty() && stamps.len() * 2 >= cells.count()).then_some(stamps)
}

/// Whether a column holds the ends of periods, by its header or by `--map end=`.
pub fn is_end(sheet: &Sheet, options: &Options, column: usize) -> bool {
    sheet.headers[column].has(END_WORDS) || Some(column) == options.mapped("end", &sheet.headers)
}

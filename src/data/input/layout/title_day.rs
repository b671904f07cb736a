//! Finds the delivery day of a daily report. Its rows have only hours or period numbers, and the
//! date is in the title, often beside other dates.

use jiff::tz::TimeZone;

use super::plan::{Clock, ReadPlan, WithinDay};
use super::sheet::Sheet;
use super::time_columns::MIN_DATE_LENGTH;
use crate::base::calendar::CENTRAL_EUROPE;
use crate::base::error::Error;
use crate::base::text::{distinct, flag, listed};
use crate::data::input::bytes::grid::Row;
use crate::data::input::cells::header::{self, Header};
use crate::data::input::cells::number::is_number;
use crate::data::input::cells::stamp::{Day, is_compact_date, parse_range};
use crate::data::input::options::Options;
use crate::data::series::column;

const DELIVERY_WORDS: &str =
    "delivery livrare liefertag lieferung dodavky dostawy consegna entrega livraison";
const REPORT_WORDS: &str =
    "result results vysledky ergebnisse report price prices day date datum tag for";
/// These name the day of the auction or of the plant, and not that of the rows.
const OTHER_DAY_WORDS: &str =
    "trade traded trading auction since commissioned commissioning installation";
/// The cities of the coupled auction's zones that do not keep the Central European clock.
const CITIES_OUTSIDE_CET: [&str; 8] = [
    "Athens",
    "Bucharest",
    "Helsinki",
    "Lisbon",
    "Riga",
    "Sofia",
    "Tallinn",
    "Vilnius",
];

/// How many words of a row are searched for dates.
const SEARCHED_WORDS: usize = 200;

/// A date in the title.
struct TitleDate {
    /// The text before it, back to the start of its row or to the date before.
    label: Header,
    text: String,
    day: Day,
    /// A date with a time of day says when the report was made.
    has_time: bool,
}

impl TitleDate {
    /// Whether `name`, from `--map date=NAME`, is this date's text or its label.
    fn is_called(&self, name: &str) -> bool {
        !name.is_empty() && (self.text == name || self.label.key == header::key(name))
    }

    /// Whether it says when the report was made.
    fn is_creation_time(&self) -> bool {
        self.has_time
            || self.label.is_issue()
            || self.label.is_filing()
            || self.label.has("printed")
    }

    /// Whether its label leaves no doubt that it is the day of the rows.
    fn is_delivery_day(&self) -> bool {
        let label = &self.label;
        let is_another_day = label.has(OTHER_DAY_WORDS) || label.key.ends_with("asof");
        label.key.is_empty()
            || label.has(DELIVERY_WORDS)
            || label.has(REPORT_WORDS) && !is_another_day
    }
}

fn title_dates(sheet: &Sheet) -> Vec<TitleDate> {
    sheet
        .grid
        .rows_from(0)
        .take(sheet.header_row)
        .flat_map(dates_in)
        .collect()
}

/// The dates that could be the rows' day, and whether the user chose them with `--map date=LABEL`.
fn candidates(sheet: &Sheet, options: &Options) -> (Vec<TitleDate>, bool) {
    let mut dates = title_dates(sheet);
    let is_chosen = |date: &TitleDate| {
        options
            .map
            .iter()
            .any(|(name, text)| name == "date" && date.is_called(text))
    };
    if dates.iter().any(is_chosen) {
        dates.retain(is_chosen);
        return (dates, true);
    }
    dates.retain(|date| !date.has_time);
    let is_labelled_delivery = |date: &TitleDate| date.label.has(DELIVERY_WORDS);
    if dates.iter().any(is_labelled_delivery) && !dates.iter().any(|date| date.label.key.is_empty())
    {
        dates.retain(is_labelled_delivery);
    } else {
        dates.retain(|date| !date.is_creation_time());
    }
    (dates, false)
}

/// The day as the title writes it. Returns `None` if there is any doubt of it.
pub fn find(sheet: &Sheet, options: &Options) -> Option<String> {
    let (mut candidates, are_chosen) = candidates(sheet, options);
    let is_one_day = distinct(candidates.iter().map(|date| date.day)).len() == 1;
    let is_sure = is_one_day && (are_chosen || candidates.iter().any(TitleDate::is_delivery_day));
    candidates.pop().filter(|_| is_sure).map(|date| date.text)
}

/// The error for rows without a date, which offers the title's dates to choose from. Returns `None`
/// if the title has none.
pub fn ambiguous_day_error(sheet: &Sheet) -> Option<Error> {
    let dates = title_dates(sheet);
    let example = dates
        .iter()
        .rfind(|date| date.is_delivery_day())
        .or(dates.last())?;
    // The label is the better name to suggest, because it also fits the reports of other days.
    let label = &example.label;
    let with_same_label = dates.iter().filter(|date| date.label.key == label.key);
    let is_label_unique = with_same_label.count() == 1 && !label.key.is_empty();
    let name = if is_label_unique {
        &label.text
    } else {
        &example.text
    };

    let quoted = |date: &TitleDate| {
        let labelled = format!("{} {}", date.label.text, date.text);
        format!("`{}`", labelled.trim())
    };
    let problem = format!(
        "the rows have no date, and the title leaves their day in doubt: {}",
        listed(dates.iter().map(quoted), 6)
    );
    let map_flag = flag("map", &format!("date={name}"));
    let remedy = format!("if it has their day, name it, as in {map_flag}");
    Some(sheet.header_place().error(problem, remedy))
}

/// Whether `--map date=NAME` fits a date in the title.
pub fn is_named(sheet: &Sheet, name: &str) -> bool {
    title_dates(sheet).iter().any(|date| date.is_called(name))
}

/// Whether a row contains a date without a time of day.
pub fn names_a_day(row: Row) -> bool {
    dates_in(row).iter().any(|date| !date.has_time)
}

/// Whether a row names another day than the title's, as where several reports are pasted together.
pub fn is_contradicted(clock: &Clock, row: Row) -> bool {
    let Some((stamp, _)) = clock.title_day.as_deref().and_then(parse_range) else {
        return false;
    };
    dates_in(row)
        .iter()
        .any(|date| !date.is_creation_time() && Some(date.day) != stamp.day)
}

/// A warning for a daily forecast whose title says when it was issued. That time is not read, so it
/// is not checked against gate closure.
pub fn unread_issue_note(sheet: &Sheet, plan: &ReadPlan, options: &Options) -> Option<String> {
    let has_forecast = plan
        .outputs
        .iter()
        .any(|output| options.has_issues(&output.name));
    let lacks_issue = plan.clock.issue.is_none() && options.issued_in_name.is_none();
    if plan.clock.title_day.is_none() || !has_forecast || !lacks_issue {
        return None;
    }
    let title_has_issue = title_dates(sheet).iter().any(|date| date.label.is_issue());
    let note = "the issue time in its title is not read, so it counts as known before gate closure; give that time \
                in an `issued` column, or with --issued-in-name";
    title_has_issue.then(|| note.into())
}

/// The dates in one row, each labelled with the words before it.
fn dates_in(row: Row) -> Vec<TitleDate> {
    let words: Vec<&str> = row
        .cells()
        .flat_map(str::split_whitespace)
        .take(SEARCHED_WORDS)
        .collect();
    let mut dates = Vec::new();
    let mut label_start = 0;
    for start in 0..words.len() {
        if start < label_start {
            continue;
        }
        let Some(parsed) = parse_leading_date(&words[start..]) else {
            continue;
        };
        let label = words[label_start..start].join(" ");
        let end = start + parsed.word_count;
        let next_word = words.get(end).and_then(|word| parse_range(word));
        let time_of_day = next_word.and_then(|(stamp, _)| stamp.clock);
        dates.push(TitleDate {
            label: Header::new(label.trim_end_matches([':', '-', ' '])),
            text: parsed.text,
            day: parsed.day,
            has_time: time_of_day.is_some_and(|second| second > 0),
        });
        label_start = end + usize::from(time_of_day.is_some());
    }
    dates
}

struct ParsedDate {
    word_count: usize,
    text: String,
    day: Day,
}

/// Parses a date at the start of `words`. It is one word, such as `31.01.2024`, or three, such as
/// `31 January 2024`.
fn parse_leading_date(words: &[&str]) -> Option<ParsedDate> {
    [1, 3].into_iter().find_map(|word_count| {
        let joined = words.get(..word_count)?.join(" ");
        let text = joined.trim_matches(|c: char| !c.is_alphanumeric());
        if text.len() < MIN_DATE_LENGTH || is_plain_numbers(text) {
            return None;
        }
        let (stamp, range_end) = parse_range(text)?;
        let has_time = stamp.clock.is_some_and(|second| second != 0);
        if range_end.is_some() || has_time {
            return None;
        }
        Some(ParsedDate {
            word_count,
            text: text.to_owned(),
            day: stamp.day?,
        })
    })
}

/// Whether a text is only numbers, such as the totals above a table. These could otherwise be
/// parsed as a spreadsheet's serial dates.
fn is_plain_numbers(text: &str) -> bool {
    let is_digits = text.chars().all(|c| c.is_ascii_digit() || c == ' ');
    (is_digits || is_number(text)) && !is_compact_date(text)
}

/// Reads a daily report of day-ahead prices in Central European time, unless a zone is stated. The
/// coupled auction numbers its periods on that clock, even in Greece or Portugal.
pub fn use_auction_clock(plan: &mut ReadPlan, options: &Options) {
    let is_numbered_report =
        plan.clock.title_day.is_some() && matches!(plan.clock.within_day, WithinDay::Number(..));
    let has_prices = plan.has_output(column::DAY_AHEAD);
    let is_zone_stated = plan.clock.zone.is_some() || options.has_data_zone;
    let city = options
        .zone
        .as_ref()
        .and_then(TimeZone::iana_name)
        .and_then(|name| name.strip_prefix("Europe/"));
    let is_outside_cet = city.is_some_and(|city| CITIES_OUTSIDE_CET.contains(&city));
    if is_numbered_report && has_prices && !is_zone_stated && is_outside_cet {
        plan.clock.zone = TimeZone::get(CENTRAL_EUROPE).ok();
        let note = "its periods are counted from midnight in Central Europe, as the auction's are; for another clock, \
                    give --data-timezone, or list the file under [[file]] with a `timezone`";
        plan.notes.push(note.into());
    }
}

//! A report on one day, whose rows have only hours or period numbers. The day stands in its title.

use jiff::tz::TimeZone;

use super::plan::{Clock, ReadPlan, WithinDay};
use super::sheet::Sheet;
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
const OTHER_CLOCKS: [&str; 8] = [
    "Athens",
    "Bucharest",
    "Helsinki",
    "Lisbon",
    "Riga",
    "Sofia",
    "Tallinn",
    "Vilnius",
];

/// A date in the title.
struct Mention {
    /// The text before it, back to the start of its row or to the date before.
    label: Header,
    text: String,
    day: Day,
    /// A date with a time of day says when the report was made.
    has_time: bool,
}

impl Mention {
    fn is_called(&self, name: &str) -> bool {
        !name.is_empty() && (self.text == name || self.label.key == header::key(name))
    }

    fn is_of_making(&self) -> bool {
        self.has_time
            || self.label.is_issue()
            || self.label.is_filing()
            || self.label.has("printed")
    }

    /// Whether its label leaves no doubt that it is the rows' day.
    fn is_of_rows(&self) -> bool {
        let label = &self.label;
        let is_another_day = label.has(OTHER_DAY_WORDS) || label.key.ends_with("asof");
        label.key.is_empty()
            || label.has(DELIVERY_WORDS)
            || label.has(REPORT_WORDS) && !is_another_day
    }
}

fn mentions(sheet: &Sheet) -> Vec<Mention> {
    sheet
        .grid
        .rows_from(0)
        .take(sheet.header_row)
        .flat_map(mentions_in)
        .collect()
}

/// The dates that could be the rows' day, and whether the user chose them with `--map date=LABEL`.
fn candidates(sheet: &Sheet, options: &Options) -> (Vec<Mention>, bool) {
    let mut mentions = mentions(sheet);
    let is_chosen = |mention: &Mention| {
        options
            .map
            .iter()
            .any(|(name, text)| name == "date" && mention.is_called(text))
    };
    if mentions.iter().any(is_chosen) {
        mentions.retain(is_chosen);
        return (mentions, true);
    }
    mentions.retain(|mention| !mention.has_time);
    let is_of_delivery = |mention: &Mention| mention.label.has(DELIVERY_WORDS);
    if mentions.iter().any(is_of_delivery)
        && !mentions.iter().any(|mention| mention.label.key.is_empty())
    {
        mentions.retain(is_of_delivery);
    } else {
        mentions.retain(|mention| !mention.is_of_making());
    }
    (mentions, false)
}

/// The day as the title writes it. Returns `None` if there is any doubt of it.
pub fn find(sheet: &Sheet, options: &Options) -> Option<String> {
    let (mut candidates, are_chosen) = candidates(sheet, options);
    let is_one_day = distinct(candidates.iter().map(|mention| mention.day)).len() == 1;
    let is_sure = is_one_day && (are_chosen || candidates.iter().any(Mention::is_of_rows));
    candidates
        .pop()
        .filter(|_| is_sure)
        .map(|mention| mention.text)
}

/// For rows that have no date: the error that offers the title's dates, if it has any.
pub fn doubt(sheet: &Sheet) -> Option<Error> {
    let mentions = mentions(sheet);
    let example = mentions
        .iter()
        .rfind(|mention| mention.is_of_rows())
        .or(mentions.last())?;
    let is_telling = mentions
        .iter()
        .filter(|other| other.label.key == example.label.key)
        .count()
        == 1;
    let name = if is_telling && !example.label.key.is_empty() {
        &example.label.text
    } else {
        &example.text
    };
    let shown = mentions.iter().map(|mention| {
        format!(
            "`{}`",
            format!("{} {}", mention.label.text, mention.text).trim()
        )
    });
    Some(sheet.header_place().error(
        format!(
            "the rows have no date, and the title leaves their day in doubt: {}",
            listed(shown, 6)
        ),
        format!(
            "if it has their day, name it, as in {}",
            flag("map", &format!("date={name}"))
        ),
    ))
}

/// Whether `--map date=NAME` fits a date in the title.
pub fn is_named(sheet: &Sheet, name: &str) -> bool {
    mentions(sheet)
        .iter()
        .any(|mention| mention.is_called(name))
}

pub fn names_a_day(row: Row) -> bool {
    mentions_in(row).iter().any(|mention| !mention.has_time)
}

/// Whether a row names another day than the title's, as where several reports are pasted together.
pub fn is_contradicted(clock: &Clock, row: Row) -> bool {
    let Some((stamp, _)) = clock.title_day.as_deref().and_then(parse_range) else {
        return false;
    };
    mentions_in(row)
        .iter()
        .any(|mention| !mention.is_of_making() && Some(mention.day) != stamp.day)
}

/// A note on a daily forecast whose title says when it was issued, since that time is not held against the gate.
pub fn unread_issue_note(sheet: &Sheet, plan: &ReadPlan, options: &Options) -> Option<String> {
    let has_forecast = plan
        .outputs
        .iter()
        .any(|output| options.has_issues(&output.name));
    let lacks_issue = plan.clock.issue.is_none() && options.issued_in_name.is_none();
    let is_daily_forecast = plan.clock.title_day.is_some() && has_forecast && lacks_issue;
    let note = "the issue time in its title is not read, so it counts as known before gate closure; give that time \
                in an `issued` column, or with --issued-in-name";
    (is_daily_forecast
        && mentions(sheet)
            .iter()
            .any(|mention| mention.label.is_issue()))
    .then(|| note.into())
}

fn mentions_in(row: Row) -> Vec<Mention> {
    let words: Vec<&str> = row
        .cells()
        .flat_map(str::split_whitespace)
        .take(200)
        .collect();
    let mut mentions = Vec::new();
    let mut label_start = 0;
    for start in 0..words.len() {
        if start < label_start {
            continue;
        }
        let Some((length, text, day)) = date_opening(&words[start..]) else {
            continue;
        };
        let label = Header::new(
            words[label_start..start]
                .join(" ")
                .trim_end_matches([':', '-', ' ']),
        );
        label_start = start + length;
        let clock = words
            .get(label_start)
            .and_then(|word| parse_range(word))
            .and_then(|(stamp, _)| stamp.clock);
        label_start += usize::from(clock.is_some());
        mentions.push(Mention {
            label,
            text,
            day,
            has_time: clock.is_some_and(|clock| clock > 0),
        });
    }
    mentions
}

/// Parses a date at the start of `words`. Returns its word count, its text and the day.
fn date_opening(words: &[&str]) -> Option<(usize, String, Day)> {
    [1, 3].into_iter().find_map(|length| {
        let joined = words.get(..length)?.join(" ");
        let text = joined.trim_matches(|c: char| !c.is_alphanumeric());
        let (stamp, None) = parse_range(text).filter(|_| text.len() >= 8 && !is_figures(text))?
        else {
            return None;
        };
        let day = stamp
            .day
            .filter(|_| stamp.clock.is_none_or(|clock| clock == 0))?;
        Some((length, text.to_owned(), day))
    })
}

/// Whether a text is just numbers, as a summary above the table has. They could pass for serial dates.
fn is_figures(text: &str) -> bool {
    let is_digits = text.chars().all(|c| c.is_ascii_digit() || c == ' ');
    (is_digits || is_number(text)) && !is_compact_date(text)
}

/// The coupled day-ahead auction numbers its periods on the Central European clock, also in Greece or Portugal.
pub fn use_auction_clock(plan: &mut ReadPlan, options: &Options) {
    let is_numbered_report =
        plan.clock.title_day.is_some() && matches!(plan.clock.within_day, WithinDay::Number(..));
    let has_prices = plan
        .outputs
        .iter()
        .any(|output| output.name == column::DAY_AHEAD);
    let is_stated = plan.clock.zone.is_some() || options.has_data_zone;
    let city = options
        .zone
        .as_ref()
        .and_then(TimeZone::iana_name)
        .and_then(|name| name.strip_prefix("Europe/"));
    if is_numbered_report
        && has_prices
        && !is_stated
        && city.is_some_and(|city| OTHER_CLOCKS.contains(&city))
    {
        plan.clock.zone = TimeZone::get(CENTRAL_EUROPE).ok();
        let note = "its periods are counted from midnight in Central Europe, as the auction's are; for another clock, \
                    give --data-timezone, or list the file under [[file]] with a `timezone`";
        plan.notes.push(note.into());
    }
}

//! A report on one day, whose rows have only hours or period numbers. The day stands in its title.

use jiff::tz::TimeZone;

use super::plan::{Plan, WithinDay};
use super::sheet::Sheet;
use crate::calendar::CENTRAL_EUROPE;
use crate::error::Result;
use crate::input::bytes::grid::Row;
use crate::input::cells::header::Header;
use crate::input::cells::number::is_number;
use crate::input::cells::stamp::{Day, parse_range};
use crate::input::options::Options;
use crate::series::column;
use crate::text::{distinct, flag, listed};

const DELIVERY_WORDS: &str = "delivery livrare liefertag lieferung dodavky dostawy consegna entrega livraison";
/// The cities of the coupled auction's zones that do not keep the Central European clock.
const OTHER_CLOCKS: [&str; 8] = ["Athens", "Bucharest", "Helsinki", "Lisbon", "Riga", "Sofia", "Tallinn", "Vilnius"];

/// A date in the title.
struct Mention {
    /// The text before it, back to the start of its row or to the date before.
    label: Header,
    text: String,
    day: Day,
}

/// The day as the title writes it. Among several, `--map date=LABEL` chooses by the words before it.
pub fn find(sheet: &Sheet, options: &Options) -> Result<Option<String>> {
    let mut mentions: Vec<Mention> = sheet.grid.rows_from(0).take(sheet.header_row).flat_map(mentions_in).collect();
    let is_chosen = |mention: &Mention| {
        options.map.iter().any(|(name, text)| name == "date" && [&mention.label.text, &mention.text].contains(&text))
    };
    let is_of_delivery = |mention: &Mention| mention.label.has(DELIVERY_WORDS);
    if mentions.iter().any(is_chosen) {
        mentions.retain(is_chosen);
    } else if mentions.iter().any(is_of_delivery) && !mentions.iter().any(|mention| mention.label.key.is_empty()) {
        mentions.retain(is_of_delivery);
    } else {
        mentions.retain(|Mention { label, .. }| !(label.is_issue() || label.is_filing() || label.has("printed")));
    }

    if distinct(mentions.iter().map(|mention| mention.day)).len() < 2 {
        return Ok(mentions.pop().map(|mention| mention.text));
    }
    let dates = listed(distinct(mentions.iter().map(|mention| &mention.text)), 6);
    let last = &mentions[mentions.len() - 1];
    let is_telling = mentions.iter().filter(|other| other.label.key == last.label.key).count() == 1;
    let choice = if is_telling && !last.label.key.is_empty() { &last.label.text } else { &last.text };
    Err(sheet.header_place().error(
        format!("the rows have no date, and the title has several: {dates}"),
        format!("say which is theirs, as in {}", flag("map", &format!("date={choice}"))),
    ))
}

pub fn names_a_day(row: Row) -> bool {
    !mentions_in(row).is_empty()
}

fn mentions_in(row: Row) -> Vec<Mention> {
    let words: Vec<&str> = row.cells().flat_map(str::split_whitespace).take(200).collect();
    let mut mentions = Vec::new();
    let mut label_start = 0;
    for start in 0..words.len() {
        if start < label_start {
            continue;
        }
        let Some((length, text, day)) = date_opening(&words[start..]) else { continue };
        let label = Header::new(words[label_start..start].join(" ").trim_end_matches([':', '-', ' ']));
        label_start = start + length;
        // A date with a time of day says when the report was made.
        let clock = words.get(label_start).and_then(|word| parse_range(word)).and_then(|(stamp, _)| stamp.clock);
        if clock.is_none_or(|clock| clock == 0) {
            mentions.push(Mention { label, text, day });
        }
    }
    mentions
}

/// The date that some words open with, after how many words it takes and how it is written.
fn date_opening(words: &[&str]) -> Option<(usize, String, Day)> {
    [1, 3].into_iter().find_map(|length| {
        let joined = words.get(..length)?.join(" ");
        let text = joined.trim_matches(|c: char| !c.is_alphanumeric());
        let (stamp, None) = parse_range(text).filter(|_| text.len() >= 8 && !is_figures(text))? else { return None };
        let day = stamp.day.filter(|_| stamp.clock.is_none_or(|clock| clock == 0))?;
        Some((length, text.to_owned(), day))
    })
}

/// Whether a text is just numbers, as a summary above the table has. They could pass for serial dates.
fn is_figures(text: &str) -> bool {
    let is_compact_date = text.len() == 8 && text.starts_with("20") && text.parse::<u32>().is_ok();
    let is_digits = text.chars().all(|c| c.is_ascii_digit() || c == ' ');
    (is_digits || is_number(text)) && !is_compact_date
}

/// The coupled day-ahead auction numbers its periods on the Central European clock, also in Greece or Portugal.
pub fn use_auction_clock(plan: &mut Plan, options: &Options) {
    let is_numbered_report = plan.clock.title_day.is_some() && matches!(plan.clock.within_day, WithinDay::Number(..));
    let has_prices = plan.outputs.iter().any(|output| output.name == column::DAY_AHEAD);
    let is_stated = plan.clock.zone.is_some() || options.own_zone.is_some();
    let city = options.zone.as_ref().and_then(TimeZone::iana_name).and_then(|name| name.strip_prefix("Europe/"));
    if is_numbered_report && has_prices && !is_stated && city.is_some_and(|city| OTHER_CLOCKS.contains(&city)) {
        plan.clock.zone = TimeZone::get(CENTRAL_EUROPE).ok();
        let note = "its periods are counted from midnight in Central Europe, as the auction's are; for another clock, \
                    list the file under [[file]] with a `timezone`";
        plan.notes.push(note.into());
    }
}

//! Classifies a JSON or XML object as a record (one row) or a container of tables, and flattens a
//! record into cells.

use super::tree::Node;
use crate::base::text::distinct;
use crate::data::input::cells::header::Header;
use crate::data::input::cells::number::is_number;
use crate::data::input::cells::stamp::{Stamp, parse_range};

/// Longer texts around a table are prose, such as a licence.
const MAX_LABEL_BYTES: usize = 60;
/// A list nested in a record gives columns for at most this many of its items.
const MAX_INNER_RECORDS: usize = 32;
/// Smaller numbers are never taken for times.
const MIN_NUMERIC_TIME: f64 = 1e6;
/// Keys that only wrap a record's fields, and are left out of column names.
const WRAPPER_KEYS: [&str; 4] = ["values", "fields", "data", "properties"];
const DAY_KEYS: [&str; 6] = [
    "date",
    "day",
    "datum",
    "deliverydate",
    "deliveryday",
    "settlementdate",
];
/// The keys by which the records of an inner list may be told apart.
const NAME_KEYS: [&str; 5] = ["name", "type", "key", "label", "site"];
const TIME_WORDS: &str = "time timestamp datetime date ts dt start from period at zeit";
const WITHIN_DAY_WORDS: &str = "time timestamp hour period interval position ptu";

/// A key and its cell.
pub type Field<'a> = (&'a str, &'a str);

/// The fields beside a table that may be columns of it.
pub fn labels(fields: &[(String, Node)]) -> impl Iterator<Item = Field<'_>> {
    fields
        .iter()
        .filter_map(|(key, node)| Some((key.as_str(), node.cell()?)))
        .filter(|&field| is_label(field))
}

/// Whether a field beside a table is copied to each row. Measurements and timestamps are not, as
/// they would be read as data.
fn is_label((key, cell): Field) -> bool {
    if cell.is_empty() || cell.len() > MAX_LABEL_BYTES {
        return false;
    }
    let header = Header::new(key);
    let is_word = !is_number(cell) && parse_range(cell).is_none() && header.meaning().is_none();
    let is_day = is_day_key(key)
        && stamp(cell).is_some_and(|stamp| stamp.day.is_some() && stamp.clock.unwrap_or(0) == 0);
    is_word
        || is_day
        || header.is_issue()
        || header.has("id")
        || ["name", "utcoffsetseconds"].contains(&header.key.as_str())
}

pub fn is_day_key(key: &str) -> bool {
    let letters = || {
        key.bytes()
            .filter(u8::is_ascii_alphabetic)
            .map(|letter| letter.to_ascii_lowercase())
    };
    DAY_KEYS.iter().any(|name| name.bytes().eq(letters()))
}

/// Parses a cell as a time. A small number could be a spreadsheet's serial date, but in JSON or XML
/// it is more likely a value or a site's number.
fn stamp(cell: &str) -> Option<Stamp> {
    let is_small_number = || {
        cell.parse::<f64>()
            .is_ok_and(|number| number < MIN_NUMERIC_TIME)
    };
    if !cell.contains(|c: char| c.is_ascii_digit()) || is_small_number() {
        return None;
    }
    parse_range(cell).map(|(start, _)| start)
}

/// Whether a cell is a date, with or without a time of day.
pub fn is_dated(cell: &str) -> bool {
    stamp(cell).is_some_and(|stamp| stamp.day.is_some())
}

pub fn is_keyed_by_time(fields: &[(String, Node)]) -> bool {
    !fields.is_empty() && fields.iter().all(|(key, _)| is_dated(key))
}

/// Whether an object contains rows, and so is not itself a record. If the object has a timestamp,
/// a list without times is just more of its values, such as an inverter's strings.
pub fn holds_table(fields: &[(String, Node)]) -> bool {
    let is_instant =
        |cell: &str| stamp(cell).is_some_and(|stamp| stamp.day.is_some() && stamp.clock.is_some());
    let is_time = |(key, node): &(String, Node)| {
        node.cell().is_some_and(is_instant) && Header::new(key).has(TIME_WORDS)
    };
    let has_time = || fields.iter().any(is_time);
    has_list(fields, &|first| first.cell().is_none() || has_times(first))
        && (has_list(fields, &has_times) || !has_time())
}

/// Whether an object holds, at any depth, rows keyed by time or a list whose first item passes
/// `test`.
fn has_list(fields: &[(String, Node)], test: &dyn Fn(&Node) -> bool) -> bool {
    is_keyed_by_time(fields)
        || fields.iter().any(|(_, node)| match node {
            Node::Cell(_) => false,
            Node::List(items) => items.first().is_some_and(test),
            Node::Object(inner) => has_list(inner, test),
        })
}

fn has_times(node: &Node) -> bool {
    match node {
        Node::Cell(cell) => stamp(cell).is_some(),
        Node::List(items) => items.first().is_some_and(has_times),
        Node::Object(fields) => fields.iter().any(|(key, node)| {
            has_times(node) || is_dated(key) || Header::new(key).has(WITHIN_DAY_WORDS)
        }),
    }
}

/// A record's column names and cells. A nested cell is named by its path, without wrapper keys.
pub fn flattened(fields: &[(String, Node)]) -> Vec<(String, &str)> {
    let mut row = Vec::new();
    for (key, node) in fields {
        match node {
            Node::Cell(cell) => row.push((key.clone(), cell.as_str())),
            Node::Object(inner) if WRAPPER_KEYS.contains(&key.as_str()) => {
                row.extend(flattened(inner));
            }
            Node::Object(inner) => row.extend(prefixed(key, inner)),
            Node::List(items) => {
                for (name, inner) in inner_records(items) {
                    row.extend(prefixed(&format!("{key}.{name}"), inner));
                }
            }
        }
    }
    row
}

fn prefixed<'a>(
    prefix: &str,
    fields: &'a [(String, Node)],
) -> impl Iterator<Item = (String, &'a str)> {
    // XML's `<Power unit="kW">3</Power>` has its text under its own name.
    let path = move |key: String| {
        if key == prefix {
            key
        } else {
            format!("{prefix}.{key}")
        }
    };
    flattened(fields)
        .into_iter()
        .map(move |(key, cell)| (path(key), cell))
}

/// The records of a list within a record, each with a name for its columns: its name field if all
/// names differ, or else its number.
fn inner_records(items: &[Node]) -> Vec<(String, &[(String, Node)])> {
    let records: Vec<&[(String, Node)]> = items
        .iter()
        .take(MAX_INNER_RECORDS)
        .filter_map(Node::fields)
        .collect();
    let names: Vec<&str> = records
        .iter()
        .filter_map(|fields| {
            let (_, name) = fields
                .iter()
                .find(|(key, _)| NAME_KEYS.contains(&key.as_str()))?;
            name.cell()
        })
        .collect();
    let are_named = distinct(&names).len() == records.len();
    let name = |index: usize| {
        if are_named {
            names[index].to_owned()
        } else {
            (index + 1).to_string()
        }
    };
    records
        .into_iter()
        .enumerate()
        .map(|(index, fields)| (name(index), fields))
        .collect()
}

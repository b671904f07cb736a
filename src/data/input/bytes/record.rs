//! One object in a tree of JSON or XML: whether it is a record or holds a table, and the cells that it gives.

use super::tree::Node;
use crate::base::text::distinct;
use crate::data::input::cells::header::Header;
use crate::data::input::cells::number::is_number;
use crate::data::input::cells::stamp::{Stamp, parse_range};

/// Longer texts around a table are prose, such as a licence.
const LONGEST_LABEL: usize = 60;
/// Of a longer list within a record, the rest is left out.
const MOST_INNER_RECORDS: usize = 32;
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

/// Whether a field beside a table is copied to each row. Measurements and timestamps are not, as they would be
/// read as data.
fn is_label((key, cell): Field) -> bool {
    if cell.is_empty() || cell.len() > LONGEST_LABEL {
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

/// A short number may be a spreadsheet's day, but in a tree it is more likely a value or a site's number.
fn stamp(cell: &str) -> Option<Stamp> {
    let is_small_number = || cell.parse::<f64>().is_ok_and(|number| number < 1e6);
    if !cell.contains(|c: char| c.is_ascii_digit()) || is_small_number() {
        return None;
    }
    parse_range(cell).map(|(start, _)| start)
}

pub fn is_dated(cell: &str) -> bool {
    stamp(cell).is_some_and(|stamp| stamp.day.is_some())
}

pub fn is_keyed_by_time(fields: &[(String, Node)]) -> bool {
    !fields.is_empty() && fields.iter().all(|(key, _)| is_dated(key))
}

/// Whether an object has rows within it, and so is no record. In one that has a time of its own, a list
/// without times is just more of its values, such as an inverter's strings.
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

/// Whether an object holds, at any depth, rows keyed by time or a list whose first item passes a test.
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

/// A record's cells. A nested one is named by its path, less the words that say nothing.
pub fn flattened(fields: &[(String, Node)]) -> Vec<(String, &str)> {
    let mut row = Vec::new();
    for (key, node) in fields {
        match node {
            Node::Cell(cell) => row.push((key.clone(), cell.as_str())),
            Node::Object(inner)
                if ["values", "fields", "data", "properties"].contains(&key.as_str()) =>
            {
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

/// The records of a list within a record. They go by their names if all differ, and else by their numbers.
fn inner_records(items: &[Node]) -> Vec<(String, &[(String, Node)])> {
    let records: Vec<&[(String, Node)]> = items
        .iter()
        .take(MOST_INNER_RECORDS)
        .filter_map(Node::fields)
        .collect();
    let names: Vec<&str> = (records.iter())
        .filter_map(|fields| {
            fields
                .iter()
                .find(|(key, _)| NAME_KEYS.contains(&key.as_str()))?
                .1
                .cell()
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

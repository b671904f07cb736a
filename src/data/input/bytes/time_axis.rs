//! A list of times that a JSON or XML document gives once, for series that are stored elsewhere in
//! the document.

use super::record::{self, Field, is_dated};
use super::tree::Node;
use crate::data::input::cells::header::Header;
use crate::data::input::cells::number::{is_missing, is_number};

/// The times that several series share.
pub struct TimeAxis<'a> {
    pub times: Vec<&'a str>,
    /// What the objects around the list say, such as when the forecast was issued.
    pub labels: Vec<Field<'a>>,
}

impl<'a> TimeAxis<'a> {
    /// The only time axis in an object, at any depth. With several, it is unknown which belongs to
    /// a series, so there is none.
    pub fn of(fields: &'a [(String, Node)]) -> Option<Self> {
        let mut found = Self::all_in(fields);
        found.pop().filter(|_| found.is_empty())
    }

    fn all_in(fields: &'a [(String, Node)]) -> Vec<Self> {
        let lists: Vec<(&str, Vec<&str>)> = fields
            .iter()
            .filter_map(|(key, node)| Some((key.as_str(), node.cells()?)))
            .collect();
        // Times beside an equally long list are a column of that table, and not a shared axis.
        let stands_alone = |length: usize| {
            let equally_long = lists.iter().filter(|(_, cells)| cells.len() == length);
            equally_long.count() == 1
        };
        let lone = lists
            .iter()
            .filter(|(key, cells)| Self::is_times(key, cells) && stands_alone(cells.len()));
        let mut found: Vec<Self> = lone
            .map(|(_, times)| Self {
                times: times.clone(),
                labels: Vec::new(),
            })
            .collect();
        found.extend(
            fields
                .iter()
                .filter_map(|(_, node)| node.fields())
                .flat_map(Self::all_in),
        );
        for axis in &mut found {
            axis.labels.extend(record::labels(fields));
        }
        found
    }

    /// Whether a list holds times. Large numbers count as Unix times only if the key says so.
    pub fn is_times(key: &str, cells: &[&str]) -> bool {
        let [first, .., last] = cells else {
            return false;
        };
        let is_called_time =
            || Header::new(key).has("time times timestamp timestamps unix ts dates");
        is_dated(first) && is_dated(last) && (!is_number(first) || is_called_time())
    }

    /// A node's values, if it has one for each time: as a list, or as space-separated text.
    pub fn series<'n>(&self, node: &'n Node) -> Option<Vec<&'n str>> {
        let cells = node
            .cells()
            .or_else(|| Some(node.cell()?.split_whitespace().collect()))?;
        let is_value = |cell: &&str| is_number(cell) || is_missing(cell);
        let is_series = cells.len() == self.times.len()
            && cells.iter().any(is_value)
            && (node.cell().is_none() || cells.iter().all(is_value));
        is_series.then_some(cells)
    }

    pub fn has_series_in(&self, fields: &[(String, Node)]) -> bool {
        let has_series = |node: &Node| match node {
            Node::Object(inner) => self.has_series_in(inner),
            _ => self.series(node).is_some(),
        };
        fields.iter().any(|(_, node)| has_series(node))
    }
}

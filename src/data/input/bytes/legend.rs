//! Metadata that a JSON or XML document keeps apart from its tables: units, the time zone and the
//! marker for missing values.

use std::collections::HashMap;

use super::record::is_keyed_by_time;
use super::tree::Node;
use crate::data::input::cells::header::Header;
use crate::data::input::cells::number::is_number;

/// Limits the title, so that the header stays within the rows that are searched for it.
const MAX_TITLE_LINES: usize = 8;

/// The metadata of one document.
#[derive(Default)]
pub struct Legend<'a> {
    /// The lines to put above each table, where a CSV file would have them.
    pub title: Vec<String>,
    /// Units of power by field name. `None` where the document gives one name several units.
    units: HashMap<&'a str, Option<&'a str>>,
}

impl<'a> Legend<'a> {
    pub fn of(root: &'a Node) -> Self {
        let mut legend = Self::default();
        legend.gather("", root);
        legend.title.sort();
        legend.title.dedup();
        legend.title.truncate(MAX_TITLE_LINES);
        legend
    }

    /// A field's name, with its unit of power if the legend has one.
    pub fn header(&self, name: &str) -> String {
        match self.units.get(name) {
            Some(Some(unit)) if Header::new(name).power_scale().is_none() => {
                format!("{name} ({unit})")
            }
            _ => name.into(),
        }
    }

    fn gather(&mut self, name: &'a str, node: &'a Node) {
        let Some(fields) = node.fields().filter(|fields| !is_keyed_by_time(fields)) else {
            return;
        };
        // A unit applies to the field `name` elsewhere only if this object is pure metadata. In an
        // object that holds numbers, it applies to those numbers.
        let is_description = fields
            .iter()
            .all(|(_, node)| node.cell().is_some_and(|cell| !is_number(cell)));
        for (key, node) in fields {
            match (key.as_str(), node.cell()) {
                ("fill_value", Some(mark)) => self.title.push(format!("Missing: {mark}")),
                ("time_standard", Some(zone)) => self.title.push(format!("Data in {zone}")),
                ("unit" | "units", Some(unit)) if is_description && is_power_unit(unit) => {
                    let known = self.units.entry(name).or_insert(Some(unit));
                    *known = known.filter(|&other| other == unit);
                }
                _ => self.gather(key, node),
            }
        }
    }
}

fn is_power_unit(text: &str) -> bool {
    let unit = Header::new(text);
    unit.is_only_unit() && unit.power_scale().is_some()
}

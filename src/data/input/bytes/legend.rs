//! What a tree of JSON or XML says of its tables elsewhere: their units, their clock and their mark for missing values.

use std::collections::HashMap;

use super::record::is_keyed_by_time;
use super::tree::Node;
use crate::data::input::cells::header::Header;
use crate::data::input::cells::number::is_number;

/// The header must stay within the rows that are searched for it.
const MOST_LINES: usize = 8;

#[derive(Default)]
pub struct Legend<'a> {
    /// The lines to put above each table, where a CSV file would have them.
    pub title: Vec<String>,
    /// By the field's name. `None` where the tree gives one name several units.
    units: HashMap<&'a str, Option<&'a str>>,
}

impl<'a> Legend<'a> {
    pub fn of(root: &'a Node) -> Self {
        let mut legend = Self::default();
        legend.gather("", root);
        legend.title.sort();
        legend.title.dedup();
        legend.title.truncate(MOST_LINES);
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
        // An object that holds values states only its own unit.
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

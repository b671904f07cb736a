//! The figures and short tables of a run, which make `summary.json`.

use serde::{Serialize, Serializer};
use serde_json::Value;

use super::columns::{Records, Table};

/// Named entries, which are serialised in the order in which they were added.
#[derive(Debug, Default)]
pub struct Summary(Vec<(&'static str, Entry)>);

#[derive(Debug)]
enum Entry {
    Figure(Value),
    Table(Table),
    Group(Summary),
}

impl Summary {
    pub fn figure(self, name: &'static str, value: impl Serialize) -> Self {
        self.with(name, Entry::Figure(serde_json::json!(value)))
    }

    pub fn table(self, name: &'static str, table: Table) -> Self {
        self.with(name, Entry::Table(table))
    }

    /// Adds a nested object, or `null` if there is none.
    pub fn group(self, name: &'static str, group: Option<Self>) -> Self {
        self.with(name, group.map_or(Entry::Figure(Value::Null), Entry::Group))
    }

    /// Appends the entries of `other`.
    pub fn followed_by(mut self, other: Self) -> Self {
        self.0.extend(other.0);
        self
    }

    /// Its tables by name, those of its groups included.
    pub fn tables(&self) -> Vec<(&'static str, &Table)> {
        let mut tables = Vec::new();
        for (name, entry) in &self.0 {
            match entry {
                Entry::Figure(_) => {}
                Entry::Table(table) => tables.push((*name, table)),
                Entry::Group(group) => tables.extend(group.tables()),
            }
        }
        tables
    }

    fn with(mut self, name: &'static str, entry: Entry) -> Self {
        self.0.push((name, entry));
        self
    }
}

impl Serialize for Summary {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().map(|(name, entry)| (name, entry)))
    }
}

impl Serialize for Entry {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Figure(value) => value.serialize(serializer),
            Self::Table(table) => Records(table).serialize(serializer),
            Self::Group(group) => group.serialize(serializer),
        }
    }
}

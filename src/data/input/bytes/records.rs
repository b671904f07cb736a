//! Finds the tables in a JSON or XML tree. A table is a list of records, a set of equally long
//! lists, or an object keyed by time, at any depth. A row's line is its number within its table.

use std::collections::{BTreeMap, HashMap};
use std::rc::Rc;

use super::grid::Grid;
use super::legend::Legend;
use super::record::{self, Field, flattened, is_dated, is_keyed_by_time};
use super::time_axis::TimeAxis;
use super::tree::Node;
use crate::base::error::{Place, Result};
use crate::base::limits;
use crate::data::input::cells::number::is_number;

/// One grid for each path in the tree that holds a table.
pub fn grids(file: &str, root: &Node) -> Result<Vec<Grid>> {
    let mut tables = Tables::default();
    tables.visit(root, "", &Context::default());
    if tables.cells > limits::JSON_CELLS {
        return Err(Place::file(file).error(
            format!("more than the limit of {} cells", limits::JSON_CELLS),
            "split it",
        ));
    }
    let legend = Legend::of(root);
    tables
        .by_path
        .into_iter()
        .map(|(path, table)| table.grid(file, &path, &legend))
        .collect()
}

/// What the enclosing objects say of all the rows within them.
#[derive(Default)]
struct Context<'a> {
    /// Fields that are copied to every row, such as a unit or a site.
    labels: Vec<Field<'a>>,
    axis: Option<Rc<TimeAxis<'a>>>,
}

impl<'a> Context<'a> {
    /// The context within an object. The innermost labels come first.
    fn within(&self, fields: &'a [(String, Node)]) -> Self {
        let axis = TimeAxis::of(fields)
            .map(Rc::new)
            .or_else(|| self.axis.clone());
        let mut labels: Vec<Field> = record::labels(fields)
            .chain(self.labels.iter().copied())
            .collect();
        labels.truncate(limits::DEPTH);
        Self { labels, axis }
    }

    fn is_record(&self, fields: &[(String, Node)]) -> bool {
        !record::holds_table(fields)
            && !self
                .axis
                .as_ref()
                .is_some_and(|axis| axis.has_series_in(fields))
    }
}

/// Walks the tree, and collects rows under the path at which they are found.
#[derive(Default)]
struct Tables<'a> {
    by_path: BTreeMap<String, Table<'a>>,
    /// The total number of cells so far. Past the limit, no more rows are collected.
    cells: usize,
}

impl<'a> Tables<'a> {
    fn visit(&mut self, node: &'a Node, path: &str, context: &Context<'a>) {
        match node {
            Node::Cell(_) => {}
            Node::List(items) => self.visit_list(items, path, context),
            Node::Object(fields) if is_keyed_by_time(fields) => {
                self.visit_times(fields, path, context)
            }
            Node::Object(fields) => self.visit_object(fields, &[], path, context),
        }
    }

    fn visit_list(&mut self, items: &'a [Node], path: &str, context: &Context<'a>) {
        // A list of lists is either `[time, value]` pairs, or a header followed by rows.
        match items.first().and_then(Node::cells).as_deref() {
            Some([time, _]) if is_dated(time) => {
                return self.add_lists(&["time", last_key(path)], items, path, context);
            }
            Some(names) if !names.iter().any(|name| is_number(name)) => {
                return self.add_lists(names, &items[1..], path, context);
            }
            _ => {}
        }
        for item in items {
            match item {
                Node::Object(fields) if context.is_record(fields) => {
                    self.add(path, flattened(fields), &context.labels)
                }
                _ => self.visit(item, path, context),
            }
        }
    }

    /// Adds a row for each field of an object whose keys are times.
    fn visit_times(&mut self, fields: &'a [(String, Node)], path: &str, context: &Context<'a>) {
        for (time, node) in fields {
            let mut row = vec![("time".to_owned(), time.as_str())];
            match node {
                Node::Cell(cell) => row.push((last_key(path).into(), cell)),
                Node::Object(fields) if context.is_record(fields) => row.extend(flattened(fields)),
                _ => self.visit(node, path, context),
            }
            if row.len() > 1 {
                self.add(path, row, &context.labels);
            }
        }
    }

    /// `units` gives the units of the object's lists, as Open-Meteo's `hourly_units` does for
    /// `hourly`.
    fn visit_object(
        &mut self,
        fields: &'a [(String, Node)],
        units: &[(String, Node)],
        path: &str,
        outer: &Context<'a>,
    ) {
        let context = outer.within(fields);
        let field = |name: &str| {
            fields
                .iter()
                .find(|(key, _)| key == name)
                .map(|(_, node)| node)
        };
        // This is the "split" form that pandas writes.
        if let (Some(names), Some(Node::List(rows))) =
            (field("columns").and_then(Node::cells), field("data"))
        {
            return self.add_lists(&names, rows, path, &context);
        }
        self.add_columns(fields, units, path, &context);

        let nested = fields
            .iter()
            .filter(|(_, node)| node.cell().is_none() && node.cells().is_none());
        for (key, node) in nested {
            let path = if path.is_empty() {
                key.clone()
            } else {
                format!("{path}.{key}")
            };
            match (node, field(&format!("{key}_units"))) {
                (Node::Object(inner), Some(Node::Object(units))) => {
                    self.visit_object(inner, units, &path, &context)
                }
                _ => self.visit(node, &path, &context),
            }
        }
    }

    /// Adds an object's lists as the columns of a table. If none of them holds times, the
    /// context's time axis supplies them.
    fn add_columns(
        &mut self,
        fields: &'a [(String, Node)],
        units: &[(String, Node)],
        path: &str,
        context: &Context<'a>,
    ) {
        let mut columns: Vec<(String, Vec<&str>)> = fields
            .iter()
            .filter_map(|(key, node)| Some((with_unit(key, units), node.cells()?)))
            .collect();
        let mut labels = context.labels.clone();
        let has_times = columns
            .iter()
            .any(|(key, cells)| TimeAxis::is_times(key, cells));
        if let Some(axis) = context.axis.as_ref().filter(|_| !has_times) {
            columns = fields
                .iter()
                .filter_map(|(key, node)| Some((with_unit(key, units), axis.series(node)?)))
                .collect();
            columns.insert(0, ("time".into(), axis.times.clone()));
            labels.extend(&axis.labels);
        }

        // A shorter list cannot be aligned with the times, and is left out.
        let length = columns
            .iter()
            .map(|(_, cells)| cells.len())
            .max()
            .unwrap_or(0);
        columns.retain(|(_, cells)| cells.len() == length);
        if columns.len() < 2 {
            return;
        }
        for index in 0..length {
            let row = columns
                .iter()
                .map(|(key, cells)| (key.clone(), cells[index]))
                .collect();
            self.add(path, row, &labels);
        }
    }

    /// Adds rows that are lists of cells, with `names` as their header.
    fn add_lists(&mut self, names: &[&str], rows: &'a [Node], path: &str, context: &Context<'a>) {
        for cells in rows.iter().filter_map(Node::cells) {
            self.add(
                path,
                names.iter().map(|&name| name.into()).zip(cells).collect(),
                &context.labels,
            );
        }
    }

    /// Adds one row to the table at `path`, with those labels that the row lacks.
    fn add(&mut self, path: &str, mut row: Vec<(String, &'a str)>, labels: &[Field<'a>]) {
        if self.cells > limits::JSON_CELLS {
            return;
        }
        let record_length = row.len();
        for &(key, cell) in labels {
            // An enclosing object's date is needed only by rows that give just a time of day.
            let is_redundant_day = || {
                record::is_day_key(key)
                    && row[..record_length].iter().any(|(_, cell)| is_dated(cell))
            };
            if row.iter().all(|(other, _)| other != key) && !is_redundant_day() {
                row.push((key.into(), cell));
            }
        }
        let table = self.by_path.entry(path.into()).or_default();
        self.cells -= table.size();
        table.push(row);
        self.cells += table.size();
    }
}

fn with_unit(key: &str, units: &[(String, Node)]) -> String {
    let unit = units
        .iter()
        .find(|(name, _)| name == key && key != "time")
        .and_then(|(_, unit)| unit.cell());
    unit.filter(|unit| !unit.is_empty())
        .map_or(key.into(), |unit| format!("{key} ({unit})"))
}

/// The column name for unnamed values: the last key of their path.
fn last_key(path: &str) -> &str {
    path.rsplit('.')
        .next()
        .filter(|name| !name.is_empty())
        .unwrap_or("value")
}

/// A sparse table, since records need not all have the same keys.
#[derive(Default)]
struct Table<'a> {
    /// The index of each of `names`.
    columns: HashMap<String, usize>,
    names: Vec<String>,
    /// Each row's cells, with their column indices.
    rows: Vec<Vec<(usize, &'a str)>>,
}

impl<'a> Table<'a> {
    fn size(&self) -> usize {
        self.names.len() * self.rows.len()
    }

    fn push(&mut self, fields: Vec<(String, &'a str)>) {
        let mut row = Vec::with_capacity(fields.len());
        for (name, cell) in fields {
            let column = *self.columns.entry(name).or_insert_with_key(|name| {
                self.names.push(name.clone());
                self.names.len() - 1
            });
            row.push((column, cell));
        }
        self.rows.push(row);
    }

    fn grid(self, file: &str, path: &str, legend: &Legend) -> Result<Grid> {
        let name = if path.is_empty() {
            file.into()
        } else {
            format!("{file}[{path}]")
        };
        let mut grid = Grid::new(name, None);
        for line in &legend.title {
            grid.push(1, [line])?;
        }
        grid.push(1, self.names.iter().map(|name| legend.header(name)))?;
        for (line, row) in (1..).zip(&self.rows) {
            let mut cells: Vec<Option<&str>> = vec![None; self.names.len()];
            for &(column, cell) in row {
                let previous = cells[column].replace(cell);
                if previous.is_some_and(|previous| previous != cell) {
                    let location = Place::file(&grid.name)
                        .line(line)
                        .column(&self.names[column]);
                    return Err(location.error(
                        "the record has this key twice, with different values",
                        "keep one",
                    ));
                }
            }
            grid.push(line, cells.into_iter().map(Option::unwrap_or_default))?;
        }
        Ok(grid)
    }
}

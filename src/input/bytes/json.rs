//! JSON to grids. A table is a list of records, a set of equally long lists, or an object keyed by
//! time, wherever it sits. A row's line is its place in its table.

use std::collections::{BTreeMap, HashMap};

use super::grid::Grid;
use super::tree::Node;
use crate::error::{Place, Result};
use crate::input::cells::header::Header;
use crate::input::cells::number::is_number;
use crate::input::cells::stamp::parse_range;
use crate::limits;

/// Longer texts around a table are prose, such as a licence.
const LONGEST_LABEL: usize = 60;

pub fn is_json(text: &str) -> bool {
    let mut signs = text.chars().filter(|c| !c.is_whitespace());
    matches!((signs.next(), signs.next()), (Some('{'), Some('"' | '}' | '\'')) | (Some('['), Some('{' | '[' | ']')))
}

/// Of JSON without a table: whether it has an empty list where one would be, and so is no error message.
pub fn is_empty_reply(text: &str) -> bool {
    let packed: String = text.split_whitespace().collect();
    packed == "[]" || ["records", "results", "data"].iter().any(|key| packed.contains(&format!("\"{key}\":[]")))
}

/// Several values in a row, as in JSON Lines, count as a list.
pub fn grids(name: &str, text: &str) -> Result<Vec<Grid>> {
    let refuse = |problem: String, remedy: &str| Place::file(name).error(problem, remedy);
    if text.len() > limits::JSON_BYTES {
        return Err(refuse(format!("larger than JSON's limit of {} MiB", limits::JSON_BYTES >> 20), "split it"));
    }
    let mut values: Vec<Node> = (serde_json::Deserializer::from_str(text).into_iter().collect::<Result<_, _>>())
        .map_err(|error| refuse(format!("damaged JSON ({error})"), "download or export it again"))?;
    if values.iter().any(|value| value.depth() > limits::DEPTH) {
        return Err(refuse(format!("nested deeper than the limit of {}", limits::DEPTH), "export a flatter table"));
    }

    let root = if values.len() == 1 { values.swap_remove(0) } else { Node::List(values) };
    let mut tables = Tables::default();
    tables.visit(&root, "", &[]);
    if tables.cells > limits::JSON_CELLS {
        return Err(refuse(format!("more than the limit of {} cells", limits::JSON_CELLS), "split it"));
    }
    tables.by_path.into_iter().map(|(path, table)| table.grid(name, &path)).collect()
}

type Field<'a> = (&'a str, &'a str);

#[derive(Default)]
struct Tables<'a> {
    by_path: BTreeMap<String, Table<'a>>,
    /// As many as the grids will have. Past the limit, nothing more is gathered.
    cells: usize,
}

impl<'a> Tables<'a> {
    /// `around` holds what the enclosing objects say of all their rows, such as a unit or a site.
    fn visit(&mut self, node: &'a Node, path: &str, around: &[Field<'a>]) {
        match node {
            Node::Cell(_) => {}
            Node::List(items) => self.visit_list(items, path, around),
            Node::Object(fields) if is_keyed_by_time(fields) => self.visit_times(fields, path, around),
            Node::Object(fields) => self.visit_object(fields, &[], path, around),
        }
    }

    fn visit_list(&mut self, items: &'a [Node], path: &str, around: &[Field<'a>]) {
        if let Some(names) = items.first().and_then(Node::cells).filter(|names| !names.iter().any(|own| is_number(own)))
        {
            return self.add_lists(&names, &items[1..], path, around);
        }
        for item in items {
            match item {
                Node::Object(fields) if !holds_table(item) => self.add(path, flattened(fields), around),
                _ => self.visit(item, path, around),
            }
        }
    }

    fn visit_times(&mut self, fields: &'a [(String, Node)], path: &str, around: &[Field<'a>]) {
        let name = path.rsplit('.').next().filter(|name| !name.is_empty()).unwrap_or("value");
        for (time, node) in fields {
            let mut row = vec![("time".to_owned(), time.as_str())];
            match node {
                Node::Cell(cell) => row.push((name.into(), cell)),
                Node::Object(fields) if !holds_table(node) => row.extend(flattened(fields)),
                _ => self.visit(node, path, around),
            }
            if row.len() > 1 {
                self.add(path, row, around);
            }
        }
    }

    /// `units` has those of its lists, as Open-Meteo's `hourly_units` has for `hourly`.
    fn visit_object(
        &mut self,
        fields: &'a [(String, Node)],
        units: &[(String, Node)],
        path: &str,
        around: &[Field<'a>],
    ) {
        let own = fields.iter().filter_map(|(key, node)| Some((key.as_str(), node.cell()?)));
        let mut around: Vec<Field> = own.filter(|&field| is_label(field)).chain(around.iter().copied()).collect();
        around.truncate(limits::DEPTH);

        let lists: Vec<(&str, Vec<&str>)> =
            fields.iter().filter_map(|(key, node)| Some((key.as_str(), node.cells()?))).collect();
        let names = lists.iter().find(|(key, _)| *key == "columns").map(|(_, names)| names);
        if let (Some(names), Some((_, Node::List(rows)))) = (names, fields.iter().find(|(key, _)| key == "data")) {
            return self.add_lists(names, rows, path, &around);
        }
        // A list of another length has no sure place among the times, and is left out.
        let length = lists.iter().map(|(_, cells)| cells.len()).max().unwrap_or(0);
        let whole = lists.iter().filter(|(_, cells)| cells.len() == length);
        let columns: Vec<_> = whole.map(|(key, cells)| (with_unit(key, units), cells)).collect();
        for index in (0..length).filter(|_| columns.len() > 1) {
            self.add(path, columns.iter().map(|(key, cells)| (key.clone(), cells[index])).collect(), &around);
        }
        for (key, node) in fields.iter().filter(|(_, node)| node.cells().is_none()) {
            let path = format!("{path}.{key}");
            match (node, fields.iter().find(|(other, _)| other.strip_suffix("_units") == Some(key))) {
                (Node::Object(inner), Some((_, Node::Object(units)))) => {
                    self.visit_object(inner, units, path.trim_start_matches('.'), &around);
                }
                _ => self.visit(node, path.trim_start_matches('.'), &around),
            }
        }
    }

    /// Rows that are lists, under a list of names.
    fn add_lists(&mut self, names: &[&str], rows: &'a [Node], path: &str, around: &[Field<'a>]) {
        for cells in rows.iter().filter_map(Node::cells) {
            self.add(path, names.iter().map(|&name| name.into()).zip(cells).collect(), around);
        }
    }

    fn add(&mut self, path: &str, mut row: Vec<(String, &'a str)>, around: &[Field<'a>]) {
        if self.cells > limits::JSON_CELLS {
            return;
        }
        for &(key, cell) in around {
            if row.iter().all(|(own, _)| own != key) {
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
    let unit = units.iter().find(|(own, _)| own == key && key != "time").and_then(|(_, unit)| unit.cell());
    unit.filter(|unit| !unit.is_empty()).map_or(key.into(), |unit| format!("{key} ({unit})"))
}

/// Whether a field beside a table may be a column of it. A value or a time there would be taken for a row's own.
fn is_label((key, cell): Field) -> bool {
    let header = Header::new(key);
    let is_word = !is_number(cell) && parse_range(cell).is_none() && header.meaning().is_none();
    let is_known = header.is_issue() || header.has("id") || header.key == "utcoffsetseconds";
    !cell.is_empty() && cell.len() <= LONGEST_LABEL && (is_word || is_known)
}

fn is_keyed_by_time(fields: &[(String, Node)]) -> bool {
    let is_time = |key: &str| parse_range(key).is_some_and(|(stamp, _)| stamp.day.is_some());
    // Five digits may be a spreadsheet's day, but here they are more likely a site's number.
    !fields.is_empty() && fields.iter().all(|(key, _)| key.len() > 5 && is_time(key))
}

/// Whether it has rows of its own, and so is no record.
fn holds_table(node: &Node) -> bool {
    let Node::Object(fields) = node else { return false };
    let is_time = |cell: &str| parse_range(cell).is_some();
    is_keyed_by_time(fields)
        || fields.iter().any(|(_, node)| match node {
            Node::List(items) => items.first().is_some_and(|first| first.cell().is_none_or(is_time)),
            _ => holds_table(node),
        })
}

/// A nested field is named by its path, less the words that say nothing.
fn flattened(fields: &[(String, Node)]) -> Vec<(String, &str)> {
    let mut row = Vec::new();
    for (key, node) in fields {
        match node {
            Node::Cell(cell) => row.push((key.clone(), cell.as_str())),
            Node::Object(inner) if ["values", "fields", "data", "properties"].contains(&key.as_str()) => {
                row.extend(flattened(inner));
            }
            Node::Object(inner) => row.extend(flattened(inner).into_iter().map(|(own, cell)| match own.as_str() {
                "unit" | "units" => (own, cell),
                _ => (format!("{key}.{own}"), cell),
            })),
            Node::List(_) => {}
        }
    }
    row
}

#[derive(Default)]
struct Table<'a> {
    places: HashMap<String, usize>,
    names: Vec<String>,
    rows: Vec<Vec<(usize, &'a str)>>,
}

impl<'a> Table<'a> {
    fn size(&self) -> usize {
        self.names.len() * self.rows.len()
    }

    fn push(&mut self, fields: Vec<(String, &'a str)>) {
        let mut row = Vec::with_capacity(fields.len());
        for (name, cell) in fields {
            let place = *self.places.entry(name).or_insert_with_key(|name| {
                self.names.push(name.clone());
                self.names.len() - 1
            });
            row.push((place, cell));
        }
        self.rows.push(row);
    }

    fn grid(self, file: &str, path: &str) -> Result<Grid> {
        let mut grid = Grid::new(if path.is_empty() { file.into() } else { format!("{file}[{path}]") }, None);
        grid.push(1, &self.names)?;
        for (line, row) in (1..).zip(&self.rows) {
            let mut cells: Vec<Option<&str>> = vec![None; self.names.len()];
            for &(place, cell) in row {
                if cells[place].replace(cell).is_some_and(|other| other != cell) {
                    let place = Place::file(&grid.name).line(line).column(&self.names[place]);
                    return Err(place.error("the record has this key twice, with different values", "keep one"));
                }
            }
            grid.push(line, cells.into_iter().map(Option::unwrap_or_default))?;
        }
        Ok(grid)
    }
}

//! What was understood of each file. Files that are alike are summed up in one section.

use std::collections::{HashMap, HashSet};

use crate::app::report::render::Format::{Fixed, Text};
use crate::app::report::render::{Listing, Section};
use crate::base::table::Table;
use crate::base::text::{counted, distinct, listed};
use crate::data::input::{ColumnSummary, FileSummary};

/// Fewer files that are alike are shown one by one.
const FEWEST_SUMMED_UP: usize = 3;

/// Files with the same layout, zone, columns, headers and units.
pub struct FileGroup<'a> {
    /// Each file, with its index among all files.
    files: Vec<(usize, &'a FileSummary)>,
}

/// Groups the files that are alike, in the order of each group's first file.
pub fn kinds(files: &[FileSummary]) -> Vec<FileGroup<'_>> {
    let mut kinds: Vec<FileGroup> = Vec::new();
    let mut index_by_traits = HashMap::new();
    for (index, file) in files.iter().enumerate() {
        let columns: Vec<_> = file
            .columns
            .iter()
            .map(|column| (&column.column, &column.header, &column.unit))
            .collect();
        let kind = *index_by_traits
            .entry((file.layout, &file.zone, columns))
            .or_insert(kinds.len());
        if kind == kinds.len() {
            kinds.push(FileGroup { files: Vec::new() });
        }
        kinds[kind].files.push((index, file));
    }
    kinds
}

pub fn sections(kinds: &[FileGroup]) -> Vec<Section> {
    let mut sections = Vec::new();
    for (kind_index, kind) in kinds.iter().enumerate() {
        if kind.files.len() >= FEWEST_SUMMED_UP {
            sections.push(kind.section(&format!("/file_kinds/{kind_index}/columns")));
            continue;
        }
        for &(file_index, file) in &kind.files {
            let alone = FileGroup {
                files: vec![(file_index, file)],
            };
            sections.push(alone.section(&format!("/files/{file_index}/columns")));
        }
    }
    sections
}

pub fn file_table(files: &[FileSummary]) -> Table {
    Table::of(files)
        .text("file", |file| &file.file)
        .text("layout", |file| file.layout)
        .text("zone", |file| &file.zone)
        .count("sites", |file| file.sites)
        .count("issues", |file| file.issues)
        .table("columns", |file| column_table(&file.columns))
        .detail("ignored", |file| &file.ignored)
        .detail("notes", |file| &file.notes)
        .finish()
}

pub fn kind_table(kinds: &[FileGroup]) -> Table {
    Table::of(kinds)
        .text("first_file", |kind| &kind.first().file)
        .count("files", |kind| kind.files.len())
        .table("columns", |kind| column_table(&kind.columns()))
        .finish()
}

fn column_table(columns: &[ColumnSummary]) -> Table {
    Table::of(columns)
        .text("column", |column| &column.column)
        .text("header", |column| &column.header)
        .text("unit", |column| &column.unit)
        .detail("step_minutes", |column| &column.step_minutes)
        .optional_text("first", |column| column.first.as_ref())
        .optional_text("end", |column| column.end.as_ref())
        .count("values", |column| column.values)
        .count("missing", |column| column.missing)
        .count("gaps", |column| column.gaps)
        .finish()
}

impl FileGroup<'_> {
    fn first(&self) -> &FileSummary {
        self.files[0].1
    }

    fn summaries(&self) -> impl Iterator<Item = &FileSummary> {
        self.files.iter().map(|&(_, file)| file)
    }

    fn columns(&self) -> Vec<ColumnSummary> {
        let over_all_files =
            |index| total(self.summaries().map(|file| &file.columns[index]).collect());
        (0..self.first().columns.len())
            .map(over_all_files)
            .collect()
    }

    /// `pointer` is the JSON pointer to its table in `summary.json`.
    fn section(&self, pointer: &str) -> Section {
        let title = match self.files.len() - 1 {
            0 => self.first().file.clone(),
            others => format!("{} and {others} more like it", self.first().file),
        };
        let columns = [
            ("Column", "column", Text),
            ("From header", "header", Text),
            ("Unit", "unit", Text),
            ("Minutes", "step_minutes", Text),
            ("From", "first", Text),
            ("Until", "end", Text),
            ("Values", "values", Fixed(0)),
            ("Missing", "missing", Fixed(0)),
            ("Gaps", "gaps", Fixed(0)),
        ];
        let listing = Listing::new(&column_table(&self.columns()), pointer, &columns);
        Section {
            is_note_key: true,
            ..Section::new(&title, self.description()).key_table(listing)
        }
    }

    fn description(&self) -> String {
        let mut text = format!(
            "Layout: {}. Times: {}.",
            self.first().layout,
            self.first().zone
        );
        let sites = self.summaries().map(|file| file.sites).max().unwrap_or(0);
        if sites > 1 {
            let qualifier = if self.files.len() > 1 {
                "In one file, up to "
            } else {
                ""
            };
            text += &format!(" {qualifier}{}.", counted(sites, "site"));
        }
        let issues = self.summaries().map(|file| file.issues).sum();
        if issues > 0 {
            text += &format!(" {}.", counted(issues, "issue"));
        }
        if self.files.len() > 1 {
            text += " The counts are sums over all of them.";
        }
        let mut seen = HashSet::new();
        let ignored: Vec<&String> = self
            .summaries()
            .flat_map(|file| &file.ignored)
            .filter(|header| seen.insert(*header))
            .collect();
        if !ignored.is_empty() {
            text += &format!(" Ignored: {}.", listed(ignored, 12));
        }
        text
    }
}

/// Adds up one column over several files. A stretch that lies between two files counts as a gap.
fn total(mut parts: Vec<&ColumnSummary>) -> ColumnSummary {
    let steps = parts.iter().flat_map(|part| &part.step_minutes).copied();
    let mut total = ColumnSummary {
        step_minutes: distinct(steps),
        values: parts.iter().map(|part| part.values).sum(),
        missing: parts.iter().map(|part| part.missing).sum(),
        gaps: parts.iter().map(|part| part.gaps).sum(),
        first: parts.iter().filter_map(|part| part.first.clone()).min(),
        end: None,
        ..parts[0].clone()
    };
    // The times are written in UTC, and so sort as text.
    parts.sort_by_key(|part| &part.first);
    for part in parts {
        total.gaps += usize::from(total.end.is_some() && part.first > total.end);
        total.end = total.end.max(part.end.clone());
    }
    total
}

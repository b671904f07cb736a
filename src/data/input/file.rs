//! Reads one file's bytes into tracks, with a summary of how they were understood.

use std::sync::Arc;

use super::bytes::frame::Frame;
use super::bytes::grid::Grid;
use super::bytes::source::{self, Container};
use super::bytes::{delimited, json, workbook, xml};
use super::file_name::mark_issues;
use super::layout::publishers::omie;
use super::layout::recognise::recognise;
use super::layout::unrecognised::has_times;
use super::layout::{matrix, outage_list};
use super::options::{Options, STRUCTURE};
use super::rows::{entsoe_xml, table};
use super::sheets;
use super::tracks::summary::{Content, FileSummary, summarise};
use super::tracks::track::Track;
use crate::base::error::{Place, Result};
use crate::base::text;
use crate::data::series::column;

/// The bytes with which every Parquet file starts.
const PARQUET_MAGIC: &[u8] = b"PAR1";

/// Whether a file is text that holds no times at all, such as somebody's notes.
pub fn is_prose(name: &str, bytes: &[u8], options: &Options) -> bool {
    let is_timed = |grid: &Grid| has_times(grid, options) || matrix::is_matrix(grid);
    let has_no_times = |bytes: &[u8]| {
        let (text, _) = text::decode(bytes);
        let is_market_document = xml::is_xml(&text) && xml::is_market_document(&text);
        !is_market_document
            && text_grids(name, &text).is_ok_and(|grids| !grids.iter().any(is_timed))
    };
    match source::open(name, bytes) {
        Ok(Container::Plain) => has_no_times(bytes),
        // A `.kmz` archive may hold a weather forecast, or only a map of the plant.
        Ok(Container::Archive(members)) => members
            .iter()
            .all(|(name, bytes)| name.ends_with(".kml") && has_no_times(bytes)),
        _ => false,
    }
}

/// Reads a file. The result has an entry for each table in it, or in the members of an archive.
pub fn read(
    name: &str,
    bytes: Vec<u8>,
    options: &Options,
) -> Result<Vec<(FileSummary, Vec<Track>)>> {
    let contents = match source::open(name, &bytes)? {
        Container::Archive(members) => archive_contents(members, options)?,
        container => contents(name, bytes, &container, options)?,
    };
    finish(contents, options)
}

/// Reads a frame as the file `name`.
pub fn read_frame(
    name: &str,
    frame: &Arc<Frame>,
    options: &Options,
) -> Result<Vec<(FileSummary, Vec<Track>)>> {
    let grids = [Grid::of_frame(name.into(), frame.clone())];
    let contents = sheets::read(name, &grids, options, &|grid| read_grid(grid, options))?;
    finish(contents, options)
}

fn finish(
    contents: Vec<(String, Content)>,
    options: &Options,
) -> Result<Vec<(FileSummary, Vec<Track>)>> {
    let finish = |(name, mut content): (String, Content)| {
        mark_issues(&name, &mut content, options)?;
        summarise(name, content)
    };
    contents.into_iter().map(finish).collect()
}

fn archive_contents(
    members: Vec<(String, Vec<u8>)>,
    options: &Options,
) -> Result<Vec<(String, Content)>> {
    let mut all = Vec::new();
    for (name, bytes) in members {
        let container = source::open(&name, &bytes)?;
        if let Container::Archive(_) = container {
            return Err(Place::file(name).error("an archive within an archive", "unzip it first"));
        }
        all.extend(contents(&name, bytes, &container, options)?);
    }
    Ok(all)
}

/// The name and content of each table in a file that is not an archive.
fn contents(
    name: &str,
    bytes: Vec<u8>,
    container: &Container,
    options: &Options,
) -> Result<Vec<(String, Content)>> {
    if bytes.starts_with(PARQUET_MAGIC) {
        return Err(Place::file(name).error(
            "it is a Parquet file, which is not read",
            "save it as CSV, or use the Python package",
        ));
    }
    let grids = if let Container::Workbook = container {
        workbook::grids(name, &bytes)?
    } else {
        let (text, _) = text::decode(&bytes);
        if xml::is_xml(&text) && xml::is_market_document(&text) {
            return Ok(vec![(name.into(), entsoe_xml::read(name, &text, options)?)]);
        }
        let grids = text_grids(name, &text)?;
        if grids.is_empty() && json::is_empty_reply(&text) {
            return Ok(vec![(
                name.into(),
                Content::none("it says that there is no data"),
            )]);
        }
        grids
    };
    // Free the bytes before the tracks are built, to lower the peak memory for a large file.
    drop(bytes);

    sheets::read(name, &grids, options, &|grid| read_grid(grid, options))
}

fn text_grids(name: &str, text: &str) -> Result<Vec<Grid>> {
    if xml::is_xml(text) {
        xml::grids(name, text)
    } else if json::is_json(text) {
        json::grids(name, text)
    } else {
        Ok(vec![delimited::grid(name, text)?])
    }
}

/// Reads a grid as it stands, or else after unfolding it to a row for each period. Returns `None`
/// if it is not understood.
fn read_grid(grid: &Grid, options: &Options) -> Result<Option<Content>> {
    if let Some(header) = outage_list::header_if_empty(grid, options) {
        return Ok(Some(empty_outage_list(grid, header, options)));
    }
    if let Some(unfolded) = omie::unfold(grid)? {
        return read_table(&unfolded, options);
    }
    if let Some(content) = read_table(grid, options)? {
        return Ok(Some(content));
    }
    match matrix::unfold(grid, options)? {
        Some((unfolded, options)) => read_table(&unfolded, &options),
        None => Ok(None),
    }
}

/// Reads a grid that has a row for each period.
fn read_table(grid: &Grid, options: &Options) -> Result<Option<Content>> {
    match recognise(grid, options)? {
        Some((sheet, plan)) => table::read(&sheet, &plan, options).map(Some),
        None => Ok(None),
    }
}

/// The content of an outage list without rows. It claims the `--map` and `--where` pairs that could
/// be meant for it, so that they are not reported as matching nothing.
fn empty_outage_list(grid: &Grid, header: String, options: &Options) -> Content {
    let track = Track {
        column: column::AVAILABLE.into(),
        file: grid.name.clone(),
        header,
        ..Track::default()
    };
    let mut mapped = options.map.clone();
    mapped.retain(|(name, _)| name == column::AVAILABLE || STRUCTURE.contains(&name.as_str()));
    Content {
        layout: "outage list",
        tracks: vec![track],
        mapped,
        conditions: options.conditions.clone(),
        ..Content::default()
    }
}

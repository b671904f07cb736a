//! One file's bytes to tracks, with an account of how they were understood.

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
use super::tracks::account::{Content, FileAccount, account};
use super::tracks::track::Track;
use crate::base::error::{Place, Result};
use crate::base::text;
use crate::data::series::column;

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
        // A map of the plant has the same ending as a weather forecast.
        Ok(Container::Archive(members)) => members
            .iter()
            .all(|(name, bytes)| name.ends_with(".kml") && has_no_times(bytes)),
        _ => false,
    }
}

pub fn read(
    name: &str,
    bytes: Vec<u8>,
    options: &Options,
) -> Result<Vec<(FileAccount, Vec<Track>)>> {
    let contents = match source::open(name, &bytes)? {
        Container::Archive(members) => {
            let member = |(name, bytes): (String, Vec<u8>)| match source::open(&name, &bytes)? {
                Container::Archive(_) => {
                    Err(Place::file(name).error("an archive within an archive", "unzip it first"))
                }
                container => contents(&name, bytes, &container, options),
            };
            members
                .into_iter()
                .map(member)
                .collect::<Result<Vec<_>>>()?
                .into_iter()
                .flatten()
                .collect()
        }
        container => contents(name, bytes, &container, options)?,
    };
    let finish = |(name, mut content): (String, Content)| {
        mark_issues(&name, &mut content, options)?;
        account(name, content)
    };
    contents.into_iter().map(finish).collect()
}

fn contents(
    name: &str,
    bytes: Vec<u8>,
    container: &Container,
    options: &Options,
) -> Result<Vec<(String, Content)>> {
    let grids = if bytes.starts_with(b"PAR1") {
        return Err(Place::file(name).error(
            "it is a Parquet file, which is not read",
            "save it as CSV, or use the Python package",
        ));
    } else if let Container::Workbook = container {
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
    // A large file is not kept beside its grid and its tracks.
    drop(bytes);

    sheets::read(name, &grids, options, &|grid| content(grid, options))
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

/// What a grid holds, as it stands or as a long table. Returns `None` if it is not understood.
fn content(grid: &Grid, options: &Options) -> Result<Option<Content>> {
    let as_it_stands = |grid: &Grid, options: &Options| {
        recognise(grid, options)?
            .map(|(sheet, plan)| table::read(&sheet, &plan, options))
            .transpose()
    };
    if let Some(header) = outage_list::header_if_empty(grid, options) {
        let track = Track {
            column: column::AVAILABLE.into(),
            file: grid.name.clone(),
            header,
            ..Track::default()
        };
        let is_of_list = |name: &str| name == column::AVAILABLE || STRUCTURE.contains(&name);
        return Ok(Some(Content {
            layout: "outage list",
            tracks: vec![track],
            mapped: options
                .map
                .iter()
                .filter(|(name, _)| is_of_list(name))
                .cloned()
                .collect(),
            conditions: options.conditions.clone(),
            ..Content::default()
        }));
    }
    if let Some(long) = omie::unfold(grid)? {
        return as_it_stands(&long, options);
    }
    if let Some(content) = as_it_stands(grid, options)? {
        return Ok(Some(content));
    }
    matrix::unfold(grid, options)?.map_or(Ok(None), |(long, options)| as_it_stands(&long, &options))
}

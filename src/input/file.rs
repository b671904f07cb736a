//! One file's bytes to tracks, with an account of how they were understood.

use super::bytes::source::{self, Container};
use super::bytes::{delimited, workbook};
use super::layout::recognise::{has_times, recognise, unrecognised};
use super::options::Options;
use super::rows::{entsoe_xml, table};
use super::tracks::account::{Content, FileAccount, account};
use super::tracks::track::Track;
use crate::error::{Place, Result};
use crate::text;

/// Whether a file is text that holds no times at all, such as somebody's notes.
pub fn is_prose(name: &str, bytes: &[u8], options: &Options) -> bool {
    let (text, _) = text::decode(bytes);
    let is_plain = matches!(source::open(name, bytes), Ok(Container::Plain)) && !text.trim_start().starts_with('<');
    is_plain && delimited::grid(name, &text).is_ok_and(|grid| !has_times(&grid, options))
}

pub fn read(name: &str, bytes: &[u8], options: &Options) -> Result<Vec<(FileAccount, Vec<Track>)>> {
    let contents = match source::open(name, bytes)? {
        Container::Archive(members) => {
            let member = |(name, bytes): &(String, Vec<u8>)| match source::open(name, bytes)? {
                Container::Archive(_) => Err(Place::file(name).error("an archive within an archive", "unzip it first")),
                container => contents(name, bytes, &container, options),
            };
            members.iter().map(member).collect::<Result<Vec<_>>>()?.into_iter().flatten().collect()
        }
        container => contents(name, bytes, &container, options)?,
    };
    contents.into_iter().map(|(name, content)| account(name, content)).collect()
}

fn contents(name: &str, bytes: &[u8], container: &Container, options: &Options) -> Result<Vec<(String, Content)>> {
    let grids = if let Container::Workbook = container {
        workbook::grids(name, bytes)?
    } else {
        let (text, _) = text::decode(bytes);
        if text.trim_start().starts_with('<') {
            return Ok(vec![(name.into(), entsoe_xml::read(name, &text, options)?)]);
        }
        vec![delimited::grid(name, &text)?]
    };
    let (mut contents, mut unread) = (Vec::new(), Vec::new());
    for grid in &grids {
        match recognise(grid, options)? {
            Some((sheet, plan)) => contents.push((grid.name.clone(), table::read(&sheet, &plan, options)?)),
            None => unread.push(grid),
        }
    }
    let Some((_, first)) = contents.first_mut() else {
        return Err(unrecognised(name, grids.iter().max_by_key(|grid| grid.height()), options));
    };
    first.ignored.extend(unread.iter().map(|grid| format!("sheet {}", &grid.name[name.len()..])));
    Ok(contents)
}

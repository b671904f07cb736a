//! The file formats of exchanges and grid operators, each recognised by its headers.
//!
//! Each module has a function `plan`. It returns `None` for a table that is not in its format, and
//! an error for one that is but must not be used, such as intraday prices that look like day-ahead
//! ones.

mod admie;
mod elexon;
mod elia;
mod energinet;
mod entsoe;
mod henex;
mod nord_pool;
pub mod omie;
mod smard;
#[cfg(test)]
mod tests;

use super::plan::ReadPlan;
use super::sheet::Sheet;
use crate::base::error::Result;
use crate::data::input::options::Options;

/// The plan of the first publisher that recognises the sheet.
pub fn plan(sheet: &Sheet, options: &Options) -> Result<Option<ReadPlan>> {
    let layouts = [
        entsoe::plan,
        elia::plan,
        energinet::plan,
        smard::plan,
        elexon::plan,
        henex::plan,
        admie::plan,
        omie::plan,
        nord_pool::plan,
    ];
    for layout in layouts {
        if let Some(plan) = layout(sheet, options)? {
            return Ok(Some(plan));
        }
    }
    Ok(None)
}

//! Publishers' layouts, each recognised from its headers.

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
    layouts
        .iter()
        .find_map(|layout| layout(sheet, options).transpose())
        .transpose()
}

//! What the Python package needs beyond the public API, of which this is no part.

use std::any::TypeId;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use clap::{Arg, ArgAction, Args, ValueEnum};
use jiff::civil::{Date, Time};
use rayon::prelude::*;
use serde_json::{Value, json};

use crate::app::report::{Origin, Report, publish};
use crate::app::settings::Settings;
use crate::base::draft::Draft;
use crate::base::error::{Error, Result};
pub use crate::base::table::Column;
use crate::base::table::Table;
pub use crate::data::input::{Cells, Frame, InMemory};
use crate::forecast::sde::Jacobi;
use crate::market::Auction;

/// The settings of a Python call. `overrides` is a JSON object, which overrides the scenario. `in_memory`
/// has each DataFrame and fitted model, under the path that stands for it.
pub fn settings(
    scenario: Option<&Path>,
    overrides: &str,
    in_memory: BTreeMap<PathBuf, InMemory>,
) -> Result<Settings> {
    let mut settings = match scenario {
        Some(path) => Settings::from_scenario(path, None)?,
        None => Settings::default(),
    };
    let unreadable = |_| {
        Error::setting(
            "settings",
            "every number must be finite, and no table or list may hold None",
        )
    };
    for (key, value) in serde_json::from_str::<toml::Table>(overrides).map_err(unreadable)? {
        settings = settings.with(&key, value)?;
    }
    settings.in_memory = in_memory;
    Ok(settings)
}

/// The name of the time zone in which results show their times.
pub fn zone_name(settings: &Settings) -> Result<String> {
    Ok(settings.shown_zone()?.iana_name().unwrap_or("UTC").into())
}

/// What files and the setting `auction` call an auction.
pub fn auction_name(auction: Auction) -> &'static str {
    auction.name()
}

/// The auction of such a name.
pub fn auction_named(name: &str) -> Result<Auction> {
    let names: Vec<&str> = Auction::value_variants()
        .iter()
        .map(|auction| auction.name())
        .collect();
    Auction::named(name).ok_or_else(|| Error::unknown("auction", "auction", name, &names))
}

/// Each setting that a Python call takes by keyword.
pub fn settings_reference() -> Value {
    let flags = Settings::augment_args(clap::Command::new("settings"));
    let keywords = flags
        .get_arguments()
        .filter(|flag| flag.get_id() != "data" && flag.get_help_heading() != Some("Download"));
    let tables = [
        (
            "site",
            true,
            "The sites of a portfolio, each with the keys of a [[site]] table; its data may be DataFrames",
        ),
        (
            "file",
            true,
            "Data with reading options of its own, each with the keys of a [[file]] table",
        ),
        (
            "greek",
            false,
            "The Greek charge's parameters, with the keys of the [greek] table",
        ),
    ];
    let tables = tables.map(|(name, is_list, help)| {
        json!({ "name": name, "kind": "table", "choices": [], "is_list": is_list, "help": help })
    });
    keywords.map(describe).chain(tables).collect()
}

/// A flag's Python name, type and help, from which the package's type hints are made.
fn describe(flag: &Arg) -> Value {
    let kinds = [
        (TypeId::of::<bool>(), "flag"),
        (TypeId::of::<f64>(), "number"),
        (TypeId::of::<String>(), "text"),
        (TypeId::of::<PathBuf>(), "path"),
        (TypeId::of::<Date>(), "date"),
        (TypeId::of::<Time>(), "time"),
    ];
    let kind = kinds
        .iter()
        .find(|(id, _)| flag.get_value_parser().type_id() == *id)
        .map_or("count", |&(_, kind)| kind);
    let choices: Vec<String> = flag
        .get_possible_values()
        .iter()
        .map(|value| value.get_name().into())
        .collect();
    let name = flag.get_id().as_str().replace('-', "_");
    json!({
        "name": if name == "from" { "from_" } else { &name },
        "kind": kind,
        "choices": if kind == "flag" { Vec::new() } else { choices },
        "is_list": matches!(flag.get_action(), ArgAction::Append),
        "help": flag.get_help().map(ToString::to_string),
    })
}

/// A table's columns, with their names.
pub fn columns(table: Table) -> Vec<(String, Column)> {
    table.columns
}

/// The content of `report.html`, for a command that has one.
pub fn page(report: &Report) -> Option<String> {
    report.page()
}

/// The content of `model.json`, in the report of `fit`.
pub fn model(report: &Report) -> Option<&str> {
    report.model()
}

/// A file's name in the output folder, and its content.
pub type RenderedFile = (String, Vec<u8>);

/// What [`write_rendered`] needs to do the work of [`Report::write`] in another process: the
/// report's origin as JSON, and its files.
pub fn render(report: &Report) -> Result<(String, Vec<RenderedFile>)> {
    let mut rendered = Vec::new();
    for file in report.files.iter().chain(&report.summary_files()) {
        let name = file.full_name();
        let mut content = Vec::new();
        file.write(&mut content)
            .map_err(Error::io("write", &name))?;
        rendered.push((name, content));
    }
    Ok((
        serde_json::to_string(&report.origin).map_err(bad_origin)?,
        rendered,
    ))
}

/// Writes what [`render`] gave into a folder, and gives the files' paths.
pub fn write_rendered(folder: &Path, origin: &str, files: &[RenderedFile]) -> Result<Vec<PathBuf>> {
    let origin: Origin = serde_json::from_str(origin).map_err(bad_origin)?;
    std::fs::create_dir_all(folder).map_err(Error::io("create", folder))?;
    let draft =
        |(name, content): &RenderedFile| Draft::write(folder, name, |out| out.write_all(content));
    let drafts = files.iter().map(draft).collect::<Result<_>>()?;
    Ok(publish(folder, &origin, drafts, None)?.written)
}

fn bad_origin(error: serde_json::Error) -> Error {
    Error::setting(
        "report",
        format!("its list of inputs cannot be pickled ({error})"),
    )
}

/// The paths of [`Jacobi::simulate`] in one block of memory, period after period.
pub fn simulate(
    diffusion: &Jacobi,
    forecast: &[f64],
    minutes: u32,
    paths: usize,
    seed: u64,
) -> Result<Vec<f64>> {
    let simulated = diffusion.paths(forecast, minutes, paths, seed)?;
    let mut values = vec![0.0; paths * forecast.len()];
    let periods = values.par_chunks_mut(paths.max(1)).enumerate();
    periods.for_each(|(period, members)| {
        for (member, share) in members.iter_mut().zip(simulated.at(period)) {
            *member = share.into();
        }
    });
    Ok(values)
}

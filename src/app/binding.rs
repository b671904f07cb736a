//! What the Python package needs beyond the public API, of which this is no part.

use std::any::TypeId;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use clap::{Arg, ArgAction, Args};
use jiff::civil::{Date, Time};
use rayon::prelude::*;
use serde_json::{Value, json};

use crate::app::report::{File, Report};
use crate::app::settings::Settings;
use crate::base::error::{Error, Result};
pub use crate::base::table::Column;
use crate::base::table::Table;
use crate::forecast::sde::Jacobi;

/// The settings of a Python call. `given` is a JSON object, which overrides the scenario. `frames`
/// has the CSV text of each DataFrame, under the path that stands for it.
pub fn settings(
    scenario: Option<&Path>,
    given: &str,
    frames: BTreeMap<PathBuf, String>,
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
    for (key, value) in serde_json::from_str::<toml::Table>(given).map_err(unreadable)? {
        settings = settings.with(&key, value)?;
    }
    settings.in_memory = frames
        .into_iter()
        .map(|(path, text)| (path, text.into()))
        .collect();
    Ok(settings)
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
    report.files.iter().find_map(|file| match file {
        File::Text {
            name: "model.json",
            content,
        } => Some(content.as_str()),
        _ => None,
    })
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

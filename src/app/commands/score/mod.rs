//! `score`: ranks anybody's quantile or ensemble forecasts against the measurements.

mod record;

use std::path::Path;

use super::findings::Findings;
use super::pipeline::Inputs;
use super::request::Request;
use crate::app::report::{self, Report};
use crate::base::error::{Error, Place, Result};
use crate::base::findings::AlertCode;
use crate::base::text::counted;
use crate::data::input::{Fingerprint, Forecast, Kind, forecasts, load_forecasts};
use crate::data::series::column;
use crate::forecast::scoring::{ForecastHistory, Leaderboard};

pub fn run(request: Request) -> Result<Report> {
    // Without data files, the measurements must be in the forecasts' files.
    let mut settings = request.settings.clone();
    if settings.data.is_empty() && settings.file.is_empty() && settings.site.is_empty() {
        settings.data.clone_from(&settings.forecast);
    }
    let mut findings = Findings::default();
    let inputs = Inputs::load(
        Request {
            settings: &settings,
            ..request
        },
        &[],
        &mut findings,
    )?;
    if !inputs.dataset().has(column::ACTUAL) {
        return Err(inputs.dataset().missing(column::ACTUAL));
    }

    let mut provenance = inputs.provenance("score");
    let records = read_records(&inputs, &mut findings, &mut provenance.fingerprints)?;
    if records.is_empty() {
        return Err(no_forecast(&inputs.dataset().file_names()));
    }

    let league = Leaderboard::new(
        &records,
        &inputs.panel().calendar,
        settings.baseline.as_deref(),
    )?;
    for record in &records {
        if record.periods.len() > league.periods {
            let unshared = counted(record.periods.len() - league.periods, "period");
            let message = format!(
                "{}: {unshared} that another forecast lacks are left out",
                record.name
            );
            findings.alert(AlertCode::PeriodsUnshared, message);
        }
    }
    Ok(provenance.report(report::score::content(&league), findings.into_vec()))
}

/// Reads the forecasts in the `--forecast` files, or else in the data files.
fn read_records(
    inputs: &Inputs,
    findings: &mut Findings,
    fingerprints: &mut Vec<Fingerprint>,
) -> Result<Vec<ForecastHistory>> {
    let settings = inputs.settings();
    let has_forecast_files = !settings.forecast.is_empty();
    let paths: Vec<&Path> = match settings.arrays_path() {
        _ if has_forecast_files => settings.forecast.iter().map(AsRef::as_ref).collect(),
        Some(path) => vec![path],
        None => settings.data.iter().map(AsRef::as_ref).collect(),
    };

    let mut records = Vec::new();
    for path in paths {
        let loaded = load_forecasts(settings.source(path)?, &settings.joining())?;
        let file = loaded.known_by(&settings.deadlines(None)?)?;
        let file_name = path.display().to_string();
        let is_arrays = settings.arrays_path() == Some(path);
        let stem = match path.file_stem() {
            Some(stem) if !is_arrays => stem.to_string_lossy(),
            _ => "forecast".into(),
        };
        let forecasts = forecasts(&file.tracks, &stem)?;
        if forecasts.is_empty() && has_forecast_files {
            return Err(no_forecast(&file_name));
        }
        add_records(inputs, forecasts, &file_name, &mut records, findings)?;
        // A data file's findings and hash were recorded when it was loaded.
        if !is_arrays && !settings.data.iter().any(|data| data == path) {
            findings.add_all(file.findings);
            fingerprints.extend(file.fingerprints);
        }
    }
    Ok(records)
}

/// Pairs each forecast with the measurements. If its name is taken, its `source` is added to it.
fn add_records(
    inputs: &Inputs,
    forecasts: Vec<Forecast>,
    source: &str,
    records: &mut Vec<ForecastHistory>,
    findings: &mut Findings,
) -> Result<()> {
    for mut forecast in forecasts {
        if records.iter().any(|record| record.name == forecast.name) {
            forecast.name += &match forecast.kind {
                Kind::Members => format!(" ({source}, members)"),
                Kind::Quantiles => format!(" ({source})"),
            };
        }
        records.push(forecast.record(inputs, findings)?);
    }
    Ok(())
}

fn no_forecast(files: &str) -> Error {
    Place::file(files).error(
        "no quantiles or members",
        "give a --forecast file with columns such as q10 and q90, or member_1, member_2 and so on",
    )
}

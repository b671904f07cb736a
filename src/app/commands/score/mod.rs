//! `score`: anybody's quantiles or ensembles against the measurements.

mod gather;
mod record;
mod role;

use super::quality;
use super::run::{Request, Run};
use crate::app::report::{Document, Report};
use crate::base::error::{Error, Place, Result};
use crate::base::findings::AlertCode;
use crate::base::table::Summary;
use crate::base::text::counted;
use crate::data::input::load_forecasts;
use crate::data::series::column;
use crate::forecast::scoring::{ForecastHistory, Leaderboard};
use gather::forecasts;
use record::Forecast;
use role::Kind;

pub fn run(request: Request) -> Result<Report> {
    let mut settings = request.settings.clone();
    if settings.data.is_empty() && settings.file.is_empty() && settings.site.is_empty() {
        settings.data.clone_from(&settings.forecast);
    }
    let mut run = Run::load(
        Request {
            settings: &settings,
            ..request
        },
        &[],
    )?;
    if !run.dataset.has(column::ACTUAL) {
        return Err(run.dataset.missing(column::ACTUAL));
    }

    let mut records: Vec<ForecastHistory> = Vec::new();
    if let Some(data) = request.data.filter(|_| settings.forecast.is_empty()) {
        add_records(
            &mut run,
            forecasts(&data.tracks, "forecast")?,
            "arrays",
            &mut records,
        )?;
    } else {
        read_records(&mut run, &mut records)?;
    }
    if records.is_empty() {
        return Err(no_forecast(&run.dataset.file_names()));
    }

    let league = Leaderboard::new(&records, &run.panel.calendar, settings.baseline.as_deref())?;
    for record in records
        .iter()
        .filter(|record| record.periods.len() > league.periods)
    {
        let unshared = counted(record.periods.len() - league.periods, "period");
        run.alert(
            AlertCode::PeriodsUnshared,
            format!(
                "{}: {unshared} that another forecast lacks are left out",
                record.name
            ),
        );
    }
    let summary = Summary::default().group("forecasts", Some(quality::summary(&league)));
    let mut sections = quality::sections(&league);
    sections[0].is_note_key = true;
    let document = Document {
        title: "Forecast scores".into(),
        headline: vec![quality::headline(&league)],
        sections,
        ..Document::default()
    };
    Ok(run.report("score", summary, document, Vec::new()))
}

/// From the `forecast` files, or else from the data files.
fn read_records(run: &mut Run, records: &mut Vec<ForecastHistory>) -> Result<()> {
    let settings = run.settings;
    for path in if settings.forecast.is_empty() {
        &settings.data
    } else {
        &settings.forecast
    } {
        let (file, name) = (
            load_forecasts(settings.source(path)?, &settings.joining(None)?)?,
            path.display().to_string(),
        );
        let forecasts = forecasts(
            &file.tracks,
            &path.file_stem().unwrap_or_default().to_string_lossy(),
        )?;
        if forecasts.is_empty() && !settings.forecast.is_empty() {
            return Err(no_forecast(&name));
        }
        add_records(run, forecasts, &name, records)?;
        run.findings.extend(
            file.findings
                .iter()
                .filter(|_| !settings.data.contains(path))
                .cloned(),
        );
        if !settings.data.contains(path) {
            run.fingerprints.extend(file.fingerprints);
        }
    }
    Ok(())
}

/// A name that is already taken gets its source's added.
fn add_records(
    run: &mut Run,
    forecasts: Vec<Forecast>,
    source: &str,
    records: &mut Vec<ForecastHistory>,
) -> Result<()> {
    for mut forecast in forecasts {
        if records.iter().any(|record| record.name == forecast.name) {
            forecast.name += &format!(
                " ({source}{})",
                if forecast.kind == Kind::Members {
                    ", members"
                } else {
                    ""
                }
            );
        }
        records.push(forecast.record(run)?);
    }
    Ok(())
}

fn no_forecast(files: &str) -> Error {
    Place::file(files).error(
        "no quantiles or members",
        "give a --forecast file with columns such as q10 and q90, or member_1, member_2 and so on",
    )
}

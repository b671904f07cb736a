//! `score`: anybody's quantiles or ensembles against the measurements.

use std::collections::BTreeMap;
use std::path::Path;

use serde_json::json;

use super::run::{Run, report};
use crate::calendar::Period;
use crate::error::{Error, Place, Result};
use crate::input::{Track, load_forecasts};
use crate::numeric::{mean, sorted};
use crate::report::{Document, Report, quality};
use crate::scoring::{LEVELS, League, Outlook, PathMarks, Record};
use crate::series::{Series, column};
use crate::settings::Settings;
use crate::text::{counted, listed};

/// The energy and variogram scores use this many of a day's paths.
const SCORED_PATHS: usize = 1000;
const MEMBER_WORDS: [&str; 9] = ["member", "path", "scenario", "ensemble", "sample", "draw", "ens", "m", "s"];

/// A forecast's columns, each with its quantile level or its member's number.
type Columns<'a> = Vec<(f64, &'a Track)>;

pub fn run(settings: &Settings) -> Result<Report> {
    let mut own = settings.clone();
    if own.data.is_empty() && own.file.is_empty() && own.site.is_empty() {
        own.data.clone_from(&settings.forecast);
    }
    let mut run = Run::load(&own, &[])?;
    if !run.inputs.has(column::ACTUAL) {
        return Err(run.inputs.missing(column::ACTUAL));
    }
    let mut records: Vec<Record> = Vec::new();
    for path in if own.forecast.is_empty() { &own.data } else { &own.forecast } {
        let inputs = load_forecasts(&own, path)?;
        let forecasts = forecasts(&inputs.tracks, path);
        if forecasts.is_empty() && !own.forecast.is_empty() {
            return Err(no_forecast(&path.display().to_string()));
        }
        for ((mut name, is_ensemble), columns) in forecasts {
            if records.iter().any(|record| record.name == name) {
                name = format!("{name} ({}{})", path.display(), if is_ensemble { ", members" } else { "" });
            }
            records.push(record(&mut run, name, is_ensemble, columns)?);
        }
        run.inputs.fingerprints.extend(inputs.fingerprints.into_iter().filter(|_| !own.data.contains(path)));
    }
    if records.is_empty() {
        return Err(no_forecast(&run.inputs.file_names()));
    }
    let league = League::new(&records, &run.data.calendar, own.baseline.as_deref())?;
    for record in &records {
        let unshared = record.periods.len() - league.periods;
        run.warnings.extend((unshared > 0).then(|| {
            format!("{}: {} that another forecast lacks are left out", record.name, counted(unshared, "period"))
        }));
    }
    let summary = run.summary("score", json!({ "forecasts": league }));
    let document = Document {
        title: "Forecast scores".into(),
        headline: vec![quality::headline(&league)],
        sections: quality::sections(&league, &summary),
    };
    Ok(report(document, summary, Vec::new()))
}

fn no_forecast(files: &str) -> Error {
    Place::file(files).error(
        "no quantiles or members",
        "give a --forecast file with columns such as q10 and q90, or member_1, member_2 and so on",
    )
}

/// What a header holds: the forecaster's name if any, whether it is a member, and its number.
fn role(header: &str) -> Option<(&str, bool, f64)> {
    let is_mark = |c: char| !c.is_alphanumeric();
    let header = header.trim_end_matches(|c: char| is_mark(c) && c != '%');
    let unit = ["mwh", "kwh", "mw", "kw"].iter().find(|unit| header.to_ascii_lowercase().ends_with(*unit));
    let header =
        header[..header.len() - unit.map_or(0, |unit| unit.len())].trim_end_matches(|c: char| is_mark(c) && c != '%');
    let digits = header.trim_end_matches('%');
    let stem = digits.trim_end_matches(|c: char| c.is_ascii_digit() || c == '.');
    let (text, number) = (&digits[stem.len()..], digits[stem.len()..].parse::<f64>().ok()?);
    let stem = stem.trim_end_matches(is_mark);
    let name = stem.trim_end_matches(char::is_alphabetic);
    let (word, name) = (stem[name.len()..].to_lowercase(), name.trim_end_matches(is_mark));
    let is_fraction = text.contains('.') && number < 1.0 && !header.ends_with('%');
    if ["q", "p", "quantile", "percentile"].contains(&word.as_str())
        || (stem.is_empty() && (is_fraction || header.ends_with('%')))
    {
        let level = if is_fraction { number } else { number / 100.0 };
        return (level > 0.0 && level < 1.0).then_some((name, false, level));
    }
    (stem.is_empty() || MEMBER_WORDS.contains(&word.as_str())).then_some((name, true, number))
}

/// A file's forecasts by name and by whether they are ensembles.
fn forecasts<'a>(tracks: &'a [Track], path: &Path) -> BTreeMap<(String, bool), Columns<'a>> {
    let mut forecasts: BTreeMap<(String, bool), Columns> = BTreeMap::new();
    for track in tracks {
        let Some((prefix, is_member, number)) = role(&track.column) else { continue };
        let name = format!("{} {prefix}", track.site.as_deref().unwrap_or("")).trim().to_owned();
        let name = if name.is_empty() { path.file_stem().unwrap_or_default().to_string_lossy().into() } else { name };
        forecasts.entry((name, is_member)).or_default().push((number, track));
    }
    forecasts
}

fn record(run: &mut Run, name: String, is_ensemble: bool, mut columns: Columns) -> Result<Record> {
    let (calendar, total, settings) = (&run.data.calendar, run.data.total(), run.settings);
    columns.sort_by(|a, b| a.0.total_cmp(&b.0));
    let empty: Vec<&str> =
        columns.iter().filter(|(_, track)| track.readings.is_empty()).map(|(_, track)| track.column.as_str()).collect();
    run.warnings
        .extend((!empty.is_empty()).then(|| format!("{name}: {} have no values and are left out", listed(empty, 5))));
    columns.retain(|(_, track)| !track.readings.is_empty());
    let finest = columns.iter().find_map(|(_, track)| {
        Some((track, track.readings.iter().find(|reading| i64::from(reading.seconds) != calendar.step_seconds())?))
    });
    if let Some((track, reading)) =
        finest.filter(|(_, reading)| !is_ensemble || i64::from(reading.seconds) > calendar.step_seconds())
    {
        let problem = format!(
            "its periods of {} minutes differ from the measurements' {}",
            reading.seconds / 60,
            calendar.step_minutes()
        );
        return Err(track
            .place(reading)
            .error(problem, "score at the forecast's own step, with --step and measurements at least as fine"));
    }
    let series: Vec<Series> = columns.iter().map(|(_, track)| track.series(calendar, false)).collect();
    let levels: Vec<f64> =
        if is_ensemble { LEVELS.to_vec() } else { columns.iter().map(|&(level, _)| level).collect() };
    let is_asked = |period: Period| {
        (settings.from.unwrap_or(jiff::civil::Date::MIN)..=settings.to.unwrap_or(jiff::civil::Date::MAX))
            .contains(&calendar.date(period))
    };
    let measured: Vec<(Period, f64)> = total.actual.whole().present().filter(|&(period, _)| is_asked(period)).collect();

    let (mut record, mut incomplete, mut crossed) = (Record { name, levels, ..Record::default() }, 0, 0);
    for day in measured.chunk_by(|a, b| calendar.date(a.0) == calendar.date(b.0)) {
        let (mut paths, mut outcomes) = (Vec::new(), Vec::new());
        for &(period, actual) in day {
            let values: Vec<f64> = series.iter().filter_map(|series| series.get(period)).collect();
            if values.len() < series.len() || values.is_empty() {
                incomplete += usize::from(!values.is_empty());
                continue;
            }
            let (ascending, capacity) = (sorted(values.iter().copied()), total.capacity.get(period));
            if is_ensemble {
                let outlook = Outlook::of_members(period, &ascending, &record.levels, Some(actual), capacity);
                outcomes.extend(outlook.outcome());
                record.periods.push(outlook);
                paths.push(values);
            } else {
                crossed += usize::from(ascending != values);
                record.periods.push(Outlook {
                    period,
                    mean: mean(values),
                    quantiles: ascending,
                    actual: Some(actual),
                    capacity,
                    marks: None,
                });
            }
        }
        let date = calendar.date(day[0].0);
        if paths.len() == calendar.day(date).count() {
            record.days.push(PathMarks::new(
                date,
                &paths.iter().map(Vec::as_slice).collect::<Vec<_>>(),
                &outcomes,
                SCORED_PATHS,
            ));
        }
    }
    let name = &record.name;
    run.warnings
        .extend((incomplete > 0).then(|| {
            format!("{name}: a member or quantile is missing in {}, left out", counted(incomplete, "period"))
        }));
    run.warnings.extend(
        (crossed > 0).then(|| format!("{name}: quantiles cross in {}, and are sorted", counted(crossed, "period"))),
    );
    Ok(record)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn headers_name_levels_and_members() {
        let headers =
            ["q05", "elia_q10", "P90 [MW]", "0.25", "97.5%", "member_12", "7", "actual_mw", "q100", "température 2"];
        let quantile = |name, level| Some((name, false, level));
        let expected = [
            quantile("", 0.05),
            quantile("elia", 0.1),
            quantile("", 0.9),
            quantile("", 0.25),
            quantile("", 0.975),
            Some(("", true, 12.0)),
            Some(("", true, 7.0)),
            None,
            None,
            None,
        ];
        assert_eq!(headers.map(role), expected);
    }
}

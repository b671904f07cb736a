//! `forecast`, and the parts of its report that `bid` and `backtest` show too.

use std::sync::Arc;

use jiff::civil::Date;
use serde_json::{Value, json};

use super::run::{Run, clock, report};
use crate::backtest::{DayResult, Desk, Job, ModelDay, Walk};
use crate::calendar::Period;
use crate::error::{Error, Result};
use crate::input::moment;
use crate::numeric::{mean, quantile, sorted};
use crate::progress::Progress;
use crate::report::Format::{Sized, Text};
use crate::report::chart::{Chart, GREY, INK, Shape, colour};
use crate::report::files::Csv;
use crate::report::{Document, Report, Section, Table, Writer};
use crate::scoring::Outlook;
use crate::series::{Dataset, column};
use crate::settings::Settings;
use crate::text::amount;

const SHOWN_PATHS: usize = 4;

pub fn run(settings: &Settings, progress: &Progress) -> Result<Report> {
    let mut run = Run::for_production(settings)?;
    let calendar = run.data.calendar.clone();
    let unreadable =
        || Error::setting("as-of", "write it as in 2024-03-31T13:00, on the market's clock or with an offset");
    let as_of = settings
        .as_of
        .as_deref()
        .map(|text| moment(text, calendar.zone()).map(|second| calendar.containing(second)).ok_or_else(unreadable))
        .transpose()?;
    let day = settings.day.or(as_of.map(|period| calendar.date(period))).unwrap_or(run.day());
    if let Some(period) = as_of {
        if calendar.date(period) != day {
            return Err(Error::setting("as-of", format!("must lie within the delivery day, {day}")));
        }
        if run.data.total().actual.get(period - 1).is_none() {
            run.warnings.push(
                "the period before --as-of has no measurement, so the forecast gains little or nothing from it".into(),
            );
        }
    }
    let desk = run.desk(Job::Forecast, day)?;
    let result = one_day(&mut run, &desk, day, as_of, progress)?;
    if result.models[0].outlooks.is_empty() {
        return Err(Error::NotCovered { column: format!("{} after --as-of", column::FORECAST), day });
    }
    let summary = run.summary("forecast", json!({ "day": day, "as_of": as_of.map(|period| calendar.label(period)), "energy": energies(&run.data, &result) }));
    let figure = |name: &str| amount(summary["energy"][0][name].as_f64().unwrap_or(0.0));
    let span = as_of.map_or(format!("On {day}"), |period| format!("From {} on {day}", clock(&calendar, period)));
    let headline = format!(
        "{span}, expect {} MWh, with an 80% chance of {} to {} MWh. The vendor's forecast is {} MWh.",
        figure("mean_mwh"),
        figure("p10_mwh"),
        figure("p90_mwh"),
        figure("vendor_mwh")
    );
    let mut sections: Vec<Section> = result
        .models
        .iter()
        .map(|model| Section::new(format!("Output by {}", model.used), FAN_NOTE).chart(&fan(&run.data, model)))
        .collect();
    let totals = histogram(&totals(&run.data, &result.models[0]), "Energy, MWh");
    sections.push(
        Section::new("The day's energy", "Each path adds up to one total, so errors that persist widen this.")
            .chart(&totals)
            .key_table(energy_table(&summary)),
    );

    let names: Vec<String> = result.models.iter().map(|model| model.used.to_string()).collect();
    let days = Arc::new(vec![result]);
    let mut files = run.quantile_files(&days, &names);
    let count = settings.paths;
    let paths: Writer = Box::new(move |out| {
        let header = ["time", "end", "model"]
            .map(String::from)
            .into_iter()
            .chain((1..=count).map(|path| format!("path_{path}")));
        let mut csv = Csv::new(out, false, header)?;
        for (name, members) in names
            .iter()
            .zip(&days[0].models)
            .flat_map(|(name, model)| model.ensemble.iter().map(move |members| (name, members)))
        {
            csv.span(&calendar, members.period)?.text(name)?;
            members
                .paths
                .iter()
                .try_for_each(|&member| csv.number(f64::from(member).min(members.capacity.0), 4).map(drop))?;
            csv.end_row()?;
        }
        csv.finish()
    });
    files.push(("paths.csv", paths));
    Ok(report(Document { title: format!("Forecast for {day}"), headline: vec![headline], sections }, summary, files))
}

/// The walk from a day to itself.
pub fn one_day(run: &mut Run, desk: &Desk, day: Date, as_of: Option<Period>, progress: &Progress) -> Result<DayResult> {
    let walked = Walk { data: &run.data, desk, as_of }.run(day, day, progress).pop();
    let result = walked.ok_or(Error::NotCovered { column: column::FORECAST.into(), day })?.1?;
    let data_warnings = std::mem::take(&mut run.warnings);
    run.warn_all(result.warnings.clone());
    run.warnings.extend(data_warnings);
    run.warn_if_stale(day);
    Ok(result)
}

pub const FAN_NOTE: &str =
    "Output should stay within the light band four times in five, and within the dark one half the time.";

pub fn fan(data: &Dataset, model: &ModelDay) -> Chart {
    let outlooks: Vec<&Outlook> = model.outlooks.iter().collect();
    let mut chart =
        Chart::new("MW", "Local time", outlooks.iter().map(|outlook| clock(&data.calendar, outlook.period)))
            .fan(&outlooks);
    for path in (0..SHOWN_PATHS).filter(|_| !model.ensemble.is_empty()) {
        chart = chart.layer(
            if path == 0 { "sample paths" } else { "" },
            GREY,
            Shape::Trace,
            model.ensemble.iter().map(|members| members.paths[path].into()),
        );
    }
    chart = chart.layer(
        "vendor",
        colour(0),
        Shape::Dashed,
        outlooks.iter().map(|outlook| data.total().forecast.get(outlook.period).unwrap_or(f64::NAN)),
    );
    if outlooks.iter().any(|outlook| outlook.actual.is_some()) {
        chart = chart.layer(
            "measured",
            INK,
            Shape::Line,
            outlooks.iter().map(|outlook| outlook.actual.unwrap_or(f64::NAN)),
        );
    }
    chart
}

/// Each path's energy in MWh, ascending.
fn totals(data: &Dataset, model: &ModelDay) -> Vec<f64> {
    let total = |path: usize| {
        model.ensemble.iter().map(|members| f64::from(members.paths[path])).sum::<f64>() * data.calendar.step().0
    };
    sorted((0..model.ensemble[0].paths.len()).map(total))
}

pub fn energies(data: &Dataset, result: &DayResult) -> Vec<Value> {
    let energy = |model: &ModelDay| {
        let totals = totals(data, model);
        let vendor = model.outlooks.iter().filter_map(|outlook| data.total().forecast.get(outlook.period)).sum::<f64>()
            * data.calendar.step().0;
        let [p10, p50, p90] = [0.1, 0.5, 0.9].map(|level| quantile(&totals, level));
        json!({ "model": model.used, "mean_mwh": mean(totals), "p10_mwh": p10, "p50_mwh": p50, "p90_mwh": p90, "vendor_mwh": vendor })
    };
    result.models.iter().map(energy).collect()
}

pub fn energy_table(summary: &Value) -> Table {
    let columns = [
        ("Model", "model", Text),
        ("Mean, MWh", "mean_mwh", Sized),
        ("P10", "p10_mwh", Sized),
        ("P50", "p50_mwh", Sized),
        ("P90", "p90_mwh", Sized),
        ("Vendor", "vendor_mwh", Sized),
    ];
    Table::of(summary, "/energy", &columns)
}

/// Of ascending values. The outermost bins take in the tails.
pub fn histogram(sorted: &[f64], x_title: &str) -> Chart {
    const BINS: usize = 30;
    let low = quantile(sorted, 0.005);
    let width = ((quantile(sorted, 0.995) - low) / BINS as f64).max(1e-9);
    let mut shares = [0.0; BINS];
    sorted
        .iter()
        .for_each(|value| shares[(((value - low) / width) as usize).min(BINS - 1)] += 100.0 / sorted.len() as f64);
    Chart::new("Chance, %", x_title, (0..BINS).map(|bin| amount(low + (bin as f64 + 0.5) * width))).layer(
        "",
        colour(0),
        Shape::Bars,
        shares,
    )
}

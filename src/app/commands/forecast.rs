//! `forecast`: quantiles and paths for one day.

use std::sync::Arc;

use super::charts::{FAN_NOTE, fan, histogram};
use super::quantiles::{Energy, energy_listing, energy_table, quantile_files};
use super::run::{Purpose, Request, Run};
use super::sources;
use super::stages::Unnamed;
use crate::app::report::{Document, File, Report, Section};
use crate::base::calendar::{Calendar, Period};
use crate::base::error::{Error, Result};
use crate::base::findings::AlertCode;
use crate::base::table::{LongTable, Summary, Table};
use crate::base::text::amount;
use crate::data::series::{View, column};
use crate::trading::backtest::{DayResult, Walk};

/// A batch of `paths.csv` holds about this many values.
const BATCH_VALUES: usize = 1 << 20;

pub fn run(request: Request) -> Result<Report> {
    let now = request.settings.as_of_second()?;
    let mut run = Run::for_production(
        Request {
            as_of: now,
            ..request
        },
        Purpose::OneDay,
    )?;
    let calendar = run.panel.calendar.clone();
    let as_of = now.map(|second| calendar.containing(second));
    let day = run
        .settings
        .day
        .or(as_of.map(|period| calendar.date(period)))
        .unwrap_or(run.day());
    if as_of.is_some_and(|period| calendar.date(period) != day) {
        return Err(Error::setting(
            "as-of",
            format!("must lie within the delivery day, {day}"),
        ));
    }
    run.screen(day, now);
    if let Some(second) = now {
        let view = View::at(
            &run.panel,
            run.settings.timetable().with_live_meter(),
            day,
            second,
        );
        if view
            .total()
            .actual_share(view.measured_until() - 1)
            .is_none()
        {
            let message = "the period before --as-of has no usable measurement, so the forecast gains little or nothing \
                           from it; update the meter's file";
            run.alert(AlertCode::MeterLate, message);
        }
    }

    let forecaster = run.forecaster(Unnamed::First)?;
    let result = Walk {
        as_of: now,
        ..run.walk(&forecaster, None)
    }
    .one_day(day, day, run.progress)?;
    run.add(result.findings.clone());
    if result.models[0].outlooks.is_empty() {
        return Err(Error::not_covered(
            format!("{} after --as-of", column::FORECAST),
            day,
        ));
    }

    let energies: Vec<Energy> = result
        .models
        .iter()
        .map(|model| Energy::of(&run.panel, model))
        .collect();
    let energy = energy_table(&energies);
    let (mut document, sources) = (
        document(&run, &result, as_of, &energies[0], &energy),
        run.recent_sources(day),
    );
    document
        .sections
        .extend(sources::section(&sources, sources::RECENT));
    let summary = Summary::default()
        .figure("day", day)
        .figure("as_of", as_of.map(|period| calendar.label(period)))
        .table("energy", energy)
        .table("sources", sources);

    let models: Vec<String> = result
        .models
        .iter()
        .map(|model| model.used.to_string())
        .collect();
    let days: Arc<[DayResult]> = Arc::new([result]);
    let mut files = quantile_files(&calendar, &days, &models, run.settings);
    files.push(File::table(
        "paths",
        path_table(calendar, days, run.settings.paths),
    ));
    Ok(run.report("forecast", summary, document, files))
}

fn document(
    run: &Run,
    result: &DayResult,
    as_of: Option<Period>,
    first: &Energy,
    energy: &Table,
) -> Document {
    let (day, panel, name) = (result.day, &run.panel, run.name());
    let span = as_of.map_or(format!("On {day}"), |period| {
        format!("From {} on {day}", panel.calendar.clock(period))
    });
    let headline = format!(
        "{span}, expect {} MWh, with an 80% chance of {} to {} MWh. The point forecast is {} MWh.",
        amount(first.mean()),
        amount(first.quantile(0.1)),
        amount(first.quantile(0.9)),
        amount(first.vendor)
    );

    let mut sections = Vec::new();
    for model in &result.models {
        sections.push(
            Section::new(format!("Output by {}", model.used), FAN_NOTE).chart(&fan(panel, model)),
        );
    }
    sections.push(
        Section::new(
            "The day's energy",
            "Each path adds up to one total, so errors that persist widen this.",
        )
        .chart(&histogram(&first.totals, "Energy, MWh"))
        .key_table(energy_listing(energy)),
    );
    Document {
        title: format!("{name}: forecast for {day}"),
        assurance: Some("No alerts.".into()),
        headline: vec![headline],
        sections,
        ..Document::default()
    }
}

fn path_table(calendar: Calendar, days: Arc<[DayResult]>, paths: usize) -> LongTable {
    let rows_per_batch = BATCH_VALUES.div_ceil(paths);
    let batches_per_model = days[0].models[0].ensemble.len().div_ceil(rows_per_batch);
    LongTable::new(days[0].models.len() * batches_per_model, move |batch| {
        let model = &days[0].models[batch / batches_per_model];
        let rows = model
            .ensemble
            .chunks(rows_per_batch)
            .nth(batch % batches_per_model)
            .unwrap_or_default();
        let mut table = Table::of(rows)
            .period(&calendar, |members| members.period)
            .text("model", |_| model.used)
            .decimals(4);
        for path in 0..paths {
            table = table.number(&format!("path_{}", path + 1), |members| {
                f64::from(members.paths[path]).min(members.capacity.0)
            });
        }
        table.finish()
    })
}

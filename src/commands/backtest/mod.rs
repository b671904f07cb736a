//! `backtest`: the walk over past days, scored and settled.

mod money;

use std::sync::Arc;

use jiff::civil::Date;
use serde_json::{Value, json};

use super::bid_rows::BidRows;
use super::fit;
use super::run::{Run, report};
use crate::backtest::{DayResult, Desk, Job, Ledger, Role, Walk};
use crate::calendar::shift;
use crate::error::{Error, Result};
use crate::production::{FEWEST_DAYS, Model};
use crate::progress::Progress;
use crate::report::Format::{Fixed, Sized, Text};
use crate::report::{Document, Report, Section, Table, quality};
use crate::scoring::{League, Record};
use crate::settings::Settings;

/// Parameters are shown for portfolios of up to this many sites.
const MOST_SITES_SHOWN: usize = 10;

pub fn run(settings: &Settings, progress: &Progress) -> Result<Report> {
    let mut run = Run::for_production(settings)?;
    let (first, last) = span(&run)?;
    let mut desk = run.desk(Job::Backtest, first)?;
    if desk.rules.market.is_some() {
        desk.open_market(Walk::start(&desk, &run.data, first), &run.view(last), progress)?;
    }
    let (mut days, mut skipped) = (Vec::new(), Vec::new());
    for (day, result) in (Walk { data: &run.data, desk: &desk, as_of: None }).run(first, last, progress) {
        match result {
            Ok(result) => days.push(result),
            Err(error) if error.is_usage() => return Err(error),
            Err(error) => skipped.push((day, error)),
        }
    }
    if days.is_empty()
        && let Some((_, error)) = skipped.pop()
    {
        return Err(error);
    }
    run.warn_by_day("skipped ", skipped.iter().map(|(day, error)| (*day, error.to_string())));
    run.warn_by_day(
        "on ",
        days.iter().flat_map(|result| result.warnings.iter().map(|warning| (result.day, warning.clone()))),
    );
    let names: Vec<String> = desk.models.iter().map(ToString::to_string).collect();
    let baseline = settings.baseline.as_deref().or(desk.models.contains(&Model::Empirical).then_some("empirical"));
    // A day that is not measured yet can still be bid.
    let league = match League::new(&records(&days, &names), &run.data.calendar, baseline) {
        Err(error @ Error::NothingToScore { .. }) => {
            run.warnings.push(error.to_string());
            None
        }
        league => Some(league?),
    };
    let last_decided = run.view(days[days.len() - 1].day);
    let parameters = if run.data.sites.len() <= MOST_SITES_SHOWN {
        fit::parameters(&fit::fitted(&desk, &last_decided)?)
    } else {
        Vec::new()
    };

    let ledger = Ledger::new(&run.data, &desk, &days);
    let results = ledger.results();
    let unsettled: Vec<Date> = days
        .iter()
        .map(|result| result.day)
        .filter(|day| ledger.days.binary_search_by_key(day, |(result, _)| result.day).is_err())
        .collect();
    let fields = json!({
        "from": first, "to": last, "days": days.len(), "market": desk.rules.market,
        "skipped": skipped.iter().map(|(day, error)| json!({ "day": day, "reason": error.to_string() })).collect::<Vec<_>>(),
        "settled_days": ledger.days.len(), "settled_mwh": ledger.energies().iter().sum::<f64>(),
        "strategies": results.iter().filter(|result| result.role == Role::Listed).collect::<Vec<_>>(),
        "frontier": results.iter().filter(|result| result.setting.is_some()).collect::<Vec<_>>(),
        "forecasts": league, "leads": leads(&desk, &days), "parameters": parameters,
    });
    let rows = BidRows::new(&run.data.calendar, &desk, &names);
    let settlement = money::settlement_file(&run.data.calendar, &ledger, &rows);
    let mut document = Document { title: format!("Backtest from {first} to {last}"), ..Document::default() };
    money::describe(&mut document, &run.data, &desk, &ledger, &results, &fields);
    if let Some(league) = &league {
        document.headline.push(quality::headline(league));
        document.sections.extend(quality::sections(league, &fields));
    }
    if !settings.lead_hours.is_empty() {
        let columns = [
            ("Model", "model", Text),
            ("Hours ahead", "lead_hours", Fixed(0)),
            ("CRPS, MW", "crps", Sized),
            ("At gate closure", "crps_day_ahead", Sized),
            ("Lower by, %", "gain_percent", Fixed(1)),
        ];
        let note = "Forecasts made at each full hour of the day, for the period that ends so many hours later.";
        document
            .sections
            .push(Section::new("Intraday forecasts", note).key_table(Table::of(&fields, "/leads", &columns)));
    }
    document.sections.extend(
        (!parameters.is_empty())
            .then(|| Section { heading: "Parameters at the last refit".into(), ..fit::section(&fields) }),
    );

    if !desk.plans.is_empty() {
        run.warn_by_day(
            "not settled on ",
            unsettled.into_iter().map(|day| (day, "prices or measurements are missing".into())),
        );
    }
    let summary = run.summary("backtest", fields);
    let days = Arc::new(days);
    let trades = (!desk.plans.is_empty()).then(|| [rows.file(&days), settlement]).into_iter().flatten();
    Ok(report(document, summary, trades.chain(run.quantile_files(&days, &names)).collect()))
}

/// `--from` and `--to`, or else the days that have enough history and a measurement.
fn span(run: &Run) -> Result<(Date, Date)> {
    let (calendar, total, settings) = (&run.data.calendar, run.data.total(), run.settings);
    let mut paired = total
        .actual
        .whole()
        .present()
        .filter(|&(period, _)| total.forecast.get(period).is_some())
        .map(|(period, _)| calendar.date(period));
    let nothing = || Error::NothingToScore {
        reason: "no period has both a forecast and a measurement; check the files' dates".into(),
    };
    let start = paired.next().ok_or_else(nothing)?;
    let last = settings.to.unwrap_or(paired.next_back().unwrap_or(start).max(settings.from.unwrap_or(start)));
    Ok((
        settings.from.unwrap_or(shift(start, FEWEST_DAYS as i64 + i64::from(settings.measurement_lag)).min(last)),
        last,
    ))
}

fn records(days: &[DayResult], names: &[String]) -> Vec<Record> {
    let record = |(index, name): (usize, &String)| Record {
        name: name.clone(),
        levels: crate::scoring::LEVELS.to_vec(),
        periods: days.iter().flat_map(|day| day.models[index].outlooks.clone()).collect(),
        days: days.iter().filter_map(|day| day.models[index].paths).collect(),
    };
    names.iter().enumerate().map(record).collect()
}

fn leads(desk: &Desk, days: &[DayResult]) -> Vec<Value> {
    let mut rows = Vec::new();
    for (index, model) in desk.models.iter().enumerate() {
        for (lead, hours) in desk.settings.lead_hours.iter().enumerate() {
            let [intraday, day_ahead, count] =
                [0, 1, 2].map(|part| days.iter().map(|day| day.models[index].leads[lead][part]).sum::<f64>());
            rows.push(json!({ "model": model, "lead_hours": hours, "crps": intraday / count, "crps_day_ahead": day_ahead / count, "gain_percent": 100.0 * (1.0 - intraday / day_ahead) }));
        }
    }
    rows
}

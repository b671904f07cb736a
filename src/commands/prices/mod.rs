//! `prices`: forecasts for one day, or a walk over past days with a league table.

mod league;
mod page;

use std::collections::BTreeMap;

use jiff::civil::Date;
use serde_json::json;

use super::run::{Run, report};
use crate::calendar::shift;
use crate::error::{Error, Result};
use crate::numeric::mean;
use crate::prices::{CATALOGUE, ERROR_DAYS, Spec, Target, Task, outlooks};
use crate::progress::Progress;
use crate::report::{Report, Writer, files};
use crate::scoring::Outlook;
use crate::settings::Settings;
use crate::text::distinct;

/// One model's forecasts at one lead, by delivery day.
pub struct Entry {
    model: String,
    lead: usize,
    seconds_per_day: f64,
    days: BTreeMap<Date, Vec<Outlook>>,
}

/// Each price model's name, description and options with their defaults.
pub fn price_models() -> impl Iterator<Item = [&'static str; 3]> {
    CATALOGUE.iter().map(|entry| [entry.name, entry.about, entry.options])
}

pub fn run(settings: &Settings, progress: &Progress) -> Result<Report> {
    let target = Target::named(&settings.target);
    if settings.driver.iter().any(|driver| target.columns().contains(&driver.as_str())) {
        return Err(Error::setting("driver", "the target cannot be a driver, which is known through the delivery day"));
    }
    let default = settings.model.is_empty().then(|| "lear".into());
    let names = distinct(settings.model.iter().map(|name| name.to_lowercase()).chain(default));
    let specs: Vec<Spec> = names.iter().map(|name| Spec::parse(name)).collect::<Result<_>>()?;
    let mut run = Run::load(settings, &target.columns())?;
    run.warn_of_zone();
    let is_backtest = settings.day.is_none() && settings.from.or(settings.to).is_some();
    let (first, last) = span(&run, &target, specs.iter().map(Spec::needs).max().unwrap_or(0), is_backtest)?;

    let naive = Spec::parse("naive")?;
    let mut models: Vec<(&str, &Spec)> = names.iter().map(String::as_str).zip(&specs).collect();
    models.extend((!names.iter().any(|name| name == "naive")).then_some(("naive", &naive)));
    // An ensemble reaches further back than its members, so it goes first and they reuse its work.
    models.sort_by_key(|(name, _)| *name != "ensemble");
    let (mut entries, mut failures) = (Vec::new(), Vec::new());
    for lead in 1..=settings.days_ahead {
        // A backtest scores the same days at every lead; one day's forecast runs on into the next days.
        let (ahead, mut made) = (lead as i64 - 1, BTreeMap::new());
        let (first_made, last_made) =
            if is_backtest { (shift(first, -ahead), shift(last, -ahead)) } else { (first, last) };
        let (task, view) = (Task { lead, ..Task::new(settings, progress) }, run.view(last_made));
        let actual = target.reader(|name| run.data.column(name));
        for &(name, spec) in &models {
            let table = spec.walk_with(&task, shift(first_made, -ERROR_DAYS - ahead), &view, &mut made);
            let (mut days, mut failed) = (BTreeMap::new(), Vec::new());
            for (day, result) in outlooks(&table, &task, shift(first_made, ahead), &view) {
                match result {
                    Ok(outlooks) => drop(
                        days.insert(
                            day,
                            outlooks
                                .into_iter()
                                .map(|outlook| Outlook { actual: actual(outlook.period), ..outlook })
                                .collect(),
                        ),
                    ),
                    Err(reason) => failed.push((day, reason)),
                }
            }
            if days.is_empty()
                && let Some((_, reason)) = failed.pop()
            {
                return Err(Error::NoForecast { reason });
            }
            failures.extend(failed);
            entries.push(Entry { model: name.into(), lead, seconds_per_day: table.seconds_per_day, days });
        }
    }
    run.warn_by_day("skipped ", failures.into_iter());
    let standings = league::standings(&entries, &run.data.calendar);
    entries.retain(|entry| names.contains(&entry.model));
    entries.sort_by_key(|entry| (entry.lead, names.iter().position(|name| *name == entry.model)));
    if entries
        .iter()
        .flat_map(|entry| entry.days.values())
        .any(|day: &Vec<Outlook>| day.iter().any(|outlook| outlook.quantiles.is_empty()))
    {
        run.warnings.push("quantiles are empty on days with fewer than 5 days of past errors behind them".into());
    }
    let daily = |entry: &Entry| {
        let row = |(day, outlooks): (&Date, &Vec<Outlook>)| {
            let values = || outlooks.iter().map(|outlook| outlook.mean);
            json!({ "model": entry.model, "day": day, "mean": mean(values()), "lowest": values().fold(f64::MAX, f64::min), "highest": values().fold(f64::MIN, f64::max) })
        };
        entry.days.iter().filter(|_| !is_backtest).map(row).collect::<Vec<_>>()
    };
    let fields = json!({ "target": settings.target, "from": first, "to": last, "days": entries.iter().flat_map(daily).collect::<Vec<_>>(), "standings": standings });
    let summary = run.summary("prices", fields);
    let document = page::document(&run, &target, &entries, &standings, &summary);
    let calendar = run.data.calendar.clone();
    let file: Writer = Box::new(move |out| {
        let rows = entries.iter().flat_map(|entry| {
            entry.days.values().map(|day| (vec![entry.model.clone(), entry.lead.to_string()], &day[..]))
        });
        files::quantiles(out, &calendar, (&["model", "days_ahead"], "forecast", "actual"), rows)
    });
    Ok(report(document, summary, vec![("prices.csv", file)]))
}

/// By default, the first day whose gate closure knows all of the target that there is.
fn span(run: &Run, target: &Target, needs: usize, is_backtest: bool) -> Result<(Date, Date)> {
    let (calendar, settings) = (&run.data.calendar, run.settings);
    let spans = target.columns().into_iter().filter_map(|name| run.data.column(name).span());
    let known = spans.reduce(|a, b| a.start.max(b.start)..a.end.min(b.end)).filter(|span| !span.is_empty());
    let known = known.ok_or_else(|| Error::NoForecast {
        reason: format!("no period has a value of {target}; check the files' dates"),
    })?;
    let noon_before = |end: i64| calendar.date(end - 1 - 12 * calendar.per_hour() as i64);
    let latest = noon_before(known.end);
    let lag = if target.known_until(&run.view(latest)) < calendar.day(latest).start {
        i64::from(settings.measurement_lag).max(2)
    } else {
        1
    };
    if is_backtest {
        let last = settings.to.unwrap_or(latest.max(settings.from.unwrap_or(latest)));
        return Ok((
            settings.from.unwrap_or(shift(calendar.date(known.start), needs as i64 + 2 * lag).min(last)),
            last,
        ));
    }
    let driven = settings.driver.iter().filter_map(|name| Some(noon_before(run.data.column(name).span()?.end)));
    let day = settings.day.unwrap_or(driven.fold(shift(latest, lag), Date::min));
    Ok((day, day))
}

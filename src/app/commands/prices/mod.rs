//! `prices`: forecasts for one day, or a walk over past days with a league table.

mod entry;
mod league;
mod page;

use std::collections::BTreeMap;

use jiff::civil::Date;

use super::quantiles::{USUAL_STEP, with_quantiles};
use super::run::{Request, Run};
use crate::app::report::{File, Report};
use crate::base::calendar::{Calendar, shift};
use crate::base::error::{Error, Result};
use crate::base::findings::Effect;
use crate::base::table::{LongTable, Summary, Table};
use crate::base::text::distinct;
use crate::data::screening::review_prices;
use crate::forecast::prices::{CATALOGUE, ERROR_DAYS, Spec, Target, Task, outlooks};
use crate::forecast::scoring::PeriodForecast;
use entry::{DayPrices, Entry, Span};

/// Each price model's name, description and options with their defaults.
pub fn price_models() -> impl Iterator<Item = [&'static str; 3]> {
    CATALOGUE
        .iter()
        .map(|entry| [entry.name, entry.about, entry.options])
}

pub fn run(request: Request) -> Result<Report> {
    let settings = request.settings;
    let target = Target::named(&settings.target);
    if settings
        .driver
        .iter()
        .any(|driver| target.columns().contains(&driver.as_str()))
    {
        return Err(Error::setting(
            "driver",
            "the target cannot be a driver, which is known through the delivery day",
        ));
    }
    let default = settings.model.is_empty().then(|| "lear".into());
    let names = distinct(
        settings
            .model
            .iter()
            .map(|name| name.to_lowercase())
            .chain(default),
    );
    // Every model is measured against `naive`.
    let mut specs: Vec<Spec> = distinct(names.iter().map(String::as_str).chain(["naive"]))
        .into_iter()
        .map(Spec::parse)
        .collect::<Result<_>>()?;

    let mut run = Run::load(request, &target.columns())?;
    run.check_zone();
    let span = span(
        &run,
        &target,
        specs[..names.len()]
            .iter()
            .map(Spec::required_days)
            .max()
            .unwrap_or(0),
    )?;
    screen(&mut run, span);
    // An ensemble reaches further back than its members, so it goes first and they reuse its work.
    specs.sort_by_key(|spec| spec.name != "ensemble");
    let (mut entries, mut failures) = (Vec::new(), Vec::new());
    for lead in 1..=settings.days_ahead {
        entries.extend(forecast(&run, &specs, span, lead, &mut failures)?);
    }
    run.add_skipped(failures.into_iter());

    let standings = league::standings(&entries, &run.panel.calendar);
    entries.retain(|entry| names.contains(&entry.model));
    entries.sort_by_key(|entry| {
        (
            entry.lead,
            names.iter().position(|name| *name == entry.model),
        )
    });
    if entries
        .iter()
        .flat_map(|entry| entry.days.values().flatten())
        .any(|outlook| outlook.quantiles.is_empty())
    {
        run.note("quantiles are empty on days with fewer than 5 days of past errors behind them");
    }

    let days = if span.is_backtest {
        Vec::new()
    } else {
        DayPrices::all(&entries)
    };
    let document = page::document(&run, span, &entries, &days, &standings);
    let summary = Summary::default()
        .figure("target", &settings.target)
        .figure("from", span.first)
        .figure("to", span.last)
        .table("days", DayPrices::table(&days))
        .table("standings", league::table(&standings));
    let file = File::table("prices", price_table(run.panel.calendar.clone(), entries));
    Ok(run.report("prices", summary, document, vec![file]))
}

/// Takes the faulty prices out, and tells of them.
fn screen(run: &mut Run, span: Span) {
    let Some(screen) = run.settings.price_screen() else {
        return;
    };
    let alerts = screen
        .run(&mut run.panel, span.last)
        .into_iter()
        .filter(|(day, _)| *day >= span.first);
    if span.is_backtest {
        run.add_by_day(Effect::None, alerts);
    } else {
        run.add(alerts.map(|(_, alert)| alert).collect());
    }
    run.add(review_prices(&run.view(span.last)));
}

/// Every model's forecasts at one lead. `failures` hears of the days that have none.
fn forecast(
    run: &Run,
    specs: &[Spec],
    span: Span,
    lead: usize,
    failures: &mut Vec<(Date, String)>,
) -> Result<Vec<Entry>> {
    // A backtest scores the same days at every lead; one day's forecast runs on into the next days.
    let ahead = lead as i64 - 1;
    let [first_made, last_made] = [span.first, span.last].map(|day| {
        if span.is_backtest {
            shift(day, -ahead)
        } else {
            day
        }
    });
    let (task, view) = (
        Task {
            lead,
            ..run.settings.price_task(run.progress)
        },
        run.view(last_made),
    );
    let actual = task.target.reader(|name| run.panel.column(name));

    let (mut entries, mut made) = (Vec::new(), BTreeMap::new());
    for spec in specs {
        let table = spec.walk_with(
            &task,
            shift(first_made, -ERROR_DAYS - ahead),
            &view,
            &mut made,
        );
        let mut days = BTreeMap::new();
        for (day, result) in outlooks(&table, &task, shift(first_made, ahead), &view) {
            match result {
                Ok(mut outlooks) => {
                    outlooks
                        .iter_mut()
                        .for_each(|outlook| outlook.actual = actual(outlook.period));
                    days.insert(day, outlooks);
                }
                Err(reason) => failures.push((day, reason)),
            }
        }
        if days.is_empty()
            && let Some((day, reason)) = failures.pop()
        {
            return Err(Error::NoForecast {
                reason: format!("on {day}, {reason}"),
            });
        }
        entries.push(Entry {
            model: spec.name.clone(),
            lead,
            seconds_per_day: table.seconds_per_day,
            days,
        });
    }
    Ok(entries)
}

fn price_table(calendar: Calendar, entries: Vec<Entry>) -> LongTable {
    LongTable::new(entries.len(), move |batch| {
        let entry = &entries[batch];
        let rows: Vec<&PeriodForecast> = entry.days.values().flatten().collect();
        let table = Table::of(&rows)
            .period(&calendar, |outlook| outlook.period)
            .text("model", |_| &entry.model)
            .count("days_ahead", |_| entry.lead);
        with_quantiles(table, ["forecast", "actual"], USUAL_STEP, |outlook| outlook)
    })
}

/// By default, the first day whose gate closure knows all of the target that there is.
fn span(run: &Run, target: &Target, needs: usize) -> Result<Span> {
    let (calendar, settings) = (&run.panel.calendar, run.settings);
    let is_backtest = settings.day.is_none() && settings.from.or(settings.to).is_some();
    let spans = target
        .columns()
        .into_iter()
        .filter_map(|name| run.panel.column(name).span());
    let known = spans
        .reduce(|a, b| a.start.max(b.start)..a.end.min(b.end))
        .filter(|span| !span.is_empty());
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
        let last = settings
            .to
            .unwrap_or(latest.max(settings.from.unwrap_or(latest)));
        let first = settings
            .from
            .unwrap_or(shift(calendar.date(known.start), needs as i64 + 2 * lag).min(last));
        return Ok(Span {
            first,
            last,
            is_backtest,
        });
    }
    let driven = settings
        .driver
        .iter()
        .filter_map(|name| Some(noon_before(run.panel.column(name).span()?.end)));
    let day = settings
        .day
        .unwrap_or(driven.fold(shift(latest, lag), Date::min));
    Ok(Span {
        first: day,
        last: day,
        is_backtest,
    })
}

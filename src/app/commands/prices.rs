//! `prices`: forecasts prices for one day, or backtests the price models over past days.

use std::collections::BTreeMap;

use jiff::civil::Date;

use super::findings::Findings;
use super::pipeline::{Inputs, ScreenedPrices, last_covered_day};
use super::request::Request;
use crate::app::report::Report;
use crate::app::report::prices::{DeliveryDays, ModelForecasts, PricesReport, standings};
use crate::app::settings::Settings;
use crate::base::calendar::shift;
use crate::base::error::{Error, Result};
use crate::base::text::distinct;
use crate::forecast::prices::{CATALOGUE, ERROR_DAYS, Spec, Target, Task, period_forecasts};

const DEFAULT_MODEL: &str = "lear";
/// Every model is measured against this one, so it always runs.
const BASELINE_MODEL: &str = "naive";

/// Each price model's name, description and options with their defaults.
pub fn price_models() -> impl Iterator<Item = [&'static str; 3]> {
    CATALOGUE
        .iter()
        .map(|entry| [entry.name, entry.about, entry.options])
}

pub fn run(request: Request) -> Result<Report> {
    let settings = request.settings;
    let target = target(settings)?;
    let names = model_names(settings);
    let with_baseline = distinct(names.iter().map(String::as_str).chain([BASELINE_MODEL]));
    let mut specs: Vec<Spec> = with_baseline
        .into_iter()
        .map(Spec::parse)
        .collect::<Result<_>>()?;
    let history_days = specs[..names.len()]
        .iter()
        .map(Spec::required_days)
        .max()
        .unwrap_or(0);

    let mut findings = Findings::default();
    let inputs = Inputs::load(request, &target.columns(), &mut findings)?;
    inputs.check_timezone(&mut findings);
    let days = delivery_days(&inputs, &target, history_days)?;
    let screened = inputs.screen_prices(days.first, days.last, days.is_backtest, &mut findings);
    let inputs = screened.inputs();
    let calendar = &inputs.panel().calendar;

    // An ensemble runs its members over more days than they need alone, so they can reuse its work.
    specs.sort_by_key(|spec| spec.name != "ensemble");
    let mut forecasts = Vec::new();
    let mut skipped = Vec::new();
    for lead in 1..=settings.days_ahead {
        forecasts.extend(forecast(&screened, &specs, days, lead, &mut skipped)?);
    }
    findings.add_skipped(skipped.into_iter());
    let standings = standings(&forecasts, calendar);

    let rank_in_settings = |model: &String| names.iter().position(|name| name == model);
    forecasts.retain(|forecasts| names.contains(&forecasts.model));
    forecasts.sort_by_key(|forecasts| (forecasts.lead, rank_in_settings(&forecasts.model)));
    if forecasts.iter().any(ModelForecasts::lacks_quantiles) {
        findings
            .note("quantiles are empty on days with fewer than 5 days of past errors behind them");
    }

    let report = PricesReport {
        target: &settings.target,
        calendar,
        currency: inputs.currency(),
        days,
        forecasts,
        standings,
    };
    Ok(inputs
        .provenance("prices")
        .report(report.content(), findings.into_vec()))
}

fn target(settings: &Settings) -> Result<Target> {
    let target = Target::named(&settings.target);
    let is_target = |driver: &String| target.columns().contains(&driver.as_str());
    if settings.driver.iter().any(is_target) {
        let problem = "the target cannot be a driver, which is known through the delivery day";
        return Err(Error::setting("driver", problem));
    }
    Ok(target)
}

fn model_names(settings: &Settings) -> Vec<String> {
    if settings.model.is_empty() {
        return vec![DEFAULT_MODEL.into()];
    }
    distinct(settings.model.iter().map(|name| name.to_lowercase()))
}

/// Every model's forecasts at a lead of so many days. A day without a forecast is added to
/// `skipped`, with the reason.
fn forecast(
    screened: &ScreenedPrices,
    specs: &[Spec],
    days: DeliveryDays,
    lead: usize,
    skipped: &mut Vec<(Date, String)>,
) -> Result<Vec<ModelForecasts>> {
    let inputs = screened.inputs();
    // A backtest scores the same delivery days at every lead, so longer leads start from earlier
    // auctions. A single forecast stays at its auction, and longer leads reach into later days.
    let extra_days = lead as i64 - 1;
    let days_back = if days.is_backtest { extra_days } else { 0 };
    let first_auction = shift(days.first, -days_back);
    let last_auction = shift(days.last, -days_back);
    let first_delivery = shift(first_auction, extra_days);
    // The quantiles come from each model's errors on the days before.
    let warm_up_from = shift(first_auction, -ERROR_DAYS - extra_days);

    let task = Task {
        lead,
        ..inputs.settings().price_task(inputs.progress())
    };
    let view = inputs.view(last_auction);
    let actual = task.target.reader(|name| inputs.panel().column(name));

    let mut all = Vec::new();
    let mut cache = BTreeMap::new();
    for spec in specs {
        let table = spec.walk_with(&task, warm_up_from, &view, &mut cache);
        let mut by_day = BTreeMap::new();
        for (day, result) in period_forecasts(&table, &task, first_delivery, &view) {
            match result {
                Ok(mut forecasts) => {
                    for forecast in &mut forecasts {
                        forecast.actual = actual(forecast.period);
                    }
                    by_day.insert(day, forecasts);
                }
                Err(reason) => skipped.push((day, reason)),
            }
        }
        if by_day.is_empty()
            && let Some((day, reason)) = skipped.pop()
        {
            return Err(Error::NoForecast {
                reason: format!("on {day}, {reason}"),
            });
        }
        all.push(ModelForecasts {
            model: spec.name.clone(),
            lead,
            seconds_per_day: table.seconds_per_day,
            days: by_day,
        });
    }
    Ok(all)
}

/// The days to forecast. `--from` or `--to` asks for a backtest, which by default starts once the
/// models have `history_days` to train on. Without any of them or `--day`, it is the first day at
/// whose gate closure the target's last value is known.
fn delivery_days(inputs: &Inputs, target: &Target, history_days: usize) -> Result<DeliveryDays> {
    let settings = inputs.settings();
    let panel = inputs.panel();
    let calendar = &panel.calendar;
    let known = target
        .columns()
        .into_iter()
        .filter_map(|name| panel.column(name).span())
        .reduce(|a, b| a.start.max(b.start)..a.end.min(b.end))
        .filter(|overlap| !overlap.is_empty())
        .ok_or_else(|| Error::NoForecast {
            reason: format!("no period has a value of {target}; check the files' dates"),
        })?;
    let latest = last_covered_day(calendar, known.end);
    // Day-ahead prices are known up to the delivery day. Imbalance prices and meters come later.
    let is_published_late = target.known_until(&inputs.view(latest)) < calendar.day(latest).start;
    let lag_days = if is_published_late {
        i64::from(settings.measurement_lag).max(2)
    } else {
        1
    };

    let is_backtest = settings.day.is_none() && settings.from.or(settings.to).is_some();
    if is_backtest {
        let earliest = shift(
            calendar.date(known.start),
            history_days as i64 + 2 * lag_days,
        );
        let last = settings
            .to
            .unwrap_or(latest.max(settings.from.unwrap_or(latest)));
        let first = settings.from.unwrap_or(earliest.min(last));
        return Ok(DeliveryDays {
            first,
            last,
            is_backtest,
        });
    }

    let last_days_of_drivers = settings
        .driver
        .iter()
        .filter_map(|name| Some(last_covered_day(calendar, panel.column(name).span()?.end)));
    let default_day = last_days_of_drivers.fold(shift(latest, lag_days), Date::min);
    let day = settings.day.unwrap_or(default_day);
    Ok(DeliveryDays {
        first: day,
        last: day,
        is_backtest,
    })
}

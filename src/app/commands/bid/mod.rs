//! `bid`: the main job.

mod deliverable;
mod feeds;
mod gate;
mod orders;
mod page;
mod tables;

use std::sync::Arc;

use jiff::civil::Date;

use super::bids::{BidBook, leading, plan_names};
use super::quantiles::quantile_files;
use super::run::{Purpose, Request, Run};
use super::stages::Unnamed;
use super::{battery, sources};
use crate::app::report::{Report, Section};
use crate::base::error::Result;
use crate::base::table::Summary;
use crate::data::series::column;
use crate::trading::backtest::DayResult;
use crate::trading::bidding::{Bidder, Lineup, Strategy};
use tables::Tables;

pub fn run(request: Request) -> Result<Report> {
    let settings = request.settings;
    settings.validate_for_bidding()?;
    let mut run = Run::for_production(request, Purpose::OneDay)?;
    let day = run.day();
    gate::check_unnamed_day(&mut run, day)?;
    run.screen(day, None);
    let forecaster = run.forecaster(Unnamed::First)?;
    let rules = run.rules(day, day, "no spread is expected and revenue is unknown")?;

    let replay_from = if rules.greek.is_some() && needs_replay(&run, day) {
        day.first_of_month()
    } else {
        day
    };
    let listed = if settings.strategy.is_empty() {
        vec![Strategy::Optimal]
    } else {
        settings.strategy.clone()
    };
    let lineup = Lineup {
        listed,
        has_schedule: false,
        yardsticks: Vec::new(),
        preference: settings.preference(),
        sweep: None,
        battery: settings.battery.battery(),
    };
    let bidder = Bidder {
        explains: true,
        ..run.bidder(rules, &lineup, forecaster.models.len(), replay_from, day)?
    };
    let result = run
        .walk(&forecaster, Some(&bidder))
        .one_day(replay_from, day, run.progress)?;
    run.add(result.findings.clone());

    let models: Vec<String> = result
        .models
        .iter()
        .map(|model| model.used.to_string())
        .collect();
    let names = plan_names(&bidder, &models);
    let lead = &names[leading(&names)];
    let tables = Tables::new(&run, &bidder.rules, &result, &names, lead);
    let (mut document, sources) = (
        page::document(&run, &bidder, &result, lead, &tables),
        run.recent_sources(day),
    );
    document
        .sections
        .extend(sources::section(&sources, sources::RECENT).map(Section::folded));
    let mut plans = Vec::new();
    for name in &names {
        let Some((own, schedule)) = lineup
            .battery
            .zip(result.decisions[name.place].schedule.as_ref())
        else {
            continue;
        };
        plans.push((
            name.clone(),
            battery::planned(&own, schedule, &result, &run.panel.calendar),
        ));
        if name.place == lead.place {
            battery::describe(
                &mut document,
                schedule,
                &result,
                &run.panel.calendar,
                &bidder.rules.currency,
            );
        }
    }
    let summary = Summary::default()
        .figure("day", day)
        .figure("market", bidder.rules.market)
        .table("strategies", tables.strategies)
        .table("energy", tables.energy)
        .table("products", tables.products)
        .table("feeds", tables.feeds)
        .table("sites", tables.sites)
        .table("sources", sources);

    let (calendar, days): (_, Arc<[DayResult]>) = (run.panel.calendar.clone(), Arc::new([result]));
    let mut files = quantile_files(&calendar, &days, &models, settings);
    files.extend(battery::file(&calendar, plans));
    let book = BidBook {
        calendar,
        rules: bidder.rules,
        listed: names,
        days,
    };
    let (bids, lead) = (book.bids(), &book.listed[leading(&book.listed)]);
    for plan in &book.listed {
        let battery = bidder.plans[plan.place].battery;
        deliverable::check(
            &book.orders(&book.days[0], plan),
            &run.view(day),
            &book.rules,
            battery,
        )?;
    }
    if book.listed.len() > 1 && !settings.orders.is_empty() {
        run.note(format!("the orders are those of `{}`", lead.label));
    }
    files.extend(orders::files(&mut run, &book.orders(&book.days[0], lead))?);
    files.insert(0, book.file(settings.bids_format));
    Ok(Report {
        bids,
        ..run.report("bid", summary, document, files)
    })
}

/// Under the Greek charge a bid depends on what the plant has sold so far this month. The earlier bids are replayed,
/// unless `scheduled_mw` gives them all, unmixed with a battery's trades.
fn needs_replay(run: &Run, day: Date) -> bool {
    let view = run.view(day);
    let schedule = view.column(column::SCHEDULED);
    let mut month_so_far = view.calendar().day(day.first_of_month()).start..view.measured_until();
    run.settings.battery.battery().is_some()
        || month_so_far.any(|period| schedule.get(period).is_none())
}

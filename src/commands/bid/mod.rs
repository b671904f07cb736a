//! `bid`: the main job.

mod orders;
mod page;
mod tables;

use std::sync::Arc;

use super::bids::{BidBook, leading, plan_names};
use super::quantiles::quantile_files;
use super::run::{Request, Run};
use super::stages::Unnamed;
use crate::backtest::DayResult;
use crate::bidding::{Bidder, Lineup, Strategy};
use crate::error::Result;
use crate::report::Report;
use crate::series::column;
use crate::table::Summary;
use tables::Tables;

pub fn run(request: Request) -> Result<Report> {
    let settings = request.settings;
    settings.validate_for_bidding()?;
    let mut run = Run::for_production(request)?;
    let day = run.day();
    run.screen(day, None);
    let forecaster = run.forecaster(Unnamed::First)?;
    let rules = run.rules(day, day, "no spread is expected and revenue is unknown")?;

    // Under the Greek charge a bid depends on the month's earlier ones. Unless they are given, they are replayed.
    let replays = rules.greek.is_some() && !run.panel.has(column::SCHEDULED);
    let replay_from = if replays { day.first_of_month() } else { day };
    let listed = if settings.strategy.is_empty() { vec![Strategy::Optimal] } else { settings.strategy.clone() };
    let lineup =
        Lineup { listed, has_schedule: false, yardsticks: Vec::new(), preference: settings.preference(), sweep: None };
    let bidder = Bidder { explains: true, ..run.bidder(rules, &lineup, forecaster.models.len(), replay_from, day)? };
    let result = run.walk(&forecaster, Some(&bidder)).one_day(replay_from, day, run.progress)?;
    run.add(result.findings.clone());

    let models: Vec<String> = result.models.iter().map(|model| model.used.to_string()).collect();
    let names = plan_names(&bidder, &models);
    let lead = &names[leading(&names)];
    let tables = Tables::new(&run.panel, &bidder.rules, &result, &names, lead);
    let document = page::document(&run.panel, &bidder, &result, lead, &tables);
    let summary = Summary::default()
        .figure("day", day)
        .figure("market", bidder.rules.market)
        .table("strategies", tables.strategies)
        .table("energy", tables.energy)
        .table("products", tables.products);

    let (calendar, days): (_, Arc<[DayResult]>) = (run.panel.calendar.clone(), Arc::new([result]));
    let mut files = quantile_files(&calendar, &days, &models, settings.per_site);
    let book = BidBook { calendar, rules: bidder.rules, listed: names, days };
    let (bids, lead) = (book.bids(), &book.listed[leading(&book.listed)]);
    if book.listed.len() > 1 && !settings.orders.is_empty() {
        run.note(format!("the orders are those of `{}`", lead.label));
    }
    files.extend(orders::files(&mut run, &book.orders(&book.days[0], lead))?);
    files.insert(0, book.file(settings.bids_format));
    Ok(Report { bids, ..run.report("bid", summary, document, files) })
}

//! `bid`: the day-ahead bids for one delivery day.

mod deliverable;
mod gate;
mod orders;

use jiff::civil::Date;

use super::findings::Findings;
use super::pipeline::{DefaultModels, Inputs, PointForecasts, Purpose, TradingDays};
use super::request::Request;
use crate::app::report::Report;
use crate::app::report::bid::BidReport;
use crate::app::report::shared::bids::{BidBook, named_strategies};
use crate::app::report::shared::quantiles::model_names;
use crate::app::report::shared::sources;
use crate::app::settings::Settings;
use crate::base::error::Result;
use crate::data::series::column;
use crate::market::Rules;
use crate::trading::policy::{Selection, Strategy};

pub fn run(request: Request) -> Result<Report> {
    let settings = request.settings;
    settings.validate_for_bidding()?;
    let mut findings = Findings::default();
    let forecasts = PointForecasts::load(request, Purpose::OneDay, &mut findings)?;
    let day = forecasts.delivery_day();
    gate::check_inferred_day(forecasts.inputs(), day, &mut findings)?;
    let screened = forecasts.screen(day, None, &mut findings);
    let models = screened.choose_models(DefaultModels::First)?;
    let inputs = models.inputs();

    let without_prices = "no spread is expected and revenue is unknown";
    let rules = models.rules(day, day, without_prices, &mut findings)?;
    let days = TradingDays {
        replay_from: replay_start(inputs, &rules, day),
        first: day,
        last: day,
        is_live: true,
    };
    let desk = models.desk(rules, &selection(settings), days, &mut findings)?;
    let walked = models
        .walk(Some(&desk))
        .run(days.replay_from, day, day, request.progress)?;
    let result = &walked.days[0];
    findings.add_capped(result.findings.clone());

    let book = BidBook {
        calendar: inputs.panel().calendar.clone(),
        auction: desk.rules().auction.clone(),
        listed: named_strategies(&desk, &model_names(result)),
        days: walked.days.clone(),
        runs: walked.runs.clone(),
    };
    let view = inputs.view(day);
    for strategy in &book.listed {
        let portfolio = &desk.policies[strategy.index].portfolio;
        deliverable::check(&book.orders(day, strategy), &view, portfolio)?;
    }
    let mut provenance = inputs.provenance("bid");
    let fingerprints = &mut provenance.fingerprints;
    let order_files = orders::files(inputs, &book, &mut findings, fingerprints)?;

    let bids = book.bids();
    let report = BidReport {
        settings,
        plant_name: inputs.plant_name(),
        panel: inputs.panel(),
        view: &view,
        desk: &desk,
        findings: findings.as_slice(),
        sources: sources::recent_table(models.made_sites(), &view, settings.market),
        book,
    };
    let mut content = report.content();
    content.files.extend(order_files);
    let mut report = provenance.report(content, findings.into_vec());
    report.bids = bids;
    Ok(report)
}

/// The strategies to bid with: those asked for, or else `optimal`.
fn selection(settings: &Settings) -> Selection {
    let listed = if settings.strategy.is_empty() {
        vec![Strategy::Optimal]
    } else {
        settings.strategy.clone()
    };
    Selection {
        listed,
        has_schedule: false,
        benchmarks: Vec::new(),
        settings: settings.strategy_settings(),
        sweep: None,
    }
}

/// The first day that must be bid in order to bid `day`.
///
/// Under the Greek charge a bid depends on what the plant has sold so far this month. So the
/// month's earlier bids are replayed, unless `scheduled_mw` gives them all. With a battery that
/// column cannot be used, since it includes the battery's trades.
fn replay_start(inputs: &Inputs, rules: &Rules, day: Date) -> Date {
    if rules.greek.is_none() {
        return day;
    }
    let view = inputs.view(day);
    let schedule = view.column(column::SCHEDULED);
    let mut month_so_far = view.calendar().day(day.first_of_month()).start..view.measured_until();
    let has_battery = inputs.settings().has_battery();
    if has_battery || month_so_far.any(|period| schedule.get(period).is_none()) {
        day.first_of_month()
    } else {
        day
    }
}

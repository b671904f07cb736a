//! `backtest`: replays past days, scores the forecasts and settles the strategies.

mod coverage;
mod days;
mod league;

use std::sync::Arc;

use jiff::civil::Date;

use super::findings::Findings;
use super::pipeline::{DefaultModels, Models, PointForecasts, Purpose};
use super::request::Request;
use crate::app::report::Report;
use crate::app::report::backtest::{Accounts, BacktestReport};
use crate::app::report::shared::bids::named_strategies;
use crate::app::report::shared::sources;
use crate::base::error::Result;
use crate::data::series::column;
use crate::market::Rules;
use crate::trading::backtest::{Ledger, compare};
use crate::trading::bidding::{Bidder, Lineup, Strategy};

/// The models' parameters are shown for portfolios of up to this many sites.
const MAX_SITES_WITH_PARAMETERS: usize = 10;

pub fn run(request: Request) -> Result<Report> {
    let settings = request.settings;
    let mut findings = Findings::default();
    let forecasts = PointForecasts::load(request, Purpose::Backtest, &mut findings)?;
    let (first, last) = days::first_and_last(forecasts.inputs())?;
    let calendar = forecasts.inputs().panel().calendar.clone();
    let periods = calendar.day(first).start..calendar.day(last).end;
    let end_second = calendar.second(periods.end);
    // The last days are settled too, so their readings are screened although no bid can see them.
    let screened = forecasts.screen(last, Some(end_second), &mut findings);
    let models = screened.choose_models(DefaultModels::All)?;
    let inputs = models.inputs();
    let panel = inputs.panel();

    let without_prices = "forecasts are scored but no strategy is settled";
    let rules = models.rules(first, last, without_prices, &mut findings)?;
    let bidder = bidder(&models, &rules, first, last, &mut findings)?;
    let replay_from = replay_start(&rules, first);
    let (days, skipped) = days::walk(
        &models,
        bidder.as_ref(),
        replay_from,
        first,
        last,
        &mut findings,
    )?;

    let model_names = models.names();
    let league = league::rank(inputs, &days, &model_names, &mut findings)?;
    let last_fits = if panel.sites.len() <= MAX_SITES_WITH_PARAMETERS {
        models.fit(days[days.len() - 1].day)?
    } else {
        Vec::new()
    };

    let plans = bidder.as_ref().map_or(&[][..], |bidder| &bidder.plans);
    let ledger = Arc::new(Ledger::new(panel, rules, days.clone(), plans));
    let accounts = match &bidder {
        Some(bidder) => {
            coverage::review(panel, &ledger, &mut findings);
            Accounts::new(
                &ledger,
                named_strategies(bidder, &model_names),
                compare(panel, &ledger, plans),
            )
        }
        None => Accounts::new(&ledger, Vec::new(), Vec::new()),
    };

    let afterwards = inputs.live_view(last, end_second);
    let report = BacktestReport {
        settings,
        plant_name: inputs.plant_name(),
        panel,
        first,
        last,
        days,
        skipped,
        model_names,
        league,
        last_fits,
        sources: sources::table(models.made_sites(), &afterwards, settings.market, periods),
        has_bids: bidder.is_some(),
        accounts,
    };
    Ok(inputs
        .provenance("backtest")
        .report(report.content(), findings.into_vec()))
}

/// Under the Greek charge a bid depends on the month's earlier ones, so those are replayed.
fn replay_start(rules: &Rules, first: Date) -> Date {
    if rules.greek.is_some() {
        first.first_of_month()
    } else {
        first
    }
}

/// `None` if the data has no prices to settle bids at.
fn bidder(
    models: &Models,
    rules: &Rules,
    first: Date,
    last: Date,
    findings: &mut Findings,
) -> Result<Option<Bidder>> {
    let inputs = models.inputs();
    let settings = inputs.settings();
    let lineup = Lineup {
        listed: settings.strategy.clone(),
        has_schedule: inputs.panel().has(column::SCHEDULED),
        yardsticks: vec![Strategy::Perfect, Strategy::Point, Strategy::Sent],
        preference: settings.preference(),
        sweep: settings.sweep,
        battery: settings.battery.battery(),
    };
    if rules.market.is_none() {
        return match lineup.battery {
            Some(_) => Err(inputs.dataset().missing(column::IMBALANCE)),
            None => Ok(None),
        };
    }

    let replay_from = replay_start(rules, first);
    let mut bidder = models.bidder(rules.clone(), &lineup, replay_from, last, findings)?;
    if let Some(storage) = &mut bidder.storage {
        storage.first_day = first;
        storage.continues = false;
    }
    Ok(Some(bidder))
}

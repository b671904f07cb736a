//! `backtest`: replays past days, scores the forecasts and settles the strategies.

mod coverage;
mod custom;
mod days;
mod given;
mod intraday;
mod league;
mod steering;

use std::sync::Arc;

use jiff::civil::Date;

use super::findings::Findings;
use super::pipeline::{DefaultModels, Inputs, Models, PointForecasts, Purpose, TradingDays};
use super::request::Request;
use crate::app::report::Report;
use crate::app::report::backtest::{Accounts, BacktestReport};
use crate::app::report::shared::bids::named_strategies;
use crate::app::report::shared::sources;
use crate::base::error::{Error, Result};
use crate::data::series::column;
use crate::market::Rules;
use crate::trading::backtest::{Backtest, Desk, WalkResult, compare};
use crate::trading::policy::{Selection, Strategy, without_later_auctions};
use given::GivenBids;
use intraday::GateModels;

/// The models' parameters are shown for portfolios of up to this many sites.
const MAX_SITES_WITH_PARAMETERS: usize = 10;

pub fn run(request: Request) -> Result<Report> {
    let settings = request.settings;
    let auctions = settings.intraday_auctions();
    let loaded = Inputs::read_once(request, !auctions.is_empty())?;
    let request = Request {
        loaded: loaded.as_ref().or(request.loaded),
        ..request
    };
    let mut findings = Findings::default();
    let forecasts = PointForecasts::load(request, Purpose::Backtest, &mut findings)?;
    let given = GivenBids::load(forecasts.inputs(), &mut findings)?;
    let (mut first, mut last) = days::first_and_last(forecasts.inputs())?;
    if let Some(given) = &given {
        (first, last) = given.narrow(first, last, forecasts.inputs());
    }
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
    let trading_days = trading_days(&rules, first, last);
    intraday::require_prices(inputs, &rules)?;
    let mut desk = desk(&models, &rules, trading_days, given.as_ref(), &mut findings)?;
    let walked = walk(request, &models, desk.as_mut(), trading_days, &mut findings)?;
    let days = walked.days.clone();
    intraday::review(&auctions, &days, &mut findings);

    let model_names = models.names();
    let league = league::rank(inputs, &days, &model_names, &mut findings)?;
    let last_fits = if panel.plants().len() <= MAX_SITES_WITH_PARAMETERS {
        walked
            .last_fits
            .iter()
            .map(|fit| fit.fitted.clone())
            .collect()
    } else {
        Vec::new()
    };

    let backtest = Arc::new(Backtest::new(&walked, rules, &calendar));
    let accounts = match &desk {
        Some(desk) => {
            coverage::review(panel, &backtest, &mut findings);
            let names = named_strategies(desk, &model_names);
            Accounts::new(&backtest, names, compare(&backtest, &desk.policies))
        }
        None => Accounts::new(&backtest, Vec::new(), Vec::new()),
    };

    let afterwards = inputs.live_view(last, end_second);
    let report = BacktestReport {
        settings,
        plant_name: inputs.plant_name(),
        panel,
        first,
        last,
        days,
        skipped: walked.skipped,
        model_names,
        league,
        last_fits,
        sources: sources::table(models.made_sites(), &afterwards, settings.market, periods),
        has_bids: desk.is_some(),
        steering_variants: steering::variants(inputs, &accounts, trading_days),
        accounts,
    };
    let mut provenance = inputs.provenance("backtest");
    provenance
        .fingerprints
        .extend(given.into_iter().flat_map(|given| given.file.fingerprints));
    Ok(provenance.report(report.content(), findings.into_vec()))
}

/// Walks over the days, with each intraday auction that is asked for.
fn walk(
    request: Request,
    models: &Models,
    desk: Option<&mut Desk>,
    days: TradingDays,
    findings: &mut Findings,
) -> Result<WalkResult> {
    let Some(desk) = desk else {
        return days::walk(models, None, &[], days, findings);
    };
    let settings_by_gate = intraday::settings_by_gate(request.settings);
    let at_gate = |settings| {
        let request = Request {
            settings,
            ..request
        };
        GateModels::new(request, models.inputs(), desk.rules(), days)
    };
    let gates: Vec<GateModels> = settings_by_gate
        .iter()
        .map(at_gate)
        .collect::<Result<_>>()?;
    custom::add_to_desk(models.inputs(), &gates, desk);
    let auctions: Vec<_> = gates.iter().map(|gate| gate.auction(desk)).collect();
    days::walk(models, Some(desk), &auctions, days, findings)
}

/// Under the Greek charge a bid depends on the month's earlier ones, so those are replayed.
fn trading_days(rules: &Rules, first: Date, last: Date) -> TradingDays {
    let replay_from = if rules.greek.is_some() {
        first.first_of_month()
    } else {
        first
    };
    TradingDays {
        replay_from,
        first,
        last,
        is_live: false,
    }
}

/// `None` if the data has no prices to settle bids at.
fn desk(
    models: &Models,
    rules: &Rules,
    days: TradingDays,
    given: Option<&GivenBids>,
    findings: &mut Findings,
) -> Result<Option<Desk>> {
    let inputs = models.inputs();
    let settings = inputs.settings();
    if settings.strategy.contains(&Strategy::Custom) && settings.policies.is_empty() {
        let problem = "`custom` stands for your own policies; add one through the library";
        return Err(Error::setting("strategy", problem));
    }
    if rules.market.is_none() {
        let has_policies = given.is_some() || !settings.policies.is_empty();
        if settings.has_battery() || settings.steer || has_policies {
            return Err(inputs.dataset().missing(column::IMBALANCE));
        }
        return Ok(None);
    }
    let has_schedule = inputs.panel().has(column::SCHEDULED);
    let schedule_has_batteries = has_schedule
        && settings.has_battery()
        && coverage::schedule_has_batteries(
            inputs.panel(),
            &settings.portfolio(inputs.panel()),
            findings,
        );
    let selection = Selection {
        listed: settings.strategy.clone(),
        has_schedule,
        schedule_has_batteries,
        has_given: given.is_some(),
        given_has_batteries: given.is_some_and(|given| given.has_batteries),
        benchmarks: vec![Strategy::Perfect, Strategy::Point, Strategy::Sent],
        settings: settings.strategy_settings(),
        sweep: settings.sweep,
    };
    let mut desk = models.desk(rules.clone(), &selection, days, findings)?;
    if let Some(given) = given {
        desk.given_orders = given.orders.clone();
    }
    let shortened = without_later_auctions(&desk.policies, &settings.intraday_auctions());
    desk.policies.extend(shortened);
    if settings.steer {
        steering::add_to_desk(inputs, &mut desk, days, findings)?;
    }
    Ok(Some(desk))
}

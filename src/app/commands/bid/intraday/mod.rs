//! `bid --auction`: the orders for an intraday auction, from the position in the desk's record.

mod batteries;
mod position;
mod site_orders;

use jiff::civil::Date;

use super::day::{DayBids, selection};
use super::{deliverable, earlier_sales, recording};
use crate::app::commands::findings::Findings;
use crate::app::commands::pipeline::{
    DefaultModels, Models, PointForecasts, Purpose, TradingDays, day_on_the_clock,
};
use crate::app::commands::request::Request;
use crate::app::commands::undeliverable_position::SitePositions;
use crate::app::record::{Record, RecordedBid, RecordedDay};
use crate::app::report::Report;
use crate::app::report::bid::IntradayReport;
use crate::app::report::shared::bids::{BidBook, leading, named_strategies};
use crate::app::report::shared::quantiles::model_names;
use crate::app::settings::Settings;
use crate::base::calendar::label;
use crate::base::clock;
use crate::base::error::{Error, Result};
use crate::base::findings::AlertCode;
use crate::market::Auction;
use crate::trading::backtest::{Desk, LiveAuction, LiveBids};
use crate::trading::intraday_result::StopLimit;

pub fn run(request: Request, auction: Auction) -> Result<Report> {
    let day = day_on_the_clock(request.settings, auction)?;
    let settings = &Settings {
        day: Some(day),
        // What the data has of this morning is no foresight in a live bid.
        morning_meter: true,
        ..request.settings.at_gate_of(auction)
    };
    let record = open_record(settings)?;
    let mut findings = Findings::default();
    let recorded = position::read(&record, settings, day, &mut findings)?;

    let at_gate = Request {
        settings,
        ..request
    };
    let forecasts = PointForecasts::load(at_gate, Purpose::OneDay, &mut findings)?;
    let screened = forecasts.screen(day, None, &mut findings);
    let models = screened.choose_models(DefaultModels::First)?;
    if request.settings.day.is_none() {
        alert_if_closed(&models, day, &mut findings)?;
    }
    let (bids, stop_limits) = decide(models, &record, &recorded, &mut findings)?;
    findings.add_capped(bids.findings().to_vec());

    let mut provenance = bids.inputs().provenance("bid");
    provenance.settings = request.settings;
    let orders = bids.order_files(&mut findings, &mut provenance.fingerprints)?;
    let site_orders = site_orders::split(&bids, &stop_limits);
    let bid = RecordedBid {
        stop_limits,
        fee: settings.intraday_terms().fee,
        ..recording::with_orders(&bids, site_orders)
    };
    findings.add_all(
        SitePositions::expected(&recorded, &bid).alert_to_sold_outages(
            bids.inputs().panel(),
            settings.intraday_terms().least_trade,
            "even if these orders clear at the day-ahead prices",
        ),
    );
    let pending = recording::pending_intraday(record, bid, &recorded, &provenance, &mut findings)?;

    let api_bids = bids.book.bids();
    let report = IntradayReport {
        settings,
        plant_name: bids.inputs().plant_name(),
        currency: &provenance.currency,
        book: bids.book,
    };
    let mut content = report.content();
    content.files.extend(orders.files);
    let mut report = provenance.report(content, findings.into_vec());
    report.bids = api_bids;
    report.pending = pending;
    Ok(report)
}

fn open_record(settings: &Settings) -> Result<Record> {
    if settings.days > 1 {
        let problem = "an intraday auction is for one day; give --days 1";
        return Err(Error::setting("days", problem));
    }
    let Some(path) = &settings.record else {
        let problem = "an intraday bid starts from the position; name the file that `bid --record` \
                       and `clear` wrote";
        return Err(Error::setting("record", problem));
    };
    Record::open(path)
}

/// For a day that was taken from the clock.
fn alert_if_closed(models: &Models, day: Date, findings: &mut Findings) -> Result<()> {
    let inputs = models.inputs();
    let closure = inputs.view(day).now();
    if clock::now()?.as_second() > closure {
        let message = format!(
            "these orders are for {day}, whose {} closed at {}; bid in the next auction",
            inputs.settings().gate_of,
            label(inputs.panel().calendar.zone(), closure)
        );
        findings.alert(AlertCode::GatePassed, message);
    }
    Ok(())
}

/// The bids of the leading strategy alone, since the record has only one position.
fn decide<'a>(
    models: Models<'a>,
    record: &Record,
    recorded: &RecordedDay,
    findings: &mut Findings,
) -> Result<(DayBids<'a>, Vec<StopLimit>)> {
    let inputs = models.inputs();
    let settings = inputs.settings();
    let calendar = &inputs.panel().calendar;
    let day = recorded.bid.day;
    let desk = desk(&models, day, findings)?;
    let listed = named_strategies(&desk, &models.names());
    let policy = listed[leading(&listed)].index;
    let spec = &desk.policies[policy];
    if !spec.trades_intraday() {
        let problem = format!(
            "`{}` sends no intraday orders; bid with `optimal`, `quantile` or `point`",
            spec.strategy
        );
        return Err(Error::setting("strategy", problem));
    }
    position::check_fits(record, recorded, inputs, &spec.portfolio)?;

    let mut ledger = recorded.ledger(calendar);
    if desk.rules().greek.is_some() {
        let month = earlier_sales::month_so_far(settings, day)?;
        for order in earlier_sales::as_orders(&month, calendar) {
            ledger.add_order(order);
        }
    }
    let live = LiveAuction {
        auction: models.intraday_auction(&desk.market, &desk.portfolio),
        desk: &desk,
        policy,
        ledger,
        batteries: batteries::commitments(record, recorded, inputs, &spec.portfolio, findings)?,
        changes_by_hand: position::changes_by_hand(record, recorded, findings)?,
    };
    let LiveBids {
        result,
        runs,
        stop_limits,
    } = live.bid(day, &models.walk(None).retain, inputs.progress())?;

    let mut listed = named_strategies(&desk, &model_names(&result));
    listed.retain(|name| name.index == policy);
    let book = BidBook {
        calendar: calendar.clone(),
        auction: settings.gate_of,
        terms: desk.rules().auction.clone(),
        listed,
        days: [result].into(),
        runs: runs.into(),
    };
    let orders = book.orders(day, &book.listed[0]);
    deliverable::check_change(
        &orders,
        &book.runs[policy].ledger,
        &inputs.view(day),
        &spec.portfolio,
    )?;
    let bids = DayBids {
        day,
        models,
        desk,
        book,
    };
    Ok((bids, stop_limits))
}

fn desk(models: &Models, day: Date, findings: &mut Findings) -> Result<Desk> {
    let rules = models.rules(day, day, "no spread is expected", findings)?;
    let days = TradingDays {
        replay_from: day,
        first: day,
        last: day,
        is_live: true,
    };
    let selection = selection(models.inputs().settings());
    models.desk(rules, &selection, days, findings)
}

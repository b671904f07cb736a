//! The alerts to a clearing that does not fit what else the record or the data has.

use super::prices::DayPrices;
use super::result::differs;
use crate::app::commands::findings::Findings;
use crate::app::commands::outdated_bids::broken_plans;
use crate::app::commands::pipeline::Inputs;
use crate::app::commands::request::Request;
use crate::app::commands::undeliverable_position::SitePositions;
use crate::app::record::{
    Clearing, ClearingSource, Record, RecordedAuction, RecordedBid, RecordedDay,
};
use crate::app::settings::Settings;
use crate::base::calendar::{Calendar, label, shift};
use crate::base::error::Result;
use crate::base::findings::AlertCode;
use crate::base::text::counted;
use crate::base::units::Mw;
use crate::data::series::column;
use crate::market::Asset;

/// A bid that was recorded after the gate had closed cannot have been sent.
pub fn alert_to_late_bid(
    record: &Record,
    settings: &Settings,
    recorded: &RecordedAuction,
    calendar: &Calendar,
    findings: &mut Findings,
) -> Result<()> {
    let bid = &recorded.bid;
    let closure = settings
        .at_gate_of(bid.auction)
        .timetable()
        .closure(calendar, bid.day);
    if recorded.status.recorded_at <= closure {
        return Ok(());
    }
    let in_time = record.bid_as_of(bid.day, bid.auction, closure)?;
    if let Some(in_time) = in_time.filter(|in_time| in_time.bid.orders != bid.orders) {
        let message = format!(
            "this is the position of a bid that was recorded at {}, after the gate had closed, and \
             whose orders differ from those of {}; if those were sent, give the exchange's --trades",
            label(calendar.zone(), recorded.status.recorded_at),
            label(calendar.zone(), in_time.status.recorded_at)
        );
        findings.alert(AlertCode::BidSuperseded, message);
    }
    Ok(())
}

/// A battery's plan builds on that of the day before, which may have been bid again since.
pub fn alert_to_broken_plans(
    record: &Record,
    recorded: &RecordedAuction,
    findings: &mut Findings,
) -> Result<()> {
    if recorded.bid.batteries.is_empty() || recorded.bid.auction.is_intraday() {
        return Ok(());
    }
    let eve = record.day(shift(recorded.bid.day, -1))?;
    if let Some(eve) = eve.filter(|eve| eve.status.bid > recorded.status.bid) {
        let remedy = "check that it can deliver its trades";
        findings.add_all(broken_plans(&eve.bid, &recorded.bid, remedy));
    }
    Ok(())
}

/// The next day may have been bid while an intraday auction was open, from a charge without its trades.
pub fn alert_to_next_days_plans(
    record: &Record,
    day: &RecordedDay,
    cleared: &RecordedAuction,
    findings: &mut Findings,
) -> Result<()> {
    let mut trades = cleared
        .clearing
        .iter()
        .flat_map(|clearing| &clearing.trades);
    let has_battery_trade =
        trades.any(|trade| matches!(trade.asset, Asset::Battery(_)) && trade.sold != Mw::ZERO);
    if !cleared.bid.auction.is_intraday() || !has_battery_trade {
        return Ok(());
    }
    let next = record.day(shift(day.bid.day, 1))?;
    if let Some(next) = next.filter(|next| next.status.bid > cleared.status.bid) {
        let remedy =
            "bid for that day again if it is still open, and else trade its intraday auctions";
        findings.add_all(broken_plans(&day.bid, &next.bid, remedy));
    }
    Ok(())
}

/// Checks the plants' position in the products of the last intraday auction that has been cleared.
pub fn alert_to_undeliverable_position(
    request: Request,
    day: &RecordedDay,
    calendar: &Calendar,
    findings: &mut Findings,
) {
    let last = day
        .intraday
        .iter()
        .rfind(|auction| auction.clearing.is_some());
    let Some(bid) = last
        .map(|auction| &auction.bid)
        .filter(|bid| !bid.forecasts.is_empty())
    else {
        return;
    };
    let positions = SitePositions::cleared(day, bid);
    findings.add_all(positions.alert_to_net_purchases(calendar));

    let settings = &Settings {
        day: Some(bid.day),
        ..request.settings.at_gate_of(bid.auction)
    };
    let at_gate = Request {
        settings,
        ..request
    };
    match Inputs::load(at_gate, &[column::FORECAST], &mut Findings::default()) {
        Ok(inputs) => findings.add_all(positions.alert_to_sold_outages(
            inputs.panel(),
            settings.intraday_terms().least_trade,
            &format!("after {}", bid.auction),
        )),
        Err(error) => findings.note(format!(
            "the position was not checked against outages: {error}"
        )),
    }
}

/// An auction may have been taken to have no result only because that was late.
pub fn alert_to_unused_prices(bid: &RecordedBid, prices: &DayPrices, findings: &mut Findings) {
    if prices.is_complete() {
        let message = format!(
            "{} is recorded as having had no result, but the data has all its prices; if it did \
             clear, run again with --reclear and without --no-result",
            bid.auction
        );
        findings.alert(AlertCode::PricesChanged, message);
    }
}

/// A later auction's orders are for the change from the position that the record had at the time.
pub fn alert_to_later_bids(
    recorded: &RecordedAuction,
    clearing: &Clearing,
    auctions: &[RecordedAuction],
    findings: &mut Findings,
) {
    let auction = recorded.bid.auction;
    let later = auctions.iter().find(|later| later.bid.auction > auction);
    let sales = |clearing: &Clearing| -> Vec<(i64, Mw)> {
        let trades = clearing
            .trades
            .iter()
            .filter(|trade| trade.sold != Mw::ZERO);
        trades
            .map(|trade| (trade.delivery.start, trade.sold))
            .collect()
    };
    let has_changed = recorded.clearing.as_ref().map_or(Vec::new(), sales) != sales(clearing);
    if let Some(later) = later.filter(|_| has_changed) {
        let message = format!(
            "the orders for {} were made from a position without these trades in {auction}. Bid \
             again if it is still open, and else check the position and any battery's schedule",
            later.bid.auction
        );
        findings.alert(AlertCode::BidOutdated, message);
    }
}

/// A price that is revised, or a wrong file, must not silently change what was nominated.
pub fn alert_to_changed_prices(
    clearing: &Clearing,
    prices: &DayPrices,
    calendar: &Calendar,
    findings: &mut Findings,
) {
    let changed: Vec<i64> = clearing
        .products
        .iter()
        .filter(|product| {
            prices
                .of(&product.delivery)
                .is_some_and(|price| differs(price, product.price))
        })
        .map(|product| product.delivery.start)
        .collect();
    if clearing.source == ClearingSource::Prices && !changed.is_empty() {
        let message = format!(
            "the data's prices differ from those that were cleared in {}, first at {}. The position \
             stands; if the new prices are right, run again with --reclear",
            counted(changed.len(), "product"),
            label(calendar.zone(), changed[0])
        );
        findings.alert(AlertCode::PricesChanged, message);
    }
}

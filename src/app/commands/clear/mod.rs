//! `clear`: turns a recorded bid into trades, a position and a nomination. It never forecasts.

mod exchange;
mod nomination;
mod prices;
mod result;
mod sent;

use std::path::Path;

use jiff::civil::Date;

use super::bidding_zone::check_bidding_zone;
use super::findings::Findings;
use super::outdated_bids::broken_plans;
use super::request::Request;
use super::schedule::Schedule;
use crate::app::record::{
    Clearing, ClearingSource, Pending, Record, RecordedBid, RecordedDay, Run,
};
use crate::app::report::clear::{ClearReport, Outcome};
use crate::app::report::{Provenance, Report};
use crate::app::settings::Settings;
use crate::base::calendar::{Calendar, label, shift};
use crate::base::clock;
use crate::base::error::{Error, Result};
use crate::base::findings::AlertCode;
use crate::base::text::{Currency, counted, listed};
use crate::market::Auction;
use nomination::Nominating;
use prices::DayPrices;
use result::Clearer;

const AUCTION: Auction = Auction::DayAhead;

pub fn run(request: Request) -> Result<Report> {
    let settings = request.settings;
    settings.validate_nomination()?;
    let path = settings.record.as_deref().ok_or_else(|| {
        Error::setting("record", "`clear` needs the file that `bid --record` wrote")
    })?;
    let record = Record::open(path)?;
    let mut recorded = recorded_day(&record, settings)?;
    let calendar = calendar(&record, settings, &recorded.bid)?;

    let mut findings = Findings::default();
    let mut prices = DayPrices::load(request, &recorded.bid, &calendar, &mut findings);
    let sent = sent::changed_bid(settings, &recorded, &calendar, &mut prices, &mut findings)?;
    let is_new_bid = sent.is_some();
    if let Some(sent) = sent {
        recorded.bid = sent;
    }
    let bid = &recorded.bid;
    let mut fingerprints = std::mem::take(&mut prices.fingerprints);
    let clearer = Clearer::new(bid, &calendar, settings.auction_terms().lot());
    let expected = prices.or_recorded(recorded.clearing.as_ref());
    let clearing = match (&settings.trades, &recorded.clearing) {
        (Some(file), earlier) => {
            let traded = exchange::read(file, settings, bid, &calendar, &mut fingerprints)?;
            traded.check_supersedes(earlier.as_ref())?;
            findings.add_all(prices.note_on_fault());
            clearer.by_exchange(&traded, &expected)?
        }
        (None, Some(earlier)) if !settings.reclear => {
            findings.add_all(prices.note_on_fault());
            alert_to_changed_prices(earlier, &prices, &calendar, &mut findings);
            earlier.clone()
        }
        (None, Some(earlier)) if earlier.source.is_exchange() => {
            let problem = "the exchange's own trades are recorded, and outrank any prices; correct them with --trades";
            return Err(Error::setting("reclear", problem));
        }
        (None, _) => clearer.at_prices(&prices.complete()?),
    };
    let differences = clearer.differences(&clearing, &expected, settings.auction_terms().tick);
    clearer.review(&clearing, &differences, &mut findings);
    if !clearing.source.is_exchange() && !bid.is_changed_by_hand() {
        alert_to_late_bid(&record, settings, &recorded, &calendar, &mut findings)?;
    }
    alert_to_broken_plans(&record, &recorded, &mut findings)?;
    let nominating = Nominating::new(&record, settings, bid, &clearing, &calendar, &mut findings)?;
    let schedule = nominating.schedule.as_ref();

    let outcome = match &recorded.clearing {
        None => Outcome::First,
        Some(earlier) if *earlier == clearing && !is_new_bid => Outcome::Repeated,
        Some(_) => Outcome::Corrected,
    };
    let cleared = RecordedDay {
        clearing: Some(clearing),
        ..recorded
    };
    let report = ClearReport {
        day: &cleared,
        calendar: &calendar,
        outcome,
        differences: &differences,
        revision: schedule.map(|schedule| schedule.nomination.revision),
    };
    let mut content = report.content();
    content.files.extend(schedule.map(Schedule::file));

    let provenance = Provenance {
        command: "clear",
        settings,
        calendar,
        currency: Currency(cleared.bid.currency.clone()),
        fingerprints,
    };
    let run = provenance.to_recorded_run(findings.as_slice());
    let mut report = provenance.report(content, findings.into_vec());
    report.pending = Some(pending(path, run, cleared, outcome, is_new_bid, nominating));
    Ok(report)
}

/// What is new to the record. Even if nothing is, the files must not replace those of a run that has
/// changed the day meanwhile.
fn pending(
    path: &Path,
    run: Run,
    day: RecordedDay,
    outcome: Outcome,
    is_new_bid: bool,
    nominating: Nominating,
) -> Pending {
    let RecordedDay {
        status,
        bid,
        clearing,
    } = day;
    let clearing = clearing.filter(|_| outcome != Outcome::Repeated);
    let nomination = nominating.addition();
    let bid_number = status.bid;
    let day = bid.day;
    let check_unchanged = move |record: &Record| {
        record.check_status(day, AUCTION, &status)?;
        record.check_nomination(day, nominating.last.as_ref())
    };
    if clearing.is_none() && nomination.is_none() {
        return Pending::check_only(path, check_unchanged);
    }
    Pending::new(path, run, move |writer| {
        check_unchanged(writer.record())?;
        let number = if is_new_bid {
            writer.add_sent_bid(&bid)?
        } else {
            bid_number
        };
        if let Some(clearing) = &clearing {
            writer.add_clearing(number, &bid, clearing)?;
        }
        nomination
            .iter()
            .try_for_each(|nomination| writer.add_nomination(nomination))
    })
}

/// The bid for `--day`, or else for tomorrow.
fn recorded_day(record: &Record, settings: &Settings) -> Result<RecordedDay> {
    let today = settings.auction_zone()?.to_datetime(clock::now()?).date();
    let day = settings.day.unwrap_or(shift(today, 1));
    if let Some(recorded) = record.day(day, AUCTION)? {
        return Ok(recorded);
    }
    let days = record.bid_days(AUCTION)?;
    let waiting: Vec<Date> = days
        .iter()
        .rev()
        .filter(|(_, is_cleared)| !is_cleared)
        .map(|&(day, _)| day)
        .collect();
    let state = if waiting.is_empty() {
        "every recorded bid has cleared".into()
    } else {
        format!(
            "bids that wait to be cleared are for {}",
            listed(&waiting, 5)
        )
    };
    Err(record.error(
        format!("no bid for {day} is recorded ({state})"),
        "name the day with --day; only what `jacobid bid --record` wrote can be cleared",
    ))
}

/// The bid's settlement periods, or its products if those are shorter. Other settings than the bid's
/// would read other prices, and are refused.
fn calendar(record: &Record, settings: &Settings, bid: &RecordedBid) -> Result<Calendar> {
    let zone = settings.auction_zone()?;
    let shown_in = settings.local_zone()?.unwrap_or(zone.clone());
    let step_seconds = bid.step_seconds.min(bid.product_seconds());
    let calendar = Calendar::new(zone, step_seconds, bid.seconds.start).shown_in(shown_in);
    let remedy = "give `clear` the scenario, or the --bidding-zone and --timezone, that `bid` had";
    check_bidding_zone(record, bid, settings)?;
    if calendar.second(calendar.day(bid.day).start) != bid.seconds.start {
        let start = label(calendar.zone(), bid.seconds.start);
        let problem = format!(
            "the bid for {} is for a day that starts at {start}",
            bid.day
        );
        return Err(record.error(problem, remedy));
    }
    Ok(calendar)
}

/// A bid that was recorded after the gate had closed cannot have been sent.
fn alert_to_late_bid(
    record: &Record,
    settings: &Settings,
    recorded: &RecordedDay,
    calendar: &Calendar,
    findings: &mut Findings,
) -> Result<()> {
    let bid = &recorded.bid;
    let closure = settings.timetable().closure(calendar, bid.day);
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
fn alert_to_broken_plans(
    record: &Record,
    recorded: &RecordedDay,
    findings: &mut Findings,
) -> Result<()> {
    if recorded.bid.batteries.is_empty() {
        return Ok(());
    }
    let eve = record.day(shift(recorded.bid.day, -1), AUCTION)?;
    if let Some(eve) = eve.filter(|eve| eve.status.bid > recorded.status.bid) {
        let remedy = "check that it can deliver its trades";
        findings.add_all(broken_plans(&eve.bid, &recorded.bid, remedy));
    }
    Ok(())
}

/// A price that is revised, or a wrong file, must not silently change what was nominated.
fn alert_to_changed_prices(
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
                .is_some_and(|price| result::differs(price, product.price))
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

//! `clear`: turns a recorded bid into trades, a position and a nomination. It never forecasts.

mod alerts;
mod exchange;
mod nomination;
mod prices;
mod result;
mod sent;

use std::path::Path;

use jiff::civil::Date;

use super::bidding_zone::recorded_calendar;
use super::findings::Findings;
use super::pipeline::day_on_the_clock;
use super::request::Request;
use super::schedule::Schedule;
use crate::app::record::{
    Clearing, ClearingSource, Pending, Record, RecordedAuction, RecordedBid, RecordedDay, Run,
};
use crate::app::report::clear::{Cause, ClearReport, Outcome, TradeDifference};
use crate::app::report::{Provenance, Report};
use crate::app::settings::Settings;
use crate::base::calendar::Calendar;
use crate::base::error::{Error, Result};
use crate::base::text::{Currency, counted, listed};
use crate::data::input::Fingerprint;
use alerts::{
    alert_to_broken_plans, alert_to_changed_prices, alert_to_late_bid, alert_to_later_bids,
    alert_to_next_days_plans, alert_to_undeliverable_position, alert_to_unused_prices,
};
use nomination::Nominating;
use prices::DayPrices;
use result::Clearer;

pub fn run(request: Request) -> Result<Report> {
    let settings = request.settings;
    settings.validate_nomination()?;
    let path = settings.record.as_deref().ok_or_else(|| {
        Error::setting("record", "`clear` needs the file that `bid --record` wrote")
    })?;
    let record = Record::open(path)?;
    let mut recorded = recorded_auction(&record, settings)?;
    let auctions = record.auctions(recorded.bid.day)?;
    let calendar = calendar(&record, settings, &recorded.bid, &auctions)?;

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
    let clearing = choose_clearing(
        settings,
        &recorded,
        &clearer,
        prices,
        &mut fingerprints,
        &mut findings,
    )?;
    let differences = clearer.differences(&clearing, &expected, settings.auction_terms().tick);
    check_trades_are_for(settings, &recorded, &auctions, &clearing, &differences)?;
    clearer.review(&clearing, &differences, &mut findings);
    if !clearing.source.is_exchange() && !bid.is_changed_by_hand() {
        alert_to_late_bid(&record, settings, &recorded, &calendar, &mut findings)?;
    }
    alert_to_broken_plans(&record, &recorded, &mut findings)?;

    let outcome = match &recorded.clearing {
        None => Outcome::First,
        Some(earlier) if *earlier == clearing && !is_new_bid => Outcome::Repeated,
        Some(_) => Outcome::Corrected,
    };
    if outcome != Outcome::Repeated {
        alert_to_later_bids(&recorded, &clearing, &auctions, &mut findings);
    }
    recorded.clearing = Some(clearing);
    let day = whole_day(&record, auctions, &recorded)?;
    if outcome != Outcome::Repeated {
        alert_to_next_days_plans(&record, &day, &recorded, &mut findings)?;
    }
    alert_to_undeliverable_position(request, &day, &calendar, &mut findings);
    let nominating = Nominating::new(&record, settings, &day, &calendar, &mut findings)?;
    let schedule = nominating.schedule.as_ref();
    let report = ClearReport {
        day: &day,
        auction: &recorded,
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
        currency: Currency(recorded.bid.currency.clone()),
        fingerprints,
    };
    let run = provenance.to_recorded_run(findings.as_slice());
    let mut report = provenance.report(content, findings.into_vec());
    report.pending = Some(pending(
        path, run, recorded, outcome, is_new_bid, nominating,
    ));
    Ok(report)
}

/// The exchange's trades if they are given. Otherwise an earlier clearing stands, unless `--reclear` asks
/// for a new one at the data's prices.
fn choose_clearing(
    settings: &Settings,
    recorded: &RecordedAuction,
    clearer: &Clearer,
    prices: DayPrices,
    fingerprints: &mut Vec<Fingerprint>,
    findings: &mut Findings,
) -> Result<Clearing> {
    let calendar = clearer.calendar;
    let clearing = match (&settings.trades, &recorded.clearing) {
        _ if settings.no_result => {
            alert_to_unused_prices(&recorded.bid, &prices, findings);
            without_result(settings, recorded)?
        }
        (Some(_), _) if settings.discard_trades => {
            let problem = "goes back to the data's prices, so leave out --trades";
            return Err(Error::setting("discard-trades", problem));
        }
        (None, _) if settings.discard_trades => clearer.at_prices(&prices.complete()?),
        (Some(file), earlier) => {
            let traded = exchange::read(file, settings, &recorded.bid, calendar, fingerprints)?;
            traded.check_supersedes(earlier.as_ref())?;
            findings.add_all(prices.note_on_fault());
            clearer.by_exchange(&traded, &prices.or_recorded(earlier.as_ref()))?
        }
        (None, Some(earlier)) if !settings.reclear => {
            findings.add_all(
                prices
                    .note_on_fault()
                    .filter(|_| recorded.result().is_some()),
            );
            alert_to_changed_prices(earlier, &prices, calendar, findings);
            if earlier.source == ClearingSource::NoResult {
                alert_to_unused_prices(&recorded.bid, &prices, findings);
            }
            earlier.clone()
        }
        (None, Some(earlier)) if earlier.source.is_exchange() => {
            let problem = "the exchange's own trades are recorded, and outrank any prices; correct them with --trades, or take them back with --discard-trades";
            return Err(Error::setting("reclear", problem));
        }
        (None, _) => clearer.at_prices(&prices.complete()?),
    };
    Ok(clearing)
}

/// Once a later auction has been bid, trades that the orders cannot give are probably that auction's.
/// They must not replace an earlier position unless `--reclear` says so.
fn check_trades_are_for(
    settings: &Settings,
    recorded: &RecordedAuction,
    auctions: &[RecordedAuction],
    clearing: &Clearing,
    differences: &[TradeDifference],
) -> Result<()> {
    let auction = recorded.bid.auction;
    let last = auctions.last().map_or(auction, |last| last.bid.auction);
    let replaces_earlier = recorded
        .clearing
        .as_ref()
        .is_some_and(|earlier| earlier != clearing);
    let misfits = differences
        .iter()
        .filter(|difference| difference.cause == Cause::Volume)
        .count();
    if last == auction || !replaces_earlier || misfits == 0 || settings.reclear {
        return Ok(());
    }
    let problem = format!(
        "they would replace the {auction} result, whose orders cannot give them in {}. If they are \
         from {last}, give --auction {last}; if they do correct that result, add --reclear",
        counted(misfits, "product")
    );
    Err(Error::setting("trades", problem))
}

/// The clearing that `--no-result` asks for.
fn without_result(settings: &Settings, recorded: &RecordedAuction) -> Result<Clearing> {
    let problem = if !recorded.bid.auction.is_intraday() {
        "only an intraday auction can end without a result; name it with --auction"
    } else if settings.trades.is_some() {
        "an auction without a result has no --trades; leave out one of the two"
    } else if recorded.result().is_some() && !settings.reclear {
        "the record has a result for this auction; to take that back, add --reclear"
    } else {
        return Ok(result::empty(ClearingSource::NoResult));
    };
    Err(Error::setting("no-result", problem))
}

/// The day's recorded `auctions`, of which one has just been `cleared`.
fn whole_day(
    record: &Record,
    mut auctions: Vec<RecordedAuction>,
    cleared: &RecordedAuction,
) -> Result<RecordedDay> {
    for recorded in &mut auctions {
        if recorded.bid.auction == cleared.bid.auction {
            *recorded = cleared.clone();
        }
    }
    RecordedDay::of(auctions).ok_or_else(|| {
        let problem = format!(
            "{} has an intraday bid, and no day-ahead one",
            cleared.bid.day
        );
        record.error(problem, "restore the record from a backup")
    })
}

/// What is new to the record. Even if nothing is, the files must not replace those of a run that has
/// changed the day meanwhile.
fn pending(
    path: &Path,
    run: Run,
    cleared: RecordedAuction,
    outcome: Outcome,
    is_new_bid: bool,
    nominating: Nominating,
) -> Pending {
    let RecordedAuction {
        status,
        bid,
        clearing,
    } = cleared;
    let clearing = clearing.filter(|_| outcome != Outcome::Repeated);
    let nomination = nominating.addition();
    let bid_number = status.bid;
    let RecordedBid { day, auction, .. } = bid;
    let check_unchanged = move |record: &Record| {
        record.check_status(day, auction, &status)?;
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

/// The bid for `--auction` and `--day`, or else for the day whose auction is held today.
fn recorded_auction(record: &Record, settings: &Settings) -> Result<RecordedAuction> {
    let auction = settings.single_auction()?;
    let day = day_on_the_clock(settings, auction)?;
    if let Some(recorded) = record.auction(day, auction)? {
        return Ok(recorded);
    }
    let days = record.bid_days(auction)?;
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
        format!("no bid for {day} is recorded in the {auction} auction ({state})"),
        "name the day with --day; only what `jacobid bid --record` wrote can be cleared",
    ))
}

/// The bid's settlement periods, or the products of any of the day's `auctions` if those are shorter.
/// Other settings than the bid's would read other prices, and are refused.
fn calendar(
    record: &Record,
    settings: &Settings,
    bid: &RecordedBid,
    auctions: &[RecordedAuction],
) -> Result<Calendar> {
    let lengths = auctions.iter().map(|auction| auction.bid.product_seconds());
    let step_seconds = lengths.fold(bid.step_seconds, i64::min);
    recorded_calendar(record, settings, bid, step_seconds)
}

//! Reads the position that an intraday bid starts from, and refuses one that it cannot build on.

use std::ops::Range;

use jiff::civil::Date;

use crate::app::commands::bidding_zone::check_bidding_zone;
use crate::app::commands::findings::Findings;
use crate::app::commands::outdated_bids::open_battery_orders;
use crate::app::commands::pipeline::Inputs;
use crate::app::record::{Record, RecordedBid, RecordedDay};
use crate::app::settings::Settings;
use crate::base::calendar::{label, shift};
use crate::base::error::Result;
use crate::base::findings::AlertCode;
use crate::base::text::counted;
use crate::base::units::NEGLIGIBLE_MW;
use crate::market::{Asset, Order, aggregate};
use crate::trading::policy::ChangeByHand;
use crate::trading::portfolio::Portfolio;

/// The day as the auctions before this one have left it. `settings` are those at its gate.
pub fn read(
    record: &Record,
    settings: &Settings,
    day: Date,
    findings: &mut Findings,
) -> Result<RecordedDay> {
    let auction = settings.gate_of;
    record.check_open(day, auction)?;
    let mut auctions = record.auctions(day)?;
    let mut later = auctions.iter().filter(|later| later.bid.auction > auction);
    if let Some(cleared) = later.find(|later| later.clearing.is_some()) {
        let problem = format!(
            "{} for {day} has cleared, so {auction} is over",
            cleared.bid.auction
        );
        return Err(record.error(problem, "check --auction and --day"));
    }
    auctions.retain(|earlier| earlier.bid.auction < auction);

    let Some(recorded) = RecordedDay::of(auctions) else {
        return Err(record.error(
            format!("no day-ahead bid for {day} is recorded, so there is no position to change"),
            "name the day with --day; run `bid --record` and `clear` for it first",
        ));
    };
    if recorded.clearing.is_none() {
        return Err(record.error(
            format!("the day-ahead bid for {day} has not been cleared, so the position is unknown"),
            format!("run `jacobid clear --day {day}` first"),
        ));
    }
    check_bidding_zone(record, &recorded.bid, settings)?;
    for earlier in recorded.uncleared_auctions() {
        let message = format!(
            "the bid in {earlier} for {day} has not been cleared, and these orders take it to have \
             traded nothing. Run `jacobid clear --auction {earlier}`, with --no-result if that is \
             so, and bid again"
        );
        findings.alert(AlertCode::AuctionUncleared, message);
    }
    if let Some(eve) = record.day(shift(day, -1))? {
        findings.add_all(open_battery_orders(&eve, day));
    }
    Ok(recorded)
}

/// The products in which the plants' day-ahead orders were sent otherwise than the strategy made
/// them. The intraday orders keep those changes, rather than trading them back.
pub fn changes_by_hand(
    record: &Record,
    recorded: &RecordedDay,
    findings: &mut Findings,
) -> Result<Vec<ChangeByHand>> {
    let sent = &recorded.bid;
    if !sent.is_changed_by_hand() {
        return Ok(Vec::new());
    }
    let Some(made) = record.bid_before_changes(sent.day)? else {
        findings.note(
            "the day-ahead orders were given, so these orders trade to the strategy's own volumes",
        );
        return Ok(Vec::new());
    };
    let mut changes = Vec::new();
    for delivery in sent.products.iter().map(|product| &product.delivery) {
        let [before, after] = [&made.bid, sent].map(|bid| plants_curve(bid, delivery));
        let mut limits = before
            .steps
            .iter()
            .chain(&after.steps)
            .map(|step| step.limit);
        if limits.any(|limit| (after.step(limit) - before.step(limit)).abs().0 > NEGLIGIBLE_MW) {
            changes.push(ChangeByHand {
                delivery: delivery.clone(),
                added: after.total() - before.total(),
            });
        }
    }
    if !changes.is_empty() {
        findings.note(format!(
            "the plants' day-ahead orders were changed by hand in {}; these orders keep the changes",
            counted(changes.len(), "product")
        ));
    }
    Ok(changes)
}

/// The sum of the sites' orders for a product.
fn plants_curve(bid: &RecordedBid, delivery: &Range<i64>) -> Order {
    let is_wanted =
        |order: &&Order| order.delivery == *delivery && matches!(order.asset, Asset::Site(_));
    let orders: Vec<Order> = bid.orders.iter().filter(is_wanted).cloned().collect();
    aggregate(&orders).pop().unwrap_or(Order {
        auction: bid.auction,
        asset: Asset::Plants,
        delivery: delivery.clone(),
        steps: Vec::new(),
    })
}

/// Fails unless the day, the sites and the batteries are those of the day-ahead bid.
pub fn check_fits(
    record: &Record,
    recorded: &RecordedDay,
    inputs: &Inputs,
    portfolio: &Portfolio,
) -> Result<()> {
    let bid = &recorded.bid;
    let panel = inputs.panel();
    let calendar = &panel.calendar;
    let refusal = |difference: String| {
        let problem = format!("the day-ahead bid for {} {difference}", bid.day);
        Err(record.error(problem, "give the scenario and the flags that it had"))
    };
    if calendar.second(calendar.day(bid.day).start) != bid.seconds.start {
        let start = label(calendar.zone(), bid.seconds.start);
        return refusal(format!("is for a day that starts at {start}"));
    }
    if let Some((bid_in, now)) = bid.currency.as_ref().zip(inputs.currency().0)
        && *bid_in != now
    {
        return refusal(format!("is in {bid_in}, and not in {now}"));
    }
    let names = panel.sites.iter().map(|site| &site.name);
    if !names.eq(bid.sites.iter().map(|site| &site.name)) {
        return refusal("is for other sites, or has them in another order".into());
    }
    let batteries = portfolio.batteries.iter();
    let at_sites = batteries.map(|installed| Some(&panel.sites[installed.site?.0].name));
    if !at_sites.eq(bid.batteries.iter().map(|battery| battery.site.as_ref())) {
        return refusal("is for other batteries".into());
    }
    if !bid.batteries.is_empty() && bid.step_seconds != calendar.step_seconds() {
        let minutes = bid.step_seconds / 60;
        return refusal(format!(
            "plans its batteries in periods of {minutes} minutes"
        ));
    }
    Ok(())
}

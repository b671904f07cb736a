//! What has overtaken a bid since it was recorded, as can happen to a weekend's later days.

use jiff::civil::Date;

use crate::app::record::{RecordedAuction, RecordedBattery, RecordedBid, RecordedDay};
use crate::base::calendar::{label, shift};
use crate::base::findings::{AlertCode, Finding};
use crate::base::text::{amount, counted};
use crate::base::units::{Mw, NEGLIGIBLE_MW};
use crate::data::series::Panel;
use crate::market::{Asset, Order, SiteId};

/// An alert for each intraday auction of the day before `day` that has a battery's orders and has not
/// been cleared. The charge with which `day` starts depends on what they traded.
pub fn open_battery_orders(eve: &RecordedDay, day: Date) -> Vec<Finding> {
    let is_open = |auction: &&RecordedAuction| {
        let mut assets = auction.bid.orders.iter().map(|order| order.asset);
        auction.clearing.is_none() && assets.any(|asset| matches!(asset, Asset::Battery(_)))
    };
    let alert = |open: &RecordedAuction| {
        let message = format!(
            "a battery's orders in {auction} for {eve} have not been cleared, and the plan for {day} \
             takes them to have traded nothing. Run `jacobid clear --auction {auction} --day {eve}`, \
             with --no-result if that is so, and bid again",
            auction = open.bid.auction,
            eve = eve.bid.day
        );
        Finding::alert(AlertCode::AuctionUncleared, message)
    };
    eve.intraday.iter().filter(is_open).map(alert).collect()
}

/// An alert for each battery whose plan in `bid` starts with another charge than it ends `eve` with.
/// There are none unless `eve` is the bid for the day before.
pub fn broken_plans(eve: &RecordedBid, bid: &RecordedBid, remedy: &str) -> Vec<Finding> {
    let alert = |battery: &RecordedBattery| {
        let before = eve
            .batteries
            .iter()
            .find(|before| before.site == battery.site)?;
        let end = before.plan.values().next_back()?.stored;
        let gap = (end - battery.start).abs();
        if battery.plan.is_empty() || gap <= battery.ratings.charge_tolerance() {
            return None;
        }
        let message = format!(
            "the battery's recorded plan for {} starts at {} MWh, but the newer plan for {} leaves it at {} MWh; {remedy}",
            bid.day,
            amount(battery.start.0),
            eve.day,
            amount(end.0)
        );
        Some(Finding {
            site: battery.site.clone(),
            ..Finding::alert(AlertCode::BidOutdated, message)
        })
    };
    if shift(eve.day, 1) != bid.day {
        return Vec::new();
    }
    bid.batteries.iter().filter_map(alert).collect()
}

/// An alert for each site that offers more than the data now has available.
pub fn undeliverable_offers(bid: &RecordedBid, panel: &Panel, remedy: &str) -> Vec<Finding> {
    let calendar = &panel.calendar;
    let alert = |index: usize| {
        let name = &bid.sites[index].name;
        let site = panel.sites.iter().find(|site| site.name == *name)?;
        let exceeds = |order: &&Order| {
            let seconds = &order.delivery;
            let periods = calendar.containing(seconds.start)..=calendar.containing(seconds.end - 1);
            let capacities = periods.map(|period| site.capacity.get(period).map(Mw));
            let capacities: Option<Vec<Mw>> = capacities.collect();
            capacities.is_some_and(|known| (order.total() - Mw::mean(known)).0 > NEGLIGIBLE_MW)
        };
        let of_site = bid
            .orders
            .iter()
            .filter(|order| order.asset == Asset::Site(SiteId(index)));
        let excessive: Vec<&Order> = of_site.filter(exceeds).collect();
        let first = label(calendar.zone(), excessive.first()?.delivery.start);
        let message = format!(
            "the recorded bid for {} offers more than is now available in {}, first at {first}; {remedy}",
            bid.day,
            counted(excessive.len(), "product")
        );
        Some(Finding {
            site: Some(name.clone()).filter(|_| bid.sites.len() > 1),
            ..Finding::alert(AlertCode::BidOutdated, message)
        })
    };
    (0..bid.sites.len()).filter_map(alert).collect()
}

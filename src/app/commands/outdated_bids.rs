//! What has overtaken a bid since it was recorded, as can happen to a weekend's later days.

use crate::app::record::{RecordedBattery, RecordedBid};
use crate::base::calendar::{label, shift};
use crate::base::findings::{AlertCode, Finding};
use crate::base::text::{amount, counted};
use crate::base::units::{Mw, NEGLIGIBLE_MW};
use crate::data::series::Panel;
use crate::market::{Asset, Order, SiteId};

/// A gap in a battery's charge below this share of its energy is within the error of its readings.
const TOLERATED_GAP: f64 = 0.02;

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
        if battery.plan.is_empty() || gap <= battery.ratings.energy * TOLERATED_GAP {
            return None;
        }
        let message = format!(
            "the battery's recorded plan for {} starts at {} MWh, but the newer bid for {} leaves it at {} MWh; {remedy}",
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

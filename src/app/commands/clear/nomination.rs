//! The ESS schedule of what was sold and bought, and whether an earlier one still holds.

use crate::app::commands::bid::schedule_parties;
use crate::app::commands::findings::Findings;
use crate::app::commands::schedule::Schedule;
use crate::app::record::{Nomination, Record, RecordedBid, RecordedDay};
use crate::app::settings::Settings;
use crate::base::calendar::Calendar;
use crate::base::choices::OrderForm;
use crate::base::error::Result;
use crate::base::findings::AlertCode;
use crate::base::units::Mw;
use crate::market::forms::OrderBook;
use crate::market::{Asset, Order, PriceStep};

/// What a run of `clear` does about the day's nomination.
pub struct Nominating {
    /// The day's last nomination, as the run found it in the record.
    pub last: Option<Nomination>,
    /// Missing unless the settings ask for a schedule or name its parties.
    pub schedule: Option<Schedule>,
    /// Whether `last` was made from a clearing with the same volumes as this one.
    is_last_current: bool,
}

impl Nominating {
    pub fn new(
        record: &Record,
        settings: &Settings,
        day: &RecordedDay,
        calendar: &Calendar,
        findings: &mut Findings,
    ) -> Result<Self> {
        let bid = &day.bid;
        let last = record.nomination(bid.day)?;
        let mut positions = day.positions_by_auction();
        let volumes = positions.pop().unwrap_or_default();
        let nominated = record.nominated_day(bid.day)?;
        let nominated = nominated.and_then(|earlier| earlier.positions_by_auction().pop());
        let is_last_current = nominated.as_ref() == Some(&volumes);

        let is_asked_for = settings.orders.contains(&OrderForm::Ess)
            || settings.sender.is_some()
            || settings.receiver.is_some();
        let mut schedule = None;
        if is_asked_for {
            let parties = schedule_parties(settings, findings)?;
            let mut book = OrderBook {
                product_seconds: day.product_seconds(),
                ..OrderBook::new(bid.day, calendar, &settings.auction_terms(), &bid.orders)
            };
            // Keep the consumption series if an earlier revision had one.
            book.curves.extend(lowest_position(bid, &positions));
            schedule = Some(Schedule::new(
                &book,
                &volumes,
                &parties,
                settings.revision,
                last.clone(),
            )?);
        } else if let Some(stale) = last.as_ref().filter(|_| !is_last_current) {
            let message = format!(
                "the day's last schedule, revision {}, was not made from this position, and no new \
                 one is written; run again with --sender and --receiver, and send that",
                stale.revision
            );
            findings.alert(AlertCode::NominationStale, message);
        }
        Ok(Self {
            last,
            schedule,
            is_last_current,
        })
    }

    /// What the record lacks. A schedule of `bid` that the clearing bears out is recorded again, so
    /// that later runs know it to hold.
    pub fn addition(&self) -> Option<Nomination> {
        let schedule = self.schedule.as_ref()?;
        (schedule.is_new() || !self.is_last_current).then(|| schedule.nomination.clone())
    }
}

/// The lowest volume in any of some positions, as a curve for the whole day.
fn lowest_position(bid: &RecordedBid, positions: &[Vec<Mw>]) -> Option<Order> {
    let lowest = positions.iter().flatten().copied().reduce(Mw::min)?;
    Some(Order {
        auction: bid.auction,
        asset: Asset::Portfolio,
        delivery: bid.seconds.clone(),
        steps: vec![PriceStep::at_any_price(lowest)],
    })
}

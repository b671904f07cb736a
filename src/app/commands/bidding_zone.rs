//! Keeps a recorded bid from being held against the prices or the days of another bidding zone.

use crate::app::record::{Record, RecordedBid};
use crate::app::settings::Settings;
use crate::base::calendar::{Calendar, label};
use crate::base::error::Result;

const REMEDY: &str = "give the scenario, or the --bidding-zone and --timezone, that `bid` had";

/// Fails if the bid was made in a bidding zone, and the settings do not name that one.
pub fn check_bidding_zone(record: &Record, bid: &RecordedBid, settings: &Settings) -> Result<()> {
    let given = settings.zone().map(|zone| zone.name);
    match bid.bidding_zone.as_deref() {
        Some(recorded) if Some(recorded) != given => Err(record.error(
            format!("the bid for {} was made in {recorded}", bid.day),
            REMEDY,
        )),
        _ => Ok(()),
    }
}

/// The calendar of a recorded bid, in periods of so many seconds. Other settings than the bid's would
/// read other prices, and are refused.
pub fn recorded_calendar(
    record: &Record,
    settings: &Settings,
    bid: &RecordedBid,
    step_seconds: i64,
) -> Result<Calendar> {
    check_bidding_zone(record, bid, settings)?;
    let zone = settings.auction_zone()?;
    let shown_in = settings.local_zone()?.unwrap_or(zone.clone());
    let calendar = Calendar::new(zone, step_seconds, bid.seconds.start).shown_in(shown_in);
    if calendar.second(calendar.day(bid.day).start) != bid.seconds.start {
        let start = label(calendar.zone(), bid.seconds.start);
        let problem = format!(
            "the bid for {} is for a day that starts at {start}",
            bid.day
        );
        return Err(record.error(problem, REMEDY));
    }
    Ok(calendar)
}

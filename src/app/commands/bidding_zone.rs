//! Keeps a recorded bid from being held against another bidding zone's prices.

use crate::app::record::{Record, RecordedBid};
use crate::app::settings::Settings;
use crate::base::error::Result;

/// Fails if the bid was made in a bidding zone, and the settings do not name that one.
pub fn check_bidding_zone(record: &Record, bid: &RecordedBid, settings: &Settings) -> Result<()> {
    let given = settings.zone().map(|zone| zone.name);
    match bid.bidding_zone.as_deref() {
        Some(recorded) if Some(recorded) != given => Err(record.error(
            format!("the bid for {} was made in {recorded}", bid.day),
            "give the scenario, or the --bidding-zone and --timezone, that `bid` had",
        )),
        _ => Ok(()),
    }
}

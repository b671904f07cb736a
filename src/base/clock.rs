//! The present moment. No forecast, bid or backtest depends on it, only downloads, alerts and time stamps.

use jiff::Timestamp;
use jiff::tz::TimeZone;

use crate::base::error::{Error, Result};

const VARIABLE: &str = "JACOBID_NOW";

/// The time that the environment names for a test or a rehearsal, as it is written there.
pub fn rehearsal() -> Option<String> {
    std::env::var(VARIABLE)
        .ok()
        .filter(|text| !text.trim().is_empty())
}

/// The system's time, unless the environment names another.
pub fn now() -> Result<Timestamp> {
    let Some(text) = rehearsal() else {
        return Ok(Timestamp::now());
    };
    let moment = text.trim().parse::<Timestamp>().ok();
    let plausible =
        moment.filter(|&moment| (1900..=2200).contains(&TimeZone::UTC.to_datetime(moment).year()));
    plausible.ok_or_else(|| {
        Error::setting(
            VARIABLE,
            "write it as in 2026-03-31T11:15+02:00, or unset it",
        )
    })
}

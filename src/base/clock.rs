//! The current time. Only downloads, alerts and time stamps use it; no forecast or bid does.

use jiff::Timestamp;
use jiff::tz::TimeZone;

use crate::base::error::{Error, Result};

/// The environment variable that overrides the system clock.
const VARIABLE: &str = "JACOBID_NOW";

/// The text of the clock override, if one is set for a test or a rehearsal.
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

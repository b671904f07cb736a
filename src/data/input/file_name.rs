//! The issue time in a file's name.

use jiff::civil::Time;
use jiff::fmt::strtime::BrokenDownTime;
use jiff::tz::TimeZone;

use super::options::Options;
use super::tracks::account::Content;
use crate::base::calendar::local_second;
use crate::base::error::{Place, Result};

/// Gives that time to the forecasts which state none of their own.
pub fn mark_issues(file: &str, content: &mut Content, options: &Options) -> Result<()> {
    let Some(pattern) = &options.issued_in_name else {
        return Ok(());
    };
    let Some(found) = find(file, pattern) else {
        return Ok(());
    };
    for track in content
        .tracks
        .iter_mut()
        .filter(|track| track.issued.is_none() && options.has_issues(&track.column))
    {
        let Some(zone) = zone(&found, pattern, options) else {
            return Err(Place::file(file).error(
                "the time in its name has no offset",
                "name its zone with --timezone",
            ));
        };
        let time = found
            .hour()
            .and(found.to_time().ok())
            .or(options.issue_time);
        track.issued = found
            .to_date()
            .ok()
            .map(|day| local_second(&zone, day.to_datetime(time.unwrap_or(Time::MIN))));
        content.has_untimed_issues |= time.is_none();
    }
    Ok(())
}

/// The first place in the name at which the pattern fits. One with a `/` looks at the folders too.
fn find(file: &str, pattern: &str) -> Option<BrokenDownTime> {
    let path = file.replace('\\', "/");
    let folders = pattern.matches('/').count();
    let name = &path[path
        .rmatch_indices('/')
        .nth(folders)
        .map_or(0, |(at, _)| at + 1)..];
    let is_inside_number = |at: usize| name[..at].ends_with(|c: char| c.is_ascii_digit());
    name.char_indices()
        .filter(|&(at, _)| !is_inside_number(at))
        .find_map(|(at, _)| {
            let (found, _) = BrokenDownTime::parse_prefix(pattern, &name[at..]).ok()?;
            found
                .to_date()
                .is_ok_and(|day| (1900..=2200).contains(&day.year()))
                .then_some(found)
        })
}

fn zone(found: &BrokenDownTime, pattern: &str, options: &Options) -> Option<TimeZone> {
    let is_utc = ["%HZ", "%MZ", "%SZ", "%Hz", "UTC", "utc"]
        .iter()
        .any(|mark| pattern.contains(mark));
    let stated = found
        .offset()
        .map(TimeZone::fixed)
        .or(is_utc.then_some(TimeZone::UTC));
    stated
        .or(options.file_zone.clone())
        .or(options.zone.clone())
}

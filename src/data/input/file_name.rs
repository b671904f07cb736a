//! Reads a forecast's issue time from its file's name, by the pattern in `--issued-in-name`.

use std::ops::RangeInclusive;

use jiff::civil::Time;
use jiff::fmt::strtime::BrokenDownTime;
use jiff::tz::TimeZone;

use super::options::Options;
use super::tracks::summary::Content;
use crate::base::calendar::local_second;
use crate::base::error::{Place, Result};

/// Digits that parse to another year are not a date, but perhaps a serial number.
const PLAUSIBLE_YEARS: RangeInclusive<i16> = 1900..=2200;

/// Gives the time in the file's name to each forecast that has no issue time yet.
pub fn mark_issues(file: &str, content: &mut Content, options: &Options) -> Result<()> {
    let Some(pattern) = &options.issued_in_name else {
        return Ok(());
    };
    let Some(found) = find(file, pattern) else {
        return Ok(());
    };
    let time_in_name = found.hour().and(found.to_time().ok());
    let time = time_in_name.or(options.issue_time);
    for track in &mut content.tracks {
        if track.issued.is_some() || !options.has_issues(&track.column) {
            continue;
        }
        let Some(zone) = zone(&found, pattern, options) else {
            return Err(Place::file(file).error(
                "the time in its name has no offset",
                "name its zone with --timezone",
            ));
        };
        let day = found.to_date().ok();
        let issued = day.map(|day| day.to_datetime(time.unwrap_or(Time::MIN)));
        track.issued = issued.map(|issued| local_second(&zone, issued));
        content.has_untimed_issues |= time.is_none();
    }
    Ok(())
}

/// Parses the first match of `pattern` in the file's name. For each `/` in the pattern, one more
/// parent folder is searched too.
fn find(file: &str, pattern: &str) -> Option<BrokenDownTime> {
    let path = file.replace('\\', "/");
    let folders = pattern.matches('/').count();
    let separator = path.rmatch_indices('/').nth(folders);
    let name = &path[separator.map_or(0, |(index, _)| index + 1)..];
    name.char_indices().find_map(|(start, _)| {
        let follows_digit = name[..start].ends_with(|c: char| c.is_ascii_digit());
        if follows_digit {
            return None;
        }
        let (found, _) = BrokenDownTime::parse_prefix(pattern, &name[start..]).ok()?;
        let day = found.to_date().ok()?;
        PLAUSIBLE_YEARS.contains(&day.year()).then_some(found)
    })
}

/// The zone of the time in the name: that which the name or the pattern states, or else the data's.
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

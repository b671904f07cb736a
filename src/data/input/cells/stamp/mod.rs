//! Parses dates, times and ranges of time as people write them. This file splits a cell into its
//! date, time of day and zone; `date` parses the date, and `period` a period's number.

mod date;
mod period;

use jiff::Timestamp;
use jiff::civil::{Date, DateTime, Time, date};
use jiff::tz::{Offset, TimeZone};
use unicode_normalization::UnicodeNormalization;

pub use self::date::{Day, is_compact_date};
use self::date::{checked_date, parse_date};
pub use self::period::{Letter, MAX_PERIOD_NUMBER, period_number, split_letter};
use crate::base::calendar::{DAY, HOUR, instant, local_second};

/// Longer cells are prose, and are not parsed.
const MAX_CELL_BYTES: usize = 100;
/// No time zone is further from UTC.
const MAX_OFFSET_HOURS: i32 = 14;
/// The length of `hh:mm`.
const CLOCK_BYTES: usize = 5;

/// What a cell says of its zone.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Zone {
    Unstated,
    /// Seconds ahead of UTC.
    Offset(i32),
    /// An abbreviation: the zone, and whether it says summer time.
    Named(&'static str, Option<bool>),
}

/// A time as one cell writes it. The date, the time of day and the zone may each be absent.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Stamp {
    pub day: Option<Day>,
    /// Seconds since midnight on the clock; 24:00 is allowed.
    pub clock: Option<i32>,
    pub zone: Zone,
}

impl Stamp {
    /// The time that lies some seconds after 1970, in UTC or on a clock that is not stated. Returns
    /// `None` unless it is a whole minute in a year that files may have.
    pub fn at_whole_minute(second: i64, is_utc: bool) -> Option<Self> {
        let time = Offset::UTC.to_datetime(Timestamp::from_second(second).ok()?);
        let day = checked_date(time.year().into(), time.month().into(), time.day().into())?;
        (time.second() == 0).then_some(Self {
            day: Some(Day::Plain(day)),
            clock: Some(second.rem_euclid(DAY) as i32),
            zone: if is_utc {
                Zone::Offset(0)
            } else {
                Zone::Unstated
            },
        })
    }
}

const ABBREVIATIONS: [(&str, Zone); 12] = [
    ("cet/cest", Zone::Named("Europe/Brussels", None)),
    ("eet/eest", Zone::Named("Europe/Athens", None)),
    ("wet/west", Zone::Named("Europe/Lisbon", None)),
    ("cest", Zone::Named("Europe/Brussels", Some(true))),
    ("cet", Zone::Named("Europe/Brussels", Some(false))),
    ("mesz", Zone::Named("Europe/Brussels", Some(true))),
    ("mez", Zone::Named("Europe/Brussels", Some(false))),
    ("eest", Zone::Named("Europe/Athens", Some(true))),
    ("eet", Zone::Named("Europe/Athens", Some(false))),
    ("bst", Zone::Offset(3600)),
    ("utc", Zone::Offset(0)),
    ("gmt", Zone::Offset(0)),
];

/// The zone of a lower-case abbreviation such as `cest`.
pub fn abbreviation(word: &str) -> Option<Zone> {
    ABBREVIATIONS
        .iter()
        .find(|(name, _)| *name == word)
        .map(|&(_, zone)| zone)
}

/// A time, or the two ends of a range such as `01.03.2022 00:00 - 01.03.2022 01:00` or `00 - 01`.
pub fn parse_range(cell: &str) -> Option<(Stamp, Option<Stamp>)> {
    parse_iso_8601(cell.as_bytes())
        .map(|stamp| (stamp, None))
        .or_else(|| parse_any_spelling(cell))
}

/// Whether an outage's end cell says that no end is known: it is empty, is in words, or has the
/// year 9999.
pub fn is_open_end(cell: &str) -> bool {
    let is_in_words = !cell.contains(|c: char| c.is_ascii_digit());
    is_in_words
        || cell
            .split(|c: char| !c.is_ascii_digit())
            .take(3)
            .any(|number| number == "9999")
}

/// A fast path for the commonest spelling, as in `2024-03-31T13:00:00+02:00`. The seconds and the
/// zone may be left out.
fn parse_iso_8601(cell: &[u8]) -> Option<Stamp> {
    let (date, time) = cell.split_first_chunk::<10>()?;
    let [y1, y2, y3, y4, b'-', m1, m2, b'-', d1, d2] = *date else {
        return None;
    };
    let [b'T' | b' ', h1, h2, b':', n1, n2, ref rest @ ..] = *time else {
        return None;
    };
    let pair = |tens: u8, ones: u8| {
        Some((char::from(tens).to_digit(10)? * 10 + char::from(ones).to_digit(10)?) as i32)
    };
    let zone = match *rest.strip_prefix(b":00").unwrap_or(rest) {
        [] => Zone::Unstated,
        [b'Z'] => Zone::Offset(0),
        [b'+', tens, ones, b':', b'0', b'0'] => {
            let hours = pair(tens, ones).filter(|&hours| hours <= MAX_OFFSET_HOURS)?;
            Zone::Offset(hours * 3600)
        }
        _ => return None,
    };
    let day = checked_date(
        100 * pair(y1, y2)? + pair(y3, y4)?,
        pair(m1, m2)?,
        pair(d1, d2)?,
    )?;
    Some(Stamp {
        day: Some(Day::Plain(day)),
        clock: Some(checked_clock(pair(h1, h2)?, pair(n1, n2)?, 0.0)?),
        zone,
    })
}

/// The general parser, for every spelling that `parse_iso_8601` declines.
fn parse_any_spelling(cell: &str) -> Option<(Stamp, Option<Stamp>)> {
    if cell.len() > MAX_CELL_BYTES {
        return None;
    }
    let text = if cell.is_ascii() {
        cell.to_ascii_lowercase()
    } else {
        cell.nfkc().collect::<String>().to_lowercase()
    };
    let text = text.trim_start_matches('\'').replace(['–', '−'], "-");
    let text = if text.contains(':') {
        with_plain_clock(&text)
    } else {
        with_colons(&text)
    };
    match parse_both_ends(&text) {
        Some((start, end)) => Some((start, Some(end))),
        None => Some((parse(&text)?, None)),
    }
}

/// The start and end of a range. Its start must have a time of day.
fn parse_both_ends(text: &str) -> Option<(Stamp, Stamp)> {
    let bare_clocks = || {
        text.split_once('-').filter(|(from, to)| {
            from.len() <= CLOCK_BYTES && to.len() <= CLOCK_BYTES && !to.contains('-')
        })
    };
    let iso_interval = || text.split_once('/').filter(|(from, _)| from.contains(':'));
    let (from, to) = text
        .split_once(" - ")
        .or_else(bare_clocks)
        .or_else(iso_interval)?;
    let start = parse_range_end(from).filter(|start| start.clock.is_some())?;
    Some((start, parse_range_end(to)?))
}

/// One end of a range, where a bare number is an hour.
fn parse_range_end(text: &str) -> Option<Stamp> {
    match text.trim().parse::<i32>() {
        Ok(hour @ 0..=24) => Some(Stamp {
            day: None,
            clock: Some(hour * 3600),
            zone: Zone::Unstated,
        }),
        _ => parse(text),
    }
}

/// Removes the colon from `20240131:1315`, and the letter from autumn's `02a:15`. The order of the
/// rows tells the repeated hours apart without it.
fn with_plain_clock(text: &str) -> String {
    match text.split_once(':') {
        Some((day, clock)) if day.len() == 8 && clock.len() == 4 && day.parse::<u32>().is_ok() => {
            [day, clock].concat()
        }
        _ => {
            let mut plain = text.to_owned();
            for (lettered, bare) in [("2a:", "2:"), ("2b:", "2:"), ("3a:", "3:"), ("3b:", "3:")] {
                if plain.contains(lettered) {
                    plain = plain.replace(lettered, bare);
                }
            }
            plain
        }
    }
}

/// Rewrites the Dutch `23u45` and the French `23h45` as `23:45`.
fn with_colons(text: &str) -> String {
    let is_digit = |index: usize| text.as_bytes().get(index).is_some_and(u8::is_ascii_digit);
    let is_between_digits = |index: usize| {
        index > 0 && is_digit(index - 1) && is_digit(index + 1) && is_digit(index + 2)
    };
    text.char_indices()
        .map(|(index, letter)| {
            if "uh".contains(letter) && is_between_digits(index) {
                ':'
            } else {
                letter
            }
        })
        .collect()
}

/// The Unix second of a time given on the command line, read in `zone` unless it has an offset.
pub fn moment(text: &str, zone: &TimeZone) -> Option<i64> {
    let (stamp, None) = parse_range(text)? else {
        return None;
    };
    let Day::Plain(day) = stamp.day? else {
        return None;
    };
    let wall = wall_second(day, stamp.clock?);
    match stamp.zone {
        Zone::Offset(offset) => Some(wall - i64::from(offset)),
        Zone::Named(name, _) => Some(local_second(&TimeZone::get(name).ok()?, wall_time(wall))),
        Zone::Unstated => Some(local_second(zone, wall_time(wall))),
    }
}

/// A wall-clock time as seconds since 1970, counted as if the clock showed UTC.
pub fn wall_second(day: Date, clock: i32) -> i64 {
    day.duration_since(date(1970, 1, 1)).as_secs() + i64::from(clock)
}

/// The inverse of [`wall_second`].
pub fn wall_time(second: i64) -> DateTime {
    TimeZone::UTC.to_datetime(instant(second))
}

/// Parses one date, time of day or both, from normalised lower-case text.
fn parse(text: &str) -> Option<Stamp> {
    let text = text.trim();
    if let Ok(number) = text.replace(',', ".").parse::<f64>() {
        return numeric(text, number);
    }
    let (text, zone) = split_zone(text)?;
    let Some(colon) = text.find(':') else {
        // ISO 8601's basic format, as in `20240131t1315`, has a time of day but no colon.
        if let Some((day, clock)) = text
            .split_once('t')
            .filter(|(day, clock)| day.len() == 8 && clock.len() >= 4)
        {
            return Some(Stamp {
                zone,
                ..compact(&format!("{day}{clock}"))?
            });
        }
        return Some(Stamp {
            day: Some(parse_date(text)?),
            clock: None,
            zone,
        });
    };
    // The time of day starts with the digits before the first colon. A date may precede it, with a
    // separator such as a space or ISO 8601's `t` between them.
    let clock_start = text[..colon]
        .trim_end_matches(|c: char| c.is_ascii_digit())
        .len();
    let before_clock = text[..clock_start].trim_end_matches([' ', ',', '_', '-']);
    let date_text = before_clock
        .strip_suffix('t')
        .filter(|rest| rest.ends_with(|c: char| c.is_ascii_digit()))
        .unwrap_or(before_clock);
    let day = if date_text.is_empty() {
        None
    } else {
        Some(parse_date(date_text)?)
    };
    Some(Stamp {
        day,
        clock: Some(parse_clock(&text[clock_start..])?),
        zone,
    })
}

/// `20240131`, a spreadsheet's serial day, or Unix seconds or milliseconds.
fn numeric(text: &str, number: f64) -> Option<Stamp> {
    let to_nearest_minute = |second: i64, zone| {
        let time = wall_time((second + 30).div_euclid(60) * 60);
        let clock = time.time().duration_since(Time::midnight()).as_secs() as i32;
        Some(Stamp {
            day: Some(Day::Plain(time.date())),
            clock: Some(clock),
            zone,
        })
    };
    // Ten digits such as 2024013100 would be Unix seconds only after 2033.
    if (text.starts_with("20") || text.len() != 10)
        && let Some(stamp) = compact(text)
    {
        return Some(stamp);
    }
    match number {
        // Serial days from 1954 to 2119.
        20_000.0..80_000.0 => {
            let epoch = wall_second(date(1899, 12, 30), 0);
            to_nearest_minute(epoch + (number * DAY as f64) as i64, Zone::Unstated)
        }
        // Unix seconds, and then milliseconds, from 1989 to 2096.
        6e8..4e9 => to_nearest_minute(number as i64, Zone::Offset(0)),
        6e11..4e12 => to_nearest_minute((number / 1e3) as i64, Zone::Offset(0)),
        _ => None,
    }
}

/// Parses `YYYYMMDD`, which may be followed by `hh`, `hhmm` or `hhmmss`.
fn compact(text: &str) -> Option<Stamp> {
    if ![8, 10, 12, 14].contains(&text.len()) || !text.bytes().all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    let field = |start: usize, width: usize| {
        text.get(start..start + width)
            .and_then(|digits| digits.parse().ok())
            .unwrap_or(0)
    };
    let day = Day::Plain(checked_date(field(0, 4), field(4, 2), field(6, 2))?);
    let clock = if text.len() > 8 {
        Some(checked_clock(
            field(8, 2),
            field(10, 2),
            field(12, 2).into(),
        )?)
    } else {
        None
    };
    Some(Stamp {
        day: Some(day),
        clock,
        zone: Zone::Unstated,
    })
}

/// Splits off a trailing `z`, abbreviation or offset. An offset overrides an abbreviation.
fn split_zone(text: &str) -> Option<(&str, Zone)> {
    // A zone's name in brackets, as in `+02:00[europe/paris]`, is ignored.
    let text = text
        .split_once('[')
        .map_or(text, |(before, _)| before)
        .trim_end_matches([')', ' ']);
    if let Some(rest) = text
        .strip_suffix('z')
        .filter(|rest| rest.ends_with(|c: char| c.is_ascii_digit() || c == ' '))
    {
        return Some((rest.trim_end(), Zone::Offset(0)));
    }
    let named = ABBREVIATIONS
        .iter()
        .find_map(|&(name, zone)| Some((text.strip_suffix(name)?, zone)));
    let (text, named) = named.map_or((text, Zone::Unstated), |(rest, zone)| {
        (rest.trim_end_matches(['(', ' ']), zone)
    });
    // A sign starts an offset only after a time of day. Before that, a minus is part of the date.
    let Some(sign) = text
        .rfind(['+', '-'])
        .filter(|&sign| text[..sign].contains(':'))
    else {
        return Some((text, named));
    };
    let magnitude = parse_offset(&text[sign + 1..])?;
    let offset = if text[sign..].starts_with('-') {
        -magnitude
    } else {
        magnitude
    };
    let before = text[..sign].trim_end();
    let rest = ABBREVIATIONS
        .iter()
        .find_map(|(name, _)| before.strip_suffix(name))
        .unwrap_or(before);
    let rest = rest.trim_end_matches(['(', ' ']);
    Some((rest, Zone::Offset(offset)))
}

/// The seconds in an unsigned offset such as `1`, `0100` or `05:30`.
fn parse_offset(text: &str) -> Option<i32> {
    let digits = text.replace(':', "");
    let number: i32 = digits.parse().ok()?;
    let seconds = if digits.len() <= 2 {
        checked_clock(number, 0, 0.0)?
    } else {
        checked_clock(number / 100, number % 100, 0.0)?
    };
    (i64::from(seconds) <= i64::from(MAX_OFFSET_HOURS) * HOUR).then_some(seconds)
}

/// The seconds since midnight of a time such as `13:15`, `13:15:00.000` or `1:15 pm`.
fn parse_clock(text: &str) -> Option<i32> {
    let digits = text.trim_end_matches(|c: char| !c.is_ascii_digit());
    let mut fields = digits.split(':');
    let hour: i32 = fields.next()?.parse().ok()?;
    let minute: i32 = fields.next()?.parse().ok()?;
    let second = fields
        .next()
        .map_or(Some(0.0), |field| field.replace(',', ".").parse().ok())?;
    let hour = match text[digits.len()..].replace(['.', ' '], "").as_str() {
        "" | "h" | "uhr" => hour,
        "am" if hour <= 12 => hour % 12,
        "pm" if hour <= 12 => hour % 12 + 12,
        _ => return None,
    };
    checked_clock(hour, minute, second).filter(|_| fields.next().is_none())
}

/// The seconds since midnight of a valid time of day. They are rounded to the minute, because
/// loggers and spreadsheets stray by seconds.
fn checked_clock(hour: i32, minute: i32, second: f64) -> Option<i32> {
    let valid =
        (0..24).contains(&hour) && (0..60).contains(&minute) && (0.0..=60.0).contains(&second);
    (valid || (hour, minute, second) == (24, 0, 0.0))
        .then(|| (hour * 60 + minute + i32::from(second >= 30.0)) * 60)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::base::choices::DateOrder;
    use crate::testing::seeded;

    fn utc(cell: &str) -> Option<i64> {
        let (stamp, _) = parse_range(cell)?;
        let offset = if let Zone::Offset(offset) = stamp.zone {
            offset
        } else {
            0
        };
        Some(wall_second(
            stamp.day?.read(DateOrder::DayFirst)?,
            stamp.clock? - offset,
        ))
    }

    #[test]
    fn the_short_cut_reads_as_the_long_way_does() {
        for time in [
            "2024-02-29T13:15",
            "2024-12-31 24:00",
            "1925-01-01T00:00:00",
        ] {
            for cell in ["", "Z", "+00:00", "+14:00"].map(|zone| format!("{time}{zone}")) {
                assert_eq!(
                    Some((parse_iso_8601(cell.as_bytes()).unwrap(), None)),
                    parse_any_spelling(&cell)
                );
            }
        }
        assert!(
            [
                "2023-02-29T13:15",
                "2024-02-29T13:60",
                "2024-02-29T13:15+15:00"
            ]
            .map(parse_range)
                == [None; 3]
        );
    }

    #[test]
    fn spellings_of_one_instant() {
        let spellings = [
            "2024-01-31T13:15:00Z",
            "2024-01-31 14:15+0100",
            "2024-01-31T18:45:00.000+05:30",
            "2024/01/31 08:15 -05",
            "31.01.2024 13:15",
            "31/1/24 1:15 PM",
            "Wed, 31 Jan 2024 13:15:00 GMT",
            "Jan 31st, 2024 1:15 p.m.",
            "45322.552083333",
            "1706706900",
            "1706706900000",
            "202401311315",
            "20240131T131500Z",
            "31.01.2024 13:15 - 31.01.2024 13:30 (UTC)",
            "2024-01-31 13:14:59.999",
            "2024-01-31 14:15 UTC+1",
            "2024-01-31 14:15:00 CET+0100",
            "31/01/2024 13u15",
            "20240131:1315",
        ];
        for cell in spellings {
            assert_eq!(utc(cell), Some(1_706_706_900), "{cell}");
        }
    }

    #[test]
    fn impossible_times_are_refused() {
        for cell in [
            "2023-02-29 00:00",
            "2024-01-31 24:15",
            "2024-01-31 10:00 XYZ",
            "Total",
            "2024-01-31 13:00 PM",
        ] {
            assert_eq!(parse_range(cell), None, "{cell}");
        }
    }

    proptest! {
        #![proptest_config(seeded(512))]

        #[test]
        fn written_times_read_back(minute in 11_000_000_i64..33_000_000, format in 0_usize..4) {
            let format = ["%FT%TZ", "%d.%m.%Y %H:%M", "%d/%m/%Y %I:%M %p", "%d %B %Y %T"][format];
            prop_assert_eq!(utc(&wall_time(minute * 60).strftime(format).to_string()), Some(minute * 60));
        }

        #[test]
        fn any_text_is_a_time_of_day_or_refused(cell in "[-+0-9:/. TZ]{0,24}|\\PC{0,12}") {
            let clock = parse_range(&cell).and_then(|(stamp, _)| stamp.clock);
            prop_assert!(clock.is_none_or(|clock| (0..=86_400).contains(&clock)));
        }
    }
}

//! Dates and times as people write them.

use jiff::civil::{Date, DateTime, Time, date};
use jiff::tz::TimeZone;
use unicode_normalization::UnicodeNormalization;

use crate::base::calendar::{DAY, HOUR, local_second};
use crate::base::choices::DateOrder;

/// A cell's date, before its column has shown whether day or month comes first.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Day {
    Plain(Date),
    Either {
        day_first: Option<Date>,
        month_first: Option<Date>,
    },
}

impl Day {
    pub fn read(self, order: DateOrder) -> Option<Date> {
        match (self, order) {
            (Self::Plain(date), _) => Some(date),
            (Self::Either { day_first, .. }, DateOrder::DayFirst) => day_first,
            (Self::Either { month_first, .. }, DateOrder::MonthFirst) => month_first,
        }
    }
}

/// What a cell says of its zone.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Zone {
    Unstated,
    Offset(i32),
    /// An abbreviation: the zone, and whether it says summer time.
    Named(&'static str, Option<bool>),
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Stamp {
    pub day: Option<Day>,
    /// Seconds since midnight on the clock; 24:00 is allowed.
    pub clock: Option<i32>,
    pub zone: Zone,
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
const MONTHS: [&str; 12] = [
    "january januar",
    "february februar",
    "march märz",
    "april",
    "may mai",
    "june juni",
    "july juli",
    "august",
    "september",
    "october oktober",
    "november",
    "december dezember",
];
const WEEKDAYS: [&str; 7] = [
    "monday",
    "tuesday",
    "wednesday",
    "thursday",
    "friday",
    "saturday",
    "sunday",
];

pub fn abbreviation(word: &str) -> Option<Zone> {
    ABBREVIATIONS
        .iter()
        .find(|(name, _)| *name == word)
        .map(|&(_, zone)| zone)
}

/// A time, or the two ends of a range such as `01.03.2022 00:00 - 01.03.2022 01:00` or `00 - 01`.
pub fn parse_range(cell: &str) -> Option<(Stamp, Option<Stamp>)> {
    iso_8601(cell.as_bytes())
        .map(|stamp| (stamp, None))
        .or_else(|| any_spelling(cell))
}

/// Whether an outage's end cell says that no end is known: it is empty, is in words, or has the year 9999.
pub fn is_open_end(cell: &str) -> bool {
    let is_in_words = !cell.contains(|c: char| c.is_ascii_digit());
    is_in_words
        || cell
            .split(|c: char| !c.is_ascii_digit())
            .take(3)
            .any(|number| number == "9999")
}

/// A short cut for the commonest spelling, as in `2024-03-31T13:00:00+02:00`. Seconds and zone may be left out.
fn iso_8601(cell: &[u8]) -> Option<Stamp> {
    let [
        y1,
        y2,
        y3,
        y4,
        b'-',
        m1,
        m2,
        b'-',
        d1,
        d2,
        b'T' | b' ',
        h1,
        h2,
        b':',
        n1,
        n2,
        ref rest @ ..,
    ] = *cell
    else {
        return None;
    };
    let pair = |tens: u8, ones: u8| {
        Some((char::from(tens).to_digit(10)? * 10 + char::from(ones).to_digit(10)?) as i32)
    };
    let zone = match *rest.strip_prefix(b":00").unwrap_or(rest) {
        [] => Zone::Unstated,
        [b'Z'] => Zone::Offset(0),
        [b'+', tens, ones, b':', b'0', b'0'] => {
            Zone::Offset(pair(tens, ones).filter(|&hours| hours <= 14)? * 3600)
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

fn any_spelling(cell: &str) -> Option<(Stamp, Option<Stamp>)> {
    if cell.len() > 100 {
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
    let bare_clocks = || {
        text.split_once('-')
            .filter(|(from, to)| from.len() <= 5 && to.len() <= 5 && !to.contains('-'))
    };
    let iso_interval = || text.split_once('/').filter(|(from, _)| from.contains(':'));
    let ends = text
        .split_once(" - ")
        .or_else(bare_clocks)
        .or_else(iso_interval);
    let end = |text: &str| {
        let hour = text
            .trim()
            .parse()
            .ok()
            .filter(|hour| (0..=24).contains(hour));
        hour.map(|hour: i32| Stamp {
            day: None,
            clock: Some(hour * 3600),
            zone: Zone::Unstated,
        })
        .or_else(|| parse(text))
    };
    let range = ends.and_then(|(from, to)| {
        Some((
            end(from).filter(|from| from.clock.is_some())?,
            Some(end(to)?),
        ))
    });
    range.or_else(|| Some((parse(&text)?, None)))
}

/// `20240131:1315` loses its colon. Autumn's `02a:15` loses its letter, since the rows' order tells as much.
fn with_plain_clock(text: &str) -> String {
    match text.split_once(':') {
        Some((day, clock)) if day.len() == 8 && clock.len() == 4 && day.parse::<u32>().is_ok() => {
            [day, clock].concat()
        }
        _ => ["2a:", "2b:", "3a:", "3b:"]
            .iter()
            .fold(text.into(), |text, hour| {
                if text.contains(hour) {
                    text.replace(hour, &hour.replace(['a', 'b'], ""))
                } else {
                    text
                }
            }),
    }
}

/// The Dutch write `23u45`, and the French `23h45`.
fn with_colons(text: &str) -> String {
    let is_digit = |at: Option<usize>| {
        at.and_then(|at| text.as_bytes().get(at))
            .is_some_and(u8::is_ascii_digit)
    };
    let is_mark =
        |at: usize| is_digit(at.checked_sub(1)) && is_digit(Some(at + 1)) && is_digit(Some(at + 2));
    text.char_indices()
        .map(|(at, sign)| {
            if "uh".contains(sign) && is_mark(at) {
                ':'
            } else {
                sign
            }
        })
        .collect()
}

/// The letter with which publishers tell apart the two hours that have one number in autumn.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Letter {
    /// The first after `3A` and `3B`, but the second after `2` and `2A`.
    A,
    /// Always the second. A star or an X means the same.
    B,
}

/// A period's label, such as `2A`, less its letter.
pub fn split_letter(cell: &str) -> (&str, Option<Letter>) {
    match (
        cell.strip_suffix(['a', 'A']),
        cell.strip_suffix(['b', 'B', 'x', 'X', '*']),
    ) {
        (Some(number), _) => (number, Some(Letter::A)),
        (_, Some(number)) => (number, Some(Letter::B)),
        _ => (cell, None),
    }
}

/// A period's number within its day, as in `7` or `H7`. `H7Q2` also tells that it is a quarter hour.
pub fn period_number(cell: &str) -> Option<(i32, Option<i64>)> {
    let lower = cell.to_ascii_lowercase();
    let digits = ["hour", "hora", "he", "h"]
        .iter()
        .find_map(|word| lower.strip_prefix(word))
        .unwrap_or(&lower);
    let whole = |text: &str| {
        text.trim()
            .parse::<f64>()
            .ok()
            .filter(|n| n.fract() == 0.0 && (0.0..=300.0).contains(n))
    };
    match digits.split_once('q') {
        Some((hour, quarter)) => {
            let (hour, quarter) = (whole(hour)? as i32, whole(quarter)? as i32);
            ((1..=25).contains(&hour) && (1..=4).contains(&quarter))
                .then_some((4 * (hour - 1) + quarter, Some(900)))
        }
        None => Some((whole(digits)? as i32, None)),
    }
}

/// The Unix second of a time given on the command line, read in `zone` unless it has an offset.
pub fn moment(text: &str, zone: &TimeZone) -> Option<i64> {
    let (
        Stamp {
            day: Some(Day::Plain(day)),
            clock,
            zone: stated,
        },
        None,
    ) = parse_range(text)?
    else {
        return None;
    };
    let wall = wall_second(day, clock?);
    match stated {
        Zone::Offset(offset) => Some(wall - i64::from(offset)),
        Zone::Named(name, _) => Some(local_second(&TimeZone::get(name).ok()?, wall_time(wall))),
        Zone::Unstated => Some(local_second(zone, wall_time(wall))),
    }
}

/// A reading of the clock, counted as if it were UTC.
pub fn wall_second(day: Date, clock: i32) -> i64 {
    day.duration_since(date(1970, 1, 1)).as_secs() + i64::from(clock)
}

pub fn wall_time(second: i64) -> DateTime {
    TimeZone::UTC.to_datetime(crate::base::calendar::instant(second))
}

fn parse(text: &str) -> Option<Stamp> {
    let text = text.trim();
    if let Ok(number) = text.replace(',', ".").parse::<f64>() {
        return numeric(text, number);
    }
    let (text, zone) = split_zone(text)?;
    let Some(colon) = text.find(':') else {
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
            day: Some(day(text)?),
            clock: None,
            zone,
        });
    };
    let start = text[..colon]
        .trim_end_matches(|c: char| c.is_ascii_digit())
        .len();
    let before = text[..start].trim_end_matches([' ', ',', '_', '-']);
    let before = before
        .strip_suffix('t')
        .filter(|rest| rest.ends_with(|c: char| c.is_ascii_digit()))
        .unwrap_or(before);
    let day = if before.is_empty() {
        None
    } else {
        Some(day(before)?)
    };
    Some(Stamp {
        day,
        clock: Some(clock(&text[start..])?),
        zone,
    })
}

/// `20240131`, a spreadsheet's serial day, or Unix seconds or milliseconds.
fn numeric(text: &str, number: f64) -> Option<Stamp> {
    let at = |second: i64, zone| {
        let time = wall_time((second + 30).div_euclid(60) * 60);
        let clock = time.time().duration_since(Time::midnight()).as_secs() as i32;
        Some(Stamp {
            day: Some(Day::Plain(time.date())),
            clock: Some(clock),
            zone,
        })
    };
    // Ten digits such as 2024013100 would be Unix seconds only after 2033.
    match (
        compact(text).filter(|_| text.starts_with("20") || text.len() != 10),
        number,
    ) {
        (Some(stamp), _) => Some(stamp),
        (_, 20_000.0..80_000.0) => at(
            wall_second(date(1899, 12, 30), 0) + (number * DAY as f64) as i64,
            Zone::Unstated,
        ),
        (_, 6e8..4e9) => at(number as i64, Zone::Offset(0)),
        (_, 6e11..4e12) => at((number / 1e3) as i64, Zone::Offset(0)),
        _ => None,
    }
}

fn compact(text: &str) -> Option<Stamp> {
    if ![8, 10, 12, 14].contains(&text.len()) || !text.bytes().all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    let field = |at: usize, width: usize| {
        text.get(at..at + width)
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

fn split_zone(text: &str) -> Option<(&str, Zone)> {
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
    let Some(sign) = text
        .rfind(['+', '-'])
        .filter(|&sign| text[..sign].contains(':'))
    else {
        return Some((text, named));
    };
    let digits = text[sign + 1..].replace(':', "");
    let number: i32 = digits.parse().ok()?;
    let (hours, minutes) = if digits.len() <= 2 {
        (number, 0)
    } else {
        (number / 100, number % 100)
    };
    let offset =
        checked_clock(hours, minutes, 0.0).filter(|&offset| i64::from(offset) <= 14 * HOUR)?;
    let before = text[..sign].trim_end();
    let rest = ABBREVIATIONS
        .iter()
        .find_map(|(name, _)| before.strip_suffix(name))
        .unwrap_or(before);
    let rest = rest.trim_end_matches(['(', ' ']);
    Some((
        rest,
        Zone::Offset(if text[sign..].starts_with('-') {
            -offset
        } else {
            offset
        }),
    ))
}

fn clock(text: &str) -> Option<i32> {
    let digits = text.trim_end_matches(|c: char| !c.is_ascii_digit());
    let mut fields = digits.split(':');
    let (hour, minute): (i32, i32) = (fields.next()?.parse().ok()?, fields.next()?.parse().ok()?);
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

/// Rounds to the minute: loggers and spreadsheets stray by seconds.
fn checked_clock(hour: i32, minute: i32, second: f64) -> Option<i32> {
    let valid =
        (0..24).contains(&hour) && (0..60).contains(&minute) && (0.0..=60.0).contains(&second);
    (valid || (hour, minute, second) == (24, 0, 0.0))
        .then(|| (hour * 60 + minute + i32::from(second >= 30.0)) * 60)
}

fn day(text: &str) -> Option<Day> {
    let (mut numbers, mut month) = (Vec::with_capacity(3), None);
    for token in text
        .split([' ', '-', '/', '.', ',', '年', '月', '日'])
        .filter(|token| !token.is_empty())
    {
        let digits = ["st", "nd", "rd", "th"]
            .iter()
            .find_map(|ending| token.strip_suffix(ending))
            .unwrap_or(token);
        let abbreviates = |name: &str| token.len() >= 3 && name.starts_with(token);
        if let Ok(number) = digits.parse::<u32>() {
            numbers.push((i32::try_from(number).ok()?, digits.len()));
        } else if let Some(index) = MONTHS
            .iter()
            .position(|names| names.split(' ').any(abbreviates))
        {
            month = Some(index as i32 + 1);
        } else if !WEEKDAYS.into_iter().any(abbreviates) {
            return None;
        }
    }
    let full = |year: i32, width| {
        if width > 2 {
            year
        } else {
            year + if year < 70 { 2000 } else { 1900 }
        }
    };
    match (numbers.as_slice(), month) {
        (&[(number, 8)], None) => {
            checked_date(number / 10_000, number / 100 % 100, number % 100).map(Day::Plain)
        }
        (&[(year, 4), (day, _)], Some(month)) | (&[(year, 4), (month, _), (day, _)], None) => {
            checked_date(year, month, day).map(Day::Plain)
        }
        (&[(day, _), (year, width)], Some(month)) => {
            checked_date(full(year, width), month, day).map(Day::Plain)
        }
        (&[(first, _), (second, _), (year, width)], None) => {
            let year = full(year, width);
            let (day_first, month_first) = (
                checked_date(year, second, first),
                checked_date(year, first, second),
            );
            // Nobody who writes dates with dots puts the month first.
            if text.contains('.') && day_first.is_some() {
                return day_first.map(Day::Plain);
            }
            day_first.or(month_first).map(|_| Day::Either {
                day_first,
                month_first,
            })
        }
        _ => None,
    }
}

fn checked_date(year: i32, month: i32, day: i32) -> Option<Date> {
    let year = Some(year).filter(|year| (1900..=2200).contains(year))?;
    Date::new(year as i16, month.try_into().ok()?, day.try_into().ok()?).ok()
}

/// Whether a cell is a date without marks, as `20240131` is.
pub fn is_compact_date(cell: &str) -> bool {
    cell.len() == 8 && cell.starts_with("20") && cell.parse::<u32>().is_ok()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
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
                    Some((iso_8601(cell.as_bytes()).unwrap(), None)),
                    any_spelling(&cell)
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

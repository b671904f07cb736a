//! Interprets a column's header: the canonical column that it means, and its time zone. `text`
//! splits it into words, and `units` finds its unit.

mod scale;
mod text;
mod units;

use jiff::tz::{Offset, TimeZone};

pub use self::scale::Scale;
pub use self::text::{Header, key, words};
use super::stamp::{self, Zone};
use crate::base::choices::Technology;
use crate::base::text::distinct;
use crate::data::series::column::{self, Column, Owner};

/// Words that are ignored when a header is matched to a canonical column.
const FILLER: &str = "in per the of power energy wind solar pv total plant farm park vendor value \
                      avg average mean active net ac leistung h";

/// Words that mark a column of times as the time at which a forecast was issued.
const ISSUE_WORDS: &str = "issue issued issuetime issuedate publish published publishtime \
                           publication run runtime reference reftime init initialisation \
                           initialization basetime cutoff vintage asof";
/// These may be an issue time, or just when the file was made.
const FILING_WORDS: &str =
    "created creation updated modified exported generated received retrieved";

impl Header {
    /// The header of a column that is named in several rows, such as `Solar` over `Power (MW)`.
    pub fn stacked(cells: &[&str]) -> Self {
        let filled = cells.iter().filter(|cell| !cell.is_empty());
        let mut levels: Vec<String> = filled.map(|cell| single_spaced(cell)).collect();
        levels.dedup();
        if levels.len() < 2 {
            return Self::new(&levels.concat());
        }
        let (units, names): (Vec<String>, Vec<String>) = levels
            .into_iter()
            .partition(|level| Self::new(level).is_annotation());
        let named = Self {
            levels: names.clone(),
            ..Self::new(&names.join(" "))
        };
        units
            .iter()
            .fold(named, |header, unit| header.with_unit(unit))
    }

    /// The same name, with a unit or a time zone that the table states elsewhere. That unit
    /// overrides one in the name.
    pub fn with_unit(&self, unit: &str) -> Self {
        let bare_unit = unit.trim_matches(['(', ')', '[', ']']);
        let mut levels = if self.levels.is_empty() {
            vec![self.text.clone()]
        } else {
            self.levels.clone()
        };
        levels.push(unit.into());
        Self {
            key: self.key.clone(),
            levels,
            ..Self::new(format!("{} ({bare_unit})", self.text).trim())
        }
    }

    /// The key of the lowest of its names, which for most headers is the only one.
    pub fn lowest_key(&self) -> String {
        self.names()
            .next_back()
            .map_or_else(|| self.key.clone(), |name| name.key)
    }

    /// The levels that are names, and not units or time zones.
    fn names(&self) -> impl DoubleEndedIterator<Item = Self> {
        self.levels
            .iter()
            .map(|level| Self::new(level))
            .filter(|level| !level.is_annotation())
    }

    /// Whether a column of times with this header says when a forecast was issued.
    pub fn is_issue(&self) -> bool {
        self.has(ISSUE_WORDS)
            || ["asof", "basetime", "analysistime"]
                .iter()
                .any(|key| self.key.starts_with(key))
    }

    /// Whether a column of times with this header says when a row was created or exported.
    pub fn is_filing(&self) -> bool {
        self.has(FILING_WORDS)
    }

    /// Whether it is only a unit or a zone, as in a row of units under the names.
    pub fn is_annotation(&self) -> bool {
        let is_offset = self.key.starts_with("utc") || self.key.starts_with("gmt");
        let is_zone = |word: &String| {
            stamp::abbreviation(word).is_some() || is_offset && word.parse::<u16>().is_ok()
        };
        self.is_only_unit() || self.words.iter().all(is_zone)
    }

    pub fn technology(&self) -> Option<Technology> {
        let solar = self.has("solar pv photovoltaik photovoltaics");
        match (solar, self.has("wind")) {
            (true, true) => Some(Technology::Mixed),
            (true, false) => Some(Technology::Solar),
            (false, wind) => wind.then_some(Technology::Wind),
        }
    }

    /// The canonical column that this header usually means.
    pub fn meaning(&self) -> Option<&'static str> {
        self.meaning_as_a_whole()
            .or_else(|| self.meaning_of_levels())
    }

    /// The meaning of the lowest level alone, such as `Price` under an exchange's name. `None`
    /// unless the header has several names.
    pub fn lowest_meaning(&self) -> Option<&'static str> {
        let meaning = self
            .names()
            .skip(1)
            .last()?
            .meaning()
            .filter(|_| !self.is_relative())?;
        (column::is_price(meaning) || self.currency().is_none()).then_some(meaning)
    }

    /// The canonical columns that the text mentions, as a whole or else word by word.
    pub fn mentioned_columns(&self) -> Vec<&'static str> {
        if let Some(whole) = self.meaning() {
            return vec![whole];
        }
        let significant = self
            .words
            .iter()
            .filter(|word| !["power", "energy"].contains(&word.as_str()));
        significant
            .filter_map(|word| Self::new(word).meaning())
            .collect()
    }

    /// The meaning of one of several levels, such as `Forecast` under a plant's name. A bare
    /// `Power` or `Price` is not enough, since it also stands under load and gas.
    fn meaning_of_levels(&self) -> Option<&'static str> {
        if self.levels.is_empty()
            || self.is_relative()
            || self.has("load demand consumption intraday")
        {
            return None;
        }
        let is_auction = self.has("ahead dayahead spot elspot");
        let is_bare = |name: &Self| {
            let mut words = name.words.iter().filter(|word| !Self::is_unit(word));
            words.all(|word| {
                ["power", "energy", "leistung", "price", "preis", "per"].contains(&word.as_str())
            })
        };
        let significant = self
            .names()
            .filter(|name| !is_bare(name) || is_auction && name.has("price preis"));
        let mut meanings = distinct(significant.filter_map(|name| name.meaning_as_a_whole()));
        // `Production` also heads a group of forecasts.
        if meanings.len() > 1 {
            meanings.retain(|&name| name != column::ACTUAL);
        }
        let [only] = meanings[..] else { return None };
        (column::is_price(only) || self.currency().is_none()).then_some(only)
    }

    /// Matches the header, without units and filler words, against each column's synonyms.
    fn meaning_as_a_whole(&self) -> Option<&'static str> {
        let significant = |word: &&String| {
            !Self::is_unit(word) && !FILLER.split_whitespace().any(|filler| filler == *word)
        };
        let name: String = self
            .words
            .iter()
            .filter(significant)
            .map(String::as_str)
            .collect();
        if self.is_relative() && !name.starts_with("curtail") {
            return None;
        }
        if ["", "onshore", "offshore"].contains(&name.as_str()) {
            return self.has("power energy leistung").then_some(column::ACTUAL);
        }
        let is_named = |column: &&Column| {
            column
                .synonyms
                .split_whitespace()
                .any(|synonym| synonym == name)
                || column.name.replace('_', "") == self.key
        };
        // Without a unit, `Charge` may be a fee, and `SOC` is most often a percentage.
        let has_needed_unit =
            |column: &&Column| column.owner != Owner::Battery || self.power_scale().is_some();
        let meaning = column::CANONICAL
            .iter()
            .find(is_named)
            .filter(has_needed_unit)
            .map(|column| column.name);
        // Production in euros is revenue.
        meaning.filter(|name| column::is_price(name) || self.currency().is_none())
    }

    /// The time zone that the header names, as in `Time [Europe/London]`, `UTC+3` or `CET`.
    pub fn zone(&self) -> Option<TimeZone> {
        if let Some(zone) = self.iana_zone() {
            return Some(zone);
        }
        let zone = match self.offset_or_abbreviation()? {
            Zone::Offset(0) => TimeZone::UTC,
            Zone::Offset(_) if self.has("bst") => TimeZone::get("Europe/London").ok()?,
            Zone::Offset(seconds) => TimeZone::fixed(Offset::from_seconds(seconds).ok()?),
            Zone::Named(name, _) => TimeZone::get(name).ok()?,
            Zone::Unstated => return None,
        };
        // `GMT/BST` means British local time, although its first word alone would mean UTC.
        if self.has("gmt") && self.has("bst") {
            return Some(TimeZone::get("Europe/London").unwrap_or(zone));
        }
        Some(zone)
    }

    fn iana_zone(&self) -> Option<TimeZone> {
        self.text
            .split(|c: char| !(c.is_alphanumeric() || "/_".contains(c)))
            .filter(|name| name.contains('/'))
            .find_map(|name| TimeZone::get(name).ok())
    }

    fn offset_or_abbreviation(&self) -> Option<Zone> {
        let lower = self.text.to_lowercase().replace(' ', "");
        match lower.split_once("utc").or(lower.split_once("gmt")) {
            Some((_, rest)) if rest.starts_with(['+', '-']) => {
                // The parser of timestamps knows every spelling of an offset, so any date will do.
                let offset = rest.trim_end_matches([')', ']']);
                let (stamp, _) = stamp::parse_range(&format!("2000-01-01 00:00{offset}"))?;
                Some(stamp.zone)
            }
            _ => self.words.iter().find_map(|word| stamp::abbreviation(word)),
        }
    }
}

/// Collapses white space, since a user could not type a header's line break in a flag.
fn single_spaced(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn headers_give_column_and_unit() {
        let read = |text| {
            (
                Header::new(text).meaning(),
                Header::new(text).power_scale().map(|scale| scale.name),
            )
        };
        assert_eq!(
            read("Wind power forecast [kW]"),
            (Some(column::FORECAST), Some("kW"))
        );
        assert_eq!(read("MeteredkWh"), (Some(column::ACTUAL), Some("kWh")));
        assert_eq!(read("ＡＣＴＵＡＬ_MW"), (Some(column::ACTUAL), Some("MW")));
        assert_eq!(
            read("Production (MWh/h)"),
            (Some(column::ACTUAL), Some("MW"))
        );
        for relative in [
            "Forecast (%)",
            "Available [%]",
            "Yield (kWh/kWp)",
            "Power (W/m²)",
        ] {
            assert_eq!(read(relative).0, None, "{relative}");
        }
        assert!(!Header::new("90 %").is_relative());
        assert_eq!(read("Intraday forecast").0, None);
        assert_eq!(read("Production (EUR)").0, None);
        assert_eq!(Header::new("Preis (ct/kWh)").price_scale().factor, 10.0);
    }

    #[test]
    fn headers_give_zones() {
        let offset = |text| {
            Header::new(text)
                .zone()
                .map(|zone| zone.to_offset("2024-07-01T00:00Z".parse().unwrap()))
        };
        let hours = [
            "HourUTC",
            "MTU (CET/CEST)",
            "time (UTC+3)",
            "Time [Europe/London]",
            "Date/Time",
        ]
        .map(offset);
        assert_eq!(
            hours.map(|offset| offset.map(|offset| offset.seconds() / 3600)),
            [Some(0), Some(2), Some(3), Some(1), None]
        );
    }
}

//! What a column's header says: its name, unit and zone.

use jiff::tz::{Offset, TimeZone};
use unicode_normalization::UnicodeNormalization;

use super::stamp::{self, Zone};
use crate::base::choices::{Technology, Unit};
use crate::base::text::distinct;
use crate::data::series::column::{self, Column};

/// How a column's numbers become MW, or prices per MWh.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Scale {
    pub name: &'static str,
    pub factor: f64,
    /// Energy in a period rather than mean power.
    pub is_energy: bool,
}

const POWER_UNITS: [(&str, f64); 11] = [
    ("MW", 1.0),
    ("MWh", 1.0),
    ("MWp", 1.0),
    ("kW", 1e-3),
    ("kWh", 1e-3),
    ("kWp", 1e-3),
    ("GW", 1e3),
    ("GWh", 1e3),
    ("GWp", 1e3),
    ("W", 1e-6),
    ("Wh", 1e-6),
];
const CURRENCIES: [&str; 12] = [
    "eur", "gbp", "usd", "dkk", "sek", "nok", "pln", "chf", "czk", "huf", "ron", "aud",
];
const CENTS: [&str; 6] = ["ct", "cent", "cents", "c", "p", "ore"];
/// Units of neither power nor money, with their words run together.
const OTHER_UNITS: &str =
    "ms kmh kn mph wm2 whm2 kwm2 kwhm2 jm2 kjm2 deg degc hpa kvar kvarh mvar mvarh kva kvah mva";

impl Scale {
    pub const AS_GIVEN: Self = Self {
        name: "",
        factor: 1.0,
        is_energy: false,
    };

    pub fn named(word: &str) -> Option<Self> {
        let &(name, factor) = POWER_UNITS
            .iter()
            .find(|(name, _)| name.eq_ignore_ascii_case(word))?;
        Some(Self {
            name,
            factor,
            is_energy: name.ends_with('h'),
        })
    }

    pub fn of(unit: Unit) -> Self {
        Self::named(&unit.to_string()).unwrap_or(Self::AS_GIVEN)
    }

    /// The unit of power of the same size: kW for kWh.
    pub fn as_power(self) -> Self {
        Self {
            name: self.name.trim_end_matches('h'),
            is_energy: false,
            ..self
        }
    }
}

/// Words that say nothing of which column a header is.
const FILLER: &str = "in per the of power energy wind solar pv total plant farm park vendor value avg average mean \
                      active net ac leistung h";

const ISSUE_WORDS: &str = "issue issued issuetime issuedate publish published publishtime publication run runtime \
                           reference reftime init initialisation initialization basetime cutoff vintage asof";
/// These may be an issue time, or just when the file was made.
const FILING_WORDS: &str =
    "created creation updated modified exported generated received retrieved";

#[derive(Debug, Clone)]
pub struct Header {
    pub text: String,
    /// Lower case, without accents or punctuation.
    pub words: Vec<String>,
    /// The words run together, less those of a unit that is stated elsewhere.
    pub key: String,
    /// The cells that it is put together from, top down. Empty for a header of one cell.
    pub levels: Vec<String>,
}

pub fn key(text: &str) -> String {
    Header::new(text).key
}

pub fn words(text: &str) -> Vec<String> {
    Header::new(text).words
}

impl Header {
    pub fn new(text: &str) -> Self {
        let signs = text
            .replace('€', " eur ")
            .replace('£', " gbp ")
            .replace('$', " usd ")
            .replace('ø', "o");
        let plain: String = signs
            .nfkd()
            .filter(|&c| !unicode_normalization::char::is_combining_mark(c))
            .collect();
        let words = plain
            .split(|c: char| !c.is_alphanumeric())
            .flat_map(split_camel_case);
        let words: Vec<String> = words.map(with_currency_code).collect();
        Self {
            text: text.into(),
            key: words.concat(),
            words,
            levels: Vec::new(),
        }
    }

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

    /// The same name, with a unit or a zone that the table states elsewhere. It overrides one in the name.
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

    /// Its levels, less the units.
    fn names(&self) -> impl DoubleEndedIterator<Item = Self> {
        self.levels
            .iter()
            .map(|level| Self::new(level))
            .filter(|level| !level.is_annotation())
    }

    pub fn has(&self, words: &str) -> bool {
        self.words
            .iter()
            .any(|word| words.split(' ').any(|wanted| wanted == word))
    }

    /// Whether, over times, it says when a forecast was issued.
    pub fn is_issue(&self) -> bool {
        self.has(ISSUE_WORDS)
            || ["asof", "basetime", "analysistime"]
                .iter()
                .any(|key| self.key.starts_with(key))
    }

    /// Whether, over times, it says when a row was made.
    pub fn is_filing(&self) -> bool {
        self.has(FILING_WORDS)
    }

    fn is_unit(word: &str) -> bool {
        Scale::named(word).is_some() || CURRENCIES.contains(&word) || CENTS.contains(&word)
    }

    /// Whether it is only a unit, such as `kW`, `EUR per MWh` or `m/s`.
    pub fn is_only_unit(&self) -> bool {
        let is_part = |(at, word): (usize, &String)| {
            Self::is_unit(word) || at > 0 && (word == "per" || word == "h")
        };
        self.words.iter().enumerate().all(is_part)
            || OTHER_UNITS.split(' ').any(|unit| unit == self.key)
    }

    /// Whether it is only a unit or a zone, as in a row of units under the names.
    pub fn is_annotation(&self) -> bool {
        let is_offset = self.key.starts_with("utc") || self.key.starts_with("gmt");
        let is_zone = |word: &String| {
            stamp::abbreviation(word).is_some() || is_offset && word.parse::<u16>().is_ok()
        };
        self.is_only_unit() || self.words.iter().all(is_zone)
    }

    pub fn power_scale(&self) -> Option<Scale> {
        (0..self.words.len()).rev().find_map(|at| self.scale_at(at))
    }

    /// The unit that a word names. MWh/h is power.
    pub fn scale_at(&self, at: usize) -> Option<Scale> {
        let next = self.words.get(at + 1).map_or("", String::as_str);
        let scale = match spelled_out(&self.words[at]) {
            Some(unit) if next.starts_with("hour") => Scale::named(&format!("{unit}h"))?,
            Some(unit) => Scale::named(unit)?,
            None => Scale::named(&self.words[at])?,
        };
        let is_hourly = next == "h";
        Some(if is_hourly { scale.as_power() } else { scale })
    }

    /// Whether it counts in % or per something, so that it cannot be power. `90%` names a quantile.
    pub fn is_relative(&self) -> bool {
        let is_percent = |(at, _): (usize, &str)| {
            !self.text[..at]
                .trim_end()
                .ends_with(|c: char| c.is_ascii_digit())
        };
        let is_ratio = |pair: &[String]| {
            pair == ["p", "u"]
                || Scale::named(&pair[0]).is_some()
                    && ["kwp", "mwp", "m2"].contains(&pair[1].as_str())
        };
        self.words.windows(2).any(is_ratio)
            || self.power_scale().is_none()
                && (self.has("percent pu") || self.text.match_indices('%').any(is_percent))
    }

    /// The price unit that ends with a word, as in `ct/kWh` or `EUR per MWh`.
    pub fn price_scale_at(&self, at: usize) -> Option<Scale> {
        let before = self.words[..at].last()?.as_str();
        let is_price = before == "per" || CURRENCIES.contains(&before) || CENTS.contains(&before);
        let first = at.saturating_sub(if before == "per" { 2 } else { 1 });
        (is_price && self.scale_at(at).is_some())
            .then(|| Self::new(&self.words[first..=at].join(" ")).price_scale())
    }

    pub fn is_price_unit(&self) -> bool {
        (0..self.words.len()).any(|at| self.price_scale_at(at).is_some())
    }

    pub fn price_scale(&self) -> Scale {
        let in_cents = self.words.iter().any(|word| CENTS.contains(&word.as_str()));
        match (self.has("kwh"), in_cents) {
            (true, true) => Scale {
                name: "cents per kWh",
                factor: 10.0,
                is_energy: false,
            },
            (true, false) => Scale {
                name: "per kWh",
                factor: 1e3,
                is_energy: false,
            },
            _ => Scale {
                name: "per MWh",
                ..Scale::AS_GIVEN
            },
        }
    }

    pub fn currency(&self) -> Option<String> {
        self.words
            .iter()
            .find(|word| CURRENCIES.contains(&word.as_str()))
            .map(|word| word.to_uppercase())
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

    /// What the lowest of several names means by itself, as `Price` does under an exchange's name.
    pub fn lowest_meaning(&self) -> Option<&'static str> {
        let meaning = self
            .names()
            .skip(1)
            .last()?
            .meaning()
            .filter(|_| !self.is_relative())?;
        (column::is_price(meaning) || self.currency().is_none()).then_some(meaning)
    }

    /// The canonical columns that a text speaks of, as a whole or else by its words.
    pub fn mentioned_columns(&self) -> Vec<&'static str> {
        if let Some(whole) = self.meaning() {
            return vec![whole];
        }
        let telling = self
            .words
            .iter()
            .filter(|word| !["power", "energy"].contains(&word.as_str()));
        telling
            .filter_map(|word| Self::new(word).meaning())
            .collect()
    }

    /// What one of several levels says, as `Forecast` does under a plant's name. A bare `Power` or `Price`
    /// is not enough, since it stands under load and gas as well.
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
        let telling = self
            .names()
            .filter(|name| !is_bare(name) || is_auction && name.has("price preis"));
        let mut meanings = distinct(telling.filter_map(|name| name.meaning_as_a_whole()));
        // `Production` also heads a group of forecasts.
        if meanings.len() > 1 {
            meanings.retain(|&name| name != column::ACTUAL);
        }
        let [only] = meanings[..] else { return None };
        (column::is_price(only) || self.currency().is_none()).then_some(only)
    }

    fn meaning_as_a_whole(&self) -> Option<&'static str> {
        let telling = |word: &&String| {
            !Self::is_unit(word) && !FILLER.split_whitespace().any(|filler| filler == *word)
        };
        let name: String = self
            .words
            .iter()
            .filter(telling)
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
        let meaning = column::CANONICAL
            .iter()
            .find(is_named)
            .map(|column| column.name);
        // Production in euros is revenue.
        meaning.filter(|name| column::is_price(name) || self.currency().is_none())
    }

    pub fn zone(&self) -> Option<TimeZone> {
        let mut names = self
            .text
            .split(|c: char| !(c.is_alphanumeric() || "/_".contains(c)));
        if let Some(zone) =
            names.find_map(|name| name.contains('/').then(|| TimeZone::get(name).ok())?)
        {
            return Some(zone);
        }
        let lower = self.text.to_lowercase().replace(' ', "");
        let shifted = lower
            .split_once("utc")
            .or(lower.split_once("gmt"))
            .map(|(_, rest)| rest);
        let suffix = shifted
            .filter(|rest| rest.starts_with(['+', '-']))
            .map(|rest| rest.trim_end_matches([')', ']']));
        let stated = match suffix {
            Some(offset) => {
                stamp::parse_range(&format!("2000-01-01 00:00{offset}"))?
                    .0
                    .zone
            }
            None => self
                .words
                .iter()
                .find_map(|word| stamp::abbreviation(word))?,
        };
        match stated {
            Zone::Offset(0) => Some(TimeZone::UTC),
            Zone::Offset(_) if self.has("bst") => TimeZone::get("Europe/London").ok(),
            Zone::Offset(seconds) => Offset::from_seconds(seconds).ok().map(TimeZone::fixed),
            Zone::Named(name, _) => TimeZone::get(name).ok(),
            Zone::Unstated => None,
        }
        .map(|zone| {
            if self.has("gmt") && self.has("bst") {
                TimeZone::get("Europe/London").unwrap_or(zone)
            } else {
                zone
            }
        })
    }
}

/// A line break within a header could not be typed.
fn single_spaced(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

/// The symbol of a unit of power that is written in full.
fn spelled_out(word: &str) -> Option<&'static str> {
    match word.trim_end_matches('s') {
        "watt" => Some("W"),
        "kilowatt" => Some("kW"),
        "megawatt" => Some("MW"),
        _ => None,
    }
}

fn with_currency_code(word: String) -> String {
    match word.as_str() {
        "euro" => "eur".into(),
        "lei" => "ron".into(),
        "zł" => "pln".into(),
        "kc" => "czk".into(),
        _ => word,
    }
}

/// `SpotPriceEUR` has three words, and `kWh` one.
fn split_camel_case(word: &str) -> Vec<String> {
    let unit = POWER_UNITS
        .iter()
        .map(|(name, _)| *name)
        .filter(|name| name.len() > 1 && word.ends_with(name));
    let (stem, unit) = word.split_at(word.len() - unit.map(str::len).max().unwrap_or(0));
    let (mut words, mut after_lower) = (vec![String::new()], false);
    for letter in stem.chars() {
        if letter.is_uppercase() && after_lower {
            words.push(String::new());
        }
        after_lower = letter.is_lowercase();
        let last = words.len() - 1;
        words[last].extend(letter.to_lowercase());
    }
    words.push(unit.to_lowercase());
    words.retain(|word| !word.is_empty());
    words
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

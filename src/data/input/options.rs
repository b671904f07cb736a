//! How one file is to be read.

use jiff::civil::Time;
use jiff::tz::TimeZone;

use super::cells::area;
use super::cells::header::Header;
pub use super::cells::naming::position;
use crate::base::choices::{DateOrder, Decimal, Label, Technology, Unit};
use crate::base::error::{Error, Place, Result};
use crate::base::text::listed;
use crate::data::series::column;

/// Columns that place a row rather than hold its values.
pub const STRUCTURE: [&str; 7] = ["time", "end", "issued", "date", "period", "site", "model"];

#[derive(Debug, Clone, Default)]
pub struct Options {
    pub site: Option<String>,
    /// The file's own zone, which overrides what its header says.
    pub file_zone: Option<TimeZone>,
    pub zone: Option<TimeZone>,
    /// Whether the user has named the zone of the data, as opposed to only that of the market.
    pub has_data_zone: bool,
    pub area: Option<String>,
    /// Taken from a file of several areas, if no area is asked for.
    pub bidding_zone: Option<&'static str>,
    /// Pairs of header and the value that a row must have under it.
    pub conditions: Vec<(String, String)>,
    /// How a file's name writes its issue time, as `strftime` would.
    pub issued_in_name: Option<String>,
    /// The time of day of an issue that has only a date.
    pub issue_time: Option<Time>,
    pub drivers: Vec<String>,
    /// Those of them that are power, and so are brought to MW.
    pub vendors: Vec<String>,
    pub technology: Option<Technology>,
    pub currency: Option<String>,
    /// Pairs of column and header.
    pub map: Vec<(String, String)>,
    /// Further columns to read under their own names.
    pub wanted: Vec<String>,
    pub unit: Option<Unit>,
    pub label: Option<Label>,
    pub date_order: Option<DateOrder>,
    pub decimal: Option<Decimal>,
    pub step: Option<i64>,
    /// Reads every numeric column, with rows keyed by `model`.
    pub holds_forecasts: bool,
}

impl Options {
    /// The header that `--map` gives for a column.
    pub fn mapped(&self, name: &str, headers: &[Header]) -> Option<usize> {
        self.map
            .iter()
            .filter(|(column, _)| column == name)
            .find_map(|(_, text)| position(headers, text))
    }

    /// Whether `--map` says, with an empty header, that a column is not to be read.
    pub fn leaves_out(&self, name: &str) -> bool {
        self.map
            .iter()
            .any(|(column, text)| column == name && text.is_empty())
    }

    /// The headers whose values the user has asked for, with `--map` or as drivers.
    pub fn asked_headers(&self) -> impl Iterator<Item = &String> {
        let mapped = self
            .map
            .iter()
            .filter(|(name, text)| !STRUCTURE.contains(&name.as_str()) && !text.is_empty());
        let wanted = self
            .wanted
            .iter()
            .filter(|name| !column::is_canonical(name));
        mapped.map(|(_, text)| text).chain(wanted)
    }

    /// How many of them a table has.
    pub fn asked_among(&self, headers: &[Header]) -> usize {
        self.asked_headers()
            .filter(|text| position(headers, text).is_some())
            .count()
    }

    /// Whether a column is a forecast of some kind, and so may come in issues.
    pub fn has_issues(&self, name: &str) -> bool {
        self.holds_forecasts
            || [column::FORECAST, column::AVAILABLE].contains(&name)
            || self.drivers.iter().any(|driver| driver == name)
    }

    /// Which of a file's areas to read. `usual` is taken when none was asked for.
    pub fn choose_area(&self, file: &str, areas: &[String], usual: Option<&str>) -> Result<usize> {
        let named = |wanted: &str| areas.iter().position(|area| area::is_named(area, wanted));
        let choices = format!(
            "choose with --area: {}",
            listed(areas.iter().map(|name| area::shown(name)), 40)
        );
        match &self.area {
            Some(wanted) => named(wanted)
                .ok_or_else(|| Place::file(file).error(format!("no area `{wanted}`"), choices)),
            None if areas.len() == 1 => Ok(0),
            None => usual
                .and_then(named)
                .or(self.bidding_zone.and_then(named))
                .ok_or_else(|| Place::file(file).error("it has several areas", choices)),
        }
    }

    /// The candidates of the chosen technology; `mixed` takes solar and wind together.
    pub fn choose_technology<T>(
        &self,
        file: &str,
        candidates: Vec<(Technology, T)>,
    ) -> Result<Vec<T>> {
        let has = |technology| candidates.iter().any(|(kind, _)| *kind == technology);
        let choices = match (has(Technology::Solar), has(Technology::Wind)) {
            (true, true) => "solar, wind or mixed",
            (true, false) => "solar",
            (false, _) => "wind",
        };
        let remedy = format!("choose with --technology: {choices}");
        let wanted = match self.technology {
            None if has(Technology::Solar) && has(Technology::Wind) => {
                return Err(Place::file(file).error("it has several technologies", remedy));
            }
            None | Some(Technology::Mixed) => None,
            Some(one) if !has(one) && !candidates.is_empty() => {
                return Err(Place::file(file).error(format!("it has no {one} data"), remedy));
            }
            one => one,
        };
        Ok(candidates
            .into_iter()
            .filter(|(kind, _)| wanted.is_none_or(|one| one == *kind))
            .map(|(_, item)| item)
            .collect())
    }
}

/// Pairs of column and header, from texts such as `actual_mw=Meter`.
pub fn parse_map<'a>(
    texts: impl Iterator<Item = &'a String>,
    wanted: &[String],
) -> Result<Vec<(String, String)>> {
    let known: Vec<&str> = column::names()
        .chain(STRUCTURE)
        .chain(wanted.iter().map(String::as_str))
        .collect();
    let mut pairs = Vec::new();
    for text in texts {
        let Some((name, header)) = text.split_once('=') else {
            return Err(Error::setting(
                "map",
                format!("`{text}` should read column=Header, as in actual_mw=Meter"),
            ));
        };
        if !known.contains(&name.trim()) {
            return Err(Error::unknown("map", "column", name.trim(), &known));
        }
        pairs.push((name.trim().to_owned(), header.trim().to_owned()));
    }
    Ok(pairs)
}

/// Pairs of header and value, from texts such as `Type=Solar`.
pub fn parse_conditions<'a>(
    texts: impl Iterator<Item = &'a String>,
) -> Result<Vec<(String, String)>> {
    let pair = |text: &String| match text.split_once('=') {
        Some((header, value)) => Ok((header.trim().to_owned(), value.trim().to_owned())),
        None => Err(Error::setting(
            "where",
            format!("`{text}` should read Header=value, as in Type=Solar"),
        )),
    };
    texts.map(pair).collect()
}

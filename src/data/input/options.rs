//! The user's settings for reading one file, and the parsers of `--map` and `--where`.

use jiff::civil::Time;
use jiff::tz::TimeZone;

use super::cells::area;
use super::cells::header::Header;
pub use super::cells::naming::position;
use crate::base::choices::{DateOrder, Decimal, Label, Technology, Unit};
use crate::base::error::{Error, Place, Result};
use crate::base::text::listed;
use crate::data::series::column;
use crate::market::Auction;

/// The names in `--map` that say when and whose a row is, as opposed to naming a series.
pub const STRUCTURE: [&str; 7] = ["time", "end", "issued", "date", "period", "site", "model"];

/// The headers that tell apart the forecasts, or the bids, of several sources in one file.
pub const SOURCE_HEADERS: [&str; 4] = ["strategy", "model", "forecaster", "spread_model"];

// The columns of a file of orders.
pub const BID_MW: &str = "bid_mw";
pub const BID_MWH: &str = "bid_mwh";
pub const LIMIT_PRICE: &str = "limit_price";
pub const BATTERY_MW: &str = "battery_mw";

/// A file of the user's own forecasts or orders.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum GivenFile {
    Quantiles,
    Prices,
    /// Orders for this auction.
    Bids(Auction),
}

impl GivenFile {
    /// What the names of its columns start with in a dataset.
    pub fn prefix(self) -> &'static str {
        match self {
            Self::Quantiles => "quantiles:",
            Self::Prices => "price-forecast:",
            Self::Bids(_) => "bids:",
        }
    }

    /// The forecast that a dataset's column belongs to, and the column's header within it.
    pub fn of_column(name: &str) -> Option<(Self, &str)> {
        let mut kinds = [Self::Quantiles, Self::Prices].into_iter();
        kinds.find_map(|kind| Some((kind, name.strip_prefix(kind.prefix())?)))
    }
}

/// The settings that apply to one file. Whatever is unset is inferred from the file.
#[derive(Debug, Clone, Default)]
pub struct Options {
    pub site: Option<String>,
    /// The time zone set for this file in particular. It overrides a zone in the header.
    pub file_zone: Option<TimeZone>,
    /// The time zone to assume when neither `file_zone` nor the file gives one.
    pub zone: Option<TimeZone>,
    /// Whether the user has named the zone of the data, as opposed to only that of the market.
    pub has_data_zone: bool,
    pub area: Option<String>,
    /// The area to read from a file of several areas, if `area` is unset.
    pub bidding_zone: Option<&'static str>,
    /// From `--where`: pairs of a header and the value that a row must have under it.
    pub conditions: Vec<(String, String)>,
    /// How a file's name writes its issue time, as `strftime` would.
    pub issued_in_name: Option<String>,
    /// The time of day of an issue that has only a date.
    pub issue_time: Option<Time>,
    /// The columns, such as weather, from which a production forecast is made.
    pub drivers: Vec<String>,
    /// The drivers that are vendors' power forecasts, and so are converted to MW.
    pub vendors: Vec<String>,
    pub technology: Option<Technology>,
    pub currency: Option<String>,
    /// From `--map`: pairs of a series name and the header to read it from.
    pub map: Vec<(String, String)>,
    /// Further columns to read, each under the name by which it is asked for.
    pub wanted: Vec<String>,
    pub unit: Option<Unit>,
    pub label: Option<Label>,
    pub date_order: Option<DateOrder>,
    pub decimal: Option<Decimal>,
    /// The length of a period in seconds.
    pub step: Option<i64>,
    /// Whether the file holds forecasts to be scored. Every numeric column is then read, and rows
    /// are grouped by `model`.
    pub holds_forecasts: bool,
    /// Set if those forecasts are to be bid on. Rows are then grouped by site.
    pub given: Option<GivenFile>,
    /// Whether the run has such a file, which a `--where` may be meant for.
    pub is_beside_given: bool,
}

impl Options {
    /// Whether a column of this file holds prices.
    pub fn is_price(&self, name: &str) -> bool {
        match self.given {
            Some(GivenFile::Prices) => true,
            Some(GivenFile::Bids(_)) => name == LIMIT_PRICE,
            _ => column::is_price(name),
        }
    }

    /// Whether the file holds orders, and so has several rows for one period.
    pub fn holds_bids(&self) -> bool {
        matches!(self.given, Some(GivenFile::Bids(_)))
    }

    /// The index of the header that `--map` assigns to `name`.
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
        mapped.map(|(_, text)| text).chain(self.extra_columns())
    }

    /// The wanted columns that are not canonical series, and so are found by their names alone.
    pub fn extra_columns(&self) -> impl Iterator<Item = &String> {
        self.wanted
            .iter()
            .filter(|name| !column::is_canonical(name))
    }

    /// How many of [`Self::asked_headers`] are among `headers`.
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

    /// The index in `areas` of the area to read. Without `--area`, it is the only one, or else
    /// `default`, or else the bidding zone.
    pub fn choose_area(
        &self,
        file: &str,
        areas: &[String],
        default: Option<&str>,
    ) -> Result<usize> {
        let named = |wanted: &str| areas.iter().position(|area| area::is_named(area, wanted));
        let choices = format!(
            "choose with --area: {}",
            listed(areas.iter().map(|name| area::shown(name)), 40)
        );
        match &self.area {
            Some(wanted) => named(wanted)
                .ok_or_else(|| Place::file(file).error(format!("no area `{wanted}`"), choices)),
            None if areas.len() == 1 => Ok(0),
            None => default
                .and_then(named)
                .or(self.bidding_zone.and_then(named))
                .ok_or_else(|| Place::file(file).error("it has several areas", choices)),
        }
    }

    /// Keeps the candidates of the chosen technology. `mixed` keeps both solar and wind.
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
            Some(chosen) if !has(chosen) && !candidates.is_empty() => {
                return Err(Place::file(file).error(format!("it has no {chosen} data"), remedy));
            }
            chosen => chosen,
        };
        Ok(candidates
            .into_iter()
            .filter(|(kind, _)| wanted.is_none_or(|chosen| chosen == *kind))
            .map(|(_, item)| item)
            .collect())
    }
}

/// Parses texts such as `actual_mw=Meter` into pairs of series name and header.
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

/// Parses texts such as `Type=Solar` into pairs of header and value.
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

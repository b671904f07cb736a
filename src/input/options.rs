//! How one file is to be read: the general settings, overridden by its own.

use jiff::tz::TimeZone;

use super::header::{self, Header};
use crate::calendar::zone_named;
use crate::error::{Error, Place, Result};
use crate::series::column;
use crate::settings::{DateOrder, Decimal, FileSettings, Label, Settings, Technology, Unit};
use crate::text::listed;

/// Columns that place a row rather than hold its values.
pub const STRUCTURE: [&str; 6] = ["time", "end", "date", "period", "site", "model"];

#[derive(Debug, Clone)]
pub struct Options {
    pub site: Option<String>,
    /// The file's own zone, which overrides what its header says.
    pub own_zone: Option<TimeZone>,
    pub zone: Option<TimeZone>,
    pub area: Option<String>,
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
    pub fn new(settings: &Settings, file: &FileSettings, wanted: &[String]) -> Result<Self> {
        let zone = |setting, name: &Option<String>| name.as_deref().map(|name| zone_named(setting, name)).transpose();
        let site = settings.site.iter().find(|site| Some(&site.name) == file.site.as_ref());
        let known: Vec<&str> =
            column::ALL.into_iter().chain(STRUCTURE).chain(wanted.iter().map(String::as_str)).collect();
        let pair = |text: &String| match text.split_once('=').map(|(name, header)| (name.trim(), header.trim())) {
            Some((name, header)) if known.contains(&name) => Ok((name.to_owned(), header.to_owned())),
            Some((name, _)) => Err(Error::unknown("map", "column", name, &known)),
            None => Err(Error::setting("map", format!("`{text}` should read column=Header, as in actual_mw=Meter"))),
        };
        Ok(Self {
            site: file.site.clone(),
            own_zone: zone("file.timezone", &file.timezone)?,
            zone: zone("data-timezone", &settings.data_timezone)?.or(zone("timezone", &settings.timezone)?),
            area: file.area.clone().or(settings.area.clone()),
            technology: site.and_then(|site| site.technology).or(settings.technology),
            currency: settings.currency.as_ref().map(|code| code.to_uppercase()),
            map: file.map.iter().chain(&settings.map).map(pair).collect::<Result<_>>()?,
            wanted: wanted.to_vec(),
            unit: file.unit.or(settings.unit),
            label: file.label.or(settings.label),
            date_order: file.date_order.or(settings.date_order),
            decimal: file.decimal.or(settings.decimal),
            step: settings.step.map(|minutes| i64::from(minutes) * 60),
            holds_forecasts: false,
        })
    }

    /// The header that `--map` gives for a column.
    pub fn mapped(&self, name: &str, headers: &[Header]) -> Option<usize> {
        self.map.iter().filter(|(column, _)| column == name).find_map(|(_, text)| position(headers, text))
    }

    /// Which of a file's areas to read. `usual` is taken when none was asked for.
    pub fn choose_area(&self, file: &str, areas: &[String], usual: Option<&str>) -> Result<usize> {
        let named = |wanted: &str| areas.iter().position(|area| is_area(area, wanted));
        let choices = format!("choose with --area: {}", listed(areas, 40));
        match &self.area {
            Some(wanted) => {
                named(wanted).ok_or_else(|| Place::file(file).error(format!("no area `{wanted}`"), choices))
            }
            None if areas.len() == 1 => Ok(0),
            None => usual.and_then(named).ok_or_else(|| Place::file(file).error("it has several areas", choices)),
        }
    }

    /// The candidates of the chosen technology; `mixed` takes solar and wind together.
    pub fn choose_technology<T>(&self, file: &str, candidates: Vec<(Technology, T)>) -> Result<Vec<T>> {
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

/// The header that a user's text names: exactly, or else apart from case and punctuation.
pub fn position(headers: &[Header], text: &str) -> Option<usize> {
    let key = header::key(text);
    let loosely = || headers.iter().position(|header| header.key == key && !key.is_empty());
    headers.iter().position(|header| header.text == text).or_else(loosely)
}

/// `GR` names `BZN|GR`, and `DE` names `Germany (DE)`.
pub fn is_area(area: &str, wanted: &str) -> bool {
    let wanted = header::key(wanted);
    header::key(area) == wanted || area.split(['|', '(', ')']).any(|part| header::key(part) == wanted)
}

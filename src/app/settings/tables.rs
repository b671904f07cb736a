//! Settings that a scenario gives as tables.

use std::path::PathBuf;
use std::str::FromStr;

use jiff::civil::{Date, Time};
use serde::{Deserialize, Serialize};

use super::BatterySettings;
use crate::base::choices::{DateOrder, Decimal, Label, Technology, Unit};
use crate::base::error::{Error, Result};
use crate::base::units::Mw;
use crate::data::download::service_named;

/// A `[[file]]` table: one file or folder, with reading options that override the general ones.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
#[non_exhaustive]
pub struct FileSettings {
    /// The file or folder.
    pub path: PathBuf,
    /// The site that its output columns belong to.
    pub site: Option<String>,
    /// The zone of times that have no offset.
    pub timezone: Option<String>,
    /// The bidding zone or region to take.
    pub area: Option<String>,
    /// Headers to read as columns, as in `actual_mw=Meter`.
    pub map: Vec<String>,
    /// Values that a row must have, as in `Type=Solar`.
    pub r#where: Vec<String>,
    /// How the files' names write their issue time, as in `%Y%m%d_%H%M`.
    pub issued_in_name: Option<String>,
    /// When an issue that has only a date becomes known.
    pub issue_time: Option<Time>,
    /// The unit of power columns whose header names none.
    pub unit: Option<Unit>,
    /// Whether a time marks its period's start or end.
    pub label: Option<Label>,
    /// How to read a date such as 01/02/2024.
    pub date_order: Option<DateOrder>,
    /// The decimal mark.
    pub decimal: Option<Decimal>,
}

/// A `[[site]]` table: one plant of a portfolio.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
#[non_exhaustive]
pub struct SiteSettings {
    /// Its name, as in a `site` column.
    pub name: String,
    /// Its technology.
    pub technology: Option<Technology>,
    /// Its capacity in MW, where the data has none.
    pub capacity: Option<f64>,
    /// Its latitude. This and the next four override the general settings.
    pub latitude: Option<f64>,
    /// Its longitude.
    pub longitude: Option<f64>,
    /// Its panels' tilt from the horizontal.
    pub tilt: Option<f64>,
    /// Where its panels face, clockwise from north.
    pub azimuth: Option<f64>,
    /// The wind speed at hub height, in m/s, at which its turbines stop.
    pub cut_out_speed: Option<f64>,
    /// The share of it that can stop. This and the next three override the general settings.
    pub curtailable: Option<f64>,
    /// Its cost of producing one MWh.
    pub marginal_cost: Option<f64>,
    /// Its subsidy on each MWh produced.
    pub subsidy: Option<f64>,
    /// Whether its subsidy stops while the day-ahead price is negative.
    pub no_subsidy_at_negative_prices: Option<bool>,
    /// Whom its money is due to. A site without an owner is the desk's.
    pub owner: Option<String>,
    /// What its owner pays the desk on each MWh that it produces.
    pub fee: Option<f64>,
    /// The last delivery day of a site that has been retired.
    pub last_day: Option<Date>,
    /// The most that it may feed in or draw, in MW, with its battery if it has one.
    pub grid_limit: Option<f64>,
    /// Its battery: the `[site.battery]` table.
    pub battery: Option<BatterySettings>,
    /// Whether its meter measures plant and battery together. It overrides the general setting.
    pub meter_includes_battery: Option<bool>,
    /// Its own files.
    pub data: Vec<PathBuf>,
}

impl SiteSettings {
    /// The limit of its grid connection, which its own table or its battery's may give.
    pub(crate) fn connection_limit(&self) -> Option<Mw> {
        let of_battery = self.battery.as_ref().and_then(|battery| battery.grid_limit);
        self.grid_limit.or(of_battery).map(Mw)
    }
}

/// A `[[source]]` table. As a flag it is written `service:series`, or `service:series:area`.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
#[non_exhaustive]
pub struct SourceSettings {
    /// `elexon`, `elia`, `energy-charts`, `energinet`, `entsoe`, `omie` or `open-meteo`.
    pub service: String,
    /// One of that service's series, such as `day-ahead-prices`.
    pub series: String,
    /// The zone or region; the bidding zone if not given.
    pub area: Option<String>,
    /// The site that its output or weather belongs to.
    pub site: Option<String>,
    /// For weather: Open-Meteo's name of the weather model; `icon_global` if not given.
    pub model: Option<String>,
}

impl FromStr for SourceSettings {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let mut parts = text.splitn(3, ':').map(String::from);
        let service = parts.next().unwrap_or_default();
        let series = parts.next().unwrap_or_default();
        service_named(&service, &series)?;
        Ok(Self {
            service,
            series,
            area: parts.next(),
            ..Self::default()
        })
    }
}

//! The `[battery]` table with its flags, and the `[site.battery]` tables, which have the same keys.

use clap::Args;
use serde::{Deserialize, Serialize};

use super::Settings;
use super::validate::{HUGE, within};
use crate::base::choices::Sweep;
use crate::base::error::{Error, Result};
use crate::base::units::{Hours, Money, Mw, Mwh, Price};
use crate::trading::battery::{Battery, BuildCost};

/// The round-trip efficiency of a usual lithium-ion battery.
const DEFAULT_EFFICIENCY: f64 = 0.88;
/// The usual time for which a battery must be able to deliver the reserve that it has sold.
const DEFAULT_RESERVE_MINUTES: f64 = 15.0;
/// A bound on building costs that leaves room for any currency.
const MAX_COST: f64 = 1e15;
/// A mean of unlike models gets the day's shape right more often than any one of them.
/// docs/accuracy.md says how it was chosen.
const DEFAULT_PRICE_MODEL: &str = "shape+lear";

/// A `[battery]` or `[site.battery]` table. In `[battery]`, the key `wear` is the flag `--battery-wear`.
#[derive(Debug, Clone, Default, PartialEq, Args, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
#[command(about = None, long_about = None, next_help_heading = "Battery")]
#[non_exhaustive]
pub struct BatterySettings {
    /// The power of a battery beside the plant, which the strategy `optimal` then plans
    #[arg(id = "battery-mw", long = "battery-mw", value_name = "MW")]
    pub mw: Option<f64>,
    /// The energy that it holds
    #[arg(id = "battery-mwh", long = "battery-mwh", value_name = "MWH")]
    pub mwh: Option<f64>,
    /// The share that a round trip gives back; 0.88 if not given
    #[arg(
        id = "battery-efficiency",
        long = "battery-efficiency",
        value_name = "SHARE"
    )]
    pub efficiency: Option<f64>,
    /// The cost of each MWh discharged; 0 if not given
    #[arg(id = "battery-wear", long = "battery-wear", value_name = "PRICE")]
    pub wear: Option<f64>,
    /// Lets it charge from the grid, and not only from the plant
    #[arg(id = "battery-grid-charging", long = "battery-grid-charging")]
    pub grid_charging: bool,
    /// The most that plant and battery together may feed in or draw
    #[arg(
        id = "battery-grid-limit",
        long = "battery-grid-limit",
        value_name = "MW"
    )]
    pub grid_limit: Option<f64>,
    /// The least charge to keep; 0 if not given
    #[arg(
        id = "battery-least-mwh",
        long = "battery-least-mwh",
        value_name = "MWH"
    )]
    pub least_mwh: Option<f64>,
    /// The most charge to hold; all of its energy if not given
    #[arg(id = "battery-most-mwh", long = "battery-most-mwh", value_name = "MWH")]
    pub most_mwh: Option<f64>,
    /// The most full cycles in a day; no limit if not given
    #[arg(id = "battery-cycles", long = "battery-cycles", value_name = "COUNT")]
    pub cycles: Option<f64>,
    /// The charge as the delivery day starts; where today's plan ends if not given, and the least in a backtest
    #[arg(
        id = "battery-start-mwh",
        long = "battery-start-mwh",
        value_name = "MWH"
    )]
    pub start_mwh: Option<f64>,
    /// How long it must be able to hold the reserve that is sold; 15 if not given
    #[arg(
        id = "battery-reserve-minutes",
        long = "battery-reserve-minutes",
        value_name = "MINUTES"
    )]
    pub reserve_minutes: Option<f64>,
    /// What it costs to build, for the payback; the next two are added to it
    #[arg(id = "battery-cost", long = "battery-cost", value_name = "AMOUNT")]
    pub cost: Option<f64>,
    /// What each MW of its power costs to build
    #[arg(
        id = "battery-cost-per-mw",
        long = "battery-cost-per-mw",
        value_name = "AMOUNT"
    )]
    pub cost_per_mw: Option<f64>,
    /// What each MWh of its energy costs to build
    #[arg(
        id = "battery-cost-per-mwh",
        long = "battery-cost-per-mwh",
        value_name = "AMOUNT"
    )]
    pub cost_per_mwh: Option<f64>,
    /// The price model that it is planned on; shape+lear if not given
    #[arg(
        id = "battery-price-model",
        long = "battery-price-model",
        value_name = "NAME"
    )]
    pub price_model: Option<String>,
}

impl BatterySettings {
    /// The battery, if both its power and its energy are given.
    pub(crate) fn battery(&self) -> Option<Battery> {
        let energy = Mwh(self.mwh?);
        Some(Battery {
            power: Mw(self.mw?),
            energy,
            efficiency: self.efficiency.unwrap_or(DEFAULT_EFFICIENCY),
            wear: Price(self.wear.unwrap_or(0.0)),
            grid_charging: self.grid_charging,
            least: Mwh(self.least_mwh.unwrap_or(0.0)),
            most: self.most_mwh.map_or(energy, Mwh),
            cycles: self.cycles,
            start: self.start_mwh.map(Mwh),
            reserve_time: Hours(self.reserve_minutes.unwrap_or(DEFAULT_RESERVE_MINUTES) / 60.0),
            cost: BuildCost {
                lump_sum: self.cost.map(Money),
                per_mw: self.cost_per_mw,
                per_mwh: self.cost_per_mwh,
            },
        })
    }

    /// Checks the range of each value. In a message, a key's name follows `prefix`.
    fn validate_ranges(&self, prefix: &str) -> Result<()> {
        let energy = self.mwh.unwrap_or(0.0);
        let most = self.most_mwh.unwrap_or(energy);
        let ranges = [
            ("mw", self.mw, 0.001..=1e6),
            ("mwh", self.mwh, 0.001..=1e7),
            ("efficiency", self.efficiency, 0.1..=1.0),
            ("wear", self.wear, 0.0..=1e4),
            ("grid-limit", self.grid_limit, 0.001..=HUGE),
            ("cycles", self.cycles, 0.01..=100.0),
            ("most-mwh", self.most_mwh, 0.001..=energy),
            ("least-mwh", self.least_mwh, 0.0..=most - 0.001),
            ("start-mwh", self.start_mwh, 0.0..=energy),
            ("reserve-minutes", self.reserve_minutes, 0.0..=1440.0),
            ("cost", self.cost, 0.0..=MAX_COST),
            ("cost-per-mw", self.cost_per_mw, 0.0..=MAX_COST),
            ("cost-per-mwh", self.cost_per_mwh, 0.0..=MAX_COST),
        ];
        for (key, value, range) in ranges {
            within(&format!("{prefix}{key}"), value, range)?;
        }
        Ok(())
    }
}

impl Settings {
    /// Whether the run has a battery, in `[battery]` or at any site.
    pub(crate) fn has_battery(&self) -> bool {
        self.battery.battery().is_some() || self.site_batteries().next().is_some()
    }

    /// The one price model on which all batteries are planned.
    pub(crate) fn battery_price_model(&self) -> &str {
        let mut named = self.named_price_models();
        named.next().unwrap_or(DEFAULT_PRICE_MODEL)
    }

    /// Each `[site.battery]` table, with its site's name.
    fn site_batteries(&self) -> impl Iterator<Item = (&str, &BatterySettings)> {
        let sites = self.site.iter();
        sites.filter_map(|site| Some((site.name.as_str(), site.battery.as_ref()?)))
    }

    fn named_price_models(&self) -> impl Iterator<Item = &str> {
        let of_sites = self.site_batteries().map(|(_, battery)| battery);
        let tables = std::iter::once(&self.battery).chain(of_sites);
        tables.filter_map(|battery| battery.price_model.as_deref())
    }

    /// Checks the batteries and the grid connections.
    pub(super) fn validate_batteries(&self) -> Result<()> {
        match self.site_batteries().next() {
            Some((site, _)) => self.refuse_shared_battery(site)?,
            None => self.validate_shared_battery()?,
        }
        for (site, battery) in self.site_batteries() {
            if battery.battery().is_none() {
                let problem = "give both its power and its energy, as `mw` and `mwh`";
                return Err(Error::setting(format!("site `{site}`, battery"), problem));
            }
            battery.validate_ranges(&format!("site `{site}`, battery."))?;
        }
        let model = self.battery_price_model();
        if let Some(other) = self.named_price_models().find(|other| *other != model) {
            let problem = format!(
                "all batteries are planned on one price forecast, but both `{model}` and \
                 `{other}` are named; name one, in [battery]"
            );
            return Err(Error::setting("battery-price-model", problem));
        }
        self.validate_connections()
    }

    fn validate_shared_battery(&self) -> Result<()> {
        if self.battery.battery().is_some() {
            return self.battery.validate_ranges("battery-");
        }
        if self.battery == BatterySettings::default() && self.sweep != Some(Sweep::BatterySize) {
            return Ok(());
        }
        let problem = "give both its power and its energy, as --battery-mw and --battery-mwh";
        Err(Error::setting("battery", problem))
    }

    /// Beside the battery of `site`, `[battery]` may name only the price model.
    fn refuse_shared_battery(&self, site: &str) -> Result<()> {
        let shared = &self.battery;
        let only_price_model = BatterySettings {
            price_model: shared.price_model.clone(),
            ..BatterySettings::default()
        };
        let (name, way_out) = if shared.mw.is_some() || shared.mwh.is_some() {
            ("battery", "move this one to the [[site]] where it stands")
        } else if shared.grid_limit.is_some() {
            ("battery-grid-limit", "give each [[site]] its `grid-limit`")
        } else if *shared != only_price_model {
            (
                "battery",
                "move all keys but `price-model` to [site.battery]",
            )
        } else {
            return Ok(());
        };
        let problem = format!(
            "[battery] and its flags describe one battery behind all sites, but `{site}` has a \
             [site.battery]; {way_out}"
        );
        Err(Error::setting(name, problem))
    }

    fn validate_connections(&self) -> Result<()> {
        for (index, site) in self.site.iter().enumerate() {
            let name = format!("site `{}`, grid-limit", site.name);
            within(&name, site.grid_limit, 0.001..=HUGE)?;
            let of_battery = site.battery.as_ref().and_then(|battery| battery.grid_limit);
            if of_battery.is_some() && of_battery.map(Mw) != site.connection_limit() {
                let problem = "its battery gives another limit for the same connection; keep one";
                return Err(Error::setting(name, problem));
            }
            // Only a site's first table is looked up, so these keys would be lost in a second.
            let is_repeated = self.site[..index]
                .iter()
                .any(|other| other.name == site.name);
            if is_repeated && (site.battery.is_some() || site.grid_limit.is_some()) {
                let problem = "it has two [[site]] tables; join them, or rename one";
                return Err(Error::setting(format!("site `{}`", site.name), problem));
            }
        }
        Ok(())
    }
}

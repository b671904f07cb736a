//! The settings' batteries as a whole: which there are, and whether they fit their connections.

use super::Settings;
use super::battery::BatterySettings;
use super::validate::{HUGE, within};
use crate::base::choices::Sweep;
use crate::base::error::{Error, Result};
use crate::base::units::Mw;

/// A bound on building costs that leaves room for any currency.
const MAX_COST: f64 = 1e15;
/// A mean of unlike models gets the day's shape right more often than any one of them.
/// docs/accuracy.md says how it was chosen.
const DEFAULT_PRICE_MODEL: &str = "shape+lear";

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
        let problem = "give both its power and its energy, as --battery-mw and --battery-mwh, or leave out its other settings, such as --battery-price-model";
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

impl BatterySettings {
    /// Checks the range of each value. In a message, a key's name follows `prefix`.
    pub(crate) fn validate_ranges(&self, prefix: &str) -> Result<()> {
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

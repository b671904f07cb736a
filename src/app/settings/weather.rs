//! The settings on weather, vendors and where a site stands.

use super::{Settings, SiteSettings};
use crate::base::calendar::HOUR;
use crate::base::sun::Position;

use crate::data::series::column;
use crate::forecast::weather::{Mounting, Plant, Variable};

/// The wind speed at which most turbines stop, in m/s.
const USUAL_CUT_OUT_SPEED: f64 = 25.0;

impl Settings {
    /// Every column that is named as a driver, as weather or as a vendor.
    pub(crate) fn drivers(&self) -> Vec<String> {
        let weather = self.weather_columns().map(|(column, _)| column);
        let vendors = self
            .vendor
            .iter()
            .map(String::as_str)
            .filter(|&name| name != column::FORECAST);
        let mut drivers = self.driver.clone();
        for name in weather.chain(vendors) {
            if drivers.iter().all(|driver| driver != name) {
                drivers.push(name.into());
            }
        }
        drivers
    }

    /// Each `--weather COLUMN=NAME`, as its column and its name.
    fn weather_columns(&self) -> impl Iterator<Item = (&str, &str)> {
        let pairs = self.weather.iter().filter_map(|text| text.rsplit_once('='));
        pairs.map(|(column, name)| (column.trim(), name.trim()))
    }

    /// The name of the weather variable that the user says a column holds.
    pub(crate) fn weather_name(&self, column: &str) -> Option<&str> {
        let (_, name) = self.weather_columns().find(|(named, _)| *named == column)?;
        Some(name)
    }

    /// The drivers that are wind directions.
    pub(crate) fn directions(&self) -> Vec<String> {
        let is_direction = |column: &String| {
            let name = self.weather_name(column).unwrap_or(column);
            Variable::recognise(column, name, "", HOUR).is_direction()
        };
        self.drivers().into_iter().filter(is_direction).collect()
    }

    /// The `[[site]]` table of this name, or an empty one.
    pub(crate) fn site_settings(&self, name: &str) -> SiteSettings {
        let table = self.site.iter().find(|site| site.name == name);
        table.cloned().unwrap_or_default()
    }

    /// The cut-out speed that the user gives for a site, or else for all sites.
    pub(crate) fn stated_cut_out_speed(&self, name: &str) -> Option<f64> {
        self.site_settings(name)
            .cut_out_speed
            .or(self.cut_out_speed)
    }

    /// What the weather models need to know of a site. Its `[[site]]` table overrides the general
    /// settings.
    pub(crate) fn plant(&self, name: &str) -> Plant {
        let site = self.site_settings(name);
        let position = site
            .latitude
            .zip(site.longitude)
            .or(self.latitude.zip(self.longitude));
        Plant {
            technology: site.technology.or(self.technology),
            position: position.map(|(latitude, longitude)| Position {
                latitude,
                longitude,
            }),
            mounting: Mounting {
                tilt: site.tilt.or(self.tilt),
                azimuth: site.azimuth.or(self.azimuth),
            },
            cut_out_speed: self
                .stated_cut_out_speed(name)
                .unwrap_or(USUAL_CUT_OUT_SPEED),
        }
    }
}

//! The settings on weather, vendors and where a site stands.

use super::Settings;
use crate::series::column;
use crate::text::distinct;
use crate::weather::{Mounting, Plant, Position};

impl Settings {
    /// Every column that is named as a driver, as weather or as a vendor.
    pub(crate) fn drivers(&self) -> Vec<String> {
        let named = self.weather.iter().filter_map(|text| Some(text.rsplit_once('=')?.0.trim()));
        let more = named.chain(self.vendor.iter().map(String::as_str).filter(|&name| name != column::FORECAST));
        let more = distinct(more.filter(|name| self.driver.iter().all(|driver| driver != name)));
        self.driver.iter().cloned().chain(more.into_iter().map(String::from)).collect()
    }

    /// The usual name that the user has given for a column.
    pub(crate) fn weather_name(&self, column: &str) -> Option<&str> {
        let mut pairs = self.weather.iter().filter_map(|text| text.rsplit_once('='));
        pairs.find(|(own, _)| own.trim() == column).map(|(_, name)| name.trim())
    }

    pub(crate) fn plant(&self, name: &str) -> Plant {
        let own = self.site.iter().find(|site| site.name == name).cloned().unwrap_or_default();
        let position = own.latitude.zip(own.longitude).or(self.latitude.zip(self.longitude));
        Plant {
            technology: own.technology.or(self.technology),
            position: position.map(|(latitude, longitude)| Position { latitude, longitude }),
            mounting: Mounting { tilt: own.tilt.or(self.tilt), azimuth: own.azimuth.or(self.azimuth) },
        }
    }
}

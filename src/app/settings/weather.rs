//! The settings on weather, vendors and where a site stands.

use super::Settings;
use crate::base::calendar::HOUR;
use crate::base::sun::Position;
use crate::base::text::distinct;
use crate::data::series::column;
use crate::forecast::weather::{Mounting, Plant, Variable};

/// That of most turbines, in m/s.
const USUAL_CUT_OUT_SPEED: f64 = 25.0;

impl Settings {
    /// Every column that is named as a driver, as weather or as a vendor.
    pub(crate) fn drivers(&self) -> Vec<String> {
        let named = self
            .weather
            .iter()
            .filter_map(|text| Some(text.rsplit_once('=')?.0.trim()));
        let more = named.chain(
            self.vendor
                .iter()
                .map(String::as_str)
                .filter(|&name| name != column::FORECAST),
        );
        let more = distinct(more.filter(|name| self.driver.iter().all(|driver| driver != name)));
        self.driver
            .iter()
            .cloned()
            .chain(more.into_iter().map(String::from))
            .collect()
    }

    /// The usual name that the user has given for a column.
    pub(crate) fn weather_name(&self, column: &str) -> Option<&str> {
        let mut pairs = self.weather.iter().filter_map(|text| text.rsplit_once('='));
        pairs
            .find(|(own, _)| own.trim() == column)
            .map(|(_, name)| name.trim())
    }

    /// The drivers that are wind directions.
    pub(crate) fn directions(&self) -> Vec<String> {
        let is_direction = |column: &String| {
            Variable::recognise(
                column,
                self.weather_name(column).unwrap_or(column),
                "",
                HOUR,
            )
            .is_direction()
        };
        self.drivers().into_iter().filter(is_direction).collect()
    }

    pub(crate) fn stated_cut_out_speed(&self, name: &str) -> Option<f64> {
        self.site
            .iter()
            .find(|site| site.name == name)
            .and_then(|site| site.cut_out_speed)
            .or(self.cut_out_speed)
    }

    pub(crate) fn plant(&self, name: &str) -> Plant {
        let own = self
            .site
            .iter()
            .find(|site| site.name == name)
            .cloned()
            .unwrap_or_default();
        let position = own
            .latitude
            .zip(own.longitude)
            .or(self.latitude.zip(self.longitude));
        Plant {
            technology: own.technology.or(self.technology),
            position: position.map(|(latitude, longitude)| Position {
                latitude,
                longitude,
            }),
            mounting: Mounting {
                tilt: own.tilt.or(self.tilt),
                azimuth: own.azimuth.or(self.azimuth),
            },
            cut_out_speed: self
                .stated_cut_out_speed(name)
                .unwrap_or(USUAL_CUT_OUT_SPEED),
        }
    }
}

//! The settings that a panel needs beside its data.

use jiff::civil::Date;
use jiff::tz::TimeZone;

use crate::base::calendar::Calendar;
use crate::base::choices::Technology;
use crate::data::input::tracks::track::Track;
use crate::data::series::Series;
use crate::market::Products;

/// What the data does not say of itself.
pub struct PanelSettings {
    /// The zone whose midnights begin the delivery days.
    pub auction_zone: TimeZone,
    /// The zone in which times are shown.
    pub local_zone: TimeZone,
    /// The length of a period in seconds. Without it, the data decides.
    pub step: Option<i64>,
    pub drivers: Vec<String>,
    /// The drivers that are angles, and must be averaged as vectors.
    pub directions: Vec<String>,
    /// Whether even a site that has `forecast_mw` gets a forecast made from the drivers.
    pub blends: bool,
    /// The column that is forecast, where that is not production. The calendar takes its step.
    pub target: Option<String>,
    /// The technology of any site that states none.
    pub technology: Option<Technology>,
    /// The capacity in MW of a site that states none.
    pub capacity: Option<f64>,
    pub plants: Vec<SiteSpec>,
    /// The battery of `[battery]`, which all sites share.
    pub shared_battery: Option<BatterySpec>,
    /// Set if a battery is traded. Without a `step`, the periods are then no longer than these.
    pub battery_products: Option<Products>,
    /// Whether the meter includes the battery, at a site that has one and does not say.
    pub meter_includes_battery: bool,
    pub forecast_ignores_outages: bool,
    /// Whether the run uses the user's own quantiles and price forecast.
    pub takes_given: bool,
    /// Whether the median of those quantiles fills the holes in a vendor's forecast. In a backtest it
    /// must not, since the vendor is the benchmark for every model.
    pub fills_vendor_from_given: bool,
    /// Whether real trades are settled. Without a `step`, the periods are then those of the
    /// imbalance prices, even if a meter has longer ones.
    pub settles: bool,
    /// The last delivery day asked for, which may lie beyond the data.
    pub through: Option<Date>,
}

/// What the settings say of one site.
#[derive(Debug, Clone, Default)]
pub struct SiteSpec {
    pub name: String,
    pub technology: Option<Technology>,
    pub capacity: Option<f64>,
    pub last_day: Option<Date>,
    pub battery: Option<BatterySpec>,
    pub meter_includes_battery: Option<bool>,
}

/// What the settings say of a battery.
#[derive(Debug, Clone, Copy)]
pub struct BatterySpec {
    pub grid_charging: bool,
}

impl PanelSettings {
    /// A site's settings, with the general ones filled in. A site without a name is called `total`.
    pub(super) fn site_spec(&self, name: Option<&str>) -> SiteSpec {
        let listed = self
            .plants
            .iter()
            .find(|spec| Some(spec.name.as_str()) == name);
        SiteSpec {
            name: name.unwrap_or("total").into(),
            technology: listed.and_then(|spec| spec.technology).or(self.technology),
            capacity: listed.and_then(|spec| spec.capacity).or(self.capacity),
            last_day: listed.and_then(|spec| spec.last_day),
            battery: listed.and_then(|spec| spec.battery),
            meter_includes_battery: listed.and_then(|spec| spec.meter_includes_battery),
        }
    }

    /// A track on the calendar, averaged as an angle if it is one.
    pub(super) fn series(&self, track: &Track, calendar: &Calendar) -> Series {
        if self.directions.contains(&track.column) {
            track.direction_series(calendar)
        } else {
            track.series(calendar, false)
        }
    }
}

//! Refuses settings that are out of range or contradict each other.

use std::ops::RangeInclusive;

use super::{Settings, SiteSettings};
use crate::base::calendar::{HOUR, is_valid_step};
use crate::base::error::{Error, Result};
use crate::base::limits;
use crate::data::series::column::{self, Release};
use crate::forecast::weather::Variable;
use crate::market::{BiddingZone, is_eic};
use crate::trading::policy::Strategy;

/// The bound of settings that have no natural one.
pub(super) const HUGE: f64 = 1e9;

impl Settings {
    /// Checks the settings that every command shares, and reports the first fault.
    pub(crate) fn validate(&self) -> Result<()> {
        self.validate_counts()?;
        self.validate_quantities()?;
        self.validate_market()?;
        self.validate_steering()?;
        within(
            "download-timeout",
            [self.download_timeout as f64],
            1.0..=3600.0,
        )?;
        self.validate_intraday()?;
        self.validate_days()?;
        self.validate_period_lengths()?;
        self.validate_weather()?;
        self.validate_batteries()?;
        self.validate_drivers()?;
        if self.fallback && self.no_screening {
            return Err(Error::setting(
                "fallback",
                "is part of screening; leave out one of it and no-screening",
            ));
        }
        self.validate_tables()
    }

    /// The values that the `[[site]]` tables give for a setting, followed by its general value.
    fn site_values(
        &self,
        of_site: fn(&SiteSettings) -> Option<f64>,
        general: impl Into<Option<f64>>,
    ) -> impl Iterator<Item = f64> {
        self.site.iter().filter_map(of_site).chain(general.into())
    }

    fn validate_counts(&self) -> Result<()> {
        let count = |count: usize| count as f64;
        within("paths", [count(self.paths)], 100.0..=count(limits::PATHS))?;
        within("scenarios", [count(self.scenarios)], 100.0..=20_000.0)?;
        within("threads", self.threads.map(count), 1.0..=1024.0)?;
        within("cache-mb", self.cache_mb.map(count), 1.0..=1e7)?;
        within("refit-days", self.refit_days.map(count), 1.0..=3660.0)?;
        within("window-days", [count(self.window_days)], 14.0..=36_600.0)?;
        within("measurement-lag", [self.measurement_lag.into()], 1.0..=60.0)?;
        within("days", [self.days.into()], 1.0..=7.0)?;
        within("days-ahead", [count(self.days_ahead)], 1.0..=7.0)?;
        let lead_hours = self.lead_hours.iter().copied().map(count);
        within("lead-hours", lead_hours, 1.0..=22.0)
    }

    fn validate_quantities(&self) -> Result<()> {
        let capacities = self.site_values(|site| site.capacity, self.capacity);
        within("capacity", capacities, 0.001..=HUGE)?;
        within("drop-error-above", self.drop_error_above, 0.01..=1.0)?;
        within("price-impact", [self.price_impact], 0.0..=HUGE)?;
        within("lot-size", self.lot_size, 0.001..=HUGE)?;
        within("band", [self.band], 0.001..=0.5)?;
        within("risk-weight", [self.risk_weight], 0.0..=1.0)?;
        let curtailable_shares = self.site_values(|site| site.curtailable, self.curtailable);
        within("curtailable", curtailable_shares, 0.0..=1.0)?;
        let marginal_costs = self.site_values(|site| site.marginal_cost, self.marginal_cost);
        within("marginal-cost", marginal_costs, -HUGE..=HUGE)?;
        within("fee", self.site_values(|site| site.fee, None), -HUGE..=HUGE)?;
        let subsidies = self.site_values(|site| site.subsidy, self.subsidy);
        within("subsidy", subsidies, -HUGE..=HUGE)
    }

    fn validate_market(&self) -> Result<()> {
        within("price-tick", self.price_tick, 1e-6..=HUGE)?;
        if let Some(name) = &self.bidding_zone {
            BiddingZone::named(name)?;
        }
        self.control_area()?;
        self.check_gate_day()?;
        within("price-floor", self.price_floor, -HUGE..=HUGE)?;
        let floor = self.price_floor.unwrap_or(-HUGE);
        within("price-cap", self.price_cap, floor..=HUGE)?;
        let greek = &self.greek;
        within("greek.net-rate", greek.net_rate, 0.0..=HUGE)?;
        within("greek.net-tolerance", [greek.net_tolerance], 0.0..=1.0)?;
        within(
            "greek.tolerance-max",
            [greek.tolerance_max],
            greek.tolerance_min..=HUGE,
        )
    }

    fn validate_steering(&self) -> Result<()> {
        let minutes = [
            ("imbalance-delay", Some(self.imbalance_delay)),
            ("system-imbalance-delay", self.system_imbalance_delay),
            ("price-estimate-delay", self.price_estimate_delay),
            ("min-switch-minutes", Some(self.min_switch_minutes)),
        ];
        for (name, value) in minutes {
            within(name, value.map(f64::from), 0.0..=720.0)?;
        }
        within("max-deviation", self.max_deviation, 0.0..=HUGE)
    }

    fn validate_days(&self) -> Result<()> {
        let days = [
            ("day", self.day),
            ("from", self.from),
            ("to", self.to),
            ("download-from", self.download_from),
            ("download-to", self.download_to),
        ];
        let last_days = self.site.iter().map(|site| ("last-day", site.last_day));
        for (name, day) in days.into_iter().chain(last_days) {
            if day.is_some_and(|day| !(1900..=2200).contains(&day.year())) {
                return Err(Error::setting(
                    name,
                    "the year must lie between 1900 and 2200",
                ));
            }
        }
        if let Some((from, to)) = self.from.zip(self.to)
            && from > to
        {
            return Err(Error::setting(
                "from",
                format!("{from} is after `to`, {to}"),
            ));
        }
        Ok(())
    }

    fn validate_period_lengths(&self) -> Result<()> {
        if let Some(minutes) = self.step
            && !is_valid_step(i64::from(minutes) * 60)
        {
            return Err(Error::setting(
                "step",
                "must be 5, 6, 10, 12, 15, 20, 30 or 60 minutes",
            ));
        }
        if let Some(minutes) = self.product_minutes
            && ![15, 30, 60].contains(&minutes)
        {
            return Err(Error::setting("product-minutes", "must be 15, 30 or 60"));
        }
        Ok(())
    }

    /// A driver that is known only after the auction, such as the meter, would give foresight.
    fn validate_drivers(&self) -> Result<()> {
        for driver in self.drivers() {
            if let Some(column) = column::canonical(&driver)
                && column.release != Release::Forecast
            {
                let name = column.name;
                let problem =
                    format!("{name} is not known for the delivery day before the auction");
                return Err(Error::setting("driver", problem));
            }
        }
        Ok(())
    }

    fn validate_tables(&self) -> Result<()> {
        if self.site.iter().any(|site| site.name.is_empty()) {
            return Err(Error::setting("site", "each [[site]] needs a name"));
        }
        let mut owners = self.site.iter().filter_map(|site| site.owner.as_deref());
        if owners.any(|owner| owner.trim().is_empty()) {
            return Err(Error::setting(
                "owner",
                "is empty; name the owner, or leave the key out",
            ));
        }
        if self
            .file
            .iter()
            .any(|file| file.path.as_os_str().is_empty())
        {
            return Err(Error::setting("file", "each [[file]] needs a path"));
        }
        Ok(())
    }

    fn validate_weather(&self) -> Result<()> {
        if ![1, 2, 5, 10, 20, 25].contains(&self.quantile_step) {
            return Err(Error::setting(
                "quantile-step",
                "must be 1, 2, 5, 10, 20 or 25",
            ));
        }
        let of_sites = self
            .site
            .iter()
            .map(|site| [site.latitude, site.longitude, site.tilt, site.azimuth]);
        let general = [self.latitude, self.longitude, self.tilt, self.azimuth];
        for [latitude, longitude, tilt, azimuth] in of_sites.chain([general]) {
            within("latitude", latitude, -90.0..=90.0)?;
            within("longitude", longitude, -180.0..=180.0)?;
            within("tilt", tilt, 0.0..=90.0)?;
            within("azimuth", azimuth, 0.0..=360.0)?;
            if latitude.is_some() != longitude.is_some() {
                return Err(Error::setting(
                    "latitude",
                    "give both it and the longitude, or neither",
                ));
            }
        }
        let cut_out_speeds = self.site_values(|site| site.cut_out_speed, self.cut_out_speed);
        within("cut-out-speed", cut_out_speeds, 15.0..=50.0)?;
        for text in &self.weather {
            let name = text.rsplit_once('=').map(|(_, name)| name.trim());
            let is_known = name.is_some_and(|name| {
                name == "plain" || Variable::recognise("", name, "", HOUR).is_weather()
            });
            if !is_known {
                let known = "wind_speed_100m_ms, wind_direction_100m, u100, v100, ghi_wm2, gti_wm2, cloud_cover or plain";
                return Err(Error::setting(
                    "weather",
                    format!("`{text}` should read column=name, with a name such as {known}"),
                ));
            }
        }
        Ok(())
    }

    /// Refuses what no real bid can be made with.
    pub(crate) fn validate_for_bidding(&self) -> Result<()> {
        if !self.policies.is_empty() || self.strategy.contains(&Strategy::Custom) {
            let problem =
                "your own policies run only in `backtest`; bid with settings that have none";
            return Err(Error::setting("policy", problem));
        }
        if let Some(in_hindsight) = self
            .strategy
            .iter()
            .find(|strategy| [Strategy::Perfect, Strategy::Sent].contains(strategy))
        {
            return Err(Error::setting(
                "strategy",
                format!("`{in_hindsight}` is known only afterwards; use it in `backtest`"),
            ));
        }
        self.validate_nomination()
    }

    /// Checks what goes into an ESS schedule.
    pub(crate) fn validate_nomination(&self) -> Result<()> {
        for (name, code) in [("sender", &self.sender), ("receiver", &self.receiver)] {
            if code.as_deref().is_some_and(|code| !is_eic(code)) {
                return Err(Error::setting(
                    name,
                    "must be an Energy Identification Code: 16 capitals, digits or dashes",
                ));
            }
        }
        within("revision", [self.revision.into()], 1.0..=999.0)
    }
}

/// Refuses the first of the values of the setting `name` that lies outside the range.
pub(super) fn within(
    name: &str,
    values: impl IntoIterator<Item = f64>,
    range: RangeInclusive<f64>,
) -> Result<()> {
    let Some(value) = values.into_iter().find(|value| !range.contains(value)) else {
        return Ok(());
    };
    let (low, high) = range.into_inner();
    Err(Error::setting(
        name,
        format!("{value} is out of range; give a value from {low} to {high}"),
    ))
}

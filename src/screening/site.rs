//! One site's screening, from view to view.

use std::ops::Range;

use jiff::civil::Date;

use super::capacity::CapacityWatch;
use super::forecast::{DayShares, Objection, VendorRecord};
use super::freshness::FreshnessWatch;
use super::log::Log;
use super::meter::MeterWatch;
use super::stops::Stops;
use crate::calendar::{Calendar, Period, day_number};
use crate::choices::Technology;
use crate::findings::Finding;
use crate::series::{Cause, Series, SiteView};

/// A site whose forecast and meter have both been silent for longer is no longer bid for.
const SILENT_DAYS: usize = 7;
/// After so many days without a forecast, the sun has moved too far for the old ones to judge by.
const STALE_ENVELOPE_DAYS: i64 = 21;

/// Periods of one day that have no usable forecast.
pub struct Gap {
    pub day: Date,
    pub periods: Vec<Period>,
    pub code: &'static str,
    /// Completes "the forecast …".
    pub seen: String,
    /// Nothing that could be a forecast came for the day.
    pub is_total: bool,
    /// Neither forecast nor meter has come for a week.
    pub is_silent: bool,
}

pub struct SiteScreen<'a> {
    pub log: Log<'a>,
    /// In MW, to replace the panel's. A refused forecast is NaN.
    pub forecasts: Vec<(Period, f64)>,
    /// The capacity to keep to, where the stated one is not believed.
    pub held_capacity: Series,
    pub gaps: Vec<Gap>,
    pub alerts: Vec<(Date, Finding)>,
    /// The days for which something came that could be a forecast.
    pub served_days: Vec<Date>,
    meter: MeterWatch,
    vendor: VendorRecord,
    capacity: CapacityWatch,
    freshness: FreshnessWatch,
    measured_until: Option<Period>,
}

impl<'a> SiteScreen<'a> {
    pub fn new(calendar: &'a Calendar, stops: Stops) -> Self {
        Self {
            log: Log::new(calendar),
            forecasts: Vec::new(),
            held_capacity: Series::default(),
            gaps: Vec::new(),
            alerts: Vec::new(),
            served_days: Vec::new(),
            meter: MeterWatch::new(stops, calendar.per_hour()),
            vendor: VendorRecord::default(),
            capacity: CapacityWatch::default(),
            freshness: FreshnessWatch::default(),
            measured_until: None,
        }
    }

    /// A morning's checks: the readings that have come since the last, and the forecast for the view's day.
    pub fn morning(&mut self, site: SiteView) {
        if site.is_retired() {
            return;
        }
        let mut alerts = self.read_meter(site);
        alerts.extend(self.capacity.add(site));
        if let Some(held) = self.capacity.held() {
            site.view.periods().for_each(|period| self.held_capacity.set(period, held));
        }
        alerts.extend(self.read_forecast(site));
        alerts.extend(self.freshness.add(site));
        // A site that is no longer bid for has one alert, which says just that.
        if !self.gaps.last().is_some_and(|gap| gap.day == site.view.day() && gap.is_silent) {
            self.alerts.extend(alerts.into_iter().map(|alert| (site.view.day(), site.own(alert))));
        }
    }

    pub fn read_meter(&mut self, site: SiteView) -> Vec<Finding> {
        let end = site.view.measured_until();
        let fresh = self.measured_until.replace(end).unwrap_or(end)..end;
        for period in fresh.clone() {
            let is_declared = site.is_curtailed(period) || site.capacity().get(period) == Some(0.0);
            if let Some(share) = self.share(site, period, site.reading(period)).filter(|_| !is_declared) {
                self.log.readings.set(period, share);
            }
        }
        self.meter.add(&mut self.log, site, fresh)
    }

    fn share(&self, site: SiteView, period: Period, power: Option<f64>) -> Option<f64> {
        Some(power? / self.held_capacity.get(period).or(site.installed(period)).filter(|&capacity| capacity > 0.0)?)
    }

    /// Gives an alert on a forecast that is doubted. One that is refused or missing leaves a gap.
    fn read_forecast(&mut self, site: SiteView) -> Option<Finding> {
        let periods = site.view.periods();
        let sent =
            periods.clone().map(|period| self.share(site, period, site.sent_forecast(period)).unwrap_or(f64::NAN));
        let before = self.log.forecast.get(periods.start - 1).unwrap_or(f64::NAN);
        let mut day = DayShares { start: periods.start, values: sent.collect(), before };

        if let Some(objection) = day.wrong_unit() {
            self.refuse(&mut day, objection.periods.clone());
            self.leave_gap(site, &day, Some(objection), true);
            return None;
        }
        let impossible =
            periods.clone().zip(&mut day.values).filter(|(period, _)| site.forecast().get(*period).is_none());
        impossible.for_each(|(_, share)| *share = f64::NAN);
        if day.is_empty() {
            self.leave_gap(site, &day, None, true);
            return None;
        }

        if self.days_since_served(site).is_some_and(|days| days > STALE_ENVELOPE_DAYS) {
            self.vendor.forget_envelope();
        }
        self.served_days.push(site.view.day());
        self.fill_nights(site, &mut day);
        match self.vendor.judge(site, &self.log, &day) {
            Some(objection) if objection.is_refused => {
                self.refuse(&mut day, objection.periods.clone());
                self.log_forecast(site, &day);
                self.leave_gap(site, &day, Some(objection), false);
                None
            }
            doubt => {
                self.vendor.accept(site, &day);
                self.log
                    .daily_energy
                    .push(self.log.hours(1) * day.values.iter().map(|share| share.max(0.0)).sum::<f64>());
                self.log_forecast(site, &day);
                self.leave_gap(site, &day, None, false);
                doubt.map(|Objection { code, seen, periods, .. }| {
                    let message =
                        format!("the forecast {seen}; it may be right, and is bid as it is. Check it with the vendor");
                    Finding::alert(code, message).over(periods)
                })
            }
        }
    }

    fn days_since_served(&self, site: SiteView) -> Option<i64> {
        Some(day_number(site.view.day()) - day_number(*self.served_days.last()?))
    }

    /// Many solar vendors send nothing for the night, which is no hole.
    fn fill_nights(&mut self, site: SiteView, day: &mut DayShares) {
        if site.technology() != Technology::Solar || day.values.iter().all(|share| !share.is_nan()) {
            return;
        }
        let envelope = self.vendor.envelope(self.log.calendar, 3);
        let noon = envelope.iter().copied().fold(0.0, f64::max);
        for (period, share) in day.periods().zip(&mut day.values) {
            let has_joined = site.installed(period).is_some();
            if share.is_nan() && has_joined && envelope[self.log.calendar.sun_slot(period)] <= 0.05 * noon {
                *share = 0.0;
                self.forecasts.push((period, 0.0));
            }
        }
    }

    fn refuse(&mut self, day: &mut DayShares, periods: Range<Period>) {
        for period in periods {
            day.values[(period - day.start) as usize] = f64::NAN;
            self.forecasts.push((period, f64::NAN));
        }
    }

    fn log_forecast(&mut self, site: SiteView, day: &DayShares) {
        for (period, &share) in day.periods().zip(&day.values).filter(|(_, share)| !share.is_nan()) {
            let available = self.share(site, period, site.capacity().get(period)).unwrap_or(1.0);
            self.log.forecast.set(period, share.clamp(0.0, available.min(1.0)));
        }
    }

    fn leave_gap(&mut self, site: SiteView, day: &DayShares, objection: Option<Objection>, is_total: bool) {
        let missing = day.periods().zip(&day.values).filter(|(_, share)| share.is_nan()).map(|(period, _)| period);
        let periods: Vec<Period> =
            missing.filter(|&period| site.installed(period).is_some_and(|capacity| capacity > 0.0)).collect();
        // Before its first forecast a site has not joined yet.
        let Some(silent_days) = self.days_since_served(site).filter(|_| !periods.is_empty()) else { return };

        // It is known with the forecast, which is before the periods can be measured.
        self.log.screened.exclude(periods.iter().copied(), Cause::NoForecast, site.view.measured_until());
        let is_silent =
            objection.is_none() && silent_days > SILENT_DAYS as i64 && !self.meter.has_reported(site, SILENT_DAYS);
        let (code, seen) = match objection {
            Some(objection) => (objection.code, objection.seen),
            None if is_total => ("forecast-missing", "is missing".into()),
            None => ("forecast-hole", "has a hole".into()),
        };
        self.gaps.push(Gap { day: site.view.day(), periods, code, seen, is_total, is_silent });
    }
}

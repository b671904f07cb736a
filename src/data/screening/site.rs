//! One site's screening, from view to view.

use jiff::civil::Date;

use super::capacity::CapacityWatch;
use super::concern::Concern;
use super::feed::{FeedDay, FeedFault, FeedRecord, Objection, Quantity};
use super::freshness::FreshnessWatch;
use super::log::Log;
use super::meter::MeterWatch;
use super::stops::StopRule;
use crate::base::calendar::{Calendar, Period, day_number, label};
use crate::base::choices::Technology;
use crate::base::findings::Finding;
use crate::data::series::{Cause, Series, SiteView};

/// A site whose forecast and meter have both been silent for longer is no longer bid for.
const SILENT_DAYS: usize = 7;

/// Periods of one day that have no usable forecast.
#[derive(Debug, Clone)]
pub struct Gap {
    pub day: Date,
    pub periods: Vec<Period>,
    pub fault: FeedFault,
    /// The Unix second at which a forecast for it came, if that was after gate closure.
    pub came_late: Option<i64>,
    /// Nothing that could be a forecast came for the day.
    pub is_total: bool,
    /// Neither forecast nor meter has come for a week.
    pub is_silent: bool,
}

impl Gap {
    /// Completes "the forecast …".
    pub fn describe(&self, calendar: &Calendar) -> String {
        match self.came_late {
            Some(second) => format!(
                "came only after gate closure, at {}",
                label(calendar.zone(), second)
            ),
            None => self.fault.to_string(),
        }
    }
}

pub struct SiteScreen<'a> {
    pub log: Log<'a>,
    /// In MW, to replace the panel's. A refused forecast is NaN.
    pub forecasts: Vec<(Period, f64)>,
    /// The capacity to keep to, where the stated one is not believed.
    pub held_capacity: Series,
    pub gaps: Vec<Gap>,
    pub concerns: Vec<(Date, Concern)>,
    /// The days for which something came that could be a forecast.
    pub served_days: Vec<Date>,
    meter: MeterWatch,
    vendor: FeedRecord,
    capacity: CapacityWatch,
    freshness: FreshnessWatch,
    measured_until: Option<Period>,
}

impl<'a> SiteScreen<'a> {
    pub fn new(calendar: &'a Calendar, stops: StopRule) -> Self {
        Self {
            log: Log::new(calendar),
            forecasts: Vec::new(),
            held_capacity: Series::default(),
            gaps: Vec::new(),
            concerns: Vec::new(),
            served_days: Vec::new(),
            meter: MeterWatch::new(stops, calendar.per_hour()),
            vendor: FeedRecord::default(),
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
        let mut concerns = Vec::from_iter(self.read_meter(site));
        concerns.extend(self.capacity.add(site).map(Concern::Fault));
        if let Some(held) = self.capacity.held() {
            site.view
                .periods()
                .for_each(|period| self.held_capacity.set(period, held));
        }
        concerns.extend(self.read_forecast(site).map(Concern::Doubt));
        concerns.extend(self.freshness.add(site).map(Concern::Fault));
        // A site that is no longer bid for has one alert, which says just that.
        if !self
            .gaps
            .last()
            .is_some_and(|gap| gap.day == site.view.day() && gap.is_silent)
        {
            self.concerns.extend(
                concerns
                    .into_iter()
                    .map(|concern| (site.view.day(), concern)),
            );
        }
    }

    pub fn read_meter(&mut self, site: SiteView) -> Option<Concern> {
        let end = site.view.measured_until();
        let fresh = self.measured_until.replace(end).unwrap_or(end)..end;
        for period in fresh.clone() {
            let is_declared = site.is_curtailed(period) || site.capacity().get(period) == Some(0.0);
            if let Some(share) = self
                .share(site, period, site.reading(period))
                .filter(|_| !is_declared)
            {
                self.log.readings.set(period, share);
            }
        }
        self.meter.add(&mut self.log, site, fresh)
    }

    fn share(&self, site: SiteView, period: Period, power: Option<f64>) -> Option<f64> {
        Some(
            power?
                / self
                    .held_capacity
                    .get(period)
                    .or(site.installed(period))
                    .filter(|&capacity| capacity > 0.0)?,
        )
    }

    /// Gives an alert on a forecast that is doubted. One that is refused or missing leaves a gap.
    fn read_forecast(&mut self, site: SiteView) -> Option<Finding> {
        let mut day = FeedDay::new(site.view.periods(), |period| {
            self.share(site, period, site.sent_forecast(period))
        });
        if let Some(fault) = day.wrong_unit() {
            day.blank(day.periods());
            self.take_out_refused(&day);
            self.leave_gap(site, &day, Some(fault), true);
            return None;
        }
        let impossible = day
            .periods()
            .zip(&mut day.values)
            .filter(|(period, _)| site.forecast().get(*period).is_none());
        impossible.for_each(|(_, share)| *share = f64::NAN);
        if day.is_empty() {
            // As with a vendor's own forecast, an implausible input is stood in for even without --fallback.
            let is_refused = site.has_implausible_input();
            self.served_days.extend(is_refused.then(|| site.view.day()));
            self.leave_gap(
                site,
                &day,
                is_refused.then_some(FeedFault::InputsRefused),
                true,
            );
            return None;
        }

        self.served_days.push(site.view.day());
        self.fill_nights(site, &mut day);
        // A forecast that is made here has had these tests on each of its inputs, and may rightly be 0 in snow or storm.
        let objection = if site.is_made() {
            self.vendor.accept_untested(site, &day);
            None
        } else {
            self.vendor.screen(
                site,
                Quantity::Output(site.technology()),
                &mut day,
                |period| site.sent_forecast(period),
            )
        };
        self.log_forecast(site, &day);
        if let Some(Objection {
            fault,
            is_refused: true,
            ..
        }) = objection
        {
            self.take_out_refused(&day);
            self.leave_gap(site, &day, Some(fault), false);
            return None;
        }

        self.log
            .daily_energy
            .push(self.log.hours(1) * day.present().map(|share| share.max(0.0)).sum::<f64>());
        self.leave_gap(site, &day, None, false);
        objection.map(|Objection { fault, periods, .. }| {
            let message =
                format!("the forecast {fault}; it may be right, and is bid as it is. Check it with the vendor");
            Finding::alert(fault.code(), message).over(periods)
        })
    }

    fn days_since_served(&self, site: SiteView) -> Option<i64> {
        Some(day_number(site.view.day()) - day_number(*self.served_days.last()?))
    }

    /// Many solar vendors send nothing for the night, which is no hole.
    fn fill_nights(&mut self, site: SiteView, day: &mut FeedDay) {
        if site.technology() != Technology::Solar || day.values.iter().all(|share| !share.is_nan())
        {
            return;
        }
        let envelope = self.vendor.envelope(self.log.calendar, 3);
        let noon = envelope.iter().copied().fold(0.0, f64::max);
        for (period, share) in day.periods().zip(&mut day.values) {
            let has_joined = site.installed(period).is_some();
            if share.is_nan()
                && has_joined
                && envelope[self.log.calendar.sun_slot(period)] <= 0.05 * noon
            {
                *share = 0.0;
                self.forecasts.push((period, 0.0));
            }
        }
    }

    fn take_out_refused(&mut self, day: &FeedDay) {
        self.forecasts.extend(
            day.periods()
                .filter(|&period| day.get(period).is_none())
                .map(|period| (period, f64::NAN)),
        );
    }

    fn log_forecast(&mut self, site: SiteView, day: &FeedDay) {
        for (period, &share) in day
            .periods()
            .zip(&day.values)
            .filter(|(_, share)| !share.is_nan())
        {
            let available = self
                .share(site, period, site.capacity().get(period))
                .unwrap_or(1.0);
            self.log
                .forecast
                .set(period, share.clamp(0.0, available.min(1.0)));
        }
    }

    fn leave_gap(
        &mut self,
        site: SiteView,
        day: &FeedDay,
        fault: Option<FeedFault>,
        is_total: bool,
    ) {
        let missing = day
            .periods()
            .zip(&day.values)
            .filter(|(_, share)| share.is_nan())
            .map(|(period, _)| period);
        let periods: Vec<Period> = missing
            .filter(|&period| {
                site.installed(period)
                    .is_some_and(|capacity| capacity > 0.0)
            })
            .collect();
        // Before its first forecast a site has not joined yet.
        let Some(silent_days) = self.days_since_served(site).filter(|_| !periods.is_empty()) else {
            return;
        };

        // It is known with the forecast, which is before the periods can be measured.
        self.log.screened.exclude(
            periods.iter().copied(),
            Cause::NoForecast,
            site.view.measured_until(),
        );
        let is_silent = fault.is_none()
            && silent_days > SILENT_DAYS as i64
            && !self.meter.has_reported(site, SILENT_DAYS);
        let fault = fault.unwrap_or(if is_total {
            FeedFault::Missing
        } else {
            FeedFault::Hole
        });
        self.gaps.push(Gap {
            day: site.view.day(),
            periods,
            fault,
            came_late: None,
            is_total,
            is_silent,
        });
    }
}

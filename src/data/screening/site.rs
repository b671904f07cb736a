//! Screens one site's meter, capacity and forecast at each gate closure in turn.

use jiff::civil::Date;

use super::capacity::CapacityMonitor;
use super::concern::Concern;
use super::feed::{FeedDay, FeedFault, FeedRecord, Objection, Quantity};
use super::freshness::FreshnessMonitor;
use super::log::SiteLog;
use super::meter::MeterMonitor;
use super::stops::StopRule;
use crate::base::calendar::{Calendar, Period, day_number, label};
use crate::base::choices::Technology;
use crate::base::findings::Finding;
use crate::data::series::{Cause, Series, SiteView};

/// A site whose forecast and meter have both been silent for longer is no longer bid for.
const SILENT_DAYS: usize = 7;

/// A missing solar value counts as night if, on the last `NIGHT_DAYS` days, the forecast for that
/// time of day stayed within `NIGHT_SHARE` of its peak.
const NIGHT_SHARE: f64 = 0.05;
const NIGHT_DAYS: usize = 3;

/// Periods of one day that have no usable forecast.
#[derive(Debug, Clone)]
pub struct Gap {
    pub day: Date,
    pub periods: Vec<Period>,
    pub fault: FeedFault,
    /// The Unix second at which a forecast for it came, if that was after gate closure.
    pub came_late: Option<i64>,
    /// Whether the day had no forecast at all, rather than a partial or implausible one.
    pub is_total: bool,
    /// Neither forecast nor meter has come for a week.
    pub is_silent: bool,
}

impl Gap {
    /// A phrase that completes the sentence "the forecast …".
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

/// The state of one site's screening. Its public fields hold the results so far.
pub struct SiteScreen<'a> {
    pub log: SiteLog<'a>,
    /// Corrections to the panel's forecast, in MW. A refused value is NaN.
    pub forecasts: Vec<(Period, f64)>,
    /// The old capacity, in the periods for which a rise in the stated one is not believed.
    pub held_capacity: Series,
    pub gaps: Vec<Gap>,
    pub concerns: Vec<(Date, Concern)>,
    /// The days for which a forecast arrived in a possible unit, even if it was then refused.
    pub days_with_forecast: Vec<Date>,
    meter: MeterMonitor,
    forecast_history: FeedRecord,
    capacity: CapacityMonitor,
    freshness: FreshnessMonitor,
    /// The end of the readings that have been screened so far.
    measured_until: Option<Period>,
}

impl<'a> SiteScreen<'a> {
    pub fn new(calendar: &'a Calendar, stop_rule: StopRule) -> Self {
        Self {
            log: SiteLog::new(calendar),
            forecasts: Vec::new(),
            held_capacity: Series::default(),
            gaps: Vec::new(),
            concerns: Vec::new(),
            days_with_forecast: Vec::new(),
            meter: MeterMonitor::new(stop_rule, calendar.per_hour()),
            forecast_history: FeedRecord::default(),
            capacity: CapacityMonitor::default(),
            freshness: FreshnessMonitor::default(),
            measured_until: None,
        }
    }

    /// Checks the readings that have arrived since the last gate closure, and the capacity and
    /// forecast of the view's delivery day.
    pub fn at_gate_closure(&mut self, site: SiteView) {
        if site.is_retired() {
            return;
        }
        let mut concerns = Vec::from_iter(self.read_meter(site));
        concerns.extend(self.capacity.add(site).map(Concern::Fault));
        if let Some(held) = self.capacity.held() {
            for period in site.view.periods() {
                self.held_capacity.set(period, held);
            }
        }
        concerns.extend(self.read_forecast(site).map(Concern::Doubt));
        concerns.extend(self.freshness.add(site).map(Concern::Fault));
        // A site that is no longer bid for gets only the alert that says so.
        let day = site.view.day();
        let is_silent = self
            .gaps
            .last()
            .is_some_and(|gap| gap.day == day && gap.is_silent);
        if !is_silent {
            self.concerns
                .extend(concerns.into_iter().map(|concern| (day, concern)));
        }
    }

    /// Logs and checks the readings that have arrived since the last call.
    pub fn read_meter(&mut self, site: SiteView) -> Option<Concern> {
        let end = site.view.measured_until();
        let new_periods = self.measured_until.unwrap_or(end)..end;
        self.measured_until = Some(end);
        for period in new_periods.clone() {
            let is_declared = site.is_curtailed(period) || site.capacity().get(period) == Some(0.0);
            if !is_declared && let Some(share) = self.share(site, period, site.reading(period)) {
                self.log.readings.set(period, share);
            }
        }
        self.meter.add(&mut self.log, site, new_periods)
    }

    /// Converts MW to a share of the capacity that is believed.
    fn share(&self, site: SiteView, period: Period, power: Option<f64>) -> Option<f64> {
        let power = power?;
        let capacity = self.held_capacity.get(period).or(site.installed(period))?;
        (capacity > 0.0).then(|| power / capacity)
    }

    /// Checks the delivery day's forecast. A doubtful one is kept and gets the returned alert; a
    /// refused or missing one leaves a gap.
    fn read_forecast(&mut self, site: SiteView) -> Option<Finding> {
        let mut day = FeedDay::new(site.view.periods(), |period| {
            self.share(site, period, site.sent_forecast(period))
        });
        if let Some(fault) = day.wrong_unit() {
            day.blank(day.periods());
            self.take_out_refused(&day);
            self.record_gap(site, &day, Some(fault), true);
            return None;
        }
        // The reader has already dropped single impossible values, which leaves holes.
        for (period, share) in day.periods().zip(&mut day.values) {
            if site.forecast().get(period).is_none() {
                *share = f64::NAN;
            }
        }
        if day.is_empty() {
            // As with a vendor's own forecast, an implausible input is stood in for even without
            // --fallback.
            let is_refused = site.has_implausible_input();
            self.days_with_forecast
                .extend(is_refused.then(|| site.view.day()));
            self.record_gap(
                site,
                &day,
                is_refused.then_some(FeedFault::InputsRefused),
                true,
            );
            return None;
        }

        self.days_with_forecast.push(site.view.day());
        self.fill_nights(site, &mut day);
        let objection = self.test_forecast(site, &mut day);
        self.log_forecast(site, &day);
        if let Some(Objection {
            fault,
            is_refused: true,
            ..
        }) = objection
        {
            self.take_out_refused(&day);
            self.record_gap(site, &day, Some(fault), false);
            return None;
        }

        let share_sum: f64 = day.present().map(|share| share.max(0.0)).sum();
        self.log.daily_energy.push(self.log.hours(1) * share_sum);
        self.record_gap(site, &day, None, false);
        objection.map(|Objection { fault, periods, .. }| {
            let message =
                format!("the forecast {fault}; it may be right, and is bid as it is. Check it with the vendor");
            Finding::alert(fault.code(), message).over(periods)
        })
    }

    /// Runs the plausibility tests, and blanks what they refuse.
    fn test_forecast(&mut self, site: SiteView, day: &mut FeedDay) -> Option<Objection> {
        // A forecast from weather or several vendors has had these tests on each of its inputs, and
        // may rightly be 0 in snow or a storm.
        if site.is_made() {
            self.forecast_history.accept_untested(site, day);
            return None;
        }
        let quantity = Quantity::Output(site.technology());
        self.forecast_history
            .screen(site, quantity, day, |period| site.sent_forecast(period))
    }

    fn days_since_forecast(&self, site: SiteView) -> Option<i64> {
        Some(day_number(site.view.day()) - day_number(*self.days_with_forecast.last()?))
    }

    /// Fills missing night values with zeros, because many solar vendors send nothing for the
    /// night.
    fn fill_nights(&mut self, site: SiteView, day: &mut FeedDay) {
        if site.technology() != Technology::Solar || day.values.iter().all(|share| !share.is_nan())
        {
            return;
        }
        let envelope = self
            .forecast_history
            .envelope(self.log.calendar, NIGHT_DAYS);
        let peak = envelope.iter().copied().fold(0.0, f64::max);
        for (period, share) in day.periods().zip(&mut day.values) {
            let has_joined = site.installed(period).is_some();
            if share.is_nan()
                && has_joined
                && envelope[self.log.calendar.sun_slot(period)] <= NIGHT_SHARE * peak
            {
                *share = 0.0;
                self.forecasts.push((period, 0.0));
            }
        }
    }

    /// Marks the day's blanked periods for removal from the panel.
    fn take_out_refused(&mut self, day: &FeedDay) {
        self.forecasts.extend(
            day.periods()
                .filter(|&period| day.get(period).is_none())
                .map(|period| (period, f64::NAN)),
        );
    }

    /// Logs the accepted forecast, capped at the available capacity, for the meter's checks.
    fn log_forecast(&mut self, site: SiteView, day: &FeedDay) {
        for period in day.periods() {
            let Some(share) = day.get(period) else {
                continue;
            };
            let available = self
                .share(site, period, site.capacity().get(period))
                .unwrap_or(1.0);
            self.log
                .forecast
                .set(period, share.clamp(0.0, available.min(1.0)));
        }
    }

    /// Records the day's periods without a forecast as a gap, and excludes them from training.
    /// `is_total` says that the day had no usable forecast at all.
    fn record_gap(
        &mut self,
        site: SiteView,
        day: &FeedDay,
        fault: Option<FeedFault>,
        is_total: bool,
    ) {
        let periods: Vec<Period> = day
            .periods()
            .filter(|&period| day.get(period).is_none())
            .filter(|&period| {
                site.installed(period)
                    .is_some_and(|capacity| capacity > 0.0)
            })
            .collect();
        // Before its first forecast a site has not joined yet.
        let Some(silent_days) = self
            .days_since_forecast(site)
            .filter(|_| !periods.is_empty())
        else {
            return;
        };

        // The exclusion is known from this gate closure on, before the periods are measured.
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

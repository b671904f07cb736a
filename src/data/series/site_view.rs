//! One site's series as they were known at an instant.

use std::ops::Range;

use jiff::civil::Date;

use super::given::KnownGiven;
use super::outages::Outages;
use super::screened::Cause;
use super::site::{Made, Site};
use super::values::{Known, Series};
use super::view::View;
use crate::base::cache::CacheKey;
use crate::base::calendar::Period;
use crate::base::choices::Technology;
use crate::base::findings::Finding;

/// A solar forecast below this share of capacity means night.
const NIGHT_SHARE: f64 = 1e-6;
/// A meter that has given nothing usable for more than this many days has a long fault.
const LONG_FAULT_DAYS: i64 = 3;
/// An earlier issue above this multiple of the installed capacity is faulty, and is not used.
const MAX_EARLIER_ISSUE_SHARE: f64 = 1.1;

/// A period's forecast and usable output, as shares of capacity.
#[derive(Debug, Clone, Copy)]
pub struct Observation {
    pub period: Period,
    pub forecast: f64,
    pub actual: f64,
}

impl Observation {
    pub fn error(&self) -> f64 {
        self.actual - self.forecast
    }
}

/// One site, or the portfolio's total, within a [`View`]. Power is in MW, and a share is a share of
/// [`Self::modelled_capacity`].
#[derive(Debug, Clone, Copy)]
pub struct SiteView<'a> {
    pub view: View<'a>,
    site: &'a Site,
}

/// The site itself.
impl<'a> View<'a> {
    pub fn sites(&self) -> Vec<SiteView<'a>> {
        self.panel()
            .sites
            .iter()
            .map(|site| self.of(site))
            .collect()
    }

    /// The sites that have a plant. Each has the same index here as among all sites.
    pub fn plants(&self) -> Vec<SiteView<'a>> {
        self.panel()
            .plants()
            .iter()
            .map(|site| self.of(site))
            .collect()
    }

    pub fn site(&self, index: usize) -> SiteView<'a> {
        self.of(&self.panel().sites[index])
    }

    /// The sum of [`SiteView::count_exclusions`] over the sites.
    pub fn count_exclusions(&self) -> usize {
        self.sites().iter().map(SiteView::count_exclusions).sum()
    }

    /// The whole portfolio as one site.
    pub fn total(&self) -> SiteView<'a> {
        self.of(self.panel().total())
    }

    fn of(&self, site: &'a Site) -> SiteView<'a> {
        SiteView::new(*self, site)
    }
}

impl<'a> SiteView<'a> {
    pub(super) fn new(view: View<'a>, site: &'a Site) -> Self {
        Self { view, site }
    }

    /// The same site in [`View::earlier`].
    pub fn earlier(&self, day: Date) -> Self {
        Self::new(self.view.earlier(day), self.site)
    }

    pub fn name(&self) -> &'a str {
        &self.site.name
    }

    pub fn technology(&self) -> Technology {
        self.site.technology_before(self.view.forecast_until())
    }

    /// Whether the delivery day lies after the site's last day.
    pub fn is_retired(&self) -> bool {
        self.site
            .last_day
            .is_some_and(|last| self.view.day() > last)
    }

    /// Names this site in a finding, unless it is the only site.
    pub fn attribute(&self, finding: Finding) -> Finding {
        if self.view.has_single_site() {
            return finding;
        }
        Finding {
            site: Some(self.name().into()),
            ..finding
        }
    }

    fn is_forecast_known(&self, period: Period) -> bool {
        period < self.view.forecast_until()
    }

    /// The known part of a series that arrives with the forecasts.
    fn known_ahead(&self, series: &'a Series) -> Known<'a> {
        series.whole().before(self.view.forecast_until())
    }

    /// The known part of a series that arrives with the meter.
    fn measured(&self, series: &'a Series) -> Known<'a> {
        series.whole().before(self.view.measured_until())
    }
}

/// Capacity and outages.
impl<'a> SiteView<'a> {
    /// The available capacity.
    pub fn capacity(&self) -> Known<'a> {
        self.known_ahead(&self.site.capacity)
    }

    /// The capacity before outages.
    pub fn installed(&self, period: Period) -> Option<f64> {
        let installed = self.known_ahead(&self.site.installed).get(period);
        installed.or(self.capacity().get(period))
    }

    /// The capacity that the forecast was made for, and that models take shares of.
    pub fn modelled_capacity(&self, period: Period) -> Option<f64> {
        let capacity = self.site.modelled_capacity(period);
        capacity.filter(|_| self.is_forecast_known(period))
    }

    pub fn outages(&self) -> &'a Outages {
        &self.site.outages
    }

    /// A power as a share of capacity. It is missing where the capacity is unknown or zero.
    fn share(&self, power: f64, period: Period) -> Option<f64> {
        share_of(power, self.modelled_capacity(period)?)
    }

    /// Whether an outage leaves nothing, or less than the forecast.
    fn is_capped_by_outage(&self, period: Period) -> bool {
        let installed = self.site.installed.get(period);
        let Some((installed, available)) = installed.zip(self.site.capacity.get(period)) else {
            return false;
        };
        let forecast = self.site.forecast.get(period);
        let is_forecast_above = forecast.is_some_and(|forecast| forecast > available);
        available < installed && (available == 0.0 || is_forecast_above)
    }
}

/// The point forecast and its drivers.
impl<'a> SiteView<'a> {
    pub fn forecast(&self) -> Known<'a> {
        self.known_ahead(&self.site.forecast)
    }

    /// The point forecast, capped at the available capacity.
    pub fn deliverable_forecast(&self, period: Period) -> Option<f64> {
        let forecast = self.site.deliverable_forecast(period);
        forecast.filter(|_| self.is_forecast_known(period))
    }

    /// The point forecast as a share of capacity. It is zero where the capacity is.
    pub fn forecast_share(&self, period: Period) -> Option<f64> {
        let forecast = self.forecast().get(period)?;
        let capacity = self.modelled_capacity(period)?;
        Some(share_of(forecast, capacity).unwrap_or(0.0))
    }

    /// The user's own quantiles, if the site has any.
    pub fn given(&self) -> Option<KnownGiven<'a>> {
        Some(self.view.known_given(self.site.given.as_ref()?))
    }

    /// The forecast as the vendor sent it, even if it is impossible.
    pub fn sent_forecast(&self, period: Period) -> Option<f64> {
        let impossible = self.known_ahead(&self.site.impossible.forecast);
        self.forecast().get(period).or(impossible.get(period))
    }

    /// The Unix second at which a period's forecast was issued, if the vendor says.
    pub fn issued(&self, period: Period) -> Option<i64> {
        let second = self.known_ahead(&self.site.issues.issued).get(period)?;
        Some(second.round() as i64)
    }

    /// The forecast as it stood a day earlier, as a share of capacity, where it has been replaced.
    pub fn earlier_issue(&self, period: Period) -> Option<f64> {
        let power = self.known_ahead(&self.site.issues.earlier).get(period)?;
        let is_possible = power <= MAX_EARLIER_ISSUE_SHARE * self.installed(period)?;
        self.share(power, period).filter(|_| is_possible)
    }

    /// The fallback for a period without a usable forecast: ascending quantiles of output, as
    /// shares of capacity.
    pub fn stand_in(&self, period: Period) -> Option<&'a [f64]> {
        let quantiles = self.site.screened.stand_ins.get(&period)?;
        self.is_forecast_known(period)
            .then_some(quantiles.as_slice())
    }

    /// Whether a forecast, as a share of capacity, says that a solar plant is dark.
    pub fn is_night(&self, forecast: f64) -> bool {
        forecast < NIGHT_SHARE && self.technology() == Technology::Solar
    }

    pub fn drivers(&self) -> impl Iterator<Item = Known<'a>> {
        let drivers = self.site.drivers.iter();
        drivers.map(|driver| self.known_ahead(driver))
    }

    /// The drivers, and then the uncertainty features of a weather-based or blended forecast.
    pub fn regressors(&self) -> impl Iterator<Item = Known<'a>> {
        let signals = self.site.signals.iter();
        self.drivers()
            .chain(signals.map(|signal| self.known_ahead(signal)))
    }

    /// Whether a driver says that snow, ice or a storm may stop the plant.
    pub fn is_weather_stop(&self, period: Period) -> bool {
        let stops = &self.site.weather_stops;
        let periods = if self.technology() == Technology::Solar {
            &stops.solar
        } else {
            &stops.wind
        };
        self.is_forecast_known(period) && periods.contains(&period)
    }
}

/// What the weather stage has recorded.
impl<'a> SiteView<'a> {
    fn made(&self) -> Option<&'a Made> {
        self.site.made.as_ref()
    }

    /// Whether the forecast is made from weather or from several vendors.
    pub fn is_made(&self) -> bool {
        self.made().is_some()
    }

    /// Whether the site is too new for a model on the delivery day.
    pub fn is_new(&self) -> bool {
        let day = self.view.day();
        let is_new = self.made().is_some_and(|made| made.new_days.contains(&day));
        is_new && self.is_forecast_known(self.view.periods().start)
    }

    /// Whether an input for the delivery day was refused as implausible.
    pub fn has_implausible_input(&self) -> bool {
        let day = self.view.day();
        self.made()
            .is_some_and(|made| made.implausible_days.contains(&day))
    }

    /// The alerts and notes from making the delivery day's forecast.
    pub fn findings(&self) -> &'a [Finding] {
        let findings = self
            .made()
            .and_then(|made| made.findings.get(&self.view.day()));
        findings.map_or(&[], Vec::as_slice)
    }

    /// The distances of the learner's P2, P10, P90 and P98 from its forecast, as shares of the
    /// available capacity.
    pub fn learned_spread(&self, period: Period) -> Option<[f64; 4]> {
        self.made()?;
        let capacity = self
            .capacity()
            .get(period)
            .filter(|&capacity| capacity > 0.0)?;
        let [p2, p10, p90, p98] = [0, 1, 2, 3].map(|signal| self.site.signals[signal].get(period));
        Some([p2?, p10?, p90?, p98?].map(|power| power / capacity))
    }

    /// An upper bound on output as a share of capacity, for a period whose bands cannot be learned
    /// from the site's history.
    pub fn unlearned_ceiling(&self, period: Period) -> Option<f64> {
        self.known_ahead(&self.made()?.ceilings).get(period)
    }
}

/// The meter.
impl<'a> SiteView<'a> {
    pub fn actual(&self) -> Known<'a> {
        self.measured(&self.site.actual)
    }

    /// The meter's reading as it came, even if it is impossible.
    pub fn reading(&self, period: Period) -> Option<f64> {
        let impossible = self.measured(&self.site.impossible.actual);
        self.actual().get(period).or(impossible.get(period))
    }

    /// Output as a share of capacity, where it shows what the weather allowed. It is missing in
    /// periods that were curtailed, capped by an outage or excluded by screening.
    pub fn actual_share(&self, period: Period) -> Option<f64> {
        let actual = self.actual().get(period)?;
        if self.is_curtailed(period)
            || self.exclusion(period).is_some()
            || self.is_capped_by_outage(period)
        {
            return None;
        }
        self.share(actual, period)
    }

    /// Whether the `curtailed` column is known to mark a period.
    pub fn is_curtailed(&self, period: Period) -> bool {
        period < self.view.measured_until() && self.site.is_flagged(period)
    }

    /// Whether output is known to have been curtailed, or stopped at the limit price.
    pub fn was_held_back(&self, period: Period) -> bool {
        let measured_until = self.view.measured_until();
        let screened_until = self.view.screened_until();
        self.is_forecast_known(period)
            && self
                .site
                .is_known_held_back(period, measured_until, screened_until)
    }

    /// Why screening has excluded a period, if that is known.
    pub fn exclusion(&self, period: Period) -> Option<Cause> {
        let cause = self.site.screened.cause(period, self.view.screened_until());
        cause.filter(|_| self.is_forecast_known(period))
    }

    /// The number of known exclusions that begin in the measured past. It changes whenever
    /// screening revises that past, which shows that what was learned from it is stale.
    pub fn count_exclusions(&self) -> usize {
        let exclusions = self.site.screened.exclusions().iter();
        exclusions
            .filter(|exclusion| exclusion.periods.start < self.view.measured_until())
            .filter(|exclusion| exclusion.known_from <= self.view.screened_until())
            .count()
    }

    /// The periods that have both a forecast and a usable reading.
    pub fn observations(self, periods: Range<Period>) -> impl Iterator<Item = Observation> + 'a {
        periods.filter_map(move |period| {
            Some(Observation {
                period,
                forecast: self.forecast_share(period)?,
                actual: self.actual_share(period)?,
            })
        })
    }

    /// The measured periods of the last `days` days, from the site's first forecast on. After a
    /// long meter fault the days are counted back from the last usable reading, so that there is
    /// still history to learn from.
    pub fn past(&self, days: usize) -> Range<Period> {
        let end = self.view.measured_until();
        let periods_per_day = self.view.calendar().slots() as i64;
        let first_forecast = self.forecast().span().map_or(end, |span| span.start);
        let last_usable = self
            .actual()
            .present()
            .map(|(period, _)| period)
            .rfind(|&period| self.actual_share(period).is_some());
        let counted_from = last_usable
            .map(|period| period + 1)
            .filter(|&usable_until| end - usable_until > LONG_FAULT_DAYS * periods_per_day)
            .unwrap_or(end);
        let start = first_forecast.max(counted_from - days as i64 * periods_per_day);
        start.min(end)..end
    }
}

/// Keys for the cache of fits.
impl SiteView<'_> {
    /// Adds all that a production model may be fitted on. Nothing that came after the view's instant
    /// is added, so the key stays the same while the files grow.
    pub fn describe_history(&self, key: &mut CacheKey) {
        // Every field is named, so that a new one cannot be forgotten here.
        let Site {
            name,
            has_plant,
            forecast,
            actual,
            capacity,
            installed,
            outages,
            drivers,
            signals,
            made,
            // These act through the view's technology and the usable readings.
            technology: _,
            provisional_technologies: _,
            curtailed: _,
            screened: _,
            // These serve only screening and the delivery day.
            weather_stops: _,
            impossible: _,
            issues: _,
            last_day: _,
            // The only model that reads these is not cached.
            given: _,
            steered: _,
        } = self.site;
        self.view.describe(key);
        key.add((name, has_plant, self.technology()));
        key.add((outages.has_scaled_forecast, made.is_some(), drivers.len()));
        let regressors = drivers.iter().chain(signals);
        for series in [forecast, capacity, installed]
            .into_iter()
            .chain(regressors)
        {
            self.known_ahead(series).describe(key);
        }
        self.measured(actual).describe(key);
        self.describe_usable_readings(key);
    }

    /// Adds every [`Self::actual_share`].
    pub fn describe_usable_readings(&self, key: &mut CacheKey) {
        let periods = self.actual().span().unwrap_or_default();
        key.add(periods.start);
        key.add_numbers(periods.map(|period| self.actual_share(period).unwrap_or(f64::NAN)));
    }
}

fn share_of(power: f64, capacity: f64) -> Option<f64> {
    (capacity > 0.0).then(|| (power / capacity).clamp(0.0, 1.0))
}

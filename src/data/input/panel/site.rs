//! Turns one site's tracks into its series.

use std::collections::BTreeMap;
use std::ops::Range;

use super::outages::DeclaredOutages;
use super::plausibility::{check_meter_against_forecast, take_impossible};
use super::settings::SiteSpec;
use super::technology::infer_technology;
use crate::base::calendar::{Calendar, Period};
use crate::base::choices::Technology;
use crate::base::error::Result;
use crate::base::findings::Finding;
use crate::data::input::tracks::installed::InstalledCapacity;
use crate::data::input::tracks::track::Track;
use crate::data::series::{Impossible, IssueSeries, Made, Series, Site, column, hull};

pub type TracksByColumn<'a> = BTreeMap<&'a str, &'a Track>;
/// The key is the site's name, and is missing for the tracks that name none.
pub type TracksBySite<'a> = BTreeMap<Option<&'a str>, TracksByColumn<'a>>;

/// Everything that one site is built from.
pub struct SiteTracks<'a> {
    pub spec: SiteSpec,
    pub tracks: &'a TracksByColumn<'a>,
    /// The drivers that its forecast is to be made from. There are none if it keeps its vendor's.
    pub forecast_inputs: Vec<&'a Track>,
    pub calendar: &'a Calendar,
    /// Whether the periods were shortened to the auction's products, for a battery's sake.
    pub follows_products: bool,
    /// The capacity is extended up to this period, so that a day without a forecast can still get
    /// a fallback.
    pub until: Period,
}

impl SiteTracks<'_> {
    /// Builds the site. `drivers` are in the order of the `driver` setting.
    pub fn site(
        &self,
        drivers: Vec<Series>,
        forecast_ignores_outages: bool,
        findings: &mut Vec<Finding>,
    ) -> Result<Site> {
        let mut forecast = self.forecast();
        let mut actual = self.series(column::ACTUAL);
        let installed = self.installed(self.lifetime(&forecast, &actual), findings)?;
        let mut remove_impossible = |name: &str, series: &mut Series| match self.tracks.get(name) {
            Some(track) => take_impossible(track, series, &installed, self.calendar, findings),
            None => Ok(Series::default()),
        };
        let impossible = Impossible {
            forecast: remove_impossible(column::FORECAST, &mut forecast)?,
            actual: remove_impossible(column::ACTUAL, &mut actual)?,
        };
        if let Some(meter) = self.tracks.get(column::ACTUAL) {
            check_meter_against_forecast(meter, &actual, &forecast, self.calendar)?;
        }

        let mut site = Site {
            forecast,
            actual,
            capacity: installed,
            curtailed: self.series(column::CURTAILED),
            drivers,
            impossible,
            issues: self.issues(),
            last_day: self.spec.last_day,
            made: (!self.forecast_inputs.is_empty()).then(Made::default),
            ..Site::new(
                &self.spec.name,
                self.spec.technology.unwrap_or(Technology::Wind),
            )
        };
        if let Some(available) = self.tracks.get(column::AVAILABLE) {
            let declared = DeclaredOutages {
                available,
                calendar: self.calendar,
                forecast_ignores_outages,
            };
            declared.apply(&mut site);
        }
        if self.spec.technology.is_none() {
            (site.technology, site.provisional_technologies) =
                infer_technology(&site.forecast, self.calendar);
        }
        Ok(site)
    }

    /// A column on the calendar. Only the forecast is interpolated to finer periods.
    fn series(&self, name: &str) -> Series {
        self.tracks.get(name).map_or_else(Series::default, |track| {
            track.series(self.calendar, name == column::FORECAST)
        })
    }

    /// The vendor's forecast, through the site's last day.
    fn forecast(&self) -> Series {
        let mut forecast = self.series(column::FORECAST);
        if self.follows_products {
            self.spread_like_meter(&mut forecast);
        }
        let Some(last_day) = self.spec.last_day else {
            return forecast;
        };
        let kept = forecast.whole().before(self.calendar.day(last_day).end);
        Series::from_fn(kept.span().unwrap_or(0..0), |period| kept.get(period))
    }

    /// Levels the forecast within each of the meter's periods. A coarse reading is spread evenly,
    /// so the models would learn any slope of the forecast within it as an error.
    fn spread_like_meter(&self, forecast: &mut Series) {
        let readings = self.tracks.get(column::ACTUAL).into_iter();
        let readings = readings.flat_map(|meter| &meter.readings);
        let Some(finest) = readings.min_by_key(|reading| reading.seconds) else {
            return;
        };
        let length = i64::from(finest.seconds) / self.calendar.step_seconds();
        let Some(span) = forecast.whole().span().filter(|_| length > 1) else {
            return;
        };
        let offset = (span.start - self.calendar.containing(finest.start)).rem_euclid(length);
        for start in (span.start - offset..span.end).step_by(length as usize) {
            let periods = start..start + length;
            let sum: Option<f64> = periods.clone().map(|period| forecast.get(period)).sum();
            if let Some(sum) = sum {
                periods.for_each(|period| forecast.set(period, sum / length as f64));
            }
        }
    }

    /// The periods for which the site has a capacity. Weather data may begin before the plant was
    /// built, so it sets the start only for a site that has neither a forecast nor a meter.
    fn lifetime(&self, forecast: &Series, actual: &Series) -> Range<Period> {
        let mut periods = hull([forecast.whole().span(), actual.whole().span()]);
        let first_input = self
            .forecast_inputs
            .iter()
            .filter_map(|track| track.present().next())
            .map(|reading| reading.start)
            .min();
        if let Some(second) = first_input {
            let first = if periods.is_empty() {
                self.calendar.containing(second)
            } else {
                periods.start
            };
            let first_day = self.calendar.day(self.calendar.date(first));
            periods = first_day.start..periods.end.max(first + 1);
        }
        if !periods.is_empty() {
            periods.end = periods.end.max(self.until);
        }
        periods
    }

    /// The issue times of the vendor's forecast, or else of the first driver that has any.
    fn issues(&self) -> IssueSeries {
        let vendor = self.tracks.get(column::FORECAST);
        let mut candidates = vendor.into_iter().chain(&self.forecast_inputs);
        let Some(issues) = candidates.find_map(|track| track.issues.as_ref()) else {
            return IssueSeries::default();
        };
        IssueSeries {
            issued: issues.issued.series(self.calendar, false),
            earlier: issues.earlier.series(self.calendar, true),
            late: issues.late.series(self.calendar, false),
            newest: Some(issues.newest),
        }
    }

    /// The capacity before outages.
    fn installed(&self, periods: Range<Period>, findings: &mut Vec<Finding>) -> Result<Series> {
        self.check_capacities_not_negative()?;
        let stated = self.series(column::CAPACITY);
        if let Some(setting) = self.spec.capacity
            && let Some((_, last)) = stated.whole().present().next_back()
            && setting != last
        {
            findings.push(Finding::note(format!(
                "the capacity setting, {setting} MW, gives way to the data's capacity_mw, {last} MW"
            )));
        }
        let installed = InstalledCapacity::new(stated.whole().present(), self.spec.capacity);
        Ok(Series::from_fn(periods, |period| installed.at(period)))
    }

    fn check_capacities_not_negative(&self) -> Result<()> {
        for name in [column::CAPACITY, column::AVAILABLE] {
            if let Some(track) = self.tracks.get(name)
                && let Some(reading) = track.present().find(|reading| reading.value < 0.0)
            {
                return Err(track
                    .place(reading)
                    .error("a capacity is negative", "correct it"));
            }
        }
        Ok(())
    }
}

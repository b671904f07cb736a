//! Goes through the days of a site's finished forecast, raises their alerts, and marks the periods
//! that need wide bands.

use std::ops::Range;

use super::alerts::{self, MATERIAL_WEIGHT, NEW_DAYS};
use super::inputs::{LEARNED, PHYSICAL, SiteInputs};
use super::site::SiteForecast;
use crate::base::calendar::Period;
use crate::base::choices::Technology;
use crate::base::findings::Finding;
use crate::data::series::SiteView;

impl SiteInputs {
    /// Fills in the forecast's findings, new days, ceilings and count of measured days.
    pub fn review(&self, views: &[SiteView], forecast: &mut SiteForecast) {
        let implausible_days = self.implausible_days();
        let mut uncounted_days = self.days.iter().peekable();
        for &site in views {
            while let Some(day) =
                uncounted_days.next_if(|day| day.end <= site.view.measured_until())
            {
                let has_forecast_and_reading = |period| {
                    forecast.point(period).is_some() && site.actual_share(period).is_some()
                };
                forecast.measured_days += usize::from(day.clone().any(has_forecast_and_reading));
            }

            let day = site.view.day();
            let periods = site.view.periods();
            let mut findings = alerts::faults(&self.feeds, site, &forecast.sources);
            let has_forecast = periods
                .clone()
                .any(|period| forecast.point(period).is_some());
            // A day with implausible inputs is bid too, on a stand-in from screening.
            let is_bid = has_forecast || implausible_days.contains(&day);
            if forecast.measured_days < NEW_DAYS && is_bid {
                for period in periods.clone() {
                    self.widen(period, forecast);
                }
                forecast.new_days.insert(day);
                findings.push(alerts::new_site(forecast.measured_days));
            }
            findings.extend(self.widen_in_unseen_weather(periods.clone(), forecast));
            findings.extend(self.check_azimuth(periods.clone(), forecast));

            let locate = |mut finding: Finding| {
                finding.periods.get_or_insert(periods.clone());
                site.attribute(finding)
            };
            forecast
                .findings
                .insert(day, findings.into_iter().map(locate).collect());
        }
    }

    /// Reports panels that face the pole. That is an alert only while the physical forecast has
    /// weight, because the learner goes by the meter and not by the azimuth.
    fn check_azimuth(&self, day: Range<Period>, forecast: &SiteForecast) -> Option<Finding> {
        if self.technology != Technology::Solar {
            return None;
        }
        let alert = alerts::facing_the_pole(self.plant.mounting, self.plant.position)?;
        let weight = forecast.sources.highest_weight(&[PHYSICAL], day);
        Some(alert.alert_only_if(weight >= MATERIAL_WEIGHT))
    }

    /// Gives a period the wide bands of a site without history.
    fn widen(&self, period: Period, forecast: &mut SiteForecast) {
        let ceiling = self.channels.ceiling.get(period).unwrap_or(1.0);
        forecast.ceilings.set(period, ceiling);
    }

    /// Widens the bands where the weather is new to the learner, and returns the alert for that.
    /// Periods that rest on vendors are left alone: those should know of a storm or of snow.
    fn widen_in_unseen_weather(
        &self,
        day: Range<Period>,
        forecast: &mut SiteForecast,
    ) -> Option<Finding> {
        let rests_on_weather = |&period: &Period| {
            let weight = forecast
                .sources
                .highest_weight(&[LEARNED, PHYSICAL], period..period + 1);
            weight >= MATERIAL_WEIGHT
        };
        let unseen = forecast.unseen.range(day).map(|(&period, _)| period);
        let periods: Vec<Period> = unseen.filter(rests_on_weather).collect();
        let span = *periods.first()?..*periods.last()? + 1;
        for &period in &periods {
            self.widen(period, forecast);
        }

        let has_physical = self.channels.physical.get(span.start).is_some();
        let alert =
            alerts::unseen_weather(forecast.unseen[&span.start], periods.len(), has_physical);
        Some(alert.over(span))
    }
}

//! One site's tracks to its series, with the checks that catch a wrong unit.

use std::collections::BTreeMap;
use std::ops::Range;

use crate::calendar::{Calendar, Period};
use crate::choices::Technology;
use crate::error::Result;
use crate::findings::Finding;
use crate::input::tracks::track::Track;
use crate::numeric::{mean, quantile, sorted};
use crate::series::{Series, Site, column, hull};

/// Above this multiple of capacity, or below the next, a value is a fault.
const MOST: f64 = 2.0;
const LEAST: f64 = -0.25;

/// What is said of a site apart from its data.
#[derive(Debug, Clone, Default)]
pub struct Plant {
    pub name: String,
    pub technology: Option<Technology>,
    pub capacity: Option<f64>,
}

pub struct SiteTracks<'a> {
    pub plant: Plant,
    pub tracks: &'a BTreeMap<&'a str, &'a Track>,
    pub calendar: &'a Calendar,
}

impl SiteTracks<'_> {
    fn series(&self, name: &str) -> Series {
        self.tracks
            .get(name)
            .map_or_else(Series::default, |track| track.series(self.calendar, name == column::FORECAST))
    }

    /// A driver that the site lacks comes from `shared`.
    pub fn site(
        &self,
        drivers: &[String],
        shared: &BTreeMap<String, Series>,
        forecast_ignores_outages: bool,
        findings: &mut Vec<Finding>,
    ) -> Result<Site> {
        let (mut forecast, mut actual) = (self.series(column::FORECAST), self.series(column::ACTUAL));
        let periods = hull([forecast.whole().span(), actual.whole().span()]);
        let installed = self.installed(periods.clone(), findings)?;
        for (name, series) in [(column::FORECAST, &mut forecast), (column::ACTUAL, &mut actual)] {
            self.drop_impossible(name, series, &installed, findings)?;
        }
        self.compare_sizes(&forecast, &actual)?;

        let available = self.series(column::AVAILABLE);
        let capacity = Series::from_fn(periods.clone(), |period| {
            Some(installed.get(period)?.min(available.get(period).unwrap_or(f64::MAX)))
        });
        if forecast_ignores_outages {
            forecast = Series::from_fn(periods, |period| {
                Some(forecast.get(period)? * capacity.get(period)? / installed.get(period)?.max(1e-9))
            });
        }
        Ok(Site {
            name: self.plant.name.clone(),
            technology: self.plant.technology.unwrap_or_else(|| technology_of(&forecast, self.calendar)),
            curtailed: self.series(column::CURTAILED),
            drivers: drivers.iter().map(|name| self.driver(name, shared)).collect(),
            forecast,
            actual,
            capacity,
        })
    }

    fn driver(&self, name: &str, shared: &BTreeMap<String, Series>) -> Series {
        if self.tracks.contains_key(name) { self.series(name) } else { shared.get(name).cloned().unwrap_or_default() }
    }

    /// A capacity holds until the next one is stated.
    fn installed(&self, periods: Range<Period>, findings: &mut Vec<Finding>) -> Result<Series> {
        for track in [column::CAPACITY, column::AVAILABLE].into_iter().filter_map(|name| self.tracks.get(name)) {
            if let Some(reading) = track.present().find(|reading| reading.value < 0.0) {
                return Err(track.place(reading).error("a capacity is negative", "correct it"));
            }
        }
        let (stated, setting) = (self.series(column::CAPACITY), self.plant.capacity);
        if let (Some(setting), Some((_, last))) = (setting, stated.whole().present().next_back())
            && setting != last
        {
            let note = format!("the capacity setting, {setting} MW, gives way to the data's capacity_mw, {last} MW");
            findings.push(Finding::note(note));
        }

        let earlier = stated.whole().before(periods.start).present().next_back().map(|(_, value)| value);
        let mut held = earlier.or(setting).or(stated.whole().present().next().map(|(_, value)| value));
        Ok(Series::from_fn(periods, |period| {
            held = stated.get(period).or(held);
            held
        }))
    }

    /// Refuses a column in the wrong unit, and drops single impossible values such as -999.
    fn drop_impossible(
        &self,
        name: &str,
        series: &mut Series,
        capacity: &Series,
        findings: &mut Vec<Finding>,
    ) -> Result<()> {
        let (Some(track), Some(periods)) = (self.tracks.get(name), series.whole().span()) else { return Ok(()) };
        let share = |period, value: f64| Some(value / capacity.get(period).filter(|&capacity| capacity > 0.0)?);
        let shares: Vec<(i64, f64)> =
            series.whole().present().filter_map(|(period, value)| Some((period, share(period, value)?))).collect();
        let impossible: Vec<i64> =
            shares.iter().filter(|(_, share)| !(LEAST..=MOST).contains(share)).map(|&(period, _)| period).collect();
        let place = |period| {
            let at = track.readings.partition_point(|reading| reading.end() <= self.calendar.second(period));
            track.place(&track.readings[at])
        };
        let unit_remedy = "if it is in kW or kWh, say so in its header or with --unit; otherwise correct the capacity";
        if let Some(&first) = impossible.first() {
            let (value, limit) = (series.get(first).unwrap_or(0.0), capacity.get(first).unwrap_or(0.0));
            let problem = format!("{value} MW is impossible for a capacity of {limit} MW");
            if impossible.len() * 20 > shares.len() {
                let remedy = if value < 0.0 {
                    "give production as positive, and leave unknown cells empty"
                } else {
                    unit_remedy
                };
                return Err(place(first).error(problem, remedy));
            }
            let note = format!("{}: {problem}; {} such values count as missing", place(first), impossible.len());
            findings.push(Finding::note(note));
            *series = Series::from_fn(periods, |period| {
                series.get(period).filter(|_| impossible.binary_search(&period).is_err())
            });
        }
        let peak = shares.iter().map(|&(_, share)| share).fold(0.0, f64::max);
        if shares.len() >= 7 * self.calendar.slots() && peak > 0.0 && peak < 0.002 {
            let problem = "no value reaches 0.2% of capacity, as if capacity were in kW";
            return Err(place(shares[0].0).error(problem, "give the capacity in MW"));
        }
        Ok(())
    }

    /// Catches kW against MW where there is no capacity to compare with.
    fn compare_sizes(&self, forecast: &Series, actual: &Series) -> Result<()> {
        let pairs = || actual.whole().present().filter_map(|(period, value)| Some((forecast.get(period)?, value)));
        let ratio = mean(pairs().map(|(_, actual)| actual)) / mean(pairs().map(|(forecast, _)| forecast));
        match self.tracks.get(column::ACTUAL) {
            Some(track)
                if pairs().count() >= 3 * self.calendar.slots()
                    && ratio.is_finite()
                    && ratio > 0.0
                    && !(0.01..100.0).contains(&ratio) =>
            {
                let problem = format!("the measurements are {ratio:.3} times the forecast, like kW against MW");
                Err(track.place(&track.readings[0]).error(problem, "name each column's unit in its header"))
            }
            _ => Ok(()),
        }
    }
}

/// Solar if the first two weeks of forecast are about zero at the same hours of every day.
fn technology_of(forecast: &Series, calendar: &Calendar) -> Technology {
    let mut peaks = vec![0.0_f64; calendar.slots()];
    for (period, value) in forecast.whole().present().take(14 * calendar.slots()) {
        let peak = &mut peaks[calendar.sun_slot(period)];
        *peak = peak.max(value);
    }
    let peaks = sorted(peaks);
    if quantile(&peaks, 0.15) < 0.005 * quantile(&peaks, 1.0) { Technology::Solar } else { Technology::Wind }
}

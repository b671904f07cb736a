//! Merged tracks to a dataset: one calendar, sites with capacities, and market columns.

use std::collections::BTreeMap;

use jiff::civil::Time;
use jiff::tz::TimeZone;

use super::load::Inputs;
use super::track::Track;
use crate::calendar::{Calendar, DAY, HOUR, is_valid_step, zone_named};
use crate::error::{Error, Place, Result};
use crate::limits;
use crate::numeric::{mean, quantile, sorted};
use crate::series::{Dataset, Series, Site, column};
use crate::settings::{Settings, Technology};

/// Above this multiple of capacity, or below the next, a value is a fault.
const MOST: f64 = 2.0;
const LEAST: f64 = -0.25;

/// `lead` names the column whose step the calendar takes, where that is not the measurements.
pub fn assemble(
    inputs: &Inputs,
    settings: &Settings,
    lead: Option<&str>,
    warnings: &mut Vec<String>,
) -> Result<Dataset> {
    let calendar = calendar(inputs, settings, lead)?;
    let mut by_site: BTreeMap<Option<&str>, BTreeMap<&str, &Track>> = BTreeMap::new();
    let mut values = 0;
    for track in inputs.tracks.iter().filter(|track| !track.readings.is_empty()) {
        by_site.entry(track.site.as_deref()).or_default().insert(&track.column, track);
        values += (track.readings[track.readings.len() - 1].end() - track.readings[0].start) / calendar.step_seconds();
        let is_daily = track.readings.iter().all(|reading| i64::from(reading.seconds) >= DAY - HOUR);
        if is_daily
            && (column::is_price(&track.column) || [column::FORECAST, column::ACTUAL].contains(&track.column.as_str()))
        {
            return Err(track
                .place(&track.readings[0])
                .error("it has one value a day", "export periods of 5 to 60 minutes"));
        }
    }
    if values > limits::GRID_VALUES {
        let problem = format!("more than the limit of {} values over all sites and columns", limits::GRID_VALUES);
        return Err(Place::file(inputs.file_names()).error(problem, "use fewer years, or a longer --step"));
    }
    if let Some(site) = settings.site.iter().find(|site| !by_site.contains_key(&Some(site.name.as_str()))) {
        let known: Vec<&str> = by_site.keys().flatten().copied().collect();
        return Err(Error::unknown("site", "site", &site.name, &known));
    }

    let shared = by_site.get(&None).cloned().unwrap_or_default();
    let mut columns: BTreeMap<String, Series> =
        shared.iter().map(|(&name, track)| (name.into(), track.series(&calendar, false))).collect();
    let plants: Vec<_> = by_site
        .iter()
        .filter(|(_, tracks)| tracks.contains_key(column::FORECAST) || tracks.contains_key(column::ACTUAL))
        .collect();
    if plants.len() > 1 && settings.capacity.is_some() {
        return Err(Error::setting(
            "capacity",
            "a portfolio needs one for each site: a capacity_mw column, or [[site]] tables",
        ));
    }
    let mut sites = Vec::new();
    for (name, tracks) in plants {
        let plant = Plant { name: *name, tracks, calendar: &calendar, settings };
        sites.push(plant.site(&columns, warnings)?);
        for (&name, track) in tracks.iter().filter(|(_, track)| track.site.is_some()) {
            if name == column::SCHEDULED || Some(name) == lead || settings.driver.iter().any(|driver| driver == name) {
                add(columns.entry(name.into()).or_default(), &track.series(&calendar, false));
            }
        }
    }
    Ok(Dataset::new(calendar, sites, columns, settings.driver.clone()))
}

fn add(total: &mut Series, part: &Series) {
    let spans = [total.whole().span(), part.whole().span()].into_iter().flatten();
    let periods = spans.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end)).unwrap_or(0..0);
    *total =
        Series::from_fn(periods, |period| total.get(period).into_iter().chain(part.get(period)).reduce(|a, b| a + b));
}

/// The step is the measurements', unless imbalances are priced over longer periods.
fn calendar(inputs: &Inputs, settings: &Settings, lead: Option<&str>) -> Result<Calendar> {
    let zone = settings.timezone.as_deref().map_or(Ok(TimeZone::UTC), |name| zone_named("timezone", name))?;
    let finest = |names: &[&str]| {
        let tracks = inputs.tracks.iter().filter(|track| names.is_empty() || names.contains(&track.column.as_str()));
        let each = tracks.filter_map(|track| track.readings.iter().min_by_key(|reading| reading.seconds));
        each.max_by_key(|reading| reading.seconds).map(|reading| (i64::from(reading.seconds), reading.start))
    };
    let measured = finest(&[column::ACTUAL]).or(finest(&[column::FORECAST]));
    let settled = measured.max(finest(&[column::IMBALANCE, column::UP, column::DOWN]));
    let Some((seconds, start)) = lead.map_or(settled, |name| finest(&[name])).or(finest(&[])) else {
        return Err(Place::file(inputs.file_names()).error("every value is missing", "export the data again"));
    };
    let natural = [seconds, if seconds < 900 { 900 } else { HOUR }].into_iter().find(|&step| is_valid_step(step));
    let step = settings.step.map(|minutes| i64::from(minutes) * 60).or(natural).unwrap_or(HOUR);
    let calendar = Calendar::new(zone.clone(), step, start);
    let midnight = calendar.second_at(calendar.date(calendar.containing(start)), Time::midnight());
    Ok(if step == seconds { calendar } else { Calendar::new(zone, step, midnight) })
}

struct Plant<'a> {
    name: Option<&'a str>,
    tracks: &'a BTreeMap<&'a str, &'a Track>,
    calendar: &'a Calendar,
    settings: &'a Settings,
}

impl Plant<'_> {
    fn series(&self, name: &str) -> Series {
        self.tracks
            .get(name)
            .map_or_else(Series::default, |track| track.series(self.calendar, name == column::FORECAST))
    }

    fn site(&self, shared: &BTreeMap<String, Series>, warnings: &mut Vec<String>) -> Result<Site> {
        let own = self.settings.site.iter().find(|site| Some(site.name.as_str()) == self.name);
        let (mut forecast, mut actual) = (self.series(column::FORECAST), self.series(column::ACTUAL));
        let spans = [forecast.whole().span(), actual.whole().span()].into_iter().flatten();
        let periods = spans.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end)).unwrap_or(0..0);

        // A capacity holds until the next one is stated.
        let stated = self.series(column::CAPACITY);
        let setting = own.and_then(|site| site.capacity).or(self.settings.capacity);
        let earlier = stated.whole().before(periods.start).present().next_back();
        let mut held =
            earlier.map(|(_, value)| value).or(setting).or(stated.whole().present().next().map(|(_, value)| value));
        if let (Some(setting), Some((_, last))) = (setting, stated.whole().present().next_back())
            && setting != last
        {
            warnings
                .push(format!("the capacity setting, {setting} MW, gives way to the data's capacity_mw, {last} MW"));
        }
        let installed = Series::from_fn(periods.clone(), |period| {
            held = stated.get(period).or(held);
            held
        });
        for name in [column::CAPACITY, column::AVAILABLE] {
            if let Some((track, reading)) = self
                .tracks
                .get(name)
                .and_then(|track| Some((track, track.present().find(|reading| reading.value < 0.0)?)))
            {
                return Err(track.place(reading).error("a capacity is negative", "correct it"));
            }
        }
        for (name, series) in [(column::FORECAST, &mut forecast), (column::ACTUAL, &mut actual)] {
            self.screen(name, series, &installed, warnings)?;
        }
        self.compare_sizes(&forecast, &actual)?;

        let available = self.series(column::AVAILABLE);
        let capacity = Series::from_fn(periods.clone(), |period| {
            Some(installed.get(period)?.min(available.get(period).unwrap_or(f64::MAX)))
        });
        if self.settings.forecast_ignores_outages {
            forecast = Series::from_fn(periods, |period| {
                Some(forecast.get(period)? * capacity.get(period)? / installed.get(period)?.max(1e-9))
            });
        }
        let technology = own.and_then(|site| site.technology).or(self.settings.technology);
        let driver = |name: &String| {
            if self.tracks.contains_key(name.as_str()) {
                self.series(name)
            } else {
                shared.get(name).cloned().unwrap_or_default()
            }
        };
        Ok(Site {
            name: self.name.unwrap_or("total").into(),
            technology: technology.unwrap_or_else(|| technology_of(&forecast, self.calendar)),
            curtailed: self.series(column::CURTAILED),
            drivers: self.settings.driver.iter().map(driver).collect(),
            forecast,
            actual,
            capacity,
        })
    }

    /// Refuses a column in the wrong unit, and drops single impossible values such as -999.
    fn screen(&self, name: &str, series: &mut Series, capacity: &Series, warnings: &mut Vec<String>) -> Result<()> {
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
            warnings.push(format!("{}: {problem}; {} such values count as missing", place(first), impossible.len()));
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

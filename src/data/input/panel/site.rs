//! One site's tracks to its series, with the checks that catch a wrong unit.

use std::collections::BTreeMap;
use std::ops::Range;

use jiff::civil::Date;

use super::outages::DeclaredOutages;
use crate::base::calendar::{Calendar, Period};
use crate::base::choices::Technology;
use crate::base::error::{Place, Result};
use crate::base::findings::Finding;
use crate::base::numeric::{mean, quantile, sorted};
use crate::data::input::tracks::track::Track;
use crate::data::series::{Impossible, IssueSeries, Made, Outages, Series, Site, column, hull};

/// Above this multiple of capacity, or below the next, a value is a fault.
const MOST: f64 = 2.0;
const LEAST: f64 = -0.25;
/// A column is refused only if it is wrong in its first days too. A feed that goes wrong later is screened.
const OPENING_DAYS: usize = 14;

/// What is said of a site apart from its data.
#[derive(Debug, Clone, Default)]
pub struct SiteSpec {
    pub name: String,
    pub technology: Option<Technology>,
    pub capacity: Option<f64>,
    pub last_day: Option<Date>,
}

pub struct SiteTracks<'a> {
    pub plant: SiteSpec,
    pub tracks: &'a BTreeMap<&'a str, &'a Track>,
    /// The drivers that its forecast is to be made from; none if it keeps its vendor's.
    pub made_from: Vec<&'a Track>,
    pub calendar: &'a Calendar,
    /// Capacity is held up to this period, so that a missing forecast can be stood in for.
    pub until: Period,
}

impl SiteTracks<'_> {
    fn series(&self, name: &str) -> Series {
        self.tracks.get(name).map_or_else(Series::default, |track| {
            track.series(self.calendar, name == column::FORECAST)
        })
    }

    pub fn site(
        &self,
        drivers: Vec<Series>,
        forecast_ignores_outages: bool,
        findings: &mut Vec<Finding>,
    ) -> Result<Site> {
        let (mut forecast, mut actual) =
            (self.series(column::FORECAST), self.series(column::ACTUAL));
        if let Some(last) = self.plant.last_day {
            let kept = forecast.whole().before(self.calendar.day(last).end);
            forecast = Series::from_fn(kept.span().unwrap_or(0..0), |period| kept.get(period));
        }
        let given = self.life(&forecast, &actual);
        let periods = if given.is_empty() {
            given
        } else {
            given.start..given.end.max(self.until)
        };
        let installed = self.installed(periods, findings)?;
        let impossible = Impossible {
            forecast: self.take_impossible(
                column::FORECAST,
                &mut forecast,
                &installed,
                findings,
            )?,
            actual: self.take_impossible(column::ACTUAL, &mut actual, &installed, findings)?,
        };
        self.compare_sizes(&forecast, &actual)?;

        let mut capacity = installed.clone();
        let mut outages = Outages::default();
        if let Some(available) = self.tracks.get(column::AVAILABLE) {
            let declared = DeclaredOutages {
                available,
                calendar: self.calendar,
                forecast_ignores_outages,
            };
            outages = declared.apply(&mut capacity, &mut forecast);
        }
        let (technology, provisional_technologies) = match self.plant.technology {
            Some(stated) => (stated, Vec::new()),
            None => infer_technology(&forecast, self.calendar),
        };
        Ok(Site {
            curtailed: self.series(column::CURTAILED),
            drivers,
            forecast,
            actual,
            capacity,
            installed: if self.tracks.contains_key(column::AVAILABLE) {
                installed
            } else {
                Series::default()
            },
            outages,
            impossible,
            provisional_technologies,
            issues: self.issues(),
            last_day: self.plant.last_day,
            made: (!self.made_from.is_empty()).then(Made::default),
            ..Site::new(&self.plant.name, technology)
        })
    }

    /// Weather may begin before the plant does, so it counts only for a site that has nothing else.
    fn life(&self, forecast: &Series, actual: &Series) -> Range<Period> {
        let given = hull([forecast.whole().span(), actual.whole().span()]);
        let first_driven = self
            .made_from
            .iter()
            .filter_map(|track| track.present().next())
            .map(|own| own.start)
            .min();
        let Some(second) = first_driven else {
            return given;
        };
        let first = if given.is_empty() {
            self.calendar.containing(second)
        } else {
            given.start
        };
        self.calendar.day(self.calendar.date(first)).start..given.end.max(first + 1)
    }

    fn issues(&self) -> IssueSeries {
        let mut forecasts = self
            .tracks
            .get(column::FORECAST)
            .into_iter()
            .chain(&self.made_from);
        let Some(issues) = forecasts.find_map(|track| track.issues.as_ref()) else {
            return IssueSeries::default();
        };
        IssueSeries {
            issued: issues.issued.series(self.calendar, false),
            earlier: issues.earlier.series(self.calendar, true),
            late: issues.late.series(self.calendar, false),
            newest: Some(issues.newest),
        }
    }

    /// A capacity holds until the next one is stated.
    fn installed(&self, periods: Range<Period>, findings: &mut Vec<Finding>) -> Result<Series> {
        for track in [column::CAPACITY, column::AVAILABLE]
            .into_iter()
            .filter_map(|name| self.tracks.get(name))
        {
            if let Some(reading) = track.present().find(|reading| reading.value < 0.0) {
                return Err(track
                    .place(reading)
                    .error("a capacity is negative", "correct it"));
            }
        }
        let (stated, setting) = (self.series(column::CAPACITY), self.plant.capacity);
        if let (Some(setting), Some((_, last))) = (setting, stated.whole().present().next_back())
            && setting != last
        {
            let note = format!(
                "the capacity setting, {setting} MW, gives way to the data's capacity_mw, {last} MW"
            );
            findings.push(Finding::note(note));
        }

        let earlier = stated
            .whole()
            .before(periods.start)
            .present()
            .next_back()
            .map(|(_, value)| value);
        let mut held =
            earlier
                .or(setting)
                .or(stated.whole().present().next().map(|(_, value)| value));
        Ok(Series::from_fn(periods, |period| {
            held = stated.get(period).or(held);
            held
        }))
    }

    /// Takes values such as -999 out of a series and gives them back. Refuses a column in the wrong unit.
    fn take_impossible(
        &self,
        name: &str,
        series: &mut Series,
        capacity: &Series,
        findings: &mut Vec<Finding>,
    ) -> Result<Series> {
        let mut impossible = Series::default();
        let Some(track) = self.tracks.get(name) else {
            return Ok(impossible);
        };
        let shares: Vec<(Period, f64)> = (series.whole().present())
            .filter_map(|(period, value)| {
                Some((
                    period,
                    value / capacity.get(period).filter(|&capacity| capacity > 0.0)?,
                ))
            })
            .collect();
        let peak = shares.iter().map(|&(_, share)| share).fold(0.0, f64::max);
        if shares.len() >= 7 * self.calendar.slots() && peak > 0.0 && peak < 0.002 {
            let problem = "no value reaches 0.2% of capacity, as if capacity were in kW";
            return Err(self
                .place(track, shares[0].0)
                .error(problem, "give the capacity in MW"));
        }

        let faults = impossible_periods(&shares);
        let Some(&first) = faults.first() else {
            return Ok(impossible);
        };
        let (value, limit) = (
            series.get(first).unwrap_or(0.0),
            capacity.get(first).unwrap_or(0.0),
        );
        let problem = format!("{value} MW is impossible for a capacity of {limit} MW");
        let opening = &shares[..shares.len().min(OPENING_DAYS * self.calendar.slots())];
        if faults.len() * 20 > shares.len()
            && impossible_periods(opening).len() * 20 > opening.len()
        {
            let remedy = match value < 0.0 {
                true => "give production as positive, and leave unknown cells empty",
                false => {
                    "if it is in kW or kWh, say so in its header or with --unit; otherwise correct the capacity"
                }
            };
            return Err(self.place(track, first).error(problem, remedy));
        }

        let note = format!(
            "{}: {problem}; {} such values count as missing",
            self.place(track, first),
            faults.len()
        );
        findings.push(Finding::note(note));
        for period in faults {
            impossible.set(period, series.get(period).unwrap_or(f64::NAN));
            series.set(period, f64::NAN);
        }
        Ok(impossible)
    }

    fn place(&self, track: &Track, period: Period) -> Place {
        let at = track
            .readings
            .partition_point(|reading| reading.end() <= self.calendar.second(period));
        track.place(&track.readings[at])
    }

    /// Catches kW against MW where there is no capacity to compare with.
    fn compare_sizes(&self, forecast: &Series, actual: &Series) -> Result<()> {
        let pairs = || {
            actual
                .whole()
                .present()
                .filter_map(|(period, value)| Some((forecast.get(period)?, value)))
        };
        let ratio =
            mean(pairs().map(|(_, actual)| actual)) / mean(pairs().map(|(forecast, _)| forecast));
        match self.tracks.get(column::ACTUAL) {
            Some(track)
                if pairs().count() >= 3 * self.calendar.slots()
                    && ratio.is_finite()
                    && ratio > 0.0
                    && !(0.01..100.0).contains(&ratio) =>
            {
                let problem = format!(
                    "the measurements are {ratio:.3} times the forecast, like kW against MW"
                );
                Err(track
                    .place(&track.readings[0])
                    .error(problem, "name each column's unit in its header"))
            }
            _ => Ok(()),
        }
    }
}

fn impossible_periods(shares: &[(Period, f64)]) -> Vec<Period> {
    shares
        .iter()
        .filter(|(_, share)| !(LEAST..=MOST).contains(share))
        .map(|&(period, _)| period)
        .collect()
}

/// Solar if the first two weeks of forecast are about zero at the same hours of every day. Also gives
/// what it seemed to be at the end of each of those days, where the next day changed that.
pub fn infer_technology(
    forecast: &Series,
    calendar: &Calendar,
) -> (Technology, Vec<(Period, Technology)>) {
    let opening: Vec<(Period, f64)> = forecast
        .whole()
        .present()
        .take(OPENING_DAYS * calendar.slots())
        .collect();
    let (mut peaks, mut verdict, mut provisional_technologies) =
        (vec![0.0_f64; calendar.slots()], None, Vec::new());
    for day in opening.chunk_by(|a, b| calendar.date(a.0) == calendar.date(b.0)) {
        for &(period, value) in day {
            peaks[calendar.sun_slot(period)] = peaks[calendar.sun_slot(period)].max(value);
        }
        // On a first day that starts late, the hours before the site joined must not count as night.
        let reaches_midnight =
            day[day.len() - 1].0 + 1 == calendar.day(calendar.date(day[0].0)).end;
        let ascending = match verdict.is_none() && reaches_midnight {
            true => sorted(day.iter().map(|&(_, value)| value.max(0.0))),
            false => sorted(peaks.iter().copied()),
        };
        let has_nights = quantile(&ascending, 0.15) < 0.005 * quantile(&ascending, 1.0);
        let now = if has_nights {
            Technology::Solar
        } else {
            Technology::Wind
        };
        provisional_technologies.extend(
            verdict
                .replace(now)
                .filter(|&before| before != now)
                .map(|before| (day[0].0, before)),
        );
    }
    (
        verdict.unwrap_or(Technology::Wind),
        provisional_technologies,
    )
}

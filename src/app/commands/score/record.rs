//! One forecast's columns, paired with the measurements.

use jiff::civil::Date;

use super::role::Kind;
use crate::app::commands::findings::Findings;
use crate::app::commands::pipeline::Inputs;
use crate::base::calendar::{Calendar, Period};
use crate::base::error::Result;
use crate::base::findings::AlertCode;
use crate::base::numeric::{mean, sorted};
use crate::base::text::{counted, listed};
use crate::data::input::Track;
use crate::data::series::Series;
use crate::forecast::scoring::{ForecastHistory, LEVELS, PathScores, PeriodForecast};

/// The energy and variogram scores use this many of a day's paths.
const SCORED_PATHS: usize = 1000;

pub struct NumberedTrack<'a> {
    /// A quantile's level, or a member's number.
    pub number: f64,
    pub track: &'a Track,
}

pub struct Forecast<'a> {
    pub name: String,
    pub kind: Kind,
    /// By ascending number.
    pub columns: Vec<NumberedTrack<'a>>,
}

/// Counts of periods.
#[derive(Default)]
struct Flaws {
    incomplete: usize,
    crossed: usize,
}

impl Forecast<'_> {
    pub fn record(mut self, inputs: &Inputs, findings: &mut Findings) -> Result<ForecastHistory> {
        let empty: Vec<_> = self
            .columns
            .extract_if(.., |column| column.track.readings.is_empty())
            .collect();
        if !empty.is_empty() {
            let headers = listed(empty.iter().map(|column| &column.track.column), 5);
            findings.alert(
                AlertCode::ForecastFlawed,
                format!("{}: {headers} have no values and are left out", self.name),
            );
        }
        self.check_step(&inputs.panel().calendar)?;

        let (
            record,
            Flaws {
                incomplete,
                crossed,
            },
        ) = self.pair(inputs);
        if incomplete > 0 {
            findings.alert(
                AlertCode::ForecastFlawed,
                format!(
                    "{}: a member or quantile is missing in {}, left out",
                    self.name,
                    counted(incomplete, "period")
                ),
            );
        }
        if crossed > 0 {
            findings.alert(
                AlertCode::ForecastFlawed,
                format!(
                    "{}: quantiles cross in {}, and are sorted",
                    self.name,
                    counted(crossed, "period")
                ),
            );
        }
        Ok(record)
    }

    /// Members of shorter periods can be averaged. Quantiles cannot.
    fn check_step(&self, calendar: &Calendar) -> Result<()> {
        let step = calendar.step_seconds();
        let odd = self.columns.iter().find_map(|column| {
            Some((
                column.track,
                column
                    .track
                    .readings
                    .iter()
                    .find(|reading| i64::from(reading.seconds) != step)?,
            ))
        });
        match odd {
            Some((track, reading))
                if self.kind == Kind::Quantiles || i64::from(reading.seconds) > step =>
            {
                let (own, measured) = (reading.seconds / 60, calendar.step_minutes());
                let problem = format!(
                    "its periods of {own} minutes differ from the measurements' {measured}"
                );
                let remedy = "score at the forecast's own step, with --step and measurements at least as fine";
                Err(track.place(reading).error(problem, remedy))
            }
            _ => Ok(()),
        }
    }

    fn pair(&self, inputs: &Inputs) -> (ForecastHistory, Flaws) {
        let (calendar, total) = (&inputs.panel().calendar, inputs.panel().total());
        let series: Vec<Series> = self
            .columns
            .iter()
            .map(|column| column.track.series(calendar, false))
            .collect();
        let levels = match self.kind {
            Kind::Members => LEVELS.to_vec(),
            Kind::Quantiles => self.columns.iter().map(|column| column.number).collect(),
        };
        let asked =
            inputs.settings().from.unwrap_or(Date::MIN)..=inputs.settings().to.unwrap_or(Date::MAX);
        let is_scored =
            |period| asked.contains(&calendar.date(period)) && !total.was_held_back(period);
        let measured: Vec<(Period, f64)> = total
            .actual
            .whole()
            .present()
            .filter(|&(period, _)| is_scored(period))
            .collect();

        let (mut record, mut flaws) = (
            ForecastHistory {
                name: self.name.clone(),
                levels,
                ..ForecastHistory::default()
            },
            Flaws::default(),
        );
        for day in measured.chunk_by(|a, b| calendar.date(a.0) == calendar.date(b.0)) {
            let (mut paths, mut outcomes) = (Vec::new(), Vec::new());
            for &(period, actual) in day {
                let values: Vec<f64> = series
                    .iter()
                    .filter_map(|series| series.get(period))
                    .collect();
                if values.len() < series.len() || values.is_empty() {
                    flaws.incomplete += usize::from(!values.is_empty());
                    continue;
                }
                let (ascending, actual, capacity) = (
                    sorted(values.iter().copied()),
                    Some(actual),
                    total.capacity.get(period),
                );
                if self.kind == Kind::Members {
                    let outlook = PeriodForecast::of_members(
                        period,
                        &ascending,
                        &record.levels,
                        actual,
                        capacity,
                    );
                    outcomes.extend(outlook.outcome());
                    record.periods.push(outlook);
                    paths.push(values);
                } else {
                    flaws.crossed += usize::from(ascending != values);
                    record.periods.push(PeriodForecast {
                        percentiles: Vec::new(),
                        period,
                        mean: mean(values),
                        quantiles: ascending,
                        actual,
                        capacity,
                        scores: None,
                    });
                }
            }
            let date = calendar.date(day[0].0);
            if paths.len() == calendar.day(date).count() {
                let periods: Vec<&[f64]> = paths.iter().map(Vec::as_slice).collect();
                record
                    .days
                    .push(PathScores::new(date, &periods, &outcomes, SCORED_PATHS));
            }
        }
        (record, flaws)
    }
}

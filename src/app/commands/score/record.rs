//! Pairs one forecast's columns with the measurements, so that it can be scored.

use jiff::civil::Date;

use crate::app::commands::findings::Findings;
use crate::app::commands::pipeline::Inputs;
use crate::base::calendar::{Calendar, Period};
use crate::base::error::Result;
use crate::base::findings::AlertCode;
use crate::base::numeric::{mean, sorted};
use crate::base::text::{counted, listed};
use crate::data::input::{Forecast, Kind};
use crate::data::series::Series;
use crate::forecast::scoring::{ForecastHistory, LEVELS, PathScores, PeriodForecast};

/// The energy and variogram scores use this many of a day's paths.
const SCORED_PATHS: usize = 1000;

/// How many periods had each flaw.
#[derive(Default)]
struct Flaws {
    /// Some of the columns have a value, but not all.
    incomplete: usize,
    /// The quantiles do not ascend.
    crossed: usize,
}

impl Forecast<'_> {
    /// The forecast's measured periods. Flaws in its columns become alerts.
    pub fn record(mut self, inputs: &Inputs, findings: &mut Findings) -> Result<ForecastHistory> {
        let empty: Vec<_> = self
            .columns
            .extract_if(.., |column| column.track.readings.is_empty())
            .collect();
        let mut alert = |problem: String| {
            let message = format!("{}: {problem}", self.name);
            findings.alert(AlertCode::ForecastFlawed, message);
        };
        if !empty.is_empty() {
            let headers = listed(empty.iter().map(|column| &column.track.column), 5);
            alert(format!("{headers} have no values and are left out"));
        }
        self.check_step(&inputs.panel().calendar)?;

        let (record, flaws) = self.pair_with_measurements(inputs);
        if flaws.incomplete > 0 {
            let periods = counted(flaws.incomplete, "period");
            alert(format!(
                "a member or quantile is missing in {periods}, left out"
            ));
        }
        if flaws.crossed > 0 {
            let periods = counted(flaws.crossed, "period");
            alert(format!("quantiles cross in {periods}, and are sorted"));
        }
        Ok(record)
    }

    /// A forecast must have the measurements' step. Only members may have a shorter one, because
    /// they can be averaged over time, and quantiles cannot.
    fn check_step(&self, calendar: &Calendar) -> Result<()> {
        let step = calendar.step_seconds();
        let first_mismatch = self.columns.iter().find_map(|column| {
            let mut readings = column.track.readings.iter();
            let reading = readings.find(|reading| i64::from(reading.seconds) != step)?;
            Some((column.track, reading))
        });
        let Some((track, reading)) = first_mismatch else {
            return Ok(());
        };
        if self.kind == Kind::Members && i64::from(reading.seconds) < step {
            return Ok(());
        }
        let problem = format!(
            "its periods of {} minutes differ from the measurements' {}",
            reading.seconds / 60,
            calendar.step_minutes()
        );
        let remedy =
            "score at the forecast's own step, with --step and measurements at least as fine";
        Err(track.place(reading).error(problem, remedy))
    }

    fn pair_with_measurements(&self, inputs: &Inputs) -> (ForecastHistory, Flaws) {
        let calendar = &inputs.panel().calendar;
        let total = inputs.panel().total();
        let columns: Vec<Series> = self
            .columns
            .iter()
            .map(|column| column.track.series(calendar, false))
            .collect();
        let mut record = ForecastHistory {
            name: self.name.clone(),
            levels: self.levels(),
            ..ForecastHistory::default()
        };
        let mut flaws = Flaws::default();

        let measured = scored_measurements(inputs);
        for day in measured.chunk_by(|(a, _), (b, _)| calendar.date(*a) == calendar.date(*b)) {
            let mut members_by_period = Vec::new();
            let mut outcomes = Vec::new();
            for &(period, actual) in day {
                let values: Vec<f64> = columns
                    .iter()
                    .filter_map(|column| column.get(period))
                    .collect();
                if values.is_empty() {
                    continue;
                }
                if values.len() < columns.len() {
                    flaws.incomplete += 1;
                    continue;
                }
                let ascending = sorted(values.iter().copied());
                let actual = Some(actual);
                let capacity = total.capacity.get(period);
                if self.kind == Kind::Members {
                    let forecast =
                        PeriodForecast::of_members(period, &ascending, &LEVELS, actual, capacity);
                    outcomes.extend(forecast.outcome());
                    record.periods.push(forecast);
                    members_by_period.push(values);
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

            // Paths are scored only on whole days.
            let date = calendar.date(day[0].0);
            if members_by_period.len() == calendar.day(date).count() {
                let members: Vec<&[f64]> = members_by_period.iter().map(Vec::as_slice).collect();
                let scores = PathScores::new(date, &members, &outcomes, SCORED_PATHS);
                record.days.push(scores);
            }
        }
        (record, flaws)
    }

    /// The levels of the quantiles that it is scored on.
    fn levels(&self) -> Vec<f64> {
        match self.kind {
            Kind::Members => LEVELS.to_vec(),
            Kind::Quantiles => self.columns.iter().map(|column| column.number).collect(),
        }
    }
}

/// The measured output between `--from` and `--to`, except where the plant was held back.
fn scored_measurements(inputs: &Inputs) -> Vec<(Period, f64)> {
    let settings = inputs.settings();
    let calendar = &inputs.panel().calendar;
    let total = inputs.panel().total();
    let days = settings.from.unwrap_or(Date::MIN)..=settings.to.unwrap_or(Date::MAX);
    let measured = total.actual.whole().present();
    measured
        .filter(|&(period, _)| {
            days.contains(&calendar.date(period)) && !total.was_held_back(period)
        })
        .collect()
}

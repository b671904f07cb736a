//! Takes the user's own forecasts out of a dataset, and lays them out on the run's calendar.

use super::gather::{Forecast, forecasts};
use super::role::Kind;
use crate::base::calendar::Calendar;
use crate::base::error::{Place, Result};
use crate::base::findings::Finding;
use crate::base::numeric::{interpolate, normal_score, sorted};
use crate::base::text::{distinct, flag, listed};
use crate::data::input::dataset::Dataset;
use crate::data::input::options::GivenFile;
use crate::data::input::tracks::track::{Reading, Track};
use crate::data::series::{GivenForecast, Series};

/// The columns of the user's forecasts, each under its own header.
#[derive(Default)]
pub struct GivenTracks {
    pub(super) output: Vec<Track>,
    pub(super) prices: Vec<Track>,
    /// The names that choose among several forecasts whose columns stand side by side.
    pub(super) chosen_names: Vec<String>,
}

impl GivenTracks {
    /// Whether a dataset holds any of the user's forecasts.
    pub fn are_in(dataset: &Dataset) -> bool {
        let mut columns = dataset.tracks.iter().map(|track| &track.column);
        columns.any(|column| GivenFile::of_column(column).is_some())
    }

    /// Removes them from the dataset.
    pub fn take(dataset: &mut Dataset, chosen_names: Vec<String>) -> Self {
        let mut given = Self {
            chosen_names,
            ..Self::default()
        };
        let is_given = |track: &mut Track| GivenFile::of_column(&track.column).is_some();
        for mut track in dataset.tracks.extract_if(.., is_given) {
            let Some((kind, header)) = GivenFile::of_column(&track.column) else {
                continue;
            };
            track.column = header.into();
            match kind {
                GivenFile::Quantiles => given.output.push(track),
                _ => given.prices.push(track),
            }
        }
        given
    }

    /// Forgets the quantiles of output, for a run that has no use for them.
    pub fn drop_output(&mut self) {
        self.output.clear();
    }
}

/// The one set of quantiles or members among the tracks of a site. `None` if they hold none.
pub(super) fn only_forecast<'a>(
    tracks: &'a [Track],
    chosen_names: &[String],
) -> Result<Option<Forecast<'a>>> {
    let mut found = forecasts(tracks, "")?;
    for forecast in &mut found {
        let columns = &mut forecast.columns;
        columns.retain(|column| !column.track.readings.is_empty());
    }
    found.retain(|forecast| !forecast.columns.is_empty());
    let is_chosen = |forecast: &Forecast| chosen_names.contains(&forecast.name);
    if found.iter().any(is_chosen) {
        found.retain(is_chosen);
    }

    let names = distinct(found.iter().map(|forecast| forecast.name.as_str()));
    if let [first, _, ..] = names[..] {
        let problem = format!("it has several forecasts: {}", listed(&names, 6));
        let example = flag("where", &format!("model={first}"));
        let remedy = format!("choose one, as in {example}");
        return Err(Place::file(&tracks[0].file).error(problem, remedy));
    }
    // Quantiles sort before members, and so are preferred where a forecast has both.
    let forecast = found.into_iter().next();
    forecast.map(Forecast::checked).transpose()
}

impl Forecast<'_> {
    /// A distribution can be drawn only through quantiles that lie on both sides of its median.
    fn checked(self) -> Result<Self> {
        let scores = self.scores();
        let spans_median = scores[0] < 0.0 && scores[scores.len() - 1] > 0.0;
        if spans_median && scores.is_sorted_by(|a, b| a < b) {
            return Ok(self);
        }
        let headers = listed(self.columns.iter().map(|column| &column.track.column), 6);
        let problem = format!("the columns {headers} do not describe a distribution");
        let remedy = "give each level once, with one below the median and one above, as in q10, \
                      q50 and q90";
        Err(Place::file(&self.columns[0].track.file).error(problem, remedy))
    }

    /// The normal scores of its levels. Sorted members are quantiles at evenly spaced levels.
    fn scores(&self) -> Vec<f64> {
        let count = self.columns.len() as f64;
        let levels = self
            .columns
            .iter()
            .zip(0..)
            .map(|(column, rank)| match self.kind {
                Kind::Quantiles => column.number,
                Kind::Members => (f64::from(rank) + 0.5) / count,
            });
        levels.map(normal_score).collect()
    }

    /// Its median, on the periods of its file that have every column.
    pub(super) fn median(&self) -> Track {
        let scores = self.scores();
        let median = |reading: &Reading| {
            let columns = self.columns.iter();
            let values = columns.map(|column| column.track.mean(reading.start..reading.end()));
            let values: Vec<f64> = values.collect::<Option<_>>()?;
            Some(Reading {
                value: interpolate(&scores, &sorted(values), 0.0),
                ..*reading
            })
        };
        let middle = self.columns[self.columns.len() / 2].track;
        Track {
            issues: middle.issues.clone(),
            ..middle.with(middle.readings.iter().filter_map(median).collect())
        }
    }

    /// Its quantiles in each period that has every column. Members are averaged over time before
    /// they are sorted.
    pub(super) fn on(&self, calendar: &Calendar) -> GivenForecast {
        let tracks = self.columns.iter().map(|column| column.track);
        let columns: Vec<Series> = tracks.map(|track| track.series(calendar, false)).collect();
        let mut given = GivenForecast {
            scores: self.scores(),
            quantiles: vec![Series::default(); columns.len()],
            ..GivenForecast::default()
        };
        for (period, _) in columns[0].whole().present() {
            let values = columns.iter().map(|column| column.get(period));
            let Some(values) = values.collect::<Option<Vec<f64>>>() else {
                continue;
            };
            if self.kind == Kind::Quantiles && !values.is_sorted() {
                given.crossed.insert(period);
            }
            let ascending = sorted(values);
            let median = interpolate(&given.scores, &ascending, 0.0);
            given.point.set(period, median);
            for (series, value) in given.quantiles.iter_mut().zip(ascending) {
                series.set(period, value);
            }
        }
        given
    }

    /// A note if its periods are not the run's, since quantiles hold for one length of period only.
    pub(super) fn note_on_step(&self, calendar: &Calendar) -> Option<Finding> {
        let track = self.columns[0].track;
        let seconds = i64::from(track.readings.last()?.seconds);
        let effect = if seconds > calendar.step_seconds() {
            "each is held for its whole length, so the bands may be too narrow"
        } else if seconds < calendar.step_seconds() && self.kind == Kind::Quantiles {
            "they are averaged, so the bands may be too wide"
        } else {
            return None;
        };
        Some(Finding::note(format!(
            "{}: its periods have {} minutes, and the run's have {}; {effect}",
            track.file,
            seconds / 60,
            calendar.step_minutes()
        )))
    }
}

/// An alert unless every value of these tracks has an issue time.
pub(super) fn timing_alert(tracks: &[Track], what: &str) -> Option<Finding> {
    let is_untimed = |track: &&Track| {
        let issues = track.issues.as_ref();
        issues.is_none_or(|issues| issues.has_untimed_values)
    };
    let untimed = tracks.iter().find(is_untimed)?;
    Some(Finding::unvouched_timing(&untimed.file, what))
}

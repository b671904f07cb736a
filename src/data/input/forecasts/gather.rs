//! Groups a file's columns into forecasts, each a set of quantiles or of ensemble members.

use std::collections::BTreeMap;

use super::role::{Kind, median_among, role};
use crate::base::error::{Place, Result};
use crate::base::text::{counted, listed};
use crate::data::input::tracks::track::Track;

/// Columns that cross in at most this share of cases can be quantiles. Ensemble members have no
/// order, and cross about half of the time.
const MAX_CROSSED_SHARE: f64 = 0.05;
/// A model's name is taken for a typo if it has at most this many rows, and another has ten times
/// as many.
const STRAY_ROWS: usize = 3;

/// One column of a forecast.
pub struct NumberedTrack<'a> {
    /// A quantile's level, or a member's number.
    pub number: f64,
    pub track: &'a Track,
}

/// The columns that make up one forecaster's quantiles or ensemble.
pub struct Forecast<'a> {
    pub name: String,
    pub kind: Kind,
    /// By ascending number.
    pub columns: Vec<NumberedTrack<'a>>,
}

/// A forecast is named by its rows' model and its headers' prefix, or else by `default_name`.
pub fn forecasts<'a>(tracks: &'a [Track], default_name: &str) -> Result<Vec<Forecast<'a>>> {
    let mut grouped: BTreeMap<(String, Kind), Vec<NumberedTrack>> = BTreeMap::new();
    for track in tracks {
        let headers = tracks.iter().map(|other| other.column.as_str());
        let Some(role) = role(&track.column).or_else(|| median_among(&track.column, headers))
        else {
            continue;
        };
        // In a file of forecasts, the reader puts a row's model where it otherwise puts the site.
        let model = track.site.as_deref().unwrap_or("");
        let name = match format!("{model} {}", role.prefix).trim() {
            "" => default_name.to_owned(),
            name => name.to_owned(),
        };
        let columns = grouped.entry((name, role.kind)).or_default();
        columns.push(NumberedTrack {
            number: role.number,
            track,
        });
    }
    let mut forecasts: Vec<Forecast> = grouped
        .into_iter()
        .map(|((name, kind), columns)| Forecast {
            name,
            kind,
            columns,
        })
        .collect();
    refuse_stray_name(&forecasts)?;
    for forecast in &mut forecasts {
        forecast
            .columns
            .sort_by(|a, b| a.number.total_cmp(&b.number));
        interpret_bare_numbers(forecast)?;
    }
    Ok(forecasts)
}

fn refuse_stray_name(forecasts: &[Forecast]) -> Result<()> {
    let named = || {
        forecasts
            .iter()
            .map(|forecast| forecast.columns[0].track)
            .filter(|track| track.site.is_some())
    };
    let most = named().map(|track| track.readings.len()).max().unwrap_or(0);
    let is_stray = |track: &&Track| (1..=STRAY_ROWS.min(most / 10)).contains(&track.readings.len());
    let Some(stray) = named().find(is_stray) else {
        return Ok(());
    };
    let name = stray.site.as_deref().unwrap_or_default();
    let rows = counted(stray.readings.len(), "row");
    let problem = format!("`{name}` names the model in only {rows}, where another has {most}");
    Err(Place::file(&stray.file)
        .line(stray.readings[0].line)
        .error(problem, "correct the name, or remove its rows"))
}

/// Decides what headers that are only numbers mean. `10`, `50` and `90` are percentiles if their
/// values ascend. `1`, `2` and `3` are members, unless they ascend and run all the way to `99`.
fn interpret_bare_numbers(forecast: &mut Forecast) -> Result<()> {
    let numbers: Vec<f64> = forecast
        .columns
        .iter()
        .map(|column| column.number)
        .collect();
    let is_bare = |column: &NumberedTrack| {
        column
            .track
            .column
            .starts_with(|c: char| c.is_ascii_digit())
    };
    let could_be_levels = numbers.iter().all(|&number| number > 0.0 && number < 100.0);
    if forecast.kind != Kind::Members || !could_be_levels || !forecast.columns.iter().all(is_bare) {
        return Ok(());
    }
    let are_consecutive =
        numbers[0] == 1.0 && numbers.windows(2).all(|pair| pair[1] == pair[0] + 1.0);
    let values_ascend = crossed_share(&forecast.columns) <= MAX_CROSSED_SHARE;
    if values_ascend && (!are_consecutive || numbers.len() == 99) {
        forecast.kind = Kind::Quantiles;
        for column in &mut forecast.columns {
            column.number /= 100.0;
        }
    } else if !are_consecutive {
        let problem = format!(
            "the columns {} could be percentiles, but do not ascend",
            listed(&numbers, 6)
        );
        let remedy = "name them as in q10 if they are quantiles, or as in member_10";
        return Err(Place::file(&forecast.columns[0].track.file).error(problem, remedy));
    }
    Ok(())
}

/// Of the cases in which neighbouring columns differ, the share in which the later one is lower.
fn crossed_share(columns: &[NumberedTrack]) -> f64 {
    let mut crossed = 0_u32;
    let mut different = 0_u32;
    for pair in columns.windows(2) {
        for low in &pair[0].track.readings {
            let Some(high) = pair[1].track.mean(low.start..low.end()) else {
                continue;
            };
            different += u32::from(high != low.value);
            crossed += u32::from(high < low.value);
        }
    }
    f64::from(crossed) / f64::from(different.max(1))
}

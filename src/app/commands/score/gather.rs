//! The forecasts among a file's columns.

use std::collections::BTreeMap;

use super::record::{Forecast, NumberedTrack};
use super::role::{Kind, median_among, role};
use crate::base::error::{Place, Result};
use crate::base::text::{counted, listed};
use crate::data::input::Track;

/// Quantiles may cross in this share of cases. Members are in no order half of the time.
const MOST_CROSSED: f64 = 0.05;
/// A name in so few rows, beside one in ten times as many, is a slip.
const STRAY_ROWS: usize = 3;

/// One that names no forecaster goes by `unnamed`.
pub fn forecasts<'a>(tracks: &'a [Track], unnamed: &str) -> Result<Vec<Forecast<'a>>> {
    let mut grouped: BTreeMap<(String, Kind), Vec<NumberedTrack>> = BTreeMap::new();
    for track in tracks {
        let headers = tracks.iter().map(|other| other.column.as_str());
        let Some(role) = role(&track.column).or_else(|| median_among(&track.column, headers))
        else {
            continue;
        };
        let name = format!("{} {}", track.site.as_deref().unwrap_or(""), role.prefix)
            .trim()
            .to_owned();
        let name = if name.is_empty() {
            unnamed.into()
        } else {
            name
        };
        grouped
            .entry((name, role.kind))
            .or_default()
            .push(NumberedTrack {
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
        settle_bare_numbers(forecast)?;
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
    let (name, rows) = (
        stray.site.as_deref().unwrap_or_default(),
        counted(stray.readings.len(), "row"),
    );
    let problem = format!("`{name}` names the model in only {rows}, where another has {most}");
    Err(Place::file(&stray.file)
        .line(stray.readings[0].line)
        .error(problem, "correct the name, or remove its rows"))
}

/// Headers such as `10`, `50` and `90` are percentiles, while `1`, `2` and `3` are members.
fn settle_bare_numbers(forecast: &mut Forecast) -> Result<()> {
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
    let are_counted = numbers[0] == 1.0 && numbers.windows(2).all(|pair| pair[1] == pair[0] + 1.0);
    let ascend = crossed_share(&forecast.columns) <= MOST_CROSSED;
    if ascend && (!are_counted || numbers.len() == 99) {
        forecast.kind = Kind::Quantiles;
        forecast
            .columns
            .iter_mut()
            .for_each(|column| column.number /= 100.0);
    } else if !are_counted {
        let problem = format!(
            "the columns {} could be percentiles, but do not ascend",
            listed(&numbers, 6)
        );
        let remedy = "name them as in q10 if they are quantiles, or as in member_10";
        return Err(Place::file(&forecast.columns[0].track.file).error(problem, remedy));
    }
    Ok(())
}

/// Of the cases in which neighbouring columns differ, those in which the later one is lower.
fn crossed_share(columns: &[NumberedTrack]) -> f64 {
    let (mut crossed, mut different) = (0_u32, 0_u32);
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

//! Ranks a backtest's production models, together with the point forecast that they start from.

use crate::app::commands::findings::Findings;
use crate::app::commands::pipeline::Inputs;
use crate::base::error::{Error, Result};
use crate::data::series::Panel;
use crate::forecast::scoring::{ForecastHistory, LEVELS, Leaderboard, PeriodForecast};
use crate::trading::backtest::DayResult;

/// What the league calls the point forecast.
const VENDOR: &str = "vendor";
/// Skill is measured against this model if it ran, and otherwise against the point forecast.
const DEFAULT_BASELINE: &str = "empirical";

/// `None` without a plant, or if none of the days is measured yet. Such days can still be bid, so
/// it is no error.
pub fn rank(
    inputs: &Inputs,
    days: &[DayResult],
    model_names: &[String],
    findings: &mut Findings,
) -> Result<Option<Leaderboard>> {
    if !inputs.panel().has_plant() {
        return Ok(None);
    }
    let mut records = Vec::new();
    for (model_index, name) in model_names.iter().enumerate() {
        let model_days = days.iter().map(|day| &day.models[model_index]);
        records.push(ForecastHistory {
            name: name.clone(),
            levels: LEVELS.to_vec(),
            periods: model_days
                .clone()
                .flat_map(|day| day.forecasts.clone())
                .collect(),
            days: model_days.filter_map(|day| day.paths).collect(),
        });
    }
    records.push(point_forecast_record(inputs.panel(), &records[0]));

    let baseline = match &inputs.settings().baseline {
        Some(name) => name,
        None if model_names.iter().any(|name| name == DEFAULT_BASELINE) => DEFAULT_BASELINE,
        None => VENDOR,
    };
    match Leaderboard::new(&records, &inputs.panel().calendar, Some(baseline)) {
        Err(error @ Error::NothingToScore { .. }) => {
            findings.note(error.to_string());
            Ok(None)
        }
        league => league.map(Some),
    }
}

/// The point forecast on the periods of a model's record. It is scored as an ensemble of one
/// member, whose CRPS is its absolute error.
fn point_forecast_record(panel: &Panel, model: &ForecastHistory) -> ForecastHistory {
    let mut periods = Vec::new();
    for forecast in &model.periods {
        let point = panel
            .total()
            .forecast
            .get(forecast.period)
            .unwrap_or(forecast.mean);
        let point = point.clamp(0.0, forecast.capacity.unwrap_or(f64::MAX));
        periods.push(PeriodForecast::of_members(
            forecast.period,
            &[point],
            &model.levels,
            forecast.actual,
            forecast.capacity,
        ));
    }
    ForecastHistory {
        name: VENDOR.into(),
        levels: model.levels.clone(),
        periods,
        days: Vec::new(),
    }
}

//! Price models ranked, lead by lead, on the days that they share.

use jiff::civil::Date;

use super::forecasts::ModelForecasts;
use crate::base::calendar::Calendar;
use crate::base::numeric::mean;
use crate::base::table::Table;
use crate::forecast::scoring::{LEVELS, P10, P90, PeriodForecast, diebold_mariano, quantile_crps};

/// One model's scores at one lead.
#[derive(Debug)]
pub struct Standing {
    pub model: String,
    pub days_ahead: usize,
    pub days: usize,
    pub mae: f64,
    pub rmse: f64,
    smape_percent: f64,
    /// The MAE as a multiple of that of `naive`.
    pub relative_mae: f64,
    crps: f64,
    coverage_percent: f64,
    /// Diebold–Mariano on absolute errors, against the best at this lead.
    pub p_value: Option<f64>,
    seconds_per_day: f64,
    pub mae_by_hour: Vec<f64>,
    daily_mae: Vec<f64>,
}

/// Ranks the models at each lead, best first. `all` must be in order of lead, and include `naive`.
pub fn standings(all: &[ModelForecasts], calendar: &Calendar) -> Vec<Standing> {
    all.chunk_by(|a, b| a.lead == b.lead)
        .flat_map(|at_lead| rank(at_lead, calendar))
        .collect()
}

/// Ranks models on the days that all of them forecast and whose prices are known.
fn rank(models: &[ModelForecasts], calendar: &Calendar) -> Vec<Standing> {
    let has_outcome = |forecasts: &ModelForecasts, day: &Date| {
        let periods = forecasts.days.get(day);
        periods.is_some_and(|periods| cases(periods).next().is_some())
    };
    let days: Vec<&Date> = models[0]
        .days
        .keys()
        .filter(|day| models.iter().all(|model| has_outcome(model, day)))
        .collect();
    if days.is_empty() {
        return Vec::new();
    }

    let mut standings: Vec<Standing> = models
        .iter()
        .map(|model| score(model, &days, calendar))
        .collect();
    standings.sort_by(|a, b| a.mae.total_cmp(&b.mae));
    let naive = standings.iter().find(|standing| standing.model == "naive");
    let naive_mae = naive.map_or(f64::NAN, |naive| naive.mae);
    for standing in &mut standings {
        standing.relative_mae = standing.mae / naive_mae;
    }

    let best_daily_mae = standings[0].daily_mae.clone();
    for standing in &mut standings[1..] {
        let pairs = standing.daily_mae.iter().zip(&best_daily_mae);
        let differences: Vec<f64> = pairs.map(|(mae, best_mae)| mae - best_mae).collect();
        standing.p_value = diebold_mariano(&differences);
    }
    standings
}

/// A period's forecast and its outcome.
struct Case<'a> {
    forecast: &'a PeriodForecast,
    actual: f64,
}

impl Case<'_> {
    fn absolute_error(&self) -> f64 {
        (self.forecast.mean - self.actual).abs()
    }

    /// The error as a share of the sum of both magnitudes, which is half of a term of sMAPE.
    fn symmetric_error(&self) -> f64 {
        self.absolute_error() / (self.forecast.mean.abs() + self.actual.abs()).max(1e-12)
    }

    fn crps(&self) -> f64 {
        quantile_crps(&LEVELS, &self.forecast.quantiles, self.actual)
    }

    fn is_within_p10_p90(&self) -> bool {
        (self.forecast.quantiles[P10]..=self.forecast.quantiles[P90]).contains(&self.actual)
    }
}

fn cases(forecasts: &[PeriodForecast]) -> impl Iterator<Item = Case<'_>> {
    forecasts.iter().filter_map(|forecast| {
        let actual = forecast.actual?;
        Some(Case { forecast, actual })
    })
}

/// A model's scores, without those that compare it to other models.
fn score(model: &ModelForecasts, days: &[&Date], calendar: &Calendar) -> Standing {
    let all: Vec<Case> = days
        .iter()
        .flat_map(|day| cases(&model.days[day]))
        .collect();
    let with_quantiles = all
        .iter()
        .filter(|case| !case.forecast.quantiles.is_empty());
    let is_covered = with_quantiles.clone().map(Case::is_within_p10_p90);
    let mut errors_by_hour = vec![Vec::new(); 24];
    for case in &all {
        errors_by_hour[calendar.hour(case.forecast.period)].push(case.absolute_error());
    }
    let mae_of_day = |day: &&Date| mean(cases(&model.days[day]).map(|case| case.absolute_error()));
    Standing {
        model: model.model.clone(),
        days_ahead: model.lead,
        days: days.len(),
        mae: mean(all.iter().map(Case::absolute_error)),
        rmse: mean(all.iter().map(|case| case.absolute_error().powi(2))).sqrt(),
        smape_percent: 200.0 * mean(all.iter().map(Case::symmetric_error)),
        relative_mae: f64::NAN,
        crps: mean(with_quantiles.map(Case::crps)),
        coverage_percent: 100.0 * mean(is_covered.map(f64::from)),
        p_value: None,
        seconds_per_day: model.seconds_per_day,
        mae_by_hour: errors_by_hour.into_iter().map(mean).collect(),
        daily_mae: days.iter().map(mae_of_day).collect(),
    }
}

pub fn table(standings: &[Standing]) -> Table {
    Table::of(standings)
        .text("model", |standing| &standing.model)
        .count("days_ahead", |standing| standing.days_ahead)
        .count("days", |standing| standing.days)
        .number("mae", |standing| standing.mae)
        .number("rmse", |standing| standing.rmse)
        .number("smape_percent", |standing| standing.smape_percent)
        .number("relative_mae", |standing| standing.relative_mae)
        .number("crps", |standing| standing.crps)
        .number("coverage_percent", |standing| standing.coverage_percent)
        .number("p_value", |standing| standing.p_value)
        .number("seconds_per_day", |standing| standing.seconds_per_day)
        .detail("mae_by_hour", |standing| &standing.mae_by_hour)
        .finish()
}

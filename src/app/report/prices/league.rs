//! Price models ranked, lead by lead, on the days that they share.

use jiff::civil::Date;

use super::forecasts::ModelForecasts;
use crate::base::calendar::Calendar;
use crate::base::numeric::mean;
use crate::base::table::Table;
use crate::forecast::scoring::{LEVELS, P10, P90, PeriodForecast, diebold_mariano, quantile_crps};

#[derive(Debug)]
pub struct Standing {
    pub model: String,
    pub days_ahead: usize,
    pub days: usize,
    pub mae: f64,
    pub rmse: f64,
    smape_percent: f64,
    pub relative_mae: f64,
    crps: f64,
    coverage_percent: f64,
    /// Diebold–Mariano on absolute errors, against the best at this lead.
    pub p_value: Option<f64>,
    seconds_per_day: f64,
    pub mae_by_hour: Vec<f64>,
    daily: Vec<f64>,
}

/// `entries` are in order of lead, and include `naive`. Best first within each lead.
pub fn standings(entries: &[ModelForecasts], calendar: &Calendar) -> Vec<Standing> {
    let mut all = Vec::new();
    for entries in entries.chunk_by(|a, b| a.lead == b.lead) {
        let is_scored = |day: &&Date| {
            entries.iter().all(|entry| {
                entry
                    .days
                    .get(day)
                    .is_some_and(|day| day.iter().any(|outlook| outlook.actual.is_some()))
            })
        };
        let days: Vec<&Date> = entries[0].days.keys().filter(is_scored).collect();
        let mut standings: Vec<Standing> = entries
            .iter()
            .filter(|_| !days.is_empty())
            .map(|entry| standing(entry, &days, calendar))
            .collect();
        standings.sort_by(|a, b| a.mae.total_cmp(&b.mae));
        let naive = standings
            .iter()
            .find(|standing| standing.model == "naive")
            .map_or(f64::NAN, |naive| naive.mae);
        let best = standings
            .first()
            .map_or(Vec::new(), |best| best.daily.clone());
        for (place, standing) in standings.iter_mut().enumerate() {
            standing.relative_mae = standing.mae / naive;
            standing.p_value = diebold_mariano(
                &standing
                    .daily
                    .iter()
                    .zip(&best)
                    .map(|(own, best)| own - best)
                    .collect::<Vec<_>>(),
            )
            .filter(|_| place > 0);
        }
        all.extend(standings);
    }
    all
}

/// A period's forecast and its outcome.
struct Case<'a> {
    outlook: &'a PeriodForecast,
    actual: f64,
}

impl Case<'_> {
    fn miss(&self) -> f64 {
        (self.outlook.mean - self.actual).abs()
    }

    fn is_covered(&self) -> bool {
        (self.outlook.quantiles[P10]..=self.outlook.quantiles[P90]).contains(&self.actual)
    }
}

fn cases(outlooks: &[PeriodForecast]) -> impl Iterator<Item = Case<'_>> {
    outlooks.iter().filter_map(|outlook| {
        Some(Case {
            outlook,
            actual: outlook.actual?,
        })
    })
}

fn standing(entry: &ModelForecasts, days: &[&Date], calendar: &Calendar) -> Standing {
    let all: Vec<Case> = days
        .iter()
        .flat_map(|day| cases(&entry.days[day]))
        .collect();
    let banded = all.iter().filter(|case| !case.outlook.quantiles.is_empty());
    let mut by_hour = vec![Vec::new(); 24];
    for case in &all {
        by_hour[calendar.hour(case.outlook.period)].push(case.miss());
    }
    Standing {
        model: entry.model.clone(),
        days_ahead: entry.lead,
        days: days.len(),
        mae: mean(all.iter().map(Case::miss)),
        rmse: mean(all.iter().map(|case| case.miss().powi(2))).sqrt(),
        smape_percent: 200.0
            * mean(all.iter().map(|case| {
                case.miss() / (case.outlook.mean.abs() + case.actual.abs()).max(1e-12)
            })),
        relative_mae: f64::NAN,
        crps: mean(
            banded
                .clone()
                .map(|case| quantile_crps(&LEVELS, &case.outlook.quantiles, case.actual)),
        ),
        coverage_percent: 100.0 * mean(banded.map(|case| f64::from(case.is_covered()))),
        p_value: None,
        seconds_per_day: entry.seconds_per_day,
        mae_by_hour: by_hour.into_iter().map(mean).collect(),
        daily: days
            .iter()
            .map(|day| mean(cases(&entry.days[day]).map(|case| case.miss())))
            .collect(),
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

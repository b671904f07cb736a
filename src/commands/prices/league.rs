//! Price models ranked, lead by lead, on the days that they share.

use jiff::civil::Date;
use serde::Serialize;

use super::Entry;
use crate::calendar::Calendar;
use crate::numeric::mean;
use crate::scoring::{LEVELS, Outlook, diebold_mariano, quantile_crps};

#[derive(Debug, Serialize)]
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
    #[serde(skip)]
    daily: Vec<f64>,
}

/// `entries` are in order of lead, and include `naive`. Best first within each lead.
pub fn standings(entries: &[Entry], calendar: &Calendar) -> Vec<Standing> {
    let mut all = Vec::new();
    for entries in entries.chunk_by(|a, b| a.lead == b.lead) {
        let is_scored = |day: &&Date| {
            entries
                .iter()
                .all(|entry| entry.days.get(day).is_some_and(|day| day.iter().any(|outlook| outlook.actual.is_some())))
        };
        let days: Vec<&Date> = entries[0].days.keys().filter(is_scored).collect();
        let mut standings: Vec<Standing> =
            entries.iter().filter(|_| !days.is_empty()).map(|entry| standing(entry, &days, calendar)).collect();
        standings.sort_by(|a, b| a.mae.total_cmp(&b.mae));
        let naive = standings.iter().find(|standing| standing.model == "naive").map_or(f64::NAN, |naive| naive.mae);
        let best = standings.first().map_or(Vec::new(), |best| best.daily.clone());
        for (place, standing) in standings.iter_mut().enumerate() {
            standing.relative_mae = standing.mae / naive;
            standing.p_value =
                diebold_mariano(&standing.daily.iter().zip(&best).map(|(own, best)| own - best).collect::<Vec<_>>())
                    .filter(|_| place > 0);
        }
        all.extend(standings);
    }
    all
}

fn standing(entry: &Entry, days: &[&Date], calendar: &Calendar) -> Standing {
    let of_day = |day: &Date| entry.days[day].iter().filter_map(|outlook| Some((outlook, outlook.actual?)));
    let pairs: Vec<(&Outlook, f64)> = days.iter().flat_map(|day| of_day(day)).collect();
    let miss = |&(outlook, actual): &(&Outlook, f64)| (outlook.mean - actual).abs();
    let banded = || pairs.iter().filter(|(outlook, _)| !outlook.quantiles.is_empty());
    let mut by_hour = vec![Vec::new(); 24];
    pairs.iter().for_each(|pair| by_hour[calendar.hour(pair.0.period)].push(miss(pair)));
    Standing {
        model: entry.model.clone(),
        days_ahead: entry.lead,
        days: days.len(),
        mae: mean(pairs.iter().map(miss)),
        rmse: mean(pairs.iter().map(|pair| miss(pair).powi(2))).sqrt(),
        smape_percent: 200.0
            * mean(pairs.iter().map(|pair| miss(pair) / (pair.0.mean.abs() + pair.1.abs()).max(1e-12))),
        relative_mae: f64::NAN,
        crps: mean(banded().map(|(outlook, actual)| quantile_crps(&LEVELS, &outlook.quantiles, *actual))),
        coverage_percent: 100.0
            * mean(
                banded().map(|(outlook, actual)| {
                    f64::from((outlook.quantiles[1]..=outlook.quantiles[17]).contains(actual))
                }),
            ),
        p_value: None,
        seconds_per_day: entry.seconds_per_day,
        mae_by_hour: by_hour.into_iter().map(mean).collect(),
        daily: days.iter().map(|day| mean(of_day(day).map(|pair| miss(&pair)))).collect(),
    }
}

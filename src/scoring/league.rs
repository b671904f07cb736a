//! Several forecasts ranked on the periods that they share.

use std::collections::{BTreeMap, BTreeSet};

use jiff::civil::Date;
use serde::Serialize;

use super::ensemble::add_to_histogram;
use super::quantiles::interval_score;
use super::{Outlook, Record, diebold_mariano, pinball, quantile_crps};
use crate::calendar::{Calendar, Period};
use crate::error::{Error, Result};
use crate::numeric::mean;

const RANK_BINS: usize = 20;

#[derive(Debug, Serialize)]
pub struct League {
    /// `crps` where every forecast has members; else `quantile_crps` over `levels`.
    pub ranked_by: &'static str,
    pub levels: Vec<f64>,
    pub periods: usize,
    pub days: usize,
    pub baseline: String,
    /// Best first.
    pub standings: Vec<Standing>,
}

#[derive(Debug, Serialize)]
pub struct Standing {
    pub model: String,
    /// The score that ranks.
    pub score: f64,
    pub score_percent: Option<f64>,
    pub skill_percent: f64,
    /// Diebold–Mariano, against the best.
    pub p_value: Option<f64>,
    pub crps: Option<f64>,
    pub crps_fair: Option<f64>,
    pub quantile_crps: f64,
    pub pinball_p10_p90: Option<f64>,
    pub pinball_p10_p90_percent: Option<f64>,
    pub interval_score: Option<f64>,
    pub coverage_percent: Option<f64>,
    pub width: Option<f64>,
    pub log_score: Option<f64>,
    pub energy_score: Option<f64>,
    pub variogram_score: Option<f64>,
    pub daily_energy_coverage_percent: Option<f64>,
    /// Left out of coverage, width, reliability, ranks and the log score.
    pub idle_periods: usize,
    pub reliability: Vec<LevelScore>,
    pub rank_histogram: Vec<f64>,
    pub by_month: BTreeMap<String, f64>,
    pub by_hour: BTreeMap<usize, f64>,
    #[serde(skip)]
    daily: Vec<f64>,
}

#[derive(Debug, Serialize)]
pub struct LevelScore {
    pub level: f64,
    /// The share of outcomes below the quantile; a tie counts as half.
    pub observed: f64,
    pub pinball: f64,
}

/// The mean, if there are values and none is missing.
fn mean_of(values: impl IntoIterator<Item = Option<f64>>) -> Option<f64> {
    Some(mean(values.into_iter().map(|value| value.unwrap_or(f64::NAN)))).filter(|mean| mean.is_finite())
}

fn means_by<K: Ord>(keys: impl Iterator<Item = K>, values: &[f64]) -> BTreeMap<K, f64> {
    let mut groups: BTreeMap<K, Vec<f64>> = BTreeMap::new();
    keys.zip(values).for_each(|(key, &value)| groups.entry(key).or_default().push(value));
    groups.into_iter().map(|(key, values)| (key, mean(values))).collect()
}

fn shared<T: Ord + Copy>(sets: impl Iterator<Item = BTreeSet<T>>) -> BTreeSet<T> {
    sets.reduce(|a, b| a.intersection(&b).copied().collect()).unwrap_or_default()
}

/// What every forecast is judged on.
struct Ground {
    periods: BTreeSet<Period>,
    times: Vec<(Date, usize)>,
    levels: Vec<f64>,
    path_days: BTreeSet<Date>,
    by_members: bool,
}

impl League {
    /// Skill is measured against `baseline`, or else against the worst.
    pub fn new(records: &[Record], calendar: &Calendar, baseline: Option<&str>) -> Result<Self> {
        let measured = |record: &Record| {
            record.periods.iter().filter(|outlook| outlook.actual.is_some()).map(|outlook| outlook.period).collect()
        };
        let periods: BTreeSet<Period> = shared(records.iter().map(measured));
        let nothing = |reason: &str| Error::NothingToScore { reason: reason.into() };
        if periods.is_empty() {
            return Err(nothing("no period has a measurement and every forecast; check the dates and zones"));
        }
        let in_all = |level: &f64| records.iter().all(|record| record.level(*level).is_some());
        let ground = Ground {
            times: periods.iter().map(|&period| (calendar.date(period), calendar.hour(period))).collect(),
            levels: records[0].levels.iter().copied().filter(in_all).collect(),
            path_days: shared(
                records
                    .iter()
                    .filter(|record| !record.days.is_empty())
                    .map(|record| record.days.iter().map(|marks| marks.day).collect()),
            ),
            by_members: records.iter().all(|record| record.periods.iter().any(|outlook| outlook.marks.is_some())),
            periods,
        };
        if ground.levels.is_empty() {
            return Err(nothing("the forecasts share no quantile level; score them one by one"));
        }
        let mut standings: Vec<Standing> = records.iter().map(|record| ground.standing(record)).collect();
        standings.sort_by(|a, b| a.score.total_cmp(&b.score));
        let names: Vec<&str> = standings.iter().map(|standing| standing.model.as_str()).collect();
        let base = match baseline {
            Some(name) => names
                .iter()
                .position(|other| *other == name)
                .ok_or_else(|| Error::unknown("baseline", "forecast", name, &names))?,
            None => names.len() - 1,
        };
        let (baseline, base_score, best) = (names[base].to_owned(), standings[base].score, standings[0].daily.clone());
        for (place, standing) in standings.iter_mut().enumerate() {
            standing.skill_percent =
                if standing.score == base_score { 0.0 } else { 100.0 * (1.0 - standing.score / base_score) };
            let differences: Vec<f64> = standing.daily.iter().zip(&best).map(|(own, best)| own - best).collect();
            standing.p_value = diebold_mariano(&differences).filter(|_| place > 0);
        }
        let ranked_by = if ground.by_members { "crps" } else { "quantile_crps" };
        Ok(Self {
            ranked_by,
            periods: ground.periods.len(),
            days: best.len(),
            levels: ground.levels,
            baseline,
            standings,
        })
    }
}

impl Ground {
    fn standing(&self, record: &Record) -> Standing {
        let shared = record.periods.iter().filter(|outlook| self.periods.contains(&outlook.period));
        let all: Vec<(&Outlook, f64)> = shared.filter_map(|outlook| Some((outlook, outlook.outcome()?))).collect();
        let active: Vec<(&Outlook, f64)> = all.iter().copied().filter(|(outlook, _)| !outlook.is_idle()).collect();
        let over = |periods: &[(&Outlook, f64)], value: &dyn Fn(&Outlook, f64) -> Option<f64>| {
            mean_of(periods.iter().map(|&(outlook, outcome)| value(outlook, outcome)))
        };
        let columns: Vec<usize> = self.levels.iter().filter_map(|&level| record.level(level)).collect();
        let by_quantiles = |outlook: &Outlook, outcome| {
            quantile_crps(
                &self.levels,
                &columns.iter().map(|&column| outlook.quantiles[column]).collect::<Vec<_>>(),
                outcome,
            )
        };
        let loss = |outlook: &Outlook, outcome| match &outlook.marks {
            Some(marks) if self.by_members => marks.crps.empirical,
            _ => by_quantiles(outlook, outcome),
        };
        let percent = |value: f64, outlook: &Outlook| Some(100.0 * value / outlook.capacity?.max(1e-9));
        let ends = record.level(0.1).zip(record.level(0.9));
        let band = |outlook: &Outlook| ends.map(|(low, high)| (outlook.quantiles[low], outlook.quantiles[high]));
        let outer = |outlook: &Outlook, outcome| {
            band(outlook).map(|(low, high)| (pinball(0.1, low, outcome) + pinball(0.9, high, outcome)) / 2.0)
        };

        let members = active.iter().filter_map(|(outlook, _)| Some(outlook.marks.as_ref()?.members)).max();
        let mut rank_histogram = vec![0.0; members.map_or(0, |members| RANK_BINS.min(members + 1))];
        for marks in active.iter().filter_map(|(outlook, _)| outlook.marks.as_ref()) {
            add_to_histogram(&mut rank_histogram, &marks.ranks, marks.members);
        }
        rank_histogram.iter_mut().for_each(|bin| *bin /= active.len() as f64);
        let level_score = |(column, &level): (usize, &f64)| LevelScore {
            level,
            observed: mean(active.iter().map(|(outlook, outcome)| {
                (f64::from(*outcome < outlook.quantiles[column]) + f64::from(*outcome <= outlook.quantiles[column]))
                    / 2.0
            })),
            pinball: mean(all.iter().map(|&(outlook, outcome)| pinball(level, outlook.quantiles[column], outcome))),
        };
        let days = || record.days.iter().filter(|marks| self.path_days.contains(&marks.day));
        let losses: Vec<f64> = all.iter().map(|&(outlook, outcome)| loss(outlook, outcome)).collect();
        Standing {
            model: record.name.clone(),
            score: mean(losses.iter().copied()),
            score_percent: over(&all, &|outlook, outcome| percent(loss(outlook, outcome), outlook)),
            skill_percent: 0.0,
            p_value: None,
            crps: over(&all, &|outlook, _| Some(outlook.marks.as_ref()?.crps.empirical)),
            crps_fair: over(&all, &|outlook, _| Some(outlook.marks.as_ref()?.crps.fair)),
            quantile_crps: mean(all.iter().map(|&(outlook, outcome)| by_quantiles(outlook, outcome))),
            pinball_p10_p90: over(&all, &outer),
            pinball_p10_p90_percent: over(&all, &|outlook, outcome| percent(outer(outlook, outcome)?, outlook)),
            interval_score: over(&all, &|outlook, outcome| {
                band(outlook).map(|(low, high)| interval_score(0.2, low, high, outcome))
            }),
            coverage_percent: over(&active, &|outlook, outcome| {
                band(outlook).map(|(low, high)| 100.0 * f64::from((low..=high).contains(&outcome)))
            }),
            width: over(&active, &|outlook, _| band(outlook).map(|(low, high)| high - low)),
            log_score: over(&active, &|outlook, _| outlook.marks.as_ref()?.log),
            energy_score: mean_of(days().map(|marks| Some(marks.energy))),
            variogram_score: mean_of(days().map(|marks| Some(marks.variogram))),
            daily_energy_coverage_percent: mean_of(days().map(|marks| Some(100.0 * f64::from(marks.total_covered)))),
            idle_periods: all.len() - active.len(),
            reliability: record.levels.iter().enumerate().map(level_score).collect(),
            rank_histogram,
            by_month: means_by(self.times.iter().map(|(day, _)| day.first_of_month()), &losses)
                .into_iter()
                .map(|(month, loss)| (month.strftime("%Y-%m").to_string(), loss))
                .collect(),
            by_hour: means_by(self.times.iter().map(|&(_, hour)| hour), &losses),
            daily: means_by(self.times.iter().map(|&(day, _)| day), &losses).into_values().collect(),
        }
    }
}

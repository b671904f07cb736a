//! One forecast's scores and diagnostics, on the sample that it shares with its rivals.

use std::collections::{BTreeMap, BTreeSet};

use jiff::civil::Date;

use super::ensemble::{add_to_histogram, crps};
use super::quantiles::{interval_score, pinball, quantile_crps};
use super::record::{ForecastHistory, PeriodForecast};
use crate::base::calendar::{Calendar, Period};
use crate::base::error::{Error, Result};
use crate::base::numeric::{mean, quantile, sorted};

const RANK_BINS: usize = 20;

#[derive(Debug)]
pub struct ForecastScores {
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
    /// The mean score of each day.
    pub daily: Vec<f64>,
}

#[derive(Debug)]
pub struct LevelScore {
    pub level: f64,
    /// The share of outcomes below the quantile; a tie counts as half.
    pub observed: f64,
    pub pinball: f64,
}

/// The mean, if there are values and none is missing.
fn mean_of(values: impl IntoIterator<Item = Option<f64>>) -> Option<f64> {
    Some(mean(
        values.into_iter().map(|value| value.unwrap_or(f64::NAN)),
    ))
    .filter(|mean| mean.is_finite())
}

fn means_by<K: Ord>(keys: impl Iterator<Item = K>, values: &[f64]) -> BTreeMap<K, f64> {
    let mut groups: BTreeMap<K, Vec<f64>> = BTreeMap::new();
    keys.zip(values)
        .for_each(|(key, &value)| groups.entry(key).or_default().push(value));
    groups
        .into_iter()
        .map(|(key, values)| (key, mean(values)))
        .collect()
}

fn shared<T: Ord + Copy>(sets: impl Iterator<Item = BTreeSet<T>>) -> BTreeSet<T> {
    sets.reduce(|a, b| a.intersection(&b).copied().collect())
        .unwrap_or_default()
}

/// What every forecast is judged on.
pub struct CommonSample {
    pub periods: BTreeSet<Period>,
    pub levels: Vec<f64>,
    pub by_members: bool,
    /// Each period's.
    days: Vec<Date>,
    hours: Vec<usize>,
    path_days: BTreeSet<Date>,
}

/// A forecast and its outcome.
#[derive(Clone, Copy)]
struct Case<'a> {
    outlook: &'a PeriodForecast,
    outcome: f64,
    /// The P10 and the P90, where the forecast has both.
    band: Option<[f64; 2]>,
}

impl CommonSample {
    pub fn new(records: &[ForecastHistory], calendar: &Calendar) -> Result<Self> {
        let periods = shared(records.iter().map(|record| {
            record
                .periods
                .iter()
                .filter(|outlook| outlook.actual.is_some())
                .map(|outlook| outlook.period)
                .collect()
        }));
        if periods.is_empty() {
            let reason =
                "no period has a measurement and every forecast; check the dates and zones".into();
            return Err(Error::NothingToScore { reason });
        }
        let mut levels = records[0].levels.clone();
        levels.retain(|&level| records.iter().all(|record| record.level(level).is_some()));
        if levels.is_empty() {
            let reason = "the forecasts share no quantile level; score them one by one".into();
            return Err(Error::NothingToScore { reason });
        }

        let with_paths = records.iter().filter(|record| !record.days.is_empty());
        Ok(Self {
            days: periods
                .iter()
                .map(|&period| calendar.date(period))
                .collect(),
            hours: periods
                .iter()
                .map(|&period| calendar.local(period).hour() as usize)
                .collect(),
            path_days: shared(
                with_paths.map(|record| record.days.iter().map(|scores| scores.day).collect()),
            ),
            by_members: records.iter().all(|record| {
                record
                    .periods
                    .iter()
                    .any(|outlook| outlook.scores.is_some())
            }),
            periods,
            levels,
        })
    }

    /// Skill and the p-value are left for the league to fill in.
    pub fn standing(&self, record: &ForecastHistory) -> ForecastScores {
        let all = self.cases(record);
        let active: Vec<Case> = all
            .iter()
            .copied()
            .filter(|case| !case.outlook.is_idle())
            .collect();
        let days: Vec<_> = record
            .days
            .iter()
            .filter(|scores| self.path_days.contains(&scores.day))
            .collect();

        let columns: Vec<usize> = self
            .levels
            .iter()
            .filter_map(|&level| record.level(level))
            .collect();
        let by_quantiles: Vec<f64> = all
            .iter()
            .map(|case| case.quantile_crps(&self.levels, &columns))
            .collect();
        let losses: Vec<f64> = (all.iter().zip(&by_quantiles))
            .map(|(case, &by_quantiles)| {
                case.crps()
                    .filter(|_| self.by_members)
                    .unwrap_or(by_quantiles)
            })
            .collect();
        let by_month = means_by(self.days.iter().map(|day| day.first_of_month()), &losses);

        ForecastScores {
            model: record.name.clone(),
            score: mean(losses.iter().copied()),
            score_percent: mean_of(
                all.iter()
                    .zip(&losses)
                    .map(|(case, &loss)| case.percent_of_capacity(loss)),
            ),
            skill_percent: 0.0,
            p_value: None,
            crps: mean_of(all.iter().map(Case::crps)),
            crps_fair: mean_of(
                all.iter()
                    .map(|case| Some(case.outlook.scores.as_ref()?.crps.fair)),
            ),
            quantile_crps: mean(by_quantiles),
            pinball_p10_p90: mean_of(all.iter().map(Case::band_pinball)),
            pinball_p10_p90_percent: mean_of(
                all.iter()
                    .map(|case| case.percent_of_capacity(case.band_pinball()?)),
            ),
            interval_score: mean_of(all.iter().map(Case::interval_score)),
            coverage_percent: mean_of(active.iter().map(Case::percent_covered)),
            width: mean_of(
                active
                    .iter()
                    .map(|case| case.band.map(|[low, high]| high - low)),
            ),
            log_score: mean_of(active.iter().map(|case| case.outlook.scores.as_ref()?.log)),
            energy_score: mean_of(days.iter().map(|scores| Some(scores.energy))),
            variogram_score: mean_of(days.iter().map(|scores| Some(scores.variogram))),
            daily_energy_coverage_percent: mean_of(
                days.iter()
                    .map(|day| Some(100.0 * f64::from(day.total_covered))),
            ),
            idle_periods: all.len() - active.len(),
            reliability: reliability(&record.levels, &all, &active),
            rank_histogram: rank_histogram(&active),
            by_month: by_month
                .into_iter()
                .map(|(month, loss)| (month.strftime("%Y-%m").to_string(), loss))
                .collect(),
            by_hour: means_by(self.hours.iter().copied(), &losses),
            daily: means_by(self.days.iter(), &losses).into_values().collect(),
        }
    }

    /// The score of forecasting, for each hour of the day, the spread of that hour's outcomes over the sample itself.
    pub fn climatology(&self, record: &ForecastHistory) -> f64 {
        let mut by_hour: BTreeMap<usize, Vec<f64>> = BTreeMap::new();
        self.hours
            .iter()
            .zip(self.cases(record))
            .for_each(|(&hour, case)| by_hour.entry(hour).or_default().push(case.outcome));
        let mut losses = Vec::new();
        for outcomes in by_hour.into_values().map(sorted) {
            let quantiles: Vec<f64> = self
                .levels
                .iter()
                .map(|&level| quantile(&outcomes, level))
                .collect();
            let members = &outcomes[..];
            losses.extend(outcomes.iter().map(|&outcome| match self.by_members {
                true => crps(members, outcome).empirical,
                false => quantile_crps(&self.levels, &quantiles, outcome),
            }));
        }
        mean(losses)
    }

    fn cases<'a>(&self, record: &'a ForecastHistory) -> Vec<Case<'a>> {
        let ends = record
            .level(0.1)
            .zip(record.level(0.9))
            .filter(|_| !record.is_point());
        (record
            .periods
            .iter()
            .filter(|outlook| self.periods.contains(&outlook.period)))
        .filter_map(|outlook| {
            let band = ends.map(|(low, high)| [outlook.quantiles[low], outlook.quantiles[high]]);
            Some(Case {
                outlook,
                outcome: outlook.outcome()?,
                band,
            })
        })
        .collect()
    }
}

impl Case<'_> {
    fn crps(&self) -> Option<f64> {
        Some(self.outlook.scores.as_ref()?.crps.empirical)
    }

    fn quantile_crps(&self, levels: &[f64], columns: &[usize]) -> f64 {
        let quantiles: Vec<f64> = columns
            .iter()
            .map(|&column| self.outlook.quantiles[column])
            .collect();
        quantile_crps(levels, &quantiles, self.outcome)
    }

    fn band_pinball(&self) -> Option<f64> {
        self.band.map(|[low, high]| {
            (pinball(0.1, low, self.outcome) + pinball(0.9, high, self.outcome)) / 2.0
        })
    }

    fn interval_score(&self) -> Option<f64> {
        self.band
            .map(|[low, high]| interval_score(0.2, low, high, self.outcome))
    }

    fn percent_covered(&self) -> Option<f64> {
        self.band
            .map(|[low, high]| 100.0 * f64::from((low..=high).contains(&self.outcome)))
    }

    fn percent_of_capacity(&self, value: f64) -> Option<f64> {
        Some(100.0 * value / self.outlook.capacity?.max(1e-9))
    }

    /// 1 below the quantile, 0 above it, and a half on it.
    fn below(&self, column: usize) -> f64 {
        let quantile = self.outlook.quantiles[column];
        (f64::from(self.outcome < quantile) + f64::from(self.outcome <= quantile)) / 2.0
    }
}

fn reliability(levels: &[f64], all: &[Case], active: &[Case]) -> Vec<LevelScore> {
    (levels.iter().enumerate())
        .map(|(column, &level)| LevelScore {
            level,
            observed: mean(active.iter().map(|case| case.below(column))),
            pinball: mean(
                all.iter()
                    .map(|case| pinball(level, case.outlook.quantiles[column], case.outcome)),
            ),
        })
        .collect()
}

fn rank_histogram(cases: &[Case]) -> Vec<f64> {
    let scored = cases.iter().filter_map(|case| case.outlook.scores.as_ref());
    let members = scored.clone().map(|scores| scores.members).max();
    let mut bins = vec![0.0; members.map_or(0, |members| RANK_BINS.min(members + 1))];
    for scores in scored {
        add_to_histogram(&mut bins, &scores.ranks, scores.members);
    }
    bins.iter().map(|bin| bin / cases.len() as f64).collect()
}

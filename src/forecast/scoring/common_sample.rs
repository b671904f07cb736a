//! Scores and diagnostics of each forecast, on the periods and levels that all forecasts share.

use std::collections::{BTreeMap, BTreeSet};

use jiff::civil::Date;

use super::ensemble::{add_to_histogram, crps};
use super::history::{ForecastHistory, PeriodForecast};
use super::quantiles::{interval_score, pinball, quantile_crps};
use crate::base::calendar::{Calendar, Period};
use crate::base::error::{Error, Result};
use crate::base::numeric::{mean, quantile, sorted};

const RANK_BINS: usize = 20;

/// One forecast's mean scores and calibration diagnostics. Lower scores are better.
#[derive(Debug)]
pub struct ForecastScores {
    pub model: String,
    /// The CRPS or quantile CRPS by which the forecast is ranked.
    pub score: f64,
    /// The same score, as a percentage of capacity.
    pub score_percent: Option<f64>,
    /// How much lower the score is than the baseline's.
    pub skill_percent: f64,
    /// The p-value of the Diebold–Mariano test against the best forecast.
    pub p_value: Option<f64>,
    pub crps: Option<f64>,
    pub crps_fair: Option<f64>,
    pub quantile_crps: f64,
    pub pinball_p10_p90: Option<f64>,
    pub pinball_p10_p90_percent: Option<f64>,
    pub interval_score: Option<f64>,
    /// How often the outcome lay within P10–P90.
    pub coverage_percent: Option<f64>,
    /// The mean width of P10–P90.
    pub width: Option<f64>,
    pub log_score: Option<f64>,
    pub energy_score: Option<f64>,
    pub variogram_score: Option<f64>,
    pub daily_energy_coverage_percent: Option<f64>,
    /// Periods with nothing forecast and nothing produced. They are left out of coverage, width,
    /// reliability, ranks and the log score.
    pub idle_periods: usize,
    pub reliability: Vec<LevelScore>,
    pub rank_histogram: Vec<f64>,
    pub by_month: BTreeMap<String, f64>,
    pub by_hour: BTreeMap<usize, f64>,
    /// The mean score of each day.
    pub daily: Vec<f64>,
}

/// The reliability and the pinball loss of one quantile level.
#[derive(Debug)]
pub struct LevelScore {
    pub level: f64,
    /// The share of outcomes below the quantile; a tie counts as half.
    pub observed: f64,
    pub pinball: f64,
}

/// The mean, if there are values and none is missing.
fn mean_of(values: impl IntoIterator<Item = Option<f64>>) -> Option<f64> {
    let average = mean(values.into_iter().map(|value| value.unwrap_or(f64::NAN)));
    average.is_finite().then_some(average)
}

/// The mean of one score over all items, if each has it.
fn mean_score<T>(items: &[T], score: impl Fn(&T) -> Option<f64>) -> Option<f64> {
    mean_of(items.iter().map(score))
}

/// Groups `values` by their `keys`, and takes each group's mean.
fn means_by<K: Ord>(keys: impl Iterator<Item = K>, values: &[f64]) -> BTreeMap<K, f64> {
    let mut groups: BTreeMap<K, Vec<f64>> = BTreeMap::new();
    for (key, &value) in keys.zip(values) {
        groups.entry(key).or_default().push(value);
    }
    groups
        .into_iter()
        .map(|(key, values)| (key, mean(values)))
        .collect()
}

fn intersect_all<T: Ord + Copy>(sets: impl Iterator<Item = BTreeSet<T>>) -> BTreeSet<T> {
    sets.reduce(|a, b| a.intersection(&b).copied().collect())
        .unwrap_or_default()
}

fn measured_periods(history: &ForecastHistory) -> BTreeSet<Period> {
    let measured = history
        .periods
        .iter()
        .filter(|forecast| forecast.actual.is_some());
    measured.map(|forecast| forecast.period).collect()
}

/// The measured periods, quantile levels and days that all forecasts have.
pub struct CommonSample {
    pub periods: BTreeSet<Period>,
    pub levels: Vec<f64>,
    /// Whether every forecast is an ensemble, and so has an exact CRPS.
    pub by_members: bool,
    /// The local day of each of `periods`.
    days: Vec<Date>,
    /// The local hour of each of `periods`.
    hours: Vec<usize>,
    /// The days on which all forecasts that have paths were scored on them.
    path_days: BTreeSet<Date>,
}

/// A forecast and its outcome.
#[derive(Clone, Copy)]
struct Case<'a> {
    forecast: &'a PeriodForecast,
    outcome: f64,
    /// The P10 and the P90, where the forecast has both.
    band: Option<[f64; 2]>,
}

impl CommonSample {
    pub fn new(histories: &[ForecastHistory], calendar: &Calendar) -> Result<Self> {
        let periods = intersect_all(histories.iter().map(measured_periods));
        if periods.is_empty() {
            let reason =
                "no period has a measurement and every forecast; check the dates and zones".into();
            return Err(Error::NothingToScore { reason });
        }
        let mut levels = histories[0].levels.clone();
        levels.retain(|&level| {
            histories
                .iter()
                .all(|history| history.level(level).is_some())
        });
        if levels.is_empty() {
            let reason = "the forecasts share no quantile level; score them one by one".into();
            return Err(Error::NothingToScore { reason });
        }

        let path_days = histories
            .iter()
            .filter(|history| !history.days.is_empty())
            .map(|history| history.days.iter().map(|scores| scores.day).collect());
        let has_members = |history: &ForecastHistory| {
            history
                .periods
                .iter()
                .any(|forecast| forecast.scores.is_some())
        };
        Ok(Self {
            days: periods
                .iter()
                .map(|&period| calendar.date(period))
                .collect(),
            hours: periods
                .iter()
                .map(|&period| calendar.local(period).hour() as usize)
                .collect(),
            path_days: intersect_all(path_days),
            by_members: histories.iter().all(has_members),
            periods,
            levels,
        })
    }
    /// Scores one forecast. The leaderboard fills in the skill and the p-value.
    pub fn scores(&self, history: &ForecastHistory) -> ForecastScores {
        let all = self.cases(history);
        let mut active = all.clone();
        active.retain(|case| !case.forecast.is_idle());
        let mut days = history.days.clone();
        days.retain(|scores| self.path_days.contains(&scores.day));

        let quantile_losses = self.quantile_losses(history, &all);
        let mut losses = quantile_losses.clone();
        if self.by_members {
            for (loss, case) in losses.iter_mut().zip(&all) {
                *loss = case.crps().unwrap_or(*loss);
            }
        }
        let percent_losses = all
            .iter()
            .zip(&losses)
            .map(|(case, &loss)| case.percent_of_capacity(loss));

        ForecastScores {
            model: history.name.clone(),
            score: mean(losses.iter().copied()),
            score_percent: mean_of(percent_losses),
            skill_percent: 0.0,
            p_value: None,
            crps: mean_score(&all, Case::crps),
            crps_fair: mean_score(&all, Case::fair_crps),
            quantile_crps: mean(quantile_losses),
            pinball_p10_p90: mean_score(&all, Case::band_pinball),
            pinball_p10_p90_percent: mean_score(&all, |case| {
                case.percent_of_capacity(case.band_pinball()?)
            }),
            interval_score: mean_score(&all, Case::interval_score),
            coverage_percent: mean_score(&active, Case::percent_covered),
            width: mean_score(&active, |case| case.band.map(|[low, high]| high - low)),
            log_score: mean_score(&active, |case| case.forecast.scores.as_ref()?.log),
            energy_score: mean_score(&days, |day| Some(day.energy)),
            variogram_score: mean_score(&days, |day| Some(day.variogram)),
            daily_energy_coverage_percent: mean_score(&days, |day| {
                Some(100.0 * f64::from(day.total_covered))
            }),
            idle_periods: all.len() - active.len(),
            reliability: reliability(&history.levels, &all, &active),
            rank_histogram: rank_histogram(&active),
            by_month: self.monthly_means(&losses),
            by_hour: means_by(self.hours.iter().copied(), &losses),
            daily: means_by(self.days.iter(), &losses).into_values().collect(),
        }
    }

    /// Each case's quantile CRPS over the shared levels.
    fn quantile_losses(&self, history: &ForecastHistory, cases: &[Case]) -> Vec<f64> {
        let columns: Vec<usize> = self
            .levels
            .iter()
            .filter_map(|&level| history.level(level))
            .collect();
        cases
            .iter()
            .map(|case| case.quantile_crps(&self.levels, &columns))
            .collect()
    }

    fn monthly_means(&self, losses: &[f64]) -> BTreeMap<String, f64> {
        let months = self.days.iter().map(|day| day.first_of_month());
        means_by(months, losses)
            .into_iter()
            .map(|(month, loss)| (month.strftime("%Y-%m").to_string(), loss))
            .collect()
    }

    /// The score of climatology, which forecasts for each hour of the day the distribution of that
    /// hour's outcomes in this very sample.
    pub fn climatology(&self, history: &ForecastHistory) -> f64 {
        let mut by_hour: BTreeMap<usize, Vec<f64>> = BTreeMap::new();
        for (&hour, case) in self.hours.iter().zip(self.cases(history)) {
            by_hour.entry(hour).or_default().push(case.outcome);
        }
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

    /// A forecast's cases in the shared periods.
    fn cases<'a>(&self, history: &'a ForecastHistory) -> Vec<Case<'a>> {
        let band_columns = if history.is_point() {
            None
        } else {
            history.level(0.1).zip(history.level(0.9))
        };
        let mut cases = Vec::new();
        for forecast in &history.periods {
            if self.periods.contains(&forecast.period)
                && let Some(outcome) = forecast.outcome()
            {
                let band = band_columns
                    .map(|(p10, p90)| [forecast.quantiles[p10], forecast.quantiles[p90]]);
                cases.push(Case {
                    forecast,
                    outcome,
                    band,
                });
            }
        }
        cases
    }
}

impl Case<'_> {
    fn crps(&self) -> Option<f64> {
        Some(self.forecast.scores.as_ref()?.crps.empirical)
    }

    fn fair_crps(&self) -> Option<f64> {
        Some(self.forecast.scores.as_ref()?.crps.fair)
    }

    fn quantile_crps(&self, levels: &[f64], columns: &[usize]) -> f64 {
        let quantiles: Vec<f64> = columns
            .iter()
            .map(|&column| self.forecast.quantiles[column])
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
        Some(100.0 * value / self.forecast.capacity?.max(1e-9))
    }

    /// 1 if the outcome is below the quantile in `column`, 0 if it is above, and ½ if they tie.
    fn below(&self, column: usize) -> f64 {
        let quantile = self.forecast.quantiles[column];
        (f64::from(self.outcome < quantile) + f64::from(self.outcome <= quantile)) / 2.0
    }
}

fn reliability(levels: &[f64], all: &[Case], active: &[Case]) -> Vec<LevelScore> {
    levels
        .iter()
        .enumerate()
        .map(|(column, &level)| LevelScore {
            level,
            observed: mean(active.iter().map(|case| case.below(column))),
            pinball: mean(
                all.iter()
                    .map(|case| pinball(level, case.forecast.quantiles[column], case.outcome)),
            ),
        })
        .collect()
}

/// The share of outcomes in each bin of ranks, which is flat for a calibrated ensemble.
fn rank_histogram(cases: &[Case]) -> Vec<f64> {
    let scored = cases
        .iter()
        .filter_map(|case| case.forecast.scores.as_ref());
    let members = scored.clone().map(|scores| scores.members).max();
    let mut bins = vec![0.0; members.map_or(0, |members| RANK_BINS.min(members + 1))];
    for scores in scored {
        add_to_histogram(&mut bins, &scores.ranks, scores.members);
    }
    bins.iter().map(|bin| bin / cases.len() as f64).collect()
}

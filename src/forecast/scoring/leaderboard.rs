//! Ranks several forecasts on the periods that they share.

use super::common_sample::{CommonSample, ForecastScores};
use super::history::ForecastHistory;
use super::significance::diebold_mariano;
use crate::base::calendar::Calendar;
use crate::base::error::{Error, Result};

/// The name of the default baseline, which needs no forecast.
pub const CLIMATOLOGY: &str = "climatology";

/// Forecasts ranked by their scores, with their skill against a baseline.
#[derive(Debug)]
pub struct Leaderboard {
    /// Whether every forecast is an ensemble, so that they are ranked by the CRPS. If not, they are
    /// ranked by the quantile CRPS over `levels`.
    pub by_members: bool,
    pub levels: Vec<f64>,
    pub periods: usize,
    pub days: usize,
    pub baseline: String,
    /// Best first.
    pub standings: Vec<ForecastScores>,
}

/// The score of the forecast that the user has named as the baseline, or nothing for climatology.
fn named_baseline(name: &str, standings: &[ForecastScores]) -> Result<Option<f64>> {
    let found = standings.iter().find(|scores| scores.model == name);
    if found.is_none() && name != CLIMATOLOGY {
        let names: Vec<&str> = standings
            .iter()
            .map(|scores| scores.model.as_str())
            .collect();
        return Err(Error::unknown("baseline", "forecast", name, &names));
    }
    Ok(found.map(|scores| scores.score))
}

impl Leaderboard {
    /// Skill is measured against `baseline`, or else against climatology.
    pub fn new(
        histories: &[ForecastHistory],
        calendar: &Calendar,
        baseline: Option<&str>,
    ) -> Result<Self> {
        let sample = CommonSample::new(histories, calendar)?;
        let mut standings: Vec<ForecastScores> = histories
            .iter()
            .map(|history| sample.scores(history))
            .collect();
        standings.sort_by(|a, b| a.score.total_cmp(&b.score));

        let base_score = match baseline {
            Some(name) => named_baseline(name, &standings)?,
            None => None,
        };
        let base_score = base_score.unwrap_or_else(|| sample.climatology(&histories[0]));
        let baseline = baseline.unwrap_or(CLIMATOLOGY).to_owned();

        let best_daily = standings[0].daily.clone();
        for (rank, scores) in standings.iter_mut().enumerate() {
            scores.skill_percent = if scores.score == base_score {
                0.0
            } else {
                100.0 * (1.0 - scores.score / base_score)
            };
            let differences: Vec<f64> = scores
                .daily
                .iter()
                .zip(&best_daily)
                .map(|(loss, best_loss)| loss - best_loss)
                .collect();
            scores.p_value = diebold_mariano(&differences).filter(|_| rank > 0);
        }
        let CommonSample {
            by_members,
            levels,
            periods,
            ..
        } = sample;
        Ok(Self {
            by_members,
            levels,
            periods: periods.len(),
            days: best_daily.len(),
            baseline,
            standings,
        })
    }
}

//! Several forecasts ranked on the periods that they share.

use super::record::ForecastHistory;
use super::significance::diebold_mariano;
use super::standing::{CommonSample, ForecastScores};
use crate::base::calendar::Calendar;
use crate::base::error::{Error, Result};

pub const CLIMATOLOGY: &str = "climatology";

#[derive(Debug)]
pub struct Leaderboard {
    /// Whether every forecast has members, and so is ranked by its CRPS; else by the quantile CRPS over `levels`.
    pub by_members: bool,
    pub levels: Vec<f64>,
    pub periods: usize,
    pub days: usize,
    pub baseline: String,
    /// Best first.
    pub standings: Vec<ForecastScores>,
}

impl Leaderboard {
    /// Skill is measured against `baseline`, or else against climatology.
    pub fn new(
        records: &[ForecastHistory],
        calendar: &Calendar,
        baseline: Option<&str>,
    ) -> Result<Self> {
        let sample = CommonSample::new(records, calendar)?;
        let mut standings: Vec<ForecastScores> = records
            .iter()
            .map(|record| sample.standing(record))
            .collect();
        standings.sort_by(|a, b| a.score.total_cmp(&b.score));

        let names: Vec<&str> = standings
            .iter()
            .map(|standing| standing.model.as_str())
            .collect();
        let base_score = match baseline.map(|name| {
            (
                name,
                standings.iter().find(|standing| standing.model == name),
            )
        }) {
            Some((_, Some(standing))) => standing.score,
            Some((name, None)) if name != CLIMATOLOGY => {
                return Err(Error::unknown("baseline", "forecast", name, &names));
            }
            _ => sample.climatology(&records[0]),
        };
        let baseline = baseline.unwrap_or(CLIMATOLOGY).to_owned();

        let best = standings[0].daily.clone();
        for (place, standing) in standings.iter_mut().enumerate() {
            standing.skill_percent = if standing.score == base_score {
                0.0
            } else {
                100.0 * (1.0 - standing.score / base_score)
            };
            let differences: Vec<f64> = standing
                .daily
                .iter()
                .zip(&best)
                .map(|(own, best)| own - best)
                .collect();
            standing.p_value = diebold_mariano(&differences).filter(|_| place > 0);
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
            days: best.len(),
            baseline,
            standings,
        })
    }
}

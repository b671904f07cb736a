//! How much a day's own measurements sharpen the hours that follow.

use std::ops::Add;

use crate::base::calendar::Period;
use crate::data::series::View;
use crate::forecast::production::{DayForecast, Sampling};
use crate::forecast::scoring::{PeriodForecast, crps};

/// Intraday forecasts are many, so each has at most this many paths.
const MOST_PATHS: usize = 1000;

/// Sums of the CRPS at one lead.
#[derive(Debug, Clone, Copy, Default)]
pub struct LeadScore {
    pub intraday: f64,
    /// The CRPS of the same periods' forecasts at gate closure.
    pub day_ahead: f64,
    pub periods: f64,
}

impl Add for LeadScore {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self {
            intraday: self.intraday + other.intraday,
            day_ahead: self.day_ahead + other.day_ahead,
            periods: self.periods + other.periods,
        }
    }
}

/// From each of `views`, forecasts the period that ends each lead later. `day_ahead` holds the outcomes.
pub fn score_leads(
    forecast: &DayForecast,
    views: &[View],
    lead_hours: &[usize],
    sampling: Sampling,
    day_ahead: &[PeriodForecast],
) -> Vec<LeadScore> {
    let Some(longest) = lead_hours.iter().max() else {
        return Vec::new();
    };
    let sampling = Sampling {
        paths: sampling.paths.min(MOST_PATHS),
        ..sampling
    };
    let mut scores = vec![LeadScore::default(); lead_hours.len()];
    for view in views {
        let origin = view.measured_until();
        let per_hour = view.calendar().per_hour();
        let ensemble = forecast.simulate(
            view,
            view.periods()
                .end
                .min(origin + (longest * per_hour) as Period),
            sampling,
            |_, _| {},
        );
        for (score, lead) in scores.iter_mut().zip(lead_hours) {
            let period = origin + (lead * per_hour) as Period - 1;
            if let Some(members) = ensemble.iter().find(|members| members.period == period)
                && let Some(forecast_at_gate) =
                    day_ahead.iter().find(|forecast| forecast.period == period)
                && let (Some(outcome), Some(at_gate)) =
                    (forecast_at_gate.outcome(), &forecast_at_gate.scores)
            {
                let intraday = crps(&members.sorted, outcome).empirical;
                *score = *score
                    + LeadScore {
                        intraday,
                        day_ahead: at_gate.crps.empirical,
                        periods: 1.0,
                    };
            }
        }
    }
    scores
}

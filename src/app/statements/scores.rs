//! Scores the recorded forecasts and promises against what came.

use std::collections::BTreeMap;
use std::ops::AddAssign;

use jiff::civil::Date;

use super::day::DaySettlement;
use super::trading_day::TradingDay;
use crate::app::record::{Promise, RecordedForecast};
use crate::base::calendar::cycle_start;
use crate::base::choices::RiskBasis;
use crate::base::numeric::mean;
use crate::base::units::{Money, Mw};
use crate::trading::settlement::Settlement;

/// Sums over the periods in which a site ran freely, and either it or its forecast was above zero.
#[derive(Debug, Clone, Copy, Default)]
pub struct ForecastScore {
    pub periods: usize,
    output: Mw,
    error: Mw,
    absolute_error: Mw,
    covered: usize,
}

impl ForecastScore {
    /// A night is left out, since any forecast covers it.
    fn of(forecast: &RecordedForecast, output: Mw) -> Self {
        if forecast.p90 <= Mw::ZERO && output <= Mw::ZERO {
            return Self::default();
        }
        // Forecasts are never below zero, although a site at a standstill draws some power.
        let output = output.max(Mw::ZERO);
        Self {
            periods: 1,
            output,
            error: forecast.mean - output,
            absolute_error: (forecast.p50 - output).abs(),
            covered: usize::from((forecast.p10..=forecast.p90).contains(&output)),
        }
    }

    pub fn mean_output(&self) -> Mw {
        self.output / self.periods as f64
    }

    /// The forecast's mean less the output.
    pub fn bias(&self) -> Mw {
        self.error / self.periods as f64
    }

    /// The MAE of the forecast's median.
    pub fn mae(&self) -> Mw {
        self.absolute_error / self.periods as f64
    }

    /// The share of periods whose output lay between P10 and P90.
    pub fn coverage(&self) -> f64 {
        self.covered as f64 / self.periods as f64
    }
}

impl AddAssign for ForecastScore {
    fn add_assign(&mut self, other: Self) {
        self.periods += other.periods;
        self.output += other.output;
        self.error += other.error;
        self.absolute_error += other.absolute_error;
        self.covered += other.covered;
    }
}

/// One site's forecasts in one week.
pub struct WeekScore {
    pub site: String,
    pub monday: Date,
    pub score: ForecastScore,
}

/// By site, and then by week. A week with nothing to score is left out.
pub fn weekly_scores(days: &[TradingDay]) -> Vec<WeekScore> {
    let mut scores: BTreeMap<(&str, Date), ForecastScore> = BTreeMap::new();
    for day in days {
        let monday = cycle_start(day.day, 7);
        for (id, site) in day.sites().zip(&day.bid.sites) {
            let score = scores.entry((&site.name, monday)).or_default();
            for forecast in &site.forecasts {
                if let Some(output) = day.free_output(id, forecast) {
                    *score += ForecastScore::of(forecast, output);
                }
            }
        }
    }
    let scored = scores.into_iter().filter(|(_, score)| score.periods > 0);
    let weeks = scored.map(|((site, monday), score)| WeekScore {
        site: site.into(),
        monday,
        score,
    });
    weeks.collect()
}

/// What the bids promised against what came, on the days that rest on no estimate. All is before fees and
/// monthly charges.
pub struct PromiseScore {
    pub days: usize,
    pub expected_net: Money,
    pub earned_net: Money,
    /// The share of days whose net lay between its stated P10 and P90.
    pub coverage: f64,
    pub expected_imbalance_cost: Money,
    pub imbalance_cost: Money,
    /// The share of days whose result fell below its stated VaR.
    pub var_breaches: f64,
}

impl PromiseScore {
    /// Missing if no such day has a promise.
    pub fn new(days: &[DaySettlement]) -> Option<Self> {
        let measured = days.iter().filter(|day| !day.estimates.is_estimate());
        let pairs: Vec<(Promise, Settlement)> = measured
            .filter_map(|day| Some((day.promise?, day.total)))
            .collect();
        let sum = |amount: fn(&Promise, &Settlement) -> Money| {
            pairs
                .iter()
                .map(|(promise, came)| amount(promise, came))
                .sum()
        };
        let share = |holds: fn(&Promise, &Settlement) -> bool| {
            mean(
                pairs
                    .iter()
                    .map(|(promise, came)| f64::from(holds(promise, came))),
            )
        };
        (!pairs.is_empty()).then(|| Self {
            days: pairs.len(),
            expected_net: sum(|promise, _| promise.expected_revenue),
            earned_net: sum(|_, came| came.net()),
            coverage: share(|promise, came| {
                (promise.revenue_p10..=promise.revenue_p90).contains(&came.net())
            }),
            expected_imbalance_cost: sum(|promise, _| promise.expected_imbalance_cost),
            imbalance_cost: sum(|_, came| came.imbalance_cost),
            var_breaches: share(|promise, came| result_at_risk(promise, came) < promise.var),
        })
    }
}

/// What a day brought, on the basis that its VaR was stated on.
fn result_at_risk(promise: &Promise, came: &Settlement) -> Money {
    if promise.risk_basis == RiskBasis::Total {
        came.net()
    } else {
        -came.imbalance_cost
    }
}

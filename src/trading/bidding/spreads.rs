//! The expected costs of an imbalance, and the skill that their forecasts have shown.

use jiff::civil::Date;

use crate::base::calendar::{day_number, days, shift};
use crate::base::choices::Market;
use crate::base::error::Result;
use crate::base::numeric::{decay, deviation, mean};
use crate::base::units::Price;
use crate::data::price_book::PriceBook;
use crate::data::series::View;
use crate::forecast::prices::{Forecasts, Part, Profile, Spec, Target, Task, profile};
use crate::market::Costs;

/// The days of past forecasts that skill and price scenarios draw on.
pub const PAST_DAYS: i64 = 365;
/// Fitted price models are slow, so their record goes back less far.
const MODEL_PAST_DAYS: i64 = 91;
/// Skill grows from 0 to 1 between these t-statistics of the daily gain from betting on the
/// forecast sign of the spread.
const SKILL_RANGE: [f64; 2] = [2.0, 4.0];
const FEWEST_SKILL_DAYS: usize = 30;
/// Whether a market acts as a dual one, and the level of its premiums, are judged on so many days.
const RECENT_DAYS: usize = 30;
const SMOOTHED: &str = "smoothed";

/// Walk-forward forecasts of each part of the costs, each made at its forecast gate closure.
pub struct SpreadModel {
    pub name: String,
    stated: Option<Market>,
    spread: PartForecasts,
    surplus_premium: PartForecasts,
    shortfall_premium: PartForecasts,
}

/// The forecasts of the spread, or of one of the two premiums.
struct PartForecasts {
    target: Target,
    smoothed: Forecasts,
    /// The chosen model's forecasts. Missing if that model is `smoothed`, or this part is always zero.
    fitted: Option<Forecasts>,
}

/// What an imbalance is expected to cost on one delivery day.
#[derive(Debug, Clone, Default)]
pub struct ExpectedCosts {
    /// By hour of the clock.
    pub costs: [Costs; 24],
    /// From 0 to 1: how clearly betting on the spread's forecast sign has paid, out of sample.
    pub skill: f64,
    /// Whether the premiums have outweighed the spread's movements. If not, the market acts as a
    /// single-price one, whatever its price columns are called.
    pub is_dual: bool,
    /// What had to stand in, if anything.
    pub warning: Option<String>,
}

impl SpreadModel {
    /// For the days from `first` to that of `last`.
    pub fn new(
        name: &str,
        stated: Option<Market>,
        task: &Task,
        first: Date,
        last: &View,
    ) -> Result<Self> {
        let smoothed = Spec::parse(SMOOTHED)?;
        let model = Spec::parse(name)?;
        let [spread, surplus_premium, shortfall_premium] =
            [Part::Spread, Part::SurplusPremium, Part::ShortfallPremium].map(|part| {
                let task = Task {
                    target: Target::Cost(part, stated),
                    ..task.clone()
                };
                let smoothed = smoothed.walk(&task, shift(first, -PAST_DAYS), last);
                let is_needed = model.name != SMOOTHED
                    && days(first, last.day()).any(|day| is_present(&smoothed, day));
                let fitted =
                    is_needed.then(|| model.walk(&task, shift(first, -MODEL_PAST_DAYS), last));
                PartForecasts {
                    target: task.target,
                    smoothed,
                    fitted,
                }
            });
        Ok(Self {
            name: name.into(),
            stated,
            spread,
            surplus_premium,
            shortfall_premium,
        })
    }

    pub fn expect(&self, view: &View) -> ExpectedCosts {
        let day = view.day();
        let is_dual = is_dual(view, &PriceBook::of_view(self.stated, view));
        let (Some(spread), Some(surplus), Some(shortfall)) = (
            self.spread.forecast(day),
            self.surplus_premium.mean_premium(view),
            self.shortfall_premium.mean_premium(view),
        ) else {
            let warning = "there are too few recent prices to expect a spread, so none is assumed; add imbalance prices";
            return ExpectedCosts {
                warning: Some(warning.into()),
                ..ExpectedCosts::default()
            };
        };
        let level = self.premium_level(view);
        let costs = std::array::from_fn(|hour| Costs {
            spread: Price(spread[hour]),
            surplus_premium: Price(level * surplus[hour].max(0.0)),
            shortfall_premium: Price(level * shortfall[hour].max(0.0)),
        });

        let parts = [&self.spread, &self.surplus_premium, &self.shortfall_premium];
        if parts
            .iter()
            .any(|part| part.model(day).is_some_and(|model| model.get(day).is_err()))
        {
            let warning = format!(
                "`{}` has no forecast of the spread, so smoothed averages stand in; check the prices and the drivers",
                self.name
            );
            return ExpectedCosts {
                costs,
                skill: 0.0,
                is_dual,
                warning: Some(warning),
            };
        }
        ExpectedCosts {
            costs,
            skill: self.spread.skill(view),
            is_dual,
            warning: None,
        }
    }

    /// The premiums' recent size as a multiple of their long-run average. The ratio between the two
    /// premiums holds for years, but their size moves within weeks.
    fn premium_level(&self, view: &View) -> f64 {
        let mut recent = 0.0;
        let mut smoothed = 0.0;
        for part in [&self.surplus_premium, &self.shortfall_premium] {
            let Some(forecast) = part
                .smoothed
                .get(view.day())
                .ok()
                .filter(|_| is_present(&part.smoothed, view.day()))
            else {
                continue;
            };
            for (day, outcome) in part.outcomes(view, 4 * RECENT_DAYS as i64) {
                let weight = decay(
                    (day_number(view.day()) - day_number(day)) as f64,
                    RECENT_DAYS as f64,
                );
                recent += weight * mean(outcome);
                smoothed += weight * mean(*forecast);
            }
        }
        if recent > 0.0 && smoothed > 0.0 {
            recent / smoothed
        } else {
            1.0
        }
    }
}

/// Whether a part of the costs has been anything but zero, as far as is known for a day.
fn is_present(smoothed: &Forecasts, day: Date) -> bool {
    smoothed
        .get(day)
        .is_ok_and(|hours| hours.iter().any(|&cost| cost != 0.0))
}

/// Whether recent premiums add up to more than twice the spread on its rarer side.
fn is_dual(view: &View, book: &PriceBook) -> bool {
    let known = book
        .imbalance_span()
        .unwrap_or(0..0)
        .rev()
        .filter_map(|period| book.costs(period));
    let mut above = Price::ZERO;
    let mut below = Price::ZERO;
    let mut premiums = Price::ZERO;
    for costs in known.take(RECENT_DAYS * view.calendar().slots()) {
        above += costs.spread.max(Price::ZERO);
        below += (-costs.spread).max(Price::ZERO);
        premiums += costs.premiums();
    }
    premiums > above.min(below) * 2.0
}

/// A past hour: what the model said, and how far the outcome lay from the smoothed average.
struct PastHour {
    forecast: f64,
    outcome: f64,
}

impl PartForecasts {
    fn model(&self, day: Date) -> Option<&Forecasts> {
        self.fitted
            .as_ref()
            .filter(|_| is_present(&self.smoothed, day))
    }

    fn forecast(&self, day: Date) -> Option<Profile> {
        self.model(day)
            .and_then(|model| model.get(day).ok())
            .or(self.smoothed.get(day).ok())
            .copied()
    }

    /// The expected premium by hour. Price models aim at the median, but a premium is mostly zero, and
    /// its mean lies in its spikes. So the level comes from the smoothed average. The model's deviations
    /// from its usual forecast are added, shrunk by their out-of-sample regression slope.
    fn mean_premium(&self, view: &View) -> Option<Profile> {
        let smoothed = self.smoothed.get(view.day()).ok()?;
        let Some((model, forecast)) = self
            .model(view.day())
            .and_then(|model| Some((model, model.get(view.day()).ok()?)))
        else {
            return Some(*smoothed);
        };
        let mut hours = Vec::new();
        for (day, outcome) in self.outcomes(view, MODEL_PAST_DAYS) {
            if let (Ok(forecast), Ok(smoothed)) = (model.get(day), self.smoothed.get(day)) {
                hours.extend((0..forecast.len()).map(|hour| PastHour {
                    forecast: forecast[hour],
                    outcome: outcome[hour] - smoothed[hour],
                }));
            }
        }
        if hours.len() < FEWEST_SKILL_DAYS * forecast.len() {
            return Some(*smoothed);
        }

        let usual = mean(hours.iter().map(|hour| hour.forecast));
        let variance = mean(hours.iter().map(|hour| (hour.forecast - usual).powi(2))).max(1e-12);
        let covariance = mean(
            hours
                .iter()
                .map(|hour| (hour.forecast - usual) * hour.outcome),
        );
        let slope = (covariance / variance).clamp(0.0, 1.0);
        Some(std::array::from_fn(|hour| {
            smoothed[hour] + slope * (forecast[hour] - usual)
        }))
    }

    /// From 0 to 1, by the t-statistic of the daily gain from betting on the forecast's sign.
    fn skill(&self, view: &View) -> f64 {
        let (forecasts, past) = self
            .model(view.day())
            .map_or((&self.smoothed, PAST_DAYS), |model| {
                (model, MODEL_PAST_DAYS)
            });
        let mut gains = Vec::new();
        for (day, outcome) in self.outcomes(view, past) {
            if let Ok(expected) = forecasts.get(day) {
                gains.push(mean(
                    expected
                        .iter()
                        .zip(outcome)
                        .map(|(expected, outcome)| expected.signum() * outcome),
                ));
            }
        }
        if gains.len() < FEWEST_SKILL_DAYS {
            return 0.0;
        }
        let statistic =
            mean(gains.iter().copied()) / deviation(&gains).max(1e-9) * (gains.len() as f64).sqrt();
        ((statistic - SKILL_RANGE[0]) / (SKILL_RANGE[1] - SKILL_RANGE[0])).clamp(0.0, 1.0)
    }

    /// What the view knows of this part on the `past` days before its forecast.
    fn outcomes(&self, view: &View, past: i64) -> Vec<(Date, Profile)> {
        let calendar = view.calendar();
        let read = self.target.reader(|name| view.column(name));
        days(shift(view.day(), -past), shift(view.day(), -1))
            .filter_map(|day| Some((day, profile(calendar, calendar.day(day), &read)?)))
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::progress::Progress;
    use crate::data::series::column;
    use crate::testing::{assert_near, day, noise, panel, view};

    /// A shortfall costs 50 in a tenth of the hours and else nothing. A surplus costs what a driver says.
    #[test]
    fn expected_costs_are_means_and_follow_a_model_that_has_earned_it() {
        let up = |hour: usize| 30.0 + if noise(1, hour) > 1.2816 { 50.0 } else { 0.0 };
        let wind = |hour: usize| 10.0 + 2.0 * noise(2, hour / 24);
        let down = |hour: usize| 30.0 - wind(hour);
        let data = panel(
            60,
            86,
            &[
                (column::DAY_AHEAD, &|_| 30.0),
                (column::UP, &up),
                (column::DOWN, &down),
                ("wind", &wind),
            ],
            &["wind"],
        );
        let view = view(&data, 85);
        let progress = Progress::new(&|_, _| {});
        for model in ["naive", "sarimax"] {
            let spreads =
                SpreadModel::new(model, None, &Task::new(&progress), day(85), &view).unwrap();
            let expected = spreads.expect(&view);
            assert!(
                expected.is_dual
                    && expected
                        .costs
                        .iter()
                        .all(|costs| (2.5..8.0).contains(&costs.of_shortfall().0)),
                "{model}: {:?}",
                expected.costs
            );
            assert_near(
                Costs::mean(expected.costs).of_surplus().0,
                if model == "naive" {
                    10.0
                } else {
                    wind(85 * 24)
                },
                0.7,
            );
        }
    }
}

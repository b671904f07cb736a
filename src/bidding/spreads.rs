//! Expected prices and spreads, and how far they have deserved trust.

use jiff::civil::Date;

use crate::calendar::{days, shift};
use crate::choices::Market;
use crate::error::Result;
use crate::market::Rules;
use crate::numeric::{deviation, mean};
use crate::prices::{Forecasts, Profile, Spec, Target, Task, profile};
use crate::series::View;

/// The days of past forecasts that skill and price scenarios draw on.
pub const PAST_DAYS: i64 = 365;
/// Fitted price models are slow, so their record goes back less far.
const MODEL_PAST_DAYS: i64 = 91;
/// Skill grows from none to full between these t-statistics of the daily gain from following ψ's sign.
const SKILL_RANGE: (f64, f64) = (2.0, 4.0);
const FEWEST_SKILL_DAYS: usize = 30;
const COSTS: [Target; 2] = [Target::DownCost, Target::UpCost];

/// Walk-forward forecasts of the costs of a surplus and a shortfall, each made at its own gate closure.
pub struct Spreads {
    pub name: String,
    /// One table for ψ under single pricing; else for d and for u.
    own: Vec<Forecasts>,
    /// The smoothed averages, for days on which the model has no forecast.
    reserve: Vec<Forecasts>,
}

/// A day's expected costs per MWh, by hour of the clock.
#[derive(Debug, Clone, Default)]
pub struct Expectations {
    /// d = E[λ − the price of a surplus], which under single pricing is ψ.
    pub surplus: Profile,
    /// u = E[the price of a shortfall − λ].
    pub shortfall: Profile,
    /// From 0 to 1: how clearly the forecasts of ψ's sign have paid, out of sample.
    pub skill: f64,
    /// What had to stand in, if anything.
    pub warning: Option<String>,
}

impl Spreads {
    /// For the days from `first` to that of `last`.
    pub fn new(name: &str, rules: &Rules, task: &Task, first: Date, last: &View) -> Result<Self> {
        let targets = if rules.market == Some(Market::Dual) { COSTS.to_vec() } else { vec![Target::Spread] };
        let tables = |name: &str, past: i64| -> Result<Vec<Forecasts>> {
            let spec = Spec::parse(name)?;
            Ok(targets
                .iter()
                .map(|target| spec.walk(&Task { target: target.clone(), ..task.clone() }, shift(first, -past), last))
                .collect())
        };
        let reserve = tables("smoothed", PAST_DAYS)?;
        let own = if name == "smoothed" { reserve.clone() } else { tables(name, MODEL_PAST_DAYS)? };
        Ok(Self { name: name.into(), own, reserve })
    }

    pub fn expect(&self, view: &View) -> Expectations {
        let of = |tables: &[Forecasts]| {
            tables.iter().map(|table| table.get(view.day()).copied()).collect::<Result<Vec<Profile>, String>>()
        };
        let (profiles, warning) = match (of(&self.own), of(&self.reserve)) {
            (Ok(profiles), _) => (profiles, None),
            (Err(_), Ok(profiles)) => (
                profiles,
                Some(format!("`{}` has no forecast of the spread, so smoothed averages stand in", self.name)),
            ),
            (Err(_), Err(_)) => {
                let warning = Some("there are too few recent prices to expect a spread, so none is assumed".into());
                return Expectations { warning, ..Expectations::default() };
            }
        };
        match profiles[..] {
            [_, _] => {
                let [surplus, shortfall] =
                    [0, 1].map(|side| self.mean_cost(side, view).unwrap_or(profiles[side]).map(|cost| cost.max(0.0)));
                Expectations { surplus, shortfall, skill: 0.0, warning }
            }
            _ => {
                let skill = if warning.is_some() { 0.0 } else { self.skill(view) };
                Expectations { surplus: profiles[0], shortfall: profiles[0].map(|spread| -spread), skill, warning }
            }
        }
    }

    /// Price models aim at the median, but a cost is mostly zero, and its mean lies in its spikes. So
    /// the level comes from the smoothed average, and the model moves it by as much of its own swings
    /// as has come true out of sample.
    fn mean_cost(&self, side: usize, view: &View) -> Option<Profile> {
        let forecasts = |day: Date| self.own[side].get(day).ok().zip(self.reserve[side].get(day).ok());
        let (own, smoothed) = forecasts(view.day()).filter(|_| self.name != "smoothed")?;
        let mut pairs: Vec<(f64, f64)> = Vec::new();
        for (day, actual) in outcomes(&COSTS[side], view, MODEL_PAST_DAYS) {
            if let Some((own, smoothed)) = forecasts(day) {
                pairs.extend(
                    own.iter().zip(smoothed).zip(actual).map(|((&own, smoothed), actual)| (own, actual - smoothed)),
                );
            }
        }
        if pairs.len() < FEWEST_SKILL_DAYS * own.len() {
            return Some(*smoothed);
        }
        let usual = mean(pairs.iter().map(|pair| pair.0));
        let variance = mean(pairs.iter().map(|(own, _)| (own - usual).powi(2))).max(1e-12);
        let share = (mean(pairs.iter().map(|(own, miss)| (own - usual) * miss)) / variance).clamp(0.0, 1.0);
        Some(std::array::from_fn(|hour| smoothed[hour] + share * (own[hour] - usual)))
    }

    fn skill(&self, view: &View) -> f64 {
        let past = if self.name == "smoothed" { PAST_DAYS } else { MODEL_PAST_DAYS };
        let gain = |(day, actual): (Date, Profile)| {
            let expected = self.own[0].get(day).ok()?;
            Some(mean(expected.iter().zip(actual).map(|(expected, actual)| expected.signum() * actual)))
        };
        let gains: Vec<f64> = outcomes(&Target::Spread, view, past).into_iter().filter_map(gain).collect();
        let statistic = mean(gains.iter().copied()) / deviation(&gains).max(1e-9) * (gains.len() as f64).sqrt();
        if gains.len() < FEWEST_SKILL_DAYS {
            0.0
        } else {
            ((statistic - SKILL_RANGE.0) / (SKILL_RANGE.1 - SKILL_RANGE.0)).clamp(0.0, 1.0)
        }
    }
}

/// What the view knows of the target on the `past` days before its own.
fn outcomes(target: &Target, view: &View, past: i64) -> Vec<(Date, Profile)> {
    let (calendar, read) = (view.calendar(), target.reader(|name| view.column(name)));
    let known = |day: Date| Some((day, profile(calendar, calendar.day(day), &read)?));
    days(shift(view.day(), -past), shift(view.day(), -1)).filter_map(known).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::progress::Progress;
    use crate::series::column;
    use crate::testing::{assert_near, day, noise, panel, rules, view};

    /// A shortfall costs 50 in a tenth of the hours and else nothing. A surplus costs what a driver says.
    #[test]
    fn expected_costs_are_means_and_follow_a_model_that_has_earned_it() {
        let up = |hour: usize| 30.0 + if noise(1, hour) > 1.2816 { 50.0 } else { 0.0 };
        let wind = |hour: usize| 10.0 + 2.0 * noise(2, hour / 24);
        let down = |hour: usize| 30.0 - wind(hour);
        let data = panel(
            60,
            86,
            &[(column::DAY_AHEAD, &|_| 30.0), (column::UP, &up), (column::DOWN, &down), ("wind", &wind)],
            &["wind"],
        );
        let (view, progress) = (view(&data, 85), Progress::new(&|_, _| {}));
        let rules = rules(60, |settings| settings.market = Some(Market::Dual));
        for model in ["naive", "sarimax"] {
            let spreads = Spreads::new(model, &rules, &Task::new(&progress), day(85), &view).unwrap();
            let expected = spreads.expect(&view);
            assert!(
                expected.shortfall.iter().all(|cost| (2.5..8.0).contains(cost)),
                "{model}: {:?}",
                expected.shortfall
            );
            assert_near(mean(expected.surplus), if model == "naive" { 10.0 } else { wind(85 * 24) }, 0.7);
        }
    }
}

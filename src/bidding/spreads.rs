//! Expected prices and spreads, and how far they have deserved trust.

use jiff::civil::Date;

use crate::calendar::{days, shift};
use crate::error::Result;
use crate::market::Rules;
use crate::numeric::{deviation, mean};
use crate::prices::{Forecasts, Profile, Spec, Target, Task};
use crate::series::View;
use crate::settings::Market;

/// The days of past forecasts that skill and price scenarios draw on.
pub const PAST_DAYS: i64 = 365;
/// Fitted price models are slow, so their record goes back less far.
const MODEL_PAST_DAYS: i64 = 91;
/// Skill grows from none to full between these t-statistics of the daily gain from following ψ's sign.
const SKILL_RANGE: (f64, f64) = (2.0, 4.0);
const FEWEST_SKILL_DAYS: usize = 30;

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
        let targets = if rules.market == Some(Market::Dual) {
            vec![Target::DownCost, Target::UpCost]
        } else {
            vec![Target::Spread]
        };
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
            [down, up] => Expectations {
                surplus: down.map(|cost| cost.max(0.0)),
                shortfall: up.map(|cost| cost.max(0.0)),
                skill: 0.0,
                warning,
            },
            _ => {
                let skill = if warning.is_some() { 0.0 } else { self.skill(view) };
                Expectations { surplus: profiles[0], shortfall: profiles[0].map(|spread| -spread), skill, warning }
            }
        }
    }

    fn skill(&self, view: &View) -> f64 {
        let (calendar, spread) = (view.calendar(), Target::Spread.reader(|name| view.column(name)));
        let past = if self.name == "smoothed" { PAST_DAYS } else { MODEL_PAST_DAYS };
        let gain = |day: Date| {
            let (expected, periods) = (self.own[0].get(day).ok()?, calendar.day(day));
            let hour = |period: i64| ((period - periods.start) as usize / calendar.per_hour()).min(23);
            Some(mean(periods.clone().filter_map(|period| Some(expected[hour(period)].signum() * spread(period)?))))
                .filter(|gain| gain.is_finite())
        };
        let gains: Vec<f64> = days(shift(view.day(), -past), shift(view.day(), -1)).filter_map(gain).collect();
        let statistic = mean(gains.iter().copied()) / deviation(&gains).max(1e-9) * (gains.len() as f64).sqrt();
        if gains.len() < FEWEST_SKILL_DAYS {
            0.0
        } else {
            ((statistic - SKILL_RANGE.0) / (SKILL_RANGE.1 - SKILL_RANGE.0)).clamp(0.0, 1.0)
        }
    }
}

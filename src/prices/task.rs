//! What a price model is asked to forecast.

use std::fmt;

use jiff::civil::Date;

use crate::calendar::Period;
use crate::progress::Progress;
use crate::series::{Known, View, column};

#[derive(Debug, Clone, PartialEq)]
pub enum Target {
    Column(String),
    /// ψ: the day-ahead price less the single imbalance price.
    Spread,
    /// u: the up price less the day-ahead price.
    UpCost,
    /// d: the day-ahead price less the down price.
    DownCost,
}

impl Target {
    pub fn named(name: &str) -> Self {
        match name {
            "day-ahead" => Self::Column(column::DAY_AHEAD.into()),
            "spread" => Self::Spread,
            "up-cost" => Self::UpCost,
            "down-cost" => Self::DownCost,
            other => Self::Column(other.into()),
        }
    }

    /// A column, and any that is taken from it.
    pub fn columns(&self) -> Vec<&str> {
        match self {
            Self::Column(name) => vec![name],
            Self::Spread => vec![column::DAY_AHEAD, column::IMBALANCE],
            Self::UpCost => vec![column::UP, column::DAY_AHEAD],
            Self::DownCost => vec![column::DAY_AHEAD, column::DOWN],
        }
    }

    pub fn reader<'a, F: Fn(&str) -> Known<'a>>(&self, source: F) -> impl Fn(Period) -> Option<f64> + use<'a, F> {
        let columns: Vec<Known> = self.columns().into_iter().map(source).collect();
        move |period| Some(columns[0].get(period)? - columns.get(1).map_or(Some(0.0), |less| less.get(period))?)
    }

    /// The first period for which it is unknown. Whatever it is, the delivery day is not known.
    pub fn known_until(&self, view: &View) -> Period {
        self.columns().into_iter().map(|name| view.known_until(name)).fold(view.periods().start, Period::min)
    }
}

impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.columns().join(" less "))
    }
}

#[derive(Clone)]
pub struct Task<'a> {
    pub target: Target,
    /// 1 for the day that the view is of.
    pub lead: usize,
    pub holidays: Vec<Date>,
    pub refit_days: Option<usize>,
    pub seed: u64,
    pub progress: &'a Progress<'a>,
}

impl<'a> Task<'a> {
    /// The day-ahead price, one day ahead.
    pub fn new(progress: &'a Progress<'a>) -> Self {
        let target = Target::Column(column::DAY_AHEAD.into());
        Self { target, lead: 1, holidays: Vec::new(), refit_days: None, seed: 0, progress }
    }
}

//! What a price model is asked to forecast.

use std::fmt;

use jiff::civil::Date;

use crate::base::calendar::Period;
use crate::base::choices::Market;
use crate::base::progress::Progress;
use crate::base::units::Price;
use crate::data::price_book::PriceBook;
use crate::data::series::{Known, View, column};
use crate::market::Costs;

/// The series to forecast.
#[derive(Debug, Clone, PartialEq)]
pub enum Target {
    /// A column of the data, such as the day-ahead price.
    Column(String),
    /// The day-ahead price less the single imbalance price.
    Spread,
    /// The up price less the day-ahead price.
    UpCost,
    /// The day-ahead price less the down price.
    DownCost,
    /// One part of an imbalance's cost, under the market that the user has stated, if any.
    Cost(Part, Option<Market>),
}

/// One component of the imbalance [`Costs`].
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Part {
    Spread,
    SurplusPremium,
    ShortfallPremium,
}

impl Part {
    pub fn of(self, costs: Costs) -> Price {
        match self {
            Self::Spread => costs.spread,
            Self::SurplusPremium => costs.surplus_premium,
            Self::ShortfallPremium => costs.shortfall_premium,
        }
    }
}

impl Target {
    /// Parses the `target` setting. Any other word is taken as the name of a column.
    pub fn named(name: &str) -> Self {
        match name {
            "day-ahead" => Self::Column(column::DAY_AHEAD.into()),
            "spread" => Self::Spread,
            "up-cost" => Self::UpCost,
            "down-cost" => Self::DownCost,
            other => Self::Column(other.into()),
        }
    }

    /// The columns that the target is made of: the first, less the second if there is one.
    pub fn columns(&self) -> Vec<&str> {
        match self {
            Self::Column(name) => vec![name],
            Self::Spread | Self::Cost(..) => vec![column::DAY_AHEAD, column::IMBALANCE],
            Self::UpCost => vec![column::UP, column::DAY_AHEAD],
            Self::DownCost => vec![column::DAY_AHEAD, column::DOWN],
        }
    }

    /// Makes a function that gives the target in a period. `source` looks up columns by name.
    pub fn reader<'a, F: Fn(&str) -> Known<'a>>(
        &self,
        source: F,
    ) -> impl Fn(Period) -> Option<f64> + use<'a, F> {
        let cost = match *self {
            Self::Cost(part, market) => Some((part, PriceBook::new(market, &source))),
            _ => None,
        };
        let columns: Vec<Known> = self.columns().into_iter().map(source).collect();
        move |period| {
            if let Some((part, book)) = cost {
                return Some(part.of(book.costs(period)?).0);
            }
            let value = columns[0].get(period)?;
            match columns.get(1) {
                Some(subtracted) => Some(value - subtracted.get(period)?),
                None => Some(value),
            }
        }
    }

    /// The first period in which `view` has every column that the target is made of.
    pub fn start(&self, view: &View) -> Option<Period> {
        let spans = match *self {
            Self::Cost(_, market) => {
                vec![
                    view.column(column::DAY_AHEAD).span(),
                    PriceBook::new(market, |name| view.column(name)).imbalance_span(),
                ]
            }
            _ => self
                .columns()
                .into_iter()
                .map(|name| view.column(name).span())
                .collect(),
        };
        spans
            .into_iter()
            .try_fold(Period::MIN, |latest, span| Some(latest.max(span?.start)))
    }

    /// Whether it is a cost that is mostly zero, with spikes on one side.
    pub fn is_premium(&self) -> bool {
        matches!(
            self,
            Self::UpCost
                | Self::DownCost
                | Self::Cost(Part::SurplusPremium | Part::ShortfallPremium, _)
        )
    }

    /// The first period in which `view` does not know the target. It is never later than the start
    /// of the delivery day, even if the target is a column that is published ahead.
    pub fn known_until(&self, view: &View) -> Period {
        self.columns()
            .into_iter()
            .map(|name| view.known_until(name))
            .fold(view.periods().start, Period::min)
    }
}

impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.columns().join(" less "))
    }
}

/// What to forecast and how far ahead, with the settings that all models share.
#[derive(Clone)]
pub struct Task<'a> {
    pub target: Target,
    /// Days ahead: 1 is the view's delivery day, and 2 is the day after it.
    pub lead: usize,
    pub holidays: Vec<Date>,
    /// Overrides each model's default number of days between refits.
    pub refit_days: Option<usize>,
    pub seed: u64,
    /// Whether the portfolio's production forecast is an extra driver. It enters as a share of
    /// capacity, since it stands for the weather: a price taker's size does not move the market.
    pub knows_output: bool,
    pub progress: &'a Progress<'a>,
}

impl<'a> Task<'a> {
    /// Each driver's name, and what a view knows of it.
    pub fn drivers<'v>(&self, view: &View<'v>) -> Vec<(&'v str, Known<'v>)> {
        let mut drivers = Vec::new();
        for name in view.price_drivers() {
            drivers.push((name.as_str(), view.column(name)));
        }
        if self.knows_output {
            drivers.push((column::FORECAST, view.load_factor()));
        }
        drivers
    }

    /// The day-ahead price, one day ahead.
    pub fn new(progress: &'a Progress<'a>) -> Self {
        let target = Target::Column(column::DAY_AHEAD.into());
        Self {
            target,
            lead: 1,
            holidays: Vec::new(),
            refit_days: None,
            seed: 0,
            knows_output: false,
            progress,
        }
    }
}

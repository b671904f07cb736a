//! What a price model is asked to forecast.

use std::fmt;

use jiff::civil::Date;

use crate::base::calendar::Period;
use crate::base::choices::Market;
use crate::base::progress::Progress;
use crate::base::units::Price;
use crate::data::series::{Known, View, column};
use crate::market::{Costs, PriceBook};

#[derive(Debug, Clone, PartialEq)]
pub enum Target {
    Column(String),
    /// ψ: the day-ahead price less the single imbalance price.
    Spread,
    /// u: the up price less the day-ahead price.
    UpCost,
    /// d: the day-ahead price less the down price.
    DownCost,
    /// One part of an imbalance's cost, under the market that the user has stated, if any.
    Cost(Part, Option<Market>),
}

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
            Self::Spread | Self::Cost(..) => vec![column::DAY_AHEAD, column::IMBALANCE],
            Self::UpCost => vec![column::UP, column::DAY_AHEAD],
            Self::DownCost => vec![column::DAY_AHEAD, column::DOWN],
        }
    }

    pub fn reader<'a, F: Fn(&str) -> Known<'a>>(
        &self,
        source: F,
    ) -> impl Fn(Period) -> Option<f64> + use<'a, F> {
        let cost = if let Self::Cost(part, stated) = *self {
            Some((part, PriceBook::new(stated, &source)))
        } else {
            None
        };
        let columns: Vec<Known> = self.columns().into_iter().map(source).collect();
        move |period| match cost {
            Some((part, book)) => Some(part.of(book.costs(period)?).0),
            None => Some(
                columns[0].get(period)?
                    - columns.get(1).map_or(Some(0.0), |less| less.get(period))?,
            ),
        }
    }

    /// The period from which a view has all that it is made of.
    pub fn start(&self, view: &View) -> Option<Period> {
        let spans = match *self {
            Self::Cost(_, stated) => {
                vec![
                    view.column(column::DAY_AHEAD).span(),
                    PriceBook::new(stated, |name| view.column(name)).imbalance_span(),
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

    /// The first period for which it is unknown. Whatever it is, the delivery day is not known.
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

#[derive(Clone)]
pub struct Task<'a> {
    pub target: Target,
    /// 1 for the day that the view is of.
    pub lead: usize,
    pub holidays: Vec<Date>,
    pub refit_days: Option<usize>,
    pub seed: u64,
    /// Whether the portfolio's own forecast is a further driver. It counts as a share of capacity, since a price
    /// taker's size does not move the market.
    pub knows_output: bool,
    pub progress: &'a Progress<'a>,
}

impl<'a> Task<'a> {
    /// Each driver's name, and what a view knows of it.
    pub fn drivers<'v>(&self, view: &View<'v>) -> Vec<(&'v str, Known<'v>)> {
        let named = view
            .price_drivers()
            .iter()
            .map(|name| (name.as_str(), view.column(name)));
        named
            .chain(
                self.knows_output
                    .then(|| (column::FORECAST, view.load_factor())),
            )
            .collect()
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

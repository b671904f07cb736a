//! Reads a period's day-ahead and imbalance prices out of the data's columns.

use std::ops::Range;

use super::series::{Known, Panel, View, column, hull};
use crate::base::calendar::Period;
use crate::base::choices::Market;
use crate::base::units::Price;
use crate::market::{Costs, Prices};

/// The price columns of a view or a panel.
#[derive(Debug, Clone, Copy)]
pub struct PriceBook<'a> {
    day_ahead: Known<'a>,
    single: Known<'a>,
    down: Known<'a>,
    up: Known<'a>,
}

impl<'a> PriceBook<'a> {
    /// `source` gives a column by name. If the user has `stated` the market, the imbalance prices of
    /// the other kind of market are ignored.
    pub fn new(stated: Option<Market>, source: impl Fn(&str) -> Known<'a>) -> Self {
        let column_of = |name, market| {
            if stated.is_none_or(|stated| stated == market) {
                source(name)
            } else {
                Known::default()
            }
        };
        Self {
            day_ahead: source(column::DAY_AHEAD),
            single: column_of(column::IMBALANCE, Market::Single),
            down: column_of(column::DOWN, Market::Dual),
            up: column_of(column::UP, Market::Dual),
        }
    }

    /// The prices that are known in a view.
    pub fn of_view(stated: Option<Market>, view: &View<'a>) -> Self {
        Self::new(stated, |name| view.column(name))
    }

    /// All prices, hindsight included.
    pub fn of_panel(stated: Option<Market>, panel: &'a Panel) -> Self {
        Self::new(stated, |name| panel.column(name))
    }

    /// The price that a product cleared at.
    pub fn clearing(&self, product: Range<Period>) -> Option<Price> {
        let price = Price::mean(
            product.map(|period| Price(self.day_ahead.get(period).unwrap_or(f64::NAN))),
        );
        price.0.is_finite().then_some(price)
    }

    /// The prices that settle a period of a product.
    pub fn prices(&self, period: Period, product: Range<Period>) -> Option<Prices> {
        let (surplus, shortfall) = self.imbalance_prices(period)?;
        Some(Prices {
            day_ahead: self.clearing(product)?,
            surplus,
            shortfall,
        })
    }

    /// The prices of a surplus and of a shortfall. Up and down prices count, unless they are equal
    /// and there is a single price too. This is decided period by period, so a market may change
    /// its rule, and no later price can affect an earlier settlement.
    pub fn imbalance_prices(&self, period: Period) -> Option<(Price, Price)> {
        let dual = self.down.get(period).zip(self.up.get(period));
        let (surplus, shortfall) = match (dual, self.single.get(period)) {
            (Some((down, up)), Some(single)) if down == up => (single, single),
            (Some(sides), _) => sides,
            (None, single) => (single?, single?),
        };
        Some((Price(surplus), Price(shortfall)))
    }

    /// What an imbalance costs in a period, measured against that period's day-ahead price.
    pub fn costs(&self, period: Period) -> Option<Costs> {
        self.prices(period, period..period + 1).map(Costs::of)
    }

    /// From the first period that has an imbalance price to the last.
    pub fn imbalance_span(&self) -> Option<Range<Period>> {
        let sides = self
            .down
            .span()
            .zip(self.up.span())
            .map(|(down, up)| down.start.max(up.start)..down.end.min(up.end));
        Some(hull([self.single.span(), sides])).filter(|span| !span.is_empty())
    }

    /// Whether some period has a single price that is set aside for different up and down prices.
    pub fn is_ambiguous(&self) -> bool {
        self.dual_priced_periods()
            .any(|period| self.single.get(period).is_some())
    }

    /// The periods whose up and down prices differ.
    fn dual_priced_periods(&self) -> impl Iterator<Item = Period> {
        self.up
            .present()
            .filter(|&(period, up)| self.down.get(period).is_some_and(|down| down != up))
            .map(|(period, _)| period)
    }
}

/// Dual if up and down prices have ever differed. This names the market and says which strategies
/// it allows. No bid and no settlement depends on it.
pub fn implied_market(book: &PriceBook) -> Option<Market> {
    book.imbalance_span()?;
    Some(if book.dual_priced_periods().next().is_some() {
        Market::Dual
    } else {
        Market::Single
    })
}

//! A day's auction: its products, and what is expected of output and prices.

use std::ops::Range;

use super::spreads::Expectations;
use crate::base::calendar::Period;
use crate::base::choices::RiskBasis;
use crate::base::numeric::{mean, quantile, sorted};
use crate::base::units::Mw;
use crate::data::series::{Known, SiteView, View};
use crate::forecast::production::Members;
use crate::market::{Costs, ImbalanceRule, Rules};

/// Each period of a longer product is thinned to so many members before they are pooled.
const POOLED_MEMBERS: u32 = 500;

/// The periods that one bid covers.
#[derive(Debug, Clone)]
pub struct Product {
    pub periods: Range<Period>,
    /// The mean over its periods of what is available.
    pub capacity: Mw,
    /// Each tranche's part of that.
    pub tranche_capacities: Vec<Mw>,
    /// The vendor's, held to what is available.
    pub forecast: Mw,
    /// Each tranche's part in the forecast.
    pub shares: Vec<f64>,
}

impl Product {
    /// The day's products whose periods all have a forecast.
    pub fn all(view: &View, rules: &Rules) -> Vec<Self> {
        let products = rules.auction.products.of_day(view.day(), view.calendar());
        products
            .filter_map(|periods| Self::over(view, rules, periods))
            .collect()
    }

    fn over(view: &View, rules: &Rules, periods: Range<Period>) -> Option<Self> {
        let total = view.total();
        let forecasts: Vec<f64> = periods
            .clone()
            .map(|period| total.deliverable_forecast(period))
            .collect::<Option<_>>()?;
        let tranche_capacities: Vec<Mw> =
            tranche_sums(view, rules, SiteView::capacity, periods.clone())
                .into_iter()
                .map(|sum| Mw(sum / forecasts.len() as f64))
                .collect();
        Some(Self {
            capacity: tranche_capacities.iter().copied().sum(),
            tranche_capacities,
            forecast: Mw(mean(forecasts)),
            shares: tranche_shares(view, rules, periods.clone()),
            periods,
        })
    }
}

/// Each tranche's part in the forecast over some periods, or in the capacity where nothing is forecast.
fn tranche_shares(view: &View, rules: &Rules, periods: Range<Period>) -> Vec<f64> {
    if rules.tranches.len() == 1 {
        return vec![1.0];
    }
    for measure in [SiteView::forecast, SiteView::capacity] {
        let sizes = tranche_sums(view, rules, measure, periods.clone());
        let whole: f64 = sizes.iter().sum();
        if whole > 0.0 {
            return sizes.iter().map(|size| size / whole).collect();
        }
    }
    vec![1.0 / rules.tranches.len() as f64; rules.tranches.len()]
}

/// One of a site's series, in MW.
type Measure<'a> = fn(&SiteView<'a>) -> Known<'a>;

fn tranche_sums<'a>(
    view: &View<'a>,
    rules: &Rules,
    measure: Measure<'a>,
    periods: Range<Period>,
) -> Vec<f64> {
    let of_site = |&site: &usize| size(view.site(site), measure, periods.clone());
    rules
        .tranches
        .iter()
        .map(|tranche| tranche.sites.iter().map(of_site).sum())
        .collect()
}

/// A measure summed over the periods in which a site is bid for, within its capacity.
fn size<'a>(site: SiteView<'a>, measure: Measure<'a>, periods: Range<Period>) -> f64 {
    let members = periods.filter(|&period| site.forecast().get(period).is_some());
    members
        .filter_map(|period| {
            Some(
                measure(&site)
                    .get(period)?
                    .clamp(0.0, site.capacity().get(period)?),
            )
        })
        .sum()
}

/// The seller's attitude to risk.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Preference {
    pub band: f64,
    pub risk_weight: f64,
    pub basis: RiskBasis,
}

#[derive(Clone, Copy)]
pub struct Auction<'a> {
    pub view: &'a View<'a>,
    pub rules: &'a Rules,
    pub products: &'a [Product],
    /// Empty for the strategies that use no model.
    pub ensemble: &'a [Members],
    pub expected: &'a Expectations,
}

impl<'a> Auction<'a> {
    pub(super) fn members(&self, product: &Product) -> &'a [Members] {
        let [from, to] = [product.periods.start, product.periods.end].map(|period| {
            self.ensemble
                .partition_point(|members| members.period < period)
        });
        &self.ensemble[from..to]
    }

    /// Each period is settled on its own, so a longer product pools its periods' members.
    pub(super) fn quantile(&self, product: &Product, level: f64) -> Mw {
        let value = match self.members(product) {
            [only] => only.quantile(level),
            periods => {
                let levels = (0..POOLED_MEMBERS)
                    .map(|rank| (f64::from(rank) + 0.5) / f64::from(POOLED_MEMBERS));
                let pooled = periods
                    .iter()
                    .flat_map(|members| levels.clone().map(|level| members.quantile(level).0));
                Mw(quantile(&sorted(pooled), level))
            }
        };
        value.min(product.capacity)
    }

    /// A bid at the grid limit stands for all the output behind it, since what runs at a low price may fill the
    /// connection by itself.
    pub(super) fn before_grid_limit(&self, bid: Mw, product: &Product) -> Mw {
        if bid < self.rules.grid_limit() {
            bid
        } else {
            bid.max(self.quantile(product, 0.5))
        }
    }

    pub fn costs(&self, product: &Product) -> Costs {
        self.expected.costs[self.view.calendar().hour(product.periods.start)]
    }

    /// Whether the spread could draw a bid for output that is sure not to come. Else the band or the premiums forbid it.
    pub fn may_sell_short(&self) -> bool {
        (self.rules.impact > 0.0 || self.expected.is_dual) && self.trust() > 0.0
    }

    /// The share of the expected spread that a bid may count on. Price impact restrains a bet by
    /// itself. Without it, the spread counts only as far as its skill.
    pub fn trust(&self) -> f64 {
        if self.rules.impact > 0.0 && !self.is_leaning_forbidden() {
            1.0
        } else {
            self.usable_skill()
        }
    }

    /// The skill of the spread's forecasts, where the market lets a bid use it.
    pub fn usable_skill(&self) -> f64 {
        if self.is_leaning_forbidden() {
            0.0
        } else {
            self.expected.skill
        }
    }

    /// Under a single price, any bid but the median is a bet on the spread.
    pub fn must_bid_median(&self) -> bool {
        self.is_leaning_forbidden() && !self.expected.is_dual
    }

    fn is_leaning_forbidden(&self) -> bool {
        self.rules.imbalance_rule == ImbalanceRule::Forbidden
    }
}

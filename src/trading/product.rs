//! A day's products: the periods that one bid covers, with what each site should make in them.

use std::ops::Range;

use super::portfolio::{Portfolio, Tranche};
use super::supply::{Supply, TrancheSupply};
use crate::base::calendar::Period;
use crate::base::numeric::mean;
use crate::base::units::{Hours, Mw};
use crate::data::series::{Known, SiteView, View};
use crate::market::{Asset, Auction, Order, PriceStep, Rules};

/// The periods that one bid covers. Where the auction's products are shorter than a period, those
/// within the period get the same bid, and count as one product here.
#[derive(Debug, Clone)]
pub struct Product {
    pub periods: Range<Period>,
    /// The same span in Unix seconds.
    pub seconds: Range<i64>,
    /// The length of each of its orders.
    order_seconds: i64,
    /// The vendor's forecast, held to what is available.
    pub forecast: Mw,
    /// Each site's share of that forecast, or of the capacity where nothing is forecast.
    pub site_shares: Vec<f64>,
    /// The mean over its periods of what each site has available.
    pub site_capacities: Vec<Mw>,
    pub supply: Supply,
}

impl Product {
    /// The day's products whose periods all have a forecast.
    pub fn all(view: &View, rules: &Rules, portfolio: &Portfolio) -> Vec<Self> {
        let calendar = view.calendar();
        let lengths = rules.auction.products;
        let order_seconds = 60 * lengths.minutes_on(view.day(), calendar) as i64;
        let tranches = portfolio.tranches();
        let total = view.total();

        let mut products = Vec::new();
        for periods in lengths.of_day(view.day(), calendar) {
            let forecasts = periods
                .clone()
                .map(|period| total.deliverable_forecast(period));
            let Some(forecasts) = forecasts.collect::<Option<Vec<f64>>>() else {
                continue;
            };
            let capacities = site_sums(view, SiteView::capacity, &periods);
            let site_shares = shares_of(&site_sums(view, SiteView::forecast, &periods))
                .or_else(|| shares_of(&capacities))
                .unwrap_or_else(|| vec![1.0 / capacities.len() as f64; capacities.len()]);
            let supplies = tranches.iter().map(|tranche| TrancheSupply {
                terms: tranche.terms,
                capacity: Mw(tranche_sum(tranche, &capacities) / forecasts.len() as f64),
                share: tranche_share(tranche, &site_shares),
            });
            products.push(Self {
                site_capacities: capacities
                    .iter()
                    .map(|sum| Mw(sum / forecasts.len() as f64))
                    .collect(),
                seconds: calendar.second(periods.start)..calendar.second(periods.end),
                periods,
                order_seconds,
                supply: Supply {
                    tranches: supplies.collect(),
                    grid_limit: portfolio.grid_limit(),
                },
                forecast: Mw(mean(forecasts)),
                site_shares,
            });
        }
        products
    }

    /// The mean over its periods of what is available.
    pub fn capacity(&self) -> Mw {
        self.supply.capacity()
    }

    /// Its length, for settlement periods of `step`.
    pub fn hours(&self, step: Hours) -> Hours {
        Hours(step.0 * self.periods.clone().count() as f64)
    }

    /// Each site's part of the forecast.
    pub fn site_forecasts(&self) -> Vec<Mw> {
        self.site_shares
            .iter()
            .map(|&share| self.forecast * share)
            .collect()
    }

    /// The supply, had each site's share been that of these outputs.
    pub fn supply_given(&self, portfolio: &Portfolio, site_outputs: &[f64]) -> Supply {
        let mut supply = self.supply.clone();
        if let Some(site_shares) = shares_of(site_outputs) {
            for (part, tranche) in supply.tranches.iter_mut().zip(portfolio.tranches()) {
                part.share = tranche_share(&tranche, &site_shares);
            }
        }
        supply
    }

    /// A day-ahead order with these steps for each of the auction's products within this one.
    pub fn orders(
        &self,
        asset: Asset,
        steps: Vec<PriceStep>,
    ) -> impl Iterator<Item = Order> + use<> {
        let Range { start, end } = self.seconds;
        let length = self.order_seconds;
        (start..end)
            .step_by(length as usize)
            .map(move |start| Order {
                auction: Auction::DayAhead,
                asset,
                delivery: start..end.min(start + length),
                steps: steps.clone(),
            })
    }
}

/// Each value's share of their sum. Missing if they come to nothing.
fn shares_of(values: &[f64]) -> Option<Vec<f64>> {
    let whole: f64 = values.iter().sum();
    (whole > 0.0).then(|| values.iter().map(|value| value / whole).collect())
}

fn tranche_sum(tranche: &Tranche, by_site: &[f64]) -> f64 {
    tranche.sites.iter().map(|site| by_site[site.0]).sum()
}

/// A tranche that holds every site has a share of exactly one, whatever the rounding of theirs.
fn tranche_share(tranche: &Tranche, site_shares: &[f64]) -> f64 {
    if tranche.sites.len() == site_shares.len() {
        1.0
    } else {
        tranche_sum(tranche, site_shares)
    }
}

/// For each site, the sum of one of its series over the periods in which it has a forecast. Each
/// value is held to the site's capacity.
fn site_sums<'a>(
    view: &View<'a>,
    series: fn(&SiteView<'a>) -> Known<'a>,
    periods: &Range<Period>,
) -> Vec<f64> {
    let sum = |site: &SiteView<'a>| {
        let value = |period| {
            site.forecast().get(period)?;
            Some(
                series(site)
                    .get(period)?
                    .clamp(0.0, site.capacity().get(period)?),
            )
        };
        periods.clone().filter_map(value).sum()
    };
    view.sites().iter().map(sum).collect()
}

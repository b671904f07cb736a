//! A day's products: the periods that one bid covers, with what each site should make in them.

use std::ops::Range;

use super::portfolio::{Portfolio, Tranche};
use super::supply::{Supply, TrancheSupply};
use crate::base::calendar::Period;
use crate::base::numeric::mean;
use crate::base::units::{Hours, Mw};
use crate::data::series::{Known, SiteView, View};
use crate::market::{Asset, Auction, ConnectionId, Order, PriceStep, Rules, SiteTerms};

/// The periods that one bid covers. Where the auction's products are shorter than a period, those
/// within the period get the same bid, and count as one product here.
#[derive(Debug, Clone)]
pub struct Product {
    pub periods: Range<Period>,
    /// The same span in Unix seconds.
    pub seconds: Range<i64>,
    /// The length of each of its orders.
    order_seconds: i64,
    /// The vendor's forecast, held to what is available and to each site's own grid limit.
    pub forecast: Mw,
    /// Each site's forecast, held to what is available but not to its grid limit.
    site_forecasts: Vec<Mw>,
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
            let site_forecasts = site_means(view, SiteView::forecast, &periods);
            let site_capacities = site_means(view, SiteView::capacity, &periods);
            let feed_in = within_limits(&site_forecasts, portfolio);
            let feed_in_capacities = within_limits(&site_capacities, portfolio);
            let spill: f64 = site_forecasts
                .iter()
                .zip(&feed_in)
                .map(|(forecast, fed_in)| forecast.0 - fed_in)
                .sum();
            let site_shares = shares_of(&feed_in)
                .or_else(|| shares_of(&feed_in_capacities))
                .unwrap_or_else(|| vec![1.0 / feed_in.len() as f64; feed_in.len()]);
            let supplies = tranches.iter().map(|tranche| TrancheSupply {
                terms: terms_behind_limit(tranche, &site_forecasts),
                capacity: Mw(tranche_sum(tranche, &feed_in_capacities)),
                share: tranche_share(tranche, &site_shares),
            });
            products.push(Self {
                seconds: calendar.second(periods.start)..calendar.second(periods.end),
                periods,
                order_seconds,
                supply: Supply {
                    tranches: supplies.collect(),
                    grid_limit: portfolio.grid_limit(),
                },
                forecast: Mw(mean(forecasts) - spill),
                site_forecasts,
                site_shares,
                site_capacities,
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

    /// The supply of the plants behind a connection, before its limit.
    pub fn supply_behind(&self, portfolio: &Portfolio, connection: ConnectionId) -> Supply {
        let Some(site) = portfolio.dedicated_site(connection) else {
            return self.supply.clone();
        };
        let plant = TrancheSupply {
            terms: portfolio.sites[site.0].terms,
            capacity: self.site_capacities[site.0],
            share: 1.0,
        };
        Supply {
            tranches: vec![plant],
            grid_limit: portfolio.connection(connection).limit,
        }
    }

    /// The forecast of the plants behind a connection, before its limit.
    pub fn forecast_behind(&self, portfolio: &Portfolio, connection: ConnectionId) -> Mw {
        let site = portfolio.dedicated_site(connection);
        site.map_or(self.forecast, |site| self.site_forecasts[site.0])
    }

    /// The supply, had each site's share been that of these outputs.
    pub fn supply_given(&self, portfolio: &Portfolio, site_outputs: &[f64]) -> Supply {
        let mut supply = self.supply.clone();
        // A lone tranche has the whole output, however the sites share it.
        if supply.tranches.len() > 1
            && let Some(site_shares) = shares_of(site_outputs)
        {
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
        self.deliveries().map(move |delivery| Order {
            auction: Auction::DayAhead,
            asset,
            delivery,
            steps: steps.clone(),
        })
    }

    /// The Unix seconds of each of the auction's products within this one.
    pub fn deliveries(&self) -> impl Iterator<Item = Range<i64>> + use<> {
        let Range { start, end } = self.seconds;
        let length = self.order_seconds;
        let starts = (start..end).step_by(length as usize);
        starts.map(move |start| start..end.min(start + length))
    }
}

/// Each site's MW, held to its own grid limit.
fn within_limits(powers: &[Mw], portfolio: &Portfolio) -> Vec<f64> {
    let sites = powers.iter().zip(portfolio.site_limits());
    sites.map(|(power, &limit)| power.min(limit).0).collect()
}

/// A tranche's terms, with the share of its feed-in that a stop takes away. Behind a limit that is
/// less than the share of the plant that stops, since the rest of the plant then spills less.
fn terms_behind_limit(tranche: &Tranche, site_forecasts: &[Mw]) -> SiteTerms {
    let forecast = site_forecasts[tranche.sites[0].0];
    let Some(limit) = tranche.site_limit.filter(|&limit| forecast > limit) else {
        return tranche.terms;
    };
    let firm = (forecast * (1.0 - tranche.terms.curtailable)).min(limit);
    SiteTerms {
        curtailable: 1.0 - firm.0 / limit.0,
        ..tranche.terms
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

/// For each site, the mean of one of its series over some periods. Each value is held to the site's
/// capacity, and counts as zero where the site has no forecast.
fn site_means<'a>(
    view: &View<'a>,
    series: fn(&SiteView<'a>) -> Known<'a>,
    periods: &Range<Period>,
) -> Vec<Mw> {
    let site_mean = |site: &SiteView<'a>| {
        let value = |period| {
            site.forecast().get(period)?;
            Some(
                series(site)
                    .get(period)?
                    .clamp(0.0, site.capacity().get(period)?),
            )
        };
        Mw(mean(
            periods.clone().map(|period| value(period).unwrap_or(0.0)),
        ))
    };
    view.sites().iter().map(site_mean).collect()
}

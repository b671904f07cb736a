//! Whole past days of prices, and how they went with the portfolio's error.

use super::auction::{Auction, Product};
use super::day_ahead::DayAhead;
use super::spreads::PAST_DAYS;
use crate::base::calendar::{Period, days, shift};
use crate::base::numeric::mean;
use crate::base::units::Price;
use crate::market::{Costs, Prices, Rules};

/// Errors fall into this many equally likely classes, from shortfall to surplus.
pub const CLASSES: usize = 5;
/// What the class does to the premiums steers bids, so it is shrunk toward nothing by many days' weight.
const PREMIUM_SHRINKAGE_DAYS: f64 = 60.0;
/// The spread's slope only sizes what is expected, and is shrunk little.
const SLOPE_SHRINKAGE_DAYS: f64 = 5.0;

struct PastDay {
    costs: Vec<Costs>,
    /// The day-ahead price less its forecast, period by period.
    residuals: Vec<Price>,
    /// The mean of output less forecast, as a share of capacity.
    error: f64,
}

/// What one product's prices would be, with each past day's surprises. Days go from the largest shortfall
/// to the largest surplus. Without any, there is one that has no surprise and no costs.
pub struct ProductPrices {
    pub clearing: Vec<Price>,
    /// The share of the portfolio that does not stop.
    pub running: Vec<f64>,
    /// What a MWh of possible output brings.
    pub margins: Vec<Price>,
    /// For each of its periods, each day's.
    pub costs: Vec<Vec<Costs>>,
}

pub struct PastPrices {
    pub days: usize,
    pub products: Vec<ProductPrices>,
    pub mean_costs: Costs,
    /// Whether there is enough to put a figure on revenue.
    pub is_complete: bool,
    /// How far the spread rises with a surplus of the whole capacity. Under single pricing this
    /// covariance is the entire expected cost of imbalance.
    pub spread_slope: Price,
    pub premium_factors: [PremiumFactors; CLASSES],
}

/// By what a class of error multiplies each premium.
#[derive(Debug, Clone, Copy)]
pub struct PremiumFactors {
    pub surplus: f64,
    pub shortfall: f64,
}

impl Default for PremiumFactors {
    fn default() -> Self {
        Self {
            surplus: 1.0,
            shortfall: 1.0,
        }
    }
}

/// A past period's error, as a share of capacity, with its costs.
struct Case {
    error: f64,
    costs: Costs,
}

impl PastPrices {
    pub fn new(auction: &Auction, day_ahead: &DayAhead) -> Self {
        let Auction {
            view,
            rules,
            products,
            ..
        } = *auction;
        let (calendar, book) = (view.calendar(), rules.price_book(|name| view.column(name)));
        let (mut past, mut cases) = (Vec::new(), Vec::new());
        for day in days(shift(view.day(), -PAST_DAYS), shift(view.day(), -1)) {
            let periods = calendar.day(day);
            let prices: Option<Vec<Prices>> = periods
                .clone()
                .map(|period| book.prices(period, period..period + 1))
                .collect();
            let Some(prices) = prices.filter(|prices| !prices.is_empty()) else {
                continue;
            };

            let costs: Vec<Costs> = prices.iter().copied().map(Costs::of).collect();
            let before = cases.len();
            cases.extend(
                (periods.clone().zip(&costs)).filter_map(|(period, &costs)| {
                    Some(Case {
                        error: view.portfolio_error(period)?,
                        costs,
                    })
                }),
            );
            let error =
                cases[before..].iter().map(|case| case.error).sum::<f64>() / costs.len() as f64;

            let residuals = (prices.iter().zip(day_ahead.expected(view, day, periods))).map(
                |(prices, expected)| {
                    if expected.is_nan() {
                        Price::ZERO
                    } else {
                        prices.day_ahead - Price(expected)
                    }
                },
            );
            past.push(PastDay {
                residuals: residuals.collect(),
                costs,
                error,
            });
        }
        past.sort_by(|a, b| a.error.total_cmp(&b.error));

        let evidence_days = cases.len() as f64 / calendar.slots() as f64;
        let (expected, start) = (
            day_ahead.expected(view, view.day(), view.periods()),
            view.periods().start,
        );
        let is_complete = !past.is_empty() && expected.iter().all(|price| price.is_finite());
        if past.is_empty() {
            past.push(PastDay {
                costs: vec![Costs::default()],
                residuals: vec![Price::ZERO],
                error: 0.0,
            });
        }
        Self {
            days: past.len(),
            products: products
                .iter()
                .map(|own| ProductPrices::new(own, start, &expected, &past, rules))
                .collect(),
            mean_costs: Costs::mean(past.iter().flat_map(|day| day.costs.iter().copied())),
            is_complete,
            spread_slope: spread_slope(&cases)
                * (evidence_days / (evidence_days + SLOPE_SHRINKAGE_DAYS)),
            premium_factors: premium_factors(
                cases,
                evidence_days / (evidence_days + PREMIUM_SHRINKAGE_DAYS),
            ),
        }
    }
}

impl ProductPrices {
    /// `expected` has the day-ahead price of each period from `start` on.
    fn new(
        product: &Product,
        start: Period,
        expected: &[f64],
        days: &[PastDay],
        rules: &Rules,
    ) -> Self {
        let offsets =
            (product.periods.start - start) as usize..(product.periods.end - start) as usize;
        let clearing: Vec<Price> = (days.iter())
            .map(|day| {
                Price::mean(
                    offsets
                        .clone()
                        .map(|at| Price(expected[at]) + at_or_last(&day.residuals, at)),
                )
            })
            .collect();
        let margin = |&price: &Price| {
            if price.0.is_nan() {
                Price::ZERO
            } else {
                rules.margin(&product.shares, price)
            }
        };
        Self {
            // With no price to go by, a comparison with it fails, and everything runs.
            running: clearing
                .iter()
                .map(|&price| rules.running(&product.shares, price))
                .collect(),
            margins: clearing.iter().map(margin).collect(),
            costs: offsets
                .map(|at| days.iter().map(|day| at_or_last(&day.costs, at)).collect())
                .collect(),
            clearing,
        }
    }
}

/// A past day may be shorter than today, and then its last period stands in.
fn at_or_last<T: Copy>(values: &[T], at: usize) -> T {
    values[at.min(values.len() - 1)]
}

/// By least squares.
fn spread_slope(cases: &[Case]) -> Price {
    let centre = mean(cases.iter().map(|case| case.error));
    let covariance: Price = cases
        .iter()
        .map(|case| case.costs.spread * (case.error - centre))
        .sum();
    covariance
        / cases
            .iter()
            .map(|case| (case.error - centre).powi(2))
            .sum::<f64>()
            .max(1e-9)
}

fn premium_factors(mut cases: Vec<Case>, trust: f64) -> [PremiumFactors; CLASSES] {
    if cases.len() < CLASSES
        || cases
            .iter()
            .all(|case| case.costs.premiums() == Price::ZERO)
    {
        return Default::default();
    }
    let edges: Vec<usize> = (0..=CLASSES)
        .map(|class| class * cases.len() / CLASSES)
        .collect();
    for pair in edges[..CLASSES].windows(2) {
        cases[pair[0]..]
            .select_nth_unstable_by(pair[1] - pair[0], |a, b| a.error.total_cmp(&b.error));
    }
    let means: [Costs; CLASSES] = std::array::from_fn(|class| {
        Costs::mean(
            cases[edges[class]..edges[class + 1]]
                .iter()
                .map(|case| case.costs),
        )
    });

    let overall = Costs::mean(means);
    means.map(|own| PremiumFactors {
        surplus: shrunk_ratio(own.surplus_premium, overall.surplus_premium, trust),
        shortfall: shrunk_ratio(own.shortfall_premium, overall.shortfall_premium, trust),
    })
}

fn shrunk_ratio(own: Price, overall: Price, trust: f64) -> f64 {
    1.0 + trust * (own - overall).0 / overall.0.max(1e-9)
}

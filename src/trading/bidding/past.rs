//! The last year's prices day by day, and how they depended on the portfolio's forecast error.

use jiff::civil::Date;

use super::day_ahead::DayAheadModel;
use super::given_prices::GivenPrices;
use super::spreads::PAST_DAYS;
use crate::base::calendar::{Period, days, shift};
use crate::base::numeric::mean;
use crate::base::units::Price;
use crate::data::price_book::PriceBook;
use crate::data::series::View;
use crate::market::{Costs, Prices, Rules};
use crate::trading::product::Product;

/// Errors fall into this many equally likely classes, from shortfall to surplus.
pub const CLASSES: usize = 5;
/// The classes' effect on the premiums moves bids, so it is shrunk as if so many days had shown none.
const PREMIUM_SHRINKAGE_DAYS: f64 = 60.0;
/// The spread's slope moves only the expected cost, so it is shrunk much less.
const SLOPE_SHRINKAGE_DAYS: f64 = 5.0;

/// A past day that has all its prices.
struct PastDay {
    day: Date,
    costs: Vec<Costs>,
    /// The day-ahead price less its forecast, period by period.
    residuals: Vec<Price>,
    /// The mean of output less forecast, as a share of capacity.
    error: f64,
}

/// One product's prices if each past day's forecast errors came again. The days are sorted from the
/// largest shortfall to the largest surplus. Without history there is one day, with no error or cost.
pub struct ProductPrices {
    pub clearing: Vec<Price>,
    /// The share of the portfolio that does not stop.
    pub running: Vec<f64>,
    /// What a MWh of possible output brings.
    pub margins: Vec<Price>,
    /// The costs of an imbalance, by period and then by day.
    pub costs: Vec<Vec<Costs>>,
}

/// The past days' prices, carried over to the products of the delivery day.
pub struct PastPrices {
    /// How many past days there are.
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
struct PastPeriod {
    error: f64,
    costs: Costs,
}

impl PastPrices {
    /// `scenario_count` is how many scenarios will be drawn from the past days.
    pub fn new(
        view: &View,
        rules: &Rules,
        products: &[Product],
        day_ahead: &DayAheadModel,
        scenario_count: usize,
    ) -> Self {
        let (mut past_days, past_periods) = history(view, rules, day_ahead);
        past_days.sort_by(|a, b| a.error.total_cmp(&b.error));

        let mut expected = day_ahead.expected(view).into_owned();
        let is_complete = !past_days.is_empty() && expected.iter().all(|price| price.is_finite());
        if past_days.is_empty() {
            past_days.push(PastDay {
                day: view.day(),
                costs: vec![Costs::default()],
                residuals: vec![Price::ZERO],
                error: 0.0,
            });
        }
        let has_quantiles = take_given_bands(view, &day_ahead.given, &mut past_days);
        if day_ahead.has_preferred_forecast(view.day()) && !has_quantiles {
            let is_given = day_ahead.given.get(view.day()).is_some();
            remove_hourly_bias(&mut expected, &past_days, scenario_count, is_given);
        }
        let start = view.periods().start;
        let evidence_days = past_periods.len() as f64 / view.calendar().slots() as f64;
        let weight = |shrinkage_days| evidence_days / (evidence_days + shrinkage_days);
        Self {
            days: past_days.len(),
            products: products
                .iter()
                .map(|product| ProductPrices::new(product, start, &expected, &past_days))
                .collect(),
            mean_costs: Costs::mean(past_days.iter().flat_map(|day| day.costs.iter().copied())),
            is_complete,
            spread_slope: spread_slope(&past_periods) * weight(SLOPE_SHRINKAGE_DAYS),
            premium_factors: premium_factors(past_periods, weight(PREMIUM_SHRINKAGE_DAYS)),
        }
    }
}

/// Gives the past days the errors of the user's forecast, or its quantiles, where the delivery day
/// has such a forecast. Returns whether it has quantiles.
fn take_given_bands(view: &View, given: &GivenPrices, past_days: &mut [PastDay]) -> bool {
    let dates: Vec<Date> = past_days.iter().map(|past| past.day).collect();
    let of_baseline = |past: &mut PastDay| std::mem::take(&mut past.residuals);
    let mut errors = given
        .errors(view, &dates)
        .unwrap_or_else(|| past_days.iter_mut().map(of_baseline).collect());
    let has_quantiles = given.impose_quantiles(view, &mut errors);
    for (past, errors) in past_days.iter_mut().zip(errors) {
        past.residuals = errors;
    }
    has_quantiles
}

/// The mean of the past errors has a daily pattern that would distort the preferred
/// forecast. This offsets it, so that the scenarios' mean has that forecast's shape. A forecast that
/// `is_given` by the user keeps its level too.
fn remove_hourly_bias(
    expected: &mut [f64],
    days: &[PastDay],
    scenario_count: usize,
    is_given: bool,
) {
    let bias_at = |offset| {
        let drawn = midpoints(scenario_count, days.len());
        mean(drawn.map(|day| at_or_last(&days[day].residuals, offset).0))
    };
    let biases: Vec<f64> = (0..expected.len()).map(bias_at).collect();
    let daily_bias = if is_given {
        0.0
    } else {
        mean(biases.iter().copied())
    };
    for (price, bias) in expected.iter_mut().zip(biases) {
        *price -= bias - daily_bias;
    }
}

/// The past days that have all their prices, and those of their periods that have a forecast error.
fn history(
    view: &View,
    rules: &Rules,
    day_ahead: &DayAheadModel,
) -> (Vec<PastDay>, Vec<PastPeriod>) {
    let book = PriceBook::of_view(rules.stated, view);
    let mut past_days = Vec::new();
    let mut past_periods = Vec::with_capacity(PAST_DAYS as usize * view.calendar().slots());
    let mut prices = Vec::new();
    for day in days(shift(view.day(), -PAST_DAYS), shift(view.day(), -1)) {
        let periods = view.calendar().day(day);
        prices.clear();
        prices.extend(
            periods
                .clone()
                .map_while(|period| book.prices(period, period..period + 1)),
        );
        if prices.is_empty() || prices.len() < periods.clone().count() {
            continue;
        }

        let costs: Vec<Costs> = prices.iter().copied().map(Costs::of).collect();
        let mut error_sum = 0.0;
        for (period, &costs) in periods.clone().zip(&costs) {
            if let Some(error) = view.portfolio_error(period) {
                error_sum += error;
                past_periods.push(PastPeriod { error, costs });
            }
        }
        let residual = |(prices, expected): (&Prices, f64)| {
            if expected.is_nan() {
                Price::ZERO
            } else {
                prices.day_ahead - Price(expected)
            }
        };
        let expected = day_ahead.baseline(view, day);
        past_days.push(PastDay {
            day,
            residuals: prices
                .iter()
                .zip(expected.iter().copied())
                .map(residual)
                .collect(),
            error: error_sum / costs.len() as f64,
            costs,
        });
    }
    (past_days, past_periods)
}

impl ProductPrices {
    /// `expected` has the day-ahead price of each period from `start` on.
    fn new(product: &Product, start: Period, expected: &[f64], days: &[PastDay]) -> Self {
        let offsets =
            (product.periods.start - start) as usize..(product.periods.end - start) as usize;
        let clearing_on = |day: &PastDay| {
            Price::mean(
                offsets
                    .clone()
                    .map(|offset| Price(expected[offset]) + at_or_last(&day.residuals, offset)),
            )
        };
        let costs_at = |offset| {
            days.iter()
                .map(|day| at_or_last(&day.costs, offset))
                .collect()
        };
        let margin = |&price: &Price| {
            if price.0.is_nan() {
                Price::ZERO
            } else {
                product.supply.margin(price)
            }
        };
        let clearing: Vec<Price> = days.iter().map(clearing_on).collect();
        Self {
            // An unknown price is NaN, which lies below no limit price, so everything runs.
            running: clearing
                .iter()
                .map(|&price| product.supply.running(price))
                .collect(),
            margins: clearing.iter().map(margin).collect(),
            costs: offsets.clone().map(costs_at).collect(),
            clearing,
        }
    }
}

/// A past day may be shorter than today, and then its last period stands in.
fn at_or_last<T: Copy>(values: &[T], at: usize) -> T {
    values[at.min(values.len() - 1)]
}

/// The least-squares slope of the spread on the forecast error.
fn spread_slope(past_periods: &[PastPeriod]) -> Price {
    let centre = mean(past_periods.iter().map(|period| period.error));
    let covariance: Price = past_periods
        .iter()
        .map(|period| period.costs.spread * (period.error - centre))
        .sum();
    covariance
        / past_periods
            .iter()
            .map(|period| (period.error - centre).powi(2))
            .sum::<f64>()
            .max(1e-9)
}

/// Each class's mean premiums over those of all classes, shrunk toward one unless `weight` is one.
fn premium_factors(mut past_periods: Vec<PastPeriod>, weight: f64) -> [PremiumFactors; CLASSES] {
    if past_periods.len() < CLASSES
        || past_periods
            .iter()
            .all(|period| period.costs.premiums() == Price::ZERO)
    {
        return Default::default();
    }
    let edges: Vec<usize> = (0..=CLASSES)
        .map(|class| class * past_periods.len() / CLASSES)
        .collect();
    for pair in edges[..CLASSES].windows(2) {
        past_periods[pair[0]..]
            .select_nth_unstable_by(pair[1] - pair[0], |a, b| a.error.total_cmp(&b.error));
    }
    let means: [Costs; CLASSES] = std::array::from_fn(|class| {
        Costs::mean(
            past_periods[edges[class]..edges[class + 1]]
                .iter()
                .map(|period| period.costs),
        )
    });

    let overall = Costs::mean(means);
    means.map(|class| PremiumFactors {
        surplus: shrunk_ratio(class.surplus_premium, overall.surplus_premium, weight),
        shortfall: shrunk_ratio(class.shortfall_premium, overall.shortfall_premium, weight),
    })
}

fn shrunk_ratio(premium: Price, overall: Price, weight: f64) -> f64 {
    1.0 + weight * (premium - overall).0 / overall.0.max(1e-9)
}

/// The indices at the middles of `count` equal parts of a list of some length.
pub fn midpoints(count: usize, length: usize) -> impl Iterator<Item = usize> {
    let part = length as f64 / count as f64;
    // The tiny addition keeps rounding from turning a whole number into the one below it.
    (0..count as u32).map(move |index| ((f64::from(index) + 0.5) * part + 1e-9) as u32 as usize)
}

//! The series that the forecast reads, each with the lag at which it arrives.

use std::ops::Range;

use crate::base::calendar::{Calendar, Period};
use crate::base::choices::Market;
use crate::base::numeric::mean;
use crate::base::units::Price;
use crate::data::price_book::PriceBook;
use crate::data::screening::impossible_price;
use crate::data::series::column::PLACEHOLDERS;
use crate::data::series::{Known, Series, SteeringDelays, View, column, hull};
use crate::market::Prices;

/// The mean size of a spread in euros or pounds is no more than this.
const USUAL_SPREAD: f64 = 100.0;
/// The system's imbalance is cut to this multiple of its usual size.
const LARGEST_SYSTEM_IMBALANCE: f64 = 6.0;
/// A feed's usual size is measured on so many of its first days, on which nothing is steered by it yet.
const UNIT_DAYS: i64 = 7;

/// A series whose value for a period can first be used `lag` periods after that period's start.
pub struct Lagged {
    values: Series,
    pub lag: i64,
}

impl Lagged {
    /// The value of `period`, if it is known at the start of the period `now`.
    pub fn known_at(&self, now: Period, period: Period) -> Option<f64> {
        self.values.get(period).filter(|_| period <= now - self.lag)
    }

    /// The last value that is due at the start of the period `now`.
    pub fn newest(&self, now: Period) -> Option<f64> {
        self.values.get(now - self.lag)
    }

    /// The mean of the last so many periods that are due. Zero if they are all missing.
    pub fn recent_mean(&self, now: Period, periods: i64) -> f64 {
        let values = (0..periods).filter_map(|age| self.values.get(now - self.lag - age));
        Some(mean(values))
            .filter(|mean| !mean.is_nan())
            .unwrap_or(0.0)
    }

    pub fn is_empty(&self) -> bool {
        self.values.whole().span().is_none()
    }
}

/// The price columns as they were sent. Screening takes a price out only at the next gate closure,
/// so reading what it has left would be foresight.
pub struct SentPrices {
    columns: Vec<(&'static str, Series)>,
}

impl SentPrices {
    pub fn of(view: &View) -> Self {
        let names = [
            column::IMBALANCE,
            column::UP,
            column::DOWN,
            column::PRICE_ESTIMATE,
        ];
        let as_sent = |name| {
            let kept = view.column(name);
            let refused = view.refused(name);
            let span = hull([kept.span(), refused.span()]);
            (
                name,
                Series::from_fn(span, |period| kept.get(period).or(refused.get(period))),
            )
        };
        Self {
            columns: names.map(as_sent).into(),
        }
    }

    /// Day-ahead prices are screened before their day begins, so they come from the view.
    fn column<'a>(&'a self, view: &View<'a>, name: &str) -> Known<'a> {
        let sent = self.columns.iter().find(|(column, _)| *column == name);
        sent.map_or_else(|| view.column(name), |(_, series)| series.whole())
    }
}

/// Everything that the features are made of.
pub struct Feeds<'a> {
    pub calendar: &'a Calendar,
    /// The prices as they were sent.
    pub sent: PriceBook<'a>,
    /// The prices that screening has kept.
    pub screened: PriceBook<'a>,
    pub day_ahead: Known<'a>,
    /// The middle of the two imbalance prices.
    pub price: Lagged,
    /// That price less the day-ahead price.
    pub spread: Lagged,
    /// The shortfall price less the surplus price.
    pub gap: Lagged,
    pub system_imbalance: Lagged,
    /// The estimated price less the day-ahead price.
    pub price_estimate: Lagged,
    /// 1 for euros or pounds, and more for a currency in which spreads are larger numbers.
    pub price_unit: f64,
    pub per_hour: i64,
    pub per_day: i64,
}

impl<'a> Feeds<'a> {
    pub fn new(
        view: &View<'a>,
        prices: &'a SentPrices,
        stated: Option<Market>,
        delays: SteeringDelays,
    ) -> Self {
        let calendar = view.calendar();
        let sent = PriceBook::new(stated, |name| prices.column(view, name));
        let day_ahead = view.column(column::DAY_AHEAD);
        let span = sent.imbalance_span().unwrap_or_default();
        let lagged =
            |minutes: u32, span: Range<Period>, value: &dyn Fn(Period) -> Option<f64>| Lagged {
                values: Series::from_fn(span, value),
                lag: 1 + i64::from(minutes.div_ceil(calendar.step_minutes() as u32)),
            };
        let of_prices = |value: fn(Prices) -> Price| {
            let value_in = |period| Some(value(possible_prices(&sent, period)?).0);
            lagged(delays.imbalance_price, span.clone(), &value_in)
        };
        let spread = of_prices(|prices| middle(prices) - prices.day_ahead);

        let system = view.column(column::SYSTEM_IMBALANCE);
        let per_day = calendar.slots() as i64;
        let largest = LARGEST_SYSTEM_IMBALANCE * first_days_size(system, per_day);
        let system_imbalance = |period| {
            Some(
                system
                    .get(period)
                    .filter(|power| !PLACEHOLDERS.contains(power))?
                    .max(-largest)
                    .min(largest),
            )
        };
        let estimates = prices.column(view, column::PRICE_ESTIMATE);
        let estimated_spread = |period| {
            let estimate = Price(estimates.get(period)?);
            let reference = Price(day_ahead.get(period)?);
            let is_possible = impossible_price(estimate, &sent, period).is_none();
            is_possible.then_some((estimate - reference).0)
        };

        let spread_size = first_days_size(spread.values.whole(), per_day);
        Self {
            calendar,
            sent,
            screened: PriceBook::of_view(stated, view),
            day_ahead,
            price: of_prices(middle),
            gap: of_prices(|prices| prices.shortfall - prices.surplus),
            spread,
            system_imbalance: lagged(
                delays.system_imbalance,
                system.span().unwrap_or_default(),
                &system_imbalance,
            ),
            price_estimate: lagged(
                delays.price_estimate,
                estimates.span().unwrap_or_default(),
                &estimated_spread,
            ),
            price_unit: (spread_size / USUAL_SPREAD).max(1.0),
            per_hour: calendar.per_hour() as i64,
            per_day,
        }
    }
}

/// The mean size of a series' values over its first days, without any placeholders.
fn first_days_size(series: Known, per_day: i64) -> f64 {
    let start = series.span().unwrap_or_default().start;
    let values = series
        .before(start + UNIT_DAYS * per_day)
        .present()
        .map(|(_, value)| value);
    mean(
        values
            .filter(|value| !PLACEHOLDERS.contains(value))
            .map(f64::abs),
    )
}

fn middle(prices: Prices) -> Price {
    (prices.surplus + prices.shortfall) / 2.0
}

/// A period's prices, unless one of them is a placeholder or beyond any market's range.
fn possible_prices(book: &PriceBook, period: Period) -> Option<Prices> {
    let prices = book.prices(period, period..period + 1)?;
    let is_possible = |price| impossible_price(price, book, period).is_none();
    (is_possible(prices.surplus) && is_possible(prices.shortfall)).then_some(prices)
}

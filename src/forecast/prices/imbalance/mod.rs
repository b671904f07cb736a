//! Forecasts the imbalance prices of a settlement period at its start, from the periods before it.
//!
//! A regression expects how far each of the two prices will lie above the day-ahead price. That is
//! what a spread means here, which is the opposite of its sign in bidding. The regression is
//! solved again for every day, on all the days that had been screened when that day began.

mod features;
mod feeds;
mod regression;
#[cfg(test)]
mod tests;

use std::collections::VecDeque;
use std::ops::Range;

use jiff::civil::Date;

use crate::base::calendar::{Period, days};
use crate::base::choices::Market;
use crate::base::numeric::mean;
use crate::base::units::Price;
use crate::data::screening::{PriceFault, live_fault};
use crate::data::series::{SteeringDelays, View};
use features::FeatureSet;
use feeds::{Feeds, SentPrices};
use regression::{Example, Fit, Regression};

/// Spreads are cut to this many price units before they are learned.
const LARGEST_SPREAD: f64 = 1000.0;
/// The typical forecasts are those of so many days.
const TYPICAL_DAYS: usize = 28;

/// A price for each side of the imbalance. Under single pricing they are equal.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct ImbalancePrices {
    pub surplus: Price,
    /// Never below `surplus`.
    pub shortfall: Price,
}

impl ImbalancePrices {
    pub fn middle(self) -> Price {
        (self.surplus + self.shortfall) / 2.0
    }

    pub fn moved_by(self, change: Price) -> Self {
        Self {
            surplus: self.surplus + change,
            shortfall: self.shortfall + change,
        }
    }
}

/// The forecast for one period.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct ImbalanceForecast {
    pub prices: ImbalancePrices,
    /// The regression's weight against the mean spread. It is its out-of-sample slope, from 0 to 1.
    pub weight: f64,
}

/// Why a period has no forecast.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum NoForecast {
    NoDayAheadPrice,
    /// The imbalance price of this period is due, and has not come.
    Stale(Period),
    Implausible(PriceFault),
    /// Screening has refused most imbalance prices of the last day that it has seen.
    Refused,
    /// Too few days of forecasts have been scored.
    ShortHistory,
}

/// The forecasts for one delivery day.
#[derive(Debug, Clone)]
pub struct ImbalanceDay {
    pub day: Date,
    pub periods: Range<Period>,
    /// For each period, as it stood at that period's start.
    expected: Vec<Result<ImbalanceForecast, NoForecast>>,
    /// The mean of the lowest, the middle and the highest third of recent forecasts, less the day-ahead
    /// price and centred on zero. They stand for what forecasts later in the day may say.
    pub typical_spreads: [ImbalancePrices; 3],
    pub mean_day_ahead: Price,
    /// The day's highest day-ahead price less its lowest.
    pub day_ahead_range: Price,
}

impl ImbalanceDay {
    #[cfg(test)]
    pub fn without_forecasts(
        day: Date,
        periods: Range<Period>,
        typical_spreads: [ImbalancePrices; 3],
        mean_day_ahead: Price,
        day_ahead_range: Price,
    ) -> Self {
        Self {
            day,
            periods,
            expected: Vec::new(),
            typical_spreads,

            mean_day_ahead,
            day_ahead_range,
        }
    }

    pub fn at(&self, period: Period) -> Result<ImbalanceForecast, NoForecast> {
        self.expected[(period - self.periods.start) as usize]
    }
}

/// What is needed besides the data.
#[derive(Debug, Clone, Copy)]
pub struct ImbalanceTask {
    pub stated: Option<Market>,
    pub delays: SteeringDelays,
    /// A day's prices have been screened by the start of the day that is this many days later.
    pub screening_days: usize,
}

impl ImbalanceTask {
    /// The forecasts for each day from `first` to the view's. A period's forecast is the same from
    /// every view that is no earlier than its start.
    pub fn forecast(&self, view: &View, first: Date) -> Vec<ImbalanceDay> {
        let sent = SentPrices::of(view);
        let feeds = Feeds::new(view, &sent, self.stated, self.delays);
        let oldest = feeds
            .sent
            .imbalance_span()
            .map(|span| feeds.calendar.date(span.start));
        let mut walk = Walk {
            models: FeatureSet::available(&feeds)
                .into_iter()
                .map(Model::new)
                .collect(),
            feeds,
            unscreened: VecDeque::new(),
            recent_spreads: VecDeque::new(),
            is_refused: false,
        };
        let mut forecasts = Vec::new();
        for day in days(oldest.map_or(first, |oldest| oldest.min(first)), view.day()) {
            if walk.unscreened.len() >= self.screening_days {
                walk.learn_oldest_day();
            }
            let forecast = walk.forecast(day);
            forecasts.extend((day >= first).then_some(forecast));
        }
        forecasts
    }
}

/// A regression on one set of features.
struct Model {
    features: FeatureSet,
    regression: Regression,
}

impl Model {
    fn new(features: FeatureSet) -> Self {
        Self {
            features,
            regression: Regression::default(),
        }
    }
}

/// What one model made of a day.
struct ModelDay {
    fit: Option<Fit>,
    /// The features of each period.
    rows: Vec<Option<Vec<f64>>>,
}

/// A day that has been forecast, and cannot be learned from yet.
struct UnscreenedDay {
    periods: Range<Period>,
    models: Vec<ModelDay>,
    /// The expected prices less the day-ahead price, in the periods that had a forecast.
    spreads: Vec<ImbalancePrices>,
}

/// The state of the walk through the days.
struct Walk<'a> {
    feeds: Feeds<'a>,
    /// One for each set of feeds.
    models: Vec<Model>,
    unscreened: VecDeque<UnscreenedDay>,
    /// The spreads that were forecast on each of the last days learned.
    recent_spreads: VecDeque<Vec<ImbalancePrices>>,
    is_refused: bool,
}

impl Walk<'_> {
    fn forecast(&mut self, day: Date) -> ImbalanceDay {
        let periods = self.feeds.calendar.day(day);
        let model_day = |model: &Model| ModelDay {
            fit: model.regression.fit(),
            rows: periods
                .clone()
                .map(|period| model.features.row(&self.feeds, &periods, period))
                .collect(),
        };
        let models: Vec<ModelDay> = self.models.iter().map(model_day).collect();

        let mut expected = Vec::new();
        let mut spreads = Vec::new();
        for (index, period) in periods.clone().enumerate() {
            let prices = self.check(period).and_then(|day_ahead| {
                let (spread, weight) =
                    expected_spreads(&models, index).ok_or(NoForecast::ShortHistory)?;
                spreads.push(spread);
                Ok(ImbalanceForecast {
                    prices: spread.moved_by(day_ahead),
                    weight,
                })
            });
            expected.push(prices);
        }

        let day_ahead = || {
            periods
                .clone()
                .filter_map(|period| self.feeds.day_ahead.get(period))
        };

        let forecast = ImbalanceDay {
            day,
            periods: periods.clone(),
            expected,
            typical_spreads: self.typical_spreads(),
            mean_day_ahead: Price(mean(day_ahead())),
            day_ahead_range: Price(
                day_ahead().fold(f64::MIN, f64::max) - day_ahead().fold(f64::MAX, f64::min),
            ),
        };
        self.unscreened.push_back(UnscreenedDay {
            periods,
            models,
            spreads,
        });
        forecast
    }

    /// The period's day-ahead price, if the feeds are fit to be steered by at its start.
    fn check(&self, period: Period) -> Result<Price, NoForecast> {
        let feeds = &self.feeds;
        let newest = period - feeds.spread.lag;
        let day_ahead = feeds
            .day_ahead
            .get(period)
            .filter(|_| feeds.day_ahead.get(newest).is_some());
        let day_ahead = day_ahead.ok_or(NoForecast::NoDayAheadPrice)?;
        if feeds.sent.imbalance_prices(newest).is_none() {
            return Err(NoForecast::Stale(newest));
        }
        if let Some(fault) = live_fault(&feeds.sent, feeds.calendar, newest) {
            return Err(NoForecast::Implausible(fault));
        }
        if self.is_refused {
            return Err(NoForecast::Refused);
        }
        Ok(Price(day_ahead))
    }

    fn learn_oldest_day(&mut self) {
        let Some(day) = self.unscreened.pop_front() else {
            return;
        };
        let feeds = &self.feeds;
        let largest = LARGEST_SPREAD * feeds.price_unit;
        let example = |(period, features): (Period, Option<Vec<f64>>)| {
            let prices = feeds.screened.prices(period, period..period + 1)?;
            // Without screening, a placeholder would still be among the prices.
            feeds.spread.known_at(Period::MAX, period)?;
            let spread = |price: Price| (price - prices.day_ahead).0.clamp(-largest, largest);
            Some(Example {
                features: features?,
                spreads: [prices.surplus, prices.shortfall].map(spread),
            })
        };
        for (model, used) in self.models.iter_mut().zip(day.models) {
            let examples: Vec<Example> = day
                .periods
                .clone()
                .zip(used.rows)
                .filter_map(example)
                .collect();
            model.regression.learn(&examples, used.fit.as_ref());
        }

        let is_refused = |&period: &Period| {
            feeds.sent.imbalance_prices(period).is_some()
                && feeds.screened.imbalance_prices(period).is_none()
        };
        self.is_refused = 2 * day.periods.clone().filter(is_refused).count() > day.periods.count();
        if self.recent_spreads.len() == TYPICAL_DAYS {
            self.recent_spreads.pop_front();
        }
        self.recent_spreads.push_back(day.spreads);
    }

    /// The tercile means of the recent forecasts. Their own mean is taken out, since the last weeks' says
    /// little of the coming hours. Until there are forecasts, they are the last day's mean premiums.
    fn typical_spreads(&self) -> [ImbalancePrices; 3] {
        let mut spreads: Vec<ImbalancePrices> =
            self.recent_spreads.iter().flatten().copied().collect();
        let third = spreads.len() / 3;
        if third == 0 {
            let next_period = self.unscreened.back().map_or(0, |day| day.periods.end);
            let premium = Price(
                self.feeds
                    .gap
                    .recent_mean(next_period, self.feeds.per_day)
                    .max(0.0)
                    / 2.0,
            );
            return [ImbalancePrices {
                surplus: -premium,
                shortfall: premium,
            }; 3];
        }
        let by_middle =
            |a: &ImbalancePrices, b: &ImbalancePrices| a.middle().0.total_cmp(&b.middle().0);
        spreads.select_nth_unstable_by(third, by_middle);
        spreads[third..].select_nth_unstable_by(third, by_middle);
        let centre = Price::mean(spreads.iter().map(|spread| spread.middle()));
        [0..third, third..2 * third, 2 * third..spreads.len()].map(|part| {
            let part = &spreads[part];
            let means = ImbalancePrices {
                surplus: Price::mean(part.iter().map(|spread| spread.surplus)),
                shortfall: Price::mean(part.iter().map(|spread| spread.shortfall)),
            };
            means.moved_by(-centre)
        })
    }
}

/// The spreads for the period with this index, and the weight of the regression that gave them. That is
/// the most skilful one whose feeds have come. Where it has the two prices the wrong way round, their
/// middle stands for both.
fn expected_spreads(models: &[ModelDay], index: usize) -> Option<(ImbalancePrices, f64)> {
    let usable = models.iter().filter_map(|model| {
        let fit = model.fit.as_ref().filter(|fit| fit.is_proven)?;
        Some((fit, model.rows[index].as_ref()?))
    });
    let (fit, features) = usable.max_by(|(a, _), (b, _)| a.explained.total_cmp(&b.explained))?;
    let [surplus, shortfall] = fit.predict(features);
    let middle = (surplus + shortfall) / 2.0;
    let spreads = ImbalancePrices {
        surplus: Price(surplus.min(middle)),
        shortfall: Price(shortfall.max(middle)),
    };
    Some((spreads, fit.weight()))
}

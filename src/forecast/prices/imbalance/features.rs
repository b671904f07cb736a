//! What the regression knows at the start of a period. Every value is read through a lag that is
//! at least its feed's delay, so no row holds anything that came later.

use std::ops::Range;

use super::feeds::{Feeds, Lagged};
use crate::base::calendar::Period;
use crate::base::numeric::mean;

/// Spikes are clipped to this many price units, so that a few of them cannot set the coefficients.
const LARGEST_INPUT: f64 = 600.0;
/// Small spreads persist more than large ones, so they also enter clipped to this many units.
const ORDINARY_INPUT: f64 = 100.0;
/// The usual spread at a time of day is the mean over this many days.
const PROFILE_DAYS: i64 = 14;

/// Which feeds a regression reads.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct FeatureSet {
    pub system_imbalance: bool,
    pub price_estimate: bool,
}

impl FeatureSet {
    /// The sets that the feeds allow, from the richest to that of the imbalance price alone.
    pub fn available(feeds: &Feeds) -> Vec<Self> {
        let mut sets = Vec::new();
        for price_estimate in [true, false] {
            for system_imbalance in [true, false] {
                let is_lacking = (price_estimate && feeds.price_estimate.is_empty())
                    || (system_imbalance && feeds.system_imbalance.is_empty());
                if !is_lacking {
                    sets.push(Self {
                        system_imbalance,
                        price_estimate,
                    });
                }
            }
        }
        sets
    }

    /// The features for a period of a day. Missing if a feed lacks its newest value.
    pub fn row(self, feeds: &Feeds, day: &Range<Period>, period: Period) -> Option<Vec<f64>> {
        let features = Features { feeds, day, period };
        let mut row = Vec::with_capacity(32);
        // The regression takes the mean spread from this first feature.
        row.push(1.0);
        row.extend(features.recent_spreads()?);
        row.extend(features.price_level()?);
        row.extend(features.time_of_day());
        row.extend(features.day_ahead_ramp()?);
        if self.system_imbalance {
            row.extend(features.system_imbalance()?);
        }
        if self.price_estimate {
            row.extend(features.price_estimate()?);
        }
        Some(row)
    }
}

struct Features<'a> {
    feeds: &'a Feeds<'a>,
    day: &'a Range<Period>,
    period: Period,
}

impl Features<'_> {
    /// An imbalance lasts a while, and so does the spread that it causes.
    fn recent_spreads(&self) -> Option<[f64; 11]> {
        let feeds = self.feeds;
        let newest = feeds.spread.newest(self.period)?;
        let older = |age| self.older(&feeds.spread, age);
        let recent_mean = |series: &Lagged, periods| {
            self.clip(series.recent_mean(self.period, periods), LARGEST_INPUT)
        };
        Some([
            self.clip(newest, LARGEST_INPUT),
            self.clip(older(1), LARGEST_INPUT),
            self.clip(older(2), LARGEST_INPUT),
            self.clip(older(3), LARGEST_INPUT),
            self.clip(newest, ORDINARY_INPUT),
            self.clip(older(1), ORDINARY_INPUT),
            recent_mean(&feeds.spread, 8),
            recent_mean(&feeds.spread, feeds.per_day),
            self.clip(self.older(&feeds.gap, 0), LARGEST_INPUT),
            recent_mean(&feeds.gap, feeds.per_day),
            // Schedules change on the hour, so a spread says more about the rest of its own hour.
            self.clip(newest, LARGEST_INPUT) * f64::from(self.within_hour() >= feeds.spread.lag),
        ])
    }

    /// Balancing bids stay at their own prices wherever the day-ahead price is, often below zero.
    fn price_level(&self) -> Option<[f64; 3]> {
        let price = self.feeds.price.newest(self.period)?;
        Some([
            f64::from(price < 0.0),
            self.clip(price.min(0.0), LARGEST_INPUT),
            self.clip(price, ORDINARY_INPUT),
        ])
    }

    /// The spread at this time on past days, and how this part of an hour last stood out from its hour.
    fn time_of_day(&self) -> [f64; 2] {
        let feeds = self.feeds;
        let spread = |period| {
            let spread = feeds.spread.known_at(self.period, period)?;
            Some(self.clip(spread, LARGEST_INPUT))
        };
        let past_days = (1..=PROFILE_DAYS).map(|days| self.period - days * feeds.per_day);
        let usual = mean(past_days.filter_map(spread));

        let hours_back = (feeds.spread.lag + feeds.per_hour - 1) / feeds.per_hour;
        let same_part = self.period - hours_back * feeds.per_hour;
        let its_hour = mean((same_part + 1 - feeds.per_hour..=same_part).filter_map(spread));
        let departure = spread(same_part).map_or(0.0, |spread| spread - its_hour);
        [if usual.is_nan() { 0.0 } else { usual }, departure]
    }

    /// Hourly schedules follow a ramp in steps, which leaves the system long in one half of the hour
    /// and short in the other.
    fn day_ahead_ramp(&self) -> Option<[f64; 3]> {
        let feeds = self.feeds;
        let price = feeds.day_ahead.get(self.period)?;
        // Tomorrow's prices may not be published yet.
        let price_in = |period| {
            let known = feeds
                .day_ahead
                .get(period)
                .filter(|_| period < self.day.end);
            known.unwrap_or(price)
        };
        let ramp = price_in(self.period + feeds.per_hour) - price_in(self.period - feeds.per_hour);
        let from_mid_hour = (self.within_hour() as f64 + 0.5) / feeds.per_hour as f64 - 0.5;
        let since_newest_spread = price - price_in(self.period - feeds.spread.lag);
        let features = [price, since_newest_spread, from_mid_hour * ramp];
        Some(features.map(|feature| self.clip(feature, LARGEST_INPUT)))
    }

    /// The price jumps where the system's imbalance changes its sign.
    fn system_imbalance(&self) -> Option<[f64; 4]> {
        let series = &self.feeds.system_imbalance;
        let newest = series.newest(self.period)?;
        Some([
            newest,
            newest.signum(),
            self.older(series, 1),
            series.recent_mean(self.period, 8),
        ])
    }

    fn price_estimate(&self) -> Option<[f64; 3]> {
        let series = &self.feeds.price_estimate;
        let newest = series.newest(self.period)?;
        Some([
            self.clip(newest, LARGEST_INPUT),
            self.clip(newest, ORDINARY_INPUT),
            self.clip(self.older(series, 1), LARGEST_INPUT),
        ])
    }

    /// The value `age` periods before the newest one, or zero where it is missing.
    fn older(&self, series: &Lagged, age: i64) -> f64 {
        let period = self.period - series.lag - age;
        series.known_at(self.period, period).unwrap_or(0.0)
    }

    /// The period's index within its hour.
    fn within_hour(&self) -> i64 {
        (self.period - self.day.start) % self.feeds.per_hour
    }

    fn clip(&self, value: f64, units: f64) -> f64 {
        let largest = units * self.feeds.price_unit;
        value.clamp(-largest, largest)
    }
}

//! Hashes of a site's weather up to each day, from which the learners' keys in the cache are made.

use std::ops::Range;

use super::channels::Channels;
use crate::base::cache::{CacheKey, Digest};
use crate::base::calendar::Period;

/// For each of a site's days, its first period and a hash of all the weather up to its end. A day's
/// hash stays the same when later days are added.
#[derive(Default)]
pub struct WeatherDigests(Vec<(Period, Digest)>);

impl WeatherDigests {
    pub fn new(channels: &Channels, days: &[Range<Period>]) -> Self {
        // Every field is named, so that a new one cannot be forgotten here.
        let Channels {
            leading,
            spare,
            others,
            shared,
            physical,
            ceiling,
            envelope,
            dark,
            hub_speed,
            cut_out_speed,
            snow,
        } = channels;
        let lists = [leading, spare, others, shared];
        let singles = [physical, ceiling, envelope, dark, hub_speed, snow];
        let mut key = CacheKey::default();
        key.add((lists.map(Vec::len), cut_out_speed));

        let mut by_day = Vec::new();
        for day in days {
            key.add(day);
            for series in lists.into_iter().flatten().chain(singles) {
                key.add_numbers(
                    day.clone()
                        .map(|period| series.get(period).unwrap_or(f64::NAN)),
                );
            }
            by_day.push((day.start, key.digest()));
        }
        Self(by_day)
    }

    /// Adds the weather of the days that start before `end`.
    pub fn describe(&self, end: Period, key: &mut CacheKey) {
        let days = self.0.partition_point(|&(start, _)| start < end);
        key.add_bytes(self.0[..days].last().map_or(&[], |(_, digest)| digest));
    }
}

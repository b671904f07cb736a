//! The learners' features for each period: the weather channels in the hours around it, the time of
//! day and the season. The next day's weather is not yet issued, so a day's last value is held.
//!
//! Stored learners refer to features by index, so a change here needs a new format of `model.json`.

use std::f64::consts::TAU;
use std::ops::Range;

use super::channels::Channels;
use crate::base::calendar::{Calendar, DAY, Period};
use crate::base::choices::Technology;
use crate::base::numeric::{deviation, fill_gaps, mean};
use crate::data::series::Series;

/// A period's features look this many hours back and ahead.
const REACH_HOURS: usize = 6;
const YEAR_SECONDS: f64 = 365.2425 * DAY as f64;
/// The December solstice comes this long before the year starts.
const SOLSTICE_SECONDS: f64 = 10.0 * DAY as f64;

/// A row for each period. NaN marks what is missing.
pub struct Features {
    first: Period,
    pub width: usize,
    /// How many features at the start of a row come from channels that can carry a forecast alone.
    pub essential: usize,
    values: Vec<f32>,
}

/// One channel around one period.
struct Window<'a> {
    values: &'a [f64],
    per_hour: usize,
}

impl Window<'_> {
    /// The mean over `span` hours on each side of a time so many hours later, and at least over
    /// that hour.
    fn mean(&self, later: isize, span: usize) -> f64 {
        mean(self.part(later, span).iter().copied())
    }

    /// The values that [`Self::mean`] averages.
    fn part(&self, later: isize, span: usize) -> &[f64] {
        let middle = (self.values.len() / 2).saturating_add_signed(later * self.per_hour as isize);
        let reach = (span * self.per_hour).max(self.per_hour / 2);
        &self.values[middle - reach..=middle + reach]
    }

    /// Appends the features of a leading channel. Weather forecasts often err in timing, so the
    /// hours around a period say much about it.
    fn leading(&self, row: &mut Vec<f32>) {
        let shifted = [0, -1, 1, -2, 2, -3, 3].map(|later| self.mean(later, 0));
        let smoothed = [
            self.mean(0, 1),
            self.mean(0, 3),
            self.mean(0, 6),
            self.mean(-5, 1),
            self.mean(5, 1),
        ];
        let shape = [
            self.mean(2, 1) - self.mean(-2, 1),
            deviation(self.part(0, 3)),
        ];
        row.extend(
            shifted
                .iter()
                .chain(&smoothed)
                .chain(&shape)
                .map(|&value| value as f32),
        );
    }

    /// Appends the features of any other channel.
    fn lesser(&self, row: &mut Vec<f32>) {
        row.extend([self.mean(0, 0) as f32, self.mean(0, 2) as f32]);
    }
}

/// A channel over one day, with [`REACH_HOURS`] on each side.
struct Padded {
    values: Vec<f64>,
    per_hour: usize,
}

impl Padded {
    fn new(channel: &Series, day: &Range<Period>, calendar: &Calendar) -> Self {
        let per_hour = calendar.per_hour();
        let reach = REACH_HOURS * per_hour;
        let known = (day.start - reach as i64..day.end)
            .map(|period| channel.get(period).unwrap_or(f64::NAN));
        let mut values: Vec<f64> = known.chain(vec![f64::NAN; reach]).collect();
        // Yesterday's last hours must not pass for a day that is missing.
        match channel.get(day.start) {
            Some(_) => fill_gaps(&mut values),
            None => values.fill(f64::NAN),
        }
        Self { values, per_hour }
    }

    fn window(&self, offset: usize) -> Window<'_> {
        Window {
            values: &self.values[offset..=offset + 2 * REACH_HOURS * self.per_hour],
            per_hour: self.per_hour,
        }
    }
}

impl Features {
    /// `days` follow each other, and there is at least one.
    pub fn new(
        channels: &Channels,
        technology: Technology,
        days: &[Range<Period>],
        calendar: &Calendar,
    ) -> Self {
        let mut values = Vec::new();
        let mut essential = 0;
        for day in days {
            let [leading, spare, others] = [&channels.leading, &channels.spare, &channels.others]
                .map(|list| {
                    list.iter()
                        .map(|channel| Padded::new(channel, day, calendar))
                        .collect::<Vec<_>>()
                });
            for (offset, period) in day.clone().enumerate() {
                let start = values.len();
                for channel in &leading {
                    channel.window(offset).leading(&mut values);
                }
                for channel in &spare {
                    channel.window(offset).lesser(&mut values);
                }
                essential = values.len() - start;
                for channel in &others {
                    channel.window(offset).lesser(&mut values);
                }

                let time_of_day = TAU * calendar.sun_slot(period) as f64 / calendar.slots() as f64;
                let (sine, cosine) = time_of_day.sin_cos();
                let physical = channels.physical.get(period).unwrap_or(f64::NAN);
                values.extend([sine as f32, cosine as f32, physical as f32]);
                if technology != Technology::Wind {
                    let since_solstice = calendar.second(period) as f64 + SOLSTICE_SECONDS;
                    values.push((TAU * since_solstice / YEAR_SECONDS).cos() as f32);
                }
            }
        }
        let periods = days[0].start..days[days.len() - 1].end;
        Self {
            first: periods.start,
            width: values.len() / periods.count(),
            essential,
            values,
        }
    }

    pub fn get(&self, period: Period) -> Option<&[f32]> {
        let start = usize::try_from(period - self.first).ok()? * self.width;
        self.values.get(start..start + self.width)
    }

    /// Like [`Self::get`], for a period that is known to lie within the site's days.
    pub fn row(&self, period: Period) -> &[f32] {
        &self.values[(period - self.first) as usize * self.width..][..self.width]
    }
}

/// A channel's moving mean over about five hours, which is what neighbouring sites get of it.
pub fn smoothed(channel: &Series, days: &[Range<Period>], calendar: &Calendar) -> Series {
    let mut values = Vec::new();
    for day in days {
        let padded = Padded::new(channel, day, calendar);
        values.extend((0..day.clone().count()).map(|offset| padded.window(offset).mean(0, 2)));
    }
    Series::new(days.first().map_or(0, |day| day.start), values)
}

//! What the learners are told of each period. The next day's weather is not yet issued, so a day's
//! last value is held.
//!
//! Stored learners name their inputs by place, so a change here needs a new format of `model.json`.

use std::f64::consts::TAU;
use std::ops::Range;

use super::channels::Channels;
use crate::base::calendar::{Calendar, DAY, Period};
use crate::base::choices::Technology;
use crate::base::numeric::{deviation, fill_gaps, mean};
use crate::data::series::Series;

const REACH_HOURS: usize = 6;
const YEAR_SECONDS: f64 = 365.2425 * DAY as f64;
/// The December solstice comes this long before the year starts.
const SOLSTICE_SECONDS: f64 = 10.0 * DAY as f64;

/// A row for each period. NaN marks what is missing.
pub struct Features {
    first: Period,
    pub width: usize,
    /// So many of the first features can each carry a forecast.
    pub vital: usize,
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

    fn part(&self, later: isize, span: usize) -> &[f64] {
        let middle = (self.values.len() / 2).saturating_add_signed(later * self.per_hour as isize);
        let reach = (span * self.per_hour).max(self.per_hour / 2);
        &self.values[middle - reach..=middle + reach]
    }

    /// Errors of timing are common, so the hours around say much of this one.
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
        let (per_hour, reach) = (calendar.per_hour(), REACH_HOURS * calendar.per_hour());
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
        let (mut values, mut vital) = (Vec::new(), 0);
        for day in days {
            let [leading, spare, others] = [&channels.leading, &channels.spare, &channels.others]
                .map(|list| {
                    list.iter()
                        .map(|channel| Padded::new(channel, day, calendar))
                        .collect::<Vec<_>>()
                });
            for (offset, period) in day.clone().enumerate() {
                let start = values.len();
                leading
                    .iter()
                    .for_each(|channel| channel.window(offset).leading(&mut values));
                spare
                    .iter()
                    .for_each(|channel| channel.window(offset).lesser(&mut values));
                vital = values.len() - start;
                others
                    .iter()
                    .for_each(|channel| channel.window(offset).lesser(&mut values));

                let (sine, cosine) =
                    (TAU * calendar.sun_slot(period) as f64 / calendar.slots() as f64).sin_cos();
                values.extend([
                    sine as f32,
                    cosine as f32,
                    channels.physical.get(period).unwrap_or(f64::NAN) as f32,
                ]);
                if technology != Technology::Wind {
                    values.push(
                        (TAU * (calendar.second(period) as f64 + SOLSTICE_SECONDS) / YEAR_SECONDS)
                            .cos() as f32,
                    );
                }
            }
        }
        let periods = days[0].start..days[days.len() - 1].end;
        Self {
            first: periods.start,
            width: values.len() / periods.count(),
            vital,
            values,
        }
    }

    pub fn get(&self, period: Period) -> Option<&[f32]> {
        self.values
            .get(usize::try_from(period - self.first).ok()? * self.width..)?
            .get(..self.width)
    }

    /// For one of the site's own periods.
    pub fn row(&self, period: Period) -> &[f32] {
        &self.values[(period - self.first) as usize * self.width..][..self.width]
    }
}

/// A channel's mean over five hours, which is what other sites are told of it.
pub fn smoothed(channel: &Series, days: &[Range<Period>], calendar: &Calendar) -> Series {
    let mut values = Vec::new();
    for day in days {
        let padded = Padded::new(channel, day, calendar);
        values.extend((0..day.clone().count()).map(|offset| padded.window(offset).mean(0, 2)));
    }
    Series::new(days.first().map_or(0, |day| day.start), values)
}

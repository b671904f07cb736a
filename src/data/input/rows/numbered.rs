//! Converts periods that are given by their number within a day into times.

use std::collections::{BTreeMap, BTreeSet};

use jiff::civil::Date;
use jiff::tz::{AmbiguousOffset, TimeZone};

use super::clock::{TimeReader, TimedRow};
use super::spans::RowTimes;
use crate::base::calendar::{DAY, HOUR, local_second, shift};
use crate::base::choices::Label;
use crate::base::error::Result;
use crate::data::input::cells::stamp::{Letter, wall_second, wall_time};

impl TimeReader<'_> {
    /// Sets the times of numbered periods. Periods count elapsed time from midnight, unless a day
    /// with a clock change is numbered by the wall clock. `stated_step` is the length of a period
    /// in seconds, if the layout knows it.
    pub(super) fn time_numbered_periods(
        &self,
        rows: &[TimedRow],
        dates: &[Date],
        stated_step: Option<i64>,
        times: &mut RowTimes,
    ) -> Result<()> {
        let repeats = Repeats::of(rows, dates);
        let numbers: Vec<i64> = rows
            .iter()
            .zip(dates)
            .map(|(timed, &day)| repeats.consecutive_number(timed, day))
            .collect();
        let mut highest: BTreeMap<Date, i64> = BTreeMap::new();
        for (&number, &day) in numbers.iter().zip(dates) {
            let top = highest.entry(day).or_default();
            *top = (*top).max(number);
        }
        let top = highest.values().copied().max().unwrap_or(0);
        let from_zero = rows.iter().any(|timed| timed.number == 0);
        let inferred_steps = steps_by_day(&highest, i64::from(from_zero));
        let first = if from_zero {
            0
        } else if stated_step == Some(HOUR) && top < 24 {
            self.first_hour_number(rows, dates)?
        } else {
            1
        };

        for (index, (timed, &day)) in rows.iter().zip(dates).enumerate() {
            let step = times.lengths[index]
                .or(stated_step)
                .or(inferred_steps.get(&day).copied())
                .or(self.options.step);
            let step = step.ok_or_else(|| {
                self.error(
                    timed,
                    "does not show how long a period is",
                    "give its minutes, as in --step 15",
                )
            })?;
            let zone = self.zone_of(timed)?;
            let midnight = |day: Date| local_second(&zone, day.into());
            let elapsed = (numbers[index] - first) * step;
            times.walls[index] = wall_second(day, 0) + elapsed;
            times.lengths[index] = Some(step);
            let counts_elapsed_time = self.clock.counts_periods
                || repeats.by_day.contains_key(&day)
                || (highest[&day] + 1 - first) * step != DAY;
            if counts_elapsed_time {
                let start = midnight(day) + elapsed;
                if start >= midnight(shift(day, 1)) {
                    return Err(self.error(
                        timed,
                        "lies beyond the end of its day",
                        "check the number and the time zone",
                    ));
                }
                times.known_starts[index] = Some(start);
            } else if is_skipped(&zone, times.walls[index]) {
                // Where hours are named by their end, the one before spring's change is hour 3, and
                // the day has no hour 2.
                let hour_before = numbers[index] - HOUR / step;
                let has_hour_before = numbers
                    .iter()
                    .zip(dates)
                    .any(|(&number, &date)| date == day && number == hour_before);
                if !has_hour_before {
                    times.walls[index] -= HOUR;
                }
            }
        }
        Ok(())
    }

    /// The number of a day's first hour, in a table that has neither an hour 0 nor an hour 24.
    fn first_hour_number(&self, rows: &[TimedRow], dates: &[Date]) -> Result<i64> {
        if self.clock.marks_end || self.fills_short_day(rows, dates) {
            return Ok(1);
        }
        let Some(label) = self.options.label else {
            let remedy =
                "give --label start if hour 7 starts at 07:00, or --label end if it ends then";
            return Err(self.error(&rows[0], "could count hours from 0 or from 1", remedy));
        };
        Ok(i64::from(label == Label::End))
    }

    /// Whether the rows are hours 1 to 23 of the day that has only 23.
    fn fills_short_day(&self, rows: &[TimedRow], dates: &[Date]) -> bool {
        let Ok(zone) = self.zone_of(&rows[0]) else {
            return false;
        };
        let length =
            local_second(&zone, shift(dates[0], 1).into()) - local_second(&zone, dates[0].into());
        let hours: BTreeSet<i32> = rows.iter().map(|timed| timed.number).collect();
        length == 23 * HOUR && hours.into_iter().eq(1..=23)
    }
}

/// Whether a wall-clock time lies in the hour that spring skips.
fn is_skipped(zone: &TimeZone, wall: i64) -> bool {
    matches!(
        zone.to_ambiguous_timestamp(wall_time(wall)).offset(),
        AmbiguousOffset::Gap { .. }
    )
}

/// The periods of autumn's extra hour, where a letter marks them, as in `2, 2A, 3` or `3A, 3B, 4`.
struct Repeats {
    by_day: BTreeMap<Date, RepeatedHour>,
}

struct RepeatedHour {
    /// The letter that marks the second pass through the hour.
    letter: Letter,
    numbers: BTreeSet<i32>,
}

impl Repeats {
    fn of(rows: &[TimedRow], dates: &[Date]) -> Self {
        let mut by_day = BTreeMap::new();
        let labels = || {
            rows.iter()
                .zip(dates)
                .map(|(timed, &day)| (day, timed.number, timed.letter))
        };
        let lettered: BTreeSet<(Date, i32)> = labels()
            .filter(|(.., letter)| letter.is_some())
            .map(|(day, number, _)| (day, number))
            .collect();
        let also_plain: BTreeSet<(Date, i32)> = labels()
            .filter(|&(day, number, letter)| letter.is_none() && lettered.contains(&(day, number)))
            .map(|(day, number, _)| (day, number))
            .collect();
        for (day, number, letter) in labels() {
            let Some(letter) = letter else { continue };
            if letter == Letter::B || also_plain.contains(&(day, number)) {
                let hour = by_day.entry(day).or_insert(RepeatedHour {
                    letter,
                    numbers: BTreeSet::new(),
                });
                hour.numbers.insert(number);
            }
        }
        Self { by_day }
    }

    /// A row's number if its day were numbered consecutively, without repeating an hour.
    fn consecutive_number(&self, timed: &TimedRow, day: Date) -> i64 {
        let is_after_change = |hour: &&RepeatedHour| {
            timed.letter == Some(hour.letter) || hour.numbers.last() < Some(&timed.number)
        };
        let extra = self
            .by_day
            .get(&day)
            .filter(is_after_change)
            .map_or(0, |hour| hour.numbers.len());
        i64::from(timed.number) + extra as i64
    }
}

/// Infers the length of each day's periods from its highest number. Markets move to shorter periods
/// and never back, so a day with few periods after a full one is incomplete. `uncounted` is 1 if
/// the numbers start at 0, and otherwise 0.
fn steps_by_day(highest: &BTreeMap<Date, i64>, uncounted: i64) -> BTreeMap<Date, i64> {
    let step_that_fills_day = |top: i64| {
        let fills = |step: &i64| [23 * HOUR, DAY, 25 * HOUR].contains(&((top + uncounted) * step));
        [3600, 1800, 900, 600, 300].into_iter().find(fills)
    };
    let Some(finest) = highest
        .values()
        .copied()
        .max()
        .and_then(step_that_fills_day)
    else {
        return BTreeMap::new();
    };
    // An incomplete day can look like a full day of longer periods. So a step between the finest
    // and an hour must be seen on more than one day.
    let is_credible = |step: &i64| {
        let days = highest
            .values()
            .filter(|&&top| step_that_fills_day(top) == Some(*step));
        [HOUR, finest].contains(step) || days.count() > 1
    };
    let credible_step = |top: i64| step_that_fills_day(top).filter(is_credible);

    let mut step = highest
        .values()
        .find_map(|&top| credible_step(top))
        .unwrap_or(finest);
    let mut steps = BTreeMap::new();
    for (&day, &top) in highest {
        step = match credible_step(top) {
            Some(day_step) => day_step.min(step),
            None if top * step > 25 * HOUR => finest,
            None => step,
        };
        steps.insert(day, step);
    }
    steps
}

//! Periods given by their number within a day.

use std::collections::{BTreeMap, BTreeSet};

use jiff::civil::Date;
use jiff::tz::{AmbiguousOffset, TimeZone};

use super::clock::{Reader, Timed};
use crate::base::calendar::{DAY, HOUR, local_second, shift};
use crate::base::choices::Label;
use crate::base::error::Result;
use crate::data::input::cells::stamp::{Letter, wall_second, wall_time};

impl Reader<'_> {
    /// Places numbered periods. They count from midnight, unless a clock-change day is numbered as
    /// the clock face is.
    pub(super) fn number(
        &self,
        rows: &[Timed],
        dates: &[Date],
        step: Option<i64>,
        walls: &mut [i64],
        lengths: &mut [Option<i64>],
        counted: &mut [Option<i64>],
    ) -> Result<()> {
        let repeats = Repeats::of(rows, dates);
        let numbers: Vec<i64> = rows
            .iter()
            .zip(dates)
            .map(|(timed, &day)| repeats.counted_on(timed, day))
            .collect();
        let mut highest: BTreeMap<Date, i64> = BTreeMap::new();
        for (&number, &day) in numbers.iter().zip(dates) {
            let top = highest.entry(day).or_default();
            *top = (*top).max(number);
        }
        let top = highest.values().copied().max().unwrap_or(0);
        let from_zero = rows.iter().any(|timed| timed.number == 0);
        let own_steps = steps_by_day(&highest, i64::from(from_zero));
        let first = match (from_zero, self.options.label) {
            (true, _) => 0,
            (false, label)
                if step == Some(HOUR)
                    && top < 24
                    && !self.clock.marks_end
                    && !self.fills_short_day(rows, dates) =>
            {
                let remedy =
                    "give --label start if hour 7 starts at 07:00, or --label end if it ends then";
                i64::from(
                    label.ok_or_else(|| {
                        self.error(&rows[0], "could count hours from 0 or from 1", remedy)
                    })? == Label::End,
                )
            }
            _ => 1,
        };
        for (index, (timed, &day)) in rows.iter().zip(dates).enumerate() {
            let step = lengths[index]
                .or(step)
                .or(own_steps.get(&day).copied())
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
            (walls[index], lengths[index]) = (wall_second(day, 0) + elapsed, Some(step));
            if self.clock.counts_periods
                || repeats.by_day.contains_key(&day)
                || (highest[&day] + 1 - first) * step != DAY
            {
                if midnight(day) + elapsed >= midnight(shift(day, 1)) {
                    return Err(self.error(
                        timed,
                        "lies beyond the end of its day",
                        "check the number and the time zone",
                    ));
                }
                counted[index] = Some(midnight(day) + elapsed);
            } else if is_skipped(&zone, walls[index]) {
                // Named by its end, the hour before spring's change is hour 3, and the day has no hour 2.
                let hour_before = numbers[index] - HOUR / step;
                if !numbers
                    .iter()
                    .zip(dates)
                    .any(|(&number, &date)| date == day && number == hour_before)
                {
                    walls[index] -= HOUR;
                }
            }
        }
        Ok(())
    }

    /// Whether the rows are hours 1 to 23 of the day that has only 23.
    fn fills_short_day(&self, rows: &[Timed], dates: &[Date]) -> bool {
        let Ok(zone) = self.zone_of(&rows[0]) else {
            return false;
        };
        let length =
            local_second(&zone, shift(dates[0], 1).into()) - local_second(&zone, dates[0].into());
        let hours: BTreeSet<i32> = rows.iter().map(|timed| timed.number).collect();
        length == 23 * HOUR && hours.into_iter().eq(1..=23)
    }
}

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
    /// The letter of its second round.
    letter: Letter,
    numbers: BTreeSet<i32>,
}

impl Repeats {
    fn of(rows: &[Timed], dates: &[Date]) -> Self {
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

    /// A row's number as it would be if the day simply counted on.
    fn counted_on(&self, timed: &Timed, day: Date) -> i64 {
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

/// The length of each day's periods, from its highest number. Markets move to shorter periods and never
/// back, so a day with few periods after a full one has been cut short.
fn steps_by_day(highest: &BTreeMap<Date, i64>, uncounted: i64) -> BTreeMap<Date, i64> {
    let filling = |top: i64| {
        let fills = |step: &i64| [23 * HOUR, DAY, 25 * HOUR].contains(&((top + uncounted) * step));
        [3600, 1800, 900, 600, 300].into_iter().find(fills)
    };
    let Some(finest) = highest.values().copied().max().and_then(filling) else {
        return BTreeMap::new();
    };
    let is_credible = |step: &i64| {
        [HOUR, finest].contains(step)
            || highest
                .values()
                .filter(|&&top| filling(top) == Some(*step))
                .count()
                > 1
    };
    let own = |top: i64| filling(top).filter(is_credible);

    let mut step = highest.values().find_map(|&top| own(top)).unwrap_or(finest);
    let mut steps = BTreeMap::new();
    for (&day, &top) in highest {
        step = own(top).map_or(if top * step > 25 * HOUR { finest } else { step }, |own| {
            own.min(step)
        });
        steps.insert(day, step);
    }
    steps
}

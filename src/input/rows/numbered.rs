//! Periods given by their number within a day.

use std::collections::HashMap;

use jiff::civil::Date;

use super::clock::{Reader, Timed};
use crate::calendar::{DAY, HOUR, local_second, shift};
use crate::choices::Label;
use crate::error::Result;
use crate::input::cells::stamp::wall_second;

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
        let mut highest: HashMap<Date, i64> = HashMap::new();
        for (timed, &day) in rows.iter().zip(dates) {
            let top = highest.entry(day).or_default();
            *top = (*top).max(timed.number.into());
        }
        let top = highest.values().copied().max().unwrap_or(0);
        let from_zero = rows.iter().any(|timed| timed.number == 0);
        let fills_day = |step: &i64| {
            [23, 24, 25].contains(&((top + i64::from(from_zero)) * step / HOUR))
                && (top + i64::from(from_zero)) * step % HOUR == 0
        };
        let usual = step.or([3600, 1800, 900, 600, 300].into_iter().find(fills_day)).or(self.options.step);
        let first = match (from_zero, self.options.label) {
            (true, _) => 0,
            (false, label) if step == Some(HOUR) && top < 24 && !self.clock.marks_end => {
                let remedy = "say with --label whether hour 7 is the start or the end of its period";
                i64::from(
                    label.ok_or_else(|| self.error(&rows[0], "could count hours from 0 or from 1", remedy))?
                        == Label::End,
                )
            }
            _ => 1,
        };
        for (index, (timed, &day)) in rows.iter().zip(dates).enumerate() {
            let step = lengths[index].or(usual);
            let step =
                step.ok_or_else(|| self.error(timed, "does not show how long a period is", "give it with --step"))?;
            let zone = self.zone_of(timed)?;
            let midnight = |day: Date| local_second(&zone, day.into());
            let elapsed = (i64::from(timed.number) - first) * step;
            (walls[index], lengths[index]) = (wall_second(day, 0) + elapsed, Some(step));
            if (highest[&day] + 1 - first) * step != DAY {
                if midnight(day) + elapsed >= midnight(shift(day, 1)) {
                    return Err(self.error(
                        timed,
                        "lies beyond the end of its day",
                        "check the number and the time zone",
                    ));
                }
                counted[index] = Some(midnight(day) + elapsed);
            }
        }
        Ok(())
    }
}

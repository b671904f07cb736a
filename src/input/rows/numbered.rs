//! Periods given by their number within a day.

use std::collections::BTreeMap;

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
        let mut highest: BTreeMap<Date, i64> = BTreeMap::new();
        for (timed, &day) in rows.iter().zip(dates) {
            let top = highest.entry(day).or_default();
            *top = (*top).max(timed.number.into());
        }
        let top = highest.values().copied().max().unwrap_or(0);
        let from_zero = rows.iter().any(|timed| timed.number == 0);
        let own_steps = steps_by_day(&highest, i64::from(from_zero));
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
            let step = lengths[index].or(step).or(own_steps.get(&day).copied()).or(self.options.step);
            let step =
                step.ok_or_else(|| self.error(timed, "does not show how long a period is", "give it with --step"))?;
            let zone = self.zone_of(timed)?;
            let midnight = |day: Date| local_second(&zone, day.into());
            let elapsed = (i64::from(timed.number) - first) * step;
            (walls[index], lengths[index]) = (wall_second(day, 0) + elapsed, Some(step));
            if self.clock.counts_periods || (highest[&day] + 1 - first) * step != DAY {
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

/// The length of each day's periods, from its highest number. Markets move to shorter periods and never
/// back, so a day with few periods after a full one has been cut short.
fn steps_by_day(highest: &BTreeMap<Date, i64>, uncounted: i64) -> BTreeMap<Date, i64> {
    let filling = |top: i64| {
        let fills = |step: &i64| [23 * HOUR, DAY, 25 * HOUR].contains(&((top + uncounted) * step));
        [3600, 1800, 900, 600, 300].into_iter().find(fills)
    };
    let Some(finest) = highest.values().copied().max().and_then(filling) else { return BTreeMap::new() };
    let is_credible = |step: &i64| {
        [HOUR, finest].contains(step) || highest.values().filter(|&&top| filling(top) == Some(*step)).count() > 1
    };
    let own = |top: i64| filling(top).filter(is_credible);

    let mut step = highest.values().find_map(|&top| own(top)).unwrap_or(finest);
    let mut steps = BTreeMap::new();
    for (&day, &top) in highest {
        step = own(top).map_or(if top * step > 25 * HOUR { finest } else { step }, |own| own.min(step));
        steps.insert(day, step);
    }
    steps
}

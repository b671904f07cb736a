//! When each row of an outage list starts, and what the row says of its end.

use super::clock::{Reader, Timed};
use super::steps::Span;
use crate::calendar::{DAY, HOUR, local_second};
use crate::choices::DateOrder;
use crate::error::Result;
use crate::input::cells::header::Header;
use crate::input::cells::stamp::{Zone, wall_second, wall_time};
use crate::input::layout::plan::OutageColumns;
use crate::input::tracks::track::Ending;

const CANCELLED_WORDS: &str = "cancelled canceled withdrawn dismissed storniert";

/// One row of an outage list.
pub struct Outage {
    /// That of an open-ended outage is a placeholder, which lasts an hour.
    pub span: Span,
    pub ending: Ending,
}

impl Reader<'_> {
    /// One for each row.
    pub fn outages(&self, rows: &[Timed], columns: &OutageColumns, order: DateOrder) -> Result<Vec<Outage>> {
        let has_ends = !columns.end.is_empty() || rows.iter().any(|timed| timed.end.is_some());
        let mut outages = if has_ends { self.with_ends(rows, order)? } else { self.without_ends(rows, order)? };
        if let Some(status) = columns.status {
            for (outage, timed) in outages.iter_mut().zip(rows) {
                if Header::new(timed.row.cell(status)).has(CANCELLED_WORDS) {
                    outage.ending = Ending::Cancelled;
                }
            }
        }
        Ok(outages)
    }

    /// Rows at a regular step last that step, and bare dates last their day. Any other row lasts an hour, unless
    /// the list turns out to be a log of changes when it is joined.
    fn without_ends(&self, rows: &[Timed], order: DateOrder) -> Result<Vec<Outage>> {
        let are_dates = rows.iter().all(is_at_midnight);
        let regular = if are_dates { None } else { self.spans(rows, order, &|_| false).ok() };
        let regular = regular.filter(|periods| periods.even_step.is_none());
        let starts = self.starts(rows, order)?;

        let mut outages = Vec::new();
        for (index, (timed, start)) in rows.iter().zip(starts).enumerate() {
            let span = if are_dates || timed.clock.is_none() {
                (start, self.instant_of(timed, wall_start(timed, order) + DAY)? - start)
            } else {
                let regular_span = regular.as_ref().and_then(|periods| periods.spans[index]);
                regular_span.filter(|&(_, seconds)| seconds < DAY - HOUR).unwrap_or((start, HOUR))
            };
            let ending = if self.clock.length.is_some() { Ending::Stated } else { Ending::Unstated };
            outages.push(Outage { span, ending });
        }
        Ok(outages)
    }

    fn with_ends(&self, rows: &[Timed], order: DateOrder) -> Result<Vec<Outage>> {
        let starts = self.starts(rows, order)?;
        let ends_are_exclusive = ends_are_exclusive(rows);
        let mut outages: Vec<Outage> = Vec::new();
        for (timed, start) in rows.iter().zip(starts) {
            let wall = wall_start(timed, order);
            let outage = if timed.end.is_none() {
                Outage { span: (start, HOUR), ending: Ending::Open }
            } else if let Some(last_midnight) = self.end_date(timed, order) {
                let is_same_day = last_midnight <= wall;
                let through = if is_same_day || !ends_are_exclusive { last_midnight + DAY } else { last_midnight };
                let is_clear = is_same_day || ends_are_exclusive;
                let span = (start, self.instant_of(timed, through)? - start);
                Outage { span, ending: if is_clear { Ending::Stated } else { Ending::ThroughDate } }
            } else {
                // Around a clock change a short row's end cannot be trusted, and it lasts as long as the row before.
                let usual = outages.last().map_or(HOUR, |before| before.span.1.min(HOUR));
                Outage { span: (start, self.length(timed, wall, order)?.unwrap_or(usual)), ending: Ending::Stated }
            };
            if outage.span.1 <= 0 {
                return Err(self.error(timed, "does not end after it starts", "correct the times"));
            }
            outages.push(outage);
        }
        Ok(outages)
    }

    /// The midnight, on the wall clock, that opens a row's end date. Missing if the end has a time of day.
    fn end_date(&self, timed: &Timed, order: DateOrder) -> Option<i64> {
        let end = timed.end?;
        let midnight = wall_second(end.day?.read(order)?, 0);
        // A spreadsheet stores a bare date as its midnight.
        let may_be_date = end.clock == Some(0) && end.zone == Zone::Unstated && is_at_midnight(timed);
        let is_spreadsheet = self.sheet.grid.delimiter.is_none();
        let is_date = end.clock.is_none() || may_be_date && (is_spreadsheet || midnight == wall_start(timed, order));
        is_date.then_some(midnight)
    }

    /// In Unix seconds. A time that the clocks skip counts as the next that they show.
    fn starts(&self, rows: &[Timed], order: DateOrder) -> Result<Vec<i64>> {
        let walls: Vec<i64> = rows.iter().map(|timed| wall_start(timed, order)).collect();
        let instants = self.instants(rows, &walls, false)?;
        let mut starts = Vec::new();
        for ((timed, wall), instant) in rows.iter().zip(walls).zip(instants) {
            starts.push(instant.map_or_else(|| self.instant_of(timed, wall), Ok)?);
        }
        Ok(starts)
    }

    fn instant_of(&self, timed: &Timed, wall: i64) -> Result<i64> {
        Ok(local_second(&self.zone_of(timed)?, wall_time(wall)))
    }
}

fn wall_start(timed: &Timed, order: DateOrder) -> i64 {
    let day = timed.day.read(order).expect("the table's date order reads every row");
    wall_second(day, timed.clock.unwrap_or(0))
}

fn is_at_midnight(timed: &Timed) -> bool {
    timed.clock.is_none_or(|clock| clock == 0)
}

/// Whether every row but the last ends on the date on which another starts, so that end dates are not included.
fn ends_are_exclusive(rows: &[Timed]) -> bool {
    let is_followed = |timed: &&Timed| {
        let end_day = timed.end.and_then(|end| end.day).filter(|&day| day != timed.day);
        rows.iter().any(|next| Some(next.day) == end_day && is_at_midnight(next))
    };
    rows.len() > 1 && rows.iter().filter(|timed| !is_followed(timed)).nth(1).is_none()
}

//! The data as it stood when a decision was due.

use std::ops::Range;

use jiff::civil::{Date, Time};

use super::{Dataset, Known, Site, column};
use crate::calendar::{Calendar, Period, shift};
use crate::settings::{Settings, Technology};

/// When knowledge ends.
#[derive(Debug, Clone, Copy)]
pub struct Gate {
    pub closure: Time,
    pub measurement_lag: u32,
}

impl Gate {
    pub fn new(settings: &Settings) -> Self {
        Self { closure: settings.gate_closure, measurement_lag: settings.measurement_lag }
    }

    /// The first period whose measurement is not yet known when bids for `day` are due.
    fn measured_until(self, calendar: &Calendar, day: Date) -> Period {
        let closure = calendar.containing(calendar.second_at(shift(day, -1), self.closure));
        calendar.day(shift(day, -i64::from(self.measurement_lag))).end.min(closure)
    }
}

/// What is known for a delivery day at its gate closure. The dataset is private, and every series
/// handed out is cut, so code that holds only a view cannot look ahead.
#[derive(Debug, Clone, Copy)]
pub struct View<'a> {
    data: &'a Dataset,
    gate: Gate,
    day: Date,
    day_start: Period,
    day_end: Period,
    measured_until: Period,
}

impl<'a> View<'a> {
    pub fn new(data: &'a Dataset, gate: Gate, day: Date) -> Self {
        let periods = data.calendar.day(day);
        let measured_until = gate.measured_until(&data.calendar, day);
        Self { data, gate, day, day_start: periods.start, day_end: periods.end, measured_until }
    }

    /// The view at some later moment, when measurements before `period` are in.
    pub fn intraday(data: &'a Dataset, gate: Gate, day: Date, period: Period) -> Self {
        Self { measured_until: period, ..Self::new(data, gate, day) }
    }

    /// The gate-closure view of a day no later than this one. It never knows more than this view.
    pub fn earlier(&self, day: Date) -> Self {
        let view = Self::new(self.data, self.gate, day.min(self.day));
        Self { measured_until: view.measured_until.min(self.measured_until), ..view }
    }

    pub fn calendar(&self) -> &'a Calendar {
        &self.data.calendar
    }

    pub fn day(&self) -> Date {
        self.day
    }

    pub fn periods(&self) -> Range<Period> {
        self.day_start..self.day_end
    }

    /// The first period whose measurement is unknown.
    pub fn measured_until(&self) -> Period {
        self.measured_until
    }

    pub fn drivers(&self) -> &'a [String] {
        &self.data.drivers
    }

    /// The first period for which a column is unknown. One of unknown nature counts as measured.
    pub fn known_until(&self, name: &str) -> Period {
        if name == column::DAY_AHEAD || name == column::SCHEDULED {
            self.day_start
        } else if column::is_known_ahead(name) || self.data.drivers.iter().any(|driver| driver == name) {
            self.day_end
        } else {
            self.measured_until
        }
    }

    pub fn column(&self, name: &str) -> Known<'a> {
        self.data.column(name).before(self.known_until(name))
    }

    pub fn sites(&self) -> Vec<SiteView<'a>> {
        self.data.sites.iter().map(|site| SiteView { view: *self, site }).collect()
    }

    pub fn total(&self) -> SiteView<'a> {
        SiteView { view: *self, site: self.data.total() }
    }
}

/// One site, or the total, within a [`View`].
#[derive(Debug, Clone, Copy)]
pub struct SiteView<'a> {
    pub view: View<'a>,
    site: &'a Site,
}

impl<'a> SiteView<'a> {
    pub fn name(&self) -> &'a str {
        &self.site.name
    }

    pub fn technology(&self) -> Technology {
        self.site.technology
    }

    pub fn earlier(&self, day: Date) -> Self {
        Self { view: self.view.earlier(day), site: self.site }
    }

    pub fn forecast(&self) -> Known<'a> {
        self.site.forecast.whole().before(self.view.day_end)
    }

    pub fn capacity(&self) -> Known<'a> {
        self.site.capacity.whole().before(self.view.day_end)
    }

    pub fn actual(&self) -> Known<'a> {
        self.site.actual.whole().before(self.view.measured_until)
    }

    pub fn drivers(&self) -> impl Iterator<Item = Known<'a>> {
        let end = self.view.day_end;
        self.site.drivers.iter().map(move |driver| driver.whole().before(end))
    }

    /// The point forecast as a share of capacity.
    pub fn forecast_share(&self, period: Period) -> Option<f64> {
        Some(self.share(self.forecast().get(period)?, period)?.unwrap_or(0.0))
    }

    /// Output as a share of capacity, where it shows what the weather allowed: curtailed periods
    /// and full outages have none.
    pub fn actual_share(&self, period: Period) -> Option<f64> {
        let curtailed = self.site.curtailed.get(period).is_some_and(|flag| flag > 0.0);
        self.share(self.actual().get(period).filter(|_| !curtailed)?, period)?
    }

    /// The inner value is missing where capacity is zero.
    fn share(&self, power: f64, period: Period) -> Option<Option<f64>> {
        let capacity = self.capacity().get(period)?;
        Some((capacity > 0.0).then(|| (power / capacity).clamp(0.0, 1.0)))
    }

    /// The measured periods of the last `days` days, from the site's first forecast on.
    pub fn past(&self, days: usize) -> Range<Period> {
        let end = self.view.measured_until;
        let first = self.forecast().present().next().map_or(end, |(period, _)| period);
        first.max(end - (days * self.view.calendar().slots()) as i64).min(end)..end
    }
}

#[cfg(test)]
mod tests {
    use jiff::civil::{date, time};

    use super::*;
    use crate::series::Series;

    fn last_known(lag: u32, name: &str) -> String {
        let calendar = Calendar::new(jiff::tz::TimeZone::get("Europe/Brussels").unwrap(), 3600, 0);
        let march = calendar.day(date(2024, 3, 20)).start..calendar.day(date(2024, 4, 9)).end;
        let columns = [(name.to_owned(), Series::from_fn(march, |_| Some(1.0)))].into();
        let data = Dataset::new(calendar, vec![], columns, vec!["wind".into()]);
        let view = View::new(&data, Gate { closure: time(12, 0, 0, 0), measurement_lag: lag }, date(2024, 4, 1));
        let later = view.earlier(date(2024, 4, 5));
        assert_eq!(later.column(name).span(), view.column(name).span());
        data.calendar.label(view.column(name).span().unwrap().end - 1)
    }

    #[test]
    fn each_column_ends_where_knowledge_of_it_does() {
        assert_eq!(last_known(2, "wind"), "2024-04-01T23:00:00+02:00");
        assert_eq!(last_known(2, column::DAY_AHEAD), "2024-03-31T23:00:00+02:00");
        assert_eq!(last_known(2, column::IMBALANCE), "2024-03-30T23:00:00+01:00");
        assert_eq!(last_known(2, "load"), "2024-03-30T23:00:00+01:00");
        assert_eq!(last_known(1, column::IMBALANCE), "2024-03-31T11:00:00+02:00");
    }
}

//! The data as it was known at an instant.

use std::ops::Range;
use std::sync::Arc;

use jiff::civil::Date;

use super::battery::BatterySeries;
use super::column::{self, Release};
use super::given::{GivenForecast, KnownGiven};
use super::panel::Panel;
use super::timetable::{Horizons, Timetable};
use super::values::Known;
use crate::base::cache::CacheKey;
use crate::base::calendar::{Calendar, Period};

/// What is known at an instant, for a decision on one delivery day. The panel is private, and every
/// series handed out is cut, so code that holds only a view cannot look ahead.
#[derive(Debug, Clone, Copy)]
pub struct View<'a> {
    panel: &'a Panel,
    timetable: Timetable,
    /// The instant, as a Unix second.
    now: i64,
    day: Date,
    day_start: Period,
    day_end: Period,
    horizons: Horizons,
    /// Screening has seen the readings before this period. A view made by [`Self::earlier`] keeps
    /// this, so that a model fitted on the past avoids the faults that have been found since.
    screened_until: Period,
}

impl<'a> View<'a> {
    /// The view at the Unix second `now`, for a decision on the delivery day `day`.
    pub fn at(panel: &'a Panel, timetable: Timetable, day: Date, now: i64) -> Self {
        let calendar = &panel.calendar;
        let periods = calendar.day(day);
        let mut horizons = timetable.horizons(calendar, now);
        if let Some(gate) = panel.issue_gate.filter(|&gate| gate != timetable.gate) {
            let issued_until = timetable.forecast_horizon(gate, calendar, now);
            horizons.forecasts = horizons.forecasts.min(issued_until);
        }
        Self {
            panel,
            timetable,
            now,
            day,
            day_start: periods.start,
            day_end: periods.end,
            horizons,
            screened_until: horizons.meter,
        }
    }

    /// The view at the timetable's gate for a delivery day.
    pub fn at_gate_closure(panel: &'a Panel, timetable: Timetable, day: Date) -> Self {
        let closure = timetable.closure(&panel.calendar, day);
        Self::at(panel, timetable, day, closure)
    }

    /// The view at the gate of a day no later than this one. It never knows more than this view.
    pub fn earlier(&self, day: Date) -> Self {
        let day = day.min(self.day);
        let closure = self.timetable.closure(self.calendar(), day);
        Self {
            screened_until: self.screened_until,
            ..Self::at(self.panel, self.timetable, day, closure.min(self.now))
        }
    }

    pub fn calendar(&self) -> &'a Calendar {
        &self.panel.calendar
    }

    /// The instant, as a Unix second.
    pub fn now(&self) -> i64 {
        self.now
    }

    /// The delivery day that is being decided on.
    pub fn day(&self) -> Date {
        self.day
    }

    /// The periods of the delivery day.
    pub fn periods(&self) -> Range<Period> {
        self.day_start..self.day_end
    }

    /// The first period whose meter reading is unknown.
    pub fn measured_until(&self) -> Period {
        self.horizons.meter
    }

    /// The first period whose forecasts, drivers and outages are unknown.
    pub(super) fn forecast_until(&self) -> Period {
        self.horizons.forecasts
    }

    pub(super) fn screened_until(&self) -> Period {
        self.screened_until
    }

    /// The first period for which a column is unknown. A column that is neither canonical nor a
    /// driver is taken to arrive with the meter.
    pub fn known_until(&self, name: &str) -> Period {
        let release = match column::canonical(name) {
            Some(column) => column.release,
            None if self.panel.drivers.iter().any(|driver| driver == name) => Release::Forecast,
            None => Release::Meter,
        };
        self.horizons.of(release)
    }

    /// A column that belongs to no site, such as a price. It is empty if the data has none.
    pub fn column(&self, name: &str) -> Known<'a> {
        self.panel.column(name).before(self.known_until(name))
    }

    /// The prices that screening has taken out of a column.
    pub fn refused(&self, name: &str) -> Known<'a> {
        self.panel.refused(name).before(self.known_until(name))
    }

    /// The columns of the battery at the site with this index. `None` is the battery of
    /// `[battery]`.
    pub fn battery(&self, site: Option<usize>) -> BatterySeries<'a> {
        let whole = self.panel.battery(site);
        let known = |series: Known<'a>, name| series.before(self.known_until(name));
        BatterySeries {
            charge: known(whole.charge, column::CHARGE),
            discharge: known(whole.discharge, column::DISCHARGE),
            stored: known(whole.stored, column::STORED),
            reserved_up: known(whole.reserved_up, column::RESERVED_UP),
            reserved_down: known(whole.reserved_down, column::RESERVED_DOWN),
        }
    }

    /// The user's own forecast of the day-ahead price, if there is one.
    pub fn given_prices(&self) -> Option<KnownGiven<'a>> {
        Some(self.known_given(self.panel.given_prices.as_ref()?))
    }

    pub(super) fn known_given(&self, forecast: &'a GivenForecast) -> KnownGiven<'a> {
        KnownGiven {
            forecast,
            until: self.forecast_until(),
        }
    }

    /// The names of the drivers that price models may use.
    pub fn price_drivers(&self) -> &'a [String] {
        if self.panel.drives_prices {
            &self.panel.drivers
        } else {
            &[]
        }
    }

    /// The mean of the sites' forecasts as shares of capacity, which stands for the weather.
    pub fn load_factor(&self) -> Known<'a> {
        self.panel.load_factor().before(self.forecast_until())
    }

    /// Adds to a key what fixes the instant of this view, and of every earlier one.
    pub(super) fn describe(&self, key: &mut CacheKey) {
        key.add((self.calendar(), self.timetable, self.panel.issue_gate));
        key.add((self.day, self.now));
    }

    /// The whole panel. It stays within this module, since it includes hindsight.
    pub(super) fn panel(&self) -> &'a Panel {
        self.panel
    }

    pub(super) fn has_single_site(&self) -> bool {
        self.panel.sites.len() == 1
    }

    /// The portfolio's output less its forecast, as a share of capacity. Sites without a reading
    /// are left out, and a period with a forecast of zero has no error.
    pub fn portfolio_error(&self, period: Period) -> Option<f64> {
        let total = self.total();
        let forecast = total.forecast_share(period).filter(|&share| share > 0.0)?;
        if let Some(actual) = total.actual_share(period) {
            return Some(actual - forecast);
        }
        if total.exclusion(period).is_some() {
            return None;
        }
        let of_measured_sites = self.panel.measured_error().before(self.measured_until());
        of_measured_sites.get(period)
    }
}

/// A view that shares its panel instead of borrowing it, and so can be handed to a user to keep.
#[derive(Clone)]
pub struct SharedView {
    panel: Arc<Panel>,
    timetable: Timetable,
    now: i64,
    day: Date,
}

impl SharedView {
    /// `panel` is a copy of the view's own.
    pub fn new(view: &View, panel: Arc<Panel>) -> Self {
        Self {
            panel,
            timetable: view.timetable,
            now: view.now,
            day: view.day,
        }
    }

    /// The view as a period starts, for that period's day.
    pub fn at_start_of(panel: Arc<Panel>, timetable: Timetable, period: Period) -> Self {
        Self {
            timetable,
            now: panel.calendar.second(period),
            day: panel.calendar.date(period),
            panel,
        }
    }

    pub fn calendar(&self) -> &Calendar {
        &self.panel.calendar
    }

    pub fn view(&self) -> View<'_> {
        View::at(&self.panel, self.timetable, self.day, self.now)
    }

    /// The names of the drivers, in the order in which each site has them.
    pub fn drivers(&self) -> &[String] {
        &self.panel.drivers
    }
}

#[cfg(test)]
mod tests {
    use jiff::civil::{date, time};

    use super::*;
    use crate::data::series::Series;

    /// The last period of a column that the gate for 2024-04-01 knows.
    fn last_known(lag: u32, name: &str) -> String {
        let calendar = Calendar::new(jiff::tz::TimeZone::get("Europe/Brussels").unwrap(), 3600, 0);
        let march = calendar.day(date(2024, 3, 20)).start..calendar.day(date(2024, 4, 9)).end;
        let columns = [(name.to_owned(), Series::from_fn(march, |_| Some(1.0)))].into();
        let data = Panel::new(calendar, vec![], columns, vec!["wind".into()]);
        let view = View::at_gate_closure(
            &data,
            Timetable::day_ahead(time(12, 0, 0, 0), None, lag),
            date(2024, 4, 1),
        );
        let later = view.earlier(date(2024, 4, 5));
        assert_eq!(later.column(name).span(), view.column(name).span());
        data.calendar
            .label(view.column(name).span().unwrap().end - 1)
    }

    #[test]
    fn each_column_ends_where_knowledge_of_it_does() {
        assert_eq!(last_known(2, "wind"), "2024-04-01T23:00:00+02:00");
        assert_eq!(
            last_known(2, column::DAY_AHEAD),
            "2024-03-31T23:00:00+02:00"
        );
        assert_eq!(
            last_known(2, column::IMBALANCE),
            "2024-03-30T23:00:00+01:00"
        );
        assert_eq!(last_known(2, "load"), "2024-03-30T23:00:00+01:00");
        assert_eq!(
            last_known(1, column::IMBALANCE),
            "2024-03-31T11:00:00+02:00"
        );
    }

    #[test]
    fn an_auctions_prices_are_known_from_the_moment_after_it_closes() {
        let data = crate::testing::panel(60, 5, &[(column::DAY_AHEAD, &|_| 1.0)], &[]);
        let timetable = crate::testing::TIMETABLE;
        let day = crate::testing::day(3);
        let closure = timetable.closure(&data.calendar, day);
        let known = [0, 1].map(|later| {
            View::at(&data, timetable, day, closure + later).known_until(column::DAY_AHEAD)
        });
        assert_eq!(known[0]..known[1], data.calendar.day(day));
    }
}

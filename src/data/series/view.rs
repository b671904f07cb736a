//! The data as it stood at an instant.

use std::ops::Range;

use jiff::civil::Date;

use super::column::{self, Knowledge};
use super::outages::Outages;
use super::panel::Panel;
use super::screened::Cause;
use super::site::Site;
use super::timetable::{Horizons, Timetable};
use super::values::Known;
use crate::base::calendar::{Calendar, Period};
use crate::base::choices::Technology;
use crate::base::findings::Finding;

/// A solar forecast below this share of capacity means night.
const NIGHT: f64 = 1e-6;
const LONG_FAULT_DAYS: i64 = 3;

/// What is known at an instant, for a decision on one delivery day. The panel is private, and every
/// series handed out is cut, so code that holds only a view cannot look ahead.
#[derive(Debug, Clone, Copy)]
pub struct View<'a> {
    data: &'a Panel,
    timetable: Timetable,
    day: Date,
    day_start: Period,
    day_end: Period,
    horizons: Horizons,
    /// Screening has seen the measurements before this period. An earlier view keeps what it found.
    screened_until: Period,
}

impl<'a> View<'a> {
    /// `now` is a Unix second.
    pub fn at(data: &'a Panel, timetable: Timetable, day: Date, now: i64) -> Self {
        let periods = data.calendar.day(day);
        let horizons = timetable.horizons(&data.calendar, now);
        Self {
            data,
            timetable,
            day,
            day_start: periods.start,
            day_end: periods.end,
            horizons,
            screened_until: horizons.measured,
        }
    }

    pub fn at_gate_closure(data: &'a Panel, timetable: Timetable, day: Date) -> Self {
        Self::at(data, timetable, day, timetable.closure(&data.calendar, day))
    }

    /// The view at the gate closure of a day no later than this one. It never knows more than this view.
    pub fn earlier(&self, day: Date) -> Self {
        let mut view = Self::at_gate_closure(self.data, self.timetable, day.min(self.day));
        view.horizons.ahead = view.horizons.ahead.min(self.horizons.ahead);
        view.horizons.cleared = view.horizons.cleared.min(self.horizons.cleared);
        view.horizons.measured = view.horizons.measured.min(self.horizons.measured);
        Self {
            screened_until: self.screened_until,
            ..view
        }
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
        self.horizons.measured
    }

    pub fn price_drivers(&self) -> &'a [String] {
        if self.data.drives_prices {
            &self.data.drivers
        } else {
            &[]
        }
    }

    /// The first period for which a column is unknown. One of unknown nature counts as measured.
    pub fn known_until(&self, name: &str) -> Period {
        let is_driver = self.data.drivers.iter().any(|driver| driver == name);
        let otherwise = if is_driver {
            Knowledge::Ahead
        } else {
            Knowledge::Measured
        };
        match column::canonical(name).map_or(otherwise, |column| column.knowledge) {
            Knowledge::Ahead => self.horizons.ahead,
            Knowledge::Cleared => self.horizons.cleared,
            Knowledge::Measured => self.horizons.measured,
        }
    }

    pub fn column(&self, name: &str) -> Known<'a> {
        self.data.column(name).before(self.known_until(name))
    }

    /// What the portfolio's forecasts say of the weather: their mean share of capacity.
    pub fn load_factor(&self) -> Known<'a> {
        self.data.load_factor().before(self.horizons.ahead)
    }

    /// The prices that screening has taken out of a column.
    pub fn refused(&self, name: &str) -> Known<'a> {
        self.data.refused(name).before(self.known_until(name))
    }

    pub fn sites(&self) -> Vec<SiteView<'a>> {
        self.data
            .sites
            .iter()
            .map(|site| SiteView { view: *self, site })
            .collect()
    }

    pub fn site(&self, place: usize) -> SiteView<'a> {
        SiteView {
            view: *self,
            site: &self.data.sites[place],
        }
    }

    /// How many exclusions begin in what is measured. It changes when screening revises that past.
    pub fn count_exclusions(&self) -> usize {
        let all = self
            .data
            .sites
            .iter()
            .flat_map(|site| site.screened.exclusions());
        all.filter(|own| {
            own.periods.start < self.horizons.measured && own.known_from <= self.screened_until
        })
        .count()
    }

    /// The portfolio's output less its forecast, as a share of capacity. Sites without a reading are
    /// passed over, and so are nights.
    pub fn portfolio_error(&self, period: Period) -> Option<f64> {
        let total = self.total();
        let forecast = total.forecast_share(period).filter(|&share| share > 0.0)?;
        let of_measured = || {
            self.data
                .measured_error()
                .before(self.horizons.measured)
                .get(period)
        };
        match total.actual_share(period) {
            Some(actual) => Some(actual - forecast),
            None => of_measured().filter(|_| total.exclusion(period).is_none()),
        }
    }

    pub fn total(&self) -> SiteView<'a> {
        SiteView {
            view: *self,
            site: self.data.total(),
        }
    }
}

/// A period's forecast and usable output, as shares of capacity.
#[derive(Debug, Clone, Copy)]
pub struct Observation {
    pub period: Period,
    pub forecast: f64,
    pub actual: f64,
}

impl Observation {
    pub fn error(&self) -> f64 {
        self.actual - self.forecast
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
        self.site.technology_before(self.view.horizons.ahead)
    }

    pub fn earlier(&self, day: Date) -> Self {
        Self {
            view: self.view.earlier(day),
            site: self.site,
        }
    }

    pub fn forecast(&self) -> Known<'a> {
        self.site.forecast.whole().before(self.view.horizons.ahead)
    }

    pub fn capacity(&self) -> Known<'a> {
        self.site.capacity.whole().before(self.view.horizons.ahead)
    }

    pub fn actual(&self) -> Known<'a> {
        self.site.actual.whole().before(self.view.horizons.measured)
    }

    pub fn drivers(&self) -> impl Iterator<Item = Known<'a>> {
        let end = self.view.horizons.ahead;
        self.site
            .drivers
            .iter()
            .map(move |driver| driver.whole().before(end))
    }

    /// The drivers, and then any signals.
    pub fn regressors(&self) -> impl Iterator<Item = Known<'a>> {
        let end = self.view.horizons.ahead;
        self.drivers().chain(
            self.site
                .signals
                .iter()
                .map(move |signal| signal.whole().before(end)),
        )
    }

    /// How far from a learned forecast its own P2, P10, P90 and P98 lie, as shares of capacity.
    pub fn learned_spread(&self, period: Period) -> Option<[f64; 4]> {
        self.site.made.as_ref()?;
        let capacity = self
            .capacity()
            .get(period)
            .filter(|&capacity| capacity > 0.0)?;
        let [a, b, c, d] = [0, 1, 2, 3].map(|signal| self.site.signals[signal].get(period));
        Some([a?, b?, c?, d?].map(|power| power / capacity))
    }

    /// Where the history has nothing to learn a period's bands from: the most that the site can make, as a share of capacity.
    pub fn unlearned_ceiling(&self, period: Period) -> Option<f64> {
        self.site
            .made
            .as_ref()?
            .ceilings
            .whole()
            .before(self.view.horizons.ahead)
            .get(period)
    }

    pub fn is_made(&self) -> bool {
        self.site.made.is_some()
    }

    pub fn is_new(&self) -> bool {
        let is_new = self
            .site
            .made
            .as_ref()
            .is_some_and(|made| made.new_days.contains(&self.view.day));
        is_new && self.view.day_start < self.view.horizons.ahead
    }

    pub fn has_implausible_input(&self) -> bool {
        self.site
            .made
            .as_ref()
            .is_some_and(|made| made.implausible_days.contains(&self.view.day))
    }

    /// Whether a driver says that snow, ice or a storm may stop the plant.
    pub fn is_weather_stop(&self, period: Period) -> bool {
        let stops = &self.site.weather_stops;
        let periods = if self.technology() == Technology::Solar {
            &stops.solar
        } else {
            &stops.wind
        };
        period < self.view.horizons.ahead && periods.contains(&period)
    }

    /// What was found while the day's forecast was made.
    pub fn findings(&self) -> &'a [Finding] {
        self.site
            .made
            .as_ref()
            .and_then(|made| made.findings.get(&self.view.day))
            .map_or(&[], Vec::as_slice)
    }

    /// The point forecast, held to what is available.
    pub fn deliverable_forecast(&self, period: Period) -> Option<f64> {
        self.site
            .deliverable_forecast(period)
            .filter(|_| period < self.view.horizons.ahead)
    }

    /// The MW that this site's shares are shares of.
    pub fn modelled_capacity(&self, period: Period) -> Option<f64> {
        self.site
            .modelled_capacity(period)
            .filter(|_| period < self.view.horizons.ahead)
    }

    /// The point forecast as a share of capacity.
    pub fn forecast_share(&self, period: Period) -> Option<f64> {
        Some(
            self.share(self.forecast().get(period)?, period)?
                .unwrap_or(0.0),
        )
    }

    pub fn outages(&self) -> &'a Outages {
        &self.site.outages
    }

    /// Whether a reading is known to have been held back, by the `curtailed` column or by screening.
    pub fn was_held_back(&self, period: Period) -> bool {
        self.is_curtailed(period) || self.exclusion(period) == Some(Cause::OwnStop)
    }

    /// Output as a share of capacity, where it shows what the weather allowed: curtailed periods,
    /// those that an outage caps, and whatever screening has excluded have none.
    pub fn actual_share(&self, period: Period) -> Option<f64> {
        let actual = self.actual().get(period)?;
        if self.is_curtailed(period)
            || self.exclusion(period).is_some()
            || self.is_capped_by_outage(period)
        {
            return None;
        }
        self.share(actual, period)?
    }

    fn is_capped_by_outage(&self, period: Period) -> bool {
        let Some((installed, available)) = self
            .site
            .installed
            .get(period)
            .zip(self.site.capacity.get(period))
        else {
            return false;
        };
        let is_forecast_above = self
            .site
            .forecast
            .get(period)
            .is_some_and(|forecast| forecast > available);
        available < installed && (available == 0.0 || is_forecast_above)
    }

    pub fn is_curtailed(&self, period: Period) -> bool {
        period < self.view.horizons.measured && self.site.is_flagged(period)
    }

    pub fn exclusion(&self, period: Period) -> Option<Cause> {
        self.site
            .screened
            .cause(period, self.view.screened_until)
            .filter(|_| period < self.view.horizons.ahead)
    }

    /// The distribution that takes the place of an unusable forecast, as ascending shares of capacity.
    pub fn stand_in(&self, period: Period) -> Option<&'a [f64]> {
        self.site
            .screened
            .stand_ins
            .get(&period)
            .filter(|_| period < self.view.horizons.ahead)
            .map(Vec::as_slice)
    }

    /// Capacity before outages.
    pub fn installed(&self, period: Period) -> Option<f64> {
        self.site
            .installed
            .whole()
            .before(self.view.horizons.ahead)
            .get(period)
            .or(self.capacity().get(period))
    }

    /// The forecast as it was sent, even if it is impossible.
    pub fn sent_forecast(&self, period: Period) -> Option<f64> {
        self.forecast().get(period).or(self
            .site
            .impossible
            .forecast
            .whole()
            .before(self.view.horizons.ahead)
            .get(period))
    }

    /// Likewise the meter's reading.
    pub fn reading(&self, period: Period) -> Option<f64> {
        self.actual().get(period).or(self
            .site
            .impossible
            .actual
            .whole()
            .before(self.view.horizons.measured)
            .get(period))
    }

    /// The Unix second at which a period's forecast was issued, if the vendor says.
    pub fn issued(&self, period: Period) -> Option<i64> {
        Some(
            self.site
                .issues
                .issued
                .whole()
                .before(self.view.horizons.ahead)
                .get(period)?
                .round() as i64,
        )
    }

    /// What an earlier issue forecast, as a share of capacity.
    pub fn earlier_issue(&self, period: Period) -> Option<f64> {
        let power = self
            .site
            .issues
            .earlier
            .whole()
            .before(self.view.horizons.ahead)
            .get(period)?;
        self.share(power, period).filter(|_| {
            self.installed(period)
                .is_some_and(|most| power <= 1.1 * most)
        })?
    }

    pub fn is_retired(&self) -> bool {
        self.site.last_day.is_some_and(|last| self.view.day > last)
    }

    /// In a portfolio, puts a finding down to this site.
    pub fn attribute(&self, finding: Finding) -> Finding {
        if self.view.data.sites.len() == 1 {
            return finding;
        }
        Finding {
            site: Some(self.name().into()),
            ..finding
        }
    }

    /// The periods that have both a forecast and a usable measurement.
    pub fn observations(self, periods: Range<Period>) -> impl Iterator<Item = Observation> + 'a {
        periods.filter_map(move |period| {
            Some(Observation {
                period,
                forecast: self.forecast_share(period)?,
                actual: self.actual_share(period)?,
            })
        })
    }

    /// Whether a forecast, as a share of capacity, says that a solar plant is dark.
    pub fn is_night(&self, forecast: f64) -> bool {
        forecast < NIGHT && self.technology() == Technology::Solar
    }

    /// The inner value is missing where capacity is zero.
    fn share(&self, power: f64, period: Period) -> Option<Option<f64>> {
        let capacity = self.modelled_capacity(period)?;
        Some((capacity > 0.0).then(|| (power / capacity).clamp(0.0, 1.0)))
    }

    /// The measured periods of the last `days` days, from the site's first forecast on. After a long
    /// fault they are counted back from the last usable measurement, so that there is still history.
    pub fn past(&self, days: usize) -> Range<Period> {
        let (end, slots) = (
            self.view.horizons.measured,
            self.view.calendar().slots() as i64,
        );
        let first = self
            .forecast()
            .present()
            .next()
            .map_or(end, |(period, _)| period);
        let usable = self
            .actual()
            .present()
            .rev()
            .find(|&(period, _)| self.actual_share(period).is_some());
        let counted_from = usable
            .map(|(period, _)| period + 1)
            .filter(|&last| end - last > LONG_FAULT_DAYS * slots);
        first
            .max(counted_from.unwrap_or(end) - days as i64 * slots)
            .min(end)..end
    }
}

#[cfg(test)]
mod tests {
    use jiff::civil::{date, time};

    use super::*;
    use crate::data::series::Series;

    fn last_known(lag: u32, name: &str) -> String {
        let calendar = Calendar::new(jiff::tz::TimeZone::get("Europe/Brussels").unwrap(), 3600, 0);
        let march = calendar.day(date(2024, 3, 20)).start..calendar.day(date(2024, 4, 9)).end;
        let columns = [(name.to_owned(), Series::from_fn(march, |_| Some(1.0)))].into();
        let data = Panel::new(calendar, vec![], columns, vec!["wind".into()]);
        let view = View::at_gate_closure(
            &data,
            Timetable {
                gate_closure: time(12, 0, 0, 0),
                gate_clock: None,
                measurement_lag: lag,
            },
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
        let (timetable, day) = (crate::testing::TIMETABLE, crate::testing::day(3));
        let closure = timetable.closure(&data.calendar, day);
        let known = [0, 1].map(|later| {
            View::at(&data, timetable, day, closure + later).known_until(column::DAY_AHEAD)
        });
        assert_eq!(known[0]..known[1], data.calendar.day(day));
    }
}

//! Sets up the stage that makes forecasts from weather and vendors, and finds the day that they are for.

use std::ops::Range;

use jiff::civil::Date;

use super::run::Run;
use super::sources;
use crate::calendar::{HOUR, Period, shift};
use crate::choices::Label;
use crate::error::Result;
use crate::market::PriceBook;
use crate::series::{View, column, hull};
use crate::table::Table;
use crate::weather::{Maker, Variable};

impl Run<'_> {
    pub fn makes_forecasts(&self) -> bool {
        self.panel.sites.iter().any(|site| site.made.is_some())
    }

    /// What each driver is. It needs the dataset's tracks.
    pub fn variables(&self) -> Vec<Variable> {
        let (settings, mut variables) = (self.settings, Vec::new());
        for column in &self.panel.drivers {
            let track = self.dataset.tracks.iter().find(|track| track.column == *column && !track.readings.is_empty());
            let step = track.map_or(HOUR, |track| track.readings[0].seconds.into());
            let mut variable = match settings.weather_name(column) {
                _ if settings.vendor.contains(column) => Variable::vendor(column),
                Some(name) => Variable::recognise(column, name, "", step),
                None => Variable::recognise(column, column, track.map_or("", |track| &track.header), step),
            };
            // The reader has moved these already.
            if settings.label == Some(Label::End) {
                variable.lateness = 0;
            }
            variables.push(variable);
        }
        variables
    }

    /// `is_one_day` says that the run is for a single morning. `as_of` is the Unix second of an intraday forecast.
    pub fn make_forecasts(&mut self, variables: Vec<Variable>, is_one_day: bool, as_of: Option<i64>) -> Result<()> {
        let settings = self.settings;
        let stated = if is_one_day { settings.day } else { settings.to };
        let last = stated.or(as_of.map(|second| self.panel.calendar.date_at(second)));
        let last = last.unwrap_or_else(|| self.next_auction(is_one_day));
        let maker = Maker {
            timetable: settings.timetable(),
            variables,
            plants: self.panel.sites.iter().map(|site| settings.plant(&site.name)).collect(),
            window_days: settings.window_days,
            seed: settings.seed,
            stored: self.stored.as_ref().map_or(&[], |stored| &stored.weather),
        };
        let screen = settings.screen(&self.panel);
        self.made = maker.run(&mut self.panel, screen.as_ref(), last)?;
        self.made_through = Some(last);

        // The price model is told the portfolio's forecast, which has all that these columns say.
        self.panel.drives_prices =
            self.panel.sites.iter().any(|site| site.made.is_none()) && self.settings.vendor.is_empty();
        Ok(())
    }

    /// Weather reaches days ahead, so the day is the first that neither the prices nor the meter show to be closed.
    fn next_auction(&mut self, must_be_sure: bool) -> Date {
        let sites = &self.panel.sites;
        let inputs = sites.iter().flat_map(|site| site.drivers.iter().chain([&site.forecast, &site.issues.late]));
        let last = self.last_day(hull(inputs.map(|series| series.whole().span())).end);
        if sites.iter().any(|site| site.issues.newest.is_some()) {
            return self.first_open_day(last);
        }

        let unpriced = self.panel.column(column::DAY_AHEAD).span().map(|span| shift(self.last_day(span.end), 1));
        let measured = sites.iter().filter_map(|site| site.actual.whole().span()).map(|span| span.end).max();
        let unmeasured = measured.map(|end| shift(self.last_day(end), self.settings.measurement_lag.into()));
        let day = unpriced.max(unmeasured).map_or(last, |day| day.min(last));
        if must_be_sure && day < last && unpriced != Some(day) {
            let message = format!(
                "the forecasts reach {last}, and {day} is taken for the next auction by the meter alone; give --day"
            );
            self.alert("day-assumed", message);
        }
        day
    }

    /// The sources' record over some periods, as far as a view has measured them.
    pub fn sources(&self, view: &View, periods: Range<Period>) -> Table {
        sources::table(&self.made, view, &PriceBook::new(self.settings.market, |name| view.column(name)), periods)
    }

    /// Their record over the last days that a morning knows.
    pub fn recent_sources(&self, day: Date) -> Table {
        let view = self.view(day);
        self.sources(
            &view,
            view.measured_until() - sources::RECENT_DAYS * view.calendar().slots() as i64..view.measured_until(),
        )
    }
}

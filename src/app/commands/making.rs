//! Sets up the stage that makes forecasts from weather and vendors, and finds the day that they are for.

use std::ops::Range;

use jiff::civil::Date;

use super::run::Run;
use super::sources;
use crate::base::calendar::{HOUR, Period, shift};
use crate::base::choices::{Label, Technology};
use crate::base::error::Result;
use crate::base::findings::AlertCode;
use crate::base::table::Table;
use crate::base::text::distinct;
use crate::data::input::Track;
use crate::data::series::{View, column, hull};
use crate::forecast::weather::{PointForecaster, StopFinder, Variable};
use crate::market::PriceBook;

impl Run<'_> {
    pub fn makes_forecasts(&self) -> bool {
        self.panel.sites.iter().any(|site| site.made.is_some())
    }

    /// What each driver is, and then the same for each site whose own file says otherwise. It needs the dataset's tracks.
    pub fn variables(&self) -> Vec<Variable> {
        let mut general = Vec::new();
        let mut of_sites = Vec::new();
        for column in &self.panel.drivers {
            let of_column = self
                .dataset
                .tracks
                .iter()
                .filter(|track| track.column == *column);
            let mut tracks: Vec<&Track> = of_column
                .filter(|track| !track.readings.is_empty())
                .collect();
            // A track without a site serves every site that has none of its own.
            tracks.sort_by_key(|track| track.site.is_some());
            let usual = self.variable(column, tracks.first().copied());
            for track in tracks.iter().skip(1) {
                let variable = Variable {
                    site: track.site.clone(),
                    ..self.variable(column, Some(track))
                };
                if (variable.factor, variable.is_unit_stated, variable.seconds)
                    != (usual.factor, usual.is_unit_stated, usual.seconds)
                {
                    of_sites.push(variable);
                }
            }
            general.push(usual);
        }
        [general, of_sites].concat()
    }

    fn variable(&self, column: &str, track: Option<&Track>) -> Variable {
        let settings = self.settings;
        if settings.vendor.iter().any(|vendor| vendor == column) {
            return Variable::vendor(column);
        }
        let name = settings.weather_name(column).unwrap_or(column);
        let header = track.map_or("", |track| &track.header);
        let seconds = track.map_or(HOUR, |track| track.readings[0].seconds.into());
        let variable = Variable::recognise(column, name, header, seconds);
        Variable {
            file: track.map(|track| track.file.clone()),
            // The reader has moved values that are labelled by their ends already.
            lateness: if settings.label == Some(Label::End) {
                0
            } else {
                variable.lateness
            },
            ..variable
        }
    }

    /// Tells screening when the drivers excuse a plant for standing still, whoever makes its forecast.
    pub fn mark_weather_stops(&mut self) {
        let variables = self.variables();
        let mut lacks_speed = false;
        for site in &mut self.panel.sites {
            let variables = Variable::of_site(&variables, &site.name);
            let finder = StopFinder {
                site,
                calendar: &self.panel.calendar,
                cut_out_speed: self.settings.plant(&site.name).cut_out_speed,
                measurement_lag: self.settings.measurement_lag as usize,
            };
            site.weather_stops = finder.find(&variables);

            let has_speed = variables.iter().any(Variable::is_wind);
            let is_stated = self.settings.stated_cut_out_speed(&site.name).is_some();
            lacks_speed |= is_stated
                && site.technology == Technology::Wind
                && !(has_speed && site.made.is_some());
        }
        if lacks_speed {
            self.note("cut-out-speed moves only a forecast that is made from a wind speed, and is not used");
        }
    }

    /// `is_one_day` says that the run is for a single morning. `as_of` is the Unix second of an intraday forecast.
    pub fn make_forecasts(
        &mut self,
        variables: Vec<Variable>,
        is_one_day: bool,
        as_of: Option<i64>,
    ) -> Result<()> {
        let settings = self.settings;
        let stated = if is_one_day {
            settings.day
        } else {
            settings.to
        };
        let last = stated.or(as_of.map(|second| self.panel.calendar.date_at(second)));
        let last = last.unwrap_or_else(|| self.next_auction(is_one_day));
        let maker = PointForecaster {
            timetable: settings.timetable(),
            variables,
            plants: self
                .panel
                .sites
                .iter()
                .map(|site| settings.plant(&site.name))
                .collect(),
            window_days: settings.window_days,
            seed: settings.seed,
            stored: self.stored.as_ref().map_or(&[], |stored| &stored.weather),
        };
        let screen = settings.screen(&self.panel);
        self.made = maker.run(&mut self.panel, screen.as_ref(), last)?;
        self.made_through = Some(last);
        self.add(distinct(
            self.made.iter().flat_map(|site| site.notes.clone()),
        ));

        // The price model is told the portfolio's forecast, which has all that these columns say.
        self.panel.drives_prices = self.panel.sites.iter().any(|site| site.made.is_none())
            && self.settings.vendor.is_empty();
        Ok(())
    }

    /// Weather reaches days ahead, so the day is the first that neither the prices nor the meter show to be closed.
    fn next_auction(&mut self, must_be_sure: bool) -> Date {
        let sites = &self.panel.sites;
        let inputs = sites.iter().flat_map(|site| {
            site.drivers
                .iter()
                .chain([&site.forecast, &site.issues.late])
        });
        let last = self.last_day(hull(inputs.map(|series| series.whole().span())).end);
        if sites.iter().any(|site| site.issues.newest.is_some()) {
            return self.first_open_day(last);
        }

        let unpriced = self
            .panel
            .column(column::DAY_AHEAD)
            .span()
            .map(|span| shift(self.last_day(span.end), 1));
        let measured = sites
            .iter()
            .filter_map(|site| site.actual.whole().span())
            .map(|span| span.end)
            .max();
        let unmeasured =
            measured.map(|end| shift(self.last_day(end), self.settings.measurement_lag.into()));
        let day = unpriced.max(unmeasured).map_or(last, |day| day.min(last));
        if must_be_sure && day < last && unpriced != Some(day) {
            let message = format!(
                "the forecasts reach {last}, and {day} is taken for the next auction by the meter alone; give --day"
            );
            self.alert(AlertCode::DayAssumed, message);
        }
        day
    }

    /// The sources' record over some periods, as far as a view has measured them.
    pub fn sources(&self, view: &View, periods: Range<Period>) -> Table {
        sources::table(
            &self.made,
            view,
            &PriceBook::new(self.settings.market, |name| view.column(name)),
            periods,
        )
    }

    /// Their record over the last days that a morning knows.
    pub fn recent_sources(&self, day: Date) -> Table {
        let view = self.view(day);
        self.sources(
            &view,
            view.measured_until() - sources::RECENT_DAYS * view.calendar().slots() as i64
                ..view.measured_until(),
        )
    }
}

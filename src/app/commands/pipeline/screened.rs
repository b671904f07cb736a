//! The third stage: takes faulty readings, forecasts and prices out of the panel.

use jiff::civil::Date;

use super::inputs::Inputs;
use super::point_forecasts::PointForecasts;
use crate::app::commands::findings::Findings;
use crate::base::calendar::shift;
use crate::base::findings::{Effect, Finding};
use crate::data::screening::{Screening, review, review_prices};
use crate::forecast::production::ModelFile;
use crate::forecast::weather::BlendedSite;

/// Data that is fit to train production models on.
pub struct Screened<'a> {
    pub(super) inputs: Inputs<'a>,
    pub(super) stored: Option<ModelFile>,
    pub(super) made_sites: Vec<BlendedSite>,
    /// The alerts of each day, or `None` if screening is turned off.
    pub(super) screening: Option<Screening>,
}

impl<'a> PointForecasts<'a> {
    /// Screens the data as it stood at each gate closure through that for `last`. With `as_of`, the
    /// readings up to that later Unix second are screened too.
    pub fn screen(self, last: Date, as_of: Option<i64>, findings: &mut Findings) -> Screened<'a> {
        let mut inputs = self.inputs;
        let screen = inputs.settings.screen(&inputs.panel);
        let screening = screen.map(|screen| screen.run(&mut inputs.panel, last, as_of));
        findings.add_capped(review(&inputs.view(last)));
        Screened {
            inputs,
            stored: self.stored,
            made_sites: self.made_sites,
            screening,
        }
    }
}

/// Data that is fit to train price models on. Its meters and forecasts have not been screened.
pub struct ScreenedPrices<'a> {
    inputs: Inputs<'a>,
}

impl<'a> Inputs<'a> {
    /// Screens the prices through the day `last`, and reports the alerts from the day `first` on.
    /// In a backtest, an alert that recurs is reported once, with its days.
    pub fn screen_prices(
        mut self,
        first: Date,
        last: Date,
        is_backtest: bool,
        findings: &mut Findings,
    ) -> ScreenedPrices<'a> {
        if let Some(screen) = self.settings.price_screen() {
            let alerts = screen.run(&mut self.panel, last);
            let alerts = alerts.into_iter().filter(|(day, _)| *day >= first);
            if is_backtest {
                findings.add_by_day(Effect::None, alerts);
            } else {
                findings.add_capped(alerts.map(|(_, alert)| alert).collect());
            }
            findings.add_capped(review_prices(&self.view(last)));
        }
        ScreenedPrices { inputs: self }
    }

    /// Screens the prices for a settlement of the days from `first` to `last`. Each kind of fault
    /// within those days gets one alert.
    pub fn screen_settled_prices(
        mut self,
        first: Date,
        last: Date,
        findings: &mut Findings,
    ) -> Self {
        let Some(screen) = self.settings.price_screen() else {
            return self;
        };
        let calendar = &self.panel.calendar;
        let settled = calendar.day(first).start..calendar.day(last).end;
        // A fault is found at the first gate closure after its prices are published.
        let all_known = shift(last, i64::from(screen.timetable.longest_lag()) + 2);
        let mut alerts: Vec<Finding> = Vec::new();
        for (_, alert) in screen.run(&mut self.panel, all_known) {
            let periods = alert.periods.clone().unwrap_or_default();
            let is_settled = periods.start < settled.end && settled.start < periods.end;
            if is_settled && alerts.iter().all(|known| known.code != alert.code) {
                alerts.push(alert);
            }
        }
        findings.add_all(alerts);
        self
    }
}

impl<'a> ScreenedPrices<'a> {
    pub fn inputs(&self) -> &Inputs<'a> {
        &self.inputs
    }
}

//! The third stage: takes faulty readings, forecasts and prices out of the panel.

use jiff::civil::Date;

use super::inputs::Inputs;
use super::point_forecasts::PointForecasts;
use crate::app::commands::findings::Findings;
use crate::base::findings::Effect;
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
}

impl<'a> ScreenedPrices<'a> {
    pub fn inputs(&self) -> &Inputs<'a> {
        &self.inputs
    }
}

//! The fourth stage: chooses the production models, from the settings or from a stored file.

use jiff::civil::Date;

use super::inputs::Inputs;
use super::screened::Screened;
use crate::app::report::shared::quantiles::USUAL_STEP;
use crate::app::settings::Settings;
use crate::base::error::{Error, Result};
use crate::base::text::distinct;
use crate::data::screening::Screening;
use crate::forecast::production::{Forecaster, GIVEN, MODELS, Model, PortfolioModel, model_named};
use crate::forecast::weather::BlendedSite;
use crate::trading::backtest::{Desk, Forecasting, IntradayAuction, Retain, WalkForward};
use crate::trading::policy::MarketModels;
use crate::trading::portfolio::Portfolio;

/// Which of the available models run if `--model` names none.
#[derive(Clone, Copy, PartialEq)]
pub enum DefaultModels {
    First,
    All,
}

/// Screened data with its production models: all that is needed to forecast a day.
pub struct Models<'a> {
    pub(super) inputs: Inputs<'a>,
    made_sites: Vec<BlendedSite>,
    screening: Option<Screening>,
    pub(super) forecaster: Forecaster,
}

impl<'a> Screened<'a> {
    pub fn inputs(&self) -> &Inputs<'a> {
        &self.inputs
    }

    pub fn choose_models(self, default: DefaultModels) -> Result<Models<'a>> {
        let settings = self.inputs.settings;
        let mut available: Vec<Model> = match &self.stored {
            Some(stored) => {
                stored.check(&self.inputs.panel)?;
                stored.models.iter().map(|fitted| fitted.model).collect()
            }
            None => MODELS.to_vec(),
        };
        available.retain(|&model| model != GIVEN);
        if self.inputs.panel.given_outputs().next().is_some() {
            available.insert(0, GIVEN);
        }
        let mut chosen = choose(settings, &available, default)?;
        // Without a plant every model forecasts the same zeros.
        if !self.inputs.panel.has_plant() {
            chosen.truncate(1);
        }
        Ok(Models {
            inputs: self.inputs,
            made_sites: self.made_sites,
            screening: self.screening,
            forecaster: settings.forecaster(chosen, self.stored),
        })
    }
}

fn choose(settings: &Settings, available: &[Model], default: DefaultModels) -> Result<Vec<Model>> {
    let named: Vec<Model> = settings
        .model
        .iter()
        .map(|name| model_named(name))
        .collect::<Result<_>>()?;
    if (named.contains(&GIVEN) && !available.contains(&GIVEN)) || available.is_empty() {
        let problem = "`given` needs your own quantiles; name their file with --quantiles";
        return Err(Error::setting("model", problem));
    }
    if let Some(model) = named.iter().find(|model| !available.contains(model)) {
        let problem = format!("the file has no `{model}`; run `jacobid fit --model {model}`");
        return Err(Error::setting("fitted", problem));
    }
    Ok(match default {
        _ if !named.is_empty() => distinct(named),
        DefaultModels::First => available[..1].to_vec(),
        DefaultModels::All => available.to_vec(),
    })
}

impl<'a> Models<'a> {
    pub fn inputs(&self) -> &Inputs<'a> {
        &self.inputs
    }

    /// The sites whose point forecast was made from weather or blended from several vendors.
    pub fn made_sites(&self) -> &[BlendedSite] {
        &self.made_sites
    }

    pub fn names(&self) -> Vec<String> {
        self.forecaster
            .models
            .iter()
            .map(ToString::to_string)
            .collect()
    }

    /// Makes a model that cannot be fitted an error. Otherwise a simpler one stands in for it.
    pub fn without_fallback(mut self) -> Self {
        self.forecaster.falls_back = false;
        self
    }

    /// Fits each model on what is known at the gate closure for a day.
    pub fn fit(&self, day: Date) -> Result<Vec<PortfolioModel>> {
        let mut fits = Vec::new();
        self.forecaster.refit(&self.inputs.view(day), &mut fits)?;
        Ok(fits.iter().map(|fit| fit.fitted.clone()).collect())
    }

    /// A walk over delivery days that keeps each day's paths. Without a desk it only forecasts.
    pub fn walk<'w>(&'w self, desk: Option<&'w Desk>) -> WalkForward<'w> {
        let settings = self.inputs.settings;
        WalkForward {
            forecasting: self.forecasting(),
            retain: Retain {
                paths: true,
                per_site: settings.per_site || settings.record.is_some(),
                ..Retain::default()
            },
            desk,
            earlier_orders: &[],
            intraday: &[],
        }
    }

    /// The intraday auction at whose gate these models' data was read.
    pub fn intraday_auction<'w>(
        &'w self,
        market: &'w MarketModels,
        portfolio: &'w Portfolio,
    ) -> IntradayAuction<'w> {
        let settings = self.inputs.settings;
        IntradayAuction {
            auction: settings.gate_of,
            terms: settings.intraday_terms(),
            forecasting: self.forecasting(),
            market,
            portfolio,
        }
    }

    fn forecasting(&self) -> Forecasting<'_> {
        let settings = self.inputs.settings;
        Forecasting {
            panel: &self.inputs.panel,
            timetable: settings.timetable(),
            screening: self.screening.as_ref(),
            forecaster: &self.forecaster,
            as_of: None,
            keeps_percentiles: !settings.quantile_step.is_multiple_of(USUAL_STEP),
        }
    }
}

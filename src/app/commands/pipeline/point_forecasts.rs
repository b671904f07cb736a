//! The second stage: gives every site a point forecast. A site without a vendor's forecast, or with
//! several, gets one made from the weather and the vendors.

use jiff::civil::Date;

use super::delivery_day;
use super::inputs::Inputs;
use super::weather_variables::weather_variables;
use crate::app::commands::findings::Findings;
use crate::app::commands::request::Request;
use crate::base::error::{Error, Result};
use crate::base::text::distinct;
use crate::data::input::Fingerprint;
use crate::data::series::{Panel, column};
use crate::forecast::production::ModelFile;
use crate::forecast::weather::{BlendedSite, PointForecaster, Variable};
use crate::market::Products;

/// What production is forecast for.
#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    OneDay,
    Backtest,
    /// Like `OneDay`, but a stored model is ignored.
    Fitting,
}

/// The inputs, with a point forecast for every site.
pub struct PointForecasts<'a> {
    pub(super) inputs: Inputs<'a>,
    /// The models in the file that `--fitted` names.
    pub(super) stored: Option<ModelFile>,
    /// The sites whose point forecast was made here.
    pub(super) made_sites: Vec<BlendedSite>,
    /// The last day that those forecasts were made for.
    pub(super) made_through: Option<Date>,
}

impl<'a> PointForecasts<'a> {
    /// Loads the data for a job on production, and fails if a capacity or a forecast is lacking.
    pub fn load(request: Request<'a>, purpose: Purpose, findings: &mut Findings) -> Result<Self> {
        let settings = request.settings;
        let stored_path = settings
            .fitted
            .as_ref()
            .filter(|_| purpose != Purpose::Fitting);
        let stored_file = stored_path
            .map(|path| Fingerprint::read(path, settings.in_memory.get(path)))
            .transpose()?;
        let mut assembly = settings.assembly(None)?;
        assembly.takes_given = true;
        assembly.fills_vendor_from_given = purpose != Purpose::Backtest;
        // A stored model works only on the periods that it was fitted on, so those are kept.
        if let Some((bytes, _)) = &stored_file
            && let Some(products) = &mut assembly.battery_products
        {
            *products = Products {
                minutes: ModelFile::step_minutes(bytes),
                quarter_hours_from: None,
            };
        }
        let mut inputs = Inputs::load_with(request, &[], &assembly, findings)?;
        if purpose != Purpose::Backtest {
            findings.excuse_unknown_timing();
        }
        require_production_columns(&inputs)?;
        let variables = weather_variables(settings, &inputs.dataset, &inputs.panel);
        // From here on only the panel's copy of the values is needed, so free the larger one.
        inputs.dataset.tracks = Vec::new();
        inputs.check_timezone(findings);

        let mut stored = None;
        if let Some((bytes, fingerprint)) = stored_file {
            stored = Some(ModelFile::parse(&fingerprint.file, &bytes, &inputs.panel)?);
            inputs.fingerprints.push(fingerprint);
        }

        let mut forecasts = Self::as_read(inputs, stored);
        if needs_made_forecast(&forecasts.inputs.panel) {
            forecasts.make(variables, purpose, request.as_of, findings)?;
        }
        Ok(forecasts)
    }

    /// For `check`, which accepts incomplete data: makes the forecasts only if that is possible.
    pub fn where_possible(inputs: Inputs<'a>, findings: &mut Findings) -> Result<Self> {
        let variables = weather_variables(inputs.settings, &inputs.dataset, &inputs.panel);
        let has_capacities = inputs
            .panel
            .plants()
            .iter()
            .all(|site| site.capacity.whole().span().is_some());
        let mut forecasts = Self::as_read(inputs, None);
        if has_capacities && needs_made_forecast(&forecasts.inputs.panel) {
            for variable in &variables {
                findings.note(variable.to_string());
            }
            forecasts.make(variables, Purpose::OneDay, None, findings)?;
        }
        Ok(forecasts)
    }

    pub fn inputs(&self) -> &Inputs<'a> {
        &self.inputs
    }

    /// Fails if the run has only batteries, for a command that is about output alone.
    pub fn require_plant(&self) -> Result<()> {
        if self.inputs.panel.has_plant() {
            return Ok(());
        }
        Err(self.inputs.dataset.missing(column::FORECAST))
    }

    /// `--day`, or else the day that the data suggests.
    pub fn delivery_day(&self) -> Date {
        let Inputs {
            settings, panel, ..
        } = &self.inputs;
        let known = settings.day.or(self.made_through);
        known.unwrap_or_else(|| delivery_day::from_vendor_forecast(settings, panel))
    }

    /// `--day`, or else the first day that the data shows to be open. A forecast for several days
    /// may be incomplete, so where it ends says nothing of where they start.
    pub fn first_open_day(&self, findings: &mut Findings) -> Date {
        let Inputs {
            settings, panel, ..
        } = &self.inputs;
        let known = settings.day.or(self.made_through);
        known.unwrap_or_else(|| delivery_day::first_open(settings, panel, true, findings))
    }

    fn as_read(inputs: Inputs<'a>, stored: Option<ModelFile>) -> Self {
        Self {
            inputs,
            stored,
            made_sites: Vec::new(),
            made_through: None,
        }
    }

    /// Writes the forecasts into the panel. `as_of` is the Unix second of an intraday forecast.
    fn make(
        &mut self,
        variables: Vec<Variable>,
        purpose: Purpose,
        as_of: Option<i64>,
        findings: &mut Findings,
    ) -> Result<()> {
        let settings = self.inputs.settings;
        let panel = &mut self.inputs.panel;
        let is_one_day = purpose != Purpose::Backtest;
        let stated_day = if is_one_day {
            settings.day
        } else {
            settings.to
        };
        let last = stated_day
            .or(as_of.map(|second| panel.calendar.date_at(second)))
            .unwrap_or_else(|| delivery_day::first_open(settings, panel, is_one_day, findings));

        let stage = PointForecaster {
            timetable: settings.timetable(),
            variables,
            plants: panel
                .plants()
                .iter()
                .map(|site| settings.plant(&site.name))
                .collect(),
            window_days: settings.window_days,
            seed: settings.seed,
            stored: self.stored.as_ref().map_or(&[], |stored| &stored.weather),
            cache: settings.open_cache(),
        };
        let screen = settings.screen(panel);
        self.made_sites = stage.run(panel, screen.as_ref(), last)?;
        self.made_through = Some(last);
        let notes = self.made_sites.iter().flat_map(|site| site.notes.clone());
        findings.add_capped(distinct(notes));

        // The price model already gets the portfolio's forecast. Where that was made from the
        // driver columns, they would tell it nothing new.
        let has_vendor_site = panel.plants().iter().any(|site| site.made.is_none());
        panel.drives_prices = has_vendor_site && settings.vendor.is_empty();
        Ok(())
    }
}

fn needs_made_forecast(panel: &Panel) -> bool {
    panel.plants().iter().any(|site| site.made.is_some())
}

/// Every site needs a capacity. It also needs a forecast and a meter, unless it has weather data
/// or quantiles.
fn require_production_columns(inputs: &Inputs) -> Result<()> {
    let Inputs { dataset, panel, .. } = inputs;
    if !panel.has_plant() && !panel.sites.is_empty() {
        if panel.has(column::DAY_AHEAD) {
            return Ok(());
        }
        return Err(dataset.missing(column::DAY_AHEAD));
    }
    if panel.sites.is_empty() && panel.drivers.is_empty() && inputs.settings.has_battery() {
        return Err(Error::MissingColumn {
            files: dataset.file_names(),
            column: column::FORECAST.into(),
            remedy: format!(
                "add the plant's data; a battery that stands alone needs --battery-grid-charging, \
                 and no capacity or technology{}",
                dataset.unused_headers()
            ),
        });
    }
    let has_only_weather = panel.sites.is_empty() && !panel.drivers.is_empty();
    let has_quantiles = panel.given_outputs().next().is_some();
    if !has_only_weather && !has_quantiles && !needs_made_forecast(panel) {
        for name in [column::FORECAST, column::ACTUAL] {
            if !dataset.has(name) {
                return Err(dataset.missing(name));
            }
        }
    }

    let without_capacity = panel
        .plants()
        .iter()
        .find(|site| site.capacity.whole().span().is_none());
    let remedy = match without_capacity {
        Some(site) if panel.plants().len() > 1 => {
            format!("give one for {} in a [[site]] table", site.name)
        }
        None if !has_only_weather => return Ok(()),
        _ => "give the capacity with --capacity MW".into(),
    };
    Err(Error::MissingColumn {
        files: dataset.file_names(),
        column: column::CAPACITY.into(),
        remedy,
    })
}

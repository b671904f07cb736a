//! A production model that is fitted once, and then forecasts any later day.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use jiff::civil::Date;

use super::alert::Alert;
use super::ensemble::Ensemble;
use super::stages;
use crate::app::commands::{DefaultModels, Findings, fit_models};
use crate::app::settings::Settings;
use crate::base::draft::Draft;
use crate::base::error::{Error, Result};
use crate::base::text::decode;
use crate::data::input::{Dataset, InMemory};
use crate::forecast::production::ModelFile;

/// What messages call a model that came from no file.
const UNSAVED_NAME: &str = "the fitted model";

/// A fitted production model. It is stored as the `model.json` of `jacobid fit`, so the library and
/// the command line open each other's files.
///
#[cfg_attr(not(doctest), doc = concat!("```\n", include_str!("../../../examples/forecast.rs"), "```"))]
#[derive(Clone)]
pub struct Forecaster {
    /// What messages call it.
    name: String,
    json: Arc<str>,
    alerts: Vec<Alert>,
}

impl Forecaster {
    /// Fits on what is known at the gate closure for the delivery day `day`. The models are those
    /// that the settings name, or else the one that a bid would use: `given` if there are quantiles
    /// of your own, and otherwise `calibrated`. Without `data`, the settings' data files are read.
    ///
    /// # Errors
    ///
    /// If a setting is wrong, the history is too short, or a model cannot be fitted.
    pub fn fit(data: Option<&Dataset>, settings: &Settings, day: Date) -> Result<Self> {
        let mut settings = stages::settings_on(data, settings);
        settings.day = Some(day);
        let report = stages::serve(&settings, |request| {
            fit_models(request, DefaultModels::First)
        })?;
        let json = report.model();
        Ok(Self {
            alerts: Alert::among(&report.findings),
            ..Self::from_json(json.ok_or_else(|| Error::fit("a model", "nothing was stored"))?)?
        })
    }

    /// What needed a look in the data that it was fitted on. Alerts are not stored, so a model that
    /// was loaded has none.
    pub fn alerts(&self) -> &[Alert] {
        &self.alerts
    }

    /// The paths of output for a delivery day, from what `data` shows at that day's gate closure.
    /// They are those that [`Command::Bid`](crate::Command::Bid) bids on. Of several stored models, it uses the first that
    /// the settings name, or else the first that is stored. Without `data`, the settings' data
    /// files are read.
    ///
    /// # Errors
    ///
    /// If the day has no point forecast, the data is not of the kind that the model was fitted on,
    /// or the model has seen measurements that were unknown at that gate closure.
    pub fn predict(
        &self,
        data: Option<&Dataset>,
        settings: &Settings,
        day: Date,
    ) -> Result<Ensemble> {
        let mut settings = stages::settings_on(data, settings);
        settings.day = Some(day);
        settings.model.truncate(1);
        settings.fitted = Some(self.name.clone().into());
        let content = InMemory::Text(self.json.clone());
        settings.in_memory.insert(self.name.clone().into(), content);

        stages::serve(&settings, |request| {
            let mut findings = Findings::default();
            let models = stages::models(request, day, &mut findings)?;
            let panel = models.inputs().panel();
            let forecasting = models.walk(None).forecasting;
            let (feed_in, of_day) =
                forecasting.feed_in(day, &settings.portfolio(panel), request.progress)?;
            findings.add_all(of_day);
            let ensemble = Ensemble::new(feed_in.into(), panel.calendar.clone());
            Ok(ensemble.with_alerts(Alert::among(findings.as_slice())))
        })
    }

    /// The content of `model.json`.
    pub fn json(&self) -> &str {
        &self.json
    }

    /// Reads the content of `model.json`.
    ///
    /// # Errors
    ///
    /// If it is no fitted model, or was written by a later release.
    pub fn from_json(json: &str) -> Result<Self> {
        Self::named(UNSAVED_NAME.into(), json)
    }

    /// Writes the model to a file. The file is never seen half-written.
    ///
    /// # Errors
    ///
    /// If the file cannot be written.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        let name = path.file_name().and_then(|name| name.to_str());
        let Some((folder, name)) = path.parent().zip(name) else {
            return Err(Error::setting(
                "path",
                "give the name of a file, such as model.json",
            ));
        };
        Draft::write(folder, name, |out| out.write_all(self.json.as_bytes()))?.publish()?;
        Ok(())
    }

    /// Reads a file that [`save`](Self::save) or `jacobid fit` has written.
    ///
    /// # Errors
    ///
    /// If the file cannot be read, is no fitted model, or was written by a later release.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let bytes = std::fs::read(path).map_err(Error::io("read", path))?;
        Self::named(path.display().to_string(), &decode(&bytes).0)
    }

    fn named(name: String, json: &str) -> Result<Self> {
        ModelFile::read(&name, json.as_bytes())?;
        Ok(Self {
            name,
            json: json.into(),
            alerts: Vec::new(),
        })
    }
}

impl fmt::Debug for Forecaster {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Forecaster")
            .field("name", &self.name)
            .finish_non_exhaustive()
    }
}

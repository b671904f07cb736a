//! Reads and validates `model.json`, the file of fitted models.

use serde::{Deserialize, Serialize};

use super::portfolio::PortfolioModel;
use crate::base::error::{Error, Place, Result};
use crate::data::series::Panel;
use crate::forecast::weather::StoredSite;

/// Version 2 adds `weather`. A file without it is written as version 1, which every release opens.
const FORMAT_VERSION: u64 = 2;

/// The contents of `model.json`. The format is released, so no key may change.
#[derive(Debug, Serialize, Deserialize)]
pub struct ModelFile {
    format_version: u64,
    step_minutes: usize,
    drivers: Vec<String>,
    pub models: Vec<PortfolioModel>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub weather: Vec<StoredSite>,
    /// The file's name, for error messages.
    #[serde(skip)]
    file: String,
}

impl ModelFile {
    pub fn new(data: &Panel, models: Vec<PortfolioModel>, weather: Vec<StoredSite>) -> Self {
        Self {
            format_version: if weather.is_empty() {
                1
            } else {
                FORMAT_VERSION
            },
            step_minutes: data.calendar.step_minutes(),
            drivers: data.drivers.clone(),
            models,
            weather,
            file: String::new(),
        }
    }

    /// Reads the file, and checks that it suits the data's periods and columns.
    pub fn parse(name: &str, bytes: &[u8], data: &Panel) -> Result<Self> {
        let stored = Self::read(name, bytes)?;
        stored
            .check_columns(data)
            .map_err(|problem| refusal(name, problem))?;
        Ok(stored)
    }

    /// Reads the file, whatever data it is for.
    pub fn read(name: &str, bytes: &[u8]) -> Result<Self> {
        let refuse = |problem: String| refusal(name, problem);
        let text = crate::base::text::decode(bytes).0;
        let json: serde_json::Value =
            serde_json::from_str(&text).map_err(|error| refuse(format!("not JSON ({error})")))?;
        if let Some(version) = json["format_version"]
            .as_u64()
            .filter(|&version| version > FORMAT_VERSION)
        {
            return Err(Place::file(name).error(
                format!("format version {version} is too new"),
                "upgrade jacobid",
            ));
        }
        let stored: Self = serde_json::from_value(json)
            .map_err(|error| refuse(format!("not a fitted model ({error})")))?;
        Ok(Self {
            file: name.into(),
            ..stored
        })
    }

    /// The length of the periods that a file's models were fitted on, if an auction's products can
    /// have that length.
    pub fn step_minutes(bytes: &[u8]) -> Option<u32> {
        #[derive(Deserialize)]
        struct Head {
            step_minutes: u32,
        }
        let head: Head = serde_json::from_str(&crate::base::text::decode(bytes).0).ok()?;
        [15, 30, 60]
            .into_iter()
            .find(|&minutes| minutes == head.step_minutes)
    }

    /// Checks that the models were fitted on the same period length, drivers and kind of forecast.
    fn check_columns(&self, data: &Panel) -> Result<(), String> {
        if self.step_minutes != data.calendar.step_minutes() {
            return Err(format!(
                "fitted on {}-minute periods, while the data has {}",
                self.step_minutes,
                data.calendar.step_minutes()
            ));
        }
        if self.drivers != data.drivers {
            return Err(format!(
                "fitted with the drivers {:?}, while this run has {:?}",
                self.drivers, data.drivers
            ));
        }
        let source = |is_made: bool| {
            if is_made {
                "weather or several vendors"
            } else {
                "forecast_mw"
            }
        };
        for fitted in self.models.iter().flat_map(|model| &model.sites) {
            let was_made = self.weather.iter().any(|site| site.name == fitted.name);
            let mut namesakes = data.sites.iter().filter(|site| site.name == fitted.name);
            if namesakes.any(|site| site.made.is_some() != was_made) {
                return Err(format!(
                    "{} was fitted on {}, while this run has {}",
                    fitted.name,
                    source(was_made),
                    source(!was_made)
                ));
            }
        }
        Ok(())
    }

    /// Validates the production models' parameters. Call it once every site has its point forecast,
    /// since that decides the number of regressors.
    pub fn check(&self, data: &Panel) -> Result<()> {
        let regressors = data.drivers.len() + data.total().signals.len();
        let is_valid = |fitted: &PortfolioModel| {
            let mut models = fitted
                .sites
                .iter()
                .map(|site| &site.fit)
                .chain(&fitted.total);
            !fitted.sites.is_empty() && models.all(|fit| fit.model.is_valid(regressors))
        };
        if self.models.is_empty() || !self.models.iter().all(is_valid) {
            return Err(refusal(
                &self.file,
                "its parameters are damaged, or are for other columns".into(),
            ));
        }
        for fitted in self.models.iter().flat_map(|model| &model.sites) {
            if let Some(site) = data
                .sites
                .iter()
                .find(|site| site.name == fitted.name && site.technology != fitted.technology)
            {
                let problem = format!(
                    "fitted on {}, while the data is {}",
                    fitted.technology, site.technology
                );
                return Err(refusal(&self.file, problem));
            }
        }
        Ok(())
    }
}

fn refusal(file: &str, problem: String) -> Error {
    Place::file(file).error(problem, "write it again with `jacobid fit`")
}

//! The file `model.json`.

use serde::{Deserialize, Serialize};

use super::portfolio::Fitted;
use crate::error::{Place, Result};
use crate::series::Panel;

const FORMAT_VERSION: u64 = 1;

#[derive(Debug, Serialize, Deserialize)]
pub struct Stored {
    format_version: u64,
    step_minutes: usize,
    drivers: Vec<String>,
    pub models: Vec<Fitted>,
}

impl Stored {
    pub fn new(data: &Panel, models: Vec<Fitted>) -> Self {
        Self {
            format_version: FORMAT_VERSION,
            step_minutes: data.calendar.step_minutes(),
            drivers: data.drivers.clone(),
            models,
        }
    }

    /// Reads the file, and checks that it suits the data.
    pub fn parse(name: &str, bytes: &[u8], data: &Panel) -> Result<Self> {
        let refuse = |problem: String| Place::file(name).error(problem, "write it again with `jacobid fit`");
        let json: serde_json::Value = serde_json::from_str(&crate::text::decode(bytes).0)
            .map_err(|error| refuse(format!("not JSON ({error})")))?;
        if let Some(version) = json["format_version"].as_u64().filter(|&version| version > FORMAT_VERSION) {
            return Err(Place::file(name).error(format!("format version {version} is too new"), "upgrade jacobid"));
        }
        let stored: Self =
            serde_json::from_value(json).map_err(|error| refuse(format!("not a fitted model ({error})")))?;
        if stored.step_minutes != data.calendar.step_minutes() {
            return Err(refuse(format!(
                "fitted on {}-minute periods, while the data has {}",
                stored.step_minutes,
                data.calendar.step_minutes()
            )));
        }
        if stored.drivers != data.drivers {
            return Err(refuse(format!(
                "fitted with the drivers {:?}, while this run has {:?}",
                stored.drivers, data.drivers
            )));
        }
        let is_sound = |fitted: &Fitted| {
            let mut models = fitted.sites.iter().map(|site| &site.fit).chain(&fitted.total);
            !fitted.sites.is_empty() && models.all(|fit| fit.model.is_sound(data.drivers.len()))
        };
        if stored.models.is_empty() || !stored.models.iter().all(is_sound) {
            return Err(refuse("its parameters are damaged".into()));
        }
        for fitted in stored.models.iter().flat_map(|model| &model.sites) {
            if let Some(site) =
                data.sites.iter().find(|site| site.name == fitted.name && site.technology != fitted.technology)
            {
                return Err(refuse(format!("fitted on {}, while the data is {}", fitted.technology, site.technology)));
            }
        }
        Ok(stored)
    }
}

//! The `[[source]]` tables, which say what `download` fetches.

use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::Settings;
use crate::download::{Wish, service_named};
use crate::error::{Error, Result};

/// A `[[source]]` table. As a flag it is written `service:series`, or `service:series:area`.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
#[non_exhaustive]
pub struct SourceSettings {
    /// `elia`, `energy-charts`, `energinet`, `entsoe` or `open-meteo`.
    pub service: String,
    /// One of that service's series, such as `day-ahead-prices`.
    pub series: String,
    /// The zone or region; the bidding zone if not given.
    pub area: Option<String>,
    /// The site that its output or weather belongs to.
    pub site: Option<String>,
}

impl FromStr for SourceSettings {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let mut parts = text.splitn(3, ':').map(String::from);
        let (service, series) = (parts.next().unwrap_or_default(), parts.next().unwrap_or_default());
        service_named(&service, &series)?;
        Ok(Self { service, series, area: parts.next(), site: None })
    }
}

impl Settings {
    /// Weather that names no site is wanted for each site that has a position.
    pub(crate) fn wishes(&self) -> Result<Vec<Wish>> {
        if self.source.is_empty() {
            let remedy =
                "give one, as in --source elia:solar; `jacobid init --example belgium` writes a scenario with some";
            return Err(Error::setting("source", remedy));
        }
        let mut wishes = Vec::new();
        for source in &self.source {
            let placed = self.site.iter().filter(|site| site.latitude.is_some() && source.series == "weather");
            let mut sites: Vec<Option<String>> = placed.map(|site| Some(site.name.clone())).collect();
            if source.site.is_some() || sites.is_empty() {
                sites = vec![source.site.clone()];
            }
            wishes.extend(sites.into_iter().map(|site| self.wish(source, site)).collect::<Result<Vec<_>>>()?);
        }
        Ok(wishes)
    }

    fn wish(&self, source: &SourceSettings, site: Option<String>) -> Result<Wish> {
        let service = service_named(&source.service, &source.series)?;
        if let Some(name) = site.as_ref().filter(|name| name.starts_with(['=', '+', '-', '@'])) {
            return Err(Error::setting("site", format!("a spreadsheet would take `{name}` for a formula; rename it")));
        }
        let (plant, is_zonal) =
            (self.plant(site.as_deref().unwrap_or("")), !["elia", "open-meteo"].contains(&service.name));
        Ok(Wish {
            service,
            series: source.series.clone(),
            area: source.area.clone().or(self.zone().filter(|_| is_zonal).map(|zone| zone.name.into())),
            site,
            technology: plant.technology,
            position: plant.position,
            currency: self.currency_code(),
        })
    }
}

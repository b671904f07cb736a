//! What `download` is to fetch, from the `[[source]]` tables.

use super::Settings;
use super::tables::SourceSettings;
use crate::download::{Wish, service_named};
use crate::error::{Error, Result};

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

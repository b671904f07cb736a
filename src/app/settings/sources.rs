//! What `download` is to fetch, from the `[[source]]` tables.

use super::Settings;
use super::tables::SourceSettings;
use crate::base::error::{Error, Result};
use crate::base::text::distinct;
use crate::data::download::{Subscription, service_named};
use crate::market::{ControlArea, is_eic};

impl Settings {
    /// What to download: a subscription for each source, and for weather one for each site.
    pub(crate) fn subscriptions(&self) -> Result<Vec<Subscription>> {
        if self.source.is_empty() {
            let remedy = "give one, as in --source elia:solar; `jacobid init --example belgium` writes a scenario with some";
            return Err(Error::setting("source", remedy));
        }
        let mut subscriptions = Vec::new();
        for source in &self.source {
            for site in self.sites_of(source) {
                subscriptions.push(self.subscription(source, site)?);
            }
        }
        if distinct(subscriptions.iter().map(Subscription::name)).len() < subscriptions.len() {
            let problem = "two sources would share a folder; give each once, or give each its site";
            return Err(Error::setting("source", problem));
        }
        subscriptions
            .retain(|subscription| subscription.is_for_prices() || !self.download_latest_prices);
        if subscriptions.is_empty() {
            let problem = "no source has prices; add one, such as elia:imbalance-prices";
            return Err(Error::setting("download-latest-prices", problem));
        }
        Ok(subscriptions)
    }

    /// The sites that a source is fetched for. Weather that names no site is fetched for each site
    /// that has a position.
    fn sites_of(&self, source: &SourceSettings) -> Vec<Option<String>> {
        let positioned: Vec<Option<String>> = self
            .site
            .iter()
            .filter(|site| site.latitude.is_some())
            .map(|site| Some(site.name.clone()))
            .collect();
        if source.series == "weather" && source.site.is_none() && !positioned.is_empty() {
            positioned
        } else {
            vec![source.site.clone()]
        }
    }

    /// Refuses a German control area as the source's area in another bidding zone. A Dutch user may
    /// well write TenneT, which runs the Dutch grid too, and would get German data.
    fn refuse_foreign_control_area(&self, source: &SourceSettings) -> Result<()> {
        let name = source
            .area
            .as_deref()
            .filter(|area| !is_eic(area) && ControlArea::find(area).is_some());
        match name.zip(self.zone()) {
            Some((name, zone)) if !self.has_control_areas() => {
                let problem = format!(
                    "`{name}` is a German control area; leave it out to get the data of {}",
                    zone.name
                );
                Err(Error::setting("source", problem))
            }
            _ => Ok(()),
        }
    }

    fn subscription(&self, source: &SourceSettings, site: Option<String>) -> Result<Subscription> {
        let service = service_named(&source.service, &source.series)?;
        if let Some(name) = site
            .as_ref()
            .filter(|name| name.starts_with(['=', '+', '-', '@']))
        {
            return Err(Error::setting(
                "site",
                format!("a spreadsheet would take `{name}` for a formula; rename it"),
            ));
        }
        if source.model.is_some() && source.series != "weather" {
            return Err(Error::setting(
                "source",
                format!("only weather has a model, and `{}` has none", source.series),
            ));
        }
        self.refuse_foreign_control_area(source)?;
        let plant = self.plant(site.as_deref().unwrap_or(""));
        let zone = self.zone().filter(|_| service.serves_several_zones);
        Ok(Subscription {
            service,
            series: source.series.clone(),
            area: source.area.clone().or(zone.map(|zone| zone.name.into())),
            control_area: self.control_area()?,
            site,
            technology: plant.technology,
            position: plant.position,
            weather_model: source.model.clone(),
            currency: self.currency_code(),
        })
    }
}

//! Every service by name. docs/download.md says what is known of each, and how surely.

mod elexon;
mod elia;
mod energinet;
mod energy_charts;
mod entsoe;
mod omie;
mod open_meteo;

use super::service::Service;
use crate::base::error::{Error, Result};

const SERVICES: [&Service; 7] = [
    &elexon::SERVICE,
    &elia::SERVICE,
    &energy_charts::SERVICE,
    &energinet::SERVICE,
    &entsoe::SERVICE,
    &omie::SERVICE,
    &open_meteo::SERVICE,
];

/// The service with this name, if it offers the series.
pub fn service_named(name: &str, series: &str) -> Result<&'static Service> {
    let found = SERVICES.into_iter().find(|service| service.name == name);
    let service = found.ok_or_else(|| {
        Error::unknown(
            "source",
            "service",
            name,
            &SERVICES.map(|service| service.name),
        )
    })?;
    if !service.series.contains(&series) {
        return Err(Error::setting(
            "source",
            format!(
                "{name} has no `{series}`; choose among {}",
                service.series.join(", ")
            ),
        ));
    }
    Ok(service)
}

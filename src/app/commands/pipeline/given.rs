//! Builds the panel together with the user's own forecasts, from their files or from memory.

use crate::app::settings::Settings;
use crate::base::error::Result;
use crate::base::findings::Finding;
use crate::base::text::distinct;
use crate::data::input::{self, Dataset, GivenFile, GivenTracks, PanelSettings};
use crate::data::series::Panel;

/// `as_of` is the Unix second of an intraday forecast.
pub fn assemble(
    dataset: &mut Dataset,
    settings: &Settings,
    assembly: &PanelSettings,
    as_of: Option<i64>,
    findings: &mut Vec<Finding>,
) -> Result<Panel> {
    let quantiles = settings.quantiles.as_ref();
    let files = [
        (
            GivenFile::Quantiles,
            quantiles.filter(|_| settings.may_run_given()),
        ),
        (GivenFile::Prices, settings.price_forecast.as_ref()),
    ];
    for (kind, path) in files {
        let Some(path) = path else { continue };
        let loaded = input::load_given(settings.source(path)?, kind, &settings.joining())?;
        let file = loaded.known_by(&settings.deadlines(as_of)?)?;
        findings.extend(file.findings);
        dataset.tracks.extend(file.tracks);
        dataset.fingerprints.extend(file.fingerprints);
    }
    if !GivenTracks::are_in(dataset) {
        return input::assemble(dataset, assembly, findings);
    }

    let mut given = GivenTracks::take(dataset, settings.chosen_models()?);
    if !settings.may_run_given() {
        given.drop_output();
    }
    let mut notes = Vec::new();
    let sites = given.match_sites(dataset, assembly, &mut notes)?;
    findings.extend(distinct(notes));
    let mut panel = input::assemble(dataset, assembly, findings)?;
    given.add_output(&sites, &mut panel, findings)?;
    let currency = dataset.currency.clone().or(settings.currency_code());
    given.blank_placeholders();
    given.add_prices(currency.as_deref(), &mut panel, findings)?;
    Ok(panel)
}

//! Gives the user's quantiles of output to the sites, or to their total.

use std::collections::{BTreeMap, BTreeSet};

use super::gather::Forecast;
use super::given::{GivenTracks, only_forecast, timing_alert};
use crate::base::error::{Error, Place, Result};
use crate::base::findings::Finding;
use crate::base::text::{counted, distinct, listed};
use crate::data::input::dataset::Dataset;
use crate::data::input::panel::{PanelSettings, check_meter_against_forecast, take_impossible};
use crate::data::input::tracks::track::{Reading, Track};
use crate::data::series::{GivenForecast, Panel, Site, column};

/// What files call a whole portfolio, and what a plant without a name is called.
const TOTAL: &str = "total";

/// The quantiles of one site, or of a portfolio's total.
pub struct SiteQuantiles {
    /// [`TOTAL`] for the sum of several sites too.
    name: String,
    /// They name no site.
    tracks: Vec<Track>,
    replaces_vendor: bool,
}

/// What a set of quantiles is a forecast of.
enum Target {
    /// One plant, which need have no name.
    Plant(Option<String>),
    /// The sum of several plants.
    Total,
}

impl Target {
    /// `name` is the site that the quantiles state, and `is_alone` says that the file has no others.
    /// Missing if there is no such site.
    fn of(name: Option<String>, plants: &BTreeSet<Option<String>>, is_alone: bool) -> Option<Self> {
        let is_total = name.as_deref().is_none_or(|name| name == TOTAL);
        let Some(first_plant) = plants.first() else {
            // The quantiles are all that the data knows of any plant.
            return Some(Self::Plant(name.filter(|_| !is_total)));
        };
        if name.is_some() && plants.contains(&name) {
            return Some(Self::Plant(name));
        }
        let suits_unnamed_plant = first_plant.is_none() && is_alone;
        if suits_unnamed_plant || (is_total && plants.len() == 1) {
            return Some(Self::Plant(first_plant.clone()));
        }
        is_total.then_some(Self::Total)
    }
}

impl GivenTracks {
    /// Finds each set of quantiles its site. Where that site has no point forecast, the median is
    /// added to the dataset as one.
    pub fn match_sites(
        &mut self,
        dataset: &mut Dataset,
        settings: &PanelSettings,
        findings: &mut Vec<Finding>,
    ) -> Result<Vec<SiteQuantiles>> {
        findings.extend(timing_alert(&self.output, "these quantiles were"));
        let plants = plant_names(dataset, settings);
        let mut by_site: BTreeMap<Option<String>, Vec<Track>> = BTreeMap::new();
        for mut track in std::mem::take(&mut self.output) {
            by_site.entry(track.site.take()).or_default().push(track);
        }
        let is_alone = by_site.len() == 1;

        let mut matched = Vec::new();
        for (name, tracks) in by_site {
            let forecast = self.quantiles_among(&tracks)?;
            let Some(target) = Target::of(name.clone(), &plants, is_alone) else {
                return Err(unknown_site(&tracks[0], name, &plants));
            };
            let (name, replaces_vendor) = match target {
                Target::Total => (None, false),
                Target::Plant(name) => {
                    let replaces_vendor = add_median(dataset, &name, &forecast, settings, findings);
                    (name, replaces_vendor)
                }
            };
            matched.push(SiteQuantiles {
                name: name.unwrap_or(TOTAL.into()),
                tracks,
                replaces_vendor,
            });
        }
        Ok(matched)
    }

    /// Screens the quantiles, and puts them into the panel.
    pub fn add_output(
        &self,
        matched: &[SiteQuantiles],
        panel: &mut Panel,
        findings: &mut Vec<Finding>,
    ) -> Result<()> {
        let mut found = Vec::new();
        for quantiles in matched {
            let forecast = self.quantiles_among(&quantiles.tracks)?;
            found.extend(forecast.note_on_step(&panel.calendar));
            let mut names = panel.plants().iter().map(|site| &site.name);
            let index = names.position(|name| *name == quantiles.name);
            let site = index.map_or(panel.total(), |index| &panel.sites[index]);
            let given = GivenForecast {
                replaces_vendor: quantiles.replaces_vendor,
                ..screened(&forecast, site, panel, &mut found)?
            };
            panel.set_given_output(index, given);
        }
        findings.extend(distinct(found));

        let lacks_forecast =
            |site: &&Site| site.made.is_none() && site.forecast.whole().span().is_none();
        match (matched.first(), panel.plants().iter().find(lacks_forecast)) {
            (Some(quantiles), Some(site)) if panel.total().given.is_some() => {
                let problem = format!(
                    "its quantiles are for the total, and {} has no forecast to split the bids by",
                    site.name
                );
                let remedy = "give quantiles for each site in a `site` column, or each site's \
                              forecast_mw";
                Err(Place::file(&quantiles.tracks[0].file).error(problem, remedy))
            }
            _ => Ok(()),
        }
    }

    fn quantiles_among<'a>(&self, tracks: &'a [Track]) -> Result<Forecast<'a>> {
        only_forecast(tracks, &self.chosen_names)?.ok_or_else(|| {
            Place::file(&tracks[0].file).error(
                "no quantiles or members",
                "name the columns as in q10, q50 and q90, or member_1, member_2 and so on",
            )
        })
    }
}

/// The sites that the data or the settings give a plant. One without a name is `None`.
fn plant_names(dataset: &Dataset, settings: &PanelSettings) -> BTreeSet<Option<String>> {
    let of_plant = [column::FORECAST, column::ACTUAL, column::CAPACITY];
    let tracks = dataset.tracks.iter();
    let in_data = tracks.filter(|track| of_plant.contains(&track.column.as_str()));
    let listed = settings
        .plants
        .iter()
        .filter(|spec| spec.capacity.is_some());
    let names = listed.map(|spec| Some(spec.name.clone()));
    names
        .chain(in_data.map(|track| track.site.clone()))
        .collect()
}

fn unknown_site(track: &Track, name: Option<String>, plants: &BTreeSet<Option<String>>) -> Error {
    let names = plants.iter().map(|name| name.as_deref().unwrap_or(TOTAL));
    let problem = format!(
        "`{}` is none of the sites ({})",
        name.unwrap_or_default(),
        listed(names, 6)
    );
    let first = track.readings.first();
    let location = first.map_or(Place::file(&track.file), |first| {
        Place::file(&track.file).line(first.line)
    });
    location.error(problem, "correct the name, or remove its rows")
}

/// Lets the median stand in where a plant has no point forecast, and none is made from drivers.
/// Returns whether it has no vendor at all.
fn add_median(
    dataset: &mut Dataset,
    plant: &Option<String>,
    forecast: &Forecast,
    settings: &PanelSettings,
    findings: &mut Vec<Finding>,
) -> bool {
    let median = forecast.median();
    let is_vendor = |track: &&mut Track| track.column == column::FORECAST && track.site == *plant;
    let Some(vendor) = dataset.tracks.iter_mut().find(is_vendor) else {
        if !settings.drivers.is_empty() {
            return false;
        }
        dataset.tracks.push(Track {
            column: column::FORECAST.into(),
            site: plant.clone(),
            ..median
        });
        let note = "the median of the given quantiles serves as forecast_mw, which the data lacks";
        findings.push(Finding::note(note));
        return true;
    };

    if !settings.fills_vendor_from_given {
        return false;
    }
    let is_uncovered = |reading: &&Reading| {
        let readings = &vendor.readings;
        let next = readings.partition_point(|other| other.end() <= reading.start);
        readings
            .get(next)
            .is_none_or(|other| other.start >= reading.end())
    };
    let added: Vec<Reading> = median
        .readings
        .iter()
        .filter(is_uncovered)
        .copied()
        .collect();
    if !added.is_empty() {
        findings.push(Finding {
            site: plant.clone(),
            ..Finding::note(format!(
                "the median of the given quantiles fills {} that forecast_mw lacks",
                counted(added.len(), "period")
            ))
        });
        vendor.readings.extend(added);
        vendor.readings.sort_by_key(|reading| reading.start);
    }
    false
}

/// The forecast without the periods whose median no plant of this size can make. Quantiles in the
/// wrong unit are refused.
fn screened(
    forecast: &Forecast,
    site: &Site,
    panel: &Panel,
    findings: &mut Vec<Finding>,
) -> Result<GivenForecast> {
    let calendar = &panel.calendar;
    let mut given = forecast.on(calendar);
    let median = forecast.median();
    if median.readings.is_empty() {
        let problem = "no period has a value in every column";
        return Err(Place::file(&median.file).error(problem, "fill the columns, or remove them"));
    }
    let installed = match site.installed.whole().span() {
        Some(_) => &site.installed,
        None => &site.capacity,
    };
    take_impossible(&median, &mut given.point, installed, calendar, findings)?;
    check_meter_against_forecast(&median, &site.actual, &given.point, calendar)?;
    Ok(given)
}

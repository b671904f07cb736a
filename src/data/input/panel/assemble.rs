//! Sorts a dataset's tracks into sites and shared columns, and builds the panel from them.

use std::collections::BTreeMap;

use super::battery::{Batteries, batteries};
use super::calendar::{check_sizes, choose_calendar, follow_products};
use super::lone_battery::lone_batteries;
use super::portfolio::portfolio_columns;
use super::settings::PanelSettings;
use super::shared_meter::plant_meters;
use super::site::{SiteTracks, TracksByColumn, TracksBySite};
use crate::base::calendar::{Calendar, Period, shift};
use crate::base::error::{Error, Result};
use crate::base::findings::{AlertCode, Finding};
use crate::base::limits;
use crate::base::text::listed;
use crate::data::input::dataset::Dataset;
use crate::data::input::tracks::track::{Reading, Track};
use crate::data::series::{Panel, Series, column};

/// Builds the panel of a dataset, and adds what it notices on the way to `findings`.
pub fn assemble(
    dataset: &Dataset,
    settings: &PanelSettings,
    findings: &mut Vec<Finding>,
) -> Result<Panel> {
    let of_data = choose_calendar(dataset, settings)?;
    let of_products = follow_products(&of_data, dataset, settings);
    let follows_products = of_products.is_some();
    let calendar = of_products.unwrap_or(of_data);
    check_sizes(dataset, &calendar)?;
    let groups = group_by_site(dataset, settings)?;
    let shared = groups.get(&None).cloned().unwrap_or_default();
    let mut plants = select_sites(groups, &shared, settings, findings)?;
    let lone_batteries = lone_batteries(dataset, &plants, settings, &calendar, findings)?;
    let batteries = batteries(dataset, settings, findings)?;
    let meters = plant_meters(&plants, &batteries, settings, &calendar, findings)?;
    for (name, tracks) in &mut plants {
        tracks.extend(meters.get(name).map(|meter| (column::ACTUAL, meter)));
    }

    let mut columns: BTreeMap<String, Series> = shared
        .iter()
        .filter(|&(&name, _)| name != column::AVAILABLE)
        .map(|(&name, track)| (name.into(), settings.series(track, &calendar)))
        .collect();

    let output_tracks = dataset
        .tracks
        .iter()
        .filter(|track| [column::FORECAST, column::ACTUAL].contains(&track.column.as_str()));
    let output_end = end_of_last_day(output_tracks, &calendar, settings);
    let mut sites = Vec::new();
    for (&name, tracks) in &plants {
        let forecast_inputs = forecast_inputs(tracks, &shared, settings);
        let inputs_end = end_of_last_day(forecast_inputs.iter().copied(), &calendar, settings);
        let site_tracks = SiteTracks {
            spec: settings.site_spec(name),
            tracks,
            forecast_inputs,
            calendar: &calendar,
            follows_products,
            until: output_end.max(inputs_end),
        };
        let driver = |name: &String| match tracks.get(name.as_str()) {
            Some(track) => settings.series(track, &calendar),
            None => columns.get(name).cloned().unwrap_or_default(),
        };
        let drivers = settings.drivers.iter().map(driver).collect();
        sites.push(site_tracks.site(drivers, settings.forecast_ignores_outages, findings)?);
    }

    let is_of_lone_battery = |track: &&Track| {
        let mut names = lone_batteries.iter().map(|site| &site.name);
        names.any(|name| track.site.as_ref() == Some(name))
    };
    let site_tracks = (plants.values().flat_map(|tracks| tracks.values().copied()))
        .chain(dataset.tracks.iter().filter(is_of_lone_battery));
    columns.extend(portfolio_columns(
        site_tracks,
        &columns,
        settings,
        &calendar,
    ));
    sites.extend(lone_batteries);
    let mut panel = Panel::new(calendar, sites, columns, settings.drivers.clone());
    add_batteries(&mut panel, batteries);
    panel.issue_gate = dataset.issue_gate;
    Ok(panel)
}

fn add_batteries(panel: &mut Panel, batteries: Batteries) {
    for (name, tracks) in batteries {
        let index = name.and_then(|name| panel.sites.iter().position(|site| site.name == name));
        if index.is_some() || name.is_none() {
            panel.batteries.insert(index, tracks.on(&panel.calendar));
        }
    }
}

/// Groups the tracks that hold anything. Every site that the settings list must have some, unless
/// it has a battery, which may stand alone.
fn group_by_site<'a>(dataset: &'a Dataset, settings: &PanelSettings) -> Result<TracksBySite<'a>> {
    let mut groups = TracksBySite::new();
    for track in &dataset.tracks {
        if !track.readings.is_empty() || !track.doubts.is_empty() {
            let group = groups.entry(track.site.as_deref()).or_default();
            group.insert(&track.column, track);
        }
    }
    let names: Vec<&str> = groups.keys().flatten().copied().collect();
    let mut listed_sites = settings.plants.iter().filter(|spec| spec.battery.is_none());
    match listed_sites.find(|spec| !names.contains(&spec.name.as_str())) {
        Some(spec) => Err(Error::unknown("site", "site", &spec.name, &names)),
        None => Ok(groups),
    }
}

/// Keeps the groups that are plants: those with a forecast or a meter, and new sites.
fn select_sites<'a>(
    groups: TracksBySite<'a>,
    shared: &TracksByColumn<'a>,
    settings: &PanelSettings,
    findings: &mut Vec<Finding>,
) -> Result<TracksBySite<'a>> {
    let (mut sites, others): (TracksBySite, TracksBySite) =
        groups.into_iter().partition(|(name, tracks)| {
            has_output(tracks) || name.is_some() && is_new_site(*name, tracks, settings)
        });
    if settings.target.is_none() {
        for outages in others
            .values()
            .filter_map(|tracks| tracks.get(column::AVAILABLE))
        {
            findings.extend(outage_of_unknown_site(outages, &sites));
        }
    }
    if sites.is_empty() && is_new_site(None, shared, settings) {
        sites.insert(None, shared.clone());
    }
    if sites.len() > 1 && settings.capacity.is_some() {
        let problem =
            "a portfolio needs one for each site: a capacity_mw column, or [[site]] tables";
        return Err(Error::setting("capacity", problem));
    }
    Ok(sites)
}

fn has_output(tracks: &TracksByColumn) -> bool {
    tracks.contains_key(column::FORECAST) || tracks.contains_key(column::ACTUAL)
}

/// Whether a site has a capacity and drivers, which is all that a physical forecast needs.
fn is_new_site(name: Option<&str>, tracks: &TracksByColumn, settings: &PanelSettings) -> bool {
    let has_capacity =
        tracks.contains_key(column::CAPACITY) || settings.site_spec(name).capacity.is_some();
    let has_driver = settings
        .drivers
        .iter()
        .any(|driver| tracks.contains_key(driver.as_str()));
    settings.target.is_none() && has_capacity && has_driver
}

/// The drivers that a site's forecast is to be made from. There are none if it keeps its vendor's.
fn forecast_inputs<'a>(
    tracks: &TracksByColumn<'a>,
    shared: &TracksByColumn<'a>,
    settings: &PanelSettings,
) -> Vec<&'a Track> {
    // A vendor counts as present even if its issues came too late.
    let has_vendor = tracks
        .get(column::FORECAST)
        .is_some_and(|track| track.issues.is_some() || track.present().next().is_some());
    if settings.target.is_some() || (has_vendor && !settings.blends) {
        return Vec::new();
    }
    let names = settings.drivers.iter().map(String::as_str);
    names
        .filter_map(|name| tracks.get(name).or(shared.get(name)))
        .copied()
        .collect()
}

/// The end of the last day that any of these tracks reaches, late issues included, or that the
/// settings ask for.
fn end_of_last_day<'a>(
    tracks: impl Iterator<Item = &'a Track>,
    calendar: &Calendar,
    settings: &PanelSettings,
) -> Period {
    let end_of = |track: &Track| track.readings.last().map(Reading::end);
    let ends = tracks.filter_map(|track| {
        let late_end = track
            .issues
            .as_ref()
            .and_then(|issues| end_of(&issues.late));
        end_of(track).max(late_end)
    });
    let Some(end) = ends.max() else {
        return Period::MIN;
    };
    let last_in_data = calendar.date_at(end - 1);
    let farthest = shift(last_in_data, limits::FARTHEST_DAYS);
    let last = settings
        .through
        .map_or(last_in_data, |day| day.clamp(last_in_data, farthest));
    calendar.day(last).end
}

/// Warns of outages under a name that is no site, because a misspelt name would leave the real site
/// sold in full. An outage that is over by the last meter reading gets only a note.
fn outage_of_unknown_site(outages: &Track, sites: &TracksBySite) -> Option<Finding> {
    let name = outages.site.as_deref().filter(|_| !sites.is_empty())?;
    let last = outages.readings.last()?;
    let message = format!(
        "{}: `{name}` has outages, but is none of the sites ({}), so they are not heeded; correct \
         the name, or choose rows with --where",
        outages.place(last),
        listed(sites.keys().flatten(), 6)
    );
    let measured_until = sites
        .values()
        .filter_map(|tracks| tracks.get(column::ACTUAL)?.readings.last())
        .map(Reading::end)
        .max();
    let is_over = measured_until.is_some_and(|until| last.end() <= until);
    Some(if is_over {
        Finding::note(message)
    } else {
        Finding::alert(AlertCode::OutageUnknownSite, message)
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::app::settings::Settings;
    use crate::data::input::Array;

    #[test]
    fn capacity_ends_with_the_data_before_1970_too() {
        let start = "1925-01-01T00:00Z".parse().unwrap();
        let arrays = [column::FORECAST, column::CAPACITY]
            .map(|name| Array::new(name, start, 60, &[5.0; 48]));
        let dataset = Dataset::from_arrays(arrays).unwrap();
        let settings = Settings::default().assembly(None).unwrap();
        let panel = assemble(&dataset, &settings, &mut Vec::new()).unwrap();
        assert_eq!(panel.sites[0].capacity.whole().present().count(), 48);
    }
}

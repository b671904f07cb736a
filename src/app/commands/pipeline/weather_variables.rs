//! Finds out which weather variable or vendor's forecast each driver column holds.

use crate::app::commands::findings::Findings;
use crate::app::settings::Settings;
use crate::base::calendar::HOUR;
use crate::base::choices::{Label, Technology};
use crate::data::input::{Dataset, Track};
use crate::data::series::Panel;
use crate::forecast::weather::{StopFinder, Variable};

/// One variable for each driver column, and then one for each site whose file gives a column in
/// another unit or step. It reads the dataset's tracks, so they must not have been dropped.
pub fn weather_variables(settings: &Settings, dataset: &Dataset, panel: &Panel) -> Vec<Variable> {
    let mut general = Vec::new();
    let mut site_specific = Vec::new();
    for column in &panel.drivers {
        let mut tracks: Vec<&Track> = dataset
            .tracks
            .iter()
            .filter(|track| track.column == *column && !track.readings.is_empty())
            .collect();
        // A track without a site applies to all sites that lack one, so it goes first.
        tracks.sort_by_key(|track| track.site.is_some());
        let default = recognise(settings, column, tracks.first().copied());
        for track in tracks.iter().skip(1) {
            let variable = Variable {
                site: track.site.clone(),
                ..recognise(settings, column, Some(track))
            };
            let differs = variable.factor != default.factor
                || variable.is_unit_stated != default.is_unit_stated
                || variable.seconds != default.seconds;
            if differs {
                site_specific.push(variable);
            }
        }
        general.push(default);
    }
    general.extend(site_specific);
    general
}

fn recognise(settings: &Settings, column: &str, track: Option<&Track>) -> Variable {
    if settings.vendor.iter().any(|vendor| vendor == column) {
        return Variable::vendor(column);
    }
    let name = settings.weather_name(column).unwrap_or(column);
    let header = track.map_or("", |track| &track.header);
    let seconds = track.map_or(HOUR, |track| track.readings[0].seconds.into());
    let mut variable = Variable::recognise(column, name, header, seconds);
    variable.file = track.map(|track| track.file.clone());
    // With `--label end` the reader has already moved each value to the start of its period.
    if settings.label == Some(Label::End) {
        variable.lateness = 0;
    }
    variable
}

/// Marks the periods in which the weather explains why a plant stands still, so that screening does
/// not take them for a faulty meter. This holds for a vendor's forecast as well as for one made
/// here.
pub fn mark_weather_stops(
    settings: &Settings,
    variables: &[Variable],
    panel: &mut Panel,
    findings: &mut Findings,
) {
    let mut is_cut_out_unused = false;
    for site in &mut panel.sites {
        let site_variables = Variable::of_site(variables, &site.name);
        let finder = StopFinder {
            site,
            calendar: &panel.calendar,
            cut_out_speed: settings.plant(&site.name).cut_out_speed,
            measurement_lag: settings.measurement_lag as usize,
        };
        site.weather_stops = finder.find(&site_variables);

        let is_made_from_wind = site.made.is_some() && site_variables.iter().any(Variable::is_wind);
        let has_cut_out = settings.stated_cut_out_speed(&site.name).is_some();
        is_cut_out_unused |=
            has_cut_out && site.technology == Technology::Wind && !is_made_from_wind;
    }
    if is_cut_out_unused {
        findings.note(
            "cut-out-speed moves only a forecast that is made from a wind speed, and is not used",
        );
    }
}

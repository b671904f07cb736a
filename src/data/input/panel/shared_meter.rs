//! Takes a battery's flows out of a meter that measures plant and battery together.

use std::collections::BTreeMap;

use super::battery::{Batteries, BatteryTracks};
use super::settings::PanelSettings;
use super::site::TracksBySite;
use crate::base::calendar::{Calendar, DAY};
use crate::base::error::{Error, Result};
use crate::base::findings::{AlertCode, Finding};
use crate::base::text::{counted, listed};
use crate::data::input::tracks::track::{Reading, Track};
use crate::data::series::column;

/// The models lean most on the readings of this many last days.
const RECENT_DAYS: i64 = 7;
/// Lacking flows are an alert if they cost more than this share of the recent readings.
const MOST_LOST_RECENTLY: f64 = 0.25;
/// They are one too if they cost more than this share of all readings.
const MOST_LOST: f64 = 0.5;

/// The plant's output at each site whose meter includes the battery.
pub fn plant_meters<'a>(
    plants: &TracksBySite<'a>,
    batteries: &Batteries,
    settings: &PanelSettings,
    calendar: &Calendar,
    findings: &mut Vec<Finding>,
) -> Result<BTreeMap<Option<&'a str>, Track>> {
    let meters: Vec<(Option<&str>, &Track)> = plants
        .iter()
        .filter(|&(&site, _)| includes_battery(site, batteries, settings))
        .filter_map(|(&site, tracks)| Some((site, *tracks.get(column::ACTUAL)?)))
        .collect();
    if meters.len() > 1 && batteries.contains_key(&None) {
        let problem = format!(
            "there is one battery, and it cannot be behind the meters of {}; set this key only \
             in the [[site]] table of the one that includes it",
            listed(meters.iter().filter_map(|(site, _)| *site), 4)
        );
        return Err(Error::setting("meter-includes-battery", problem));
    }

    let mut outputs = BTreeMap::new();
    for (site, meter) in meters {
        let battery = batteries.get(&site).or(batteries.get(&None));
        let output = without_flows(meter, battery)?;
        let until = settings.through.map(|day| calendar.day(day).start);
        let until = until.map_or(i64::MAX, |period| calendar.second(period));
        findings.extend(lost_readings(meter, &output, until));
        outputs.insert(site, output);
    }
    Ok(outputs)
}

/// The general setting holds for the sites that have a battery. Where neither the settings nor the
/// data place any battery at a site, it holds for every site.
fn includes_battery(site: Option<&str>, batteries: &Batteries, settings: &PanelSettings) -> bool {
    let spec = settings.site_spec(site);
    let is_any_at_a_site = batteries.keys().any(Option::is_some)
        || settings.plants.iter().any(|spec| spec.battery.is_some());
    let has_battery = spec.battery.is_some() || batteries.contains_key(&site) || !is_any_at_a_site;
    spec.meter_includes_battery
        .unwrap_or(settings.meter_includes_battery && has_battery)
}

/// Each reading less the mean discharge and plus the mean charge of its own period. A reading is
/// missing where either of those is.
fn without_flows(meter: &Track, battery: Option<&BatteryTracks>) -> Result<Track> {
    let flows = battery.and_then(|battery| battery.charge.as_ref().zip(battery.discharge.as_ref()));
    let Some((charge, discharge)) = flows else {
        let problem = "this meter is said to include the battery, but the data lacks its \
                       charge_mw or its discharge_mw";
        let remedy = "add both, or leave out meter-includes-battery";
        return Err(meter.place(&meter.readings[0]).error(problem, remedy));
    };
    let readings = meter.readings.iter().filter_map(|&reading| {
        let seconds = reading.start..reading.end();
        let released = discharge.mean(seconds.clone())? - charge.mean(seconds)?;
        Some(Reading {
            value: reading.value - released,
            ..reading
        })
    });
    let readings: Vec<Reading> = readings.collect();
    if readings.is_empty() {
        let problem = "charge_mw and discharge_mw cover none of this meter's readings";
        let remedy = "check the files' dates, or leave out meter-includes-battery";
        return Err(meter.place(&meter.readings[0]).error(problem, remedy));
    }
    Ok(Track {
        readings,
        ..meter.clone()
    })
}

/// Says how many of the meter's readings before the Unix second `until` are lost for lack of flows.
fn lost_readings(meter: &Track, output: &Track, until: i64) -> Option<Finding> {
    let readings = &meter.readings[..meter.readings.partition_point(|at| at.start < until)];
    let is_lost = |reading: &&Reading| output.mean(reading.start..reading.end()).is_none();
    let lost_share = |readings: &[Reading]| {
        readings.iter().filter(is_lost).count() as f64 / readings.len() as f64
    };
    let first = readings.iter().find(is_lost)?;
    let recent_from = readings.last()?.end() - RECENT_DAYS * DAY;
    let recent = &readings[readings.partition_point(|at| at.start < recent_from)..];

    let message = format!(
        "{}: charge_mw or discharge_mw is missing for {} from here on, so the plant's output is \
         unknown there; add them, as zeros for the time before the battery was built",
        meter.place(first),
        counted(readings.iter().filter(is_lost).count(), "reading")
    );
    let matters = lost_share(recent) > MOST_LOST_RECENTLY || lost_share(readings) > MOST_LOST;
    Some(Finding::alert(AlertCode::BatteryFlowsMissing, message).alert_only_if(matters))
}

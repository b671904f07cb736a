//! Gives each battery its columns.

use std::collections::BTreeMap;

use super::settings::PanelSettings;
use super::site::TracksByColumn;
use crate::base::calendar::Calendar;
use crate::base::error::Result;
use crate::base::findings::Finding;
use crate::base::text::{counted, listed};
use crate::data::input::dataset::Dataset;
use crate::data::input::tracks::track::{Reading, Track};
use crate::data::series::BatteryData;
use crate::data::series::column::{self, Owner};

/// A measurement may lie this far below zero by its rounding, in MW or MWh.
const ROUNDING: f64 = 0.01;

/// The key is the name of the battery's site. It is missing for the battery of `[battery]`.
pub type Batteries<'a> = BTreeMap<Option<&'a str>, BatteryTracks>;

/// One battery's columns, with values that are possible.
pub struct BatteryTracks {
    pub charge: Option<Track>,
    pub discharge: Option<Track>,
    stored: Option<Track>,
    reserved_up: Option<Track>,
    reserved_down: Option<Track>,
}

impl BatteryTracks {
    /// Reserve must be there at every moment, so each period takes the most that is sold within it.
    pub fn on(self, calendar: &Calendar) -> BatteryData {
        let mean = |track: Option<Track>| track.unwrap_or_default().series(calendar, false);
        let peak = |track: Option<Track>| track.unwrap_or_default().peak_series(calendar);
        BatteryData {
            charge: mean(self.charge),
            discharge: mean(self.discharge),
            stored: self.stored.unwrap_or_default().closing_series(calendar),
            reserved_up: peak(self.reserved_up),
            reserved_down: peak(self.reserved_down),
        }
    }
}

/// Sorts the battery columns by battery, and checks their values.
pub fn batteries<'a>(
    dataset: &'a Dataset,
    settings: &'a PanelSettings,
    findings: &mut Vec<Finding>,
) -> Result<Batteries<'a>> {
    let mut batteries = Batteries::new();
    for (site, tracks) in group_by_battery(dataset, settings)? {
        let mut measured = |name: &str| {
            let track = tracks.get(name);
            track
                .map(|track| without_negatives(track, findings))
                .transpose()
        };
        let reserved = |name: &str| tracks.get(name).copied().map(checked_reserve).transpose();
        let battery = BatteryTracks {
            charge: measured(column::CHARGE)?,
            discharge: measured(column::DISCHARGE)?,
            stored: measured(column::STORED)?,
            reserved_up: reserved(column::RESERVED_UP)?,
            reserved_down: reserved(column::RESERVED_DOWN)?,
        };
        batteries.insert(site, battery);
    }
    Ok(batteries)
}

fn group_by_battery<'a>(
    dataset: &'a Dataset,
    settings: &'a PanelSettings,
) -> Result<BTreeMap<Option<&'a str>, TracksByColumn<'a>>> {
    let mut groups: BTreeMap<_, TracksByColumn> = BTreeMap::new();
    for track in &dataset.tracks {
        if column::owner(&track.column) != Some(Owner::Battery) || track.readings.is_empty() {
            continue;
        }
        let group = groups.entry(battery_of(track, settings)?).or_default();
        if let Some(other) = group.insert(&track.column, track) {
            let whose = |track: &Track| match &track.site {
                Some(site) => format!("for `{site}`"),
                None => "without a site".into(),
            };
            let problem = format!(
                "one battery has {} both {} and {}",
                track.column,
                whose(other),
                whose(track)
            );
            let remedy = "name the same site in all its rows, or give each site a [site.battery]";
            return Err(track.place(&track.readings[0]).error(problem, remedy));
        }
    }
    Ok(groups)
}

/// The key of the battery that a track describes. A track that fits no battery is refused, since a
/// misspelt site would leave its reserve unheeded.
fn battery_of<'a>(track: &'a Track, settings: &'a PanelSettings) -> Result<Option<&'a str>> {
    if settings.shared_battery.is_some() {
        return Ok(None);
    }
    let with_battery = settings.plants.iter().filter(|spec| spec.battery.is_some());
    let sites: Vec<&str> = with_battery.map(|spec| spec.name.as_str()).collect();
    let location = track.place(&track.readings[0]);
    match (track.site.as_deref(), &sites[..]) {
        (site, []) => Ok(site),
        (None, &[only]) => Ok(Some(only)),
        (None, _) => Err(location.error(
            format!(
                "{} names no site, and there are batteries at {}",
                track.column,
                listed(&sites, 4)
            ),
            "add a `site` column, or list the file under a [[site]]",
        )),
        (Some(site), _) if sites.contains(&site) => Ok(Some(site)),
        // A battery that somebody else trades may still be behind the plant's meter.
        (Some(site), _) if settings.site_spec(Some(site)).meter_includes_battery == Some(true) => {
            Ok(Some(site))
        }
        (Some(site), _) => Err(location.error(
            format!(
                "`{site}` has {}, but the batteries are at {}",
                track.column,
                listed(&sites, 4)
            ),
            "correct the name, give it a [site.battery], or choose rows with --where",
        )),
    }
}

/// A measured column without marks such as -999. A column that is mostly negative has the other
/// sign convention, and is refused.
fn without_negatives(track: &Track, findings: &mut Vec<Finding>) -> Result<Track> {
    let is_negative = |reading: &&Reading| reading.value < -ROUNDING;
    if let Some(first) = track.present().find(is_negative) {
        let location = track.place(first);
        let problem = format!("{} is negative", track.column);
        let negatives = track.present().filter(is_negative).count();
        let positives = track.present().filter(|reading| reading.value > ROUNDING);
        if negatives > positives.count() {
            let remedy = "give charge_mw and discharge_mw as two columns, both positive";
            return Err(location.error(problem, remedy));
        }
        let values = counted(negatives, "such value");
        findings.push(Finding::note(format!(
            "{location}: {problem}; {values} left out"
        )));
    }
    let kept = track.present().filter(|reading| !is_negative(reading));
    let readings = kept.map(|&reading| Reading {
        value: reading.value.max(0.0),
        ..reading
    });
    Ok(track.with(readings.collect()))
}

fn checked_reserve(track: &Track) -> Result<Track> {
    if let Some(reading) = track.present().find(|reading| reading.value < 0.0) {
        let problem = format!("{} is negative", track.column);
        let remedy = "give reserve as a positive power in both directions";
        return Err(track.place(reading).error(problem, remedy));
    }
    Ok(track.clone())
}

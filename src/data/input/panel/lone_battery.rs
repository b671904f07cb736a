//! Batteries that stand alone. Each becomes a site that has no plant, and so makes nothing.

use std::ops::Range;

use super::settings::{PanelSettings, SiteSpec};
use super::site::TracksBySite;
use crate::base::calendar::{Calendar, Period, shift};
use crate::base::choices::Technology;
use crate::base::error::{Error, Result};
use crate::base::findings::Finding;
use crate::base::limits;
use crate::data::input::dataset::Dataset;
use crate::data::series::column::{self, Owner};
use crate::data::series::{Series, Site, hull};

/// A battery can be bid for this many days beyond the data, or beyond the day that is asked for.
const DAYS_AHEAD: i64 = 8;
/// A name is taken for a misspelling of another if at most one letter in this many differs.
const LETTERS_PER_TYPO: usize = 4;
const MOST_TYPOS: usize = 2;

/// The sites of the batteries that have none of the `plants` beside them.
pub fn lone_batteries(
    dataset: &Dataset,
    plants: &TracksBySite,
    settings: &PanelSettings,
    calendar: &Calendar,
    findings: &mut Vec<Finding>,
) -> Result<Vec<Site>> {
    if settings.target.is_some() {
        return Ok(Vec::new());
    }
    let mut specs: Vec<SiteSpec> = Vec::new();
    for spec in &settings.plants {
        if spec.battery.is_some() && !plants.contains_key(&Some(spec.name.as_str())) {
            refuse_lost_plant(spec, dataset, plants)?;
            specs.push(spec.clone());
        }
    }
    if plants.is_empty() && is_shared_battery_alone(dataset, settings) {
        findings.push(Finding::note(
            "the data has no forecast or meter, so the battery stands alone",
        ));
        specs.push(settings.site_spec(None));
    }
    let site = |spec| empty_site(spec, lifetime(dataset, settings, calendar), settings);
    Ok(specs.into_iter().map(site).collect())
}

/// Whether nothing in the data or the settings suggests that `[battery]` has a plant beside it.
fn is_shared_battery_alone(dataset: &Dataset, settings: &PanelSettings) -> bool {
    let mut owners = (dataset.tracks.iter()).map(|track| column::owner(&track.column));
    settings
        .shared_battery
        .is_some_and(|battery| battery.grid_charging)
        && settings.capacity.is_none()
        && settings.technology.is_none()
        && settings.drivers.is_empty()
        && owners.all(|owner| owner != Some(Owner::Site))
}

/// Refuses a site that was probably meant to be a plant. Its battery would otherwise be bid without
/// the plant's output, and outside its grid limit.
fn refuse_lost_plant(spec: &SiteSpec, dataset: &Dataset, plants: &TracksBySite) -> Result<()> {
    let mut plant_names = plants.keys().flatten();
    let has_plant_column = dataset.tracks.iter().any(|track| {
        track.site.as_ref() == Some(&spec.name) && column::owner(&track.column) == Some(Owner::Site)
    });
    let has_outage = dataset
        .tracks
        .iter()
        .any(|track| track.site.as_ref() == Some(&spec.name) && track.column == column::AVAILABLE);
    let way_out = if let Some(name) = plant_names.find(|name| is_near(name, &spec.name)) {
        format!("did you mean `{name}`? If its battery stands alone, give it a more distinct name")
    } else if plants.contains_key(&None) {
        "the plant's data names no site, so list its files as the `data` of its [[site]]".into()
    } else if has_outage {
        "a battery that stands alone cannot have an outage, so take its rows out of the list; to keep \
         it from trading, set `last-day` on its site".into()
    } else if spec.capacity.is_some() || spec.technology.is_some() || has_plant_column {
        "add them, or if its battery stands alone, leave out its capacity and technology".into()
    } else if !spec.battery.is_some_and(|battery| battery.grid_charging) {
        "correct the name, or if its battery stands alone, give it `grid-charging = true`".into()
    } else {
        return Ok(());
    };
    Err(Error::setting(
        format!("site `{}`", spec.name),
        format!("the data has no forecast or meter for it; {way_out}"),
    ))
}

fn is_near(name: &str, other: &str) -> bool {
    let typos = strsim::damerau_levenshtein(&name.to_lowercase(), &other.to_lowercase());
    typos <= (name.chars().count() / LETTERS_PER_TYPO).clamp(1, MOST_TYPOS)
}

/// The whole days from the first price or forecast until some days after the last.
fn lifetime(dataset: &Dataset, settings: &PanelSettings, calendar: &Calendar) -> Range<Period> {
    let tracks = dataset.tracks.iter();
    let spans = tracks
        .filter(|track| column::is_price(&track.column) || track.column == column::FORECAST)
        .map(|track| {
            let first = calendar.containing(track.readings.first()?.start);
            Some(first..calendar.containing(track.readings.last()?.end() - 1) + 1)
        });
    let periods = hull(spans);
    if periods.is_empty() {
        return periods;
    }
    let last_in_data = calendar.date(periods.end - 1);
    let farthest = shift(last_in_data, limits::FARTHEST_DAYS);
    let asked = settings.through.unwrap_or(last_in_data);
    let last = shift(asked.clamp(last_in_data, farthest), DAYS_AHEAD);
    calendar.day(calendar.date(periods.start)).start..calendar.day(last).end
}

fn empty_site(spec: SiteSpec, periods: Range<Period>, settings: &PanelSettings) -> Site {
    let zeros = Series::from_fn(periods, |_| Some(0.0));
    Site {
        has_plant: false,
        forecast: zeros.clone(),
        actual: zeros.clone(),
        capacity: zeros,
        drivers: vec![Series::default(); settings.drivers.len()],
        last_day: spec.last_day,
        ..Site::new(&spec.name, Technology::Mixed)
    }
}

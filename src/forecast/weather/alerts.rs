//! The alerts on a forecast from weather or from several vendors.

use std::ops::Range;

use super::blend::Sources;
use super::feed::Feed;
use super::physical::Mounting;
use super::range::Unseen;
use super::variable::{Kind, Variable};
use crate::base::calendar::Period;
use crate::base::findings::{AlertCode, Finding};
use crate::base::sun::Position;
use crate::base::text::{counted, listed};
use crate::data::screening::{FeedFault, Objection};
use crate::data::series::SiteView;

/// A site is new until so many of its days have both a forecast and a reading.
pub const NEW_DAYS: usize = 21;
/// A source matters to the bids if it has this much of the blend's weight.
pub const MATERIAL_WEIGHT: f64 = 0.25;
/// A missing column is reported for this many days after its last value.
const MISSED_DAYS: i64 = 7;

/// Alerts on the columns that are refused, doubted or newly missing on the view's delivery day.
pub fn faults(feeds: &[(Variable, Feed)], site: SiteView, sources: &Sources) -> Vec<Finding> {
    let periods = site.view.periods();
    let last_week =
        periods.start - MISSED_DAYS * site.view.calendar().slots() as i64..periods.start;
    let has_weight =
        |names: &[&str]| sources.highest_weight(names, last_week.clone()) >= MATERIAL_WEIGHT;

    let mut findings = Vec::new();
    let mut missing_weather = Vec::new();
    let mut missing_vendors = Vec::new();
    for (variable, feed) in feeds {
        let name = variable.column.as_str();
        let is_vendor = variable.kind == Kind::Vendor;
        let has_any = |periods: Range<Period>| {
            periods
                .rev()
                .any(|period| feed.values.get(period).is_some())
        };
        match feed.objections.get(&site.view.day()) {
            Some(Objection {
                fault,
                periods: refused,
                is_refused: true,
            }) => {
                findings.push(refusal(variable, *fault, refused, site));
            }
            Some(Objection { fault, .. }) => {
                let message = format!(
                    "{name} {fault}; it may be right, and is used as it is. Check it with its source"
                );
                findings.push(
                    Finding::alert(fault.code(), message)
                        .alert_only_if(!is_vendor || has_weight(&[name])),
                );
            }
            None if has_any(periods.clone()) || !has_any(last_week.clone()) => {}
            None if is_vendor => missing_vendors.push(name),
            None => missing_weather.push(name),
        }
    }

    let missing = |code, names: &[&str]| {
        let names = listed(names, 6);
        Finding::alert(
            code,
            format!(
                "the day has no {names}, and is forecast from the rest, if any. Add it and run again"
            ),
        )
    };
    if !missing_weather.is_empty() {
        findings.push(missing(AlertCode::WeatherMissing, &missing_weather));
    }
    if !missing_vendors.is_empty() {
        findings.push(
            missing(AlertCode::VendorMissing, &missing_vendors)
                .alert_only_if(has_weight(&missing_vendors)),
        );
    }
    findings
}

fn refusal(
    variable: &Variable,
    fault: FeedFault,
    refused: &Range<Period>,
    site: SiteView,
) -> Finding {
    let name = &variable.column;
    let span = if *refused == site.view.periods() {
        "the day"
    } else {
        "those hours"
    };
    let message = format!("{name} {fault}; it is left out for {span}. Correct it and run again");
    let code = if variable.kind == Kind::Vendor {
        AlertCode::VendorRefused
    } else {
        AlertCode::WeatherRefused
    };
    Finding::alert(code, message).over(refused.clone())
}

pub fn new_site(measured_days: usize) -> Finding {
    let message = format!(
        "the site is new, with {} of readings beside its forecast where {NEW_DAYS} are needed, so it is bid on a plain \
         forecast with wide bands. Add its history if there is any",
        counted(measured_days, "day")
    );
    Finding::alert(AlertCode::SiteNew, message)
}

/// `has_physical` says whether a physical forecast could stand in.
pub fn unseen_weather(unseen: Unseen, periods: usize, has_physical: bool) -> Finding {
    let (seen, remedy) = match unseen {
        Unseen::Wind if has_physical => (
            "the wind is stronger than",
            "Check the wind's unit, and cut-out-speed",
        ),
        Unseen::Wind => (
            "the wind is stronger than",
            "Check the wind, and name its unit so that a storm can be told",
        ),
        Unseen::Snow => (
            "there is more snow than",
            "If the panels are covered, give available_mw",
        ),
    };
    let done = if has_physical {
        "the physical forecast stands in there"
    } else {
        "the forecast is a guess there"
    };
    let periods = counted(periods, "period");
    let message = format!(
        "in {periods}, {seen} the site's history can speak for; {done}, with wide bands. {remedy}"
    );
    Finding::alert(AlertCode::WeatherUnseen, message)
}

/// An alert if the panels face away from the equator. That is usually a mistake: Open-Meteo and
/// PVGIS count the azimuth from south, and jacobid from north.
pub fn facing_the_pole(mounting: Mounting, position: Option<Position>) -> Option<Finding> {
    let latitude = position?.latitude;
    let azimuth = mounting.azimuth.filter(|_| mounting.tilt != Some(0.0))?;
    let toward_pole = azimuth.to_radians().cos() * latitude.signum();
    let equator = if latitude < 0.0 { 0 } else { 180 };
    let message = format!(
        "at an azimuth of {azimuth}, the panels face away from the equator, which is at {equator}; that is taken as \
         given. Here 0 is north, so add 180 to an azimuth from Open-Meteo or PVGIS"
    );
    // In the tropics the sun stands on either side, and panels that face east or west are common
    // anywhere.
    (latitude.abs() >= 10.0 && toward_pole > 0.1)
        .then(|| Finding::alert(AlertCode::AzimuthPoleward, message))
}

//! Open-Meteo: the weather at a site, as it was forecast before gate closure.
//!
//! `_previous_day2` comes from a model run that started at least 48 hours before each hour, and
//! runs appear within six hours. So even a day's last hour is known by 07:00 on the day before.
//! `_previous_day1` would leak future information for most of the day. History and tomorrow are
//! requested in the same way, so their forecast errors are comparable.

use std::time::Duration;

use jiff::civil::{date, time};

use crate::base::calendar::HOUR;
use crate::base::error::{Error, Place, Result};
use crate::base::sun::Position;
use crate::data::download::client::{Key, Query};
use crate::data::download::feed::{Call, Dataset, Days, Feed, Page, Reply};
use crate::data::download::publication::Publication;
use crate::data::download::service::{Service, Subscription};
use crate::data::input::Options;

pub const SERVICE: Service = Service {
    name: "open-meteo",
    series: &["weather"],
    terms: "Open-Meteo's data is under CC BY 4.0. Its free service is NOT for commercial use: to trade on it, take a \
            plan that has previous runs, and set JACOBID_OPEN_METEO_KEY.",
    serves_several_zones: false,
    // 5,000 calls an hour, where each two weeks count as one.
    pause: Duration::from_secs(3),
    feed,
};
/// Unless a model is named, Open-Meteo picks among several, and its choice has changed over time.
/// This one is global and hourly, and its previous runs reach back to February 2024.
const DEFAULT_MODEL: &str = "icon_global";
/// A range may gain a day at each end in UTC. That makes eight weeks, which count as four calls.
const MAX_DAYS_PER_CALL: i64 = 54;

/// A weather variable that is downloaded.
struct Variable {
    /// Open-Meteo's name for it.
    name: &'static str,
    /// The unit that the reply must state.
    unit: &'static str,
    /// The column that it is written to.
    column: &'static str,
}

impl Variable {
    const fn new(name: &'static str, unit: &'static str, column: &'static str) -> Self {
        Self { name, unit, column }
    }

    /// Its name in requests and replies, which includes the lead time.
    fn field(&self) -> String {
        format!("{}{LEAD}", self.name)
    }
}

const VARIABLES: &[Variable] = &[
    Variable::new("temperature_2m", "°C", "temperature_c"),
    Variable::new("wind_speed_100m", "m/s", "wind_speed_100m_ms"),
    Variable::new("wind_direction_100m", "°", "wind_direction_100m"),
    Variable::new("wind_speed_10m", "m/s", "wind_speed_10m_ms"),
    Variable::new("shortwave_radiation", "W/m²", "ghi_wm2"),
    Variable::new("diffuse_radiation", "W/m²", "dhi_wm2"),
    Variable::new("cloud_cover", "%", "cloud_cover"),
];
const LEAD: &str = "_previous_day2";

fn feed(subscription: &Subscription) -> Result<Feed> {
    let needed = || {
        Error::setting(
            "latitude",
            "open-meteo needs it and the longitude, for the run or in each [[site]]",
        )
    };
    let Position {
        latitude,
        longitude,
    } = subscription.position.ok_or_else(needed)?;
    let model = subscription
        .weather_model
        .clone()
        .unwrap_or(DEFAULT_MODEL.into());
    if model.contains(',') {
        return Err(Error::setting(
            "source",
            "open-meteo takes one model for a site",
        ));
    }
    let names: Vec<String> = VARIABLES.iter().map(Variable::field).collect();
    let fixed = vec![
        ("latitude", latitude.to_string()),
        ("longitude", longitude.to_string()),
        ("hourly", names.join(",")),
        ("models", model.clone()),
        ("wind_speed_unit", "ms".into()),
    ];
    let columns: Vec<&str> = VARIABLES.iter().map(|variable| variable.column).collect();
    let dataset =
        previous_runs(fixed).publishing(columns[0], Publication::DayBefore(time(10, 0, 0, 0)));

    let key = SERVICE
        .environment("KEY")
        .map(|key| Key::Parameter("apikey", key));
    let address = match key {
        Some(_) => "https://customer-previous-runs-api.open-meteo.com",
        None => "https://previous-runs-api.open-meteo.com",
    };
    let mut feed = subscription.feed(address, vec![dataset], &columns);
    feed.options.wanted = names;
    Ok(Feed {
        key,
        published: Some(time(7, 0, 0, 0)),
        identity: format!("{latitude}, {longitude}"),
        weather_model: Some(model),
        read,
        ..feed
    })
}

/// The dataset of past model runs. Every request has the parameters in `fixed`.
fn previous_runs(fixed: Query) -> Dataset {
    let days = Days::Since(date(2024, 1, 1));
    Dataset::new("previous-runs", days, MAX_DAYS_PER_CALL, move |range| {
        let [first, last] = range.bounds("%F");
        let mut query = fixed.clone();
        query.extend([("start_date", first), ("end_date", last)]);
        Call::new("/v1/forecast", query)
    })
}

/// Parses a reply, validates its units, and renames its variables to their columns.
fn read(reply: &Reply, options: &Options) -> Result<Page> {
    let mut page = Page::of(reply, options)?;
    for track in page
        .tracks
        .iter_mut()
        .filter(|track| track.present().next().is_some())
    {
        let Some(&Variable { name, unit, column }) = VARIABLES
            .iter()
            .find(|variable| track.column == variable.field())
        else {
            continue;
        };
        if !track.header.ends_with(&format!("({unit})")) {
            return Err(Place::file(&reply.name)
                .column(&track.header)
                .error(format!("it is not in {unit}"), "upgrade jacobid"));
        }
        track.column = column.into();
        // Radiation is the mean of the hour before its time.
        if name.ends_with("radiation") {
            for reading in &mut track.readings {
                reading.start -= HOUR;
            }
        }
    }
    Ok(page)
}

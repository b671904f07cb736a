//! Open-Meteo: the weather at a site, as it was forecast before gate closure.
//!
//! `_previous_day2` comes from a run that started at least 48 hours before each hour, and runs appear
//! within six hours. So even a day's last hour is known by 07:00 on the day before. `_previous_day1`
//! would leak for most of the day. History and tomorrow are asked for alike, so their errors are alike.

use std::time::Duration;

use jiff::civil::{Date, date, time};

use crate::calendar::HOUR;
use crate::download::service::{Dataset, Days, Key, Page, Plan, Service, Wish, utc};
use crate::error::{Error, Place, Result};
use crate::input::Options;
use crate::weather::Position;

pub const SERVICE: Service = Service {
    name: "open-meteo",
    series: &["weather"],
    terms: "Open-Meteo's data is under CC BY 4.0. Its free service is NOT for commercial use: to trade on it, take a \
            plan that has previous runs, and set JACOBID_OPEN_METEO_KEY.",
    plan,
};

/// Its name for each variable, the unit that the reply must state, and the column that is written.
const VARIABLES: [(&str, &str, &str); 7] = [
    ("temperature_2m", "°C", "temperature_c"),
    ("wind_speed_100m", "m/s", "wind_speed_100m_ms"),
    ("wind_direction_100m", "°", "wind_direction_100m"),
    ("wind_speed_10m", "m/s", "wind_speed_10m_ms"),
    ("shortwave_radiation", "W/m²", "ghi_wm2"),
    ("diffuse_radiation", "W/m²", "dhi_wm2"),
    ("cloud_cover", "%", "cloud_cover"),
];
const LEAD: &str = "_previous_day2";

fn plan(wish: &Wish) -> Result<Plan> {
    let needed =
        || Error::setting("latitude", "open-meteo needs it and the longitude, for the run or in each [[site]]");
    let Position { latitude, longitude } = wish.position.ok_or_else(needed)?;
    let names = VARIABLES.map(|(name, ..)| format!("{name}{LEAD}"));
    let hourly = names.join(",");
    let dataset = Dataset {
        path: "/v1/forecast".into(),
        days: Days::Between(date(2024, 1, 1), Date::MAX),
        // Two weeks count as a call, and 5,000 are allowed in an hour.
        most_days: 54,
        pause: Duration::from_secs(3),
        query: Box::new(move |seconds| {
            let [first, last] = [seconds.start, seconds.end].map(|second| utc(second, "%F"));
            let place = [("latitude", latitude.to_string()), ("longitude", longitude.to_string())];
            let rest = [
                ("hourly", hourly.clone()),
                ("start_date", first),
                ("end_date", last),
                ("wind_speed_unit", "ms".into()),
            ];
            place.into_iter().chain(rest).collect()
        }),
    };

    let key = SERVICE.environment("KEY").map(|key| Key::Parameter("apikey", key));
    let address = match key {
        Some(_) => "https://customer-previous-runs-api.open-meteo.com",
        None => "https://previous-runs-api.open-meteo.com",
    };
    let mut plan = wish.plan(address, vec![dataset], &VARIABLES.map(|(.., column)| column));
    plan.options.wanted = names.into();
    let (published, identity) = (Some(time(7, 0, 0, 0)), format!("{latitude}, {longitude}"));
    Ok(Plan { key, published, identity, read, revised_for_days: 1, ..plan })
}

fn read(bytes: &[u8], options: &Options) -> Result<Page> {
    let mut page = Page::of(bytes, options)?;
    for track in page.tracks.iter_mut().filter(|track| track.present().next().is_some()) {
        let Some(&(name, unit, column)) = VARIABLES.iter().find(|(name, ..)| track.column == format!("{name}{LEAD}"))
        else {
            continue;
        };
        if !track.header.ends_with(&format!("({unit})")) {
            return Err(Place::file("the reply")
                .column(&track.header)
                .error(format!("it is not in {unit}"), "upgrade jacobid"));
        }
        track.column = column.into();
        // Radiation is the mean of the hour before its time.
        if name.ends_with("radiation") {
            track.readings.iter_mut().for_each(|reading| reading.start -= HOUR);
        }
    }
    Ok(page)
}

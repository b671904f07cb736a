//! Elia's open data: Belgian wind, solar and imbalance prices. Each has one dataset for its
//! history, and another from today on.

use std::collections::BTreeMap;
use std::time::Duration;

use jiff::civil::{Date, Time, date, time};
use serde_json::Value;

use crate::base::calendar::{CENTRAL_EUROPE, shift};
use crate::base::error::Result;
use crate::data::download::feed::{Call, Dataset, Days, Feed, Page, Part, Reply};
use crate::data::download::publication::Publication;
use crate::data::download::service::{Service, Subscription};
use crate::data::input::Options;
use crate::data::series::column;
use crate::market::BiddingZone;

pub const SERVICE: Service = Service {
    name: "elia",
    series: &["solar", "wind", "imbalance-prices"],
    terms: "Elia's data is under the Elia Open Data Licence; name Elia as its source.",
    serves_several_zones: false,
    pause: Duration::from_millis(200),
    feed,
};
const ADDRESS: &str = "https://opendata.elia.be";
const FORECAST_PUBLISHED: Time = time(11, 0, 0, 0);
/// The forecast may be only ten minutes late, since the gate closes at noon.
const FORECAST_DUE: Publication = Publication::DayBefore(time(11, 10, 0, 0));
const MAX_DAYS_PER_CALL: i64 = 61;
const NEW_SOLAR_DATASETS_FROM: Date = date(2026, 10, 26);

fn feed(subscription: &Subscription) -> Result<Feed> {
    let mut feed = match subscription.series.as_str() {
        "solar" => Feed {
            read: read_solar,
            ..production(subscription, solar(subscription.area.as_deref()))
        },
        "wind" => {
            let datasets = history_and_live("ods031", date(2015, 1, 1), "ods086", "");
            Feed {
                read: read_wind,
                ..production(subscription, datasets)
            }
        }
        _ => imbalance_prices(subscription),
    };
    // Some datasets do not state their step, and a reply of one row cannot show it.
    feed.options.step = Some(900);
    Ok(Feed {
        day_zone: Some(CENTRAL_EUROPE),
        ..feed
    })
}

fn production(subscription: &Subscription, datasets: Vec<Dataset>) -> Feed {
    let feed = subscription.feed(
        ADDRESS,
        datasets,
        &[column::ACTUAL, column::FORECAST, column::CAPACITY],
    );
    // Elia does not say for how long it revises measurements. A month is a cautious guess.
    Feed {
        revised_for_days: 31,
        published: Some(FORECAST_PUBLISHED),
        ..feed
    }
}

/// The solar datasets. Regions are picked after the download, because the old and the new datasets
/// name them differently.
fn solar(area: Option<&str>) -> Vec<Dataset> {
    let is_national = area.is_none_or(BiddingZone::is_belgium);
    let region = if is_national {
        " and region = 'Belgium'"
    } else {
        ""
    };
    let whole_grid = format!("{region} and gridconnectiontype = 'Total'");
    let mut datasets = history_and_live("ods209", NEW_SOLAR_DATASETS_FROM, "ods210", &whole_grid);
    datasets.push(dataset(
        "ods032",
        Days::Between(date(2020, 10, 1), shift(NEW_SOLAR_DATASETS_FROM, -1)),
        region,
    ));
    datasets
}

fn history_and_live(
    history: &'static str,
    since: Date,
    live: &'static str,
    filter: &str,
) -> Vec<Dataset> {
    vec![
        dataset(history, Days::ThroughYesterday(since), filter)
            .publishing(column::ACTUAL, Publication::DAILY_HISTORY),
        dataset(live, Days::TodayOnward, filter)
            .publishing(column::FORECAST, FORECAST_DUE)
            .publishing(column::ACTUAL, Publication::HoursAfter(6)),
    ]
}

fn imbalance_prices(subscription: &Subscription) -> Feed {
    let datasets = vec![
        dataset(
            "ods047",
            Days::Between(date(2015, 1, 1), date(2024, 5, 21)),
            "",
        ),
        dataset("ods134", Days::ThroughYesterday(date(2024, 5, 22)), "")
            .publishing(column::IMBALANCE, Publication::DAILY_HISTORY),
        dataset("ods162", Days::Today, "")
            .publishing(column::IMBALANCE, Publication::HoursAfter(1)),
    ];
    // A month is validated after the 15th of the next.
    let columns = [column::IMBALANCE, column::UP, column::DOWN];
    Feed {
        revised_for_days: 55,
        ..subscription.feed(ADDRESS, datasets, &columns)
    }
}

/// Belgian wind is the sum of five parts: offshore, and the transmission and distribution grids of
/// both Flanders and Wallonia.
fn read_wind(reply: &Reply, options: &Options) -> Result<Page> {
    let area = options
        .area
        .as_deref()
        .filter(|area| !BiddingZone::is_belgium(area));
    let part_count = match area.map(str::to_lowercase).as_deref() {
        None => 5,
        Some("onshore") => 4,
        Some("flanders" | "wallonia") => 2,
        Some(_) => return Page::of(reply, options),
    };
    let mut rows = rows(reply);
    rows.retain(|row| {
        area.is_none_or(|area| {
            is_named(&row["region"], area) || is_named(&row["offshoreonshore"], area)
        })
    });
    let part_fields = ["offshoreonshore", "region", "gridconnectiontype"];
    let parts = parts(reply, rows, &part_fields, options)?;
    Ok(Page {
        parts,
        part_count: Some(part_count),
        ..Page::of(reply, options)?
    })
}

/// In the new datasets, a region is the sum of its provinces.
fn read_solar(reply: &Reply, options: &Options) -> Result<Page> {
    let page = Page::of(reply, options)?;
    let area = options.area.as_deref().unwrap_or_default();
    let Some(provinces) = BiddingZone::belgian_provinces(area) else {
        return Ok(page);
    };
    let mut rows = rows(reply);
    if rows.iter().any(|row| is_named(&row["region"], area)) {
        return Ok(page);
    }
    rows.retain(|row| {
        provinces
            .iter()
            .any(|province| is_named(&row["region"], province))
    });
    Ok(Page {
        parts: parts(reply, rows, &["region"], options)?,
        part_count: Some(provinces.len()),
        ..page
    })
}

fn rows(reply: &Reply) -> Vec<Value> {
    serde_json::from_slice(&reply.bytes).unwrap_or_default()
}

fn is_named(field: &Value, name: &str) -> bool {
    field
        .as_str()
        .is_some_and(|text| text.eq_ignore_ascii_case(name))
}

/// Groups rows into parts by their `fields`, and parses each part as a separate reply.
fn parts(reply: &Reply, rows: Vec<Value>, fields: &[&str], options: &Options) -> Result<Vec<Part>> {
    let mut by_name: BTreeMap<String, Vec<Value>> = BTreeMap::new();
    for row in rows {
        let name = fields.iter().map(|&field| row[field].to_string()).collect();
        by_name.entry(name).or_default().push(row);
    }
    let options = Options {
        area: None,
        ..options.clone()
    };
    let read = |(name, rows): (String, Vec<Value>)| {
        let bytes = Value::from(rows).to_string().into_bytes();
        let part_reply = Reply {
            name: reply.name.clone(),
            bytes,
            offset: reply.offset,
        };
        let page = Page::of(&part_reply, &options)?;
        Ok(Part {
            name,
            tracks: page.tracks,
        })
    };
    by_name.into_iter().map(read).collect()
}

/// `filter` is added to the condition on times.
fn dataset(id: &'static str, days: Days, filter: &str) -> Dataset {
    let filter = filter.to_owned();
    Dataset::new(id, days, MAX_DAYS_PER_CALL, move |range| {
        let [start, end] = range.bounds("%FT%TZ");
        let condition = format!("datetime >= '{start}' and datetime < '{end}'{filter}");
        Call::new(
            format!("/api/explore/v2.1/catalog/datasets/{id}/exports/json"),
            vec![("where", condition)],
        )
    })
}

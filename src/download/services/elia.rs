//! Elia's open data: Belgian wind, solar and imbalance prices. Each has one dataset for its history, and another
//! from today on.

use std::time::Duration;

use jiff::civil::{Date, Time, date, time};

use crate::calendar::{CENTRAL_EUROPE, shift};
use crate::download::feed::{Call, Dataset, Days, Feed};
use crate::download::schedule::Schedule;
use crate::download::service::{Service, Subscription};
use crate::error::Result;
use crate::series::column;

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
/// Little can be allowed, since the gate closes at noon.
const FORECAST_DUE: Schedule = Schedule::DayBefore(time(11, 10, 0, 0));
const NEW_SOLAR_DATASETS_FROM: Date = date(2026, 10, 26);

fn feed(subscription: &Subscription) -> Result<Feed> {
    let mut feed = match subscription.series.as_str() {
        "solar" => production(subscription, solar(subscription.area.as_deref())),
        "wind" => production(subscription, history_and_live("ods031", date(2015, 1, 1), "ods086", "")),
        _ => imbalance_prices(subscription),
    };
    // Some datasets do not state their step, and a reply of one row cannot show it.
    feed.options.step = Some(900);
    Ok(Feed { day_zone: Some(CENTRAL_EUROPE), ..feed })
}

fn production(subscription: &Subscription, datasets: Vec<Dataset>) -> Feed {
    let feed = subscription.feed(ADDRESS, datasets, &[column::ACTUAL, column::FORECAST, column::CAPACITY]);
    // How long measurements are revised for is not published, so a month is a guess on the safe side.
    Feed { revised_for_days: 31, published: Some(FORECAST_PUBLISHED), ..feed }
}

/// The reader picks a region from all rows, because regions have other names in the new datasets.
fn solar(area: Option<&str>) -> Vec<Dataset> {
    let is_national = area.is_none_or(|area| ["belgium", "be"].contains(&area.to_lowercase().as_str()));
    let region = if is_national { " and region = 'Belgium'" } else { "" };
    let whole_grid = format!("{region} and gridconnectiontype = 'Total'");
    let mut datasets = history_and_live("ods209", NEW_SOLAR_DATASETS_FROM, "ods210", &whole_grid);
    datasets.push(dataset("ods032", Days::Between(date(2020, 10, 1), shift(NEW_SOLAR_DATASETS_FROM, -1)), region));
    datasets
}

fn history_and_live(history: &'static str, since: Date, live: &'static str, filter: &str) -> Vec<Dataset> {
    vec![
        dataset(history, Days::ThroughYesterday(since), filter).publishing(column::ACTUAL, Schedule::DAILY_HISTORY),
        dataset(live, Days::TodayOnward, filter)
            .publishing(column::FORECAST, FORECAST_DUE)
            .publishing(column::ACTUAL, Schedule::HoursAfter(6)),
    ]
}

fn imbalance_prices(subscription: &Subscription) -> Feed {
    let datasets = vec![
        dataset("ods047", Days::Between(date(2015, 1, 1), date(2024, 5, 21)), ""),
        dataset("ods134", Days::ThroughYesterday(date(2024, 5, 22)), "")
            .publishing(column::IMBALANCE, Schedule::DAILY_HISTORY),
        dataset("ods162", Days::Today, "").publishing(column::IMBALANCE, Schedule::HoursAfter(1)),
    ];
    // A month is validated after the 15th of the next.
    Feed {
        revised_for_days: 55,
        ..subscription.feed(ADDRESS, datasets, &[column::IMBALANCE, column::UP, column::DOWN])
    }
}

/// `filter` is added to the condition on times.
fn dataset(id: &'static str, days: Days, filter: &str) -> Dataset {
    let filter = filter.to_owned();
    Dataset::new(id, days, 61, move |stretch| {
        let [start, end] = stretch.bounds("%FT%TZ");
        let condition = format!("datetime >= '{start}' and datetime < '{end}'{filter}");
        Call::new(format!("/api/explore/v2.1/catalog/datasets/{id}/exports/json"), vec![("where", condition)])
    })
}

//! Energinet's Energi Data Service: Danish day-ahead and imbalance prices.

use std::time::Duration;

use jiff::civil::{Date, date};
use serde_json::{Value, json};

use crate::base::calendar::CENTRAL_EUROPE;
use crate::base::error::{Error, Result};
use crate::data::download::feed::{Call, Dataset, Days, Feed, Page, Reply};
use crate::data::download::publication::Publication;
use crate::data::download::service::{Service, Subscription};
use crate::data::input::Options;
use crate::data::series::column;

pub const SERVICE: Service = Service {
    name: "energinet",
    series: &["day-ahead-prices", "imbalance-prices"],
    terms: "Energinet's data is under CC BY 4.0; name Energinet (energidataservice.dk) as its source.",
    serves_several_zones: true,
    // Three calls in ten seconds.
    pause: Duration::from_millis(3400),
    feed,
};
const ADDRESS: &str = "https://api.energidataservice.dk";
const MAX_DAYS_PER_CALL: i64 = 370;

fn feed(subscription: &Subscription) -> Result<Feed> {
    let area = subscription
        .area
        .as_deref()
        .filter(|area| ["DK1", "DK2"].contains(area));
    let area = area.ok_or_else(|| {
        Error::setting(
            "source",
            "energinet needs DK1 or DK2 as its area or bidding-zone",
        )
    })?;
    let mut feed = if subscription.series == "imbalance-prices" {
        imbalance_prices(subscription, area)
    } else {
        day_ahead_prices(subscription, area)
    };
    feed.options.currency.get_or_insert("EUR".into());
    // A reply of one row, just after midnight, cannot show its step.
    feed.options.step = Some(900);
    Ok(Feed {
        day_zone: Some(CENTRAL_EUROPE),
        read,
        ..feed
    })
}

fn imbalance_prices(subscription: &Subscription, area: &str) -> Feed {
    let days = Days::Since(date(2025, 3, 4));
    let prices = dataset("ImbalancePrice", "TimeUTC", area, days);
    let datasets = vec![prices.publishing(column::IMBALANCE, Publication::DAILY_HISTORY)];
    Feed {
        revised_for_days: 31,
        ..subscription.feed(ADDRESS, datasets, &[column::IMBALANCE])
    }
}

/// Prices were hourly until September 2025, and have been quarter-hourly since, in a new dataset.
fn day_ahead_prices(subscription: &Subscription, area: &str) -> Feed {
    // The hourly dataset allows one call in five minutes, so that call asks for ten years.
    let hours = dataset(
        "Elspotprices",
        "HourUTC",
        area,
        Days::Between(Date::MIN, date(2025, 9, 30)),
    );
    let hours = Dataset {
        max_days: 3660,
        pause: Duration::from_secs(301),
        ..hours
    };
    let quarters = dataset(
        "DayAheadPrices",
        "TimeUTC",
        area,
        Days::Since(date(2025, 10, 1)),
    );
    let datasets = vec![
        hours,
        quarters.publishing(column::DAY_AHEAD, Publication::DAY_AHEAD_PRICES),
    ];
    subscription.feed(ADDRESS, datasets, &[column::DAY_AHEAD])
}

fn dataset(name: &'static str, time_column: &'static str, area: &str, days: Days) -> Dataset {
    let filter = json!({ "PriceArea": [area] }).to_string();
    Dataset::new(name, days, MAX_DAYS_PER_CALL, move |range| {
        let [start, end] = range.bounds("%FT%R");
        let query = vec![
            ("start", start),
            ("end", end),
            ("timezone", "UTC".into()),
            ("filter", filter.clone()),
            ("sort", format!("{time_column} asc")),
            ("limit", "0".into()),
        ];
        Call::new(format!("/dataset/{name}"), query)
    })
}

/// Parses a reply, and asks for another page if its total is above the records received so far.
fn read(reply: &Reply, options: &Options) -> Result<Page> {
    let body: Value = serde_json::from_slice(&reply.bytes).unwrap_or_default();
    let count = body["records"].as_array().map_or(0, Vec::len);
    let total = body["total"].as_u64().unwrap_or(0);
    Ok(Page {
        more_after: (count > 0 && ((reply.offset + count) as u64) < total).then_some(count),
        ..Page::of(reply, options)?
    })
}

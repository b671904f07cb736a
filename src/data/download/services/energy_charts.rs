//! Energy-Charts: day-ahead prices of most European zones.

use std::time::Duration;

use serde_json::Value;

use crate::base::calendar::CENTRAL_EUROPE;
use crate::base::error::{Error, Result};
use crate::data::download::feed::{Call, Dataset, Days, Feed, Page, Reply};
use crate::data::download::publication::Publication;
use crate::data::download::service::{Service, Subscription};
use crate::data::input::Options;
use crate::data::series::column;

pub const SERVICE: Service = Service {
    name: "energy-charts",
    series: &["day-ahead-prices"],
    terms: "Energy-Charts' prices are under CC BY 4.0 for some zones, and for private, internal use only for others.",
    serves_several_zones: true,
    // Two calls a minute.
    pause: Duration::from_secs(31),
    feed,
};
const MAX_DAYS_PER_CALL: i64 = 370;

fn feed(subscription: &Subscription) -> Result<Feed> {
    let needs_zone = || Error::setting("source", "energy-charts needs an area or a bidding-zone");
    let zone = subscription.area.clone().ok_or_else(needs_zone)?;
    let dataset = Dataset::new("price", Days::ALL, MAX_DAYS_PER_CALL, move |range| {
        let start = range.seconds.start.to_string();
        let inclusive_end = (range.seconds.end - 1).to_string();
        Call::new(
            "/price",
            vec![
                ("bzn", zone.clone()),
                ("start", start),
                ("end", inclusive_end),
            ],
        )
    });
    let datasets = vec![dataset.publishing(column::DAY_AHEAD, Publication::DAY_AHEAD_PRICES)];
    let feed = subscription.feed(
        "https://api.energy-charts.info",
        datasets,
        &[column::DAY_AHEAD],
    );
    Ok(Feed {
        day_zone: Some(CENTRAL_EUROPE),
        read,
        ..feed
    })
}

/// Parses a reply, along with the licence that it states for its zone.
fn read(reply: &Reply, options: &Options) -> Result<Page> {
    let body: Value = serde_json::from_slice(&reply.bytes).unwrap_or_default();
    let is_empty = body["unix_seconds"].as_array().is_some_and(Vec::is_empty);
    let page = if is_empty {
        Page::default()
    } else {
        Page::of(reply, options)?
    };
    let terms = body["license_info"]
        .as_str()
        .map(|licence| format!("For this zone it says: {licence}."));
    Ok(Page { terms, ..page })
}

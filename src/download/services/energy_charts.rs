//! Energy-Charts: day-ahead prices of most European zones.

use std::time::Duration;

use serde_json::Value;

use crate::download::service::{Dataset, Days, Page, Plan, Service, Wish};
use crate::error::{Error, Result};
use crate::input::Options;
use crate::series::column;

pub const SERVICE: Service = Service {
    name: "energy-charts",
    series: &["day-ahead-prices"],
    terms: "Energy-Charts' prices are under CC BY 4.0 for some zones, and for private, internal use only for others.",
    plan,
};

fn plan(wish: &Wish) -> Result<Plan> {
    let zone =
        wish.area.clone().ok_or_else(|| Error::setting("source", "energy-charts needs an area or a bidding-zone"))?;
    let dataset = Dataset {
        path: "/price".into(),
        days: Days::ALL,
        most_days: 370,
        pause: Duration::from_secs(31),
        // Its end is inclusive.
        query: Box::new(move |seconds| {
            vec![("bzn", zone.clone()), ("start", seconds.start.to_string()), ("end", (seconds.end - 1).to_string())]
        }),
    };
    Ok(Plan {
        read,
        revised_for_days: 1,
        ..wish.plan("https://api.energy-charts.info", vec![dataset], &[column::DAY_AHEAD])
    })
}

fn read(bytes: &[u8], options: &Options) -> Result<Page> {
    let reply: Value = serde_json::from_slice(bytes).unwrap_or_default();
    let is_empty = reply["unix_seconds"].as_array().is_some_and(Vec::is_empty);
    let page = if is_empty { Page::default() } else { Page::of(bytes, options)? };
    Ok(Page {
        terms: reply["license_info"].as_str().map(|licence| format!("For this zone it says: {licence}.")),
        ..page
    })
}

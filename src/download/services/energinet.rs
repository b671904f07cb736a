//! Energinet's Energi Data Service: Danish day-ahead and imbalance prices.

use std::time::Duration;

use jiff::civil::{Date, date};
use serde_json::{Value, json};

use crate::download::service::{Dataset, Days, Page, Plan, Service, Wish, utc};
use crate::error::{Error, Result};
use crate::input::Options;
use crate::series::column;

pub const SERVICE: Service = Service {
    name: "energinet",
    series: &["day-ahead-prices", "imbalance-prices"],
    terms: "Energinet's data is under CC BY 4.0; name Energinet (energidataservice.dk) as its source.",
    plan,
};
const ADDRESS: &str = "https://api.energidataservice.dk";

fn plan(wish: &Wish) -> Result<Plan> {
    let area = wish.area.as_deref().filter(|area| ["DK1", "DK2"].contains(area));
    let area =
        area.ok_or_else(|| Error::setting("source", "energinet needs DK1 or DK2 as its area or bidding-zone"))?;
    let from = |first| Days::Between(first, Date::MAX);
    let mut plan = if wish.series == "imbalance-prices" {
        let datasets = vec![dataset("ImbalancePrice", "TimeUTC", area, from(date(2025, 3, 4)))];
        Plan { revised_for_days: 31, ..wish.plan(ADDRESS, datasets, &[column::IMBALANCE]) }
    } else {
        // The old dataset allows one call in five minutes, so that call takes ten years.
        let hourly = dataset("Elspotprices", "HourUTC", area, Days::Between(Date::MIN, date(2025, 9, 30)));
        let hourly = Dataset { most_days: 3660, pause: Duration::from_secs(301), ..hourly };
        let datasets = vec![hourly, dataset("DayAheadPrices", "TimeUTC", area, from(date(2025, 10, 1)))];
        Plan { revised_for_days: 1, ..wish.plan(ADDRESS, datasets, &[column::DAY_AHEAD]) }
    };
    plan.options.currency.get_or_insert("EUR".into());
    Ok(Plan { read, ..plan })
}

fn dataset(name: &str, clock: &'static str, area: &str, days: Days) -> Dataset {
    let filter = json!({ "PriceArea": [area] }).to_string();
    Dataset {
        path: format!("/dataset/{name}"),
        days,
        most_days: 370,
        pause: Duration::from_millis(3400),
        query: Box::new(move |seconds| {
            let [start, end] = [seconds.start, seconds.end].map(|second| utc(second, "%FT%R"));
            let (sort, filter) = (format!("{clock} asc"), filter.clone());
            vec![
                ("start", start),
                ("end", end),
                ("timezone", "UTC".into()),
                ("filter", filter),
                ("sort", sort),
                ("limit", "0".into()),
            ]
        }),
    }
}

fn read(bytes: &[u8], options: &Options) -> Result<Page> {
    let reply: Value = serde_json::from_slice(bytes).unwrap_or_default();
    let (count, total) = (reply["records"].as_array().map_or(0, Vec::len), reply["total"].as_u64().unwrap_or(0));
    Ok(Page { more_after: (count > 0 && (count as u64) < total).then_some(count), ..Page::of(bytes, options)? })
}

//! Elia's open data: Belgian wind, solar and imbalance prices.

use std::time::Duration;

use jiff::civil::{date, time};

use crate::download::service::{Dataset, Days, Plan, Service, Wish, utc};
use crate::error::Result;
use crate::series::column;

pub const SERVICE: Service = Service {
    name: "elia",
    series: &["solar", "wind", "imbalance-prices"],
    terms: "Elia's data is under the Elia Open Data Licence; name Elia as its source.",
    plan,
};
const ADDRESS: &str = "https://opendata.elia.be";

fn plan(wish: &Wish) -> Result<Plan> {
    let (national, output) = (wish.area.is_none(), [column::ACTUAL, column::FORECAST, column::CAPACITY]);
    let (history, since, live, filter) = match wish.series.as_str() {
        "solar" => ("ods032", date(2020, 10, 1), "ods087", if national { " and region = 'Belgium'" } else { "" }),
        "wind" => ("ods031", date(2015, 1, 1), "ods086", ""),
        _ => return Ok(imbalance_prices(wish)),
    };
    let datasets = vec![dataset(history, Days::Past(since), filter), dataset(live, Days::TodayOnward, filter)];
    // How long measurements are revised for is not published, so a month is a guess on the safe side.
    Ok(Plan { revised_for_days: 31, published: Some(time(11, 0, 0, 0)), ..wish.plan(ADDRESS, datasets, &output) })
}

/// A month is validated after the 15th of the next.
fn imbalance_prices(wish: &Wish) -> Plan {
    let datasets = vec![
        dataset("ods047", Days::Between(date(2015, 1, 1), date(2024, 5, 21)), ""),
        dataset("ods134", Days::Past(date(2024, 5, 22)), ""),
    ];
    Plan { revised_for_days: 55, ..wish.plan(ADDRESS, datasets, &[column::IMBALANCE, column::UP, column::DOWN]) }
}

fn dataset(id: &str, days: Days, filter: &'static str) -> Dataset {
    Dataset {
        path: format!("/api/explore/v2.1/catalog/datasets/{id}/exports/json"),
        days,
        most_days: 61,
        pause: Duration::from_millis(200),
        query: Box::new(move |seconds| {
            let [start, end] = [seconds.start, seconds.end].map(|second| utc(second, "%FT%TZ"));
            vec![("where", format!("datetime >= '{start}' and datetime < '{end}'{filter}"))]
        }),
    }
}

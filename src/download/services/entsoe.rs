//! ENTSO-E's Transparency Platform: prices, and a zone's solar or wind.

use std::time::Duration;

use jiff::civil::time;

use crate::choices::Technology;
use crate::download::service::{Dataset, Days, Key, Page, Plan, Query, Service, Wish, utc};
use crate::error::{Error, Result};
use crate::input::Options;
use crate::market::{BiddingZone, is_eic};
use crate::series::column;

pub const SERVICE: Service = Service {
    name: "entsoe",
    series: &["day-ahead-prices", "imbalance-prices", "forecast", "generation"],
    terms: "ENTSO-E's data is under the terms of its Transparency Platform; read them before you pass any of it on.",
    plan,
};
/// A reply with so many series may have more to follow.
const PAGE: usize = 100;

fn plan(wish: &Wish) -> Result<Plan> {
    let area =
        wish.area.as_deref().ok_or_else(|| Error::setting("source", "entsoe needs an area or a bidding-zone"))?;
    let eic = if is_eic(area) { area } else { BiddingZone::named(area)?.eic };
    let (document, columns, revised_for_days): (&[_], &[_], _) = match wish.series.as_str() {
        "day-ahead-prices" => (
            &[
                ("documentType", "A44"),
                ("in_Domain", eic),
                ("out_Domain", eic),
                ("contract_MarketAgreement.type", "A01"),
            ],
            &[column::DAY_AHEAD],
            1,
        ),
        "imbalance-prices" => (
            &[("documentType", "A85"), ("controlArea_Domain", eic)],
            &[column::DOWN, column::UP, column::IMBALANCE],
            55,
        ),
        "forecast" => (&[("documentType", "A69"), ("processType", "A01"), ("in_Domain", eic)], &[column::FORECAST], 1),
        _ => (&[("documentType", "A75"), ("processType", "A16"), ("in_Domain", eic)], &[column::ACTUAL], 31),
    };
    let mut fixed: Query = document.iter().map(|&(name, value)| (name, value.into())).collect();
    let is_output = column::is_power(columns[0]);
    match wish.technology.filter(|_| is_output) {
        None if is_output => return Err(Error::setting("technology", "entsoe needs it, to choose solar or wind")),
        Some(Technology::Solar) => fixed.push(("psrType", "B16".into())),
        // Wind has two types, which the reader adds up.
        _ => {}
    }

    let dataset = Dataset {
        path: "/api".into(),
        days: Days::ALL,
        most_days: if is_output { 31 } else { 183 },
        pause: Duration::from_millis(200),
        query: Box::new(move |seconds| {
            let [start, end] = [seconds.start, seconds.end].map(|second| utc(second, "%Y%m%d%H%M"));
            [fixed.clone(), vec![("periodStart", start), ("periodEnd", end)]].concat()
        }),
    };
    let needs_key = || Error::setting(SERVICE.variable("KEY"), "set it to your ENTSO-E security token");
    Ok(Plan {
        key: Some(Key::Header("SECURITY_TOKEN", SERVICE.environment("KEY").ok_or_else(needs_key)?)),
        revised_for_days,
        published: (wish.series == "forecast").then_some(time(18, 0, 0, 0)),
        identity: wish.technology.filter(|_| is_output).map_or(String::new(), |technology| technology.to_string()),
        read: if wish.series == "day-ahead-prices" { read_prices } else { Page::of },
        ..wish.plan("https://web-api.tp.entsoe.eu", vec![dataset], columns)
    })
}

fn read_prices(bytes: &[u8], options: &Options) -> Result<Page> {
    let series = String::from_utf8_lossy(bytes).matches("<TimeSeries>").count();
    Ok(Page { more_after: (series >= PAGE).then_some(PAGE), ..Page::of(bytes, options)? })
}

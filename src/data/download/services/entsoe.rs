//! ENTSO-E's Transparency Platform: prices, and a zone's solar or wind.

use std::time::Duration;

use jiff::civil::time;

use crate::base::choices::Technology;
use crate::base::error::{Error, Result};
use crate::data::download::client::{Key, Query};
use crate::data::download::feed::{Call, Dataset, Days, Feed, Page, Part, Reply};
use crate::data::download::publication::Publication;
use crate::data::download::service::{Service, Subscription};
use crate::data::input::{Options, Track};
use crate::data::series::column;
use crate::market::{BiddingZone, ControlArea, is_eic};

pub const SERVICE: Service = Service {
    name: "entsoe",
    series: &[
        "day-ahead-prices",
        "imbalance-prices",
        "forecast",
        "generation",
    ],
    terms: "ENTSO-E's data is under the terms of its Transparency Platform; read them before you pass any of it on.",
    serves_several_zones: true,
    // 400 calls a minute.
    pause: Duration::from_millis(200),
    feed,
};
const ADDRESS: &str = "https://web-api.tp.entsoe.eu";
/// A reply with this many series may have more to follow.
const SERIES_PER_PAGE: usize = 100;
const MAX_DAYS_OF_PRICES: i64 = 183;
/// The limit is one calendar month, and 27 days fit even into February with a clock change.
const MAX_DAYS_OF_OUTPUT: i64 = 27;
/// In these zones another exchange's auction is published too, as the second sequence.
const ZONES_WITH_TWO_AUCTIONS: [&str; 2] = ["DE-LU", "AT"];

/// A kind of document about a zone's solar or wind output.
struct OutputDocument {
    document_type: &'static str,
    process_type: &'static str,
    column: &'static str,
    publication: Publication,
}

const DAY_AHEAD_FORECAST: OutputDocument = OutputDocument {
    document_type: "A69",
    process_type: "A01",
    column: column::FORECAST,
    publication: Publication::DayBefore(time(20, 0, 0, 0)),
};
const ACTUAL_GENERATION: OutputDocument = OutputDocument {
    document_type: "A75",
    process_type: "A16",
    column: column::ACTUAL,
    publication: Publication::HoursAfter(48),
};

fn feed(subscription: &Subscription) -> Result<Feed> {
    let eic = area_code(subscription)?;
    let feed = match subscription.series.as_str() {
        "day-ahead-prices" => day_ahead_prices(subscription, eic)?,
        "imbalance-prices" => imbalance_prices(subscription, eic)?,
        "forecast" => Feed {
            published: Some(time(18, 0, 0, 0)),
            ..output(subscription, eic, &DAY_AHEAD_FORECAST)?
        },
        _ => Feed {
            revised_for_days: 31,
            ..output(subscription, eic, &ACTUAL_GENERATION)?
        },
    };
    let needs_key = || {
        Error::setting(
            SERVICE.variable("KEY"),
            "set it to your ENTSO-E security token",
        )
    };
    let token = SERVICE.environment("KEY").ok_or_else(needs_key)?;
    Ok(Feed {
        key: Some(Key::Header("SECURITY_TOKEN", token)),
        ..feed
    })
}

/// The Energy Identification Code of the source's area.
fn area_code(subscription: &Subscription) -> Result<&str> {
    let needs_area = || Error::setting("source", "entsoe needs an area or a bidding-zone");
    let area = subscription.area.as_deref().ok_or_else(needs_area)?;
    match ControlArea::find(area) {
        Some(control_area) => Ok(control_area.eic),
        None if is_eic(area) => Ok(area),
        None => Ok(BiddingZone::named(area)?.eic),
    }
}

fn zone_name(eic: &str) -> Option<&'static str> {
    BiddingZone::with_eic(eic).map(|zone| zone.name)
}

fn day_ahead_prices(subscription: &Subscription, eic: &str) -> Result<Feed> {
    let eic = if ControlArea::find(eic).is_some() {
        BiddingZone::named(ControlArea::ZONE)?.eic
    } else {
        eic
    };
    let mut parameters = vec![
        ("in_Domain", eic),
        ("out_Domain", eic),
        ("contract_MarketAgreement.type", "A01"),
    ];
    if zone_name(eic).is_some_and(|zone| ZONES_WITH_TWO_AUCTIONS.contains(&zone)) {
        parameters.push((
            "classificationSequence_AttributeInstanceComponent.position",
            "1",
        ));
    }
    let dataset = dataset("A44", &parameters, MAX_DAYS_OF_PRICES);
    let datasets = vec![dataset.publishing(column::DAY_AHEAD, Publication::DAY_AHEAD_PRICES)];
    Ok(Feed {
        read: read_prices,
        ..subscription.feed(ADDRESS, datasets, &[column::DAY_AHEAD])
    })
}

fn imbalance_prices(subscription: &Subscription, eic: &str) -> Result<Feed> {
    let eic = match zone_name(eic) {
        // Germany's one imbalance price is reported by each control area, and not by the zone.
        Some(ControlArea::ZONE) => {
            subscription
                .control_area
                .unwrap_or(&ControlArea::ALL[0])
                .eic
        }
        Some("GB") => {
            return Err(Error::setting(
                "source",
                "entsoe has no imbalance prices for GB; use elexon:imbalance-prices",
            ));
        }
        _ => eic,
    };
    // Some grid operators report once a week.
    let publication = Publication::HoursAfter(8 * 24);
    let dataset = dataset("A85", &[("controlArea_Domain", eic)], MAX_DAYS_OF_PRICES);
    let datasets = vec![dataset.publishing(column::DOWN, publication)];
    let feed = subscription.feed(
        ADDRESS,
        datasets,
        &[column::DOWN, column::UP, column::IMBALANCE],
    );
    Ok(Feed {
        revised_for_days: 55,
        read: read_imbalance_prices,
        ..feed
    })
}

fn output(subscription: &Subscription, eic: &str, document: &OutputDocument) -> Result<Feed> {
    let needs_technology =
        || Error::setting("technology", "entsoe needs it, to choose solar or wind");
    let technology = subscription.technology.ok_or_else(needs_technology)?;
    let mut parameters = vec![("processType", document.process_type), ("in_Domain", eic)];
    // Wind has two types, offshore and onshore, so all are requested and the reader adds those up.
    if technology == Technology::Solar {
        parameters.push(("psrType", "B16"));
    }
    let dataset = dataset(document.document_type, &parameters, MAX_DAYS_OF_OUTPUT);
    let datasets = vec![dataset.publishing(document.column, document.publication)];
    let read = if technology == Technology::Solar {
        Page::of
    } else {
        read_sum
    };
    Ok(Feed {
        identity: technology.to_string(),
        read,
        ..subscription.feed(ADDRESS, datasets, &[document.column])
    })
}

fn dataset(document: &'static str, parameters: &[(&'static str, &str)], max_days: i64) -> Dataset {
    let mut fixed: Query = vec![("documentType", document.into())];
    fixed.extend(parameters.iter().map(|&(name, value)| (name, value.into())));
    Dataset::new(document, Days::ALL, max_days, move |range| {
        let [start, end] = range.bounds("%Y%m%d%H%M");
        let mut query = fixed.clone();
        query.extend([("periodStart", start), ("periodEnd", end)]);
        Call::new("/api", query)
    })
}

/// Parses a reply, with each plant type as a part. The number of parts is left open, since a zone
/// need not have all of solar (B16), offshore wind (B18) and onshore wind (B19).
fn read_sum(reply: &Reply, options: &Options) -> Result<Page> {
    let mut page = Page::of(reply, options)?;
    for plant_type in ["B16", "B18", "B19"] {
        let options = Options {
            conditions: vec![("psrType".into(), plant_type.into())],
            ..options.clone()
        };
        page.parts.push(Part {
            name: plant_type.into(),
            tracks: Page::of(reply, &options)?.tracks,
        });
    }
    Ok(page)
}

fn read_prices(reply: &Reply, options: &Options) -> Result<Page> {
    let series = String::from_utf8_lossy(&reply.bytes)
        .matches("<TimeSeries>")
        .count();
    Ok(Page {
        more_after: (series >= SERIES_PER_PAGE).then_some(SERIES_PER_PAGE),
        ..Page::of(reply, options)?
    })
}

/// Completeness is checked on the price of a surplus, so a single price is copied to both sides.
fn read_imbalance_prices(reply: &Reply, options: &Options) -> Result<Page> {
    let mut page = Page::of(reply, options)?;
    if let [single] = &page.tracks[..]
        && single.column == column::IMBALANCE
    {
        let sides = [column::DOWN, column::UP].map(|side| Track {
            column: side.into(),
            ..single.clone()
        });
        page.tracks.extend(sides);
    }
    Ok(page)
}

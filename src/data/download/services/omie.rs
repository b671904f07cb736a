//! OMIE: day-ahead and intraday prices of Spain and Portugal, in a file for each auction.

use std::time::Duration;

use jiff::civil::{Time, time};

use crate::base::calendar::CENTRAL_EUROPE;
use crate::base::error::{Error, Result};
use crate::data::download::feed::{Call, Dataset, Days, Feed, Page, Reply};
use crate::data::download::publication::Publication;
use crate::data::download::service::{Service, Subscription};
use crate::data::input::Options;
use crate::data::series::column;
use crate::market::FIRST_INTRADAY_AUCTION_DAY;

pub const SERVICE: Service = Service {
    name: "omie",
    series: &[
        "day-ahead-prices",
        "ida1-prices",
        "ida2-prices",
        "ida3-prices",
    ],
    terms: "OMIE's prices are under the terms of omie.es; read them before you pass any of them on.",
    serves_several_zones: true,
    // OMIE states no limit.
    pause: Duration::from_millis(200),
    feed,
};
const INTRADAY_FILES: &str = "marginalpibc";

/// How OMIE publishes the prices of one auction.
struct Auction {
    /// OMIE's name for its kind of file.
    kind: &'static str,
    /// What follows the date in a file's name.
    number: &'static str,
    column: &'static str,
    days: Days,
    delivery_from: Time,
    publication: Publication,
}

/// The auction of a series. Intraday results come 20 minutes after the gate closures at 15:00,
/// 22:00 and 10:00, and each is allowed an hour more.
fn auction(series: &str) -> Auction {
    let intraday = |number, column, publication| Auction {
        kind: INTRADAY_FILES,
        number,
        column,
        days: Days::Since(FIRST_INTRADAY_AUCTION_DAY),
        delivery_from: Time::MIN,
        publication,
    };
    match series {
        "ida1-prices" => intraday(
            "01",
            column::INTRADAY[0],
            Publication::DayBefore(time(16, 20, 0, 0)),
        ),
        "ida2-prices" => intraday(
            "02",
            column::INTRADAY[1],
            Publication::DayBefore(time(23, 20, 0, 0)),
        ),
        "ida3-prices" => Auction {
            days: Days::ThroughToday(FIRST_INTRADAY_AUCTION_DAY),
            delivery_from: time(12, 0, 0, 0),
            ..intraday(
                "03",
                column::INTRADAY[2],
                Publication::SameDay(time(11, 20, 0, 0)),
            )
        },
        _ => Auction {
            kind: "marginalpdbc",
            number: "",
            column: column::DAY_AHEAD,
            days: Days::ALL,
            delivery_from: Time::MIN,
            publication: Publication::DAY_AHEAD_PRICES,
        },
    }
}

fn feed(subscription: &Subscription) -> Result<Feed> {
    let is_iberian = |area: &str| ["ES", "PT"].contains(&area.to_uppercase().as_str());
    if !subscription.area.as_deref().is_some_and(is_iberian) {
        return Err(Error::setting(
            "source",
            "omie needs ES or PT as its area or bidding-zone",
        ));
    }
    let Auction {
        kind,
        number,
        column,
        days,
        delivery_from,
        publication,
    } = auction(&subscription.series);
    let dataset = Dataset::new(kind, days, 1, move |range| Call {
        file: Some(format!(
            "{kind}_{}{number}",
            range.first_day.strftime("%Y%m%d")
        )),
        ..Call::new("/es/file-download", vec![("parents", kind.into())])
    });
    let feed = subscription.feed(
        "https://www.omie.es",
        vec![dataset.publishing(column, publication)],
        &[column],
    );
    Ok(Feed {
        day_zone: Some(CENTRAL_EUROPE),
        starts_at: delivery_from,
        read,
        ..feed
    })
}

/// Parses a file. An intraday file without any price means that the auction had no result.
fn read(reply: &Reply, options: &Options) -> Result<Page> {
    let page = Page::of(reply, options)?;
    let has_prices = page
        .tracks
        .iter()
        .any(|track| track.present().next().is_some());
    Ok(Page {
        has_no_result: !has_prices && reply.name.starts_with(INTRADAY_FILES),
        ..page
    })
}
